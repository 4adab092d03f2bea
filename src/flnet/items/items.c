#include "flnet/items/items.h"

#include <string.h>

#include "flnet/codec/payload.h"
#include "port/netif.h"
#include "port/udp/address.h"

/* Commissioning. */

static uint32_t with_host(uint32_t ip, unsigned host)
{
    return (ip & ~(uint32_t)UINT8_MAX) | host;
}

/* The plant's `ip` is its own node's, so we take the one that goes with our number if we can. */
static fm_status renumber(fm_network *network, unsigned number)
{
    const struct flnet_config *config = network->config;
    struct ip_wish wish = {.address = with_host(config->ip, number)};
    struct ip_choice choice;
    struct error error;
    char text[IP_TEXT_SIZE];
    fm_status status = fm_network_set_int(network, "address", number);
    if (status != FM_OK || config->ip == 0 ||
        ip_look_up(network->interface, &wish, &choice, &error) != FM_OK) {
        return status;
    }
    return fm_network_set(network, "ip", ip_text(text, wish.address));
}

/*
 * The plant's own node may be running, so we join under a maintenance number. Its device, which is
 * disabled, comes along so that the plant's output signals stay valid.
 */
static fm_status set_commissioning(fm_network *network, bool active)
{
    struct flnet_config *config = network->config;
    config->declared_ip = config->declared_ip != 0 ? config->declared_ip : config->ip;
    if (!active || config->listen_only) {
        return fm_network_set(network, "listen_only", "yes");
    }
    config->joins_to_commission = true;
    fm_device *own = network_declared_at(network, config->address);
    for (unsigned number = FM_FLNET_LAST_NODE; own != NULL && number > 0; number--) {
        if (network_declared_at(network, number) == NULL) {
            fm_status status = fm_device_set_int(own, "address", number);
            return status == FM_OK ? renumber(network, number) : status;
        }
    }
    return FM_OK;
}

/* Messages. */

/* A node may work out where to send its response from our node number. */
static void blame_our_ip(struct operation *operation, const fm_reply *reply)
{
    const fm_network *network = operation->network;
    unsigned number = ((const struct flnet_config *)network->config)->address;
    uint32_t ip = flnet_node_at(network, number).ip;
    if (ip == 0 || ip == with_host(ip, number) ||
        !flnet_node_at(network, operation->address).joined) {
        return;
    }
    char text[IP_TEXT_SIZE];
    char word[NETIF_WORD_SIZE];
    ip_text(text, with_host(ip, number));
    operation_fail(operation, reply->status,
                   "%s; we joined as node %u, so the answer may have gone to %s; run `sudo ip "
                   "address add %s/24 dev %s`",
                   reply->message + strlen(network->name) + strlen(": "), number, text, text,
                   netif_quote(word, network->interface));
}

static void on_reply(const fm_reply *reply, void *user)
{
    struct operation *operation = user;
    if (reply->status == FM_ERR_TIMEOUT) {
        blame_our_ip(operation, reply);
    }
    if (operation_check_reply(operation, reply)) {
        flnet_describe_reply(operation, reply);
        operation_finish(operation, reply->data, reply->length);
    }
}

static fm_status send_message(struct operation *operation, const struct flnet_item *item)
{
    fm_network *network = operation->network;
    unsigned node = operation->address;
    unsigned code = item->code;
    fm_time timeout = operation->timeout;
    fm_flnet_space space = flnet_block_unit(code) == 2 ? FM_FLNET_WORDS : FM_FLNET_BYTES;

    if (item->response_code != FLNET_NO_RESPONSE) {
        return fm_flnet_transact(network, node, code, item->response_code, item->data, item->size,
                                 timeout, on_reply, operation, NULL);
    }
    if (code <= FLNET_CODE_TRANSPARENT_LAST) {
        return fm_flnet_send(network, node, code, item->data, item->size, timeout, on_reply,
                             operation, NULL);
    }
    if (code == FM_FLNET_READ_BYTES || code == FM_FLNET_READ_WORDS) {
        return fm_flnet_read(network, node, space, item->address, item->size, timeout, on_reply,
                             operation, NULL);
    }
    if (code == FM_FLNET_WRITE_BYTES || code == FM_FLNET_WRITE_WORDS) {
        return fm_flnet_write(network, node, space, item->address, item->data, item->size, timeout,
                              on_reply, operation, NULL);
    }
    if (code == FM_FLNET_WRITE_PARAMETERS && item->sets_name) {
        return fm_flnet_write_parameters(network, node, operation->value, NULL, NULL, timeout,
                                         on_reply, operation, NULL);
    }
    if (code == FM_FLNET_WRITE_PARAMETERS) {
        return fm_flnet_write_parameters(network, node, NULL, &item->ranges[0], &item->ranges[1],
                                         timeout, on_reply, operation, NULL);
    }
    return fm_flnet_request(network, node, (fm_flnet_service)code, item->data, item->size, timeout,
                            on_reply, operation, NULL);
}

/* Common memory. */

/* The node's data may have passed just before we began, so we wait for one more whole rotation. */
static void read_area(struct operation *operation, struct flnet_item *item)
{
    const fm_network *network = operation->network;
    fm_flnet_node node = flnet_node_at(network, operation->address);
    fm_time now = fm_master_now(network->master);
    int64_t rotations = fm_network_stat(network, FM_STAT_CYCLES);
    if (!item->heard || !node.joined) {
        item->first_rotation = rotations;
    }
    item->heard = node.joined;

    if (rotations > item->first_rotation + 1) {
        uint8_t data[2 * FM_FLNET_AREA2_WORDS];
        fm_flnet_range range = item->area == 1 ? node.area1 : node.area2;
        size_t size = 2 * (size_t)range.words;
        bool valid = fm_flnet_get_memory(network, item->area, range.start, data, size) == FM_OK;
        flnet_describe_area(operation, range.start, valid, data, size);
        operation_finish(operation, data, size);
    } else if (now - operation->started >= flnet_limit(operation, FLNET_LISTEN_LIMIT)) {
        operation_fail(operation, FM_ERR_NO_RESPONSE,
                       "node %u was not heard in a ring; try 'fieldmaster scan'",
                       operation->address);
    } else {
        operation_step_at(operation, now + FLNET_POLL_INTERVAL);
    }
}

static void step(struct operation *operation)
{
    struct flnet_item *item = operation->state;
    if (operation->kind == OPERATION_DISCOVER) {
        flnet_discover(operation);
    } else if (item->area != 0) {
        read_area(operation, item);
    } else if (operation_await_network(operation, flnet_limit(operation, FLNET_JOIN_LIMIT))) {
        (void)operation_check_start(operation, send_message(operation, item));
    }
}

union state {
    struct flnet_item item;
    struct flnet_discovery discovery;
};

const struct item_ops flnet_items = {
    .help = "  get, by listening:  area1, area2\n"
            "  get, by joining:    parameters, profile, log, echo,\n"
            "                      words:ADDRESS+COUNT, bytes:ADDRESS+COUNT\n"
            "  set, by joining:    words:ADDRESS N,N,...   bytes:ADDRESS HEX   name TEXT\n"
            "                      areas START+WORDS,START+WORDS   state run|stop\n"
            "                      log clear   message:CODE HEX   message:CODE/RESPONSE HEX\n",
    .state_size = sizeof(union state),
    .set_commissioning = set_commissioning,
    .parse = flnet_parse_item,
    .step = step,
};
