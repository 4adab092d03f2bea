#ifndef FM_TOOLS_NETWORKS_PNOZ_COMMISSION_H
#define FM_TOOLS_NETWORKS_PNOZ_COMMISSION_H

#include "verbs/commission.h"

extern const struct commission_ops pnoz_commission;

#endif
