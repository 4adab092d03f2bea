/* Runs tasks at their due times: from one timerfd on the event loop, or in virtual time. */
#ifndef FM_CORE_SCHEDULER_H
#define FM_CORE_SCHEDULER_H

#include <pthread.h>
#include <stdatomic.h>

#include "port/timer.h"

struct task;

/* Due is the time that was asked for, which in real time has already passed. */
typedef void (*task_fn)(struct task *task, fm_time due);

struct task {
    struct scheduler *scheduler; /* NULL until task_init() */
    task_fn fire;
    fm_time due;    /* FM_NEVER while not scheduled */
    uint64_t order; /* tasks due together run in the order in which they were scheduled */
    size_t position;
    bool simulated; /* it stands for something outside the host, so it runs while the host stalls */
};

struct scheduler {
    struct timer timer;
    bool is_virtual;
    _Atomic fm_time virtual_now;
    struct task **heap;
    size_t scheduled;
    size_t registered;
    size_t capacity;
    uint64_t next_order;
    unsigned holds;
    bool must_yield;     /* no further task may start in this turn of the loop */
    fm_time quiet_until; /* see scheduler_expect_quiet() */
    fm_time spin_from;   /* see scheduler_spin_from() */
    struct {
        struct task *task; /* the one that is making application callbacks, or NULL */
        pthread_t thread;
        uintptr_t frame;
    } callbacks;
};

/* A NULL loop gives virtual time. */
fm_status scheduler_init(struct scheduler *scheduler, struct loop *loop);
void scheduler_free(struct scheduler *scheduler);

/* Any thread. */
fm_time scheduler_now(const struct scheduler *scheduler);

/* When the first task is due, or FM_NEVER. */
fm_time scheduler_next_due(const struct scheduler *scheduler);

/* Enclose work done for the event loop. The release runs what has come due and sets the timer. */
void scheduler_hold(struct scheduler *scheduler);
void scheduler_release(struct scheduler *scheduler);

/*
 * Within a hold: no frame is likely to wake the loop before that time. The timer may still be set
 * for the timeout of a response that has come, and the release then saves that idle wake-up.
 */
void scheduler_expect_quiet(struct scheduler *scheduler, fm_time until);

/*
 * From `start` on the caller will spin on holds and releases, so they leave the timer alone:
 * setting it, and its interrupt, would come in the midst of the exchange. Until then the timer runs
 * as usual, and fires at `start` at the latest. The caller ends this with FM_NEVER before it stops
 * turning.
 */
void scheduler_spin_from(struct scheduler *scheduler, fm_time start, fm_time now);

/*
 * An application callback may leave by a C++ exception or longjmp(), and then no hold is released.
 * The stack tells that case from a callback that is still running: a call from within one is deeper
 * than the task that makes them. scheduler_is_busy() and scheduler_hold() drop the holds that were
 * left behind, and run that task again.
 */
void scheduler_begin_callbacks(struct task *task);
void scheduler_end_callbacks(struct task *task);

/* Whether the caller is within a task or a hold, and so must not run the loop. */
bool scheduler_is_busy(struct scheduler *scheduler);

/* For a caller that cannot be within one. */
void scheduler_drop_holds(struct scheduler *scheduler);

/* In virtual time, moves on to the next task and runs it. False if there is none. */
bool scheduler_step(struct scheduler *scheduler);

/* In virtual time, moves on to that time, and runs only the simulated tasks on the way. */
void scheduler_stall(struct scheduler *scheduler, fm_time until);

/* Reserves the task's place, so that scheduling it never allocates. */
fm_status task_init(struct task *task, struct scheduler *scheduler, task_fn fire);

/* Harmless on a zeroed task. */
void task_free(struct task *task);

/* The task runs once. FM_NEVER cancels it. */
void task_schedule(struct task *task, fm_time due);

/* As task_schedule(), unless it is already due sooner. */
void task_advance(struct task *task, fm_time due);

#endif
