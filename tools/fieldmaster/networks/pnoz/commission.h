#ifndef FM_TOOLS_NETWORKS_PNOZ_COMMISSION_H
#define FM_TOOLS_NETWORKS_PNOZ_COMMISSION_H

#include <jansson.h>

#include "verbs/commission.h"

extern const struct commission_ops pnoz_commission;

/* As items_scan() describes it. */
int pnoz_show_scan(const struct target *target, const json_t *findings);

#endif
