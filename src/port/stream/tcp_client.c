/* One outgoing TCP connection. */
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "port/claim.h"
#include "port/fork.h"
#include "port/stream/transfer.h"

enum {
    SYN_RETRIES = 1 /* gives up after 3 s; by default the pauses grow to over a minute */
};

struct tcp_client {
    struct port port;
    int fd;
    struct claim claim;
    struct arrival_clock clock;
    bool connected;
    bool lost;
    int refusal; /* the errno of a connect() that failed at once */
};

static const char *remedy_for(int number)
{
    switch (number) {
    case ECONNREFUSED:
        return "check the port number, and that the device has a connection to spare";
    case ENETUNREACH:
        return "give this host an address on the device's subnet (see `ip route`)";
    default:
        return "check the cable, the address and the device's power";
    }
}

static void lose(struct tcp_client *client, int number)
{
    const char *interface = client->port.context.interface;
    struct error error;
    if (number == STREAM_ENDED) {
        error_set(&error, FM_ERR_LINK_DOWN,
                  "%s closed the connection; it may have restarted, or have too many clients",
                  interface);
    } else {
        error_set(&error, FM_ERR_LINK_DOWN, "%s %s: %s; %s",
                  client->connected ? "lost the connection to" : "cannot connect to", interface,
                  strerror(number), remedy_for(number));
    }
    client->lost = true;
    port_watch(&client->port, 0, client->fd, 0);
    port_signal(&client->port, PORT_LOST, &error);
}

/* Returns 0, EINPROGRESS, or why the attempt failed. */
static int connection_result(struct tcp_client *client)
{
    int number = client->refusal;
    if (number == 0 &&
        getsockopt(client->fd, SOL_SOCKET, SO_ERROR, &number, &(socklen_t){sizeof number}) != 0) {
        return errno;
    }
    if (number != 0) {
        return number;
    }
    struct sockaddr_in remote = {0};
    struct sockaddr_in local = {0};
    if (getpeername(client->fd, (struct sockaddr *)&remote, &(socklen_t){sizeof remote}) != 0 ||
        getsockname(client->fd, (struct sockaddr *)&local, &(socklen_t){sizeof local}) != 0) {
        return errno == ENOTCONN ? EINPROGRESS : errno;
    }
    /* Retrying a closed port of this host can pick that very port, and connect to itself. */
    if (local.sin_addr.s_addr == remote.sin_addr.s_addr && local.sin_port == remote.sin_port) {
        return ECONNREFUSED;
    }
    client->port.local_address = ntohl(local.sin_addr.s_addr);
    client->port.source_port = ntohs(local.sin_port);
    client->port.remote_address = ntohl(remote.sin_addr.s_addr);
    client->port.remote_port = ntohs(remote.sin_port);
    return 0;
}

static void finish_connecting(struct tcp_client *client)
{
    int number = connection_result(client);
    if (number == 0) {
        client->connected = true;
        port_watch(&client->port, 0, client->fd, EV_READ);
        port_signal(&client->port, PORT_UP, NULL);
    } else if (number != EINPROGRESS) {
        lose(client, number);
    }
}

static void client_ready(struct port *port, unsigned slot, int events)
{
    (void)slot;
    (void)events;
    struct tcp_client *client = CONTAINER_OF(port, struct tcp_client, port);
    if (client->lost) {
        return;
    }
    if (!client->connected) {
        finish_connecting(client);
        return;
    }
    int number = stream_receive(port, client->fd, 0, &client->clock);
    if (number != STREAM_GOOD) {
        lose(client, number);
    }
}

static enum send_result client_send(struct port *port, const struct frame *frame, fm_time now)
{
    (void)now;
    struct tcp_client *client = CONTAINER_OF(port, struct tcp_client, port);
    if (!client->connected || client->lost) {
        return SEND_FAILED;
    }
    int number = stream_send(client->fd, true, frame);
    if (number != STREAM_GOOD) {
        lose(client, number);
        return SEND_FAILED;
    }
    return SEND_OK;
}

static fm_status client_command(struct port *port, enum port_command command, struct error *error)
{
    if (command != PORT_DISCARD_TX) {
        return error_set(error, FM_ERR_UNSUPPORTED, "a TCP connection has no such command");
    }
    /* After an ordinary close the kernel would go on repeating old outputs. */
    const struct linger reset = {.l_onoff = 1, .l_linger = 0};
    int fd = CONTAINER_OF(port, struct tcp_client, port)->fd;
    if (setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset) != 0) {
        return error_set(error, FM_ERR_SYSTEM, "cannot reset the connection: %s", strerror(errno));
    }
    return FM_OK;
}

static void client_close(struct port *port)
{
    struct tcp_client *client = CONTAINER_OF(port, struct tcp_client, port);
    claim_release(&client->claim);
    fork_close(client->fd);
    free(client);
}

static const struct port_ops client_ops = {
    .send = client_send, .ready = client_ready, .command = client_command, .close = client_close};

static fm_status claim_endpoint(struct tcp_client *client, const struct sockaddr_in *address,
                                struct error *error)
{
    char resource[sizeof "tcp/FFFFFFFF:65535"];
    char holder[HOLDER_TEXT_SIZE];
    text_format(resource, sizeof resource, "tcp/%08X:%u", ntohl(address->sin_addr.s_addr),
                ntohs(address->sin_port));
    int number = claim_take(&client->claim, &client->port, resource, holder);
    if (number == EADDRINUSE) {
        return error_set(error, FM_ERR_BUSY,
                         "%s is being written by %s; stop that one first, or give each a mask",
                         client->port.context.interface, holder);
    }
    return number == 0 ? FM_OK
                       : error_set(error, FM_ERR_SYSTEM, "cannot claim the connection: %s",
                                   strerror(number));
}

fm_status tcp_client_open(const struct port_context *context, const struct tcp_endpoint *endpoint,
                          struct port **port, struct error *error)
{
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return error_set(error, FM_ERR_SYSTEM, "cannot open a TCP socket: %s", strerror(errno));
    }
    struct tcp_client *client = calloc(1, sizeof *client);
    if (client == NULL) {
        close(fd);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&client->port, &client_ops, context);
    client->fd = fd;
    client->port.pending = true;
    tcp_prepare(&client->port, fd, &client->clock);
    (void)setsockopt(fd, IPPROTO_TCP, TCP_SYNCNT, &(int){SYN_RETRIES}, sizeof(int));

    struct sockaddr_in address = tcp_socket_address(endpoint);
    if (endpoint->exclusive && claim_endpoint(client, &address, error) != FM_OK) {
        client_close(&client->port);
        return error->status;
    }
    /* Whatever the outcome, the socket becomes writable, and the loop brings the news. */
    if (connect(fd, (struct sockaddr *)&address, sizeof address) != 0 && errno != EINPROGRESS) {
        client->refusal = errno;
    }
    port_watch(&client->port, 0, fd, EV_READ | EV_WRITE);
    *port = &client->port;
    return FM_OK;
}
