#include "port/fork.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    WORD_BITS = 32
};

/* The only state that masters share. It takes no lock, which a child could inherit held. */
static _Atomic uint32_t kept[FORK_DESCRIPTORS / WORD_BITS];
static _Atomic unsigned generation;

void fork_replace(int fd, int replacement)
{
    if (replacement >= 0 && replacement != fd) {
        (void)dup3(replacement, fd, O_CLOEXEC);
        (void)close(replacement);
    }
}

static void replace_with_inert(int fd)
{
    /* Closing it first frees a number even in a process that is at its limit. */
    (void)close(fd);
    fork_replace(fd, eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC));
}

static void in_child(void)
{
    generation++;
    for (int word = 0; word < (int)COUNT_OF(kept); word++) {
        uint32_t bits = kept[word] != 0 ? atomic_exchange(&kept[word], 0) : 0;
        for (; bits != 0; bits &= bits - 1) {
            replace_with_inert(word * WORD_BITS + __builtin_ctz(bits));
        }
    }
}

__attribute__((constructor)) static void watch_for_forks(void)
{
    (void)pthread_atfork(NULL, NULL, in_child);
}

unsigned fork_generation(void)
{
    return atomic_load_explicit(&generation, memory_order_relaxed);
}

void fork_keep_from_children(int fd)
{
    if (fd >= 0 && fd < FORK_DESCRIPTORS) {
        atomic_fetch_or(&kept[fd / WORD_BITS], 1U << fd % WORD_BITS);
    }
}

void fork_close(int fd)
{
    if (fd < 0) {
        return;
    }
    if (fd < FORK_DESCRIPTORS) {
        atomic_fetch_and(&kept[fd / WORD_BITS], ~(1U << fd % WORD_BITS));
    }
    (void)close(fd);
}
