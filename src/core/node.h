/*
 * A node joins one passive engine to a port and a clock.
 *
 * An engine makes no system call and reads no clock. It is told of frames and signals, and is then
 * run: it sends what is due and answers with its next deadline. It is never re-entered, and no
 * application callback runs while it is on the stack.
 */
#ifndef FM_CORE_NODE_H
#define FM_CORE_NODE_H

#include "core/scheduler.h"
#include "core/stats.h"
#include "port/port.h"

struct engine_ops {
    /* Returns false only if the frame changed nothing, which saves the run(). */
    bool (*receive)(void *engine, const struct frame *frame, fm_time now);
    /* Always followed by run(). */
    void (*signal)(void *engine, enum port_signal signal, fm_time now);
    /*
     * Called at the deadline, after frames or signals, and after node_wake(); so it may be early,
     * and should be cheap when nothing is due. Returns the next deadline or FM_NEVER. Returning
     * now asks to be run again as soon as pending callbacks have been made.
     */
    fm_time (*run)(void *engine, fm_time now);
    void (*destroy)(void *engine);
};

struct node;

/* What the node needs from whoever embeds it. */
struct node_host {
    fm_status (*open_port)(struct node *node, struct port_context *context, struct port **port,
                           struct error *error);
    /* Optional: called before the engine is entered. */
    void (*prepare)(struct node *node);
    /* Optional: the link came up (error is NULL) or went down. Called before the engine is told. */
    void (*link_changed)(struct node *node, const struct error *error);
};

enum {
    NODE_SIGNALS = 8
};

struct node {
    const struct node_host *host;
    const struct engine_ops *ops;
    void *engine;
    struct port *port;
    struct task task;
    struct task reopen_task;
    struct stats *stats;        /* optional */
    struct fm_capture *capture; /* optional */
    /* Optional: sees every frame that a capture would. */
    void (*tap)(struct node *node, const struct frame *frame, bool outgoing, fm_time time);
    fm_time now;
    fm_time arrival;   /* see node_arrival() */
    bool follows_wire; /* takes its time from events on a virtual wire, not from the clock */
    bool link_up;
    bool in_engine;
    bool port_lost;
    bool in_batch;           /* the loop has found the port ready, and it is delivering */
    bool now_is_fresh;       /* `now` was read for this batch, and serves for its other frames */
    fm_time reopen_interval; /* 0 until an attempt has failed or the port was lost */
    bool was_open;           /* since node_open() */
    struct rest {
        fm_time length; /* it doubles with each try that holds the loop and fails */
        fm_time ends;
    } rest; /* from such tries */
    fm_time last_run;
    fm_time deadline;     /* what the engine asked for then */
    uint64_t frames_read; /* by the port, whether it delivered or dropped them */
    fm_time oldest_read;  /* the earliest arrival in one poll of the port */
    struct refusal {
        int number; /* an errno, or 0 */
        fm_time time;
        bool queue_full;
    } refusal; /* of the latest frame that the kernel did not take */
    struct error link_error;
    enum port_signal signals[NODE_SIGNALS]; /* raised, but not yet given to the engine */
    size_t signal_count;
};

/* For engines. */

enum send_result node_send(struct node *node, const struct frame *frame);

/*
 * Sends up to PORT_BATCH frames in order, in one system call where the port can, and returns how
 * many were taken. If that is not all, node_send() of the next one tells why.
 */
size_t node_send_many(struct node *node, const struct frame *frames, size_t count);

/*
 * When the frame that receive() is handling reached this host. After a stall that is long before
 * `now`. Inputs are as old as this says, while silence is counted from `now`: a device that could
 * not be asked during the stall has not failed. Outside receive() it is the present time.
 *
 * A serial line and some stream sockets have no receive times. What they deliver counts as new,
 * unless the engine's deadline shows a stall: then it counts from the engine's last run.
 */
static inline fm_time node_arrival(const struct node *node)
{
    return node->arrival;
}

/*
 * Ask this before blaming a device for silence since some time. If the kernel has refused a frame
 * from then on, it returns true and writes, for example, "the kernel refuses our frames: Operation
 * not permitted (errno 1); look for a firewall rule". A full queue counts only while it lasts.
 */
bool node_explain_refusal(const struct node *node, fm_time since, char *text, size_t size);

/* Fails with FM_ERR_UNSUPPORTED if the port does not know the command. */
fm_status node_command(struct node *node, enum port_command command, struct error *error);

/* Has the engine run soon. A public call that changes an engine's state ends with this. */
void node_wake(struct node *node);

/* For hosts. */

fm_status node_init(struct node *node, struct scheduler *scheduler, const struct node_host *host);

/* Opens the port. The engine, which the node owns from node_set_engine() on, is run by the loop. */
fm_status node_open(struct node *node, struct error *error);
void node_set_engine(struct node *node, const struct engine_ops *ops, void *engine);

/* After node_open() has failed so: reports the link as down, and tries again until it opens. */
void node_open_later(struct node *node, const struct error *error);

/* This process is a child that has taken the master over. */
void node_take_over(struct node *node);

/* Runs the engine at once, out of turn. */
void node_run(struct node *node);

/* Raises a signal as if it came from the port. */
void node_signal(struct node *node, enum port_signal signal, const struct error *error);

/* Destroys the engine and closes the port. The node can be opened again. */
void node_close(struct node *node);
void node_free(struct node *node);

#endif
