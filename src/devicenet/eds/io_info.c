/* [IO_Info]: the types of connection, and the data that they can carry. */
#include <stdlib.h>

#include "devicenet/eds/path.h"
#include "devicenet/eds/reader.h"

enum {
    ASSEMBLY_CLASS = 4,
    ASSEMBLIES_MAX = 2048,
};

enum {
    INFO_INPUT = 1,
    INFO_OUTPUT = 2,
};

enum {
    ASSEMBLY_LENGTH = 0,
    ASSEMBLY_NAME = 3,
    ASSEMBLY_PATH = 5,
    ASSEMBLY_HELP = 6,
};

/* In the order of the file's mask bits, which is not that of the allocation choice. */
static const struct {
    const char *type;
    const char *keyword;
} CONNECTIONS[EDS_CONNECTION_TYPES] = {
    {"poll", "PollInfo"},     {"strobe", "StrobeInfo"},           {"cos", "COSInfo"},
    {"cyclic", "CyclicInfo"}, {"multicast", "MulticastPollInfo"}, /* this keyword is unconfirmed */
};

static fm_status read_number(struct eds_reader *reader, size_t field, const char *what,
                             unsigned *value)
{
    const struct eds_entry *entry = &reader->entry;
    if (eds_parse_unsigned(eds_field(entry, field), UINT16_MAX, value)) {
        return FM_OK;
    }
    return eds_fail(&reader->source, entry->line,
                    "%.40s: its %s is '%.40s'; expected a number from 0 to 65535", entry->keyword,
                    what, eds_field(entry, field));
}

static fm_status read_optional(struct eds_reader *reader, size_t field, const char *what,
                               unsigned *value)
{
    bool empty = *eds_field(&reader->entry, field) == '\0';
    return empty ? FM_OK : read_number(reader, field, what, value);
}

static fm_status fail_repeated(struct eds_reader *reader)
{
    return eds_fail(&reader->source, reader->entry.line, "%.40s is given twice",
                    reader->entry.keyword);
}

static fm_status read_connection(struct eds_reader *reader, struct eds_connection_info *info)
{
    if (info->line != 0) {
        return fail_repeated(reader);
    }
    if (reader->entry.count <= INFO_OUTPUT) {
        return eds_fail(&reader->source, reader->entry.line,
                        "%s needs a mask, a default input and a default output",
                        reader->entry.keyword);
    }
    info->line = reader->entry.line;
    fm_status status = read_optional(reader, INFO_INPUT, "default input", &info->input);
    return status == FM_OK ? read_optional(reader, INFO_OUTPUT, "default output", &info->output)
                           : status;
}

static const struct eds_assembly *find_assembly(const fm_eds *eds, bool is_output, unsigned number)
{
    for (size_t i = 0; i < eds->assemblies.count; i++) {
        const struct eds_assembly *assembly = eds->assemblies.items[i];
        if (assembly->shown.is_output == is_output && assembly->number == number) {
            return assembly;
        }
    }
    return NULL;
}

static fm_status read_assembly(struct eds_reader *reader, bool is_output, unsigned number)
{
    const struct eds_entry *entry = &reader->entry;
    if (find_assembly(reader->eds, is_output, number) != NULL) {
        return fail_repeated(reader);
    }
    if (reader->eds->assemblies.count == ASSEMBLIES_MAX) {
        return eds_fail(&reader->source, entry->line, "more than %d Input and Output entries",
                        ASSEMBLIES_MAX);
    }
    unsigned length = 0;
    fm_status status = read_number(reader, ASSEMBLY_LENGTH, "size", &length);
    if (status != FM_OK) {
        return status;
    }
    struct eds_assembly *assembly = malloc(sizeof *assembly);
    if (assembly == NULL || !list_append(&reader->eds->assemblies, assembly)) {
        free(assembly);
        return eds_no_memory(&reader->source);
    }
    struct eds_path path;
    bool has_instance =
        eds_parse_path(eds_field(entry, ASSEMBLY_PATH), &path) && path.class_id == ASSEMBLY_CLASS;
    assembly->number = number;
    assembly->shown = (fm_eds_assembly){
        .size = sizeof(fm_eds_assembly),
        .is_output = is_output,
        .length = length,
        .instance = has_instance ? path.instance : 0,
        .name = eds_field(entry, ASSEMBLY_NAME),
        .help = eds_field(entry, ASSEMBLY_HELP),
    };
    return FM_OK;
}

fm_status eds_read_io_info(struct eds_reader *reader)
{
    const char *keyword = reader->entry.keyword;
    unsigned number = 0;
    if (eds_numbered(keyword, "Input", &number)) {
        return read_assembly(reader, false, number);
    }
    if (eds_numbered(keyword, "Output", &number)) {
        return read_assembly(reader, true, number);
    }
    if (text_equal(keyword, "Default")) {
        return read_optional(reader, 0, "mask", &reader->default_connections);
    }
    for (size_t i = 0; i < EDS_CONNECTION_TYPES; i++) {
        if (text_equal(keyword, CONNECTIONS[i].keyword)) {
            return read_connection(reader, &reader->connections[i]);
        }
    }
    return FM_OK;
}

static fm_status find_size(struct eds_reader *reader, size_t type, bool is_output, size_t *size)
{
    const struct eds_connection_info *info = &reader->connections[type];
    unsigned number = is_output ? info->output : info->input;
    if (number == 0) {
        return FM_OK;
    }
    const struct eds_assembly *assembly = find_assembly(reader->eds, is_output, number);
    if (assembly == NULL) {
        return eds_fail(&reader->source, info->line, "%s names %s%u, which the file lacks",
                        CONNECTIONS[type].keyword, is_output ? "Output" : "Input", number);
    }
    *size = assembly->shown.length;
    return FM_OK;
}

fm_status eds_finish_io_info(struct eds_reader *reader)
{
    fm_status status = FM_OK;
    for (size_t i = 0; status == FM_OK && i < EDS_CONNECTION_TYPES; i++) {
        fm_eds_connection *connection = &reader->eds->connections[i];
        if (reader->connections[i].line == 0) {
            continue;
        }
        connection->size = sizeof *connection;
        connection->is_default = (reader->default_connections & 1U << i) != 0;
        status = find_size(reader, i, false, &connection->inputs);
        if (status == FM_OK) {
            status = find_size(reader, i, true, &connection->outputs);
        }
    }
    return status;
}

const fm_eds_connection *fm_eds_find_connection(const fm_eds *eds, const char *type)
{
    for (size_t i = 0; i < EDS_CONNECTION_TYPES; i++) {
        if (text_equal(type, CONNECTIONS[i].type) && eds->connections[i].size != 0) {
            return &eds->connections[i];
        }
    }
    return NULL;
}
