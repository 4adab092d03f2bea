/* The master's engine: hosts our node, and joins it to the network's devices and requests. */
#ifndef FM_FLNET_ENGINE_H
#define FM_FLNET_ENGINE_H

#include "flnet/codec/deviation.h"
#include "flnet/config.h"
#include "flnet/messages/client.h"
#include "flnet/ring/memory.h"
#include "util/rate_limit.h"

enum {
    FLNET_INBOX_SIZE = PORT_BATCH,
    FLNET_FINDINGS_MAX = 64,
    FLNET_FINDING_SIZE = 160,
};

/* Messages that the application has yet to see. */
struct flnet_inbox {
    struct ring queue;
    bool in_callback;       /* for the oldest */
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

/* The warnings that could repeat with every frame. */
enum flnet_warning {
    FLNET_WARN_HELD_TOO_LONG,
    FLNET_WARN_DUPLICATE_NODE,
    FLNET_WARN_OTHER_VERSION,
    FLNET_WARN_OTHER_MODE,
    FLNET_WARN_OVERLAP,
    FLNET_WARN_FLAW,
    FLNET_WARN_REFUSED,
    FLNET_WARNINGS,
};

/* What has come of a node's cyclic data since it and we were in one ring. */
enum flnet_reception {
    FLNET_NOTHING_YET,
    FLNET_HEADER_ONLY,
    FLNET_DATA_RECEIVED,
};

/* The latest frame that we had to drop. */
struct flnet_dropped {
    enum flnet_flaw flaw;
    fm_time time;
};

/* This host was late by a token watchdog or more while in the ring, and has heard no token since.
 */
struct flnet_stall {
    fm_time length; /* as much of it as is known; 0 if there is none */
    fm_time ended;
};

struct flnet_engine {
    fm_network *network;
    struct flnet_config *config;
    fm_device *own;
    fm_device *peers[FLNET_NODE_SLOTS];
    bool as_declared[FLNET_NODE_SLOTS]; /* it is a device, and has the device's ranges */
    enum flnet_reception reception[FLNET_NODE_SLOTS];
    struct flnet_dropped dropped[FLNET_NODE_SLOTS]; /* by sender; at 0, from anybody */
    struct flnet_stall stall;
    bool left_after_stall[FLNET_NODE_SLOTS];
    fm_time now;
    bool stopping;
    bool in_last_turn; /* this turn began after the stop */
    bool finished;
    struct rate_limit warnings[FLNET_WARNINGS];

    struct flnet_status statuses[FLNET_NODE_SLOTS]; /* kept by ring.members */
    struct flnet_names names[FLNET_NODE_SLOTS];     /* from triggers and participation requests */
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
void flnet_engine_device_idled(void *state, fm_device *device, fm_time now);
void flnet_engine_stop(void *state, fm_time now);

/* report.c: turns the ring's state into that of the network and its devices. */
void flnet_report_network(struct flnet_engine *engine);
void flnet_report_peer(struct flnet_engine *engine, unsigned node);
void flnet_report_warning(struct flnet_engine *engine, enum flnet_warning warning, unsigned node);
void flnet_report_other_mode(struct flnet_engine *engine, unsigned node);
void flnet_report_flaw(struct flnet_engine *engine, enum flnet_flaw flaw,
                       const struct flnet_frame *frame);
void flnet_report_deviations(struct flnet_engine *engine, enum flnet_flaw flaw,
                             const struct flnet_frame *frame, unsigned port);

/* While the ring runs nothing else would tell that the kernel refuses our responses. */
void flnet_report_refusal(struct flnet_engine *engine);

/* False unless something other than the node's own silence explains why it is not heard. */
bool flnet_explain_unheard(const struct flnet_engine *engine, unsigned node, struct error *why);

/* requests.c: whether a message with that code could start or change a machine. */
bool flnet_service_acts(unsigned code);

/* inbox.c */
enum flnet_ack_status flnet_inbox_deliver(struct flnet_ring *ring, const struct flnet_frame *frame,
                                          fm_time now);
void flnet_inbox_notify(fm_network *network);

#endif
