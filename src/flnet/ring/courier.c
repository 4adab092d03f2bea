#include "flnet/ring/courier.h"

#include <string.h>

#include "flnet/ring/ring.h"

static uint32_t advance(uint32_t *sequence)
{
    *sequence = *sequence == UINT32_MAX ? 1 : *sequence + 1;
    return *sequence;
}

static bool history_has(const struct flnet_history *history, uint32_t sequence)
{
    for (size_t i = 0; i < history->count; i++) {
        if (history->sequences[i] == sequence) {
            return true;
        }
    }
    return false;
}

static void history_add(struct flnet_history *history, uint32_t sequence)
{
    memmove(history->sequences + 1, history->sequences, (FLNET_HISTORY - 1) * sizeof sequence);
    history->sequences[0] = sequence;
    history->count = (uint8_t)size_min(history->count + 1U, FLNET_HISTORY);
}

size_t flnet_courier_room(const struct flnet_courier *courier)
{
    return FLNET_OUTBOX_SIZE - courier->outbox_count;
}

struct flnet_message *flnet_courier_post(struct flnet_courier *courier, unsigned node,
                                         uint16_t code)
{
    if (flnet_courier_room(courier) == 0) {
        return NULL;
    }
    struct flnet_message *message =
        &courier->outbox[(courier->outbox_first + courier->outbox_count++) % FLNET_OUTBOX_SIZE];
    memset(message, 0, offsetof(struct flnet_message, body));
    message->node = node;
    message->code = code;
    return message;
}

/* Returns false if the sender had another sequence version on record. */
static bool adopt_version(struct flnet_correspondent *peer, uint32_t version)
{
    bool expected = !peer->version_binds || peer->version == version;
    if (peer->version != version) {
        peer->to_us.count = 0;
        peer->to_all.count = 0;
    }
    peer->version = version;
    peer->version_binds = true;
    return expected;
}

static enum flnet_ack_status accept(struct flnet_ring *ring, const struct flnet_frame *frame,
                                    fm_time now)
{
    struct flnet_correspondent *peer = &ring->courier.peers[frame->source];
    bool to_all = frame->destination == FM_FLNET_ALL_NODES;
    struct flnet_history *history = to_all ? &peer->to_all : &peer->to_us;

    if (!adopt_version(peer, frame->header.sequence_version) && !to_all) {
        ring->log.count[FLNET_LOG_VERSION_ERRORS]++;
        ring->host->dropped(ring, FM_DROP_SEQUENCE);
        return FLNET_ACK_VERSION_ERROR;
    }
    if (history_has(history, frame->header.sequence)) {
        ring->log.count[FLNET_LOG_REPEATS]++;
        ring->host->dropped(ring, FM_DROP_DUPLICATE);
        return FLNET_ACK_DELIVERED;
    }
    enum flnet_ack_status status = ring->host->deliver(ring, frame, now);
    if (status == FLNET_ACK_DELIVERED) {
        history_add(history, frame->header.sequence);
    } else {
        ring->log.count[FLNET_LOG_MESSAGE_ERRORS]++;
        ring->host->dropped(ring, status == FLNET_ACK_FORMAT_ERROR ? FM_DROP_MALFORMED
                                                                   : FM_DROP_RX_OVERFLOW);
    }
    return status;
}

void flnet_courier_receive(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now)
{
    struct flnet_courier *courier = &ring->courier;
    enum flnet_ack_status status = accept(ring, frame, now);
    if (frame->destination == FM_FLNET_ALL_NODES) {
        ring->log.count[FLNET_LOG_BROADCASTS_RECEIVED]++;
        return;
    }
    ring->log.count[FLNET_LOG_MESSAGES_RECEIVED]++;

    struct flnet_ack *owed = &courier->peers[frame->source].owed;
    if (owed->status == FLNET_ACK_NONE) {
        courier->creditors[courier->creditor_count++] = (uint8_t)frame->source;
    }
    *owed = (struct flnet_ack){
        .code = frame->header.code,
        .status = (uint8_t)status,
        .node = (uint8_t)frame->source,
        .sequence_version = frame->header.sequence_version,
        .sequence = frame->header.sequence,
    };
}

size_t flnet_courier_acks(struct flnet_courier *courier, struct flnet_ack acks[FLNET_ACKS_MAX])
{
    size_t count = size_min(courier->creditor_count, FLNET_ACKS_MAX);
    for (size_t i = 0; i < count; i++) {
        struct flnet_ack *owed = &courier->peers[courier->creditors[i]].owed;
        acks[i] = *owed;
        owed->status = FLNET_ACK_NONE;
    }
    courier->creditor_count -= count;
    memmove(courier->creditors, courier->creditors + count, courier->creditor_count);
    return count;
}

static void finish(struct flnet_ring *ring, enum flnet_ack_status status)
{
    ring->courier.busy = false;
    if (ring->courier.from_host) {
        ring->host->message_done(ring, status);
    }
}

static void take_ack(struct flnet_ring *ring, unsigned source, const struct flnet_ack *ack)
{
    struct flnet_courier *courier = &ring->courier;
    if (!courier->busy || source != courier->current.node ||
        ack->sequence_version != courier->version || ack->sequence != courier->sequence) {
        ring->log.count[FLNET_LOG_ACK_ERRORS]++;
    } else if (ack->status == FLNET_ACK_DELIVERED || ack->status == FLNET_ACK_FORMAT_ERROR) {
        finish(ring, ack->status);
    } else {
        courier->refusal = ack->status;
        if (ack->status == FLNET_ACK_VERSION_ERROR) {
            courier->resend_at = 0; /* the receiver has now noted our version */
        }
    }
}

void flnet_courier_take_acks(struct flnet_ring *ring, const struct flnet_frame *frame)
{
    for (size_t i = 0; i < frame->ack_count; i++) {
        struct flnet_ack ack = flnet_decode_ack(frame, i);
        if (ack.node == ring->setup.node) {
            take_ack(ring, frame->source, &ack);
        }
    }
}

static bool take_from_outbox(struct flnet_ring *ring)
{
    struct flnet_courier *courier = &ring->courier;
    while (courier->outbox_count > 0) {
        const struct flnet_message *message = &courier->outbox[courier->outbox_first];
        courier->outbox_first = (courier->outbox_first + 1) % FLNET_OUTBOX_SIZE;
        courier->outbox_count--;
        if (flnet_is_member(&ring->members, message->node)) {
            memcpy(&courier->current, message,
                   offsetof(struct flnet_message, body) + message->length);
            courier->from_host = false;
            return true;
        }
    }
    return false;
}

static bool take_from_host(struct flnet_ring *ring, fm_time now)
{
    const struct flnet_host *host = ring->host;
    if (host->next_message == NULL || !host->next_message(ring, &ring->courier.current, now)) {
        return false;
    }
    ring->courier.from_host = true;
    return true;
}

/* Answers and the host's own messages take turns, so that neither can starve the other. */
static void begin_next(struct flnet_ring *ring, fm_time now)
{
    struct flnet_courier *courier = &ring->courier;
    courier->busy = courier->from_host ? take_from_outbox(ring) || take_from_host(ring, now)
                                       : take_from_host(ring, now) || take_from_outbox(ring);
    if (!courier->busy) {
        return;
    }
    unsigned node = courier->current.node;
    courier->sequence = advance(node == FM_FLNET_ALL_NODES ? &courier->last_broadcast
                                                           : &courier->peers[node].last_sent);
    courier->sends = 0;
    courier->resend_at = 0;
    courier->refusal = FLNET_ACK_NONE;
}

const struct flnet_message *flnet_courier_next(struct flnet_ring *ring, fm_time now)
{
    struct flnet_courier *courier = &ring->courier;
    if (courier->busy && courier->sends > 0 &&
        !flnet_is_member(&ring->members, courier->current.node)) {
        finish(ring, FLNET_ACK_NONE);
    }
    if (courier->busy && courier->sends > FLNET_RESENDS && now >= courier->resend_at) {
        ring->log.count[FLNET_LOG_RESENDS_EXHAUSTED]++;
        finish(ring, courier->refusal);
    }
    if (!courier->busy) {
        begin_next(ring, now);
    }
    return courier->busy && now >= courier->resend_at ? &courier->current : NULL;
}

void flnet_courier_sent(struct flnet_ring *ring, fm_time now)
{
    struct flnet_courier *courier = &ring->courier;
    if (courier->current.node == FM_FLNET_ALL_NODES) {
        ring->log.count[FLNET_LOG_BROADCASTS_SENT]++;
        finish(ring, FLNET_ACK_DELIVERED);
        return;
    }
    ring->log.count[courier->sends == 0 ? FLNET_LOG_MESSAGES_SENT : FLNET_LOG_RESENDS]++;
    courier->sends++;
    courier->resend_at = now + FLNET_ACK_WAIT;
    courier->refusal = FLNET_ACK_NONE;
}

bool flnet_courier_is_idle(const struct flnet_courier *courier)
{
    return !courier->busy && courier->outbox_count == 0 && courier->creditor_count == 0;
}

void flnet_courier_greet(struct flnet_courier *courier, unsigned node)
{
    struct flnet_correspondent *peer = &courier->peers[node];
    flnet_courier_part(courier, node);
    if (peer->to_us.count != 0 || peer->to_all.count != 0) {
        peer->to_us.count = 0;
        peer->to_all.count = 0;
    }
}

/* Neither this nor the greeting writes to an unused record, which so takes no resident memory. */
void flnet_courier_part(struct flnet_courier *courier, unsigned node)
{
    if (courier->peers[node].version_binds) {
        courier->peers[node].version_binds = false;
    }
}

void flnet_courier_abandon(struct flnet_ring *ring)
{
    struct flnet_courier *courier = &ring->courier;
    if (courier->busy) {
        finish(ring, FLNET_ACK_NONE);
    }
    for (size_t i = 0; i < courier->creditor_count; i++) {
        courier->peers[courier->creditors[i]].owed.status = FLNET_ACK_NONE;
    }
    courier->creditor_count = 0;
    courier->outbox_count = 0;
}
