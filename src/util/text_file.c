#include "util/text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    DOS_END_OF_FILE = 0x1A
};

static fm_status refuse_size(const char *path, size_t limit, struct error *error)
{
    return error_set(error, FM_ERR_BAD_FILE, "%s: the file is too large; the limit is %zu MiB",
                     path, limit >> 20);
}

static fm_status read_stream(FILE *stream, const char *path, size_t limit, char **bytes,
                             size_t *size, struct error *error)
{
    struct stat info;
    if (fstat(fileno(stream), &info) == 0 && S_ISREG(info.st_mode) &&
        (uintmax_t)info.st_size > limit) {
        return refuse_size(path, limit, error);
    }
    char *buffer = malloc(limit + 1);
    if (buffer == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    *size = fread(buffer, 1, limit + 1, stream);
    if (ferror(stream) == 0 && *size <= limit) {
        *bytes = buffer;
        return FM_OK;
    }
    int number = errno;
    free(buffer);
    return *size > limit ? refuse_size(path, limit, error)
                         : error_set(error, FM_ERR_BAD_FILE, "%s: %s", path, strerror(number));
}

fm_status text_file_read(const char *path, size_t limit, char **bytes, size_t *size,
                         struct error *error)
{
    *bytes = NULL;
    FILE *stream = fopen(path, "rbe");
    if (stream == NULL) {
        return error_set(error, FM_ERR_BAD_FILE, "%s: %s", path, strerror(errno));
    }
    fm_status status = read_stream(stream, path, limit, bytes, size, error);
    (void)fclose(stream);
    return status;
}

/* Unmarked UTF-16 shows in the zeros beside its ASCII characters, which are all on one side. */
static const char *unmarked_encoding(const char *bytes, size_t size)
{
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < size; i++) {
        zeros[i % 2] += bytes[i] == 0;
    }
    if (size % 2 != 0 || 5 * (zeros[0] + zeros[1]) <= size) {
        return NULL;
    }
    if (zeros[1] > 8 * zeros[0]) {
        return "UTF-16LE";
    }
    return zeros[0] > 8 * zeros[1] ? "UTF-16BE" : NULL;
}

/* NULL for any 8-bit encoding. */
static const char *wide_encoding(const char *bytes, size_t size)
{
    static const struct {
        const char *mark;
        size_t length;
        const char *name;
    } marks[] = {
        {"\xFF\xFE\0\0", 4, "UTF-32LE"},
        {"\0\0\xFE\xFF", 4, "UTF-32BE"},
        {"\xFF\xFE", 2, "UTF-16LE"},
        {"\xFE\xFF", 2, "UTF-16BE"},
    };
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (size >= marks[i].length && memcmp(bytes, marks[i].mark, marks[i].length) == 0) {
            return marks[i].name;
        }
    }
    return unmarked_encoding(bytes, size);
}

/* Text has room for twice the size. Returns its length, or SIZE_MAX if the bytes are invalid. */
static size_t convert(const char *encoding, const char *bytes, size_t size, char *text)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return SIZE_MAX;
    }
    char *source = NULL; /* iconv() does not write there, whatever its prototype says */
    memcpy(&source, &bytes, sizeof source);
    char *end = text;
    size_t room = 2 * size;
    size_t result = iconv(converter, &source, &size, &end, &room);
    (void)iconv_close(converter);
    return result == SIZE_MAX ? SIZE_MAX : (size_t)(end - text);
}

/* Returns the line that holds a NUL, or 0. */
static unsigned normalize(char *text, size_t length)
{
    static const char mark[] = "\xEF\xBB\xBF";
    while (length > 0 && (text[length - 1] == '\0' || text[length - 1] == DOS_END_OF_FILE)) {
        length--;
    }
    text[length] = '\0';
    const char *from = text;
    const char *end = text + length;
    unsigned line = 1;
    for (char *to = text;; to++) {
        /* Files that were joined have a mark at the start of a later line too. */
        while ((to == text || to[-1] == '\n') && strncmp(from, mark, sizeof mark - 1) == 0) {
            from += sizeof mark - 1;
        }
        if (*from == '\0') {
            *to = '\0';
            return from == end ? 0 : line;
        }
        from += from[0] == '\r' && from[1] == '\n';
        *to = (char)(*from == '\r' ? '\n' : *from);
        line += *to == '\n';
        from++;
    }
}

fm_status text_file_decode(const char *name, const char *bytes, size_t size, char **text,
                           struct error *error)
{
    const char *encoding = wide_encoding(bytes, size);
    *text = NULL;
    char *decoded = malloc((encoding != NULL ? 2 * size : size) + 1);
    if (decoded == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    size_t length = size;
    if (encoding != NULL) {
        length = convert(encoding, bytes, size, decoded);
    } else if (size > 0) {
        memcpy(decoded, bytes, size);
    }
    if (length == SIZE_MAX) {
        free(decoded);
        return error_set(error, FM_ERR_BAD_FILE,
                         "%s: the file begins as %s but is damaged or cut short", name, encoding);
    }
    unsigned line = normalize(decoded, length);
    if (line != 0) {
        free(decoded);
        return error_set(error, FM_ERR_BAD_FILE, "%s:%u: a NUL byte; this is not a text file", name,
                         line);
    }
    *text = decoded;
    return FM_OK;
}
