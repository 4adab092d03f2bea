/*
 * The kernel takes bytes 12 to 15 of a frame for a VLAN tag if they begin with 81 00 or 88 A8, and
 * removes them. libpcap puts them back, so frames arrive here as they were sent.
 */
#include "port/ethernet/ethernet.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "port/netif.h"

enum {
    FRAMES_SLOT,
    MONITOR_SLOT,
};

/* With the short snapshot length, this holds some 700 frames. */
enum {
    RING_SIZE = 256 * 1024
};

struct ethernet {
    struct port port;
    pcap_t *pcap;
    int monitor;
    unsigned index;
    bool has_carrier;
    unsigned overflows; /* as libpcap counts them */
};

static void signal_no_carrier(struct ethernet *ethernet)
{
    struct error error;
    error_set(&error, FM_ERR_LINK_DOWN,
              "%s has no carrier; check the cable and the power of the first station",
              ethernet->port.context.interface);
    port_signal(&ethernet->port, PORT_DOWN, &error);
}

static fm_status query(const char *name, struct netif *netif, struct error *error)
{
    char command[MESSAGE_SIZE];
    text_format(command, sizeof command, "sudo ip link add %s type veth", name);
    fm_status status = netif_query(name, command, netif, error);
    if (status == FM_OK && netif->hardware_type != ARPHRD_ETHER && !netif->loopback) {
        return error_set(error, FM_ERR_NO_INTERFACE,
                         "%s is not an Ethernet interface; list them with `ip link`", name);
    }
    return status == FM_OK ? netif_require_up(name, netif, error) : status;
}

/* Returns false if the port is lost. */
static bool check_link(struct ethernet *ethernet)
{
    const char *name = ethernet->port.context.interface;
    struct netif netif;
    struct error error;
    fm_status status = query(name, &netif, &error);
    if (status == FM_OK && netif.index != ethernet->index) {
        status = error_set(&error, FM_ERR_LINK_DOWN, "%s has been replaced", name);
    }
    if (status != FM_OK) {
        port_signal(&ethernet->port, PORT_LOST, &error);
        return false;
    }
    if (netif.running && !ethernet->has_carrier) {
        port_signal(&ethernet->port, PORT_UP, NULL);
    } else if (!netif.running && ethernet->has_carrier) {
        signal_no_carrier(ethernet);
    }
    ethernet->has_carrier = netif.running;
    return true;
}

static enum send_result send_frame(struct port *port, const struct frame *frame, fm_time now)
{
    struct ethernet *ethernet = CONTAINER_OF(port, struct ethernet, port);
    (void)now;
    /* pcap_inject() does not promise an errno, which is what tells a full queue from a failure. */
    if (send(pcap_fileno(ethernet->pcap), frame->data, frame->length, MSG_DONTWAIT) >= 0) {
        return SEND_OK;
    }
    return errno == EAGAIN || errno == ENOBUFS ? SEND_BUSY : SEND_FAILED;
}

static void deliver(u_char *user, const struct pcap_pkthdr *header, const u_char *bytes)
{
    port_deliver((void *)user, &(struct frame){.data = bytes, .length = header->caplen});
}

static void count_overflows(struct ethernet *ethernet)
{
    struct pcap_stat totals;
    if (pcap_stats(ethernet->pcap, &totals) == 0 && totals.ps_drop != ethernet->overflows) {
        port_dropped(&ethernet->port, FM_DROP_RX_OVERFLOW, totals.ps_drop - ethernet->overflows);
        ethernet->overflows = totals.ps_drop;
    }
}

static void take_frames(struct ethernet *ethernet)
{
    int count = pcap_dispatch(ethernet->pcap, PORT_BATCH, deliver, (void *)&ethernet->port);
    if (count == PORT_BATCH) {
        count_overflows(ethernet); /* the ring cannot have been full without a full batch */
    } else if (count < 0 && check_link(ethernet)) {
        struct error error;
        error_set(&error, FM_ERR_SYSTEM, "cannot read from %s: %s",
                  ethernet->port.context.interface, pcap_geterr(ethernet->pcap));
        port_signal(&ethernet->port, PORT_LOST, &error);
    }
}

static void ready(struct port *port, unsigned slot, int events)
{
    struct ethernet *ethernet = CONTAINER_OF(port, struct ethernet, port);
    (void)events;
    if (slot == FRAMES_SLOT) {
        take_frames(ethernet);
    } else if (netif_monitor_drain(ethernet->monitor)) {
        (void)check_link(ethernet);
    }
}

static void close_port(struct port *port)
{
    struct ethernet *ethernet = CONTAINER_OF(port, struct ethernet, port);
    if (ethernet->pcap != NULL) {
        pcap_close(ethernet->pcap);
    }
    if (ethernet->monitor >= 0) {
        (void)close(ethernet->monitor);
    }
    free(ethernet);
}

static fm_status explain(pcap_t *pcap, const char *name, int result, struct error *error)
{
    if (result == PCAP_ERROR_PERM_DENIED || result == PCAP_ERROR_PROMISC_PERM_DENIED) {
        return netif_failure(name, "open a raw socket", "cap_net_raw", EPERM, error);
    }
    if (result == PCAP_ERROR_IFACE_NOT_UP) {
        return netif_failure(name, "open a raw socket", NULL, ENETDOWN, error);
    }
    return error_set(error, FM_ERR_SYSTEM, "cannot open %s: %s (%s)", name,
                     pcap_statustostr(result), pcap_geterr(pcap));
}

static fm_status activate(struct ethernet *ethernet, const char *name, struct error *error)
{
    char cause[PCAP_ERRBUF_SIZE] = "";
    pcap_t *pcap = ethernet->pcap = pcap_create(name, cause);
    if (pcap == NULL) {
        return error_set(error, FM_ERR_SYSTEM, "cannot open %s: %s", name, cause);
    }
    /* These fail only on a handle that is already active. */
    (void)pcap_set_immediate_mode(pcap, 1);
    (void)pcap_set_promisc(pcap, 1);
    (void)pcap_set_snaplen(pcap, ETHERNET_RECEIVE_MAX);
    (void)pcap_set_buffer_size(pcap, RING_SIZE);

    int result = pcap_activate(pcap);
    if (result < 0 || result == PCAP_WARNING_PROMISC_NOTSUP) {
        return explain(pcap, name, result, error);
    }
    if (pcap_setdirection(pcap, PCAP_D_IN) != 0) {
        return explain(pcap, name, PCAP_ERROR, error);
    }
    if (pcap_setnonblock(pcap, 1, cause) != 0) {
        return error_set(error, FM_ERR_SYSTEM, "cannot open %s: %s", name, cause);
    }
    /* libpcap checks the direction after the wake-up. Since Linux 4.20 the kernel can spare it. */
    int yes = 1;
    (void)setsockopt(pcap_fileno(pcap), SOL_PACKET, PACKET_IGNORE_OUTGOING, &yes, sizeof yes);
    /* A child that inherited the socket would keep the interface promiscuous. */
    (void)fcntl(pcap_fileno(pcap), F_SETFD, FD_CLOEXEC);
    return FM_OK;
}

static fm_status open_descriptors(struct ethernet *ethernet, const char *name, struct error *error)
{
    /* The monitor comes first, so that no change after the query is missed. */
    struct netif netif;
    ethernet->monitor = netif_monitor_open();
    if (ethernet->monitor < 0) {
        return netif_failure(name, "watch the link", NULL, errno, error);
    }
    fm_status status = query(name, &netif, error);
    if (status != FM_OK) {
        return status;
    }
    ethernet->index = netif.index;
    ethernet->has_carrier = netif.running;
    return activate(ethernet, name, error);
}

fm_status ethernet_open(const struct port_context *context, struct port **port, struct error *error)
{
    static const struct port_ops ops = {.send = send_frame, .ready = ready, .close = close_port};
    struct ethernet *ethernet = calloc(1, sizeof *ethernet);
    if (ethernet == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&ethernet->port, &ops, context);
    fm_status status = open_descriptors(ethernet, context->interface, error);
    if (status != FM_OK) {
        close_port(&ethernet->port);
        return status;
    }
    port_watch(&ethernet->port, FRAMES_SLOT, pcap_get_selectable_fd(ethernet->pcap), EV_READ);
    port_watch(&ethernet->port, MONITOR_SLOT, ethernet->monitor, EV_READ);
    if (!ethernet->has_carrier) {
        ethernet->port.pending = true;
        signal_no_carrier(ethernet);
    }
    *port = &ethernet->port;
    return FM_OK;
}
