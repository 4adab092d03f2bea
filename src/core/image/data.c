#include "core/image/data.h"

#include "util/number_type.h"

size_t type_width(fm_type type)
{
    return (size_t)type <= FM_I32 ? number_types[type].size : 0;
}

bool type_from_name(const char *name, fm_type *type)
{
    const struct number_type *found = number_type_named(name);
    if (found == NULL || !number_type_is_basic(found)) {
        return false;
    }
    *type = (fm_type)(found - number_types);
    return true;
}

fm_status type_encode(fm_type type, const char *text, uint8_t *bytes, struct error *error)
{
    return number_parse(&number_types[type], text, bytes, error);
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
    *value = number_get_integer(&number_types[type], (const uint8_t *)data + offset);
    return FM_OK;
}

fm_status fm_put_int(void *data, size_t size, size_t offset, fm_type type, int64_t value)
{
    bool stored = fits(size, offset, type) &&
                  number_put_integer(&number_types[type], (uint8_t *)data + offset, value);
    return stored ? FM_OK : FM_ERR_OUT_OF_RANGE;
}
