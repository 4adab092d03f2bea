/* backup: chooses the parameters, reads them, and writes the file in one step. */
#include "verbs/backup/backup.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "util/draft.h"
#include "verbs/backup/device_items.h"

enum {
    COMMENT_COLUMN = 32
};

struct job {
    struct device_items device;
    struct cli_list lists; /* --parameters */
    bool force;
    struct backup backup;
    size_t saved;
    size_t unanswered;
};

/* Choosing. */

static int add(struct job *job, const char *item, const char *name)
{
    struct error error;
    struct backup_parameter *parameter = backup_add(&job->backup, item, &error);
    if (parameter == NULL || device_items_check(&job->device, parameter, &error) != FM_OK) {
        return cli_fail(error.status, error.message);
    }
    text_format(parameter->name, sizeof parameter->name, "%s", name);
    return CLI_OK;
}

static bool is_chosen(const struct backup *backup, const char *path)
{
    bool found = false;
    for (size_t i = 0; i < backup->count && !found; i++) {
        found = text_after(backup->parameters[i].item, path) != NULL;
    }
    return found;
}

static int add_from_eds(struct job *job, const fm_eds_parameter *parameter)
{
    char item[BACKUP_ITEM_SIZE];
    text_format(item, sizeof item, "0x%02X/%u/%u:", parameter->class_id, parameter->instance,
                parameter->attribute);
    if (parameter->read_only || parameter->class_id == 0 || parameter->attribute > UINT8_MAX ||
        is_chosen(&job->backup, item)) {
        return CLI_OK;
    }
    if (device_items_info(&job->device, item).is_bus_setting) {
        cli_warn("%s is left out, as a MAC ID or a bit rate", parameter->name);
        return CLI_OK;
    }
    const struct number_type *type = number_type_named(parameter->type);
    bool is_bool = type != NULL && type->form == NUMBER_FORM_BOOL; /* some nodes give 0xFF */
    text_append(item, sizeof item, "%s", is_bool ? "u8" : type != NULL ? type->name : "hex");
    return add(job, item, parameter->name);
}

/* [STORE:]NUMBER[-LAST][:TYPE]. A backup is of the non-volatile copy, unless it is told otherwise.
 */
static int add_station_range(struct job *job, const char *entry)
{
    const struct target *target = &job->device.target;
    char copy[BACKUP_ITEM_SIZE];
    text_format(copy, sizeof copy, "%s", entry);
    char *type = copy;
    const char *store = *entry >= '0' && *entry <= '9' ? "stored" : strsep(&type, ":");
    char *last_text = strsep(&type, ":");
    const char *first_text = strsep(&last_text, "-");
    int64_t first = 0;
    int64_t last = 0;
    if (first_text == NULL || !parse_integer_in(first_text, 0, UINT16_MAX, &first) ||
        !parse_integer_in(last_text != NULL ? last_text : first_text, first, UINT16_MAX, &last)) {
        return cli_error(CLI_USAGE, "'%s' is not [STORE:]NUMBER[-LAST][:TYPE], such as 0x100-0x10F",
                         entry);
    }
    int status = CLI_OK;
    for (int64_t number = first; number <= last && status == CLI_OK; number++) {
        char item[2 * BACKUP_ITEM_SIZE];
        text_format(item, sizeof item, "%s:0x%04X", store, (unsigned)number);
        fm_item_info info = {.size = sizeof info};
        if (fm_item_get_info(target->network, target->address, item, &info) != FM_OK) {
            return cli_error(CLI_USAGE, "%s", fm_master_error(target->master));
        }
        text_append(item, sizeof item, ":%s", type != NULL ? type : info.type);
        status = add(job, item, "");
    }
    return status;
}

static int add_list(struct job *job, const char *list)
{
    static const char separators[] = ", \t\r\n";
    int status = CLI_OK;
    for (list += strspn(list, separators); *list != '\0' && status == CLI_OK;
         list += strspn(list, separators)) {
        char entry[2 * BACKUP_ITEM_SIZE];
        size_t length = strcspn(list, separators);
        bool untyped = job->device.is_devicenet && memchr(list, ':', length) == NULL;
        text_format(entry, sizeof entry, "%.*s%s", (int)length, list, untyped ? ":hex" : "");
        status = job->device.is_devicenet ? add(job, entry, "") : add_station_range(job, entry);
        list += length;
    }
    return status;
}

static int choose(struct job *job)
{
    const fm_eds *eds = job->lists.count == 0 ? job->device.eds : NULL;
    const fm_eds_parameter *parameter = NULL;
    int status = CLI_OK;
    for (size_t i = 0;
         eds != NULL && status == CLI_OK && (parameter = fm_eds_get_parameter(eds, i)); i++) {
        status = add_from_eds(job, parameter);
    }
    for (size_t i = 0; i < job->lists.count && status == CLI_OK; i++) {
        status = add_list(job, job->lists.items[i]);
    }
    if (status == CLI_OK && job->backup.count == 0) {
        return cli_error(CLI_USAGE, "there is nothing to save: %s",
                         eds != NULL                ? "the EDS has no settable parameter"
                         : job->device.is_devicenet ? "give --eds FILE or --parameters LIST"
                                                    : "give --parameters LIST");
    }
    return status;
}

static int match_eds(const struct device_items *device)
{
    const fm_eds_identity *eds = fm_eds_get_identity(device->eds);
    const struct backup_identity expected = {
        .known = {[BACKUP_VENDOR] = true,
                  [BACKUP_DEVICE_TYPE] = true,
                  [BACKUP_PRODUCT_CODE] = true,
                  [BACKUP_MAJOR_REVISION] = eds->major_revision != 0},
        .values = {[BACKUP_VENDOR] = eds->vendor,
                   [BACKUP_DEVICE_TYPE] = eds->device_type,
                   [BACKUP_PRODUCT_CODE] = eds->product_code,
                   [BACKUP_MAJOR_REVISION] = eds->major_revision},
    };
    return device_items_match(device, &expected, "the EDS");
}

/* Writing. */

static void print_header(FILE *file, const struct device_items *device)
{
    char date[sizeof "2000-01-01 00:00 UTC"] = "";
    time_t now = time(NULL);
    (void)strftime(date, sizeof date, "%Y-%m-%d %H:%M UTC", gmtime_r(&now, &(struct tm){0}));
    (void)fprintf(
        file,
        "; The parameters of %s at address %u, saved on %s.\n"
        "; `fieldmaster restore` writes the values before the comments, in this order.\n\n"
        "[backup]\nformat = %d\ntype = %s\n",
        *device->name != '\0' ? device->name : "the device", device->target.address, date,
        BACKUP_FORMAT, fm_network_type(device->target.network));
    for (size_t i = 0; i < BACKUP_KEYS; i++) {
        if (device->identity.known[i]) {
            (void)fprintf(file, "%s = %u\n", backup_key_names[i], device->identity.values[i]);
        }
    }
    (void)fputs("\n[parameters]\n", file);
}

/* A value that text of its type would not give back exactly is kept as bytes. */
static void settle_type(struct backup_parameter *parameter)
{
    const struct number_type *type = parameter->type;
    if (type != NULL && (parameter->value.length != type->size ||
                         !isfinite(number_get(type, parameter->value.data)))) {
        parameter->type = NULL;
        *strrchr(parameter->item, ':') = '\0';
        text_append(parameter->item, sizeof parameter->item, ":hex");
    }
}

static void print_parameter(FILE *file, const struct device_items *device,
                            const struct backup_parameter *parameter)
{
    char text[BACKUP_TEXT_SIZE];
    int width = fprintf(file, "%s = %s", parameter->item,
                        backup_value_text(parameter, &parameter->value, text));
    if (*parameter->name != '\0') {
        bool explained = device_items_explain(device, parameter, &parameter->value, text);
        (void)fprintf(file, "%*s ; %s%s%s", width < COMMENT_COLUMN ? COMMENT_COLUMN - width : 0, "",
                      parameter->name, explained ? " = " : "", explained ? text : "");
    }
    (void)fputc('\n', file);
}

static int print_backup(struct job *job, FILE *file)
{
    print_header(file, &job->device);
    for (size_t i = 0; i < job->backup.count; i++) {
        struct backup_parameter *parameter = &job->backup.parameters[i];
        struct error error;
        fm_status status =
            device_items_read(&job->device, parameter->item, &parameter->value, &error);
        if (!device_items_can_go_on(status)) {
            return cli_error(CLI_FAILED, "%s; no file was written", error.message);
        }
        if (status == FM_OK) {
            settle_type(parameter);
            print_parameter(file, &job->device, parameter);
            job->saved++;
        } else {
            const char *name = *parameter->name != '\0' ? parameter->name : parameter->item;
            cli_warn("%s is not saved: %s", name, error.message);
            (void)fprintf(file, "; %s is not saved: %s\n", name, error.message);
            job->unanswered += status == FM_ERR_TIMEOUT;
        }
    }
    (void)fputs("\n[end]\n", file);
    return job->saved > 0
               ? CLI_OK
               : cli_error(CLI_FAILED, "no parameter could be read; no file was written");
}

static int read_into(struct job *job, FILE *file)
{
    struct device_items *device = &job->device;
    int status = device_items_connect(device);
    if (status == CLI_OK && device->eds != NULL) {
        status = match_eds(device);
    }
    return status == CLI_OK ? print_backup(job, file) : status;
}

/* The file appears whole or not at all, so that a failure never costs an earlier backup. */
static int save(struct job *job)
{
    const char *path = job->device.file;
    struct stat existing;
    if (lstat(path, &existing) == 0 && (!job->force || !S_ISREG(existing.st_mode))) {
        return cli_error(CLI_USAGE, "%s exists%s", path,
                         S_ISREG(existing.st_mode) ? "; --force replaces it"
                                                   : ", and is not a plain file");
    }
    struct draft draft;
    int status = CLI_OK;
    int number = draft_open(&draft, path);
    if (number == 0) {
        status = read_into(job, draft.stream);
        number = draft_close(&draft, status == CLI_OK);
    }
    if (number != 0) {
        return cli_error(CLI_FAILED, "%s: %s", path, strerror(number));
    }
    if (status != CLI_OK) {
        return status;
    }
    cli_print("saved %zu of %zu parameters to %s\n", job->saved, job->backup.count, path);
    return job->unanswered == 0 ? CLI_OK : CLI_FAILED;
}

int backup_command(int argc, char **argv)
{
    struct job job = {0};
    struct target *target = &job.device.target;
    const struct cli_syntax syntax = {
        .usage = DEVICE_ITEMS_USAGE("backup"),
        .description =
            "Saves a device's parameters in a text file, for compare and restore. It changes\n"
            "nothing. On DeviceNet they are the settable ones of the EDS, without the MAC ID\n"
            "and the bit rate; or a LIST such as 0x28/1/6:u16,0x28/1/7:u16. On MECHATROLINK\n"
            "they are a LIST such as 0x100-0x10F,0x20E:u32,common-stored:0x21.",
        CLI_OPTIONS(
            {"eds", "FILE", "take DeviceNet parameters from this EDS file", .text = &target->eds},
            {"parameters", "LIST", "save these; may be repeated", .list = &job.lists},
            {"force", NULL, "replace FILE if it exists", .flag = &job.force},
            {"duration", "S", "wait at most S seconds for each answer",
             .duration = &target->duration}),
        .min_operands = 3,
        .max_operands = CLI_LIST_LIMIT,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    status = device_items_open(&job.device, &operands);
    if (status == CLI_OK) {
        status = choose(&job);
    }
    if (status == CLI_OK) {
        status = save(&job);
    }
    backup_free(&job.backup);
    device_items_close(&job.device);
    return status;
}
