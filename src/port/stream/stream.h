/* Byte streams: a TCP connection or a serial line. */
#ifndef FM_PORT_STREAM_H
#define FM_PORT_STREAM_H

#include <termios.h>

#include "port/port.h"

enum {
    HOST_NAME_SIZE = 254,
    STREAM_CONNECTIONS = 4, /* that a server takes at once */
};

struct tcp_endpoint {
    bool exclusive; /* no other client on this host may have it so: see port/claim.h */
    char host[HOST_NAME_SIZE];
    uint16_t port;
    uint32_t address; /* IPv4 in host order, once resolved */
};

enum parity {
    PARITY_NONE,
    PARITY_EVEN,
    PARITY_ODD,
};

/* There are always 8 data bits, and no flow control. */
struct serial_line {
    uint32_t bit_rate;
    enum parity parity;
    uint32_t stop_bits;
};

/* Reads "HOST" or "HOST:PORT", and looks nothing up. */
fm_status tcp_endpoint_parse(const char *text, uint16_t default_port, struct tcp_endpoint *endpoint,
                             struct error *error);

/*
 * Finds the address of a dotted host, of "localhost", or of a name in the hosts file. The system's
 * resolver is not used: it can block for many seconds, or else needs a thread.
 */
fm_status tcp_endpoint_resolve(struct tcp_endpoint *endpoint, const char *hosts_file,
                               struct error *error);

/*
 * The port is pending until it has connected, and is lost if it cannot. After PORT_DISCARD_TX,
 * closing it resets the connection.
 */
fm_status tcp_client_open(const struct port_context *context, const struct tcp_endpoint *endpoint,
                          struct port **port, struct error *error);

/*
 * Listens. A frame's id stands for its connection, both ways. No two connections have the same id,
 * and those that are open together differ in id % STREAM_CONNECTIONS.
 */
fm_status tcp_server_open(const struct port_context *context, const struct tcp_endpoint *endpoint,
                          struct port **port, struct error *error);

/* The bits of c_cflag that shape a character. */
tcflag_t serial_framing(const struct serial_line *line);

bool serial_rate_is_standard(uint32_t bit_rate);
fm_time serial_transfer_time(const struct serial_line *line, size_t bytes);
fm_status serial_open(const struct port_context *context, const char *path,
                      const struct serial_line *line, struct port **port, struct error *error);

#endif
