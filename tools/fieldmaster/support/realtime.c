#include "support/realtime.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

static int pin_to_cpu(int cpu)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET((size_t)cpu, &set);
    int error = pthread_setaffinity_np(pthread_self(), sizeof set, &set);
    if (error != 0) {
        return cli_error(CLI_FAILED,
                         "cannot run on CPU %d (%s); 'grep Cpus_allowed_list /proc/self/status' "
                         "lists the CPUs that may be used",
                         cpu, error == EINVAL ? "it is not available" : strerror(error));
    }
    return CLI_OK;
}

static int raise_priority(int priority)
{
    struct sched_param parameters = {.sched_priority = priority};
    int error = pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters);
    if (error != 0) {
        return cli_error(CLI_FAILED,
                         "cannot take real-time priority %d (%s); allow it in this shell with "
                         "'sudo prlimit --pid $$ --rtprio=%d', or in a systemd unit with "
                         "LimitRTPRIO=%d",
                         priority, strerror(error), priority, priority);
    }
    return CLI_OK;
}

static int lock_memory(void)
{
    if (mlockall(MCL_CURRENT | MCL_FUTURE) != 0) {
        return cli_error(CLI_FAILED,
                         "cannot lock memory (%s); allow it in this shell with "
                         "'sudo prlimit --pid $$ --memlock=unlimited', or in a systemd unit with "
                         "LimitMEMLOCK=infinity",
                         strerror(errno));
    }
    return CLI_OK;
}

int realtime_apply(const struct realtime *realtime)
{
    int status = realtime->lock_memory ? lock_memory() : CLI_OK;
    if (status == CLI_OK && realtime->cpu >= 0) {
        status = pin_to_cpu((int)realtime->cpu);
    }
    if (status == CLI_OK && realtime->priority > 0) {
        status = raise_priority((int)realtime->priority);
    }
    return status;
}
