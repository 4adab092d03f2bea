/* Explains captured FL-net frames. */
#ifndef FM_FLNET_DECODE_DECODER_H
#define FM_FLNET_DECODE_DECODER_H

#include "core/decoder.h"

extern const struct decoder_ops flnet_decoder;

#endif
