/* The options that help the loop thread to wake on time. */
#ifndef FM_TOOLS_SUPPORT_REALTIME_H
#define FM_TOOLS_SUPPORT_REALTIME_H

#include <sched.h>

#include "support/cli.h"

struct realtime {
    int64_t priority; /* 0 leaves it alone */
    int64_t cpu;      /* -1 leaves it alone */
    bool lock_memory;
};

/* clang-format off */
#define REALTIME_NONE {.cpu = -1}

#define REALTIME_OPTIONS(realtime)                                                                 \
    {"priority", "N", "run the cycle at SCHED_FIFO priority N, 1 to 99",                           \
     .integer = &(realtime)->priority, .minimum = 1, .maximum = 99},                               \
    {"cpu", "N", "keep the cycle on CPU N",                                                        \
     .integer = &(realtime)->cpu, .minimum = 0, .maximum = CPU_SETSIZE - 1},                       \
    {"lock-memory", NULL, "keep the process from being paged out",                                 \
     .flag = &(realtime)->lock_memory}
/* clang-format on */

/*
 * Applies them to the calling thread, and returns an exit status. Threads inherit the priority and
 * the CPU, so start the slow ones first.
 */
int realtime_apply(const struct realtime *realtime);

#endif
