/*
 * A socket that is bound to a unicast address hears no broadcasts, and one that is bound to every
 * address would take unicasts from other nodes on this host. So each port number has two sockets.
 */
#include "port/udp/udp.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "port/netif.h"
#include "port/timer.h"

enum {
    PORT_NUMBERS = 3,
    RECEIVERS = 2 * PORT_NUMBERS,
    BATCH = 8,
    RECEIVE_BUFFER = 1 << 20, /* a rotation of a full ring; net.core.rmem_max may grant less */
};

/* Descriptors, which are watcher slots too. The receivers come first, broadcasts before unicasts.
 */
enum {
    MONITOR = RECEIVERS,
    SENDER,
    CLAIM,
    DESCRIPTORS,
};

struct udp_port {
    struct port port;
    struct udp_settings settings;
    unsigned interface_index;
    int fds[DESCRIPTORS];
    uint32_t overflows[RECEIVERS]; /* the kernel's running counts */

    struct mmsghdr headers[BATCH];
    struct datagram {
        struct iovec vector;
        struct sockaddr_in source;
        _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec)) +
                                              CMSG_SPACE(sizeof(uint32_t))];
    } datagrams[BATCH];
    uint8_t buffers[BATCH][FRAME_MAX];
};

static struct udp_port *udp_of(struct port *port)
{
    return CONTAINER_OF(port, struct udp_port, port);
}

static struct sockaddr_in endpoint(uint32_t address, unsigned number)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons((uint16_t)number),
        .sin_addr.s_addr = htonl(address),
    };
}

static enum send_result udp_send(struct port *port, const struct frame *frame, fm_time now)
{
    (void)now;
    struct sockaddr_in to =
        endpoint(frame->peer == PEER_ALL ? port->broadcast_address : frame->peer, frame->id);
    if (sendto(udp_of(port)->fds[SENDER], frame->data, frame->length, MSG_DONTROUTE,
               (struct sockaddr *)&to, sizeof to) >= 0) {
        return SEND_OK;
    }
    return errno == EAGAIN || errno == ENOBUFS || errno == EINTR ? SEND_BUSY : SEND_FAILED;
}

/* The kernel overwrites the two lengths. */
static void prepare_header(struct udp_port *udp, size_t index)
{
    struct datagram *datagram = &udp->datagrams[index];
    datagram->vector = (struct iovec){udp->buffers[index], FRAME_MAX};
    udp->headers[index].msg_hdr = (struct msghdr){
        .msg_name = &datagram->source,
        .msg_namelen = sizeof datagram->source,
        .msg_iov = &datagram->vector,
        .msg_iovlen = 1,
        .msg_control = datagram->control,
        .msg_controllen = sizeof datagram->control,
    };
}

/* Counts what the kernel has dropped, and returns when the datagram arrived on the calendar. */
static fm_time read_control(struct udp_port *udp, unsigned slot, struct msghdr *header)
{
    fm_time arrived = FM_NEVER;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item != NULL;
         item = CMSG_NXTHDR(header, item)) {
        if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SCM_TIMESTAMPNS) {
            struct timespec stamp;
            memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
            arrived = FM_SECONDS(stamp.tv_sec) + stamp.tv_nsec;
        } else if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SO_RXQ_OVFL) {
            uint32_t total = 0;
            memcpy(&total, CMSG_DATA(item), sizeof total);
            port_dropped(&udp->port, FM_DROP_RX_OVERFLOW, total - udp->overflows[slot]);
            udp->overflows[slot] = total;
        }
    }
    return arrived;
}

static void deliver(struct udp_port *udp, unsigned slot, size_t index, fm_time oldest)
{
    struct port *port = &udp->port;
    struct mmsghdr *header = &udp->headers[index];
    const struct sockaddr_in *source = &udp->datagrams[index].source;
    struct frame frame = {
        .id = udp->settings.first_port + slot % PORT_NUMBERS,
        .peer = ntohl(source->sin_addr.s_addr),
        .data = udp->buffers[index],
        .length = header->msg_len,
    };
    fm_time arrived = read_control(udp, slot, &header->msg_hdr);
    if (!udp->settings.receive_only && frame.peer == port->local_address &&
        ntohs(source->sin_port) == port->source_port) {
        return; /* the kernel loops our own broadcasts back */
    }
    if (header->msg_hdr.msg_flags & MSG_TRUNC) {
        port_dropped(port, FM_DROP_MALFORMED, 1);
    } else if (arrived < oldest) {
        port_dropped(port, FM_DROP_LATE, 1);
    } else {
        port_deliver(port, &frame);
    }
}

static void receive(struct udp_port *udp, unsigned slot)
{
    int count = BATCH;
    for (int taken = 0; count == BATCH && taken < PORT_BATCH; taken += count) {
        count = recvmmsg(udp->fds[slot], udp->headers, BATCH, 0, NULL);
        fm_time oldest = count > 0 ? clock_calendar() - udp->settings.max_age : 0;
        for (int i = 0; i < count; i++) {
            deliver(udp, slot, (size_t)i, oldest);
            prepare_header(udp, (size_t)i);
        }
    }
}

static fm_status require_carrier(const char *name, const struct netif *netif, struct error *error)
{
    if (netif_require_up(name, netif, error) != FM_OK) {
        return error->status;
    }
    return netif->running ? FM_OK
                          : error_set(error, FM_ERR_LINK_DOWN,
                                      "%s has no carrier; check the cable and the switch", name);
}

static void check_interface(struct udp_port *udp)
{
    struct port *port = &udp->port;
    const char *name = port->context.interface;
    struct netif netif;
    struct ip_choice choice;
    struct error error;

    if (netif_query(name, NULL, &netif, &error) != FM_OK ||
        ip_choose(name, netif.loopback, &udp->settings.wish, &choice, &error) != FM_OK) {
        port_signal(port, PORT_LOST, &error);
    } else if (netif.index != udp->interface_index || choice.local != port->local_address ||
               choice.broadcast != port->broadcast_address) {
        error_set(&error, FM_ERR_LINK_DOWN, "%s or its address has changed", name);
        port_signal(port, PORT_LOST, &error);
    } else if (require_carrier(name, &netif, &error) != FM_OK) {
        port_signal(port, PORT_DOWN, &error);
    } else {
        port_signal(port, PORT_UP, NULL);
    }
}

static void udp_ready(struct port *port, unsigned slot, int events)
{
    (void)events;
    struct udp_port *udp = udp_of(port);
    if (slot != MONITOR) {
        receive(udp, slot);
    } else if (netif_monitor_drain(udp->fds[MONITOR])) {
        check_interface(udp);
    }
}

static void udp_close(struct port *port)
{
    struct udp_port *udp = udp_of(port);
    for (size_t i = 0; i < DESCRIPTORS; i++) {
        if (udp->fds[i] >= 0) {
            (void)close(udp->fds[i]);
        }
    }
    free(udp);
}

static bool set_option(int fd, int option, int value)
{
    return setsockopt(fd, SOL_SOCKET, option, &value, sizeof value) == 0;
}

static bool set_options(int fd, unsigned slot)
{
    if (slot == SENDER) {
        return set_option(fd, SO_REUSEADDR, 1) && set_option(fd, SO_BROADCAST, 1);
    }
    return set_option(fd, SO_REUSEADDR, 1) && set_option(fd, SO_TIMESTAMPNS, 1) &&
           set_option(fd, SO_RXQ_OVFL, 1) && set_option(fd, SO_RCVBUF, RECEIVE_BUFFER);
}

static fm_status open_socket(struct udp_port *udp, unsigned slot, uint32_t address, unsigned number,
                             struct error *error)
{
    const char *name = udp->port.context.interface;
    int fd = udp->fds[slot] = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || !set_options(fd, slot)) {
        return netif_failure(name, "open a UDP socket", NULL, errno, error);
    }
    /* Only kernels before 5.7 ask for the capability. */
    if (setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name, (socklen_t)strlen(name)) != 0) {
        return netif_failure(name, "tie a UDP socket to the interface", "cap_net_raw", errno,
                             error);
    }
    struct sockaddr_in local = endpoint(address, number);
    if (bind(fd, (struct sockaddr *)&local, sizeof local) == 0) {
        return FM_OK;
    }
    int cause = errno;
    char ip[IP_TEXT_SIZE];
    char action[64];
    text_format(action, sizeof action, "bind %s:%u", ip_text(ip, address), number);
    netif_failure(name, action, NULL, cause, error);
    if (cause == EADDRINUSE) {
        text_append(error->message, sizeof error->message, "; `ss -uap` shows who has it");
    }
    return error->status;
}

/*
 * The UDP ports are shared with other software, so they cannot show that our address is taken. An
 * abstract socket can: it belongs to the network namespace, and goes when its process does.
 */
static fm_status claim_address(struct udp_port *udp, struct error *error)
{
    const char *name = udp->port.context.interface;
    char ip[IP_TEXT_SIZE];
    struct sockaddr_un claim = {.sun_family = AF_UNIX};
    text_format(claim.sun_path + 1, sizeof claim.sun_path - 1, "fieldmaster/udp/%u/%s:%u",
                udp->interface_index, ip_text(ip, udp->port.local_address), udp->port.source_port);
    size_t size = offsetof(struct sockaddr_un, sun_path) + 1 + strlen(claim.sun_path + 1);

    int fd = udp->fds[CLAIM] = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&claim, (socklen_t)size) == 0) {
        return FM_OK;
    }
    if (errno != EADDRINUSE) {
        return netif_failure(name, "claim the address", NULL, errno, error);
    }
    return error_set(error, FM_ERR_DUPLICATE_ADDRESS,
                     "duplicate node: another one on this host is using %s on %s, so we stay "
                     "silent; give each its own address and ip",
                     ip, name);
}

static fm_status open_sockets(struct udp_port *udp, struct error *error)
{
    struct port *port = &udp->port;
    unsigned receivers = udp->settings.receive_only ? PORT_NUMBERS : RECEIVERS;
    if (!udp->settings.receive_only &&
        (claim_address(udp, error) != FM_OK ||
         open_socket(udp, SENDER, port->local_address, port->source_port, error) != FM_OK)) {
        return error->status;
    }
    for (unsigned slot = 0; slot < receivers; slot++) {
        uint32_t address = slot < PORT_NUMBERS ? port->broadcast_address : port->local_address;
        unsigned number = udp->settings.first_port + slot % PORT_NUMBERS;
        if (open_socket(udp, slot, address, number, error) != FM_OK) {
            return error->status;
        }
        port_watch(port, slot, udp->fds[slot], EV_READ);
    }
    port_watch(port, MONITOR, udp->fds[MONITOR], EV_READ);
    return FM_OK;
}

static fm_status set_up(struct udp_port *udp, struct error *error)
{
    struct port *port = &udp->port;
    const char *name = port->context.interface;
    struct netif netif;
    struct ip_choice choice;

    /* First, so that no change after the query is missed. */
    udp->fds[MONITOR] = netif_monitor_open();
    if (udp->fds[MONITOR] < 0) {
        return netif_failure(name, "watch for changes", NULL, errno, error);
    }
    if (netif_query(name, NULL, &netif, error) != FM_OK ||
        netif_require_up(name, &netif, error) != FM_OK ||
        ip_choose(name, netif.loopback, &udp->settings.wish, &choice, error) != FM_OK) {
        return error->status;
    }
    udp->interface_index = netif.index;
    port->local_address = choice.local;
    port->broadcast_address = choice.broadcast;
    port->source_port = udp->settings.source_port;

    fm_status status = open_sockets(udp, error);
    if (status == FM_ERR_DUPLICATE_ADDRESS && !port->context.reopening) {
        port->pending = true;
        port_signal(port, PORT_LOST, error);
        return FM_OK;
    }
    if (status == FM_OK && require_carrier(name, &netif, error) != FM_OK) {
        port->pending = true;
        port_signal(port, PORT_DOWN, error);
    }
    return status;
}

fm_status udp_open(const struct port_context *context, const struct udp_settings *settings,
                   struct port **port, struct error *error)
{
    static const struct port_ops ops = {.send = udp_send, .ready = udp_ready, .close = udp_close};
    struct udp_port *udp = calloc(1, sizeof *udp);
    if (udp == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&udp->port, &ops, context);
    udp->settings = *settings;
    for (size_t i = 0; i < DESCRIPTORS; i++) {
        udp->fds[i] = -1;
    }
    for (size_t i = 0; i < BATCH; i++) {
        prepare_header(udp, i);
    }
    fm_status status = set_up(udp, error);
    if (status != FM_OK) {
        port_close(&udp->port);
        return status;
    }
    *port = &udp->port;
    return FM_OK;
}
