/*
 * The IPv4 addresses of one interface, in host order.
 *
 * Asking the kernel for them takes a lock that is held whenever any interface is being changed, so
 * it can wait for milliseconds. The table is therefore loaded once, and then kept up to date from
 * the notices of a netif_monitor_open() socket.
 */
#ifndef FM_PORT_UDP_ADDRESS_TABLE_H
#define FM_PORT_UDP_ADDRESS_TABLE_H

#include "util/text.h"

enum {
    ADDRESS_TABLE_SIZE = 256
};

struct interface_address {
    unsigned index; /* of the interface, which changes when an adapter is plugged in again */
    uint32_t address;
    uint32_t mask;
};

struct address_table {
    const char *interface;
    unsigned index; /* of the interface as last seen, or 0 */
    size_t count;
    struct interface_address at[ADDRESS_TABLE_SIZE]; /* in the kernel's order, then as added */
};

/* It may wait. Set the interface and its index first. */
fm_status address_table_load(struct address_table *table, struct error *error);

/* As netif_monitor_drain(). It loads the table again only if the kernel has dropped notices. */
bool address_table_update(struct address_table *table, int monitor);

bool address_table_has(const struct address_table *table, const struct interface_address *address);

#endif
