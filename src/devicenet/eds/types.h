/* The data types of parameters, by their CIP codes. */
#ifndef FM_DEVICENET_EDS_TYPES_H
#define FM_DEVICENET_EDS_TYPES_H

#include <fieldmaster/eds.h>

#include "devicenet/eds/number.h"
#include "util/number_type.h"

struct eds_type {
    uint8_t code;
    uint8_t old_code; /* as old files give it */
    fm_eds_kind kind;
    const struct number_type *number; /* the value; of a text, the count before it */
};

extern const struct eds_type eds_unknown_type;

/* &eds_unknown_type for any other code. */
const struct eds_type *eds_type_find(unsigned code);

/* "UINT", "WORD", "SHORT_STRING" or "unknown". */
const char *eds_type_name(const struct eds_type *type);

/* The range of an integer, or of a string's length. */
struct eds_integer eds_type_lowest(const struct eds_type *type);
struct eds_integer eds_type_highest(const struct eds_type *type);

/* As eds_parse_integer(), but 0xFFFF is -1 for an INT. */
bool eds_type_parse(const struct eds_type *type, const char *text, struct eds_integer *value);

#endif
