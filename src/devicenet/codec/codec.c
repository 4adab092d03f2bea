#include "devicenet/codec/codec.h"

#include <string.h>

#include "util/bytes.h"

enum {
    GROUP_2_FIRST = 0x400,
    GROUP_3_FIRST = 0x600,
    GROUP_4_FIRST = 0x7C0,
    INVALID_FIRST = 0x7F0,
    MAC_MASK = 0x3F,
    HEADER_FRAGMENTED = 0x80,
    HEADER_XID = 0x40,
    CHECK_SIZE = 7,
    CHECK_RESPONSE = 0x80,
    SEGMENT_CLASS = 0x20,
    SEGMENT_INSTANCE = 0x24,
    SEGMENT_ATTRIBUTE = 0x30,
    SEGMENT_16_BIT = 0x01,
};

struct dn_id dn_id_decode(uint32_t identifier)
{
    uint8_t low = identifier & MAC_MASK;
    if (identifier < GROUP_2_FIRST) {
        return (struct dn_id){1, (uint8_t)(identifier >> 6), low};
    }
    if (identifier < GROUP_3_FIRST) {
        return (struct dn_id){2, identifier & 7, identifier >> 3 & MAC_MASK};
    }
    if (identifier < GROUP_4_FIRST) {
        return (struct dn_id){3, identifier >> 6 & 7, low};
    }
    return identifier < INVALID_FIRST ? (struct dn_id){4, low, 0} : (struct dn_id){0, 0, 0};
}

unsigned dn_frame_bits(size_t length)
{
    unsigned data_bits = 8 * (unsigned)length;
    return 47 + data_bits + (33 + data_bits) / 4;
}

void dn_strobe_put(uint8_t command[DN_FRAME_MAX], unsigned mac)
{
    command[mac / 8] |= (uint8_t)(1U << mac % 8);
}

bool dn_strobe_get(const uint8_t command[DN_FRAME_MAX], unsigned mac)
{
    return (command[mac / 8] >> mac % 8 & 1) != 0;
}

struct dn_frame dn_check_encode(unsigned mac, const struct dn_check *check)
{
    struct dn_frame frame = {.id = dn_group2(DN_G2_DUPLICATE_CHECK, mac), .length = CHECK_SIZE};
    frame.data[0] = (uint8_t)(check->port | (check->is_response ? CHECK_RESPONSE : 0));
    put_le16(frame.data + 1, check->vendor);
    put_le32(frame.data + 3, check->serial);
    return frame;
}

bool dn_check_decode(const struct frame *frame, struct dn_check *check)
{
    if (frame->length < CHECK_SIZE) {
        return false;
    }
    *check = (struct dn_check){
        .is_response = (frame->data[0] & CHECK_RESPONSE) != 0,
        .port = frame->data[0] & (CHECK_RESPONSE - 1),
        .vendor = get_le16(frame->data + 1),
        .serial = get_le32(frame->data + 3),
    };
    return true;
}

uint8_t dn_header_encode(struct dn_header header)
{
    return (uint8_t)((header.fragmented ? HEADER_FRAGMENTED : 0) | (header.xid ? HEADER_XID : 0) |
                     header.mac);
}

struct dn_header dn_header_decode(uint8_t byte)
{
    return (struct dn_header){(byte & HEADER_FRAGMENTED) != 0, (byte & HEADER_XID) != 0,
                              byte & MAC_MASK};
}

struct dn_frame dn_explicit_frame(uint16_t id, struct dn_header header, const uint8_t *body,
                                  size_t length)
{
    struct dn_frame frame = {id, (uint8_t)(1 + length), {dn_header_encode(header)}};
    memcpy(frame.data + 1, body, length);
    return frame;
}

static size_t class_width(enum dn_format format)
{
    return format == DN_FORMAT_16_16 || format == DN_FORMAT_16_8 ? 2 : 1;
}

static size_t instance_width(enum dn_format format)
{
    return format == DN_FORMAT_16_16 || format == DN_FORMAT_8_16 ? 2 : 1;
}

static size_t width_needed(uint16_t value)
{
    return value > UINT8_MAX ? 2 : 1;
}

static size_t put_number(uint8_t *bytes, size_t width, uint16_t value)
{
    if (width == 2) {
        put_le16(bytes, value);
    } else {
        bytes[0] = (uint8_t)value;
    }
    return width;
}

static uint16_t get_number(const uint8_t *bytes, size_t width)
{
    return width == 2 ? get_le16(bytes) : bytes[0];
}

static size_t put_segment(uint8_t *bytes, uint8_t type, size_t width, uint16_t value)
{
    bytes[0] = width == 2 ? type | SEGMENT_16_BIT : type;
    return 1 + put_number(bytes + 1, width, value);
}

/*
 * The path is packed but its size counts words. So the class and the instance get the same width,
 * which keeps the length even with no padding to guess at. The attribute segment's value is the
 * first byte of the service data, which the caller appends.
 */
static size_t put_path(const struct dn_request *request, uint8_t *bytes)
{
    size_t width = width_needed(request->class_id | request->instance);
    size_t length = 1;
    length += put_segment(bytes + length, SEGMENT_CLASS, width, request->class_id);
    length += put_segment(bytes + length, SEGMENT_INSTANCE, width, request->instance);
    if (request->length > 0 &&
        (request->service == DN_SERVICE_GET || request->service == DN_SERVICE_SET)) {
        bytes[length++] = SEGMENT_ATTRIBUTE;
    }
    bytes[0] = (uint8_t)(length / 2);
    return length;
}

size_t dn_request_encode(const struct dn_request *request, enum dn_format format,
                         uint8_t body[DN_BODY_MAX])
{
    size_t length = 0;
    body[length++] = request->service;
    if (format == DN_FORMAT_PATH) {
        length += put_path(request, body + length);
    } else if (width_needed(request->class_id) > class_width(format) ||
               width_needed(request->instance) > instance_width(format)) {
        return 0;
    } else {
        length += put_number(body + length, class_width(format), request->class_id);
        length += put_number(body + length, instance_width(format), request->instance);
    }
    if (request->length > 0) {
        memcpy(body + length, request->data, request->length);
    }
    return length + request->length;
}

/* Returns the size of the segment, or 0 if there is none of that type. */
static size_t get_segment(const uint8_t *bytes, size_t length, uint8_t type, uint16_t *value)
{
    if (length == 0 || (bytes[0] & ~SEGMENT_16_BIT) != type) {
        return 0;
    }
    size_t width = (bytes[0] & SEGMENT_16_BIT) != 0 ? 2 : 1;
    if (length <= width) {
        return 0;
    }
    *value = get_number(bytes + 1, width);
    return 1 + width;
}

/* Returns the offset of the service data in the body, or 0 if the path is not understood. */
static size_t get_path(const uint8_t *body, size_t end, struct dn_request *request)
{
    size_t at = 2;
    size_t class_size = get_segment(body + at, end - at, SEGMENT_CLASS, &request->class_id);
    at += class_size;
    size_t instance_size = get_segment(body + at, end - at, SEGMENT_INSTANCE, &request->instance);
    at += instance_size;
    if (class_size == 0 || instance_size == 0) {
        return 0;
    }
    if (end - at == 2 && body[at] == SEGMENT_ATTRIBUTE) {
        return at + 1;
    }
    return at == end ? end : 0;
}

uint8_t dn_request_decode(const uint8_t *body, size_t length, enum dn_format format,
                          struct dn_request *request)
{
    *request = (struct dn_request){.service = length > 0 ? body[0] : 0};
    if (length < 2) {
        return DN_ERROR_TOO_LITTLE;
    }
    size_t start = format == DN_FORMAT_PATH ? 2 + 2 * (size_t)body[1]
                                            : 1 + class_width(format) + instance_width(format);
    if (length < start) {
        return DN_ERROR_TOO_LITTLE;
    }
    if (format != DN_FORMAT_PATH) {
        request->class_id = get_number(body + 1, class_width(format));
        request->instance = get_number(body + 1 + class_width(format), instance_width(format));
    } else {
        start = get_path(body, start, request);
        if (start == 0) {
            return DN_ERROR_BAD_PATH;
        }
    }
    request->data = body + start;
    request->length = length - start;
    return request->length > FM_DEVICENET_MAX_DATA ? DN_ERROR_TOO_MUCH : DN_SUCCESS;
}

size_t dn_response_encode(const struct dn_response *response, uint8_t body[DN_BODY_MAX])
{
    size_t length = 0;
    body[length++] = response->service | DN_RESPONSE_BIT;
    if (dn_refused(response)) {
        body[length++] = response->general;
        body[length++] = response->additional;
    }
    if (response->length > 0) {
        memcpy(body + length, response->data, response->length);
    }
    return length + response->length;
}

bool dn_response_decode(const uint8_t *body, size_t length, struct dn_response *response)
{
    if (length == 0 || (body[0] & DN_RESPONSE_BIT) == 0) {
        return false;
    }
    *response = (struct dn_response){.service = body[0] & (DN_RESPONSE_BIT - 1)};
    size_t start = 1;
    if (dn_refused(response)) {
        if (length < 2) {
            return false;
        }
        response->general = body[start++];
        response->additional = length > start ? body[start++] : DN_DETAIL_NONE;
    }
    response->data = body + start;
    response->length = length - start;
    return true;
}

static struct dn_frame ucmm_request(unsigned client, unsigned server, const uint8_t body[3])
{
    return dn_explicit_frame(dn_group3(DN_G3_UCMM_REQUEST, client),
                             (struct dn_header){.mac = (uint8_t)server}, body, 3);
}

struct dn_frame dn_open_request_encode(unsigned client, unsigned server,
                                       const struct dn_open_request *request)
{
    uint8_t body[] = {DN_SERVICE_OPEN, request->format,
                      (uint8_t)(request->group_select << 4 | request->source_message)};
    return ucmm_request(client, server, body);
}

struct dn_frame dn_close_request_encode(unsigned client, unsigned server, uint16_t instance)
{
    uint8_t body[3] = {DN_SERVICE_CLOSE};
    put_le16(body + 1, instance);
    return ucmm_request(client, server, body);
}

bool dn_open_request_decode(const uint8_t *data, size_t length, struct dn_open_request *request)
{
    if (length < 2) {
        return false;
    }
    *request = (struct dn_open_request){data[0] & 0x0F, data[1] >> 4, data[1] & 0x0F};
    return true;
}

void dn_open_response_encode(const struct dn_open_response *response,
                             uint8_t data[DN_OPEN_RESPONSE_SIZE])
{
    data[0] = response->format;
    data[1] = (uint8_t)(response->destination_message << 4 | response->source_message);
    put_le16(data + 2, response->instance);
}

bool dn_open_response_decode(const uint8_t *data, size_t length, struct dn_open_response *response)
{
    if (length < DN_OPEN_RESPONSE_SIZE) {
        return false;
    }
    *response =
        (struct dn_open_response){data[0] & 0x0F, data[1] >> 4, data[1] & 0x0F, get_le16(data + 2)};
    return true;
}

bool dn_open_route(unsigned client, unsigned server, const struct dn_open_request *request,
                   const struct dn_open_response *response, struct dn_route *route)
{
    unsigned from_client = request->source_message;
    unsigned from_server = response->source_message;
    switch (request->group_select) {
    case DN_SELECT_GROUP_1:
        *route = (struct dn_route){dn_group1(from_client, client), dn_group1(from_server, server)};
        return true;
    case DN_SELECT_GROUP_2:
        from_client = response->destination_message;
        *route = (struct dn_route){dn_group2(from_client, server), dn_group2(from_server, server)};
        /* On the identifier of a strobe or a poll, a slave would take our requests for outputs. */
        return from_client > DN_G2_STROBE && from_client < DN_G2_POLL &&
               from_server < DN_G2_UNCONNECTED && from_client != from_server;
    case DN_SELECT_GROUP_3:
        *route = (struct dn_route){dn_group3(from_client, client), dn_group3(from_server, server)};
        return from_client <= DN_G3_LAST_FREE && from_server <= DN_G3_LAST_FREE;
    default:
        return false;
    }
}

struct dn_frame dn_notice_encode(unsigned mac, const struct dn_notice *notice)
{
    struct dn_frame frame = {.id = dn_group2(DN_G2_RESPONSE, mac),
                             .length = DN_FRAME_MAX,
                             .data = {(uint8_t)mac, notice->service | DN_RESPONSE_BIT}};
    if (notice->service == DN_SERVICE_HEARTBEAT) {
        put_le16(frame.data + 2, notice->instance);
        frame.data[4] = notice->device_state;
        frame.data[5] = notice->flags;
    } else {
        put_le16(frame.data + 2, notice->class_id);
        put_le16(frame.data + 4, notice->instance);
    }
    put_le16(frame.data + 6, notice->code);
    return frame;
}

bool dn_notice_decode(const struct frame *frame, struct dn_notice *notice)
{
    const uint8_t *data = frame->data;
    if (frame->length != DN_FRAME_MAX || dn_header_decode(data[0]).fragmented) {
        return false;
    }
    *notice = (struct dn_notice){.service = data[1] ^ DN_RESPONSE_BIT, .code = get_le16(data + 6)};
    if (notice->service == DN_SERVICE_HEARTBEAT) {
        notice->class_id = DN_CLASS_IDENTITY;
        notice->instance = get_le16(data + 2);
        notice->device_state = data[4];
        notice->flags = data[5];
        return true;
    }
    notice->class_id = get_le16(data + 2);
    notice->instance = get_le16(data + 4);
    return notice->service == DN_SERVICE_SHUTDOWN;
}
