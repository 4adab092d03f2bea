/* The 64-bit FNV-1a hash. Start with HASH_START, and add each byte. */
#ifndef FM_UTIL_HASH_H
#define FM_UTIL_HASH_H

#include <stdint.h>

#define HASH_START UINT64_C(0xCBF29CE484222325)

static inline uint64_t hash_add(uint64_t hash, uint8_t byte)
{
    return (hash ^ byte) * UINT64_C(0x100000001B3);
}

#endif
