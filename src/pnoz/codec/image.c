/* The image that a fieldbus module exchanges (manual, 4.1). */
#include <string.h>

#include "pnoz/codec/message.h"

static bool can_be_asked_for(unsigned table, unsigned segment)
{
    return table <= UINT8_MAX && segment < PNOZ_NO_SEGMENT;
}

fm_status fm_pnoz_image_request(void *image, size_t size, unsigned table, unsigned segment)
{
    if (size <= PNOZ_IMAGE_SEGMENT || !can_be_asked_for(table, segment)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    uint8_t *bytes = image;
    bytes[PNOZ_IMAGE_TABLE] = (uint8_t)table;
    bytes[PNOZ_IMAGE_SEGMENT] = (uint8_t)segment;
    return FM_OK;
}

fm_status fm_pnoz_image_leds(const void *image, size_t size, uint8_t *leds)
{
    if (size <= PNOZ_IMAGE_LEDS) {
        return FM_ERR_OUT_OF_RANGE;
    }
    *leds = ((const uint8_t *)image)[PNOZ_IMAGE_LEDS];
    return FM_OK;
}

fm_status fm_pnoz_image_segment(const void *image, size_t size, unsigned table, unsigned segment,
                                uint8_t data[FM_PNOZ_SEGMENT_SIZE])
{
    if (size < FM_PNOZ_IMAGE_SIZE || !can_be_asked_for(table, segment)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    const uint8_t *bytes = image;
    if (bytes[PNOZ_IMAGE_TABLE] != table) {
        return FM_ERR_BUSY;
    }
    if (bytes[PNOZ_IMAGE_SEGMENT] != segment) {
        return bytes[PNOZ_IMAGE_SEGMENT] == PNOZ_NO_SEGMENT ? FM_ERR_NOT_FOUND : FM_ERR_BUSY;
    }
    memcpy(data, bytes + PNOZ_IMAGE_DATA, FM_PNOZ_SEGMENT_SIZE);
    return FM_OK;
}
