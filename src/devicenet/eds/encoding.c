#include "devicenet/eds/encoding.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

enum {
    ASCII_END = 0x80,
    UTF8_BYTES_PER_BYTE = 3, /* the most, in either code page */
};

static bool leads_shift_jis(unsigned char byte)
{
    return (byte >= 0x81 && byte <= 0x9F) || (byte >= 0xE0 && byte <= 0xFC);
}

static bool trails_shift_jis(unsigned char byte)
{
    return byte >= 0x40 && byte <= 0xFC && byte != 0x7F;
}

/*
 * It matters beyond spelling: the second byte of a Shift-JIS character can be a backslash. Western
 * text is often valid Shift-JIS by accident, but it does not have two adjacent pairs that begin
 * below A0, where Windows-1252 keeps its punctuation, unless it quotes single letters.
 */
static bool looks_like_shift_jis(const char *text)
{
    bool evidence = false;
    bool after_low_pair = false;
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
        bool low_pair = false;
        if (leads_shift_jis(*at)) {
            if (!trails_shift_jis(at[1])) {
                return false;
            }
            low_pair = *at++ < 0xA0;
        }
        evidence = evidence || (low_pair && after_low_pair);
        after_low_pair = low_pair;
    }
    return evidence;
}

static bool is_open(iconv_t converter)
{
    return (intptr_t)converter != -1;
}

/* What cannot be converted, for want of a character or of the code page, becomes '?'. */
static char *convert_line(iconv_t converter, char *from, size_t length, char *to)
{
    size_t room = length * UTF8_BYTES_PER_BYTE;
    while (length > 0) {
        if (is_open(converter) && iconv(converter, &from, &length, &to, &room) != (size_t)-1) {
            break;
        }
        *to++ = (char)((unsigned char)*from < ASCII_END ? *from : '?');
        from++;
        length--;
        room--;
    }
    return to;
}

/* Line by line, since a file that several people have edited may be UTF-8 in part. */
static void convert(const char *code_page, char *from, char *to)
{
    iconv_t converter = iconv_open("UTF-8", code_page);
    while (from != NULL) {
        char *line = strsep(&from, "\n");
        to =
            text_is_utf8(line) ? stpcpy(to, line) : convert_line(converter, line, strlen(line), to);
        *to++ = from != NULL ? '\n' : '\0';
    }
    if (is_open(converter)) {
        iconv_close(converter);
    }
}

fm_status eds_to_utf8(const struct eds_source *source, char **text, const char **guess)
{
    *guess = NULL;
    if (text_is_utf8(*text)) {
        return FM_OK;
    }
    char *utf8 = malloc(strlen(*text) * UTF8_BYTES_PER_BYTE + 1);
    if (utf8 == NULL) {
        return eds_no_memory(source);
    }
    bool japanese = looks_like_shift_jis(*text);
    convert(japanese ? "CP932" : "CP1252", *text, utf8);
    *guess = japanese ? "Shift-JIS" : "Windows-1252";
    free(*text);
    *text = utf8;
    return FM_OK;
}
