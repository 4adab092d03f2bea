/*
 * The event loop: libev, a doorbell for other threads, and on request one descriptor that stands
 * for all that are watched. Every descriptor of the library is watched through it.
 */
#ifndef FM_PORT_LOOP_H
#define FM_PORT_LOOP_H

#include <ev.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "util/base.h"

struct watcher;
typedef void (*watcher_fn)(struct watcher *watcher, int events);

struct watcher {
    ev_io io;
    struct loop *loop;
    watcher_fn ready;
    void (*renew)(struct watcher *watcher); /* optional: see loop_take_over() */
    int fd;
    int events; /* 0 while it watches nothing */
    LIST_ENTRY(watcher) link;
};

struct loop {
    struct ev_loop *ev;  /* NULL until opened, and so in virtual time */
    bool owned;          /* it is not the application's */
    unsigned generation; /* the fork_generation() of the process that runs it */
    int descriptor;      /* an epoll set with the same watchers, or -1 */
    LIST_HEAD(, watcher) watchers;
    struct watcher doorbell;
    _Atomic bool rung;
    void (*answer)(struct loop *loop);
};

/* NULL makes a libev loop of its own. Fails with FM_ERR_SYSTEM and errno; close it either way. */
fm_status loop_open(struct loop *loop, struct ev_loop *ev, void (*answer)(struct loop *loop));
void loop_close(struct loop *loop);

/* Has answer() called on the loop. Any thread, and safe in a signal handler. */
void loop_ring(struct loop *loop);

/* A descriptor that is readable when the loop has work, or -1 with errno. */
int loop_descriptor(struct loop *loop);

/* Has libev make now the allocations that it would make when watchers are first ready together. */
void loop_reserve(struct loop *loop);

/* Whether this process is a child of the one that runs the loop, and so must leave it alone. */
bool loop_is_inherited(const struct loop *loop);

/*
 * A child that runs the loop, as after daemon(), becomes its owner. Each watcher's renew() replaces
 * a descriptor through which the parent could still disturb it, as by setting the timer.
 */
void loop_take_over(struct loop *loop);

void watcher_init(struct watcher *watcher, struct loop *loop, watcher_fn ready);

/* Watches fd for EV_READ, EV_WRITE or both. Events of 0 end that; do so before closing fd. */
void watcher_set(struct watcher *watcher, int fd, int events);

/* Has ready() called soon, whatever the descriptor's state. */
void watcher_feed(struct watcher *watcher, int events);

#endif
