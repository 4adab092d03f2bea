/*
 * Public structs that begin with `size_t size`. The caller may have been built against an earlier
 * or a later release, so its struct may be shorter or longer than ours. Both copies return false,
 * and do nothing, if its `size` has plainly not been set.
 */
#ifndef FM_UTIL_SIZED_H
#define FM_UTIL_SIZED_H

#include "util/base.h"

bool sized_is_set(const void *theirs);

/* Fills their struct as far as it goes, with zeros past the end of ours. Their `size` stays. */
bool sized_copy_out(void *theirs, const void *ours, size_t our_size);

/* Fills our struct, with zeros past the end of theirs. */
bool sized_copy_in(void *ours, size_t our_size, const void *theirs);

#endif
