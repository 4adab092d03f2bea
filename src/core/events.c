#include "core/events.h"

#include <stdlib.h>

#include "core/master.h"

static struct event_record *record_at(const struct events *events, size_t index)
{
    return &events->queue[(events->first + index) % EVENT_QUEUE_SIZE];
}

void events_wake(fm_master *master)
{
    task_advance(&master->events.task, INT64_MIN);
}

void events_post(fm_master *master, const fm_event *event, bool state_changed)
{
    struct events *events = &master->events;
    if (events->count == EVENT_QUEUE_SIZE) {
        events->lost++;
        return;
    }
    struct event_record *record = record_at(events, events->count++);
    record->event = *event;
    record->event.size = sizeof record->event;
    record->event.time = fm_master_now(master);
    record->event.message = record->message;
    record->state_changed = state_changed;
    record->withdrawn = false;
    text_format(record->message, sizeof record->message, "%s", event->message);
    events_wake(master);
}

void events_withdraw(fm_master *master, const fm_device *device)
{
    for (size_t i = 0; i < master->events.count; i++) {
        struct event_record *record = record_at(&master->events, i);
        record->withdrawn |=
            device != NULL ? record->event.device == device : record->event.network != NULL;
    }
}

/* Any of these calls may destroy the event's device, which withdraws the record. */
static void deliver(const fm_master *master, const struct event_record *record)
{
    const struct events *events = &master->events;
    const fm_event *event = &record->event;
    for (size_t i = 0; i < master->networks.count && !record->withdrawn; i++) {
        const fm_network *network = master->networks.items[i];
        if (network->client != NULL && (event->network == NULL || event->network == network)) {
            network->client->event(network->client, event);
        }
    }
    if (events->muted) {
        return;
    }
    if (!record->withdrawn && events->on_event != NULL) {
        events->on_event(event, events->event_user);
    }
    if (!record->withdrawn && record->state_changed && event->kind == FM_EVENT_DEVICE &&
        events->on_state != NULL) {
        events->on_state(event->device, event->state, events->state_user);
    }
}

static void deliver_queue(fm_master *master)
{
    struct events *events = &master->events;
    /* Those posted meanwhile wait for the next turn, so that callbacks cannot hold the loop. */
    for (size_t remaining = events->count; remaining > 0; remaining--) {
        deliver(master, record_at(events, 0));
        events->count--;
        /* Starting over keeps all but the front of the queue out of resident memory. */
        events->first = events->count == 0 ? 0 : (events->first + 1) % EVENT_QUEUE_SIZE;
    }
    if (events->lost > 0) {
        char message[MESSAGE_SIZE];
        text_format(message, sizeof message, "%zu events were lost; read the states afresh",
                    events->lost);
        events->lost = 0;
        fm_event event = {.kind = FM_EVENT_WARNING, .status = FM_ERR_OVERFLOW, .message = message};
        events_post(master, &event, false);
    }
}

static void deliver_network(const struct events *events, fm_network *network)
{
    for (int i = 0; i < REQUEST_POOL_SIZE && request_report_next(network); i++) {
    }
    if (network->notify_due && !events->muted) {
        network->notify_due = false;
        network->backend->notify(network);
    }
    if (network->cycle_due) {
        network->cycle_due = false;
        if (network->client != NULL) {
            network->client->cycle(network->client);
        }
        if (events->on_cycle != NULL && !events->muted) {
            events->on_cycle(network, events->cycle_user);
        }
    }
}

static void dispatch(struct task *task, fm_time due)
{
    (void)due;
    fm_master *master = CONTAINER_OF(task, fm_master, events.task);
    deliver_queue(master);
    for (size_t i = 0; i < master->networks.count; i++) {
        deliver_network(&master->events, master->networks.items[i]);
    }
    /* It is the last event, so it waits for a turn in which nothing new came up. */
    if (task->due == FM_NEVER && master_finish_stop(master)) {
        events_post(master, &(fm_event){.kind = FM_EVENT_STOPPED, .message = "stopped"}, false);
        deliver_queue(master);
    }
}

fm_status events_init(fm_master *master)
{
    master->events.queue = malloc(EVENT_QUEUE_SIZE * sizeof *master->events.queue);
    if (master->events.queue == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    return task_init(&master->events.task, &master->scheduler, dispatch);
}

void events_free(fm_master *master)
{
    task_free(&master->events.task);
    free(master->events.queue);
}

void fm_master_on_cycle(fm_master *master, fm_cycle_fn callback, void *user)
{
    master->events.on_cycle = callback;
    master->events.cycle_user = user;
}

void fm_master_on_state(fm_master *master, fm_state_fn callback, void *user)
{
    master->events.on_state = callback;
    master->events.state_user = user;
}

void fm_master_on_event(fm_master *master, fm_event_fn callback, void *user)
{
    master->events.on_event = callback;
    master->events.event_user = user;
}
