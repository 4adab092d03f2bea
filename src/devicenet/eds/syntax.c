#include "devicenet/eds/syntax.h"

#include <string.h>

#include "devicenet/eds/number.h"

static const char BLANKS[] = " \t\r\f\v";

static const char *here(const struct eds_scanner *scanner)
{
    return scanner->text + scanner->at;
}

/* Text that was copied from a manual also has no-break and ideographic spaces. */
static size_t blank_length(const char *text)
{
    if (strncmp(text, "\u00A0", 2) == 0) {
        return 2;
    }
    if (strncmp(text, "\u3000", 3) == 0) {
        return 3;
    }
    return *text != '\0' && strchr(BLANKS, *text) != NULL ? 1 : 0;
}

/* Braces only group the fields of translations, which come last and are not read. */
static void skip_space(struct eds_scanner *scanner)
{
    for (;;) {
        const char *text = here(scanner);
        size_t length = blank_length(text);
        if (*text == '$') {
            length = strcspn(text, "\n");
        } else if (*text == '\n' || *text == '{' || *text == '}') {
            scanner->line += *text == '\n';
            length = 1;
        }
        if (length == 0) {
            return;
        }
        scanner->at += length;
    }
}

static const char *finish_word(char *word, char *end)
{
    while (end > word && end[-1] == ' ') {
        end--;
    }
    *end = '\0';
    text_sanitize(word);
    return word + strspn(word, " ");
}

/* Copies up to one of the stops, turning each run of blanks into one space. */
static char *copy_bare(struct eds_scanner *scanner, const char *stops, char *to)
{
    bool after_blank = false;
    while (strchr(stops, *here(scanner)) == NULL) {
        size_t blank = blank_length(here(scanner));
        if (blank == 0) {
            *to++ = scanner->text[scanner->at++];
        } else if (!after_blank) {
            *to++ = ' ';
        }
        scanner->at += blank;
        after_blank = blank != 0;
    }
    return to;
}

static const char *take_bare(struct eds_scanner *scanner, const char *stops)
{
    char *word = scanner->words + scanner->at;
    return finish_word(word, copy_bare(scanner, stops, word));
}

static char *put_utf8(char *to, unsigned code)
{
    if (code == 0) {
        *to++ = '?';
    } else if (code < 0x80) {
        *to++ = (char)code;
    } else if (code < 0x800) {
        *to++ = (char)(0xC0 | code >> 6);
        *to++ = (char)(0x80 | (code & 0x3F));
    } else {
        *to++ = (char)(0xE0 | code >> 12);
        *to++ = (char)(0x80 | (code >> 6 & 0x3F));
        *to++ = (char)(0x80 | (code & 0x3F));
    }
    return to;
}

static bool read_hex_digits(const char *text, size_t count, unsigned *code)
{
    *code = 0;
    for (size_t i = 0; i < count; i++) {
        unsigned digit = eds_digit(text[i]);
        if (digit >= 16) {
            return false;
        }
        *code = *code << 4 | digit;
    }
    return true;
}

/* A backslash that begins no escape, as in a Windows path, stands for itself. */
static char *copy_escape(struct eds_scanner *scanner, char *to)
{
    const char *escape = here(scanner) + 1;
    size_t digits = *escape == 'x' ? 2 : *escape == 'u' ? 4 : 0;
    unsigned code = 0;
    if (digits != 0 && read_hex_digits(escape + 1, digits, &code)) {
        scanner->at += 2 + digits;
        return put_utf8(to, code);
    }
    bool closed_later = *escape == '"' && escape[1 + strcspn(escape + 1, "\"\n")] == '"';
    if (*escape == '\\' || *escape == '\'' || closed_later) {
        *to = *escape;
        scanner->at += 2;
    } else if (*escape != '\0' && strchr("abfnrtv", *escape) != NULL) {
        *to = ' ';
        scanner->at += 2;
    } else {
        *to = '\\';
        scanner->at++;
    }
    return to + 1;
}

static bool at_string(const struct eds_scanner *scanner)
{
    return *here(scanner) == '"' || strncmp(here(scanner), "L\"", 2) == 0;
}

/* Returns NULL if the line ends first. */
static char *copy_string(struct eds_scanner *scanner, char *to)
{
    scanner->at += *here(scanner) == 'L' ? 2 : 1;
    for (char next = *here(scanner); next != '"'; next = *here(scanner)) {
        if (next == '\n' || next == '\0') {
            return NULL;
        }
        if ((unsigned char)next >= 0x80 && scanner->foreign_line == 0) {
            scanner->foreign_line = scanner->line;
        }
        size_t blank = blank_length(here(scanner));
        if (next == '\\') {
            to = copy_escape(scanner, to);
        } else if (blank > 0) {
            *to++ = ' ';
            scanner->at += blank;
        } else {
            *to++ = next;
            scanner->at++;
        }
    }
    scanner->at++;
    return to;
}

static fm_status take_field(struct eds_scanner *scanner, const char **field)
{
    skip_space(scanner);
    if (!at_string(scanner)) {
        *field = take_bare(scanner, ",;$\n\"=[{}");
        skip_space(scanner);
        return FM_OK;
    }
    char *word = scanner->words + scanner->at;
    char *end = word;
    while (at_string(scanner)) {
        end = copy_string(scanner, end);
        if (end == NULL) {
            return eds_fail(scanner->source, scanner->line,
                            "the text has no closing quote on its line");
        }
        skip_space(scanner);
    }
    *field = finish_word(word, end);
    return FM_OK;
}

static bool begins_line(const struct eds_scanner *scanner)
{
    size_t at = scanner->at;
    while (at > 0 && strchr(BLANKS, scanner->text[at - 1]) != NULL) {
        at--;
    }
    return at == 0 || scanner->text[at - 1] == '\n';
}

static fm_status fail_after_field(const struct eds_scanner *scanner, const struct eds_entry *entry)
{
    const char *text = here(scanner);
    if (*text == '\0') {
        return eds_fail(scanner->source, entry->line,
                        "%.40s has no closing ';'; the file may have been cut short",
                        entry->keyword);
    }
    if (*text == '[' && !begins_line(scanner)) {
        return eds_fail(scanner->source, scanner->line, "%.40s has a '[' outside quotes",
                        entry->keyword);
    }
    if (*text == '[' || text[strcspn(text, "=,;\"$\n")] == '=') {
        return eds_fail(scanner->source, entry->line, "%.40s has no closing ';'", entry->keyword);
    }
    return eds_fail(scanner->source, scanner->line, "%.40s lacks a ',' after its field %zu",
                    entry->keyword, entry->count);
}

static fm_status take_fields(struct eds_scanner *scanner, struct eds_entry *entry)
{
    while (entry->count < EDS_FIELDS_MAX) {
        fm_status status = take_field(scanner, &entry->fields[entry->count++]);
        if (status != FM_OK) {
            return status;
        }
        char separator = *here(scanner);
        if (separator != ',' && separator != ';') {
            return fail_after_field(scanner, entry);
        }
        scanner->at++;
        if (separator == ';') {
            return FM_OK;
        }
    }
    return eds_fail(scanner->source, entry->line, "%.40s has more than %d fields", entry->keyword,
                    EDS_FIELDS_MAX);
}

void eds_rewind(struct eds_scanner *scanner)
{
    scanner->at = 0;
    scanner->line = 1;
}

const char *eds_next_section(struct eds_scanner *scanner)
{
    for (skip_space(scanner); *here(scanner) != '\0'; skip_space(scanner)) {
        if (*here(scanner) == '[') {
            scanner->at++;
            const char *name = take_bare(scanner, "]\n");
            scanner->at += *here(scanner) == ']';
            return name;
        }
        scanner->at += strcspn(here(scanner), "\n");
    }
    return NULL;
}

fm_status eds_next_entry(struct eds_scanner *scanner, struct eds_entry *entry)
{
    for (skip_space(scanner); *here(scanner) == ';'; skip_space(scanner)) {
        scanner->at++;
    }
    entry->keyword = NULL;
    entry->line = scanner->line;
    entry->count = 0;
    if (*here(scanner) == '\0' || *here(scanner) == '[') {
        return FM_OK;
    }
    entry->keyword = take_bare(scanner, "=,;$\n\"");
    skip_space(scanner);
    if (*entry->keyword == '\0' || *here(scanner) != '=') {
        return eds_fail(scanner->source, entry->line,
                        "expected 'Keyword = value;', or a comment that begins with '$'");
    }
    scanner->at++;
    return take_fields(scanner, entry);
}

const char *eds_field(const struct eds_entry *entry, size_t index)
{
    return index < entry->count ? entry->fields[index] : "";
}

bool eds_numbered(const char *keyword, const char *stem, unsigned *number)
{
    const char *digits = text_after(keyword, stem);
    return digits != NULL && digits[strspn(digits, "0123456789")] == '\0' &&
           eds_parse_unsigned(digits, UINT16_MAX, number);
}
