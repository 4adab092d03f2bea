/*
 * The delivery of messages: sequence numbers, acknowledgements, resends and repeats. All its times
 * and counts, and what follows a change of sequence version, are unconfirmed.
 */
#ifndef FM_FLNET_RING_DELIVERY_H
#define FM_FLNET_RING_DELIVERY_H

#include "flnet/codec/codec.h"

enum {
    FLNET_RESENDS = 3,
    FLNET_OUTBOX_SIZE = 16,
    FLNET_HISTORY = 4,
};

#define FLNET_ACK_WAIT FM_MS(100)

struct flnet_ring;

struct flnet_message {
    unsigned node; /* the other end */
    uint16_t code;
    uint8_t result;
    uint16_t block_size;
    uint32_t block_address;
    size_t length;
    uint8_t body[FLNET_BODY_MAX];
};

/* The last few sequence numbers delivered, so that a repeat is known even if it is overtaken. */
struct flnet_history {
    uint32_t sequences[FLNET_HISTORY];
    uint8_t count;
};

struct flnet_delivery_peer {
    uint32_t last_sent;
    uint32_t version; /* its V_SEQ */
    bool version_known;
    struct flnet_history to_us;
    struct flnet_history to_all;
    struct flnet_ack pending_ack; /* unless its status is FLNET_ACK_NONE */
};

struct flnet_delivery {
    uint32_t version;
    uint32_t last_broadcast;
    struct flnet_delivery_peer peers[FLNET_NODE_SLOTS];

    /* The nodes that are owed an acknowledgement, oldest first. */
    uint8_t creditors[FLNET_NODE_SLOTS];
    size_t creditor_count;

    /* The one message that is on its way. */
    struct flnet_message current;
    bool busy;
    bool from_host; /* rather than from the outbox */
    uint32_t sequence;
    unsigned sends;
    fm_time resend_at;
    enum flnet_ack_status refusal;

    size_t outbox_first;
    size_t outbox_count;
    struct flnet_message outbox[FLNET_OUTBOX_SIZE];
};

/* A place in the outbox for an answer, zeroed but for its body; NULL if it is full. */
struct flnet_message *flnet_delivery_post(struct flnet_delivery *delivery, unsigned node,
                                          uint16_t code);
size_t flnet_delivery_room(const struct flnet_delivery *delivery);

/* The rest is for the ring. */

void flnet_delivery_receive(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now);
void flnet_delivery_take_acks(struct flnet_ring *ring, const struct flnet_frame *frame);

/* The message to send in this turn, or NULL. Report that it left with flnet_delivery_sent(). */
const struct flnet_message *flnet_delivery_next(struct flnet_ring *ring, fm_time now);
void flnet_delivery_sent(struct flnet_ring *ring, fm_time now);

/* Hands over the acknowledgements for this turn, and returns their number. */
size_t flnet_delivery_acks(struct flnet_delivery *delivery, struct flnet_ack acks[FLNET_ACKS_MAX]);

bool flnet_delivery_is_idle(const struct flnet_delivery *delivery);

/* The node has asked to join, so it has no message on its way and may number afresh. */
void flnet_delivery_on_join(struct flnet_delivery *delivery, unsigned node);

/* The node has left. It may only be cut off, so its repeats must still be recognised. */
void flnet_delivery_on_leave(struct flnet_delivery *delivery, unsigned node);

/* We have left: nothing that was on its way is sent any more. */
void flnet_delivery_abandon(struct flnet_ring *ring);

#endif
