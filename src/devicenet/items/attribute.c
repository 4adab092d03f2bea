/* Items of the form CLASS/INSTANCE/ATTRIBUTE[:TYPE]. */
#include <math.h>
#include <string.h>

#include "devicenet/items/item.h"
#include "util/parse.h"

static bool parse_type(struct dn_item *item, const char *name)
{
    item->type = number_type_named(name);
    item->form = item->type != NULL           ? DN_ATTRIBUTE_NUMBER
                 : text_equal(name, "string") ? DN_ATTRIBUTE_STRING
                 : text_equal(name, "hex")    ? DN_ATTRIBUTE_HEX
                                              : DN_ATTRIBUTE_UNTYPED;
    return item->form != DN_ATTRIBUTE_UNTYPED || *name == '\0';
}

static bool parse_name(struct dn_item *item)
{
    char copy[ITEM_NAME_SIZE];
    text_format(copy, sizeof copy, "%s", item->operation->item);
    char *type = copy;
    const char *attribute = dn_item_parse_path(strsep(&type, ":"), &item->path);
    return dn_item_parse_number(attribute, UINT8_MAX, &item->path.attribute) &&
           parse_type(item, type != NULL ? type : "");
}

static bool encode_string(struct dn_item *item, const char *text)
{
    size_t count = 0;
    while (text[count] >= ' ' && text[count] <= '~') {
        count++;
    }
    if (text[count] != '\0' || count > UINT8_MAX) {
        return false;
    }
    item->data[0] = (uint8_t)count;
    memcpy(item->data + 1, text, count);
    item->length = 1 + count;
    return true;
}

static fm_status refuse_value(const char *text, const char *type, struct error *error)
{
    return error_set(error, FM_ERR_INVALID_ARGUMENT, "'%.200s' does not fit the type %s", text,
                     type);
}

static fm_status encode(struct dn_item *item, struct error *error)
{
    const char *text = item->operation->value;
    const struct number_type *type = item->type;
    char label[DN_ITEM_PATH_TEXT_SIZE];
    int64_t integer = 0;
    switch (item->form) {
    case DN_ATTRIBUTE_STRING:
        return encode_string(item, text) ? FM_OK : refuse_value(text, "string", error);
    case DN_ATTRIBUTE_HEX:
        return parse_hex(text, item->data, DN_ITEM_DATA_MAX, &item->length)
                   ? FM_OK
                   : refuse_value(text, "hex", error);
    case DN_ATTRIBUTE_NUMBER:
        item->length = type->size;
        return number_parse(type, text, item->data, error) == FM_OK
                   ? FM_OK
                   : refuse_value(text, type->name, error);
    default:
        return parse_integer(text, &integer)
                   ? FM_OK
                   : error_set(error, FM_ERR_INVALID_ARGUMENT,
                               "'%.200s' is not a whole number; give its type, as in %s:real", text,
                               dn_item_path_text(label, item->path));
    }
}

/* Bytes of no stated type get a note if they have the size of an integer or the form of a string.
 */
static void guess(const struct dn_item *item, double *number, char *note, size_t size)
{
    if (item->length == 1 || item->length == 2 || item->length == 4) {
        uint32_t integer = (uint32_t)number_load(item->data, item->length);
        *number = integer;
        text_format(note, size, "%u", (unsigned)integer);
    } else if (item->length > 0 && item->data[0] == item->length - 1) {
        char string[DN_STRING_SIZE];
        dn_string_text(item->operation->network, item->data, item->length, string, sizeof string);
        text_format(note, size, "\"%s\"", string);
    }
}

static void show(struct dn_item *item)
{
    const struct number_type *type = item->type;
    char label[DN_ITEM_PATH_TEXT_SIZE];
    char text[DN_ITEM_TEXT_SIZE] = "";
    char note[DN_STRING_SIZE + 2] = "";
    struct dn_item_value value = {dn_item_path_text(label, item->path), text, "", note, NAN};
    text_append_hex(text, sizeof text, item->data, item->length);
    if (type != NULL && item->length != type->size) {
        operation_fail(item->operation, FM_ERR_SIZE_MISMATCH,
                       "%s is no %s: it has the %zu bytes %s", label, type->name, item->length,
                       text);
        return;
    }
    if (type != NULL) {
        value.number = number_get(type, item->data);
        number_format(type, item->data, text);
    } else if (item->form == DN_ATTRIBUTE_STRING) {
        dn_string_text(item->operation->network, item->data, item->length, text, sizeof text);
    } else if (item->form == DN_ATTRIBUTE_UNTYPED) {
        guess(item, &value.number, note, sizeof note);
    }
    dn_item_finish(item, item->operation->address, &value);
}

/* One or two bytes can only be an integer. Four could as well be a real, so they are not guessed.
 */
static void write_by_size(struct dn_item *item, const fm_reply *present)
{
    static const enum number_id types[2][2] = {{NUMBER_U8, NUMBER_I8}, {NUMBER_U16, NUMBER_I16}};
    struct operation *operation = item->operation;
    char label[DN_ITEM_PATH_TEXT_SIZE];
    struct error error;
    if (!dn_item_check(item, present)) {
        return;
    }
    if (present->length != 1 && present->length != 2) {
        dn_item_path_text(label, item->path);
        operation_fail(operation, FM_ERR_INVALID_ARGUMENT,
                       "%s has %zu bytes; give its type, as in %s:%s", label, present->length,
                       label, present->length == 4 ? "u32" : "hex");
        return;
    }
    item->form = DN_ATTRIBUTE_NUMBER;
    item->type = &number_types[types[present->length - 1][*operation->value == '-']];
    if (encode(item, &error) == FM_OK) {
        dn_item_access(item, show);
    } else {
        operation_fail(operation, error.status, "%s", error.message);
    }
}

static void begin(struct dn_item *item)
{
    if (dn_item_is_write(item) && item->form == DN_ATTRIBUTE_UNTYPED) {
        dn_item_read(item, item->operation->address, item->path, write_by_size);
    } else {
        dn_item_access(item, show);
    }
}

fm_status dn_attribute_parse(struct dn_item *item, struct error *error)
{
    if (!parse_name(item)) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT,
                         "'%.80s': expected CLASS/INSTANCE/ATTRIBUTE, up to 65535/65535/255 and "
                         "with 0x for hex, then perhaps :u8, :i8, :u16, :i16, :u32, :i32, :u64, "
                         ":i64, :real, :lreal, :string or :hex",
                         item->operation->item);
    }
    item->step = begin;
    return dn_item_is_write(item) ? encode(item, error) : FM_OK;
}
