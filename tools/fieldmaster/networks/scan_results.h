/* How each network's scan is shown to people. Each call is a show() for items_scan(). */
#ifndef FM_TOOLS_NETWORKS_SCAN_RESULTS_H
#define FM_TOOLS_NETWORKS_SCAN_RESULTS_H

#include "support/cli.h"
#include "verbs/commission.h"

int devicenet_show_scan(const struct target *target, const json_t *findings);
int mechatrolink_show_scan(const struct target *target, const json_t *findings);
int pnoz_show_scan(const struct target *target, const json_t *findings);

/* The listing is the findings' plant text, so this only reports an empty ring. */
int flnet_show_scan(const struct target *target, const json_t *findings);

#endif
