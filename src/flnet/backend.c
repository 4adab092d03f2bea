#include "flnet/backend.h"

#include "flnet/decode/decoder.h"
#include "flnet/engine.h"
#include "flnet/items/items.h"
#include "flnet/sim/peer.h"
#include "port/udp/udp.h"

/* On loopback a node is 127.0.250.N, and a process that simulates nodes is 127.0.251.N. */
enum {
    LOOPBACK_NODES = 0x7F00FA00,
    LOOPBACK_SIMULATORS = 0x7F00FB00,
};

static unsigned first_simulated_node(const fm_network *network)
{
    for (size_t i = 0; i < network->devices.count; i++) {
        const fm_device *device = network->devices.items[i];
        if (device->simulate && !device->is_own_node) {
            return device->address;
        }
    }
    return FM_FLNET_ALL_NODES;
}

static struct ip_wish wish_for(const fm_network *network, bool simulator)
{
    const struct flnet_config *config = network->config;
    unsigned node = simulator ? first_simulated_node(network) : config->address;
    return (struct ip_wish){
        .address = config->ip,
        .beside = simulator,
        .host = node,
        .on_loopback = (simulator ? LOOPBACK_SIMULATORS : LOOPBACK_NODES) | node,
    };
}

static fm_status open_port(fm_network *network, const struct port_context *context,
                           struct port **port, struct error *error)
{
    const struct flnet_config *config = network->config;
    struct udp_settings settings = {
        .first_port = FLNET_PORT_CYCLIC,
        .source_port = FLNET_PORT_SOURCE,
        .wish = wish_for(network, context->simulator),
        .receive_only = config->listen_only && !context->simulator,
        .max_age = FM_MS(UINT8_MAX), /* the longest token watchdog */
    };
    return udp_open(context, &settings, port, error);
}

fm_status fm_flnet_look_up_ip(const fm_network *network, uint32_t *ip, uint32_t *mask)
{
    fm_status status = network_require_type(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    struct ip_wish wish = wish_for(network, false);
    struct ip_choice choice;
    struct error error;
    if (ip_look_up(network->interface, &wish, &choice, &error) != FM_OK) {
        return network_fail(network, error.status, "%s", error.message);
    }
    *ip = choice.local;
    *mask = choice.entry.mask;
    return FM_OK;
}

const struct backend flnet_backend = {
    .type = "flnet",
    .medium = MEDIUM_UDP,
    .address_label = "node",
    .min_address = 1,
    .max_address = FM_FLNET_LAST_NODE,
    .network_schema = {flnet_network_keys, FLNET_NETWORK_KEY_COUNT, sizeof(struct flnet_config)},
    .device_schema = {flnet_device_keys, FLNET_DEVICE_KEY_COUNT,
                      sizeof(struct flnet_device_config)},
    .check = flnet_check,
    .open_port = open_port,
    .engine = &flnet_engine_ops,
    .create = flnet_engine_create,
    .attach = flnet_engine_attach,
    .device_idled = flnet_engine_device_idled,
    .stop = flnet_engine_stop,
    .notify = flnet_inbox_notify,
    .sim_engine = &flnet_peer_ops,
    .create_sim = flnet_peer_create,
    .decoder = &flnet_decoder,
    .items = &flnet_items,
};
