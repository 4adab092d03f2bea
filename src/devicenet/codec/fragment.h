/* Cutting messages into frames and putting them together again, as pure functions. */
#ifndef FM_DEVICENET_CODEC_FRAGMENT_H
#define FM_DEVICENET_CODEC_FRAGMENT_H

#include "devicenet/codec/codec.h"

enum dn_fragment_type {
    DN_FRAGMENT_FIRST = 0,
    DN_FRAGMENT_MIDDLE = 1,
    DN_FRAGMENT_LAST = 2,
    DN_FRAGMENT_ACK = 3,
};

enum {
    DN_FRAGMENT_ONLY = 0x3F, /* the count of a first fragment that is the whole message */
    DN_EXPLICIT_PIECE = 6,
    DN_IO_PIECE = 7,
    DN_ACK_SUCCESS = 0,
    DN_ACK_TOO_MUCH = 1,
};

struct dn_fragment {
    enum dn_fragment_type type;
    uint8_t count;
};

struct dn_fragment dn_fragment_decode(uint8_t byte);

/* Piece number index of an explicit body that does not fit one frame. */
struct dn_frame dn_explicit_fragment(uint16_t id, struct dn_header header, const uint8_t *body,
                                     size_t length, size_t index);
struct dn_frame dn_fragment_ack(uint16_t id, struct dn_header header, uint8_t count,
                                uint8_t status);

/* Whether I/O is fragmented depends on the connection's size, not on the message's. */
static inline bool dn_io_is_fragmented(size_t connection_size)
{
    return connection_size > DN_FRAME_MAX;
}

/*
 * An I/O message is either the connection's full size or empty. An empty one is a frame with no
 * bytes on any connection, and means idle (unconfirmed).
 */
size_t dn_io_frame_count(size_t length);
struct dn_frame dn_io_frame(uint16_t id, const uint8_t *message, size_t length, size_t index);

/* The bit times of all its frames, at most. */
unsigned dn_io_bits(size_t length);

/* A message being put together in a buffer that the caller keeps. Zeroed, none is begun. */
struct dn_assembly {
    size_t length;
    bool begun;
    uint8_t previous; /* the fragment byte of the latest piece */
    uint8_t previous_length;
};

enum dn_assembled {
    DN_ASSEMBLED_PART,
    DN_ASSEMBLED_WHOLE,    /* assembly->length bytes are in the buffer */
    DN_ASSEMBLED_REPEAT,   /* the previous middle or last piece again; nothing changed */
    DN_ASSEMBLED_STRAY,    /* out of sequence; what was begun is discarded */
    DN_ASSEMBLED_TOO_LONG, /* likewise discarded */
};

/* The piece begins with its fragment byte, so length is at least 1. */
enum dn_assembled dn_assemble(struct dn_assembly *assembly, const uint8_t *piece, size_t length,
                              uint8_t *buffer, size_t capacity);

/* When the frames of an I/O connection arrived. */
struct dn_arrivals {
    fm_time first; /* of the latest message */
    fm_time latest;
};

/*
 * To be called for each frame before dn_io_assemble(). Fragments carry no message number, so after
 * more than longest_gap they may be of two messages, and the one that was begun is given up.
 */
void dn_io_note_arrival(struct dn_arrivals *arrivals, struct dn_assembly *assembly,
                        const struct frame *frame, fm_time arrival, fm_time longest_gap);

/* Takes any frame of an I/O connection, fragmented or not. The buffer has the connection's size. */
enum dn_assembled dn_io_assemble(struct dn_assembly *assembly, const struct frame *frame,
                                 uint8_t *buffer, size_t connection_size);

#endif
