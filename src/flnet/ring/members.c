#include "flnet/ring/members.h"

static void include_in_largest(struct flnet_members *members, const struct flnet_member *member)
{
    if (member->gap > members->largest_gap) {
        members->largest_gap = member->gap;
    }
    if (member->watchdog_ms > members->largest_watchdog_ms) {
        members->largest_watchdog_ms = member->watchdog_ms;
    }
}

static void find_largest(struct flnet_members *members)
{
    members->largest_gap = 0;
    members->largest_watchdog_ms = 0;
    for (unsigned node = 0; (node = flnet_member_above(members, node)) != 0;) {
        include_in_largest(members, &members->at[node]);
    }
}

/* Times that the protocol does not allow are taken as the most patient ones that it does. */
static struct flnet_status within_limits(struct flnet_status status)
{
    status.gap = status.gap > FLNET_GAP_MAX ? FLNET_GAP_MAX : status.gap;
    status.watchdog_ms = status.watchdog_ms == 0 ? UINT8_MAX : status.watchdog_ms;
    status.link &= FLNET_LINK_WIRE_BITS;
    return status;
}

/* Returns whether the ranges or the status bits differ from those on record. */
static bool record_status(struct flnet_status *recorded, const struct flnet_status *status)
{
    bool changed = status->upper != recorded->upper || status->link != recorded->link ||
                   !flnet_ranges_equal(status->ranges, recorded->ranges);
    *recorded = *status;
    return changed;
}

bool flnet_members_update(struct flnet_members *members, unsigned node,
                          const struct flnet_status *status)
{
    struct flnet_member *member = &members->at[node];
    struct flnet_status taken = within_limits(*status);
    bool changed = members->statuses == NULL || record_status(&members->statuses[node], &taken);
    bool retimed = member->gap != taken.gap || member->watchdog_ms != taken.watchdog_ms;
    member->gap = taken.gap;
    member->watchdog_ms = taken.watchdog_ms;

    if (!flnet_is_member(members, node)) {
        members->present[node / 64] |= UINT64_C(1) << node % 64;
        members->count++;
        member->missed = 0;
        member->heard = false;
        member->known = true;
        include_in_largest(members, member);
        return true;
    }
    if (retimed) {
        find_largest(members);
    }
    return changed;
}

void flnet_members_remove(struct flnet_members *members, unsigned node)
{
    members->present[node / 64] &= ~(UINT64_C(1) << node % 64);
    members->count--;
    find_largest(members);
}

unsigned flnet_member_above(const struct flnet_members *members, unsigned node)
{
    for (unsigned first = node + 1; first < FLNET_NODE_SLOTS; first = (first | 63) + 1) {
        uint64_t rest = members->present[first / 64] >> first % 64;
        if (rest != 0) {
            return first + (unsigned)__builtin_ctzll(rest);
        }
    }
    return 0;
}

unsigned flnet_successor(const struct flnet_members *members, unsigned node)
{
    unsigned above = flnet_member_above(members, node);
    return above != 0 ? above : flnet_member_above(members, 0);
}

fm_time flnet_watchdog_of(const struct flnet_members *members, unsigned node)
{
    return FM_MS(flnet_is_member(members, node) ? members->at[node].watchdog_ms
                                                : members->largest_watchdog_ms);
}
