/* A network, as its backend sees it. */
#ifndef FM_CORE_NETWORK_H
#define FM_CORE_NETWORK_H

#include "core/backend.h"
#include "core/busy_poll.h"
#include "core/cycle.h"
#include "core/requests/operation.h"
#include "core/requests/request.h"
#include "util/list.h"

enum {
    NAME_SIZE = 41
};

/*
 * The master drives these, and so does fm_network_close(). While stopping, the engine makes its
 * devices idle and releases them.
 *
 *     SHUT --network_open()--> OPEN --network_begin_stop()--> STOPPING
 *       ^                                                         |
 *       +---- the engine calls network_stopped(), or STOP_LIMIT --+
 */
enum network_phase {
    NETWORK_SHUT,
    NETWORK_OPEN,
    NETWORK_STOPPING,
};

/* The mode of one network or device, which any thread may set. Zeroed, it is run. */
struct mode_switch {
    _Atomic bool idle;
    _Atomic bool went_idle; /* since the loop last looked, however briefly */
    bool reported_idle;     /* the loop's */
};

/*
 * A part of the library that works on top of a network. It hears of that network's events, and of
 * the master's, before the application does. It brings its own devices: the declared ones are
 * simulated, but not given to the engine.
 */
struct network_client {
    void (*cycle)(struct network_client *client);
    void (*event)(struct network_client *client, const fm_event *event);
    /* The network is about to lose its engine; it may be opened again. */
    void (*shut)(struct network_client *client);
    /* The master is being destroyed. */
    void (*destroy)(struct network_client *client);
};

struct fm_network {
    fm_master *master;
    const struct backend *backend;
    char name[NAME_SIZE];
    const char *interface;
    fm_time output_timeout; /* the default of its devices */
    bool wait_for_interface;
    struct settings settings;
    void *config;        /* the backend's network_schema struct */
    struct list devices; /* of fm_device: all that were declared, enabled or not */

    /* Set by the backend's check(). */
    fm_time expected_cycle;
    uint32_t bit_rate;         /* of a virtual wire; 0 gives the medium's usual one */
    const fm_network *carrier; /* the network in one of whose devices its data travels, or NULL */

    struct node node; /* node.engine is the master's engine while the network is open */
    struct stats stats;
    struct request_pool requests;
    uint64_t seed; /* for util/random.h; the same in every virtual run, otherwise unpredictable */
    struct network_client *client;

    /* The rest is the core's. */
    enum network_phase phase;
    bool closed_for_good;
    bool link_fault;
    struct cycle cycle;
    struct busy_poll busy_poll;
    struct mode_switch mode;
    struct operations operations;
    struct list groups; /* of fm_group, which the master owns */
    struct task expiry_task;
    bool cycle_due;
    bool notify_due;
    _Atomic fm_state state;
    struct error error;
    struct list attached; /* of fm_device: those that the engine has */
    struct task stop_task;
    struct simulation *simulation;
};

/* For engines. Messages are given without the "network: " prefix, which is added. */

/*
 * Reports a change of state or cause as an event; a repeat is ignored. A network may be online with
 * a cause, as a standing warning. While the link is down the core reports that instead.
 */
void network_set_state(fm_network *network, fm_state state);
void network_set_error(fm_network *network, fm_state state, fm_status status, const char *format,
                       ...) PRINTF_LIKE(4);

/* An FM_EVENT_WARNING or, with FM_OK, an FM_EVENT_NOTICE. Do not raise one for every frame. */
void network_report(fm_network *network, fm_status status, const char *format, ...) PRINTF_LIKE(3);

static inline void network_drop(fm_network *network, fm_drop reason)
{
    network->stats.drops[reason]++;
}

/* Whether it is open, not stopping, and has the master's engine rather than simulators. */
bool network_has_engine(const fm_network *network);

/* Whether outputs may be live: the master and the network are in run mode, and not stopping. */
bool network_running(const fm_network *network);

/* Has backend->notify() called where application callbacks are safe. */
void network_notify(fm_network *network);

/* The answer to backend->stop(). */
void network_stopped(fm_network *network);

/* For a backend's public calls. */

/* Leaves the message for fm_master_error() and returns the status. */
fm_status network_fail(const fm_network *network, fm_status status, const char *format, ...)
    PRINTF_LIKE(3);

/* As sized_copy_out(), and fails with FM_ERR_INVALID_ARGUMENT if their `size` is not set. */
fm_status network_copy_out(const fm_network *network, void *theirs, const void *ours, size_t size);

/* Fails with FM_ERR_INVALID_ARGUMENT if the network is of another type. */
fm_status network_require_type(const fm_network *network, const struct backend *backend);

/* Fails with FM_ERR_WRONG_STATE once the master has been started. */
fm_status network_require_unstarted(const fm_network *network);

/* As network_require_type(), and fails with FM_ERR_WRONG_STATE unless network->node.engine is the
 * master's engine. */
fm_status network_require_engine(const fm_network *network, const struct backend *backend);

/* For the core, and for tests that kill a master without a goodbye and bring it back. */

fm_status network_create(fm_master *master, const char *name, const char *type,
                         fm_network **network, struct error *error);
void network_destroy(fm_network *network);
fm_status network_open(fm_network *network);
void network_begin_stop(fm_network *network);
void network_shut(fm_network *network);

/* Frees what the first start allocated. */
void network_deallocate(fm_network *network);

#endif
