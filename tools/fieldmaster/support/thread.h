/* Threads that do slow work for the loop. */
#ifndef FM_TOOLS_SUPPORT_THREAD_H
#define FM_TOOLS_SUPPORT_THREAD_H

#include <pthread.h>

#include <fieldmaster/fieldmaster.h>

/* Starts a thread that takes no signals. Returns 0 or an errno value. */
int thread_start(pthread_t *thread, void *(*function)(void *), void *argument);

void thread_sleep(fm_time duration);

/* CLOCK_MONOTONIC. */
fm_time thread_now(void);

#endif
