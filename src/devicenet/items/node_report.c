#include "devicenet/items/node_report.h"

#include <inttypes.h>

#include "devicenet/config.h"
#include "devicenet/items/instrument_report.h"

#define HEADING "MAC  Vendor  Type  Product  Rev      Serial    Name\n"

static const char *const CONNECTIONS[] = {
    [FM_DEVICENET_POLL] = "poll",
    [FM_DEVICENET_STROBE] = "strobe",
    [FM_DEVICENET_COS] = "cos",
    [FM_DEVICENET_CYCLIC] = "cyclic",
};

static void put_connections(struct json *json, const fm_devicenet_node *node)
{
    json_open_object(json, "connections");
    for (size_t i = 0; i < COUNT_OF(CONNECTIONS); i++) {
        if (node->sizes[i].known) {
            json_open_object(json, CONNECTIONS[i]);
            json_put_integer(json, "inputs", node->sizes[i].inputs);
            json_put_integer(json, "outputs", node->sizes[i].outputs);
            json_close_object(json);
        }
    }
    json_close_object(json);
}

static void put_node(struct json *json, const struct dn_found *found)
{
    const fm_devicenet_node *node = &found->node;
    json_put_integer(json, "vendor", node->vendor);
    json_put_integer(json, "device_type", node->device_type);
    json_put_integer(json, "product_code", node->product_code);
    json_put_integer(json, "major_revision", node->major_revision);
    json_put_integer(json, "minor_revision", node->minor_revision);
    json_put_integer(json, "serial", node->serial);
    json_put_text(json, "name", found->name);
    put_connections(json, node);
    json_put_bool(json, "ucmm", node->ucmm);
    json_put_bool(json, "owned", node->owned);
    if (node->owner >= 0) {
        json_put_integer(json, "owner", node->owner);
    } else {
        json_put_null(json, "owner");
    }
}

static PRINTF_LIKE(2) void put_difference(struct json *json, const char *format, ...)
{
    FORMAT_MESSAGE(message, format);
    json_put_text(json, NULL, message);
}

static void compare_size(struct json *json, const char *key, unsigned found, unsigned declared)
{
    if (found != declared) {
        put_difference(json, "%s is %u, but the plant has %u", key, found, declared);
    }
}

/* Of "poll+cos", the poll has `inputs` and `outputs`, and the other `second_inputs`. */
static void compare_connections(struct json *json, const fm_devicenet_node *node,
                                const struct dn_device_config *config)
{
    for (size_t i = 0; i < COUNT_OF(dn_choices); i++) {
        const fm_devicenet_sizes *sizes = &node->sizes[i];
        if ((config->connection & dn_choices[i]) == 0) {
            continue;
        }
        if (!sizes->known) {
            put_difference(json, "no %s connection was found", CONNECTIONS[i]);
        } else if (i != FM_DEVICENET_POLL && (config->connection & DN_CHOICE_POLL) != 0) {
            compare_size(json, "second_inputs", sizes->inputs, config->second_inputs);
        } else {
            compare_size(json, "inputs", sizes->inputs, config->inputs);
            if (i != FM_DEVICENET_STROBE) {
                compare_size(json, "outputs", sizes->outputs, config->outputs);
            }
        }
    }
}

/* What only DeviceNet's rules can judge. The rest of the identity need merely be equal. */
static void put_differences(struct json *json, const struct dn_found *found,
                            const fm_device *device)
{
    const struct dn_device_config *config = device->config;
    const fm_devicenet_node *node = &found->node;
    unsigned revision = (unsigned)node->major_revision << 8 | node->minor_revision;
    json_open_array(json, "differences");
    if (config->revision.checked && !dn_revision_fits(revision, config->revision.value)) {
        put_difference(json, "revision is %u.%u, but the plant has %s", node->major_revision,
                       node->minor_revision, fm_device_get(device, "revision"));
    }
    compare_connections(json, node, config);
    json_close_array(json);
}

void dn_report_json(struct operation *operation, const struct dn_found *found)
{
    struct json *json = &operation->json;
    const fm_device *declared = network_declared_at(operation->network, found->node.address);
    operation_open_json(operation, found->node.address);
    if (found->error.status == FM_OK) {
        put_node(json, found);
        if (declared != NULL && operation->kind == OPERATION_DISCOVER) {
            put_differences(json, found, declared);
        }
    }
    json_put_error(json, "error", found->error.status, found->error.message);
    json_close_object(json);
}

/* Two lines, without the last newline. */
static void print_row(struct operation *operation, const struct dn_found *found)
{
    const fm_devicenet_node *node = &found->node;
    char revision[sizeof "255.255"];
    text_format(revision, sizeof revision, "%u.%u", node->major_revision, node->minor_revision);
    operation_print_table(operation, "%3u  %6u  %4u  %7u  %-7s  %08" PRIX32 "  %s\n     ",
                          node->address, node->vendor, node->device_type, node->product_code,
                          revision, node->serial, found->name);
    size_t shown = 0;
    for (size_t i = 0; i < COUNT_OF(CONNECTIONS); i++) {
        if (node->sizes[i].known) {
            operation_print_table(operation, "%s%s %u in %u out", shown++ > 0 ? ", " : "",
                                  CONNECTIONS[i], node->sizes[i].inputs, node->sizes[i].outputs);
        }
    }
    if (shown == 0) {
        operation_print_table(operation, "no I/O connection found");
    }
    if (node->owner >= 0) {
        operation_print_table(operation, "; owned by MAC %d", node->owner);
    } else if (node->owned) {
        operation_print_table(operation, "; owned by another master");
    }
}

void dn_report_text(struct operation *operation, const struct dn_found *found)
{
    operation_print_table(operation, HEADING);
    print_row(operation, found);
}

void dn_report_network_section(struct operation *operation)
{
    static const char *const keys[] = {"interface", "bitrate", "address"};
    operation_print_table(operation, HEADING);
    operation_print(operation, "[network %s]\ntype = devicenet\n", operation->network->name);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *value = fm_network_get(operation->network, keys[i]);
        if (value != NULL) {
            operation_print(operation, "%s = %s\n", keys[i], value);
        }
    }
    operation_print(operation, "interscan_delay = auto\n" PROPOSED_OUTPUT_TIMEOUT "\n");
}

/* False if none will do. A strobe comes last because it carries no outputs. */
static bool choose_connection(const fm_devicenet_node *node, fm_devicenet_connection *chosen)
{
    static const fm_devicenet_connection preferred[] = {FM_DEVICENET_POLL, FM_DEVICENET_COS,
                                                        FM_DEVICENET_CYCLIC, FM_DEVICENET_STROBE};
    for (size_t i = 0; i < COUNT_OF(preferred); i++) {
        const fm_devicenet_sizes *sizes = &node->sizes[preferred[i]];
        unsigned most = preferred[i] == FM_DEVICENET_STROBE ? DN_FRAME_MAX : DN_IO_MAX;
        if (sizes->known && sizes->inputs + sizes->outputs > 0 && sizes->inputs <= most &&
            sizes->outputs <= most) {
            *chosen = preferred[i];
            return true;
        }
    }
    return false;
}

/* A part that the node would not give is left out: a key that cannot be read stops the start-up. */
static void print_key(struct operation *operation, const struct dn_found *found)
{
    const fm_devicenet_node *node = &found->node;
    const struct {
        const char *key;
        unsigned value;
    } parts[] = {
        [DN_ASK_VENDOR] = {"vendor", node->vendor},
        [DN_ASK_DEVICE_TYPE] = {"device_type", node->device_type},
        [DN_ASK_PRODUCT_CODE] = {"product_code", node->product_code},
        [DN_ASK_REVISION] = {"revision", node->major_revision},
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (found->known[i]) {
            operation_print(operation, "%s = %u\n", parts[i].key, parts[i].value);
        }
    }
}

static void print_device(struct operation *operation, const struct dn_found *found,
                         fm_devicenet_connection connection)
{
    const fm_devicenet_node *node = &found->node;
    const char *network = operation->network->name;
    char name[NAME_SIZE];
    text_format(name, sizeof name, "%.37s-%u", network, node->address);
    operation_print(operation, "[device %s]\nnetwork = %s\naddress = %u\n", name, network,
                    node->address);
    operation_print(operation, "connection = %s\ninputs = %u\noutputs = %u\n",
                    CONNECTIONS[connection], node->sizes[connection].inputs,
                    node->sizes[connection].outputs);
    print_key(operation, found);
    dn_report_instrument(operation, found, name, &node->sizes[connection]);
}

void dn_report_device_section(struct operation *operation, const struct dn_found *found)
{
    const fm_devicenet_node *node = &found->node;
    fm_devicenet_connection connection = FM_DEVICENET_POLL;
    if (found->error.status != FM_OK) {
        operation_print(operation, "\n; MAC %u is left out: %s\n", node->address,
                        found->error.message);
        operation_print_table(operation, "%3u  %s\n", node->address, found->error.message);
        return;
    }
    print_row(operation, found);
    operation_print_table(operation, "\n");
    operation_print(operation, "\n; %s, revision %u.%u, serial %08" PRIX32 "\n",
                    *found->name != '\0' ? found->name : "No name", node->major_revision,
                    node->minor_revision, node->serial);
    if (node->owned) {
        operation_print(operation, "; MAC %u is left out: another master owns it\n", node->address);
    } else if (!choose_connection(node, &connection)) {
        operation_print(operation,
                        "; MAC %u is left out: it has no I/O connection of 1 to %d bytes\n",
                        node->address, DN_IO_MAX);
    } else {
        print_device(operation, found, connection);
    }
}
