#include "core/events.h"

#include <stdlib.h>

#include "core/master.h"

static struct event_record *record_at(const struct events *events, size_t index)
{
    return &events->queue[ring_at(&events->ring, index)];
}

void events_wake(fm_master *master)
{
    task_advance(&master->events.task, INT64_MIN);
}

void events_post(fm_master *master, const fm_event *event, bool state_changed)
{
    struct events *events = &master->events;
    if (ring_is_full(&events->ring)) {
        events->lost++;
        return;
    }
    struct event_record *record = &events->queue[ring_push(&events->ring)];
    record->event = *event;
    record->event.size = sizeof record->event;
    record->event.time = fm_master_now(master);
    record->event.message = record->message;
    record->state_changed = state_changed;
    record->withdrawn = false;
    record->event_called = false;
    text_format(record->message, sizeof record->message, "%s", event->message);
    events_wake(master);
}

void events_withdraw(fm_master *master, const fm_device *device)
{
    for (size_t i = 0; i < master->events.ring.count; i++) {
        struct event_record *record = record_at(&master->events, i);
        record->withdrawn |=
            device != NULL ? record->event.device == device : record->event.network != NULL;
    }
}

static void tell_clients(const fm_master *master, const struct event_record *record)
{
    const fm_event *event = &record->event;
    for (size_t i = 0; i < master->networks.count && !record->withdrawn; i++) {
        const fm_network *network = master->networks.items[i];
        if (network->client != NULL && (event->network == NULL || event->network == network)) {
            network->client->event(network->client, event);
        }
    }
}

/* Any of these calls may destroy the event's device, which withdraws the record. */
static void deliver(fm_master *master, struct event_record *record)
{
    const struct events *events = &master->events;
    const fm_event *event = &record->event;
    if (!record->event_called) {
        record->event_called = true;
        tell_clients(master, record);
        if (!record->withdrawn) {
            attach_event(master, event);
        }
        if (!record->withdrawn && !events->muted && events->on_event != NULL) {
            events->on_event(event, events->event_user);
        }
    }
    if (!record->withdrawn && !events->muted && record->state_changed &&
        event->kind == FM_EVENT_DEVICE && events->on_state != NULL) {
        record->state_changed = false;
        events->on_state(event->device, event->state, events->state_user);
    }
}

static void deliver_queue(fm_master *master)
{
    struct events *events = &master->events;
    /* Those posted meanwhile wait for the next turn, so that callbacks cannot hold the loop. */
    for (size_t remaining = events->ring.count; remaining > 0; remaining--) {
        deliver(master, record_at(events, 0));
        (void)ring_pop(&events->ring);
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
    operations_serve(network);
    if (network->notify_due && !events->muted) {
        network->notify_due = false;
        network->backend->notify(network);
    }
    if (network->cycle_due) {
        network->cycle_due = false;
        attach_cycle(network);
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
    scheduler_begin_callbacks(task);
    attach_check_fork(master);
    deliver_queue(master);
    posts_run(master);
    for (size_t i = 0; i < master->networks.count; i++) {
        deliver_network(&master->events, master->networks.items[i]);
    }
    /* It is the last event, so it waits for a turn in which nothing new came up. */
    if (task->due == FM_NEVER && master_finish_stop(master)) {
        events_post(master, &(fm_event){.kind = FM_EVENT_STOPPED, .message = "stopped"}, false);
        deliver_queue(master);
    }
    scheduler_end_callbacks(task);
}

fm_status events_init(fm_master *master)
{
    master->events.ring.capacity = EVENT_QUEUE_SIZE;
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
