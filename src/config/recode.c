#include "config/recode.h"

#include <stdlib.h>
#include <string.h>

fm_status recode_parse_key(void *field, const char *value, struct error *error)
{
    return encoding_named(value, field)
               ? FM_OK
               : error_set(error, FM_ERR_BAD_CONFIG, "expected " ENCODING_CHOICES);
}

/* The numbers of the first line that is not UTF-8, and of the first that plainly is; or 0. */
struct telling_lines {
    unsigned foreign;
    unsigned utf8;
};

/* Japanese text can pass for UTF-8 in a pair of bytes, but hardly in longer characters. */
static struct telling_lines find_telling_lines(const char *text, bool japanese)
{
    struct telling_lines found = {0};
    for (unsigned line = 1; *text != '\0'; line++, text += *text == '\n') {
        bool valid = true;
        size_t evidence = 0;
        while (*text != '\0' && *text != '\n') {
            size_t length = text_utf8_length(text);
            valid &= length != 0;
            evidence += length > (japanese ? 2 : 1);
            text += length != 0 ? length : 1;
        }
        found.foreign = found.foreign == 0 && !valid ? line : found.foreign;
        found.utf8 = found.utf8 == 0 && (valid || !japanese) && evidence > 0 ? line : found.utf8;
    }
    return found;
}

static fm_status guess(const char *name, const char *section, const char *text,
                       enum encoding *encoding, struct error *error)
{
    bool sure = false;
    *encoding = encoding_guess(text, strlen(text), &sure);
    struct telling_lines found = find_telling_lines(text, *encoding != ENCODING_WINDOWS_1252);
    if (found.foreign != 0 && found.utf8 != 0) {
        return error_set(
            error, FM_ERR_BAD_FILE,
            "%s:%u: a byte here is not UTF-8, though text on line %u is; retype it, or "
            "add an encoding key to %s",
            name, found.foreign, found.utf8, section);
    }
    if (!sure) {
        return error_set(error, FM_ERR_BAD_FILE,
                         "%s:%u: there is too little text to tell its encoding; save the file as "
                         "UTF-8, or add encoding = shift-jis, euc-jp or windows-1252 to %s",
                         name, found.foreign, section);
    }
    return FM_OK;
}

fm_status recode(const char *name, const char *section, enum encoding encoding, char **text,
                 struct error *error)
{
    if (encoding == ENCODING_AUTO && guess(name, section, *text, &encoding, error) != FM_OK) {
        return error->status;
    }
    char *converted = NULL;
    size_t bad = 0;
    fm_status status = encoding_to_utf8(encoding, *text, strlen(*text), &converted, &bad);
    if (status == FM_ERR_BAD_FILE) {
        unsigned line = 1;
        for (size_t i = 0; i < bad; i++) {
            line += (*text)[i] == '\n';
        }
        return error_set(error, status,
                         "%s:%u: this line is not %s; save the file as UTF-8, or correct the "
                         "encoding key of %s",
                         name, line, encoding_label(encoding), section);
    }
    if (status != FM_OK) {
        return error_set(error, status, "out of memory");
    }
    free(*text);
    *text = converted;
    return FM_OK;
}
