/* The last minute of every signal, and its plot. Both belong to the terminal's thread. */
#ifndef FM_TOOLS_VERBS_WATCH_PLOT_H
#define FM_TOOLS_VERBS_WATCH_PLOT_H

#include "verbs/watch/pane.h"
#include "verbs/watch/snapshot.h"

enum {
    PLOT_SAMPLES = 600,  /* ten a second */
    PLOT_SIGNALS = 4096, /* the first so many have a history */
};

struct trace {
    const struct row *row;
    const struct plant_signal *signal;
    double samples[PLOT_SAMPLES]; /* sample n is at n % PLOT_SAMPLES; NAN where none was valid */
};

struct history {
    struct trace *traces;
    size_t count;
    int64_t latest; /* the number of the latest sample, or -1 */
};

/* Returns false if there is no memory. Free history->traces either way. */
bool history_open(struct history *history, const struct snapshot *snapshot);

void history_add(struct history *history, const struct snapshot *snapshot);

/* The first trace of that row or a later one, or else the last of all. */
size_t history_trace_of(const struct history *history, const struct row *row);

void plot_draw(struct pane *pane, const struct history *history, size_t chosen);

#endif
