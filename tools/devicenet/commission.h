/* `scan`, `get` and `set` on DeviceNet. */
#ifndef FM_TOOLS_DEVICENET_COMMISSION_H
#define FM_TOOLS_DEVICENET_COMMISSION_H

#include "../commission.h"

extern const struct commission_ops devicenet_commission;

#endif
