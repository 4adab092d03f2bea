#ifndef FM_PNOZ_DECODE_DECODER_H
#define FM_PNOZ_DECODE_DECODER_H

#include "core/decoder.h"

extern const struct decoder_ops pnoz_decoder;

#endif
