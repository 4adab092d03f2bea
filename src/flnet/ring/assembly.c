#include "flnet/ring/assembly.h"

#include <string.h>

static bool same_transfer(const struct flnet_header *a, const struct flnet_header *b)
{
    return a->source == b->source && a->sequence_version == b->sequence_version &&
           a->status.upper == b->status.upper &&
           flnet_ranges_equal(a->status.ranges, b->status.ranges);
}

/* Each TFL counts either all of the transfer's acknowledgements or none. */
static bool count_acks(struct flnet_assembly *assembly, const struct flnet_frame *frame)
{
    const struct flnet_header *header = &frame->header;
    size_t claimed =
        header->total_length - FLNET_HEADER_SIZE - flnet_data_size(header->status.ranges);
    if (claimed != 0 && assembly->acks_claimed != 0 && claimed != assembly->acks_claimed) {
        return false;
    }
    assembly->acks_claimed = claimed != 0 ? claimed : assembly->acks_claimed;
    assembly->acks_seen += flnet_ack_block_size(frame->ack_count);
    return header->piece < header->pieces || assembly->acks_claimed == 0 ||
           assembly->acks_claimed == assembly->acks_seen;
}

enum flnet_progress flnet_assemble(struct flnet_assembly *assembly, const struct flnet_frame *frame,
                                   fm_time now, fm_time longest_pause)
{
    const struct flnet_header *header = &frame->header;
    uint8_t *place = assembly->data + (header->piece - 1U) * FLNET_PIECE_SIZE;

    if (header->piece == 1) {
        assembly->began = now;
        assembly->acks_claimed = 0;
        assembly->acks_seen = 0;
    } else {
        bool related = now <= assembly->expires && same_transfer(&assembly->latest, header);
        if (related && header->piece == assembly->latest.piece &&
            memcmp(place, frame->data, frame->length) == 0) {
            return FLNET_PIECE_REPEATS;
        }
        if (!assembly->open || !related || header->piece != assembly->latest.piece + 1) {
            assembly->open = false;
            return FLNET_PIECE_STRAYS;
        }
    }
    if (!count_acks(assembly, frame)) {
        assembly->open = false;
        return FLNET_PIECE_CONTRADICTS;
    }
    memcpy(place, frame->data, frame->length);
    assembly->latest = *header;
    assembly->expires = now + longest_pause;
    assembly->open = header->piece < header->pieces;
    return assembly->open ? FLNET_PIECE_KEPT : FLNET_PIECE_COMPLETES;
}

bool flnet_assembly_discard(struct flnet_assembly *assembly)
{
    bool was_open = assembly->open;
    assembly->open = false;
    return was_open;
}
