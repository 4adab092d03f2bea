/* Runs tasks at their due times: from one timerfd on the event loop, or in virtual time. */
#ifndef FM_CORE_SCHEDULER_H
#define FM_CORE_SCHEDULER_H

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
};

/* A NULL loop gives virtual time. */
fm_status scheduler_init(struct scheduler *scheduler, struct ev_loop *loop);
void scheduler_free(struct scheduler *scheduler);

/* Any thread. */
fm_time scheduler_now(const struct scheduler *scheduler);

/* Enclose work done for the event loop. The release runs what has come due and sets the timer. */
void scheduler_hold(struct scheduler *scheduler);
void scheduler_release(struct scheduler *scheduler);

/* In virtual time, moves on to the next task and runs it. False if there is none. */
bool scheduler_step(struct scheduler *scheduler);

/* Reserves the task's place, so that scheduling it never allocates. */
fm_status task_init(struct task *task, struct scheduler *scheduler, task_fn fire);

/* Harmless on a zeroed task. */
void task_free(struct task *task);

/* The task runs once. FM_NEVER cancels it. */
void task_schedule(struct task *task, fm_time due);

/* As task_schedule(), unless it is already due sooner. */
void task_advance(struct task *task, fm_time due);

#endif
