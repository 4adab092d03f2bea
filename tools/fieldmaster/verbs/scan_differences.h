#ifndef FM_TOOLS_VERBS_SCAN_DIFFERENCES_H
#define FM_TOOLS_VERBS_SCAN_DIFFERENCES_H

#include "verbs/commission.h"

/*
 * Says how the findings of a scan differ from the devices that the target's plant declares: below
 * the table, or on standard error with --json. With --plant it says nothing.
 */
void scan_report_differences(const struct target *target, const json_t *findings);

#endif
