#include "system.h"

enum {
    RESIDENT_LIMIT = 8 * 1024 * 1024,
    SIMULATED_LIMIT = 10 * 1024 * 1024,
    ONE_PERCENT = 10000,
};

static const struct bench_case cases[] = {
    {"wakeup", "lateness of a 250 us cycle, over a bare timerfd loop", 1.1, .size = 250,
     .prepare = wakeup_prepare, .library = wakeup_library, .bare = wakeup_bare, BENCH_FINE_ROUNDS},
    {"wakeup-1ms", "lateness of a 1 ms cycle, over a bare timerfd loop", 1.1, .size = 1000,
     .prepare = wakeup_prepare, .library = wakeup_library, .bare = wakeup_bare, BENCH_FINE_ROUNDS},
    {"spin-wakeup", "lateness of a 250 us cycle with busy-polling, over a bare timerfd loop", 0.25,
     .size = 250, .prepare = wakeup_prepare, .library = spin_wakeup_library, .bare = wakeup_bare},
    {"mixed", "p99 lateness at 1 ms beside DeviceNet and FL-net, over those in another thread", 1.5,
     .size = 1000, .prepare = mixed_prepare, .library = mixed_together, .bare = mixed_apart,
     .quantile = 0.99, .rounds = 4, .round_time = FM_MS(800)},
    {"memory", "peak resident memory of `run` with three full networks", 1,
     .library = memory_on_sockets, .limit = RESIDENT_LIMIT, .rounds = 1, .unit = BENCH_BYTES},
    {"memory-sim", "the same, with the simulators in the process", 1,
     .library = memory_with_simulators, .limit = SIMULATED_LIMIT, .rounds = 1, .unit = BENCH_BYTES},
    {"idle", "share of a CPU with three full networks and no device present", 1,
     .library = idle_without_devices, .limit = ONE_PERCENT, .rounds = 1,
     .unit = BENCH_PARTS_PER_MILLION},
};

int main(int argc, char **argv)
{
    return bench_main(argc, argv, cases, COUNT_OF(cases));
}
