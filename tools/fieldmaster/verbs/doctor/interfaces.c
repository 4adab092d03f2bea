/* Whether each network's interface is there, set up as the plant needs, and ours to use. */
#include <fcntl.h>
#include <grp.h>
#include <ifaddrs.h>
#include <limits.h>
#include <linux/capability.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"
#include "verbs/doctor/interfaces.h"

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
    link->no_arp = (request.ifr_flags & IFF_NOARP) != 0;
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
        char word[REMEDY_SIZE];
        doctor_remedy(doctor, "sudo ip link set %s up", doctor_shell_word(word, link->name));
        doctor_find(doctor, LEVEL_PROBLEM, "link", "%s is down", link->name);
    } else if (!link->carrier) {
        doctor_find(doctor, LEVEL_PROBLEM, "link",
                    "%s has no carrier; check the cable and what is at its other end", link->name);
    } else {
        doctor_find(doctor, LEVEL_OK, "link", "%s is up", link->name);
    }
}

/* An address may carry a label such as "eth0:1". */
bool doctor_is_ipv4_of(const struct ifaddrs *address, const struct link *link)
{
    size_t length = strlen(link->name);
    return address->ifa_addr != NULL && address->ifa_addr->sa_family == AF_INET &&
           strcspn(address->ifa_name, ":") == length &&
           strncmp(address->ifa_name, link->name, length) == 0;
}

/* With slashes, since an interface's name may hold a dot. */
void doctor_remedy_sysctl(struct doctor *doctor, const char *family, const char *interface,
                          const char *assignment)
{
    char word[REMEDY_SIZE];
    doctor_remedy(doctor, "sudo sysctl -w net/%s/conf/%s/%s", family,
                  doctor_shell_word(word, interface), assignment);
}

static bool has_ipv4_address(const struct link *link)
{
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0) {
        return false;
    }
    bool found = false;
    for (const struct ifaddrs *one = all; one != NULL; one = one->ifa_next) {
        found |= doctor_is_ipv4_of(one, link);
    }
    freeifaddrs(all);
    return found;
}

static void check_no_ip(struct doctor *doctor, const struct link *link)
{
    char word[REMEDY_SIZE];
    char path[PATH_MAX];
    char disabled[sizeof "1\n"];
    if (has_ipv4_address(link)) {
        doctor_remedy(doctor, "ip address show dev %s", doctor_shell_word(word, link->name));
        doctor_find(doctor, LEVEL_WARNING, "address",
                    "%s has an IP address, so other traffic will use it; MECHATROLINK needs a "
                    "port of its own",
                    link->name);
    }
    snprintf(path, sizeof path, "/proc/sys/net/ipv6/conf/%s/disable_ipv6", link->name);
    if (doctor_read_line(path, disabled, sizeof disabled) && strcmp(disabled, "0") == 0) {
        doctor_remedy_sysctl(doctor, "ipv6", link->name, "disable_ipv6=1");
        doctor_find(doctor, LEVEL_WARNING, "ipv6",
                    "IPv6 is on for %s, so the kernel sends frames of its own among the stations'",
                    link->name);
    }
}

static void check_mechatrolink(struct doctor *doctor, struct link *link)
{
    if (doctor_find_link(doctor, link, false)) {
        doctor_check_up(doctor, link);
        check_no_ip(doctor, link);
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
        doctor_check_flnet(doctor, &link, network);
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
