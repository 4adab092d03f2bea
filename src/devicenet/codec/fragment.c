#include "devicenet/codec/fragment.h"

#include <string.h>

enum {
    COUNT_MASK = 0x3F,
    TYPE_SHIFT = 6,
};

struct dn_fragment dn_fragment_decode(uint8_t byte)
{
    return (struct dn_fragment){(enum dn_fragment_type)(byte >> TYPE_SHIFT), byte & COUNT_MASK};
}

static uint8_t fragment_byte(enum dn_fragment_type type, size_t count)
{
    return (uint8_t)((unsigned)type << TYPE_SHIFT | (count & COUNT_MASK));
}

static void append_piece(struct dn_frame *frame, const uint8_t *message, size_t length,
                         size_t index, size_t piece_size)
{
    size_t offset = index * piece_size;
    size_t taken = size_min(length - offset, piece_size);
    enum dn_fragment_type type = index == 0                 ? DN_FRAGMENT_FIRST
                                 : offset + taken == length ? DN_FRAGMENT_LAST
                                                            : DN_FRAGMENT_MIDDLE;
    frame->data[frame->length++] = fragment_byte(type, index);
    memcpy(frame->data + frame->length, message + offset, taken);
    frame->length = (uint8_t)(frame->length + taken);
}

struct dn_frame dn_explicit_fragment(uint16_t id, struct dn_header header, const uint8_t *body,
                                     size_t length, size_t index)
{
    header.fragmented = true;
    struct dn_frame frame = {id, 1, {dn_header_encode(header)}};
    append_piece(&frame, body, length, index, DN_EXPLICIT_PIECE);
    return frame;
}

struct dn_frame dn_fragment_ack(uint16_t id, struct dn_header header, uint8_t count, uint8_t status)
{
    header.fragmented = true;
    return (struct dn_frame){
        id, 3, {dn_header_encode(header), fragment_byte(DN_FRAGMENT_ACK, count), status}};
}

size_t dn_io_frame_count(size_t length)
{
    return dn_io_is_fragmented(length) ? (length + DN_IO_PIECE - 1) / DN_IO_PIECE : 1;
}

struct dn_frame dn_io_frame(uint16_t id, const uint8_t *message, size_t length, size_t index)
{
    struct dn_frame frame = {.id = id};
    if (dn_io_is_fragmented(length)) {
        append_piece(&frame, message, length, index, DN_IO_PIECE);
    } else if (length > 0) {
        memcpy(frame.data, message, length);
        frame.length = (uint8_t)length;
    }
    return frame;
}

unsigned dn_io_bits(size_t length)
{
    if (!dn_io_is_fragmented(length)) {
        return dn_frame_bits(length);
    }
    size_t full_frames = dn_io_frame_count(length) - 1;
    return (unsigned)full_frames * dn_frame_bits(DN_FRAME_MAX) +
           dn_frame_bits(1 + length - full_frames * DN_IO_PIECE);
}

/* The bytes are compared too: the same count with others belongs to another message. */
static bool is_repeat(const struct dn_assembly *assembly, const uint8_t *piece, size_t length,
                      const uint8_t *buffer)
{
    return piece[0] == assembly->previous && length == assembly->previous_length &&
           memcmp(buffer + assembly->length - (length - 1), piece + 1, length - 1) == 0;
}

static bool is_next(const struct dn_assembly *assembly, struct dn_fragment fragment)
{
    if (fragment.type == DN_FRAGMENT_FIRST) {
        return fragment.count == 0 || fragment.count == DN_FRAGMENT_ONLY;
    }
    return assembly->begun && fragment.type != DN_FRAGMENT_ACK &&
           fragment.count == ((assembly->previous + 1) & COUNT_MASK);
}

enum dn_assembled dn_assemble(struct dn_assembly *assembly, const uint8_t *piece, size_t length,
                              uint8_t *buffer, size_t capacity)
{
    struct dn_fragment fragment = dn_fragment_decode(piece[0]);
    bool first = fragment.type == DN_FRAGMENT_FIRST;
    if (!first && is_repeat(assembly, piece, length, buffer)) {
        return DN_ASSEMBLED_REPEAT;
    }
    size_t offset = first ? 0 : assembly->length;
    bool in_sequence = is_next(assembly, fragment);
    if (!in_sequence || length - 1 > capacity - offset) {
        *assembly = (struct dn_assembly){0};
        return in_sequence ? DN_ASSEMBLED_TOO_LONG : DN_ASSEMBLED_STRAY;
    }
    memcpy(buffer + offset, piece + 1, length - 1);
    bool whole = first ? fragment.count == DN_FRAGMENT_ONLY : fragment.type == DN_FRAGMENT_LAST;
    *assembly = (struct dn_assembly){offset + length - 1, !whole, piece[0], (uint8_t)length};
    return whole ? DN_ASSEMBLED_WHOLE : DN_ASSEMBLED_PART;
}

void dn_io_note_arrival(struct dn_arrivals *arrivals, struct dn_assembly *assembly,
                        const struct frame *frame, fm_time arrival, fm_time longest_gap)
{
    if (arrival - arrivals->latest > longest_gap) {
        assembly->begun = false;
    }
    if (!assembly->begun || frame->length == 0 ||
        dn_fragment_decode(frame->data[0]).type == DN_FRAGMENT_FIRST) {
        arrivals->first = arrival;
    }
    arrivals->latest = arrival;
}

enum dn_assembled dn_io_assemble(struct dn_assembly *assembly, const struct frame *frame,
                                 uint8_t *buffer, size_t connection_size)
{
    if (frame->length > 0 && dn_io_is_fragmented(connection_size)) {
        return dn_assemble(assembly, frame->data, frame->length, buffer, connection_size);
    }
    *assembly = (struct dn_assembly){0};
    if (frame->length > connection_size) {
        return DN_ASSEMBLED_TOO_LONG;
    }
    if (frame->length > 0) {
        memcpy(buffer, frame->data, frame->length);
    }
    assembly->length = frame->length;
    return DN_ASSEMBLED_WHOLE;
}
