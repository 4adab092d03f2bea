#include "port/timer.h"

#include <sys/random.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "port/fork.h"

static fm_time read_clock(clockid_t clock)
{
    struct timespec now;
    (void)clock_gettime(clock, &now);
    return FM_SECONDS(now.tv_sec) + now.tv_nsec;
}

fm_time clock_monotonic(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

fm_time clock_calendar(void)
{
    return read_clock(CLOCK_REALTIME);
}

uint64_t clock_entropy(void)
{
    uint64_t value = 0;
    if (getrandom(&value, sizeof value, GRND_NONBLOCK) != (ssize_t)sizeof value) {
        /* Early in boot the kernel has none to give. */
        value = (uint64_t)clock_calendar() ^ (uint64_t)getpid() << 32;
    }
    return value;
}

static void set_deadline(struct timer *timer, fm_time deadline)
{
    struct itimerspec setting = {0};
    if (deadline != FM_NEVER) {
        fm_time when = time_max(deadline, 1); /* zero would disarm it */
        setting.it_value.tv_sec = (time_t)(when / FM_SECONDS(1));
        setting.it_value.tv_nsec = (long)(when % FM_SECONDS(1));
    }
    (void)timerfd_settime(timer->watcher.fd, TFD_TIMER_ABSTIME, &setting, NULL);
    timer->armed = deadline;
}

/* Setting a timerfd also clears it, so it is never read and no system call precedes the work. */
static void on_readable(struct watcher *watcher, int events)
{
    (void)events;
    struct timer *timer = CONTAINER_OF(watcher, struct timer, watcher);
    timer->armed = FM_NEVER;
    timer->expired(timer);
    if (timer->armed == FM_NEVER) {
        set_deadline(timer, FM_NEVER);
    }
}

static void renew(struct watcher *watcher)
{
    fork_replace(watcher->fd, timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
    set_deadline(CONTAINER_OF(watcher, struct timer, watcher), 0);
}

fm_status timer_open(struct timer *timer, struct loop *loop, void (*expired)(struct timer *))
{
    int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (fd < 0) {
        return FM_ERR_SYSTEM;
    }
    *timer = (struct timer){.armed = FM_NEVER, .expired = expired};
    watcher_init(&timer->watcher, loop, on_readable);
    timer->watcher.renew = renew;
    ev_set_priority(&timer->watcher.io, EV_MAXPRI);
    watcher_set(&timer->watcher, fd, EV_READ);
    return FM_OK;
}

void timer_close(struct timer *timer)
{
    if (timer->watcher.events != 0) {
        int fd = timer->watcher.fd;
        watcher_set(&timer->watcher, -1, 0);
        (void)close(fd);
    }
}

void timer_set(struct timer *timer, fm_time deadline)
{
    /* A forked child shares the timerfd with its parent. */
    if (!loop_is_inherited(timer->watcher.loop)) {
        set_deadline(timer, deadline);
    }
}

/* Deadlines mostly move later, once for each frame; one idle wake-up costs less than following. */
void timer_arm(struct timer *timer, fm_time deadline)
{
    if (deadline < timer->armed) {
        timer_set(timer, deadline);
    }
}
