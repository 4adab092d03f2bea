#include "flnet/ring/ring.h"

#include <string.h>

#include "util/random.h"

#define MOVE_GRACE FM_SECONDS(1)

void flnet_ring_init(struct flnet_ring *ring, const struct flnet_host *host, struct node *node,
                     const struct flnet_setup *setup)
{
    ring->host = host;
    ring->node = node;
    ring->setup = *setup;
    ring->status.mode = setup->mode;
    ring->status.watchdog_ms = setup->watchdog_ms;
    ring->status.gap = setup->gap;
    ring->phase_ends = FM_NEVER;
    ring->request_at = FM_NEVER;
    ring->wake_at = FM_NEVER;
    ring->move_by = FM_NEVER;
    ring->log.since = FM_NEVER;
    ring->members.statuses = setup->statuses;
    ring->assembly.data = ring->buffers.assembled;
    flnet_delivery_init(&ring->delivery, ring->buffers.peers, &ring->buffers.delivery,
                        1 + (uint32_t)random_below(&ring->setup.seed, UINT32_MAX));
}

fm_time flnet_ring_gap(const struct flnet_ring *ring)
{
    uint8_t own = ring->setup.listen_only ? 0 : ring->setup.gap;
    return FLNET_GAP_UNIT * (own > ring->members.largest_gap ? own : ring->members.largest_gap);
}

void flnet_ring_move(struct flnet_ring *ring, const fm_flnet_range ranges[FLNET_AREAS], fm_time now)
{
    memcpy(ring->moved, ranges, sizeof ring->moved);
    ring->move_by = now + MOVE_GRACE;
}

struct flnet_header flnet_own_header(const struct flnet_ring *ring, uint16_t code,
                                     unsigned destination)
{
    struct flnet_header header = flnet_header_for(code, ring->setup.node, destination);
    header.sequence_version = ring->delivery.version;
    header.status = ring->status;
    return header;
}

struct frame flnet_datagram(const struct flnet_header *header, uint32_t ip, const uint8_t *bytes)
{
    return (struct frame){
        .id = flnet_port_of(flnet_kind_of(header->code)),
        .peer = ip,
        .data = bytes,
        .length = header->length,
    };
}

enum send_result flnet_transmit(struct flnet_ring *ring, const struct flnet_header *header,
                                uint32_t ip, const uint8_t *bytes)
{
    struct frame datagram = flnet_datagram(header, ip, bytes);
    enum send_result result = node_send(ring->node, &datagram);
    ring->log.count[result == SEND_OK ? FLNET_LOG_SENDS : FLNET_LOG_SEND_ERRORS]++;
    return result;
}

void flnet_note_member(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                       fm_time now)
{
    ring->members.at[frame->source].ip = ip;
    if (flnet_members_update(&ring->members, frame->source, &frame->header.status)) {
        flnet_join_check_overlap(ring, frame, now);
        ring->host->event(ring, FLNET_EVENT_MEMBER, frame->source, now);
    }
}

void flnet_drop_member(struct flnet_ring *ring, unsigned node, bool lost, fm_time now)
{
    ring->members.at[node].lost = lost;
    flnet_members_remove(&ring->members, node);
    flnet_delivery_on_leave(&ring->delivery, node);
    if (node != ring->setup.node) {
        ring->host->event(ring, FLNET_EVENT_LEFT, node, now);
    }
}

static void count_cyclic_error(struct flnet_ring *ring, fm_drop reason)
{
    ring->log.count[FLNET_LOG_CYCLIC_ERRORS]++;
    ring->host->dropped(ring, reason);
}

void flnet_discard_pieces(struct flnet_ring *ring)
{
    if (flnet_assembly_discard(&ring->assembly)) {
        count_cyclic_error(ring, FM_DROP_SEQUENCE);
    }
}

/*
 * A turn cannot outlast its sender's watchdog, and the ring cannot go on without a member until
 * that member's has run out. So a longer pause between pieces may hide a change of turn.
 */
static fm_time longest_pause_of(const struct flnet_ring *ring, unsigned sender)
{
    fm_time theirs = flnet_watchdog_of(&ring->members, sender);
    return ring->phase == FLNET_MEMBER ? time_min(theirs, FM_MS(ring->setup.watchdog_ms)) : theirs;
}

static void receive_piece(struct flnet_ring *ring, const struct flnet_frame *frame)
{
    fm_time arrival = node_arrival(ring->node);
    ring->log.count[FLNET_LOG_CYCLIC_RECEIVED] += frame->kind == FLNET_CYCLIC;
    if (ring->phase == FLNET_MEMBER) {
        flnet_delivery_take_acks(ring, frame);
    }
    if (frame->header.piece == 1) {
        flnet_discard_pieces(ring);
    }
    if (frame->header.pieces == 1) {
        ring->host->inputs(ring, frame, frame->data, arrival);
        return;
    }
    switch (
        flnet_assemble(&ring->assembly, frame, arrival, longest_pause_of(ring, frame->source))) {
    case FLNET_PIECE_KEPT:
        break;
    case FLNET_PIECE_COMPLETES:
        ring->host->inputs(ring, frame, ring->assembly.data, ring->assembly.began);
        break;
    case FLNET_PIECE_REPEATS:
        ring->host->dropped(ring, FM_DROP_DUPLICATE);
        break;
    case FLNET_PIECE_STRAYS:
        count_cyclic_error(ring, FM_DROP_SEQUENCE);
        break;
    case FLNET_PIECE_CONTRADICTS:
        count_cyclic_error(ring, FM_DROP_MALFORMED);
        break;
    }
}

static bool follows_a_ring(const struct flnet_ring *ring)
{
    return ring->phase >= FLNET_WATCHING && ring->phase != FLNET_KEPT_OUT;
}

static void receive_turn(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                         fm_time now)
{
    if (frame->kind == FLNET_TOKEN) {
        flnet_join_on_token(ring, frame, ip, now);
    }
    if (!follows_a_ring(ring)) {
        return;
    }
    if (flnet_ends_data_before_token(frame)) {
        ring->token.data_ended = frame->source;
    }
    flnet_note_member(ring, frame, ip, now);
    if (frame->is_piece) {
        receive_piece(ring, frame);
    } else if (frame->lacks_data) {
        ring->log.count[FLNET_LOG_CYCLIC_RECEIVED]++;
        ring->host->inputs(ring, frame, NULL, node_arrival(ring->node));
    }
    if (frame->kind == FLNET_TOKEN) {
        flnet_discard_pieces(ring);
        flnet_token_heard(ring, frame, now);
    }
}

static void receive_request(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                            fm_time now)
{
    if (ring->phase != FLNET_GATHERING && !follows_a_ring(ring)) {
        return;
    }
    struct flnet_member *member = &ring->members.at[frame->source];
    flnet_delivery_on_join(&ring->delivery, frame->source);
    flnet_note_member(ring, frame, ip, now);
    member->missed = 0;
    member->excused = true;
}

static void receive_message(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now)
{
    ring->cycle.carried_message = true;
    if ((ring->phase == FLNET_MEMBER || ring->phase == FLNET_AWAITING) &&
        (frame->destination == ring->setup.node || frame->destination == FM_FLNET_ALL_NODES)) {
        flnet_delivery_receive(ring, frame, now);
    }
}

static bool speaks_other_version(const struct flnet_ring *ring, const struct flnet_frame *frame)
{
    uint16_t mode = frame->header.status.mode;
    bool framing_shows =
        flnet_ends_data_before_token(frame) || (frame->kind == FLNET_TOKEN && frame->length > 0);
    if (framing_shows && flnet_version_of(frame) != ring->setup.version) {
        return true;
    }
    if (mode == ring->status.mode || ring->mode_misleads || frame->kind == FLNET_MESSAGE) {
        return false;
    }
    return ring->setup.version == 1 ? (mode & FLNET_MODE_SEPARATE_TOKEN) != 0
                                    : flnet_version_of(frame) == 1;
}

/* Whether we cannot share a ring with the sender. Whichever of us is in the ring stays there. */
static bool clashes(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                    fm_time now)
{
    bool duplicate = frame->source == ring->setup.node;
    if (ring->setup.listen_only || (!duplicate && !speaks_other_version(ring, frame))) {
        return false;
    }
    ring->host->dropped(ring, FM_DROP_UNEXPECTED);
    if (duplicate && frame->header.sequence_version == ring->delivery.version) {
        return true; /* our own frame, come round a loop in the cabling */
    }
    if (ring->phase == FLNET_MEMBER) {
        ring->conflict_ip = ip;
        ring->host->event(ring, duplicate ? FLNET_EVENT_DUPLICATE_NODE : FLNET_EVENT_OTHER_VERSION,
                          frame->source, now);
    } else {
        flnet_join_keep_out(ring, duplicate ? FLNET_NUMBER_TAKEN : FLNET_OTHER_VERSION,
                            frame->source, ip, now);
    }
    return true;
}

static fm_drop reason_for(enum flnet_flaw flaw, const struct flnet_frame *frame, size_t length)
{
    if (flaw == FLNET_FLAW_FOREIGN) {
        return FM_DROP_FOREIGN;
    }
    return flaw == FLNET_FLAW_SHORT || frame->header.length > length ? FM_DROP_TRUNCATED
                                                                     : FM_DROP_MALFORMED;
}

static fm_time next_deadline(const struct flnet_ring *ring, fm_time now)
{
    if (ring->phase != FLNET_MEMBER) {
        return time_min(ring->phase_ends, ring->request_at);
    }
    return ring->turn.step != FLNET_STEP_NONE ? ring->turn.due : flnet_token_deadline(ring, now);
}

static void dispatch(struct flnet_ring *ring, const struct flnet_frame *frame, uint32_t ip,
                     fm_time now)
{
    /* Once there is a ring only its token keeps it alive, not the calls of a node left alone. */
    if (ring->phase == FLNET_MONITORING &&
        (frame->kind == FLNET_TOKEN || ring->token.holder == 0)) {
        ring->phase_ends = now + FLNET_LISTEN_TIME;
    }
    switch (frame->kind) {
    case FLNET_TOKEN:
    case FLNET_CYCLIC:
        receive_turn(ring, frame, ip, now);
        break;
    case FLNET_TRIGGER:
        flnet_join_on_trigger(ring, now);
        break;
    case FLNET_PARTICIPATION:
        /* A node that is alone sends no token, so its MODE is all that shows its version. */
        if (ring->token.version == 0 && frame->header.status.mode == FLNET_MODE_VERSION_1) {
            ring->token.version = 1;
        }
        receive_request(ring, frame, ip, now);
        break;
    case FLNET_MESSAGE:
        receive_message(ring, frame, now);
        break;
    }
}

bool flnet_ring_receive(struct flnet_ring *ring, const struct frame *datagram, fm_time now)
{
    if (ring->phase == FLNET_DOWN) {
        return false;
    }
    struct flnet_frame frame;
    enum flnet_flaw flaw = flnet_decode(datagram->data, datagram->length, &frame);
    ring->log.count[FLNET_LOG_RECEIVES]++;
    if (ring->host->observe != NULL) {
        ring->host->observe(ring, flaw, &frame, datagram->id);
    }
    if (flaw != FLNET_WELL_FORMED) {
        flnet_log_flaw(&ring->log, flaw, &frame);
        ring->host->dropped(ring, reason_for(flaw, &frame, datagram->length));
        return false;
    }
    flnet_join_note_framing(ring, &frame, now);
    if (!clashes(ring, &frame, datagram->peer, now)) {
        dispatch(ring, &frame, datagram->peer, now);
        flnet_join_follow_mode(ring, &frame);
    }
    /* Most frames only put the deadline off, and it is cheaper to wake once too early. */
    return next_deadline(ring, now) < ring->wake_at;
}

void flnet_ring_signal(struct flnet_ring *ring, enum port_signal signal, fm_time now)
{
    if (signal == PORT_UP && ring->phase == FLNET_DOWN) {
        ring->log.since = time_min(ring->log.since, now);
        flnet_join_link_up(ring, now);
    } else if (signal == PORT_DOWN) {
        flnet_join_link_down(ring, now);
    } else if (signal == PORT_RX_OVERFLOW) {
        flnet_discard_pieces(ring); /* whole turns may be missing before the next piece */
    }
}

fm_time flnet_ring_run(struct flnet_ring *ring, fm_time now)
{
    flnet_join_run(ring, now);
    if (ring->phase == FLNET_MEMBER && ring->turn.step == FLNET_STEP_NONE &&
        now >= flnet_token_deadline(ring, now)) {
        flnet_token_reissue(ring, now);
    }
    flnet_turn_run(ring, now);
    ring->wake_at = next_deadline(ring, now);
    return ring->wake_at;
}
