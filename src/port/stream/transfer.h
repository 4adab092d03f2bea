/* What the stream ports have in common. */
#ifndef FM_PORT_STREAM_TRANSFER_H
#define FM_PORT_STREAM_TRANSFER_H

#include <netinet/in.h>

#include "port/stream/stream.h"

enum {
    STREAM_GOOD = 0,
    STREAM_ENDED = -1,
};

/* Delivers one read's worth. Returns STREAM_GOOD, even if nothing came, STREAM_ENDED or an errno.
 */
int stream_receive(struct port *port, int fd, uint32_t id);

/*
 * Returns STREAM_GOOD or an errno. A frame that the kernel does not take whole gives ENOBUFS: its
 * buffer holds hundreds of them, so the other end has long stopped reading.
 */
int stream_send(int fd, bool is_socket, const struct frame *frame);

/* Has small segments sent at once, and a connection given up if they go unacknowledged. */
void tcp_tune(int fd);

struct sockaddr_in tcp_socket_address(const struct tcp_endpoint *endpoint);

#endif
