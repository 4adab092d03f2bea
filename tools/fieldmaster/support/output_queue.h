/* A queue of text that a thread writes to a descriptor, so that its one producer never blocks. */
#ifndef FM_TOOLS_SUPPORT_OUTPUT_QUEUE_H
#define FM_TOOLS_SUPPORT_OUTPUT_QUEUE_H

#include <fieldmaster/fieldmaster.h>

struct output_queue;

/* Returns NULL with errno set on failure. */
struct output_queue *output_queue_open(int fd, size_t capacity);

/* Queues all of the text, or none and returns false. */
bool output_queue_put(struct output_queue *queue, const char *text, size_t length);

/* The number of bytes not yet written. */
size_t output_queue_pending(const struct output_queue *queue);

/* The errno value of the write that failed, or 0. Nothing is written after it. */
int output_queue_error(const struct output_queue *queue);

/* Abandons what is pending, and frees the queue. NULL is allowed. */
void output_queue_close(struct output_queue *queue);

#endif
