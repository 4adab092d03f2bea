#include "flnet/codec/deviation.h"

#include <string.h>

#include "flnet/codec/payload.h"
#include "util/bytes.h"
#include "util/text.h"

enum {
    DECIMAL = 0
};

static void compare(struct flnet_deviations *found, const char *field, int digits, size_t seen,
                    size_t ours)
{
    if (seen != ours && found->count < COUNT_OF(found->at)) {
        found->at[found->count++] =
            (struct flnet_deviation){field, (uint32_t)seen, (uint32_t)ours, digits};
    }
}

static void compare_constants(const struct flnet_frame *frame, uint16_t mode,
                              struct flnet_deviations *found)
{
    const struct flnet_header *seen = &frame->header;
    struct flnet_header ours = flnet_header_for(seen->code, frame->source, frame->destination);
    ours.control |= frame->ack_count > 0 ? FLNET_CONTROL_ACKS : 0;

    compare(found, "SA prefix", 6, seen->source >> 8, ours.source >> 8);
    compare(found, "DA prefix", 6, seen->destination >> 8, ours.destination >> 8);
    compare(found, "M_CTL", 8, seen->control, ours.control);
    compare(found, "reserved word", 4, seen->reserved, ours.reserved);
    compare(found, "VER", 4, seen->program_version, ours.program_version);
    compare(found, "MODE", 4, seen->status.mode, mode);
    compare(found, "P_TYPE", 2, seen->protocol, ours.protocol);
    compare(found, "PRI", 2, seen->priority, ours.priority);
    compare(found, "LKS", 2, seen->status.link, seen->status.link & FLNET_LINK_WIRE_BITS);
    if (frame->kind != FLNET_MESSAGE) {
        compare(found, "SEQ in use", DECIMAL, seen->sequence != 0, 0);
    }
    unsigned request = flnet_request_of(seen->code);
    if (!flnet_is_block(request)) {
        compare(found, "M_ADD", 8, seen->block_address, 0);
        compare(found, "M_SZ", DECIMAL, seen->block_size, 0);
    } else if (frame->length > 0 && seen->result == FLNET_RESULT_GOOD) {
        compare(found, "M_SZ", DECIMAL, seen->block_size,
                frame->length / flnet_block_unit(request));
    }
    if (request == seen->code) {
        compare(found, "M_RLT", DECIMAL, seen->result, 0);
    }
}

static void compare_piece(const struct flnet_frame *frame, struct flnet_deviations *found)
{
    const struct flnet_header *seen = &frame->header;
    size_t acks = flnet_ack_block_size(frame->ack_count);
    compare(found, "BSIZE", DECIMAL, seen->length, FLNET_HEADER_SIZE + acks + frame->length);
    if (frame->lacks_data) {
        compare(found, "bytes of data", DECIMAL, 0, flnet_data_size(seen->status.ranges));
    }
    if (acks == 0) {
        return;
    }
    compare(found, "TFL", DECIMAL, seen->total_length,
            FLNET_HEADER_SIZE + acks + flnet_data_size(seen->status.ranges));
    compare(found, "piece with the ACK block", DECIMAL, seen->piece, seen->pieces);
    compare(found, "ACK block header", 8, get_be32(frame->acks), frame->ack_count << 16);

    struct flnet_ack ack = flnet_decode_ack(frame, 0);
    const uint8_t *entry = frame->acks + FLNET_ACK_HEADER_SIZE;
    compare(found, "ACK code and status", 8, get_be32(entry),
            (uint32_t)ack.code << 16 | ack.status);
    compare(found, "ACK node prefix", 6, get_be32(entry + 4) >> 8, FLNET_ADDRESS_PREFIX >> 8);
}

static void compare_token(const struct flnet_frame *frame, unsigned version,
                          struct flnet_deviations *found)
{
    const struct flnet_header *seen = &frame->header;
    if (version == 2) {
        compare(found, "TFL", DECIMAL, seen->total_length, FLNET_HEADER_SIZE);
        compare(found, "BSIZE", DECIMAL, seen->length, FLNET_HEADER_SIZE);
        compare(found, "TBN", DECIMAL, seen->pieces, 1);
    } else if (frame->is_piece) {
        compare_piece(frame, found);
    }
}

static void compare_join(const struct flnet_frame *frame, struct flnet_deviations *found)
{
    compare(found, "DA", DECIMAL, frame->destination, FM_FLNET_ALL_NODES);
    compare(found, "BSIZE", DECIMAL, frame->header.length, FLNET_JOIN_SIZE);
    if (frame->length > 0) {
        compare(found, "word after the names", 4,
                get_be16(frame->data + sizeof(struct flnet_names)), 0);
        compare(found, "NUL in the names", DECIMAL,
                memchr(frame->data, 0, sizeof(struct flnet_names)) != NULL, 0);
    }
}

void flnet_find_deviations(const struct flnet_frame *frame, unsigned port, unsigned our_version,
                           uint16_t our_mode, struct flnet_deviations *found)
{
    unsigned version = flnet_version_of(frame);
    uint16_t mode = version == our_version ? our_mode : flnet_usual_mode(version);
    found->count = 0;
    compare(found, "UDP port", DECIMAL, port, flnet_port_of(frame->kind));
    compare_constants(frame, mode, found);
    if (frame->kind == FLNET_TOKEN) {
        compare_token(frame, version, found);
    } else if (frame->kind == FLNET_CYCLIC) {
        compare_piece(frame, found);
    } else if (frame->kind != FLNET_MESSAGE) {
        compare_join(frame, found);
    }
}

void flnet_append_deviation(char *text, size_t size, const struct flnet_deviation *deviation)
{
    if (deviation->digits == DECIMAL) {
        text_append(text, size, "%s %u (ours %u)", deviation->field, deviation->seen,
                    deviation->ours);
    } else {
        text_append(text, size, "%s 0x%0*X (ours 0x%0*X)", deviation->field, deviation->digits,
                    deviation->seen, deviation->digits, deviation->ours);
    }
}

const char *flnet_kind_name(enum flnet_kind kind)
{
    static const char *const NAMES[] = {
        [FLNET_TOKEN] = "token",     [FLNET_CYCLIC] = "cyclic",
        [FLNET_TRIGGER] = "trigger", [FLNET_PARTICIPATION] = "participation_request",
        [FLNET_MESSAGE] = "message",
    };
    return NAMES[kind];
}
