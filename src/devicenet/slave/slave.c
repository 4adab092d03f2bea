/* Where each of the slave's frames goes. */
#include "devicenet/slave/parts.h"

static uint16_t key_or(struct dn_key_part part, uint16_t fallback)
{
    return part.checked ? part.value : fallback;
}

struct dn_identity dn_slave_identity(const struct dn_device_config *config, uint32_t serial,
                                     const char *name)
{
    uint16_t revision = key_or(config->revision, 0x0101);
    return (struct dn_identity){
        .vendor = key_or(config->vendor, 0),
        .device_type = key_or(config->device_type, 0),
        .product_code = key_or(config->product_code, 1),
        .major_revision = (uint8_t)(revision >> 8),
        .minor_revision = (uint8_t)revision,
        .serial = serial,
        .name = name,
    };
}

/* Returns whether to send the reply. */
static bool serve_body(struct dn_slave *slave, const uint8_t *body, size_t length,
                       bool is_unconnected, struct dn_reply *reply, fm_time now)
{
    struct dn_request request;
    dn_reply_begin(reply);
    reply->general = dn_request_decode(
        body, length, is_unconnected ? DN_FORMAT_8_8 : slave->quirks.format, &request);
    bool is_allocation =
        request.service == DN_SERVICE_ALLOCATE || request.service == DN_SERVICE_RELEASE;
    if (is_unconnected && (!is_allocation || request.class_id != DN_CLASS_DEVICENET)) {
        dn_reply_refuse(reply, DN_ERROR_NO_RESOURCE, DN_DETAIL_NOT_UNCONNECTED);
    } else if (reply->general == DN_SUCCESS) {
        dn_slave_serve(slave, &request, reply, now);
    }
    return reply->general == DN_SUCCESS || (slave->habits & DN_HABIT_SILENT_REFUSALS) == 0;
}

static void take_unconnected(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    if (slave->quirks.ucmm || frame->length < 2 || dn_header_decode(frame->data[0]).fragmented) {
        return;
    }
    struct dn_reply reply;
    uint8_t body[DN_BODY_MAX];
    if (!serve_body(slave, frame->data + 1, frame->length - 1, true, &reply, now)) {
        return;
    }
    struct dn_response response = dn_reply_response(&reply, frame->data[1]);
    size_t length = size_min(dn_response_encode(&response, body), DN_FRAME_MAX - 1);
    dn_queue_push(slave->queue,
                  dn_explicit_frame(dn_group2(DN_G2_RESPONSE, slave->node.mac),
                                    dn_header_decode(frame->data[0]), body, length),
                  now);
}

static void take_connected(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    struct dn_transport *transport = &slave->transport;
    if (!dn_slave_is_established(slave, DN_INSTANCE_EXPLICIT) || frame->length == 0 ||
        dn_header_decode(frame->data[0]).mac != slave->node.master) {
        return;
    }
    dn_slave_refresh(slave, DN_INSTANCE_EXPLICIT, now);
    if (dn_transport_receive(transport, frame, now) != DN_TRANSPORT_MESSAGE ||
        transport->assembly.length == 0) {
        return;
    }
    struct dn_reply reply;
    uint8_t service = transport->incoming[0];
    if (serve_body(slave, transport->incoming, transport->assembly.length, false, &reply, now)) {
        struct dn_response response = dn_reply_response(&reply, service);
        dn_transport_respond(transport, &response, now);
    }
}

bool dn_slave_receive(struct dn_slave *slave, struct dn_id id, const struct frame *frame,
                      fm_time now)
{
    if (id.message == DN_G2_STROBE && id.mac == slave->node.master) {
        dn_slave_take_strobe(slave, frame, now);
    } else if (id.mac != slave->node.mac) {
        return false;
    } else if (id.message == DN_G2_POLL) {
        dn_slave_take_outputs(slave, frame, now);
    } else if (id.message == DN_G2_PRODUCTION_ACK) {
        dn_slave_take_ack(slave, now);
    } else if (id.message == DN_G2_REQUEST) {
        take_connected(slave, frame, now);
    } else if (id.message == DN_G2_UNCONNECTED) {
        take_unconnected(slave, frame, now);
    }
    return true;
}

fm_time dn_slave_run(struct dn_slave *slave, fm_time now)
{
    fm_time deadline = dn_slave_supervise(slave, now);
    if (dn_slave_is_established(slave, DN_INSTANCE_EXPLICIT)) {
        dn_transport_run(&slave->transport, now);
        deadline = time_min(deadline, slave->transport.ack_deadline);
    }
    return time_min(deadline, dn_slave_produce(slave, now));
}
