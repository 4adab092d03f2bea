/*
 * The benchmark harness. A case measures the library and a reference in alternating rounds, so that
 * both meet the same machine, and reports the ratio of their medians. A case whose rounds lie on
 * both sides of its target is undecided.
 *
 * Each case runs in a process of its own, as root of a network namespace in which only lo is up. It
 * is pinned to one CPU and its peers to another. Any failure ends the case with a message.
 *
 *     static void library(struct bench *bench)
 *     {
 *         fm_master *master = bench_load(plant_for(bench->size));
 *         bench_start_online(master);
 *         bench_record_cycles(bench, fm_master_network(master, 0), BENCH_CYCLE_TIME);
 *         fm_master_destroy(master);
 *     }
 *
 *     static void bare(struct bench *bench)
 *     {
 *         while (bench_running(bench)) {
 *             fm_time start = bench_now();
 *             exchange_the_same_frames(bench->size);
 *             bench_record(bench, bench_now() - start);
 *         }
 *     }
 *
 *     static const struct bench_case cases[] = {
 *         {"net-8", "exchange time, veth", 1.15, .size = 8, .library = library, .bare = bare},
 *     };
 *
 *     int main(int argc, char **argv)
 *     {
 *         return bench_main(argc, argv, cases, COUNT_OF(cases));
 *     }
 */
#ifndef FM_BENCH_HARNESS_H
#define FM_BENCH_HARNESS_H

#include <stdnoreturn.h>

#include "util/base.h"

struct bench;

typedef void (*bench_fn)(struct bench *bench);

enum bench_unit {
    BENCH_NANOSECONDS,
    BENCH_BYTES,
    BENCH_PARTS_PER_MILLION,
};

struct bench_case {
    const char *name;
    const char *description;
    double target;    /* the ratio should not exceed it */
    unsigned size;    /* the number of devices, or whatever else the case varies */
    bench_fn prepare; /* optional, run once: interfaces, and peers that serve every round */
    bench_fn library; /* one round: sets up, records samples, and cleans up */

    /* The reference is exactly one of these. */
    bench_fn bare; /* a round of a program that moves the same frames and does nothing else */
    int64_t limit; /* a fixed figure */

    /* Optional. A case should take a minute at most, unless it measures a tail. */
    unsigned rounds;    /* of each side; 10 by default */
    fm_time round_time; /* for which bench_running() holds; 200 ms by default */
    unsigned pooled;    /* so many rounds in a row are judged as one */
    enum bench_unit unit;
    double quantile;  /* that is compared; the median by default */
    bool is_cpu_time; /* a sample is that used since the one before, not a span that ends with it */
};

/* For a case whose target is nearer than the host's drift from one second to the next. */
#define BENCH_FINE_ROUNDS .rounds = 100, .pooled = 20, .round_time = FM_MS(50)

/* What a case's functions are given. */
struct bench {
    const struct bench_case *definition;
    unsigned size; /* the definition's */
    void *state;   /* the case's own; kept from prepare() to the last round */
};

/* Runs the cases that the command line names, or all, and returns the exit status. */
int bench_main(int argc, char **argv, const struct bench_case *cases, size_t count);

/* Samples. */

/* Whether the round wants more. Its time starts at the first call; it always wants a few. */
bool bench_running(struct bench *bench);

/* Takes one sample, without allocating. The first tenth of each round's is dropped as warm-up. */
void bench_record(struct bench *bench, int64_t value);

fm_time bench_now(void);

/* User and system time of this thread. Reading it is a system call, so do so once a cycle. */
fm_time bench_cpu_time(void);

/* Failures. */

noreturn void bench_fail(const char *format, ...) PRINTF_LIKE(1);

/* Returns the result of a system call, or fails with errno if it is negative. */
long bench_check(long result, const char *what);

/* Fails with the master's message unless the status is FM_OK. */
void bench_check_status(const fm_master *master, fm_status status);

/* Interfaces and peers. */

/* Runs a shell command, which must succeed. `ip netns add` works. */
void bench_shell(const char *format, ...) PRINTF_LIKE(1);

/* Creates a veth pair without IPv6 chatter, and returns when both ends are up. */
void bench_add_veth(const char *name, const char *peer_name);

/*
 * Forks a peer, and returns once it has called bench_peer_ready(). It inherits descriptors and
 * bench->state. It is killed at the end of the round or, if prepare() started it, of the case. The
 * case fails if it has crashed or failed before then.
 */
void bench_start_peer(struct bench *bench, bench_fn peer);
void bench_peer_ready(void);

/* Starts a peer that plays the plant's devices with the library's simulators. */
void bench_start_simulators(struct bench *bench, const char *plant);

/* The library's side. */

/* A master with the plant text loaded, in real time or in virtual time. */
fm_master *bench_load(const char *plant);
fm_master *bench_load_virtual(const char *plant);

/* Starts the master, and runs it until every device is online. Leaves it in run mode. */
void bench_start_online(fm_master *master);

enum bench_measure {
    BENCH_CYCLE_TIME,     /* FM_STAT_CYCLE_LAST */
    BENCH_CYCLE_CPU,      /* bench_cpu_time() from the end of one cycle to the end of the next */
    BENCH_CYCLE_LATENESS, /* of its start; this resets the network's statistics each cycle */
};

/*
 * Runs the master for the round and records each of the network's cycles. It takes over the cycle
 * callback, and fails if the cycles stop.
 */
void bench_record_cycles(struct bench *bench, fm_network *network, enum bench_measure measure);

#endif
