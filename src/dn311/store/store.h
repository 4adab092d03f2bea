/*
 * The non-volatile memory: one job at a time, done at once or handed to the application's thread.
 *
 *     IDLE --the loop asks--> WANTED --a thread takes it--> WORKING --> DONE
 *       ^                                                                 |
 *       +--------------------- the loop takes the result -----------------+
 */
#ifndef FM_DN311_STORE_STORE_H
#define FM_DN311_STORE_STORE_H

#include <stdatomic.h>

#include "dn311/store/store_file.h"

enum store_phase {
    STORE_IDLE,
    STORE_WANTED,
    STORE_WORKING,
    STORE_DONE,
};

struct store {
    struct store_file file; /* without a name, the list below is all there is */
    bool on_thread;
    _Atomic enum store_phase phase;

    /* From STORE_WANTED until STORE_DONE these belong to whoever does the job. */
    bool saving;
    struct scan_list list;
    struct store_checksums checksums; /* of the file that was loaded */
    struct error outcome;             /* a success may have a message too */
};

/* Either needs the store to be idle. */
void store_begin_load(struct store *store);
void store_begin_save(struct store *store, const struct scan_list *list);

/* Does the job, if one is wanted. Any thread. */
bool store_work(struct store *store);

/* Whether a job has ended since the last call. The store is then idle. */
bool store_collect(struct store *store);

static inline bool store_is_idle(const struct store *store)
{
    return store->phase == STORE_IDLE;
}

#endif
