/* One explicit request to a node, and its answer. */
#include "devicenet/codec/names.h"
#include "devicenet/scanner/scanner.h"

enum {
    /* Enough for the longest request and the longest response; not for a node that babbles. */
    EXTENSIONS = 2 * (DN_BODY_MAX / DN_EXPLICIT_PIECE + 1),
};

void dn_exchange_abandon(struct dn_peer *peer)
{
    peer->exchange.done = NULL;
    peer->allocating = 0;
    dn_channel_abandon(&peer->exchange.channel);
}

static void finish(struct dn_peer *peer, const struct dn_answer *answer)
{
    dn_answer_fn done = peer->exchange.done;
    peer->exchange.done = NULL;
    peer->exchange.channel.ack_deadline = FM_NEVER;
    dn_peer_wake(peer);
    done(peer, answer);
}

static void fail(struct dn_peer *peer, fm_status status, const char *cause)
{
    dn_channel_abandon(&peer->exchange.channel);
    finish(peer, &(struct dn_answer){.status = status, .cause = cause});
}

/* The transaction ID alternates, so that a late answer is not taken for the next one. */
static void begin(struct dn_peer *peer, uint8_t service, dn_answer_fn done)
{
    struct dn_exchange *exchange = &peer->exchange;
    exchange->done = done;
    exchange->service = service;
    exchange->xid = !exchange->xid;
    exchange->unconnected = false;
    exchange->deadline = peer->scanner->now + peer->scanner->config->explicit_timeout;
    exchange->extensions = EXTENSIONS;
}

void dn_exchange_ask(struct dn_peer *peer, const struct dn_request *request, dn_answer_fn done)
{
    struct dn_channel *channel = &peer->exchange.channel;
    size_t length = dn_request_encode(request, peer->link.format, channel->outgoing);
    if (length == 0) {
        peer->exchange.done = done;
        fail(peer, FM_ERR_OUT_OF_RANGE,
             "the node's message format has no room for so high a class or instance");
        return;
    }
    begin(peer, request->service, done);
    peer->link.last_asked = peer->scanner->now;
    dn_channel_send(channel, length, peer->exchange.xid, peer->scanner->now);
}

void dn_exchange_read(struct dn_peer *peer, unsigned class_id, unsigned instance,
                      unsigned attribute, dn_answer_fn done)
{
    const uint8_t data[] = {(uint8_t)attribute};
    const struct dn_request request = {DN_SERVICE_GET, (uint16_t)class_id, (uint16_t)instance, data,
                                       sizeof data};
    dn_exchange_ask(peer, &request, done);
}

/*
 * A Group 2 only slave is asked on the unconnected identifier. Every one of them serves that, and
 * it works whatever has become of the explicit connection.
 */
void dn_exchange_allocation(struct dn_peer *peer, uint8_t service, unsigned choice,
                            dn_answer_fn done)
{
    struct dn_scanner *scanner = peer->scanner;
    const uint8_t data[] = {(uint8_t)choice, scanner->mac};
    const struct dn_request request = {service, DN_CLASS_DEVICENET, 1, data,
                                       service == DN_SERVICE_ALLOCATE ? 2 : 1};
    if (peer->link.way == DN_WAY_UCMM) {
        dn_exchange_ask(peer, &request, done);
        return;
    }
    uint8_t *body = peer->exchange.channel.outgoing;
    size_t length = dn_request_encode(&request, DN_FORMAT_8_8, body);
    begin(peer, service, done);
    peer->exchange.unconnected = true;
    struct dn_header header = {.xid = peer->exchange.xid, .mac = scanner->mac};
    dn_queue_push(&scanner->queue,
                  dn_explicit_frame(dn_group2(DN_G2_UNCONNECTED, peer->mac), header, body, length),
                  scanner->now);
}

/* Heartbeat and shutdown share their codes with class-specific services that may be requested. */
bool dn_exchange_awaits(const struct dn_peer *peer, const struct frame *frame)
{
    const struct dn_exchange *exchange = &peer->exchange;
    struct dn_header header = dn_header_decode(frame->data[0]);
    return exchange->done != NULL && frame->id == peer->link.receive_id &&
           header.mac == peer->scanner->mac && header.xid == exchange->xid &&
           frame->data[1] == (exchange->service | DN_RESPONSE_BIT);
}

static void take_message(struct dn_peer *peer)
{
    const struct dn_exchange *exchange = &peer->exchange;
    const struct dn_channel *channel = &exchange->channel;
    fm_network *network = peer->scanner->network;
    struct dn_answer answer = {.status = FM_OK};
    char refusal[DN_TEXT_SIZE];
    if (!dn_response_decode(channel->incoming, channel->assembly.length, &answer.response)) {
        network_drop(network, FM_DROP_MALFORMED);
        return;
    }
    if (exchange->done == NULL || channel->received_xid != exchange->xid) {
        network_drop(network, FM_DROP_LATE);
        return;
    }
    if (dn_refused(&answer.response)) {
        answer.status = FM_ERR_REFUSED;
        answer.cause = dn_refusal_text(refusal, &answer.response);
    } else if (answer.response.service != exchange->service) {
        network_drop(network, FM_DROP_UNEXPECTED);
        return;
    }
    if (answer.response.length > FM_DEVICENET_MAX_DATA) {
        fail(peer, FM_ERR_OUT_OF_RANGE, "the response is too long");
        return;
    }
    if (!exchange->unconnected) {
        peer->link.silences = 0;
    }
    finish(peer, &answer);
}

/* If our acknowledgement is lost, the node waits before it repeats its fragment. */
static void extend(struct dn_peer *peer)
{
    struct dn_exchange *exchange = &peer->exchange;
    if (exchange->extensions > 0) {
        exchange->extensions--;
        exchange->deadline = peer->scanner->now + peer->scanner->config->explicit_timeout +
                             (exchange->channel.assembly.begun ? DN_FRAGMENT_ACK_WAIT : 0);
    }
}

void dn_exchange_receive(struct dn_peer *peer, const struct frame *frame)
{
    fm_network *network = peer->scanner->network;
    bool waiting = peer->exchange.done != NULL;
    switch (dn_channel_receive(&peer->exchange.channel, frame, peer->scanner->now)) {
    case DN_CHANNEL_MESSAGE:
        take_message(peer);
        break;
    case DN_CHANNEL_REPEAT:
        network_drop(network, FM_DROP_DUPLICATE);
        extend(peer);
        break;
    case DN_CHANNEL_PROGRESS:
        extend(peer);
        break;
    case DN_CHANNEL_TRUNCATED:
    case DN_CHANNEL_STRAY:
        network_drop(network, FM_DROP_SEQUENCE);
        break;
    case DN_CHANNEL_OVERFLOW:
        if (waiting) {
            fail(peer, FM_ERR_OUT_OF_RANGE, "the response is too long");
        }
        break;
    case DN_CHANNEL_REJECTED:
        fail(peer, FM_ERR_OUT_OF_RANGE, "the request is too long for the node");
        break;
    }
}

fm_time dn_exchange_deadline(const struct dn_peer *peer)
{
    const struct dn_exchange *exchange = &peer->exchange;
    if (exchange->done == NULL) {
        return FM_NEVER;
    }
    return exchange->channel.ack_deadline != FM_NEVER ? exchange->channel.ack_deadline
                                                      : exchange->deadline;
}

/* Saving or resetting takes a node long, so whoever asked for the service says how long to wait. */
static bool is_still_wanted(const struct dn_peer *peer)
{
    if (peer->link.state != DN_LINK_OPEN) {
        return false;
    }
    if (dn_relay_is_current(&peer->relay)) {
        return peer->scanner->now - peer->link.last_asked < FM_MS(DN_EXPLICIT_EPR_MS);
    }
    return peer->request != NULL && peer->request->spec.kind == DN_REQUEST_SERVICE &&
           !peer->request->abandoned;
}

static void time_out(struct dn_peer *peer, const char *cause)
{
    peer->scanner->counters.explicit_timeouts += peer->link.state == DN_LINK_OPEN;
    peer->link.silences++;
    fail(peer, FM_ERR_TIMEOUT, cause);
}

void dn_exchange_run(struct dn_peer *peer)
{
    struct dn_exchange *exchange = &peer->exchange;
    fm_time now = peer->scanner->now;
    if (now < dn_exchange_deadline(peer)) {
        return;
    }
    if (exchange->channel.ack_deadline != FM_NEVER) {
        if (!dn_channel_run(&exchange->channel, now)) {
            time_out(peer, "the node does not acknowledge a fragment of the request");
        }
    } else if (is_still_wanted(peer)) {
        exchange->deadline = now + peer->scanner->config->explicit_timeout;
    } else {
        time_out(peer, "no answer");
    }
}
