/*
 * inih is given one tidied line at a time. Left to itself it would cut long lines, take indented
 * ones for continuations and report only the first mistake, and its options are process-wide.
 */
#include "config/sections.h"

#include <ini.h>
#include <stdlib.h>
#include <string.h>

enum {
    INIH_LINE_SIZE = 160
};

/* As a Japanese input method types them. */
#define FULL_WIDTH_SEMICOLON "\uFF1B"
#define FULL_WIDTH_EQUALS "\uFF1D"
#define FULL_WIDTH_OPEN "\uFF3B"
#define FULL_WIDTH_CLOSE "\uFF3D"

struct splitter {
    const char *file;
    unsigned line;
    struct list *sections;
    struct problems *problems;
};

/* Where inih found the parts of a line. */
struct pair {
    size_t key_length;
    bool found;
};

/* Besides ASCII: the no-break, ideographic and zero-width spaces, and Shift-JIS's ideographic. */
static size_t space_length(const char *text, bool utf8)
{
    static const char *const utf8_spaces[] = {"\u00A0", "\u3000", "\u200B"};
    if (*text == ' ' || *text == '\t' || *text == '\f') {
        return 1;
    }
    if (!utf8) {
        return strncmp(text, "\x81\x40", 2) == 0 ? 2 : 0;
    }
    for (size_t i = 0; (uint8_t)*text >= 0x80 && i < COUNT_OF(utf8_spaces); i++) {
        if (strncmp(text, utf8_spaces[i], strlen(utf8_spaces[i])) == 0) {
            return strlen(utf8_spaces[i]);
        }
    }
    return 0;
}

/* Drops the comment and the outer spaces, and turns each run of spaces outside quotes into one. */
static void tidy(char *line)
{
    bool utf8 = text_is_utf8(line);
    bool quoted = false;
    char *to = line;
    for (const char *from = line; *from != '\0';) {
        bool after_space = to == line || to[-1] == ' ';
        size_t space = quoted ? 0 : space_length(from, utf8);
        if (!quoted && (*from == ';' || (utf8 && text_after(from, FULL_WIDTH_SEMICOLON) != NULL) ||
                        (*from == '#' && (after_space || to[-1] == ']')))) {
            break;
        }
        quoted ^= *from == '"';
        if (space == 0 || !after_space) {
            *to++ = (char)(space > 0 ? ' ' : *from);
        }
        from += space > 0 ? space : 1;
    }
    to -= to > line && to[-1] == ' ';
    *to = '\0';
}

static void narrow(char *wide, char ascii)
{
    const char *rest = wide + text_utf8_length(wide);
    *wide = ascii;
    memmove(wide + 1, rest, strlen(rest) + 1);
}

/* Only where they are syntax: within a name or a value they stay what they are. */
static void narrow_syntax(char *line)
{
    if (text_after(line, FULL_WIDTH_OPEN) != NULL) {
        narrow(line, '[');
    }
    if (line[0] == '[') {
        char *last = line + strlen(line) - size_min(strlen(line), strlen(FULL_WIDTH_CLOSE));
        if (strcmp(last, FULL_WIDTH_CLOSE) == 0) {
            narrow(last, ']');
        }
        return;
    }
    char *equals = strstr(line, FULL_WIDTH_EQUALS);
    if (equals != NULL && equals < line + strcspn(line, "=:")) {
        narrow(equals, '=');
    }
}

static char *trim(char *text)
{
    text += *text == ' ';
    size_t length = strlen(text);
    if (length > 0 && text[length - 1] == ' ') {
        text[length - 1] = '\0';
    }
    return text;
}

static char *unquote(char *text)
{
    size_t length = strlen(text);
    if (length < 2 || (text[0] != '"' && text[0] != '\'') ||
        strchr(text + 1, text[0]) != text + length - 1) {
        return text;
    }
    text[length - 1] = '\0';
    return text + 1;
}

static void read_header(const struct splitter *splitter, struct section *section, char *line)
{
    char *close = strchr(line, ']');
    if (close == NULL || close[1] != '\0') {
        problems_add(splitter->problems, splitter->file, splitter->line,
                     "expected a header such as [device drive], alone on its line");
        return;
    }
    *close = '\0';
    char *kind = trim(line + 1);
    char *name = kind + strcspn(kind, " ");
    if (*name != '\0') {
        *name++ = '\0';
    }
    (void)settings_fold_width(kind);
    section->kind = kind;
    section->name = unquote(name);
}

static void start_section(const struct splitter *splitter, char *line)
{
    struct section *section = calloc(1, sizeof *section);
    if (section == NULL || !list_append(splitter->sections, section)) {
        free(section);
        splitter->problems->out_of_memory = true;
        return;
    }
    section->line = splitter->line;
    STAILQ_INIT(&section->entries);
    read_header(splitter, section, line);
}

static int on_pair(void *user, const char *section, const char *key, const char *value)
{
    (void)section;
    struct pair *pair = user;
    pair->key_length = strlen(key);
    pair->found = value != NULL && pair->key_length > 0;
    return 1;
}

static void add_entry(const struct splitter *splitter, char *line)
{
    char start[INIH_LINE_SIZE];
    size_t length = strnlen(line, sizeof start - 1);
    memcpy(start, line, length);
    start[length] = '\0';
    struct pair pair = {0};
    if (ini_parse_string(start, on_pair, &pair) != 0 || !pair.found) {
        problems_add(splitter->problems, splitter->file, splitter->line,
                     "expected \"key = value\", not \"%.40s\"", line);
        return;
    }
    if (splitter->sections->count == 0) {
        problems_add(splitter->problems, splitter->file, splitter->line,
                     "\"%.40s\" stands before any section; begin with [network NAME]", line);
        return;
    }
    struct entry *entry = calloc(1, sizeof *entry);
    if (entry == NULL) {
        splitter->problems->out_of_memory = true;
        return;
    }
    char *separator = line + pair.key_length + strcspn(line + pair.key_length, "=:");
    entry->line = splitter->line;
    entry->key = line;
    entry->value = unquote(trim(separator + 1));
    line[pair.key_length] = '\0';
    (void)settings_fold_width(line);
    struct section *section = splitter->sections->items[splitter->sections->count - 1];
    STAILQ_INSERT_TAIL(&section->entries, entry, link);
}

bool sections_split(const char *file, char *text, struct list *sections, struct problems *problems)
{
    bool utf8 = true;
    struct splitter splitter = {.file = file, .sections = sections, .problems = problems};
    while (text != NULL && !problems->out_of_memory) {
        char *line = strsep(&text, "\n");
        splitter.line++;
        tidy(line);
        utf8 &= text_is_utf8(line);
        narrow_syntax(line);
        if (line[0] == '[' && sections->count == SECTIONS_MAX) {
            problems_add(problems, file, splitter.line, "a plant file has at most %d sections",
                         SECTIONS_MAX);
            break;
        }
        if (line[0] == '[') {
            start_section(&splitter, line);
        } else if (line[0] != '\0') {
            add_entry(&splitter, line);
        }
    }
    return utf8;
}

void sections_free(struct list *sections)
{
    for (size_t i = 0; i < sections->count; i++) {
        struct section *section = sections->items[i];
        struct entry *next = STAILQ_FIRST(&section->entries);
        while (next != NULL) {
            struct entry *entry = next;
            next = STAILQ_NEXT(entry, link);
            free(entry);
        }
        free(section);
    }
    list_free(sections);
}

const struct entry *section_find(const struct section *section, const char *key)
{
    const struct entry *entry = NULL;
    STAILQ_FOREACH (entry, &section->entries, link) {
        if (settings_names_match(entry->key, key)) {
            break;
        }
    }
    return entry;
}
