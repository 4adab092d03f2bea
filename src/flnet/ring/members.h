/* The member table: who is in the ring, in the order in which the token visits them. */
#ifndef FM_FLNET_RING_MEMBERS_H
#define FM_FLNET_RING_MEMBERS_H

#include "flnet/codec/codec.h"

/* What the token ring needs to know of a node. It outlasts the node's membership. */
struct flnet_member {
    uint32_t ip;
    uint8_t gap;
    uint8_t watchdog_ms;
    uint8_t missed;   /* rotations running without a token from it */
    bool heard : 1;   /* it has passed a token in this rotation */
    bool excused : 1; /* it asked to join in this rotation, so its turn may not have come */
    bool lost : 1;    /* it last left by falling silent, not because we did */
    bool known : 1;   /* it has been a member */
};

struct flnet_members {
    /* Optional: the host's FLNET_NODE_SLOTS places for all that each node announces. */
    struct flnet_status *statuses;
    struct flnet_member at[FLNET_NODE_SLOTS];
    uint64_t present[FLNET_NODE_SLOTS / 64];
    unsigned count;
    uint8_t largest_gap;
    uint8_t largest_watchdog_ms;
};

static inline bool flnet_is_member(const struct flnet_members *members, unsigned node)
{
    return members->present[node / 64] >> node % 64 & 1;
}

/*
 * Adds or refreshes a member. True if it is new, or its ranges or status bits have changed. Without
 * statuses to compare with, they always count as changed.
 */
bool flnet_members_update(struct flnet_members *members, unsigned node,
                          const struct flnet_status *status);
void flnet_members_remove(struct flnet_members *members, unsigned node);

/* The lowest member above node, or 0. So the lowest of all is above 0. */
unsigned flnet_member_above(const struct flnet_members *members, unsigned node);

/* The member that node passes the token to; 0 if there are none. */
unsigned flnet_successor(const struct flnet_members *members, unsigned node);

/* A node's token watchdog; the largest, if it is no member. */
fm_time flnet_watchdog_of(const struct flnet_members *members, unsigned node);

#endif
