/*
 * A cell controller on three networks. The main thread runs the loop; the control law has a thread
 * of its own, and touches the library only through calls that are safe from any thread.
 *
 * It hands a part number round the cell: to the valves on DeviceNet, then to the robot on FL-net,
 * then to the lamps on MECHATROLINK-III. Each step waits until the device reports the number back,
 * as the simulated ones do.
 *
 * Usage: example-controller [PLANT]
 */
#include <fieldmaster/fieldmaster.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CONTROL_PERIOD FM_MS(10)
#define WATCHDOG FM_SECONDS(2)
#define TIME_LIMIT FM_SECONDS(60)

enum {
    STEPS = 3,
    PARTS = 10,
    DATA_MAX = 2 * (512 + 8192),
};

static const char simulated_plant[] =
    "[network line]\n type = devicenet\n interface = sim\n output_timeout = 1s\n"
    " interscan_delay = auto\n"
    "[device valves]\n network = line\n address = 5\n inputs = 2\n outputs = 2\n"
    "[network cell]\n type = flnet\n interface = sim\n address = 10\n output_timeout = 1s\n"
    "[device me]\n network = cell\n address = 10\n area1 = 0+1\n"
    "[device robot]\n network = cell\n address = 2\n area1 = 16+1\n"
    "[network motion]\n type = mechatrolink\n interface = sim\n cycle = 4ms\n output_timeout = 1s\n"
    "[device lamps]\n network = motion\n address = 3\n inputs = 4\n outputs = 4\n";

struct step {
    fm_device *commanded;
    fm_device *reporting;
    int64_t part;
};

struct cell {
    fm_master *master;
    struct step steps[STEPS];
    size_t current;
    int64_t part;
    atomic_bool quit;
};

static bool is_confirmed(const struct step *step)
{
    uint8_t inputs[DATA_MAX];
    int64_t part = 0;
    return fm_device_read(step->reporting, inputs, sizeof inputs, NULL) == FM_OK &&
           fm_get_int(inputs, fm_device_input_size(step->reporting), 0, FM_U16, &part) == FM_OK &&
           part == step->part;
}

/* Writing in every period keeps the outputs from expiring, and lets a lost device carry on. */
static void write_outputs(const struct step *step)
{
    uint8_t outputs[DATA_MAX];
    size_t size = fm_device_output_size(step->commanded);
    memset(outputs, 0, size);
    fm_put_int(outputs, size, 0, FM_U16, step->part);
    fm_device_write(step->commanded, outputs, size);
}

static void control_once(struct cell *cell)
{
    struct step *step = &cell->steps[cell->current];
    step->part = cell->part;
    for (size_t i = 0; i < STEPS; i++) {
        write_outputs(&cell->steps[i]);
    }
    if (is_confirmed(step) && ++cell->current == STEPS) {
        printf("part %d has been round the cell\n", (int)cell->part++);
        cell->current = 0;
    }
}

static void *control(void *argument)
{
    struct cell *cell = argument;
    while (!cell->quit && cell->part <= PARTS) {
        control_once(cell);
        nanosleep(&(struct timespec){.tv_nsec = CONTROL_PERIOD}, NULL);
    }
    fm_master_request_idle(cell->master);
    fm_master_break(cell->master);
    return NULL;
}

static void on_event(const fm_event *event, void *user)
{
    (void)user;
    puts(event->message);
}

static bool find_devices(struct cell *cell)
{
    static const char *const names[STEPS][2] = {
        {"valves", "valves"}, {"me", "robot"}, {"lamps", "lamps"}};
    for (size_t i = 0; i < STEPS; i++) {
        struct step *step = &cell->steps[i];
        step->commanded = fm_master_find_device(cell->master, names[i][0]);
        step->reporting = fm_master_find_device(cell->master, names[i][1]);
        if (step->commanded == NULL || step->reporting == NULL) {
            fputs("the plant needs devices named valves, me, robot and lamps\n", stderr);
            return false;
        }
    }
    return true;
}

static bool run(struct cell *cell, const char *path)
{
    fm_master *master = cell->master;
    fm_status status = path != NULL ? fm_master_load(master, path)
                                    : fm_master_load_text(master, "simulated plant",
                                                          simulated_plant, strlen(simulated_plant));
    if (status != FM_OK || fm_master_start(master) != FM_OK) {
        fprintf(stderr, "%s\n", fm_master_error(master));
        return false;
    }
    fm_master_on_event(master, on_event, NULL);
    fm_master_set_watchdog(master, WATCHDOG);
    fm_master_set_mode(master, FM_MODE_RUN);
    pthread_t thread;
    if (!find_devices(cell) || pthread_create(&thread, NULL, control, cell) != 0) {
        return false;
    }
    fm_master_run_for(master, TIME_LIMIT);
    cell->quit = true;
    pthread_join(thread, NULL);
    return cell->part > PARTS;
}

int main(int argc, char **argv)
{
    struct cell cell = {.part = 1};
    if (fm_master_create(NULL, &cell.master) != FM_OK) {
        perror("fm_master_create");
        return EXIT_FAILURE;
    }
    bool finished = run(&cell, argc > 1 ? argv[1] : NULL);
    fm_master_destroy(cell.master);
    return finished ? EXIT_SUCCESS : EXIT_FAILURE;
}
