#include "core/image/data.h"

#include <inttypes.h>

#include "util/parse.h"

static const struct {
    const char *name;
    size_t width;
    int64_t min;
    int64_t max;
} types[] = {
    [FM_U8] = {"u8", 1, 0, UINT8_MAX},    [FM_I8] = {"i8", 1, INT8_MIN, INT8_MAX},
    [FM_U16] = {"u16", 2, 0, UINT16_MAX}, [FM_I16] = {"i16", 2, INT16_MIN, INT16_MAX},
    [FM_U32] = {"u32", 4, 0, UINT32_MAX}, [FM_I32] = {"i32", 4, INT32_MIN, INT32_MAX},
};

size_t type_width(fm_type type)
{
    return (size_t)type < COUNT_OF(types) ? types[type].width : 0;
}

bool type_from_name(const char *name, fm_type *type)
{
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (text_equal(name, types[i].name)) {
            *type = (fm_type)i;
            return true;
        }
    }
    return false;
}

fm_status type_encode(fm_type type, const char *text, uint8_t *bytes, struct error *error)
{
    int64_t number = 0;
    if (!parse_integer(text, &number) ||
        fm_put_int(bytes, types[type].width, 0, type, number) != FM_OK) {
        return error_set(error, FM_ERR_BAD_CONFIG, "%s takes a number from %" PRId64 " to %" PRId64,
                         types[type].name, types[type].min, types[type].max);
    }
    return FM_OK;
}

static bool fits(size_t size, size_t offset, fm_type type)
{
    size_t width = type_width(type);
    return width > 0 && offset <= size && width <= size - offset;
}

fm_status fm_get_bit(const void *data, size_t size, size_t bit, bool *value)
{
    if (bit / 8 >= size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    *value = (((const uint8_t *)data)[bit / 8] >> bit % 8 & 1) != 0;
    return FM_OK;
}

fm_status fm_put_bit(void *data, size_t size, size_t bit, bool value)
{
    if (bit / 8 >= size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    uint8_t *byte = (uint8_t *)data + bit / 8;
    unsigned mask = 1U << bit % 8;
    *byte = (uint8_t)(value ? *byte | mask : *byte & ~mask);
    return FM_OK;
}

fm_status fm_get_int(const void *data, size_t size, size_t offset, fm_type type, int64_t *value)
{
    if (!fits(size, offset, type)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    int64_t raw = 0;
    for (size_t i = 0; i < types[type].width; i++) {
        raw |= (int64_t)((const uint8_t *)data)[offset + i] << 8 * i;
    }
    *value = raw > types[type].max ? raw + 2 * types[type].min : raw;
    return FM_OK;
}

fm_status fm_put_int(void *data, size_t size, size_t offset, fm_type type, int64_t value)
{
    if (!fits(size, offset, type) || value < types[type].min || value > types[type].max) {
        return FM_ERR_OUT_OF_RANGE;
    }
    for (size_t i = 0; i < types[type].width; i++) {
        ((uint8_t *)data)[offset + i] = (uint8_t)((uint64_t)value >> 8 * i);
    }
    return FM_OK;
}
