#include "util/number_type.h"

#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/parse.h"

const struct number_type number_types[NUMBER_TYPES] = {
    [NUMBER_U8] = {"u8", "USINT", "BYTE", NUMBER_FORM_UNSIGNED, 1, 0, UINT8_MAX},
    [NUMBER_I8] = {"i8", "SINT", NULL, NUMBER_FORM_SIGNED, 1, INT8_MIN, INT8_MAX},
    [NUMBER_U16] = {"u16", "UINT", "WORD", NUMBER_FORM_UNSIGNED, 2, 0, UINT16_MAX},
    [NUMBER_I16] = {"i16", "INT", NULL, NUMBER_FORM_SIGNED, 2, INT16_MIN, INT16_MAX},
    [NUMBER_U32] = {"u32", "UDINT", "DWORD", NUMBER_FORM_UNSIGNED, 4, 0, UINT32_MAX},
    [NUMBER_I32] = {"i32", "DINT", NULL, NUMBER_FORM_SIGNED, 4, INT32_MIN, INT32_MAX},
    [NUMBER_U64] = {"u64", "ULINT", "LWORD", NUMBER_FORM_UNSIGNED, 8, 0, UINT64_MAX},
    [NUMBER_I64] = {"i64", "LINT", NULL, NUMBER_FORM_SIGNED, 8, INT64_MIN, INT64_MAX},
    [NUMBER_REAL] = {"real", "REAL", NULL, NUMBER_FORM_REAL, 4, 0, 0},
    [NUMBER_LREAL] = {"lreal", "LREAL", NULL, NUMBER_FORM_REAL, 8, 0, 0},
    [NUMBER_BOOL] = {"bit", "BOOL", NULL, NUMBER_FORM_BOOL, 1, 0, 1},
};

union single {
    float value;
    uint32_t bits;
};

union twice {
    double value;
    uint64_t bits;
};

const struct number_type *number_type_named(const char *name)
{
    for (const struct number_type *type = number_types; type < number_types + NUMBER_TYPES;
         type++) {
        if (text_equal(name, type->name) || text_equal(name, type->plc_name) ||
            (type->bit_string_name != NULL && text_equal(name, type->bit_string_name))) {
            return type;
        }
    }
    return NULL;
}

bool number_type_is_basic(const struct number_type *type)
{
    return type <= &number_types[NUMBER_I32];
}

uint64_t number_load(const uint8_t *bytes, size_t size)
{
    uint64_t bits = 0;
    while (size > 0) {
        bits = bits << 8 | bytes[--size];
    }
    return bits;
}

void number_store(uint8_t *bytes, size_t size, uint64_t bits)
{
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (uint8_t)(bits >> 8 * i);
    }
}

int64_t number_get_integer(const struct number_type *type, const uint8_t *bytes)
{
    uint64_t bits = number_load(bytes, type->size);
    bool negative = type->form == NUMBER_FORM_SIGNED && bits > type->max;
    return (int64_t)(negative ? bits | ~type->max : bits);
}

bool number_put_integer(const struct number_type *type, uint8_t *bytes, int64_t value)
{
    if (value < type->min || (value > 0 && (uint64_t)value > type->max)) {
        return false;
    }
    number_store(bytes, type->size, (uint64_t)value);
    return true;
}

double number_get(const struct number_type *type, const uint8_t *bytes)
{
    uint64_t bits = number_load(bytes, type->size);
    if (type->form == NUMBER_FORM_REAL) {
        return type->size == sizeof(float) ? (double)(union single){.bits = (uint32_t)bits}.value
                                           : (union twice){.bits = bits}.value;
    }
    return type->form == NUMBER_FORM_SIGNED ? (double)number_get_integer(type, bytes)
                                            : (double)bits;
}

static bool put_real(const struct number_type *type, uint8_t *bytes, double value)
{
    /* Half a step above FLT_MAX: whatever lies below it rounds to a finite float. */
    const double single_limit = 0x1.ffffffp127;
    bool is_single = type->size == sizeof(float);
    if (is_single && fabs(value) >= single_limit) {
        return false;
    }
    float narrow = (float)fmax(-FLT_MAX, fmin(value, FLT_MAX));
    number_store(bytes, type->size,
                 is_single ? (union single){narrow}.bits : (union twice){value}.bits);
    return true;
}

bool number_put(const struct number_type *type, uint8_t *bytes, double value)
{
    if (!isfinite(value)) {
        return false;
    }
    if (type->form == NUMBER_FORM_REAL) {
        return put_real(type, bytes, value);
    }
    /* The maximum plus 1 is a power of two, which a double holds exactly even with 64 bits. */
    double whole = round(value);
    if (whole < (double)type->min || whole >= (double)type->max + 1) {
        return false;
    }
    number_store(bytes, type->size, whole < 0 ? (uint64_t)(int64_t)whole : (uint64_t)whole);
    return true;
}

/* The upper half of a u64, which parse_integer() cannot hold. */
static bool parse_u64(const char *text, uint8_t *bytes)
{
    const char *hex = text_after(text, "0x");
    const char *digits = hex != NULL ? hex : text;
    size_t length = strspn(digits, hex != NULL ? "0123456789abcdefABCDEF" : "0123456789");
    errno = 0;
    uint64_t value = strtoull(digits, NULL, hex != NULL ? 16 : 10);
    if (length == 0 || digits[length] != '\0' || errno != 0) {
        return false;
    }
    number_store(bytes, sizeof value, value);
    return true;
}

fm_status number_parse(const struct number_type *type, const char *text, uint8_t *bytes,
                       struct error *error)
{
    if (type->form == NUMBER_FORM_REAL) {
        double real = 0;
        return parse_real(text, &real) && number_put(type, bytes, real)
                   ? FM_OK
                   : error_set(error, FM_ERR_BAD_CONFIG, "a real is a number such as -1.5");
    }
    int64_t integer = 0;
    if (parse_integer(text, &integer) ? number_put_integer(type, bytes, integer)
                                      : type->max == UINT64_MAX && parse_u64(text, bytes)) {
        return FM_OK;
    }
    return error_set(error, FM_ERR_BAD_CONFIG, "%s takes a number from %" PRId64 " to %" PRIu64,
                     type->name, type->min, type->max);
}

const char *number_format(const struct number_type *type, const uint8_t *bytes,
                          char text[NUMBER_TEXT_SIZE])
{
    if (type->form == NUMBER_FORM_REAL) {
        text_real(text, number_get(type, bytes),
                  type->size == sizeof(float) ? FLT_DECIMAL_DIG : DBL_DECIMAL_DIG);
    } else if (type->form == NUMBER_FORM_SIGNED) {
        text_format(text, NUMBER_TEXT_SIZE, "%" PRId64, number_get_integer(type, bytes));
    } else {
        text_format(text, NUMBER_TEXT_SIZE, "%" PRIu64, number_load(bytes, type->size));
    }
    return text;
}
