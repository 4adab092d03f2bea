/* fieldmaster watch: the loop's side of the live view. */
#include "verbs/watch/watch.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <fieldmaster/sim.h>

#include "support/summary.h"
#include "verbs/verbs.h"
#include "verbs/watch/console.h"
#include "verbs/watch/terminal.h"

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
    struct logged_event *logged = &watch->log.events[watch->log.count++ % SCENE_EVENTS];
    logged->time = event->time - watch->start;
    logged->bad = event->status != FM_OK;
    snprintf(logged->text, sizeof logged->text, "%s", event->message);
}

CLI_PRINTF(2) static void answer(struct watch *watch, const char *format, ...)
{
    struct view *view = &watch->console.view;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(view->message, sizeof view->message, format, arguments);
    va_end(arguments);
}

static void assign(struct watch *watch)
{
    struct view *view = &watch->console.view;
    const struct plant_device *device =
        plant_assign(watch->plant, OUTPUTS, view->typed, view->message);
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
    if (row->device == NULL || !row->held) {
        answer(watch, "Choose a device that is held first.");
    } else if (fm_device_resume(row->device->handle) != FM_OK) {
        answer(watch, "%s", fm_master_error(watch->plant->master));
    }
}

static void obey(struct watch *watch, enum order order)
{
    struct row *row = &watch->console.scene.rows[watch->console.view.selected];
    switch (order) {
    case ORDER_RUN:
    case ORDER_IDLE:
        fm_master_set_mode(watch->plant->master, order == ORDER_RUN ? FM_MODE_RUN : FM_MODE_IDLE);
        break;
    case ORDER_ASSIGN:
        assign(watch);
        break;
    case ORDER_TOGGLE_PLUG:
        toggle_plug(watch, row);
        break;
    case ORDER_RESUME:
        resume(watch, row);
        break;
    case ORDER_RESET_FIGURES:
        for (size_t i = 0; i < watch->plant->network_count; i++) {
            fm_network_reset_stats(watch->plant->networks[i].handle);
        }
        break;
    case ORDER_NONE:
    case ORDER_QUIT:
        break;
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
    if (!console->loops_turn) {
        return false;
    }
    if (console->order == ORDER_QUIT) {
        return true;
    }
    obey(watch, console->order);
    console->scene.mode = fm_master_mode(watch->plant->master);
    console->scene.elapsed = elapsed(watch);
    scene_update(&console->scene, &watch->log);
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
    cli_run(master, watch->options->duration, tick, watch);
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

int watch_plant(struct plant *plant, const struct watch_options *options)
{
    struct watch *watch = calloc(1, sizeof *watch);
    if (watch == NULL) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    watch->plant = plant;
    watch->options = options;
    watch->start = fm_master_now(plant->master);
    watch->console.scene.title = options->title;
    fm_master_on_event(plant->master, on_event, watch);

    int status = scene_open(&watch->console.scene, plant) ? cli_output_detach()
                                                          : cli_error(CLI_FAILED, "out of memory");
    if (status == CLI_OK) {
        /* Beginning on a device lets every key work at once. */
        watch->console.view.selected = plant->networks[0].device_count > 0 ? 1 : 0;
        status = show(watch);
    }
    plant_release(plant);
    scene_close(&watch->console.scene);
    free(watch);
    return status;
}

int watch_command(int argc, char **argv)
{
    struct watch_options watch = {.mode = FM_MODE_IDLE, .duration = FM_NEVER};
    const struct cli_option options[] = {CLI_OPTION_DURATION(&watch.duration)};
    const struct cli_syntax syntax = {
        .usage = "watch PLANT [--duration S]",
        .description =
            "Shows a plant's states, data, cycle times and events, live on the terminal.\n"
            "It starts idle: no output is sent until you press r and then Shift+Y. Space\n"
            "goes back to idle, ? lists the other keys, and q quits.",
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
    watch.title = operands.items[0];
    struct plant plant;
    status = plant_open(&plant, watch.title);
    if (status == CLI_OK && !watch_is_possible()) {
        status =
            cli_error(CLI_USAGE, "watch needs a terminal, in the foreground and with a known TERM; "
                                 "a script can use 'fieldmaster run', which sends outputs");
    }
    if (status == CLI_OK) {
        status = watch_plant(&plant, &watch);
    }
    plant_close(&plant);
    return status;
}
