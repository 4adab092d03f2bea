/* The state of a plant for status, and at the end of a run, where it is taken before the stop. */
#ifndef FM_TOOLS_SUPPORT_SUMMARY_H
#define FM_TOOLS_SUPPORT_SUMMARY_H

#include "support/plant.h"

/* The "summary" object of docs/command.md, or NULL if there is no memory. */
json_t *summary_take(const struct plant *plant, double seconds);

void summary_print(json_t *summary, bool json);

/* The text of that, without its heading. */
void summary_print_networks(const json_t *summary, bool with_outputs);

/* Returns the exit status that the state calls for, having given the reason for a failure. */
int summary_judge(const json_t *summary);

#endif
