#include "pnoz/backend.h"

#include "pnoz/client/client.h"
#include "pnoz/client/gateway.h"
#include "pnoz/decode/decoder.h"
#include "pnoz/items/items.h"
#include "pnoz/sim/controller.h"

#define HOSTS_FILE "/etc/hosts"

/* Two such clients would overwrite each other in every cycle, and neither would notice. */
static bool writes_all_inputs(const fm_network *network)
{
    const fm_device *device = list_at(&network->devices, 0);
    const struct pnoz_device_config *config = device != NULL ? device->config : NULL;
    return config != NULL && device->enabled && !config->read_only && !config->mask.given;
}

static fm_status open_port(fm_network *network, const struct port_context *context,
                           struct port **port, struct error *error)
{
    struct pnoz_network_config *config = network->config;
    if (config->transport == PNOZ_OVER_GATEWAY) {
        return pnoz_gateway_open_port(context, port, error);
    }
    if (config->transport == PNOZ_OVER_SERIAL) {
        return serial_open(context, config->path, &config->line, port, error);
    }
    /* Reading the hosts file may wait for a disk, so a running network keeps its address. */
    if (!context->reopening &&
        tcp_endpoint_resolve(&config->endpoint, HOSTS_FILE, error) != FM_OK) {
        return error->status;
    }
    config->endpoint.exclusive = writes_all_inputs(network);
    return context->simulator ? tcp_server_open(context, &config->endpoint, port, error)
                              : tcp_client_open(context, &config->endpoint, port, error);
}

const struct backend pnoz_backend = {
    .type = "pnoz",
    .medium = MEDIUM_STREAM,
    .address_label = "address",
    .network_schema = {pnoz_network_keys, PNOZ_NETWORK_KEYS, sizeof(struct pnoz_network_config)},
    .device_schema = {pnoz_device_keys, PNOZ_DEVICE_KEYS, sizeof(struct pnoz_device_config)},
    .check = pnoz_check,
    .open_port = open_port,
    .engine = &pnoz_client_ops,
    .create = pnoz_client_create,
    .attach = pnoz_client_attach,
    .mode_changed = pnoz_client_mode_changed,
    .device_idled = pnoz_client_idle_device,
    .outputs_expired = pnoz_client_idle_device,
    .stop = pnoz_client_stop,
    .sim_engine = &pnoz_controller_ops,
    .create_sim = pnoz_controller_create,
    .decoder = &pnoz_decoder,
    .items = &pnoz_items,
};
