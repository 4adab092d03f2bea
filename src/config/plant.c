/* Turns a plant file's sections into networks, devices and signals. */
#include <stdlib.h>
#include <string.h>

#include "config/sections.h"
#include "config/signal_info.h"
#include "config/signal_list.h"
#include "core/image/signal.h"
#include "core/master.h"
#include "util/suggest.h"
#include "util/text_file.h"

enum {
    PLANT_FILE_MAX = 1 << 20
};

struct loader {
    fm_master *master;
    const char *file; /* the master's copy, which also marks what came from this file */
    struct list sections;
    struct problems problems;
    struct master_keys keys; /* a copy, so that a load that fails changes nothing */
    struct settings master_settings;
    enum encoding encoding; /* the file's own key in [master] */
};

static const struct key encoding_key = {
    .name = "encoding", .kind = KEY_CUSTOM, .parse = recode_parse_key};
static const struct schema encoding_schema = {&encoding_key, 1, sizeof(enum encoding)};

static void report(struct loader *loader, unsigned line, const struct error *error)
{
    loader->problems.out_of_memory |= error->status == FM_ERR_NO_MEMORY;
    problems_add(&loader->problems, loader->file, line, "%s", error->message);
}

/* A Japanese input method types letters and digits that look almost like the ASCII ones. */
static bool has_full_width(const char *text)
{
    return strstr(text, "\xEF\xBC") != NULL || strstr(text, "\xEF\xBD") != NULL;
}

static void report_entry(struct loader *loader, const struct entry *entry, struct error *error)
{
    if (has_full_width(entry->value)) {
        text_append(error->message, sizeof error->message, "; retype the full-width characters");
    }
    report(loader, entry->line, error);
}

static bool is_kind(const struct section *section, const char *kind)
{
    return section->kind != NULL && text_equal(section->kind, kind);
}

static bool is_declared(const struct loader *loader, const char *kind, const char *name)
{
    for (size_t i = 0; i < loader->sections.count; i++) {
        const struct section *section = loader->sections.items[i];
        if (is_kind(section, kind) && text_equal(section->name, name)) {
            return true;
        }
    }
    return false;
}

static void apply(struct loader *loader, const struct section *section, struct settings *settings)
{
    settings->file = loader->file;
    settings->line = section->line;
    const struct entry *entry = NULL;
    STAILQ_FOREACH (entry, &section->entries, link) {
        struct error error;
        if (settings_set(settings, entry->key, entry->value, entry->line, &error) != FM_OK) {
            settings->has_mistakes = true;
            report(loader, entry->line, &error);
        }
    }
}

/* The key that says how to read the rest of a section. */
static const struct entry *require(struct loader *loader, const struct section *section,
                                   const char *key)
{
    const struct entry *entry = section_find(section, key);
    if (entry != NULL) {
        return entry;
    }
    STAILQ_FOREACH (entry, &section->entries, link) {
        struct suggestion suggestion = {.typed = entry->key};
        suggestion_offer(&suggestion, key);
        char hint[MESSAGE_SIZE] = "";
        if (suggestion_append(&suggestion, hint, sizeof hint)) {
            problems_add(&loader->problems, loader->file, entry->line, "unknown key \"%.60s\"%s",
                         entry->key, hint);
            return NULL;
        }
    }
    problems_add(&loader->problems, loader->file, section->line, "%s %.60s: %s is missing",
                 section->kind, section->name, key);
    return NULL;
}

static void load_network(struct loader *loader, const struct section *section)
{
    const struct entry *type = require(loader, section, "type");
    if (type == NULL) {
        return;
    }
    struct error error;
    fm_network *network = master_add_network(loader->master, section->name, type->value, &error);
    if (network != NULL) {
        apply(loader, section, &network->settings);
    } else if (backend_find(type->value) == NULL) {
        report_entry(loader, type, &error);
    } else {
        report(loader, section->line, &error);
    }
}

static void refuse_network_name(struct loader *loader, const struct entry *entry)
{
    if (is_declared(loader, "network", entry->value)) {
        return; /* its own mistake has been reported */
    }
    struct suggestion suggestion = {.typed = entry->value};
    for (size_t i = 0; i < loader->master->networks.count; i++) {
        suggestion_offer(&suggestion, fm_network_name(loader->master->networks.items[i]));
    }
    struct error error;
    error_set(&error, FM_ERR_BAD_CONFIG, "there is no network \"%.60s\"", entry->value);
    (void)suggestion_append(&suggestion, error.message, sizeof error.message);
    report_entry(loader, entry, &error);
}

static void load_device(struct loader *loader, const struct section *section)
{
    const struct entry *owner = require(loader, section, "network");
    if (owner == NULL) {
        return;
    }
    fm_network *network = fm_master_find_network(loader->master, owner->value);
    if (network == NULL) {
        refuse_network_name(loader, owner);
        return;
    }
    struct error error;
    fm_device *device = master_add_device(network, section->name, &error);
    if (device == NULL) {
        report(loader, section->line, &error);
    } else {
        apply(loader, section, &device->settings);
    }
}

static void load_signal(struct loader *loader, const struct section *section)
{
    const struct entry *device = section_find(section, "device");
    if (device != NULL && fm_master_find_device(loader->master, device->value) == NULL &&
        is_declared(loader, "device", device->value)) {
        return; /* the device's own mistake has been reported */
    }
    struct error error;
    fm_signal *signal = master_add_signal(loader->master, section->name, &error);
    if (signal == NULL) {
        report(loader, section->line, &error);
    } else {
        apply(loader, section, &signal->settings);
    }
}

static void load_signal_list(struct loader *loader, const struct section *section)
{
    struct signal_list_keys keys = {0};
    struct settings settings = {0};
    struct error error;
    settings_add_schema(&settings, &signal_list_schema, &keys);
    if (section_find(section, "file") == NULL) {
        problems_add(&loader->problems, loader->file, section->line,
                     "[signals] needs file = LIST.csv; a single one is declared as [signal NAME]");
    } else {
        apply(loader, section, &settings);
    }
    if (keys.file != NULL && !settings.has_mistakes &&
        signal_list_load(loader->master, &keys, &loader->problems, &error) != FM_OK) {
        report(loader, settings_line(&settings, "file"), &error);
    }
    settings_free(&settings);
}

static void load_master(struct loader *loader, const struct section *section)
{
    if (section->name[0] != '\0') {
        problems_add(&loader->problems, loader->file, section->line, "[master] takes no name");
    }
    apply(loader, section, &loader->master_settings);
}

/* In the order of loading, so that sections may stand in any order. */
static const struct {
    const char *name;
    void (*load)(struct loader *loader, const struct section *section);
} kinds[] = {
    {"master", load_master}, {"network", load_network},     {"device", load_device},
    {"signal", load_signal}, {"signals", load_signal_list},
};

static void check_kind(struct loader *loader, const struct section *section)
{
    struct suggestion suggestion = {.typed = section->kind};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        suggestion_offer(&suggestion, kinds[i].name);
    }
    if (suggestion.distance > 0) {
        char hint[MESSAGE_SIZE] = "";
        (void)suggestion_append(&suggestion, hint, sizeof hint);
        problems_add(&loader->problems, loader->file, section->line,
                     "unknown section \"%.60s\"; expected [network NAME], [device NAME], "
                     "[signal NAME], [signals] or [master]%s",
                     section->kind, hint);
    }
}

static void load_sections(struct loader *loader)
{
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        for (size_t i = 0; i < loader->sections.count && !loader->problems.out_of_memory; i++) {
            const struct section *section = loader->sections.items[i];
            if (is_kind(section, kinds[kind].name)) {
                kinds[kind].load(loader, section);
            } else if (section->kind != NULL && kind == 0) {
                check_kind(loader, section);
            }
        }
    }
    if (loader->master->networks.count == 0 && loader->problems.count == 0) {
        problems_add(&loader->problems, loader->file, 1,
                     "the file declares no network; begin with [network NAME]");
    }
}

static void *last_of(const struct list *list)
{
    return list_at(list, list->count - 1);
}

/* Whatever a file declared is at the end of its list. */
static void unload(fm_master *master, const char *file, size_t earlier_signals)
{
    while (master->signals.count > earlier_signals) {
        master_remove_last_signal(master);
    }
    fm_network *network = NULL;
    while ((network = last_of(&master->networks)) != NULL && network->settings.file == file) {
        master->networks.count--;
        network_destroy(network);
    }
    for (size_t i = 0; (network = list_at(&master->networks, i)) != NULL; i++) {
        fm_device *device = NULL;
        while ((device = last_of(&network->devices)) != NULL && device->settings.file == file) {
            network->devices.count--;
            device_destroy(device);
        }
    }
}

/* Reads the encoding key from a copy, and tells whether only comments are not UTF-8. */
static bool look_ahead(struct loader *loader, const char *text)
{
    char *copy = strdup(text);
    if (copy == NULL) {
        loader->problems.out_of_memory = true;
        return true;
    }
    struct list sections = {0};
    bool utf8 = sections_split(loader->file, copy, &sections, &loader->problems);
    for (size_t i = 0; i < sections.count; i++) {
        const struct section *section = sections.items[i];
        const struct entry *entry = section_find(section, encoding_key.name);
        if (is_kind(section, "master") && entry != NULL) {
            (void)encoding_named(entry->value, &loader->encoding);
        }
    }
    loader->problems.count = 0;
    sections_free(&sections);
    free(copy);
    return utf8;
}

static fm_status read_plant(struct loader *loader, char **text)
{
    fm_master *master = loader->master;
    struct error error;
    if (!text_is_utf8(*text) && !look_ahead(loader, *text) &&
        recode(loader->file, "[master]", loader->encoding, text, &error) != FM_OK) {
        return master_fail(master,
                           error.status == FM_ERR_BAD_FILE ? FM_ERR_BAD_CONFIG : error.status, "%s",
                           error.message);
    }
    settings_add_schema(&loader->master_settings, &master_schema, &loader->keys);
    settings_add_schema(&loader->master_settings, &encoding_schema, &loader->encoding);
    loader->keys = master->keys;
    (void)sections_split(loader->file, *text, &loader->sections, &loader->problems);
    load_sections(loader);
    fm_status status = master_check(master, &loader->problems);
    if (status == FM_OK && !signals_find_overlaps(master)) {
        return master_fail(master, FM_ERR_NO_MEMORY, "out of memory");
    }
    return status;
}

static fm_status load(fm_master *master, const char *name, char **text)
{
    size_t earlier_files = master->file_names.count;
    size_t earlier_signals = master->signals.count;
    struct loader *loader = calloc(1, sizeof *loader);
    char *file = strdup(name);
    if (loader == NULL || file == NULL || !list_append(&master->file_names, file)) {
        free(loader);
        free(file);
        return master_fail(master, FM_ERR_NO_MEMORY, "out of memory");
    }
    loader->master = master;
    loader->file = file;
    fm_status status = read_plant(loader, text);
    if (status == FM_OK) {
        master->keys = loader->keys;
        attach_note_plant(master, name);
    } else {
        unload(master, file, earlier_signals);
        while (master->file_names.count > earlier_files) {
            free(master->file_names.items[--master->file_names.count]);
        }
    }
    settings_free(&loader->master_settings);
    sections_free(&loader->sections);
    free(loader);
    return status;
}

fm_status fm_master_load_text(fm_master *master, const char *name, const char *text, size_t size)
{
    fm_status status = master_require_unfrozen(master);
    if (status != FM_OK) {
        return status;
    }
    if (size > PLANT_FILE_MAX) {
        return master_fail(master, FM_ERR_BAD_FILE, "%s: the text is too large; the limit is 1 MiB",
                           name);
    }
    struct error error;
    char *decoded = NULL;
    if (text_file_decode(name, text, size, &decoded, &error) != FM_OK) {
        return master_fail(master, error.status, "%s", error.message);
    }
    status = load(master, name, &decoded);
    free(decoded);
    return status;
}

fm_status fm_master_load(fm_master *master, const char *path)
{
    struct error error;
    char *bytes = NULL;
    size_t size = 0;
    if (text_file_read(path, PLANT_FILE_MAX, &bytes, &size, &error) != FM_OK) {
        return master_fail(master, error.status, "%s", error.message);
    }
    fm_status status = fm_master_load_text(master, path, bytes, size);
    free(bytes);
    return status;
}
