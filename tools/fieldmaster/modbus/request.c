/*
 * libmodbus makes the answers, from a table that holds just the registers asked for. It is shown
 * only requests that have been checked here: it sleeps half a second on a bad count, and it trusts
 * lengths.
 */
#include "modbus/request.h"

#include <string.h>
#include <sys/socket.h>

#include "util/base.h"
#include "util/bytes.h"

enum {
    AT_PROTOCOL = 2,
    AT_LENGTH = 4,
    REGISTER_BITS = 16,
    ADDRESSES = 65536,
    COIL_ON = 0xFF00,
    MOST_REGISTERS = MODBUS_MAX_READ_BITS / REGISTER_BITS + 1, /* bits need not be aligned */
    EXCEPTION_FLAG = 0x80,
};

/* Where the fields are, counted from the function code. */
enum {
    AT_FIRST = 1,
    AT_COUNT = 3, /* or the value, of a single write */
    PLAIN_SIZE = 5,
    AT_OR_MASK = 5,
    MASK_WRITE_SIZE = 7,
    SECOND_RANGE = 4, /* how much later the write of function 23 has its fields */
};

/* Registers or bits, and the registers that hold them. */
struct range {
    unsigned first;
    unsigned count;
    unsigned first_register;
    unsigned register_count;
};

struct exchange {
    const struct modbus_registers *registers;
    const uint8_t *pdu;
    size_t length;
    uint16_t values[MOST_REGISTERS];
    uint16_t masks[MOST_REGISTERS];
    uint8_t bits[MODBUS_MAX_READ_BITS];
    struct range range; /* of what libmodbus will read or write */
};

size_t modbus_request_length(const uint8_t header[MBAP_SIZE])
{
    size_t length = MBAP_SIZE - 1 + (size_t)get_be16(header + AT_LENGTH);
    bool sound = get_be16(header + AT_PROTOCOL) == 0 && length > MBAP_SIZE &&
                 length <= MODBUS_TCP_MAX_ADU_LENGTH;
    return sound ? length : 0;
}

static int set_range(struct range *range, unsigned first, unsigned count, unsigned most, bool bits)
{
    if (count == 0 || count > most) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    unsigned per_register = bits ? REGISTER_BITS : 1;
    *range = (struct range){first, count, first / per_register,
                            (first + count - 1) / per_register - first / per_register + 1};
    return first + count <= ADDRESSES ? 0 : MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
}

static int take_range(struct range *range, const uint8_t *pdu, unsigned most, bool bits)
{
    return set_range(range, get_be16(pdu + AT_FIRST), get_be16(pdu + AT_COUNT), most, bits);
}

static int read_range(struct exchange *exchange, enum modbus_table table)
{
    const struct range *range = &exchange->range;
    return exchange->registers->read(exchange->registers->user, table, range->first_register,
                                     range->register_count, exchange->values);
}

static int write_range(const struct exchange *exchange)
{
    const struct range *range = &exchange->range;
    return exchange->registers->write(exchange->registers->user, range->first_register,
                                      range->register_count, exchange->values, exchange->masks);
}

static int read_many(struct exchange *exchange, enum modbus_table table, bool bits)
{
    if (exchange->length != PLAIN_SIZE) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    int exception = take_range(&exchange->range, exchange->pdu,
                               bits ? MODBUS_MAX_READ_BITS : MODBUS_MAX_READ_REGISTERS, bits);
    exception = exception != 0 ? exception : read_range(exchange, table);
    for (unsigned i = 0; exception == 0 && bits && i < exchange->range.count; i++) {
        unsigned bit = exchange->range.first % REGISTER_BITS + i;
        exchange->bits[i] = (exchange->values[bit / REGISTER_BITS] >> bit % REGISTER_BITS) & 1U;
    }
    return exception;
}

static void put_coil(struct exchange *exchange, unsigned index, bool on)
{
    unsigned bit = exchange->range.first % REGISTER_BITS + index;
    uint16_t mask = (uint16_t)(1U << bit % REGISTER_BITS);
    exchange->masks[bit / REGISTER_BITS] |= mask;
    exchange->values[bit / REGISTER_BITS] |= on ? mask : 0;
}

static int write_one(struct exchange *exchange, uint8_t function)
{
    bool is_coil = function == MODBUS_FC_WRITE_SINGLE_COIL;
    bool is_masked = function == MODBUS_FC_MASK_WRITE_REGISTER;
    if (exchange->length != (is_masked ? MASK_WRITE_SIZE : PLAIN_SIZE)) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    uint16_t value = get_be16(exchange->pdu + AT_COUNT);
    set_range(&exchange->range, get_be16(exchange->pdu + AT_FIRST), 1, 1, is_coil);
    if (!is_coil) {
        exchange->masks[0] = is_masked ? (uint16_t)~value : UINT16_MAX;
        exchange->values[0] = is_masked ? get_be16(exchange->pdu + AT_OR_MASK) : value;
    } else if (value == 0 || value == COIL_ON) {
        put_coil(exchange, 0, value == COIL_ON);
    } else {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    return write_range(exchange);
}

static int write_many(struct exchange *exchange, size_t offset, unsigned most, bool bits)
{
    if (exchange->length <= offset + PLAIN_SIZE) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    const uint8_t *pdu = exchange->pdu + offset;
    const uint8_t *data = pdu + PLAIN_SIZE + 1;
    unsigned count = get_be16(pdu + AT_COUNT);
    size_t size = bits ? (count + 7) / 8 : 2 * count;
    if (pdu[PLAIN_SIZE] != size || exchange->length != offset + PLAIN_SIZE + 1 + size) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    int exception = take_range(&exchange->range, pdu, most, bits);
    for (unsigned i = 0; exception == 0 && i < count; i++) {
        if (bits) {
            put_coil(exchange, i, ((data[i / 8] >> i % 8) & 1) != 0);
        } else {
            exchange->values[i] = get_be16(data + 2 * (size_t)i);
            exchange->masks[i] = UINT16_MAX;
        }
    }
    return exception != 0 ? exception : write_range(exchange);
}

static int write_any(struct exchange *exchange, uint8_t function)
{
    if (exchange->registers->write == NULL) {
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    }
    if (function == MODBUS_FC_WRITE_MULTIPLE_COILS) {
        return write_many(exchange, 0, MODBUS_MAX_WRITE_BITS, true);
    }
    if (function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS) {
        return write_many(exchange, 0, MODBUS_MAX_WRITE_REGISTERS, false);
    }
    return write_one(exchange, function);
}

/* Function 23. The read is tried first too, so that a request that fails has written nothing. */
static int write_and_read(struct exchange *exchange)
{
    if (exchange->registers->write == NULL) {
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    }
    if (exchange->length < PLAIN_SIZE) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    int exception =
        take_range(&exchange->range, exchange->pdu, MODBUS_MAX_WR_READ_REGISTERS, false);
    struct range to_read = exchange->range;
    exception = exception != 0 ? exception : read_range(exchange, MODBUS_HOLDING_REGISTERS);
    exception = exception != 0
                    ? exception
                    : write_many(exchange, SECOND_RANGE, MODBUS_MAX_WR_WRITE_REGISTERS, false);
    exchange->range = to_read;
    return exception != 0 ? exception : read_range(exchange, MODBUS_HOLDING_REGISTERS);
}

static int carry_out(struct exchange *exchange)
{
    uint8_t function = exchange->pdu[0];
    switch (function) {
    case MODBUS_FC_READ_COILS:
    case MODBUS_FC_READ_HOLDING_REGISTERS:
        return read_many(exchange, MODBUS_HOLDING_REGISTERS, function == MODBUS_FC_READ_COILS);
    case MODBUS_FC_READ_DISCRETE_INPUTS:
    case MODBUS_FC_READ_INPUT_REGISTERS:
        return read_many(exchange, MODBUS_INPUT_REGISTERS,
                         function == MODBUS_FC_READ_DISCRETE_INPUTS);
    case MODBUS_FC_WRITE_SINGLE_COIL:
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
    case MODBUS_FC_WRITE_MULTIPLE_COILS:
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
    case MODBUS_FC_MASK_WRITE_REGISTER:
        return write_any(exchange, function);
    case MODBUS_FC_WRITE_AND_READ_REGISTERS:
        return write_and_read(exchange);
    default:
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    }
}

static int reply(modbus_t *context, struct exchange *exchange, const uint8_t *request,
                 size_t length)
{
    int first = (int)exchange->range.first;
    int count = (int)exchange->range.count;
    modbus_mapping_t table = {
        .start_bits = first,
        .nb_bits = count,
        .tab_bits = exchange->bits,
        .start_input_bits = first,
        .nb_input_bits = count,
        .tab_input_bits = exchange->bits,
        .start_registers = first,
        .nb_registers = count,
        .tab_registers = exchange->values,
        .start_input_registers = first,
        .nb_input_registers = count,
        .tab_input_registers = exchange->values,
    };
    return modbus_reply(context, request, (int)length, &table);
}

/* libmodbus would write into the table, where we have what is to be read; so this one is ours. */
static int reply_to_write_and_read(modbus_t *context, const struct exchange *exchange,
                                   const uint8_t *request)
{
    uint8_t answer[MODBUS_TCP_MAX_ADU_LENGTH];
    size_t size = 2 * (size_t)exchange->range.count;
    memcpy(answer, request, MBAP_SIZE + 1);
    put_be16(answer + AT_LENGTH, (uint16_t)(size + 3));
    answer[MBAP_SIZE + 1] = (uint8_t)size;
    for (size_t i = 0; i < exchange->range.count; i++) {
        put_be16(answer + MBAP_SIZE + 2 + 2 * i, exchange->values[i]);
    }
    size_t length = MBAP_SIZE + 2 + size;
    return send(modbus_get_socket(context), answer, length, MSG_NOSIGNAL) == (ssize_t)length ? 0
                                                                                             : -1;
}

bool modbus_request_serve(modbus_t *context, const struct modbus_registers *registers,
                          const uint8_t *request, size_t length)
{
    struct exchange exchange = {
        .registers = registers, .pdu = request + MBAP_SIZE, .length = length - MBAP_SIZE};
    if ((exchange.pdu[0] & EXCEPTION_FLAG) != 0) {
        return false; /* that is an answer, not a request */
    }
    int exception = carry_out(&exchange);
    if (exception != 0) {
        return modbus_reply_exception(context, request, (unsigned)exception) >= 0;
    }
    return (exchange.pdu[0] == MODBUS_FC_WRITE_AND_READ_REGISTERS
                ? reply_to_write_and_read(context, &exchange, request)
                : reply(context, &exchange, request, length)) >= 0;
}
