#include "core/settings/settings.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "util/parse.h"
#include "util/suggest.h"

enum {
    FULL_WIDTH_FIRST = 0xFF01,
    FULL_WIDTH_LAST = 0xFF5E,
    MINUS_SIGN = 0x2212,
    IDEOGRAPHIC_SPACE = 0x3000,
};

struct setting {
    SLIST_ENTRY(setting) link;
    const struct key *key;
    unsigned line;
    bool refused;
    char text[]; /* as given, but a path in a file is resolved */
};

bool settings_names_match(const char *given, const char *name)
{
    for (; *name != '\0'; given++, name++) {
        bool separator = *name == '_' && (*given == '-' || *given == ' ');
        if (!separator && text_lower(*given) != *name) {
            return false;
        }
    }
    return *given == '\0';
}

/* U+FF01 to U+FF5E are ASCII in the same order. An input method may also type U+2212 for minus. */
static char ascii_for(const char *text)
{
    const uint8_t *bytes = (const uint8_t *)text;
    if (text_utf8_length(text) != 3) {
        return '\0';
    }
    unsigned code = (bytes[0] & 0x0FU) << 12 | (bytes[1] & 0x3FU) << 6 | (bytes[2] & 0x3FU);
    if (code >= FULL_WIDTH_FIRST && code <= FULL_WIDTH_LAST) {
        return (char)(code - FULL_WIDTH_FIRST + '!');
    }
    return (char)(code == MINUS_SIGN ? '-' : code == IDEOGRAPHIC_SPACE ? ' ' : '\0');
}

bool settings_fold_width(char *text)
{
    char *to = text;
    while (*text != '\0') {
        char ascii = ascii_for(text);
        *to++ = (char)(ascii != '\0' ? ascii : *text);
        text += ascii != '\0' ? 3 : 1;
    }
    *to = '\0';
    return to != text;
}

static const struct key *find_key(const struct settings *settings, const char *name, void **values)
{
    for (size_t part = 0; part < COUNT_OF(settings->parts); part++) {
        const struct schema *schema = settings->parts[part].schema;
        for (size_t i = 0; schema != NULL && i < schema->key_count; i++) {
            if (settings_names_match(name, schema->keys[i].name)) {
                *values = settings->parts[part].values;
                return &schema->keys[i];
            }
        }
    }
    return NULL;
}

static const struct setting *find_setting(const struct settings *settings, const char *name)
{
    const struct setting *setting = NULL;
    SLIST_FOREACH (setting, &settings->given, link) {
        if (name != NULL && settings_names_match(name, setting->key->name)) {
            break;
        }
    }
    return setting;
}

static fm_status refuse_key(const struct settings *settings, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t part = 0; part < COUNT_OF(settings->parts); part++) {
        const struct schema *schema = settings->parts[part].schema;
        for (size_t i = 0; schema != NULL && i < schema->key_count; i++) {
            suggestion_offer(&suggestion, schema->keys[i].name);
        }
    }
    error_set(error, FM_ERR_BAD_CONFIG, "unknown key \"%.60s\"", name);
    if (!suggestion_append(&suggestion, error->message, sizeof error->message)) {
        text_append(error->message, sizeof error->message, "; the nearest valid one is \"%s\"",
                    suggestion.nearest);
    }
    return error->status;
}

static fm_status store_unsigned(const struct key *key, void *field, const char *value,
                                struct error *error)
{
    int64_t number = 0;
    if (key->kind == KEY_RATE && !parse_rate(value, &number)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "expected a rate such as 500k or 500000");
    }
    if (key->kind != KEY_RATE && !parse_integer(value, &number)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected a whole number from %" PRId64 " to %" PRId64, key->min,
                         key->max);
    }
    if (number < key->min || number > key->max) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "out of range; it must be from %" PRId64 " to %" PRId64, key->min,
                         key->max);
    }
    *(uint32_t *)field = (uint32_t)number;
    return FM_OK;
}

static fm_status store_duration(const struct key *key, fm_time *field, const char *value,
                                struct error *error)
{
    fm_time duration = 0;
    bool is_time = parse_duration(value, &duration);
    if (key->may_be_off && (is_time ? duration == 0 : text_equal(value, "off"))) {
        *field = 0;
        return FM_OK;
    }
    if (!is_time) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected a time with its unit, such as 500us, 2ms or 1.5s");
    }
    if (duration < key->min || duration > key->max) {
        char min[DURATION_TEXT_SIZE];
        char max[DURATION_TEXT_SIZE];
        return error_set(error, FM_ERR_BAD_CONFIG, "out of range; it must be from %s to %s",
                         text_duration(min, key->min), text_duration(max, key->max));
    }
    *field = duration;
    return FM_OK;
}

static fm_status store_choice(const struct key *key, void *field, const char *value,
                              struct error *error)
{
    for (unsigned i = 0; key->choices[i] != NULL; i++) {
        if (text_equal(value, key->choices[i]) || settings_names_match(value, key->choices[i])) {
            memcpy(field, &i, sizeof i);
            return FM_OK;
        }
    }
    error_set(error, FM_ERR_BAD_CONFIG, "expected %s", key->choices[0]);
    for (size_t i = 1; key->choices[i] != NULL; i++) {
        text_append(error->message, sizeof error->message, "%s%s",
                    key->choices[i + 1] != NULL ? ", " : " or ", key->choices[i]);
    }
    return error->status;
}

static fm_status store_text(const struct key *key, const char **field, const char *value,
                            struct error *error)
{
    int64_t length = (int64_t)strlen(value);
    if (length == 0 && (key->min > 0 || key->kind == KEY_PATH)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "it must not be empty");
    }
    if (key->kind == KEY_TEXT && (length < key->min || length > key->max)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "it must be from %" PRId64 " to %" PRId64 " bytes long", key->min,
                         key->max);
    }
    *field = value;
    return FM_OK;
}

/* Value must live as long as the settings. */
static fm_status store(const struct key *key, void *values, const char *value, struct error *error)
{
    void *field = (char *)values + key->offset;
    switch (key->kind) {
    case KEY_UNSIGNED:
    case KEY_RATE:
        return store_unsigned(key, field, value, error);
    case KEY_DURATION:
        return store_duration(key, field, value, error);
    case KEY_REAL:
        return parse_real(value, field)
                   ? FM_OK
                   : error_set(error, FM_ERR_BAD_CONFIG, "expected a number such as 0.25");
    case KEY_BOOL:
        return parse_bool(value, field) ? FM_OK
                                        : error_set(error, FM_ERR_BAD_CONFIG, "expected yes or no");
    case KEY_CHOICE:
        return store_choice(key, field, value, error);
    case KEY_TEXT:
    case KEY_PATH:
        return store_text(key, field, value, error);
    case KEY_CUSTOM:
        break;
    }
    return key->parse(field, value, error);
}

/* The length of the plant file's folder, with its slash, if the value is a path relative to it. */
static size_t folder_length(const char *file, const char *value)
{
    const char *slash = file != NULL ? strrchr(file, '/') : NULL;
    return slash == NULL || value[0] == '/' || value[0] == '\0' ? 0 : (size_t)(slash - file) + 1;
}

static struct setting *new_setting(const struct key *key, const char *file, const char *value)
{
    bool resolve = key->kind == KEY_PATH && file != NULL;
    size_t size = strlen(value) + 1;
    size_t folder = resolve ? folder_length(file, value) : 0;
    struct setting *setting = calloc(1, sizeof *setting + folder + size);
    if (setting == NULL) {
        return NULL;
    }
    setting->key = key;
    if (folder > 0) {
        memcpy(setting->text, file, folder);
    }
    for (size_t i = 0; i < size; i++) {
        setting->text[folder + i] = (char)(resolve && value[i] == '\\' ? '/' : value[i]);
    }
    return setting;
}

static fm_status check_text(const char *value, struct error *error)
{
    if (strlen(value) > SETTING_VALUE_MAX) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a value may be at most %d bytes long",
                         SETTING_VALUE_MAX);
    }
    if (!text_is_utf8(value)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "the value is not UTF-8");
    }
    if (!text_is_printable(value)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "the value has a control character");
    }
    return FM_OK;
}

fm_status settings_set(struct settings *settings, const char *name, const char *value,
                       unsigned line, struct error *error)
{
    void *values = NULL;
    const struct key *key = find_key(settings, name, &values);
    if (key == NULL) {
        return refuse_key(settings, name, error);
    }
    const struct setting *earlier = key->repeatable ? NULL : find_setting(settings, name);
    if (line != 0 && earlier != NULL && earlier->line != 0) {
        return error_set(error, FM_ERR_BAD_CONFIG, "%s is already set on line %u", key->name,
                         earlier->line);
    }
    struct setting *setting = new_setting(key, line != 0 ? settings->file : NULL, value);
    if (setting == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    fm_status status = check_text(value, error);
    if (status == FM_OK) {
        status = store(key, values, setting->text, error);
        /* As typed comes first, since a value may hold a name with full-width characters. */
        if (status != FM_OK && key->kind != KEY_TEXT && key->kind != KEY_PATH &&
            settings_fold_width(setting->text)) {
            status = store(key, values, setting->text, error);
        }
    }
    if (status != FM_OK) {
        error_set(error, status, "%s = %.60s: %s", key->name, value, error->message);
    }
    if (status != FM_OK && line == 0) {
        free(setting);
        return status;
    }
    setting->line = line;
    setting->refused = status != FM_OK;
    SLIST_INSERT_HEAD(&settings->given, setting, link);
    return status;
}

void settings_add_schema(struct settings *settings, const struct schema *schema, void *values)
{
    size_t part = settings->parts[0].schema == NULL ? 0 : 1;
    settings->parts[part].schema = schema;
    settings->parts[part].values = values;
    for (size_t i = 0; i < schema->key_count; i++) {
        const struct key *key = &schema->keys[i];
        struct error error;
        fm_status status =
            key->fallback == NULL ? FM_OK : store(key, values, key->fallback, &error);
        assert(status == FM_OK && "a key's default breaks its own rule");
        (void)status;
    }
}

static void release_fields(const struct schema *schema, void *values)
{
    for (size_t i = 0; schema != NULL && i < schema->key_count; i++) {
        const struct key *key = &schema->keys[i];
        if (key->release != NULL) {
            key->release((char *)values + key->offset);
        }
    }
}

void settings_free(struct settings *settings)
{
    for (size_t i = 0; i < COUNT_OF(settings->parts); i++) {
        release_fields(settings->parts[i].schema, settings->parts[i].values);
    }
    while (!SLIST_EMPTY(&settings->given)) {
        struct setting *setting = SLIST_FIRST(&settings->given);
        SLIST_REMOVE_HEAD(&settings->given, link);
        free(setting);
    }
}

const char *settings_get(const struct settings *settings, const char *name)
{
    const struct setting *setting = find_setting(settings, name);
    if (setting != NULL) {
        return setting->text;
    }
    void *values = NULL;
    const struct key *key = find_key(settings, name, &values);
    return key != NULL ? key->fallback : NULL;
}

bool settings_given(const struct settings *settings, const char *name)
{
    return find_setting(settings, name) != NULL;
}

bool settings_refused(const struct settings *settings, const char *name)
{
    const struct setting *setting = find_setting(settings, name);
    return setting != NULL && setting->refused;
}

unsigned settings_line(const struct settings *settings, const char *name)
{
    const struct setting *setting = find_setting(settings, name);
    return setting != NULL && setting->line != 0 ? setting->line : settings->line;
}
