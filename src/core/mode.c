/* Idle and run, of the master and of each network and device; and the application watchdog. */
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

/* Why completes the sentence "cancelled, as ...". */
static void tell_engine(fm_network *network, fm_mode mode, const char *why)
{
    if (!network_has_engine(network)) {
        return;
    }
    if (mode == FM_MODE_IDLE) {
        operations_cancel_acting(network, NULL, why);
        request_cancel_acting(network, NULL, why);
    }
    if (network->backend->mode_changed != NULL) {
        network->backend->mode_changed(network->node.engine, mode, fm_master_now(network->master));
    }
    node_wake(&network->node);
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
    for (size_t i = 0; i < master->networks.count; i++) {
        fm_network *network = master->networks.items[i];
        if (mode == FM_MODE_IDLE || !network->mode.reported_idle) {
            tell_engine(network, mode,
                        cause == FM_ERR_WATCHDOG ? "the application watchdog expired"
                                                 : "the master went idle");
        }
    }
}

/* Modes of single networks and devices. */

static void set_switch(fm_master *master, struct mode_switch *mode_switch, fm_mode mode)
{
    bool idle = mode != FM_MODE_RUN;
    if (atomic_exchange(&mode_switch->idle, idle) == idle) {
        return;
    }
    if (idle) {
        mode_switch->went_idle = true;
    }
    master->switches_moved = true;
    loop_ring(&master->loop);
}

static fm_mode limited_by(const struct mode_switch *mode_switch, fm_mode mode)
{
    return mode_switch->idle || mode_switch->went_idle ? FM_MODE_IDLE : mode;
}

/* Gives the next change that the loop has not seen yet. Idle and back again are two changes. */
static bool next_change(struct mode_switch *mode_switch, fm_mode *mode)
{
    bool idle = atomic_exchange(&mode_switch->went_idle, false) && !mode_switch->reported_idle;
    idle |= mode_switch->idle;
    bool changed = idle != mode_switch->reported_idle;
    mode_switch->reported_idle = idle;
    *mode = idle ? FM_MODE_IDLE : FM_MODE_RUN;
    return changed;
}

static void report_switch(fm_network *network, fm_device *device, fm_mode mode)
{
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "%s%s%s: %s", network->name, device != NULL ? "/" : "",
                device != NULL ? device->name : "",
                mode == FM_MODE_IDLE ? "set idle: its outputs are off" : "no longer set idle");
    fm_event event = {
        .kind = FM_EVENT_MODE, .network = network, .device = device, .message = message};
    events_post(network->master, &event, false);
}

static void idle_device(fm_device *device)
{
    static const char why[] = "the device was set idle";
    fm_network *network = device->network;
    operations_cancel_acting(network, device, why);
    request_cancel_acting(network, device, why);
    if (network->backend->device_idled != NULL && device->enabled && network->client == NULL) {
        network->backend->device_idled(network->node.engine, device,
                                       fm_master_now(network->master));
    }
}

static void apply_switches(fm_network *network)
{
    fm_mode mode = FM_MODE_IDLE;
    while (next_change(&network->mode, &mode)) {
        report_switch(network, NULL, mode);
        if (mode == FM_MODE_IDLE || network->master->mode == FM_MODE_RUN) {
            tell_engine(network, mode, "the network was set idle");
        }
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = network->devices.items[i];
        while (next_change(&device->mode, &mode)) {
            report_switch(network, device, mode);
            if (network_has_engine(network) && mode == FM_MODE_IDLE) {
                idle_device(device);
            }
            node_wake(&network->node);
        }
    }
}

static void apply_all_switches(fm_master *master)
{
    if (master->switches_moved && atomic_exchange(&master->switches_moved, false)) {
        for (size_t i = 0; i < master->networks.count; i++) {
            apply_switches(master->networks.items[i]);
        }
    }
}

void fm_network_set_mode(fm_network *network, fm_mode mode)
{
    set_switch(network->master, &network->mode, mode);
}

void fm_device_set_mode(fm_device *device, fm_mode mode)
{
    set_switch(device->network->master, &device->mode, mode);
}

fm_mode fm_network_mode(const fm_network *network)
{
    return limited_by(&network->mode, fm_master_mode(network->master));
}

fm_mode fm_device_mode(const fm_device *device)
{
    return limited_by(&device->mode, fm_network_mode(device->network));
}

bool device_running(const fm_device *device)
{
    return device->network->phase == NETWORK_OPEN && fm_device_mode(device) == FM_MODE_RUN;
}

/* The watchdog, and the master's own mode. */

static void forget_outputs_of(const struct list *devices)
{
    for (size_t i = 0; i < devices->count; i++) {
        outputs_forget(devices->items[i]);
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
    apply_all_switches(master);
}

/*
 * This does not look at the watchdog. If that has expired, a request that the stalled program now
 * makes is first accepted, and then cancelled when the loop goes idle.
 */
void mode_apply_switches(fm_master *master)
{
    if (master->idle_requested) {
        mode_supervise(master, fm_master_now(master));
    }
    apply_all_switches(master);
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

void fm_master_request_idle(fm_master *master)
{
    master->idle_requested = true;
    loop_ring(&master->loop);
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
