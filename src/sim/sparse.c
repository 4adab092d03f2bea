#include "sim/sparse.h"

#include <stdlib.h>
#include <sys/mman.h>

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define ADDRESS_SANITIZER
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define ADDRESS_SANITIZER
#endif

#ifdef ADDRESS_SANITIZER

/* The sanitizer sees overruns, leaks and use after free only on the heap. */

void *sparse_allocate(size_t size)
{
    return calloc(1, size);
}

void sparse_free(void *memory, size_t size)
{
    (void)size;
    free(memory);
}

#else

void *sparse_allocate(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) {
        return NULL;
    }
    (void)madvise(memory, size, MADV_NOHUGEPAGE); /* neighbours would share a huge page */
    return memory;
}

void sparse_free(void *memory, size_t size)
{
    if (memory != NULL) {
        (void)munmap(memory, size);
    }
}

#endif
