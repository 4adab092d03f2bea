#include "pnoz/items/fields.h"

#include <inttypes.h>

static void print_key(const struct fields *fields, const char *key)
{
    if (!fields->json_only) {
        operation_print(fields->operation, "%s%-18s",
                        fields->operation->text[0] != '\0' ? "\n" : "", key);
    }
}

static void print_value(struct fields *fields, const char *key, const char *value)
{
    if (!fields->in_list) {
        print_key(fields, key);
    }
    fields->list_length++;
    bool keyed = fields->in_list && fields->list_has_keys;
    if (!fields->json_only) {
        operation_print(fields->operation, " %s%s%s", keyed ? key : "", keyed ? "=" : "", value);
    }
}

void field_integer(struct fields *fields, const char *key, int64_t value)
{
    char text[sizeof "-9223372036854775808"];
    text_format(text, sizeof text, "%" PRId64, value);
    json_put_integer(&fields->operation->json, key, value);
    print_value(fields, key, text);
}

/* JSON's way of writing the number does not depend on the locale. */
void field_real(struct fields *fields, const char *key, double value)
{
    char text[MESSAGE_SIZE];
    struct json number;
    json_init(&number, text, sizeof text);
    json_put_real(&number, NULL, value);
    json_put_real(&fields->operation->json, key, value);
    print_value(fields, key, text);
}

void field_text(struct fields *fields, const char *key, const char *format, ...)
{
    FORMAT_MESSAGE(text, format);
    json_put_text(&fields->operation->json, key, text);
    print_value(fields, key, text);
}

void field_hex(struct fields *fields, const char *key, const uint8_t *bytes, size_t length)
{
    char text[MESSAGE_SIZE];
    field_text(fields, key, "%s", text_hex(text, sizeof text, bytes, length));
}

void field_open_list(struct fields *fields, const char *key, bool has_keys)
{
    (has_keys ? json_open_object : json_open_array)(&fields->operation->json, key);
    print_key(fields, key);
    fields->in_list = true;
    fields->list_has_keys = has_keys;
    fields->list_length = 0;
}

void field_close_list(struct fields *fields)
{
    (fields->list_has_keys ? json_close_object : json_close_array)(&fields->operation->json);
    if (fields->list_length == 0 && !fields->json_only) {
        operation_print(fields->operation, " none");
    }
    fields->in_list = false;
}
