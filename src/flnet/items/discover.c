/*
 * Lists the ring's nodes from the member table, once three rotations have been heard. One that has
 * joined for commissioning also asks each for its names; a running plant's sends nothing more.
 * The findings are the network's section, one for each node, and last the ring as JSON.
 */
#include <inttypes.h>
#include <string.h>

#include "flnet/items/items.h"
#include "port/udp/address.h"

#define LISTEN_AT_LEAST FM_MS(500)

enum {
    FIRST_MAINTENANCE_NODE = 250,
    NAME_PREFIX_MAX = NAME_SIZE - sizeof "-254",
    NAME_PREFIX_CHARACTERS = 12,
};

static const struct flnet_config *config_of(const struct operation *operation)
{
    return operation->network->config;
}

static void print_deviations(struct operation *operation)
{
    const char *text = fm_flnet_deviation(operation->network, 0);
    operation_print(operation, "; %s\n",
                    text == NULL ? "Every header value heard is one that we would send."
                                 : "Heard, and not what we would send:");
    for (size_t i = 0; (text = fm_flnet_deviation(operation->network, i)) != NULL; i++) {
        operation_print(operation, ";   %s\n", text);
    }
}

static void print_summary(struct operation *operation, const struct flnet_discovery *discovery)
{
    char rotation[DURATION_TEXT_SIZE];
    operation_print(operation, "; %u node%s", discovery->count, text_plural(discovery->count));
    if (discovery->ring.cycle_last != 0) {
        operation_print(operation, ", Version %u, %s a rotation", discovery->ring.version,
                        text_rounded_duration(rotation, discovery->ring.cycle_last));
    }
    operation_print(operation, ". %s\n",
                    config_of(operation)->joins_to_commission
                        ? "Found by joining the ring."
                        : "Found by listening; nothing was sent.");
}

/* The configured number if it is free, otherwise the lowest that is; 0 if the ring is full. */
static unsigned free_number(const struct flnet_discovery *discovery, unsigned wanted)
{
    if (wanted < FIRST_MAINTENANCE_NODE && !discovery->found[wanted]) {
        return wanted;
    }
    for (unsigned number = 1; number <= FM_FLNET_LAST_NODE; number++) {
        if (!discovery->found[number]) {
            return number;
        }
    }
    return 0;
}

static fm_time largest_gap(const fm_network *network, const struct flnet_discovery *discovery)
{
    fm_time gap = 0;
    for (unsigned number = 1; number <= FM_FLNET_LAST_NODE; number++) {
        gap = discovery->found[number] ? time_max(gap, flnet_node_at(network, number).frame_gap)
                                       : gap;
    }
    return gap;
}

static void print_network(struct operation *operation, const struct flnet_discovery *discovery)
{
    const fm_network *network = operation->network;
    const struct flnet_config *config = network->config;
    unsigned number = free_number(discovery, config->address);
    uint32_t ip = config->declared_ip != 0 ? config->declared_ip : config->ip;
    char text[IP_TEXT_SIZE];
    operation_print(operation, "[network %s]\ntype = flnet\ninterface = %s\n", network->name,
                    network->interface);
    if (fm_network_get(network, "mode") != NULL) {
        operation_print(operation, "mode = %s\n", fm_network_get(network, "mode"));
    }
    if (ip != 0) {
        operation_print(operation, "ip = %s\n", ip_text(text, ip));
    }
    if (number == 0) {
        operation_print(operation, "listen_only = yes  ; every node number is taken\n");
    } else {
        operation_print(
            operation, "address = %u  ; free; add a device at this address to send data\n", number);
    }
    if (discovery->ring.version == 1) {
        operation_print(operation, "version = 1\n");
    }
    operation_print(operation, "frame_gap = %" PRId64 "us\n" PROPOSED_OUTPUT_TIMEOUT "\n",
                    largest_gap(network, discovery) / FM_US(1));
}

/* How much of the network's name goes into a device's. */
static int prefix_length(const char *name)
{
    size_t length = 0;
    for (int i = 0; i < NAME_PREFIX_CHARACTERS && name[length] != '\0' &&
                    length + text_utf8_length(name + length) <= NAME_PREFIX_MAX;
         i++) {
        length += text_utf8_length(name + length);
    }
    return (int)length;
}

static bool report_node(struct operation *operation, unsigned number, const fm_flnet_node *node)
{
    const char *name = operation->network->name;
    struct json *json = &operation->json;
    char ip[IP_TEXT_SIZE];
    operation_print(operation, "\n; %s", node->joined ? flnet_node_state(node) : "left the ring");
    if (node->name[0] != '\0' || node->model[0] != '\0') {
        operation_print(operation, ": %s (%s %s)", node->name, node->vendor, node->model);
    }
    operation_print(
        operation, "\n[device %.*s-%u]\nnetwork = %s\naddress = %u\narea1 = %u+%u\narea2 = %u+%u\n",
        prefix_length(name), name, number, name, number, node->area1.start, node->area1.words,
        node->area2.start, node->area2.words);
    json_open_object(json, NULL);
    json_put_text(json, "event", "device");
    json_put_text(json, "network", name);
    json_put_integer(json, "address", number);
    json_put_bool(json, "joined", node->joined);
    json_put_text(json, "ip", ip_text(ip, node->ip));
    json_put_integer(json, "mode", node->mode);
    flnet_describe_node(operation, node);
    json_close_object(json);
    return operation_found(operation, true, number);
}

static void report_ring(struct operation *operation, const struct flnet_discovery *discovery)
{
    struct json *json = &operation->json;
    const char *text = NULL;
    json_open_object(json, NULL);
    json_put_text(json, "event", "ring");
    json_put_text(json, "network", operation->network->name);
    json_put_integer(json, "nodes", discovery->count);
    json_put_integer(json, "version", discovery->ring.version);
    json_put_integer(json, "rotation_ns", discovery->ring.cycle_last);
    json_open_array(json, "deviations");
    for (size_t i = 0; (text = fm_flnet_deviation(operation->network, i)) != NULL; i++) {
        json_put_text(json, NULL, text);
    }
    json_close_array(json);
    json_close_object(json);
    (void)operation_found(operation, false, 0);
    operation_finish(operation, NULL, 0);
}

static void report_next(struct operation *operation);

/* A node gives its names only as it joins, or when asked. One that will not say is left so. */
static void on_parameters(const fm_reply *reply, void *user)
{
    struct operation *operation = user;
    unsigned number = ((const struct flnet_discovery *)operation->state)->node;
    fm_flnet_node node = flnet_node_at(operation->network, number);
    fm_flnet_node told = {.size = sizeof told};
    if (reply->status == FM_OK &&
        fm_flnet_parse_parameters(reply->data, reply->length, &told, NULL) == FM_OK) {
        memcpy(node.name, told.name, sizeof told.name);
        memcpy(node.vendor, told.vendor, sizeof told.vendor);
        memcpy(node.model, told.model, sizeof told.model);
    }
    if (report_node(operation, number, &node)) {
        report_next(operation);
    }
}

static void report_next(struct operation *operation)
{
    struct flnet_discovery *discovery = operation->state;
    while (++discovery->node <= FM_FLNET_LAST_NODE) {
        if (!discovery->found[discovery->node]) {
            continue;
        }
        if (config_of(operation)->joins_to_commission &&
            fm_flnet_request(operation->network, discovery->node, FM_FLNET_READ_PARAMETERS, NULL, 0,
                             operation->timeout, on_parameters, operation, NULL) == FM_OK) {
            return;
        }
        fm_flnet_node node = flnet_node_at(operation->network, discovery->node);
        if (!report_node(operation, discovery->node, &node)) {
            return;
        }
    }
    report_ring(operation, discovery);
}

/* A node that has left still belongs to the plant, and so does ours if it has a device. */
static void report(struct operation *operation, struct flnet_discovery *discovery)
{
    const struct flnet_engine *engine = operation->network->node.engine;
    discovery->ring.size = sizeof discovery->ring;
    (void)fm_flnet_get_ring(operation->network, &discovery->ring);
    for (unsigned number = 1; number <= FM_FLNET_LAST_NODE; number++) {
        discovery->found[number] = engine->ring.members.at[number].known &&
                                   (number != discovery->ring.own_node || engine->own != NULL);
        discovery->count += discovery->found[number];
    }
    if (discovery->count > 0) {
        print_summary(operation, discovery);
        print_deviations(operation);
        print_network(operation, discovery);
    } else if (fm_flnet_deviation(operation->network, 0) != NULL) {
        print_deviations(operation);
    }
    if (operation->text[0] == '\0' || operation_found(operation, false, 0)) {
        report_next(operation);
    }
}

void flnet_discover(struct operation *operation)
{
    struct flnet_discovery *discovery = operation->state;
    bool listen_only = config_of(operation)->listen_only;
    fm_time now = fm_master_now(operation->network->master);
    int64_t rotations = fm_network_stat(operation->network, FM_STAT_CYCLES);
    if (!discovery->listening) {
        if (!listen_only &&
            !operation_await_network(operation, flnet_limit(operation, FLNET_JOIN_LIMIT))) {
            return;
        }
        discovery->listening = true;
        discovery->began = now;
        discovery->first_rotation = rotations;
    }
    /* A listener that was given a duration uses all of it. */
    bool heard_enough = (operation->timeout == 0 || !listen_only) &&
                        now - discovery->began >= LISTEN_AT_LEAST &&
                        rotations - discovery->first_rotation >= FLNET_ROTATIONS;
    if (heard_enough || now - discovery->began >= flnet_limit(operation, FLNET_LISTEN_LIMIT)) {
        report(operation, discovery);
    } else {
        operation_step_at(operation, now + FLNET_POLL_INTERVAL);
    }
}
