/* Following the token: rotations, nodes that fall silent, and tokens that are lost or doubled. */
#include "flnet/ring/ring.h"

enum {
    ALLOWED_CYCLE_PERCENT = 120,
    DISPLACED_MEMORY = 3, /* tokens for which a displaced holder is remembered */
};

static void drop_silent_members(struct flnet_ring *ring, fm_time now)
{
    for (unsigned node = 0; (node = flnet_member_above(&ring->members, node)) != 0;) {
        struct flnet_member *member = &ring->members.at[node];
        bool present = member->heard || member->excused || node == ring->setup.node;
        member->missed = present ? 0 : (uint8_t)(member->missed + 1);
        member->heard = false;
        member->excused = false;
        if (member->missed >= FLNET_ROTATIONS) {
            ring->log.count[FLNET_LOG_PEER_DEPARTURES]++;
            flnet_drop_member(ring, node, true, now);
        }
    }
}

/* By the token's arrival: how long this host took to read it says nothing about the ring. */
static void time_rotation(struct flnet_ring *ring, fm_time now)
{
    struct flnet_cycle *cycle = &ring->cycle;
    fm_time arrival = node_arrival(ring->node);
    if (cycle->began != FM_NEVER) {
        cycle->last = time_max(arrival - cycle->began, 0);
        cycle->min = cycle->max == 0 ? cycle->last : time_min(cycle->min, cycle->last);
        cycle->max = time_max(cycle->max, cycle->last);
        ring->host->event(ring, FLNET_EVENT_ROTATION, ring->setup.node, now);
    }
    cycle->began = arrival;
}

/*
 * The allowed refresh cycle (RCT) is 120% of the latest rotation that carried no message. It stays
 * 0 until the rotation that begins with our third token has been timed.
 */
static void update_allowed_cycle(struct flnet_ring *ring)
{
    struct flnet_cycle *cycle = &ring->cycle;
    if (cycle->turns < FLNET_ROTATIONS) {
        cycle->turns++;
    } else if (!cycle->carried_message) {
        fm_time allowed = cycle->last * ALLOWED_CYCLE_PERCENT / 100;
        fm_time whole_ms = time_max((allowed + FM_MS(1) - 1) / FM_MS(1), 1);
        ring->status.allowed_cycle_ms = (uint16_t)time_min(whole_ms, UINT16_MAX);
    }
    cycle->carried_message = false;
}

void flnet_token_take(struct flnet_ring *ring, fm_time now)
{
    ring->rotations = 0;
    drop_silent_members(ring, now);
    if (ring->members.count == 1) {
        flnet_join_restart(ring, FLNET_ALONE, now);
        return;
    }
    time_rotation(ring, now);
    update_allowed_cycle(ring);
    flnet_turn_begin(ring, now);
}

void flnet_token_track(struct flnet_ring *ring, unsigned sender, unsigned holder, fm_time now)
{
    struct flnet_token_position *token = &ring->token;
    if (sender != token->holder) {
        token->displaced = token->holder;
        token->tokens_since_displaced = 0;
    } else if (++token->tokens_since_displaced > DISPLACED_MEMORY) {
        token->displaced = 0;
    }
    token->sender = sender;
    token->holder = holder;
    token->since = now;
}

/* Hearing from a node a second time shows that the token has been round without coming to us. */
static void note_sender(struct flnet_ring *ring, unsigned sender, bool in_order, fm_time now)
{
    struct flnet_member *member = &ring->members.at[sender];
    bool round = member->heard && in_order;
    if (round) {
        drop_silent_members(ring, now);
    }
    member->heard = true;
    if (round && ring->phase == FLNET_MONITORING) {
        time_rotation(ring, now);
    } else if (round) {
        flnet_join_on_rotation(ring, now);
    }
}

/* Of two tokens, the one with the lower destination survives. */
static void meet_second_token(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now)
{
    ring->log.count[FLNET_LOG_DUPLICATE_TOKENS]++;
    ring->members.at[frame->source].heard = true;
    if (frame->destination < ring->setup.node) {
        ring->log.count[FLNET_LOG_TOKENS_DROPPED]++;
        ring->turn.step = FLNET_STEP_NONE;
        flnet_token_track(ring, frame->source, frame->destination, now);
    } else if (frame->destination == ring->setup.node) {
        ring->log.count[FLNET_LOG_TOKENS_DROPPED]++;
        flnet_turn_absorb_token(ring, now);
    }
}

/*
 * Nodes that pass the token at once are never caught holding one, so two tokens must also be told
 * from the order of frames. A token from a node that should not have it may only mean that we
 * missed a frame; but if the holder that it displaced then passes a token too, there are two.
 *
 * For example, we hear 1>2 and then 5>6. Node 2 is displaced, as the tokens from 2 to 5 may have
 * been lost. If 2>3 follows, it held a token all along. The lower destination, 3, survives.
 */
static bool is_losing_duplicate(struct flnet_ring *ring, const struct flnet_frame *frame)
{
    if (frame->source != ring->token.displaced) {
        return false;
    }
    ring->log.count[FLNET_LOG_DUPLICATE_TOKENS]++;
    if (frame->destination <= ring->token.holder) {
        return false;
    }
    ring->log.count[FLNET_LOG_TOKENS_DROPPED] += frame->destination == ring->setup.node;
    ring->members.at[frame->source].heard = true;
    return true;
}

void flnet_token_heard(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now)
{
    struct flnet_token_position *token = &ring->token;
    ring->log.count[FLNET_LOG_TOKENS_RECEIVED]++;
    token->version = token->data_ended == frame->source ? 2 : flnet_version_of(frame);
    token->data_ended = 0;
    if (ring->turn.step != FLNET_STEP_NONE) {
        meet_second_token(ring, frame, now);
        return;
    }

    /* A reissue comes a whole watchdog after the last token; half of one allows for jitter. */
    bool in_order = frame->source == token->holder ||
                    2 * (now - token->since) >= flnet_watchdog_of(&ring->members, token->holder);
    token->tokens++;
    token->out_of_order += !in_order;
    if (!in_order && frame->source == token->sender && frame->destination == token->holder) {
        ring->host->dropped(ring, FM_DROP_DUPLICATE);
        token->displaced = token->holder;
        token->tokens_since_displaced = 0;
        return;
    }
    if (!in_order && is_losing_duplicate(ring, frame)) {
        return;
    }
    flnet_token_track(ring, frame->source, frame->destination, now);
    if (ring->phase == FLNET_MEMBER && frame->destination == ring->setup.node) {
        ring->members.at[frame->source].heard = true;
        flnet_token_take(ring, now);
    } else {
        note_sender(ring, frame->source, in_order, now);
    }
}

/*
 * We wait for the watchdogs of the holder and of every node between it and us. The sum is worked
 * out only once the first has run out, so a healthy ring costs the same whatever its size.
 */
fm_time flnet_token_deadline(const struct flnet_ring *ring, fm_time now)
{
    const struct flnet_members *members = &ring->members;
    unsigned node = ring->token.holder;
    fm_time deadline = ring->token.since + flnet_watchdog_of(members, node);
    if (now >= deadline) {
        while ((node = flnet_successor(members, node)) != ring->setup.node) {
            deadline += flnet_watchdog_of(members, node);
        }
    }
    return deadline;
}

void flnet_token_reissue(struct flnet_ring *ring, fm_time now)
{
    ring->log.count[FLNET_LOG_WATCHDOG_TIMEOUTS]++;
    ring->log.count[FLNET_LOG_TOKENS_REISSUED]++;
    flnet_token_track(ring, ring->token.holder, ring->setup.node, now);
    flnet_token_take(ring, now);
}
