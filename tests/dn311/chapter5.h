/* The sample programs of the manual's chapter 5, rung by rung, for any host. */
#ifndef FM_TESTS_DN311_CHAPTER5_H
#define FM_TESTS_DN311_CHAPTER5_H

#include "host.h"

struct sample_run {
    bool synchronous;
    /* In virtual time the ladder's timers are held to. In real time it waits for what it expects.
     */
    bool exact;
    /* The input word that returns output word 0: 2 as the manual wires it, 0 in a plain simulator.
     */
    size_t echo;
    unsigned rounds;
};

void run_chapter5(const struct sample_run *run);

#endif
