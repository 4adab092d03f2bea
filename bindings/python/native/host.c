#include <errno.h>
#include <fieldmaster/attach.h>
#include <fieldmaster/sim.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lock.h"
#include "path.h"

struct fmpy_host {
    fmpy_host_kind kind;
    fm_master *master;
    pthread_mutex_t lock;
    pthread_mutex_t thread_lock; /* held while the thread is started or ended; taken first */
    pthread_t thread;
    bool has_thread;
    int descriptor;
    pid_t process;
    struct paths paths;
    _Atomic bool closed;
};

void inheriting_mutex_init(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(mutex, &attributes) != 0) {
        pthread_mutex_init(mutex, NULL); /* the kernel has no such futexes */
    }
    pthread_mutexattr_destroy(&attributes);
}

void host_lock(fmpy_host *host)
{
    pthread_mutex_lock(&host->lock);
}

void host_unlock(fmpy_host *host)
{
    pthread_mutex_unlock(&host->lock);
}

const char *host_unlock_with_text(fmpy_host *host, char **text, const char *result)
{
    *text = result != NULL ? strdup(result) : NULL;
    host_unlock(host);
    return *text;
}

fm_status host_unlock_with_status(fmpy_host *host, char **text, fm_status status)
{
    host_unlock_with_text(host, text, status != FM_OK ? fm_master_error(host->master) : NULL);
    return status;
}

static fm_status create_master(fmpy_host *host)
{
    if (host->kind == FMPY_VIEW) {
        return fm_view_create(&host->master);
    }
    if (host->kind == FMPY_VIRTUAL_TIME) {
        return fm_master_create_virtual(&host->master);
    }
    fm_status status = fm_master_create(NULL, &host->master);
    return status == FM_OK ? fm_master_descriptor(host->master, &host->descriptor) : status;
}

fmpy_host *fmpy_host_create(fmpy_host_kind kind)
{
    fmpy_host *host = calloc(1, sizeof *host);
    if (host == NULL) {
        return NULL;
    }
    host->kind = kind;
    if (create_master(host) != FM_OK) {
        int number = errno;
        fm_master_destroy(host->master);
        free(host);
        errno = number;
        return NULL;
    }
    inheriting_mutex_init(&host->lock);
    pthread_mutex_init(&host->thread_lock, NULL);
    host->process = getpid();
    fm_master_on_cycle(host->master, paths_on_cycle, &host->paths);
    return host;
}

fm_master *fmpy_host_master(const fmpy_host *host)
{
    return host->master;
}

struct paths *host_paths(fmpy_host *host)
{
    return &host->paths;
}

static void *run_loop(void *argument)
{
    fmpy_host *host = argument;
    struct pollfd work = {.fd = host->descriptor, .events = POLLIN};
    (void)pthread_setname_np(pthread_self(), "fieldmaster");
    while (!host->closed) {
        (void)poll(&work, 1, -1);
        host_lock(host);
        (void)fm_master_dispatch(host->master);
        host_unlock(host);
    }
    return NULL;
}

static int create_thread(fmpy_host *host, int priority)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    int error = 0;
    if (priority != 0) {
        pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
        pthread_attr_setschedpolicy(&attributes, SCHED_FIFO);
        error = pthread_attr_setschedparam(&attributes,
                                           &(struct sched_param){.sched_priority = priority});
    }
    /* Signals must reach a Python thread, or Ctrl-C would not interrupt its waits. */
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    if (error == 0) {
        error = pthread_create(&host->thread, &attributes, run_loop, host);
    }
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    return error;
}

int fmpy_host_start_thread(fmpy_host *host, int priority)
{
    pthread_mutex_lock(&host->thread_lock);
    int error = 0;
    if (!host->has_thread) {
        error = create_thread(host, priority);
        host->has_thread = error == 0;
    }
    pthread_mutex_unlock(&host->thread_lock);
    return error;
}

static void stop_master(fmpy_host *host)
{
    pthread_mutex_lock(&host->thread_lock);
    host->closed = true;
    fm_master_request_idle(host->master); /* which also wakes the thread */
    if (host->has_thread) {
        pthread_join(host->thread, NULL);
        host->has_thread = false;
    }
    host_lock(host);
    paths_cancel_all(&host->paths);
    fm_master_stop(host->master);
    while (fm_master_run(host->master) == FM_OK) {
    }
    host_unlock(host);
    pthread_mutex_unlock(&host->thread_lock);
}

void fmpy_host_close(fmpy_host *host)
{
    if (host->process != getpid()) {
        return;
    }
    if (host->kind != FMPY_VIEW) {
        stop_master(host);
    } else {
        host_lock(host);
        fm_view_detach(host->master);
        host_unlock(host);
    }
}

void fmpy_host_destroy(fmpy_host *host)
{
    if (host->process != getpid()) {
        return;
    }
    fmpy_host_close(host);
    fm_master_destroy(host->master);
    pthread_mutex_destroy(&host->lock);
    pthread_mutex_destroy(&host->thread_lock);
    free(host);
}

fm_status locked_start(fmpy_host *host, char **text, bool plays_devices)
{
    host_lock(host);
    if (host->closed) {
        host_unlock_with_text(host, text, "the master is closed");
        return FM_ERR_WRONG_STATE;
    }
    return host_unlock_with_status(host, text,
                                   plays_devices ? fm_master_start_simulators(host->master)
                                                 : fm_master_start(host->master));
}

fm_status locked_network_error(fmpy_host *host, char **text, const fm_network *network)
{
    const char *message = NULL;
    host_lock(host);
    fm_status status = fm_network_error(network, &message);
    host_unlock_with_text(host, text, message);
    return status;
}

fm_status locked_device_error(fmpy_host *host, char **text, const fm_device *device)
{
    const char *message = NULL;
    host_lock(host);
    fm_status status = fm_device_error(device, &message);
    host_unlock_with_text(host, text, message);
    return status;
}

void locked_copy(fmpy_host *host, char **text, void *to, const void *from, size_t size)
{
    host_lock(host);
    memcpy(to, from, size);
    host_unlock_with_text(host, text, NULL);
}

int locked_close_capture(fmpy_host *host, char **text, fm_capture *capture)
{
    host_lock(host);
    int error = fm_capture_close(capture) == FM_OK ? 0 : errno;
    host_unlock_with_text(host, text, NULL);
    return error;
}

static fm_status unlock_with_id(fmpy_host *host, char **text, fm_request_id *id, fm_status status)
{
    *id = status == FM_OK ? 1 : 0;
    return host_unlock_with_status(host, text, status);
}

fm_status locked_fm_view_read_item_with_id(fmpy_host *host, char **text, fm_network *network,
                                           unsigned address, const char *item, fm_time timeout,
                                           fm_reply_fn callback, void *user, fm_request_id *id)
{
    host_lock(host);
    return unlock_with_id(host, text, id,
                          fm_view_read_item(network, address, item, timeout, callback, user));
}

fm_status locked_fm_view_write_item_with_id(fmpy_host *host, char **text, fm_network *network,
                                            unsigned address, const char *item, const char *value,
                                            fm_time timeout, fm_reply_fn callback, void *user,
                                            fm_request_id *id)
{
    host_lock(host);
    return unlock_with_id(
        host, text, id, fm_view_write_item(network, address, item, value, timeout, callback, user));
}

fm_status locked_fm_view_discover_with_id(fmpy_host *host, char **text, fm_network *network,
                                          fm_finding_fn found, fm_time duration,
                                          fm_reply_fn callback, void *user, fm_request_id *id)
{
    host_lock(host);
    return unlock_with_id(host, text, id,
                          fm_view_discover(network, found, duration, callback, user));
}
