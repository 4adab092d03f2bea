/* Creating and destroying a master, and running its loop. */
#include "core/master.h"

#include <errno.h>
#include <stdlib.h>

#include "core/image/signal.h"

static void on_doorbell(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop;
    (void)events;
    fm_master *master = watcher->data;
    scheduler_hold(&master->scheduler);
    mode_supervise(master, fm_master_now(master));
    scheduler_release(&master->scheduler);
}

static void on_time_limit(struct task *task, fm_time due)
{
    (void)due;
    CONTAINER_OF(task, fm_master, time_limit_task)->time_is_up = true;
}

static fm_status join_loop(fm_master *master, struct ev_loop *loop)
{
    master->owns_loop = loop == NULL;
    master->loop = loop != NULL ? loop : ev_loop_new(EVFLAG_AUTO | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
    if (master->loop == NULL) {
        return FM_ERR_SYSTEM;
    }
    fm_status status = scheduler_init(&master->scheduler, master->loop);
    if (status != FM_OK) {
        return status;
    }
    /* libev ends the process if it cannot get a descriptor for the doorbell. */
    if (!timer_has_spare_descriptor(&master->scheduler.timer)) {
        return FM_ERR_SYSTEM;
    }
    ev_async_init(&master->doorbell, on_doorbell);
    master->doorbell.data = master;
    ev_async_start(master->loop, &master->doorbell);
    return FM_OK;
}

static fm_status init(fm_master *master, struct ev_loop *loop, bool is_virtual)
{
    fm_status status =
        is_virtual ? scheduler_init(&master->scheduler, NULL) : join_loop(master, loop);
    if (status == FM_OK) {
        status = events_init(master);
    }
    if (status == FM_OK) {
        status = mode_init(master);
    }
    if (status == FM_OK) {
        status = task_init(&master->time_limit_task, &master->scheduler, on_time_limit);
    }
    return status;
}

fm_status master_create(struct ev_loop *loop, bool is_virtual, fm_master **master)
{
    *master = calloc(1, sizeof **master);
    if (*master == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    fm_status status = init(*master, loop, is_virtual);
    if (status != FM_OK) {
        int number = errno;
        fm_master_destroy(*master);
        *master = NULL;
        errno = number;
    }
    return status;
}

fm_status fm_master_create(struct ev_loop *loop, fm_master **master)
{
    return master_create(loop, false, master);
}

/* False if nothing can ever happen again. */
static bool turn(fm_master *master)
{
    if (master->loop == NULL) {
        return scheduler_step(&master->scheduler);
    }
    ev_run(master->loop, EVRUN_ONCE);
    return true;
}

static void stop_for_destruction(fm_master *master)
{
    master->events.muted = true;
    fm_master_stop(master);
    bool may_run = master->owns_loop || master->loop == NULL;
    while (may_run && master->phase == MASTER_STOPPING && turn(master)) {
    }
    /* Never released: no task may run from here on, and a reply callback must not run the loop. */
    scheduler_hold(&master->scheduler);
    for (size_t i = 0; i < master->networks.count; i++) {
        fm_network *network = master->networks.items[i];
        node_run(&network->node);
        network_shut(network);
    }
    for (size_t i = 0; i < master->networks.count; i++) {
        while (request_report_next(master->networks.items[i])) {
        }
    }
}

static void free_declarations(fm_master *master)
{
    for (size_t i = 0; i < master->signals.count; i++) {
        signal_destroy(master->signals.items[i]);
    }
    for (size_t i = 0; i < master->networks.count; i++) {
        network_destroy(master->networks.items[i]);
    }
    for (size_t i = 0; i < master->file_names.count; i++) {
        free(master->file_names.items[i]);
    }
    list_free(&master->signals);
    list_free(&master->networks);
    list_free(&master->file_names);
}

void fm_master_destroy(fm_master *master)
{
    if (master == NULL) {
        return;
    }
    stop_for_destruction(master);
    free_declarations(master);
    task_free(&master->time_limit_task);
    task_free(&master->watchdog_task);
    events_free(master);
    scheduler_free(&master->scheduler);
    if (master->loop != NULL) {
        ev_async_stop(master->loop, &master->doorbell);
        if (master->owns_loop) {
            ev_loop_destroy(master->loop);
        }
    }
    free(master);
}

fm_status fm_master_run_for(fm_master *master, fm_time duration)
{
    if (master->scheduler.holds > 0) {
        return master_fail(master, FM_ERR_WRONG_STATE, "a callback cannot run the loop");
    }
    if (master->phase == MASTER_STOPPED) {
        return master_fail(master, FM_ERR_WRONG_STATE,
                           "the master is not started; call fm_master_start()");
    }
    master->time_is_up = false;
    task_schedule(&master->time_limit_task,
                  time_after(fm_master_now(master), time_max(duration, 0)));
    while (!master->time_is_up && master->phase != MASTER_STOPPED && !master->break_requested &&
           turn(master)) {
    }
    /* Whatever ended this run, a break that was meant for it must not end the next. */
    master->break_requested = false;
    task_schedule(&master->time_limit_task, FM_NEVER);
    return FM_OK;
}

fm_status fm_master_run(fm_master *master)
{
    return fm_master_run_for(master, FM_NEVER);
}

static void ring_doorbell(fm_master *master)
{
    if (master->loop != NULL) {
        ev_async_send(master->loop, &master->doorbell);
    }
}

void fm_master_break(fm_master *master)
{
    master->break_requested = true;
    ring_doorbell(master);
}

void fm_master_request_idle(fm_master *master)
{
    master->idle_requested = true;
    ring_doorbell(master);
}

fm_time fm_master_now(const fm_master *master)
{
    return scheduler_now(&master->scheduler);
}

fm_status master_fail(fm_master *master, fm_status status, const char *format, ...)
{
    char message[2 * MESSAGE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    text_append_v(message, sizeof message, format, arguments);
    va_end(arguments);
    text_format(master->error, sizeof master->error, "%s", message);
    return status;
}

const char *fm_master_error(const fm_master *master)
{
    return master->error;
}
