/* What we send while we hold the token: at most one message, the cyclic data, then the token. */
#include "flnet/ring/ring.h"

#define BUSY_RETRY FM_US(200)
#define EXTRA_HOLD_INTERVAL FM_MS(200)

enum {
    CROWDED_PERCENT = 90,
    TURNS_HELD_BACK_MAX = 8,
};

static fm_time watchdog(const struct flnet_ring *ring)
{
    return FM_MS(ring->setup.watchdog_ms);
}

/*
 * In a larger ring, extra tokens make many come out of order, where lost frames make only a few. In
 * a ring of two, the sign is a token that returns sooner than the other node's frame gap allows;
 * with no gap there is no sign at all.
 */
static bool suspects_duplicate_token(const struct flnet_ring *ring, fm_time now)
{
    const struct flnet_token_position *token = &ring->token;
    if (ring->members.count > 2) {
        return token->out_of_order >= 2 && 3 * token->out_of_order >= token->tokens;
    }
    unsigned other = flnet_successor(&ring->members, ring->setup.node);
    return flnet_ring_gap(ring) == 0 ||
           2 * (now - ring->turn.passed) < ring->members.at[other].gap * FLNET_GAP_UNIT;
}

/*
 * A duplicate token is dropped only when its holder hears the other one, and in a fast ring nobody
 * holds a token for long enough. So while we suspect a duplicate, we now and then hold ours until
 * the other has had time to come round. The highest node holds it half as long; otherwise two nodes
 * that both did this could stay in step and never meet.
 */
static fm_time extra_hold_time(struct flnet_ring *ring, fm_time now)
{
    if (now < ring->turn.next_extra_hold || !suspects_duplicate_token(ring, now)) {
        return 0;
    }
    ring->turn.next_extra_hold = now + EXTRA_HOLD_INTERVAL;
    fm_time extra_hold = time_min(2 * ring->cycle.last, watchdog(ring) / 8);
    return flnet_member_above(&ring->members, ring->setup.node) != 0 ? extra_hold : extra_hold / 2;
}

void flnet_turn_begin(struct flnet_ring *ring, fm_time now)
{
    struct flnet_turn *turn = &ring->turn;
    flnet_discard_pieces(ring);
    turn->step = FLNET_STEP_BEGIN;
    turn->received = now;
    turn->extra_hold = extra_hold_time(ring, now);
    turn->due = now + flnet_ring_gap(ring) + turn->extra_hold;
    if (ring->token.tokens >= ring->members.count) {
        ring->token.tokens = 0;
        ring->token.out_of_order = 0;
    }
}

void flnet_turn_absorb_token(struct flnet_ring *ring, fm_time now)
{
    struct flnet_turn *turn = &ring->turn;
    turn->next_extra_hold = now;
    if (turn->step == FLNET_STEP_BEGIN && turn->extra_hold > 0) {
        turn->due = time_min(now + turn->extra_hold, turn->received + watchdog(ring) / 2);
    }
}

/*
 * Messages must not stretch a rotation beyond the allowed refresh cycle; the thresholds are
 * unconfirmed. Other nodes' messages could keep it there for ever, so ours waits only so long.
 */
static bool may_send_message(struct flnet_ring *ring)
{
    struct flnet_cycle *cycle = &ring->cycle;
    fm_time allowed = FM_MS(ring->status.allowed_cycle_ms);
    bool room = cycle->last * 100 < allowed * CROWDED_PERCENT ||
                (cycle->last < allowed && !cycle->we_sent_message);
    cycle->we_sent_message = false;
    if (room || cycle->turns_held_back >= TURNS_HELD_BACK_MAX) {
        cycle->turns_held_back = 0;
        return true;
    }
    cycle->turns_held_back++;
    return false;
}

/* False means that the port is busy, and the step will be tried again. */
static bool transmit(struct flnet_ring *ring, const struct flnet_header *header, uint32_t ip,
                     const uint8_t *bytes, fm_time now)
{
    bool taken = flnet_transmit(ring, header, ip, bytes) != SEND_BUSY;
    ring->turn.due = now + (taken ? flnet_ring_gap(ring) : BUSY_RETRY);
    return taken;
}

static void begin(struct flnet_ring *ring, fm_time now)
{
    struct flnet_turn *turn = &ring->turn;
    ring->status.upper = ring->host->outputs(ring, ring->buffers.own_data, now);
    turn->piece = 1;
    turn->ack_count = flnet_delivery_acks(&ring->delivery, turn->acks);
    turn->room_for_message = may_send_message(ring);
    turn->step = FLNET_STEP_MESSAGE;
}

static void send_message(struct flnet_ring *ring, fm_time now)
{
    const struct flnet_message *message =
        flnet_delivery_next(ring, ring->turn.room_for_message, now);
    if (message != NULL) {
        uint8_t bytes[FLNET_FRAME_MAX];
        struct flnet_header header = flnet_own_header(ring, message->code, message->node);
        header.sequence = ring->delivery.peers[message->node].last_sent;
        header.result = message->result;
        header.block_address = message->block_address;
        header.block_size = message->block_size;
        flnet_encode(&header, message->body, message->length, bytes);

        /* That a 1:1 message is a unicast is unconfirmed. */
        bool to_all = message->node == FM_FLNET_ALL_NODES;
        if (!transmit(ring, &header, to_all ? PEER_ALL : ring->members.at[message->node].ip, bytes,
                      now)) {
            return;
        }
        ring->cycle.carried_message = true;
        ring->cycle.we_sent_message = true;
        flnet_delivery_sent(ring, message->node, now);
    }
    ring->turn.step = FLNET_STEP_CYCLIC;
}

static void end_turn(struct flnet_ring *ring, unsigned successor, fm_time now)
{
    ring->log.count[FLNET_LOG_TOKENS_SENT]++;
    ring->turn.step = FLNET_STEP_NONE;
    ring->turn.passed = now;
    flnet_discard_pieces(ring); /* what came during our turn was late, and the next turn is new */
    flnet_token_track(ring, ring->setup.node, successor, now);
    ring->host->event(ring, FLNET_EVENT_PASSED, ring->setup.node, now);
    if (ring->move_by != FM_NEVER &&
        (flnet_delivery_is_idle(&ring->delivery) || now >= ring->move_by)) {
        flnet_join_restart(ring, FLNET_MOVED, now);
    }
}

/* Receivers discard an unfinished transfer when a new first piece comes. */
static void restart_if_withdrawn(struct flnet_ring *ring, fm_time now)
{
    const struct flnet_host *host = ring->host;
    if ((ring->status.upper & FM_FLNET_UPPER_RUNNING) && host->outputs_live != NULL &&
        !host->outputs_live(ring)) {
        ring->status.upper = host->outputs(ring, ring->buffers.own_data, now);
        ring->turn.piece = 1;
    }
}

static struct frame encode_token(const struct flnet_ring *ring, unsigned successor,
                                 uint8_t bytes[FLNET_HEADER_SIZE], struct flnet_header *header)
{
    *header = flnet_own_header(ring, FLNET_CODE_TOKEN, successor);
    flnet_encode(header, NULL, 0, bytes);
    return flnet_datagram(header, PEER_ALL, bytes);
}

/*
 * In Version 2 the token follows the last piece at once, so both go in one system call; that it
 * needs no gap is unconfirmed. Returns how many of the two have left.
 */
static size_t send_with_token(struct flnet_ring *ring, struct frame piece, unsigned successor)
{
    uint8_t bytes[FLNET_HEADER_SIZE];
    struct flnet_header header;
    const struct frame both[] = {piece, encode_token(ring, successor, bytes, &header)};
    size_t sent = node_send_many(ring->node, both, COUNT_OF(both));
    ring->log.count[FLNET_LOG_SENDS] += (uint32_t)sent;
    return sent;
}

/* In Version 1 the last piece is the token. */
static void send_piece(struct flnet_ring *ring, fm_time now)
{
    struct flnet_turn *turn = &ring->turn;
    restart_if_withdrawn(ring, now);
    unsigned successor = flnet_successor(&ring->members, ring->setup.node);
    bool last = turn->piece == flnet_piece_count(flnet_data_size(ring->status.ranges));
    bool is_token = last && ring->setup.version == 1;

    uint8_t bytes[FLNET_FRAME_MAX];
    struct flnet_header header =
        flnet_own_header(ring, is_token ? FLNET_CODE_TOKEN : FLNET_CODE_CYCLIC, successor);
    header.piece = turn->piece;
    flnet_encode_piece(&header, ring->buffers.own_data, turn->acks, turn->ack_count, bytes);
    size_t sent = last && !is_token
                      ? send_with_token(ring, flnet_datagram(&header, PEER_ALL, bytes), successor)
                      : 0;
    if (sent == 0 && !transmit(ring, &header, PEER_ALL, bytes, now)) {
        return;
    }
    ring->log.count[FLNET_LOG_CYCLIC_SENT] += !is_token;
    turn->piece++;
    if (is_token || sent > 1) {
        end_turn(ring, successor, now);
    } else if (last) {
        turn->step = FLNET_STEP_TOKEN;
        turn->due = now;
    }
}

static void send_token(struct flnet_ring *ring, fm_time now)
{
    unsigned successor = flnet_successor(&ring->members, ring->setup.node);
    uint8_t bytes[FLNET_HEADER_SIZE];
    struct flnet_header header;
    (void)encode_token(ring, successor, bytes, &header);
    if (transmit(ring, &header, PEER_ALL, bytes, now)) {
        end_turn(ring, successor, now);
    }
}

/* By now our successor has reissued the token, so ours would be a second one. */
static void give_up_turn(struct flnet_ring *ring, fm_time now)
{
    ring->log.count[FLNET_LOG_HOLDING_TIMEOUTS]++;
    ring->log.count[FLNET_LOG_TOKENS_DROPPED]++;
    ring->turn.step = FLNET_STEP_NONE;
    ring->host->event(ring, FLNET_EVENT_HELD_TOO_LONG, ring->setup.node, now);
}

void flnet_turn_run(struct flnet_ring *ring, fm_time now)
{
    struct flnet_turn *turn = &ring->turn;
    while (turn->step != FLNET_STEP_NONE && now >= turn->due) {
        if (now - turn->received >= watchdog(ring)) {
            give_up_turn(ring, now);
        } else if (turn->step == FLNET_STEP_BEGIN) {
            begin(ring, now);
        } else if (turn->step == FLNET_STEP_MESSAGE) {
            send_message(ring, now);
        } else if (turn->step == FLNET_STEP_CYCLIC) {
            send_piece(ring, now);
        } else {
            send_token(ring, now);
        }
    }
}
