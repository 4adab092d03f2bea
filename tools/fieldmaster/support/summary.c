#include "support/summary.h"

#include <string.h>

#include "support/run_log.h"

enum {
    DIGITS_SHOWN = 32
};

/* Adds the outputs, with any forced bits in place, and the mask of those. */
static void add_outputs(json_t **object, json_t **signals, const struct plant *plant,
                        const struct plant_device *device)
{
    size_t size = device->size[OUTPUTS];
    plant_read_outputs(device, plant->scratch);
    run_log_add_signals(signals, device, OUTPUTS, plant->scratch);
    cli_json_set(object, "outputs", cli_json_hex(plant->scratch, size));
    bool forced = fm_device_forced(device->handle, NULL, plant->scratch, device->size[OUTPUTS]);
    cli_json_set(object, "forced", json_boolean(forced));
    cli_json_set(object, "forced_mask", forced ? cli_json_hex(plant->scratch, size) : json_null());
}

static json_t *device_json(const struct plant *plant, const struct plant_device *device)
{
    fm_device *handle = device->handle;
    const char *message = "";
    fm_status error = fm_device_error(handle, &message);
    bool valid = fm_device_read(handle, plant->scratch, plant->scratch_size, NULL) == FM_OK;
    json_t *signals = json_object();
    run_log_add_signals(&signals, device, INPUTS, plant->scratch);
    json_t *object = json_pack(
        "{ss sI ss so so sb sb sb ss sb}", "name", fm_device_name(handle), "address",
        (json_int_t)fm_device_address(handle), "state", fm_state_name(fm_device_state(handle)),
        "inputs", cli_json_hex(plant->scratch, device->size[INPUTS]), "error",
        cli_json_error(error, message), "valid", valid, "held", fm_device_held(handle), "enabled",
        device->enabled, "mode", plant_mode_name(fm_device_mode(handle)), "expired",
        fm_device_expired(handle));
    add_outputs(&object, &signals, plant, device);
    cli_json_set(&object, "signals", signals);
    return object;
}

static json_t *statistics_json(const fm_network *network)
{
    static const struct {
        const char *key;
        fm_stat stat;
    } figures[] = {
        {"period_ns", FM_STAT_PERIOD},
        {"cycle_min_ns", FM_STAT_CYCLE_MIN},
        {"cycle_mean_ns", FM_STAT_CYCLE_MEAN},
        {"cycle_max_ns", FM_STAT_CYCLE_MAX},
        {"lateness_max_ns", FM_STAT_LATENESS_MAX},
        {"overruns", FM_STAT_OVERRUNS},
        {"frames_sent", FM_STAT_FRAMES_SENT},
        {"frames_received", FM_STAT_FRAMES_RECEIVED},
    };
    json_t *statistics = json_object();
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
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
    return json_pack("{ss ss sI so ss so so ss}", "name", fm_network_name(network->handle), "type",
                     fm_network_type(network->handle), "cycles",
                     (json_int_t)fm_network_stat(network->handle, FM_STAT_CYCLES), "devices",
                     devices, "state", fm_state_name(fm_network_state(network->handle)), "error",
                     cli_json_error(error, message), "statistics", statistics_json(network->handle),
                     "mode", plant_mode_name(fm_network_mode(network->handle)));
}

json_t *summary_take(const struct plant *plant, double seconds)
{
    json_t *networks = json_array();
    for (size_t i = 0; i < plant->network_count; i++) {
        cli_json_append(&networks, network_json(plant, &plant->networks[i]));
    }
    return json_pack("{ss so sf ss}", "event", "summary", "networks", networks, "time", seconds,
                     "mode", plant_mode_name(fm_master_mode(plant->master)));
}

static bool is_in_state(const json_t *object, fm_state state)
{
    return strcmp(cli_text_at(object, "state"), fm_state_name(state)) == 0;
}

static void print_error(const json_t *object)
{
    const json_t *error = json_object_get(object, "error");
    if (json_is_object(error)) {
        cli_print("    %s [%s]\n", cli_text_at(error, "message"), cli_text_at(error, "code"));
    }
}

/* Whether it has been set idle by itself, within a network or master that is running. */
static bool is_set_idle(const json_t *object, const json_t *parent)
{
    return strcmp(cli_text_at(object, "mode"), cli_text_at(parent, "mode")) != 0;
}

static void print_network(json_t *network, const json_t *summary)
{
    json_t *statistics = json_object_get(network, "statistics");
    json_int_t cycles = cli_number_at(network, "cycles");
    char period[DURATION_TEXT_SIZE];
    cli_print("%s (%s): %s%s", cli_text_at(network, "name"), cli_text_at(network, "type"),
              cli_text_at(network, "state"), is_set_idle(network, summary) ? ", set idle" : "");
    if (cli_number_at(statistics, "period_ns") > 0 && is_in_state(network, FM_STATE_ONLINE)) {
        cli_print(", updates every %s",
                  text_rounded_duration(period, cli_number_at(statistics, "period_ns")));
    }
    cli_print("\n    %lld cycle%s", cycles, text_plural((uint64_t)cycles));
    if (cycles > 0) {
        char mean[DURATION_TEXT_SIZE];
        char longest[DURATION_TEXT_SIZE];
        json_int_t overruns = cli_number_at(statistics, "overruns");
        cli_print(", taking %s on average and %s at most; %lld overrun%s",
                  text_rounded_duration(mean, cli_number_at(statistics, "cycle_mean_ns")),
                  text_rounded_duration(longest, cli_number_at(statistics, "cycle_max_ns")),
                  overruns, text_plural((uint64_t)overruns));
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

static void print_bytes(const char *label, const char *hex)
{
    if (hex[0] != '\0') {
        cli_print(", %s %.*s%s", label, DIGITS_SHOWN, hex, strlen(hex) > DIGITS_SHOWN ? "..." : "");
    }
}

static void print_device(const json_t *device, const json_t *network, bool with_outputs)
{
    bool online = is_in_state(device, FM_STATE_ONLINE);
    bool running = strcmp(cli_text_at(device, "mode"), plant_mode_name(FM_MODE_RUN)) == 0;
    cli_print("  %s: %s%s%s%s", cli_text_at(device, "name"),
              cli_flag_at(device, "enabled") ? cli_text_at(device, "state") : "disabled",
              is_set_idle(device, network) ? ", set idle" : "",
              online && cli_flag_at(device, "held") ? ", held idle" : "",
              online && running && cli_flag_at(device, "expired") ? ", outputs expired" : "");
    if (online) {
        print_bytes(cli_flag_at(device, "valid") ? "inputs" : "stale inputs",
                    cli_text_at(device, "inputs"));
    }
    if (online && with_outputs) {
        print_bytes("outputs", cli_text_at(device, "outputs"));
    }
    if (cli_flag_at(device, "forced")) {
        print_bytes("forced bits", cli_text_at(device, "forced_mask"));
    }
    cli_print("\n");
    print_error(device);
}

void summary_print_networks(const json_t *summary, bool with_outputs)
{
    const json_t *networks = json_object_get(summary, "networks");
    for (size_t i = 0; i < json_array_size(networks); i++) {
        json_t *network = json_array_get(networks, i);
        print_network(network, summary);
        const json_t *devices = json_object_get(network, "devices");
        for (size_t j = 0; j < json_array_size(devices); j++) {
            print_device(json_array_get(devices, j), network, with_outputs);
        }
    }
}

void summary_print(json_t *summary, bool json)
{
    if (json || summary == NULL) {
        cli_print_json(json_incref(summary));
    } else {
        cli_print("\nAfter %.1f s:\n", json_real_value(json_object_get(summary, "time")));
        summary_print_networks(summary, false);
    }
}

static int explain_missing(const json_t *first, size_t others)
{
    const char *name = cli_text_at(first, "name");
    bool early =
        is_in_state(first, FM_STATE_CONNECTING) && json_is_null(json_object_get(first, "error"));
    const char *hint = early ? " yet; starting a network takes some seconds" : "";
    if (others == 0) {
        return cli_error(CLI_FAILED, "%s is not online%s", name, hint);
    }
    return cli_error(CLI_FAILED, "%s and %zu other device%s are not online%s", name, others,
                     text_plural(others), hint);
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
            status =
                cli_error(CLI_FAILED, "network %s is not online", cli_text_at(network, "name"));
        }
        const json_t *devices = json_object_get(network, "devices");
        for (size_t j = 0; j < json_array_size(devices); j++) {
            const json_t *device = json_array_get(devices, j);
            if (cli_flag_at(device, "enabled") && !is_in_state(device, FM_STATE_ONLINE) &&
                missing++ == 0) {
                first_missing = device;
            }
        }
    }
    return missing > 0 ? explain_missing(first_missing, missing - 1) : status;
}
