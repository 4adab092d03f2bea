/* `scan`, `get` and `set` on DeviceNet. */
#ifndef FM_TOOLS_NETWORKS_DEVICENET_COMMISSION_H
#define FM_TOOLS_NETWORKS_DEVICENET_COMMISSION_H

#include "verbs/commission.h"

extern const struct commission_ops devicenet_commission;

/* As the show() of items_scan(). */
int devicenet_show_scan(const struct target *target, const json_t *findings);

#endif
