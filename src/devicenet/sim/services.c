/* The simulated slave's objects, other than its connections. */
#include <string.h>

#include "devicenet/sim/parts.h"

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

static void serve_scratch(struct dn_slave *slave, const struct dn_request *request,
                          struct dn_reply *reply)
{
    if (!dn_require_attribute(request, reply)) {
        return;
    }
    if (request->data[0] != 1) {
        dn_reply_refuse(reply, DN_ERROR_NO_ATTRIBUTE, DN_DETAIL_NONE);
    } else if (request->service == DN_SERVICE_GET) {
        dn_reply_bytes(reply, slave->scratch, slave->scratch_length);
    } else if (request->length - 1 > sizeof slave->scratch) {
        dn_reply_refuse(reply, DN_ERROR_TOO_MUCH, DN_DETAIL_NONE);
    } else {
        slave->scratch_length = request->length - 1;
        memcpy(slave->scratch, request->data + 1, slave->scratch_length);
    }
}

/* The device has whatever attributes its keys set, so that any plant file can be simulated. */
static bool serve_setting(struct dn_slave *slave, const struct dn_request *request,
                          struct dn_reply *reply)
{
    bool is_read = request->service == DN_SERVICE_GET && request->length == 1;
    for (size_t i = 0; i < slave->settings.count && request->length > 0; i++) {
        struct dn_write *setting = &slave->settings.items[i];
        if (setting->class_id != request->class_id || setting->instance != request->instance ||
            setting->attribute != request->data[0]) {
            continue;
        }
        if (is_read) {
            dn_reply_bytes(reply, setting->value, setting->length);
            return true;
        }
        if (request->service == DN_SERVICE_SET && request->length == 1U + setting->length) {
            memcpy(setting->value, request->data + 1, setting->length);
            slave->settings_written++;
            return true;
        }
    }
    return false;
}

void dn_slave_serve(struct dn_slave *slave, const struct dn_request *request,
                    struct dn_reply *reply, fm_time now)
{
    const struct dn_model *model = slave->model;
    bool produces = (slave->node.choice & DN_CHOICE_PRODUCING) != 0;
    if (model->serve != NULL ? model->serve(slave, request, reply, now)
                             : serve_setting(slave, request, reply)) {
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
    } else if (request->class_id == DN_SLAVE_SCRATCH_CLASS && request->instance == 1 &&
               model->serve == NULL) {
        serve_scratch(slave, request, reply);
    } else {
        dn_reply_refuse(reply, DN_ERROR_NO_OBJECT, DN_DETAIL_NONE);
    }
}
