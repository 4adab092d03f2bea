/*
 * Steps a flow controller's setpoint for a second, and prints the flow and the pressure.
 *
 *     example-instruments examples/instruments/plant.ini 50
 *
 * The plant has the signals set_flow, flow and pressure. With a real one, gas flows.
 */
#include <stdio.h>
#include <stdlib.h>

#include <fieldmaster/fieldmaster.h>

#define SAMPLE_TIME FM_MS(100)
#define PATIENCE FM_SECONDS(15)

enum {
    SAMPLES = 10,
    DATA_MAX = 512,
};

struct tool {
    fm_master *master;
    const fm_signal *set_flow;
    const fm_signal *flow;
    const fm_signal *pressure;
};

static bool fail(const char *cause)
{
    (void)fprintf(stderr, "example-instruments: %s\n", cause);
    return false;
}

/* Alarms, warnings, and the reason why an instrument is not measuring all come as events. */
static void on_event(const fm_event *event, void *user)
{
    (void)user;
    puts(event->message);
}

/* False while the instrument is not executing, so that its safe value is never used. */
static bool measure(const fm_signal *signal, double *value)
{
    const fm_device *device = fm_signal_device(signal);
    uint8_t inputs[DATA_MAX];
    return fm_device_read(device, inputs, sizeof inputs, NULL) == FM_OK &&
           fm_signal_get(signal, inputs, fm_device_input_size(device), value) == FM_OK;
}

static bool command(const fm_signal *signal, double value)
{
    fm_device *device = fm_signal_device(signal);
    size_t size = fm_device_output_size(device);
    uint8_t outputs[DATA_MAX] = {0};
    return (fm_signal_put(signal, outputs, size, value) == FM_OK &&
            fm_device_write(device, outputs, size) == FM_OK) ||
           fail("that setpoint does not fit");
}

static bool start(struct tool *tool, const char *plant)
{
    if (fm_master_load(tool->master, plant) != FM_OK || fm_master_start(tool->master) != FM_OK) {
        return fail(fm_master_error(tool->master));
    }
    tool->set_flow = fm_master_find_signal(tool->master, "set_flow");
    tool->flow = fm_master_find_signal(tool->master, "flow");
    tool->pressure = fm_master_find_signal(tool->master, "pressure");
    if (tool->set_flow == NULL || tool->flow == NULL || tool->pressure == NULL) {
        return fail("the plant needs the signals set_flow, flow and pressure");
    }
    fm_time deadline = fm_master_now(tool->master) + PATIENCE;
    double value = 0;
    while (!measure(tool->flow, &value) || !measure(tool->pressure, &value)) {
        if (fm_master_now(tool->master) > deadline ||
            fm_master_run_for(tool->master, SAMPLE_TIME) != FM_OK) {
            return fail("the instruments give no measurement");
        }
    }
    return true;
}

static bool step(const struct tool *tool, double setpoint)
{
    for (int i = 0; i < SAMPLES; i++) {
        double flow = 0;
        double pressure = 0;
        if (!command(tool->set_flow, setpoint) ||
            fm_master_run_for(tool->master, SAMPLE_TIME) != FM_OK) {
            return false;
        }
        if (!measure(tool->flow, &flow) || !measure(tool->pressure, &pressure)) {
            return fail("an instrument has stopped measuring");
        }
        printf("%7.2f %s  %7.3f %s\n", flow, fm_signal_unit(tool->flow), pressure,
               fm_signal_unit(tool->pressure));
    }
    return true;
}

int main(int argc, char **argv)
{
    char *rest = NULL;
    double setpoint = argc == 3 ? strtod(argv[2], &rest) : 0;
    if (argc != 3 || rest == argv[2] || *rest != '\0') {
        (void)fputs("usage: example-instruments PLANT SETPOINT\n", stderr);
        return 2;
    }
    struct tool tool = {0};
    if (fm_master_create(NULL, &tool.master) != FM_OK) {
        perror("example-instruments");
        return 1;
    }
    fm_master_on_event(tool.master, on_event, NULL);
    bool good = start(&tool, argv[1]) && fm_master_set_mode(tool.master, FM_MODE_RUN) == FM_OK &&
                step(&tool, setpoint);
    fm_master_destroy(tool.master); /* goes idle, which closes the gas */
    return good ? 0 : 1;
}
