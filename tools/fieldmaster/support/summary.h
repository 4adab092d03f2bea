/* The state of a plant at the end of a run. It is taken before the stop and printed after it. */
#ifndef FM_TOOLS_SUPPORT_SUMMARY_H
#define FM_TOOLS_SUPPORT_SUMMARY_H

#include "support/plant.h"

/* The "summary" object of docs/command.md, or NULL if there is no memory. */
json_t *summary_take(const struct plant *plant, double seconds);

void summary_print(json_t *summary, bool json);

/* Returns the exit status that the state calls for, having given the reason for a failure. */
int summary_judge(const json_t *summary);

#endif
