/* scan, get and set on any network, by the calls of <fieldmaster/items.h>. */
#ifndef FM_TOOLS_VERBS_ITEMS_H
#define FM_TOOLS_VERBS_ITEMS_H

#include "support/cli.h"
#include "verbs/commission.h"

/* Each starts the target's master or goes through it, prints, and returns an exit status. */

/* Writes the value, or reads the item if that is NULL. */
int items_access(const struct target *target, const char *item, const char *value);

/*
 * Judge() is then given the findings as an array of objects. It adds any remarks on standard error,
 * and returns the exit status.
 */
int items_scan(const struct target *target,
               int (*judge)(const struct target *target, const json_t *findings));

#endif
