/* The queue through which any thread has a function called on the loop. */
#ifndef FM_CORE_POST_H
#define FM_CORE_POST_H

#include <stdatomic.h>

#include "util/base.h"

enum {
    POST_QUEUE_SIZE = 256
};

/*
 * Posts are numbered, and post n goes into slot n % POST_QUEUE_SIZE. A slot's `turn` is n while it
 * is free for post n, and n + 1 once that post is complete.
 */
struct posts {
    _Atomic unsigned claimed;
    unsigned taken; /* the loop's */
    struct post {
        _Atomic unsigned turn;
        fm_post_fn function;
        void *user;
    } slots[POST_QUEUE_SIZE];
};

void posts_init(struct posts *posts);

/* Calls the functions that have been posted, at most one queue's worth. */
void posts_run(fm_master *master);

#endif
