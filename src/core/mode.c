/* Idle and run, and the application watchdog. */
#include <string.h>

#include "core/master.h"

#define WATCHDOG_MAX FM_SECONDS(3600)

static fm_time watchdog_deadline(const fm_master *master)
{
    fm_time timeout = master->watchdog_timeout;
    return timeout != 0 && master->mode == FM_MODE_RUN ? master->watchdog_fed + timeout : FM_NEVER;
}

static void restart_watchdog(fm_master *master)
{
    master->watchdog_fed = fm_master_now(master);
    task_schedule(&master->watchdog_task, watchdog_deadline(master));
}

static void change_mode(fm_master *master, fm_mode mode, fm_status cause, const char *message)
{
    if (master->mode == mode) {
        return;
    }
    master->mode = mode;
    restart_watchdog(master);
    events_post(master, &(fm_event){.kind = FM_EVENT_MODE, .status = cause, .message = message},
                false);
    fm_time now = fm_master_now(master);
    for (size_t i = 0; i < master->networks.count && !master->plays_devices; i++) {
        fm_network *network = master->networks.items[i];
        if (network->phase == NETWORK_OPEN) {
            if (network->backend->mode_changed != NULL) {
                network->backend->mode_changed(network->node.engine, mode, now);
            }
            node_wake(&network->node);
        }
    }
}

static void forget_outputs_of(const struct list *devices)
{
    for (size_t i = 0; i < devices->count; i++) {
        struct output_image *outputs = &((fm_device *)devices->items[i])->outputs;
        if (outputs->slots != NULL) {
            (void)output_image_take(outputs);
            memset(output_image_current(outputs), 0, outputs->size);
        }
    }
}

/* A shut network has nothing attached, and a client's devices are not among the declared ones. */
static void forget_outputs(fm_master *master)
{
    for (size_t n = 0; n < master->networks.count; n++) {
        const fm_network *network = master->networks.items[n];
        forget_outputs_of(&network->devices);
        forget_outputs_of(&network->attached);
    }
}

static void trip_watchdog(fm_master *master)
{
    char timeout[DURATION_TEXT_SIZE];
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message,
                "idle: the application watchdog expired, as no outputs were written for %s; "
                "write them again and set run mode",
                text_duration(timeout, master->watchdog_timeout));
    forget_outputs(master);
    change_mode(master, FM_MODE_IDLE, FM_ERR_WATCHDOG, message);
}

void mode_supervise(fm_master *master, fm_time now)
{
    if (now >= watchdog_deadline(master)) {
        trip_watchdog(master);
    }
    if (master->idle_requested) {
        change_mode(master, FM_MODE_IDLE, FM_OK, "idle: outputs are off");
        master->idle_requested = false;
    }
}

static void on_watchdog(struct task *task, fm_time due)
{
    (void)due;
    fm_master *master = CONTAINER_OF(task, fm_master, watchdog_task);
    mode_supervise(master, fm_master_now(master));
    task_schedule(task, watchdog_deadline(master));
}

fm_status mode_init(fm_master *master)
{
    return task_init(&master->watchdog_task, &master->scheduler, on_watchdog);
}

fm_status fm_master_set_mode(fm_master *master, fm_mode mode)
{
    if (mode != FM_MODE_IDLE && mode != FM_MODE_RUN) {
        return master_fail(master, FM_ERR_INVALID_ARGUMENT, "%d is not a mode", (int)mode);
    }
    if (mode == FM_MODE_RUN && master->phase == MASTER_STOPPING) {
        return master_fail(master, FM_ERR_WRONG_STATE, "the master is stopping, so it stays idle");
    }
    mode_supervise(master, fm_master_now(master));
    change_mode(master, mode, FM_OK,
                mode == FM_MODE_RUN ? "run: outputs are live" : "idle: outputs are off");
    return FM_OK;
}

fm_mode fm_master_mode(const fm_master *master)
{
    return master->idle_requested ? FM_MODE_IDLE : master->mode;
}

fm_status fm_master_set_watchdog(fm_master *master, fm_time timeout)
{
    if (timeout < 0 || timeout > WATCHDOG_MAX) {
        return master_fail(master, FM_ERR_OUT_OF_RANGE,
                           "the watchdog's timeout must be from 0 to one hour");
    }
    mode_supervise(master, fm_master_now(master)); /* an expiry is not undone */
    master->watchdog_timeout = timeout;
    restart_watchdog(master);
    return FM_OK;
}

void fm_master_feed_watchdog(fm_master *master)
{
    fm_time timeout = master->watchdog_timeout;
    if (timeout == 0) {
        return;
    }
    /* Once it has expired it stays so, even if this thread wakes from a stall before the loop. */
    fm_time now = fm_master_now(master);
    fm_time fed = master->watchdog_fed;
    while (fed < now && now < fed + timeout &&
           !atomic_compare_exchange_weak(&master->watchdog_fed, &fed, now)) {
    }
}
