#include "devicenet/backend.h"

#include "devicenet/decode/decoder.h"
#include "devicenet/items/eds_files.h"
#include "devicenet/items/items.h"
#include "devicenet/scanner/scanner.h"
#include "devicenet/sim/slave.h"
#include "port/can/can_port.h"

static fm_status open_port(fm_network *network, const struct port_context *context,
                           struct port **port, struct error *error)
{
    const struct dn_network_config *config = network->config;
    return can_port_open(context, config->bitrate, port, error);
}

const struct backend devicenet_backend = {
    .type = "devicenet",
    .medium = MEDIUM_CAN,
    .starts_cycles = true,
    .address_label = "MAC",
    .max_address = FM_DEVICENET_MAX_ADDRESS,
    .network_schema = {dn_network_keys, DN_NETWORK_KEYS, sizeof(struct dn_network_config)},
    .device_schema = {dn_device_keys, DN_DEVICE_KEYS, sizeof(struct dn_device_config)},
    .check = dn_check_network,
    .free_config = dn_eds_files_free,
    .open_port = open_port,
    .engine = &dn_scanner_engine,
    .create = dn_scanner_create,
    .attach = dn_scanner_attach,
    .detach = dn_scanner_detach,
    .mode_changed = dn_scanner_mode_changed,
    .device_idled = dn_scanner_idle_device,
    .outputs_expired = dn_scanner_idle_device,
    .stop = dn_scanner_stop,
    .sim_engine = &dn_slave_engine,
    .create_sim = dn_slave_create,
    .decoder = &devicenet_decoder,
    .items = &dn_item_ops,
};
