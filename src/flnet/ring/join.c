/* Getting into the ring, and out of it. See the NP1L-FL1 manual, appendix 4-2. */
#include <string.h>

#include "flnet/ring/ring.h"

#define SLOT FM_MS(4)
#define GATHER_TIME FM_MS(1200)
#define ROTATION_LIMIT FM_MS(3000)
#define LONGEST_WATCHDOG FM_MS(UINT8_MAX)

/* A fast ring can go round three times before its members have read our request. */
#define REQUEST_GRACE FM_MS(100)

/* More than twice the time between the frames of a node that is alone. */
#define KEEP_OUT_TIME FM_SECONDS(10)

enum {
    TRIGGER_SLOTS = 8
};

static void enter(struct flnet_ring *ring, enum flnet_phase phase, fm_time now, fm_time duration)
{
    ring->phase = phase;
    ring->phase_began = now;
    ring->phase_ends = time_after(now, duration);
    ring->request_at = FM_NEVER;
    ring->rotations = 0;
    ring->host->event(ring, FLNET_EVENT_PHASE, ring->setup.node, now);
}

static void claim_ranges(struct flnet_ring *ring)
{
    if (ring->move_by != FM_NEVER) {
        memcpy(ring->setup.ranges, ring->moved, sizeof ring->moved);
        ring->move_by = FM_NEVER;
    }
    memcpy(ring->status.ranges, ring->setup.ranges, sizeof ring->status.ranges);
    ring->status.link =
        FM_FLNET_LINK_CONFIGURED | FM_FLNET_LINK_DATA_VALID | ring->setup.extra_link_bits;
    ring->overlap_with = 0;
}

/* Forgets the ring that we were in or were watching, and enters the phase. */
static void start_over(struct flnet_ring *ring, enum flnet_phase phase, fm_time now,
                       fm_time duration)
{
    ring->log.count[FLNET_LOG_DEPARTURES] += ring->phase == FLNET_MEMBER;
    ring->turn.step = FLNET_STEP_NONE;
    ring->token = (struct flnet_token_position){.version = ring->token.version};
    ring->cycle = (struct flnet_cycle){.began = FM_NEVER};
    ring->status.allowed_cycle_ms = 0;
    ring->status.upper = 0;
    claim_ranges(ring);
    flnet_discard_pieces(ring);
    flnet_delivery_abandon(ring);
    enter(ring, phase, now, duration);
    for (unsigned node = 0; (node = flnet_member_above(&ring->members, node)) != 0;) {
        flnet_drop_member(ring, node, phase == FLNET_MONITORING, now);
    }
}

void flnet_join_link_up(struct flnet_ring *ring, fm_time now)
{
    if (ring->setup.listen_only) {
        start_over(ring, FLNET_MONITORING, now, FLNET_LISTEN_TIME);
    } else {
        start_over(ring, FLNET_LISTENING, now, ring->setup.first_listen);
    }
}

void flnet_join_link_down(struct flnet_ring *ring, fm_time now)
{
    ring->failure = FLNET_NO_FAILURE;
    start_over(ring, FLNET_DOWN, now, FM_NEVER);
}

void flnet_join_restart(struct flnet_ring *ring, enum flnet_join_failure failure, fm_time now)
{
    ring->log.count[FLNET_LOG_FRAME_WAITS] += failure == FLNET_ALONE;
    ring->log.count[FLNET_LOG_SKIP_DEPARTURES] += failure == FLNET_SKIPPED;
    ring->failure = failure;
    start_over(ring, FLNET_LISTENING, now, FLNET_LISTEN_TIME);
}

/* We stay silent until the other node has been silent for long enough to be gone. */
void flnet_join_keep_out(struct flnet_ring *ring, enum flnet_join_failure failure, unsigned node,
                         uint32_t ip, fm_time now)
{
    if (ring->phase == FLNET_KEPT_OUT) {
        ring->phase_ends = now + KEEP_OUT_TIME;
        return;
    }
    ring->failure = failure;
    ring->conflict_node = node;
    ring->conflict_ip = ip;
    start_over(ring, FLNET_KEPT_OUT, now, KEEP_OUT_TIME);
}

void flnet_join_check_overlap(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now)
{
    const fm_flnet_range *theirs = frame->header.status.ranges;
    if (ring->phase == FLNET_MEMBER || ring->phase == FLNET_MONITORING ||
        !flnet_ranges_overlap(ring->status.ranges, theirs)) {
        return;
    }
    memset(ring->status.ranges, 0, sizeof ring->status.ranges);
    ring->status.link = FM_FLNET_LINK_CONFIGURED | FM_FLNET_LINK_OVERLAP;
    ring->overlap_with = frame->source;
    memcpy(ring->overlapped, theirs, sizeof ring->overlapped);
    ring->host->event(ring, FLNET_EVENT_PHASE, ring->setup.node, now);
}

/* One that is lost is made up for by the next attempt. */
static void announce(struct flnet_ring *ring, uint16_t code)
{
    uint8_t bytes[FLNET_JOIN_SIZE];
    struct flnet_header header = flnet_own_header(ring, code, FM_FLNET_ALL_NODES);
    flnet_encode_join(&header, &ring->setup.names, bytes);
    flnet_transmit(ring, &header, PEER_ALL, bytes);
}

static void gather(struct flnet_ring *ring, fm_time now)
{
    start_over(ring, FLNET_GATHERING, now, GATHER_TIME);
    ring->request_at = now + ring->setup.node * SLOT;
}

static void become_member(struct flnet_ring *ring, fm_time now)
{
    flnet_members_update(&ring->members, ring->setup.node, &ring->status);
    ring->log.count[FLNET_LOG_JOINS]++;
    ring->failure = FLNET_NO_FAILURE;
    ring->cycle = (struct flnet_cycle){.began = FM_NEVER};
    enter(ring, FLNET_MEMBER, now, FM_NEVER);
}

static void finish_gathering(struct flnet_ring *ring, fm_time now)
{
    if (ring->members.count == 0) {
        flnet_join_restart(ring, FLNET_ALONE, now);
        return;
    }
    become_member(ring, now);
    unsigned lowest = flnet_member_above(&ring->members, 0);
    flnet_token_track(ring, 0, lowest, now);
    if (lowest == ring->setup.node) {
        flnet_token_take(ring, now);
    }
}

/*
 * Version 2's MODE is unconfirmed, and may be Version 1's. Most frames of such a ring then look
 * like Version 1, and may already have kept us out, but the last piece of each turn shows
 * otherwise.
 */
void flnet_join_note_framing(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now)
{
    if (frame->header.status.mode != FLNET_MODE_VERSION_1 || ring->setup.version == 1 ||
        ring->mode_misleads || !flnet_ends_data_before_token(frame)) {
        return;
    }
    ring->mode_misleads = true;
    if (ring->phase == FLNET_KEPT_OUT && ring->failure == FLNET_OTHER_VERSION) {
        flnet_join_restart(ring, FLNET_NO_FAILURE, now);
    }
}

void flnet_join_on_trigger(struct flnet_ring *ring, fm_time now)
{
    bool searching = ring->phase == FLNET_LISTENING || ring->phase == FLNET_TRIGGERING;
    bool joining = ring->phase >= FLNET_WATCHING && ring->phase <= FLNET_AWAITING;
    /* While the token is going round, a trigger comes from a node that cannot hear it. */
    if (searching || (joining && now - ring->token.since > LONGEST_WATCHDOG)) {
        gather(ring, now);
    }
}

void flnet_join_on_token(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                         fm_time now)
{
    bool for_us = frame->destination == ring->setup.node;
    /* The lowest node's gathering may end a little before ours. */
    bool gathered = ring->phase == FLNET_GATHERING && ring->request_at == FM_NEVER &&
                    (for_us || flnet_is_member(&ring->members, frame->source));

    if (gathered || (ring->phase == FLNET_AWAITING && for_us)) {
        flnet_note_member(ring, frame, ip, now);
        become_member(ring, now);
    } else if (ring->phase <= FLNET_GATHERING) {
        start_over(ring, FLNET_WATCHING, now, ROTATION_LIMIT);
    }
}

/*
 * A running ring's tokens give its MODE. While a ring is forming, other nodes of this library may
 * still be sending the same default as we are, so only a value that differs from that is taken.
 */
void flnet_join_follow_mode(struct flnet_ring *ring, const struct flnet_frame *frame)
{
    uint16_t mode = frame->header.status.mode;
    bool running = ring->phase == FLNET_WATCHING && frame->kind == FLNET_TOKEN;
    bool forming = ring->phase == FLNET_GATHERING && mode != ring->setup.mode &&
                   (frame->kind == FLNET_TRIGGER || frame->kind == FLNET_PARTICIPATION);
    if (ring->setup.follow_mode && (running || forming)) {
        ring->status.mode = mode;
    }
}

void flnet_join_on_rotation(struct flnet_ring *ring, fm_time now)
{
    bool enough = ++ring->rotations >= FLNET_ROTATIONS;
    if (ring->phase == FLNET_MEMBER && enough) {
        flnet_join_restart(ring, FLNET_SKIPPED, now);
    } else if (ring->phase == FLNET_WATCHING && enough) {
        enter(ring, FLNET_REQUESTING, now, ring->setup.node * SLOT);
    } else if (ring->phase == FLNET_AWAITING && ring->rotations > FLNET_ROTATIONS &&
               now - ring->phase_began >= REQUEST_GRACE) {
        flnet_join_restart(ring, FLNET_IGNORED, now);
    } else if (ring->phase == FLNET_WATCHING || ring->phase == FLNET_AWAITING) {
        /* A ring of many slow nodes needs longer than the limit to go round three times. */
        ring->phase_ends = now + ROTATION_LIMIT;
    }
}

static void end_phase(struct flnet_ring *ring, fm_time now)
{
    switch (ring->phase) {
    case FLNET_LISTENING:
        enter(ring, FLNET_TRIGGERING, now, ring->setup.node % TRIGGER_SLOTS * SLOT);
        break;
    case FLNET_TRIGGERING:
        announce(ring, FLNET_CODE_TRIGGER);
        gather(ring, now);
        break;
    case FLNET_GATHERING:
        finish_gathering(ring, now);
        break;
    case FLNET_REQUESTING:
        announce(ring, FLNET_CODE_PARTICIPATION);
        enter(ring, FLNET_AWAITING, now, ROTATION_LIMIT);
        break;
    case FLNET_MONITORING:
        ring->failure = FLNET_ALONE;
        start_over(ring, FLNET_MONITORING, now, FM_NEVER);
        break;
    default:
        flnet_join_restart(ring, ring->failure, now);
        break;
    }
}

void flnet_join_run(struct flnet_ring *ring, fm_time now)
{
    if (now >= ring->request_at) {
        announce(ring, FLNET_CODE_PARTICIPATION);
        ring->request_at = FM_NEVER;
    }
    while (now >= ring->phase_ends) {
        end_phase(ring, now);
    }
}
