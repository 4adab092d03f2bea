#include "flnet/codec/payload.h"

#include <string.h>

#include "util/bytes.h"

/* Offsets in the answer to a parameter read. The names come first. */
enum {
    AT_RANGES = 30,
    AT_WATCHDOG = 38,
    AT_GAP = 40,
    AT_LINK = 42,
    AT_PROTOCOL = 44,
    AT_UPPER = 46,
    AT_ALLOWED_CYCLE = 48,
    AT_CYCLE_LAST = 50,
    AT_CYCLE_MAX = 52,
    AT_CYCLE_MIN = 54,
};

/* A parameter write begins with its selector. */
enum {
    SELECT_RANGES = 1,
    SELECT_NAME = 2,
    AT_NEW_RANGES = 2,
    AT_NEW_NAME = 10,
};

static void put_ranges(uint8_t *bytes, const fm_flnet_range ranges[FLNET_AREAS])
{
    for (size_t area = 0; area < FLNET_AREAS; area++) {
        put_le16(bytes + 4 * area, ranges[area].start);
        put_le16(bytes + 4 * area + 2, ranges[area].words);
    }
}

static void get_ranges(const uint8_t *bytes, fm_flnet_range ranges[FLNET_AREAS])
{
    for (size_t area = 0; area < FLNET_AREAS; area++) {
        ranges[area].start = get_le16(bytes + 4 * area);
        ranges[area].words = get_le16(bytes + 4 * area + 2);
    }
}

/* Rounded up, so that a fast ring does not look unmeasured. */
static void put_milliseconds(uint8_t *bytes, fm_time time)
{
    put_le16(bytes, (uint16_t)time_min((time + FM_MS(1) - 1) / FM_MS(1), UINT16_MAX));
}

void flnet_encode_parameters(const struct flnet_parameters *parameters,
                             uint8_t bytes[FLNET_PARAMETERS_SIZE])
{
    const struct flnet_status *status = &parameters->status;
    memcpy(bytes, &parameters->names, sizeof parameters->names);
    put_ranges(bytes + AT_RANGES, status->ranges);
    put_le16(bytes + AT_WATCHDOG, status->watchdog_ms);
    put_le16(bytes + AT_GAP, status->gap);
    put_le16(bytes + AT_LINK, status->link);
    put_le16(bytes + AT_PROTOCOL, FLNET_PROTOCOL_TYPE);
    put_le16(bytes + AT_UPPER, status->upper);
    put_le16(bytes + AT_ALLOWED_CYCLE, status->allowed_cycle_ms);
    put_milliseconds(bytes + AT_CYCLE_LAST, parameters->cycle_last);
    put_milliseconds(bytes + AT_CYCLE_MAX, parameters->cycle_max);
    put_milliseconds(bytes + AT_CYCLE_MIN, parameters->cycle_min);
}

void flnet_decode_parameters(const uint8_t bytes[FLNET_PARAMETERS_SIZE],
                             struct flnet_parameters *parameters)
{
    *parameters = (struct flnet_parameters){
        .status.watchdog_ms = bytes[AT_WATCHDOG],
        .status.gap = bytes[AT_GAP],
        .status.link = bytes[AT_LINK],
        .status.upper = get_le16(bytes + AT_UPPER),
        .status.allowed_cycle_ms = get_le16(bytes + AT_ALLOWED_CYCLE),
        .cycle_last = FM_MS(get_le16(bytes + AT_CYCLE_LAST)),
        .cycle_max = FM_MS(get_le16(bytes + AT_CYCLE_MAX)),
        .cycle_min = FM_MS(get_le16(bytes + AT_CYCLE_MIN)),
    };
    memcpy(&parameters->names, bytes, sizeof parameters->names);
    get_ranges(bytes + AT_RANGES, parameters->status.ranges);
}

void flnet_encode_change(const struct flnet_change *change, uint8_t bytes[FLNET_CHANGE_SIZE])
{
    put_le16(bytes,
             (change->sets_ranges ? SELECT_RANGES : 0) | (change->sets_name ? SELECT_NAME : 0));
    put_ranges(bytes + AT_NEW_RANGES, change->ranges);
    memcpy(bytes + AT_NEW_NAME, change->name, sizeof change->name);
}

bool flnet_decode_change(const uint8_t bytes[FLNET_CHANGE_SIZE], struct flnet_change *change)
{
    unsigned selector = bytes[0];
    change->sets_ranges = selector & SELECT_RANGES;
    change->sets_name = selector & SELECT_NAME;
    get_ranges(bytes + AT_NEW_RANGES, change->ranges);
    memcpy(change->name, bytes + AT_NEW_NAME, sizeof change->name);
    return selector != 0 && selector <= (SELECT_RANGES | SELECT_NAME);
}

const char *flnet_service_name(unsigned code)
{
    static const char *const NAMES[] = {
        "byte_read",       "byte_write", "word_read", "word_write",   "parameter_read",
        "parameter_write", "stop",       "run",       "profile_read", NULL,
        "log_read",        "log_clear",  "echo",      "vendor",
    };
    unsigned index = flnet_request_of(code) - FM_FLNET_READ_BYTES;
    return index < COUNT_OF(NAMES) ? NAMES[index] : NULL;
}

bool flnet_is_block(unsigned code)
{
    return code >= FM_FLNET_READ_BYTES && code <= FM_FLNET_WRITE_WORDS;
}

size_t flnet_block_unit(unsigned code)
{
    return code == FM_FLNET_READ_WORDS || code == FM_FLNET_WRITE_WORDS ? 2 : 1;
}
