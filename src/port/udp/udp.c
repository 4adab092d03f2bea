/*
 * A socket that is bound to a unicast address hears no broadcasts, and one that is bound to every
 * address would take unicasts from other nodes on this host. So each port number has two sockets.
 */
#include "port/udp/udp.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "port/arrival.h"
#include "port/claim.h"
#include "port/fork.h"
#include "port/netif.h"
#include "port/timer.h"

#define RETRY_INTERVAL FM_MS(500)
#define CONTROL_SIZE (ARRIVAL_CONTROL_SIZE + CMSG_SPACE(sizeof(uint32_t)))

enum {
    PORT_NUMBERS = 3,
    RECEIVERS = 2 * PORT_NUMBERS,
    BATCH = 8,
    DISCARD_BATCH = 256,
    RECEIVE_BUFFER = 1 << 20, /* a rotation of a full ring; net.core.rmem_max may grant less */
};

/* Indexes of descriptors and watchers. The receivers come first, broadcasts before unicasts. */
enum {
    SENDER = RECEIVERS,
    MONITOR,
    DESCRIPTORS,
};

/*
 * The kernel counts what a socket drops, whether for a full queue or by our filter, and marks each
 * datagram with that count as it queues it. A new mark may so mean only that we have sent; it shows
 * a gap while an overflow is known whose count the marks have not yet reached.
 */
struct drops {
    uint32_t known;    /* the count, as far as it is explained or reported */
    uint32_t mark;     /* of the latest datagram read */
    uint32_t last_gap; /* the count when an overflow was last found */
    bool overflowed;   /* and datagrams from before that may still be queued */
};

struct udp_port {
    struct port port;
    struct udp_settings settings;
    int fds[DESCRIPTORS];
    struct arrival_clock clocks[RECEIVERS];
    bool filtered[RECEIVERS]; /* the kernel drops our own broadcasts for us */
    struct drops drops[RECEIVERS];

    bool bound; /* the sockets are open, on the chosen address */
    struct ip_choice choice;
    struct claim claim;
    struct timer retry; /* no notice comes when another program lets go of the address */
    bool retry_due;
    struct address_table addresses;
};

/* It lives on the stack, so that every port of a loop reads into the same warm memory. */
struct batch {
    struct mmsghdr headers[BATCH];
    struct iovec vectors[BATCH];
    struct sockaddr_in sources[BATCH];
    _Alignas(max_align_t) uint8_t controls[BATCH][CONTROL_SIZE];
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

static uint32_t address_of(const struct port *port, unsigned slot)
{
    return slot < PORT_NUMBERS ? port->broadcast_address : port->local_address;
}

/* Sending. */

static size_t udp_send_many(struct port *port, const struct frame *frames, size_t count,
                            fm_time now)
{
    (void)now;
    struct udp_port *udp = udp_of(port);
    struct sockaddr_in targets[PORT_BATCH];
    struct iovec vectors[PORT_BATCH];
    struct mmsghdr headers[PORT_BATCH];
    for (size_t i = 0; i < count; i++) {
        const struct frame *frame = &frames[i];
        targets[i] =
            endpoint(frame->peer == PEER_ALL ? port->broadcast_address : frame->peer, frame->id);
        vectors[i].iov_len = frame->length;
        memcpy(&vectors[i].iov_base, &frame->data, sizeof frame->data); /* it is only read */
        headers[i].msg_hdr = (struct msghdr){.msg_name = &targets[i],
                                             .msg_namelen = sizeof targets[i],
                                             .msg_iov = &vectors[i],
                                             .msg_iovlen = 1};
    }
    int result = sendmmsg(udp->fds[SENDER], headers, (unsigned)count, MSG_DONTROUTE);
    size_t sent = result > 0 ? (size_t)result : 0;
    for (size_t i = 0; i < sent; i++) {
        uint32_t slot = frames[i].id - udp->settings.first_port;
        if (frames[i].peer == PEER_ALL && slot < PORT_NUMBERS && udp->filtered[slot]) {
            udp->drops[slot].known++; /* the kernel counts what our filter drops too */
        }
    }
    return sent;
}

static enum send_result udp_send(struct port *port, const struct frame *frame, fm_time now)
{
    return udp_send_many(port, frame, 1, now) == 1 ? SEND_OK : port_refuse(port, errno);
}

/* Receiving. */

static void prepare(struct batch *batch)
{
    for (size_t i = 0; i < BATCH; i++) {
        batch->vectors[i] = (struct iovec){batch->buffers[i], FRAME_MAX};
        batch->headers[i].msg_hdr = (struct msghdr){.msg_name = &batch->sources[i],
                                                    .msg_namelen = sizeof batch->sources[i],
                                                    .msg_iov = &batch->vectors[i],
                                                    .msg_iovlen = 1,
                                                    .msg_control = batch->controls[i],
                                                    .msg_controllen = sizeof batch->controls[i]};
    }
}

/* Returns false if the datagram piled up while this process was stalled. */
static bool deliver(struct udp_port *udp, unsigned slot, const struct batch *batch, size_t index,
                    fm_time now)
{
    struct port *port = &udp->port;
    const struct msghdr *message = &batch->headers[index].msg_hdr;
    const struct sockaddr_in *source = &batch->sources[index];
    fm_time arrival = arrival_of_message(&udp->clocks[slot], message);
    struct frame frame = {
        .id = udp->settings.first_port + slot % PORT_NUMBERS,
        .peer = ntohl(source->sin_addr.s_addr),
        .data = batch->buffers[index],
        .length = batch->headers[index].msg_len,
    };
    port->frame_source_port = ntohs(source->sin_port);
    port->frame_destination = address_of(port, slot);
    if (!udp->settings.receive_only && frame.peer == port->local_address &&
        port->frame_source_port == port->source_port) {
        return true; /* our own broadcast, where no filter could be attached */
    }
    if (arrival < now - udp->settings.max_age) {
        port_dropped(port, FM_DROP_LATE, 1);
        return false;
    }
    if (message->msg_flags & MSG_TRUNC) {
        port_dropped(port, FM_DROP_MALFORMED, 1);
    } else {
        port_deliver_at(port, &frame, arrival);
    }
    return true;
}

static void count_overflows(struct udp_port *udp, unsigned slot)
{
    struct drops *drops = &udp->drops[slot];
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof figures;
    if (getsockopt(udp->fds[slot], SOL_SOCKET, SO_MEMINFO, figures, &size) == 0) {
        int32_t unexplained = (int32_t)(figures[SK_MEMINFO_DROPS] - drops->known);
        if (unexplained > 0) {
            port_dropped(&udp->port, FM_DROP_RX_OVERFLOW, (uint64_t)unexplained);
            drops->known = figures[SK_MEMINFO_DROPS];
            drops->last_gap = drops->known;
            drops->overflowed = true;
        }
    }
}

static void signal_gap_before(struct udp_port *udp, unsigned slot, const struct msghdr *message)
{
    struct drops *drops = &udp->drops[slot];
    uint32_t mark = 0; /* the kernel leaves out a mark of 0 */
    (void)control_find(message, SO_RXQ_OVFL, &mark, sizeof mark);
    if (drops->overflowed && mark != drops->mark) {
        drops->overflowed = (int32_t)(drops->last_gap - mark) > 0;
        port_signal(&udp->port, PORT_RX_OVERFLOW, NULL);
    }
    drops->mark = mark;
}

/* What is late is cheap to discard, so it has an allowance of its own. */
static void receive(struct udp_port *udp, unsigned slot)
{
    struct batch batch;
    int fresh = 0;
    int late = 0;
    bool emptied = false;
    while (!emptied && fresh < PORT_BATCH && late < DISCARD_BATCH) {
        int room = PORT_BATCH - fresh < BATCH ? PORT_BATCH - fresh : BATCH;
        prepare(&batch);
        int count = recvmmsg(udp->fds[slot], batch.headers, (unsigned)room, 0, NULL);
        fm_time now = count > 0 ? clock_monotonic() : 0;
        /* Only a long queue can have overflowed, and one that does so later has its gap more than
         * PORT_BATCH datagrams ahead: Linux's default limit leaves room for about a hundred. */
        if (count == room && (fresh == 0 || late > 0)) {
            count_overflows(udp, slot);
        }
        for (int i = 0; i < count; i++) {
            signal_gap_before(udp, slot, &batch.headers[i].msg_hdr);
            bool is_fresh = deliver(udp, slot, &batch, (size_t)i, now);
            fresh += is_fresh;
            late += !is_fresh;
        }
        if (count < room) {
            arrival_queue_emptied(&udp->clocks[slot]);
            emptied = true;
        }
    }
    /* The kernel drops the newest, so a gap that no mark has shown lies behind all that was read.
     */
    if (emptied && udp->drops[slot].overflowed) {
        udp->drops[slot].overflowed = false;
        port_signal(&udp->port, PORT_RX_OVERFLOW, NULL);
    }
}

/* Binding. */

static bool set_option(int fd, int option, int value)
{
    return setsockopt(fd, SOL_SOCKET, option, &value, sizeof value) == 0;
}

static bool set_options(int fd, unsigned slot)
{
    if (slot == SENDER) {
        return set_option(fd, SO_REUSEADDR, 1) && set_option(fd, SO_BROADCAST, 1);
    }
    arrival_request_stamps(fd);
    (void)set_option(fd, SO_RXQ_OVFL, 1);
    return set_option(fd, SO_REUSEADDR, 1) && set_option(fd, SO_RCVBUF, RECEIVE_BUFFER);
}

static fm_status open_socket(struct udp_port *udp, unsigned slot, unsigned number,
                             struct error *error)
{
    uint32_t address = address_of(&udp->port, slot);
    const char *name = udp->port.context.interface;
    int fd = udp->fds[slot] = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || !set_options(fd, slot)) {
        return netif_failure(name, "open a UDP socket", NULL, errno, error);
    }
    port_keep_from_children(&udp->port, fd);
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

/* The UDP ports are shared with other software, so they cannot show that our address is taken. */
static fm_status claim_address(struct udp_port *udp, struct error *error)
{
    const char *name = udp->port.context.interface;
    char ip[IP_TEXT_SIZE];
    char resource[64];
    char holder[HOLDER_TEXT_SIZE];
    text_format(resource, sizeof resource, "udp/%u/%s:%u", udp->addresses.index,
                ip_text(ip, udp->port.local_address), udp->port.source_port);
    int number = claim_take(&udp->claim, &udp->port, resource, holder);
    if (number != EADDRINUSE) {
        return number == 0 ? FM_OK : netif_failure(name, "claim the address", NULL, number, error);
    }
    return error_set(error, FM_ERR_DUPLICATE_ADDRESS,
                     "duplicate node: %s on this host is using %s on %s, so we stay silent; give "
                     "each its own address and ip",
                     holder, ip, name);
}

/* The kernel loops our own broadcasts back, and each would cost a wake-up. */
static bool filter_own(const struct port *port, int fd)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)SKF_NET_OFF + offsetof(struct iphdr, saddr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, port->local_address, 0, 3),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct udphdr, source)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, port->source_port, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
    };
    struct sock_fprog program = {COUNT_OF(code), code};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

static fm_status open_sockets(struct udp_port *udp, struct error *error)
{
    struct port *port = &udp->port;
    unsigned receivers = udp->settings.receive_only ? PORT_NUMBERS : RECEIVERS;
    port->local_address = udp->choice.local;
    port->broadcast_address = udp->choice.broadcast;
    if (!udp->settings.receive_only &&
        (claim_address(udp, error) != FM_OK ||
         open_socket(udp, SENDER, port->source_port, error) != FM_OK)) {
        return error->status;
    }
    for (unsigned slot = 0; slot < receivers; slot++) {
        arrival_clock_init(&udp->clocks[slot], NULL);
        udp->drops[slot] = (struct drops){0};
        if (open_socket(udp, slot, udp->settings.first_port + slot % PORT_NUMBERS, error) !=
            FM_OK) {
            return error->status;
        }
        udp->filtered[slot] =
            slot < PORT_NUMBERS && !udp->settings.receive_only && filter_own(port, udp->fds[slot]);
        port_watch(port, slot, udp->fds[slot], EV_READ);
    }
    udp->bound = true;
    return FM_OK;
}

static void close_sockets(struct udp_port *udp)
{
    for (unsigned slot = 0; slot < MONITOR; slot++) {
        port_watch(&udp->port, slot, -1, 0);
        fork_close(udp->fds[slot]);
        udp->fds[slot] = -1;
    }
    claim_release(&udp->claim);
    udp->bound = false;
}

static fm_status bind_to_interface(struct udp_port *udp, const struct netif *netif,
                                   struct error *error)
{
    if (netif_require_up(udp->addresses.interface, netif, error) != FM_OK ||
        ip_choose(&udp->addresses, netif->loopback, &udp->settings.wish, &udp->choice, error) !=
            FM_OK) {
        return error->status;
    }
    fm_status status = open_sockets(udp, error);
    if (status != FM_OK) {
        close_sockets(udp);
        timer_arm(&udp->retry, clock_monotonic() + RETRY_INTERVAL);
    }
    return status;
}

/* Following the interface. Nothing here waits. */

/* Returns why frames cannot pass, or FM_OK. */
static fm_status follow_interface(struct udp_port *udp, struct error *error)
{
    const char *name = udp->addresses.interface;
    struct netif netif = {0};
    fm_status status = netif_query(name, NULL, &netif, error);
    udp->addresses.index = netif.index;
    if (udp->bound && (udp->choice.entry.index != netif.index ||
                       !address_table_has(&udp->addresses, &udp->choice.entry))) {
        struct error gone;
        char ip[IP_TEXT_SIZE];
        close_sockets(udp);
        error_set(&gone, FM_ERR_LINK_DOWN, "%s has lost the address %s", name,
                  ip_text(ip, udp->choice.local));
        port_signal(&udp->port, PORT_DOWN, &gone);
    }
    if (status != FM_OK || (!udp->bound && bind_to_interface(udp, &netif, error) != FM_OK) ||
        netif_require_up(name, &netif, error) != FM_OK) {
        return error->status;
    }
    return netif.running ? FM_OK
                         : error_set(error, FM_ERR_LINK_DOWN,
                                     "%s has no carrier; check the cable and the switch", name);
}

static void udp_ready(struct port *port, unsigned slot, int events)
{
    (void)events;
    struct udp_port *udp = udp_of(port);
    if (slot != MONITOR) {
        receive(udp, slot);
    } else if (address_table_update(&udp->addresses, udp->fds[MONITOR]) || udp->retry_due) {
        struct error error;
        udp->retry_due = false;
        bool up = follow_interface(udp, &error) == FM_OK;
        port_signal(port, up ? PORT_UP : PORT_DOWN, up ? NULL : &error);
    }
}

static void on_retry(struct timer *timer)
{
    struct udp_port *udp = CONTAINER_OF(timer, struct udp_port, retry);
    udp->retry_due = true;
    port_wake(&udp->port, MONITOR);
}

static void udp_close(struct port *port)
{
    struct udp_port *udp = udp_of(port);
    close_sockets(udp);
    fork_close(udp->fds[MONITOR]);
    timer_close(&udp->retry);
    free(udp);
}

static fm_status set_up(struct udp_port *udp, struct error *error)
{
    struct port *port = &udp->port;
    const char *name = port->context.interface;
    struct netif netif = {0};

    /* The monitor comes first, so that no change after the query is missed. */
    if (timer_open(&udp->retry, port->context.loop, on_retry) != FM_OK ||
        (udp->fds[MONITOR] = netif_monitor_open()) < 0) {
        return netif_failure(name, "watch for changes", NULL, errno, error);
    }
    port_keep_from_children(port, udp->fds[MONITOR]);
    port_watch_link(port, MONITOR, udp->fds[MONITOR]);
    (void)netif_query(name, NULL, &netif, error);
    udp->addresses.interface = name;
    udp->addresses.index = netif.index;
    if (address_table_load(&udp->addresses, error) != FM_OK) {
        return error->status;
    }

    fm_status status = follow_interface(udp, error);
    bool awaited = status == FM_ERR_NO_INTERFACE || status == FM_ERR_LINK_DOWN;
    if (status != FM_OK && (udp->bound || status == FM_ERR_DUPLICATE_ADDRESS ||
                            port->context.reopening || (awaited && port->context.waits))) {
        port->pending = true;
        port_signal(port, PORT_DOWN, error);
        return FM_OK;
    }
    return status;
}

fm_status udp_open(const struct port_context *context, const struct udp_settings *settings,
                   struct port **port, struct error *error)
{
    static const struct port_ops ops = {
        .send = udp_send, .ready = udp_ready, .close = udp_close, .send_many = udp_send_many};
    struct udp_port *udp = calloc(1, sizeof *udp);
    if (udp == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&udp->port, &ops, context);
    udp->port.source_port = settings->source_port;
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
