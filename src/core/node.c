#include "core/node.h"

#include <errno.h>
#include <string.h>

#include "core/capture.h"

#define REOPEN_INTERVAL FM_MS(500)
#define LONGEST_REOPEN_INTERVAL FM_SECONDS(4)

/* A try that fails after so long has met a stuck adapter, and the next would wait as long. */
#define SLOW_FAILURE FM_MS(500)
#define FIRST_REST FM_SECONDS(10)
#define LONGEST_REST FM_SECONDS(600)

/* After a wake-up this late, the answer that a deadline waits for may well be in the socket. */
#define POLL_WHEN_LATE_BY FM_US(250)

/* A wake-up this late is a stall: a backlog may have built up, and it is old. */
#define STALL FM_MS(10)

/* How far a simulator may fall behind the real clock before it skips ahead. */
#define MAX_WIRE_LAG FM_MS(100)

enum {
    MAX_POLLS = 512,    /* of PORT_BATCH frames each: more than any socket holds */
    MAX_EXCHANGES = 16, /* in a row, before the loop looks at the other descriptors */
};

/*
 * A simulator in real time takes its clock from the frame or deadline that it is serving. If the
 * host runs it 5 ms late, its answer is still dated on time and so precedes the master's timeout,
 * as a real device's would.
 */
static void set_time(struct node *node, fm_time due, fm_time now)
{
    if (node->follows_wire) {
        now = time_max(time_min(due, now), now - MAX_WIRE_LAG);
    }
    node->now = time_max(node->now, now);
    node->arrival = node->now;
}

static fm_time read_clock(const struct node *node)
{
    return scheduler_now(node->task.scheduler);
}

static void count_drops(struct node *node, fm_drop reason, uint64_t count)
{
    if (node->stats != NULL) {
        node->stats->drops[reason] += count;
    }
}

static void tell_link(struct node *node, bool up)
{
    if (node->host->link_changed != NULL && (up || node->link_error.status != FM_OK)) {
        node->host->link_changed(node, up ? NULL : &node->link_error);
    }
}

static void pass_signal(struct node *node, enum port_signal signal)
{
    if (signal == PORT_UP || signal == PORT_DOWN) {
        bool up = signal == PORT_UP;
        bool changed = up != node->link_up;
        node->link_up = up;
        if (changed || !up) {
            tell_link(node, up);
        }
        if (!changed) {
            return;
        }
    }
    node->ops->signal(node->engine, signal, node->now);
}

static void pass_signals(struct node *node)
{
    while (node->signal_count > 0) {
        enum port_signal signal = node->signals[0];
        node->signal_count--;
        memmove(node->signals, node->signals + 1, node->signal_count * sizeof signal);
        pass_signal(node, signal);
    }
}

static void enter(struct node *node, fm_time due, fm_time now)
{
    set_time(node, due, now);
    if (node->host->prepare != NULL) {
        node->host->prepare(node);
    }
    node->in_engine = true;
    pass_signals(node);
}

static void queue_signal(struct node *node, enum port_signal signal)
{
    /* In a full queue it replaces the last one, since the newest tells the present state. */
    node->signal_count -= node->signal_count == NODE_SIGNALS;
    node->signals[node->signal_count++] = signal;
}

void node_signal(struct node *node, enum port_signal signal, const struct error *error)
{
    if (node->port_lost) {
        return;
    }
    if (signal == PORT_DOWN || signal == PORT_LOST) {
        node->link_error = error != NULL ? *error : (struct error){.status = FM_OK};
    }
    if (signal == PORT_LOST) {
        node->port_lost = true;
        task_schedule(&node->reopen_task, 0);
    }
    queue_signal(node, signal == PORT_LOST ? PORT_DOWN : signal);
    node_wake(node);
}

static void record(struct node *node, const struct frame *frame, bool outgoing, fm_time time)
{
    if (node->stats != NULL) {
        node->stats->frames_sent += outgoing;
        node->stats->frames_received += !outgoing;
    }
    if (node->capture != NULL) {
        capture_add(node->capture, node->port, frame, outgoing, time);
    }
    if (node->tap != NULL) {
        node->tap(node, frame, outgoing, time);
    }
}

static fm_time estimate_arrival(const struct node *node)
{
    return node->now - node->deadline > STALL ? node->last_run : node->now;
}

static void on_frame(void *owner, const struct frame *frame, fm_time time)
{
    struct node *node = owner;
    if (node->engine == NULL) {
        return;
    }
    enter(node, time, node->now_is_fresh && time <= node->now ? node->now : read_clock(node));
    node->now_is_fresh = node->in_batch;
    node->arrival = time != FM_NEVER ? time_min(time, node->now) : estimate_arrival(node);
    node->oldest_read = time_min(node->oldest_read, node->arrival);
    node->frames_read++;
    record(node, frame, false, node->arrival);
    if (node->link_up && node->ops->receive(node->engine, frame, node->now)) {
        task_advance(&node->task, node->arrival);
    }
    node->arrival = node->now;
    node->in_engine = false;
}

static void on_signal(void *owner, enum port_signal signal, const struct error *error)
{
    node_signal(owner, signal, error);
}

static void on_dropped(void *owner, fm_drop reason, uint64_t count)
{
    struct node *node = owner;
    node->frames_read += count;
    count_drops(node, reason, count);
}

static void run(struct node *node, fm_time due, fm_time now)
{
    if (node->engine == NULL) {
        return;
    }
    enter(node, due, now);
    task_schedule(&node->task, FM_NEVER);
    fm_time deadline = node->ops->run(node->engine, node->now);
    node->in_engine = false;
    node->last_run = node->now;
    node->deadline = time_max(deadline, node->now);
    task_advance(&node->task, node->deadline);
}

/* Reads what arrived before `now`, and stops there, so that a flood cannot hold the loop. */
static void take_in_backlog(struct node *node, fm_time now, bool stalled)
{
    /* After a stall a short batch is not trusted to be the last: a stream comes as one frame. */
    uint64_t sign_of_more = stalled ? 1 : PORT_BATCH;
    for (int i = 0; i < MAX_POLLS && node->port != NULL && !node->port_lost; i++) {
        uint64_t before = node->frames_read;
        node->oldest_read = FM_NEVER;
        port_poll(node->port);
        bool caught_up = node->oldest_read != FM_NEVER && node->oldest_read >= now;
        if (caught_up || node->frames_read - before < sign_of_more) {
            return;
        }
    }
}

static void serve(struct node *node, fm_time due, fm_time now)
{
    if (now - due > POLL_WHEN_LATE_BY) {
        take_in_backlog(node, now, now - due > STALL);
        now = read_clock(node);
    }
    run(node, due, now);
}

static void on_due(struct task *task, fm_time due)
{
    struct node *node = CONTAINER_OF(task, struct node, task);
    serve(node, due, read_clock(node));
}

static void on_begin(void *owner)
{
    struct node *node = owner;
    scheduler_hold(node->task.scheduler);
    node->in_batch = true;
}

/* Whether the scheduler would run the engine next anyway. */
static bool is_next(const struct node *node)
{
    const struct scheduler *scheduler = node->task.scheduler;
    return node->task.due <= node->now && node->task.position == 0 && scheduler->holds == 1 &&
           !scheduler->must_yield;
}

/*
 * The engine answers a batch from here, which saves reading the clock again. If the reply to that
 * answer is in the port already, it is taken without another trip through the loop.
 */
static void on_end(void *owner)
{
    struct node *node = owner;
    for (int i = 0; i < MAX_EXCHANGES && node->now_is_fresh && is_next(node); i++) {
        serve(node, node->task.due, node->now);
        node->now_is_fresh = false;
        if (node->port->polls_for_free && scheduler_next_due(node->task.scheduler) > node->now) {
            port_poll(node->port);
        }
    }
    node->in_batch = false;
    node->now_is_fresh = false;
    scheduler_release(node->task.scheduler);
}

void node_take_over(struct node *node)
{
    if (node->port != NULL && node->port->closes_in_children) {
        struct error error;
        error_set(&error, FM_ERR_LINK_DOWN, "reopening the interface, as the process has forked");
        node_signal(node, PORT_LOST, &error);
    }
}

void node_run(struct node *node)
{
    run(node, FM_NEVER, read_clock(node));
}

static void rest_if_slow(struct node *node, fm_time began)
{
    fm_time now = read_clock(node);
    if (now - began >= SLOW_FAILURE) {
        node->rest.length = time_min(time_max(2 * node->rest.length, FIRST_REST), LONGEST_REST);
        node->rest.ends = now + node->rest.length;
    }
}

static fm_status open_port(struct node *node, bool stuck, struct error *error)
{
    static const struct port_sink sink = {on_frame, on_signal, on_dropped, on_begin, on_end};
    struct port_context context = {
        .loop = node->task.scheduler->timer.watcher.loop,
        .reopening = node->was_open,
        .retrying = node->reopen_interval != 0,
        .stuck = stuck,
        .sink = &sink,
        .owner = node,
    };
    /* PORT_UP must precede whatever the port signals while opening. It is taken out again below
     * if the port turns out to be pending. */
    size_t position = node->signal_count;
    queue_signal(node, PORT_UP);
    struct port *port = NULL;
    fm_status status = node->host->open_port(node, &context, &port, error);
    if (status != FM_OK) {
        node->signal_count = position;
        return status;
    }
    node->port = port;
    node->was_open = true;
    node->rest = (struct rest){0};
    if (port->pending) {
        node->signal_count--;
        memmove(node->signals + position, node->signals + position + 1,
                (node->signal_count - position) * sizeof *node->signals);
    }
    node_wake(node);
    return FM_OK;
}

static void close_port(struct node *node)
{
    port_close(node->port);
    node->port = NULL;
    node->port_lost = false;
}

static void schedule_reopening(struct node *node, fm_time interval)
{
    node->reopen_interval = interval;
    task_schedule(&node->reopen_task, read_clock(node) + interval);
}

/* Finding an interface missing or down is quick. Being refused may not be, so that is tried less.
 */
void node_open_later(struct node *node, const struct error *error)
{
    bool refused = error->status == FM_ERR_PERMISSION || error->status == FM_ERR_SYSTEM ||
                   error->status == FM_ERR_BUSY;
    fm_time longer = time_min(2 * node->reopen_interval, LONGEST_REOPEN_INTERVAL);
    node_signal(node, PORT_DOWN, error);
    schedule_reopening(node, refused ? time_max(longer, REOPEN_INTERVAL) : REOPEN_INTERVAL);
}

/* During a rest the port only looks whether the adapter has been unplugged, or set up by others. */
static void try_to_reopen(struct node *node)
{
    struct error error;
    fm_time began = read_clock(node);
    bool resting = began < node->rest.ends;
    if (open_port(node, resting, &error) == FM_OK) {
        return;
    }
    if (error.status == FM_ERR_NO_INTERFACE) {
        node->rest = (struct rest){0};
    } else if (resting) {
        schedule_reopening(node, REOPEN_INTERVAL); /* the error of the slow try stands */
        return;
    } else {
        rest_if_slow(node, began);
    }
    node_open_later(node, &error);
}

static void on_reopen(struct task *task, fm_time due)
{
    (void)due;
    struct node *node = CONTAINER_OF(task, struct node, reopen_task);
    if (node->port != NULL) {
        close_port(node);
        schedule_reopening(node, REOPEN_INTERVAL);
    } else {
        try_to_reopen(node);
    }
}

static bool prepare_to_send(struct node *node)
{
    if (!node->in_engine) {
        set_time(node, FM_NEVER, read_clock(node));
    }
    return node->link_up && node->port != NULL && !node->port_lost;
}

static void note_sent(struct node *node, const struct frame *frame)
{
    if (node->refusal.queue_full) {
        node->refusal = (struct refusal){0};
    }
    record(node, frame, true, node->now);
}

enum send_result node_send(struct node *node, const struct frame *frame)
{
    struct port *port = node->port;
    enum send_result result = SEND_FAILED;
    if (prepare_to_send(node)) {
        port->send_errno = 0;
        result = port->ops->send(port, frame, node->now);
        if (port->send_errno != 0 && result != SEND_OK) {
            node->refusal = (struct refusal){port->send_errno, node->now, result == SEND_BUSY};
        }
    }
    if (result == SEND_OK) {
        note_sent(node, frame);
    } else if (result == SEND_FAILED) {
        count_drops(node, FM_DROP_TX_FAILED, 1);
    }
    return result;
}

size_t node_send_many(struct node *node, const struct frame *frames, size_t count)
{
    if (!prepare_to_send(node)) {
        return 0;
    }
    struct port *port = node->port;
    size_t taken = 0;
    if (port->ops->send_many != NULL) {
        taken = port->ops->send_many(port, frames, count, node->now);
    } else {
        while (taken < count && port->ops->send(port, &frames[taken], node->now) == SEND_OK) {
            taken++;
        }
    }
    for (size_t i = 0; i < taken; i++) {
        note_sent(node, &frames[i]);
    }
    return taken;
}

static const char *remedy_for(const struct refusal *refusal)
{
    if (refusal->queue_full) {
        return "; the interface's queue does not drain";
    }
    switch (refusal->number) {
    case EPERM:
    case EACCES:
        return "; look for a firewall rule";
    case EMSGSIZE:
        return "; check the interface's MTU";
    case ENETUNREACH:
    case EHOSTUNREACH:
        return "; check the interface's address and mask";
    default:
        return "";
    }
}

bool node_explain_refusal(const struct node *node, fm_time since, char *text, size_t size)
{
    const struct refusal *refusal = &node->refusal;
    if (refusal->number == 0 || refusal->time < since) {
        return false;
    }
    text_format(text, size, "the kernel refuses our frames: %s (errno %d)%s",
                strerror(refusal->number), refusal->number, remedy_for(refusal));
    return true;
}

fm_status node_command(struct node *node, enum port_command command, struct error *error)
{
    if (node->port == NULL) {
        return error_set(error, FM_ERR_LINK_DOWN, "the interface is closed");
    }
    if (command == PORT_REOPEN) {
        node_signal(node, PORT_LOST, NULL);
        return FM_OK;
    }
    if (node->port->ops->command == NULL) {
        return error_set(error, FM_ERR_UNSUPPORTED, "the interface cannot do that");
    }
    fm_time began = read_clock(node);
    fm_status status = node->port->ops->command(node->port, command, error);
    if (node->port_lost) {
        rest_if_slow(node, began);
    }
    return status;
}

void node_wake(struct node *node)
{
    task_advance(&node->task, node->in_engine ? node->now : read_clock(node));
}

fm_status node_init(struct node *node, struct scheduler *scheduler, const struct node_host *host)
{
    *node = (struct node){.host = host, .deadline = FM_NEVER};
    fm_status status = task_init(&node->task, scheduler, on_due);
    return status == FM_OK ? task_init(&node->reopen_task, scheduler, on_reopen) : status;
}

fm_status node_open(struct node *node, struct error *error)
{
    set_time(node, FM_NEVER, read_clock(node));
    node->was_open = false;
    node->reopen_interval = 0;
    node->rest = (struct rest){0};
    return open_port(node, false, error);
}

void node_set_engine(struct node *node, const struct engine_ops *ops, void *engine)
{
    node->ops = ops;
    node->engine = engine;
    node_wake(node);
}

void node_close(struct node *node)
{
    if (node->engine != NULL) {
        node->ops->destroy(node->engine);
        node->engine = NULL;
    }
    close_port(node);
    node->link_up = false;
    node->signal_count = 0;
    node->deadline = FM_NEVER;
    node->refusal = (struct refusal){0};
    task_schedule(&node->task, FM_NEVER);
    task_schedule(&node->reopen_task, FM_NEVER);
}

void node_free(struct node *node)
{
    if (node->reopen_task.scheduler != NULL) {
        node_close(node);
    }
    task_free(&node->task);
    task_free(&node->reopen_task);
}
