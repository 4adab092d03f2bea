/* Our copy of common memory, and whose data each word is. */
#ifndef FM_FLNET_RING_MEMORY_H
#define FM_FLNET_RING_MEMORY_H

#include "flnet/ring/members.h"

struct flnet_memory {
    fm_time expires[FLNET_NODE_SLOTS]; /* a node's words are valid before this */
    uint8_t senders[FLNET_CYCLIC_MAX / 2];
    uint8_t bytes[FLNET_CYCLIC_MAX];
};

/* Stores one turn's data. */
void flnet_memory_store(struct flnet_memory *memory, unsigned node,
                        const fm_flnet_range ranges[FLNET_AREAS], const uint8_t *data,
                        fm_time expires);

/* Copies words that lie within the area, and returns whether all are valid. */
bool flnet_memory_read(const struct flnet_memory *memory, const struct flnet_members *members,
                       size_t area, fm_flnet_range range, uint8_t *data, fm_time now);

#endif
