/*
 * Gets messages to other nodes: sequence numbers, acknowledgements, resends and repeats. All its
 * times and counts, and what follows a change of sequence version, are unconfirmed.
 *
 * A 1:1 message is in flight from its first sending until the receiver acknowledges it, or until it
 * has been resent three times in vain. One ordinary message is in flight at a time. Stop requests
 * go ahead of it, and one may be in flight to each node, so that none waits for another's resends.
 */
#ifndef FM_FLNET_RING_DELIVERY_H
#define FM_FLNET_RING_DELIVERY_H

#include "flnet/codec/codec.h"
#include "util/ring.h"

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

enum flnet_in_flight {
    FLNET_NOTHING_IN_FLIGHT,
    FLNET_RESPONSE_IN_FLIGHT, /* from the outbox */
    FLNET_REQUEST_IN_FLIGHT,  /* from the host */
    FLNET_STOP_IN_FLIGHT,     /* likewise */
};

/* Our messages to one node, or to all, and that node's to us. */
struct flnet_delivery_peer {
    uint32_t last_sent; /* the SEQ of our latest message */
    enum flnet_in_flight in_flight;
    unsigned sends;
    enum flnet_ack_status refusal; /* of the latest sending */
    fm_time resend_at;

    uint32_t version; /* its V_SEQ */
    bool version_known;
    struct flnet_history to_us;
    struct flnet_history to_all;
    struct flnet_ack pending_ack; /* unless its status is FLNET_ACK_NONE */
};

struct flnet_delivery_buffers {
    uint8_t ack_nodes[FLNET_NODE_SLOTS];
    struct flnet_message current;
    struct flnet_message stop;
    struct flnet_message responses[FLNET_OUTBOX_SIZE];
};

struct flnet_delivery {
    uint32_t version; /* our V_SEQ */
    bool busy;        /* `current` is in flight */
    bool response_is_next;
    unsigned stops_in_flight;
    struct ring ack_queue; /* of ack_nodes: those that have a pending_ack */
    struct ring outbox;    /* of responses */
    /* A bit for each node that has sent us a message. The others' records need no clearing. */
    uint64_t senders[FLNET_NODE_SLOTS / 64];

    struct flnet_delivery_peer *peers; /* FLNET_NODE_SLOTS of them */
    struct flnet_delivery_buffers *buffers;
};

/* For hosts. */

/* A place in the outbox for a response, zeroed but for its body; NULL if it is full. */
struct flnet_message *flnet_delivery_post(struct flnet_delivery *delivery, unsigned node,
                                          uint16_t code);
size_t flnet_delivery_room(const struct flnet_delivery *delivery);

/* Sends a stop request in the next turn. Any other message in flight to the node is given up. */
void flnet_delivery_send_stop(struct flnet_ring *ring, unsigned node);

/* The host's ordinary message to the node is not sent again, and its fate is not told. */
void flnet_delivery_withdraw(struct flnet_delivery *delivery, unsigned node);

static inline bool flnet_delivery_in_flight(const struct flnet_delivery *delivery, unsigned node)
{
    return delivery->peers[node].in_flight != FLNET_NOTHING_IN_FLIGHT;
}

/* For the ring. */

/* The delivery, its peers and its buffers must be zeroed. */
void flnet_delivery_init(struct flnet_delivery *delivery, struct flnet_delivery_peer *peers,
                         struct flnet_delivery_buffers *buffers, uint32_t version);
void flnet_delivery_receive(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now);
void flnet_delivery_take_acks(struct flnet_ring *ring, const struct flnet_frame *frame);

/*
 * The message to send in this turn, or NULL. Unless the rotation has room, only a stop is sent.
 * Report that it left with flnet_delivery_sent().
 */
const struct flnet_message *flnet_delivery_next(struct flnet_ring *ring, bool room, fm_time now);
void flnet_delivery_sent(struct flnet_ring *ring, unsigned node, fm_time now);

/* Hands over the acknowledgements for this turn, and returns their number. */
size_t flnet_delivery_acks(struct flnet_delivery *delivery, struct flnet_ack acks[FLNET_ACKS_MAX]);

bool flnet_delivery_is_idle(const struct flnet_delivery *delivery);

/* The node has asked to join, so it has no message in flight and may number afresh. */
void flnet_delivery_on_join(struct flnet_delivery *delivery, unsigned node);

/* The node has left. It may only be cut off, so its repeats must still be recognised. */
void flnet_delivery_on_leave(struct flnet_delivery *delivery, unsigned node);

/* We have left: nothing that was in flight or waiting is sent any more. */
void flnet_delivery_abandon(struct flnet_ring *ring);

#endif
