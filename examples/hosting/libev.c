/*
 * A master on the application's libev loop, beside a timer of the application's own.
 *
 * Usage: example-libev examples/hosting/plant.ini
 */
#include <ev.h>
#include <fieldmaster/fieldmaster.h>
#include <stdio.h>

static void on_event(const fm_event *event, void *loop)
{
    puts(event->message);
    if (event->kind == FM_EVENT_STOPPED) {
        ev_break(loop, EVBREAK_ALL);
    }
}

static void stop_once_online(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    fm_master *master = timer->data;
    if (fm_device_state(fm_network_device(fm_master_network(master, 0), 0)) == FM_STATE_ONLINE) {
        ev_timer_stop(loop, timer);
        fm_master_stop(master); /* the loop runs on until FM_EVENT_STOPPED */
    }
}

int main(int argc, char **argv)
{
    struct ev_loop *loop = ev_default_loop(0);
    fm_master *master;
    if (argc != 2 || fm_master_create(loop, &master) != FM_OK) {
        return 2;
    }
    fm_master_on_event(master, on_event, loop);
    bool failed = fm_master_load(master, argv[1]) || fm_master_start(master);
    if (failed) {
        fprintf(stderr, "%s\n", fm_master_error(master));
    } else {
        ev_timer timer = {.cb = stop_once_online, .repeat = 0.1, .data = master};
        ev_timer_again(loop, &timer);
        ev_run(loop, 0);
    }
    fm_master_destroy(master);
    return failed;
}
