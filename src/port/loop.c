#include "port/loop.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "port/fork.h"

static void on_ready(struct ev_loop *ev, ev_io *io, int events)
{
    (void)ev;
    struct watcher *watcher = CONTAINER_OF(io, struct watcher, io);
    loop_take_over(watcher->loop);
    watcher->ready(watcher, events);
}

static void on_doorbell(struct watcher *watcher, int events)
{
    (void)events;
    eventfd_t count = 0;
    (void)eventfd_read(watcher->fd, &count);
    watcher->loop->rung = false;
    watcher->loop->answer(watcher->loop);
}

/* It starts out rung, in case the old one was. */
static void renew_doorbell(struct watcher *watcher)
{
    fork_replace(watcher->fd, eventfd(1, EFD_NONBLOCK | EFD_CLOEXEC));
}

fm_status loop_open(struct loop *loop, struct ev_loop *ev, void (*answer)(struct loop *loop))
{
    loop->owned = ev == NULL;
    loop->ev = ev != NULL ? ev : ev_loop_new(EVFLAG_AUTO | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
    loop->generation = fork_generation();
    loop->descriptor = -1;
    loop->answer = answer;
    LIST_INIT(&loop->watchers);
    watcher_init(&loop->doorbell, loop, on_doorbell);
    loop->doorbell.renew = renew_doorbell;
    /* An ev_async wakes only a thread that is waiting in libev, not one that polls our descriptor.
     */
    int fd = loop->ev != NULL ? eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC) : -1;
    if (fd < 0) {
        return FM_ERR_SYSTEM;
    }
    watcher_set(&loop->doorbell, fd, EV_READ);
    return FM_OK;
}

void loop_close(struct loop *loop)
{
    if (loop->ev == NULL) {
        return;
    }
    int doorbell = loop->doorbell.fd;
    watcher_set(&loop->doorbell, -1, 0);
    fork_close(doorbell);
    fork_close(loop->descriptor);
    if (loop->owned) {
        ev_loop_destroy(loop->ev);
    }
    loop->ev = NULL;
}

void loop_ring(struct loop *loop)
{
    if (!atomic_exchange(&loop->rung, true) && loop->ev != NULL) {
        int number = errno;
        (void)eventfd_write(loop->doorbell.fd, 1);
        errno = number;
    }
}

/* Makes the epoll set ask of fd what all its watchers ask. */
static bool mirror(const struct loop *loop, int fd)
{
    struct epoll_event wanted = {0};
    const struct watcher *watcher = NULL;
    LIST_FOREACH (watcher, &loop->watchers, link) {
        if (watcher->fd == fd) {
            wanted.events |= (watcher->events & EV_READ) != 0 ? (uint32_t)EPOLLIN : 0U;
            wanted.events |= (watcher->events & EV_WRITE) != 0 ? (uint32_t)EPOLLOUT : 0U;
        }
    }
    (void)epoll_ctl(loop->descriptor, EPOLL_CTL_DEL, fd, NULL);
    return wanted.events == 0 || epoll_ctl(loop->descriptor, EPOLL_CTL_ADD, fd, &wanted) == 0;
}

/* libev's own epoll set is private, lags behind its watchers, and is replaced after a fork. */
int loop_descriptor(struct loop *loop)
{
    if (loop->descriptor >= 0) {
        return loop->descriptor;
    }
    loop->descriptor = epoll_create1(EPOLL_CLOEXEC);
    const struct watcher *watcher = LIST_FIRST(&loop->watchers);
    for (; watcher != NULL && loop->descriptor >= 0; watcher = LIST_NEXT(watcher, link)) {
        if (!mirror(loop, watcher->fd)) {
            int number = errno;
            (void)close(loop->descriptor);
            loop->descriptor = -1;
            errno = number;
        }
    }
    if (loop->descriptor >= 0) {
        (void)eventfd_write(loop->doorbell.fd, 1); /* in case a watcher has been fed already */
    }
    return loop->descriptor;
}

void loop_reserve(struct loop *loop)
{
    struct watcher *watcher = NULL;
    LIST_FOREACH (watcher, &loop->watchers, link) {
        /* A withdrawn event keeps its place in the queue until the next turn, so two make room. */
        for (int i = 0; i < 2 && !ev_is_pending(&watcher->io); i++) {
            ev_feed_event(loop->ev, &watcher->io, 0);
            (void)ev_clear_pending(loop->ev, &watcher->io);
        }
    }
}

bool loop_is_inherited(const struct loop *loop)
{
    return loop->ev != NULL && loop->generation != fork_generation();
}

void loop_take_over(struct loop *loop)
{
    if (!loop_is_inherited(loop)) {
        return;
    }
    loop->generation = fork_generation();
    ev_loop_fork(loop->ev);
    if (loop->descriptor >= 0) {
        fork_replace(loop->descriptor, epoll_create1(EPOLL_CLOEXEC));
    }
    struct watcher *watcher = NULL;
    LIST_FOREACH (watcher, &loop->watchers, link) {
        if (watcher->renew != NULL) {
            watcher->renew(watcher);
        }
        if (loop->descriptor >= 0) {
            (void)mirror(loop, watcher->fd);
        }
    }
}

void watcher_init(struct watcher *watcher, struct loop *loop, watcher_fn ready)
{
    *watcher = (struct watcher){.loop = loop, .ready = ready, .fd = -1};
    ev_init(&watcher->io, on_ready);
}

static void mirror_if_asked(const struct loop *loop, int fd)
{
    if (loop->descriptor >= 0 && !loop_is_inherited(loop)) {
        (void)mirror(loop, fd);
    }
}

void watcher_set(struct watcher *watcher, int fd, int events)
{
    struct loop *loop = watcher->loop;
    /* An inactive watcher may still be pending, if libev stopped it for a bad descriptor. */
    if (ev_is_active(&watcher->io) || ev_is_pending(&watcher->io)) {
        ev_io_stop(loop->ev, &watcher->io);
    }
    if (watcher->events != 0) {
        LIST_REMOVE(watcher, link);
        mirror_if_asked(loop, watcher->fd);
    }
    watcher->fd = fd;
    watcher->events = events;
    if (events != 0) {
        ev_io_set(&watcher->io, fd, events);
        ev_io_start(loop->ev, &watcher->io);
        LIST_INSERT_HEAD(&loop->watchers, watcher, link);
        mirror_if_asked(loop, fd);
    }
}

void watcher_feed(struct watcher *watcher, int events)
{
    ev_feed_event(watcher->loop->ev, &watcher->io, events);
    if (watcher->loop->descriptor >= 0) {
        loop_ring(watcher->loop);
    }
}
