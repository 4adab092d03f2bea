/* A bounded queue of bytes that one thread fills and another empties, without a lock. */
#ifndef FM_UTIL_BYTE_RING_H
#define FM_UTIL_BYTE_RING_H

#include <stdatomic.h>
#include <string.h>

#include "util/base.h"

/* Its owner provides the memory. The two counts only ever grow. */
struct byte_ring {
    uint8_t *bytes;
    size_t capacity;
    _Atomic uint64_t added;
    _Atomic uint64_t removed;
};

static inline size_t byte_ring_used(const struct byte_ring *ring)
{
    return (size_t)(atomic_load_explicit(&ring->added, memory_order_acquire) -
                    atomic_load_explicit(&ring->removed, memory_order_acquire));
}

/* Adds a head, which may be empty, and a body; or neither, and returns false. */
static inline bool byte_ring_add(struct byte_ring *ring, const void *head, size_t head_size,
                                 const void *body, size_t body_size)
{
    const void *const parts[] = {head, body};
    const size_t sizes[] = {head_size, body_size};
    if (head_size + body_size > ring->capacity - byte_ring_used(ring)) {
        return false;
    }
    uint64_t added = atomic_load_explicit(&ring->added, memory_order_relaxed);
    for (size_t i = 0; i < COUNT_OF(parts); added += sizes[i++]) {
        size_t offset = (size_t)(added % ring->capacity);
        size_t before_wrap = size_min(sizes[i], ring->capacity - offset);
        if (sizes[i] > 0) {
            memcpy(ring->bytes + offset, parts[i], before_wrap);
            memcpy(ring->bytes, (const uint8_t *)parts[i] + before_wrap, sizes[i] - before_wrap);
        }
    }
    atomic_store_explicit(&ring->added, added, memory_order_release);
    return true;
}

/* Copies the oldest bytes, which must be there. They stay until byte_ring_remove(). */
static inline void byte_ring_peek(const struct byte_ring *ring, void *data, size_t size)
{
    uint64_t removed = atomic_load_explicit(&ring->removed, memory_order_relaxed);
    size_t offset = (size_t)(removed % ring->capacity);
    size_t before_wrap = size_min(size, ring->capacity - offset);
    memcpy(data, ring->bytes + offset, before_wrap);
    memcpy((uint8_t *)data + before_wrap, ring->bytes, size - before_wrap);
}

static inline void byte_ring_remove(struct byte_ring *ring, size_t size)
{
    atomic_fetch_add_explicit(&ring->removed, size, memory_order_release);
}

#endif
