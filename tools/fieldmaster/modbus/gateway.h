/*
 * A plant's devices as Modbus registers.
 *
 * As the master, the server's thread uses only calls that any thread may make, and the loop leaves
 * the rest in `published`; so the cycle takes no lock. Attached, there is no cycle in this process:
 * both threads use the view under `lock`, and a write is a force that lasts for output_timeout.
 */
#ifndef FM_TOOLS_MODBUS_GATEWAY_H
#define FM_TOOLS_MODBUS_GATEWAY_H

#include <stdatomic.h>

#include "modbus/map.h"
#include "modbus/server.h"
#include "support/thread.h"

struct gateway_device {
    fm_time written;       /* by a Modbus client; 0 if nothing of that still counts */
    bool held;             /* when the loop last looked */
    _Atomic bool was_lost; /* since the server's thread last looked */
    _Atomic struct published {
        uint16_t outputs_sent;
        uint16_t error;
    } published;
};

struct gateway {
    struct plant *plant;
    bool attached;
    struct map_entry *map;
    struct gateway_device *devices;
    uint8_t *data; /* the server's thread has one device's here */

    pthread_mutex_t lock;
    fm_time refreshed; /* when the view was, or 0 if it must be before the next answer */
    fm_status link;    /* the result of that */
};

/* Returns an exit status; close the gateway either way. */
int gateway_open(struct gateway *gateway, struct plant *plant);
void gateway_close(struct gateway *gateway);

struct modbus_registers gateway_registers(struct gateway *gateway, bool allow_write);

/* As the master: call it every few milliseconds on the loop. */
void gateway_publish(struct gateway *gateway);

/* Attached: call it as often. It keeps the forces alive, and is false once the master has gone. */
bool gateway_keep_attached(struct gateway *gateway);

/* Swaps its plant for a newly attached one, unless that has other devices or registers. */
bool gateway_replace_plant(struct gateway *gateway, struct plant *plant);

#endif
