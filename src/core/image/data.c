/* The typed helpers of <fieldmaster/data.h>. */
#include "util/number_type.h"

static bool fits(size_t size, size_t offset, fm_type type)
{
    return (size_t)type <= FM_I32 && offset <= size && number_types[type].size <= size - offset;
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
    *value = number_get_integer(&number_types[type], (const uint8_t *)data + offset);
    return FM_OK;
}

fm_status fm_put_int(void *data, size_t size, size_t offset, fm_type type, int64_t value)
{
    bool stored = fits(size, offset, type) &&
                  number_put_integer(&number_types[type], (uint8_t *)data + offset, value);
    return stored ? FM_OK : FM_ERR_OUT_OF_RANGE;
}
