#include "port/stream/transfer.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    UNACKNOWLEDGED_LIMIT_MS = 3000
};

int stream_receive(struct port *port, int fd, uint32_t id, struct arrival_clock *clock)
{
    uint8_t bytes[FRAME_MAX];
    _Alignas(struct cmsghdr) uint8_t control[ARRIVAL_CONTROL_SIZE];
    struct msghdr message = {.msg_iov = &(struct iovec){bytes, sizeof bytes},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    ssize_t length = clock != NULL ? recvmsg(fd, &message, 0) : read(fd, bytes, sizeof bytes);
    if (length < 0) {
        return errno == EAGAIN || errno == EINTR ? STREAM_GOOD : errno;
    }
    if (length == 0) {
        return STREAM_ENDED;
    }
    port_deliver_at(port, &(struct frame){.id = id, .data = bytes, .length = (size_t)length},
                    clock != NULL ? arrival_of_message(clock, &message) : FM_NEVER);
    if (clock != NULL && (size_t)length < sizeof bytes) {
        arrival_queue_emptied(clock);
    }
    return STREAM_GOOD;
}

int stream_send(int fd, bool is_socket, const struct frame *frame)
{
    ssize_t sent = is_socket ? send(fd, frame->data, frame->length, MSG_NOSIGNAL)
                             : write(fd, frame->data, frame->length);
    if (sent < 0 && errno != EAGAIN) {
        return errno;
    }
    return sent == (ssize_t)frame->length ? STREAM_GOOD : ENOBUFS;
}

void tcp_prepare(struct port *port, int fd, struct arrival_clock *clock)
{
    port_keep_from_children(port, fd);
    arrival_clock_init(clock, NULL);
    arrival_request_stamps(fd);
    /* Neither is needed for correctness, so a refusal is no failure. */
    (void)setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    (void)setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &(unsigned){UNACKNOWLEDGED_LIMIT_MS},
                     sizeof(unsigned));
}

struct sockaddr_in tcp_socket_address(const struct tcp_endpoint *endpoint)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons(endpoint->port),
        .sin_addr.s_addr = htonl(endpoint->address),
    };
}
