/* A network's counters and histograms. */
#ifndef FM_CORE_STATS_H
#define FM_CORE_STATS_H

#include "util/base.h"

enum {
    DROP_REASONS = FM_DROP_TX_FAILED + 1,
    HISTOGRAM_BARS = 16,
    PERIOD_SMOOTHING = 32, /* the period is a moving average over about so many cycles */
};

struct stats {
    uint64_t cycles;
    uint64_t overruns;
    uint64_t frames_sent;
    uint64_t frames_received;
    uint64_t drops[DROP_REASONS];
    fm_time cycle_last;
    fm_time cycle_min;
    fm_time cycle_max;
    fm_time cycle_total;
    fm_time lateness_max;
    fm_time period;
    fm_time last_end; /* of a cycle; 0 after a break in them */
    uint64_t cycle_times[HISTOGRAM_BARS];
    uint64_t lateness[HISTOGRAM_BARS];
};

void stats_add_cycle(struct stats *stats, fm_time duration);
void stats_add_cycle_end(struct stats *stats, fm_time now);

/* How long after its deadline a cycle, or our turn in one, began. */
void stats_add_lateness(struct stats *stats, fm_time lateness);

#endif
