#include "flnet/config.h"

#include <arpa/inet.h>
#include <string.h>

#include "util/parse.h"

enum {
    WIRE_BIT_RATE = 100000000,
    NO_START = UINT16_MAX,                   /* the plant file gave only a size */
    FRAME_OVERHEAD = FLNET_HEADER_SIZE + 66, /* UDP, IP and Ethernet, with preamble and gap */
};

static fm_status parse_ip(void *field, const char *value, struct error *error)
{
    struct in_addr address;
    if (inet_pton(AF_INET, value, &address) != 1 || address.s_addr == 0) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected an address such as 192.168.250.10");
    }
    *(uint32_t *)field = ntohl(address.s_addr);
    return FM_OK;
}

/* The number from begin to end, with any spaces around it. */
static bool parse_part(const char *begin, const char *end, int64_t *value)
{
    char text[24] = "";
    begin += strspn(begin, " \t");
    while (end > begin && (end[-1] == ' ' || end[-1] == '\t')) {
        end--;
    }
    if (end <= begin || end - begin >= (ptrdiff_t)sizeof text) {
        return false;
    }
    memcpy(text, begin, (size_t)(end - begin));
    return parse_integer(text, value) && *value >= 0;
}

static fm_status parse_range(fm_flnet_range *range, size_t area, const char *value,
                             struct error *error)
{
    const char *plus = strchr(value, '+');
    int64_t start = 0;
    int64_t words = 0;
    if (plus == NULL || (plus != value && !parse_part(value, plus, &start)) ||
        !parse_part(plus + 1, plus + strlen(plus), &words)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected START+WORDS, such as 16+2");
    }
    int64_t limit = flnet_area_words(area);
    if (start >= limit || words > limit - start) {
        return error_set(error, FM_ERR_BAD_CONFIG, "out of range: area %zu has words 0 to %d",
                         area + 1, (int)limit - 1);
    }
    range->start = plus == value && words > 0 ? NO_START : (uint16_t)start;
    range->words = (uint16_t)words;
    return FM_OK;
}

static fm_status parse_area1(void *field, const char *value, struct error *error)
{
    return parse_range(field, 0, value, error);
}

static fm_status parse_area2(void *field, const char *value, struct error *error)
{
    return parse_range(field, 1, value, error);
}

#define NETWORK_KEY(key, key_kind, field)                                                          \
    .name = (key), .kind = (key_kind), .offset = offsetof(struct flnet_config, field)

const struct key flnet_network_keys[FLNET_NETWORK_KEY_COUNT] = {
    {NETWORK_KEY("address", KEY_UNSIGNED, address), .min = 1, .max = FM_FLNET_LAST_NODE,
     .fallback = "254"},
    {NETWORK_KEY("ip", KEY_CUSTOM, ip), .parse = parse_ip},
    {NETWORK_KEY("version", KEY_UNSIGNED, version), .min = 1, .max = 2, .fallback = "2"},
    {NETWORK_KEY("mode", KEY_UNSIGNED, mode), .max = UINT16_MAX},
    {NETWORK_KEY("token_watchdog", KEY_DURATION, token_watchdog), .min = FM_MS(1),
     .max = FM_MS(UINT8_MAX), .fallback = "50ms"},
    {NETWORK_KEY("frame_gap", KEY_DURATION, frame_gap), .max = FLNET_GAP_MAX * FLNET_GAP_UNIT,
     .fallback = "1ms"},
    {NETWORK_KEY("input_timeout", KEY_DURATION, input_timeout), .min = FM_MS(1),
     .max = FM_SECONDS(60)},
    {NETWORK_KEY("node_name", KEY_TEXT, node_name), .min = 1, .max = FM_FLNET_NAME_MAX},
    {NETWORK_KEY("listen_only", KEY_BOOL, listen_only), .fallback = "no"},
    {NETWORK_KEY("allow_run_stop", KEY_BOOL, services.run_stop), .fallback = "no"},
    {NETWORK_KEY("allow_parameter_write", KEY_BOOL, services.parameter_write), .fallback = "no"},
};

static const char *const sim_models[] = {"plain", "np1l-fl1", NULL};

const struct key flnet_device_keys[FLNET_DEVICE_KEY_COUNT] = {
    {.name = "area1",
     .kind = KEY_CUSTOM,
     .offset = offsetof(struct flnet_device_config, ranges[0]),
     .fallback = "0+0",
     .parse = parse_area1},
    {.name = "area2",
     .kind = KEY_CUSTOM,
     .offset = offsetof(struct flnet_device_config, ranges[1]),
     .fallback = "0+0",
     .parse = parse_area2},
    {.name = "sim_model",
     .kind = KEY_CHOICE,
     .offset = offsetof(struct flnet_device_config, sim_model),
     .fallback = "plain",
     .choices = sim_models},
};

const char *flnet_ranges_text(char text[FLNET_RANGES_TEXT_SIZE],
                              const fm_flnet_range ranges[FLNET_AREAS])
{
    text_format(text, FLNET_RANGES_TEXT_SIZE, "area1 = %u+%u, area2 = %u+%u", ranges[0].start,
                ranges[0].words, ranges[1].start, ranges[1].words);
    return text;
}

static fm_time turn_time(const struct flnet_config *config, size_t data_size)
{
    unsigned pieces = flnet_piece_count(data_size);
    size_t bytes = data_size + (pieces + config->version - 1) * FRAME_OVERHEAD;
    return pieces * config->frame_gap + (fm_time)bytes * 8 * FM_SECONDS(1) / WIRE_BIT_RATE;
}

static void check_overlaps(const fm_network *network, size_t index, struct problems *problems)
{
    const fm_device *device = network->devices.items[index];
    for (size_t area = 0; area < FLNET_AREAS; area++) {
        fm_flnet_range range = flnet_device_ranges(device)[area];
        for (size_t i = 0; i < index; i++) {
            const fm_device *other = network->devices.items[i];
            fm_flnet_range theirs = flnet_device_ranges(other)[area];
            if (range.start != NO_START && flnet_range_overlaps(range, theirs)) {
                device_problem(problems, device, flnet_device_keys[area].name,
                               "area%zu = %u+%u overlaps %u+%u of device %s; each word of common "
                               "memory has one sender",
                               area + 1, range.start, range.words, theirs.start, theirs.words,
                               other->name);
                break;
            }
        }
    }
}

/* The first start, from that one on, at which so many words overlap no range that was given. */
static unsigned free_start(const fm_network *network, size_t area, unsigned start, unsigned words)
{
    for (size_t i = 0; i < network->devices.count && start < flnet_area_words(area);) {
        fm_flnet_range taken = flnet_device_ranges(network->devices.items[i++])[area];
        if (flnet_range_overlaps((fm_flnet_range){(uint16_t)start, (uint16_t)words}, taken)) {
            start = taken.start + taken.words;
            i = 0;
        }
    }
    return start;
}

/* Returns where the device's range ends, or `end` if it has none. */
static unsigned propose_start(const fm_device *device, size_t area, unsigned end,
                              struct problems *problems)
{
    fm_flnet_range range = flnet_device_ranges(device)[area];
    const char *key = flnet_device_keys[area].name;
    if (range.start != NO_START) {
        return range.words > 0 ? range.start + range.words : end;
    }
    unsigned start = free_start(device->network, area, end, range.words);
    if (start + range.words > flnet_area_words(area)) {
        device_problem(problems, device, key,
                       "%s = +%u has no start, and there is no room for it after the lower nodes",
                       key, range.words);
        return end;
    }
    device_problem(problems, device, key,
                   "%s = +%u has no start; packed after the lower nodes it is %s = %u+%u", key,
                   range.words, key, start, range.words);
    return start + range.words;
}

/* The node itself must be set up to match, so a start is only proposed, never assumed. */
static void propose_starts(const fm_network *network, struct problems *problems)
{
    unsigned ends[FLNET_AREAS] = {0};
    for (unsigned node = 0; node <= FM_FLNET_LAST_NODE; node++) {
        for (size_t i = 0; i < network->devices.count; i++) {
            const fm_device *device = network->devices.items[i];
            for (size_t area = 0; area < FLNET_AREAS && device->address == node; area++) {
                ends[area] = propose_start(device, area, ends[area], problems);
            }
        }
    }
}

static void check_times(const fm_network *network, size_t own_size, struct problems *problems)
{
    const struct flnet_config *config = network->config;
    if (config->token_watchdog % FM_MS(1) != 0) {
        network_problem(problems, network, "token_watchdog",
                        "token_watchdog must be a whole number of milliseconds");
    }
    if (config->frame_gap % FLNET_GAP_UNIT != 0) {
        network_problem(problems, network, "frame_gap", "frame_gap must be a multiple of 100 us");
    }
    fm_time with_message = turn_time(config, own_size) + config->frame_gap;
    if (with_message >= config->token_watchdog && !config->listen_only) {
        char turn[DURATION_TEXT_SIZE];
        network_problem(problems, network, "token_watchdog",
                        "our turn can take %s, which outlasts the token watchdog; raise "
                        "token_watchdog or lower frame_gap",
                        text_duration(turn, with_message));
    }
}

void flnet_check(fm_network *network, struct problems *problems)
{
    const struct flnet_config *config = network->config;
    size_t own_size = 0;
    network->bit_rate = WIRE_BIT_RATE;
    network->expected_cycle = 0;

    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = network->devices.items[i];
        size_t size = flnet_data_size(flnet_device_ranges(device));
        /* It keeps its outputs while we only listen, so that the application need not change. */
        bool at_our_address = device->address == config->address;
        device->is_own_node = at_our_address && !config->listen_only;
        device->input_size = device->is_own_node ? 0 : size;
        device->output_size = at_our_address ? size : 0;
        own_size = device->is_own_node ? size : own_size;
        network->expected_cycle += device->is_own_node ? 0 : turn_time(config, size);
        check_overlaps(network, i, problems);
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        ((fm_device *)network->devices.items[i])->sim_output_size = own_size;
    }
    network->expected_cycle += config->listen_only ? 0 : turn_time(config, own_size);
    propose_starts(network, problems);
    check_times(network, own_size, problems);
}

struct flnet_setup flnet_setup_for(const fm_network *network, unsigned node, const char *name,
                                   const char *model)
{
    const struct flnet_config *config = network->config;
    bool mode_given = settings_given(&network->settings, "mode");
    struct flnet_setup setup = {
        .node = node,
        .version = config->version,
        .mode = mode_given ? (uint16_t)config->mode : flnet_usual_mode(config->version),
        .follow_mode = !mode_given,
        .watchdog_ms = (uint8_t)(config->token_watchdog / FM_MS(1)),
        .gap = (uint8_t)(config->frame_gap / FLNET_GAP_UNIT),
        .first_listen = FLNET_LISTEN_TIME,
    };
    flnet_put_name(setup.names.node, name);
    flnet_put_name(setup.names.vendor, "FIELDMSTR");
    flnet_put_name(setup.names.model, model);
    return setup;
}
