/* The master. Backends have no need of this header. */
#ifndef FM_CORE_MASTER_H
#define FM_CORE_MASTER_H

#include "core/device.h"
#include "core/events.h"

enum master_phase {
    MASTER_STOPPED,
    MASTER_STARTED,
    MASTER_STOPPING,
};

struct fm_master {
    struct scheduler scheduler;
    struct ev_loop *loop; /* NULL in virtual time */
    bool owns_loop;
    ev_async doorbell;
    struct events events;

    struct list networks;
    struct list signals;
    struct list file_names; /* that settings point to */

    enum master_phase phase;
    _Atomic bool frozen; /* it has been started: declarations are final, and images in place */
    bool plays_devices;  /* fm_master_start_simulators() */
    fm_request_id last_request;
    fm_time stop_deadline;
    fm_time settled_at; /* when the last frames of shut networks will have reached the simulators */

    _Atomic bool break_requested;
    bool time_is_up;
    struct task time_limit_task;

    _Atomic fm_mode mode;
    _Atomic bool idle_requested;
    _Atomic fm_time watchdog_timeout;
    _Atomic fm_time watchdog_fed;
    struct task watchdog_task;

    char error[sizeof(struct problems)];
};

/* Creates a master on the loop, on its own if that is NULL, or in virtual time. */
fm_status master_create(struct ev_loop *loop, bool is_virtual, fm_master **master);

/* Leaves the message for fm_master_error() and returns the status. */
fm_status master_fail(fm_master *master, fm_status status, const char *format, ...) PRINTF_LIKE(3);

/* Fails with FM_ERR_WRONG_STATE once the declarations are final. */
fm_status master_require_unfrozen(fm_master *master);

/* Checks a new name for a network, device or signal. */
fm_status check_name(const char *kind, const char *name, bool taken, struct error *error);

/* These create an object and list it, or return NULL with the error. */
fm_network *master_add_network(fm_master *master, const char *name, const char *type,
                               struct error *error);
fm_device *master_add_device(fm_network *network, const char *name, struct error *error);

/* Adds every mistake in the declarations to the problems, and turns those into the result. */
fm_status master_check(fm_master *master, struct problems *problems);

fm_status master_start(fm_master *master, bool plays_devices);

/* Ends a stop once every network has shut, and says whether it did. */
bool master_finish_stop(fm_master *master);

fm_status mode_init(fm_master *master);

/* Goes idle if that was requested or the watchdog has expired. No engine may be on the stack. */
void mode_supervise(fm_master *master, fm_time now);

#endif
