/* Small things that every layer uses. */
#ifndef FM_UTIL_BASE_H
#define FM_UTIL_BASE_H

#include <fieldmaster/fieldmaster.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define VPRINTF_LIKE(format_index) __attribute__((format(printf, format_index, 0)))

static inline fm_time time_min(fm_time a, fm_time b)
{
    return a < b ? a : b;
}

static inline fm_time time_max(fm_time a, fm_time b)
{
    return a > b ? a : b;
}

/* start + duration, or FM_NEVER if that does not fit. */
static inline fm_time time_after(fm_time start, fm_time duration)
{
    fm_time sum = 0;
    return __builtin_add_overflow(start, duration, &sum) ? FM_NEVER : sum;
}

static inline size_t size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

#endif
