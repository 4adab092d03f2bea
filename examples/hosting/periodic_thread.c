/*
 * A controller with a period of its own: it sleeps, computes, and has one cycle run.
 *
 * Usage: example-periodic-thread examples/hosting/plant.ini
 */
#include <fieldmaster/fieldmaster.h>
#include <stdio.h>
#include <time.h>

#define PERIOD FM_MS(4) /* the plant's `cycle` */

enum {
    LAST_COUNT = 100
};

static void control(fm_master *master, fm_device *io)
{
    uint8_t data[4] = {0};
    for (fm_time next = fm_master_now(master); data[0] < LAST_COUNT; next += PERIOD) {
        struct timespec wake = {(time_t)(next / FM_SECONDS(1)), (long)(next % FM_SECONDS(1))};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
        if (fm_device_read(io, data, sizeof data, NULL) == FM_OK) {
            data[0]++;
            fm_device_write(io, data, sizeof data);
        }
        if (fm_master_exchange(master, PERIOD * 3 / 4) != FM_OK) {
            fprintf(stderr, "%s\n", fm_master_error(master));
        }
    }
    printf("counted to %d\n", data[0]);
}

int main(int argc, char **argv)
{
    fm_master *master;
    if (argc != 2 || fm_master_create(NULL, &master) != FM_OK) {
        return 2;
    }
    bool failed = fm_master_load(master, argv[1]) ||
                  fm_network_set(fm_master_network(master, 0), "clock", "host") ||
                  fm_master_start(master) || fm_master_set_mode(master, FM_MODE_RUN);
    if (failed) {
        fprintf(stderr, "%s\n", fm_master_error(master));
    } else {
        control(master, fm_network_device(fm_master_network(master, 0), 0));
    }
    fm_master_destroy(master); /* idles and releases the devices, on the library's own clock */
    return failed;
}
