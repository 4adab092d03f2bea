/* Loading a file: which network it is for, its identity, and the order of the other sections. */
#include "devicenet/eds/reader.h"

#include <stdlib.h>
#include <string.h>

#include "devicenet/eds/encoding.h"
#include "util/text_file.h"

enum identity_keyword {
    VENDOR,
    DEVICE_TYPE,
    PRODUCT_CODE,
    MAJOR_REVISION,
    MINOR_REVISION,
    PRODUCT_NAME,
    VENDOR_NAME,
    DEVICE_TYPE_NAME,
    CATALOG,
    IDENTITY_KEYWORDS,
};

static const char *const KEYWORDS[IDENTITY_KEYWORDS] = {
    "VendCode", "ProdType", "ProdCode",    "MajRev",  "MinRev",
    "ProdName", "VendName", "ProdTypeStr", "Catalog",
};

static bool has_section(struct eds_reader *reader, const char *wanted)
{
    eds_rewind(&reader->scanner);
    for (const char *name; (name = eds_next_section(&reader->scanner)) != NULL;) {
        if (text_equal(name, wanted)) {
            return true;
        }
    }
    return false;
}

typedef fm_status (*entry_reader)(struct eds_reader *reader);

static fm_status read_entries(struct eds_reader *reader, entry_reader read)
{
    for (;;) {
        fm_status status = eds_next_entry(&reader->scanner, &reader->entry);
        if (status != FM_OK || reader->entry.keyword == NULL) {
            return status;
        }
        status = read(reader);
        if (status != FM_OK) {
            return status;
        }
    }
}

/* Each section gets a pass of its own, so their order in the file does not matter. */
static fm_status read_section(struct eds_reader *reader, const char *wanted, entry_reader read)
{
    eds_rewind(&reader->scanner);
    for (const char *name; (name = eds_next_section(&reader->scanner)) != NULL;) {
        fm_status status = text_equal(name, wanted) ? read_entries(reader, read) : FM_OK;
        if (status != FM_OK) {
            return status;
        }
    }
    return FM_OK;
}

static fm_status read_class(struct eds_reader *reader)
{
    unsigned number = 0;
    const char *class = eds_field(&reader->entry, 0);
    bool is_vendors_own = eds_digit(*class) < 10;
    if (!eds_numbered(reader->entry.keyword, "Class", &number) || is_vendors_own ||
        *class == '\0') {
        return FM_OK;
    }
    if (text_after(class, "DeviceNet") != NULL) {
        reader->names_devicenet = true;
    } else if (reader->other_network == NULL) {
        reader->other_network = text_after(class, "EtherNetIP") != NULL ? "EtherNet/IP" : class;
    }
    return FM_OK;
}

/* For a file that does not name DeviceNet, as older ones do not. NULL if it may be for it. */
static const char *other_network(struct eds_reader *reader)
{
    if (reader->other_network != NULL || has_section(reader, "IO_Info")) {
        return reader->other_network;
    }
    if (has_section(reader, "FileInfo") || has_section(reader, "DeviceInfo")) {
        return "CANopen";
    }
    return has_section(reader, "Connection Manager") ? "EtherNet/IP or ControlNet" : NULL;
}

static fm_status check_network(struct eds_reader *reader)
{
    fm_status status = read_section(reader, "Device Classification", read_class);
    if (status != FM_OK) {
        return status;
    }
    const char *other = reader->names_devicenet ? NULL : other_network(reader);
    if (other != NULL) {
        return eds_fail(
            &reader->source, 0,
            "this EDS is for %.40s, not DeviceNet; ask the vendor for the DeviceNet one", other);
    }
    if (!has_section(reader, "Device")) {
        return eds_fail(&reader->source, 0, "not a DeviceNet EDS: it has no [Device] section");
    }
    return FM_OK;
}

static void store_identity(fm_eds_identity *identity, enum identity_keyword keyword,
                           unsigned number, const char *text)
{
    switch (keyword) {
    case VENDOR:
        identity->vendor = (uint16_t)number;
        break;
    case DEVICE_TYPE:
        identity->device_type = (uint16_t)number;
        break;
    case PRODUCT_CODE:
        identity->product_code = (uint16_t)number;
        break;
    case MAJOR_REVISION:
        identity->major_revision = (uint8_t)number;
        break;
    case MINOR_REVISION:
        identity->minor_revision = (uint8_t)number;
        break;
    case PRODUCT_NAME:
        identity->name = text;
        break;
    case VENDOR_NAME:
        identity->vendor_name = text;
        break;
    case DEVICE_TYPE_NAME:
        identity->device_type_name = text;
        break;
    default:
        identity->catalog = text;
        break;
    }
}

static fm_status read_identity(struct eds_reader *reader)
{
    const struct eds_entry *entry = &reader->entry;
    enum identity_keyword keyword = VENDOR;
    while (!text_equal(entry->keyword, KEYWORDS[keyword])) {
        if (++keyword == IDENTITY_KEYWORDS) {
            return FM_OK;
        }
    }
    if ((reader->identity_seen & 1U << keyword) != 0) {
        return eds_fail(&reader->source, entry->line, "%s is given twice", KEYWORDS[keyword]);
    }
    reader->identity_seen |= 1U << keyword;

    const char *text = eds_field(entry, 0);
    unsigned maximum = keyword <= PRODUCT_CODE ? UINT16_MAX : UINT8_MAX;
    unsigned number = 0;
    if (keyword <= MINOR_REVISION &&
        (entry->count != 1 || !eds_parse_unsigned(text, maximum, &number))) {
        return eds_fail(&reader->source, entry->line,
                        "%s = %.40s%s: expected one number from 0 to %u", KEYWORDS[keyword], text,
                        entry->count == 1 ? "" : ",...", maximum);
    }
    store_identity(&reader->eds->identity, keyword, number, text);
    return FM_OK;
}

static fm_status read_device(struct eds_reader *reader)
{
    reader->eds->identity = (fm_eds_identity){
        .size = sizeof(fm_eds_identity),
        .name = "",
        .vendor_name = "",
        .device_type_name = "",
        .catalog = "",
    };
    fm_status status = read_section(reader, "Device", read_identity);
    for (unsigned keyword = VENDOR; status == FM_OK && keyword <= PRODUCT_CODE; keyword++) {
        if ((reader->identity_seen & 1U << keyword) == 0) {
            status = eds_fail(&reader->source, 0, "[Device] lacks %s", KEYWORDS[keyword]);
        }
    }
    return status;
}

static fm_status read_io(struct eds_reader *reader)
{
    fm_status status = read_section(reader, "IO_Info", eds_read_io_info);
    return status == FM_OK ? eds_finish_io_info(reader) : status;
}

static fm_status read_parameters(struct eds_reader *reader)
{
    fm_status status = read_section(reader, "Params", eds_read_parameter);
    if (status != FM_OK) {
        return status;
    }
    eds_finish_parameters(reader);
    status = read_section(reader, "Params", eds_read_enum_pairs);
    return status == FM_OK ? read_section(reader, "EnumPar", eds_read_enum_list) : status;
}

static fm_status read_text(struct eds_reader *reader, enum encoding encoding, char **text)
{
    static const entry_reader STEPS[] = {check_network, read_device, read_io, read_parameters};

    const char *guess = NULL;
    fm_status status = eds_to_utf8(&reader->source, encoding, text, &guess);
    if (status != FM_OK) {
        return status;
    }
    reader->eds->words = malloc(strlen(*text) + 1);
    if (reader->eds->words == NULL) {
        return eds_no_memory(&reader->source);
    }
    reader->scanner =
        (struct eds_scanner){.source = &reader->source, .text = *text, .words = reader->eds->words};
    for (size_t i = 0; status == FM_OK && i < COUNT_OF(STEPS); i++) {
        status = STEPS[i](reader);
    }
    if (guess != NULL && reader->scanner.foreign_line != 0) {
        eds_warn(&reader->source, reader->scanner.foreign_line,
                 "text is not UTF-8 and was read as %s; --encoding or eds_encoding chooses another",
                 guess);
    }
    return status;
}

/* UTF-16, UTF-32 and a byte-order mark leave no doubt, whatever encoding was stated. */
static bool marks_its_encoding(const char *bytes, size_t size)
{
    return size >= 3 &&
           (memchr(bytes, 0, 2) != NULL || memcmp(bytes, "\xFF\xFE", 2) == 0 ||
            memcmp(bytes, "\xFE\xFF", 2) == 0 || memcmp(bytes, "\xEF\xBB\xBF", 3) == 0);
}

fm_status eds_read(const char *name, const char *bytes, size_t size, enum encoding encoding,
                   fm_eds **eds, struct error *error)
{
    *eds = NULL;
    char *text = NULL;
    fm_status status = text_file_decode(name, bytes, size, &text, error);
    if (status != FM_OK) {
        return status;
    }
    struct eds_source source = {.name = name, .error = error};
    struct eds_reader *reader = calloc(1, sizeof *reader);
    fm_eds *loaded = calloc(1, sizeof *loaded);
    if (reader == NULL || loaded == NULL) {
        status = eds_no_memory(&source);
    } else {
        source.warnings = &loaded->warnings;
        reader->source = source;
        reader->eds = loaded;
        status =
            read_text(reader, marks_its_encoding(bytes, size) ? ENCODING_AUTO : encoding, &text);
    }
    free(reader);
    free(text);
    if (status != FM_OK) {
        fm_eds_free(loaded);
        return status;
    }
    *eds = loaded;
    return FM_OK;
}

fm_status fm_eds_load_encoded(const char *path, const char *encoding, char *message,
                              size_t message_size, fm_eds **eds)
{
    struct error error = {0};
    char *bytes = NULL;
    size_t size = 0;
    *eds = NULL;
    enum encoding stated = ENCODING_AUTO;
    if (encoding != NULL && !encoding_named(encoding, &stated)) {
        error_set(&error, FM_ERR_INVALID_ARGUMENT, "'%.40s' is not " ENCODING_CHOICES, encoding);
    } else if (text_file_read(path, EDS_FILE_MAX, &bytes, &size, &error) == FM_OK) {
        eds_read(path, bytes, size, stated, eds, &error);
        free(bytes);
    }
    return eds_report(&error, message, message_size);
}

fm_status fm_eds_load(const char *path, char *message, size_t message_size, fm_eds **eds)
{
    return fm_eds_load_encoded(path, NULL, message, message_size, eds);
}

void fm_eds_free(fm_eds *eds)
{
    if (eds == NULL) {
        return;
    }
    for (size_t i = 0; i < eds->parameters.count; i++) {
        struct eds_parameter *parameter = eds->parameters.items[i];
        free(parameter->choices);
        free(parameter);
    }
    for (size_t i = 0; i < eds->assemblies.count; i++) {
        free(eds->assemblies.items[i]);
    }
    list_free(&eds->parameters);
    list_free(&eds->assemblies);
    free(eds->words);
    free(eds);
}
