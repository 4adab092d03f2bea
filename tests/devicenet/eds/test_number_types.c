#include <math.h>

#include "support/test.h"
#include "util/number_type.h"

static void text_and_bytes_agree_at_the_ends_of_each_range(void **state)
{
    (void)state;
    static const char *const rows[][4] = {
        /* type, text, bytes, the nearest text that is refused */
        {"BOOL", "1", "01", "2"},
        {"usint", "255", "FF", "256"},
        {"i8", "-128", "80", "-129"},
        {"WORD", "0", "0000", "-1"},
        {"INT", "-2", "FEFF", "32768"},
        {"u32", "4294967295", "FFFFFFFF", "4294967296"},
        {"DINT", "-2147483648", "00000080", "-2147483649"},
        {"u64", "18446744073709551615", "FFFFFFFFFFFFFFFF", "18446744073709551616"},
        {"LWORD", "0", "0000000000000000", "-9223372036854775809"},
        {"LINT", "-9223372036854775808", "0000000000000080", "9223372036854775808"},
        {"real", "-2.5", "000020C0", "nan"},
        {"real", "3.40282347e+38", "FFFF7F7F", "3.5e38"},
        {"lreal", "1.5", "000000000000F83F", "1e999"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const struct number_type *type = number_type_named(rows[i][0]);
        uint8_t expected[NUMBER_SIZE_MAX];
        uint8_t bytes[NUMBER_SIZE_MAX];
        char text[NUMBER_TEXT_SIZE];
        struct error error;
        assert_int_equal(type->size, from_hex(rows[i][2], expected, sizeof expected));
        assert_int_equal(number_parse(type, rows[i][1], bytes, &error), FM_OK);
        assert_int_equal(number_parse(type, rows[i][3], bytes, &error), FM_ERR_BAD_CONFIG);
        assert_memory_equal(bytes, expected, type->size);
        assert_string_equal(number_format(type, bytes, text), rows[i][1]);
    }
    assert_null(number_type_named("u24"));
}

static void a_real_is_rounded_to_an_integer_that_fits(void **state)
{
    (void)state;
    uint8_t bytes[NUMBER_SIZE_MAX];
    assert_true(number_put(&number_types[NUMBER_I8], bytes, -128.4));
    assert_true(number_get(&number_types[NUMBER_I8], bytes) == -128);
    assert_false(number_put(&number_types[NUMBER_U8], bytes, 255.5));
    assert_false(number_put(&number_types[NUMBER_U8], bytes, NAN));
    assert_false(number_put(&number_types[NUMBER_I64], bytes, 0x1p63));
    assert_false(number_put(&number_types[NUMBER_U64], bytes, 0x1p64));
    assert_true(number_put(&number_types[NUMBER_U64], bytes, 0x1p63));
    assert_true(number_get(&number_types[NUMBER_U64], bytes) == 0x1p63);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_and_bytes_agree_at_the_ends_of_each_range),
        cmocka_unit_test(a_real_is_rounded_to_an_integer_that_fits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
