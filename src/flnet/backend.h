#ifndef FM_FLNET_BACKEND_H
#define FM_FLNET_BACKEND_H

#include "core/backend.h"

extern const struct backend flnet_backend;

#endif
