/*
 * The 2048 little-endian words, which another thread or process may be writing at any moment.
 *
 * Every read acquires and every write releases. So whoever sees a flag or a semaphore also sees
 * what was written before it. The caller has checked the bounds.
 */
#ifndef FM_DN311_MEMORY_H
#define FM_DN311_MEMORY_H

#include <endian.h>
#include <stdatomic.h>

#include <fieldmaster/dn311.h>

struct memory {
    _Atomic uint16_t words[FM_DN311_WORDS];
};

_Static_assert(ATOMIC_SHORT_LOCK_FREE == 2 && sizeof(struct memory) == 4096,
               "other processes must see plain words");

static inline uint16_t memory_get(const struct memory *memory, size_t address)
{
    return le16toh(atomic_load_explicit(&memory->words[address], memory_order_acquire));
}

static inline void memory_put(struct memory *memory, size_t address, uint16_t word)
{
    atomic_store_explicit(&memory->words[address], htole16(word), memory_order_release);
}

/* Writes only a change, so that the page of a file at rest stays clean. */
static inline void memory_update(struct memory *memory, size_t address, uint16_t word)
{
    if (memory_get(memory, address) != word) {
        memory_put(memory, address, word);
    }
}

void memory_read(const struct memory *memory, size_t address, uint16_t *words, size_t count);
void memory_write(struct memory *memory, size_t address, const uint16_t *words, size_t count);
void memory_clear(struct memory *memory, size_t address, size_t count);

/* A slave's data, low byte first. Writing an odd number of bytes clears the one that is left. */
void memory_read_bytes(const struct memory *memory, size_t address, uint8_t *bytes, size_t size);
void memory_write_bytes(struct memory *memory, size_t address, const uint8_t *bytes, size_t size);

#endif
