/* Whether each network's interface is there, set up as the plant needs, and ours to use. */
#include <arpa/inet.h>
#include <fcntl.h>
#include <grp.h>
#include <ifaddrs.h>
#include <limits.h>
#include <linux/can.h>
#include <linux/capability.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <libsocketcan.h>

#include "verbs/doctor/doctor.h"

enum {
    USUAL_BIT_RATE = 500000,
    FRAGMENT_BYTES = 7, /* of DeviceNet I/O data that does not fit one frame */
};

struct link {
    const char *name;
    unsigned short hardware_type;
    bool up;
    bool carrier;
    int queue_length;
};

static const char *text_after(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

static bool query_link(struct link *link)
{
    struct ifreq request = {0};
    if (strlen(link->name) >= sizeof request.ifr_name) {
        return false;
    }
    memcpy(request.ifr_name, link->name, strlen(link->name));
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return false;
    }
    bool found = ioctl(fd, SIOCGIFHWADDR, &request) == 0;
    link->hardware_type = request.ifr_hwaddr.sa_family;
    found = found && ioctl(fd, SIOCGIFFLAGS, &request) == 0;
    link->up = (request.ifr_flags & IFF_UP) != 0;
    link->carrier = (request.ifr_flags & IFF_RUNNING) != 0;
    found = found && ioctl(fd, SIOCGIFTXQLEN, &request) == 0;
    link->queue_length = request.ifr_qlen;
    close(fd);
    return found;
}

static bool find_link(struct doctor *doctor, struct link *link, bool can)
{
    if (!query_link(link)) {
        if (can && text_after(link->name, "vcan") != NULL) {
            char word[REMEDY_SIZE];
            doctor_remedy(doctor, "sudo ip link add %s up type vcan",
                          doctor_shell_word(word, link->name));
        } else {
            doctor_remedy(doctor, "ip -brief link");
        }
        doctor_find(doctor, LEVEL_PROBLEM, "interface", "there is no interface %s", link->name);
        return false;
    }
    bool ethernet = link->hardware_type == ARPHRD_ETHER || link->hardware_type == ARPHRD_LOOPBACK;
    if (can ? link->hardware_type != ARPHRD_CAN : !ethernet) {
        doctor_remedy(doctor, "ip -brief link%s", can ? " show type can" : "");
        doctor_find(doctor, LEVEL_PROBLEM, "interface", "%s is not %s interface", link->name,
                    can ? "a CAN" : "an Ethernet");
        return false;
    }
    return true;
}

static void check_up(struct doctor *doctor, const struct link *link)
{
    if (!link->up) {
        doctor_remedy(doctor, "sudo ip link set %s up", link->name);
        doctor_find(doctor, LEVEL_PROBLEM, "link", "%s is down", link->name);
    } else if (!link->carrier) {
        doctor_find(doctor, LEVEL_PROBLEM, "link",
                    "%s has no carrier; check the cable and what is at its other end", link->name);
    } else {
        doctor_find(doctor, LEVEL_OK, "link", "%s is up", link->name);
    }
}

/* The plant's "500k" or "500000", which the library has already checked; 0 if there is none. */
static unsigned wanted_bit_rate(const fm_network *network)
{
    const char *setting = fm_network_get(network, "bitrate");
    if (setting == NULL) {
        return 0;
    }
    char *unit = NULL;
    double rate = strtod(setting, &unit);
    unit += strspn(unit, " ");
    double factor = text_after(unit, "k") != NULL ? 1e3 : text_after(unit, "m") != NULL ? 1e6 : 1;
    return (unsigned)(rate * factor);
}

static void check_bit_rate(struct doctor *doctor, const struct link *link)
{
    struct can_bittiming timing = {0};
    can_get_bittiming(link->name, &timing);
    unsigned wanted = wanted_bit_rate(doctor->network);
    bool of_devicenet =
        timing.bitrate == 125000 || timing.bitrate == 250000 || timing.bitrate == 500000;
    if (wanted != 0 ? timing.bitrate == wanted : of_devicenet) {
        doctor_find(doctor, LEVEL_OK, "bitrate", "%s runs at %u kbit/s", link->name,
                    timing.bitrate / 1000);
        check_up(doctor, link);
        return;
    }
    doctor_remedy(doctor, "sudo ip link set %s down && sudo ip link set %s up type can bitrate %u",
                  link->name, link->name, wanted != 0 ? wanted : USUAL_BIT_RATE);
    if (wanted == 0) {
        doctor_find(doctor, LEVEL_PROBLEM, "bitrate",
                    "%s is set to %u kbit/s; DeviceNet runs at 125, 250 or 500", link->name,
                    timing.bitrate / 1000);
        return;
    }
    bool may_set = doctor_has_capability(CAP_NET_ADMIN);
    doctor_find(doctor, may_set ? LEVEL_WARNING : LEVEL_PROBLEM, "bitrate",
                "%s is set to %u kbit/s and the plant asks for %u, which %s", link->name,
                timing.bitrate / 1000, wanted / 1000,
                may_set ? "will be set at the start" : "needs CAP_NET_ADMIN to set");
}

static void check_controller(struct doctor *doctor, const struct link *link, int state)
{
    if (state == CAN_STATE_BUS_OFF) {
        doctor_remedy(doctor, "sudo ip link set %s type can restart", link->name);
        doctor_find(doctor, LEVEL_PROBLEM, "controller",
                    "%s is bus-off; check the wiring, the terminators and every node's bit rate",
                    link->name);
        return;
    }
    if (state == CAN_STATE_ERROR_WARNING || state == CAN_STATE_ERROR_PASSIVE) {
        doctor_remedy(doctor, "ip -details -statistics link show %s", link->name);
        doctor_find(doctor, LEVEL_WARNING, "controller",
                    "%s has seen many bus errors; check the terminators and the network's power",
                    link->name);
    }
    struct can_ctrlmode mode = {0};
    if (can_get_ctrlmode(link->name, &mode) == 0 && (mode.flags & CAN_CTRLMODE_LISTENONLY) != 0) {
        doctor_remedy(doctor,
                      "sudo ip link set %s down && sudo ip link set %s up type can listen-only off",
                      link->name, link->name);
        doctor_find(doctor, LEVEL_PROBLEM, "controller", "%s is set to listen only", link->name);
    }
    check_bit_rate(doctor, link);
}

/* A scan's commands are handed to the kernel together. */
static void check_queue(struct doctor *doctor, const struct link *link,
                        const struct plant_network *network)
{
    size_t frames = 0;
    for (size_t i = 0; i < network->device_count; i++) {
        size_t size = network->devices[i].size[OUTPUTS];
        if (network->devices[i].enabled) {
            frames += size <= CAN_MAX_DLEN ? 1 : (size + FRAGMENT_BYTES - 1) / FRAGMENT_BYTES;
        }
    }
    if ((size_t)link->queue_length >= frames) {
        doctor_find(doctor, LEVEL_OK, "queue", "%s queues %d frames, and a scan sends up to %zu",
                    link->name, link->queue_length, frames);
        return;
    }
    doctor_remedy(doctor, "sudo ip link set %s txqueuelen %zu", link->name, frames);
    doctor_find(doctor, LEVEL_WARNING, "queue",
                "%s queues %d frames, and a scan sends up to %zu, so scans will be slower",
                link->name, link->queue_length, frames);
}

static void check_descriptor(struct doctor *doctor, const char *number)
{
    int64_t fd = 0;
    struct stat status;
    if (cli_parse_integer(number, 0, INT_MAX, &fd) && fstat((int)fd, &status) == 0 &&
        S_ISSOCK(status.st_mode)) {
        doctor_find(doctor, LEVEL_OK, "interface", "descriptor %s is an open socket", number);
    } else {
        doctor_find(doctor, LEVEL_PROBLEM, "interface",
                    "descriptor %s is not a socket; the parent process must pass one", number);
    }
}

static void check_devicenet(struct doctor *doctor, struct link *link,
                            const struct plant_network *network)
{
    if (text_after(link->name, "fd:") != NULL) {
        check_descriptor(doctor, text_after(link->name, "fd:"));
        return;
    }
    if (!find_link(doctor, link, true)) {
        return;
    }
    /* Virtual and serial-line interfaces have no controller to ask. */
    int state = 0;
    if (can_get_state(link->name, &state) == 0) {
        check_controller(doctor, link, state);
    } else {
        check_up(doctor, link);
    }
    check_queue(doctor, link, network);
}

/* Finds the interface's IPv4 address; with wanted, one whose subnet on lo, or itself, is that. */
static bool find_address(const struct link *link, const struct in_addr *wanted,
                         struct in_addr *found)
{
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0) {
        return false;
    }
    bool matched = false;
    size_t length = strlen(link->name);
    for (const struct ifaddrs *one = all; one != NULL && !matched; one = one->ifa_next) {
        if (one->ifa_addr == NULL || one->ifa_addr->sa_family != AF_INET ||
            strcspn(one->ifa_name, ":") != length ||
            strncmp(one->ifa_name, link->name, length) != 0) {
            continue;
        }
        struct sockaddr_in address;
        struct sockaddr_in mask;
        memcpy(&address, one->ifa_addr, sizeof address);
        memcpy(&mask, one->ifa_netmask, sizeof mask);
        in_addr_t compared = link->hardware_type == ARPHRD_LOOPBACK ? mask.sin_addr.s_addr : ~0U;
        *found = wanted != NULL ? *wanted : address.sin_addr;
        matched = ((found->s_addr ^ address.sin_addr.s_addr) & compared) == 0;
    }
    freeifaddrs(all);
    return matched;
}

static void check_flnet(struct doctor *doctor, struct link *link)
{
    if (!find_link(doctor, link, false)) {
        return;
    }
    check_up(doctor, link);

    int64_t node = 1;
    const char *setting = fm_network_get(doctor->network, "address");
    bool has_node = setting != NULL && cli_parse_integer(setting, 1, UINT8_MAX, &node);
    const char *ip = fm_network_get(doctor->network, "ip");
    struct in_addr wanted;
    struct in_addr address;
    bool picked = ip != NULL && inet_pton(AF_INET, ip, &wanted) == 1;
    char text[INET_ADDRSTRLEN];
    if (find_address(link, picked ? &wanted : NULL, &address)) {
        inet_ntop(AF_INET, &address, text, sizeof text);
        bool usual = !has_node || (ntohl(address.s_addr) & UINT8_MAX) == node;
        doctor_find(doctor, usual ? LEVEL_OK : LEVEL_WARNING, "address", "%s has the address %s%s",
                    link->name, text,
                    usual ? "" : ", but other nodes expect it to end in the node number");
    } else if (picked) {
        doctor_remedy(doctor, "sudo ip address add %s/24 broadcast + dev %s", ip, link->name);
        doctor_find(doctor, LEVEL_PROBLEM, "address", "%s lacks the address %s", link->name, ip);
    } else {
        doctor_remedy(doctor, "sudo ip address add 192.168.250.%d/24 broadcast + dev %s", (int)node,
                      link->name);
        doctor_find(doctor, LEVEL_PROBLEM, "address", "%s has no IPv4 address", link->name);
    }
}

static void check_mechatrolink(struct doctor *doctor, struct link *link)
{
    struct in_addr address;
    if (find_link(doctor, link, false)) {
        check_up(doctor, link);
        if (find_address(link, NULL, &address)) {
            doctor_remedy(doctor, "ip address show dev %s", link->name);
            doctor_find(doctor, LEVEL_WARNING, "address",
                        "%s has an IP address, so other traffic will use it; MECHATROLINK needs a "
                        "port of its own",
                        link->name);
        }
    }
    if (doctor_has_capability(CAP_NET_RAW)) {
        doctor_find(doctor, LEVEL_OK, "capability", "this process may use raw Ethernet");
    } else {
        doctor_lacks(doctor, "cap_net_raw", "use raw Ethernet");
    }
}

/* The port is not opened, since that would toggle its modem lines. */
static void check_serial(struct doctor *doctor, const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISCHR(status.st_mode)) {
        doctor_remedy(doctor, "ls -l /dev/serial/by-id/ /dev/ttyS*");
        doctor_find(doctor, LEVEL_PROBLEM, "interface", "%s is not a serial port", path);
    } else if (faccessat(AT_FDCWD, path, R_OK | W_OK, AT_EACCESS) != 0) {
        const struct group *group = getgrgid(status.st_gid);
        if (group != NULL && status.st_gid != 0) {
            doctor_remedy(doctor, "sudo usermod --append --groups %s \"$USER\"", group->gr_name);
        } else {
            char word[REMEDY_SIZE];
            doctor_remedy(doctor, "sudo chown \"$USER\" %s", doctor_shell_word(word, path));
        }
        doctor_find(doctor, LEVEL_PROBLEM, "permission", "this user may not open %s", path);
    } else {
        doctor_find(doctor, LEVEL_OK, "interface", "%s may be read and written", path);
    }
}

void doctor_check_interface(struct doctor *doctor, const struct plant_network *network)
{
    const char *type = fm_network_type(network->handle);
    struct link link = {.name = fm_network_get(network->handle, "interface")};
    if (plant_is_simulated(network->handle)) {
        doctor_find(doctor, LEVEL_OK, "interface", "simulated, so it needs no interface");
    } else if (strcmp(type, "devicenet") == 0) {
        check_devicenet(doctor, &link, network);
    } else if (strcmp(type, "flnet") == 0) {
        check_flnet(doctor, &link);
    } else if (strcmp(type, "mechatrolink") == 0) {
        check_mechatrolink(doctor, &link);
    } else if (text_after(link.name, "serial:") != NULL) {
        check_serial(doctor, text_after(link.name, "serial:"));
    } else {
        doctor_find(doctor, LEVEL_OK, "interface",
                    "%s needs no set-up on this host; 'fieldmaster scan' tries to connect",
                    link.name);
    }
}
