#include "port/netif.h"

#include <errno.h>
#include <limits.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    MONITOR_BATCH = 64
};

static bool ask(int fd, const char *name, uint16_t question, struct ifreq *answer)
{
    *answer = (struct ifreq){0};
    memcpy(answer->ifr_name, name, strlen(name));
    return ioctl(fd, question, answer) == 0;
}

/*
 * An ioctl on a name that is missing makes the kernel run modprobe, and waits for it. Binding a
 * socket to the name only looks it up.
 */
static bool is_missing(int fd, const char *name)
{
    return setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name, (socklen_t)strlen(name)) != 0 &&
           errno == ENODEV;
}

static bool describe(int fd, const char *name, struct netif *netif)
{
    struct ifreq index;
    struct ifreq address;
    struct ifreq flags;
    if (!ask(fd, name, SIOCGIFINDEX, &index) || !ask(fd, name, SIOCGIFHWADDR, &address) ||
        !ask(fd, name, SIOCGIFFLAGS, &flags)) {
        return false;
    }
    *netif = (struct netif){
        .index = (unsigned)index.ifr_ifindex,
        .hardware_type = address.ifr_hwaddr.sa_family,
        .up = (flags.ifr_flags & IFF_UP) != 0,
        .running = (flags.ifr_flags & IFF_RUNNING) != 0,
        .loopback = (flags.ifr_flags & IFF_LOOPBACK) != 0,
    };
    return true;
}

fm_status netif_query(const char *name, const char *create_command, struct netif *netif,
                      struct error *error)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return netif_failure(name, "open a socket", NULL, errno, error);
    }
    bool found = strlen(name) < IFNAMSIZ && !is_missing(fd, name) && describe(fd, name, netif);
    (void)close(fd);
    if (found) {
        return FM_OK;
    }
    error_set(error, FM_ERR_NO_INTERFACE, "there is no interface %s; list them with `ip link`",
              name);
    if (create_command != NULL) {
        text_append(error->message, sizeof error->message, ", or make one with `%s`",
                    create_command);
    }
    return error->status;
}

const char *netif_quote(char word[NETIF_WORD_SIZE], const char *name)
{
    return text_shell_word(word, NETIF_WORD_SIZE, name);
}

fm_status netif_require_up(const char *name, const struct netif *netif, struct error *error)
{
    char word[NETIF_WORD_SIZE];
    if (netif->up) {
        return FM_OK;
    }
    return error_set(error, FM_ERR_LINK_DOWN, "%s is down; run `sudo ip link set %s up`", name,
                     netif_quote(word, name));
}

fm_status netif_failure(const char *name, const char *action, const char *capability, int number,
                        struct error *error)
{
    if ((number == EPERM || number == EACCES) && capability != NULL) {
        char program[PATH_MAX];
        ssize_t length = readlink("/proc/self/exe", program, sizeof program - 1);
        program[length > 0 ? length : 0] = '\0';
        return error_set(error, FM_ERR_PERMISSION,
                         "not permitted to %s on %s; run `sudo setcap %s+ep %s`", action, name,
                         capability, length > 0 ? program : "PROGRAM");
    }
    if (number == ENETDOWN) {
        return netif_require_up(name, &(struct netif){.up = false}, error);
    }
    return error_set(error, number == ENODEV ? FM_ERR_NO_INTERFACE : FM_ERR_SYSTEM,
                     "cannot %s on %s: %s", action, name, strerror(number));
}

int netif_monitor_open(void)
{
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
    struct sockaddr_nl groups = {.nl_family = AF_NETLINK,
                                 .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR};
    if (fd >= 0 && bind(fd, (struct sockaddr *)&groups, sizeof groups) != 0) {
        int number = errno;
        (void)close(fd);
        errno = number;
        return -1;
    }
    return fd;
}

bool netif_monitor_drain(int fd)
{
    bool changed = false;
    for (int i = 0; i < MONITOR_BATCH; i++) {
        char ignored = 0;
        /* ENOBUFS means that notices were lost, which is news as well. */
        if (recv(fd, &ignored, sizeof ignored, MSG_DONTWAIT) < 0 && errno != ENOBUFS) {
            break;
        }
        changed = true;
    }
    return changed;
}
