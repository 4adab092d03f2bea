#include "port/udp/address_table.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>

#include "port/netif.h"
#include "util/bytes.h"
#include "util/netlink.h"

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
static bool is_label_of(const char *interface, const char *label)
{
    const char *rest = text_after(label, interface);
    return rest != NULL && (*rest == '\0' || *rest == ':');
}

/* Returns whether the message describes an address of our interface. */
static bool read_address(const struct address_table *table, struct netlink_bytes body,
                         struct interface_address *address)
{
    struct ifaddrmsg head;
    if (body.size < sizeof head) {
        return false;
    }
    memcpy(&head, body.data, sizeof head);
    if (head.ifa_family != AF_INET || head.ifa_prefixlen > ADDRESS_BITS) {
        return false;
    }
    struct netlink_bytes attributes = netlink_skip(body, sizeof head);
    struct netlink_bytes local = netlink_find(attributes, IFA_LOCAL);
    *address = (struct interface_address){
        .index = head.ifa_index,
        .address = local.size == sizeof address->address ? get_be32(local.data) : 0,
        .mask = (uint32_t)(UINT64_MAX << (ADDRESS_BITS - head.ifa_prefixlen)),
    };
    return head.ifa_index == table->index ||
           is_label_of(table->interface, netlink_text(netlink_find(attributes, IFA_LABEL)));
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

/* Returns false with errno if there are none. */
static bool read_notices(struct address_table *table, int monitor)
{
    uint8_t datagram[DATAGRAM_SIZE];
    ssize_t received = recv(monitor, datagram, sizeof datagram, 0);
    if (received < 0) {
        return false;
    }
    struct netlink_bytes rest = {datagram, (size_t)received};
    struct netlink_bytes body;
    struct interface_address address;
    uint16_t type = 0;
    while ((body = netlink_next_message(&rest, &type)).data != NULL) {
        if ((type == RTM_NEWADDR || type == RTM_DELADDR) && read_address(table, body, &address)) {
            apply(table, type == RTM_NEWADDR, &address);
        }
    }
    return true;
}

static void take_listed(struct netlink_bytes body, void *table)
{
    struct interface_address address;
    if (read_address(table, body, &address)) {
        apply(table, true, &address);
    }
}

fm_status address_table_load(struct address_table *table, struct error *error)
{
    const struct ifaddrmsg ipv4 = {.ifa_family = AF_INET};
    struct address_table listed = {.interface = table->interface, .index = table->index};
    int number = netlink_ask(
        &(struct netlink_question){NETLINK_ROUTE, RTM_GETADDR, true, &ipv4, sizeof ipv4},
        take_listed, &listed);
    if (number != 0) {
        return netif_failure(table->interface, "list the addresses", NULL, number, error);
    }
    *table = listed;
    return FM_OK;
}

bool address_table_update(struct address_table *table, int monitor)
{
    int count = 0;
    while (count < NOTICE_BATCH && read_notices(table, monitor)) {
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
