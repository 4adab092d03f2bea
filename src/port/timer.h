/* The clocks, and a deadline on the event loop. libev's own timers round up to a millisecond. */
#ifndef FM_PORT_TIMER_H
#define FM_PORT_TIMER_H

#include "port/loop.h"

struct timer {
    struct watcher watcher;
    fm_time armed; /* FM_NEVER when it will not fire */
    void (*expired)(struct timer *timer);
};

fm_time clock_monotonic(void);

/* Since 1970, UTC. */
fm_time clock_calendar(void);

/* Differs between calls, processes and boots. Not for secrets. */
uint64_t clock_entropy(void);

/* Fails with FM_ERR_SYSTEM and errno. */
fm_status timer_open(struct timer *timer, struct loop *loop, void (*expired)(struct timer *));
void timer_close(struct timer *timer);

/* Makes the timer fire no later than the deadline. It may fire earlier, for a previous one. */
void timer_arm(struct timer *timer, fm_time deadline);

/* Makes it fire at the deadline and no earlier. That always costs a system call. */
void timer_set(struct timer *timer, fm_time deadline);

#endif
