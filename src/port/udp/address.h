/* Chooses which of an interface's IPv4 addresses to use. All are in host order. */
#ifndef FM_PORT_UDP_ADDRESS_H
#define FM_PORT_UDP_ADDRESS_H

#include "port/udp/address_table.h"

enum {
    IP_TEXT_SIZE = 16
};

struct ip_wish {
    uint32_t address;     /* the one that the user named, or 0 */
    bool beside;          /* that one is another process's: take a neighbour of it */
    unsigned host;        /* the last byte to prefer */
    uint32_t on_loopback; /* what to use there, failing anything else to go by */
};

struct ip_choice {
    uint32_t local;
    uint32_t broadcast;
    struct interface_address entry; /* that it rests on; on loopback, any of its subnet */
};

/* Fails with FM_ERR_NO_INTERFACE and the command that adds an address. */
fm_status ip_choose(const struct address_table *table, bool loopback, const struct ip_wish *wish,
                    struct ip_choice *choice, struct error *error);

/* The same, for an interface that no port follows. It asks the kernel, and so may wait. */
fm_status ip_look_up(const char *interface, const struct ip_wish *wish, struct ip_choice *choice,
                     struct error *error);

/* Returns text. */
const char *ip_text(char text[IP_TEXT_SIZE], uint32_t address);

#endif
