/*
 * Zeroed memory for a simulator that is mostly buffers for the worst case. calloc() would clear
 * them, and so make them resident; these pages cost nothing until they are written or locked. What
 * is always in use should therefore come first.
 */
#ifndef FM_SIM_SPARSE_H
#define FM_SIM_SPARSE_H

#include <stddef.h>

/* NULL means no memory. */
void *sparse_allocate(size_t size);

/* The size is the one allocated. NULL is allowed. */
void sparse_free(void *memory, size_t size);

#endif
