/* One Modbus/TCP request: where it ends, whether it is sound, and its answer. */
#ifndef FM_TOOLS_MODBUS_REQUEST_H
#define FM_TOOLS_MODBUS_REQUEST_H

#include <stdbool.h>
#include <stddef.h>

#include "modbus/server.h"

enum {
    MBAP_SIZE = 7 /* transaction, protocol, length and unit */
};

/* The length of the request whose header this is, or 0 if that is not Modbus/TCP. */
size_t modbus_request_length(const uint8_t header[MBAP_SIZE]);

/* Carries out a whole request and answers on the context's socket. False if that takes no more. */
bool modbus_request_serve(modbus_t *context, const struct modbus_registers *registers,
                          const uint8_t *request, size_t length);

#endif
