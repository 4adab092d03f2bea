/*
 * An operation is one call of items.h: a series of ordinary requests with one outcome.
 *
 *     parse() --> step() --> request --> its callback --> request ... --> operation_finish()
 *                   ^                                                     or operation_fail()
 *                   +-- operation_step_at(), operation_await_network()
 *
 * A backend makes those requests with its public calls, from step() or from their callbacks. The
 * core notes which operation made each. However the operation ends, its open requests are cancelled
 * and none of their callbacks runs, so a backend has nothing to clean up.
 */
#ifndef FM_CORE_REQUESTS_OPERATION_H
#define FM_CORE_REQUESTS_OPERATION_H

#include <fieldmaster/items.h>

#include "core/requests/request.h"
#include "util/json.h"

enum {
    OPERATIONS = 4,
    ITEM_NAME_SIZE = 256,
    ITEM_VALUE_SIZE = 4096,
    OPERATION_TEXT_SIZE = 65536,
    FINDING_TEXT_SIZE = 4096,
};

/* The line that every discovery puts into a plant file for outputs. */
#define PROPOSED_OUTPUT_TIMEOUT "output_timeout = 500ms"

enum operation_kind {
    OPERATION_READ,
    OPERATION_WRITE,
    OPERATION_DISCOVER,
};

struct operation {
    fm_network *network;
    enum operation_kind kind;
    unsigned address;
    fm_device *device; /* declared at that address, or NULL */
    fm_time timeout;   /* as the application gave it, so 0 stands for a default */
    fm_time started;
    bool acts;   /* as in a request_spec. It is true for a write unless parse() clears it. */
    void *state; /* the backend's; it starts out as zeros */
    char *item;
    char *value;

    /* The result, which the backend builds up. In a discovery they make up the next finding. */
    struct json json;
    char *text;  /* see operation_print() */
    char *table; /* see operation_print_table() */

    /* The rest is the core's. */
    fm_request_id id; /* 0 while the slot is free */
    fm_reply_fn callback;
    fm_finding_fn found;
    void *user;
    fm_time step_due;
    fm_time limit;
    bool decided;
    bool reporting;
    bool text_overflowed;
    uint32_t code;
    size_t length;
    uint8_t *data;
    struct error outcome;
};

struct item_ops {
    const char *help; /* for fm_item_help(): lines of at most 80 columns */
    size_t state_size;
    /* Optional: the backend's share of fm_network_set_commissioning(). It may set keys. */
    fm_status (*set_commissioning)(fm_network *network, bool active);
    /* Checks a read or write and fills the state. The network may not be started. */
    fm_status (*parse)(struct operation *operation, struct error *error);
    /* Optional: fills in what applies to the item that has been parsed. */
    void (*describe)(const struct operation *operation, fm_item_info *info);

    /* Called once at first, and then as asked. No engine is on the stack. */
    void (*step)(struct operation *operation);
};

struct operations {
    struct operation slots[OPERATIONS];
    uint8_t *memory;
    struct operation *current; /* the one that a request made now belongs to */
    struct task task;
};

/* The device that is declared at an address of items.h, enabled or not; or NULL. */
fm_device *network_declared_at(const fm_network *network, unsigned address);

/* For backends. Once an operation has ended, these do nothing. */

void operation_step_at(struct operation *operation, fm_time time);

/*
 * Whether the network is online. If not, step() is called again shortly; or the operation fails
 * with the network's error, if that is a fault or `patience` has passed since the start.
 */
bool operation_await_network(struct operation *operation, fm_time patience);

/* Adds to the text, which may have several lines. Other control characters become '?'. */
void operation_print(struct operation *operation, const char *format, ...) PRINTF_LIKE(2);

/* Likewise for a table of devices, which is the text of a read, and a part of a finding. */
void operation_print_table(struct operation *operation, const char *format, ...) PRINTF_LIKE(2);

/* Opens the JSON object, with the keys that every result about a device has. */
void operation_open_json(struct operation *operation, unsigned address);

/*
 * Reports the JSON, the table and, as its plant file section, the text; and empties them. The
 * application may cancel the operation meanwhile, and then this returns false.
 */
bool operation_found(struct operation *operation, bool is_device, unsigned address);

/* A remark on a success, such as a value that reads back otherwise. It is the reply's message. */
void operation_warn(struct operation *operation, const char *format, ...) PRINTF_LIKE(2);

/* Data is the item's plain value, if it has one. */
void operation_finish(struct operation *operation, const void *data, size_t length);

/* The message is given without the "network: " prefix, which is added. */
void operation_fail(struct operation *operation, fm_status status, const char *format, ...)
    PRINTF_LIKE(3);

/* Each passes a failure on, and returns whether there was none: of a request, or of its start. */
bool operation_check_reply(struct operation *operation, const fm_reply *reply);
bool operation_check_start(struct operation *operation, fm_status status);

/* For the core. */
fm_status operations_init(fm_network *network);
void operations_free(fm_network *network);

/* Makes the steps and the callbacks that are due. */
void operations_serve(fm_network *network);

/* False if there is no such operation, or its outcome is decided. */
bool operations_cancel(fm_network *network, fm_request_id id);

/* As request_cancel_acting() and request_cancel_all(). */
void operations_cancel_acting(fm_network *network, const fm_device *device, const char *why);
void operations_cancel_all(fm_network *network);

/* For items.c. */

/* The bytes that an operation of that network needs, and an empty one within them. */
size_t operation_memory_size(const fm_network *network);
void operation_init(struct operation *operation, fm_network *network, uint8_t *memory);

/* An empty operation in a free slot, or NULL. It stays free unless it is begun. */
struct operation *operation_obtain(fm_network *network);
void operation_begin(struct operation *operation);

#endif
