/* A list of signals from a spreadsheet, as CSV or TSV: one row for each, one column for each key.
 */
#ifndef FM_CONFIG_SIGNAL_LIST_H
#define FM_CONFIG_SIGNAL_LIST_H

#include "config/decimal.h"
#include "config/recode.h"
#include "core/master.h"

enum signal_column_kind {
    COLUMN_TEXT,
    COLUMN_NUMBER,
    COLUMN_WORD,
};

struct signal_column {
    const char *key; /* which is its usual heading */
    enum signal_column_kind kind;
    const char *other_headings[4];
};

enum {
    SIGNAL_COLUMNS = 13
};

/* The first is "name", which is no key. */
extern const struct signal_column signal_columns[SIGNAL_COLUMNS];

/* The keys of a plant file's [signals] section. */
struct signal_list_keys {
    const char *file;
    const char *device; /* for rows that name none, or NULL */
    enum encoding encoding;
    enum decimal_mark decimal;
};

extern const struct schema signal_list_schema;

/*
 * Adds the file's signals to the master, and their mistakes to the problems. The master keeps the
 * file's name. Fails, with "file: cause", only if the file cannot be read as text.
 */
fm_status signal_list_load(fm_master *master, const struct signal_list_keys *keys,
                           struct problems *problems, struct error *error);

/* The same, for a file's bytes. */
fm_status signal_list_load_bytes(fm_master *master, const struct signal_list_keys *keys,
                                 const char *bytes, size_t size, struct problems *problems,
                                 struct error *error);

/* Whether a spreadsheet would take the cell for a formula, unless an apostrophe came before it. */
static inline bool signal_list_is_formula(const char *cell)
{
    return *cell == '=' || *cell == '+' || *cell == '-' || *cell == '@';
}

#endif
