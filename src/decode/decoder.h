#ifndef FM_DECODE_DECODER_H
#define FM_DECODE_DECODER_H

#include <stdio.h>

#include <fieldmaster/decode.h>

#include "util/text.h"

/* As fm_decoder_open(), from an open file, which it takes over whatever the outcome. */
fm_status decoder_open_file(FILE *file, fm_decoder **decoder, struct error *error);

#endif
