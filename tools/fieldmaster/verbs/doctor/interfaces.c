/* Whether each network's interface is there, set up as the plant needs, and ours to use. */
#include <arpa/inet.h>
#include <fcntl.h>
#include <grp.h>
#include <ifaddrs.h>
#include <limits.h>
#include <linux/capability.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "verbs/doctor/interfaces.h"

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

bool doctor_find_link(struct doctor *doctor, struct link *link, bool can)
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

void doctor_check_up(struct doctor *doctor, const struct link *link)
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
    if (!doctor_find_link(doctor, link, false)) {
        return;
    }
    doctor_check_up(doctor, link);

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
    if (doctor_find_link(doctor, link, false)) {
        doctor_check_up(doctor, link);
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
        doctor_check_can(doctor, &link, network);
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
