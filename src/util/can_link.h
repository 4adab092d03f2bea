/*
 * A CAN interface's settings and state, through rtnetlink. Each call returns 0 or an errno.
 *
 * They all take the kernel's lock on network settings, and the setters wait for the adapter. So
 * they are for start-up and recovery, and never for the cycle. (libsocketcan does the same job, but
 * writes to stderr when it fails.)
 */
#ifndef FM_UTIL_CAN_LINK_H
#define FM_UTIL_CAN_LINK_H

#include <linux/can/netlink.h>

#include "util/base.h"

struct can_link {
    bool up;
    bool has_controller; /* not vcan, nor slcan before Linux 6.0; without one the rest is 0 */
    bool carrier;        /* without it the kernel discards what is sent */
    bool confirms;       /* its driver tells when a frame has left */
    bool listen_only;
    uint32_t bit_rate; /* 0 if it is not set or not known, as after `slcand -s6` */
    uint32_t restart_ms;
    enum can_state state;
};

int can_link_get(unsigned interface_index, struct can_link *link);

/* The kernel reports the rate that its divider gives, which may differ a little. */
bool can_link_runs_at(const struct can_link *link, uint32_t bit_rate);

/* These take CAP_NET_ADMIN. The rate can be set only while the interface is down. */
int can_link_set_up(unsigned interface_index, bool up);
int can_link_set_bit_rate(unsigned interface_index, uint32_t bit_rate);

#endif
