#include "core/scheduler.h"

#include <stdlib.h>

enum {
    FIRST_CAPACITY = 16,
    TASKS_PER_TURN = 128, /* then the event loop gets to look at its descriptors */
};

static bool precedes(const struct task *a, const struct task *b)
{
    return a->due != b->due ? a->due < b->due : a->order < b->order;
}

static void place(struct scheduler *scheduler, struct task *task, size_t position)
{
    scheduler->heap[position] = task;
    task->position = position;
}

/* Moves the task from a vacant position to where it belongs in the heap. */
static void settle(struct scheduler *scheduler, struct task *task, size_t position)
{
    struct task **heap = scheduler->heap;
    while (position > 0 && precedes(task, heap[(position - 1) / 2])) {
        place(scheduler, heap[(position - 1) / 2], position);
        position = (position - 1) / 2;
    }
    for (size_t child = 2 * position + 1; child < scheduler->scheduled; child = 2 * child + 1) {
        child += child + 1 < scheduler->scheduled && precedes(heap[child + 1], heap[child]);
        if (!precedes(heap[child], task)) {
            break;
        }
        place(scheduler, heap[child], position);
        position = child;
    }
    place(scheduler, task, position);
}

static void cancel(struct task *task)
{
    struct scheduler *scheduler = task->scheduler;
    if (task->due == FM_NEVER) {
        return;
    }
    struct task *last = scheduler->heap[--scheduler->scheduled];
    if (last != task) {
        settle(scheduler, last, task->position);
    }
    task->due = FM_NEVER;
}

fm_time scheduler_next_due(const struct scheduler *scheduler)
{
    return scheduler->scheduled > 0 ? scheduler->heap[0]->due : FM_NEVER;
}

static void run_task(struct task *task)
{
    fm_time due = task->due;
    cancel(task);
    task->fire(task, due);
}

static void fire_due(struct scheduler *scheduler)
{
    fm_time now = 0;
    for (int i = 0; i < TASKS_PER_TURN && scheduler->scheduled > 0 && !scheduler->must_yield; i++) {
        if (scheduler_next_due(scheduler) > now) {
            now = clock_monotonic();
            if (scheduler_next_due(scheduler) > now) {
                return;
            }
        }
        run_task(scheduler->heap[0]);
    }
}

static void on_expired(struct timer *timer)
{
    struct scheduler *scheduler = CONTAINER_OF(timer, struct scheduler, timer);
    scheduler_hold(scheduler);
    scheduler_release(scheduler);
}

fm_status scheduler_init(struct scheduler *scheduler, struct loop *loop)
{
    *scheduler = (struct scheduler){.is_virtual = loop == NULL, .spin_from = FM_NEVER};
    return loop == NULL ? FM_OK : timer_open(&scheduler->timer, loop, on_expired);
}

void scheduler_free(struct scheduler *scheduler)
{
    timer_close(&scheduler->timer);
    free(scheduler->heap);
}

fm_time scheduler_now(const struct scheduler *scheduler)
{
    return scheduler->is_virtual
               ? atomic_load_explicit(&scheduler->virtual_now, memory_order_relaxed)
               : clock_monotonic();
}

__attribute__((noinline)) void scheduler_begin_callbacks(struct task *task)
{
    task->scheduler->callbacks.task = task;
    task->scheduler->callbacks.thread = pthread_self();
    task->scheduler->callbacks.frame = (uintptr_t)__builtin_frame_address(0);
}

void scheduler_end_callbacks(struct task *task)
{
    task->scheduler->callbacks.task = NULL;
}

void scheduler_drop_holds(struct scheduler *scheduler)
{
    scheduler->holds = 0;
    scheduler->must_yield = false;
    scheduler->spin_from = FM_NEVER;
    if (scheduler->callbacks.task != NULL) {
        task_schedule(scheduler->callbacks.task, INT64_MIN);
        scheduler->callbacks.task = NULL;
    }
}

/* The stack grows downwards wherever Linux runs but PA-RISC. */
__attribute__((noinline)) bool scheduler_is_busy(struct scheduler *scheduler)
{
    if (scheduler->callbacks.task != NULL &&
        ((uintptr_t)__builtin_frame_address(0) >= scheduler->callbacks.frame ||
         !pthread_equal(pthread_self(), scheduler->callbacks.thread))) {
        scheduler_drop_holds(scheduler);
    }
    return scheduler->holds > 0;
}

void scheduler_hold(struct scheduler *scheduler)
{
    if (scheduler->holds > 0) {
        (void)scheduler_is_busy(scheduler);
    }
    scheduler->holds++;
}

void scheduler_expect_quiet(struct scheduler *scheduler, fm_time until)
{
    scheduler->quiet_until = until;
}

static void set_timer(struct scheduler *scheduler)
{
    fm_time due = time_min(scheduler_next_due(scheduler), scheduler->spin_from);
    fm_time quiet_until = scheduler->quiet_until;
    scheduler->quiet_until = 0;
    if (scheduler->spin_from != FM_NEVER && clock_monotonic() >= scheduler->spin_from) {
        return;
    }
    if (scheduler->timer.armed < time_min(due, quiet_until)) {
        timer_set(&scheduler->timer, due);
    } else {
        timer_arm(&scheduler->timer, due);
    }
}

void scheduler_spin_from(struct scheduler *scheduler, fm_time start, fm_time now)
{
    scheduler->spin_from = start;
    if (start > now && !scheduler->is_virtual) {
        timer_arm(&scheduler->timer, time_min(start, scheduler_next_due(scheduler)));
    }
}

void scheduler_release(struct scheduler *scheduler)
{
    if (scheduler->holds == 1 && !scheduler->is_virtual) {
        fire_due(scheduler);
        set_timer(scheduler);
    }
    scheduler->holds--;
}

static void advance_clock(struct scheduler *scheduler, fm_time time)
{
    atomic_store_explicit(&scheduler->virtual_now, time_max(scheduler_now(scheduler), time),
                          memory_order_relaxed);
}

static void fire_in_virtual_time(struct task *task)
{
    struct scheduler *scheduler = task->scheduler;
    advance_clock(scheduler, task->due);
    scheduler->holds++;
    run_task(task);
    scheduler->holds--;
}

bool scheduler_step(struct scheduler *scheduler)
{
    if (scheduler->scheduled == 0) {
        return false;
    }
    fire_in_virtual_time(scheduler->heap[0]);
    return true;
}

static struct task *next_simulated(const struct scheduler *scheduler)
{
    struct task *next = NULL;
    for (size_t i = 0; i < scheduler->scheduled; i++) {
        struct task *task = scheduler->heap[i];
        if (task->simulated && (next == NULL || precedes(task, next))) {
            next = task;
        }
    }
    return next;
}

void scheduler_stall(struct scheduler *scheduler, fm_time until)
{
    struct task *task = NULL;
    while ((task = next_simulated(scheduler)) != NULL && task->due <= until) {
        fire_in_virtual_time(task);
    }
    advance_clock(scheduler, until);
}

fm_status task_init(struct task *task, struct scheduler *scheduler, task_fn fire)
{
    if (scheduler->registered == scheduler->capacity) {
        size_t capacity = scheduler->capacity == 0 ? FIRST_CAPACITY : 2 * scheduler->capacity;
        struct task **heap = realloc(scheduler->heap, capacity * sizeof(struct task *));
        if (heap == NULL) {
            return FM_ERR_NO_MEMORY;
        }
        scheduler->heap = heap;
        scheduler->capacity = capacity;
    }
    scheduler->registered++;
    *task = (struct task){.scheduler = scheduler, .fire = fire, .due = FM_NEVER};
    return FM_OK;
}

void task_free(struct task *task)
{
    if (task->scheduler != NULL) {
        cancel(task);
        task->scheduler->registered--;
        task->scheduler = NULL;
    }
}

void task_schedule(struct task *task, fm_time due)
{
    struct scheduler *scheduler = task->scheduler;
    if (due == FM_NEVER) {
        cancel(task);
        return;
    }
    size_t position = task->due == FM_NEVER ? scheduler->scheduled++ : task->position;
    task->due = due;
    task->order = scheduler->next_order++;
    settle(scheduler, task, position);
    if (scheduler->holds == 0 && !scheduler->is_virtual) {
        timer_arm(&scheduler->timer, due);
    }
}

void task_advance(struct task *task, fm_time due)
{
    if (due < task->due) {
        task_schedule(task, due);
    }
}
