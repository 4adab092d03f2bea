/*
 * Acyclic requests. The core keeps them, times them out and calls the application exactly once.
 *
 * An engine takes a request when it can serve it, and must later call request_finish() or
 * request_fail() once. If the request times out or is cancelled meanwhile, the application hears so
 * at once and the request is marked abandoned; the pointer stays good, so the engine can wind up
 * the exchange on the wire in its own time.
 */
#ifndef FM_CORE_REQUESTS_REQUEST_H
#define FM_CORE_REQUESTS_REQUEST_H

#include <sys/queue.h>

#include "core/scheduler.h"
#include "util/text.h"

enum {
    REQUEST_POOL_SIZE = 128,
    REQUEST_DATA_MAX = 1056,
    REQUEST_ARGUMENTS = 6,
};

/* What is asked. The kind, the arguments and the data mean nothing to the core. */
struct request_spec {
    unsigned target; /* for a device, its device_target() */
    unsigned kind;
    uint32_t arguments[REQUEST_ARGUMENTS];
    const void *data; /* copied; in a taken request it points to the copy */
    size_t length;
    const char *what; /* for messages, such as "MAC 5: read 1/1/7"; copied */
    fm_time timeout;  /* more than 0: the backend has applied its default */
    /*
     * It could start or change a machine, as a write or a run command could, and a read or a stop
     * could not. Such a request is abandoned when its target goes idle, unless it is on_wire.
     */
    bool acts;
};

struct request {
    struct request_spec spec;
    fm_time deadline;
    bool abandoned;
    bool on_wire; /* set by the engine once all of it has left, and it will not be sent again */

    /* The rest is the core's. */
    fm_network *network;
    fm_request_id id;
    fm_reply_fn callback;
    void *user;
    struct operation *operation; /* that made it, or NULL */
    bool taken;
    bool decided;
    bool reported;
    uint32_t code;
    size_t reply_length;
    struct error outcome;
    char what[96];
    uint8_t buffer[REQUEST_DATA_MAX];
    TAILQ_ENTRY(request) link;
};

TAILQ_HEAD(request_list, request);

struct request_pool {
    struct request *slots;
    size_t slots_used;
    struct request_list spare;
    struct request_list open; /* oldest first */
    size_t waiting;           /* not yet taken; cheap for an engine to look at in every run() */
    size_t unreported;
    struct request *reporting; /* its callback is running, or has thrown */
    struct task timeout_task;
};

/* For a backend's public calls. Leaves a message on failure, and wakes the engine on success. */
fm_status request_submit(fm_network *network, const struct request_spec *spec, fm_reply_fn callback,
                         void *user, fm_request_id *id);

/* The oldest waiting request, or the next after one; NULL at the end. */
struct request *request_waiting(fm_network *network, struct request *after);
void request_take(struct request *request);

/* Takes the oldest waiting request for one target, if there is one. */
struct request *request_take_for(fm_network *network, unsigned target);

/* Data may be the request's own. Anything past REQUEST_DATA_MAX fails it. */
void request_finish(struct request *request, const void *data, size_t length);

/* The message becomes "network: what: cause". Data, if any, is what came with the refusal. */
void request_fail(struct request *request, fm_status status, uint32_t code, const char *format, ...)
    PRINTF_LIKE(4);
void request_fail_with_data(struct request *request, fm_status status, uint32_t code,
                            const void *data, size_t length, const char *cause);

/* Cancels a request that the library made for itself, without its callback. 0 is allowed. */
void request_forget(fm_network *network, fm_request_id id);

/* For the core. */
fm_status request_pool_init(fm_network *network);
void request_pool_free(fm_network *network);

/* Comes before the engine runs, so that after a stall it sends nothing that has timed out. */
void request_expire_unsent(fm_network *network, fm_time now);

/* Abandons the requests that act on the device, or on any if it is NULL: "cancelled, as WHY". */
void request_cancel_acting(fm_network *network, const fm_device *device, const char *why);

/* Abandons an operation's requests, without calling their callbacks. */
void request_disown(fm_network *network, const struct operation *operation);

/* Once the engine is gone. */
void request_cancel_all(fm_network *network);

/* Calls the application for one decided request. False if there is none. */
bool request_report_next(fm_network *network);

#endif
