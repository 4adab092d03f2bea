#include "devicenet/messaging/channel.h"

#include <string.h>

void dn_channel_open(struct dn_channel *channel, struct dn_queue *queue, uint16_t send_id,
                     unsigned header_mac)
{
    channel->queue = queue;
    channel->send_id = send_id;
    channel->header_mac = (uint8_t)header_mac;
    channel->receive_limit = sizeof channel->incoming;
    dn_channel_abandon(channel);
}

void dn_channel_abandon(struct dn_channel *channel)
{
    channel->ack_deadline = FM_NEVER;
    channel->assembly = (struct dn_assembly){0};
}

static struct dn_header header_for(const struct dn_channel *channel, bool xid)
{
    return (struct dn_header){.xid = xid, .mac = channel->header_mac};
}

static void send_fragment(struct dn_channel *channel, size_t index, bool repeated, fm_time now)
{
    channel->fragment = index;
    channel->repeated = repeated;
    channel->ack_deadline = now + DN_FRAGMENT_ACK_WAIT;
    dn_queue_push(channel->queue,
                  dn_explicit_fragment(channel->send_id, header_for(channel, channel->send_xid),
                                       channel->outgoing, channel->send_length, index),
                  now);
}

void dn_channel_send(struct dn_channel *channel, size_t length, bool xid, fm_time now)
{
    channel->send_xid = xid;
    channel->send_length = length;
    if (length >= DN_FRAME_MAX) {
        send_fragment(channel, 0, false, now);
        return;
    }
    channel->ack_deadline = FM_NEVER;
    dn_queue_push(
        channel->queue,
        dn_explicit_frame(channel->send_id, header_for(channel, xid), channel->outgoing, length),
        now);
}

void dn_channel_respond(struct dn_channel *channel, const struct dn_response *response, fm_time now)
{
    dn_channel_send(channel, dn_response_encode(response, channel->outgoing), channel->received_xid,
                    now);
}

static enum dn_channel_event take_ack(struct dn_channel *channel, const struct frame *frame,
                                      fm_time now)
{
    uint8_t awaited = dn_fragment_decode((uint8_t)channel->fragment).count;
    if (channel->ack_deadline == FM_NEVER || dn_fragment_decode(frame->data[1]).count != awaited) {
        return DN_CHANNEL_STRAY;
    }
    channel->ack_deadline = FM_NEVER;
    if (frame->length > 2 && frame->data[2] != DN_ACK_SUCCESS) {
        return DN_CHANNEL_REJECTED;
    }
    if ((channel->fragment + 1) * DN_EXPLICIT_PIECE < channel->send_length) {
        send_fragment(channel, channel->fragment + 1, false, now);
    }
    return DN_CHANNEL_PROGRESS;
}

static enum dn_channel_event take_fragment(struct dn_channel *channel, const struct frame *frame,
                                           fm_time now)
{
    bool xid = dn_header_decode(frame->data[0]).xid;
    struct dn_fragment fragment = dn_fragment_decode(frame->data[1]);
    enum dn_assembled result = dn_assemble(&channel->assembly, frame->data + 1, frame->length - 1,
                                           channel->incoming, channel->receive_limit);
    if (result == DN_ASSEMBLED_STRAY) {
        return DN_CHANNEL_STRAY;
    }
    if (fragment.type == DN_FRAGMENT_FIRST) {
        channel->received_xid = xid;
    }
    uint8_t status = result == DN_ASSEMBLED_TOO_LONG ? DN_ACK_TOO_MUCH : DN_ACK_SUCCESS;
    dn_queue_push(
        channel->queue,
        dn_fragment_ack(channel->send_id, header_for(channel, xid), fragment.count, status), now);
    switch (result) {
    case DN_ASSEMBLED_WHOLE:
        return DN_CHANNEL_MESSAGE;
    case DN_ASSEMBLED_REPEAT:
        return DN_CHANNEL_REPEAT;
    case DN_ASSEMBLED_TOO_LONG:
        return DN_CHANNEL_OVERFLOW;
    default:
        return DN_CHANNEL_PROGRESS;
    }
}

enum dn_channel_event dn_channel_receive(struct dn_channel *channel, const struct frame *frame,
                                         fm_time now)
{
    if (frame->length < 2) {
        return DN_CHANNEL_TRUNCATED;
    }
    struct dn_header header = dn_header_decode(frame->data[0]);
    if (!header.fragmented) {
        channel->assembly = (struct dn_assembly){.length = frame->length - 1};
        channel->received_xid = header.xid;
        memcpy(channel->incoming, frame->data + 1, frame->length - 1);
        return DN_CHANNEL_MESSAGE;
    }
    if (dn_fragment_decode(frame->data[1]).type == DN_FRAGMENT_ACK) {
        return take_ack(channel, frame, now);
    }
    return take_fragment(channel, frame, now);
}

bool dn_channel_run(struct dn_channel *channel, fm_time now)
{
    if (now < channel->ack_deadline) {
        return true;
    }
    if (channel->repeated) {
        channel->ack_deadline = FM_NEVER;
        return false;
    }
    send_fragment(channel, channel->fragment, true, now);
    return true;
}
