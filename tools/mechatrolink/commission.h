#ifndef FM_TOOLS_MECHATROLINK_COMMISSION_H
#define FM_TOOLS_MECHATROLINK_COMMISSION_H

#include "../commission.h"

extern const struct commission_ops mechatrolink_commission;

#endif
