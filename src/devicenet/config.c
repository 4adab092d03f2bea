#include "devicenet/config.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/image/data.h"
#include "devicenet/messaging/objects.h"
#include "util/bytes.h"
#include "util/parse.h"

enum {
    WORD_SIZE = 32
};

#define BLANKS " \t"

/* Copies the next word, and moves the text past it and its separator. "" if it is too long. */
static void take_word(const char **text, const char *separators, char word[WORD_SIZE])
{
    const char *start = *text + strspn(*text, BLANKS);
    size_t length = strcspn(start, separators);
    *text = start + length + (start[length] != '\0');
    while (length > 0 && strchr(BLANKS, start[length - 1]) != NULL) {
        length--;
    }
    length = length < WORD_SIZE ? length : 0;
    memcpy(word, start, length);
    word[length] = '\0';
}

static bool parse_within(const char *text, int64_t min, int64_t max, int64_t *value)
{
    return parse_integer(text, value) && *value >= min && *value <= max;
}

static bool take_number(const char **text, const char *separators, int64_t max, int64_t *value)
{
    char word[WORD_SIZE];
    take_word(text, separators, word);
    return parse_within(word, 0, max, value);
}

static fm_status parse_bit_rate(void *field, const char *value, struct error *error)
{
    int64_t rate = 0;
    if (!parse_rate(value, &rate) || rate < 0 || rate > UINT32_MAX ||
        dn_bit_rate_code((uint32_t)rate) == UINT8_MAX) {
        return error_set(error, FM_ERR_BAD_CONFIG, "DeviceNet runs at 125k, 250k or 500k");
    }
    *(uint32_t *)field = (uint32_t)rate;
    return FM_OK;
}

static unsigned choice_named(const char *word)
{
    return text_equal(word, "poll")     ? DN_CHOICE_POLL
           : text_equal(word, "strobe") ? DN_CHOICE_STROBE
           : text_equal(word, "cos")    ? DN_CHOICE_COS
           : text_equal(word, "cyclic") ? DN_CHOICE_CYCLIC
                                        : 0;
}

static fm_status parse_connection(void *field, const char *value, struct error *error)
{
    char word[WORD_SIZE];
    bool is_pair = strchr(value, '+') != NULL;
    take_word(&value, "+", word);
    unsigned first = choice_named(word);
    take_word(&value, "", word);
    unsigned second = choice_named(word);
    bool pair_fits = second != 0 && (first == DN_CHOICE_POLL) != (second == DN_CHOICE_POLL);
    if (first == 0 || (is_pair && !pair_fits)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected poll, strobe, cos or cyclic, or poll with one of the others, "
                         "as in poll+cos");
    }
    *(uint8_t *)field = (uint8_t)(first | second);
    return FM_OK;
}

static fm_status parse_key_part(void *field, const char *value, struct error *error)
{
    int64_t number = 0;
    bool any = text_equal(value, "any");
    if (!any && !parse_within(value, 0, UINT16_MAX, &number)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected a number from 0 to 65535, or any");
    }
    *(struct dn_key_part *)field = (struct dn_key_part){!any, (uint16_t)number};
    return FM_OK;
}

static fm_status parse_revision(void *field, const char *value, struct error *error)
{
    int64_t major = 0;
    int64_t minor = 0;
    bool any = text_equal(value, "any");
    bool has_minor = strchr(value, '.') != NULL;
    if (!any && (!take_number(&value, ".", UINT8_MAX, &major) ||
                 (has_minor && !parse_within(value, 0, UINT8_MAX, &minor)))) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected a revision such as 2 or 2.5, or any");
    }
    *(struct dn_key_part *)field = (struct dn_key_part){!any, (uint16_t)(major << 8 | minor)};
    return FM_OK;
}

static fm_status parse_real_value(struct dn_write *write, const char *text, struct error *error)
{
    double wide = 0;
    if (!parse_real(text, &wide) || fabs(wide) > FLT_MAX) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a real is a number such as -1.5");
    }
    float real = (float)wide;
    uint32_t bits = 0;
    memcpy(&bits, &real, sizeof bits);
    put_le32(write->value, bits);
    write->length = sizeof bits;
    return FM_OK;
}

static fm_status parse_value(struct dn_write *write, const char *type, const char *text,
                             struct error *error)
{
    fm_type integer = FM_U8;
    if (type_from_name(type, &integer)) {
        write->length = (uint8_t)type_width(integer);
        return type_encode(integer, text, write->value, error);
    }
    if (text_equal(type, "real")) {
        return parse_real_value(write, text, error);
    }
    if (!text_equal(type, "hex")) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "the type must be u8, i8, u16, i16, u32, i32, real or hex");
    }
    size_t length = 0;
    if (!parse_hex(text, write->value, sizeof write->value, &length) || length == 0) {
        return error_set(error, FM_ERR_BAD_CONFIG, "hex takes 1 to %d bytes, as in 0A 1B",
                         DN_WRITE_SIZE_MAX);
    }
    write->length = (uint8_t)length;
    return FM_OK;
}

static fm_status parse_write(void *field, const char *value, struct error *error)
{
    struct dn_writes *writes = field;
    int64_t class_id = 0;
    int64_t instance = 0;
    int64_t attribute = 0;
    if (writes->count == DN_WRITES_MAX) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a device may have at most %d of these",
                         DN_WRITES_MAX);
    }
    if (!take_number(&value, "/", UINT16_MAX, &class_id) ||
        !take_number(&value, "/", UINT16_MAX, &instance) ||
        !take_number(&value, BLANKS, UINT8_MAX, &attribute)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected CLASS/INSTANCE/ATTRIBUTE TYPE VALUE, as in 0x2A/1/18 u16 1500");
    }
    char type[WORD_SIZE];
    take_word(&value, BLANKS, type);
    struct dn_write write = {(uint16_t)class_id, (uint16_t)instance, (uint8_t)attribute, 0, {0}};
    fm_status status = parse_value(&write, type, value + strspn(value, BLANKS), error);
    if (status == FM_OK) {
        writes->items[writes->count++] = write;
    }
    return status;
}

static const char *const scan_modes[] = {"free", "triggered", NULL};
static const char *const pollings[] = {"parallel", "sequential", NULL};
static const char *const bus_off_choices[] = {"restart", "stay", NULL};
static const char *const ucmm_uses[] = {"auto", "yes", "no", NULL};
static const char *const sim_models[] = {"plain", "dnet64", "dnet64-extended", NULL};

#define NETWORK_KEY(field, key_kind)                                                               \
    .name = #field, .kind = (key_kind), .offset = offsetof(struct dn_network_config, field)
#define OPTION_KEY(field, key_kind)                                                                \
    .name = #field, .kind = (key_kind), .offset = offsetof(struct dn_network_config, options.field)
#define DEVICE_KEY(field, key_kind)                                                                \
    .name = #field, .kind = (key_kind), .offset = offsetof(struct dn_device_config, field)
#define RANGE(least, most) .min = (least), .max = (most)
#define LONGEST_RATE FM_MS(DN_EPR_MAX_MS)

const struct key dn_network_keys[] = {
    {NETWORK_KEY(address, KEY_UNSIGNED), RANGE(0, FM_DEVICENET_MAX_ADDRESS), .fallback = "0"},
    {NETWORK_KEY(bitrate, KEY_CUSTOM), .parse = parse_bit_rate},
    {OPTION_KEY(scan, KEY_CHOICE), .choices = scan_modes, .fallback = "free"},
    {OPTION_KEY(polling, KEY_CHOICE), .choices = pollings, .fallback = "parallel"},
    {OPTION_KEY(interscan_delay, KEY_DURATION), RANGE(0, FM_SECONDS(10)), .fallback = "10ms"},
    {OPTION_KEY(response_timeout, KEY_DURATION), RANGE(FM_MS(1), FM_SECONDS(10)),
     .fallback = "20ms"},
    {OPTION_KEY(background_ratio, KEY_UNSIGNED), RANGE(1, UINT16_MAX), .fallback = "10"},
    {OPTION_KEY(epr, KEY_DURATION), RANGE(FM_MS(1), LONGEST_RATE)},
    {OPTION_KEY(bus_off, KEY_CHOICE), .choices = bus_off_choices, .fallback = "restart"},
    {NETWORK_KEY(explicit_timeout, KEY_DURATION), RANGE(FM_MS(10), FM_SECONDS(4)),
     .fallback = "1s"},
    {NETWORK_KEY(ucmm_timeout, KEY_DURATION), RANGE(FM_MS(10), FM_SECONDS(4)), .fallback = "250ms"},
    {NETWORK_KEY(vendor, KEY_UNSIGNED), RANGE(0, UINT16_MAX), .fallback = "0"},
    {NETWORK_KEY(serial, KEY_UNSIGNED), RANGE(1, UINT32_MAX)},
};

const struct key dn_device_keys[] = {
    {DEVICE_KEY(connection, KEY_CUSTOM), .parse = parse_connection, .fallback = "poll"},
    {DEVICE_KEY(inputs, KEY_UNSIGNED), RANGE(0, DN_IO_MAX), .fallback = "0"},
    {DEVICE_KEY(outputs, KEY_UNSIGNED), RANGE(0, DN_IO_MAX), .fallback = "0"},
    {DEVICE_KEY(second_inputs, KEY_UNSIGNED), RANGE(0, DN_IO_MAX), .fallback = "0"},
    {DEVICE_KEY(second_outputs, KEY_UNSIGNED), RANGE(0, 1), .fallback = "0"},
    {DEVICE_KEY(short_inputs, KEY_BOOL), .fallback = "no"},
    {DEVICE_KEY(background, KEY_BOOL), .fallback = "no"},
    {DEVICE_KEY(epr, KEY_DURATION), RANGE(FM_MS(1), LONGEST_RATE)},
    {DEVICE_KEY(heartbeat, KEY_DURATION), RANGE(FM_MS(1), LONGEST_RATE), .fallback = "250ms"},
    {DEVICE_KEY(inhibit, KEY_DURATION), RANGE(0, LONGEST_RATE), .fallback = "0"},
    {DEVICE_KEY(acknowledge, KEY_BOOL), .fallback = "yes"},
    {DEVICE_KEY(ack_timer, KEY_DURATION), RANGE(FM_MS(1), LONGEST_RATE)},
    {DEVICE_KEY(vendor, KEY_CUSTOM), .parse = parse_key_part, .fallback = "any"},
    {DEVICE_KEY(device_type, KEY_CUSTOM), .parse = parse_key_part, .fallback = "any"},
    {DEVICE_KEY(product_code, KEY_CUSTOM), .parse = parse_key_part, .fallback = "any"},
    {DEVICE_KEY(revision, KEY_CUSTOM), .parse = parse_revision, .fallback = "any"},
    {DEVICE_KEY(attribute, KEY_CUSTOM), .parse = parse_write, .repeatable = true},
    {DEVICE_KEY(ucmm, KEY_CHOICE), .choices = ucmm_uses, .fallback = "auto"},
    {DEVICE_KEY(eds, KEY_PATH), RANGE(1, SETTING_VALUE_MAX)},
    {DEVICE_KEY(sim_model, KEY_CHOICE), .choices = sim_models, .fallback = "plain"},
};
