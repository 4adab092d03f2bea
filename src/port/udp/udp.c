/*
 * A socket that is bound to a unicast address hears no broadcasts, and one that is bound to every
 * address would take unicasts from other nodes on this host. So each port number has two sockets.
 */
#include "port/udp/udp.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "port/netif.h"
#include "port/timer.h"

enum {
    PORT_NUMBERS = 3,
    RECEIVERS = 2 * PORT_NUMBERS,
    BATCH = 8,
    DISCARD_BATCH = 256,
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
    fm_time next_inspection[RECEIVERS];
    uint32_t overflows[RECEIVERS]; /* the kernel's running counts */
};

/* It lives on the stack, so that every port of a loop reads into the same warm memory. */
struct batch {
    struct mmsghdr headers[BATCH];
    struct iovec vectors[BATCH];
    struct sockaddr_in sources[BATCH];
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

static void prepare(struct batch *batch)
{
    for (size_t i = 0; i < BATCH; i++) {
        batch->vectors[i] = (struct iovec){batch->buffers[i], FRAME_MAX};
        batch->headers[i].msg_hdr = (struct msghdr){.msg_name = &batch->sources[i],
                                                    .msg_namelen = sizeof batch->sources[i],
                                                    .msg_iov = &batch->vectors[i],
                                                    .msg_iovlen = 1};
    }
}

static void deliver(struct udp_port *udp, unsigned slot, const struct batch *batch, size_t index)
{
    struct port *port = &udp->port;
    const struct sockaddr_in *source = &batch->sources[index];
    struct frame frame = {
        .id = udp->settings.first_port + slot % PORT_NUMBERS,
        .peer = ntohl(source->sin_addr.s_addr),
        .data = batch->buffers[index],
        .length = batch->headers[index].msg_len,
    };
    if (!udp->settings.receive_only && frame.peer == port->local_address &&
        ntohs(source->sin_port) == port->source_port) {
        return; /* the kernel loops our own broadcasts back */
    }
    if (batch->headers[index].msg_hdr.msg_flags & MSG_TRUNC) {
        port_dropped(port, FM_DROP_MALFORMED, 1);
    } else {
        port_deliver(port, &frame);
    }
}

/* Of the datagram last read. The first call on a socket fails, and turns time stamps on. */
static fm_time age_of_latest(int fd)
{
    struct timespec stamp;
    if (ioctl(fd, SIOCGSTAMPNS, &stamp) != 0) {
        return 0;
    }
    return clock_calendar() - (FM_SECONDS(stamp.tv_sec) + stamp.tv_nsec);
}

static void count_overflows(struct udp_port *udp, unsigned slot)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof figures;
    if (getsockopt(udp->fds[slot], SOL_SOCKET, SO_MEMINFO, figures, &size) == 0) {
        uint32_t total = figures[SK_MEMINFO_DROPS];
        port_dropped(&udp->port, FM_DROP_RX_OVERFLOW, total - udp->overflows[slot]);
        udp->overflows[slot] = total;
    }
}

/*
 * Throws away what piled up while this process was stalled, and returns whether the rest is fresh.
 * Datagrams queue in order, so it is enough to look at the oldest, and that only now and then.
 */
static bool inspect(struct udp_port *udp, unsigned slot, struct batch *batch)
{
    for (int i = 0; i < DISCARD_BATCH; i++) {
        if (recvmmsg(udp->fds[slot], batch->headers, 1, 0, NULL) != 1) {
            return true;
        }
        if (age_of_latest(udp->fds[slot]) <= udp->settings.max_age) {
            count_overflows(udp, slot);
            deliver(udp, slot, batch, 0);
            return true;
        }
        port_dropped(&udp->port, FM_DROP_LATE, 1);
    }
    return false;
}

static void receive(struct udp_port *udp, unsigned slot)
{
    struct batch batch;
    prepare(&batch);
    fm_time now = clock_monotonic();
    int room = PORT_BATCH;
    if (now >= udp->next_inspection[slot]) {
        if (!inspect(udp, slot, &batch)) {
            return;
        }
        udp->next_inspection[slot] = now + udp->settings.max_age / 2;
        room--;
    }
    for (int count = BATCH; count == BATCH && room > 0; room -= count) {
        count =
            recvmmsg(udp->fds[slot], batch.headers, room < BATCH ? (unsigned)room : BATCH, 0, NULL);
        for (int i = 0; i < count; i++) {
            deliver(udp, slot, &batch, (size_t)i);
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
    (void)age_of_latest(fd);
    return set_option(fd, SO_REUSEADDR, 1) && set_option(fd, SO_RCVBUF, RECEIVE_BUFFER);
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
    fm_status status = set_up(udp, error);
    if (status != FM_OK) {
        port_close(&udp->port);
        return status;
    }
    *port = &udp->port;
    return FM_OK;
}
