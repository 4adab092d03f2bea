/* The communication log: the counters that a log read returns. */
#ifndef FM_FLNET_RING_LOG_H
#define FM_FLNET_RING_LOG_H

#include "flnet/codec/codec.h"

/*
 * Each value is the counter's byte offset divided by four. Those with a comment are unconfirmed;
 * the others are in the NP1L-FL1 manual, section 5-2-8.
 */
enum flnet_counter {
    FLNET_LOG_SENDS = 0,
    FLNET_LOG_SEND_ERRORS = 1,
    FLNET_LOG_RECEIVES = 6,
    FLNET_LOG_RECEIVE_ERRORS = 7,
    FLNET_LOG_TOKENS_SENT = 12,         /* unconfirmed */
    FLNET_LOG_CYCLIC_SENT = 13,         /* unconfirmed */
    FLNET_LOG_MESSAGES_SENT = 14,       /* unconfirmed */
    FLNET_LOG_BROADCASTS_SENT = 15,     /* unconfirmed */
    FLNET_LOG_TOKENS_RECEIVED = 18,     /* unconfirmed */
    FLNET_LOG_CYCLIC_RECEIVED = 19,     /* unconfirmed */
    FLNET_LOG_MESSAGES_RECEIVED = 20,   /* unconfirmed */
    FLNET_LOG_BROADCASTS_RECEIVED = 21, /* unconfirmed */
    FLNET_LOG_CYCLIC_ERRORS = 24,
    FLNET_LOG_RANGE_ERRORS = 25,  /* unconfirmed */
    FLNET_LOG_PIECE_ERRORS = 26,  /* unconfirmed */
    FLNET_LOG_PIECES_ERRORS = 27, /* unconfirmed */
    FLNET_LOG_LENGTH_ERRORS = 28, /* unconfirmed */
    FLNET_LOG_RESENDS = 36,
    FLNET_LOG_RESENDS_EXHAUSTED = 37,
    FLNET_LOG_MESSAGE_ERRORS = 42,
    FLNET_LOG_VERSION_ERRORS = 43, /* unconfirmed */
    FLNET_LOG_REPEATS = 44,        /* unconfirmed */
    FLNET_LOG_ACK_ERRORS = 48,
    FLNET_LOG_DUPLICATE_TOKENS = 60,
    FLNET_LOG_TOKENS_DROPPED = 61,
    FLNET_LOG_TOKENS_REISSUED = 62,
    FLNET_LOG_HOLDING_TIMEOUTS = 66, /* unconfirmed */
    FLNET_LOG_WATCHDOG_TIMEOUTS = 67,
    FLNET_LOG_SECONDS = 72, /* unconfirmed */
    FLNET_LOG_FRAME_WAITS = 73,
    FLNET_LOG_JOINS = 74,
    FLNET_LOG_DEPARTURES = 75,
    FLNET_LOG_SKIP_DEPARTURES = 76,
    FLNET_LOG_PEER_DEPARTURES = 77,
    FLNET_LOG_COUNTERS = FM_FLNET_LOG_SIZE / 4,
};

struct flnet_log {
    uint32_t count[FLNET_LOG_COUNTERS];
    fm_time since;
};

void flnet_log_clear(struct flnet_log *log, fm_time now);
void flnet_log_encode(const struct flnet_log *log, fm_time now, uint8_t bytes[FM_FLNET_LOG_SIZE]);

/* Counts a frame that flnet_decode() refused. */
void flnet_log_flaw(struct flnet_log *log, enum flnet_flaw flaw, const struct flnet_frame *frame);

#endif
