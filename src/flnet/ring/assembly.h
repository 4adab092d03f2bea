/*
 * Puts a node's split cyclic data together again.
 *
 * Pieces carry no turn number, so those of two turns must be kept apart by other signs. They have
 * to come in order, promptly, with the same header, and with no other node's piece and no token
 * between them. Only the token holder sends, so one buffer serves the whole ring.
 */
#ifndef FM_FLNET_RING_ASSEMBLY_H
#define FM_FLNET_RING_ASSEMBLY_H

#include "flnet/codec/codec.h"

struct flnet_assembly {
    struct flnet_header latest; /* of the last piece taken */
    bool open;
    fm_time began; /* when the first piece arrived */
    fm_time expires;
    size_t acks_claimed; /* bytes of acknowledgements that TFL has promised */
    size_t acks_seen;
    uint8_t *data; /* the owner's FLNET_CYCLIC_MAX bytes */
};

enum flnet_progress {
    FLNET_PIECE_KEPT,
    FLNET_PIECE_COMPLETES,
    FLNET_PIECE_REPEATS,
    FLNET_PIECE_STRAYS,
    FLNET_PIECE_CONTRADICTS, /* its length fields disagree with those of the others */
};

/* Takes a piece of a split transfer. The next must follow within longest_pause. */
enum flnet_progress flnet_assemble(struct flnet_assembly *assembly, const struct flnet_frame *frame,
                                   fm_time now, fm_time longest_pause);

/* Returns whether an unfinished transfer was thrown away. */
bool flnet_assembly_discard(struct flnet_assembly *assembly);

#endif
