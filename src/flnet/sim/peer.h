/*
 * A simulated FL-net node. It is a whole node: it passes the token, allows every service, serves
 * its scratch memory in both address spaces, and returns 1:1 transparent and vendor messages.
 */
#ifndef FM_FLNET_SIM_PEER_H
#define FM_FLNET_SIM_PEER_H

#include "flnet/messages/server.h"
#include "sim/sim.h"

enum {
    FLNET_PEER_MEMORY = 8192
};

struct flnet_peer {
    struct sim *sim;
    unsigned master_node;
    uint16_t upper_status;
    bool is_fuji;
    struct flnet_services services;
    struct flnet_ring ring;
    uint8_t memory[FLNET_PEER_MEMORY];
};

extern const struct engine_ops flnet_peer_ops;
void *flnet_peer_create(struct sim *sim);

#endif
