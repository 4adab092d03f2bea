/* Raw Ethernet: every frame that arrives, whatever its addresses and EtherType. */
#ifndef FM_PORT_ETHERNET_ETHERNET_H
#define FM_PORT_ETHERNET_ETHERNET_H

#include "port/port.h"

/* A longer frame is delivered cut to this size. */
enum {
    ETHERNET_RECEIVE_MAX = 256
};

/* Fails with FM_ERR_BUSY if another master on this host has the interface. */
fm_status ethernet_open(const struct port_context *context, struct port **port,
                        struct error *error);

#endif
