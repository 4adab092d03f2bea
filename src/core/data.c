#include "core/data.h"

static const struct {
    size_t width;
    int64_t min;
    int64_t max;
} types[] = {
    [FM_U8] = {1, 0, UINT8_MAX},   [FM_I8] = {1, INT8_MIN, INT8_MAX},
    [FM_U16] = {2, 0, UINT16_MAX}, [FM_I16] = {2, INT16_MIN, INT16_MAX},
    [FM_U32] = {4, 0, UINT32_MAX}, [FM_I32] = {4, INT32_MIN, INT32_MAX},
};

size_t type_width(fm_type type)
{
    return (size_t)type < COUNT_OF(types) ? types[type].width : 0;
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
