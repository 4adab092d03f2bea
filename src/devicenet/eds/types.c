#include "devicenet/eds/types.h"

/* Unconfirmed: the old codes other than 1 to 3, and the codes of the 8-byte types and of STRING. */
static const struct eds_type TYPES[] = {
    {0xC1, 4, FM_EDS_NUMBER, &number_types[NUMBER_BOOL]},
    {0xC2, 5, FM_EDS_NUMBER, &number_types[NUMBER_I8]},
    {0xC3, 3, FM_EDS_NUMBER, &number_types[NUMBER_I16]},
    {0xC4, 6, FM_EDS_NUMBER, &number_types[NUMBER_I32]},
    {0xC5, 7, FM_EDS_NUMBER, &number_types[NUMBER_I64]},
    {0xC6, 8, FM_EDS_NUMBER, &number_types[NUMBER_U8]},
    {0xC7, 2, FM_EDS_NUMBER, &number_types[NUMBER_U16]},
    {0xC8, 9, FM_EDS_NUMBER, &number_types[NUMBER_U32]},
    {0xC9, 10, FM_EDS_NUMBER, &number_types[NUMBER_U64]},
    {0xCA, 11, FM_EDS_NUMBER, &number_types[NUMBER_REAL]},
    {0xCB, 12, FM_EDS_NUMBER, &number_types[NUMBER_LREAL]},
    {0xD0, 20, FM_EDS_TEXT, &number_types[NUMBER_U16]},
    {0xD1, 24, FM_EDS_BITS, &number_types[NUMBER_U8]},
    {0xD2, 1, FM_EDS_BITS, &number_types[NUMBER_U16]},
    {0xD3, 25, FM_EDS_BITS, &number_types[NUMBER_U32]},
    {0xD4, 26, FM_EDS_BITS, &number_types[NUMBER_U64]},
    {0xDA, 23, FM_EDS_TEXT, &number_types[NUMBER_U8]},
};

const struct eds_type eds_unknown_type = {0, 0, FM_EDS_BYTES, &number_types[NUMBER_U8]};

const struct eds_type *eds_type_find(unsigned code)
{
    for (size_t i = 0; i < COUNT_OF(TYPES); i++) {
        if (TYPES[i].code == code || TYPES[i].old_code == code) {
            return &TYPES[i];
        }
    }
    return &eds_unknown_type;
}

const char *eds_type_name(const struct eds_type *type)
{
    switch (type->kind) {
    case FM_EDS_NUMBER:
        return type->number->plc_name;
    case FM_EDS_BITS:
        return type->number->bit_string_name;
    case FM_EDS_TEXT:
        return type->number->size == 1 ? "SHORT_STRING" : "STRING";
    default:
        return "unknown";
    }
}

struct eds_integer eds_type_lowest(const struct eds_type *type)
{
    return eds_integer_from_bits((uint64_t)type->number->min, sizeof(uint64_t), true);
}

struct eds_integer eds_type_highest(const struct eds_type *type)
{
    return (struct eds_integer){false, type->number->max};
}

bool eds_type_parse(const struct eds_type *type, const char *text, struct eds_integer *value)
{
    const struct number_type *number = type->number;
    if (!eds_parse_integer(text, value)) {
        return false;
    }
    if (number->form == NUMBER_FORM_SIGNED && eds_is_pattern(text) &&
        value->magnitude / 2 <= number->max) {
        *value = eds_integer_from_bits(value->magnitude, number->size, true);
    }
    return true;
}
