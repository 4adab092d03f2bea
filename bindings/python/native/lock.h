/* The locks of the native part, which Python never sees. */
#ifndef FMPY_LOCK_H
#define FMPY_LOCK_H

#include <pthread.h>

#include "binding.h"

/* A real-time loop thread that waits for such a mutex lends its priority to the holder. */
void inheriting_mutex_init(pthread_mutex_t *mutex);

void host_lock(fmpy_host *host);
void host_unlock(fmpy_host *host);

/* Each unlocks after making a copy in *text: of the master's error on failure, or of the result. */
fm_status host_unlock_with_status(fmpy_host *host, char **text, fm_status status);
const char *host_unlock_with_text(fmpy_host *host, char **text, const char *result);

#endif
