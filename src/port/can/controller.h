/*
 * A CAN controller's bit rate and error state, through libsocketcan.
 *
 * That library writes to stderr whenever it fails. So everything that is known to make it fail is
 * ruled out first: an interface without a controller, a missing capability, the wrong state.
 */
#ifndef FM_PORT_CAN_CONTROLLER_H
#define FM_PORT_CAN_CONTROLLER_H

#include "port/frame.h"
#include "util/text.h"

/* False for vcan, for serial-line adapters of older kernels, and the like. */
bool can_has_controller(unsigned interface_index);

/* The rest are for interfaces that have one. */

/* Has it up at that rate. It is not disturbed if it is so already. */
fm_status can_controller_start(const char *name, bool is_up, uint32_t bit_rate,
                               struct error *error);

/* PORT_CAN_ACTIVE, PORT_CAN_PASSIVE or PORT_CAN_BUS_OFF. */
enum port_signal can_controller_state(const char *name);

/* Succeeds without doing anything unless it is bus-off. */
fm_status can_controller_restart(const char *name, struct error *error);

#endif
