/* Text that is not UTF-8: files saved in a Windows or Japanese code page, and devices' names. */
#ifndef FM_UTIL_ENCODING_H
#define FM_UTIL_ENCODING_H

#include <iconv.h>

#include "util/text.h"

enum encoding {
    ENCODING_AUTO, /* not stated, so to be guessed */
    ENCODING_UTF8,
    ENCODING_SHIFT_JIS, /* as Windows has it: code page 932 */
    ENCODING_EUC_JP,
    ENCODING_WINDOWS_1252,
};

enum {
    ENCODING_UTF8_GROWTH = 3 /* the most bytes of UTF-8 that one byte can become */
};

/* For messages. */
#define ENCODING_CHOICES "auto, utf-8, shift-jis, euc-jp or windows-1252"

/* Letter case, '-' and '_' do not matter; sjis, cp932, cp1252 and latin1 are known too. */
bool encoding_named(const char *name, enum encoding *encoding);

/* "Shift-JIS". It is also a name. */
const char *encoding_label(enum encoding encoding);

/*
 * Never ENCODING_AUTO, and ENCODING_UTF8 for plain ASCII. *sure is false if another encoding gives
 * plausible text too, as it may with only a character or two to go by. It does not allocate.
 */
enum encoding encoding_guess(const char *bytes, size_t size, bool *sure);

/*
 * *text receives UTF-8 on the heap, with a NUL. FM_ERR_BAD_FILE leaves the offset of the first byte
 * that is no character in *bad; otherwise it can only fail with FM_ERR_NO_MEMORY.
 */
fm_status encoding_to_utf8(enum encoding encoding, const char *bytes, size_t size, char **text,
                           size_t *bad);

/* Opening one may allocate and block; running it does neither. It belongs to one thread. */
struct converter {
    bool is_open; /* false if the C library lacks the encoding; then only ASCII is converted */
    iconv_t handle;
};

void converter_open(struct converter *converter, enum encoding encoding);
void converter_close(struct converter *converter);

/*
 * Writes UTF-8 and a NUL, cut to fit `room`, with '?' for each byte that is no character. Returns
 * the offset of the first such byte, or SIZE_MAX.
 */
size_t converter_run(const struct converter *converter, const char *bytes, size_t size, char *text,
                     size_t room);

#endif
