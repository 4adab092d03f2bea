/* The slave's objects, other than its connections. */
#include "devicenet/slave/parts.h"

static void serve_identity(struct dn_slave *slave, const struct dn_request *request,
                           struct dn_reply *reply)
{
    if (request->service == DN_SERVICE_RESET && request->instance == 1) {
        if (request->length > 1 || (request->length == 1 && request->data[0] > 1)) {
            dn_reply_refuse(reply, DN_ERROR_BAD_PARAMETER, DN_DETAIL_NONE);
        } else {
            slave->restart_due = true;
        }
        return;
    }
    struct dn_identity identity = slave->identity;
    identity.status |= slave->node.choice != 0 ? DN_STATUS_OWNED : 0;
    dn_serve_identity(&identity, request, reply);
    if (request->service == DN_SERVICE_GET && reply->length > slave->quirks.name_shortfall &&
        request->data[0] == DN_IDENTITY_NAME) {
        reply->length -= slave->quirks.name_shortfall;
    }
}

static bool take_byte(const struct dn_request *request, uint32_t most, uint8_t *field,
                      struct dn_reply *reply)
{
    uint32_t value = 0;
    if (!dn_take_number(request, 1, &value, reply)) {
        return false;
    }
    if (value > most) {
        dn_reply_refuse(reply, DN_ERROR_BAD_VALUE, DN_DETAIL_NONE);
        return false;
    }
    *field = (uint8_t)value;
    return true;
}

static void serve_node(struct dn_slave *slave, const struct dn_request *request,
                       struct dn_reply *reply, fm_time now)
{
    bool writable = request->instance == 1 && !slave->quirks.address_switches;
    if (request->instance == 1 &&
        (request->service == DN_SERVICE_ALLOCATE || request->service == DN_SERVICE_RELEASE)) {
        dn_slave_serve_allocation(slave, request, reply, now);
    } else if (writable && dn_is_write(request, DN_NODE_MAC)) {
        slave->restart_due = take_byte(request, FM_DEVICENET_MAX_ADDRESS, &slave->next_mac, reply);
    } else if (writable && dn_is_write(request, DN_NODE_BIT_RATE)) {
        take_byte(request, DN_BIT_RATE_CODE_MAX, &slave->node.bit_rate, reply);
    } else if (slave->quirks.no_allocation_info && request->length > 0 &&
               request->data[0] == DN_NODE_ALLOCATION) {
        dn_reply_refuse(reply, DN_ERROR_NO_ATTRIBUTE, DN_DETAIL_NONE);
    } else {
        dn_serve_node(&slave->node, request, reply);
    }
}

static void serve_ack_handler(struct dn_slave *slave, const struct dn_request *request,
                              struct dn_reply *reply)
{
    uint32_t value = 0;
    if (!dn_require_attribute(request, reply)) {
        return;
    }
    if (request->data[0] != DN_ACK_HANDLER_TIMER) {
        dn_reply_refuse(reply, DN_ERROR_NO_ATTRIBUTE, DN_DETAIL_NONE);
    } else if (request->service == DN_SERVICE_GET) {
        dn_reply_number(reply, slave->ack_timer, 2);
    } else if (dn_take_number(request, 2, &value, reply)) {
        slave->ack_timer = value > 0 ? (uint16_t)value : 1;
    }
}

void dn_slave_serve(struct dn_slave *slave, const struct dn_request *request,
                    struct dn_reply *reply, fm_time now)
{
    bool produces = (slave->node.choice & DN_CHOICE_PRODUCING) != 0;
    if (slave->model->serve(slave, request, reply, now)) {
        return;
    }
    if (request->class_id == DN_CLASS_IDENTITY) {
        serve_identity(slave, request, reply);
    } else if (request->class_id == DN_CLASS_DEVICENET) {
        serve_node(slave, request, reply, now);
    } else if (request->class_id == DN_CLASS_CONNECTION) {
        dn_slave_serve_connection(slave, request, reply, now);
    } else if (request->class_id == DN_CLASS_ACK_HANDLER && request->instance == 1 && produces) {
        serve_ack_handler(slave, request, reply);
    } else {
        dn_reply_refuse(reply, DN_ERROR_NO_OBJECT, DN_DETAIL_NONE);
    }
}
