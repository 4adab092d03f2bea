/* Datagrams on one subnet of one interface, for three consecutive UDP ports. */
#ifndef FM_PORT_UDP_H
#define FM_PORT_UDP_H

#include "port/port.h"
#include "port/udp/address.h"

struct udp_settings {
    uint16_t first_port;
    uint16_t source_port;
    struct ip_wish wish;
    bool receive_only; /* hears broadcasts, this host's too, and has no socket to send from */
    fm_time max_age;   /* datagrams that have waited for longer are dropped as late */
};

/*
 * The port keeps its address for as long as the interface has it. Otherwise it is down, and comes
 * up by itself when there is one to choose; it is never lost. One port at a time may send from an
 * address: while another has it, the new one is down with FM_ERR_DUPLICATE_ADDRESS.
 */
fm_status udp_open(const struct port_context *context, const struct udp_settings *settings,
                   struct port **port, struct error *error);

#endif
