/*
 * Writes compact JSON into a buffer. JSON libraries allocate, which the loop must not.
 *
 * Each value comes with its key, or with NULL at the top level and within an array.
 */
#ifndef FM_UTIL_JSON_H
#define FM_UTIL_JSON_H

#include "util/text.h"

struct json {
    char *text; /* always ends with a NUL */
    size_t size;
    size_t length;
    bool overflowed; /* then the text is incomplete */
};

/* Starts afresh. Size is at least 1. */
void json_init(struct json *json, char *text, size_t size);

void json_open_object(struct json *json, const char *key);
void json_close_object(struct json *json);
void json_open_array(struct json *json, const char *key);
void json_close_array(struct json *json);

void json_put_null(struct json *json, const char *key);
void json_put_bool(struct json *json, const char *key, bool value);
void json_put_integer(struct json *json, const char *key, int64_t value);

/* As few digits as give the same double back, with a point or an exponent. Not finite: null. */
void json_put_real(struct json *json, const char *key, double value);

/* NULL gives null. Bytes that are not UTF-8 become '?'. */
void json_put_text(struct json *json, const char *key, const char *text);

/* Writes "0a1b2c". */
void json_put_hex(struct json *json, const char *key, const uint8_t *bytes, size_t length);

/* null for FM_OK, or else {"code":"size_mismatch","message":"..."}. */
void json_put_error(struct json *json, const char *key, fm_status status, const char *message);

#endif
