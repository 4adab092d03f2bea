#include "port/can/socket.h"

#include <errno.h>
#include <limits.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <net/if_arp.h>
#include <sys/socket.h>
#include <unistd.h>

#include "port/arrival.h"
#include "port/netif.h"
#include "util/parse.h"

enum {
    /* Room for the responses of a full network, if the system's limit allows. */
    RECEIVE_BUFFER = 2 * 1024 * 1024,
    USUAL_BIT_RATE = 500000,
};

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static int get_option(int fd, int name)
{
    int value = 0;
    socklen_t size = sizeof value;
    return getsockopt(fd, SOL_SOCKET, name, &value, &size) == 0 ? value : -1;
}

/* The application may have turned loopback off, or set a filter, on a socket that it passes in. */
static bool can_hear_itself(int fd)
{
    int loopback = 0;
    struct can_filter filters[2] = {0};
    socklen_t size = sizeof filters;
    return getsockopt(fd, SOL_CAN_RAW, CAN_RAW_LOOPBACK, &loopback,
                      &(socklen_t){sizeof loopback}) == 0 &&
           loopback != 0 && getsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, &size) == 0 &&
           size == sizeof filters[0] && filters[0].can_mask == 0;
}

/*
 * Frames that the kernel has taken cannot be called back. The smallest send buffer keeps them to
 * about six however long the interface's queue is, and makes the socket say when it has room again.
 */
static bool tune(struct can_socket *socket)
{
    int fd = socket->fd;
    socket->confirms = socket->controller.link.confirms && can_hear_itself(fd);
    return set_option(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER,
                      CAN_ERR_CRTL | CAN_ERR_ACK | CAN_ERR_BUSOFF | CAN_ERR_RESTARTED) &&
           set_option(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, socket->confirms) &&
           set_option(fd, SOL_SOCKET, SO_RXQ_OVFL, 1) && set_option(fd, SOL_SOCKET, SO_SNDBUF, 0) &&
           set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
}

static fm_status require_up(const struct can_socket *socket, const struct netif *netif,
                            struct error *error)
{
    char word[NETIF_WORD_SIZE];
    if (netif->up || !socket->controller.link.has_controller) {
        return netif_require_up(socket->name, netif, error);
    }
    return error_set(error, FM_ERR_LINK_DOWN,
                     "%s is down; run `sudo ip link set %s up type can bitrate %d`, with the bit "
                     "rate of your bus",
                     socket->name, netif_quote(word, socket->name), USUAL_BIT_RATE);
}

static fm_status query(const char *name, struct netif *netif, struct error *error)
{
    char command[MESSAGE_SIZE];
    char word[NETIF_WORD_SIZE];
    text_format(command, sizeof command, "sudo ip link add %s up type vcan",
                netif_quote(word, name));
    fm_status status =
        netif_query(name, text_after(name, "vcan") != NULL ? command : NULL, netif, error);
    if (status == FM_OK && netif->hardware_type != ARPHRD_CAN) {
        return error_set(error, FM_ERR_NO_INTERFACE,
                         "%s is not a CAN interface; list those with `ip link show type can`",
                         name);
    }
    return status;
}

static unsigned bound_index(int fd)
{
    struct sockaddr_can address = {0};
    socklen_t size = sizeof address;
    return getsockname(fd, (struct sockaddr *)&address, &size) == 0 ? (unsigned)address.can_ifindex
                                                                    : 0;
}

fm_status can_socket_check(const struct can_socket *socket, struct error *error)
{
    struct netif netif;
    fm_status status = query(socket->name, &netif, error);
    if (status != FM_OK) {
        return status;
    }
    /* The kernel unbinds a socket whose interface goes, though the next may get the same index. */
    if (netif.index != socket->index || bound_index(socket->fd) != socket->index) {
        return error_set(error, FM_ERR_NO_INTERFACE, "%s was removed", socket->name);
    }
    return require_up(socket, &netif, error);
}

/*
 * While an interface stays down and we can do nothing about it, the port is opened twice a second.
 * Those tries must not ask the kernel for the link's settings, which can wait for a lock.
 */
static fm_status prepare_interface(struct can_socket *socket, struct port *port, const char *name,
                                   struct error *error)
{
    struct can_controller *controller = &socket->controller;
    struct netif netif;
    fm_status status = query(name, &netif, error);
    if (status != FM_OK) {
        return status;
    }
    text_format(socket->name, sizeof socket->name, "%s", name);
    socket->index = netif.index;
    if (!netif.up && port->context.retrying &&
        (controller->bit_rate == 0 || port->context.stuck || !can_may_administer())) {
        controller->link.has_controller = text_after(name, "vcan") == NULL; /* for the remedy */
        return require_up(socket, &netif, error);
    }
    controller->name = socket->name;
    controller->index = netif.index;
    (void)can_link_get(netif.index, &controller->link);
    if (controller->link.has_controller) {
        status = can_controller_start(controller, port, error);
        netif.up = controller->link.up;
    }
    if (status == FM_ERR_PERMISSION && !netif.up && port->context.waits) {
        return error->status = FM_ERR_LINK_DOWN; /* at boot, something else may yet bring it up */
    }
    return status == FM_OK ? require_up(socket, &netif, error) : status;
}

static fm_status open_named(struct can_socket *result, struct port *port, struct error *error)
{
    fm_status status = prepare_interface(result, port, port->context.interface, error);
    if (status != FM_OK) {
        return status;
    }
    result->fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (result->fd < 0 && (errno == EAFNOSUPPORT || errno == EPROTONOSUPPORT)) {
        return error_set(error, FM_ERR_SYSTEM,
                         "raw CAN sockets are not available; run `sudo modprobe can_raw`");
    }
    const struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)result->index};
    if (result->fd < 0 || !tune(result) ||
        bind(result->fd, (const struct sockaddr *)&address, sizeof address) != 0) {
        return netif_failure(result->name, "open a CAN socket", NULL, errno, error);
    }
    return FM_OK;
}

static fm_status refuse_unbound(const struct can_socket *socket, struct error *error)
{
    return error_set(error, FM_ERR_NO_INTERFACE,
                     "fd:%d is not a raw CAN socket that is bound to an interface", socket->fd);
}

static fm_status borrow(struct can_socket *socket, struct port *port, const char *number,
                        struct error *error)
{
    int64_t fd = -1;
    int type =
        parse_integer(number, &fd) && fd >= 0 && fd <= INT_MAX ? get_option((int)fd, SO_TYPE) : -1;
    if (type < 0) {
        return error_set(error, FM_ERR_NO_INTERFACE,
                         "fd:%s is not an open socket; the program that starts this one must pass "
                         "it on",
                         number);
    }
    socket->fd = (int)fd;
    socket->borrowed = true;
    socket->is_stream = type == SOCK_STREAM;
    text_format(socket->name, sizeof socket->name, "fd:%d", socket->fd);
    if (get_option(socket->fd, SO_DOMAIN) != AF_CAN) {
        return FM_OK;
    }
    char name[IFNAMSIZ];
    if (type != SOCK_RAW || if_indextoname(bound_index(socket->fd), name) == NULL) {
        return refuse_unbound(socket, error);
    }
    if (prepare_interface(socket, port, name, error) != FM_OK) {
        return error->status;
    }
    can_socket_clear_error(socket);
    return tune(socket) ? FM_OK : refuse_unbound(socket, error);
}

fm_status can_socket_open(struct can_socket *socket, struct port *port, uint32_t bit_rate,
                          struct error *error)
{
    const char *number = text_after(port->context.interface, "fd:");
    *socket = (struct can_socket){.fd = -1, .controller.bit_rate = bit_rate};
    fm_status status =
        number != NULL ? borrow(socket, port, number, error) : open_named(socket, port, error);
    /* A stream has one stamp for all that a read takes, which would make its older frames young. */
    if (status == FM_OK && !socket->is_stream) {
        arrival_request_stamps(socket->fd);
    }
    return status;
}

void can_socket_clear_error(const struct can_socket *socket)
{
    (void)get_option(socket->fd, SO_ERROR);
}

void can_socket_close(struct can_socket *socket)
{
    can_controller_release(&socket->controller);
    if (!socket->borrowed && socket->fd >= 0) {
        (void)close(socket->fd);
    }
}
