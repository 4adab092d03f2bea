#include "support/output_queue.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/thread.h"
#include "util/base.h"

struct output_queue {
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

size_t output_queue_pending(const struct output_queue *queue)
{
    return (size_t)(queue->queued - queue->written);
}

/* Small pieces let the producer tell a slow reader from a stalled one. */
static void write_piece(struct output_queue *queue)
{
    size_t start = (size_t)(queue->written % queue->capacity);
    size_t length =
        size_min(size_min(output_queue_pending(queue), queue->capacity - start), PIPE_BUF);
    ssize_t count = write(queue->fd, queue->ring + start, length);
    if (count >= 0) {
        queue->written += (uint64_t)count;
    } else if (errno == EAGAIN) {
        poll(&(struct pollfd){.fd = queue->fd, .events = POLLOUT}, 1, -1);
    } else if (errno != EINTR) {
        queue->error = errno;
    }
}

static void *write_until_closed(void *argument)
{
    struct output_queue *queue = argument;
    while (!queue->closing && queue->error == 0) {
        if (output_queue_pending(queue) == 0) {
            sem_wait(&queue->filled);
        } else {
            write_piece(queue);
        }
    }
    return NULL;
}

struct output_queue *output_queue_open(int fd, size_t capacity)
{
    struct output_queue *queue = calloc(1, sizeof *queue + capacity);
    if (queue == NULL) {
        return NULL;
    }
    queue->fd = fd;
    queue->capacity = capacity;
    sem_init(&queue->filled, 0, 0);
    int error = thread_start(&queue->writer, write_until_closed, queue);
    if (error != 0) {
        sem_destroy(&queue->filled);
        free(queue);
        errno = error;
        return NULL;
    }
    return queue;
}

bool output_queue_put(struct output_queue *queue, const char *text, size_t length)
{
    if (length > queue->capacity - output_queue_pending(queue)) {
        return false;
    }
    size_t start = (size_t)(queue->queued % queue->capacity);
    size_t before_wrap = size_min(length, queue->capacity - start);
    memcpy(queue->ring + start, text, before_wrap);
    memcpy(queue->ring, text + before_wrap, length - before_wrap);
    queue->queued += length;
    sem_post(&queue->filled);
    return true;
}

int output_queue_error(const struct output_queue *queue)
{
    return queue->error;
}

void output_queue_close(struct output_queue *queue)
{
    if (queue == NULL) {
        return;
    }
    queue->closing = true;
    sem_post(&queue->filled);
    if (queue->error == 0 && output_queue_pending(queue) > 0) {
        /* The writer is held in write() and may never return. It ends with the process. */
        pthread_detach(queue->writer);
        return;
    }
    pthread_join(queue->writer, NULL);
    sem_destroy(&queue->filled);
    free(queue);
}
