/*
 * The types of number that devices exchange. Bytes are little-endian here: a network or a signal
 * with another order rearranges them first.
 */
#ifndef FM_UTIL_NUMBER_TYPE_H
#define FM_UTIL_NUMBER_TYPE_H

#include "util/text.h"

enum {
    NUMBER_SIZE_MAX = 8,
};

enum number_form {
    NUMBER_FORM_BOOL, /* 0 or 1, in a byte unless the user of the type packs it */
    NUMBER_FORM_UNSIGNED,
    NUMBER_FORM_SIGNED,
    NUMBER_FORM_REAL, /* IEEE 754 */
};

struct number_type {
    const char *name;            /* "u16" */
    const char *plc_name;        /* "UINT", as in IEC 61131-3 and CIP */
    const char *bit_string_name; /* "WORD" for an unsigned type, otherwise NULL */
    enum number_form form;
    size_t size; /* in bytes */
    int64_t min; /* the range of a BOOL or an integer */
    uint64_t max;
};

/* An fm_type is also an index into the table. */
enum number_id {
    NUMBER_U8 = FM_U8,
    NUMBER_I8 = FM_I8,
    NUMBER_U16 = FM_U16,
    NUMBER_I16 = FM_I16,
    NUMBER_U32 = FM_U32,
    NUMBER_I32 = FM_I32,
    NUMBER_U64,
    NUMBER_I64,
    NUMBER_REAL,
    NUMBER_LREAL,
    NUMBER_BOOL,
    NUMBER_TYPES,
};

extern const struct number_type number_types[NUMBER_TYPES];

/* By any of its names, in any letter case. NULL if there is none. */
const struct number_type *number_type_named(const char *name);

/* Whether it is one of the six integers of up to 32 bits that fm_type names. */
bool number_type_is_basic(const struct number_type *type);

/* The bits of a number of `size` bytes, at most NUMBER_SIZE_MAX. */
uint64_t number_load(const uint8_t *bytes, size_t size);
void number_store(uint8_t *bytes, size_t size, uint64_t bits);

/* Each of these reads or writes type->size bytes. One that returns false has written nothing. */

/* Not for a real. A u64 above INT64_MAX comes out negative. */
int64_t number_get_integer(const struct number_type *type, const uint8_t *bytes);
bool number_put_integer(const struct number_type *type, uint8_t *bytes, int64_t value);

/* For every type. An integer is rounded to the nearest. What is not finite is refused. */
double number_get(const struct number_type *type, const uint8_t *bytes);
bool number_put(const struct number_type *type, uint8_t *bytes, double value);

/* From text as parse.h takes it. Fails with FM_ERR_BAD_CONFIG: "u8 takes a number from 0 to 255".
 */
fm_status number_parse(const struct number_type *type, const char *text, uint8_t *bytes,
                       struct error *error);

/* In decimal, with the digits that number_parse() needs to give the same bytes. Returns text. */
const char *number_format(const struct number_type *type, const uint8_t *bytes,
                          char text[NUMBER_TEXT_SIZE]);

#endif
