/*
 * What the core needs from a simulation. src/sim defines these calls, as src/backends.c defines the
 * list of networks, so that the core includes neither.
 */
#ifndef FM_CORE_SIMULATION_H
#define FM_CORE_SIMULATION_H

#include "core/network.h"

/* "sim" or "sim:NAME". */
bool interface_is_simulated(const char *interface);

/* The first network that names the same sim:NAME, which may be this one. */
const fm_network *simulation_first_sharer(const fm_network *network);

/* Fails only for lack of memory. simulation_destroy() cleans up either way. */
fm_status simulation_create(fm_network *network);
void simulation_destroy(fm_network *network);

/* The first instant at which the simulators have had all that the network has sent, or 0. */
fm_time simulation_settled_at(const fm_network *network);

/* Opens one more tap on the wire. */
fm_status simulation_open_port(const fm_network *network, const struct port_context *context,
                               struct port **port, struct error *error);

/* Gives the network's node an engine that joins the wire to the node's real port. */
fm_status simulation_bridge(fm_network *network, struct error *error);

#endif
