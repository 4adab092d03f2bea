/*
 * If a ring is running, comparing the wire with a UDP socket shows that the node is deaf, whatever
 * the cause. Only the broadcast address is bound, which takes nothing from a running node.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/if_ether.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <netpacket/packet.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "support/thread.h"
#include "verbs/doctor/flnet.h"

#define LISTEN_TIME FM_MS(400)

enum {
    ENOUGH_FRAMES = 3, /* that the last of them cannot merely be on its way to the socket */
    POLL_MS = 20,
};

struct wire {
    unsigned frames; /* from the first sender that was seen */
    uint32_t source;
    uint32_t destination;
};

/* Returns -1 with errno. */
static int open_udp(const struct flnet_site *site, unsigned port)
{
    const int on = 1;
    struct sockaddr_in local = {.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = htonl(site->ip | ~site->mask)};
    const char *name = site->link->name;
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 &&
        (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
         setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name, (socklen_t)strlen(name)) != 0 ||
         bind(fd, (struct sockaddr *)&local, sizeof local) != 0)) {
        int number = errno;
        close(fd);
        errno = number;
        return -1;
    }
    return fd;
}

static void check_ports(struct doctor *doctor, const struct flnet_site *site)
{
    for (unsigned port = FLNET_FIRST_PORT; port < FLNET_FIRST_PORT + FLNET_PORTS; port++) {
        int fd = open_udp(site, port);
        if (fd >= 0) {
            close(fd);
        } else if (errno == EADDRINUSE) {
            doctor_remedy(doctor, "sudo ss -uapn sport = :%u", port);
            doctor_find(doctor, LEVEL_PROBLEM, "port", "another program has UDP port %u to itself",
                        port);
        }
    }
}

static void read_wire(int fd, struct wire *wire)
{
    struct {
        struct iphdr ip;
        struct udphdr udp;
        char signature[4];
    } packet;
    struct sockaddr_ll from = {0};
    socklen_t size = sizeof from;
    if (recvfrom(fd, &packet, sizeof packet, MSG_DONTWAIT, (struct sockaddr *)&from, &size) ==
            (ssize_t)sizeof packet &&
        from.sll_pkttype == PACKET_BROADCAST && from.sll_protocol == htons(ETH_P_IP) &&
        packet.ip.protocol == IPPROTO_UDP && ntohs(packet.udp.dest) == FLNET_FIRST_PORT &&
        memcmp(packet.signature, "FACN", sizeof packet.signature) == 0) {
        if (wire->frames == 0) {
            *wire = (struct wire){0, ntohl(packet.ip.saddr), ntohl(packet.ip.daddr)};
        }
        wire->frames += ntohl(packet.ip.saddr) == wire->source;
    }
}

static void report_deafness(struct doctor *doctor, const struct flnet_site *site,
                            const struct wire *wire)
{
    char texts[3][INET_ADDRSTRLEN];
    uint32_t broadcast = site->ip | ~site->mask;
    if (wire->destination != broadcast) {
        doctor_find(doctor, LEVEL_PROBLEM, "reception",
                    "%s sends FL-net frames to %s, but our broadcast address is %s; give %s an "
                    "address with the ring's subnet and mask",
                    doctor_ip_text(texts[0], wire->source),
                    doctor_ip_text(texts[1], wire->destination),
                    doctor_ip_text(texts[2], broadcast), site->link->name);
    } else {
        doctor_find(doctor, LEVEL_PROBLEM, "reception",
                    "FL-net frames from %s arrive on %s, but this host drops them before they "
                    "reach a socket",
                    doctor_ip_text(texts[0], wire->source), site->link->name);
    }
}

/* Our own broadcasts come back to the socket too, so only what was seen on the wire counts. */
static bool read_socket(int fd, const struct wire *wire)
{
    struct sockaddr_in from = {0};
    socklen_t size = sizeof from;
    char byte = 0;
    return recvfrom(fd, &byte, 1, MSG_DONTWAIT, (struct sockaddr *)&from, &size) >= 0 &&
           wire->frames > 0 && ntohl(from.sin_addr.s_addr) == wire->source;
}

static void compare(struct doctor *doctor, const struct flnet_site *site, int raw, int udp)
{
    struct pollfd fds[] = {{raw, POLLIN, 0}, {udp, POLLIN, 0}};
    struct wire wire = {0};
    fm_time end = thread_now() + LISTEN_TIME;
    while (thread_now() < end && poll(fds, COUNT_OF(fds), POLL_MS) >= 0) {
        read_wire(raw, &wire);
        if (read_socket(udp, &wire)) {
            doctor_find(doctor, LEVEL_OK, "reception", "a ring is heard on %s", site->link->name);
            return;
        }
    }
    if (wire.frames >= ENOUGH_FRAMES) {
        report_deafness(doctor, site, &wire);
    }
}

void doctor_listen(struct doctor *doctor, const struct flnet_site *site)
{
    check_ports(doctor, site);
    struct sockaddr_ll everything = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = (int)site->index};
    int udp = open_udp(site, FLNET_FIRST_PORT);
    int raw = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0); /* it needs CAP_NET_RAW */
    if (udp >= 0 && raw >= 0 && bind(raw, (struct sockaddr *)&everything, sizeof everything) == 0) {
        compare(doctor, site, raw, udp);
    }
    if (udp >= 0) {
        close(udp);
    }
    if (raw >= 0) {
        close(raw);
    }
}
