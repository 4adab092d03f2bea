/* What the stream ports have in common. */
#ifndef FM_PORT_STREAM_TRANSFER_H
#define FM_PORT_STREAM_TRANSFER_H

#include <netinet/in.h>

#include "port/arrival.h"
#include "port/stream/stream.h"

enum {
    STREAM_GOOD = 0,
    STREAM_ENDED = -1,
};

/*
 * Delivers one read's worth, with the arrival of its last byte. A serial line has no stamps, and
 * passes NULL for the clock. Returns STREAM_GOOD, even if nothing came, STREAM_ENDED or an errno.
 */
int stream_receive(struct port *port, int fd, uint32_t id, struct arrival_clock *clock);

/*
 * Returns STREAM_GOOD or an errno. A frame that the kernel does not take whole gives ENOBUFS: its
 * buffer holds hundreds of them, so the other end has long stopped reading.
 */
int stream_send(int fd, bool is_socket, const struct frame *frame);

/*
 * Has small segments sent at once, received ones stamped, and the connection given up if they go
 * unacknowledged. A forked child does not keep it, so close it with fork_close().
 */
void tcp_prepare(struct port *port, int fd, struct arrival_clock *clock);

struct sockaddr_in tcp_socket_address(const struct tcp_endpoint *endpoint);

#endif
