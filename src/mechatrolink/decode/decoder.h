#ifndef FM_MECHATROLINK_DECODE_DECODER_H
#define FM_MECHATROLINK_DECODE_DECODER_H

#include "core/decoder.h"

extern const struct decoder_ops ml_decoder;

#endif
