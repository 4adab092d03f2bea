/* What a network's keys come to as a whole: sizes, scan time, and mistakes that span several keys.
 */
#include <fieldmaster/eds.h>

#include "core/simulation.h"
#include "devicenet/codec/fragment.h"
#include "devicenet/codec/names.h"
#include "devicenet/config.h"
#include "devicenet/items/eds_files.h"
#include "devicenet/slave/own_slave.h"

enum {
    SLOWEST_RATE = 125000,
    SIMULATED_RATE = 500000,
    AUTO_PAUSE_FRAMES = 2, /* a tool's request, and the start of its answer */
};

struct dn_layout dn_layout_of(const struct dn_device_config *config)
{
    struct dn_layout layout = {.choice = config->connection};
    if ((layout.choice & DN_CHOICE_POLL) != 0) {
        layout.poll_inputs = config->inputs;
        layout.outputs = config->outputs;
        layout.other_inputs = layout.choice != DN_CHOICE_POLL ? config->second_inputs : 0;
        layout.strobe_bit = (layout.choice & DN_CHOICE_STROBE) != 0 && config->second_outputs > 0;
    } else if (layout.choice == DN_CHOICE_STROBE) {
        layout.other_inputs = config->inputs;
        layout.strobe_bit = config->outputs > 0;
    } else {
        layout.other_inputs = config->inputs;
        layout.outputs = config->outputs;
    }
    if ((layout.choice & DN_CHOICE_PRODUCING) != 0 && !config->acknowledge) {
        layout.choice |= DN_CHOICE_NO_ACKS;
    }
    return layout;
}

void dn_device_set_sizes(fm_device *device)
{
    struct dn_layout layout = dn_layout_of(device->config);
    device->input_size = layout.poll_inputs + layout.other_inputs;
    device->output_size = layout.outputs + layout.strobe_bit;
}

unsigned dn_layout_scan_bits(const struct dn_layout *layout)
{
    unsigned bits = 0;
    if ((layout->choice & DN_CHOICE_POLL) != 0) {
        bits += dn_io_bits(layout->outputs) + dn_io_bits(layout->poll_inputs);
    }
    if ((layout->choice & DN_CHOICE_STROBE) != 0) {
        bits += dn_io_bits(layout->other_inputs);
    }
    return bits;
}

fm_time dn_scan_time(const fm_network *network, unsigned bits)
{
    const struct dn_network_config *config = network->config;
    uint32_t assumed = interface_is_simulated(network->interface) ? SIMULATED_RATE : SLOWEST_RATE;
    return FM_SECONDS(bits) / (config->bitrate != 0 ? config->bitrate : assumed);
}

fm_time dn_scan_pause(const fm_network *network, const struct dn_options *options)
{
    const struct dn_network_config *config = network->config;
    if (network->cycle.clock == CYCLE_CLOCK_HOST) {
        return config->cycle;
    }
    return options->interscan_delay == DN_INTERSCAN_AUTO
               ? dn_scan_time(network, AUTO_PAUSE_FRAMES * dn_frame_bits(DN_FRAME_MAX))
               : options->interscan_delay;
}

static const fm_eds_connection *find_in_eds(const fm_eds *eds, unsigned choice)
{
    char name[DN_TEXT_SIZE];
    return fm_eds_find_connection(eds, dn_choice_text(name, choice));
}

const uint8_t dn_choices[] = {
    [FM_DEVICENET_POLL] = DN_CHOICE_POLL,
    [FM_DEVICENET_STROBE] = DN_CHOICE_STROBE,
    [FM_DEVICENET_COS] = DN_CHOICE_COS,
    [FM_DEVICENET_CYCLIC] = DN_CHOICE_CYCLIC,
};

/* The first type that the file recommends, or else the first that it offers, or else poll. */
static uint8_t choice_from_eds(const fm_eds *eds)
{
    uint8_t offered = 0;
    for (size_t i = 0; i < COUNT_OF(dn_choices); i++) {
        const fm_eds_connection *connection = find_in_eds(eds, dn_choices[i]);
        if (connection != NULL && connection->is_default) {
            return dn_choices[i];
        }
        if (connection != NULL && offered == 0) {
            offered = dn_choices[i];
        }
    }
    return offered != 0 ? offered : DN_CHOICE_POLL;
}

static const char **eds_text_of(const fm_device *device, const char *key)
{
    struct dn_device_config *config = device->config;
    size_t index = 0;
    while (!text_equal(dn_device_keys[index].name, key)) {
        index++;
    }
    return &config->from_eds[index];
}

/*
 * Values from the EDS file are stored like the user's, and from_eds keeps a pointer to each one's
 * text. Setting a key stores a new copy of the text, so any other pointer means that the user set
 * it.
 */
bool dn_user_gave(const fm_device *device, const char *key)
{
    return settings_given(&device->settings, key) &&
           settings_get(&device->settings, key) != *eds_text_of(device, key);
}

/* It goes through the settings, so that fm_device_get() shows the value in force. */
static void text_from_eds(fm_device *device, const char *key, const char *text,
                          struct problems *problems)
{
    struct error error;
    if (dn_user_gave(device, key) || text_equal(settings_get(&device->settings, key), text)) {
        return;
    }
    if (settings_set(&device->settings, key, text, 0, &error) != FM_OK) {
        problems->out_of_memory |= error.status == FM_ERR_NO_MEMORY;
        device_problem(problems, device, "eds", "the EDS file gives %s", error.message);
        return;
    }
    *eds_text_of(device, key) = settings_get(&device->settings, key);
}

static void number_from_eds(fm_device *device, const char *key, size_t number,
                            struct problems *problems)
{
    char text[DN_TEXT_SIZE];
    text_format(text, sizeof text, "%zu", number);
    text_from_eds(device, key, text, problems);
}

static void inputs_from_eds(fm_device *device, const fm_eds *eds, const char *key, unsigned choice,
                            struct problems *problems)
{
    char name[DN_TEXT_SIZE];
    const fm_eds_connection *connection = choice != 0 ? find_in_eds(eds, choice) : NULL;
    if (choice != 0 && connection == NULL && !dn_user_gave(device, key)) {
        device_problem(problems, device, "connection",
                       "the EDS file offers no %s connection; choose another, or give %s",
                       dn_choice_text(name, choice), key);
    }
    number_from_eds(device, key, connection != NULL ? connection->inputs : 0, problems);
}

static void sizes_from_eds(fm_device *device, const fm_eds *eds, struct problems *problems)
{
    const struct dn_device_config *config = device->config;
    unsigned first =
        (config->connection & DN_CHOICE_POLL) != 0 ? DN_CHOICE_POLL : config->connection;
    inputs_from_eds(device, eds, "inputs", first, problems);
    inputs_from_eds(device, eds, "second_inputs", config->connection & ~first, problems);
    /* What files say of a strobe's outputs is unreliable. */
    const fm_eds_connection *driven = first != DN_CHOICE_STROBE ? find_in_eds(eds, first) : NULL;
    number_from_eds(device, "outputs", driven != NULL ? driven->outputs : 0, problems);
}

static void apply_eds(fm_device *device, struct problems *problems)
{
    const struct dn_device_config *config = device->config;
    const fm_eds *eds = config->eds_file;
    char choice[DN_TEXT_SIZE];
    const fm_eds_identity *identity = fm_eds_get_identity(eds);
    number_from_eds(device, "vendor", identity->vendor, problems);
    number_from_eds(device, "device_type", identity->device_type, problems);
    number_from_eds(device, "product_code", identity->product_code, problems);
    if (identity->major_revision != 0) {
        number_from_eds(device, "revision", identity->major_revision, problems);
    } else {
        text_from_eds(device, "revision", "any", problems);
    }
    text_from_eds(device, "connection", dn_choice_text(choice, choice_from_eds(eds)), problems);
    sizes_from_eds(device, eds, problems);
}

/* A key that would have no effect is more likely a misunderstanding than harmless. */
static void require_for(const fm_device *device, const char *key, bool applies, const char *needs,
                        struct problems *problems)
{
    if (!applies && settings_given(&device->settings, key)) {
        device_problem(problems, device, key, "%s applies only to %s", key, needs);
    }
}

static void check_keys_apply(const fm_device *device, struct problems *problems)
{
    const struct dn_device_config *config = device->config;
    unsigned choice = config->connection;
    bool scanned = (choice & (DN_CHOICE_POLL | DN_CHOICE_STROBE)) != 0;
    bool producing = (choice & DN_CHOICE_PRODUCING) != 0;
    bool pair = (choice & DN_CHOICE_POLL) != 0 && choice != DN_CHOICE_POLL;
    require_for(device, "second_inputs", pair || config->second_inputs == 0,
                "two connections, such as poll+cos", problems);
    require_for(device, "second_outputs", (pair && !producing) || config->second_outputs == 0,
                "connection = poll+strobe", problems);
    require_for(device, "epr", scanned, "poll and strobe; cos and cyclic take heartbeat", problems);
    require_for(device, "background", scanned || !config->background, "poll and strobe", problems);
    require_for(device, "background", device->group_name == NULL || !config->background,
                "a device outside a group, which leaves in one scan", problems);
    require_for(device, "product_name", false, "role = slave", problems);
    require_for(device, "heartbeat", producing, "cos and cyclic", problems);
    require_for(device, "acknowledge", producing, "cos and cyclic", problems);
    require_for(device, "inhibit", (choice & DN_CHOICE_COS) != 0, "cos", problems);
    require_for(device, "ack_timer", producing && config->acknowledge,
                "acknowledged cos and cyclic", problems);
}

void dn_check_device(const fm_device *device, struct problems *problems)
{
    const struct dn_network_config *network = device->network->config;
    const struct dn_device_config *config = device->config;
    bool strobe_only = config->connection == DN_CHOICE_STROBE;
    if (device->address == network->address && settings_given(&device->settings, "address")) {
        device_problem(problems, device, "address",
                       "MAC %u is the scanner's own address; give one of them another",
                       device->address);
    }
    if ((config->connection & DN_CHOICE_STROBE) != 0 &&
        dn_layout_of(config).other_inputs > DN_FRAME_MAX) {
        device_problem(problems, device, strobe_only ? "inputs" : "second_inputs",
                       "a strobe response has at most %d bytes", DN_FRAME_MAX);
    }
    if (strobe_only && config->outputs > 1) {
        device_problem(problems, device, "outputs",
                       "a strobe carries one bit for each device; set outputs = 1 for it, or 0");
    }
    if (config->inhibit > config->heartbeat) {
        device_problem(problems, device, "inhibit", "inhibit must not be longer than heartbeat");
    }
    check_keys_apply(device, problems);
}

/* Refuses only what cannot work: with no bit rate given, the scan is taken to need no time. */
static void check_packet_rate(const fm_device *device, fm_time scan_time, struct problems *problems)
{
    const fm_network *network = device->network;
    const struct dn_network_config *common = network->config;
    const struct dn_options *options = &common->options;
    const struct dn_device_config *config = device->config;
    bool scanned = (config->connection & (DN_CHOICE_POLL | DN_CHOICE_STROBE)) != 0;
    if (!device->enabled || !scanned || options->scan != DN_SCAN_FREE) {
        return;
    }
    bool rate_known = common->bitrate != 0 || interface_is_simulated(network->interface);
    fm_time busy = rate_known ? scan_time : 0;
    fm_time pause = dn_scan_pause(network, options);
    fm_time cycle = network->cycle.clock == CYCLE_CLOCK_HOST ? time_max(busy, pause) : busy + pause;
    fm_time interval = cycle * (config->background ? options->background_ratio : 1);
    fm_time given = config->epr != 0 ? config->epr : options->epr;
    fm_time timeout = DN_WATCHDOG_FACTOR * (given != 0 ? given : FM_MS(DN_EPR_MAX_MS));
    if (timeout <= interval) {
        char interval_text[DURATION_TEXT_SIZE];
        char timeout_text[DURATION_TEXT_SIZE];
        device_problem(problems, device, "epr",
                       "it is scanned every %s but would time out after %s; raise epr or scan "
                       "more often",
                       text_duration(interval_text, interval),
                       text_duration(timeout_text, timeout));
    }
}

/* A clock that was given and then replaced, as for commissioning, leaves cycle without effect. */
static void check_clock(const fm_network *network, struct problems *problems)
{
    const struct dn_network_config *config = network->config;
    if (settings_given(&network->settings, "cycle") &&
        !settings_given(&network->settings, "clock")) {
        network_problem(
            problems, network, "cycle",
            "cycle applies only to clock = host; otherwise interscan_delay sets the pace");
    }
    if (network->cycle.clock == CYCLE_CLOCK_HOST && config->options.scan == DN_SCAN_TRIGGERED) {
        network_problem(
            problems, network, "scan",
            "with clock = host each fm_master_exchange() starts a scan; remove scan = triggered");
    }
}

static void check_replacement(const fm_network *network, struct problems *problems)
{
    const struct dn_network_config *config = network->config;
    bool is_taken = config->address == DN_FACTORY_MAC;
    for (size_t i = 0; i < network->devices.count; i++) {
        const fm_device *device = network->devices.items[i];
        is_taken |= device->enabled && device->address == DN_FACTORY_MAC;
    }
    if (config->auto_replace && is_taken) {
        network_problem(problems, network, "auto_replace",
                        "auto_replace needs MAC 63 to be free for new devices");
    }
}

void dn_check_network(fm_network *network, struct problems *problems)
{
    const struct dn_network_config *common = network->config;
    unsigned bits = 0;
    unsigned choices = 0;
    dn_eds_files_load(network, problems);
    network->bit_rate = common->bitrate != 0 ? common->bitrate : SIMULATED_RATE;
    if (common->role == DN_ROLE_SLAVE) {
        /* A guess at the master's. */
        network->expected_cycle = dn_scan_pause(network, &common->options);
        dn_own_slave_check(network, problems);
        return;
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = network->devices.items[i];
        const struct dn_device_config *config = device->config;
        if (config->eds_file != NULL) {
            apply_eds(device, problems);
        }
        dn_check_device(device, problems);
        dn_device_set_sizes(device);
        device->is_own_node = false;
        struct dn_layout layout = dn_layout_of(config);
        if (device->enabled) {
            unsigned scans = config->background ? common->options.background_ratio : 1;
            bits += dn_layout_scan_bits(&layout) / scans;
            choices |= layout.choice;
        }
    }
    bits += (choices & DN_CHOICE_STROBE) != 0 ? dn_frame_bits(DN_FRAME_MAX) : 0;
    fm_time scan_time = dn_scan_time(network, bits);
    network->expected_cycle = dn_scan_pause(network, &common->options) +
                              (network->cycle.clock == CYCLE_CLOCK_HOST ? 0 : scan_time);
    check_clock(network, problems);
    check_replacement(network, problems);
    for (size_t i = 0; i < network->devices.count; i++) {
        check_packet_rate(network->devices.items[i], scan_time, problems);
    }
}
