/*
 * A Modbus/TCP server on a thread of its own, for any table of registers. Coil n is bit n % 16 of
 * holding register n / 16, and discrete inputs lie likewise in the input registers.
 */
#ifndef FM_TOOLS_MODBUS_SERVER_H
#define FM_TOOLS_MODBUS_SERVER_H

#include <modbus.h>
#include <stdbool.h>
#include <stdint.h>

enum modbus_table {
    MODBUS_INPUT_REGISTERS,
    MODBUS_HOLDING_REGISTERS,
};

/* Both run on the server's thread, and return 0 or one of libmodbus's MODBUS_EXCEPTION codes. */
struct modbus_registers {
    int (*read)(void *user, enum modbus_table table, unsigned first, unsigned count,
                uint16_t *values);
    /* Of holding registers. Only the bits in masks[i] change. If NULL, writes get exception 01. */
    int (*write)(void *user, unsigned first, unsigned count, const uint16_t *values,
                 const uint16_t *masks);
    void *user;
};

struct modbus_server;

/*
 * Listens on HOST:PORT and starts the thread. With `waits`, this host need not have that address
 * yet. Returns an exit status, having said any failure.
 */
int modbus_server_open(struct modbus_server **server, const char *host_port, bool waits,
                       const struct modbus_registers *registers);

/* Where it listens, as numbers. This tells which port a 0 was turned into. */
const char *modbus_server_address(const struct modbus_server *server);

/* Waits for the thread to end. NULL is allowed. */
void modbus_server_close(struct modbus_server *server);

#endif
