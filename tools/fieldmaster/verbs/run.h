/* Running a plant in run mode and printing what happens, for run and demo. */
#ifndef FM_TOOLS_VERBS_RUN_H
#define FM_TOOLS_VERBS_RUN_H

#include "support/plant.h"
#include "support/realtime.h"

struct run_options {
    fm_time duration;
    fm_time interval;
    bool json;
    bool waits; /* --wait-for-interfaces */
    const char *capture;
    struct realtime realtime;
    struct cli_list assignments; /* --set */

    /* Optional, called every few milliseconds. It may write outputs, and returns true to end. */
    bool (*control)(void *user, fm_time elapsed);
    void *user;
};

/* Starts the plant, runs it, releases it and prints the summary. Returns an exit status. */
int run_plant(struct plant *plant, const struct run_options *options);

#endif
