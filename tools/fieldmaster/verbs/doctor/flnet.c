/* An FL-net interface: its address, and the host settings that make a node deaf or mute. */
#include "verbs/doctor/flnet.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <linux/rtnetlink.h>

#include <fieldmaster/flnet.h>

#include "util/netlink.h"

#define USUAL_MASK UINT32_C(0xFFFFFF00)

enum {
    LARGEST_PACKET = 1248, /* a header, acknowledgements and 1024 bytes, in UDP and IP */
    SMALLEST_SUBNET = 3,   /* as a host mask */
    ARP_IGNORE_ALL = 8,
    SETTING_SIZE = 128,
};

const char *doctor_ip_text(char text[INET_ADDRSTRLEN], uint32_t ip)
{
    return inet_ntop(AF_INET, &(struct in_addr){htonl(ip)}, text, INET_ADDRSTRLEN);
}

static unsigned node_number(const fm_network *network)
{
    int64_t node = 0;
    parse_integer_in(fm_network_get(network, "address"), 1, FM_FLNET_LAST_NODE, &node);
    return (unsigned)node;
}

/* Addresses. */

static uint32_t ip_of(const struct sockaddr *address)
{
    struct sockaddr_in ipv4;
    memcpy(&ipv4, address, sizeof ipv4);
    return ntohl(ipv4.sin_addr.s_addr);
}

static void explain_lack(struct doctor *doctor, const struct link *link, const struct ifaddrs *all)
{
    char word[REMEDY_SIZE];
    char text[INET_ADDRSTRLEN];
    const char *name = doctor_shell_word(word, link->name);
    const char *ip = fm_network_get(doctor->network, "ip");
    for (const struct ifaddrs *one = all; one != NULL; one = one->ifa_next) {
        if (!doctor_is_ipv4_of(one, link) || ~ip_of(one->ifa_netmask) >= SMALLEST_SUBNET) {
            continue;
        }
        doctor_ip_text(text, ip_of(one->ifa_addr));
        if (ip == NULL || strcmp(ip, text) == 0) {
            doctor_remedy(doctor, "sudo ip address add %s/24 broadcast + dev %s", text, name);
            doctor_find(doctor, LEVEL_PROBLEM, "address",
                        "%s has the address %s/%d, which has no subnet to broadcast to", link->name,
                        text, __builtin_popcount(ip_of(one->ifa_netmask)));
            return;
        }
    }
    if (ip != NULL) {
        doctor_remedy(doctor, "sudo ip address add %s/24 broadcast + dev %s", ip, name);
        doctor_find(doctor, LEVEL_PROBLEM, "address", "%s lacks the address %s", link->name, ip);
    } else {
        doctor_remedy(doctor, "sudo ip address add 192.168.250.%u/24 broadcast + dev %s",
                      node_number(doctor->network), name);
        doctor_find(doctor, LEVEL_PROBLEM, "address", "%s has no IPv4 address", link->name);
    }
}

static void check_address(struct doctor *doctor, const struct flnet_site *site)
{
    char text[INET_ADDRSTRLEN];
    bool usual = (site->ip & UINT8_MAX) == node_number(doctor->network);
    doctor_find(doctor, usual ? LEVEL_OK : LEVEL_WARNING, "address", "%s has the address %s%s",
                site->link->name, doctor_ip_text(text, site->ip),
                usual ? "" : ", but other nodes expect it to end in the node number");
}

static void check_mask(struct doctor *doctor, const struct flnet_site *site)
{
    char texts[3][INET_ADDRSTRLEN];
    char word[REMEDY_SIZE];
    if ((site->ip | ~site->mask) == (site->ip | ~USUAL_MASK)) {
        return;
    }
    const char *ip = doctor_ip_text(texts[0], site->ip);
    const char *name = doctor_shell_word(word, site->link->name);
    int prefix = __builtin_popcount(site->mask);
    doctor_remedy(
        doctor, "sudo ip address del %s/%d dev %s && sudo ip address add %s/24 broadcast + dev %s",
        ip, prefix, name, ip, name);
    doctor_find(doctor, LEVEL_WARNING, "mask",
                "the mask /%d makes our broadcast address %s; nodes with the usual /24 use %s, and "
                "neither hears the other",
                prefix, doctor_ip_text(texts[1], site->ip | ~site->mask),
                doctor_ip_text(texts[2], site->ip | ~USUAL_MASK));
}

bool doctor_is_declared_peer(const struct plant_network *network, unsigned node)
{
    for (size_t i = 0; i < network->device_count; i++) {
        if (fm_device_address(network->devices[i].handle) == node) {
            return node != node_number(network->handle);
        }
    }
    return false;
}

static void check_other_addresses(struct doctor *doctor, const struct flnet_site *site,
                                  const struct plant_network *network, const struct ifaddrs *all)
{
    char texts[2][INET_ADDRSTRLEN];
    bool may_be_wrong = fm_network_get(doctor->network, "ip") == NULL;
    for (const struct ifaddrs *one = all; one != NULL; one = one->ifa_next) {
        if (one->ifa_addr == NULL || one->ifa_addr->sa_family != AF_INET) {
            continue;
        }
        uint32_t ip = ip_of(one->ifa_addr);
        bool in_subnet = ((ip ^ site->ip) & site->mask) == 0;
        if (doctor_is_ipv4_of(one, site->link) && !in_subnet && may_be_wrong) {
            may_be_wrong = false;
            doctor_find(doctor, LEVEL_WARNING, "subnet",
                        "%s is in several subnets, and we will use %s, not %s; the ip key says "
                        "which is the ring's",
                        site->link->name, doctor_ip_text(texts[0], site->ip),
                        doctor_ip_text(texts[1], ip));
        } else if (!doctor_is_ipv4_of(one, site->link) && in_subnet &&
                   doctor_is_declared_peer(network, ip & UINT8_MAX)) {
            doctor_find(doctor, LEVEL_WARNING, "subnet",
                        "%s on this host has %s, the usual address of node %u, so frames from "
                        "there are dropped",
                        one->ifa_name, doctor_ip_text(texts[0], ip), ip & UINT8_MAX);
        }
    }
}

/* The link. */

struct link_check {
    struct doctor *doctor;
    const struct link *link;
    unsigned index;
    char word[REMEDY_SIZE];
};

static void check_link(struct netlink_bytes body, void *user)
{
    struct link_check *check = user;
    struct doctor *doctor = check->doctor;
    const char *name = check->link->name;
    const char *word = doctor_shell_word(check->word, name);
    struct netlink_bytes attributes = netlink_skip(body, sizeof(struct ifinfomsg));
    const char *role =
        netlink_text(netlink_find(netlink_find(attributes, IFLA_LINKINFO), IFLA_INFO_SLAVE_KIND));
    uint32_t mtu = netlink_u32(netlink_find(attributes, IFLA_MTU));
    char master[IF_NAMESIZE];

    if (if_indextoname(netlink_u32(netlink_find(attributes, IFLA_MASTER)), master) != NULL &&
        strcmp(role, "vrf") != 0) {
        doctor_remedy(doctor, "sudo ip link set %s nomaster", word);
        doctor_find(doctor, LEVEL_PROBLEM, "master",
                    "%s is a port of the %s %s, which takes all that it receives; free it, or give "
                    "%s the address and make it the plant's interface",
                    name, role[0] != '\0' ? role : "interface", master, master);
    }
    if (mtu < LARGEST_PACKET) {
        doctor_remedy(doctor, "sudo ip link set %s mtu 1500", word);
        doctor_find(doctor, LEVEL_WARNING, "mtu",
                    "%s has an MTU of %u, and FL-net's longest packets have %d bytes", name, mtu,
                    LARGEST_PACKET);
    }
    if (netlink_find(netlink_find(attributes, IFLA_XDP), IFLA_XDP_PROG_ID).data != NULL) {
        doctor_remedy(doctor, "ip link show %s", word);
        doctor_find(doctor, LEVEL_WARNING, "filter",
                    "an XDP program on %s may drop what it receives", name);
    }
}

static void check_queueing(struct netlink_bytes body, void *user)
{
    static const char *const dropping[] = {"ingress", "clsact", "netem", "blackhole"};
    struct link_check *check = user;
    struct tcmsg head = {0};
    memcpy(&head, body.data, body.size < sizeof head ? body.size : sizeof head);
    const char *kind = netlink_text(netlink_find(netlink_skip(body, sizeof head), TCA_KIND));
    for (size_t i = 0; i < COUNT_OF(dropping); i++) {
        if ((unsigned)head.tcm_ifindex == check->index && strcmp(kind, dropping[i]) == 0) {
            doctor_remedy(check->doctor, "tc -s qdisc show dev %s",
                          doctor_shell_word(check->word, check->link->name));
            doctor_find(check->doctor, LEVEL_WARNING, "filter",
                        "the %s queueing discipline on %s may drop frames", kind,
                        check->link->name);
        }
    }
}

static long ipv4_setting(const char *interface, const char *name)
{
    char path[SETTING_SIZE];
    char line[SETTING_SIZE];
    snprintf(path, sizeof path, "/proc/sys/net/ipv4/conf/%s/%s", interface, name);
    return doctor_read_line(path, line, sizeof line) ? strtol(line, NULL, 10) : 0;
}

static void check_arp(struct doctor *doctor, const struct link *link)
{
    char word[REMEDY_SIZE];
    if (link->no_arp) {
        doctor_remedy(doctor, "sudo ip link set %s arp on", doctor_shell_word(word, link->name));
    } else if (ipv4_setting("all", "arp_ignore") == ARP_IGNORE_ALL) {
        doctor_remedy_sysctl(doctor, "ipv4", "all", "arp_ignore=0");
    } else if (ipv4_setting(link->name, "arp_ignore") == ARP_IGNORE_ALL) {
        doctor_remedy_sysctl(doctor, "ipv4", link->name, "arp_ignore=0");
    } else {
        return;
    }
    doctor_find(doctor, LEVEL_WARNING, "arp",
                "%s answers no ARP request, so 1:1 messages will fail", link->name);
}

static void check_settings(struct doctor *doctor, const struct flnet_site *site)
{
    struct link_check check = {.doctor = doctor, .link = site->link, .index = site->index};
    const struct ifinfomsg link = {.ifi_index = (int)site->index};
    const struct tcmsg any = {0};
    (void)netlink_ask(
        &(struct netlink_question){NETLINK_ROUTE, RTM_GETLINK, false, &link, sizeof link},
        check_link, &check);
    (void)netlink_ask(
        &(struct netlink_question){NETLINK_ROUTE, RTM_GETQDISC, true, &any, sizeof any},
        check_queueing, &check);
    check_arp(doctor, site->link);
}

/* Routing. */

/* As `ip route get`: of a packet that arrives on the interface or, with index 0, of one we send. */
static bool is_routed(uint32_t source, uint32_t destination, unsigned index)
{
    struct attribute {
        struct rtattr head;
        uint32_t value;
    };
    const struct {
        struct rtmsg route;
        struct attribute attributes[3];
    } body = {
        {.rtm_family = AF_INET, .rtm_dst_len = 32, .rtm_src_len = 32},
        {{{sizeof(struct attribute), RTA_SRC}, htonl(source)},
         {{sizeof(struct attribute), RTA_DST}, htonl(destination)},
         {{sizeof(struct attribute), RTA_IIF}, index}},
    };
    struct netlink_question question = {NETLINK_ROUTE, RTM_GETROUTE, false, &body, sizeof body};
    return netlink_ask(&question, NULL, NULL) == 0;
}

static bool is_ours(const struct ifaddrs *all, uint32_t ip)
{
    while (all != NULL && (all->ifa_addr == NULL || all->ifa_addr->sa_family != AF_INET ||
                           ip_of(all->ifa_addr) != ip)) {
        all = all->ifa_next;
    }
    return all != NULL;
}

/* The kernel is asked what it would do with a broadcast from another host of the subnet. */
static void check_route(struct doctor *doctor, const struct flnet_site *site,
                        const struct ifaddrs *all)
{
    char texts[2][INET_ADDRSTRLEN];
    char word[REMEDY_SIZE];
    uint32_t subnet = site->ip & site->mask;
    uint32_t peer = subnet + 1;
    while (is_ours(all, peer)) {
        peer++;
    }
    if (is_routed(peer, site->ip | ~site->mask, site->index)) {
        return;
    }
    bool elsewhere = is_routed(0, peer, 0);
    if (elsewhere) {
        doctor_remedy_sysctl(doctor, "ipv4", site->link->name, "rp_filter=2");
    } else {
        doctor_remedy(doctor, "sudo ip route add %s/%d dev %s", doctor_ip_text(texts[0], subnet),
                      __builtin_popcount(site->mask), doctor_shell_word(word, site->link->name));
    }
    doctor_find(doctor, LEVEL_PROBLEM, "route",
                "the kernel drops what %s receives from %s: rp_filter is on, and %s",
                site->link->name, doctor_ip_text(texts[1], peer),
                elsewhere ? "the route there leads out of another interface"
                          : "there is no route there");
}

void doctor_check_flnet(struct doctor *doctor, struct link *link,
                        const struct plant_network *network)
{
    if (!doctor_find_link(doctor, link, false)) {
        return;
    }
    doctor_check_up(doctor, link);
    struct flnet_site site = {.link = link, .index = if_nametoindex(link->name)};
    struct ifaddrs *all = NULL;
    (void)getifaddrs(&all);
    bool has_address = fm_flnet_look_up_ip(doctor->network, &site.ip, &site.mask) == FM_OK;
    bool external = link->hardware_type != ARPHRD_LOOPBACK;
    if (has_address) {
        check_address(doctor, &site);
    } else {
        explain_lack(doctor, link, all);
    }
    if (has_address && external) {
        check_mask(doctor, &site);
        check_other_addresses(doctor, &site, network, all);
    }
    check_settings(doctor, &site);
    if (has_address) {
        doctor_check_firewall(doctor, &site, network);
    }
    if (has_address && external && link->carrier) {
        check_route(doctor, &site, all);
        doctor_listen(doctor, &site);
    }
    if (all != NULL) {
        freeifaddrs(all);
    }
}
