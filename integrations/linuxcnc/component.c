/*
 * `loadrt fieldmaster plant=FILE`. The servo thread is the library's loop thread: in each period,
 * fieldmaster.update takes the pins, runs one cycle, and sets the pins.
 *
 *     idle --`enable` rises, with every device there--> running
 *       ^                                                  |
 *       +-- `enable` falls; or a fault, which sets `fault` +
 *
 * Only a rising `enable` starts the machine, so nothing restarts because a device has come back.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io.h"

/* rtapi_app finds these with dlsym(). */
#pragma GCC visibility push(default)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpedantic" /* LinuxCNC's macros leave empty declarations */
#include <rtapi_app.h>
int rtapi_app_main(void);
void rtapi_app_exit(void);
static char *plant;
RTAPI_MP_STRING(plant, "the plant file")
#pragma GCC diagnostic pop
#pragma GCC visibility pop

#define DEFAULT_TIME_LIMIT 0.5 /* of the period */
#define LONGEST_TIME_LIMIT 1e3
#define PERIOD_TOLERANCE 0.01 /* LinuxCNC rounds a thread's period to a multiple of the fastest */

struct machine {
    hal_bit_t *enable;
    hal_bit_t *ready;
    hal_bit_t *running;
    hal_bit_t *fault;
    hal_u32_t *overruns;
    hal_float_t time_limit;

    struct io *devices;
    const struct io *missing; /* a device without which the machine cannot run, or NULL */
    long period;
    bool period_fits;
    bool was_enabled;
};

static int component;
static fm_master *master;

/* HAL may unload a component while a thread is inside its function. */
static _Atomic bool updating;
static _Atomic bool unloading;

static bool is_mechatrolink(const fm_network *network)
{
    return strcmp(fm_network_type(network), "mechatrolink") == 0;
}

/* Drives interpolate over the cycle that they were told, so it must be the thread's period. */
static bool check_period(long period)
{
    const fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(master, i)) != NULL; i++) {
        double ratio = (double)fm_network_expected_cycle(network) / (double)period;
        if (is_mechatrolink(network) && fabs(ratio - 1) > PERIOD_TOLERANCE) {
            LOG_ERROR("network %s has cycle = %s, but the thread's period is %ld ns",
                      fm_network_name(network), fm_network_get(network, "cycle"), period);
            return false;
        }
    }
    return true;
}

static void stop(struct machine *machine, bool is_fault)
{
    (void)fm_master_set_mode(master, FM_MODE_IDLE);
    *machine->running = false;
    *machine->fault = is_fault;
}

static void start(struct machine *machine)
{
    if (!machine->period_fits || machine->missing != NULL) {
        LOG_ERROR("the machine cannot be switched on: %s is not ready",
                  machine->missing != NULL ? fm_device_name(machine->missing->device)
                                           : "the thread's period");
        stop(machine, true);
        return;
    }
    for (const struct io *io = machine->devices; io != NULL; io = io->next) {
        (void)fm_device_resume(io->device); /* switching on is what on_return = manual waits for */
    }
    (void)fm_master_set_mode(master, FM_MODE_RUN);
    *machine->running = true;
    *machine->fault = false;
}

static void write_devices(struct machine *machine)
{
    for (struct io *io = machine->devices; io != NULL; io = io->next) {
        if (!io_write(io, *machine->running)) {
            stop(machine, true);
        }
    }
}

static void read_devices(struct machine *machine)
{
    machine->missing = NULL;
    for (struct io *io = machine->devices; io != NULL; io = io->next) {
        /* One that has no valid inputs says more than one that was halted along with it. */
        if (!io_read(io) && (machine->missing == NULL || !*io->valid)) {
            machine->missing = io;
        }
    }
    if (machine->missing != NULL && *machine->running) {
        LOG_ERROR("the machine was stopped, as %s was lost or halted",
                  fm_device_name(machine->missing->device));
        stop(machine, true);
    } else if (machine->missing != NULL && *machine->ready) {
        *machine->fault = true;
    }
    bool stopped_while_enabled = machine->was_enabled && !*machine->running;
    *machine->ready = machine->period_fits && machine->missing == NULL && !stopped_while_enabled;
}

static void run_period(struct machine *machine, long period)
{
    if (period != machine->period) {
        machine->period = period;
        machine->period_fits = check_period(period);
    }
    if (rising_edge(*machine->enable, &machine->was_enabled)) {
        start(machine);
    } else if (*machine->running && !machine->was_enabled) {
        stop(machine, false);
    }
    write_devices(machine);
    double limit = fmin(machine->time_limit, LONGEST_TIME_LIMIT) * (double)period;
    if (fm_master_exchange(master, (fm_time)fmax(limit, 1)) != FM_OK) {
        ++*machine->overruns;
    }
    read_devices(machine);
}

static void update(void *machine, long period)
{
    updating = true;
    if (!unloading) {
        run_period(machine, period);
    }
    updating = false;
}

static void on_event(const fm_event *event, void *user)
{
    (void)user;
    bool is_trouble = event->status != FM_OK && event->status != FM_ERR_CANCELLED;
    msg_level_t level =
        event->device != NULL || event->kind == FM_EVENT_NETWORK ? RTAPI_MSG_ERR : RTAPI_MSG_WARN;
    rtapi_print_msg(is_trouble ? level : RTAPI_MSG_INFO, COMPONENT_NAME ": %s\n", event->message);
}

static fm_status start_master(void)
{
    fm_status status = fm_master_load(master, plant);
    fm_network *network = NULL;
    for (size_t i = 0; status == FM_OK && (network = fm_master_network(master, i)) != NULL; i++) {
        if (is_mechatrolink(network)) {
            status = fm_network_set(network, "clock", "host");
        }
    }
    fm_master_on_event(master, on_event, NULL);
    return status == FM_OK ? fm_master_start(master) : status;
}

static void add_devices(struct pin_maker *maker, struct machine *machine)
{
    struct io **end = &machine->devices;
    const fm_network *network = NULL;
    for (size_t n = 0; (network = fm_master_network(master, n)) != NULL; n++) {
        fm_device *device = NULL;
        for (size_t i = 0; (device = fm_network_device(network, i)) != NULL; i++) {
            *end = io_create(maker, device);
            if (*end == NULL) {
                return;
            }
            end = &(*end)->next;
        }
    }
}

static bool export_machine(void)
{
    struct pin_maker maker = {.component = component};
    struct machine *machine = pins_allocate(&maker, sizeof *machine);
    if (machine == NULL) {
        return false;
    }
    machine->time_limit = DEFAULT_TIME_LIMIT;
    pin_bit(&maker, "enable", HAL_IN, &machine->enable);
    pin_bit(&maker, "ready", HAL_OUT, &machine->ready);
    pin_bit(&maker, "running", HAL_OUT, &machine->running);
    pin_bit(&maker, "fault", HAL_OUT, &machine->fault);
    pin_u32(&maker, "overruns", HAL_OUT, &machine->overruns);
    parameter_float(&maker, "time-limit", &machine->time_limit);
    add_devices(&maker, machine);
    return !maker.failed &&
           hal_export_funct(COMPONENT_NAME ".update", update, machine, true, false, component) == 0;
}

/* One message for each line, since LinuxCNC cuts long ones. */
static void report_lines(const char *text)
{
    while (*text != '\0') {
        size_t length = strcspn(text, "\n");
        char *line = strndup(text, length);
        LOG_ERROR("%s", line != NULL ? line : text);
        free(line);
        text += length + (text[length] != '\0');
    }
}

static bool load(void)
{
    if (plant == NULL) {
        LOG_ERROR("%s", "name a plant file, as in: loadrt fieldmaster plant=plant.ini");
        return false;
    }
    if (fm_master_create(NULL, &master) != FM_OK) {
        LOG_ERROR("cannot create the master: %s", strerror(errno));
        return false;
    }
    if (start_master() != FM_OK) {
        report_lines(fm_master_error(master));
        return false;
    }
    return export_machine();
}

int rtapi_app_main(void)
{
    component = hal_init(COMPONENT_NAME);
    if (component < 0) {
        return component;
    }
    if (!load()) {
        rtapi_app_exit();
        return -EINVAL;
    }
    return hal_ready(component);
}

void rtapi_app_exit(void)
{
    unloading = true;
    while (updating) {
        (void)usleep(1000);
    }
    fm_master_destroy(master); /* an orderly stop, whose callbacks may still set pins */
    (void)hal_exit(component);
}
