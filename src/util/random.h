/* A small seeded generator (SplitMix64), so that simulated faults can be repeated. */
#ifndef FM_UTIL_RANDOM_H
#define FM_UTIL_RANDOM_H

#include <stdbool.h>
#include <stdint.h>

static inline uint64_t random_next(uint64_t *state)
{
    uint64_t mixed = *state += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
    return mixed ^ mixed >> 31;
}

/* From 0 to limit - 1; limit is not 0. */
static inline uint64_t random_below(uint64_t *state, uint64_t limit)
{
    return random_next(state) % limit;
}

static inline bool random_chance(uint64_t *state, double probability)
{
    return probability > 0 && (double)(random_next(state) >> 11) * 0x1p-53 < probability;
}

#endif
