/*
 * The master. Backends have no need of this header.
 *
 * The application starts and stops it, and it opens and stops its networks (lifecycle.c):
 *
 *     STOPPED --fm_master_start()--> STARTED --fm_master_stop()--> STOPPING
 *        ^                              | fm_master_stop() in a       |
 *        |                              v forked child                |
 *        |                           DISOWNED                         |
 *        +------------------- every network is shut ------------------+
 */
#ifndef FM_CORE_MASTER_H
#define FM_CORE_MASTER_H

#include <fieldmaster/attach.h>

#include "core/device.h"
#include "core/events.h"
#include "core/post.h"

enum master_phase {
    MASTER_STOPPED,
    MASTER_STARTED,
    MASTER_STOPPING,
    MASTER_DISOWNED, /* it is a view, or a forked child has stopped its copy */
};

/* The keys of a plant file's [master] section. */
struct master_keys {
    fm_attach attach;
};

extern const struct schema master_schema;

struct fm_master {
    struct scheduler scheduler;
    struct loop loop;    /* in virtual time, only its doorbell's flag is used */
    unsigned generation; /* the fork_generation() in which the ports were opened */
    struct events events;
    struct posts posts;

    struct list networks;
    struct list signals;
    struct list groups;     /* made by the first start */
    struct list file_names; /* that settings point to */

    struct master_keys keys;
    uint64_t plant_id;            /* by which other processes find it, or 0 */
    struct attach_server *server; /* while it is started with attach on */
    struct attach_view *view;     /* if it only mirrors a master in another process */

    enum master_phase phase;
    _Atomic bool frozen; /* it has been started: declarations are final, and images in place */
    bool plays_devices;  /* fm_master_start_simulators() */
    fm_request_id last_request;
    fm_time stop_deadline;
    fm_time settled_at; /* when the last frames of shut networks will have reached the simulators */

    _Atomic bool break_requested;
    bool time_is_up;
    bool exchanging;
    fm_time others_served; /* when busy-polling last let libev look at all descriptors */
    struct task time_limit_task;

    _Atomic fm_mode mode;
    _Atomic bool idle_requested;
    _Atomic bool switches_moved; /* the mode of some network or device has been set */
    _Atomic fm_time watchdog_timeout;
    _Atomic fm_time watchdog_fed;
    struct task watchdog_task;

    char error[sizeof(struct problems)];
};

/* Creates a master on the loop, on its own if that is NULL, or in virtual time. */
fm_status master_create(struct ev_loop *loop, bool is_virtual, fm_master **master);

static inline bool master_is_virtual(const fm_master *master)
{
    return master->scheduler.is_virtual;
}

/* Called before the master does anything on a wire, as this process may be a forked child. */
void master_take_over(fm_master *master);

/* For master_create() and fm_master_destroy(), from hosting.c. */
fm_status hosting_init(fm_master *master, struct ev_loop *loop, bool is_virtual);
void hosting_free(fm_master *master);

/* Waits for something to do, and does it. False if nothing can ever happen again. */
bool master_turn(fm_master *master);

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

/* Carries out the changes of mode that any thread has asked for so far. */
void mode_apply_switches(fm_master *master);

/*
 * What the core tells the server through which other processes attach. src/attach defines these
 * calls, so that the core need not include it. Each is harmless in a master that has no server.
 */

/* A plant file has been loaded. The first one names the socket, unless the application has. */
void attach_note_plant(fm_master *master, const char *path);

/* Allocates all that the server will need, and listens. Fails only for lack of memory. */
fm_status attach_start(fm_master *master);

/* Drops every client, and frees the server. */
void attach_stop(fm_master *master);

/* Called whenever events are delivered, which includes just after a child has taken over. */
void attach_check_fork(fm_master *master);

/* These come before the application's callbacks. Cycles are told while events.cycles_wanted. */
void attach_event(fm_master *master, const fm_event *event);
void attach_cycle(fm_network *network);

/* Frees what a view has beyond an ordinary master. */
void attach_free_view(fm_master *master);

#endif
