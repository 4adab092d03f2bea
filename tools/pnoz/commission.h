#ifndef FM_TOOLS_PNOZ_COMMISSION_H
#define FM_TOOLS_PNOZ_COMMISSION_H

#include "../commission.h"

extern const struct commission_ops pnoz_commission;

#endif
