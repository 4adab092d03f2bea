#include "support/spool.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/thread.h"

struct spool {
    int fd;
    pthread_t writer;
    sem_t filled;
    atomic_int error;
    atomic_bool closing;
    _Atomic uint64_t queued; /* totals; their difference is the fill */
    _Atomic uint64_t written;
    size_t capacity;
    char ring[];
};

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

size_t spool_pending(const struct spool *spool)
{
    return (size_t)(spool->queued - spool->written);
}

/* Small pieces let the producer tell a slow reader from a stalled one. */
static void write_piece(struct spool *spool)
{
    size_t start = (size_t)(spool->written % spool->capacity);
    size_t length = smaller(smaller(spool_pending(spool), spool->capacity - start), PIPE_BUF);
    ssize_t count = write(spool->fd, spool->ring + start, length);
    if (count >= 0) {
        spool->written += (uint64_t)count;
    } else if (errno == EAGAIN) {
        poll(&(struct pollfd){.fd = spool->fd, .events = POLLOUT}, 1, -1);
    } else if (errno != EINTR) {
        spool->error = errno;
    }
}

static void *write_until_closed(void *argument)
{
    struct spool *spool = argument;
    while (!spool->closing && spool->error == 0) {
        if (spool_pending(spool) == 0) {
            sem_wait(&spool->filled);
        } else {
            write_piece(spool);
        }
    }
    return NULL;
}

struct spool *spool_open(int fd, size_t capacity)
{
    struct spool *spool = calloc(1, sizeof *spool + capacity);
    if (spool == NULL) {
        return NULL;
    }
    spool->fd = fd;
    spool->capacity = capacity;
    sem_init(&spool->filled, 0, 0);
    int error = thread_start(&spool->writer, write_until_closed, spool);
    if (error != 0) {
        sem_destroy(&spool->filled);
        free(spool);
        errno = error;
        return NULL;
    }
    return spool;
}

bool spool_put(struct spool *spool, const char *text, size_t length)
{
    if (length > spool->capacity - spool_pending(spool)) {
        return false;
    }
    size_t start = (size_t)(spool->queued % spool->capacity);
    size_t before_wrap = smaller(length, spool->capacity - start);
    memcpy(spool->ring + start, text, before_wrap);
    memcpy(spool->ring, text + before_wrap, length - before_wrap);
    spool->queued += length;
    sem_post(&spool->filled);
    return true;
}

int spool_error(const struct spool *spool)
{
    return spool->error;
}

void spool_close(struct spool *spool)
{
    if (spool == NULL) {
        return;
    }
    spool->closing = true;
    sem_post(&spool->filled);
    if (spool->error == 0 && spool_pending(spool) > 0) {
        /* The writer is held in write() and may never return. It ends with the process. */
        pthread_detach(spool->writer);
        return;
    }
    pthread_join(spool->writer, NULL);
    sem_destroy(&spool->filled);
    free(spool);
}
