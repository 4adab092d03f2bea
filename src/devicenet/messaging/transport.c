#include "devicenet/messaging/transport.h"

#include <string.h>

void dn_transport_open(struct dn_transport *transport, struct dn_queue *queue, uint16_t send_id,
                       unsigned header_mac)
{
    transport->queue = queue;
    transport->send_id = send_id;
    transport->header_mac = (uint8_t)header_mac;
    transport->receive_limit = sizeof transport->incoming;
    dn_transport_abandon(transport);
}

void dn_transport_abandon(struct dn_transport *transport)
{
    transport->ack_deadline = FM_NEVER;
    transport->assembly = (struct dn_assembly){0};
}

bool dn_transport_has_sent(const struct dn_transport *transport)
{
    return transport->ack_deadline == FM_NEVER &&
           !dn_queue_holds(transport->queue, transport->latest_frame);
}

void dn_transport_withdraw(struct dn_transport *transport)
{
    if (transport->queue != NULL) {
        dn_queue_withdraw(transport->queue, transport->latest_frame);
    }
    dn_transport_abandon(transport);
}

static struct dn_header header_for(const struct dn_transport *transport, bool xid)
{
    return (struct dn_header){.xid = xid, .mac = transport->header_mac};
}

static void send_fragment(struct dn_transport *transport, size_t index, bool repeated, fm_time now)
{
    transport->fragment = index;
    transport->repeated = repeated;
    transport->ack_deadline = now + DN_FRAGMENT_ACK_WAIT;
    transport->latest_frame = dn_queue_push(
        transport->queue,
        dn_explicit_fragment(transport->send_id, header_for(transport, transport->send_xid),
                             transport->outgoing, transport->send_length, index),
        now);
}

void dn_transport_send(struct dn_transport *transport, size_t length, bool xid, fm_time now)
{
    transport->send_xid = xid;
    transport->send_length = length;
    if (length >= DN_FRAME_MAX) {
        send_fragment(transport, 0, false, now);
        return;
    }
    transport->ack_deadline = FM_NEVER;
    transport->latest_frame =
        dn_queue_push(transport->queue,
                      dn_explicit_frame(transport->send_id, header_for(transport, xid),
                                        transport->outgoing, length),
                      now);
}

void dn_transport_respond(struct dn_transport *transport, const struct dn_response *response,
                          fm_time now)
{
    dn_transport_send(transport, dn_response_encode(response, transport->outgoing),
                      transport->received_xid, now);
}

static enum dn_transport_event take_ack(struct dn_transport *transport, const struct frame *frame,
                                        fm_time now)
{
    uint8_t awaited = dn_fragment_decode((uint8_t)transport->fragment).count;
    if (transport->ack_deadline == FM_NEVER ||
        dn_fragment_decode(frame->data[1]).count != awaited) {
        return DN_TRANSPORT_STRAY;
    }
    transport->ack_deadline = FM_NEVER;
    if (frame->length > 2 && frame->data[2] != DN_ACK_SUCCESS) {
        return DN_TRANSPORT_REJECTED;
    }
    if ((transport->fragment + 1) * DN_EXPLICIT_PIECE < transport->send_length) {
        send_fragment(transport, transport->fragment + 1, false, now);
    }
    return DN_TRANSPORT_PROGRESS;
}

static enum dn_transport_event take_fragment(struct dn_transport *transport,
                                             const struct frame *frame, fm_time now)
{
    bool xid = dn_header_decode(frame->data[0]).xid;
    struct dn_fragment fragment = dn_fragment_decode(frame->data[1]);
    enum dn_assembled result = dn_assemble(&transport->assembly, frame->data + 1, frame->length - 1,
                                           transport->incoming, transport->receive_limit);
    if (result == DN_ASSEMBLED_STRAY) {
        return DN_TRANSPORT_STRAY;
    }
    if (fragment.type == DN_FRAGMENT_FIRST) {
        transport->received_xid = xid;
    }
    uint8_t status = result == DN_ASSEMBLED_TOO_LONG ? DN_ACK_TOO_MUCH : DN_ACK_SUCCESS;
    dn_queue_push(
        transport->queue,
        dn_fragment_ack(transport->send_id, header_for(transport, xid), fragment.count, status),
        now);
    switch (result) {
    case DN_ASSEMBLED_WHOLE:
        return DN_TRANSPORT_MESSAGE;
    case DN_ASSEMBLED_REPEAT:
        return DN_TRANSPORT_REPEAT;
    case DN_ASSEMBLED_TOO_LONG:
        return DN_TRANSPORT_OVERFLOW;
    default:
        return DN_TRANSPORT_PROGRESS;
    }
}

enum dn_transport_event dn_transport_receive(struct dn_transport *transport,
                                             const struct frame *frame, fm_time now)
{
    if (frame->length < 2) {
        return DN_TRANSPORT_TRUNCATED;
    }
    struct dn_header header = dn_header_decode(frame->data[0]);
    if (!header.fragmented) {
        transport->assembly = (struct dn_assembly){.length = frame->length - 1};
        transport->received_xid = header.xid;
        memcpy(transport->incoming, frame->data + 1, frame->length - 1);
        return DN_TRANSPORT_MESSAGE;
    }
    if (dn_fragment_decode(frame->data[1]).type == DN_FRAGMENT_ACK) {
        return take_ack(transport, frame, now);
    }
    return take_fragment(transport, frame, now);
}

bool dn_transport_run(struct dn_transport *transport, fm_time now)
{
    if (now < transport->ack_deadline) {
        return true;
    }
    if (transport->repeated) {
        transport->ack_deadline = FM_NEVER;
        return false;
    }
    send_fragment(transport, transport->fragment, true, now);
    return true;
}
