/* The syntax of an EDS: `[Section]`, then entries `Keyword = field, field, ...;` and `$` comments.
 */
#ifndef FM_DEVICENET_EDS_SYNTAX_H
#define FM_DEVICENET_EDS_SYNTAX_H

#include "devicenet/eds/source.h"

enum {
    EDS_FIELDS_MAX = 16384
};

/* Texts are printable and trimmed, with quotes, escapes and comments gone. */
struct eds_entry {
    const char *keyword;
    unsigned line;
    size_t count;
    const char *fields[EDS_FIELDS_MAX];
};

struct eds_scanner {
    const struct eds_source *source;
    const char *text; /* UTF-8 */
    /*
     * As long as the text. Each word is written at the offset where it stands in the text, which it
     * never outgrows; so words stay valid, however often the text is scanned.
     */
    char *words;
    size_t at;
    unsigned line;
    unsigned foreign_line; /* the first with a field that is not ASCII, or 0 */
};

void eds_rewind(struct eds_scanner *scanner);

/* Passes over everything up to the next heading, well-formed or not. NULL at the end. */
const char *eds_next_section(struct eds_scanner *scanner);

/* At the end of the section the keyword is NULL. */
fm_status eds_next_entry(struct eds_scanner *scanner, struct eds_entry *entry);

/* "" past the last. */
const char *eds_field(const struct eds_entry *entry, size_t index);

/* Whether the keyword is the stem and a number up to 65535, as in "Param12". */
bool eds_numbered(const char *keyword, const char *stem, unsigned *number);

#endif
