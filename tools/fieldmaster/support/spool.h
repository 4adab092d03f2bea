/* A queue of text that a thread writes to a descriptor, so that its one producer never blocks. */
#ifndef FM_TOOLS_SUPPORT_SPOOL_H
#define FM_TOOLS_SUPPORT_SPOOL_H

#include <fieldmaster/fieldmaster.h>

struct spool;

/* Returns NULL with errno set on failure. */
struct spool *spool_open(int fd, size_t capacity);

/* Queues all of the text, or none and returns false. */
bool spool_put(struct spool *spool, const char *text, size_t length);

/* The number of bytes not yet written. */
size_t spool_pending(const struct spool *spool);

/* The errno value of the write that failed, or 0. Nothing is written after it. */
int spool_error(const struct spool *spool);

/* Abandons what is pending, and frees the spool. NULL is allowed. */
void spool_close(struct spool *spool);

#endif
