/*
 * One end of an explicit connection. It carries whole message bodies. A body that does not fit one
 * frame goes in fragments, each of which is acknowledged before the next is sent.
 *
 * Its owner passes it frames and runs it at its deadline. Sending in fragments goes:
 *
 *     idle --send--> awaiting an acknowledgement --the last one comes--> idle
 *                      | none in time       ^ one comes: next fragment
 *                      v                    |
 *                    retransmitted once ----+--none again--> given up
 */
#ifndef FM_DEVICENET_MESSAGING_TRANSPORT_H
#define FM_DEVICENET_MESSAGING_TRANSPORT_H

#include "devicenet/codec/fragment.h"
#include "devicenet/messaging/queue.h"

struct dn_transport {
    struct dn_queue *queue;
    uint16_t send_id;
    uint8_t header_mac; /* in the frames that we send */
    size_t receive_limit;

    bool send_xid;
    size_t send_length;
    uint64_t latest_frame; /* of the outgoing message: its serial number in the queue */
    size_t fragment;       /* the one that is waiting for its acknowledgement */
    bool repeated;         /* it has been sent twice */
    fm_time ack_deadline;  /* FM_NEVER unless one is waiting */
    uint8_t outgoing[DN_BODY_MAX];

    bool received_xid;
    struct dn_assembly assembly;
    uint8_t incoming[DN_BODY_MAX];
};

enum dn_transport_event {
    DN_TRANSPORT_PROGRESS, /* a fragment or an acknowledgement was taken */
    DN_TRANSPORT_MESSAGE,  /* assembly.length bytes are in incoming */
    DN_TRANSPORT_TRUNCATED,
    DN_TRANSPORT_REPEAT,
    DN_TRANSPORT_STRAY,    /* a fragment out of sequence, or an acknowledgement of nothing */
    DN_TRANSPORT_OVERFLOW, /* the other end's message is too long for us */
    DN_TRANSPORT_REJECTED, /* ours is too long for it */
};

void dn_transport_open(struct dn_transport *transport, struct dn_queue *queue, uint16_t send_id,
                       unsigned header_mac);

/* Sends the first length bytes of transport->outgoing. */
void dn_transport_send(struct dn_transport *transport, size_t length, bool xid, fm_time now);

/* Answers the message last received. */
void dn_transport_respond(struct dn_transport *transport, const struct dn_response *response,
                          fm_time now);

/* Gives up what is under way in both directions. */
void dn_transport_abandon(struct dn_transport *transport);

/* Whether all of the outgoing message has left, and none of it will be repeated. */
bool dn_transport_has_sent(const struct dn_transport *transport);

/* As dn_transport_abandon(), and also takes the outgoing message's frame out of the queue. */
void dn_transport_withdraw(struct dn_transport *transport);

/* The caller has checked the identifier and the MAC ID in the header. */
enum dn_transport_event dn_transport_receive(struct dn_transport *transport,
                                             const struct frame *frame, fm_time now);

/* Call it at ack_deadline, or earlier. False if it has just given up sending. */
bool dn_transport_run(struct dn_transport *transport, fm_time now);

#endif
