/* What a discovery found, as JSON, as a table and as sections of a plant file. */
#include <inttypes.h>

#include "mechatrolink/items/items.h"

#define HEADING "ADDR EXT  PROFILE  BYTES  VENDOR    DEVICE    VERSION   CYCLES        NAME\n"

enum {
    PROFILE_TEXT_SIZE = 8
};

static const char *profile_text(char text[PROFILE_TEXT_SIZE], unsigned profile)
{
    text_format(text, PROFILE_TEXT_SIZE, "0x%02X", profile);
    return profile == ML_PROFILE_IO ? "io" : profile == ML_PROFILE_SERVO ? "servo" : text;
}

void ml_begin_json(struct operation *operation, unsigned node)
{
    operation_open_json(operation, ml_address(node));
    json_put_integer(&operation->json, "extended_address", ml_extended(node));
}

static void put_json(struct operation *operation, const struct ml_finding *finding)
{
    const fm_mechatrolink_info *info = &finding->info;
    struct json *json = &operation->json;
    char profile[PROFILE_TEXT_SIZE];
    ml_begin_json(operation, finding->node);
    json_put_error(json, "error", finding->status, finding->message);
    if (finding->status == FM_OK) {
        json_put_text(json, "profile", profile_text(profile, info->profile));
        json_put_integer(json, "bytes", info->bytes);
        json_put_integer(json, "vendor", info->vendor);
        json_put_integer(json, "device_code", info->device_code);
        json_put_integer(json, "device_version", info->device_version);
        json_put_text(json, "name", finding->name);
        json_put_integer(json, "min_cycle_ns", info->min_cycle);
        json_put_integer(json, "max_cycle_ns", info->max_cycle);
        json_put_bool(json, "device_alarm", info->device_alarm);
    }
    json_close_object(json);
}

/* Without its newline. */
static void print_row(struct operation *operation, const struct ml_finding *finding)
{
    const fm_mechatrolink_info *info = &finding->info;
    char profile[PROFILE_TEXT_SIZE];
    char times[2][DURATION_TEXT_SIZE];
    char cycles[2 * DURATION_TEXT_SIZE] = "?";
    operation_print_table(operation, "0x%02X %-3u  ", ml_address(finding->node),
                          ml_extended(finding->node));
    if (finding->status != FM_OK) {
        operation_print_table(operation, "%s", finding->message);
        return;
    }
    if (info->max_cycle != 0) {
        text_format(cycles, sizeof cycles, "%s-%s", text_duration(times[0], info->min_cycle),
                    text_duration(times[1], info->max_cycle));
    }
    operation_print_table(operation, "%-7s  %-5u  %08X  %08X  %08X  %-12s  %s%s",
                          profile_text(profile, info->profile), info->bytes, info->vendor,
                          info->device_code, info->device_version, cycles, finding->name,
                          info->device_alarm ? " (in alarm)" : "");
}

void ml_report_identity(struct operation *operation, const struct ml_finding *finding)
{
    operation_print_table(operation, HEADING);
    print_row(operation, finding);
    put_json(operation, finding);
    operation_finish(operation, NULL, 0);
}

/* The network's own cycle if it suits, or else the shortest power of two that does. */
static fm_time choose_cycle(const struct ml_discovery *discovery, fm_time cycle)
{
    fm_time shortest = 0;
    fm_time longest = FM_MS(64);
    fm_time round_trips = 0;
    for (size_t i = 0; i < discovery->finding_count; i++) {
        const fm_mechatrolink_info *info = &discovery->findings[i].info;
        round_trips += info->round_trip;
        shortest = time_max(shortest, info->min_cycle);
        longest = info->max_cycle != 0 ? time_min(longest, info->max_cycle) : longest;
    }
    shortest = time_max(shortest, 2 * round_trips);
    if (cycle < shortest || cycle > longest) {
        for (cycle = FM_US(125); cycle < shortest && 2 * cycle <= longest;) {
            cycle *= 2;
        }
    }
    return cycle;
}

static void print_io_keys(struct operation *operation, const fm_mechatrolink_info *info)
{
    operation_print(operation,
                    "; A station does not tell how many of its %u data bytes are in use.\n"
                    "inputs = 4\noutputs = 4\n",
                    info->bytes - ML_AT_DATA);
    if (info->vendor == ML_VENDOR_ALGO) {
        operation_print(operation, "; To clear the outputs when communication is lost, whatever "
                                   "the DIP switch says:\n; parameter = 0 u16 1\n");
    }
}

static void print_section(struct operation *operation, const struct ml_finding *finding)
{
    const char *network = operation->network->name;
    const fm_mechatrolink_info *info = &finding->info;
    unsigned extended = ml_extended(finding->node);
    char profile[PROFILE_TEXT_SIZE];
    if (finding->status != FM_OK) {
        operation_print(operation, "\n; %s\n", finding->message);
        return;
    }
    if (finding->name[0] != '\0') {
        operation_print(operation, "\n; %s", finding->name);
    }
    operation_print(operation, "\n[device %.30s_%02x", network, ml_address(finding->node));
    if (extended != 0) {
        operation_print(operation, "_%u", extended);
    }
    operation_print(operation, "]\nnetwork = %s\naddress = 0x%02X\n", network,
                    ml_address(finding->node));
    if (extended != 0) {
        operation_print(operation, "extended_address = %u\n", extended);
    }
    operation_print(operation, "profile = %s\nbytes = %u\nvendor = 0x%08X\ndevice_code = 0x%08X\n",
                    profile_text(profile, info->profile), info->bytes, info->vendor,
                    info->device_code);
    if (info->profile == ML_PROFILE_IO) {
        print_io_keys(operation, info);
    }
}

/* By address, and then by extended address. */
static unsigned rank(const struct ml_finding *finding)
{
    return ml_address(finding->node) << 8 | ml_extended(finding->node);
}

/* The finding that follows another, or the first after NULL. qsort() may allocate. */
static const struct ml_finding *next_finding(const struct ml_discovery *discovery,
                                             const struct ml_finding *after)
{
    const struct ml_finding *next = NULL;
    for (size_t i = 0; i < discovery->finding_count; i++) {
        const struct ml_finding *finding = &discovery->findings[i];
        if ((after == NULL || rank(finding) > rank(after)) &&
            (next == NULL || rank(finding) < rank(next))) {
            next = finding;
        }
    }
    return next;
}

void ml_report_findings(struct operation *operation, const struct ml_discovery *discovery)
{
    const fm_network *network = operation->network;
    operation_print(operation,
                    "[network %s]\ntype = mechatrolink\ninterface = %s\ncycle = %" PRId64
                    "us\n" PROPOSED_OUTPUT_TIMEOUT "\n",
                    network->name, network->interface,
                    choose_cycle(discovery, network->expected_cycle) / FM_US(1));
    operation_print_table(operation, "%s", discovery->finding_count > 0 ? HEADING : "");
    bool is_wanted = operation_found(operation, false, 0);
    const struct ml_finding *finding = NULL;
    while (is_wanted && (finding = next_finding(discovery, finding)) != NULL) {
        put_json(operation, finding);
        print_row(operation, finding);
        operation_print_table(operation, "\n");
        print_section(operation, finding);
        is_wanted = operation_found(operation, true, finding->node);
    }
    operation_finish(operation, NULL, 0);
}
