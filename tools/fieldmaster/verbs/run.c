/* fieldmaster run: drives a plant with fixed outputs. */
#include "verbs/run.h"

#include "support/captures.h"
#include "support/run_log.h"
#include "support/summary.h"
#include "verbs/verbs.h"

struct run {
    struct plant *plant;
    const struct run_options *options;
    struct run_log log;
    struct captures captures;
};

static bool read_inputs(const struct plant *plant, const struct plant_device *device,
                        struct reading *reading)
{
    fm_status status = fm_device_read(device->handle, plant->scratch, plant->scratch_size, NULL);
    *reading = (struct reading){plant->scratch, device->size[INPUTS], status == FM_OK};
    return true;
}

/* A device that returns waits for a fresh write, unless the plant file wants a person to decide. */
static void on_state(fm_device *handle, fm_state state, void *user)
{
    struct run *run = user;
    if (state != FM_STATE_ONLINE || !fm_device_held(handle)) {
        return;
    }
    const struct plant_device *device = plant_device_of(run->plant, handle);
    if (plant_resumes_manually(device)) {
        run_log_notice(
            &run->log, handle,
            "%s/%s: stays idle until the command is restarted, as on_return = manual asks",
            fm_network_name(fm_device_network(handle)), fm_device_name(handle));
    } else {
        plant_write(device);
    }
}

static bool tick(void *user)
{
    struct run *run = user;
    plant_refresh(run->plant, true);
    run_log_poll(&run->log);
    captures_poll(&run->captures);
    fm_time elapsed = fm_master_now(run->plant->master) - run->log.start;
    return run->options->control != NULL && run->options->control(run->options->user, elapsed);
}

/* Whatever can fail comes before the start, so that a refusal has sent nothing. */
static int start(struct run *run)
{
    int status = cli_output_detach();
    if (status == CLI_OK && run->options->capture != NULL) {
        status = captures_open(&run->captures, run->plant, run->options->capture);
    }
    if (status == CLI_OK) {
        status = realtime_apply(&run->options->realtime);
    }
    if (status == CLI_OK) {
        status = run_log_open(&run->log);
    }
    return status == CLI_OK ? cli_start(run->plant->master) : status;
}

static json_t *drive(struct run *run)
{
    struct plant *plant = run->plant;
    for (size_t i = 0; i < plant->device_count; i++) {
        plant_write(&plant->devices[i]);
    }
    fm_master_on_state(plant->master, on_state, run);
    fm_master_set_mode(plant->master, FM_MODE_RUN);
    cli_run_polling(plant->master, run->options->duration, plant_refresh_interval(plant), tick,
                    run);
    return summary_take(plant, run_log_seconds(&run->log, fm_master_now(plant->master)));
}

int run_plant(struct plant *plant, const struct run_options *options)
{
    struct run run = {
        .plant = plant,
        .options = options,
        .log = {.plant = plant,
                .direction = INPUTS,
                .json = options->json,
                .interval = options->interval,
                .read = read_inputs},
    };
    int status = start(&run);
    json_t *summary = status == CLI_OK ? drive(&run) : NULL;

    /* Nothing that can block is done until the devices are idle. */
    plant_release(plant);
    cli_output_wait();
    run_log_close(&run.log);
    int recorded = captures_close(&run.captures);
    if (status == CLI_OK) {
        summary_print(summary, options->json);
        status = summary_judge(summary);
    }
    json_decref(summary);
    return status == CLI_OK ? recorded : status;
}

static int assign_and_run(struct plant *plant, void *user)
{
    const struct run_options *options = user;
    if (options->waits) {
        plant_wait_for_interfaces(plant);
    }
    plant_warn_of_overlaps(plant);
    int status = plant_assign_all(plant, OUTPUTS, "--set ", options->assignments.items,
                                  options->assignments.count);
    return status == CLI_OK ? run_plant(plant, options) : status;
}

int run_command(int argc, char **argv)
{
    struct run_options run = {
        .duration = FM_NEVER, .interval = RUN_LOG_DEFAULT_INTERVAL, .realtime = REALTIME_NONE};
    const struct cli_syntax syntax = {
        .usage = "run PLANT [--duration S] [--set DEVICE=HEX]... [OPTION]...",
        .description =
            "Runs a plant in run mode, printing events and changing inputs, until the time\n"
            "is up or Ctrl-C is pressed. Outputs are live: those not given are the\n"
            "device's idle_outputs, or zeros.\n"
            "The exit status is 1 if a device is not online at the end.",
        CLI_OPTIONS(
            CLI_OPTION_DURATION(&run.duration),
            {"set", "NAME=VALUE", "give outputs: DEVICE=HEX or SIGNAL=VALUE; repeatable",
             .list = &run.assignments},
            {"capture", "DIR", "record each network in DIR/NETWORK.pcap", .text = &run.capture},
            CLI_OPTION_JSON(&run.json), RUN_LOG_OPTION_INTERVAL(&run.interval),
            PLANT_OPTION_WAIT(&run.waits), REALTIME_OPTIONS(&run.realtime)),
    };
    return plant_verb(syntax, ATTACH_NEVER, argc, argv, assign_and_run, &run);
}
