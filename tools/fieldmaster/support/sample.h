/* The simulated plant that is built into the command: examples/plants/simulated.ini. */
#ifndef FM_TOOLS_SUPPORT_SAMPLE_H
#define FM_TOOLS_SUPPORT_SAMPLE_H

#include <fieldmaster/fieldmaster.h>

/* As cli_load(). */
int sample_load(fm_master **master);

#endif
