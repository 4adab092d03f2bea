/*
 * The data-link frame.
 *
 * UNCONFIRMED: no byte of this layer has been checked against IEC 61158-4-24 or a capture. Every
 * constant and layout of it is in this file and frame.c, and in tools/wireshark/mechatrolink.lua.
 */
#ifndef FM_MECHATROLINK_CODEC_FRAME_H
#define FM_MECHATROLINK_CODEC_FRAME_H

#include <fieldmaster/mechatrolink.h>

#include "port/frame.h"

/* A node is a station address with its extended address in the byte above, as on the wire. */
enum {
    ML_MASTER = 0x01,
    ML_SECOND_MASTER = 0x02,
    ML_FIRST_ADDRESS = 0x03,
    ML_LAST_ADDRESS = 0xEF,
    ML_BROADCAST_ADDRESS = 0xFF,
    ML_BROADCAST = 0xFFFF,
};

enum {
    ML_HEADER_SIZE = 8,
    ML_PADDED_SIZE = 60, /* the least that an Ethernet card sends */
    ML_FCS_SIZE = 4,
    ML_PAYLOAD_MAX = FM_MECHATROLINK_PAYLOAD_MAX,
    ML_FRAME_MAX = ML_HEADER_SIZE + ML_PAYLOAD_MAX,
};

enum ml_frame_type {
    ML_FRAME_SYNC = 0x1,
    ML_FRAME_DATA = 0x2,
    ML_FRAME_MEASURE_START = 0x3,
    ML_FRAME_MEASURE = 0x4,
    ML_FRAME_TOKEN = 0x5,
    ML_FRAME_STATUS = 0x6,
    ML_FRAME_CYCLE_INFO = 0x7,
    ML_FRAME_MESSAGE = 0xC,
};

/* Data sizes. */
enum {
    ML_SYNC_SIZE = 8,
    ML_MEASURE_START_SIZE = 4,
    ML_MEASURE_SIZE = 8,
    ML_STATUS_SIZE = 4,
    ML_CYCLE_INFO_SIZE = 8,
};

struct ml_frame {
    unsigned destination;
    unsigned source;
    uint16_t control; /* of a message */
    enum ml_frame_type type;
    const uint8_t *data;
    size_t length;
};

static inline unsigned ml_address(unsigned node)
{
    return node & 0xFF;
}

static inline unsigned ml_extended(unsigned node)
{
    return node >> 8;
}

static inline bool ml_is_station(unsigned node)
{
    return node <= UINT16_MAX && ml_address(node) >= ML_FIRST_ADDRESS &&
           ml_address(node) <= ML_LAST_ADDRESS;
}

/* Returns the frame's size, padding included. Its data is at most ML_PAYLOAD_MAX bytes. */
size_t ml_frame_encode(const struct ml_frame *frame, uint8_t bytes[ML_FRAME_MAX]);

/*
 * The data points into the bytes, and whatever follows it is ignored. The header is filled in even
 * if the reason is FM_DROP_TRUNCATED, provided that there is one.
 */
bool ml_frame_decode(const struct frame *bytes, struct ml_frame *frame, fm_drop *reason);

/* Whether a station's payload may have that size. */
bool ml_is_payload_size(size_t size);

/* The data of a synchronous or delay measurement frame. */
void ml_put_timestamp(uint8_t data[ML_SYNC_SIZE], fm_time now);
uint32_t ml_get_timestamp(const uint8_t data[ML_SYNC_SIZE]);

void ml_put_measure_start(uint8_t data[ML_MEASURE_START_SIZE], uint16_t measurements);

/* Both times are at most 65 ms. */
void ml_put_cycle_info(uint8_t data[ML_CYCLE_INFO_SIZE], fm_time cycle, fm_time largest_delay);

/* The transmission cycle, or 0 if its unit is unknown. */
fm_time ml_get_cycle(const uint8_t data[ML_CYCLE_INFO_SIZE]);

/* The time that a frame with so much data takes at 100 Mbit/s, up to the start of the next. */
fm_time ml_wire_time(size_t length);

#endif
