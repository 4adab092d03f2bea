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
#include "util/byte_ring.h"

struct output_queue {
    int fd;
    pthread_t writer;
    sem_t filled;
    atomic_int error;
    atomic_bool closing;
    struct byte_ring ring;
    uint8_t bytes[];
};

size_t output_queue_pending(const struct output_queue *queue)
{
    return byte_ring_used(&queue->ring);
}

/* Small pieces let the producer tell a slow reader from a stalled one. */
static void write_piece(struct output_queue *queue)
{
    char piece[PIPE_BUF];
    size_t length = size_min(output_queue_pending(queue), sizeof piece);
    byte_ring_peek(&queue->ring, piece, length);
    ssize_t count = write(queue->fd, piece, length);
    if (count >= 0) {
        byte_ring_remove(&queue->ring, (size_t)count);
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
    queue->ring.bytes = queue->bytes;
    queue->ring.capacity = capacity;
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
    if (!byte_ring_add(&queue->ring, NULL, 0, text, length)) {
        return false;
    }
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
