/* Items of the form CLASS/INSTANCE/ATTRIBUTE[:TYPE]. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "networks/devicenet/node.h"

enum {
    VALUE_MAX = FM_DEVICENET_MAX_DATA - 1,
    ITEM_SIZE = 64,
};

enum form {
    UNTYPED,
    INTEGER,
    REAL,
    STRING,
    HEX,
};

static const struct type {
    const char *name;
    enum form form;
    size_t length; /* 0 if it varies */
    fm_type integer;
} types[] = {
    {"", UNTYPED, 0, FM_U8},     {"u8", INTEGER, 1, FM_U8},   {"i8", INTEGER, 1, FM_I8},
    {"u16", INTEGER, 2, FM_U16}, {"i16", INTEGER, 2, FM_I16}, {"u32", INTEGER, 4, FM_U32},
    {"i32", INTEGER, 4, FM_I32}, {"real", REAL, 4, FM_U32},   {"string", STRING, 0, FM_U8},
    {"hex", HEX, 0, FM_U8},
};

union real {
    float value;
    uint32_t bits;
};

struct attribute {
    struct node_path path;
    const struct type *type;
    char label[NODE_PATH_TEXT_SIZE];
    uint8_t data[VALUE_MAX]; /* to be written */
    size_t length;
};

bool node_is_attribute(const char *item)
{
    return *item >= '0' && *item <= '9' && item[strspn(item, "0123456789abcdefABCDEFxX")] == '/';
}

static const struct type *find_type(const char *name)
{
    for (size_t i = 0; i < CLI_COUNT(types); i++) {
        if (strcasecmp(name, types[i].name) == 0) {
            return &types[i];
        }
    }
    return NULL;
}

static bool take_number(char **rest, int64_t maximum, unsigned *number)
{
    const char *text = strsep(rest, "/");
    int64_t value = 0;
    bool good = text != NULL && cli_parse_integer(text, 0, maximum, &value);
    *number = (unsigned)value;
    return good;
}

static bool parse_item(const char *item, struct attribute *attribute)
{
    char copy[ITEM_SIZE];
    if (snprintf(copy, sizeof copy, "%s", item) >= (int)sizeof copy) {
        return false;
    }
    char *type = copy;
    char *numbers = strsep(&type, ":");
    attribute->type = find_type(type != NULL ? type : "");
    return attribute->type != NULL &&
           take_number(&numbers, UINT16_MAX, &attribute->path.class_id) &&
           take_number(&numbers, UINT16_MAX, &attribute->path.instance) &&
           take_number(&numbers, UINT8_MAX, &attribute->path.attribute) && numbers == NULL;
}

static bool encode_string(struct attribute *attribute, const char *text)
{
    size_t count = strlen(text);
    for (size_t i = 0; i < count; i++) {
        if (text[i] < ' ' || text[i] > '~') {
            return false;
        }
    }
    if (count > UINT8_MAX) {
        return false;
    }
    attribute->data[0] = (uint8_t)count;
    memcpy(attribute->data + 1, text, count);
    attribute->length = 1 + count;
    return true;
}

static bool encode(struct attribute *attribute, const char *text)
{
    const struct type *type = attribute->type;
    int64_t integer = 0;
    double real = 0;
    attribute->length = type->length;
    switch (type->form) {
    case STRING:
        return encode_string(attribute, text);
    case HEX:
        return cli_parse_hex(text, attribute->data, VALUE_MAX, &attribute->length);
    case REAL:
        if (!cli_parse_real(text, &real) || fabs(real) > FLT_MAX) {
            return false;
        }
        integer = (union real){(float)real}.bits;
        break;
    default:
        if (!cli_parse_integer(text, INT64_MIN, INT64_MAX, &integer)) {
            return false;
        }
        break;
    }
    return type->form == UNTYPED ||
           fm_put_int(attribute->data, VALUE_MAX, 0, type->integer, integer) == FM_OK;
}

static int encode_or_refuse(struct attribute *attribute, const char *text)
{
    if (encode(attribute, text)) {
        return CLI_OK;
    }
    if (attribute->type->form == UNTYPED) {
        return cli_error(CLI_USAGE, "'%s' is not a whole number; give its type, as in %s:real",
                         text, attribute->label);
    }
    return cli_error(CLI_USAGE, "'%s' does not fit the type %s", text, attribute->type->name);
}

/* One or two bytes can only be an integer. Four could as well be a real, so those are not guessed.
 */
static int learn_type(const struct target *target, struct attribute *attribute, const char *text)
{
    struct cli_reply reply;
    if (node_read(target, target->address, attribute->path, &reply) != FM_OK) {
        return node_fail(&reply);
    }
    if (reply.length != 1 && reply.length != 2) {
        return cli_error(CLI_USAGE, "%s has %zu bytes; give its type, as in %s:%s",
                         attribute->label, reply.length, attribute->label,
                         reply.length == 4 ? "u32" : "hex");
    }
    static const char *const names[2][2] = {{"u8", "i8"}, {"u16", "i16"}};
    attribute->type = find_type(names[reply.length - 1][*text == '-']);
    return encode_or_refuse(attribute, text);
}

static void write_hex(char *text, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        text += sprintf(text, i == 0 ? "%02X" : " %02X", bytes[i]);
    }
}

static int show(const struct target *target, const struct attribute *attribute,
                const struct cli_reply *reply)
{
    const struct type *type = attribute->type;
    char text[3 * sizeof reply->data] = "";
    char note[sizeof "\"\"" + UINT8_MAX] = "";
    struct node_value value = {
        attribute->label, attribute->path, reply->data, reply->length, text, "", note, NAN};
    write_hex(text, reply->data, reply->length);
    if (type->length != 0 && reply->length != type->length) {
        return cli_error(CLI_FAILED, "%s is no %s: it has the %zu bytes %s", attribute->label,
                         type->name, reply->length, text);
    }
    bool integer_sized = reply->length == 1 || reply->length == 2 || reply->length == 4;
    fm_type by_size = reply->length == 1 ? FM_U8 : reply->length == 2 ? FM_U16 : FM_U32;
    int64_t integer = 0;
    (void)fm_get_int(reply->data, reply->length, 0, type->form == INTEGER ? type->integer : by_size,
                     &integer);

    if (type->form == INTEGER) {
        value.number = (double)integer;
        (void)sprintf(text, "%" PRId64, integer);
    } else if (type->form == REAL) {
        value.number = (union real){.bits = (uint32_t)integer}.value;
        (void)sprintf(text, "%.*g", FLT_DECIMAL_DIG, value.number);
    } else if (type->form == STRING) {
        fm_devicenet_parse_string(reply->data, reply->length, text, sizeof text);
    } else if (type->form == UNTYPED && integer_sized) {
        value.number = (double)integer;
        (void)sprintf(note, "%" PRId64, integer);
    } else if (type->form == UNTYPED && reply->length > 0 && reply->data[0] == reply->length - 1) {
        char string[UINT8_MAX + 1];
        fm_devicenet_parse_string(reply->data, reply->length, string, sizeof string);
        (void)sprintf(note, "\"%s\"", string);
    }
    node_print_value(target, target->address, &value);
    return CLI_OK;
}

static int exchange(const struct target *target, struct attribute *attribute, const char *value,
                    struct cli_reply *reply)
{
    if (value == NULL) {
        fm_status status = node_read(target, target->address, attribute->path, reply);
        return status == FM_OK ? CLI_OK : node_fail(reply);
    }
    int status = attribute->type->form == UNTYPED ? learn_type(target, attribute, value) : CLI_OK;
    if (status != CLI_OK) {
        return status;
    }
    return node_write_and_read(target, attribute->path, attribute->data, attribute->length, reply);
}

int node_access_attribute(const struct target *target, const char *item, const char *value)
{
    struct attribute attribute = {0};
    if (!parse_item(item, &attribute)) {
        return cli_error(
            CLI_USAGE,
            "'%s': expected CLASS/INSTANCE/ATTRIBUTE, up to 65535/65535/255 and with "
            "0x for hex, then perhaps :u8, :i8, :u16, :i16, :u32, :i32, :real, :string "
            "or :hex",
            item);
    }
    node_path_text(attribute.label, attribute.path);

    struct cli_reply reply = {0};
    int status = value != NULL ? encode_or_refuse(&attribute, value) : CLI_OK;
    if (status == CLI_OK) {
        status = node_join_bus(target);
    }
    if (status == CLI_OK) {
        status = exchange(target, &attribute, value, &reply);
    }
    return status == CLI_OK ? show(target, &attribute, &reply) : status;
}
