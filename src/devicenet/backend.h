/* DeviceNet's row in the table of backends. */
#ifndef FM_DEVICENET_BACKEND_H
#define FM_DEVICENET_BACKEND_H

#include "core/backend.h"

extern const struct backend devicenet_backend;

#endif
