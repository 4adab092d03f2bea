#ifndef FM_TOOLS_NETWORKS_MECHATROLINK_COMMISSION_H
#define FM_TOOLS_NETWORKS_MECHATROLINK_COMMISSION_H

#include "verbs/commission.h"

extern const struct commission_ops mechatrolink_commission;

#endif
