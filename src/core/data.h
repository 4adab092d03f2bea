/* The integer types of the typed helpers. */
#ifndef FM_CORE_DATA_H
#define FM_CORE_DATA_H

#include "util/base.h"

/* In bytes; 0 for an unknown type. */
size_t type_width(fm_type type);

#endif
