/* The sockets. No client is ever waited for, so none can hold up another. */
#include "modbus/server.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "modbus/request.h"
#include "support/cli.h"
#include "support/thread.h"

#define ACCEPT_PAUSE FM_MS(10)

enum {
    CONNECTIONS = 64,
    SEND_BUFFER = 16384, /* a client that leaves more than this unread is dropped */
    HOST_SIZE = 256,
    PORT_SIZE = sizeof "65535",
};

struct connection {
    int fd;               /* -1 if free */
    fm_time last_request; /* 0 before the first */
    fm_time accepted;
    size_t length;
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
};

struct modbus_server {
    bool waits;
    struct modbus_registers registers;
    modbus_t *context;
    int listener;
    int stop; /* an eventfd */
    bool started;
    pthread_t thread;
    char address[HOST_SIZE + PORT_SIZE + sizeof "[]:"];
    struct connection connections[CONNECTIONS];
};

static void hang_up(struct connection *connection)
{
    if (connection->fd >= 0) {
        close(connection->fd);
    }
    *connection = (struct connection){.fd = -1};
}

/* Reads until the connection holds so many bytes. False if it must be closed. */
static bool read_up_to(struct connection *connection, size_t length)
{
    if (connection->length >= length) {
        return true;
    }
    ssize_t count = recv(connection->fd, connection->request + connection->length,
                         length - connection->length, 0);
    connection->length += count > 0 ? (size_t)count : 0;
    return count > 0 || (count < 0 && errno == EAGAIN);
}

/* Serves one request at most. False if the connection must be closed. */
static bool serve(struct modbus_server *server, struct connection *connection)
{
    if (!read_up_to(connection, MBAP_SIZE)) {
        return false;
    }
    if (connection->length < MBAP_SIZE) {
        return true;
    }
    size_t length = modbus_request_length(connection->request);
    if (length == 0 || !read_up_to(connection, length)) {
        return false;
    }
    if (connection->length < length) {
        return true;
    }
    connection->length = 0;
    connection->last_request = thread_now();
    modbus_set_socket(server->context, connection->fd);
    return modbus_request_serve(server->context, &server->registers, connection->request, length);
}

/* A PLC that restarts leaves its old connection open, so the one that is longest unused makes way.
 */
static struct connection *least_used(struct modbus_server *server)
{
    struct connection *least = server->connections;
    for (size_t i = 1; i < CONNECTIONS; i++) {
        struct connection *other = &server->connections[i];
        if (other->last_request != least->last_request ? other->last_request < least->last_request
                                                       : other->accepted < least->accepted) {
            least = other;
        }
    }
    return least;
}

static void admit(struct modbus_server *server)
{
    int fd = accept4(server->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        thread_sleep(ACCEPT_PAUSE); /* out of descriptors, the listener would stay readable */
        return;
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){SEND_BUFFER}, sizeof(int));
    struct connection *connection = least_used(server);
    hang_up(connection);
    connection->fd = fd;
    connection->accepted = thread_now();
}

static void *serve_until_closed(void *argument)
{
    struct modbus_server *server = argument;
    struct pollfd fds[CONNECTIONS + 2] = {
        [CONNECTIONS] = {.fd = server->listener, .events = POLLIN},
        [CONNECTIONS + 1] = {.fd = server->stop, .events = POLLIN},
    };
    while (fds[CONNECTIONS + 1].revents == 0) {
        for (size_t i = 0; i < CONNECTIONS; i++) {
            fds[i] = (struct pollfd){.fd = server->connections[i].fd, .events = POLLIN};
        }
        if (poll(fds, COUNT_OF(fds), -1) <= 0) {
            continue;
        }
        for (size_t i = 0; i < CONNECTIONS; i++) {
            if (fds[i].revents != 0 && !serve(server, &server->connections[i])) {
                hang_up(&server->connections[i]);
            }
        }
        if (fds[CONNECTIONS].revents != 0) {
            admit(server);
        }
    }
    return NULL;
}

/* libmodbus would take some hosts, such as "0x", for every interface; so we make the socket. */
static int resolve(const char *host_port, struct addrinfo **address)
{
    const char *colon = strrchr(host_port, ':');
    int64_t number = 0;
    if (colon == NULL || colon == host_port || colon - host_port >= HOST_SIZE ||
        !parse_integer_in(colon + 1, 0, UINT16_MAX, &number)) {
        return cli_error(CLI_USAGE, "'%s' is not HOST:PORT, such as 127.0.0.1:1502 or [::1]:1502",
                         host_port);
    }
    int brackets = host_port[0] == '[' && colon[-1] == ']';
    char host[HOST_SIZE];
    char port[PORT_SIZE];
    snprintf(host, sizeof host, "%.*s", (int)(colon - host_port) - 2 * brackets,
             host_port + brackets);
    snprintf(port, sizeof port, "%u", (unsigned)(uint16_t)number);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int error = getaddrinfo(host, port, &hints, address);
    return error == 0
               ? CLI_OK
               : cli_error(CLI_USAGE, "cannot listen on %s: %s", host_port, gai_strerror(error));
}

static bool listen_on(struct modbus_server *server, const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    server->listener = fd;
    if (fd < 0) {
        return false;
    }
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &(int){server->waits}, sizeof(int));
    bool is_ipv6 = address->ai_family == AF_INET6;
    if (is_ipv6) {
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){1}, sizeof(int));
    }
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    if (bind(fd, address->ai_addr, address->ai_addrlen) != 0 || listen(fd, CONNECTIONS) != 0 ||
        getsockname(fd, (struct sockaddr *)&bound, &size) != 0) {
        return false;
    }
    char host[HOST_SIZE] = "";
    char port[PORT_SIZE] = "";
    getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(server->address, sizeof server->address, is_ipv6 ? "[%s]:%s" : "%s:%s", host, port);
    return true;
}

static int start(struct modbus_server *server, const char *host_port)
{
    struct addrinfo *address = NULL;
    int status = resolve(host_port, &address);
    if (address == NULL) {
        return status;
    }
    int error = listen_on(server, address) ? 0 : errno;
    freeaddrinfo(address);
    if (error != 0) {
        return cli_error(CLI_FAILED, "cannot listen on %s: %s%s", host_port, strerror(error),
                         error == EACCES ? "; a port below 1024 needs CAP_NET_BIND_SERVICE" : "");
    }
    server->context = modbus_new_tcp(NULL, MODBUS_TCP_DEFAULT_PORT); /* it never opens a socket */
    server->stop = eventfd(0, EFD_CLOEXEC);
    error = server->context == NULL || server->stop < 0
                ? errno
                : thread_start(&server->thread, serve_until_closed, server);
    server->started = error == 0;
    return error == 0
               ? CLI_OK
               : cli_error(CLI_FAILED, "cannot start the Modbus server: %s", strerror(error));
}

int modbus_server_open(struct modbus_server **server, const char *host_port, bool waits,
                       const struct modbus_registers *registers)
{
    *server = malloc(sizeof **server);
    if (*server == NULL) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    **server =
        (struct modbus_server){.registers = *registers, .waits = waits, .listener = -1, .stop = -1};
    for (size_t i = 0; i < CONNECTIONS; i++) {
        (*server)->connections[i].fd = -1;
    }
    int status = start(*server, host_port);
    if (status != CLI_OK) {
        modbus_server_close(*server);
        *server = NULL;
    }
    return status;
}

const char *modbus_server_address(const struct modbus_server *server)
{
    return server->address;
}

void modbus_server_close(struct modbus_server *server)
{
    if (server == NULL) {
        return;
    }
    if (server->started) {
        eventfd_write(server->stop, 1);
        pthread_join(server->thread, NULL);
    }
    for (size_t i = 0; i < CONNECTIONS; i++) {
        hang_up(&server->connections[i]);
    }
    if (server->listener >= 0) {
        close(server->listener);
    }
    if (server->stop >= 0) {
        close(server->stop);
    }
    modbus_free(server->context);
    free(server);
}
