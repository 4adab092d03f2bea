/* How scan, get and set meet an FL-net ring. */
#include "flnet/verbs.h"

/* Time to listen, to start a ring, and for the highest node's request. */
#define JOIN_LIMIT FM_SECONDS(10)

fm_flnet_node flnet_node(const fm_network *network, unsigned number)
{
    fm_flnet_node node = {.size = sizeof node};
    fm_flnet_get_node(network, number, &node);
    return node;
}

fm_flnet_ring flnet_ring(const fm_network *network)
{
    fm_flnet_ring ring = {.size = sizeof ring};
    fm_flnet_get_ring(network, &ring);
    return ring;
}

int flnet_listen(const struct target *target)
{
    fm_status status = fm_network_set(target->network, "listen_only", "yes");
    return status == FM_OK ? cli_start(target->master)
                           : cli_fail(status, fm_master_error(target->master));
}

static fm_device *device_at(const fm_network *network, int64_t number)
{
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(network, i)) != NULL; i++) {
        if (fm_device_address(device) == number) {
            break;
        }
    }
    return device;
}

/*
 * The plant's own node may be running, so we join under a maintenance number. Its device, which is
 * disabled, comes along so that the plant's output signals stay valid.
 */
static fm_status avoid_declared_nodes(fm_network *network)
{
    int64_t number = FM_FLNET_LAST_NODE;
    cli_parse_integer(fm_network_get(network, "address"), 1, FM_FLNET_LAST_NODE, &number);
    fm_device *own = device_at(network, number);
    for (number = FM_FLNET_LAST_NODE; own != NULL && number > 0; number--) {
        if (device_at(network, number) == NULL) {
            fm_status status = fm_device_set_int(own, "address", number);
            return status == FM_OK ? fm_network_set_int(network, "address", number) : status;
        }
    }
    return FM_OK;
}

int flnet_join(const struct target *target)
{
    fm_status chosen = avoid_declared_nodes(target->network);
    if (chosen != FM_OK) {
        return cli_fail(chosen, fm_master_error(target->master));
    }
    int status = cli_start(target->master);
    if (status != CLI_OK) {
        return status;
    }
    cli_progress("Joining the ring as node %u", flnet_ring(target->network).own_node);
    return cli_await_network(target->network,
                             target->duration != 0 ? target->duration : JOIN_LIMIT);
}

const struct commission_ops flnet_commission = {
    .type = "flnet",
    .help = "  get, by listening:  area1, area2\n"
            "  get, by joining:    parameters, profile, log, echo,\n"
            "                      words:ADDRESS+COUNT, bytes:ADDRESS+COUNT\n"
            "  set, by joining:    words:ADDRESS N,N,...   bytes:ADDRESS HEX   name TEXT\n"
            "                      areas START+WORDS,START+WORDS   state run|stop\n"
            "                      log clear   message:CODE HEX\n",
    .scan = flnet_scan,
    .get = flnet_get,
    .set = flnet_set,
};
