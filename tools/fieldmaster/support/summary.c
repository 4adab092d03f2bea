#include "support/summary.h"

#include <string.h>

#include "support/run_log.h"

enum {
    DIGITS_SHOWN = 32
};

static json_t *device_json(const struct plant *plant, const struct plant_device *device)
{
    const char *message = "";
    fm_status error = fm_device_error(device->handle, &message);
    bool valid = fm_device_read(device->handle, plant->scratch, plant->scratch_size, NULL) == FM_OK;
    json_t *signals = json_object();
    run_log_add_signals(&signals, device, INPUTS, plant->scratch);
    run_log_add_signals(&signals, device, OUTPUTS, device->given[OUTPUTS]);
    return json_pack(
        "{ss sI ss so so sb so sb sb so}", "name", fm_device_name(device->handle), "address",
        (json_int_t)fm_device_address(device->handle), "state",
        fm_state_name(fm_device_state(device->handle)), "inputs",
        cli_json_hex(plant->scratch, device->size[INPUTS]), "error", cli_json_error(error, message),
        "valid", valid, "outputs", cli_json_hex(device->given[OUTPUTS], device->size[OUTPUTS]),
        "held", fm_device_held(device->handle), "enabled", device->enabled, "signals", signals);
}

static json_t *statistics_json(const fm_network *network)
{
    static const struct {
        const char *key;
        fm_stat stat;
    } figures[] = {
        {"cycle_min_ns", FM_STAT_CYCLE_MIN},
        {"cycle_mean_ns", FM_STAT_CYCLE_MEAN},
        {"cycle_max_ns", FM_STAT_CYCLE_MAX},
        {"lateness_max_ns", FM_STAT_LATENESS_MAX},
        {"overruns", FM_STAT_OVERRUNS},
        {"frames_sent", FM_STAT_FRAMES_SENT},
        {"frames_received", FM_STAT_FRAMES_RECEIVED},
    };
    json_t *statistics = json_object();
    for (size_t i = 0; i < CLI_COUNT(figures); i++) {
        cli_json_set(&statistics, figures[i].key,
                     json_integer(fm_network_stat(network, figures[i].stat)));
    }
    json_t *drops = json_object();
    for (fm_drop reason = 0; fm_drop_name(reason) != NULL; reason++) {
        uint64_t count = fm_network_drops(network, reason);
        if (count > 0) {
            cli_json_set(&drops, fm_drop_name(reason), json_integer((json_int_t)count));
        }
    }
    cli_json_set(&statistics, "drops", drops);
    return statistics;
}

static json_t *network_json(const struct plant *plant, const struct plant_network *network)
{
    json_t *devices = json_array();
    for (size_t i = 0; i < network->device_count; i++) {
        cli_json_append(&devices, device_json(plant, &network->devices[i]));
    }
    const char *message = "";
    fm_status error = fm_network_error(network->handle, &message);
    return json_pack("{ss ss sI so ss so so}", "name", fm_network_name(network->handle), "type",
                     fm_network_type(network->handle), "cycles",
                     (json_int_t)fm_network_stat(network->handle, FM_STAT_CYCLES), "devices",
                     devices, "state", fm_state_name(fm_network_state(network->handle)), "error",
                     cli_json_error(error, message), "statistics",
                     statistics_json(network->handle));
}

json_t *summary_take(const struct plant *plant, double seconds)
{
    json_t *networks = json_array();
    for (size_t i = 0; i < plant->network_count; i++) {
        cli_json_append(&networks, network_json(plant, &plant->networks[i]));
    }
    return json_pack("{ss so sf}", "event", "summary", "networks", networks, "time", seconds);
}

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static json_int_t number_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static bool flag_at(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static bool is_in_state(const json_t *object, fm_state state)
{
    return strcmp(text_at(object, "state"), fm_state_name(state)) == 0;
}

static void print_error(const json_t *object)
{
    const json_t *error = json_object_get(object, "error");
    if (json_is_object(error)) {
        cli_print("    %s [%s]\n", text_at(error, "message"), text_at(error, "code"));
    }
}

static void print_statistics(json_t *network)
{
    json_t *statistics = json_object_get(network, "statistics");
    json_int_t cycles = number_at(network, "cycles");
    cli_print("%s (%s): %s, %lld cycle%s", text_at(network, "name"), text_at(network, "type"),
              text_at(network, "state"), cycles, cli_plural((uint64_t)cycles));
    if (cycles > 0) {
        char mean[CLI_TIME_SIZE];
        char longest[CLI_TIME_SIZE];
        json_int_t overruns = number_at(statistics, "overruns");
        cli_print(", mean %s, longest %s, %lld overrun%s",
                  cli_time(mean, number_at(statistics, "cycle_mean_ns")),
                  cli_time(longest, number_at(statistics, "cycle_max_ns")), overruns,
                  cli_plural((uint64_t)overruns));
    }
    const char *lead = "\n    frames dropped:";
    json_t *drops = json_object_get(statistics, "drops");
    for (void *drop = json_object_iter(drops); drop != NULL;
         drop = json_object_iter_next(drops, drop), lead = ",") {
        cli_print("%s %lld %s", lead, json_integer_value(json_object_iter_value(drop)),
                  json_object_iter_key(drop));
    }
    cli_print("\n");
    print_error(network);
}

static void print_device(const json_t *device)
{
    const char *inputs = text_at(device, "inputs");
    cli_print("  %s: %s", text_at(device, "name"),
              flag_at(device, "enabled") ? text_at(device, "state") : "disabled");
    if (is_in_state(device, FM_STATE_ONLINE) && flag_at(device, "held")) {
        cli_print(", held idle");
    }
    if (is_in_state(device, FM_STATE_ONLINE) && inputs[0] != '\0') {
        cli_print(", %sinputs %.*s%s", flag_at(device, "valid") ? "" : "stale ", DIGITS_SHOWN,
                  inputs, strlen(inputs) > DIGITS_SHOWN ? "..." : "");
    }
    cli_print("\n");
    print_error(device);
}

static void print_text(const json_t *summary)
{
    cli_print("\nAfter %.1f s:\n", json_real_value(json_object_get(summary, "time")));
    const json_t *networks = json_object_get(summary, "networks");
    for (size_t i = 0; i < json_array_size(networks); i++) {
        print_statistics(json_array_get(networks, i));
        const json_t *devices = json_object_get(json_array_get(networks, i), "devices");
        for (size_t j = 0; j < json_array_size(devices); j++) {
            print_device(json_array_get(devices, j));
        }
    }
}

void summary_print(json_t *summary, bool json)
{
    if (json || summary == NULL) {
        cli_print_json(json_incref(summary));
    } else {
        print_text(summary);
    }
}

static int explain_missing(const json_t *first, size_t others)
{
    const char *name = text_at(first, "name");
    bool early =
        is_in_state(first, FM_STATE_CONNECTING) && json_is_null(json_object_get(first, "error"));
    const char *hint = early ? " yet; starting a network takes some seconds" : "";
    if (others == 0) {
        return cli_error(CLI_FAILED, "%s is not online%s", name, hint);
    }
    return cli_error(CLI_FAILED, "%s and %zu other device%s are not online%s", name, others,
                     cli_plural(others), hint);
}

int summary_judge(const json_t *summary)
{
    int status = CLI_OK;
    size_t missing = 0;
    const json_t *first_missing = NULL;
    const json_t *networks = json_object_get(summary, "networks");
    for (size_t i = 0; i < json_array_size(networks); i++) {
        const json_t *network = json_array_get(networks, i);
        if (is_in_state(network, FM_STATE_FAULT) || is_in_state(network, FM_STATE_OFFLINE)) {
            status = cli_error(CLI_FAILED, "network %s is not online", text_at(network, "name"));
        }
        const json_t *devices = json_object_get(network, "devices");
        for (size_t j = 0; j < json_array_size(devices); j++) {
            const json_t *device = json_array_get(devices, j);
            if (flag_at(device, "enabled") && !is_in_state(device, FM_STATE_ONLINE) &&
                missing++ == 0) {
                first_missing = device;
            }
        }
    }
    return missing > 0 ? explain_missing(first_missing, missing - 1) : status;
}
