#include "util/encoding.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *label;
    const char *iconv_name;
    const char *alias;
} ENCODINGS[] = {
    [ENCODING_AUTO] = {"auto", "ASCII", "auto"},
    [ENCODING_UTF8] = {"UTF-8", "UTF-8", "utf8"},
    [ENCODING_SHIFT_JIS] = {"Shift-JIS", "CP932", "sjis"},
    [ENCODING_EUC_JP] = {"EUC-JP", "EUC-JP", "eucjp"},
    [ENCODING_WINDOWS_1252] = {"Windows-1252", "CP1252", "latin1"},
};

static bool same_name(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "-_");
        b += strspn(b, "-_");
        if (*a == '\0' || text_lower(*a) != text_lower(*b)) {
            return *a == *b;
        }
    }
}

bool encoding_named(const char *name, enum encoding *encoding)
{
    for (size_t i = 0; i < COUNT_OF(ENCODINGS); i++) {
        if (same_name(name, ENCODINGS[i].label) || same_name(name, ENCODINGS[i].alias) ||
            (i != ENCODING_AUTO && same_name(name, ENCODINGS[i].iconv_name))) {
            *encoding = (enum encoding)i;
            return true;
        }
    }
    return false;
}

const char *encoding_label(enum encoding encoding)
{
    return ENCODINGS[encoding].label;
}

/*
 * Guessing. Most short texts are valid in several encodings: C2 AE C5 D9 is the word for "speed" in
 * EUC-JP, four half-width kana in Shift-JIS and four Latin letters and signs in Windows-1252. So
 * each reading is also searched for what only real text in that encoding is likely to hold.
 */

enum {
    ASCII_END = 0x80,
    KANA_FIRST = 0xA1, /* half-width, in Shift-JIS */
    KANA_LAST = 0xDF,
    KANA_LETTER_FIRST = 0xB1,
    KANA_LETTER_LAST = 0xDD,
    EUC_FIRST = 0xA1,
    EUC_LAST = 0xFE,
    EUC_COMMON_LAST = 0xCF, /* the rows of signs, kana and common kanji end here */
    EUC_ROW_LAST = 0xF4,
    EUC_HALF_WIDTH = 0x8E, /* prefixes */
    EUC_SUPPLEMENT = 0x8F,
};

struct reading {
    bool valid;
    bool has_pairs;
    bool likely; /* it holds what Western text would hardly give */
    bool odd;    /* it holds what Japanese text hardly would */
    size_t longest_kana;
};

static bool within(unsigned byte, unsigned first, unsigned last)
{
    return byte >= first && byte <= last;
}

static bool is_among(unsigned byte, const char *bytes)
{
    return byte != 0 && strchr(bytes, (int)byte) != NULL;
}

/* Whether Japanese spelling allows that half-width kana after the byte before. */
static bool kana_may_follow(unsigned before, unsigned kana)
{
    bool after_kana = within(before, KANA_FIRST, KANA_LAST);
    switch (kana) {
    case 0xDE: /* the voicing mark goes on u and on the k, s, t and h syllables */
        return before == 0xB3 || within(before, 0xB6, 0xC4) || within(before, 0xCA, 0xCE);
    case 0xDF: /* the p mark goes on the h syllables */
        return within(before, 0xCA, 0xCE);
    case 0xAC: /* small ya, yu and yo follow a syllable in i, te, fu or a mark */
    case 0xAD:
    case 0xAE:
        return is_among(before, "\xB7\xBC\xC1\xC3\xC6\xCB\xCC\xD0\xD8\xDE\xDF");
    default: /* no word begins with punctuation, a small letter or the sign of a long vowel */
        return after_kana || within(kana, KANA_LETTER_FIRST, KANA_LETTER_LAST) || kana == 0xA2;
    }
}

/*
 * Windows-1252 keeps its punctuation below A0, so a quotation mark and a letter make a valid pair.
 * But it rarely has two such pairs in a row, or an accented letter after one, and lacks five codes.
 */
static struct reading read_as_shift_jis(const uint8_t *at, const uint8_t *end)
{
    struct reading reading = {.valid = true};
    bool after_low_pair = false;
    size_t kana = 0;
    for (; at < end && reading.valid; at++) {
        bool low_pair = within(*at, 0x81, 0x9F);
        if (low_pair || within(*at, 0xE0, 0xFC)) {
            reading.valid = at + 1 < end && within(at[1], 0x40, 0xFC) && at[1] != 0x7F;
            reading.has_pairs = true;
            reading.likely |=
                reading.valid && low_pair &&
                (after_low_pair || at[1] >= ASCII_END || is_among(*at, "\x81\x8D\x8F\x90\x9D"));
            reading.odd |= !low_pair; /* rare kanji */
            kana = 0;
            at += reading.valid;
        } else if (within(*at, KANA_FIRST, KANA_LAST)) {
            reading.odd |= !kana_may_follow(kana > 0 ? at[-1] : 0, *at);
            kana++;
            reading.longest_kana = kana > reading.longest_kana ? kana : reading.longest_kana;
        } else {
            reading.valid = *at < ASCII_END;
            kana = 0;
        }
        after_low_pair = low_pair;
    }
    return reading;
}

static struct reading read_as_euc_jp(const uint8_t *at, const uint8_t *end)
{
    struct reading reading = {.valid = true};
    for (; at < end && reading.valid; at++) {
        if (*at < ASCII_END) {
            continue;
        }
        bool half_width = *at == EUC_HALF_WIDTH;
        at += *at == EUC_SUPPLEMENT && at + 1 < end;
        reading.valid = at + 1 < end && (half_width || within(*at, EUC_FIRST, EUC_ROW_LAST)) &&
                        within(at[1], EUC_FIRST, half_width ? KANA_LAST : EUC_LAST);
        reading.has_pairs = true;
        reading.likely |= half_width || within(*at, EUC_FIRST, EUC_COMMON_LAST);
        at += reading.valid;
    }
    return reading;
}

static bool is_utf8(const char *bytes, size_t size)
{
    for (size_t length = 0; size > 0; bytes += length, size -= length) {
        char character[5] = "";
        memcpy(character, bytes, size_min(size, sizeof character - 1));
        length = (uint8_t)*bytes < ASCII_END ? 1 : text_utf8_length(character);
        if (length == 0) {
            return false;
        }
    }
    return true;
}

enum encoding encoding_guess(const char *bytes, size_t size, bool *sure)
{
    *sure = true;
    if (is_utf8(bytes, size)) {
        return ENCODING_UTF8;
    }
    const uint8_t *start = (const uint8_t *)bytes;
    struct reading shift_jis = read_as_shift_jis(start, start + size);
    struct reading euc = read_as_euc_jp(start, start + size);
    bool is_kana = shift_jis.valid && !shift_jis.odd && shift_jis.longest_kana >= 2;
    bool is_shift_jis = is_kana || (shift_jis.valid && shift_jis.likely);
    if (euc.valid && euc.likely && !is_kana) {
        *sure = !is_shift_jis;
        return ENCODING_EUC_JP;
    }
    if (is_shift_jis) {
        *sure = !euc.valid;
        return ENCODING_SHIFT_JIS;
    }
    *sure = !euc.valid && !(shift_jis.valid && shift_jis.has_pairs && !shift_jis.odd);
    return ENCODING_WINDOWS_1252;
}

/* Converting. */

void converter_open(struct converter *converter, enum encoding encoding)
{
    converter->handle = iconv_open("UTF-8", ENCODINGS[encoding].iconv_name);
    converter->is_open = (intptr_t)converter->handle != -1;
}

void converter_close(struct converter *converter)
{
    if (converter->is_open) {
        iconv_close(converter->handle);
    }
    converter->is_open = false;
}

size_t converter_run(const struct converter *converter, const char *bytes, size_t size, char *text,
                     size_t room)
{
    /* iconv() does not write to its input, but is declared as if it did. */
    union {
        const char *given;
        char *at;
    } from = {bytes};
    size_t bad = SIZE_MAX;
    for (room--; size > 0; from.at++, size--, room--) {
        bool done = converter->is_open &&
                    (iconv(converter->handle, &from.at, &size, &text, &room) != (size_t)-1 ||
                     errno == E2BIG);
        if (done || room == 0) {
            break;
        }
        bool is_ascii = (uint8_t)*from.at < ASCII_END;
        *text++ = (char)(is_ascii ? *from.at : '?');
        bad = is_ascii ? bad : size_min(bad, (size_t)(from.given - bytes));
    }
    *text = '\0';
    return bad;
}

fm_status encoding_to_utf8(enum encoding encoding, const char *bytes, size_t size, char **text,
                           size_t *bad)
{
    size_t room = size * ENCODING_UTF8_GROWTH + 1;
    *text = size < SIZE_MAX / ENCODING_UTF8_GROWTH ? malloc(room) : NULL;
    if (*text == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    struct converter converter;
    converter_open(&converter, encoding);
    *bad = converter_run(&converter, bytes, size, *text, room);
    converter_close(&converter);
    if (*bad != SIZE_MAX) {
        free(*text);
        *text = NULL;
        return FM_ERR_BAD_FILE;
    }
    return FM_OK;
}
