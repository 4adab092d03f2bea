#include "devicenet/config.h"

#include <stdlib.h>
#include <string.h>

#include "devicenet/messaging/objects.h"
#include "util/number_type.h"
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

static bool take_number(const char **text, const char *separators, int64_t max, int64_t *value)
{
    char word[WORD_SIZE];
    take_word(text, separators, word);
    return parse_integer_in(word, 0, max, value);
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

static fm_status parse_interscan_delay(void *field, const char *value, struct error *error)
{
    fm_time delay = DN_INTERSCAN_AUTO;
    if (!text_equal(value, "auto") && !parse_duration(value, &delay)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected auto, or a time with its unit, such as 500us, 2ms or 1.5s");
    }
    if (!text_equal(value, "auto") && (delay < 0 || delay > FM_SECONDS(10))) {
        return error_set(error, FM_ERR_BAD_CONFIG, "out of range; it must be from 0 to 10s");
    }
    *(fm_time *)field = delay;
    return FM_OK;
}

static fm_status parse_habits(void *field, const char *value, struct error *error)
{
    /* In the order of the DN_HABIT_ bits. */
    static const char *const names[] = {"ignores-idle", "junk-on-idle", "silent-refusals",
                                        "hides-sizes"};
    unsigned habits = 0;
    while (*value != '\0' && !text_equal(value, "none")) {
        char word[WORD_SIZE];
        size_t index = 0;
        take_word(&value, ",", word);
        while (index < COUNT_OF(names) && !text_equal(word, names[index])) {
            index++;
        }
        if (index == COUNT_OF(names)) {
            return error_set(error, FM_ERR_BAD_CONFIG,
                             "expected none, or any of ignores-idle, junk-on-idle, silent-refusals "
                             "and hides-sizes, with commas between");
        }
        habits |= 1U << index;
    }
    *(unsigned *)field = habits;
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
    if (!any && !parse_integer_in(value, 0, UINT16_MAX, &number)) {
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
                 (has_minor && !parse_integer_in(value, 0, UINT8_MAX, &minor)))) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected a revision such as 2 or 2.5, or any");
    }
    *(struct dn_key_part *)field = (struct dn_key_part){!any, (uint16_t)(major << 8 | minor)};
    return FM_OK;
}

static fm_status parse_value(struct dn_write *write, const char *type, const char *text,
                             struct error *error)
{
    const struct number_type *number = number_type_named(type);
    if (number != NULL) {
        write->length = (uint8_t)number->size;
        return number_parse(number, text, write->value, error);
    }
    if (!text_equal(type, "hex")) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "the type must be u8, i8, u16, i16, u32, i32, real or hex, or another "
                         "type of number such as u64 or UINT");
    }
    size_t length = 0;
    if (!parse_hex(text, write->value, sizeof write->value, &length) || length == 0) {
        return error_set(error, FM_ERR_BAD_CONFIG, "hex takes 1 to %d bytes, as in 0A 1B",
                         DN_WRITE_SIZE_MAX);
    }
    write->length = (uint8_t)length;
    return FM_OK;
}

/* Takes "CLASS/INSTANCE/NUMBER" off the front of the text. */
static bool take_path(const char **text, int64_t max_number, struct dn_write *line)
{
    int64_t class_id = 0;
    int64_t instance = 0;
    int64_t number = 0;
    bool taken = take_number(text, "/", UINT16_MAX, &class_id) &&
                 take_number(text, "/", UINT16_MAX, &instance) &&
                 take_number(text, BLANKS, max_number, &number);
    *line = (struct dn_write){(uint16_t)class_id, (uint16_t)instance, (uint8_t)number, 0, {0}};
    return taken;
}

static fm_status add_line(struct dn_writes *lines, const struct dn_write *line, struct error *error)
{
    if (lines->count == DN_WRITES_MAX) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a device may have at most %d of these",
                         DN_WRITES_MAX);
    }
    struct dn_write *items = realloc(lines->items, (lines->count + 1) * sizeof *items);
    if (items == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    items[lines->count++] = *line;
    lines->items = items;
    return FM_OK;
}

static void release_lines(void *field)
{
    free(((struct dn_writes *)field)->items);
}

static fm_status parse_attribute(void *field, const char *value, struct error *error)
{
    struct dn_write line;
    char type[WORD_SIZE];
    if (!take_path(&value, UINT8_MAX, &line)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected CLASS/INSTANCE/ATTRIBUTE TYPE VALUE, as in 0x2A/1/18 u16 1500");
    }
    take_word(&value, BLANKS, type);
    fm_status status = parse_value(&line, type, value + strspn(value, BLANKS), error);
    return status == FM_OK ? add_line(field, &line, error) : status;
}

static bool ends_connection(const struct dn_write *service)
{
    return (service->class_id == DN_CLASS_IDENTITY && service->attribute == DN_SERVICE_RESET) ||
           (service->class_id == DN_CLASS_DEVICENET && service->attribute == DN_SERVICE_RELEASE);
}

static fm_status parse_service(void *field, const char *value, struct error *error)
{
    struct dn_write line;
    size_t length = 0;
    if (!take_path(&value, DN_RESPONSE_BIT - 1, &line)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected CLASS/INSTANCE/SERVICE [HEX], with a service code up to 0x7F, "
                         "as in 0x30/1/6");
    }
    value += strspn(value, BLANKS);
    if (*value != '\0' && !parse_hex(value, line.value, sizeof line.value, &length)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "the service's data is up to %d bytes in hexadecimal, as in 0A 1B",
                         DN_WRITE_SIZE_MAX);
    }
    if (ends_connection(&line)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "that service ends the connection, so the device would never come online");
    }
    line.length = (uint8_t)length;
    return add_line(field, &line, error);
}

static const char *const roles[] = {"master", "slave", NULL};
static const char *const scan_modes[] = {"free", "triggered", NULL};
static const char *const pollings[] = {"parallel", "sequential", NULL};
static const char *const bus_off_choices[] = {"restart", "stay", NULL};
static const char *const ucmm_uses[] = {"auto", "yes", "no", NULL};
static const char *const profiles[] = {"none", "flow-controller", "gauge", "valve", NULL};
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
    {NETWORK_KEY(role, KEY_CHOICE), .choices = roles, .fallback = "master"},
    {NETWORK_KEY(address, KEY_UNSIGNED), RANGE(0, FM_DEVICENET_MAX_ADDRESS), .fallback = "0"},
    {NETWORK_KEY(bitrate, KEY_CUSTOM), .parse = parse_bit_rate},
    {OPTION_KEY(scan, KEY_CHOICE), .choices = scan_modes, .fallback = "free"},
    {OPTION_KEY(polling, KEY_CHOICE), .choices = pollings, .fallback = "parallel"},
    {OPTION_KEY(interscan_delay, KEY_CUSTOM), .parse = parse_interscan_delay, .fallback = "10ms"},
    {NETWORK_KEY(cycle, KEY_DURATION), RANGE(FM_US(100), FM_SECONDS(10)), .fallback = "10ms"},
    {OPTION_KEY(response_timeout, KEY_DURATION), RANGE(FM_MS(1), FM_SECONDS(10)),
     .fallback = "20ms"},
    {OPTION_KEY(background_ratio, KEY_UNSIGNED), RANGE(1, UINT16_MAX), .fallback = "10"},
    {OPTION_KEY(epr, KEY_DURATION), RANGE(FM_MS(1), LONGEST_RATE)},
    {OPTION_KEY(bus_off, KEY_CHOICE), .choices = bus_off_choices, .fallback = "restart"},
    {NETWORK_KEY(explicit_timeout, KEY_DURATION), RANGE(FM_MS(10), FM_SECONDS(4)),
     .fallback = "1s"},
    {NETWORK_KEY(ucmm_timeout, KEY_DURATION), RANGE(FM_MS(10), FM_SECONDS(4)), .fallback = "250ms"},
    {NETWORK_KEY(auto_replace, KEY_BOOL), .fallback = "no"},
    {NETWORK_KEY(vendor, KEY_UNSIGNED), RANGE(0, UINT16_MAX), .fallback = "0"},
    {NETWORK_KEY(serial, KEY_UNSIGNED), RANGE(1, UINT32_MAX)},
    {NETWORK_KEY(eds, KEY_PATH), RANGE(1, SETTING_VALUE_MAX)},
    {NETWORK_KEY(eds_encoding, KEY_TEXT), RANGE(1, WORD_SIZE)},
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
    {DEVICE_KEY(product_name, KEY_TEXT), RANGE(1, DN_PRODUCT_NAME_MAX)},
    {DEVICE_KEY(attribute, KEY_CUSTOM), .parse = parse_attribute, .release = release_lines,
     .repeatable = true},
    {DEVICE_KEY(expect, KEY_CUSTOM), .parse = parse_attribute, .release = release_lines,
     .repeatable = true},
    {DEVICE_KEY(service, KEY_CUSTOM), .parse = parse_service, .release = release_lines,
     .repeatable = true},
    {DEVICE_KEY(ucmm, KEY_CHOICE), .choices = ucmm_uses, .fallback = "auto"},
    {DEVICE_KEY(eds, KEY_PATH), RANGE(1, SETTING_VALUE_MAX)},
    {DEVICE_KEY(eds_encoding, KEY_TEXT), RANGE(1, WORD_SIZE)},
    {DEVICE_KEY(profile, KEY_CHOICE), .choices = profiles, .fallback = "none"},
    {DEVICE_KEY(sim_model, KEY_CHOICE), .choices = sim_models, .fallback = "plain"},
    {DEVICE_KEY(sim_habits, KEY_CUSTOM), .parse = parse_habits, .fallback = "none"},
};
