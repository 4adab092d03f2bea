/*
 * The positions of a bounded first-in, first-out queue. Its owner keeps the items in an array of
 * `capacity` and indexes that with what these calls return. One thread.
 */
#ifndef FM_UTIL_RING_H
#define FM_UTIL_RING_H

#include "util/base.h"

struct ring {
    size_t capacity;
    size_t first;
    size_t count;
};

static inline bool ring_is_full(const struct ring *ring)
{
    return ring->count == ring->capacity;
}

/* Where the item is that has so many before it. */
static inline size_t ring_at(const struct ring *ring, size_t index)
{
    return (ring->first + index) % ring->capacity;
}

/* Adds an item to a ring that is not full, and returns where to put it. */
static inline size_t ring_push(struct ring *ring)
{
    return ring_at(ring, ring->count++);
}

/* Removes the oldest item of a ring that is not empty, and returns where it was. */
static inline size_t ring_pop(struct ring *ring)
{
    size_t oldest = ring->first;
    /* Starting over keeps all but the front of the array out of resident memory. */
    ring->first = --ring->count == 0 ? 0 : ring_at(ring, 1);
    return oldest;
}

static inline void ring_clear(struct ring *ring)
{
    ring->first = 0;
    ring->count = 0;
}

#endif
