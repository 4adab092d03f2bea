#include "port/udp/address_table.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "port/netif.h"
#include "util/bytes.h"

enum {
    DATAGRAM_SIZE = 8192, /* the kernel packs no more into one */
    NOTICE_BATCH = 64,
    ADDRESS_BITS = 32,
};

static size_t find(const struct address_table *table, const struct interface_address *wanted)
{
    size_t i = 0;
    while (i < table->count && memcmp(&table->at[i], wanted, sizeof *wanted) != 0) {
        i++;
    }
    return i;
}

bool address_table_has(const struct address_table *table, const struct interface_address *address)
{
    return find(table, address) < table->count;
}

/* An address is labelled with its interface's name, or with an alias such as "eth0:1". */
static bool is_label_of(const char *interface, const uint8_t *label, size_t size)
{
    size_t length = strlen(interface);
    return size > length && memcmp(label, interface, length) == 0 &&
           (label[length] == '\0' || label[length] == ':');
}

/* Returns whether the message describes an address of our interface. */
static bool read_address(const struct address_table *table, const uint8_t *body, size_t size,
                         struct interface_address *address)
{
    struct ifaddrmsg head;
    struct rtattr attribute;
    if (size < sizeof head) {
        return false;
    }
    memcpy(&head, body, sizeof head);
    if (head.ifa_family != AF_INET || head.ifa_prefixlen > ADDRESS_BITS) {
        return false;
    }
    *address = (struct interface_address){
        .index = head.ifa_index,
        .mask = (uint32_t)(UINT64_MAX << (ADDRESS_BITS - head.ifa_prefixlen)),
    };
    bool ours = head.ifa_index == table->index;
    for (size_t at = sizeof head; at + sizeof attribute <= size;
         at += RTA_ALIGN(attribute.rta_len)) {
        memcpy(&attribute, body + at, sizeof attribute);
        if (attribute.rta_len < sizeof attribute || attribute.rta_len > size - at) {
            break;
        }
        const uint8_t *value = body + at + sizeof attribute;
        size_t length = attribute.rta_len - sizeof attribute;
        if (attribute.rta_type == IFA_LOCAL && length == sizeof address->address) {
            address->address = get_be32(value);
        }
        ours |= attribute.rta_type == IFA_LABEL && is_label_of(table->interface, value, length);
    }
    return ours;
}

static void apply(struct address_table *table, bool added, const struct interface_address *address)
{
    size_t i = find(table, address);
    if (added && i == table->count && table->count < ADDRESS_TABLE_SIZE) {
        table->at[table->count++] = *address;
    } else if (!added && i < table->count) {
        memmove(&table->at[i], &table->at[i + 1], (--table->count - i) * sizeof *address);
    }
}

/* Returns 1 after the end of a list, 0 after any other datagram, or -1 with errno. */
static int read_datagram(struct address_table *table, int fd)
{
    uint8_t bytes[DATAGRAM_SIZE];
    struct nlmsghdr header;
    ssize_t received = recv(fd, bytes, sizeof bytes, 0);
    if (received < 0) {
        return -1;
    }
    size_t size = (size_t)received;
    for (size_t at = 0; at + sizeof header <= size; at += NLMSG_ALIGN(header.nlmsg_len)) {
        struct interface_address address;
        memcpy(&header, bytes + at, sizeof header);
        if (header.nlmsg_type == NLMSG_DONE || header.nlmsg_type == NLMSG_ERROR) {
            return 1;
        }
        if (header.nlmsg_len < sizeof header || header.nlmsg_len > size - at) {
            break;
        }
        if ((header.nlmsg_type == RTM_NEWADDR || header.nlmsg_type == RTM_DELADDR) &&
            read_address(table, bytes + at + sizeof header, header.nlmsg_len - sizeof header,
                         &address)) {
            apply(table, header.nlmsg_type == RTM_NEWADDR, &address);
        }
    }
    return 0;
}

fm_status address_table_load(struct address_table *table, struct error *error)
{
    const struct {
        struct nlmsghdr header;
        struct ifaddrmsg body;
    } request = {
        .header = {.nlmsg_len = sizeof request,
                   .nlmsg_type = RTM_GETADDR,
                   .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP},
        .body = {.ifa_family = AF_INET},
    };
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    int result = fd >= 0 && send(fd, &request, sizeof request, 0) >= 0 ? 0 : -1;
    table->count = result == 0 ? 0 : table->count;
    while (result == 0) {
        result = read_datagram(table, fd);
    }
    int number = errno;
    if (fd >= 0) {
        (void)close(fd);
    }
    return result > 0 ? FM_OK
                      : netif_failure(table->interface, "list the addresses", NULL, number, error);
}

bool address_table_update(struct address_table *table, int monitor)
{
    int count = 0;
    while (count < NOTICE_BATCH && read_datagram(table, monitor) >= 0) {
        count++;
    }
    if (count == NOTICE_BATCH || errno != ENOBUFS) {
        return count > 0;
    }
    /* The notices still queued are older than those that were dropped, and would undo them. */
    while (netif_monitor_drain(monitor)) {
    }
    struct error ignored;
    (void)address_table_load(table, &ignored);
    return true;
}
