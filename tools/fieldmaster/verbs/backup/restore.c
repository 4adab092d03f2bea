/*
 * compare and restore. A restore makes three passes over the file:
 *
 *     write what differs --> again, for what is still unwritten --> read everything
 *
 * The second is for parameters that depend on a later one, as a value does on its limit. The third
 * finds what a write has changed on the side. No parameter is written successfully twice.
 */
#include <stdlib.h>
#include <string.h>

#include "util/encoding.h"
#include "util/text_file.h"
#include "verbs/backup/backup.h"
#include "verbs/backup/device_items.h"

enum {
    WRITING_PASSES = 2
};

enum write_state {
    NOT_WRITTEN,
    UNCERTAIN, /* it was sent, and no answer came */
    WRITTEN,
};

struct progress {
    bool was_read;
    struct backup_value first; /* as the device had it */
    bool is_known;             /* `latest` was read after the last write to it */
    struct backup_value latest;
    enum write_state write;
    struct error error; /* of a failed write, or else of the latest read */
};

struct job {
    struct device_items device;
    bool restoring;
    struct backup backup;
    struct progress *progress; /* for each parameter */
    struct error end;          /* why it could not go on, or FM_OK */
};

/* An editor may have saved the names in its own code page. Items and values are ASCII in any case.
 */
static void convert_to_utf8(char **text)
{
    bool sure = false;
    char *converted = NULL;
    size_t bad = 0;
    size_t size = strlen(*text);
    if (encoding_to_utf8(encoding_guess(*text, size, &sure), *text, size, &converted, &bad) ==
        FM_OK) {
        free(*text);
        *text = converted;
    }
}

static int load(struct job *job)
{
    const struct device_items *device = &job->device;
    const char *type = fm_network_type(device->target.network);
    struct error error = {0};
    char *bytes = NULL;
    char *text = NULL;
    size_t size = 0;
    if (text_file_read(device->file, BACKUP_FILE_MAX, &bytes, &size, &error) == FM_OK &&
        text_file_decode(device->file, bytes, size, &text, &error) == FM_OK) {
        convert_to_utf8(&text);
        backup_parse(device->file, text, &job->backup, &error);
    }
    free(bytes);
    free(text);
    if (error.status != FM_OK) {
        return cli_fail(error.status, error.message);
    }
    if (!text_equal(job->backup.type, type)) {
        return cli_error(CLI_USAGE, "%s is a backup of a %s device, and this one is on %s",
                         device->file, job->backup.type, type);
    }
    for (size_t i = 0; i < job->backup.count; i++) {
        const struct backup_parameter *parameter = &job->backup.parameters[i];
        if (device_items_check(device, parameter, &error) != FM_OK) {
            return cli_error(CLI_USAGE, "%s:%u: %s", device->file, parameter->line, error.message);
        }
    }
    job->progress = calloc(job->backup.count + 1, sizeof job->progress[0]);
    return job->progress != NULL ? CLI_OK : cli_error(CLI_FAILED, "out of memory");
}

/* The passes. */

static bool matches(const struct job *job, size_t index)
{
    const struct progress *progress = &job->progress[index];
    return progress->is_known &&
           backup_values_equal(&progress->latest, &job->backup.parameters[index].value);
}

static void read_one(struct job *job, size_t index)
{
    struct progress *progress = &job->progress[index];
    struct backup_value value;
    struct error error;
    fm_status status =
        device_items_read(&job->device, job->backup.parameters[index].item, &value, &error);
    if (!device_items_can_go_on(status)) {
        job->end = error;
        return;
    }
    progress->is_known = status == FM_OK;
    progress->latest = value;
    if (status != FM_OK) {
        progress->error = error;
    } else if (!progress->was_read) {
        progress->was_read = true;
        progress->first = value;
    }
}

static void write_one(struct job *job, size_t index)
{
    struct progress *progress = &job->progress[index];
    fm_status status =
        device_items_write(&job->device, &job->backup.parameters[index], &progress->error);
    bool certain = status == FM_ERR_REFUSED || status == FM_ERR_UNSUPPORTED ||
                   status == FM_ERR_WRONG_STATE || status == FM_ERR_OWNED;
    progress->write = status == FM_OK ? WRITTEN : certain ? NOT_WRITTEN : UNCERTAIN;
    progress->is_known = certain;
    if (!device_items_can_go_on(status)) {
        job->end = progress->error;
    }
}

/* Returns whether it may have changed the device. */
static bool make_pass(struct job *job, bool writing)
{
    bool changed = false;
    for (size_t i = 0; i < job->backup.count && job->end.status == FM_OK; i++) {
        const struct progress *progress = &job->progress[i];
        read_one(job, i);
        if (writing && job->end.status == FM_OK && progress->is_known && !matches(job, i) &&
            progress->write != WRITTEN) {
            write_one(job, i);
            changed |= progress->write != NOT_WRITTEN;
        }
    }
    return changed;
}

/* The report. */

enum result {
    RESULT_SAME,
    RESULT_WRITTEN,
    RESULT_DIFFERS,
    RESULT_UNREAD,
    RESULT_NOT_WRITTEN,
    RESULT_UNCERTAIN,
    RESULT_NOT_KEPT,
    RESULTS,
};

static const struct {
    const char *word; /* in JSON */
    const char *phrase;
} RESULT_NAMES[RESULTS] = {
    {"same", "unchanged"},
    {"written", "written"},
    {"differs", "different"},
    {"unread", "not read"},
    {"not_written", "NOT written"},
    {"uncertain", "perhaps written"},
    {"not_kept", "written but NOT kept"},
};

static enum result result_of(const struct job *job, size_t index)
{
    const struct progress *progress = &job->progress[index];
    if (matches(job, index)) {
        return progress->write != NOT_WRITTEN ? RESULT_WRITTEN : RESULT_SAME;
    }
    if (!job->restoring) {
        return progress->is_known ? RESULT_DIFFERS : RESULT_UNREAD;
    }
    if (progress->write == WRITTEN) {
        return progress->is_known ? RESULT_NOT_KEPT : RESULT_WRITTEN;
    }
    return progress->write == UNCERTAIN && !progress->is_known ? RESULT_UNCERTAIN
                                                               : RESULT_NOT_WRITTEN;
}

static const char *cause_of(const struct job *job, size_t index, enum result result)
{
    const struct error *own = &job->progress[index].error;
    bool has_cause =
        result == RESULT_UNREAD || result == RESULT_NOT_WRITTEN || result == RESULT_UNCERTAIN;
    return !has_cause                 ? NULL
           : own->status != FM_OK     ? own->message
           : job->end.status != FM_OK ? "it was not reached"
                                      : "a later write changed it";
}

static const char *describe(const struct job *job, const struct backup_parameter *parameter,
                            const struct backup_value *value, char text[BACKUP_TEXT_SIZE])
{
    return !job->device.target.json && device_items_explain(&job->device, parameter, value, text)
               ? text
               : backup_value_text(parameter, value, text);
}

static void print_result(const struct job *job, size_t index, enum result result)
{
    const struct backup_parameter *parameter = &job->backup.parameters[index];
    const struct progress *progress = &job->progress[index];
    char texts[3][BACKUP_TEXT_SIZE];
    const char *saved = describe(job, parameter, &parameter->value, texts[0]);
    const char *before =
        progress->was_read ? describe(job, parameter, &progress->first, texts[1]) : NULL;
    const char *now =
        progress->is_known ? describe(job, parameter, &progress->latest, texts[2]) : NULL;
    const char *cause = cause_of(job, index, result);
    if (job->device.target.json) {
        cli_print_json(json_pack("{ss so ss so so so so}", "item", parameter->item, "name",
                                 cli_json_text(parameter->name), "result",
                                 RESULT_NAMES[result].word, "file", cli_json_text(saved), "before",
                                 cli_json_text(before), "device", cli_json_text(now), "error",
                                 cli_json_text(cause)));
        return;
    }
    bool named = *parameter->name != '\0';
    cli_print("%s: %s%s%s%s: ", RESULT_NAMES[result].phrase, parameter->name, named ? " (" : "",
              parameter->item, named ? ")" : "");
    if (result == RESULT_WRITTEN) {
        cli_print("%s, was %s\n", saved, before);
    } else {
        cli_print("%s in the file%s%s%s%s%s\n", saved, now != NULL ? ", " : "",
                  now != NULL ? now : "", now != NULL ? " in the device" : "",
                  cause != NULL ? "; " : "", cause != NULL ? cause : "");
    }
}

/* A device may acknowledge a write and not keep it, so only what was read counts. */
static int judge(const struct job *job)
{
    int status = CLI_OK;
    for (size_t i = 0; i < job->backup.count; i++) {
        const struct progress *progress = &job->progress[i];
        if (progress->write == WRITTEN && !progress->is_known) {
            cli_warn("%s was written but not read back: %s", job->backup.parameters[i].item,
                     progress->error.message);
        }
        status = matches(job, i) ? status : CLI_FAILED;
    }
    return status;
}

static int report(const struct job *job)
{
    size_t counts[RESULTS] = {0};
    for (size_t i = 0; i < job->backup.count; i++) {
        enum result result = result_of(job, i);
        counts[result]++;
        if (result != RESULT_SAME || job->device.target.json) {
            print_result(job, i, result);
        }
    }
    if (!job->device.target.json) {
        cli_print("%zu parameter%s: %zu %s", job->backup.count, text_plural(job->backup.count),
                  counts[RESULT_SAME], job->restoring ? "unchanged" : "the same");
        for (enum result result = RESULT_WRITTEN; result < RESULTS; result++) {
            if (counts[result] > 0) {
                cli_print(", %zu %s", counts[result], RESULT_NAMES[result].phrase);
            }
        }
        cli_print("\n");
    }
    if (job->end.status != FM_OK) {
        return cli_error(CLI_FAILED, "it ended early%s: %s",
                         job->restoring ? ", before all was read back" : "", job->end.message);
    }
    return judge(job);
}

static int work(struct job *job, const struct cli_list *operands)
{
    int status = device_items_open(&job->device, operands);
    if (status == CLI_OK) {
        status = load(job);
    }
    if (status == CLI_OK) {
        status = device_items_connect(&job->device);
    }
    if (status == CLI_OK) {
        status = device_items_match(&job->device, &job->backup.identity, job->device.file);
    }
    if (status != CLI_OK) {
        return status;
    }
    for (unsigned pass = 0; make_pass(job, job->restoring && pass < WRITING_PASSES); pass++) {
    }
    return report(job);
}

static int run_verb(int argc, char **argv, bool restoring)
{
    struct job job = {.restoring = restoring};
    struct target *target = &job.device.target;
    const struct cli_syntax syntax = {
        .usage = restoring ? DEVICE_ITEMS_USAGE("restore") : DEVICE_ITEMS_USAGE("compare"),
        .description =
            restoring
                ? "Checks that the device is the product that a backup is for, writes the\n"
                  "parameters that differ, and reads all of them back. It never writes an address\n"
                  "or a bit rate. Each write takes effect at once, and may start a machine."
                : "Shows how a device's parameters differ from a backup. It changes nothing. The\n"
                  "exit status is 1 if any differ.",
        CLI_OPTIONS({"eds", "FILE", "show DeviceNet values in the units of this EDS file",
                     .text = &target->eds},
                    {"duration", "S", "wait at most S seconds for each answer",
                     .duration = &target->duration},
                    CLI_OPTION_JSON(&target->json)),
        .min_operands = 3,
        .max_operands = CLI_LIST_LIMIT,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (cli_parse(&syntax, argc, argv, &operands, &status)) {
        status = work(&job, &operands);
        free(job.progress);
        backup_free(&job.backup);
        device_items_close(&job.device);
    }
    return status;
}

int compare_command(int argc, char **argv)
{
    return run_verb(argc, argv, false);
}

int restore_command(int argc, char **argv)
{
    return run_verb(argc, argv, true);
}
