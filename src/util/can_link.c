#include "util/can_link.h"

#include <errno.h>
#include <linux/if.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    ATTRIBUTES_SIZE = 8192,
    RATE_TOLERANCE = 200, /* one part in so many */
};

static const char controller_kind[] = "can";

struct link_message {
    struct nlmsghdr header;
    struct ifinfomsg link;
};

struct answer {
    struct nlmsghdr header;
    union {
        struct ifinfomsg link;
        int error; /* negated */
    };
    uint8_t attributes[ATTRIBUTES_SIZE];
};

struct span {
    const uint8_t *bytes;
    size_t length;
};

/* The payload of the first attribute of a type, which is empty if there is none. */
static struct span find(struct span attributes, unsigned type)
{
    struct rtattr header;
    for (size_t at = 0; at + sizeof header <= attributes.length; at += RTA_ALIGN(header.rta_len)) {
        memcpy(&header, attributes.bytes + at, sizeof header);
        if (header.rta_len < sizeof header || header.rta_len > attributes.length - at) {
            break;
        }
        if ((header.rta_type & (unsigned)NLA_TYPE_MASK) == type) {
            return (struct span){attributes.bytes + at + sizeof header,
                                 header.rta_len - sizeof header};
        }
    }
    return (struct span){0};
}

/* A 32-bit field of an attribute, or 0. */
static uint32_t field(struct span attributes, unsigned type, size_t offset)
{
    uint32_t value = 0;
    struct span payload = find(attributes, type);
    if (payload.length >= offset + sizeof value) {
        memcpy(&value, payload.bytes + offset, sizeof value);
    }
    return value;
}

static struct link_message begin(uint16_t type, unsigned interface_index, size_t size)
{
    uint16_t flags = type == RTM_GETLINK ? NLM_F_REQUEST : NLM_F_REQUEST | NLM_F_ACK;
    return (struct link_message){
        .header = {.nlmsg_len = (uint32_t)size, .nlmsg_type = type, .nlmsg_flags = flags},
        .link = {.ifi_index = (int)interface_index},
    };
}

/* The kernel answers within the send. The answer's length is cut to what was received. */
static int ask(const void *request, size_t size, struct answer *answer)
{
    answer->header = (struct nlmsghdr){0};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0) {
        return errno;
    }
    ssize_t received =
        send(fd, request, size, 0) < 0 ? -1 : recv(fd, answer, sizeof *answer, MSG_DONTWAIT);
    int number = received < 0 ? errno : EPROTO;
    (void)close(fd);
    if (received < (ssize_t)offsetof(struct answer, attributes)) {
        return number;
    }
    answer->header.nlmsg_len = (uint32_t)received;
    return answer->header.nlmsg_type == NLMSG_ERROR ? -answer->error : 0;
}

int can_link_get(unsigned interface_index, struct can_link *link)
{
    const struct link_message request = begin(RTM_GETLINK, interface_index, sizeof request);
    struct answer answer;
    *link = (struct can_link){0};
    int number = ask(&request, sizeof request, &answer);
    if (number != 0 || answer.header.nlmsg_type != RTM_NEWLINK) {
        return number != 0 ? number : EPROTO;
    }
    struct span attributes = {answer.attributes, answer.header.nlmsg_len - sizeof request};
    struct span information = find(attributes, IFLA_LINKINFO);
    struct span kind = find(information, IFLA_INFO_KIND);
    link->up = (answer.link.ifi_flags & IFF_UP) != 0;
    link->has_controller = kind.length == sizeof controller_kind &&
                           memcmp(kind.bytes, controller_kind, kind.length) == 0;
    if (link->has_controller) {
        struct span data = find(information, IFLA_INFO_DATA);
        uint32_t rate = field(data, IFLA_CAN_BITTIMING, offsetof(struct can_bittiming, bitrate));
        uint32_t mode = field(data, IFLA_CAN_CTRLMODE, offsetof(struct can_ctrlmode, flags));
        link->confirms = (answer.link.ifi_flags & IFF_ECHO) != 0;
        link->listen_only = (mode & CAN_CTRLMODE_LISTENONLY) != 0;
        link->bit_rate = rate != UINT32_MAX ? rate : 0;
        link->restart_ms = field(data, IFLA_CAN_RESTART_MS, 0);
        link->state = (enum can_state)field(data, IFLA_CAN_STATE, 0);
    }
    return 0;
}

bool can_link_runs_at(const struct can_link *link, uint32_t bit_rate)
{
    return link->bit_rate >= bit_rate - bit_rate / RATE_TOLERANCE &&
           link->bit_rate <= bit_rate + bit_rate / RATE_TOLERANCE;
}

int can_link_set_up(unsigned interface_index, bool up)
{
    struct link_message request = begin(RTM_NEWLINK, interface_index, sizeof request);
    struct answer answer;
    request.link.ifi_change = IFF_UP;
    request.link.ifi_flags = up ? IFF_UP : 0;
    return ask(&request, sizeof request, &answer);
}

int can_link_set_bit_rate(unsigned interface_index, uint32_t bit_rate)
{
    /* Every part is a multiple of four bytes long, so the attributes nest without padding. */
    const struct {
        struct link_message message;
        struct rtattr information;
        struct rtattr kind;
        char kind_name[sizeof controller_kind];
        struct rtattr data;
        struct rtattr timing;
        struct can_bittiming timing_values;
    } request = {
        .message = begin(RTM_NEWLINK, interface_index, sizeof request),
        .information = {sizeof request - sizeof request.message, IFLA_LINKINFO},
        .kind = {RTA_LENGTH(sizeof controller_kind), IFLA_INFO_KIND},
        .kind_name = "can",
        .data = {RTA_LENGTH(RTA_LENGTH(sizeof(struct can_bittiming))), IFLA_INFO_DATA},
        .timing = {RTA_LENGTH(sizeof(struct can_bittiming)), IFLA_CAN_BITTIMING},
        .timing_values = {.bitrate = bit_rate},
    };
    struct answer answer;
    return ask(&request, sizeof request, &answer);
}
