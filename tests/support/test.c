#include "support/test.h"

#include "util/parse.h"
#include "util/text.h"

enum {
    HEX_MAX = 32768
};

size_t from_hex(const char *hex, uint8_t *bytes, size_t capacity)
{
    size_t length = 0;
    assert_true(parse_hex(hex, bytes, capacity, &length));
    return length;
}

void check_contains(const char *text, const char *words, const char *file, int line)
{
    if (text == NULL || strstr(text, words) == NULL) {
        print_error("\"%s\" is not in \"%s\"\n", words, text != NULL ? text : "(null)");
        _fail(file, line);
    }
}

void check_hex(const void *bytes, size_t length, const char *hex, const char *file, int line)
{
    uint8_t expected[HEX_MAX];
    size_t expected_length = from_hex(hex, expected, sizeof expected);
    if (length != expected_length || (length > 0 && memcmp(bytes, expected, length) != 0)) {
        char actual[MESSAGE_SIZE] = "";
        text_append_hex(actual, sizeof actual, bytes, length);
        print_error("expected %s\n but got %s\n", hex, actual);
        _fail(file, line);
    }
}
