/* What the harness's own files share. */
#ifndef FM_BENCH_INTERNAL_H
#define FM_BENCH_INTERNAL_H

#include "harness.h"

/* The samples of one side of a case. */
struct series {
    int64_t *values;
    size_t count;
};

struct result {
    const struct bench_case *definition;
    struct series library;
    struct series reference;
    double lowest_ratio; /* within one pair of rounds */
    double highest_ratio;
};

/* Sorts the values. */
double series_quantile(const struct series *series, double fraction);

static inline double case_quantile(const struct bench_case *definition)
{
    return definition->quantile != 0 ? definition->quantile : 0.5;
}

void report_heading(void);
void report_row(const struct result *result);
void report_json(const struct result *result);

/* Writes FOLDER/NAME.library and FOLDER/NAME.reference, with one sample a line. */
void report_samples(const struct result *result, const char *folder);

/*
 * Appends a line "SIDE PID START END" for each sample of a round, so that scripts/profile can keep
 * to the time that was measured. Ends holds when each was taken.
 */
void report_spans(const struct bench_case *definition, bool is_library, const struct series *round,
                  const fm_time *ends, const char *path);

/* Moves this process into namespaces of its own and onto its CPU. */
void process_isolate(void);

size_t peer_count(void);

/* Ends all peers but the first few. */
void peers_stop(size_t kept);

#endif
