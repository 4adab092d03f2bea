/* A listening socket and its connections, for simulated devices. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "port/fork.h"
#include "port/stream/transfer.h"

enum {
    LISTENER_SLOT = STREAM_CONNECTIONS /* each connection is watched in the slot of its index */
};

struct connection {
    int fd; /* -1 while unused */
    uint32_t id;
    struct arrival_clock clock;
};

struct tcp_server {
    struct port port;
    int listener;
    struct connection connections[STREAM_CONNECTIONS];
};

static void hang_up(struct tcp_server *server, unsigned slot)
{
    struct connection *connection = &server->connections[slot];
    port_watch(&server->port, slot, connection->fd, 0);
    fork_close(connection->fd);
    connection->fd = -1;
}

static void admit(struct tcp_server *server)
{
    int fd = accept4(server->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        /* These leave the connection queued, and the loop would spin. Others concern only it. */
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
            struct error error;
            error_set(&error, FM_ERR_SYSTEM, "cannot accept a connection on %s: %s",
                      server->port.context.interface, strerror(errno));
            port_signal(&server->port, PORT_LOST, &error);
        }
        return;
    }
    for (unsigned slot = 0; slot < STREAM_CONNECTIONS; slot++) {
        struct connection *connection = &server->connections[slot];
        if (connection->fd < 0) {
            connection->fd = fd;
            connection->id += STREAM_CONNECTIONS;
            tcp_prepare(&server->port, fd, &connection->clock);
            port_watch(&server->port, slot, fd, EV_READ);
            return;
        }
    }
    close(fd);
}

static void server_ready(struct port *port, unsigned slot, int events)
{
    (void)events;
    struct tcp_server *server = CONTAINER_OF(port, struct tcp_server, port);
    if (slot == LISTENER_SLOT) {
        admit(server);
        return;
    }
    struct connection *connection = &server->connections[slot];
    if (connection->fd >= 0 &&
        stream_receive(port, connection->fd, connection->id, &connection->clock) != STREAM_GOOD) {
        hang_up(server, slot);
    }
}

static enum send_result server_send(struct port *port, const struct frame *frame, fm_time now)
{
    (void)now;
    struct tcp_server *server = CONTAINER_OF(port, struct tcp_server, port);
    unsigned slot = frame->id % STREAM_CONNECTIONS;
    const struct connection *connection = &server->connections[slot];
    if (connection->fd < 0 || connection->id != frame->id) {
        return SEND_FAILED;
    }
    if (stream_send(connection->fd, true, frame) != STREAM_GOOD) {
        hang_up(server, slot);
        return SEND_FAILED;
    }
    return SEND_OK;
}

static void server_close(struct port *port)
{
    struct tcp_server *server = CONTAINER_OF(port, struct tcp_server, port);
    for (unsigned slot = 0; slot < STREAM_CONNECTIONS; slot++) {
        fork_close(server->connections[slot].fd);
    }
    fork_close(server->listener);
    free(server);
}

static const struct port_ops server_ops = {
    .send = server_send, .ready = server_ready, .close = server_close};

static fm_status explain_failure(const char *interface, int number, struct error *error)
{
    fm_status status = FM_ERR_SYSTEM;
    const char *remedy = "";
    if (number == EADDRINUSE) {
        remedy = "; `ss -ltnp` shows who has the port";
    } else if (number == EADDRNOTAVAIL) {
        status = FM_ERR_NO_INTERFACE;
        remedy = "; name one of this host's addresses (see `ip address`)";
    } else if (number == EACCES) {
        status = FM_ERR_PERMISSION;
        remedy = "; use a port from 1024 up";
    }
    return error_set(error, status, "cannot listen on %s: %s%s", interface, strerror(number),
                     remedy);
}

/* Returns the socket, or -1 with errno set. */
static int listen_on(const struct tcp_endpoint *endpoint)
{
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct sockaddr_in address = tcp_socket_address(endpoint);
    if (fd >= 0 && (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
                    bind(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
                    listen(fd, 2 * STREAM_CONNECTIONS) != 0)) {
        int number = errno;
        close(fd);
        errno = number;
        return -1;
    }
    return fd;
}

fm_status tcp_server_open(const struct port_context *context, const struct tcp_endpoint *endpoint,
                          struct port **port, struct error *error)
{
    int fd = listen_on(endpoint);
    if (fd < 0) {
        return explain_failure(context->interface, errno, error);
    }
    struct tcp_server *server = calloc(1, sizeof *server);
    if (server == NULL) {
        close(fd);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&server->port, &server_ops, context);
    server->listener = fd;
    port_keep_from_children(&server->port, fd);
    for (unsigned slot = 0; slot < STREAM_CONNECTIONS; slot++) {
        server->connections[slot] = (struct connection){.fd = -1, .id = slot};
    }
    port_watch(&server->port, LISTENER_SLOT, fd, EV_READ);
    *port = &server->port;
    return FM_OK;
}
