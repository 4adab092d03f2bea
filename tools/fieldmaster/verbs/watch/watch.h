/* The live view of a plant, for watch and demo. */
#ifndef FM_TOOLS_VERBS_WATCH_WATCH_H
#define FM_TOOLS_VERBS_WATCH_WATCH_H

#include "support/plant.h"

struct watch_options {
    const char *title;
    fm_mode mode; /* to begin with */
    fm_time duration;
    /* Optional, called every few milliseconds. It may write outputs. */
    void (*control)(struct plant *plant, fm_time elapsed);
};

/* Whether standard input and output are a terminal that can show the view. */
bool watch_is_possible(void);

/* Starts the plant, shows it until the user quits, and releases it. Returns an exit status. */
int watch_plant(struct plant *plant, const struct watch_options *options);

#endif
