#include "support/thread.h"

#include <signal.h>
#include <time.h>

/* The default of 8 MiB would, once locked, use up a whole default RLIMIT_MEMLOCK. */
enum {
    STACK_SIZE = 256 * 1024
};

int thread_start(pthread_t *thread, void *(*function)(void *), void *argument)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    int error = pthread_create(thread, &attributes, function, argument);
    pthread_attr_destroy(&attributes);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

void thread_sleep(fm_time duration)
{
    struct timespec time = {.tv_sec = (time_t)(duration / FM_SECONDS(1)),
                            .tv_nsec = (long)(duration % FM_SECONDS(1))};
    nanosleep(&time, NULL);
}

fm_time thread_now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return FM_SECONDS(time.tv_sec) + time.tv_nsec;
}
