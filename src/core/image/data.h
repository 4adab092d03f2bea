/* The integer types of the typed helpers. */
#ifndef FM_CORE_IMAGE_DATA_H
#define FM_CORE_IMAGE_DATA_H

#include "util/text.h"

/* In bytes; 0 for an unknown type. */
size_t type_width(fm_type type);

/* From a word such as "u16". */
bool type_from_name(const char *name, fm_type *type);

/* Writes a number from a plant file as type_width() bytes, or fails with FM_ERR_BAD_CONFIG. */
fm_status type_encode(fm_type type, const char *text, uint8_t *bytes, struct error *error);

#endif
