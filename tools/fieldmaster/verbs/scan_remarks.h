/* What scan advises when it finds too little. Each call is a judge() for items_scan(). */
#ifndef FM_TOOLS_VERBS_SCAN_REMARKS_H
#define FM_TOOLS_VERBS_SCAN_REMARKS_H

#include "verbs/commission.h"

int devicenet_judge_scan(const struct target *target, const json_t *findings);
int flnet_judge_scan(const struct target *target, const json_t *findings);
int mechatrolink_judge_scan(const struct target *target, const json_t *findings);
int pnoz_judge_scan(const struct target *target, const json_t *findings);

#endif
