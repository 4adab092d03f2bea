/*
 * Settings: the keys of a plant file section, which the C API shares.
 *
 * A backend lists its keys in a table. Each value is parsed, range-checked and stored in the
 * backend's own struct when it is set; what depends on several keys is left to its check().
 */
#ifndef FM_CORE_SETTINGS_SETTINGS_H
#define FM_CORE_SETTINGS_SETTINGS_H

#include <sys/queue.h>

#include "util/text.h"

enum {
    SETTING_VALUE_MAX = 4096
};

/* The comment gives the type of the field that receives the value. */
enum key_kind {
    KEY_UNSIGNED, /* uint32_t, from min to max */
    KEY_RATE,     /* uint32_t, from min to max; "500k" is allowed */
    KEY_DURATION, /* fm_time, from min to max */
    KEY_REAL,     /* double */
    KEY_BOOL,     /* bool */
    KEY_CHOICE,   /* an enum: the index into choices */
    KEY_TEXT,     /* const char *, of min to max bytes; it lives as long as the settings */
    KEY_PATH,     /* const char *, likewise; a relative path starts at the plant file */
    KEY_CUSTOM,   /* whatever parse() makes of it */
};

struct key {
    const char *name; /* lower case, with underscores */
    enum key_kind kind;
    size_t offset;
    int64_t min;
    int64_t max;
    const char *fallback;       /* the default, as a user would write it; NULL leaves zero */
    const char *const *choices; /* ends with NULL */
    bool may_be_off;            /* a duration that also takes "off" or 0, which are stored as 0 */
    bool repeatable;            /* may stand several times in a section; parse() gets each */
    /* Gets the field at offset. The error is shown after "key = value: ". */
    fm_status (*parse)(void *field, const char *value, struct error *error);
    /* Optional: frees what parse() has allocated for the field, which may still be zeros. */
    void (*release)(void *field);
};

struct schema {
    const struct key *keys;
    size_t key_count;
    size_t size; /* of the struct that the keys fill; it starts out as zeros */
};

struct setting;

/* One section: the keys that all sections of its kind have, and those of its backend. */
struct settings {
    struct {
        const struct schema *schema;
        void *values;
    } parts[2];
    const char *file; /* NULL when declared in C */
    unsigned line;
    bool has_mistakes; /* then what follows from its keys is not to be relied on */
    SLIST_HEAD(, setting) given;
};

/* Whether a word stands for a name: letter case is ignored, and "-" or " " may replace "_". */
bool settings_names_match(const char *given, const char *name);

/* Replaces full-width letters, digits, signs and spaces by ASCII. False if there were none. */
bool settings_fold_width(char *text);

/* Applies the defaults of one more schema to values. */
void settings_add_schema(struct settings *settings, const struct schema *schema, void *values);
void settings_free(struct settings *settings);

/* Line is 0 for a call from C, which may replace an earlier value; a file may not. */
fm_status settings_set(struct settings *settings, const char *name, const char *value,
                       unsigned line, struct error *error);

/* The text given for a key, or its default, or NULL. */
const char *settings_get(const struct settings *settings, const char *name);

/* Whether the user gave the key. */
bool settings_given(const struct settings *settings, const char *name);

/* Whether a file gave the key a value that was refused, which has been reported already. */
bool settings_refused(const struct settings *settings, const char *name);

/* The line of a key; that of the section if name is NULL or was not given. */
unsigned settings_line(const struct settings *settings, const char *name);

#endif
