/* fieldmaster sim: plays a plant's devices for a master in another process. */
#include <fieldmaster/sim.h>

#include "support/run_log.h"
#include "verbs/verbs.h"

static bool read_outputs(const struct plant *plant, const struct plant_device *device,
                         struct reading *reading)
{
    *reading = (struct reading){.data = plant->scratch, .size = device->received_size};
    return fm_sim_get_outputs(device->handle, plant->scratch, plant->scratch_size,
                              &reading->good) == FM_OK;
}

static int fix_inputs(const struct plant *plant)
{
    for (size_t i = 0; i < plant->device_count; i++) {
        const struct plant_device *device = &plant->devices[i];
        if (device->is_given && fm_sim_set_inputs(device->handle, device->given[INPUTS],
                                                  device->size[INPUTS]) != FM_OK) {
            return cli_error(CLI_USAGE, "--set: %s", fm_master_error(plant->master));
        }
    }
    return CLI_OK;
}

/* A script can wait for these lines before it starts the master. */
static void announce(const struct run_log *log)
{
    for (size_t i = 0; i < log->plant->network_count; i++) {
        const struct plant_network *network = &log->plant->networks[i];
        size_t played = 0;
        for (size_t j = 0; j < network->device_count; j++) {
            struct reading reading;
            played += read_outputs(log->plant, &network->devices[j], &reading);
        }
        run_log_notice(log, NULL, "%s: playing %zu %s device%s on %s",
                       fm_network_name(network->handle), played, fm_network_type(network->handle),
                       text_plural(played), fm_network_get(network->handle, "interface"));
        if (plant_is_simulated(network->handle)) {
            cli_warn("no other process can reach network %s; give it a real interface",
                     fm_network_name(network->handle));
        }
    }
}

static bool tick(void *log)
{
    run_log_poll(log);
    return false;
}

static int start(struct run_log *log)
{
    fm_master *master = log->plant->master;
    int status = cli_output_detach();
    if (status == CLI_OK) {
        status = run_log_open(log);
    }
    if (status != CLI_OK) {
        return status;
    }
    cli_catch_signals();
    fm_status started = fm_master_start_simulators(master);
    return started == FM_OK ? fix_inputs(log->plant) : cli_fail(started, fm_master_error(master));
}

struct sim_options {
    struct run_log log;
    fm_time duration;
    struct cli_list assignments;
};

static int play(struct plant *plant, void *user)
{
    struct sim_options *sim = user;
    sim->log.plant = plant;
    int status =
        plant_assign_all(plant, INPUTS, "--set ", sim->assignments.items, sim->assignments.count);
    if (status == CLI_OK) {
        status = start(&sim->log);
    }
    if (status == CLI_OK) {
        announce(&sim->log);
        cli_run(plant->master, sim->duration, tick, &sim->log);
    }
    run_log_close(&sim->log);
    return status;
}

int sim_command(int argc, char **argv)
{
    struct sim_options sim = {
        .log = {.direction = OUTPUTS, .interval = RUN_LOG_DEFAULT_INTERVAL, .read = read_outputs},
        .duration = FM_NEVER,
    };
    const struct cli_syntax syntax = {
        .usage = "sim PLANT [--duration S] [OPTION]...",
        .description =
            "Plays the plant's devices on its interfaces, for a master in another process,\n"
            "and prints the outputs that they receive. Unless fixed with --set, a plain\n"
            "device's inputs mirror its outputs, or count if it has no outputs.",
        CLI_OPTIONS(CLI_OPTION_DURATION(&sim.duration),
                    {"set", "NAME=VALUE", "fix inputs: DEVICE=HEX or SIGNAL=VALUE; repeatable",
                     .list = &sim.assignments},
                    CLI_OPTION_JSON(&sim.log.json), RUN_LOG_OPTION_INTERVAL(&sim.log.interval)),
    };
    return plant_verb(syntax, ATTACH_NEVER, argc, argv, play, &sim);
}
