#ifndef FM_TOOLS_NETWORKS_MECHATROLINK_COMMISSION_H
#define FM_TOOLS_NETWORKS_MECHATROLINK_COMMISSION_H

#include "verbs/commission.h"

extern const struct commission_ops mechatrolink_commission;

/* As items_scan() describes it. */
int mechatrolink_show_scan(const struct target *target, const json_t *findings);

#endif
