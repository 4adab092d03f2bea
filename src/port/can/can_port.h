/* CAN through the kernel's SocketCAN, or through a socket that the application has opened. */
#ifndef FM_PORT_CAN_PORT_H
#define FM_PORT_CAN_PORT_H

#include "port/port.h"

/*
 * The interface is a name, or "fd:N" for any socket that carries struct can_frame; that one is
 * neither closed nor made non-blocking. A bit rate of 0 leaves the interface as it is. Otherwise a
 * controller is set to that rate, if it has another, and brought up; see can_controller_start().
 */
fm_status can_port_open(const struct port_context *context, uint32_t bit_rate, struct port **port,
                        struct error *error);

#endif
