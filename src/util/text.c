#include "util/text.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    ASCII_DELETE = 0x7F
};

fm_status error_set(struct error *error, fm_status status, const char *format, ...)
{
    /* An argument may be the message that is being replaced. */
    FORMAT_MESSAGE(message, format);
    memcpy(error->message, message, sizeof message);
    error->status = status;
    return status;
}

bool error_equal(const struct error *a, const struct error *b)
{
    return a->status == b->status && strcmp(a->message, b->message) == 0;
}

void text_append_v(char *text, size_t size, const char *format, va_list arguments)
{
    size_t used = strlen(text);
    (void)vsnprintf(text + used, size - used, format, arguments);
    text_sanitize(text + used);
}

void text_format(char *text, size_t size, const char *format, ...)
{
    text[0] = '\0';
    va_list arguments;
    va_start(arguments, format);
    text_append_v(text, size, format, arguments);
    va_end(arguments);
}

void text_append(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_append_v(text, size, format, arguments);
    va_end(arguments);
}

void text_real(char text[NUMBER_TEXT_SIZE], double value, int precision)
{
    /* The locale's decimal point may have several bytes. */
    static const char plain[] = "0123456789+-einfa";
    char local[NUMBER_TEXT_SIZE];
    (void)snprintf(local, sizeof local, "%.*g", precision, value);
    size_t whole = strspn(local, plain);
    text_format(text, NUMBER_TEXT_SIZE, "%.*s%s%s", (int)whole, local,
                local[whole] != '\0' ? "." : "", local + whole + strcspn(local + whole, plain));
}

const char *text_shell_word(char *word, size_t size, const char *text)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-";
    static const char escaped[] = "'\\''";
    if (text[strspn(text, plain)] == '\0') {
        return text;
    }
    char *end = stpcpy(word, "'");
    for (; *text != '\0' && end + sizeof escaped + 1 <= word + size; text++) {
        end = stpcpy(end, *text == '\'' ? escaped : (char[]){*text, '\0'});
    }
    memcpy(end, "'", sizeof "'");
    return word;
}

void text_append_hex(char *text, size_t size, const uint8_t *bytes, size_t length)
{
    size_t used = strlen(text);
    for (size_t i = 0; i < length && used + sizeof " 00" <= size; i++) {
        used += (size_t)snprintf(text + used, size - used, "%s%02X", i == 0 ? "" : " ", bytes[i]);
    }
}

const char *text_hex(char *text, size_t size, const uint8_t *bytes, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    size_t used = 0;
    for (size_t i = 0; i < length && used + 2 < size; i++) {
        text[used++] = digits[bytes[i] >> 4];
        text[used++] = digits[bytes[i] & 0x0F];
    }
    text[used] = '\0';
    return text;
}

size_t text_utf8_length(const char *text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;
    if (bytes[0] < 0x80) {
        return 1;
    }
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8) {
        return 0;
    }
    size_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < smallest[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

/* The length of the character at text, or 0 if a terminal might obey it instead of showing it. */
static size_t printable_length(const char *text)
{
    const uint8_t *bytes = (const uint8_t *)text;
    bool c0_control = bytes[0] < ' ' || bytes[0] == ASCII_DELETE;
    bool c1_control = bytes[0] == 0xC2 && bytes[1] < 0xA0;
    return c0_control || c1_control ? 0 : text_utf8_length(text);
}

void text_sanitize(char *text)
{
    while (*text != '\0') {
        size_t length = printable_length(text);
        if (length == 0) {
            *text++ = '?';
        }
        text += length;
    }
}

void text_sanitize_lines(char *text)
{
    for (char *end = NULL; (end = strchr(text, '\n')) != NULL; text = end + 1) {
        *end = '\0';
        text_sanitize(text);
        *end = '\n';
    }
    text_sanitize(text);
}

static bool consists_of(const char *text, size_t (*character_length)(const char *))
{
    while (*text != '\0') {
        size_t length = character_length(text);
        if (length == 0) {
            return false;
        }
        text += length;
    }
    return true;
}

bool text_is_utf8(const char *text)
{
    return consists_of(text, text_utf8_length);
}

bool text_is_printable(const char *text)
{
    return consists_of(text, printable_length);
}

void text_from_wire(char *text, size_t size, const uint8_t *bytes, size_t length)
{
    size_t used = 0;
    while (used < length && used + 1 < size && bytes[used] != 0) {
        bool printable = bytes[used] >= ' ' && bytes[used] < ASCII_DELETE;
        text[used] = (char)(printable ? bytes[used] : '?');
        used++;
    }
    while (used > 0 && text[used - 1] == ' ') {
        used--;
    }
    text[used] = '\0';
}

const char *text_duration(char text[DURATION_TEXT_SIZE], fm_time duration)
{
    static const char *const units[] = {"us", "ms", "s"};
    size_t unit = 0;
    fm_time thousandths = time_max(duration, 0);
    while (thousandths >= 1000000 && unit + 1 < COUNT_OF(units)) {
        thousandths /= 1000;
        unit++;
    }
    text_format(text, DURATION_TEXT_SIZE, "%" PRId64 ".%03d", thousandths / 1000,
                (int)(thousandths % 1000));
    size_t end = strlen(text);
    while (text[end - 1] == '0') {
        end--;
    }
    text[text[end - 1] == '.' ? end - 1 : end] = '\0';
    text_append(text, DURATION_TEXT_SIZE, " %s", units[unit]);
    return text;
}

const char *text_rounded_duration(char text[DURATION_TEXT_SIZE], fm_time duration)
{
    fm_time step = 1;
    while (duration / step >= 1000 && step < FM_SECONDS(1)) {
        step *= 10;
    }
    return text_duration(text, time_after(duration, step / 2) / step * step);
}

const char *text_after(const char *text, const char *prefix)
{
    for (; *prefix != '\0'; text++, prefix++) {
        if (text_lower(*text) != text_lower(*prefix)) {
            return NULL;
        }
    }
    return text;
}

bool text_equal(const char *a, const char *b)
{
    const char *rest = text_after(a, b);
    return rest != NULL && *rest == '\0';
}
