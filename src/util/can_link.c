#include "util/can_link.h"

#include <linux/if.h>
#include <linux/rtnetlink.h>
#include <string.h>

#include "util/netlink.h"

#define CONTROLLER_KIND "can"

enum {
    RATE_TOLERANCE = 200 /* one part in so many */
};

/* A 32-bit field of an attribute, or 0. */
static uint32_t field(struct netlink_bytes attributes, uint16_t type, size_t offset)
{
    return netlink_u32(netlink_skip(netlink_find(attributes, type), offset));
}

static void take_link(struct netlink_bytes body, void *user)
{
    struct can_link *link = user;
    uint32_t flags = netlink_u32(netlink_skip(body, offsetof(struct ifinfomsg, ifi_flags)));
    struct netlink_bytes information =
        netlink_find(netlink_skip(body, sizeof(struct ifinfomsg)), IFLA_LINKINFO);
    link->up = (flags & IFF_UP) != 0;
    link->has_controller =
        strcmp(netlink_text(netlink_find(information, IFLA_INFO_KIND)), CONTROLLER_KIND) == 0;
    if (link->has_controller) {
        struct netlink_bytes data = netlink_find(information, IFLA_INFO_DATA);
        uint32_t rate = field(data, IFLA_CAN_BITTIMING, offsetof(struct can_bittiming, bitrate));
        uint32_t mode = field(data, IFLA_CAN_CTRLMODE, offsetof(struct can_ctrlmode, flags));
        link->carrier = (flags & IFF_LOWER_UP) != 0;
        link->confirms = (flags & IFF_ECHO) != 0;
        link->listen_only = (mode & CAN_CTRLMODE_LISTENONLY) != 0;
        link->bit_rate = rate != UINT32_MAX ? rate : 0;
        link->restart_ms = field(data, IFLA_CAN_RESTART_MS, 0);
        link->state = (enum can_state)field(data, IFLA_CAN_STATE, 0);
    }
}

int can_link_get(unsigned interface_index, struct can_link *link)
{
    const struct ifinfomsg which = {.ifi_index = (int)interface_index};
    *link = (struct can_link){0};
    return netlink_ask(
        &(struct netlink_question){NETLINK_ROUTE, RTM_GETLINK, false, &which, sizeof which},
        take_link, link);
}

bool can_link_runs_at(const struct can_link *link, uint32_t bit_rate)
{
    return link->bit_rate >= bit_rate - bit_rate / RATE_TOLERANCE &&
           link->bit_rate <= bit_rate + bit_rate / RATE_TOLERANCE;
}

static int change(const void *body, size_t size)
{
    return netlink_ask(&(struct netlink_question){NETLINK_ROUTE, RTM_NEWLINK, false, body, size},
                       NULL, NULL);
}

int can_link_set_up(unsigned interface_index, bool up)
{
    const struct ifinfomsg request = {
        .ifi_index = (int)interface_index, .ifi_flags = up ? IFF_UP : 0, .ifi_change = IFF_UP};
    return change(&request, sizeof request);
}

int can_link_set_bit_rate(unsigned interface_index, uint32_t bit_rate)
{
    /* Every part is a multiple of four bytes long, so the attributes nest without padding. */
    const struct {
        struct ifinfomsg link;
        struct rtattr information;
        struct rtattr kind;
        char kind_name[sizeof CONTROLLER_KIND];
        struct rtattr data;
        struct rtattr timing;
        struct can_bittiming timing_values;
    } request = {
        .link = {.ifi_index = (int)interface_index},
        .information = {sizeof request - sizeof request.link, IFLA_LINKINFO},
        .kind = {RTA_LENGTH(sizeof CONTROLLER_KIND), IFLA_INFO_KIND},
        .kind_name = CONTROLLER_KIND,
        .data = {RTA_LENGTH(RTA_LENGTH(sizeof(struct can_bittiming))), IFLA_INFO_DATA},
        .timing = {RTA_LENGTH(sizeof(struct can_bittiming)), IFLA_CAN_BITTIMING},
        .timing_values = {.bitrate = bit_rate},
    };
    return change(&request, sizeof request);
}
