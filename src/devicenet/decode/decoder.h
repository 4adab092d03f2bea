/* Explains captured DeviceNet frames. */
#ifndef FM_DEVICENET_DECODE_DECODER_H
#define FM_DEVICENET_DECODE_DECODER_H

#include "core/decoder.h"

extern const struct decoder_ops devicenet_decoder;

#endif
