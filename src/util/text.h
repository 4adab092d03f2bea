/* Bounded, printable text. Nothing here allocates. */
#ifndef FM_UTIL_TEXT_H
#define FM_UTIL_TEXT_H

#include <stdarg.h>

#include "util/base.h"

enum {
    MESSAGE_SIZE = 384,
    DURATION_TEXT_SIZE = 24,
    NUMBER_TEXT_SIZE = 32,
};

/* A status with its explanation. */
struct error {
    fm_status status;
    char message[MESSAGE_SIZE];
};

/* Fills in the error and returns its status. */
fm_status error_set(struct error *error, fm_status status, const char *format, ...) PRINTF_LIKE(3);

bool error_equal(const struct error *a, const struct error *b);

/* In a function that ends in `format, ...`, declares a buffer with the formatted message. */
#define FORMAT_MESSAGE(buffer, format)                                                             \
    char buffer[MESSAGE_SIZE] = "";                                                                \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        text_append_v(buffer, sizeof(buffer), format, arguments);                                  \
        va_end(arguments);                                                                         \
    } while (0)

/* These cut off what does not fit, and make the result printable as text_sanitize() does. */
void text_format(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3);
void text_append(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3);
void text_append_v(char *text, size_t size, const char *format, va_list arguments) VPRINTF_LIKE(3);

/* As printf()'s %g, but with a point whatever the application's locale. */
void text_real(char text[NUMBER_TEXT_SIZE], double value, int precision);

/* The text as one word for a shell, quoted if need be and cut to fit. Returns it or word. */
const char *text_shell_word(char *word, size_t size, const char *text);

/* Appends bytes as "0A 1B 2C". */
void text_append_hex(char *text, size_t size, const uint8_t *bytes, size_t length);

/* Writes "0a1b2c", as many whole bytes as fit, and returns text. */
#define HEX_TEXT_SIZE(length) (2 * (length) + 1)
const char *text_hex(char *text, size_t size, const uint8_t *bytes, size_t length);

/* The ending of a noun that follows the count. */
static inline const char *text_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* Replaces control characters, and bytes that are not UTF-8, with '?'. */
void text_sanitize(char *text);

/* Likewise, but it keeps newlines. */
void text_sanitize_lines(char *text);

/* Copies a device's text field as printable ASCII, up to any NUL and without trailing spaces. */
void text_from_wire(char *text, size_t size, const uint8_t *bytes, size_t length);

/* Writes "250 us", "2 ms" or "1.5 s", and returns text. */
const char *text_duration(char text[DURATION_TEXT_SIZE], fm_time duration);

/* Likewise, for a time that was measured: rounded to three digits, or to whole seconds. */
const char *text_rounded_duration(char text[DURATION_TEXT_SIZE], fm_time duration);

/* The length of the UTF-8 character at text, or 0 if it is not one. */
size_t text_utf8_length(const char *text);
bool text_is_utf8(const char *text);

/* Whether text_sanitize() would leave it as it is. */
bool text_is_printable(const char *text);

/* Unlike tolower(), the same in every locale. */
static inline char text_lower(char letter)
{
    return (char)(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
}

/* Compares without regard to ASCII letter case, whatever the locale. */
bool text_equal(const char *a, const char *b);

/* What follows the prefix, letter case aside, or NULL if text does not begin with it. */
const char *text_after(const char *text, const char *prefix);

#endif
