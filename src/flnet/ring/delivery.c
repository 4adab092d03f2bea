#include "flnet/ring/delivery.h"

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

size_t flnet_delivery_room(const struct flnet_delivery *delivery)
{
    return FLNET_OUTBOX_SIZE - delivery->outbox_count;
}

struct flnet_message *flnet_delivery_post(struct flnet_delivery *delivery, unsigned node,
                                          uint16_t code)
{
    if (flnet_delivery_room(delivery) == 0) {
        return NULL;
    }
    struct flnet_message *message =
        &delivery->outbox[(delivery->outbox_first + delivery->outbox_count++) % FLNET_OUTBOX_SIZE];
    memset(message, 0, offsetof(struct flnet_message, body));
    message->node = node;
    message->code = code;
    return message;
}

/* Returns false if the sender had another sequence version on record. */
static bool adopt_version(struct flnet_delivery_peer *peer, uint32_t version)
{
    bool expected = !peer->version_known || peer->version == version;
    if (peer->version != version) {
        peer->to_us.count = 0;
        peer->to_all.count = 0;
    }
    peer->version = version;
    peer->version_known = true;
    return expected;
}

static enum flnet_ack_status accept(struct flnet_ring *ring, const struct flnet_frame *frame,
                                    fm_time now)
{
    struct flnet_delivery_peer *peer = &ring->delivery.peers[frame->source];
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

void flnet_delivery_receive(struct flnet_ring *ring, const struct flnet_frame *frame, fm_time now)
{
    struct flnet_delivery *delivery = &ring->delivery;
    enum flnet_ack_status status = accept(ring, frame, now);
    if (frame->destination == FM_FLNET_ALL_NODES) {
        ring->log.count[FLNET_LOG_BROADCASTS_RECEIVED]++;
        return;
    }
    ring->log.count[FLNET_LOG_MESSAGES_RECEIVED]++;

    struct flnet_ack *pending_ack = &delivery->peers[frame->source].pending_ack;
    if (pending_ack->status == FLNET_ACK_NONE) {
        delivery->creditors[delivery->creditor_count++] = (uint8_t)frame->source;
    }
    *pending_ack = (struct flnet_ack){
        .code = frame->header.code,
        .status = (uint8_t)status,
        .node = (uint8_t)frame->source,
        .sequence_version = frame->header.sequence_version,
        .sequence = frame->header.sequence,
    };
}

size_t flnet_delivery_acks(struct flnet_delivery *delivery, struct flnet_ack acks[FLNET_ACKS_MAX])
{
    size_t count = size_min(delivery->creditor_count, FLNET_ACKS_MAX);
    for (size_t i = 0; i < count; i++) {
        struct flnet_ack *pending_ack = &delivery->peers[delivery->creditors[i]].pending_ack;
        acks[i] = *pending_ack;
        pending_ack->status = FLNET_ACK_NONE;
    }
    delivery->creditor_count -= count;
    memmove(delivery->creditors, delivery->creditors + count, delivery->creditor_count);
    return count;
}

static void finish(struct flnet_ring *ring, enum flnet_ack_status status)
{
    ring->delivery.busy = false;
    if (ring->delivery.from_host) {
        ring->host->message_done(ring, status);
    }
}

static void take_ack(struct flnet_ring *ring, unsigned source, const struct flnet_ack *ack)
{
    struct flnet_delivery *delivery = &ring->delivery;
    if (!delivery->busy || source != delivery->current.node ||
        ack->sequence_version != delivery->version || ack->sequence != delivery->sequence) {
        ring->log.count[FLNET_LOG_ACK_ERRORS]++;
    } else if (ack->status == FLNET_ACK_DELIVERED || ack->status == FLNET_ACK_FORMAT_ERROR) {
        finish(ring, ack->status);
    } else {
        delivery->refusal = ack->status;
        if (ack->status == FLNET_ACK_VERSION_ERROR) {
            delivery->resend_at = 0; /* the receiver has now noted our version */
        }
    }
}

void flnet_delivery_take_acks(struct flnet_ring *ring, const struct flnet_frame *frame)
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
    struct flnet_delivery *delivery = &ring->delivery;
    while (delivery->outbox_count > 0) {
        const struct flnet_message *message = &delivery->outbox[delivery->outbox_first];
        delivery->outbox_first = (delivery->outbox_first + 1) % FLNET_OUTBOX_SIZE;
        delivery->outbox_count--;
        if (flnet_is_member(&ring->members, message->node)) {
            memcpy(&delivery->current, message,
                   offsetof(struct flnet_message, body) + message->length);
            delivery->from_host = false;
            return true;
        }
    }
    return false;
}

static bool take_from_host(struct flnet_ring *ring, fm_time now)
{
    const struct flnet_host *host = ring->host;
    if (host->next_message == NULL || !host->next_message(ring, &ring->delivery.current, now)) {
        return false;
    }
    ring->delivery.from_host = true;
    return true;
}

/* Answers and the host's own messages take turns, so that neither can starve the other. */
static void begin_next(struct flnet_ring *ring, fm_time now)
{
    struct flnet_delivery *delivery = &ring->delivery;
    delivery->busy = delivery->from_host ? take_from_outbox(ring) || take_from_host(ring, now)
                                         : take_from_host(ring, now) || take_from_outbox(ring);
    if (!delivery->busy) {
        return;
    }
    unsigned node = delivery->current.node;
    delivery->sequence = advance(node == FM_FLNET_ALL_NODES ? &delivery->last_broadcast
                                                            : &delivery->peers[node].last_sent);
    delivery->sends = 0;
    delivery->resend_at = 0;
    delivery->refusal = FLNET_ACK_NONE;
}

const struct flnet_message *flnet_delivery_next(struct flnet_ring *ring, fm_time now)
{
    struct flnet_delivery *delivery = &ring->delivery;
    if (delivery->busy && delivery->sends > 0 &&
        !flnet_is_member(&ring->members, delivery->current.node)) {
        finish(ring, FLNET_ACK_NONE);
    }
    if (delivery->busy && delivery->sends > FLNET_RESENDS && now >= delivery->resend_at) {
        ring->log.count[FLNET_LOG_RESENDS_EXHAUSTED]++;
        finish(ring, delivery->refusal);
    }
    if (!delivery->busy) {
        begin_next(ring, now);
    }
    return delivery->busy && now >= delivery->resend_at ? &delivery->current : NULL;
}

void flnet_delivery_sent(struct flnet_ring *ring, fm_time now)
{
    struct flnet_delivery *delivery = &ring->delivery;
    if (delivery->current.node == FM_FLNET_ALL_NODES) {
        ring->log.count[FLNET_LOG_BROADCASTS_SENT]++;
        finish(ring, FLNET_ACK_DELIVERED);
        return;
    }
    ring->log.count[delivery->sends == 0 ? FLNET_LOG_MESSAGES_SENT : FLNET_LOG_RESENDS]++;
    delivery->sends++;
    delivery->resend_at = now + FLNET_ACK_WAIT;
    delivery->refusal = FLNET_ACK_NONE;
}

bool flnet_delivery_is_idle(const struct flnet_delivery *delivery)
{
    return !delivery->busy && delivery->outbox_count == 0 && delivery->creditor_count == 0;
}

void flnet_delivery_on_join(struct flnet_delivery *delivery, unsigned node)
{
    struct flnet_delivery_peer *peer = &delivery->peers[node];
    flnet_delivery_on_leave(delivery, node);
    if (peer->to_us.count != 0 || peer->to_all.count != 0) {
        peer->to_us.count = 0;
        peer->to_all.count = 0;
    }
}

/* Neither this nor the greeting writes to an unused record, which so takes no resident memory. */
void flnet_delivery_on_leave(struct flnet_delivery *delivery, unsigned node)
{
    if (delivery->peers[node].version_known) {
        delivery->peers[node].version_known = false;
    }
}

void flnet_delivery_abandon(struct flnet_ring *ring)
{
    struct flnet_delivery *delivery = &ring->delivery;
    if (delivery->busy) {
        finish(ring, FLNET_ACK_NONE);
    }
    for (size_t i = 0; i < delivery->creditor_count; i++) {
        delivery->peers[delivery->creditors[i]].pending_ack.status = FLNET_ACK_NONE;
    }
    delivery->creditor_count = 0;
    delivery->outbox_count = 0;
}
