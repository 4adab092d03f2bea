/*
 * What the Python package calls besides the library. Nothing here knows the interpreter, so the
 * loop can never wait for the GIL.
 *
 *     Python threads --locked_fm_*()--> [ lock | master ] <--dispatch-- the host's thread
 *            ^                                    |
 *            +---- inbox <---- copies of replies, findings, events and messages
 *
 * The lock makes its holder the loop thread. It is taken and given back within one C call, during
 * which cffi has released the GIL. generate.py writes those locked_ calls from the public headers.
 */
#ifndef FMPY_BINDING_H
#define FMPY_BINDING_H

#include <fieldmaster/capture.h>
#include <fieldmaster/flnet.h>
#include <fieldmaster/items.h>

/* An inbox is a queue of records, with a descriptor that is readable while it holds any. */
typedef struct fmpy_inbox fmpy_inbox;

typedef enum fmpy_record_kind {
    FMPY_REPLY = 0,
    FMPY_FINDING = 1,
    FMPY_EVENT = 2,
    FMPY_MESSAGE = 3
} fmpy_record_kind;

/* What a callback was given, and all that it points to, in one block. */
typedef struct fmpy_record {
    struct fmpy_record *next;
    fmpy_record_kind kind;
    union {
        fm_reply reply;
        fm_finding finding;
        fm_event event;
        fm_flnet_message message;
    };
} fmpy_record;

/* Beyond `capacity` the oldest record is dropped. NULL on failure, with errno set. */
FM_API fmpy_inbox *fmpy_inbox_create(size_t capacity);

/* An inbox is freed with its last reference. A request holds one, which fmpy_on_reply() drops. */
FM_API void fmpy_inbox_retain(fmpy_inbox *inbox);
FM_API void fmpy_inbox_release(fmpy_inbox *inbox);

FM_API int fmpy_inbox_descriptor(const fmpy_inbox *inbox);

/* The oldest record, for fmpy_free(); or NULL. */
FM_API fmpy_record *fmpy_inbox_take(fmpy_inbox *inbox);

/* The number of records dropped since the last call, for want of room or memory. */
FM_API size_t fmpy_inbox_take_lost(fmpy_inbox *inbox);

FM_API void fmpy_free(void *memory);

/* The library's callbacks. Their user pointer is an inbox. */
FM_API void fmpy_on_reply(const fm_reply *reply, void *inbox);
FM_API void fmpy_on_finding(const fm_finding *finding, void *inbox);
FM_API void fmpy_on_event(const fm_event *event, void *inbox);
FM_API void fmpy_on_message(const fm_flnet_message *message, void *inbox);

/* A host is a master, its lock and, in real time, the thread that runs its loop. */
typedef struct fmpy_host fmpy_host;

typedef enum fmpy_host_kind {
    FMPY_REAL_TIME = 0,
    FMPY_VIRTUAL_TIME = 1,
    FMPY_VIEW = 2 /* of a master in another process */
} fmpy_host_kind;

/* NULL on failure, with errno set. */
FM_API fmpy_host *fmpy_host_create(fmpy_host_kind kind);

FM_API fm_master *fmpy_host_master(const fmpy_host *host);

/* Starts the thread, under SCHED_FIFO unless `priority` is 0. Returns 0 or an errno value. */
FM_API int fmpy_host_start_thread(fmpy_host *host, int priority);

/* Ends the thread and stops the master in order, or detaches a view. Handles stay valid. */
FM_API void fmpy_host_close(fmpy_host *host);

/* Closes the host and frees everything. A forked child's copy is left alone. */
FM_API void fmpy_host_destroy(fmpy_host *host);

/* Like the generated calls, these take the lock and may leave a text for fmpy_free(). */
FM_API fm_status locked_start(fmpy_host *host, char **text, bool plays_devices);
FM_API fm_status locked_network_error(fmpy_host *host, char **text, const fm_network *network);
FM_API fm_status locked_device_error(fmpy_host *host, char **text, const fm_device *device);
FM_API void locked_copy(fmpy_host *host, char **text, void *to, const void *from, size_t size);

/* Returns 0 or an errno value. */
FM_API int locked_close_capture(fmpy_host *host, char **text, fm_capture *capture);

/*
 * A view's requests, in the form of a master's: *id is 1 once the callback is due. Python cannot
 * note that itself, since Ctrl-C may come between a call's end and its next statement.
 */
FM_API fm_status locked_fm_view_read_item_with_id(fmpy_host *host, char **text, fm_network *network,
                                                  unsigned address, const char *item,
                                                  fm_time timeout, fm_reply_fn callback, void *user,
                                                  fm_request_id *id);
FM_API fm_status locked_fm_view_write_item_with_id(fmpy_host *host, char **text,
                                                   fm_network *network, unsigned address,
                                                   const char *item, const char *value,
                                                   fm_time timeout, fm_reply_fn callback,
                                                   void *user, fm_request_id *id);
FM_API fm_status locked_fm_view_discover_with_id(fmpy_host *host, char **text, fm_network *network,
                                                 fm_finding_fn found, fm_time duration,
                                                 fm_reply_fn callback, void *user,
                                                 fm_request_id *id);

/*
 * A request that gives the servos of one group a point of `targets` in each
 * communication cycle. There is at least one axis and one point, and no timeout.
 */
FM_API fm_status locked_follow(fmpy_host *host, char **text, fm_device *const *axes,
                               size_t axis_count, const int32_t *targets, size_t point_count,
                               fm_time timeout, fm_reply_fn callback, void *user,
                               fm_request_id *id);

/* Ends the path that has this axis or this user pointer, and stops it. False if there is none. */
FM_API bool locked_cancel_path(fmpy_host *host, char **text, const fm_device *axis,
                               const void *user);

#endif
