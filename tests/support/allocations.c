#include <malloc.h>
#include <stdatomic.h>

#include "support/test.h"

static _Atomic uint64_t allocations;

#ifdef FM_SANITIZED_HEAP

int __sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void *, size_t),
                                              void (*on_free)(const volatile void *));
size_t __sanitizer_get_current_allocated_bytes(void);

static void on_malloc(const volatile void *block, size_t size)
{
    (void)block;
    (void)size;
    allocations++;
}

static void on_free(const volatile void *block)
{
    (void)block;
}

uint64_t allocation_count(void)
{
    static bool counting;
    if (!counting) {
        assert_true(__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free) != 0);
        counting = true;
    }
    return allocations;
}

size_t heap_in_use(void)
{
    return __sanitizer_get_current_allocated_bytes();
}

#else

/* These stand in front of glibc's for the whole process. */
#define COUNTED(name, parameters, arguments)                                                       \
    void *__libc_##name parameters;                                                                \
    __attribute__((visibility("default"))) void *name parameters                                   \
    {                                                                                              \
        allocations++;                                                                             \
        return __libc_##name arguments;                                                            \
    }

COUNTED(malloc, (size_t size), (size))
COUNTED(calloc, (size_t count, size_t size), (count, size))
COUNTED(realloc, (void *block, size_t size), (block, size))

uint64_t allocation_count(void)
{
    return allocations;
}

size_t heap_in_use(void)
{
    struct mallinfo2 info = mallinfo2();
    return info.uordblks + info.hblkhd;
}

#endif
