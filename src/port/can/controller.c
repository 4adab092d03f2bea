#include "port/can/controller.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/capability.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "port/netif.h"

enum {
    LINK_MESSAGE_SIZE = 8192,
    RATE_TOLERANCE = 200, /* the kernel reports the rate that its divider gives: within 1 in 200 */
};

/* The payload of the first attribute of a type, or NULL. */
static const uint8_t *find_attribute(const uint8_t *bytes, size_t *length, unsigned type)
{
    struct rtattr header;
    for (size_t at = 0; bytes != NULL && at + sizeof header <= *length;
         at += RTA_ALIGN(header.rta_len)) {
        memcpy(&header, bytes + at, sizeof header);
        if (header.rta_len < sizeof header || header.rta_len > *length - at) {
            break;
        }
        if ((header.rta_type & (unsigned)NLA_TYPE_MASK) == type) {
            *length = header.rta_len - sizeof header;
            return bytes + at + sizeof header;
        }
    }
    return NULL;
}

bool can_has_controller(unsigned interface_index)
{
    struct link_message {
        struct nlmsghdr header;
        struct ifinfomsg link;
        uint8_t attributes[LINK_MESSAGE_SIZE];
    } message = {
        .header = {.nlmsg_len = offsetof(struct link_message, attributes),
                   .nlmsg_type = RTM_GETLINK,
                   .nlmsg_flags = NLM_F_REQUEST},
        .link = {.ifi_index = (int)interface_index},
    };
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0) {
        return false;
    }
    /* The kernel answers within the send. */
    ssize_t received = send(fd, &message, message.header.nlmsg_len, 0) < 0
                           ? -1
                           : recv(fd, &message, sizeof message, MSG_DONTWAIT);
    (void)close(fd);
    if (received < (ssize_t)offsetof(struct link_message, attributes) ||
        message.header.nlmsg_type != RTM_NEWLINK) {
        return false;
    }
    size_t length = (size_t)received - offsetof(struct link_message, attributes);
    const uint8_t *information = find_attribute(message.attributes, &length, IFLA_LINKINFO);
    const uint8_t *kind = find_attribute(information, &length, IFLA_INFO_KIND);
    return kind != NULL && length >= sizeof "can" && memcmp(kind, "can", sizeof "can") == 0;
}

static bool may_administer(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[CAP_TO_INDEX(CAP_NET_ADMIN)].effective & CAP_TO_MASK(CAP_NET_ADMIN)) != 0;
}

/* An interface that has never been up may have no timing to report. */
static bool runs_at(const char *name, bool is_up, uint32_t bit_rate)
{
    struct can_bittiming timing = {0};
    return is_up && can_get_bittiming(name, &timing) == 0 &&
           timing.bitrate >= bit_rate - bit_rate / RATE_TOLERANCE &&
           timing.bitrate <= bit_rate + bit_rate / RATE_TOLERANCE;
}

fm_status can_controller_start(const char *name, bool is_up, uint32_t bit_rate, struct error *error)
{
    if (runs_at(name, is_up, bit_rate)) {
        return FM_OK;
    }
    if (!may_administer()) {
        return error_set(error, FM_ERR_PERMISSION,
                         "%s is not up at %u bit/s, and changing that takes CAP_NET_ADMIN; run "
                         "`sudo ip link set %s down && sudo ip link set %s up type can bitrate %u`",
                         name, bit_rate, name, name, bit_rate);
    }
    if ((is_up && can_do_stop(name) != 0) || can_set_bitrate(name, bit_rate) != 0 ||
        can_do_start(name) != 0) {
        return netif_failure(name, "set the bit rate", "cap_net_admin", errno, error);
    }
    return FM_OK;
}

enum port_signal can_controller_state(const char *name)
{
    int state = CAN_STATE_ERROR_ACTIVE;
    if (can_get_state(name, &state) != 0) {
        return PORT_CAN_ACTIVE;
    }
    return state == CAN_STATE_BUS_OFF         ? PORT_CAN_BUS_OFF
           : state == CAN_STATE_ERROR_PASSIVE ? PORT_CAN_PASSIVE
                                              : PORT_CAN_ACTIVE;
}

fm_status can_controller_restart(const char *name, struct error *error)
{
    uint32_t restart_ms = 0;
    if (can_controller_state(name) != PORT_CAN_BUS_OFF) {
        return FM_OK;
    }
    if (can_get_restart_ms(name, &restart_ms) == 0 && restart_ms != 0) {
        return error_set(error, FM_ERR_SYSTEM,
                         "waiting for the kernel to restart %s (restart-ms %u)", name, restart_ms);
    }
    if (!may_administer()) {
        return error_set(error, FM_ERR_PERMISSION,
                         "restarting %s takes CAP_NET_ADMIN; run `sudo ip link set %s type can "
                         "restart`, and in future bring it up with `restart-ms 100`",
                         name, name);
    }
    if (can_do_restart(name) != 0) {
        return netif_failure(name, "restart the controller", "cap_net_admin", errno, error);
    }
    return FM_OK;
}
