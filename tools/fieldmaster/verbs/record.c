/* fieldmaster record: writes signals as CSV. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/plant.h"
#include "support/thread.h"
#include "verbs/verbs.h"

/* While no cycle ends, as when a cable is out, this is how soon a row shows the loss. */
#define STANDSTILL_CHECK FM_MS(100)

enum {
    CELLS_SIZE = 32 /* a value and its validity */
};

struct column {
    const struct plant_device *device;
    const struct plant_signal *signal;
};

struct recording {
    struct plant *plant;
    fm_time duration;
    fm_time interval; /* 0 for every cycle */
    struct column *columns;
    size_t column_count;
    char *row;
    fm_time start;
    uint64_t rows;
    uint64_t cycle_rows;
    uint64_t missed_intervals;
    size_t valid_in_last_row;
};

/* Choosing the signals. */

static bool add_columns(struct recording *recording, const fm_signal *only)
{
    const struct plant *plant = recording->plant;
    size_t before = recording->column_count;
    for (size_t i = 0; i < plant->device_count; i++) {
        const struct plant_device *device = &plant->devices[i];
        for (size_t j = 0; j < device->signal_count; j++) {
            if (only == NULL || device->signals[j].handle == only) {
                recording->columns[recording->column_count++] =
                    (struct column){device, &device->signals[j]};
            }
        }
    }
    return recording->column_count > before;
}

static int refuse_signal(const struct plant *plant, const char *name)
{
    struct suggestion suggestion = {.typed = name};
    const fm_signal *signal = NULL;
    for (size_t i = 0; (signal = fm_master_signal(plant->master, i)) != NULL; i++) {
        suggestion_offer(&suggestion, fm_signal_name(signal));
    }
    return cli_not_found(plant->path, "signal", &suggestion);
}

static int choose_columns(struct recording *recording)
{
    const struct plant *plant = recording->plant;
    size_t room = plant->argument_count + 1;
    for (size_t i = 0; i < plant->device_count; i++) {
        room += plant->devices[i].signal_count;
    }
    recording->column_count = 0;
    recording->columns = calloc(room, sizeof *recording->columns);
    recording->row = calloc(room, CELLS_SIZE);
    if (recording->columns == NULL || recording->row == NULL) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    if (plant->argument_count == 0 && !add_columns(recording, NULL)) {
        return cli_error(CLI_USAGE, "%s has no [signal] section, so there is nothing to record",
                         plant->path);
    }
    for (size_t i = 0; i < plant->argument_count; i++) {
        const fm_signal *signal = fm_master_find_signal(plant->master, plant->arguments[i]);
        if (signal == NULL) {
            return refuse_signal(plant, plant->arguments[i]);
        }
        add_columns(recording, signal);
    }
    return CLI_OK;
}

/* Writing. */

/* A spreadsheet takes a cell that begins so for a formula, a number or a date, quoted or not. */
static bool would_be_interpreted(const char *text)
{
    static const char full_width_ascii[] = "\xEF\xBC";
    return strchr("=+-@0123456789", text[0]) != NULL ||
           strncmp(text, full_width_ascii, strlen(full_width_ascii)) == 0;
}

/* A name has no quotation mark, semicolon or space, but may have a comma. */
static void print_heading(const char *name, const char *suffix)
{
    const char *quote = strchr(name, ',') != NULL ? "\"" : "";
    cli_print(",%s%s%s%s%s", quote, would_be_interpreted(name) ? "'" : "", name, suffix, quote);
}

static void print_header(const struct recording *recording)
{
    /* Without a byte-order mark, Excel reads the headings in the local code page. */
    bool ascii = true;
    for (size_t i = 0; i < recording->column_count; i++) {
        for (const char *c = fm_signal_name(recording->columns[i].signal->handle); *c != '\0';
             c++) {
            ascii &= (uint8_t)*c <= INT8_MAX;
        }
    }
    cli_print("%stime", ascii ? "" : "\xEF\xBB\xBF");
    for (size_t i = 0; i < recording->column_count; i++) {
        const char *name = fm_signal_name(recording->columns[i].signal->handle);
        print_heading(name, "");
        print_heading(name, ".valid");
    }
    cli_print("\n");
}

static bool read_data(const struct plant *plant, const struct column *column)
{
    if (column->signal->direction == INPUTS) {
        return fm_device_read(column->device->handle, plant->scratch, plant->scratch_size, NULL) ==
               FM_OK;
    }
    plant_read_outputs(column->device, plant->scratch);
    return plant_outputs_are_sent(column->device);
}

/* Returns the number of valid cells. One that is not valid stays empty, so a chart shows a gap. */
static size_t compose_row(const struct recording *recording)
{
    const struct plant *plant = recording->plant;
    char *end = recording->row;
    size_t valid = 0;
    for (size_t i = 0; i < recording->column_count; i++) {
        const struct column *column = &recording->columns[i];
        const uint8_t *data = plant->scratch;
        double value =
            read_data(plant, column) ? plant_value(column->signal, data, plant->scratch_size) : NAN;
        int64_t exact = 0;
        if (!isfinite(value)) {
            end += snprintf(end, CELLS_SIZE, ",,0");
        } else if (plant_exact_value(column->signal, data, plant->scratch_size, &exact)) {
            end += snprintf(end, CELLS_SIZE, ",%" PRId64 ",1", exact);
        } else {
            end += snprintf(end, CELLS_SIZE, ",%.12g,1", value);
        }
        valid += isfinite(value) ? 1 : 0;
    }
    return valid;
}

static void print_row(struct recording *recording)
{
    fm_time elapsed = fm_master_now(recording->plant->master) - recording->start;
    recording->valid_in_last_row = compose_row(recording);
    recording->rows++;
    cli_print("%.6f%s\n", (double)elapsed / 1e9, recording->row);
}

static bool is_recorded(const struct recording *recording, const fm_network *network)
{
    for (size_t i = 0; i < recording->column_count; i++) {
        if (fm_device_network(recording->columns[i].device->handle) == network) {
            return true;
        }
    }
    return false;
}

static void on_cycle(fm_network *network, void *user)
{
    struct recording *recording = user;
    if (is_recorded(recording, network)) {
        recording->cycle_rows++;
        print_row(recording);
    }
}

/* Running. */

static int start(struct recording *recording)
{
    struct plant *plant = recording->plant;
    cli_catch_signals();
    int status = cli_output_detach();
    if (status == CLI_OK && !plant->attached) {
        status = cli_start(plant->master);
    }
    if (status != CLI_OK) {
        return status;
    }
    print_header(recording);
    bool follows = plant->attached && recording->interval == 0;
    for (size_t i = 0; follows && i < recording->column_count && status == CLI_OK; i++) {
        status =
            attached_check(plant->master, fm_view_follow(recording->columns[i].device->handle));
    }
    recording->start = fm_master_now(plant->master);
    if (recording->interval == 0) {
        fm_master_on_cycle(plant->master, on_cycle, recording);
    }
    return status;
}

static int look(struct recording *recording)
{
    fm_master *master = recording->plant->master;
    fm_status status = recording->plant->attached ? fm_view_refresh(master, 0) : FM_OK;
    if (status == FM_ERR_TIMEOUT) {
        return CLI_OK; /* the master is stalled, and the times of the rows will show it */
    }
    if (status == FM_OK &&
        (recording->interval != 0 || compose_row(recording) != recording->valid_in_last_row)) {
        print_row(recording);
    }
    return attached_check(master, status);
}

static int record(struct recording *recording)
{
    fm_time step = recording->interval != 0 ? recording->interval : STANDSTILL_CHECK;
    fm_time next = thread_now();
    fm_time end = time_after(next, recording->duration);
    int status = CLI_OK;
    while (status == CLI_OK && next < end && !cli_interrupted() && !cli_output_failed()) {
        status = look(recording);
        fm_time missed = (time_min(thread_now(), end) - next) / step;
        recording->missed_intervals += recording->interval != 0 ? (uint64_t)missed : 0;
        next += (missed + 1) * step;
        if (status == CLI_OK) {
            status = plant_wait(recording->plant, time_min(next, end) - thread_now(), NULL, NULL);
        }
    }
    return status == CLI_OK && recording->interval == 0 ? look(recording) : status;
}

/* After a stall, several rotations of a ring can end before one callback is made. */
static uint64_t missed_cycles(const struct recording *recording)
{
    const struct plant *plant = recording->plant;
    if (plant->attached) {
        return attached_info(plant->master).lost_cycles;
    }
    uint64_t cycles = 0;
    for (size_t i = 0; i < plant->network_count; i++) {
        const fm_network *network = plant->networks[i].handle;
        cycles += is_recorded(recording, network)
                      ? (uint64_t)fm_network_stat(network, FM_STAT_CYCLES)
                      : 0;
    }
    return cycles - recording->cycle_rows;
}

static void finish(struct recording *recording)
{
    struct plant *plant = recording->plant;
    uint64_t skipped = recording->interval == 0 ? missed_cycles(recording) : 0;
    plant_release(plant);
    uint64_t left_out = cli_output_take_left_out();
    uint64_t written = recording->rows - left_out;
    cli_output_wait();
    cli_note("%" PRIu64 " row%s written, %" PRIu64 " skipped", written, text_plural(written),
             skipped + left_out + recording->missed_intervals);
}

static int choose_and_record(struct plant *plant, void *user)
{
    struct recording *recording = user;
    recording->plant = plant;
    int status = choose_columns(recording);
    if (status == CLI_OK && (status = start(recording)) == CLI_OK) {
        status = record(recording);
        finish(recording);
    }
    plant_release(plant); /* its callback uses the columns */
    free(recording->columns);
    free(recording->row);
    return status;
}

int record_command(int argc, char **argv)
{
    struct recording recording = {.duration = FM_NEVER};
    const struct cli_syntax syntax = {
        .usage = "record PLANT [SIGNAL]... [--interval S] [--duration S]",
        .description =
            "Writes the signals, or all of them, to standard output as CSV: a row for each\n"
            "cycle, with its time and each value's validity. It attaches if the plant is\n"
            "running, and is otherwise its master, idle.",
        CLI_OPTIONS({"interval", "S", "write a row every S seconds instead",
                     .duration = &recording.interval},
                    CLI_OPTION_DURATION(&recording.duration)),
        .max_operands = CLI_LIST_LIMIT,
    };
    return plant_verb(syntax, ATTACH_IF_RUNNING, argc, argv, choose_and_record, &recording);
}
