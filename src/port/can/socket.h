/* Getting hold of a socket of CAN frames. */
#ifndef FM_PORT_CAN_SOCKET_H
#define FM_PORT_CAN_SOCKET_H

#include <net/if.h>

#include "port/can/controller.h"

struct can_socket {
    int fd;
    bool borrowed; /* it is the application's to close */
    bool is_stream;
    unsigned index;                   /* of its interface; 0 if it is not a SocketCAN socket */
    char name[IFNAMSIZ];              /* of that interface, or "fd:N" */
    bool confirms;                    /* it gets its own frames back once they have left */
    struct can_controller controller; /* if controller.link.has_controller */
};

/* As for can_port_open(). Close it whether or not it opened. */
fm_status can_socket_open(struct can_socket *socket, struct port *port, uint32_t bit_rate,
                          struct error *error);
void can_socket_close(struct can_socket *socket);

/* Forgets that the interface has been down, which the next read or send would report. */
void can_socket_clear_error(const struct can_socket *socket);

/*
 * FM_OK, FM_ERR_LINK_DOWN, or FM_ERR_NO_INTERFACE if its interface has gone, even if another has
 * taken the name. It is for SocketCAN sockets only.
 */
fm_status can_socket_check(const struct can_socket *socket, struct error *error);

#endif
