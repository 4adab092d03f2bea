/* Puts one telegram or Modbus frame into words. The controller is node 0; clients have no number.
 */
#ifndef FM_PNOZ_DECODE_DESCRIBE_H
#define FM_PNOZ_DECODE_DESCRIBE_H

#include "core/decoder.h"
#include "pnoz/codec/modbus.h"
#include "pnoz/codec/telegram.h"
#include "util/ring.h"

enum {
    PNOZ_CONTROLLER_NODE = 0
};

#define SAY(decoded, ...) text_append((decoded)->text, sizeof(decoded)->text, __VA_ARGS__)

void pnoz_say_bytes(struct decoded *decoded, const char *label, const uint8_t *bytes,
                    size_t length);

/* The control byte of a telegram. */
void pnoz_say_control(struct decoded *decoded, uint8_t control);

void pnoz_describe_piece(const struct pnoz_piece *piece, struct decoded *decoded);

/* A Modbus reply does not say which registers it holds, so the latest requests are remembered. */
struct pnoz_modbus_history {
    struct ring ring;
    struct pnoz_remembered_request {
        bool open;
        const void *flow;
        struct pnoz_modbus_message message;
    } requests[16];
};

/* The frame is whole or broken. Flow stands for one direction of a connection. */
void pnoz_describe_modbus(struct pnoz_modbus_history *history, const void *flow, bool to_server,
                          const struct pnoz_modbus_reader *frame, struct decoded *decoded);

#endif
