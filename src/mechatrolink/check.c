/* The rules and defaults that depend on several keys. */
#include "mechatrolink/backend.h"
#include "mechatrolink/codec/servo_codec.h"
#include "mechatrolink/config.h"
#include "mechatrolink/link/schedule.h"

enum {
    DEFAULT_IO_SIZE = 4,
    DEFAULT_MAX_MISSED = 2, /* in a group */
};

bool ml_has_custom_link(const fm_network *network)
{
    return network->interface != NULL && text_equal(network->interface, "custom");
}

bool ml_device_is_servo(const fm_device *device)
{
    const struct ml_device_config *config = device->config;
    return device->network->backend == &mechatrolink_backend && config->profile == ML_PROFILE_SERVO;
}

static bool given(const fm_device *device, const char *key)
{
    return settings_given(&device->settings, key);
}

static void apply_defaults(fm_device *device, fm_time cycle)
{
    struct ml_device_config *config = device->config;
    bool servo = config->profile == ML_PROFILE_SERVO;
    bool io = config->profile == ML_PROFILE_IO;

    if (!given(device, "cycle")) {
        config->period = cycle;
    }
    if (!given(device, "sync")) {
        config->sync = servo;
    }
    if (!given(device, "subcommands")) {
        config->subcommands = servo && config->bytes == ML_AT_SUB + ML_SUB_SIZE;
    }
    if (!given(device, "command")) {
        config->command = servo ? ML_SMON : !io ? ML_NOP : config->sync ? ML_DATA_RWS : ML_DATA_RWA;
    }
    if (!given(device, "max_missed")) {
        config->max_missed = device->group_name != NULL ? DEFAULT_MAX_MISSED : UINT32_MAX;
    }
    uint32_t all = config->command == ML_NOP ? 0 : config->bytes - ML_AT_DATA;
    if (!given(device, "inputs")) {
        config->inputs = servo ? ML_MAIN_SIZE - ML_AT_DATA : io ? DEFAULT_IO_SIZE : all;
    }
    if (!given(device, "outputs")) {
        config->outputs = servo ? ML_SERVO_IO_SIZE : io ? DEFAULT_IO_SIZE : all;
    }
}

static void check_size(const fm_device *device, const char *key, uint32_t size,
                       struct problems *problems)
{
    const struct ml_device_config *config = device->config;
    if (size > 0 && config->command == ML_NOP) {
        device_problem(problems, device, key,
                       "%s = %u needs the profile's cyclic command, such as command = 0x50", key,
                       size);
    } else if (size > config->bytes - ML_AT_DATA) {
        device_problem(problems, device, key,
                       "%s = %u does not fit: bytes = %u leaves room for %u after the header", key,
                       size, config->bytes, config->bytes - ML_AT_DATA);
    }
}

static void check_period(const fm_device *device, fm_time cycle, struct problems *problems)
{
    const struct ml_device_config *config = device->config;
    if (config->period % cycle != 0 || config->period / cycle > UINT8_MAX) {
        char texts[2][DURATION_TEXT_SIZE];
        device_problem(problems, device, "cycle",
                       "cycle = %s must be 1 to 255 times the network's cycle of %s",
                       text_duration(texts[0], config->period), text_duration(texts[1], cycle));
    }
}

/* The devices that are declared before it have been checked. */
static void check_group(const fm_device *device, struct problems *problems)
{
    const struct ml_device_config *config = device->config;
    const fm_device *other = NULL;
    size_t servos = ml_device_is_servo(device);
    for (size_t i = 0; (other = list_at(&device->network->devices, i)) != device; i++) {
        if (other->group_name == NULL || !text_equal(other->group_name, device->group_name)) {
            continue;
        }
        if (((const struct ml_device_config *)other->config)->period != config->period) {
            device_problem(problems, device, "group",
                           "the members of group %s need the same cycle, and that of %s differs",
                           device->group_name, other->name);
            return;
        }
        servos += ml_device_is_servo(other);
    }
    if (servos == ML_MAX_STATIONS + 1) {
        device_problem(problems, device, "group", "a group has at most %d servos", ML_MAX_STATIONS);
    }
}

static void check_servo(const fm_device *device, struct problems *problems)
{
    const struct ml_device_config *config = device->config;
    if (config->bytes != ML_MAIN_SIZE && config->bytes != ML_AT_SUB + ML_SUB_SIZE) {
        device_problem(problems, device, "bytes", "a servo has bytes = 32 or bytes = 48");
    } else if (config->subcommands && config->bytes == ML_MAIN_SIZE) {
        device_problem(problems, device, "subcommands", "sub-commands need bytes = 48");
    }
    if (config->outputs != 0 && config->outputs != ML_SERVO_IO_SIZE) {
        device_problem(problems, device, "outputs",
                       "a servo has outputs = 4, which are SVCMD_IO, or outputs = 0");
    }
}

static void check_profile(const fm_device *device, struct problems *problems)
{
    const struct ml_device_config *config = device->config;
    bool servo = config->profile == ML_PROFILE_SERVO;
    bool io = config->profile == ML_PROFILE_IO;

    if (servo) {
        check_servo(device, problems);
    }
    if (device->group_name != NULL) {
        check_group(device, problems);
    }
    if ((servo || io) && given(device, "command")) {
        device_problem(problems, device, "command",
                       "command is for profiles other than io and servo");
    }
    if (io && config->subcommands) {
        device_problem(problems, device, "subcommands", "the io profile has no sub-commands");
    }
    if (!servo && given(device, "common_parameter")) {
        device_problem(problems, device, "common_parameter",
                       "only a servo has common parameters; use parameter");
    }
    static const char *const servo_keys[] = {"max_step", "max_missed"};
    for (size_t i = 0; i < COUNT_OF(servo_keys); i++) {
        if (!servo && given(device, servo_keys[i])) {
            device_problem(problems, device, servo_keys[i], "%s is for profile = servo",
                           servo_keys[i]);
        }
    }
    if (servo && config->sim_hold) {
        device_problem(problems, device, "sim_hold", "a servo never holds its outputs");
    }
    if (!io && config->sim_model != ML_MODEL_GENERIC) {
        device_problem(problems, device, "sim_model", "the M3EP models need profile = io");
    }
}

static void check_device(fm_device *device, fm_time cycle, struct problems *problems)
{
    const struct ml_device_config *config = device->config;
    apply_defaults(device, cycle);
    check_profile(device, problems);
    check_size(device, "inputs", config->inputs, problems);
    check_size(device, "outputs", config->outputs, problems);
    check_period(device, cycle, problems);
    device->subaddress = config->extended_address;
    device->input_size = config->inputs;
    device->output_size = config->outputs;
}

void ml_check(fm_network *network, struct problems *problems)
{
    const struct ml_network_config *config = network->config;
    size_t stations = 0;
    fm_time total = 0;
    fm_time longest = 0;

    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = list_at(&network->devices, i);
        const struct ml_device_config *device_config = device->config;
        check_device(device, config->cycle, problems);
        if (!device->enabled) {
            continue;
        }
        if (++stations == ML_MAX_STATIONS + 1) {
            device_problem(problems, device, NULL, "a network has at most %d stations",
                           ML_MAX_STATIONS);
        }
        fm_time exchange = 2 * ml_wire_time(device_config->bytes);
        total += exchange;
        longest = time_max(longest, exchange);
    }

    /* The wire alone sets a floor. What the host and the stations add is measured later. */
    fm_time needed = ml_wire_time(ML_SYNC_SIZE) + total + config->retries * longest;
    if (needed > config->cycle && !ml_has_custom_link(network)) {
        char texts[3][DURATION_TEXT_SIZE];
        network_problem(problems, network, "cycle",
                        "cycle = %s is too short: the frames alone take %s; use at least %s",
                        text_duration(texts[0], config->cycle), text_duration(texts[1], needed),
                        text_duration(texts[2], ml_shortest_cycle(needed)));
    }
    network->expected_cycle = config->cycle;
}
