/* Plant files and signal lists that are not in UTF-8. */
#ifndef FM_CONFIG_RECODE_H
#define FM_CONFIG_RECODE_H

#include "util/encoding.h"

/* The parser of an `encoding` key. Its field is an enum encoding. */
fm_status recode_parse_key(void *field, const char *value, struct error *error);

/*
 * Replaces *text, which is on the heap, by UTF-8. With ENCODING_AUTO it refuses to guess where it
 * could be wrong. FM_ERR_BAD_FILE comes with "name:line: cause", which may tell the user to put an
 * `encoding` key into that section.
 */
fm_status recode(const char *name, const char *section, enum encoding encoding, char **text,
                 struct error *error);

#endif
