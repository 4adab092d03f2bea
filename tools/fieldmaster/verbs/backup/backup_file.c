#include "verbs/backup/backup_file.h"

#include <stdlib.h>
#include <string.h>

#include "util/parse.h"

#define BLANKS " \t"

const char *const backup_key_names[BACKUP_KEYS] = {
    "vendor",         "device_type",    "product_code",  "device_code",
    "major_revision", "minor_revision", "device_version"};

/* In the order of the file. */
enum section {
    SECTION_NONE,
    SECTION_BACKUP,
    SECTION_PARAMETERS,
    SECTION_END,
};

static const char *const HEADINGS[] = {"", "[backup]", "[parameters]", "[end]"};

struct reader {
    struct backup *backup;
    enum section section;
    bool has_format;
    unsigned line;
    struct error error;
};

static bool is_listed(const struct backup *backup, const char *item, size_t length_without_type)
{
    for (size_t i = 0; i < backup->count; i++) {
        if (strncmp(backup->parameters[i].item, item, length_without_type + 1) == 0) {
            return true;
        }
    }
    return false;
}

/* The array doubles whenever its length reaches a power of two. */
static bool make_room(struct backup *backup)
{
    size_t count = backup->count;
    if ((count & (count - 1)) != 0) {
        return true;
    }
    void *grown = realloc(backup->parameters, (2 * count + 1) * sizeof backup->parameters[0]);
    if (grown != NULL) {
        backup->parameters = grown;
    }
    return grown != NULL;
}

struct backup_parameter *backup_add(struct backup *backup, const char *item, struct error *error)
{
    const char *colon = strrchr(item, ':');
    const struct number_type *type = colon != NULL ? number_type_named(colon + 1) : NULL;
    if (colon == NULL || strlen(item) >= BACKUP_ITEM_SIZE ||
        (type == NULL && !text_equal(colon + 1, "hex"))) {
        error_set(error, FM_ERR_BAD_FILE,
                  "'%.60s' is not an item with a type, such as 0x28/1/6:u16 or stored:0x100:u16",
                  item);
    } else if (is_listed(backup, item, (size_t)(colon - item))) {
        error_set(error, FM_ERR_BAD_FILE, "%s is given twice", item);
    } else if (backup->count == BACKUP_PARAMETERS_MAX) {
        error_set(error, FM_ERR_BAD_FILE, "a backup holds at most %d parameters",
                  BACKUP_PARAMETERS_MAX);
    } else if (!make_room(backup)) {
        error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    } else {
        struct backup_parameter *parameter = &backup->parameters[backup->count++];
        *parameter = (struct backup_parameter){.type = type};
        text_format(parameter->item, sizeof parameter->item, "%s", item);
        return parameter;
    }
    return NULL;
}

void backup_free(struct backup *backup)
{
    free(backup->parameters);
    *backup = (struct backup){0};
}

const char *backup_value_text(const struct backup_parameter *parameter,
                              const struct backup_value *value, char text[BACKUP_TEXT_SIZE])
{
    if (parameter->type != NULL && value->length == parameter->type->size) {
        return number_format(parameter->type, value->data, text);
    }
    text[0] = '\0';
    text_append_hex(text, BACKUP_TEXT_SIZE, value->data, value->length);
    return text;
}

bool backup_values_equal(const struct backup_value *a, const struct backup_value *b)
{
    return a->length == b->length && memcmp(a->data, b->data, a->length) == 0;
}

static char *trim(char *text)
{
    text += strspn(text, BLANKS);
    size_t length = strlen(text);
    while (length > 0 && strchr(BLANKS, text[length - 1]) != NULL) {
        text[--length] = '\0';
    }
    return text;
}

static fm_status read_heading(struct reader *reader, const char *line)
{
    const struct backup *backup = reader->backup;
    if (!text_equal(line, HEADINGS[reader->section + 1])) {
        return error_set(&reader->error, FM_ERR_BAD_FILE, "%sexpected %s, not '%.60s'",
                         reader->section == SECTION_NONE ? "not a backup file: " : "",
                         HEADINGS[reader->section + 1], line);
    }
    if (reader->section++ == SECTION_BACKUP && (!reader->has_format || *backup->type == '\0')) {
        return error_set(&reader->error, FM_ERR_BAD_FILE, "[backup] lacks its %s",
                         reader->has_format ? "type" : "format");
    }
    return FM_OK;
}

static fm_status read_header_key(struct reader *reader, const char *key, const char *value)
{
    struct backup *backup = reader->backup;
    int64_t number = 0;
    bool is_number = parse_integer(value, &number) && number >= 0 && number <= UINT32_MAX;
    if (text_equal(key, "format")) {
        reader->has_format = true;
        return is_number && number == BACKUP_FORMAT
                   ? FM_OK
                   : error_set(&reader->error, FM_ERR_BAD_FILE,
                               "the file has format %.20s; this release reads format %d", value,
                               BACKUP_FORMAT);
    }
    if (text_equal(key, "type")) {
        text_format(backup->type, sizeof backup->type, "%s", value);
        return FM_OK;
    }
    for (size_t i = 0; i < BACKUP_KEYS; i++) {
        if (text_equal(key, backup_key_names[i]) && is_number && !backup->identity.known[i]) {
            backup->identity.known[i] = true;
            backup->identity.values[i] = (uint32_t)number;
            return FM_OK;
        }
    }
    return error_set(&reader->error, FM_ERR_BAD_FILE,
                     "'%.40s = %.40s' is unknown, is repeated or lacks a number", key, value);
}

static fm_status read_parameter(struct reader *reader, const char *item, const char *text,
                                char *comment)
{
    struct backup_parameter *parameter = backup_add(reader->backup, item, &reader->error);
    if (parameter == NULL) {
        return reader->error.status;
    }
    /* The value in the comment is not read, and would mislead once the file has been edited. */
    char *shown_value = strstr(comment, " = ");
    if (shown_value != NULL) {
        *shown_value = '\0';
    }
    text_format(parameter->name, sizeof parameter->name, "%s", trim(comment));
    parameter->line = reader->line;

    struct backup_value *value = &parameter->value;
    if (parameter->type != NULL) {
        value->length = parameter->type->size;
        return number_parse(parameter->type, text, value->data, &reader->error);
    }
    return parse_hex(text, value->data, sizeof value->data, &value->length)
               ? FM_OK
               : error_set(&reader->error, FM_ERR_BAD_FILE, "hex takes up to %d bytes, as in 0A 1B",
                           BACKUP_DATA_MAX);
}

static fm_status read_line(struct reader *reader, char *rest)
{
    char none[] = "";
    char *line = trim(strsep(&rest, ";#"));
    char *comment = rest != NULL ? rest : none;
    if (*line == '\0') {
        return FM_OK;
    }
    if (reader->section == SECTION_END) {
        return error_set(&reader->error, FM_ERR_BAD_FILE, "there is more after [end]");
    }
    if (*line == '[' || reader->section == SECTION_NONE) {
        return read_heading(reader, line);
    }
    char *value = strchr(line, '=');
    if (value == NULL) {
        return error_set(&reader->error, FM_ERR_BAD_FILE, "expected NAME = VALUE, not '%.60s'",
                         line);
    }
    *value++ = '\0';
    return reader->section == SECTION_BACKUP
               ? read_header_key(reader, trim(line), trim(value))
               : read_parameter(reader, trim(line), trim(value), comment);
}

fm_status backup_parse(const char *path, char *text, struct backup *backup, struct error *error)
{
    struct reader reader = {.backup = backup};
    while (text != NULL) {
        reader.line++;
        if (read_line(&reader, strsep(&text, "\n")) != FM_OK) {
            bool no_memory = reader.error.status == FM_ERR_NO_MEMORY;
            return error_set(error, no_memory ? FM_ERR_NO_MEMORY : FM_ERR_BAD_FILE, "%s:%u: %s",
                             path, reader.line, reader.error.message);
        }
    }
    if (reader.section != SECTION_END) {
        return error_set(error, FM_ERR_BAD_FILE, "%s: the file is cut short: %s is missing", path,
                         HEADINGS[reader.section + 1]);
    }
    return FM_OK;
}
