#ifndef FM_MECHATROLINK_BACKEND_H
#define FM_MECHATROLINK_BACKEND_H

#include "core/backend.h"

extern const struct backend mechatrolink_backend;

#endif
