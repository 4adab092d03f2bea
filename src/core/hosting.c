/* The ways to run a master: on libev, from another event loop, or from a periodic thread. */
#include <errno.h>
#include <string.h>

#include "core/master.h"
#include "port/fork.h"

static void on_doorbell(struct loop *loop)
{
    fm_master *master = CONTAINER_OF(loop, fm_master, loop);
    scheduler_hold(&master->scheduler);
    mode_supervise(master, fm_master_now(master));
    events_wake(master); /* which runs what was posted */
    scheduler_release(&master->scheduler);
}

static void on_time_limit(struct task *task, fm_time due)
{
    (void)due;
    fm_master *master = CONTAINER_OF(task, fm_master, time_limit_task);
    master->time_is_up = true;
    master->scheduler.must_yield = master->exchanging;
}

fm_status hosting_init(fm_master *master, struct ev_loop *loop, bool is_virtual)
{
    master->generation = fork_generation();
    posts_init(&master->posts);
    fm_status status = is_virtual ? FM_OK : loop_open(&master->loop, loop, on_doorbell);
    if (status == FM_OK) {
        status = scheduler_init(&master->scheduler, is_virtual ? NULL : &master->loop);
    }
    return status == FM_OK ? task_init(&master->time_limit_task, &master->scheduler, on_time_limit)
                           : status;
}

void hosting_free(fm_master *master)
{
    task_free(&master->time_limit_task);
    scheduler_free(&master->scheduler);
    loop_close(&master->loop);
}

void master_take_over(fm_master *master)
{
    if (master->generation == fork_generation()) {
        return;
    }
    master->generation = fork_generation();
    loop_take_over(&master->loop);
    for (size_t i = 0; i < master->networks.count; i++) {
        node_take_over(&((fm_network *)master->networks.items[i])->node);
    }
    events_wake(master);
}

/* The callbacks are made here and not in a turn of their own, or posts could stop the clock. */
static void answer_virtual_doorbell(fm_master *master)
{
    if (atomic_exchange(&master->loop.rung, false)) {
        on_doorbell(&master->loop);
        (void)scheduler_step(&master->scheduler);
    }
}

bool master_turn(fm_master *master)
{
    if (master_is_virtual(master)) {
        bool break_was_requested = master->break_requested;
        answer_virtual_doorbell(master);
        return master->break_requested != break_was_requested || scheduler_step(&master->scheduler);
    }
    if (!busy_poll_turn(master)) {
        ev_run(master->loop.ev, EVRUN_ONCE);
    }
    return true;
}

static void serve_what_is_due(fm_master *master)
{
    if (!master_is_virtual(master)) {
        ev_run(master->loop.ev, EVRUN_NOWAIT);
        return;
    }
    answer_virtual_doorbell(master);
    while (scheduler_next_due(&master->scheduler) <= fm_master_now(master) &&
           scheduler_step(&master->scheduler)) {
    }
}

static void set_time_limit(fm_master *master, fm_time duration, bool exchanging)
{
    master->time_is_up = false;
    master->exchanging = exchanging;
    master->scheduler.must_yield = false;
    task_schedule(&master->time_limit_task,
                  time_after(fm_master_now(master), time_max(duration, 0)));
}

/* Whatever hosts the master next relies on the timer, which busy-polling may have left unset. */
static void end_run(fm_master *master)
{
    set_time_limit(master, FM_NEVER, false);
    scheduler_spin_from(&master->scheduler, FM_NEVER, 0);
}

static fm_status enter(fm_master *master)
{
    if (scheduler_is_busy(&master->scheduler)) {
        return master_fail(master, FM_ERR_WRONG_STATE, "a callback cannot run the loop");
    }
    if (master->phase == MASTER_DISOWNED) {
        return master_fail(master, FM_ERR_WRONG_STATE, "%s",
                           master->view != NULL ? "a view cannot be run; call fm_view_wait()"
                                                : "the master belongs to the parent process");
    }
    master_take_over(master);
    return FM_OK;
}

static fm_status enter_started(fm_master *master)
{
    if (master->phase == MASTER_STOPPED && !scheduler_is_busy(&master->scheduler)) {
        return master_fail(master, FM_ERR_WRONG_STATE,
                           "the master is not started; call fm_master_start()");
    }
    return enter(master);
}

fm_status fm_master_run_for(fm_master *master, fm_time duration)
{
    fm_status status = enter_started(master);
    if (status != FM_OK) {
        return status;
    }
    set_time_limit(master, duration, false);
    while (!master->time_is_up && master->phase != MASTER_STOPPED && !master->break_requested &&
           master_turn(master)) {
    }
    /* Whatever ended this run, a break that was meant for it must not end the next. */
    master->break_requested = false;
    end_run(master);
    return FM_OK;
}

fm_status fm_master_run(fm_master *master)
{
    return fm_master_run_for(master, FM_NEVER);
}

void fm_master_break(fm_master *master)
{
    master->break_requested = true;
    loop_ring(&master->loop);
}

fm_status fm_master_descriptor(fm_master *master, int *descriptor)
{
    *descriptor = -1;
    if (!master->loop.owned) {
        return master_fail(master, FM_ERR_UNSUPPORTED,
                           "only a master from fm_master_create(NULL, ...) has a descriptor");
    }
    master_take_over(master);
    *descriptor = loop_descriptor(&master->loop);
    if (*descriptor < 0) {
        return master_fail(master, FM_ERR_SYSTEM, "cannot make the descriptor: %s",
                           strerror(errno));
    }
    return FM_OK;
}

fm_status fm_master_dispatch(fm_master *master)
{
    fm_status status = enter(master);
    if (status == FM_OK) {
        end_run(master); /* a callback that threw may have left one under way */
        serve_what_is_due(master);
    }
    return status;
}

static const fm_network *first_unfinished(const fm_master *master)
{
    for (size_t i = 0; i < master->networks.count; i++) {
        if (cycle_is_unfinished(master->networks.items[i])) {
            return master->networks.items[i];
        }
    }
    return NULL;
}

static void for_each_network(const fm_master *master, void (*call)(fm_network *network))
{
    for (size_t i = 0; i < master->networks.count; i++) {
        call(master->networks.items[i]);
    }
}

static void run_host_cycles(fm_master *master)
{
    /* Within a hold the engines start at once, without a trip through the timer. */
    scheduler_hold(&master->scheduler);
    for_each_network(master, cycle_request);
    scheduler_release(&master->scheduler);
    while (!master->time_is_up &&
           (first_unfinished(master) != NULL || master->events.task.due == INT64_MIN) &&
           master_turn(master)) {
    }
}

fm_status fm_master_exchange(fm_master *master, fm_time limit)
{
    fm_status status = enter_started(master);
    if (status != FM_OK) {
        return status;
    }
    if (limit <= 0) {
        return master_fail(master, FM_ERR_INVALID_ARGUMENT, "the limit must be more than 0");
    }
    set_time_limit(master, limit, true);
    serve_what_is_due(master);
    run_host_cycles(master);

    const fm_network *late = first_unfinished(master);
    for_each_network(master, cycle_withdraw_request);
    end_run(master);
    if (late != NULL) {
        char text[DURATION_TEXT_SIZE];
        return network_fail(late, FM_ERR_TIMEOUT, "its cycle was not complete within %s",
                            text_duration(text, limit));
    }
    return FM_OK;
}
