#include "flnet/ring/members.h"

static void include_in_largest(struct flnet_members *members, const struct flnet_status *status)
{
    if (status->gap > members->largest_gap) {
        members->largest_gap = status->gap;
    }
    if (status->watchdog_ms > members->largest_watchdog_ms) {
        members->largest_watchdog_ms = status->watchdog_ms;
    }
}

static void find_largest(struct flnet_members *members)
{
    members->largest_gap = 0;
    members->largest_watchdog_ms = 0;
    for (unsigned node = 0; (node = flnet_member_above(members, node)) != 0;) {
        include_in_largest(members, &members->at[node].status);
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

bool flnet_members_update(struct flnet_members *members, unsigned node,
                          const struct flnet_status *status)
{
    struct flnet_member *member = &members->at[node];
    struct flnet_status before = member->status;
    member->status = within_limits(*status);

    if (!flnet_is_member(members, node)) {
        members->present[node / 64] |= UINT64_C(1) << node % 64;
        members->count++;
        member->missed = 0;
        member->heard = false;
        member->known = true;
        include_in_largest(members, &member->status);
        return true;
    }
    if (member->status.gap != before.gap || member->status.watchdog_ms != before.watchdog_ms) {
        find_largest(members);
    }
    return member->status.upper != before.upper || member->status.link != before.link ||
           !flnet_ranges_equal(member->status.ranges, before.ranges);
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
    return FM_MS(flnet_is_member(members, node) ? members->at[node].status.watchdog_ms
                                                : members->largest_watchdog_ms);
}
