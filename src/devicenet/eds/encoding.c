#include "devicenet/eds/encoding.h"

#include <stdlib.h>
#include <string.h>

/* A file that several people have edited may be UTF-8 in part, so each line is judged alone. */
static bool is_utf8(const char *line, size_t length)
{
    bool sure = false;
    return encoding_guess(line, length, &sure) == ENCODING_UTF8;
}

static size_t line_length(const char *line)
{
    size_t length = strcspn(line, "\n");
    return length + (line[length] != '\0');
}

/* Scratch has room for the text. */
static enum encoding guess_from_other_lines(const char *text, char *scratch)
{
    size_t used = 0;
    for (size_t length = 0; (length = line_length(text)) > 0; text += length) {
        if (!is_utf8(text, length)) {
            memcpy(scratch + used, text, length);
            used += length;
        }
    }
    bool sure = false;
    return encoding_guess(scratch, used, &sure);
}

static void convert(const struct eds_source *source, enum encoding encoding, bool keep_utf8,
                    const char *from, char *to)
{
    struct converter converter;
    converter_open(&converter, encoding);
    unsigned line = 1;
    bool warned = false;
    *to = '\0';
    for (size_t length = 0; (length = line_length(from)) > 0; from += length, line++) {
        if (keep_utf8 && is_utf8(from, length)) {
            memcpy(to, from, length);
            to[length] = '\0';
        } else if (converter_run(&converter, from, length, to, length * ENCODING_UTF8_GROWTH + 1) !=
                       SIZE_MAX &&
                   !keep_utf8 && !warned) {
            eds_warn(source, line, "this is not %s; what is no character is shown as '?'",
                     encoding_label(encoding));
            warned = true;
        }
        to += strlen(to);
    }
    converter_close(&converter);
}

fm_status eds_to_utf8(const struct eds_source *source, enum encoding stated, char **text,
                      const char **guess)
{
    *guess = NULL;
    if (stated == ENCODING_AUTO && text_is_utf8(*text)) {
        return FM_OK;
    }
    char *utf8 = malloc(strlen(*text) * ENCODING_UTF8_GROWTH + 1);
    if (utf8 == NULL) {
        return eds_no_memory(source);
    }
    enum encoding encoding = stated;
    if (stated == ENCODING_AUTO) {
        encoding = guess_from_other_lines(*text, utf8);
        *guess = encoding_label(encoding);
    }
    /* A short line of EUC-JP is often valid UTF-8 by accident. */
    convert(source, encoding, stated == ENCODING_AUTO && encoding != ENCODING_EUC_JP, *text, utf8);
    free(*text);
    *text = utf8;
    return FM_OK;
}
