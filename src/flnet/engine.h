/* The master's engine: hosts our node, and joins it to the network's devices and requests. */
#ifndef FM_FLNET_ENGINE_H
#define FM_FLNET_ENGINE_H

#include "flnet/codec/deviation.h"
#include "flnet/config.h"
#include "flnet/messages/client.h"
#include "flnet/ring/memory.h"

enum {
    FLNET_INBOX_SIZE = PORT_BATCH,
    FLNET_FINDINGS_MAX = 64,
    FLNET_FINDING_SIZE = 160,
};

/* Messages that the application has yet to see. */
struct flnet_inbox {
    size_t first;
    size_t count;
    size_t answers_pending; /* places in the outbox that vendor messages here will need */
    const struct flnet_inbox_entry *answerable; /* the vendor message whose callback is running */
    struct flnet_inbox_entry {
        struct flnet_message message;
        bool to_all;
    } entries[FLNET_INBOX_SIZE];
};

/* The kinds of deviation heard so far. */
struct flnet_findings {
    size_t count;
    struct flnet_finding {
        enum flnet_kind kind;
        struct flnet_deviation deviation;
        char text[FLNET_FINDING_SIZE];
    } at[FLNET_FINDINGS_MAX];
};

struct flnet_engine {
    fm_network *network;
    struct flnet_config *config;
    fm_device *own;
    fm_device *peers[FLNET_NODE_SLOTS];
    bool as_declared[FLNET_NODE_SLOTS]; /* it is a device, and has the device's ranges */
    bool has_sent[FLNET_NODE_SLOTS];    /* all its data once, since it and we were in one ring */
    fm_time now;
    bool stopping;
    bool in_last_turn; /* this turn began after the stop */
    bool finished;
    fm_time quiet_until[FLNET_EVENT_OTHER_VERSION + 1]; /* keeps warnings from repeating */
    fm_time flaws_quiet_until;                          /* likewise */

    struct flnet_names names[FLNET_NODE_SLOTS]; /* from triggers and participation requests */
    struct flnet_client client;
    struct flnet_memory memory;
    struct flnet_findings findings;
    struct flnet_inbox inbox;
    struct flnet_ring ring;
};

static inline struct flnet_engine *flnet_engine_of(struct flnet_ring *ring)
{
    return CONTAINER_OF(ring, struct flnet_engine, ring);
}

/* engine.c: the operations of struct backend. */
extern const struct engine_ops flnet_engine_ops;
void *flnet_engine_create(fm_network *network);
fm_status flnet_engine_attach(void *state, fm_device *device, struct error *error);
void flnet_engine_stop(void *state, fm_time now);

/* report.c: turns the ring's state into that of the network and its devices. */
void flnet_report_network(struct flnet_engine *engine);
void flnet_report_peer(struct flnet_engine *engine, unsigned node);
void flnet_report_warning(struct flnet_engine *engine, enum flnet_event event, unsigned node);
void flnet_report_flaw(struct flnet_engine *engine, enum flnet_flaw flaw,
                       const struct flnet_frame *frame);
void flnet_report_deviations(struct flnet_engine *engine, enum flnet_flaw flaw,
                             const struct flnet_frame *frame, unsigned port);

/* inbox.c */
enum flnet_ack_status flnet_inbox_deliver(struct flnet_ring *ring, const struct flnet_frame *frame,
                                          fm_time now);
void flnet_inbox_notify(fm_network *network);

#endif
