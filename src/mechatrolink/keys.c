/* Each key by itself. What depends on several is in check.c. */
#include <stdio.h>
#include <string.h>

#include "mechatrolink/config.h"
#include "util/number_type.h"
#include "util/parse.h"

static fm_status parse_profile(void *field, const char *value, struct error *error)
{
    int64_t profile = 0;
    if (text_equal(value, "io")) {
        profile = ML_PROFILE_IO;
    } else if (text_equal(value, "servo")) {
        profile = ML_PROFILE_SERVO;
    } else if (!parse_integer_in(value, 0, ML_PROFILE_NONE - 1, &profile)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected io, servo, or a profile's number such as 0x20");
    }
    *(uint32_t *)field = (uint32_t)profile;
    return FM_OK;
}

static fm_status parse_bytes(void *field, const char *value, struct error *error)
{
    int64_t bytes = 0;
    if (!parse_integer_in(value, 16, ML_PAYLOAD_MAX, &bytes) ||
        !ml_is_payload_size((size_t)bytes)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected 16, 32, 48 or 64");
    }
    *(uint32_t *)field = (uint32_t)bytes;
    return FM_OK;
}

static fm_status parse_expected_id(void *field, const char *value, struct error *error)
{
    int64_t id = 0;
    if (!parse_integer_in(value, 0, UINT32_MAX, &id)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected a number from 0 to 0xFFFFFFFF");
    }
    *(struct ml_expected_id *)field = (struct ml_expected_id){true, (uint32_t)id};
    return FM_OK;
}

/* A later value for the same parameter replaces the earlier, which would only wear the EEPROM. */
static fm_status store_parameter(struct ml_parameters *parameters,
                                 const struct ml_parameter *parameter, struct error *error)
{
    size_t place = 0;
    while (place < parameters->count && (parameters->items[place].store != parameter->store ||
                                         parameters->items[place].number != parameter->number)) {
        place++;
    }
    if (place == ML_MAX_PARAMETERS) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a device can have at most %d parameters",
                         ML_MAX_PARAMETERS);
    }
    parameters->items[place] = *parameter;
    parameters->count += place == parameters->count;
    return FM_OK;
}

static fm_status add_parameter(struct ml_parameters *parameters, fm_mechatrolink_store store,
                               const char *text, struct error *error)
{
    char words[4][24];
    int64_t number = 0;
    const struct number_type *type = NULL;
    if (sscanf(text, "%23s %23s %23s %23s", words[0], words[1], words[2], words[3]) != 3 ||
        !parse_integer(words[0], &number) || (type = number_type_named(words[1])) == NULL ||
        !number_type_is_basic(type)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected a number, a type (u8, i8, u16, i16, u32 or i32) and a value, "
                         "such as \"1 u16 3\"");
    }
    if (number < 0 || number > UINT16_MAX) {
        return error_set(error, FM_ERR_BAD_CONFIG, "parameter numbers run from 0 to 0xFFFF");
    }
    struct ml_parameter parameter = {store, (uint16_t)number, (uint8_t)type->size, {0}};
    if (number_parse(type, words[2], parameter.value, error) != FM_OK) {
        return error->status;
    }
    return store_parameter(parameters, &parameter, error);
}

static fm_status parse_device_parameter(void *field, const char *value, struct error *error)
{
    return add_parameter(field, FM_MECHATROLINK_DEVICE, value, error);
}

static fm_status parse_common_parameter(void *field, const char *value, struct error *error)
{
    return add_parameter(field, FM_MECHATROLINK_COMMON, value, error);
}

#define NETWORK_FIELD(name) .offset = offsetof(struct ml_network_config, name)
#define DEVICE_FIELD(name) .offset = offsetof(struct ml_device_config, name)

const struct key ml_network_keys[] = {
    {"cycle", KEY_DURATION, NETWORK_FIELD(cycle), .min = FM_US(125), .max = FM_MS(64),
     .fallback = "2ms"},
    {"timeout", KEY_DURATION, NETWORK_FIELD(timeout), .min = FM_MS(1), .max = FM_SECONDS(10),
     .fallback = "100ms"},
    {"retries", KEY_UNSIGNED, NETWORK_FIELD(retries), .max = ML_MAX_RETRIES, .fallback = "0"},
};

static const char *const models[] = {"generic", "m3epw00", "m3ep0w0", "m3epff0",
                                     "m3epf00", "m3ep0f0", NULL};

/* The longest communication cycle leaves time for an orderly stop within STOP_LIMIT. */
const struct key ml_device_keys[] = {
    {"extended_address", KEY_UNSIGNED, DEVICE_FIELD(extended_address), .max = UINT8_MAX,
     .fallback = "0"},
    {"profile", KEY_CUSTOM, DEVICE_FIELD(profile), .fallback = "io", .parse = parse_profile},
    {"bytes", KEY_CUSTOM, DEVICE_FIELD(bytes), .fallback = "48", .parse = parse_bytes},
    {"inputs", KEY_UNSIGNED, DEVICE_FIELD(inputs), .max = ML_PAYLOAD_MAX - ML_AT_DATA},
    {"outputs", KEY_UNSIGNED, DEVICE_FIELD(outputs), .max = ML_PAYLOAD_MAX - ML_AT_DATA},
    {"command", KEY_UNSIGNED, DEVICE_FIELD(command), .min = ML_FIRST_PROFILE_CODE,
     .max = UINT8_MAX},
    {"cycle", KEY_DURATION, DEVICE_FIELD(period), .min = FM_US(125), .max = FM_MS(128)},
    {"sync", KEY_BOOL, DEVICE_FIELD(sync)},
    {"subcommands", KEY_BOOL, DEVICE_FIELD(subcommands)},
    {"max_step", KEY_UNSIGNED, DEVICE_FIELD(max_step), .min = 1, .max = INT32_MAX},
    {"max_missed", KEY_UNSIGNED, DEVICE_FIELD(max_missed), .max = UINT16_MAX},
    {"vendor", KEY_CUSTOM, DEVICE_FIELD(vendor), .parse = parse_expected_id},
    {"device_code", KEY_CUSTOM, DEVICE_FIELD(device_code), .parse = parse_expected_id},
    {"parameter", KEY_CUSTOM, DEVICE_FIELD(parameters), .repeatable = true,
     .parse = parse_device_parameter},
    {"common_parameter", KEY_CUSTOM, DEVICE_FIELD(parameters), .repeatable = true,
     .parse = parse_common_parameter},
    {"sim_model", KEY_CHOICE, DEVICE_FIELD(sim_model), .fallback = "generic", .choices = models},
    {"sim_hold", KEY_BOOL, DEVICE_FIELD(sim_hold), .fallback = "no"},
};
