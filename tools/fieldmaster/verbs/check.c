/* fieldmaster check: validates a plant file and prints its I/O map. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "modbus/map.h"
#include "verbs/verbs.h"

static int name_width(const struct plant *plant)
{
    enum {
        INDENT = 2
    };
    int width = cli_width("DEVICE");
    for (size_t i = 0; i < plant->device_count; i++) {
        int own = cli_width(fm_device_name(plant->devices[i].handle));
        width = own > width ? own : width;
        for (size_t j = 0; j < plant->devices[i].signal_count; j++) {
            own = INDENT + cli_width(fm_signal_name(plant->devices[i].signals[j].handle));
            width = own > width ? own : width;
        }
    }
    return width;
}

static void print_signal(const struct plant_signal *signal, int width)
{
    const fm_signal_info *info = &signal->info;
    const char *name = fm_signal_name(signal->handle);
    size_t byte = info->first_bit / CHAR_BIT;
    size_t last_byte = (info->first_bit + info->bits - 1) / CHAR_BIT;
    cli_print("    %s%*s  %-6s ", name, width - 2 - cli_width(name), "",
              signal->direction == OUTPUTS ? "output" : "input");
    if (plant_signal_is_bit(signal)) {
        cli_print("byte %zu, bit %zu", byte, info->first_bit % CHAR_BIT);
    } else if (info->bits % CHAR_BIT != 0 || info->first_bit % CHAR_BIT != 0) {
        cli_print("byte %zu, %zu bit%s from bit %zu", byte, info->bits, text_plural(info->bits),
                  info->first_bit % CHAR_BIT);
    } else if (last_byte > byte) {
        cli_print("bytes %zu-%zu", byte, last_byte);
    } else {
        cli_print("byte %zu", byte);
    }
    if (!plant_signal_is_bit(signal)) {
        char maximum[PLANT_VALUE_SIZE];
        cli_print(", %.10g to %s (%s)", info->minimum,
                  plant_value_text(maximum, signal, info->maximum), info->type);
    }
    cli_print("%s%s\n", info->description[0] != '\0' ? "; " : "", info->description);
}

static void print_device(const struct plant_device *device, int width)
{
    const char *name = fm_device_name(device->handle);
    char address[PLANT_ADDRESS_SIZE];
    const char *connection = fm_device_get(device->handle, "connection");
    bool from_eds = connection != NULL && fm_device_get(device->handle, "eds") != NULL;
    cli_print("  %s%*s  %7s  %8zu  %9zu%s%s%s\n", name, width - cli_width(name), "",
              plant_address_text(address, device->handle), device->size[INPUTS],
              device->size[OUTPUTS], from_eds ? "  " : "", from_eds ? connection : "",
              device->enabled ? "" : "  disabled");
    for (size_t i = 0; i < device->signal_count; i++) {
        print_signal(&device->signals[i], width);
    }
}

static void print_plant(const struct plant *plant, const struct map_entry *registers)
{
    int width = name_width(plant);
    for (size_t i = 0; i < plant->network_count; i++) {
        const struct plant_network *network = &plant->networks[i];
        char cycle[DURATION_TEXT_SIZE];
        cli_print("Network %s: %s on %s, expected update period %s\n",
                  fm_network_name(network->handle), fm_network_type(network->handle),
                  fm_network_get(network->handle, "interface"),
                  text_rounded_duration(cycle, fm_network_expected_cycle(network->handle)));
        if (network->device_count > 0) {
            cli_print("  %-*s  ADDRESS  BYTES IN  BYTES OUT\n", width, "DEVICE");
        }
        for (size_t j = 0; j < network->device_count; j++) {
            print_device(&network->devices[j], width);
        }
        cli_print("\n");
    }
    if (registers != NULL && plant->device_count > 0) {
        map_print(plant, registers, width);
    }
    cli_print("%s is valid: %zu network%s, %zu device%s.\n", plant->path, plant->network_count,
              text_plural(plant->network_count), plant->device_count,
              text_plural(plant->device_count));
}

/* A scaled lreal may have no limit that a double can hold. */
static json_t *limit_json(double limit)
{
    return isfinite(limit) ? json_real(limit) : json_null();
}

static json_t *signal_json(const struct plant_signal *signal)
{
    return json_pack("{ss ss sI sI sI so so ss ss so}", "name", fm_signal_name(signal->handle),
                     "direction", signal->direction == OUTPUTS ? "output" : "input", "byte",
                     (json_int_t)(signal->info.first_bit / CHAR_BIT), "bit",
                     (json_int_t)(signal->info.first_bit % CHAR_BIT), "bits",
                     (json_int_t)signal->info.bits, "minimum", limit_json(signal->info.minimum),
                     "maximum", limit_json(signal->info.maximum), "unit",
                     fm_signal_unit(signal->handle), "type", signal->info.type, "description",
                     cli_json_text(signal->info.description));
}

static json_t *device_json(const struct plant_device *device, json_t *modbus)
{
    json_t *signals = json_array();
    for (size_t i = 0; i < device->signal_count; i++) {
        cli_json_append(&signals, signal_json(&device->signals[i]));
    }
    return json_pack("{ss sI sb sI sI so so ss*}", "name", fm_device_name(device->handle),
                     "address", (json_int_t)fm_device_address(device->handle), "enabled",
                     device->enabled, "input_size", (json_int_t)device->size[INPUTS], "output_size",
                     (json_int_t)device->size[OUTPUTS], "signals", signals, "modbus", modbus,
                     "connection", fm_device_get(device->handle, "connection"));
}

static json_t *network_json(const struct plant *plant, const struct plant_network *network,
                            const struct map_entry *registers)
{
    json_t *devices = json_array();
    for (size_t i = 0; i < network->device_count; i++) {
        const struct plant_device *device = &network->devices[i];
        json_t *modbus = registers != NULL ? map_json(registers, (size_t)(device - plant->devices))
                                           : json_null();
        cli_json_append(&devices, device_json(device, modbus));
    }
    return json_pack("{ss ss so sI so}", "name", fm_network_name(network->handle), "type",
                     fm_network_type(network->handle), "interface",
                     cli_json_text(fm_network_get(network->handle, "interface")),
                     "expected_cycle_ns", (json_int_t)fm_network_expected_cycle(network->handle),
                     "devices", devices);
}

static json_t *plant_json(const struct plant *plant, const struct map_entry *registers)
{
    json_t *networks = json_array();
    for (size_t i = 0; i < plant->network_count; i++) {
        cli_json_append(&networks, network_json(plant, &plant->networks[i], registers));
    }
    return json_pack("{so}", "networks", networks);
}

struct check_options {
    bool json;
    const char *signals;
};

static int show(struct plant *plant, void *user)
{
    const struct check_options *options = user;
    /* It may be the plant's own list, which has titles and columns that would be lost. */
    if (options->signals != NULL && access(options->signals, F_OK) == 0) {
        return cli_error(CLI_USAGE, "%s exists; remove it, or give another name", options->signals);
    }
    fm_status saved =
        options->signals != NULL ? fm_master_save_signals(plant->master, options->signals) : FM_OK;
    if (saved != FM_OK) {
        return cli_fail(saved, fm_master_error(plant->master));
    }
    plant_warn_of_overlaps(plant);
    char message[PLANT_MESSAGE_SIZE];
    bool is_mistake = false;
    struct map_entry *registers = map_make(plant, message, &is_mistake);
    if (is_mistake) {
        return cli_error(CLI_USAGE, "%s: %s", plant->path, message);
    }
    if (options->json) {
        cli_print_json(plant_json(plant, registers));
    } else {
        print_plant(plant, registers);
    }
    free(registers);
    return CLI_OK;
}

int check_command(int argc, char **argv)
{
    struct check_options options = {0};
    const struct cli_syntax syntax = {
        .usage = "check PLANT [--json] [--signals FILE]",
        .description = "Validates a plant file, and prints its I/O map and update periods.\n"
                       "Mistakes are printed as file:line: cause. No interface is opened.",
        CLI_OPTIONS({"json", NULL, "print the map as one JSON object", .flag = &options.json},
                    {"signals", "FILE", "also write the signals as a list for a spreadsheet",
                     .text = &options.signals}),
    };
    return plant_verb(syntax, ATTACH_NEVER, argc, argv, show, &options);
}
