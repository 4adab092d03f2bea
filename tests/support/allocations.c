#include <malloc.h>
#include <stdatomic.h>

#include "support/test.h"

/* Part of every sanitizer's runtime, and absent without one. */
extern int __sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void *,
                                                                       size_t),
                                                     void (*on_free)(const volatile void *))
    __attribute__((weak));

extern size_t __sanitizer_get_current_allocated_bytes(void) __attribute__((weak));

static _Atomic uint64_t allocations;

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
        if (__sanitizer_install_malloc_and_free_hooks == NULL) {
            fail_msg("%s", "counting allocations needs a build with FM_SANITIZE=address");
            return 0;
        }
        assert_true(__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free) != 0);
        counting = true;
    }
    return allocations;
}

size_t heap_in_use(void)
{
    if (__sanitizer_get_current_allocated_bytes != NULL) {
        return __sanitizer_get_current_allocated_bytes();
    }
    struct mallinfo2 info = mallinfo2();
    return info.uordblks + info.hblkhd;
}
