/* Getting hold of a socket of CAN frames. */
#ifndef FM_PORT_CAN_SOCKET_H
#define FM_PORT_CAN_SOCKET_H

#include <net/if.h>

#include "util/text.h"

struct can_socket {
    int fd;
    bool borrowed; /* it is the application's to close */
    bool is_stream;
    unsigned index;      /* of its interface; 0 if it is not a SocketCAN socket */
    char name[IFNAMSIZ]; /* of that interface, or "fd:N" */
    bool has_controller;
};

/* As for can_port_open(). */
fm_status can_socket_open(struct can_socket *socket, const char *interface, uint32_t bit_rate,
                          struct error *error);
void can_socket_close(const struct can_socket *socket);

/*
 * FM_OK, FM_ERR_LINK_DOWN, or FM_ERR_NO_INTERFACE if its interface has gone, even if another has
 * taken the name. It is for SocketCAN sockets only.
 */
fm_status can_socket_check(const struct can_socket *socket, struct error *error);

#endif
