/* The data types of parameters. */
#ifndef FM_DEVICENET_EDS_TYPES_H
#define FM_DEVICENET_EDS_TYPES_H

#include "devicenet/eds/number.h"

enum eds_form {
    EDS_BOOL,
    EDS_UNSIGNED,
    EDS_SIGNED,
    EDS_BITS,
    EDS_REAL,
    EDS_STRING,
    EDS_OPAQUE,
};

struct eds_type {
    const char *name;
    enum eds_form form;
    uint8_t length; /* of the value, or of the count before a string */
    uint8_t code;
    uint8_t old_code;
};

extern const struct eds_type eds_unknown_type;

/* &eds_unknown_type for any other code. */
const struct eds_type *eds_type_find(unsigned code);

/* The range of an integer, or of a string's length. */
struct eds_integer eds_type_lowest(const struct eds_type *type);
struct eds_integer eds_type_highest(const struct eds_type *type);

/* As eds_parse_integer(), but 0xFFFF is -1 for an INT. */
bool eds_type_parse(const struct eds_type *type, const char *text, struct eds_integer *value);

#endif
