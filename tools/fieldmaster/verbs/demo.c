/* fieldmaster demo: the sample plant, with a little program that keeps its outputs moving. */
#include <math.h>

#include "support/run_log.h"
#include "verbs/run.h"
#include "verbs/verbs.h"
#include "verbs/watch/watch.h"

/* Without a terminal or a duration, the demo ends this long after all devices are online. */
#define SHOW_TIME FM_SECONDS(2)
#define LONGEST_DEMO FM_SECONDS(30)

enum shape {
    STEADY,
    SINE,
    SQUARE,
    RAMP,
};

/* What is sent to the sample plant's output signals. */
static const struct waveform {
    const char *signal;
    enum shape shape;
    double period; /* seconds */
    double low;
    double high;
} waveforms[] = {
    {"net_control", STEADY, 1, 1, 1},    {"net_reference", STEADY, 1, 1, 1},
    {"set_speed", SINE, 16, 300, 1500},  {"clamp", SQUARE, 2, 0, 1},
    {"set_pressure", SINE, 5, 200, 600}, {"recipe", RAMP, 20, 1, 20},
    {"lamps", RAMP, 32, 0, 255},         {"reset_request", SQUARE, 3, 0, 1},
};

static double value_at(const struct waveform *waveform, double seconds)
{
    double phase = fmod(seconds / waveform->period, 1);
    double levels[] = {
        [STEADY] = 0,
        [SINE] = (1 - cos(2 * M_PI * phase)) / 2,
        [SQUARE] = phase < 0.5,
        [RAMP] = phase,
    };
    return waveform->low + (waveform->high - waveform->low) * levels[waveform->shape];
}

/* Outputs that the user has given by hand are left as they are. */
static void put(struct plant *plant, const char *name, double value)
{
    const fm_signal *signal = fm_master_find_signal(plant->master, name);
    struct plant_device *device = plant_device_of(plant, fm_signal_device(signal));
    if (!device->is_given) {
        fm_signal_put(signal, device->given[OUTPUTS], device->size[OUTPUTS], value);
    }
}

static bool is_set(const struct plant *plant, const char *name)
{
    const fm_signal *signal = fm_master_find_signal(plant->master, name);
    double value = 0;
    return fm_device_read(fm_signal_device(signal), plant->scratch, plant->scratch_size, NULL) ==
               FM_OK &&
           fm_signal_get(signal, plant->scratch, plant->scratch_size, &value) == FM_OK &&
           value != 0;
}

/* A drive starts, and forgets a fault, only when the bit changes. So try each by turns. */
static void keep_drive_running(struct plant *plant, double seconds)
{
    bool pulse = fmod(seconds, 0.4) < 0.2;
    bool faulted = is_set(plant, "faulted");
    put(plant, "fault_reset", faulted && pulse);
    put(plant, "run_forward", !faulted && (pulse || is_set(plant, "running")));
}

static void animate(struct plant *plant, fm_time elapsed)
{
    double seconds = (double)elapsed / 1e9;
    for (size_t i = 0; i < COUNT_OF(waveforms); i++) {
        put(plant, waveforms[i].signal, value_at(&waveforms[i], seconds));
    }
    keep_drive_running(plant, seconds);
    for (size_t i = 0; i < plant->device_count; i++) {
        plant_write(&plant->devices[i]);
    }
}

struct demo {
    struct plant *plant;
    bool ends_by_itself;
    fm_time last_incomplete;
};

static bool control(void *user, fm_time elapsed)
{
    struct demo *demo = user;
    animate(demo->plant, elapsed);
    for (size_t i = 0; i < demo->plant->device_count; i++) {
        if (fm_device_state(demo->plant->devices[i].handle) != FM_STATE_ONLINE) {
            demo->last_incomplete = elapsed;
        }
    }
    return demo->ends_by_itself && elapsed - demo->last_incomplete >= SHOW_TIME;
}

static int show(struct plant *plant, fm_time duration, bool json)
{
    if (!json && watch_is_possible()) {
        const struct watch_options options = {"demo: simulated devices", FM_MODE_RUN, duration,
                                              animate};
        return watch_plant(plant, &options);
    }
    struct demo demo = {.plant = plant, .ends_by_itself = duration == FM_NEVER};
    const struct run_options options = {
        .duration = demo.ends_by_itself ? LONGEST_DEMO : duration,
        .interval = RUN_LOG_DEFAULT_INTERVAL,
        .json = json,
        .realtime = REALTIME_NONE,
        .control = control,
        .user = &demo,
    };
    return run_plant(plant, &options);
}

int demo_command(int argc, char **argv)
{
    fm_time duration = FM_NEVER;
    bool json = false;
    const struct cli_syntax syntax = {
        .usage = "demo [--duration S] [--json]",
        .description =
            "Runs DeviceNet, FL-net, MECHATROLINK-III and PNOZmulti against simulated\n"
            "devices. It needs no hardware and no privileges, and sends nothing anywhere.\n"
            "On a terminal it shows the live view, where u unplugs a device and q quits.\n"
            "Otherwise it prints as run does, and ends by itself.",
        CLI_OPTIONS(CLI_OPTION_DURATION(&duration), CLI_OPTION_JSON(&json)),
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    struct plant plant;
    status = plant_open(&plant, NULL);
    if (status == CLI_OK) {
        status = show(&plant, duration, json);
    }
    plant_close(&plant);
    return status;
}
