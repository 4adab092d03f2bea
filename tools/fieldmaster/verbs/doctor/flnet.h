/* What doctor's checks of an FL-net interface share. Addresses are in host order. */
#ifndef FM_TOOLS_VERBS_DOCTOR_FLNET_H
#define FM_TOOLS_VERBS_DOCTOR_FLNET_H

#include <netinet/in.h>

#include "verbs/doctor/interfaces.h"

enum {
    FLNET_FIRST_PORT = 55000,
    FLNET_PORTS = 4,
};

/* The address that the library will use. */
struct flnet_site {
    const struct link *link;
    unsigned index;
    uint32_t ip;
    uint32_t mask;
};

const char *doctor_ip_text(char text[INET_ADDRSTRLEN], uint32_t ip);

bool doctor_is_declared_peer(const struct plant_network *network, unsigned node);

void doctor_check_firewall(struct doctor *doctor, const struct flnet_site *site,
                           const struct plant_network *network);

/* Whether the ports are free, and whether what is on the wire reaches a socket. */
void doctor_listen(struct doctor *doctor, const struct flnet_site *site);

#endif
