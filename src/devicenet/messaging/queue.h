/*
 * Frames waiting for a port that is busy. The queue is bounded, keeps their order, and drops a
 * frame rather than send it after its sender has given up waiting for the answer.
 */
#ifndef FM_DEVICENET_MESSAGING_QUEUE_H
#define FM_DEVICENET_MESSAGING_QUEUE_H

#include "core/node.h"
#include "devicenet/codec/codec.h"
#include "util/ring.h"

/* Linux does not say when a full CAN queue has room again. This is a few frames at 500 kbit/s. */
#define DN_SEND_RETRY FM_US(500)
#define DN_QUEUE_PATIENCE FM_MS(250)

struct dn_queued {
    struct dn_frame frame;
    fm_time expires;
    bool withdrawn;
};

struct dn_queue {
    struct node *node;
    struct dn_queued *slots; /* the owner's */
    struct ring ring;
    uint64_t pushed; /* the serial number of the latest frame; the first has 1 */
};

/* Returns the frame's serial number, or 0 if there was no room for it. */
uint64_t dn_queue_push(struct dn_queue *queue, struct dn_frame frame, fm_time now);

/* Whether the frame with that serial number is still waiting. */
bool dn_queue_holds(const struct dn_queue *queue, uint64_t serial);

/* Keeps that frame from being sent, if it is still waiting. */
void dn_queue_withdraw(struct dn_queue *queue, uint64_t serial);

/* Likewise for all frames with that identifier. */
void dn_queue_withdraw_id(struct dn_queue *queue, uint16_t id);

/* Offers the oldest frame to the port. False if the port is busy. */
bool dn_queue_send_one(struct dn_queue *queue, fm_time now);

#endif
