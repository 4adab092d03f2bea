/* What the keys of a network with role = slave come to, and the EDS file that describes it. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "devicenet/backend.h"
#include "devicenet/slave/own_slave.h"

static bool is_plain_ascii(const char *text)
{
    while (*text >= ' ' && *text <= '~' && strchr("\"\\", *text) == NULL) {
        text++;
    }
    return *text == '\0';
}

static void check_device(fm_device *device, struct problems *problems)
{
    static const char *const scanner_keys[] = {
        "second_inputs", "second_outputs", "short_inputs", "background", "epr",
        "heartbeat",     "inhibit",        "acknowledge",  "ack_timer",  "attribute",
        "expect",        "service",        "ucmm",         "eds",        "profile",
        "group",
    };
    const struct dn_network_config *network = device->network->config;
    const struct dn_device_config *config = device->config;
    if (device->address != network->address) {
        device_problem(problems, device, "address",
                       "with role = slave the only device is our own, at the network's address %u",
                       network->address);
    }
    for (size_t i = 0; i < COUNT_OF(scanner_keys); i++) {
        if (settings_given(&device->settings, scanner_keys[i])) {
            device_problem(problems, device, scanner_keys[i], "%s applies only to role = master",
                           scanner_keys[i]);
        }
    }
    if ((config->connection & DN_CHOICE_STROBE) != 0 && config->outputs > DN_FRAME_MAX) {
        device_problem(problems, device, "outputs", "a strobe response has at most %d bytes",
                       DN_FRAME_MAX);
    }
    if (config->product_name != NULL && !is_plain_ascii(config->product_name)) {
        device_problem(problems, device, "product_name",
                       "product_name must be ASCII, without quotes or backslashes");
    }
    device->is_own_node = true;
    device->input_size = config->inputs;
    device->output_size = config->outputs;
}

void dn_own_slave_check(fm_network *network, struct problems *problems)
{
    const struct dn_network_config *config = network->config;
    if (network->devices.count == 0) {
        network_problem(problems, network, "role",
                        "role = slave needs a device at address %u, to hold its data",
                        config->address);
    }
    if (config->auto_replace) {
        network_problem(problems, network, "auto_replace",
                        "auto_replace applies only to role = master");
    }
    if (network->cycle.clock == CYCLE_CLOCK_HOST) {
        network_problem(problems, network, "clock",
                        "a slave keeps its master's pace, so clock = host is not for it; "
                        "fm_master_exchange() serves it without");
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        check_device(network->devices.items[i], problems);
    }
}

struct dn_identity dn_own_slave_identity(const fm_device *device, uint32_t serial)
{
    const struct dn_network_config *network = device->network->config;
    const struct dn_device_config *config = device->config;
    struct dn_identity identity = dn_slave_identity(
        config, serial, config->product_name != NULL ? config->product_name : "Fieldmaster");
    if (!config->vendor.checked) {
        identity.vendor = (uint16_t)network->vendor;
    }
    if (!config->device_type.checked) {
        identity.device_type = DN_TYPE_COMMUNICATIONS_ADAPTER;
    }
    if (identity.minor_revision == 0) {
        identity.minor_revision = 1; /* devices count from 1 */
    }
    return identity;
}

struct dn_layout dn_own_slave_layout(const fm_device *device)
{
    const struct dn_device_config *config = device->config;
    unsigned all = DN_CHOICE_POLL | DN_CHOICE_PRODUCING |
                   (config->outputs <= DN_FRAME_MAX ? DN_CHOICE_STROBE : 0);
    return (struct dn_layout){
        .choice =
            (uint8_t)(settings_given(&device->settings, "connection") ? config->connection : all),
        .poll_inputs = config->outputs,
        .other_inputs = config->outputs,
        .outputs = config->inputs,
    };
}

/* The EDS file. Its masks have a bit for each of these, in this order. */

static const struct {
    uint8_t choice;
    const char *entry;
} types[] = {
    {DN_CHOICE_POLL, "PollInfo"},
    {DN_CHOICE_STROBE, "StrobeInfo"},
    {DN_CHOICE_COS, "COSInfo"},
    {DN_CHOICE_CYCLIC, "CyclicInfo"},
};

PRINTF_LIKE(2)
static void add_lines(char *text, const char *format, ...)
{
    size_t length = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text + length, FM_DEVICENET_EDS_SIZE - length, format, arguments);
    va_end(arguments);
}

static unsigned mask_of(unsigned choices)
{
    unsigned mask = 0;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        mask |= (choices & types[i].choice) != 0 ? 1U << i : 0;
    }
    return mask;
}

static void write_identity(char *text, const struct dn_identity *identity)
{
    time_t now = time(NULL);
    struct tm date = {0};
    char created[64] = "";
    (void)gmtime_r(&now, &date);
    (void)strftime(created, sizeof created, "CreateDate = %m-%d-%Y;\n    CreateTime = %H:%M:%S;",
                   &date);
    add_lines(text,
              "[File]\n"
              "    DescText = \"%s\";\n"
              "    %s\n"
              "    Revision = 1.0;\n"
              "\n[Device]\n"
              "    VendCode = %u;\n"
              "    VendName = \"Vendor %u\";\n"
              "    ProdType = %u;\n"
              "    ProdTypeStr = \"%s\";\n"
              "    ProdCode = %u;\n"
              "    MajRev = %u;\n"
              "    MinRev = %u;\n"
              "    ProdName = \"%s\";\n"
              "\n[Device Classification]\n"
              "    Class1 = DeviceNet;\n",
              identity->name, created, identity->vendor, identity->vendor, identity->device_type,
              identity->device_type == DN_TYPE_COMMUNICATIONS_ADAPTER ? "Communications Adapter"
                                                                      : "Generic Device",
              identity->product_code, identity->major_revision, identity->minor_revision,
              identity->name);
}

static void write_assembly(char *text, const char *entry, size_t size, unsigned choices,
                           const char *name, unsigned instance)
{
    if (size > 0 && choices != 0) {
        add_lines(text, "    %s = %zu, 0, 0x%04X, \"%s\", 6, \"20 04 24 %02X 30 03\", \"\";\n",
                  entry, size, mask_of(choices), name, instance);
    }
}

static void write_connections(char *text, const struct dn_layout *layout)
{
    unsigned offered = mask_of(layout->choice);
    unsigned consuming = layout->choice & ~(unsigned)DN_CHOICE_STROBE;
    add_lines(text, "\n[IO_Info]\n    Default = 0x%04X;\n", offered & -offered);
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        unsigned choice = types[i].choice;
        unsigned excluded = (choice & DN_CHOICE_PRODUCING) != 0 ? DN_CHOICE_PRODUCING & ~choice : 0;
        if ((layout->choice & choice) != 0) {
            add_lines(text, "    %s = 0x%04X, %d, %d;\n", types[i].entry,
                      mask_of(layout->choice & ~excluded), layout->poll_inputs > 0,
                      layout->outputs > 0 && (consuming & choice) != 0);
        }
    }
    write_assembly(text, "Input1", layout->poll_inputs, layout->choice, "Data to the master",
                   DN_OWN_PRODUCED_ASSEMBLY);
    write_assembly(text, "Output1", layout->outputs, consuming, "Data from the master",
                   DN_OWN_CONSUMED_ASSEMBLY);
}

fm_status fm_devicenet_format_eds(const fm_network *network, char *text, size_t size)
{
    fm_status status = network_require_type(network, &devicenet_backend);
    if (status != FM_OK) {
        return status;
    }
    const struct dn_network_config *config = network->config;
    const fm_device *device = list_at(&network->devices, 0);
    if (config->role != DN_ROLE_SLAVE || device == NULL || !device->is_own_node) {
        return network_fail(
            network, FM_ERR_WRONG_STATE,
            "only a network with role = slave has an EDS file, once the plant has been checked");
    }
    if (size < FM_DEVICENET_EDS_SIZE) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "an EDS file needs room for %d bytes",
                            FM_DEVICENET_EDS_SIZE);
    }
    struct dn_identity identity = dn_own_slave_identity(device, 0);
    struct dn_layout layout = dn_own_slave_layout(device);
    text[0] = '\0';
    write_identity(text, &identity);
    write_connections(text, &layout);
    return FM_OK;
}
