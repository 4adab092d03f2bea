#include "flnet/ring/delivery.h"

#include <string.h>

#include "flnet/ring/ring.h"

void flnet_delivery_init(struct flnet_delivery *delivery, struct flnet_delivery_peer *peers,
                         struct flnet_delivery_buffers *buffers, uint32_t version)
{
    delivery->peers = peers;
    delivery->buffers = buffers;
    delivery->version = version;
    delivery->ack_queue.capacity = COUNT_OF(buffers->ack_nodes);
    delivery->outbox.capacity = COUNT_OF(buffers->responses);
}

/* Receiving. */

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
    delivery->senders[frame->source / 64] |= UINT64_C(1) << frame->source % 64;
    enum flnet_ack_status status = accept(ring, frame, now);
    if (frame->destination == FM_FLNET_ALL_NODES) {
        ring->log.count[FLNET_LOG_BROADCASTS_RECEIVED]++;
        return;
    }
    ring->log.count[FLNET_LOG_MESSAGES_RECEIVED]++;

    struct flnet_ack *pending_ack = &delivery->peers[frame->source].pending_ack;
    if (pending_ack->status == FLNET_ACK_NONE) {
        delivery->buffers->ack_nodes[ring_push(&delivery->ack_queue)] = (uint8_t)frame->source;
    }
    *pending_ack = (struct flnet_ack){
        .code = frame->header.code,
        .status = (uint8_t)status,
        .node = (uint8_t)frame->source,
        .sequence_version = frame->header.sequence_version,
        .sequence = frame->header.sequence,
    };
}

static struct flnet_ack pop_ack(struct flnet_delivery *delivery)
{
    unsigned node = delivery->buffers->ack_nodes[ring_pop(&delivery->ack_queue)];
    struct flnet_ack ack = delivery->peers[node].pending_ack;
    delivery->peers[node].pending_ack.status = FLNET_ACK_NONE;
    return ack;
}

size_t flnet_delivery_acks(struct flnet_delivery *delivery, struct flnet_ack acks[FLNET_ACKS_MAX])
{
    size_t count = size_min(delivery->ack_queue.count, FLNET_ACKS_MAX);
    for (size_t i = 0; i < count; i++) {
        acks[i] = pop_ack(delivery);
    }
    return count;
}

/* Sending. */

size_t flnet_delivery_room(const struct flnet_delivery *delivery)
{
    return delivery->outbox.capacity - delivery->outbox.count;
}

struct flnet_message *flnet_delivery_post(struct flnet_delivery *delivery, unsigned node,
                                          uint16_t code)
{
    if (ring_is_full(&delivery->outbox)) {
        return NULL;
    }
    struct flnet_message *message = &delivery->buffers->responses[ring_push(&delivery->outbox)];
    memset(message, 0, offsetof(struct flnet_message, body));
    message->node = node;
    message->code = code;
    return message;
}

static void begin_flight(struct flnet_delivery *delivery, unsigned node, enum flnet_in_flight kind)
{
    struct flnet_delivery_peer *peer = &delivery->peers[node];
    peer->last_sent = peer->last_sent == UINT32_MAX ? 1 : peer->last_sent + 1;
    peer->in_flight = kind;
    peer->sends = 0;
    peer->resend_at = 0;
    peer->refusal = FLNET_ACK_NONE;
    if (kind == FLNET_STOP_IN_FLIGHT) {
        delivery->stops_in_flight++;
    } else {
        delivery->busy = true;
        delivery->response_is_next = kind == FLNET_REQUEST_IN_FLIGHT;
    }
}

static void end_flight(struct flnet_delivery *delivery, unsigned node)
{
    if (delivery->peers[node].in_flight == FLNET_STOP_IN_FLIGHT) {
        delivery->stops_in_flight--;
    } else {
        delivery->busy = false;
    }
    delivery->peers[node].in_flight = FLNET_NOTHING_IN_FLIGHT;
}

static void finish(struct flnet_ring *ring, unsigned node, enum flnet_ack_status status)
{
    bool from_host = ring->delivery.peers[node].in_flight != FLNET_RESPONSE_IN_FLIGHT;
    end_flight(&ring->delivery, node);
    if (from_host) {
        ring->host->message_done(ring, node, status);
    }
}

void flnet_delivery_send_stop(struct flnet_ring *ring, unsigned node)
{
    struct flnet_delivery *delivery = &ring->delivery;
    if (delivery->peers[node].in_flight == FLNET_STOP_IN_FLIGHT) {
        end_flight(delivery, node); /* the fate of the new one stands for both */
    } else if (flnet_delivery_in_flight(delivery, node)) {
        finish(ring, node, FLNET_ACK_NONE);
    }
    begin_flight(delivery, node, FLNET_STOP_IN_FLIGHT);
}

void flnet_delivery_withdraw(struct flnet_delivery *delivery, unsigned node)
{
    if (delivery->peers[node].in_flight == FLNET_REQUEST_IN_FLIGHT) {
        end_flight(delivery, node);
    }
}

static void take_ack(struct flnet_ring *ring, unsigned source, const struct flnet_ack *ack)
{
    struct flnet_delivery *delivery = &ring->delivery;
    struct flnet_delivery_peer *peer = &delivery->peers[source];
    if (ack->sequence_version != delivery->version || ack->sequence != peer->last_sent) {
        ring->log.count[FLNET_LOG_ACK_ERRORS]++;
    } else if (!flnet_delivery_in_flight(delivery, source)) {
        return; /* it was withdrawn, perhaps because its response came first */
    } else if (ack->status == FLNET_ACK_DELIVERED || ack->status == FLNET_ACK_FORMAT_ERROR) {
        finish(ring, source, ack->status);
    } else {
        peer->refusal = ack->status;
        if (ack->status == FLNET_ACK_VERSION_ERROR) {
            peer->resend_at = 0; /* the receiver has now noted our version */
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

static bool begin_response(struct flnet_ring *ring)
{
    struct flnet_delivery *delivery = &ring->delivery;
    while (delivery->outbox.count > 0) {
        const struct flnet_message *message =
            &delivery->buffers->responses[ring_at(&delivery->outbox, 0)];
        if (flnet_delivery_in_flight(delivery, message->node)) {
            return false;
        }
        (void)ring_pop(&delivery->outbox);
        if (flnet_is_member(&ring->members, message->node)) {
            memcpy(&delivery->buffers->current, message,
                   offsetof(struct flnet_message, body) + message->length);
            begin_flight(delivery, message->node, FLNET_RESPONSE_IN_FLIGHT);
            return true;
        }
    }
    return false;
}

static bool begin_request(struct flnet_ring *ring, fm_time now)
{
    struct flnet_delivery *delivery = &ring->delivery;
    const struct flnet_host *host = ring->host;
    if (host->next_message == NULL || !host->next_message(ring, &delivery->buffers->current, now)) {
        return false;
    }
    begin_flight(delivery, delivery->buffers->current.node, FLNET_REQUEST_IN_FLIGHT);
    return true;
}

/* Responses and the host's own messages alternate, so that neither can starve the other. */
static bool begin_next(struct flnet_ring *ring, fm_time now)
{
    return ring->delivery.response_is_next ? begin_response(ring) || begin_request(ring, now)
                                           : begin_request(ring, now) || begin_response(ring);
}

/* Whether the message in flight to the node is to be sent now. One without hope is given up. */
static bool is_due(struct flnet_ring *ring, unsigned node, fm_time now)
{
    const struct flnet_delivery_peer *peer = &ring->delivery.peers[node];
    if (node != FM_FLNET_ALL_NODES && !flnet_is_member(&ring->members, node)) {
        finish(ring, node, FLNET_ACK_NONE);
        return false;
    }
    if (peer->sends > FLNET_RESENDS && now >= peer->resend_at) {
        ring->log.count[FLNET_LOG_RESENDS_EXHAUSTED]++;
        finish(ring, node, peer->refusal);
        return false;
    }
    return now >= peer->resend_at;
}

/* Of the stops that are due, the one that has been sent least often; or 0. */
static unsigned next_stop(struct flnet_ring *ring, fm_time now)
{
    const struct flnet_delivery *delivery = &ring->delivery;
    unsigned chosen = 0;
    for (unsigned node = 1; node <= FM_FLNET_LAST_NODE && delivery->stops_in_flight > 0; node++) {
        const struct flnet_delivery_peer *peer = &delivery->peers[node];
        if (peer->in_flight == FLNET_STOP_IN_FLIGHT && is_due(ring, node, now) &&
            (chosen == 0 || peer->sends < delivery->peers[chosen].sends)) {
            chosen = node;
        }
    }
    return chosen;
}

const struct flnet_message *flnet_delivery_next(struct flnet_ring *ring, bool room, fm_time now)
{
    struct flnet_delivery *delivery = &ring->delivery;
    if (ring->host->before_message != NULL) {
        ring->host->before_message(ring, now);
    }
    unsigned node = next_stop(ring, now);
    if (node != 0) {
        delivery->buffers->stop.node = node;
        delivery->buffers->stop.code = FM_FLNET_STOP;
        return &delivery->buffers->stop;
    }
    if (room && delivery->busy && is_due(ring, delivery->buffers->current.node, now)) {
        return &delivery->buffers->current;
    }
    return room && !delivery->busy && begin_next(ring, now) ? &delivery->buffers->current : NULL;
}

void flnet_delivery_sent(struct flnet_ring *ring, unsigned node, fm_time now)
{
    struct flnet_delivery_peer *peer = &ring->delivery.peers[node];
    if (node == FM_FLNET_ALL_NODES) {
        ring->log.count[FLNET_LOG_BROADCASTS_SENT]++;
        finish(ring, node, FLNET_ACK_DELIVERED);
        return;
    }
    ring->log.count[peer->sends == 0 ? FLNET_LOG_MESSAGES_SENT : FLNET_LOG_RESENDS]++;
    peer->sends++;
    peer->resend_at = now + FLNET_ACK_WAIT;
    peer->refusal = FLNET_ACK_NONE;
}

bool flnet_delivery_is_idle(const struct flnet_delivery *delivery)
{
    return !delivery->busy && delivery->stops_in_flight == 0 && delivery->outbox.count == 0 &&
           delivery->ack_queue.count == 0;
}

/* Joining and leaving. */

/* Asking this first keeps the records of nodes that send us nothing out of resident memory. */
static bool has_sent_to_us(const struct flnet_delivery *delivery, unsigned node)
{
    return delivery->senders[node / 64] >> node % 64 & 1;
}

void flnet_delivery_on_join(struct flnet_delivery *delivery, unsigned node)
{
    if (has_sent_to_us(delivery, node)) {
        struct flnet_delivery_peer *peer = &delivery->peers[node];
        peer->version_known = false;
        peer->to_us.count = 0;
        peer->to_all.count = 0;
    }
}

void flnet_delivery_on_leave(struct flnet_delivery *delivery, unsigned node)
{
    if (has_sent_to_us(delivery, node)) {
        delivery->peers[node].version_known = false;
    }
}

void flnet_delivery_abandon(struct flnet_ring *ring)
{
    struct flnet_delivery *delivery = &ring->delivery;
    while (delivery->ack_queue.count > 0) {
        (void)pop_ack(delivery);
    }
    ring_clear(&delivery->outbox);
    for (unsigned node = 1; !flnet_delivery_is_idle(delivery); node++) {
        if (flnet_delivery_in_flight(delivery, node)) {
            finish(ring, node, FLNET_ACK_NONE);
        }
    }
}
