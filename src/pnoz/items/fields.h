/*
 * Writes an item's fields twice at once: as members of a JSON object, and as lines of text.
 *
 *     {"slot":"base","inputs":["i2","i3"],"io_leds":{"2":"on"}}
 *
 *     slot               base
 *     inputs             i2 i3
 *     io_leds            2=on
 */
#ifndef FM_PNOZ_ITEMS_FIELDS_H
#define FM_PNOZ_ITEMS_FIELDS_H

#include "core/requests/operation.h"

struct fields {
    struct operation *operation;
    bool json_only;
    bool in_list;
    bool list_has_keys;
    size_t list_length;
};

/* Within a list the key is NULL, unless the list has keys. */
void field_integer(struct fields *fields, const char *key, int64_t value);
void field_real(struct fields *fields, const char *key, double value);
void field_text(struct fields *fields, const char *key, const char *format, ...) PRINTF_LIKE(3);
void field_hex(struct fields *fields, const char *key, const uint8_t *bytes, size_t length);

/* A field with several values: a JSON object if they have keys, else an array. Lists do not nest.
 */
void field_open_list(struct fields *fields, const char *key, bool has_keys);
void field_close_list(struct fields *fields);

#endif
