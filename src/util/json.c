#include "util/json.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "util/parse.h"

enum {
    DELETE = 0x7F,
};

static void put_bytes(struct json *json, const char *bytes, size_t length)
{
    json->overflowed |= length >= json->size - json->length;
    if (!json->overflowed) {
        memcpy(json->text + json->length, bytes, length);
        json->length += length;
        json->text[json->length] = '\0';
    }
}

static void put(struct json *json, const char *text)
{
    put_bytes(json, text, strlen(text));
}

static void put_string(struct json *json, const char *text)
{
    put(json, "\"");
    while (*text != '\0') {
        size_t length = text_utf8_length(text);
        unsigned char first = (unsigned char)*text;
        if (length == 0) {
            put(json, "?");
        } else if (first < ' ' || first == DELETE) {
            char escape[sizeof "\\u0000"];
            text_format(escape, sizeof escape, "\\u%04X", first);
            put(json, escape);
        } else {
            put(json, first == '"' || first == '\\' ? "\\" : "");
            put_bytes(json, text, length);
        }
        text += length > 0 ? length : 1;
    }
    put(json, "\"");
}

static void begin_value(struct json *json, const char *key)
{
    if (json->length > 0 && strchr("{[", json->text[json->length - 1]) == NULL) {
        put(json, ",");
    }
    if (key != NULL) {
        put_string(json, key);
        put(json, ":");
    }
}

static void put_value(struct json *json, const char *key, const char *literal)
{
    begin_value(json, key);
    put(json, literal);
}

void json_init(struct json *json, char *text, size_t size)
{
    *json = (struct json){.text = text, .size = size};
    text[0] = '\0';
}

void json_open_object(struct json *json, const char *key)
{
    put_value(json, key, "{");
}

void json_close_object(struct json *json)
{
    put(json, "}");
}

void json_open_array(struct json *json, const char *key)
{
    put_value(json, key, "[");
}

void json_close_array(struct json *json)
{
    put(json, "]");
}

void json_put_null(struct json *json, const char *key)
{
    put_value(json, key, "null");
}

void json_put_bool(struct json *json, const char *key, bool value)
{
    put_value(json, key, value ? "true" : "false");
}

void json_put_integer(struct json *json, const char *key, int64_t value)
{
    char digits[NUMBER_TEXT_SIZE];
    text_format(digits, sizeof digits, "%" PRId64, value);
    put_value(json, key, digits);
}

void json_put_real(struct json *json, const char *key, double value)
{
    if (!isfinite(value)) {
        json_put_null(json, key);
        return;
    }
    char digits[NUMBER_TEXT_SIZE];
    double read_back = 0;
    int precision = DBL_DIG;
    do {
        text_real(digits, value, precision++);
    } while (precision <= DBL_DECIMAL_DIG &&
             !(parse_real(digits, &read_back) && read_back == value));
    put_value(json, key, digits);
    if (strpbrk(digits, ".e") == NULL) {
        put(json, ".0");
    }
}

void json_put_text(struct json *json, const char *key, const char *text)
{
    if (text == NULL) {
        json_put_null(json, key);
        return;
    }
    begin_value(json, key);
    put_string(json, text);
}

void json_put_hex(struct json *json, const char *key, const uint8_t *bytes, size_t length)
{
    put_value(json, key, "\"");
    for (size_t i = 0; i < length; i++) {
        char pair[sizeof "00"];
        put(json, text_hex(pair, sizeof pair, &bytes[i], 1));
    }
    put(json, "\"");
}

void json_put_error(struct json *json, const char *key, fm_status status, const char *message)
{
    if (status == FM_OK) {
        json_put_null(json, key);
        return;
    }
    json_open_object(json, key);
    json_put_text(json, "code", fm_status_name(status));
    json_put_text(json, "message", message);
    json_close_object(json);
}
