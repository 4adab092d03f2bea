#include "mechatrolink/codec/frame.h"

#include <string.h>

#include "util/bytes.h"

enum {
    AT_DESTINATION = 0,
    AT_SOURCE = 2,
    AT_CONTROL = 4,
    AT_TYPE_AND_LENGTH = 6,
    TYPE_SHIFT = 12,
    LENGTH_MASK = 0x0FFF,
};

enum {
    INFO_AT_CYCLE = 0,
    INFO_AT_LARGEST_DELAY = 4,
    INFO_AT_UNIT = 7,
};

enum {
    PREAMBLE_SIZE = 8,
    GAP_SIZE = 12,
    BYTE_TIME = 80,
};

/* In nanoseconds, by their code. Timestamps count in the first. */
static const fm_time time_units[] = {10, 100, 1000};

static size_t padded_size(size_t length)
{
    return ML_HEADER_SIZE + length < ML_PADDED_SIZE ? ML_PADDED_SIZE : ML_HEADER_SIZE + length;
}

size_t ml_frame_encode(const struct ml_frame *frame, uint8_t bytes[ML_FRAME_MAX])
{
    memset(bytes, 0, ML_FRAME_MAX);
    put_le16(bytes + AT_DESTINATION, (uint16_t)frame->destination);
    put_le16(bytes + AT_SOURCE, (uint16_t)frame->source);
    put_le16(bytes + AT_CONTROL, frame->control);
    put_le16(bytes + AT_TYPE_AND_LENGTH, (uint16_t)(frame->type << TYPE_SHIFT | frame->length));
    memcpy(bytes + ML_HEADER_SIZE, frame->data, frame->length);
    return padded_size(frame->length);
}

static bool is_master(unsigned node)
{
    return node == ML_MASTER || node == ML_SECOND_MASTER;
}

/* There is no EtherType, so only the header as a whole tells our frames from Ethernet's. */
static bool is_plausible(const struct ml_frame *frame)
{
    if (frame->type != ML_FRAME_MESSAGE &&
        (frame->type < ML_FRAME_SYNC || frame->type > ML_FRAME_CYCLE_INFO || frame->control != 0)) {
        return false;
    }
    if (ml_is_station(frame->source)) {
        return is_master(frame->destination);
    }
    return is_master(frame->source) &&
           (ml_is_station(frame->destination) || is_master(frame->destination) ||
            ml_address(frame->destination) == ML_BROADCAST_ADDRESS);
}

bool ml_frame_decode(const struct frame *bytes, struct ml_frame *frame, fm_drop *reason)
{
    if (bytes->length < ML_HEADER_SIZE) {
        *reason = FM_DROP_TRUNCATED;
        return false;
    }
    unsigned type_and_length = get_le16(bytes->data + AT_TYPE_AND_LENGTH);
    *frame = (struct ml_frame){
        .destination = get_le16(bytes->data + AT_DESTINATION),
        .source = get_le16(bytes->data + AT_SOURCE),
        .control = get_le16(bytes->data + AT_CONTROL),
        .type = (enum ml_frame_type)(type_and_length >> TYPE_SHIFT),
        .data = bytes->data + ML_HEADER_SIZE,
        .length = type_and_length & LENGTH_MASK,
    };
    if (!is_plausible(frame)) {
        *reason = FM_DROP_FOREIGN;
        return false;
    }
    if (frame->length > bytes->length - ML_HEADER_SIZE) {
        *reason = FM_DROP_TRUNCATED;
        return false;
    }
    return true;
}

bool ml_is_payload_size(size_t size)
{
    return size == 8 || size == 16 || size == 32 || size == 48 || size == 64;
}

void ml_put_timestamp(uint8_t data[ML_SYNC_SIZE], fm_time now)
{
    memset(data, 0, ML_SYNC_SIZE);
    put_le32(data, (uint32_t)(now / time_units[0]));
}

uint32_t ml_get_timestamp(const uint8_t data[ML_SYNC_SIZE])
{
    return get_le32(data);
}

void ml_put_measure_start(uint8_t data[ML_MEASURE_START_SIZE], uint16_t measurements)
{
    memset(data, 0, ML_MEASURE_START_SIZE);
    put_le16(data, measurements);
}

void ml_put_cycle_info(uint8_t data[ML_CYCLE_INFO_SIZE], fm_time cycle, fm_time largest_delay)
{
    uint8_t unit = 0;
    while (unit + 1U < COUNT_OF(time_units) && cycle / time_units[unit] > UINT16_MAX) {
        unit++;
    }
    memset(data, 0, ML_CYCLE_INFO_SIZE);
    put_le16(data + INFO_AT_CYCLE, (uint16_t)(cycle / time_units[unit]));
    put_le16(data + INFO_AT_LARGEST_DELAY,
             (uint16_t)time_min(largest_delay / time_units[unit], UINT16_MAX));
    data[INFO_AT_UNIT] = unit;
}

fm_time ml_get_cycle(const uint8_t data[ML_CYCLE_INFO_SIZE])
{
    uint8_t unit = data[INFO_AT_UNIT];
    return unit < COUNT_OF(time_units) ? get_le16(data + INFO_AT_CYCLE) * time_units[unit] : 0;
}

fm_time ml_wire_time(size_t length)
{
    return (fm_time)(PREAMBLE_SIZE + padded_size(length) + ML_FCS_SIZE + GAP_SIZE) * BYTE_TIME;
}
