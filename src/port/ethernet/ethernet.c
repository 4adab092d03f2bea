/* The port follows its interface by name, through the kernel's notices, and stays open meanwhile.
 */
#include "port/ethernet/ethernet.h"

#include <errno.h>
#include <net/if_arp.h>
#include <stdlib.h>

#include "port/claim.h"
#include "port/ethernet/packet_ring.h"
#include "port/fork.h"
#include "port/netif.h"

enum {
    FRAMES_SLOT,
    MONITOR_SLOT,
};

struct ethernet {
    struct port port;
    struct packet_ring ring;
    struct claim claim;
    int monitor;
    unsigned index; /* of the interface that it is attached to, or 0 */
    bool link_up;   /* as last signalled */
};

static struct ethernet *ethernet_of(struct port *port)
{
    return CONTAINER_OF(port, struct ethernet, port);
}

static fm_status query(const char *name, struct netif *netif, struct error *error)
{
    char command[MESSAGE_SIZE];
    char word[NETIF_WORD_SIZE];
    text_format(command, sizeof command, "sudo ip link add %s type veth", netif_quote(word, name));
    fm_status status = netif_query(name, command, netif, error);
    if (status == FM_OK && netif->hardware_type != ARPHRD_ETHER && !netif->loopback) {
        return error_set(error, FM_ERR_NO_INTERFACE,
                         "%s is not an Ethernet interface; list them with `ip link`", name);
    }
    return status;
}

static fm_status require_carrier(const char *name, const struct netif *netif, struct error *error)
{
    if (!netif->up || netif->running) {
        return netif_require_up(name, netif, error);
    }
    return error_set(error, FM_ERR_LINK_DOWN,
                     "%s has no carrier; check the cable and the power of the first station", name);
}

/* Stations cannot tell two masters apart, so even a second one that only reads upsets them. */
static fm_status claim_interface(struct ethernet *ethernet, unsigned index, struct error *error)
{
    const char *name = ethernet->port.context.interface;
    char resource[sizeof "ethernet/4294967295"];
    char holder[HOLDER_TEXT_SIZE];
    text_format(resource, sizeof resource, "ethernet/%u", index);
    int number = claim_take(&ethernet->claim, &ethernet->port, resource, holder);
    if (number == EADDRINUSE) {
        return error_set(error, FM_ERR_BUSY,
                         "%s is in use by %s, whose stations a second master would disconnect; "
                         "stop that one first",
                         name, holder);
    }
    return number == 0 ? FM_OK : netif_failure(name, "claim the interface", NULL, number, error);
}

static fm_status attach(struct ethernet *ethernet, unsigned index, struct error *error)
{
    const struct port_context *context = &ethernet->port.context;
    if (!context->simulator && claim_interface(ethernet, index, error) != FM_OK) {
        return error->status;
    }
    if (!packet_ring_bind(&ethernet->ring, index)) {
        return netif_failure(context->interface, "bind a raw socket", "cap_net_raw", errno, error);
    }
    ethernet->index = index;
    return FM_OK;
}

static void detach(struct ethernet *ethernet)
{
    claim_release(&ethernet->claim);
    ethernet->index = 0;
}

static void signal_link(struct ethernet *ethernet, fm_status status, const struct error *error)
{
    if (status != FM_OK) {
        port_signal(&ethernet->port, PORT_DOWN, error);
    } else if (!ethernet->link_up) {
        port_signal(&ethernet->port, PORT_UP, NULL);
    }
    ethernet->link_up = status == FM_OK;
}

static void follow_interface(struct ethernet *ethernet)
{
    const char *name = ethernet->port.context.interface;
    struct netif netif;
    struct error error;
    if (query(name, &netif, &error) != FM_OK) {
        detach(ethernet);
        signal_link(ethernet, error.status, &error);
        return;
    }
    /* A new interface may have the old one's name and index, but the socket is not bound to it. */
    if (ethernet->index != 0 && packet_ring_interface(&ethernet->ring) != netif.index) {
        detach(ethernet);
        signal_link(ethernet, error_set(&error, FM_ERR_LINK_DOWN, "%s has been replaced", name),
                    &error);
    }
    if (ethernet->index == 0 && attach(ethernet, netif.index, &error) != FM_OK) {
        port_signal(&ethernet->port, PORT_LOST, &error);
        return;
    }
    packet_ring_clear_error(&ethernet->ring);
    signal_link(ethernet, require_carrier(name, &netif, &error), &error);
}

static enum send_result send_frame(struct port *port, const struct frame *frame, fm_time now)
{
    (void)now;
    if (send(ethernet_of(port)->ring.fd, frame->data, frame->length, MSG_DONTWAIT) < 0) {
        return port_refuse(port, errno);
    }
    return SEND_OK;
}

static void ready(struct port *port, unsigned slot, int events)
{
    (void)events;
    struct ethernet *ethernet = ethernet_of(port);
    if (slot == MONITOR_SLOT) {
        if (netif_monitor_drain(ethernet->monitor)) {
            follow_interface(ethernet);
        }
    } else if (!packet_ring_deliver(&ethernet->ring, port) && !port->polling) {
        packet_ring_clear_error(&ethernet->ring);
    }
}

static void close_port(struct port *port)
{
    struct ethernet *ethernet = ethernet_of(port);
    detach(ethernet);
    packet_ring_close(&ethernet->ring);
    fork_close(ethernet->monitor);
    free(ethernet);
}

/* Whatever can be found wrong without the socket is, since closing that takes a while. */
static fm_status check_interface(struct ethernet *ethernet, struct error *error)
{
    const struct port_context *context = &ethernet->port.context;
    struct netif netif;
    if (query(context->interface, &netif, error) != FM_OK) {
        return context->waits ? FM_OK : error->status;
    }
    if (!context->waits && netif_require_up(context->interface, &netif, error) != FM_OK) {
        return error->status;
    }
    fm_status status = context->simulator ? FM_OK : claim_interface(ethernet, netif.index, error);
    claim_release(&ethernet->claim);
    return status;
}

static fm_status open_descriptors(struct ethernet *ethernet, struct error *error)
{
    const char *name = ethernet->port.context.interface;
    if (check_interface(ethernet, error) != FM_OK) {
        return error->status;
    }
    if (!packet_ring_open(&ethernet->ring)) {
        return netif_failure(name, "open a raw socket", "cap_net_raw", errno, error);
    }
    ethernet->monitor = netif_monitor_open();
    if (ethernet->monitor < 0) {
        return netif_failure(name, "watch the link", NULL, errno, error);
    }
    return FM_OK;
}

fm_status ethernet_open(const struct port_context *context, struct port **port, struct error *error)
{
    static const struct port_ops ops = {.send = send_frame, .ready = ready, .close = close_port};
    struct ethernet *ethernet = calloc(1, sizeof *ethernet);
    if (ethernet == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&ethernet->port, &ops, context);
    ethernet->ring.fd = -1;
    ethernet->monitor = -1;
    fm_status status = open_descriptors(ethernet, error);
    if (status != FM_OK) {
        close_port(&ethernet->port);
        return status;
    }
    port_watch(&ethernet->port, FRAMES_SLOT, ethernet->ring.fd, EV_READ);
    port_watch_link(&ethernet->port, MONITOR_SLOT, ethernet->monitor);
    ethernet->port.polls_for_free = true;
    ethernet->port.pending = true;
    follow_interface(ethernet);
    *port = &ethernet->port;
    return FM_OK;
}
