#include "port/can/condition.h"

#include <linux/can/error.h>
#include <string.h>

/* A frame needs about a millisecond on a working bus. */
#define SILENCE_LIMIT FM_MS(300)

/* Acknowledgement errors that are not repeated for so long have ended. */
#define REVIEW_INTERVAL FM_SECONDS(1)

/* In case every confirmation was lost, one more frame may go this often. */
#define PROBE_INTERVAL FM_SECONDS(5)

enum {
    PASSIVE_ERROR_COUNT = 128,
    /* Each missing acknowledgement adds 8 until the count makes the controller passive. */
    ERROR_COUNT_STEP = 8,
    CONTROLLER_BYTE = 1,
    TX_COUNT_BYTE = 6,
    RX_COUNT_BYTE = 7,
};

void can_condition_init(struct can_condition *condition, struct port *port, bool confirms)
{
    *condition = (struct can_condition){
        .port = port,
        .confirms = confirms,
        .state = PORT_CAN_ACTIVE,
        .suspect_since = FM_NEVER,
        .unconfirmed = {.capacity = CAN_UNCONFIRMED_MAX},
    };
}

static void offer_room(struct can_condition *condition)
{
    if (condition->awaiting_room) {
        condition->awaiting_room = false;
        port_signal(condition->port, PORT_WRITABLE, NULL);
    }
}

static void forget_unconfirmed(struct can_condition *condition)
{
    ring_clear(&condition->unconfirmed);
    offer_room(condition);
}

void can_condition_set_state(struct can_condition *condition, enum port_signal state, fm_time now)
{
    if (state == condition->state && !(state == PORT_CAN_ACTIVE && condition->no_ack)) {
        return;
    }
    if (condition->state == PORT_CAN_BUS_OFF) {
        forget_unconfirmed(condition); /* a restart empties the driver */
    }
    condition->state = state;
    condition->state_since = now;
    condition->exchanges = 0;
    condition->no_ack = false;
    condition->stuck = false;
    condition->suspect_since = FM_NEVER;
    port_signal(condition->port, state, NULL);
}

static void set_no_ack(struct can_condition *condition)
{
    condition->no_ack_repeated = true;
    if (!condition->no_ack && condition->state != PORT_CAN_BUS_OFF) {
        condition->no_ack = true;
        port_signal(condition->port, PORT_CAN_NO_ACK, NULL);
    }
}

static void review(struct can_condition *condition, fm_time now)
{
    condition->stuck =
        condition->unconfirmed.count > 0 && now - condition->waiting_since > SILENCE_LIMIT;
    if (condition->stuck || now - condition->suspect_since > SILENCE_LIMIT) {
        set_no_ack(condition);
    }
    if (!condition->no_ack || now < condition->next_review) {
        return;
    }
    condition->next_review = now + REVIEW_INTERVAL;
    if (!condition->no_ack_repeated && condition->state == PORT_CAN_ACTIVE) {
        can_condition_set_state(condition, PORT_CAN_ACTIVE, now);
    }
    condition->no_ack_repeated = false;
}

size_t can_condition_room(struct can_condition *condition, fm_time now)
{
    struct ring *unconfirmed = &condition->unconfirmed;
    review(condition, now);
    if (!condition->confirms) {
        return PORT_BATCH;
    }
    if (ring_is_full(unconfirmed) && now - condition->last_sent >= PROBE_INTERVAL) {
        (void)ring_pop(unconfirmed);
    }
    condition->awaiting_room = ring_is_full(unconfirmed);
    return unconfirmed->capacity - unconfirmed->count;
}

void can_condition_sent(struct can_condition *condition, const struct can_frame *frame, fm_time now)
{
    condition->sent_last = true;
    condition->last_sent = now;
    if (condition->confirms) {
        if (condition->unconfirmed.count == 0) {
            condition->waiting_since = now;
        }
        condition->frames[ring_push(&condition->unconfirmed)] = *frame;
    }
}

static bool is_same(const struct can_frame *a, const struct can_frame *b)
{
    return a->can_id == b->can_id && a->can_dlc == b->can_dlc &&
           memcmp(a->data, b->data, a->can_dlc) == 0;
}

/* Frames leave in order, so those before it have left too, though their confirmations were lost. */
void can_condition_confirmed(struct can_condition *condition, const struct can_frame *frame,
                             fm_time now)
{
    struct ring *unconfirmed = &condition->unconfirmed;
    for (size_t i = 0; i < unconfirmed->count; i++) {
        if (is_same(&condition->frames[ring_at(unconfirmed, i)], frame)) {
            for (size_t gone = 0; gone <= i; gone++) {
                (void)ring_pop(unconfirmed);
            }
            offer_room(condition);
            break;
        }
    }
    condition->waiting_since = now;
    if (condition->stuck && condition->state != PORT_CAN_BUS_OFF) {
        can_condition_set_state(condition, PORT_CAN_ACTIVE, now);
    }
}

/*
 * Not every driver reports the end of error-passive. But each frame that leaves takes 1 off an
 * error count of at most 255, so after 128 of them it has ended.
 */
void can_condition_heard(struct can_condition *condition, fm_time now)
{
    condition->no_ack = false; /* the engine hears the frame too, and needs no signal */
    condition->stuck = false;
    condition->suspect_since = FM_NEVER;
    condition->waiting_since = now;
    condition->exchanges += condition->sent_last && condition->state == PORT_CAN_PASSIVE;
    condition->sent_last = false;
    if (condition->exchanges >= PASSIVE_ERROR_COUNT) {
        can_condition_set_state(condition, PORT_CAN_ACTIVE, now);
    }
}

void can_condition_overflow(struct can_condition *condition, uint32_t lost)
{
    port_dropped(condition->port, FM_DROP_RX_OVERFLOW, lost);
    port_signal(condition->port, PORT_RX_OVERFLOW, NULL);
    forget_unconfirmed(condition); /* their confirmations may be among the lost */
}

/* A node alone on the bus stops counting transmit errors on turning passive, and has no others. */
static void take_passive(struct can_condition *condition, const struct can_frame *frame,
                         fm_time now)
{
    unsigned transmit_errors = frame->data[TX_COUNT_BYTE];
    can_condition_set_state(condition, PORT_CAN_PASSIVE, now);
    condition->exchanges = 0;
    if (frame->data[RX_COUNT_BYTE] != 0) {
        return;
    }
    if (transmit_errors >= PASSIVE_ERROR_COUNT &&
        transmit_errors < PASSIVE_ERROR_COUNT + ERROR_COUNT_STEP) {
        set_no_ack(condition);
    } else if (transmit_errors == 0 &&
               (frame->data[CONTROLLER_BYTE] & CAN_ERR_CRTL_TX_PASSIVE) != 0) {
        condition->suspect_since = time_min(condition->suspect_since, now);
    }
}

void can_condition_error(struct can_condition *condition, const struct can_frame *frame,
                         fm_time now)
{
    unsigned controller = (frame->can_id & CAN_ERR_CRTL) != 0 ? frame->data[CONTROLLER_BYTE] : 0;
    unsigned passive = CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE;
    unsigned active = CAN_ERR_CRTL_ACTIVE | CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING;
    if ((controller & CAN_ERR_CRTL_RX_OVERFLOW) != 0) {
        can_condition_overflow(condition, 1);
    }
    if ((frame->can_id & CAN_ERR_BUSOFF) != 0) {
        can_condition_set_state(condition, PORT_CAN_BUS_OFF, now);
    } else if ((controller & passive) != 0) {
        take_passive(condition, frame, now);
    } else if ((controller & active) != 0 || (frame->can_id & CAN_ERR_RESTARTED) != 0) {
        can_condition_set_state(condition, PORT_CAN_ACTIVE, now);
    }
    if ((frame->can_id & CAN_ERR_ACK) != 0) {
        set_no_ack(condition);
    }
}
