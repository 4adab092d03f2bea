/* The command line, and the alternating rounds of a case. */
#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "internal.h"

#define DEFAULT_ROUND_TIME FM_MS(200)
#define QUICK_ROUND_TIME FM_MS(20)

enum {
    DEFAULT_ROUNDS = 10,
    ROUND_SAMPLES_MIN = 5,
    ROUND_SAMPLES_MAX = 100000,
    WARM_UP_SHARE = 10,
    CASE_SECONDS_MAX = 600,
    EXIT_USAGE = 2,
};

struct options {
    bool heading;
    bool json;
    bool list;
    bool quick;
    const char *samples_folder;
    const char *spans_file;
};

struct run {
    struct bench bench;
    fm_time round_time;
    fm_time round_end;  /* FM_NEVER until the round first asks */
    bool library_first; /* in the latest pair of rounds */
    struct series round;
    struct series ends; /* when each of the round's samples was taken; only for a profile */
    const char *spans_file;
};

bool bench_running(struct bench *bench)
{
    struct run *run = CONTAINER_OF(bench, struct run, bench);
    fm_time now = bench_now();
    if (run->round_end == FM_NEVER) {
        run->round_end = now + run->round_time;
    }
    return run->round.count < ROUND_SAMPLES_MIN ||
           (now < run->round_end && run->round.count < ROUND_SAMPLES_MAX);
}

void bench_record(struct bench *bench, int64_t value)
{
    struct run *run = CONTAINER_OF(bench, struct run, bench);
    if (run->round.count == ROUND_SAMPLES_MAX) {
        return;
    }
    if (run->spans_file != NULL) {
        run->ends.values[run->round.count] = bench_now();
    }
    run->round.values[run->round.count++] = value;
}

/* Mapped, so that room which stays unused is not resident. */
static struct series series_create(unsigned rounds)
{
    void *values = mmap(NULL, (size_t)rounds * ROUND_SAMPLES_MAX * sizeof(int64_t),
                        PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    bench_check(values == MAP_FAILED ? -1 : 0, "mmap");
    return (struct series){.values = values};
}

/* Adds one round's samples to the series. */
static void run_round(struct run *run, bench_fn measure, struct series *series)
{
    size_t lasting_peers = peer_count();
    run->round_end = FM_NEVER;
    run->round = (struct series){series->values + series->count, 0};
    measure(&run->bench);
    peers_stop(lasting_peers);

    struct series *round = &run->round;
    if (round->count == 0) {
        bench_fail("a round recorded no sample");
    }
    if (run->spans_file != NULL) {
        const struct bench_case *definition = run->bench.definition;
        report_spans(definition, measure == definition->library, round, run->ends.values,
                     run->spans_file);
    }
    size_t warm_up = round->count / WARM_UP_SHARE;
    round->count -= warm_up;
    memmove(round->values, round->values + warm_up, round->count * sizeof *round->values);
    series->count += round->count;
}

static void record_limit(struct bench *bench)
{
    bench_record(bench, bench->definition->limit);
}

static double quantile_from(const struct series *series, size_t first, double quantile)
{
    return series_quantile(&(struct series){series->values + first, series->count - first},
                           quantile);
}

/* Runs so many rounds of each side, and returns the ratio within them. */
static double run_pool(struct run *run, unsigned rounds, struct result *result)
{
    const struct bench_case *definition = result->definition;
    bench_fn reference = definition->bare != NULL ? definition->bare : record_limit;
    size_t first_of_library = result->library.count;
    size_t first_of_reference = result->reference.count;
    for (unsigned i = 0; i < rounds; i++) {
        /* The sides take turns to go first, so that a steady drift favours neither. */
        run->library_first = !run->library_first;
        if (run->library_first) {
            run_round(run, definition->library, &result->library);
        }
        run_round(run, reference, &result->reference);
        if (!run->library_first) {
            run_round(run, definition->library, &result->library);
        }
    }
    double divisor =
        quantile_from(&result->reference, first_of_reference, case_quantile(definition));
    if (divisor <= 0) {
        bench_fail("the reference measured nothing");
    }
    return quantile_from(&result->library, first_of_library, case_quantile(definition)) / divisor;
}

static void run_rounds(struct run *run, unsigned rounds, struct result *result)
{
    unsigned pooled = result->definition->pooled;
    pooled = pooled != 0 && pooled <= rounds ? pooled : 1;
    for (unsigned i = 0; i < rounds / pooled; i++) {
        double ratio = run_pool(run, pooled, result);
        result->lowest_ratio = fmin(result->lowest_ratio, ratio);
        result->highest_ratio = fmax(result->highest_ratio, ratio);
    }
}

static void measure_case(const struct bench_case *definition, const struct options *options)
{
    if ((definition->bare != NULL) == (definition->limit != 0)) {
        bench_fail("a case needs either bare or limit");
    }
    unsigned rounds = definition->rounds != 0 ? definition->rounds : DEFAULT_ROUNDS;
    struct run run = {
        .bench = {.definition = definition, .size = definition->size},
        .round_time = definition->round_time != 0 ? definition->round_time : DEFAULT_ROUND_TIME,
        .ends = series_create(1),
        .spans_file = options->spans_file,
    };
    if (options->quick) {
        rounds = 1;
        run.round_time = QUICK_ROUND_TIME;
    }
    struct result result = {
        .definition = definition,
        .library = series_create(rounds),
        .reference = series_create(rounds),
        .lowest_ratio = INFINITY,
    };

    process_isolate();
    if (definition->prepare != NULL) {
        definition->prepare(&run.bench);
    }
    run_rounds(&run, rounds, &result);
    peers_stop(0);

    if (options->samples_folder != NULL) {
        report_samples(&result, options->samples_folder);
    }
    if (options->json) {
        report_json(&result);
    } else {
        report_row(&result);
    }
}

static bool run_case(const struct bench_case *definition, const struct options *options)
{
    fflush(NULL);
    pid_t child = (pid_t)bench_check(fork(), "fork");
    if (child == 0) {
        alarm(CASE_SECONDS_MAX);
        measure_case(definition, options);
        fflush(NULL);
        _exit(EXIT_SUCCESS);
    }
    int status = 0;
    bench_check(waitpid(child, &status, 0), "waitpid");
    if (status != 0) {
        fprintf(stderr, "bench: %s could not be measured: %s\n", definition->name,
                WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "see above");
    }
    return status == 0;
}

static bool parse_options(int argc, char **argv, struct options *options)
{
    static const struct option known[] = {
        {"heading", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, 'j'},
        {"list", no_argument, NULL, 'l'},
        {"quick", no_argument, NULL, 'q'},
        {"samples", required_argument, NULL, 's'},
        {"spans", required_argument, NULL, 'p'},
        {NULL, 0, NULL, 0},
    };
    for (int option = 0; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        if (option == '?') {
            return false;
        }
        options->heading |= option == 'h';
        options->json |= option == 'j';
        options->list |= option == 'l';
        options->quick |= option == 'q';
        if (option == 's') {
            options->samples_folder = optarg;
        } else if (option == 'p') {
            options->spans_file = optarg;
        }
    }
    return true;
}

static const struct bench_case *find_case(const struct bench_case *cases, size_t count,
                                          const char *name)
{
    for (size_t i = 0; i < count; i++) {
        if (strcmp(cases[i].name, name) == 0) {
            return &cases[i];
        }
    }
    fprintf(stderr, "bench: there is no case named %s; try --list\n", name);
    exit(EXIT_USAGE);
}

int bench_main(int argc, char **argv, const struct bench_case *cases, size_t count)
{
    struct options options = {0};
    if (!parse_options(argc, argv, &options)) {
        fprintf(stderr,
                "usage: %s [--json | --heading] [--quick] [--samples DIR] [--spans FILE] "
                "[--list] [CASE]...\n",
                argv[0]);
        return EXIT_USAGE;
    }
    if (options.heading) {
        report_heading();
    }
    char **names = argv + optind;
    size_t named = (size_t)(argc - optind);
    bool measured = true;
    for (size_t i = 0; i < (named != 0 ? named : count); i++) {
        const struct bench_case *next = named != 0 ? find_case(cases, count, names[i]) : &cases[i];
        if (options.list) {
            puts(next->name);
        } else if (!run_case(next, &options)) {
            measured = false;
        }
    }
    return measured ? EXIT_SUCCESS : EXIT_FAILURE;
}
