/* cmocka, with the headers that it needs and a few more assertions. */
#ifndef FM_TESTS_TEST_H
#define FM_TESTS_TEST_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include <fieldmaster/fieldmaster.h>

/* cmocka does not tell the static analyser that a failed assertion does not return. */
#ifdef __clang_analyzer__
#undef assert_true
#undef assert_non_null
#undef fail
#define assert_true(condition) ((condition) ? (void)0 : abort())
#define assert_non_null(pointer) ((pointer) != NULL ? (void)0 : abort())
#define fail() abort()
#endif

#define assert_status(call, expected)                                                              \
    assert_string_equal(fm_status_name(call), fm_status_name(expected))
#define assert_ok(call) assert_status(call, FM_OK)
#define assert_contains(text, words) check_contains(text, words, __FILE__, __LINE__)
#define assert_hex(bytes, length, hex) check_hex(bytes, length, hex, __FILE__, __LINE__)

void check_contains(const char *text, const char *words, const char *file, int line);
void check_hex(const void *bytes, size_t length, const char *hex, const char *file, int line);

/* Turns "0A 1B" into bytes and returns their number. */
size_t from_hex(const char *hex, uint8_t *bytes, size_t capacity);

/* The number of heap allocations that this process has made, in any library. */
uint64_t allocation_count(void);

/* The bytes that are allocated now, with or without a sanitizer. */
size_t heap_in_use(void);

#endif
