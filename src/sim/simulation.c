#include "sim/simulation.h"

#include <stdlib.h>

#include "core/master.h"
#include "sim/sim.h"
#include "sim/wire.h"

static const uint32_t usual_bit_rates[] = {
    [MEDIUM_CAN] = 500000,
    [MEDIUM_UDP] = 100000000,
    [MEDIUM_ETHERNET] = 100000000,
    [MEDIUM_STREAM] = 10000000,
};

static bool is_shared(const char *interface)
{
    return text_after(interface, "sim:") != NULL;
}

bool interface_is_simulated(const char *interface)
{
    return text_equal(interface, "sim") || is_shared(interface);
}

static bool share_a_wire(const fm_network *a, const fm_network *b)
{
    return a == b || (is_shared(a->interface) && text_equal(a->interface, b->interface));
}

const fm_network *simulation_first_sharer(const fm_network *network)
{
    size_t i = 0;
    while (!share_a_wire(network, network->master->networks.items[i])) {
        i++;
    }
    return network->master->networks.items[i];
}

static struct wire *obtain_wire(const fm_network *network)
{
    fm_master *master = network->master;
    for (size_t i = 0; i < master->networks.count; i++) {
        const fm_network *other = master->networks.items[i];
        if (other != network && other->simulation != NULL && share_a_wire(network, other)) {
            return wire_share(other->simulation->wire);
        }
    }
    enum medium medium = network->backend->medium;
    uint32_t bit_rate = network->bit_rate != 0 ? network->bit_rate : usual_bit_rates[medium];
    /* Behind a real interface, that one sets the pace. */
    bool bridged = !interface_is_simulated(network->interface);
    return wire_create(&master->scheduler, medium, bridged ? 0 : bit_rate);
}

fm_status simulation_create(fm_network *network)
{
    struct simulation *simulation = calloc(1, sizeof *simulation);
    network->simulation = simulation;
    if (simulation == NULL || (simulation->wire = obtain_wire(network)) == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = network->devices.items[i];
        if (!device->simulate || device->is_own_node) {
            continue;
        }
        device->sim = sim_create(device);
        if (device->sim == NULL || !list_append(&simulation->sims, device->sim)) {
            return FM_ERR_NO_MEMORY;
        }
    }
    return FM_OK;
}

void simulation_destroy(fm_network *network)
{
    if (network->simulation == NULL) {
        return;
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = network->devices.items[i];
        sim_destroy(device->sim);
        device->sim = NULL;
    }
    list_free(&network->simulation->sims);
    wire_release(network->simulation->wire);
    free(network->simulation);
    network->simulation = NULL;
}

fm_time simulation_settled_at(const fm_network *network)
{
    const struct tap *tap = tap_of(network->node.port);
    return tap != NULL ? tap_last_arrival(tap) + 1 : 0;
}

fm_status simulation_open_port(const fm_network *network, const struct port_context *context,
                               struct port **port, struct error *error)
{
    struct tap *tap = wire_tap(network->simulation->wire, context);
    if (tap == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    *port = &tap->port;
    return FM_OK;
}
