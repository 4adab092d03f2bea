/* fieldmaster run: drives a plant with fixed outputs. */
#include "verbs/run.h"

#include "support/journal.h"
#include "support/recorder.h"
#include "support/summary.h"
#include "verbs/verbs.h"

struct run {
    struct plant *plant;
    const struct run_options *options;
    struct journal journal;
    struct recorder recorder;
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
        journal_notice(
            &run->journal, handle,
            "%s/%s: stays idle until the command is restarted, as on_return = manual asks",
            fm_network_name(fm_device_network(handle)), fm_device_name(handle));
    } else {
        plant_write(device);
    }
}

static bool tick(void *user)
{
    struct run *run = user;
    journal_poll(&run->journal);
    recorder_poll(&run->recorder);
    fm_time elapsed = fm_master_now(run->plant->master) - run->journal.start;
    return run->options->control != NULL && run->options->control(run->options->user, elapsed);
}

/* Whatever can fail comes before the start, so that a refusal has sent nothing. */
static int start(struct run *run)
{
    int status = cli_output_detach();
    if (status == CLI_OK && run->options->capture != NULL) {
        status = recorder_open(&run->recorder, run->plant, run->options->capture);
    }
    if (status == CLI_OK) {
        status = realtime_apply(&run->options->realtime);
    }
    if (status == CLI_OK) {
        status = journal_open(&run->journal);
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
    cli_run(plant->master, run->options->duration, tick, run);
    return summary_take(plant, journal_seconds(&run->journal, fm_master_now(plant->master)));
}

int run_plant(struct plant *plant, const struct run_options *options)
{
    struct run run = {
        .plant = plant,
        .options = options,
        .journal = {.plant = plant,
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
    journal_close(&run.journal);
    int recorded = recorder_close(&run.recorder);
    if (status == CLI_OK) {
        summary_print(summary, options->json);
        status = summary_judge(summary);
    }
    json_decref(summary);
    return status == CLI_OK ? recorded : status;
}

int run_command(int argc, char **argv)
{
    struct run_options run = {
        .duration = FM_NEVER, .interval = JOURNAL_DEFAULT_INTERVAL, .realtime = REALTIME_NONE};
    struct cli_list assignments = {0};
    const struct cli_option options[] = {
        CLI_OPTION_DURATION(&run.duration),
        {"set", "NAME=VALUE", "give outputs: DEVICE=HEX or SIGNAL=VALUE; repeatable",
         .list = &assignments},
        {"capture", "DIR", "record each network in DIR/NETWORK.pcap", .text = &run.capture},
        CLI_OPTION_JSON(&run.json),
        JOURNAL_OPTION_INTERVAL(&run.interval),
        REALTIME_OPTIONS(&run.realtime),
    };
    const struct cli_syntax syntax = {
        .usage = "run PLANT [--duration S] [--set DEVICE=HEX]... [OPTION]...",
        .description =
            "Runs a plant in run mode, printing events and changing inputs, until the time\n"
            "is up or Ctrl-C is pressed. Outputs are live: those not given are zeros.\n"
            "The exit status is 1 if a device is not online at the end.",
        .options = options,
        .option_count = CLI_COUNT(options),
        .min_operands = 1,
        .max_operands = 1,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    struct plant plant;
    status = plant_open(&plant, operands.items[0]);
    if (status == CLI_OK) {
        status = plant_assign_all(&plant, OUTPUTS, &assignments);
    }
    if (status == CLI_OK) {
        status = run_plant(&plant, &run);
    }
    plant_close(&plant);
    return status;
}
