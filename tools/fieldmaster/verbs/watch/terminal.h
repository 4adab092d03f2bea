/* Terminfo, kept apart because its header defines macros for many everyday words. */
#ifndef FM_TOOLS_VERBS_WATCH_TERMINAL_H
#define FM_TOOLS_VERBS_WATCH_TERMINAL_H

#include <stdbool.h>

/* Whether TERM names a terminal that this host knows, and whose cursor can be moved. */
bool terminal_is_capable(void);

#endif
