/*
 * Modbus/TCP frames, for the nine functions of the manual's section 6.4.2. All of it is pure.
 * libmodbus does not serve here, as it does its own I/O and waits in it.
 */
#ifndef FM_PNOZ_CODEC_MODBUS_H
#define FM_PNOZ_CODEC_MODBUS_H

#include "util/base.h"

enum {
    PNOZ_MODBUS_PORT = 502,
    PNOZ_MODBUS_UNIT = 0xFF, /* unconfirmed: the manual names none; this is Modbus/TCP's own */
    PNOZ_MODBUS_FRAME_MAX = 260,
    PNOZ_MODBUS_DATA_MAX = 250,
};

enum pnoz_modbus_function {
    PNOZ_READ_COILS = 1,
    PNOZ_READ_DISCRETE_INPUTS = 2,
    PNOZ_READ_HOLDING_REGISTERS = 3,
    PNOZ_READ_INPUT_REGISTERS = 4,
    PNOZ_WRITE_COIL = 5,
    PNOZ_WRITE_REGISTER = 6,
    PNOZ_WRITE_COILS = 15,
    PNOZ_WRITE_REGISTERS = 16,
    PNOZ_READ_WRITE_REGISTERS = 23,
};

enum pnoz_modbus_exception {
    PNOZ_ILLEGAL_FUNCTION = 1,
    PNOZ_ILLEGAL_ADDRESS = 2,
    PNOZ_ILLEGAL_VALUE = 3,
};

/* Registers or bits, as the function has it. */
struct pnoz_range {
    uint16_t first;
    uint16_t count;
};

/* A request or a reply. A reply has no `read`, and a `write` only if it reads nothing. */
struct pnoz_modbus_message {
    uint16_t transaction;
    uint8_t unit;
    uint8_t function;
    uint8_t exception; /* of a reply, or 0 */
    struct pnoz_range read;
    struct pnoz_range write;
    size_t length;
    uint8_t data[PNOZ_MODBUS_DATA_MAX]; /* as on the wire: what is written, or what was read */
};

enum pnoz_modbus_progress {
    PNOZ_MODBUS_PARTIAL,
    PNOZ_MODBUS_WHOLE,
    PNOZ_MODBUS_BROKEN, /* the header is not that of Modbus/TCP */
};

/* Collects one frame from a stream. Zeroed, it is empty. */
struct pnoz_modbus_reader {
    enum pnoz_modbus_progress progress;
    size_t length;
    uint8_t bytes[PNOZ_MODBUS_FRAME_MAX];
};

/*
 * Takes bytes up to the end of a frame, and returns how many. Nothing marks where a frame begins,
 * so after a broken header it takes them all. A whole or broken frame is forgotten at the next
 * call.
 */
size_t pnoz_modbus_collect(struct pnoz_modbus_reader *reader, const uint8_t *bytes, size_t length);

/* These take a whole frame. The first returns the exception that the request deserves, or 0. */
uint8_t pnoz_modbus_decode_request(const struct pnoz_modbus_reader *reader,
                                   struct pnoz_modbus_message *request);
bool pnoz_modbus_decode_reply(const struct pnoz_modbus_reader *reader,
                              struct pnoz_modbus_message *reply);

/* These return the number of bytes written. */
size_t pnoz_modbus_encode_request(const struct pnoz_modbus_message *request,
                                  uint8_t bytes[PNOZ_MODBUS_FRAME_MAX]);
size_t pnoz_modbus_encode_reply(const struct pnoz_modbus_message *reply,
                                uint8_t bytes[PNOZ_MODBUS_FRAME_MAX]);

/* Whether a reply has the function, and the length or the range, that the request calls for. */
bool pnoz_modbus_fits(const struct pnoz_modbus_message *request,
                      const struct pnoz_modbus_message *reply);

bool pnoz_modbus_counts_bits(uint8_t function);

/* The bytes that so many of the function's registers or bits take. */
size_t pnoz_modbus_data_size(uint8_t function, size_t count);

const char *pnoz_modbus_exception_name(uint8_t exception);

/* Appends, for example, "function 23 (write registers 0-7, read registers 511-519)". */
void pnoz_modbus_append_request(char *text, size_t size, const struct pnoz_modbus_message *request);

#endif
