/* A loaded EDS. */
#ifndef FM_DEVICENET_EDS_MODEL_H
#define FM_DEVICENET_EDS_MODEL_H

#include <fieldmaster/eds.h>

#include "devicenet/eds/source.h"
#include "devicenet/eds/types.h"
#include "util/encoding.h"
#include "util/list.h"

enum {
    EDS_FILE_MAX = 8 << 20,
    EDS_CONNECTION_TYPES = 5,
};

/* In the order of the file's fields, and of fm_eds_parameter.links. */
enum eds_term {
    EDS_MULTIPLIER,
    EDS_DIVISOR,
    EDS_BASE,
    EDS_OFFSET,
};

struct eds_choice {
    int64_t value;
    const char *text;
};

struct eds_parameter {
    fm_eds_parameter shown; /* first, so that the public pointer is this one */
    const struct eds_type *type;
    struct eds_integer lowest; /* the exact limits of an integer, or of a string's length */
    struct eds_integer highest;
    bool scaled;
    double terms[FM_EDS_LINKS]; /* NaN while one is linked and unknown */
    unsigned decimals;
    bool extended_precision; /* the terms give a count of the last decimal place */
    struct eds_choice *choices;
    size_t choice_count;
};

struct eds_assembly {
    fm_eds_assembly shown;
    unsigned number;
};

struct fm_eds {
    char *words; /* holds every text */
    fm_eds_identity identity;
    fm_eds_connection connections[EDS_CONNECTION_TYPES]; /* size is 0 if it is not offered */
    struct list assemblies;                              /* of struct eds_assembly */
    struct list parameters;                              /* of struct eds_parameter, by number */
    struct eds_warnings warnings;
};

static inline const struct eds_parameter *eds_parameter_of(const fm_eds_parameter *shown)
{
    return (const struct eds_parameter *)shown;
}

/* As fm_eds_load(), from memory. */
fm_status eds_read(const char *name, const char *bytes, size_t size, enum encoding encoding,
                   fm_eds **eds, struct error *error);

/* NULL if there is none. */
struct eds_parameter *eds_parameter_numbered(const fm_eds *eds, unsigned number);

/* Works out shown.scale and shown.offset from the terms. */
void eds_apply_terms(struct eds_parameter *parameter);

#endif
