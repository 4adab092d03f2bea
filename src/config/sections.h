/* The syntax of a plant file: sections of `key = value` lines, with no meaning attached yet. */
#ifndef FM_CONFIG_SECTIONS_H
#define FM_CONFIG_SECTIONS_H

#include "core/settings/problems.h"
#include "util/list.h"

enum {
    SECTIONS_MAX = 8192
};

/* The strings lie in the text that was split. */
struct entry {
    STAILQ_ENTRY(entry) link;
    unsigned line;
    const char *key;
    const char *value;
};

struct section {
    unsigned line;
    const char *kind; /* NULL if the header could not be read */
    const char *name;
    STAILQ_HEAD(, entry) entries;
};

/* Cuts up the text in place, and appends each struct section to the list. Returns whether all but
 * its comments is UTF-8. */
bool sections_split(const char *file, char *text, struct list *sections, struct problems *problems);
void sections_free(struct list *sections);

/* The first entry with that key, or NULL. */
const struct entry *section_find(const struct section *section, const char *key);

#endif
