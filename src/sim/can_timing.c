#include "sim/can_timing.h"

enum {
    ID_BITS = 11,
    LENGTH_BITS = 4,
    CRC_BITS = 15,
    CRC_POLYNOMIAL = 0x4599,
    FLAG_BITS = 3,     /* RTR, IDE and r0, all dominant */
    TRAILER_BITS = 13, /* CRC delimiter, acknowledge, end of frame and gap; never stuffed */
    STUFF_RUN = 5,
};

struct bit_stream {
    unsigned count;
    unsigned crc;
    unsigned level;
    unsigned run;
};

static void put_bits(struct bit_stream *stream, unsigned value, unsigned width)
{
    while (width-- > 0) {
        unsigned bit = value >> width & 1;
        unsigned feedback = (stream->crc >> (CRC_BITS - 1) ^ bit) & 1;
        stream->crc = stream->crc << 1 ^ (feedback != 0 ? CRC_POLYNOMIAL : 0);
        stream->run = bit == stream->level ? stream->run + 1 : 1;
        stream->level = bit;
        stream->count++;
        if (stream->run == STUFF_RUN) {
            stream->level = !bit;
            stream->run = 1;
            stream->count++;
        }
    }
}

unsigned can_frame_bits(uint32_t id, const uint8_t *data, size_t length)
{
    struct bit_stream stream = {.level = 1};
    put_bits(&stream, 0, 1);
    put_bits(&stream, id, ID_BITS);
    put_bits(&stream, 0, FLAG_BITS);
    put_bits(&stream, (unsigned)length, LENGTH_BITS);
    for (size_t i = 0; i < length; i++) {
        put_bits(&stream, data[i], 8);
    }
    put_bits(&stream, stream.crc, CRC_BITS);
    return stream.count + TRAILER_BITS;
}
