/* A node on a real port, whose engine only records. For testing ports without a protocol. */
#ifndef FM_TESTS_PORT_BARE_NODE_H
#define FM_TESTS_PORT_BARE_NODE_H

#include "support/test.h"

#include "core/node.h"

typedef fm_status (*open_fn)(const struct port_context *context, struct port **port,
                             struct error *error);

struct bare_node {
    struct node node;
    struct loop loop;
    struct scheduler scheduler;
    struct stats stats;
    open_fn open;
    char interface[128];
    void (*on_run)(struct bare_node *bare); /* optional */

    size_t frames;
    fm_time first_arrival;
    fm_time last_arrival;
    unsigned signals[PORT_CAN_BUS_OFF + 1]; /* how often each was heard */
    fm_time deadline;                       /* FM_NEVER once it has been met */
    size_t frames_at_deadline;
    long sleeps; /* how often a call on the loop has waited */
};

/* Returns once the link is up. */
struct bare_node *bare_node_open(open_fn open, const char *format, ...) PRINTF_LIKE(2);

/* As for a network with wait_for_interface: the interface may be missing. */
struct bare_node *bare_node_open_waiting(open_fn open, const char *interface);
void bare_node_close(struct bare_node *bare);

/* Serves the loop once without waiting in it, and then pauses for a moment. */
void bare_node_turn(struct bare_node *bare);
void bare_node_run_for(struct bare_node *bare, fm_time duration);
void bare_node_set_deadline(struct bare_node *bare, fm_time from_now);

#define BARE_AWAIT(bare, condition)                                                                \
    for (fm_time limit = clock_monotonic() + FM_SECONDS(60); !(condition); bare_node_turn(bare)) { \
        assert_true(clock_monotonic() < limit);                                                    \
    }

/*
 * Has put() send a frame during a stall, and asserts that its arrival is when it was sent and not
 * when it was read.
 */
void assert_stamps_frames(struct bare_node *bare, void (*put)(int fd), int fd);

void pause_for(fm_time duration);

#endif
