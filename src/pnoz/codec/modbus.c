#include "pnoz/codec/modbus.h"

#include <string.h>

#include "util/bytes.h"
#include "util/text.h"

enum {
    AT_TRANSACTION = 0,
    AT_PROTOCOL = 2,
    AT_LENGTH = 4, /* it counts from the unit on */
    AT_UNIT = 6,
    AT_FUNCTION = 7,
    AT_BODY = 8,
    RANGE_SIZE = 4,
    VALUE_SIZE = 2,
    EXCEPTION_FLAG = 0x80,
    COIL_ON = 0xFF00,
};

/* The most registers or bits that a function reads and writes (6.4.3). */
static const struct limits {
    uint16_t read;
    uint16_t write;
} function_limits[] = {
    [PNOZ_READ_COILS] = {2000, 0},
    [PNOZ_READ_DISCRETE_INPUTS] = {2000, 0},
    [PNOZ_READ_HOLDING_REGISTERS] = {125, 0},
    [PNOZ_READ_INPUT_REGISTERS] = {125, 0},
    [PNOZ_WRITE_COIL] = {0, 1},
    [PNOZ_WRITE_REGISTER] = {0, 1},
    [PNOZ_WRITE_COILS] = {0, 1968},
    [PNOZ_WRITE_REGISTERS] = {0, 123},
    [PNOZ_READ_WRITE_REGISTERS] = {125, 121},
};

static struct limits limits_of(uint8_t function)
{
    return function < COUNT_OF(function_limits) ? function_limits[function] : (struct limits){0};
}

bool pnoz_modbus_counts_bits(uint8_t function)
{
    return function == PNOZ_READ_COILS || function == PNOZ_READ_DISCRETE_INPUTS ||
           function == PNOZ_WRITE_COIL || function == PNOZ_WRITE_COILS;
}

size_t pnoz_modbus_data_size(uint8_t function, size_t count)
{
    return pnoz_modbus_counts_bits(function) ? (count + 7) / 8 : 2 * count;
}

/* As far as the bytes that have come tell. */
static size_t frame_size(const struct pnoz_modbus_reader *reader)
{
    return reader->length < AT_UNIT ? AT_UNIT
                                    : AT_UNIT + (size_t)get_be16(reader->bytes + AT_LENGTH);
}

size_t pnoz_modbus_collect(struct pnoz_modbus_reader *reader, const uint8_t *bytes, size_t length)
{
    if (reader->progress != PNOZ_MODBUS_PARTIAL) {
        reader->progress = PNOZ_MODBUS_PARTIAL;
        reader->length = 0;
    }
    for (size_t used = 0; used < length;) {
        reader->bytes[reader->length++] = bytes[used++];
        size_t size = frame_size(reader);
        if (reader->length == AT_UNIT && (get_be16(reader->bytes + AT_PROTOCOL) != 0 ||
                                          size < AT_BODY || size > PNOZ_MODBUS_FRAME_MAX)) {
            reader->progress = PNOZ_MODBUS_BROKEN;
            break;
        }
        if (reader->length == size) {
            reader->progress = PNOZ_MODBUS_WHOLE;
            return used;
        }
    }
    return length;
}

/* Decoding. Each step takes its bytes from the front of the body, or returns false. */

struct body {
    const uint8_t *bytes;
    size_t length;
};

static struct body take_header(const struct pnoz_modbus_reader *reader,
                               struct pnoz_modbus_message *message)
{
    *message = (struct pnoz_modbus_message){
        .transaction = get_be16(reader->bytes + AT_TRANSACTION),
        .unit = reader->bytes[AT_UNIT],
        .function = reader->bytes[AT_FUNCTION],
    };
    return (struct body){reader->bytes + AT_BODY, reader->length - AT_BODY};
}

static bool take_range(struct body *body, uint16_t most, struct pnoz_range *range)
{
    if (body->length < RANGE_SIZE) {
        return false;
    }
    *range = (struct pnoz_range){get_be16(body->bytes), get_be16(body->bytes + 2)};
    *body = (struct body){body->bytes + RANGE_SIZE, body->length - RANGE_SIZE};
    return range->count >= 1 && range->count <= most;
}

/* A byte count, and that many bytes up to the end. */
static bool take_data(const struct body *body, struct pnoz_modbus_message *message)
{
    if (body->length == 0 || body->bytes[0] != body->length - 1 ||
        body->bytes[0] > PNOZ_MODBUS_DATA_MAX) {
        return false;
    }
    message->length = body->bytes[0];
    memcpy(message->data, body->bytes + 1, message->length);
    return true;
}

/* An address and its value, up to the end. */
static bool take_single(const struct body *body, struct pnoz_modbus_message *message)
{
    if (body->length != RANGE_SIZE) {
        return false;
    }
    message->write = (struct pnoz_range){get_be16(body->bytes), 1};
    message->length = VALUE_SIZE;
    memcpy(message->data, body->bytes + 2, VALUE_SIZE);
    uint16_t value = get_be16(message->data);
    return message->function != PNOZ_WRITE_COIL || value == 0 || value == COIL_ON;
}

static bool take_request(struct body *body, struct limits limits,
                         struct pnoz_modbus_message *request)
{
    if (limits.write == 1) {
        return take_single(body, request);
    }
    if (limits.read > 0 && !take_range(body, limits.read, &request->read)) {
        return false;
    }
    if (limits.write == 0) {
        return body->length == 0;
    }
    return take_range(body, limits.write, &request->write) && take_data(body, request) &&
           request->length == pnoz_modbus_data_size(request->function, request->write.count);
}

uint8_t pnoz_modbus_decode_request(const struct pnoz_modbus_reader *reader,
                                   struct pnoz_modbus_message *request)
{
    struct body body = take_header(reader, request);
    struct limits limits = limits_of(request->function);
    if (limits.read == 0 && limits.write == 0) {
        return PNOZ_ILLEGAL_FUNCTION;
    }
    return take_request(&body, limits, request) ? 0 : PNOZ_ILLEGAL_VALUE;
}

bool pnoz_modbus_decode_reply(const struct pnoz_modbus_reader *reader,
                              struct pnoz_modbus_message *reply)
{
    struct body body = take_header(reader, reply);
    struct limits limits = limits_of(reply->function);
    if (reply->function & EXCEPTION_FLAG) {
        reply->function &= (uint8_t)~EXCEPTION_FLAG;
        reply->exception = body.length == 1 ? body.bytes[0] : 0;
        return reply->exception != 0;
    }
    if (limits.read > 0) {
        return take_data(&body, reply);
    }
    if (limits.write == 1) {
        return take_single(&body, reply);
    }
    return take_range(&body, limits.write, &reply->write) && body.length == 0;
}

/* Encoding. Each step returns where the next one writes. */

static uint8_t *put_range(uint8_t *at, struct pnoz_range range)
{
    put_be16(at, range.first);
    put_be16(at + 2, range.count);
    return at + RANGE_SIZE;
}

static uint8_t *put_data(uint8_t *at, const struct pnoz_modbus_message *message)
{
    *at++ = (uint8_t)message->length;
    memcpy(at, message->data, message->length);
    return at + message->length;
}

static uint8_t *put_single(uint8_t *at, const struct pnoz_modbus_message *message)
{
    return put_range(at, (struct pnoz_range){message->write.first, get_be16(message->data)});
}

static size_t put_header(const struct pnoz_modbus_message *message, uint8_t *bytes,
                         const uint8_t *end)
{
    size_t size = (size_t)(end - bytes);
    put_be16(bytes + AT_TRANSACTION, message->transaction);
    put_be16(bytes + AT_PROTOCOL, 0);
    put_be16(bytes + AT_LENGTH, (uint16_t)(size - AT_UNIT));
    bytes[AT_UNIT] = message->unit;
    bytes[AT_FUNCTION] =
        (uint8_t)(message->function | (message->exception != 0 ? EXCEPTION_FLAG : 0));
    return size;
}

size_t pnoz_modbus_encode_request(const struct pnoz_modbus_message *request,
                                  uint8_t bytes[PNOZ_MODBUS_FRAME_MAX])
{
    struct limits limits = limits_of(request->function);
    uint8_t *at = bytes + AT_BODY;
    if (limits.read > 0) {
        at = put_range(at, request->read);
    }
    if (limits.write == 1) {
        at = put_single(at, request);
    } else if (limits.write > 1) {
        at = put_data(put_range(at, request->write), request);
    }
    return put_header(request, bytes, at);
}

size_t pnoz_modbus_encode_reply(const struct pnoz_modbus_message *reply,
                                uint8_t bytes[PNOZ_MODBUS_FRAME_MAX])
{
    struct limits limits = limits_of(reply->function);
    uint8_t *at = bytes + AT_BODY;
    if (reply->exception != 0) {
        *at++ = reply->exception;
    } else if (limits.read > 0) {
        at = put_data(at, reply);
    } else {
        at = limits.write == 1 ? put_single(at, reply) : put_range(at, reply->write);
    }
    return put_header(reply, bytes, at);
}

bool pnoz_modbus_fits(const struct pnoz_modbus_message *request,
                      const struct pnoz_modbus_message *reply)
{
    if (reply->function != request->function || reply->exception != 0) {
        return reply->function == request->function;
    }
    if (request->read.count > 0) {
        return reply->length == pnoz_modbus_data_size(request->function, request->read.count);
    }
    return reply->write.first == request->write.first && reply->write.count == request->write.count;
}

const char *pnoz_modbus_exception_name(uint8_t exception)
{
    /* The manual lists the first three. A gateway in between may give the others. */
    static const char *const names[] = {
        [PNOZ_ILLEGAL_FUNCTION] = "illegal function",
        [PNOZ_ILLEGAL_ADDRESS] = "illegal data address",
        [PNOZ_ILLEGAL_VALUE] = "illegal data value",
        [4] = "server device failure",
        [5] = "acknowledge",
        [6] = "server device busy",
        [10] = "gateway path unavailable",
        [11] = "gateway target device failed to respond",
    };
    bool known = exception < COUNT_OF(names) && names[exception] != NULL;
    return known ? names[exception] : "unknown";
}

static void append_range(char *text, size_t size, const char *verb, uint8_t function,
                         struct pnoz_range range)
{
    text_append(text, size, "%s %s%s %u", verb,
                pnoz_modbus_counts_bits(function) ? "bit" : "register", range.count > 1 ? "s" : "",
                range.first);
    if (range.count > 1) {
        text_append(text, size, "-%u", range.first + range.count - 1U);
    }
}

void pnoz_modbus_append_request(char *text, size_t size, const struct pnoz_modbus_message *request)
{
    text_append(text, size, "function %u (", request->function);
    if (request->write.count > 0) {
        append_range(text, size, "write", request->function, request->write);
    }
    if (request->read.count > 0) {
        append_range(text, size, request->write.count > 0 ? ", read" : "read", request->function,
                     request->read);
    }
    text_append(text, size, ")");
}
