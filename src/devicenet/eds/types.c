#include "devicenet/eds/types.h"

/*
 * Old files use the second code. Unconfirmed: the old codes other than 1 to 3, and the codes of the
 * 8-byte types and of STRING.
 */
static const struct eds_type TYPES[] = {
    {"BOOL", EDS_BOOL, 1, 0xC1, 4},
    {"SINT", EDS_SIGNED, 1, 0xC2, 5},
    {"INT", EDS_SIGNED, 2, 0xC3, 3},
    {"DINT", EDS_SIGNED, 4, 0xC4, 6},
    {"LINT", EDS_SIGNED, 8, 0xC5, 7},
    {"USINT", EDS_UNSIGNED, 1, 0xC6, 8},
    {"UINT", EDS_UNSIGNED, 2, 0xC7, 2},
    {"UDINT", EDS_UNSIGNED, 4, 0xC8, 9},
    {"ULINT", EDS_UNSIGNED, 8, 0xC9, 10},
    {"REAL", EDS_REAL, 4, 0xCA, 11},
    {"LREAL", EDS_REAL, 8, 0xCB, 12},
    {"STRING", EDS_STRING, 2, 0xD0, 20},
    {"BYTE", EDS_BITS, 1, 0xD1, 24},
    {"WORD", EDS_BITS, 2, 0xD2, 1},
    {"DWORD", EDS_BITS, 4, 0xD3, 25},
    {"LWORD", EDS_BITS, 8, 0xD4, 26},
    {"SHORT_STRING", EDS_STRING, 1, 0xDA, 23},
};

const struct eds_type eds_unknown_type = {"unknown", EDS_OPAQUE, 0, 0, 0};

const struct eds_type *eds_type_find(unsigned code)
{
    for (size_t i = 0; i < COUNT_OF(TYPES); i++) {
        if (TYPES[i].code == code || TYPES[i].old_code == code) {
            return &TYPES[i];
        }
    }
    return &eds_unknown_type;
}

static uint64_t all_ones(const struct eds_type *type)
{
    return type->length == 8 ? UINT64_MAX : (UINT64_C(1) << 8 * type->length) - 1;
}

struct eds_integer eds_type_lowest(const struct eds_type *type)
{
    bool is_signed = type->form == EDS_SIGNED;
    return (struct eds_integer){is_signed, is_signed ? all_ones(type) / 2 + 1 : 0};
}

struct eds_integer eds_type_highest(const struct eds_type *type)
{
    uint64_t highest = type->form == EDS_SIGNED ? all_ones(type) / 2 : all_ones(type);
    return (struct eds_integer){false, type->form == EDS_BOOL ? 1 : highest};
}

bool eds_type_parse(const struct eds_type *type, const char *text, struct eds_integer *value)
{
    if (!eds_parse_integer(text, value)) {
        return false;
    }
    if (type->form == EDS_SIGNED && eds_is_pattern(text) && value->magnitude <= all_ones(type)) {
        *value = eds_integer_from_bits(value->magnitude, type->length, true);
    }
    return true;
}
