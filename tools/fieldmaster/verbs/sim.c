/* fieldmaster sim: plays a plant's devices for a master in another process. */
#include <fieldmaster/sim.h>

#include "support/journal.h"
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
static void announce(const struct journal *journal)
{
    for (size_t i = 0; i < journal->plant->network_count; i++) {
        const struct plant_network *network = &journal->plant->networks[i];
        size_t played = 0;
        for (size_t j = 0; j < network->device_count; j++) {
            struct reading reading;
            played += read_outputs(journal->plant, &network->devices[j], &reading);
        }
        journal_notice(journal, NULL, "%s: playing %zu %s device%s on %s",
                       fm_network_name(network->handle), played, fm_network_type(network->handle),
                       cli_plural(played), fm_network_get(network->handle, "interface"));
        if (plant_is_simulated(network->handle)) {
            cli_warn("no other process can reach network %s; give it a real interface",
                     fm_network_name(network->handle));
        }
    }
}

static bool tick(void *journal)
{
    journal_poll(journal);
    return false;
}

static int start(struct journal *journal)
{
    fm_master *master = journal->plant->master;
    int status = cli_output_detach();
    if (status == CLI_OK) {
        status = journal_open(journal);
    }
    if (status != CLI_OK) {
        return status;
    }
    cli_catch_signals();
    fm_status started = fm_master_start_simulators(master);
    return started == FM_OK ? fix_inputs(journal->plant)
                            : cli_fail(started, fm_master_error(master));
}

int sim_command(int argc, char **argv)
{
    struct plant plant;
    struct journal journal = {.plant = &plant,
                              .direction = OUTPUTS,
                              .interval = JOURNAL_DEFAULT_INTERVAL,
                              .read = read_outputs};
    fm_time duration = FM_NEVER;
    struct cli_list assignments = {0};
    const struct cli_option options[] = {
        CLI_OPTION_DURATION(&duration),
        {"set", "NAME=VALUE", "fix inputs: DEVICE=HEX or SIGNAL=VALUE; repeatable",
         .list = &assignments},
        CLI_OPTION_JSON(&journal.json),
        JOURNAL_OPTION_INTERVAL(&journal.interval),
    };
    const struct cli_syntax syntax = {
        .usage = "sim PLANT [--duration S] [OPTION]...",
        .description =
            "Plays the plant's devices on its interfaces, for a master in another process,\n"
            "and prints the outputs that they receive. Unless fixed with --set, a plain\n"
            "device's inputs mirror its outputs, or count if it has no outputs.",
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
    status = plant_open(&plant, operands.items[0]);
    if (status == CLI_OK) {
        status = plant_assign_all(&plant, INPUTS, &assignments);
    }
    if (status == CLI_OK) {
        status = start(&journal);
    }
    if (status == CLI_OK) {
        announce(&journal);
        cli_run(plant.master, duration, tick, &journal);
    }
    journal_close(&journal);
    plant_close(&plant);
    return status;
}
