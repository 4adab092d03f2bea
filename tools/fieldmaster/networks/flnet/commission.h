#ifndef FM_TOOLS_NETWORKS_FLNET_COMMISSION_H
#define FM_TOOLS_NETWORKS_FLNET_COMMISSION_H

#include "verbs/commission.h"

extern const struct commission_ops flnet_commission;

#endif
