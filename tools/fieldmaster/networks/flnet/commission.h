#ifndef FM_TOOLS_NETWORKS_FLNET_COMMISSION_H
#define FM_TOOLS_NETWORKS_FLNET_COMMISSION_H

#include "verbs/commission.h"

/* The listing for people is the findings' plant text, so this only reports an empty ring. */
int flnet_show_scan(const struct target *target, const json_t *findings);

#endif
