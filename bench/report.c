/* Quantiles, and a case's result as a table row, as JSON and as raw samples. */
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "internal.h"

static const struct unit {
    const char *name;
    double scale;
} units[] = {
    [BENCH_NANOSECONDS] = {"us", 1e3},
    [BENCH_BYTES] = {"MiB", 1024 * 1024},
    [BENCH_PARTS_PER_MILLION] = {"%", 1e4},
};

struct figures {
    const char *unit;
    double median;
    double p99;
    double reference_median;
    double reference_p99;
    double ratio;
    bool met;
    const char *verdict;
};

static int compare_values(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

double series_quantile(const struct series *series, double fraction)
{
    qsort(series->values, series->count, sizeof *series->values, compare_values);
    size_t rank = size_min((size_t)(fraction * (double)series->count), series->count - 1);
    return (double)series->values[rank];
}

static struct figures figures_of(const struct result *result)
{
    const struct unit *unit = &units[result->definition->unit];
    struct figures figures = {
        .unit = unit->name,
        .median = series_quantile(&result->library, 0.5) / unit->scale,
        .p99 = series_quantile(&result->library, 0.99) / unit->scale,
        .reference_median = series_quantile(&result->reference, 0.5) / unit->scale,
        .reference_p99 = series_quantile(&result->reference, 0.99) / unit->scale,
    };
    double quantile = case_quantile(result->definition);
    double target = result->definition->target;
    figures.ratio =
        series_quantile(&result->library, quantile) / series_quantile(&result->reference, quantile);
    figures.met = result->highest_ratio <= target;
    figures.verdict = figures.met ? "met" : result->lowest_ratio > target ? "missed" : "undecided";
    return figures;
}

void report_heading(void)
{
    printf("%-24s %19s %19s\n", "", "library", "reference");
    printf("%-24s %9s %9s %9s %9s %-4s %6s %11s %6s\n", "case", "median", "p99", "median", "p99",
           "unit", "ratio", "by round", "target");
}

void report_row(const struct result *result)
{
    const struct bench_case *definition = result->definition;
    struct figures figures = figures_of(result);
    printf("%-24s %9.2f %9.2f %9.2f %9.2f %-4s %6.3f %6.2f-%-4.2f %6.2f %-9s  %s\n",
           definition->name, figures.median, figures.p99, figures.reference_median,
           figures.reference_p99, figures.unit, figures.ratio, result->lowest_ratio,
           result->highest_ratio, definition->target, figures.verdict, definition->description);
}

/* Names and descriptions are literals that need no escaping. */
void report_json(const struct result *result)
{
    const struct bench_case *definition = result->definition;
    struct figures figures = figures_of(result);
    printf("{\"name\":\"%s\",\"ratio\":%.4f,\"target\":%g,\"met\":%s,\"verdict\":\"%s\",\"unit\":"
           "\"%s\","
           "\"median\":%.3f,\"p99\":%.3f,\"samples\":%zu,"
           "\"reference_median\":%.3f,\"reference_p99\":%.3f,\"reference_samples\":%zu,"
           "\"lowest_ratio\":%.4f,\"highest_ratio\":%.4f,\"description\":\"%s\"}\n",
           definition->name, figures.ratio, definition->target, figures.met ? "true" : "false",
           figures.verdict, figures.unit, figures.median, figures.p99, result->library.count,
           figures.reference_median, figures.reference_p99, result->reference.count,
           result->lowest_ratio, result->highest_ratio, definition->description);
}

static void write_series(const struct series *series, const char *folder, const char *name,
                         const char *side)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s.%s", folder, name, side);
    FILE *file = fopen(path, "we");
    if (file == NULL) {
        bench_fail("cannot write %s", path);
    }
    for (size_t i = 0; i < series->count; i++) {
        fprintf(file, "%" PRId64 "\n", series->values[i]);
    }
    bench_check(fclose(file), path);
}

void report_samples(const struct result *result, const char *folder)
{
    write_series(&result->library, folder, result->definition->name, "library");
    write_series(&result->reference, folder, result->definition->name, "reference");
}

void report_spans(const struct bench_case *definition, bool is_library, const struct series *round,
                  const fm_time *ends, const char *path)
{
    FILE *file = fopen(path, "ae");
    if (file == NULL) {
        bench_fail("cannot write %s", path);
    }
    for (size_t i = 1; i < round->count; i++) {
        fm_time start = definition->is_cpu_time ? ends[i - 1] : ends[i] - round->values[i];
        fprintf(file, "%s %d %" PRId64 " %" PRId64 "\n", is_library ? "library" : "reference",
                (int)getpid(), start, ends[i]);
    }
    bench_check(fclose(file), path);
}
