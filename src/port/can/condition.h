/*
 * How a CAN controller is doing, worked out from what passes through its socket. It makes no system
 * call. The port tells it of each frame, and it raises the PORT_CAN_ signals.
 *
 *     active  <-->  passive  -->  bus-off  -->  active, after a restart
 *
 * Error frames drive those states. "Nobody acknowledges" is a flag beside them. Drivers differ in
 * what they report, so any one of these sets it:
 *
 * - An acknowledgement error, which is reported only with berr-reporting on.
 * - Error-passive with the error counts of a node that is alone on the bus.
 * - Error-passive with no counts (MCP2515, PCAN-USB FD), and then nothing heard for a while.
 * - A frame that the driver has not confirmed for a while, with nothing heard meanwhile.
 *
 * It also bounds the unconfirmed frames. They cannot be called back, and when the bus returns they
 * go out as old outputs; a driver would hold up to 128.
 */
#ifndef FM_PORT_CAN_CONDITION_H
#define FM_PORT_CAN_CONDITION_H

#include <linux/can.h>

#include "port/port.h"
#include "util/ring.h"

enum {
    /* About 1 ms of a full bus at 500 kbit/s, which is the round trip of a USB adapter. */
    CAN_UNCONFIRMED_MAX = 8
};

struct can_condition {
    struct port *port;
    bool confirms;          /* the socket gets its own frames back once they have left */
    enum port_signal state; /* as last signalled */
    fm_time state_since;
    unsigned exchanges; /* frames heard after one of ours, in this state */
    bool sent_last;     /* nothing has been heard since our last frame */

    bool no_ack;
    bool no_ack_repeated; /* since the last review */
    bool stuck;           /* no_ack is for want of a confirmation */
    fm_time next_review;
    fm_time suspect_since; /* passive with no counts and nothing heard, or FM_NEVER */

    struct ring unconfirmed;
    struct can_frame frames[CAN_UNCONFIRMED_MAX];
    fm_time waiting_since; /* for a confirmation or a frame from another node */
    fm_time last_sent;
    bool awaiting_room;
};

/* The controller is active and holds no frame. This signals nothing. */
void can_condition_init(struct can_condition *condition, struct port *port, bool confirms);

void can_condition_set_state(struct can_condition *condition, enum port_signal state, fm_time now);

/* Ask before sending: how many frames may go. After 0, PORT_WRITABLE follows a confirmation. */
size_t can_condition_room(struct can_condition *condition, fm_time now);
void can_condition_sent(struct can_condition *condition, const struct can_frame *frame,
                        fm_time now);

/* What has been read: our own frame, another node's, an error frame, or news of lost frames. */
void can_condition_confirmed(struct can_condition *condition, const struct can_frame *frame,
                             fm_time now);
void can_condition_heard(struct can_condition *condition, fm_time now);
void can_condition_error(struct can_condition *condition, const struct can_frame *frame,
                         fm_time now);
void can_condition_overflow(struct can_condition *condition, uint32_t lost);

#endif
