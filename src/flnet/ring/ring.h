/*
 * One FL-net node: it finds or starts a ring, passes the token and carries messages. It knows
 * nothing of networks and devices. Its host, which is the master's engine or a simulator, drives it
 * with flnet_ring_receive(), _signal() and _run(), and is called back through struct flnet_host.
 *
 *                         3 s of silence                      1.2 s
 *     DOWN --> LISTENING --> TRIGGERING --> GATHERING ---------------------> MEMBER
 *                |    ^       (or a trigger is heard)                         ^  |
 *                |    +---- nobody answers, or we are skipped or left alone --|--+
 *        a token v                                                            |
 *              WATCHING -- 3 rotations --> REQUESTING --> AWAITING -- token --+
 *
 * Before MEMBER, a node with our number or of the other version leads to KEPT_OUT, and 10 s without
 * it back to LISTENING. With listen_only, DOWN leads to MONITORING, for good.
 *
 * ring.c sorts incoming frames and calls the rest: join.c moves between those phases, token.c
 * follows the token, turn.c sends while we hold it, and delivery.c gets messages acknowledged.
 */
#ifndef FM_FLNET_RING_RING_H
#define FM_FLNET_RING_RING_H

#include "core/node.h"
#include "flnet/ring/assembly.h"
#include "flnet/ring/delivery.h"
#include "flnet/ring/log.h"
#include "flnet/ring/members.h"

#define FLNET_LISTEN_TIME FM_MS(3000)

enum {
    FLNET_ROTATIONS = 3 /* to watch before joining, and to miss before leaving */
};

enum flnet_phase {
    FLNET_DOWN,
    FLNET_LISTENING,  /* for a token or a trigger */
    FLNET_TRIGGERING, /* about to send the trigger */
    FLNET_GATHERING,  /* the participation requests of a new ring */
    FLNET_WATCHING,   /* a running ring, to learn its members */
    FLNET_REQUESTING, /* about to ask to join it */
    FLNET_AWAITING,   /* our first token */
    FLNET_MEMBER,
    FLNET_KEPT_OUT,
    FLNET_MONITORING,
};

/* Why we are not in the ring. It stands until there is another reason or we are in. */
enum flnet_join_failure {
    FLNET_NO_FAILURE,
    FLNET_ALONE,
    FLNET_SKIPPED,
    FLNET_IGNORED, /* our participation request brought no token */
    FLNET_MOVED,   /* our ranges were rewritten */
    FLNET_NUMBER_TAKEN,
    FLNET_OTHER_VERSION,
};

enum flnet_event {
    FLNET_EVENT_PHASE,          /* the phase, the failure or the overlap has changed */
    FLNET_EVENT_MEMBER,         /* the node is new, or its ranges or status bits have changed */
    FLNET_EVENT_LEFT,           /* the node is no longer a member */
    FLNET_EVENT_ROTATION,       /* cycle.last has been measured */
    FLNET_EVENT_PASSED,         /* our turn is over */
    FLNET_EVENT_HELD_TOO_LONG,  /* our turn outlasted our token watchdog */
    FLNET_EVENT_DUPLICATE_NODE, /* we are in the ring, and another node uses our number */
    FLNET_EVENT_OTHER_VERSION,  /* we are in the ring, and the node speaks the other version */
};

struct flnet_host {
    /* Optional: sees what flnet_decode() made of each datagram, before it is acted on. */
    void (*observe)(struct flnet_ring *ring, enum flnet_flaw flaw, const struct flnet_frame *frame,
                    unsigned port);
    void (*event)(struct flnet_ring *ring, enum flnet_event event, unsigned node, fm_time now);
    void (*dropped)(struct flnet_ring *ring, fm_drop reason);

    /*
     * All of a member's cyclic data from one turn, or NULL if it sent none though it has ranges.
     * The frame is its last piece. Received is when its first piece reached this host.
     */
    void (*inputs)(struct flnet_ring *ring, const struct flnet_frame *frame, const uint8_t *data,
                   fm_time received);

    /* Our turn begins: fills in the data for setup.ranges, and returns the upper-layer status. */
    uint16_t (*outputs)(struct flnet_ring *ring, uint8_t *data, fm_time now);

    /* Optional: whether data given as running may still be sent. If not, the turn starts again. */
    bool (*outputs_live)(struct flnet_ring *ring);

    /* A message for us that is not a repeat. */
    enum flnet_ack_status (*deliver)(struct flnet_ring *ring, const struct flnet_frame *frame,
                                     fm_time now);

    /* Optional, in each turn: the time to withdraw messages and to send stops. See delivery.h. */
    void (*before_message)(struct flnet_ring *ring, fm_time now);

    /* Optional: fills in a message for a node that has none in flight. Its fate is told later. */
    bool (*next_message)(struct flnet_ring *ring, struct flnet_message *message, fm_time now);
    void (*message_done)(struct flnet_ring *ring, unsigned node, enum flnet_ack_status status);
};

struct flnet_setup {
    unsigned node;
    unsigned version; /* 1 or 2 */
    uint16_t mode;
    bool follow_mode; /* send the MODE that other nodes do */
    bool listen_only;
    uint8_t watchdog_ms;
    uint8_t gap;
    uint8_t extra_link_bits; /* for a simulated product that sets more of LKS */
    fm_flnet_range ranges[FLNET_AREAS];
    struct flnet_names names;
    fm_time first_listen; /* FLNET_LISTEN_TIME, unless the node is simulated in process */
    uint64_t seed;
    struct flnet_status *statuses; /* for struct flnet_members */
};

/* Where the token is, as far as we know. The holder is the destination of the latest one heard. */
struct flnet_token_position {
    unsigned sender;
    unsigned holder;
    fm_time since;
    unsigned displaced; /* the holder before a token came from some other node */
    unsigned tokens_since_displaced;
    unsigned tokens;       /* heard in the last rotation or two */
    unsigned out_of_order; /* of those */
    unsigned version;      /* of the latest token */
    unsigned data_ended;   /* the node whose last piece has come since then, or 0 */
};

struct flnet_cycle {
    fm_time began; /* FM_NEVER until rotations are being timed */
    unsigned turns;
    fm_time last;
    fm_time min;
    fm_time max;
    bool carried_message;
    bool we_sent_message; /* in our previous turn */
    unsigned turns_held_back;
};

enum flnet_step {
    FLNET_STEP_NONE,
    FLNET_STEP_BEGIN,
    FLNET_STEP_MESSAGE,
    FLNET_STEP_CYCLIC,
    FLNET_STEP_TOKEN,
};

struct flnet_turn {
    enum flnet_step step;
    fm_time received;
    fm_time due;
    fm_time passed;
    fm_time extra_hold;      /* how long we are waiting for a second token, or 0 */
    fm_time next_extra_hold; /* when to do that again */
    bool room_for_message;
    uint8_t piece;
    size_t ack_count;
    struct flnet_ack acks[FLNET_ACKS_MAX];
};

/* Room for the worst case, of which most nodes only ever write the first few bytes. */
struct flnet_buffers {
    uint8_t own_data[FLNET_CYCLIC_MAX]; /* of this turn */
    uint8_t assembled[FLNET_CYCLIC_MAX];
    struct flnet_delivery_peer peers[FLNET_NODE_SLOTS];
    struct flnet_delivery_buffers delivery;
};

struct flnet_ring {
    const struct flnet_host *host;
    struct node *node;
    struct flnet_setup setup;
    struct flnet_status status; /* what we announce */
    bool mode_misleads;         /* Version 2 framing has been heard with Version 1's MODE */

    enum flnet_phase phase;
    enum flnet_join_failure failure;
    unsigned conflict_node;                 /* the node behind the failure */
    uint32_t conflict_ip;                   /* likewise */
    unsigned overlap_with;                  /* the node to which we gave up our ranges, or 0 */
    fm_flnet_range overlapped[FLNET_AREAS]; /* that node's */
    fm_time phase_began;
    fm_time phase_ends;
    fm_time request_at; /* of our participation request; FM_NEVER once it is sent */
    unsigned rotations; /* in this phase or, as a member, since our last turn */
    fm_time wake_at;

    fm_flnet_range moved[FLNET_AREAS];
    fm_time move_by; /* FM_NEVER unless moved is waiting to take effect */

    struct flnet_token_position token;
    struct flnet_cycle cycle;
    struct flnet_log log;
    struct flnet_members members;
    struct flnet_turn turn;
    struct flnet_delivery delivery;
    struct flnet_assembly assembly;
    struct flnet_buffers buffers; /* last, so that what is always in use shares one page */
};

/* The ring must be zeroed, and must not move. Its buffers are not touched until they are needed. */
void flnet_ring_init(struct flnet_ring *ring, const struct flnet_host *host, struct node *node,
                     const struct flnet_setup *setup);

/* As in struct engine_ops. */
bool flnet_ring_receive(struct flnet_ring *ring, const struct frame *datagram, fm_time now);
void flnet_ring_signal(struct flnet_ring *ring, enum port_signal signal, fm_time now);
fm_time flnet_ring_run(struct flnet_ring *ring, fm_time now);

/* Leaves once the messages in hand are delivered, and joins again with these ranges. */
void flnet_ring_move(struct flnet_ring *ring, const fm_flnet_range ranges[FLNET_AREAS],
                     fm_time now);

/* The largest that we or any member ask for. */
fm_time flnet_ring_gap(const struct flnet_ring *ring);

/* The rest is between the ring's own files. */

struct flnet_header flnet_own_header(const struct flnet_ring *ring, uint16_t code,
                                     unsigned destination);
struct frame flnet_datagram(const struct flnet_header *header, uint32_t ip, const uint8_t *bytes);
enum send_result flnet_transmit(struct flnet_ring *ring, const struct flnet_header *header,
                                uint32_t ip, const uint8_t *bytes);
void flnet_note_member(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                       fm_time now);
void flnet_drop_member(struct flnet_ring *ring, unsigned node, bool lost, fm_time now);
void flnet_discard_pieces(struct flnet_ring *ring);

void flnet_join_link_up(struct flnet_ring *ring, fm_time now);
void flnet_join_link_down(struct flnet_ring *ring, fm_time now);
void flnet_join_restart(struct flnet_ring *ring, enum flnet_join_failure failure, fm_time now);
void flnet_join_keep_out(struct flnet_ring *ring, enum flnet_join_failure failure, unsigned node,
                         uint32_t ip, fm_time now);
void flnet_join_check_overlap(struct flnet_ring *ring, const struct flnet_frame *frame,
                              fm_time now);
void flnet_join_note_framing(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now);
void flnet_join_follow_mode(struct flnet_ring *ring, const struct flnet_frame *frame);
void flnet_join_on_trigger(struct flnet_ring *ring, fm_time now);
void flnet_join_on_token(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                         fm_time now);
void flnet_join_on_rotation(struct flnet_ring *ring, fm_time now);
void flnet_join_run(struct flnet_ring *ring, fm_time now);

void flnet_token_heard(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now);
void flnet_token_track(struct flnet_ring *ring, unsigned sender, unsigned holder, fm_time now);
void flnet_token_take(struct flnet_ring *ring, fm_time now);

/* When to reissue a lost token, or some earlier time at which to ask again. */
fm_time flnet_token_deadline(const struct flnet_ring *ring, fm_time now);
void flnet_token_reissue(struct flnet_ring *ring, fm_time now);

void flnet_turn_begin(struct flnet_ring *ring, fm_time now);
void flnet_turn_absorb_token(struct flnet_ring *ring, fm_time now);
void flnet_turn_run(struct flnet_ring *ring, fm_time now);

#endif
