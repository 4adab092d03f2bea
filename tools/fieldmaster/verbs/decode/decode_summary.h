/* The closing summary of `decode`. */
#ifndef FM_TOOLS_VERBS_DECODE_DECODE_SUMMARY_H
#define FM_TOOLS_VERBS_DECODE_DECODE_SUMMARY_H

#include <jansson.h>
#include <stdio.h>

#include <fieldmaster/decode.h>

void decode_summary_print(const fm_decoder *decoder, FILE *stream);

/* The caller owns the object. */
json_t *decode_summary_json(const fm_decoder *decoder);

#endif
