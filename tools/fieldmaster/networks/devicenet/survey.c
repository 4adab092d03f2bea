#include "networks/devicenet/survey.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    IO_MAX = 255, /* what the scanner takes on one connection */
    STROBE_MAX = 8,
};

static const char *const connections[] = {
    [FM_DEVICENET_POLL] = "poll",
    [FM_DEVICENET_STROBE] = "strobe",
    [FM_DEVICENET_COS] = "cos",
    [FM_DEVICENET_CYCLIC] = "cyclic",
};

static void print_row(const fm_devicenet_node *node)
{
    char revision[sizeof "255.255"];
    (void)snprintf(revision, sizeof revision, "%u.%u", node->major_revision, node->minor_revision);
    cli_print("%3u  %6u  %4u  %7u  %-7s  %08" PRIX32 "  %s\n", node->address, node->vendor,
              node->device_type, node->product_code, revision, node->serial, node->name);

    const char *separator = "     ";
    for (size_t i = 0; i < CLI_COUNT(connections); i++) {
        if (node->sizes[i].known) {
            cli_print("%s%s %u in %u out", separator, connections[i], node->sizes[i].inputs,
                      node->sizes[i].outputs);
            separator = ", ";
        }
    }
    if (*separator == ' ') {
        cli_print("%sno I/O connection found", separator);
    }
    if (node->owner >= 0) {
        cli_print("; owned by MAC %d", node->owner);
    } else if (node->owned) {
        cli_print("; owned by another master");
    }
    cli_print("\n");
}

void survey_print_table(const struct surveyed *nodes)
{
    cli_print("MAC  Vendor  Type  Product  Rev      Serial    Name\n");
    for (unsigned address = 0; address < SURVEY_ADDRESSES; address++) {
        const struct surveyed *found = &nodes[address];
        if (found->present && found->status == FM_OK) {
            print_row(&found->node);
        } else if (found->present) {
            cli_print("%3u  %s\n", address, found->message);
        }
    }
}

static json_t *connections_json(const fm_devicenet_node *node)
{
    json_t *object = json_object();
    for (size_t i = 0; i < CLI_COUNT(connections); i++) {
        const fm_devicenet_sizes *sizes = &node->sizes[i];
        if (sizes->known) {
            cli_json_set(&object, connections[i],
                         json_pack("{sisi}", "inputs", sizes->inputs, "outputs", sizes->outputs));
        }
    }
    return object;
}

static json_t *node_json(const char *network, const fm_devicenet_node *node)
{
    /* clang-format off */
    return json_pack("{ss si si si si si si sI so so sb sb so sn}",
                     "network", network,
                     "address", (int)node->address,
                     "vendor", node->vendor,
                     "device_type", node->device_type,
                     "product_code", node->product_code,
                     "major_revision", node->major_revision,
                     "minor_revision", node->minor_revision,
                     "serial", (json_int_t)node->serial,
                     "name", cli_json_text(node->name),
                     "connections", connections_json(node),
                     "ucmm", node->ucmm,
                     "owned", node->owned,
                     "owner", node->owner >= 0 ? json_integer(node->owner) : json_null(),
                     "error");
    /* clang-format on */
}

void survey_print_json(const char *network, const struct surveyed *nodes)
{
    for (int address = 0; address < SURVEY_ADDRESSES; address++) {
        const struct surveyed *found = &nodes[address];
        if (found->present && found->status == FM_OK) {
            cli_print_json(node_json(network, &found->node));
        } else if (found->present) {
            cli_print_json(json_pack("{sssiso}", "network", network, "address", address, "error",
                                     cli_json_error(found->status, found->message)));
        }
    }
}

/* Returns -1 if none will do. A strobe comes last because it carries no outputs. */
static int choose_connection(const fm_devicenet_node *node)
{
    static const fm_devicenet_connection preferred[] = {FM_DEVICENET_POLL, FM_DEVICENET_COS,
                                                        FM_DEVICENET_CYCLIC, FM_DEVICENET_STROBE};
    for (size_t i = 0; i < CLI_COUNT(preferred); i++) {
        const fm_devicenet_sizes *sizes = &node->sizes[preferred[i]];
        unsigned most = preferred[i] == FM_DEVICENET_STROBE ? STROBE_MAX : IO_MAX;
        if (sizes->known && sizes->inputs + sizes->outputs > 0 && sizes->inputs <= most &&
            sizes->outputs <= most) {
            return (int)preferred[i];
        }
    }
    return -1;
}

static void print_device(const char *network, const fm_devicenet_node *node, int connection)
{
    cli_print("[device %.37s-%u]\n", network, node->address);
    cli_print("network = %s\naddress = %u\n", network, node->address);
    cli_print("connection = %s\ninputs = %u\noutputs = %u\n", connections[connection],
              node->sizes[connection].inputs, node->sizes[connection].outputs);
    /* 0 may mean that the node would not say, and a key that cannot be read stops the start-up. */
    const struct {
        const char *key;
        unsigned value;
    } parts[] = {{"vendor", node->vendor},
                 {"device_type", node->device_type},
                 {"product_code", node->product_code},
                 {"revision", node->major_revision}};
    for (size_t i = 0; i < CLI_COUNT(parts); i++) {
        if (parts[i].value != 0) {
            cli_print("%s = %u\n", parts[i].key, parts[i].value);
        }
    }
}

static void print_found(const char *network, unsigned address, const struct surveyed *found)
{
    const fm_devicenet_node *node = &found->node;
    if (found->status != FM_OK) {
        cli_print("\n; MAC %u is left out: %s\n", address, found->message);
        return;
    }
    cli_print("\n; %s, revision %u.%u, serial %08" PRIX32 "\n",
              *node->name != '\0' ? node->name : "No name", node->major_revision,
              node->minor_revision, node->serial);
    int connection = choose_connection(node);
    if (node->owned) {
        cli_print("; MAC %u is left out: another master owns it\n", address);
    } else if (connection < 0) {
        cli_print("; MAC %u is left out: it has no I/O connection of 1 to %d bytes\n", address,
                  IO_MAX);
    } else {
        print_device(network, node, connection);
    }
}

void survey_print_plant(const struct target *target, const struct surveyed *nodes)
{
    static const char *const keys[] = {"interface", "bitrate", "address"};
    const char *network = fm_network_name(target->network);
    cli_print("[network %s]\ntype = devicenet\n", network);
    for (size_t i = 0; i < CLI_COUNT(keys); i++) {
        const char *value = fm_network_get(target->network, keys[i]);
        if (value != NULL) {
            cli_print("%s = %s\n", keys[i], value);
        }
    }
    for (unsigned address = 0; address < SURVEY_ADDRESSES; address++) {
        if (nodes[address].present) {
            print_found(network, address, &nodes[address]);
        }
    }
}
