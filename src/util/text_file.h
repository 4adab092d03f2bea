/* Text files as editors save them. */
#ifndef FM_UTIL_TEXT_FILE_H
#define FM_UTIL_TEXT_FILE_H

#include "util/text.h"

/*
 * Reads a file of at most limit bytes. The caller frees *bytes.
 * Fails with FM_ERR_BAD_FILE ("path: cause") or FM_ERR_NO_MEMORY.
 */
fm_status text_file_read(const char *path, size_t limit, char **bytes, size_t *size,
                         struct error *error);

/*
 * Gives NUL-terminated text whose lines end in '\n', without a byte-order mark. UTF-16 and UTF-32
 * become UTF-8; 8-bit encodings are left as they are. Binary data is refused. The caller frees
 * *text. Name is for messages.
 */
fm_status text_file_decode(const char *name, const char *bytes, size_t size, char **text,
                           struct error *error);

#endif
