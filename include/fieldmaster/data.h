/**
 * @file
 * Bits and integers within data.
 *
 * Any thread. Each returns ::FM_OK or, changing nothing, ::FM_ERR_OUT_OF_RANGE if the item does not
 * lie within @p size bytes or the value does not fit its type. Bit n is bit n % 8 of byte n / 8.
 */
#ifndef FIELDMASTER_DATA_H
#define FIELDMASTER_DATA_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A little-endian integer type. */
typedef enum fm_type {
    FM_U8 = 0,  /**< Unsigned, 1 byte. */
    FM_I8 = 1,  /**< Signed, 1 byte. */
    FM_U16 = 2, /**< Unsigned, 2 bytes. */
    FM_I16 = 3, /**< Signed, 2 bytes. */
    FM_U32 = 4, /**< Unsigned, 4 bytes. */
    FM_I32 = 5  /**< Signed, 4 bytes. */
} fm_type;

/** Reads a bit. */
FM_API fm_status fm_get_bit(const void *data, size_t size, size_t bit, bool *value);

/** Writes a bit. */
FM_API fm_status fm_put_bit(void *data, size_t size, size_t bit, bool value);

/** Reads the integer at byte @p offset. */
FM_API fm_status fm_get_int(const void *data, size_t size, size_t offset, fm_type type,
                            int64_t *value);

/** Writes the integer at byte @p offset. */
FM_API fm_status fm_put_int(void *data, size_t size, size_t offset, fm_type type, int64_t value);

#ifdef __cplusplus
}
#endif

#endif
