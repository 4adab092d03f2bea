/*
 * A master within another event loop. This one is poll(); Qt, GLib and epoll take the same
 * descriptor. A second thread reaches the loop by posting a function to it.
 *
 * Usage: example-other-loop examples/hosting/plant.ini
 */
#include <fieldmaster/fieldmaster.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>

static void on_event(const fm_event *event, void *stopped)
{
    puts(event->message);
    *(bool *)stopped = event->kind == FM_EVENT_STOPPED;
}

static void stop(fm_master *master, void *user)
{
    (void)user;
    fm_master_stop(master); /* which only the loop thread may call */
}

static void *stop_once_online(void *master)
{
    const fm_device *io = fm_network_device(fm_master_network(master, 0), 0);
    while (fm_device_state(io) != FM_STATE_ONLINE || fm_master_post(master, stop, NULL) != FM_OK) {
        poll(NULL, 0, 10);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    fm_master *master;
    if (argc != 2 || fm_master_create(NULL, &master) != FM_OK) {
        return 2;
    }
    struct pollfd watched = {.events = POLLIN};
    pthread_t thread;
    bool stopped = false;
    fm_master_on_event(master, on_event, &stopped);
    bool failed = fm_master_load(master, argv[1]) || fm_master_descriptor(master, &watched.fd) ||
                  fm_master_start(master) ||
                  pthread_create(&thread, NULL, stop_once_online, master);
    if (failed) {
        fprintf(stderr, "%s\n", fm_master_error(master));
    } else {
        while (!stopped) {
            poll(&watched, 1, -1);
            fm_master_dispatch(master);
        }
        pthread_join(thread, NULL);
    }
    fm_master_destroy(master);
    return failed;
}
