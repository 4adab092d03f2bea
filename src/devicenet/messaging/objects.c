#include "devicenet/messaging/objects.h"

#include <string.h>

#include "util/bytes.h"

enum {
    IDENTITY_CLASS_REVISION = 1,
    CHARACTERISTICS_GROUP_1 = 0,
    CHARACTERISTICS_GROUP_2_DESTINATION = 1,
    CHARACTERISTICS_GROUP_2_SOURCE = 2,
    CHARACTERISTICS_GROUP_3 = 3,
};

void dn_reply_begin(struct dn_reply *reply)
{
    dn_reply_refuse(reply, DN_SUCCESS, DN_DETAIL_NONE);
}

void dn_reply_refuse(struct dn_reply *reply, uint8_t general, uint8_t additional)
{
    reply->general = general;
    reply->additional = additional;
    reply->length = 0;
}

void dn_reply_bytes(struct dn_reply *reply, const void *bytes, size_t length)
{
    if (length > sizeof reply->data - reply->length) {
        dn_reply_refuse(reply, DN_ERROR_REPLY_TOO_LARGE, DN_DETAIL_NONE);
    } else if (reply->general == DN_SUCCESS && length > 0) {
        memcpy(reply->data + reply->length, bytes, length);
        reply->length += length;
    }
}

void dn_reply_number(struct dn_reply *reply, uint32_t value, size_t width)
{
    uint8_t bytes[sizeof value];
    put_le32(bytes, value);
    dn_reply_bytes(reply, bytes, width);
}

struct dn_response dn_reply_response(const struct dn_reply *reply, uint8_t service)
{
    if (reply->general != DN_SUCCESS) {
        return (struct dn_response){DN_SERVICE_ERROR, reply->general, reply->additional, NULL, 0};
    }
    return (struct dn_response){.service = service, .data = reply->data, .length = reply->length};
}

static bool refuse(struct dn_reply *reply, uint8_t general)
{
    dn_reply_refuse(reply, general, DN_DETAIL_NONE);
    return false;
}

bool dn_require_attribute(const struct dn_request *request, struct dn_reply *reply)
{
    if (request->service != DN_SERVICE_GET && request->service != DN_SERVICE_SET) {
        return refuse(reply, DN_ERROR_NO_SERVICE);
    }
    if (request->length == 0) {
        return refuse(reply, DN_ERROR_TOO_LITTLE);
    }
    if (request->service == DN_SERVICE_GET && request->length > 1) {
        return refuse(reply, DN_ERROR_TOO_MUCH);
    }
    return true;
}

bool dn_is_write(const struct dn_request *request, unsigned attribute)
{
    return request->service == DN_SERVICE_SET && request->length > 0 &&
           request->data[0] == attribute;
}

bool dn_take_number(const struct dn_request *request, size_t width, uint32_t *value,
                    struct dn_reply *reply)
{
    if (request->length != 1 + width) {
        return refuse(reply, request->length <= width ? DN_ERROR_TOO_LITTLE : DN_ERROR_TOO_MUCH);
    }
    uint8_t bytes[sizeof *value] = {0};
    memcpy(bytes, request->data + 1, width);
    *value = get_le32(bytes);
    return true;
}

uint8_t dn_bit_rate_code(uint32_t bit_rate)
{
    switch (bit_rate) {
    case 125000:
        return 0;
    case 250000:
        return 1;
    case 500000:
        return 2;
    default:
        return UINT8_MAX;
    }
}

/* A number attribute. A width of 0 marks one that the object lacks. */
struct number {
    uint32_t value;
    size_t width;
};

static void serve_number(struct number number, const struct dn_request *request,
                         struct dn_reply *reply)
{
    if (number.width == 0) {
        refuse(reply, DN_ERROR_NO_ATTRIBUTE);
    } else if (request->service == DN_SERVICE_SET) {
        refuse(reply, DN_ERROR_READ_ONLY);
    } else {
        dn_reply_number(reply, number.value, number.width);
    }
}

static struct number number_at(const struct number *numbers, size_t count, size_t attribute)
{
    return attribute < count ? numbers[attribute] : (struct number){0, 0};
}

/* For a class with one instance. True if the request is for an attribute of that instance. */
static bool serve_class(uint16_t revision, const struct dn_request *request, struct dn_reply *reply)
{
    if (request->instance > 1) {
        return refuse(reply, DN_ERROR_NO_OBJECT);
    }
    if (!dn_require_attribute(request, reply)) {
        return false;
    }
    if (request->instance == 0) {
        size_t width = request->data[0] == DN_CLASS_REVISION ? 2 : 0;
        serve_number((struct number){revision, width}, request, reply);
    }
    return request->instance == 1;
}

void dn_serve_identity(const struct dn_identity *identity, const struct dn_request *request,
                       struct dn_reply *reply)
{
    size_t name_length = strlen(identity->name);
    const struct number numbers[] = {
        [DN_IDENTITY_VENDOR] = {identity->vendor, 2},
        [DN_IDENTITY_DEVICE_TYPE] = {identity->device_type, 2},
        [DN_IDENTITY_PRODUCT_CODE] = {identity->product_code, 2},
        [DN_IDENTITY_REVISION] = {identity->major_revision | (uint32_t)identity->minor_revision
                                                                 << 8,
                                  2},
        [DN_IDENTITY_STATUS] = {identity->status, 2},
        [DN_IDENTITY_SERIAL] = {identity->serial, 4},
        [DN_IDENTITY_NAME] = {(uint32_t)name_length, 1},
    };
    if (request->service == DN_SERVICE_GET_ALL && request->instance == 1) {
        for (size_t attribute = DN_IDENTITY_VENDOR; attribute < COUNT_OF(numbers); attribute++) {
            dn_reply_number(reply, numbers[attribute].value, numbers[attribute].width);
        }
        dn_reply_bytes(reply, identity->name, name_length);
    } else if (serve_class(IDENTITY_CLASS_REVISION, request, reply)) {
        serve_number(number_at(numbers, COUNT_OF(numbers), request->data[0]), request, reply);
        if (request->data[0] == DN_IDENTITY_NAME) {
            dn_reply_bytes(reply, identity->name, name_length);
        }
    }
}

void dn_serve_node(const struct dn_node_object *node, const struct dn_request *request,
                   struct dn_reply *reply)
{
    const struct number numbers[] = {
        [DN_NODE_MAC] = {node->mac, 1},
        [DN_NODE_BIT_RATE] = {node->bit_rate, node->bit_rate <= DN_BIT_RATE_CODE_MAX ? 1 : 0},
        [DN_NODE_BUS_OFF_RESTART] = {node->bus_off_restart, 1},
        [DN_NODE_BUS_OFF_COUNT] = {node->bus_off_count, 1},
        [DN_NODE_ALLOCATION] = {node->choice | (uint32_t)node->master << 8, 2},
    };
    if (serve_class(DN_NODE_CLASS_REVISION, request, reply)) {
        serve_number(number_at(numbers, COUNT_OF(numbers), request->data[0]), request, reply);
    }
}

static unsigned characteristics_of(uint16_t identifier, unsigned in_group_2)
{
    unsigned group = dn_id_decode(identifier).group;
    return group == 1 ? CHARACTERISTICS_GROUP_1 : group == 2 ? in_group_2 : CHARACTERISTICS_GROUP_3;
}

void dn_serve_connection(const struct dn_connection_object *connection,
                         const struct dn_request *request, struct dn_reply *reply)
{
    unsigned characteristics =
        characteristics_of(connection->produced_id, CHARACTERISTICS_GROUP_2_SOURCE) << 4 |
        characteristics_of(connection->consumed_id, CHARACTERISTICS_GROUP_2_DESTINATION);
    const struct number numbers[] = {
        [DN_CONNECTION_STATE] = {connection->state, 1},
        [DN_CONNECTION_TYPE] = {connection->is_io, 1},
        [DN_CONNECTION_TRIGGER] = {connection->trigger, 1},
        [DN_CONNECTION_PRODUCED_ID] = {connection->produced_id, 2},
        [DN_CONNECTION_CONSUMED_ID] = {connection->consumed_id, 2},
        [DN_CONNECTION_CHARACTERISTICS] = {characteristics, 1},
        [DN_CONNECTION_PRODUCED_SIZE] = {connection->produced_size, 2},
        [DN_CONNECTION_CONSUMED_SIZE] = {connection->consumed_size, 2},
        [DN_CONNECTION_EPR] = {connection->epr, 2},
        [DN_CONNECTION_WATCHDOG_ACTION] = {connection->watchdog_action, 1},
        [DN_CONNECTION_PRODUCED_PATH_LENGTH] = {0, 2},
        [DN_CONNECTION_CONSUMED_PATH_LENGTH] = {0, 2},
        [DN_CONNECTION_INHIBIT] = {connection->inhibit, 2},
    };
    if (!dn_require_attribute(request, reply)) {
        return;
    }
    unsigned attribute = request->data[0];
    bool is_empty_path =
        attribute == DN_CONNECTION_PRODUCED_PATH || attribute == DN_CONNECTION_CONSUMED_PATH;
    if (!is_empty_path || request->service != DN_SERVICE_GET) {
        serve_number(number_at(numbers, COUNT_OF(numbers), attribute), request, reply);
    }
}
