#ifndef FM_TOOLS_FLNET_COMMISSION_H
#define FM_TOOLS_FLNET_COMMISSION_H

#include "../commission.h"

extern const struct commission_ops flnet_commission;

#endif
