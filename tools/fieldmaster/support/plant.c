#include "support/plant.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "support/sample.h"
#include "util/parse.h"

enum {
    NAME_SIZE = 256,
};

static const char *const direction_names[] = {[INPUTS] = "input", [OUTPUTS] = "output"};

static bool is_enabled(const fm_device *device)
{
    bool enabled = true;
    (void)parse_bool(fm_device_get(device, "enabled"), &enabled);
    return enabled;
}

static bool make_room_for_signals(struct plant *plant)
{
    const fm_signal *handle = NULL;
    for (size_t i = 0; (handle = fm_master_signal(plant->master, i)) != NULL; i++) {
        plant_device_of(plant, fm_signal_device(handle))->signal_count++;
    }
    bool made = true;
    for (size_t i = 0; i < plant->device_count; i++) {
        struct plant_device *device = &plant->devices[i];
        device->signals = calloc(device->signal_count + 1, sizeof *device->signals);
        device->signal_count = 0;
        made &= device->signals != NULL;
    }
    return made;
}

static bool index_signals(struct plant *plant)
{
    if (!make_room_for_signals(plant)) {
        return false;
    }
    const fm_signal *handle = NULL;
    for (size_t i = 0; (handle = fm_master_signal(plant->master, i)) != NULL; i++) {
        struct plant_device *device = plant_device_of(plant, fm_signal_device(handle));
        struct plant_signal *signal = &device->signals[device->signal_count++];
        *signal = (struct plant_signal){.handle = handle,
                                        .direction = fm_signal_is_output(handle) ? OUTPUTS : INPUTS,
                                        .info.size = sizeof signal->info};
        fm_signal_get_info(handle, &signal->info);
    }
    return true;
}

/* An FL-net node has no outputs of its own, but sees those of the master's node. */
static void find_received_sizes(struct plant_network *network)
{
    size_t shared = 0;
    for (size_t i = 0; i < network->device_count; i++) {
        shared += network->devices[i].size[OUTPUTS];
    }
    bool is_ring = strcmp(fm_network_type(network->handle), "flnet") == 0;
    for (size_t i = 0; i < network->device_count; i++) {
        network->devices[i].received_size = is_ring ? shared : network->devices[i].size[OUTPUTS];
    }
}

void plant_idle_outputs(const struct plant_device *device, uint8_t *outputs)
{
    const char *text = fm_device_get(device->handle, "idle_outputs");
    memset(outputs, 0, device->size[OUTPUTS]);
    if (text != NULL) {
        (void)parse_hex(text, outputs, device->size[OUTPUTS], &(size_t){0});
    }
}

static bool index_devices(struct plant *plant, struct plant_network *network)
{
    size_t total = 0;
    fm_device *handle = NULL;
    network->devices = &plant->devices[plant->device_count];
    while ((handle = fm_network_device(network->handle, network->device_count)) != NULL) {
        struct plant_device *device = &network->devices[network->device_count++];
        plant->device_count++;
        device->handle = handle;
        device->enabled = is_enabled(handle);
        device->size[INPUTS] = fm_device_input_size(handle);
        device->size[OUTPUTS] = fm_device_output_size(handle);
        for (size_t direction = 0; direction < DIRECTION_COUNT; direction++) {
            total += device->size[direction];
            device->given[direction] = calloc(device->size[direction] + 1, 1);
            if (device->given[direction] == NULL) {
                return false;
            }
        }
        plant_idle_outputs(device, device->given[OUTPUTS]);
        device->given_bits = calloc(device->size[OUTPUTS] + 1, 1);
        if (device->given_bits == NULL) {
            return false;
        }
    }
    find_received_sizes(network);
    plant->scratch_size = total > plant->scratch_size ? total : plant->scratch_size;
    return true;
}

static bool index_plant(struct plant *plant)
{
    size_t networks = 0;
    size_t devices = 0;
    for (; fm_master_network(plant->master, networks) != NULL; networks++) {
        const fm_network *network = fm_master_network(plant->master, networks);
        for (size_t i = 0; fm_network_device(network, i) != NULL; i++) {
            devices++;
        }
    }
    plant->networks = calloc(networks + 1, sizeof *plant->networks);
    plant->devices = calloc(devices + 1, sizeof *plant->devices);
    if (plant->networks == NULL || plant->devices == NULL) {
        return false;
    }
    plant->network_count = networks;
    for (size_t i = 0; i < networks; i++) {
        plant->networks[i].handle = fm_master_network(plant->master, i);
        if (!index_devices(plant, &plant->networks[i])) {
            return false;
        }
    }
    plant->scratch = calloc(plant->scratch_size + 1, 1);
    return plant->scratch != NULL && index_signals(plant);
}

bool plant_adopt(struct plant *plant, const char *path, fm_master *view)
{
    *plant = (struct plant){.path = path, .master = view, .attached = true};
    return index_plant(plant);
}

int plant_reach(struct plant *plant, const char *path, enum attaching attaching)
{
    *plant = (struct plant){.path = path};
    int status = attached_open(path, attaching, &plant->master);
    plant->attached = plant->master != NULL;
    if (status == CLI_OK && !plant->attached) {
        status =
            path != NULL ? cli_load_attachable(path, &plant->master) : sample_load(&plant->master);
    }
    if (status == CLI_OK && fm_master_network(plant->master, 0) == NULL) {
        return cli_error(CLI_USAGE, "%s has no [network] section", path);
    }
    if (status == CLI_OK && !index_plant(plant)) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    return status;
}

int plant_open(struct plant *plant, const char *path)
{
    return plant_reach(plant, path, ATTACH_NEVER);
}

int plant_verb(struct cli_syntax syntax, enum attaching attaching, int argc, char **argv,
               int (*act)(struct plant *plant, void *options), void *options)
{
    syntax.min_operands++;
    syntax.max_operands = size_min(syntax.max_operands + 1, CLI_LIST_LIMIT);
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    struct plant plant;
    status = plant_reach(&plant, operands.items[0], attaching);
    if (status == CLI_OK) {
        plant.arguments = &operands.items[1];
        plant.argument_count = operands.count - 1;
        status = act(&plant, options);
    }
    plant_close(&plant);
    return status;
}

void plant_release(struct plant *plant)
{
    fm_master_destroy(plant->master);
    plant->master = NULL;
}

void plant_close(struct plant *plant)
{
    plant_release(plant);
    for (size_t i = 0; i < plant->device_count; i++) {
        free(plant->devices[i].given[INPUTS]);
        free(plant->devices[i].given[OUTPUTS]);
        free(plant->devices[i].given_bits);
        free(plant->devices[i].signals);
    }
    free(plant->devices);
    free(plant->networks);
    free(plant->scratch);
}

struct plant_device *plant_device_of(const struct plant *plant, const fm_device *handle)
{
    for (size_t i = 0; i < plant->device_count; i++) {
        if (plant->devices[i].handle == handle) {
            return &plant->devices[i];
        }
    }
    return NULL;
}

/* Explains a refusal, and returns false. */
PRINTF_LIKE(2) static bool refuse(char message[PLANT_MESSAGE_SIZE], const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, PLANT_MESSAGE_SIZE, format, arguments);
    va_end(arguments);
    return false;
}

static bool assign_bytes(struct plant *plant, struct plant_device *device, enum direction direction,
                         const char *text, char message[PLANT_MESSAGE_SIZE])
{
    const char *name = fm_device_name(device->handle);
    size_t size = device->size[direction];
    if (size == 0) {
        return refuse(message, "%s has no %ss", name, direction_names[direction]);
    }
    if (strncasecmp(text, "0x", 2) == 0) {
        return refuse(message, "write the bytes in the order they are sent, without 0x");
    }
    size_t length = 0;
    if (!parse_hex(text, plant->scratch, size, &length) || length != size) {
        return refuse(message, "%s has %zu %s byte%s; give %zu hexadecimal digits", name, size,
                      direction_names[direction], text_plural(size), 2 * size);
    }
    memcpy(device->given[direction], plant->scratch, size);
    memset(device->given_bits, UINT8_MAX, direction == OUTPUTS ? size : 0);
    return true;
}

/* Whatever its byte order, a signal's bits are those that a put changes in all 0s or all 1s. */
static void mark_given_bits(const struct plant *plant, struct plant_device *device,
                            const fm_signal *signal, const char *text)
{
    size_t size = device->size[OUTPUTS];
    for (unsigned background = 0; background <= UINT8_MAX; background += UINT8_MAX) {
        memset(plant->scratch, (int)background, size);
        fm_signal_put_text(signal, plant->scratch, size, text);
        for (size_t i = 0; i < size; i++) {
            device->given_bits[i] |= (uint8_t)(plant->scratch[i] ^ background);
        }
    }
}

static bool assign_signal(const struct plant *plant, struct plant_device *device,
                          const fm_signal *handle, enum direction direction, const char *text,
                          char message[PLANT_MESSAGE_SIZE])
{
    const char *name = fm_signal_name(handle);
    const struct plant_signal *signal = device->signals;
    while (signal->handle != handle) {
        signal++;
    }
    if (signal->direction != direction) {
        return refuse(message, "%s is an %s; only %ss can be set here", name,
                      direction_names[signal->direction], direction_names[direction]);
    }
    if (fm_signal_put_text(handle, device->given[direction], device->size[direction], text) ==
        FM_OK) {
        if (direction == OUTPUTS) {
            mark_given_bits(plant, device, handle, text);
        }
        return true;
    }
    if (plant_signal_is_bit(signal)) {
        return refuse(message, "%s is a bit; give 0, 1, off or on", name);
    }
    char maximum[PLANT_VALUE_SIZE];
    return refuse(message, "%s takes a number from %.10g to %s", name, signal->info.minimum,
                  plant_value_text(maximum, signal, signal->info.maximum));
}

static void explain_unknown(const struct plant *plant, const char *name,
                            char message[PLANT_MESSAGE_SIZE])
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < plant->device_count; i++) {
        const struct plant_device *device = &plant->devices[i];
        suggestion_offer(&suggestion, fm_device_name(device->handle));
        for (size_t j = 0; j < device->signal_count; j++) {
            suggestion_offer(&suggestion, fm_signal_name(device->signals[j].handle));
        }
    }
    if (suggestion.is_close) {
        refuse(message, "there is no device or signal '%s'; did you mean %s?", name,
               suggestion.nearest);
    } else {
        refuse(message, "there is no device or signal '%s'", name);
    }
}

struct plant_device *plant_assign(struct plant *plant, enum direction direction,
                                  const char *assignment, char message[PLANT_MESSAGE_SIZE])
{
    const char *equals = strrchr(assignment, '=');
    if (equals == NULL) {
        refuse(message, "write DEVICE=HEX or SIGNAL=VALUE");
        return NULL;
    }
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)(equals - assignment), assignment);

    const fm_device *handle = fm_master_find_device(plant->master, name);
    const fm_signal *signal = handle == NULL ? fm_master_find_signal(plant->master, name) : NULL;
    struct plant_device *device =
        plant_device_of(plant, signal != NULL ? fm_signal_device(signal) : handle);
    if (device == NULL) {
        explain_unknown(plant, name, message);
        return NULL;
    }
    if (direction == OUTPUTS && !device->enabled) {
        refuse(message, "%s has enabled = no, so nothing is sent to it",
               fm_device_name(device->handle));
        return NULL;
    }
    if (signal != NULL ? !assign_signal(plant, device, signal, direction, equals + 1, message)
                       : !assign_bytes(plant, device, direction, equals + 1, message)) {
        return NULL;
    }
    device->is_given = true;
    return device;
}

int plant_assign_all(struct plant *plant, enum direction direction, const char *option,
                     const char *const *assignments, size_t count)
{
    int status = CLI_OK;
    for (size_t i = 0; i < count; i++) {
        char message[PLANT_MESSAGE_SIZE];
        if (plant_assign(plant, direction, assignments[i], message) == NULL) {
            status = cli_error(CLI_USAGE, "%s%s: %s", option, assignments[i], message);
        }
    }
    return status;
}

void plant_write(const struct plant_device *device)
{
    /* This cannot fail: the size is the device's own, and only one thread writes. */
    fm_device_write(device->handle, device->given[OUTPUTS], device->size[OUTPUTS]);
}

fm_status plant_force(const struct plant_device *device)
{
    return fm_view_force(device->handle, device->given[OUTPUTS], device->given_bits,
                         device->size[OUTPUTS], 0);
}

bool plant_read_outputs(const struct plant_device *device, uint8_t *outputs)
{
    if (fm_device_read_outputs(device->handle, outputs, device->size[OUTPUTS]) != FM_OK) {
        memset(outputs, 0, device->size[OUTPUTS]);
    }
    return fm_device_forced(device->handle, outputs, NULL, device->size[OUTPUTS]);
}

bool plant_outputs_are_sent(const struct plant_device *device)
{
    fm_device *handle = device->handle;
    return fm_device_state(handle) == FM_STATE_ONLINE && fm_device_mode(handle) == FM_MODE_RUN &&
           !fm_device_held(handle) && !fm_device_expired(handle);
}

void plant_wait_for_interfaces(const struct plant *plant)
{
    for (size_t i = 0; i < plant->network_count && !plant->attached; i++) {
        fm_network_set(plant->networks[i].handle, "wait_for_interface", "yes");
    }
}

int plant_wait(struct plant *plant, fm_time duration, bool (*done)(void *user), void *user)
{
    if (plant->attached) {
        return attached_wait(plant->master, duration, done, user);
    }
    cli_run(plant->master, duration, done, user);
    return CLI_OK;
}

fm_time plant_refresh_interval(const struct plant *plant)
{
    enum {
        WRITES_PER_TIMEOUT = 4
    };
    fm_time interval = FM_NEVER;
    for (size_t i = 0; i < plant->device_count; i++) {
        fm_time timeout = fm_device_output_timeout(plant->devices[i].handle);
        interval = timeout != 0 ? time_min(interval, timeout / WRITES_PER_TIMEOUT) : interval;
    }
    return interval;
}

void plant_refresh(const struct plant *plant, bool end_holds)
{
    for (size_t i = 0; i < plant->device_count; i++) {
        const struct plant_device *device = &plant->devices[i];
        if (fm_device_held(device->handle) ? end_holds
                                           : fm_device_output_timeout(device->handle) != 0) {
            plant_write(device);
        }
    }
}

bool plant_resumes_manually(const struct plant_device *device)
{
    const char *setting = fm_device_get(device->handle, "on_return");
    return setting != NULL && strcasecmp(setting, "manual") == 0;
}

double plant_value(const struct plant_signal *signal, const uint8_t *data, size_t size)
{
    double value = 0;
    fm_signal_get(signal->handle, data, size, &value);
    return value;
}

bool plant_exact_value(const struct plant_signal *signal, const uint8_t *data, size_t size,
                       int64_t *value)
{
    return signal->info.scale == 1 && signal->info.offset == 0 &&
           fm_signal_get_raw(signal->handle, data, size, value) == FM_OK &&
           (*value >= 0 || signal->info.minimum < 0);
}

bool plant_signal_is_bit(const struct plant_signal *signal)
{
    return strcmp(signal->info.type, "bit") == 0;
}

void plant_warn_of_overlaps(const struct plant *plant)
{
    for (size_t i = 0; i < plant->device_count; i++) {
        for (size_t j = 0; j < plant->devices[i].signal_count; j++) {
            const struct plant_signal *signal = &plant->devices[i].signals[j];
            if (signal->info.overlaps != NULL) {
                cli_warn("output signals %s and %s share a bit; the last one written wins",
                         fm_signal_name(signal->info.overlaps), fm_signal_name(signal->handle));
            }
        }
    }
}

const char *plant_value_text(char text[PLANT_VALUE_SIZE], const struct plant_signal *signal,
                             double value)
{
    const char *unit = fm_signal_unit(signal->handle);
    snprintf(text, PLANT_VALUE_SIZE, "%.10g%s%s", value, unit[0] != '\0' ? " " : "", unit);
    return text;
}

const char *plant_address_text(char text[PLANT_ADDRESS_SIZE], const fm_device *device)
{
    const char *type = fm_network_type(fm_device_network(device));
    if (strcmp(type, "pnoz") == 0) {
        snprintf(text, PLANT_ADDRESS_SIZE, "-");
    } else if (strcmp(type, "mechatrolink") == 0) {
        snprintf(text, PLANT_ADDRESS_SIZE, "0x%02X", fm_device_address(device));
    } else {
        snprintf(text, PLANT_ADDRESS_SIZE, "%u", fm_device_address(device));
    }
    return text;
}

const char *plant_mode_name(fm_mode mode)
{
    return mode == FM_MODE_RUN ? "run" : "idle";
}

bool plant_is_simulated(const fm_network *network)
{
    const char *interface = fm_network_get(network, "interface");
    return strcasecmp(interface, "sim") == 0 || strncasecmp(interface, "sim:", 4) == 0;
}
