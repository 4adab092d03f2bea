/* fieldmaster watch: the loop's side of the live view. */
#include "verbs/watch/watch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <fieldmaster/sim.h>

#include "support/summary.h"
#include "verbs/verbs.h"
#include "verbs/watch/console.h"
#include "verbs/watch/terminal.h"

#define TICK_INTERVAL FM_MS(10)
#define MASTER_PATIENCE FM_SECONDS(1)

struct watch {
    struct plant *plant;
    const struct watch_options *options;
    fm_time start;
    struct event_log log;
    struct console console;
};

bool watch_is_possible(void)
{
    /* A job in the background must leave the terminal to the shell. */
    return isatty(STDOUT_FILENO) && tcgetpgrp(STDIN_FILENO) == getpgrp() && terminal_is_capable();
}

static void on_event(const fm_event *event, void *user)
{
    struct watch *watch = user;
    struct logged_event *logged = &watch->log.events[watch->log.count++ % SNAPSHOT_EVENTS];
    logged->time = event->time - watch->start;
    logged->bad = event->status != FM_OK;
    snprintf(logged->text, sizeof logged->text, "%s", event->message);
}

PRINTF_LIKE(2) static void answer(struct watch *watch, const char *format, ...)
{
    struct ui_state *ui = &watch->console.ui;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(ui->message, sizeof ui->message, format, arguments);
    va_end(arguments);
}

static void assign(struct watch *watch)
{
    struct ui_state *ui = &watch->console.ui;
    const struct plant_device *device = plant_assign(watch->plant, OUTPUTS, ui->typed, ui->message);
    if (device == NULL) {
        return;
    }
    plant_write(device);
    if (fm_master_mode(watch->plant->master) == FM_MODE_IDLE) {
        answer(watch, "Kept for run mode; press r to send it.");
    }
}

static void toggle_plug(struct watch *watch, struct row *row)
{
    if (row->device != NULL && fm_sim_set_plugged(row->device->handle, row->unplugged) == FM_OK) {
        row->unplugged = !row->unplugged;
    } else {
        answer(watch, "Choose a simulated device with Up and Down first.");
    }
}

static void resume(struct watch *watch, const struct row *row)
{
    if (row->device == NULL || !fm_device_held(row->device->handle)) {
        answer(watch, "Choose a device that is held first.");
    } else if (fm_device_resume(row->device->handle) != FM_OK) {
        answer(watch, "%s", fm_master_error(watch->plant->master));
    } else {
        plant_write(row->device);
    }
}

static void carry_out(struct watch *watch, enum action action)
{
    struct row *row = &watch->console.snapshot.rows[watch->console.ui.selected];
    switch (action) {
    case ACTION_RUN:
    case ACTION_IDLE:
        fm_master_set_mode(watch->plant->master, action == ACTION_RUN ? FM_MODE_RUN : FM_MODE_IDLE);
        break;
    case ACTION_ASSIGN:
        assign(watch);
        break;
    case ACTION_TOGGLE_PLUG:
        toggle_plug(watch, row);
        break;
    case ACTION_RESUME:
        resume(watch, row);
        break;
    case ACTION_RESET_FIGURES:
        for (size_t i = 0; i < watch->plant->network_count; i++) {
            fm_network_reset_stats(watch->plant->networks[i].handle);
        }
        break;
    case ACTION_NONE:
    case ACTION_QUIT:
        break;
    }
}

static void force(struct watch *watch)
{
    struct ui_state *ui = &watch->console.ui;
    struct plant_device *device = plant_assign(watch->plant, OUTPUTS, ui->typed, ui->message);
    if (device != NULL && plant_force(device) != FM_OK) {
        answer(watch, "%s", fm_master_error(watch->plant->master));
    } else if (device != NULL && !plant_outputs_are_sent(device)) {
        answer(watch, "Forced, but no outputs are being sent to it yet.");
    }
}

/* Bits that the master has stopped forcing must not come back with the next force. */
static void drop_forces(struct watch *watch, bool all)
{
    for (size_t i = 0; i < watch->plant->device_count; i++) {
        struct plant_device *device = &watch->plant->devices[i];
        if (device->is_given && (all || !fm_device_forced(device->handle, NULL, NULL, 0))) {
            device->is_given = false;
            memset(device->given_bits, 0, device->size[OUTPUTS]);
            if (fm_view_force(device->handle, NULL, NULL, 0, 0) != FM_OK && all) {
                answer(watch, "%s", fm_master_error(watch->plant->master));
            }
        }
    }
}

static void carry_out_attached(struct watch *watch, enum action action)
{
    struct snapshot *snapshot = &watch->console.snapshot;
    if (action == ACTION_ASSIGN && snapshot->may_force) {
        force(watch);
    } else if (action == ACTION_ASSIGN) {
        answer(watch, "Forcing needs attach = write in the master's [master] section.");
    } else if (action != ACTION_NONE) {
        answer(watch, action == ACTION_IDLE
                          ? "Nothing is forced from here. Only the application can go idle."
                          : "Only the application that runs the plant can do that.");
        drop_forces(watch, action == ACTION_IDLE);
    }
    snapshot->silent = fm_view_refresh(watch->plant->master, MASTER_PATIENCE) != FM_OK;
    if (!snapshot->silent) {
        drop_forces(watch, false);
    }
}

static fm_time elapsed(const struct watch *watch)
{
    return fm_master_now(watch->plant->master) - watch->start;
}

static bool tick(void *user)
{
    struct watch *watch = user;
    struct console *console = &watch->console;
    if (watch->options->control != NULL) {
        watch->options->control(watch->plant, elapsed(watch));
    }
    if (!watch->plant->attached) {
        plant_refresh(watch->plant, false);
    }
    if (!console->loops_turn) {
        return false;
    }
    if (console->action == ACTION_QUIT) {
        return true;
    }
    (watch->plant->attached ? carry_out_attached : carry_out)(watch, console->action);
    console->snapshot.mode = fm_master_mode(watch->plant->master);
    console->snapshot.elapsed = elapsed(watch);
    snapshot_update(&console->snapshot, &watch->log);
    console->loops_turn = false;
    return false;
}

static int show(struct watch *watch)
{
    fm_master *master = watch->plant->master;
    int status = cli_start(master);
    if (status == CLI_OK) {
        status = console_open(&watch->console);
    }
    if (status != CLI_OK) {
        return status;
    }
    fm_master_set_mode(master, watch->options->mode);
    cli_run_polling(master, watch->options->duration, plant_refresh_interval(watch->plant), tick,
                    watch);
    json_t *summary = summary_take(watch->plant, (double)elapsed(watch) / 1e9);

    /* The devices come first, but the console needs their handles until it is closed. */
    fm_master_stop(master);
    while (fm_master_run(master) == FM_OK) {
    }
    console_close(&watch->console);
    cli_output_wait();
    summary_print(summary, false);
    json_decref(summary);
    return CLI_OK;
}

static int show_attached(struct watch *watch)
{
    cli_catch_signals();
    int status = console_open(&watch->console);
    if (status != CLI_OK) {
        return status;
    }
    fm_master *view = watch->plant->master;
    fm_time end = time_after(thread_now(), watch->options->duration);
    fm_status link = FM_OK;
    while (link == FM_OK && !tick(watch) && !cli_interrupted() && thread_now() < end) {
        link = fm_view_wait(view, TICK_INTERVAL);
    }
    /* The forces end first, and the terminal is given back before any failure is told. */
    fm_view_detach(view);
    console_close(&watch->console);
    return attached_check(view, link);
}

int watch_plant(struct plant *plant, const struct watch_options *options)
{
    struct watch *watch = calloc(1, sizeof *watch);
    if (watch == NULL) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    watch->plant = plant;
    watch->options = options;
    watch->start =
        plant->attached ? attached_info(plant->master).started : fm_master_now(plant->master);
    watch->console.snapshot.title = options->title;
    fm_master_on_event(plant->master, on_event, watch);

    int status = snapshot_open(&watch->console.snapshot, plant) &&
                         history_open(&watch->console.ui.history, &watch->console.snapshot)
                     ? cli_output_detach()
                     : cli_error(CLI_FAILED, "out of memory");
    if (status == CLI_OK) {
        /* Beginning on a device lets every key work at once. */
        watch->console.ui.selected = plant->networks[0].device_count > 0 ? 1 : 0;
        status = plant->attached ? show_attached(watch) : show(watch);
    }
    plant_release(plant);
    snapshot_close(&watch->console.snapshot);
    free(watch->console.ui.history.traces);
    free(watch);
    return status;
}

static int watch_on_terminal(struct plant *plant, void *user)
{
    struct watch_options *options = user;
    options->title = plant->path;
    if (!watch_is_possible()) {
        return cli_error(
            CLI_USAGE,
            "watch needs a terminal, in the foreground and with a known TERM; "
            "a script can use 'fieldmaster status', or 'fieldmaster run', which sends outputs");
    }
    plant_warn_of_overlaps(plant);
    return watch_plant(plant, options);
}

int watch_command(int argc, char **argv)
{
    struct watch_options watch = {.mode = FM_MODE_IDLE, .duration = FM_NEVER};
    const struct cli_syntax syntax = {
        .usage = "watch PLANT [--duration S]",
        .description =
            "Shows a plant's states, data, cycle times and events, live on the terminal.\n"
            "If the plant is running, it attaches to its master. Otherwise it is the master,\n"
            "and starts idle: no output is sent until you press r and then Shift+Y. Space\n"
            "goes back to idle, ? lists the other keys, and q quits.",
        CLI_OPTIONS(CLI_OPTION_DURATION(&watch.duration)),
    };
    return plant_verb(syntax, ATTACH_IF_RUNNING, argc, argv, watch_on_terminal, &watch);
}
