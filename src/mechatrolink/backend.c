#include "mechatrolink/backend.h"

#include "mechatrolink/decode/decoder.h"
#include "mechatrolink/items/items.h"
#include "mechatrolink/link/custom_link.h"
#include "mechatrolink/link/master.h"
#include "mechatrolink/sim/simulator.h"
#include "port/ethernet/ethernet.h"

static fm_status open_port(fm_network *network, const struct port_context *context,
                           struct port **port, struct error *error)
{
    if (ml_has_custom_link(network)) {
        return ml_custom_link_open(network, context, port, error);
    }
    return ethernet_open(context, port, error);
}

const struct backend mechatrolink_backend = {
    .type = "mechatrolink",
    .medium = MEDIUM_ETHERNET,
    .starts_cycles = true,
    .address_label = "station",
    .address_in_hex = true,
    .min_address = ML_FIRST_ADDRESS,
    .max_address = ML_LAST_ADDRESS,
    .network_schema = {ml_network_keys, ML_NETWORK_KEYS, sizeof(struct ml_network_config)},
    .device_schema = {ml_device_keys, ML_DEVICE_KEYS, sizeof(struct ml_device_config)},
    .check = ml_check,
    .open_port = open_port,
    .engine = &ml_master_ops,
    .create = ml_master_create,
    .attach = ml_master_attach,
    .mode_changed = ml_master_mode_changed,
    .device_idled = ml_master_device_idled,
    .stop = ml_master_stop,
    .sim_engine = &ml_sim_ops,
    .create_sim = ml_sim_create,
    .decoder = &ml_decoder,
    .items = &ml_item_ops,
};
