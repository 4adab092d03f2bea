/* fieldmaster force: holds outputs of a running plant at given values, for as long as it runs. */
#include "support/plant.h"
#include "support/thread.h"
#include "verbs/verbs.h"

#define CHECK_INTERVAL FM_MS(200)

static int begin(const struct plant *plant)
{
    int status = attached_require_write(plant->master);
    for (size_t i = 0; i < plant->device_count && status == CLI_OK; i++) {
        const struct plant_device *device = &plant->devices[i];
        if (device->is_given) {
            status = attached_check(plant->master, plant_force(device));
        }
        if (device->is_given && status == CLI_OK) {
            cli_print("%s: forced%s\n", fm_device_name(device->handle),
                      plant_outputs_are_sent(device) ? ""
                                                     : ", but no outputs are being sent to it yet");
        }
    }
    return status;
}

static int check_still_forced(const struct plant *plant)
{
    int status = attached_check(plant->master, fm_view_refresh(plant->master, 0));
    for (size_t i = 0; i < plant->device_count && status == CLI_OK; i++) {
        const struct plant_device *device = &plant->devices[i];
        if (device->is_given && !fm_device_forced(device->handle, NULL, NULL, 0)) {
            status = cli_error(CLI_FAILED,
                               "the force on %s has ended, as its master did not hear from us",
                               fm_device_name(device->handle));
        }
    }
    return status;
}

static int hold(const struct plant *plant, fm_time duration)
{
    cli_catch_signals();
    int status = cli_output_detach();
    if (status == CLI_OK) {
        status = begin(plant);
    }
    fm_time end = time_after(thread_now(), duration);
    while (status == CLI_OK && thread_now() < end && !cli_interrupted() && !cli_output_failed()) {
        status =
            attached_wait(plant->master, time_min(end - thread_now(), CHECK_INTERVAL), NULL, NULL);
        if (status == CLI_OK) {
            status = check_still_forced(plant);
        }
    }
    return status;
}

static int force(struct plant *plant, void *duration)
{
    int status = plant_assign_all(plant, OUTPUTS, "", plant->arguments, plant->argument_count);
    return status == CLI_OK ? hold(plant, *(const fm_time *)duration) : status;
}

int force_command(int argc, char **argv)
{
    fm_time duration = FM_NEVER;
    const struct cli_syntax syntax = {
        .usage = "force PLANT NAME=VALUE... [--duration S]",
        .description =
            "Forces outputs of a running plant, given as DEVICE=HEX or SIGNAL=VALUE, until\n"
            "the time is up or Ctrl-C is pressed. Machines may move. The master needs\n"
            "attach = write. A device that is idle stays idle.",
        CLI_OPTIONS(CLI_OPTION_DURATION(&duration)),
        .min_operands = 1,
        .max_operands = CLI_LIST_LIMIT,
    };
    return plant_verb(syntax, ATTACH_ALWAYS, argc, argv, force, &duration);
}
