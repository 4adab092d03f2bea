#include "eds/encoding.h"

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

/* What cannot be converted, for want of a character or of the code page, becomes '?'. */
static void convert(const char *code_page, char *from, size_t length, char *to, size_t room)
{
    iconv_t converter = iconv_open("UTF-8", code_page);
    bool available = (intptr_t)converter != -1;
    while (length > 0) {
        if (available && iconv(converter, &from, &length, &to, &room) != (size_t)-1) {
            break;
        }
        *to++ = (unsigned char)*from < ASCII_END ? *from : '?';
        from++;
        length--;
        room--;
    }
    *to = '\0';
    if (available) {
        iconv_close(converter);
    }
}

fm_status eds_to_utf8(const struct eds_source *source, char **text, const char **guess)
{
    *guess = NULL;
    if (text_is_utf8(*text)) {
        return FM_OK;
    }
    size_t length = strlen(*text);
    size_t room = length * UTF8_BYTES_PER_BYTE;
    char *utf8 = malloc(room + 1);
    if (utf8 == NULL) {
        return eds_no_memory(source);
    }
    bool japanese = looks_like_shift_jis(*text);
    convert(japanese ? "CP932" : "CP1252", *text, length, utf8, room);
    *guess = japanese ? "Shift-JIS" : "Windows-1252";
    free(*text);
    *text = utf8;
    return FM_OK;
}
