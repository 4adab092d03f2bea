/* Parameter values, between text and the bytes on the wire. */
#include <math.h>
#include <stdio.h>

#include "devicenet/eds/sheet.h"

/* Fields are those of Param1, from its descriptor on; more entries may follow. */
static const fm_eds_parameter *define(void **state, const char *fields)
{
    char text[512];
    (void)snprintf(text, sizeof text, "Param1 = 0,,,%s;", fields);
    fm_eds_free(*state);
    *state = sheet_with_parameters(text);
    return sheet_parameter(*state, "Param1");
}

static int release(void **state)
{
    fm_eds_free(*state);
    *state = NULL;
    return 0;
}

static void assert_parsed(const fm_eds_parameter *parameter, const char *text, const char *hex)
{
    uint8_t data[16];
    size_t length = 0;
    char message[FM_EDS_MESSAGE_SIZE] = "not cleared";
    fm_eds_encode(parameter, text, data, sizeof data, message, sizeof message, &length);
    assert_string_equal(message, "");
    assert_hex(data, length, hex);
}

static void assert_formatted(const fm_eds_parameter *parameter, const char *hex, const char *text)
{
    uint8_t data[16];
    char found[64];
    size_t length = from_hex(hex, data, sizeof data);
    assert_ok(fm_eds_format(parameter, data, length, found, sizeof found));
    assert_string_equal(found, text);
}

static void assert_both_ways(const fm_eds_parameter *parameter, const char *text, const char *hex)
{
    assert_parsed(parameter, text, hex);
    assert_formatted(parameter, hex, text);
}

static void assert_refused(const fm_eds_parameter *parameter, const char *text, fm_status status,
                           const char *words)
{
    uint8_t data[16];
    size_t length = 1;
    char message[FM_EDS_MESSAGE_SIZE];
    assert_status(
        fm_eds_encode(parameter, text, data, sizeof data, message, sizeof message, &length),
        status);
    assert_contains(message, words);
    assert_int_equal(length, 0);
}

static void integers_are_exact_to_their_ends(void **state)
{
    assert_both_ways(define(state, "0,0xC2,1,\"A\""), "-128", "80");
    assert_both_ways(define(state, "0,0xC3,2,\"A\""), "-2", "FE FF");
    assert_both_ways(define(state, "0,0xC4,4,\"A\""), "2147483647", "FF FF FF 7F");
    assert_both_ways(define(state, "0,0xC5,8,\"A\""), "-9223372036854775808",
                     "00 00 00 00 00 00 00 80");
    assert_both_ways(define(state, "0,0xC7,2,\"A\""), "4660", "34 12");
    assert_both_ways(define(state, "0,0xC8,4,\"A\""), "4294967295", "FF FF FF FF");
    const fm_eds_parameter *widest = define(state, "0,0xC9,8,\"A\",,,0,18446744073709551614");
    assert_both_ways(widest, "18446744073709551614", "FE FF FF FF FF FF FF FF");
    assert_refused(widest, "18446744073709551615", FM_ERR_OUT_OF_RANGE, "to 18446744073709551614");
    assert_refused(widest, "18446744073709551616", FM_ERR_OUT_OF_RANGE, "from 0");
    assert_refused(widest, "-1", FM_ERR_OUT_OF_RANGE, "from 0");
}

static void limits_hold_at_both_ends(void **state)
{
    const fm_eds_parameter *delay = define(state, "0,0xC3,2,\"Delay\",\"ms\",,-10,500");
    assert_parsed(delay, "-10", "F6 FF");
    assert_parsed(delay, "500 ms", "F4 01");
    assert_parsed(delay, "010ms", "0A 00");
    assert_parsed(delay, "2e2", "C8 00");
    assert_parsed(delay, "0xFFFF", "FF FF");
    assert_refused(delay, "501", FM_ERR_OUT_OF_RANGE,
                   "Delay cannot be '501': it takes a whole number from -10 to 500 ms");
    assert_refused(delay, "-11", FM_ERR_OUT_OF_RANGE, "from -10");
    static const char *const nonsense[] = {"1.5", "1,5", "5 s", "5 Ms", "ms", "", "0x", "nan"};
    for (size_t i = 0; i < sizeof nonsense / sizeof nonsense[0]; i++) {
        assert_refused(delay, nonsense[i], FM_ERR_INVALID_ARGUMENT, "whole number");
    }
}

static void scaling_follows_the_formula(void **state)
{
    const fm_eds_parameter *speed =
        define(state, "4,0xC3,2,\"Speed\",\"r/min\",,0,14400,0,1,8,1,0");
    assert_both_ways(speed, "570.875", "D7 11");
    assert_parsed(speed, "570.9 r/min", "D7 11");
    assert_parsed(speed, "1800", "40 38");
    assert_parsed(speed, "0x11D7", "D7 11");
    assert_refused(speed, "1800.1", FM_ERR_OUT_OF_RANGE, "a number from 0 to 1800 r/min");

    /* (100 - 40) * 3 * 5 / 4 */
    const fm_eds_parameter *all = define(state, "4,0xC6,1,\"A\",,,,,,3,4,5,-40,,,,,2");
    assert_both_ways(all, "225.00", "64");
    double value = 0;
    assert_ok(fm_eds_get_value(all, "\x64", 1, &value));
    assert_true(value == 225);

    assert_both_ways(define(state, "0x44,0xC7,2,\"A\",,,,,,1,1,1,0,,,,,2"), "12.30", "CE 04");
    assert_both_ways(define(state, "0,0xC7,2,\"A\",,,,,,1,10,1,0,,,,,2"), "1230", "CE 04");
    assert_both_ways(define(state, "4,0xC7,2,\"Links unused\",,,,,,1,2,1,0,9,9,9,9"), "615",
                     "CE 04");
    assert_refused(define(state, "4,0xC6,1,\"A\",,,,,,-2"), "2", FM_ERR_OUT_OF_RANGE,
                   "from -510 to 0");
}

static void linked_scaling_waits_for_its_source(void **state)
{
    const fm_eds_parameter *current =
        define(state, "12,0xC7,2,\"Current\",,,,,,7,10,1,0,2,0,0,0,1; Param2 = 0,,,0,8,1,\"B\"");
    const fm_eds_parameter *source = sheet_parameter(*state, "B");
    double value = 0;
    assert_int_equal(current->links[0], 2);
    assert_true(isnan(current->scale));
    assert_status(fm_eds_get_value(current, "\x0A\x00", 2, &value), FM_ERR_WRONG_STATE);
    assert_refused(current, "1", FM_ERR_WRONG_STATE, "depends on a parameter");

    assert_status(fm_eds_set_link(*state, source, "\x05\x00", 2), FM_ERR_SIZE_MISMATCH);
    assert_ok(fm_eds_set_link(*state, source, "\x05", 1));
    assert_true(current->scale == 0.5);
    assert_both_ways(current, "5.0", "0A 00");
    assert_ok(fm_eds_set_link(*state, source, "\x00", 1));
    assert_refused(current, "1", FM_ERR_WRONG_STATE, "unknown or 0");
}

static void choices_go_by_their_text(void **state)
{
    const fm_eds_parameter *mode =
        define(state, "2,0xC2,1,\"Mode\",,,-1,5; Enum1 = -1,\"Back\",1,\"mW\",2,\"MW\",3,\"n.a.\","
                      "4,\"n.a.\",9,\"Beyond\"");
    assert_both_ways(mode, "Back", "FF");
    assert_parsed(mode, "back", "FF");
    assert_parsed(mode, "MW", "02");
    assert_both_ways(mode, "5", "05");
    assert_refused(mode, "mw", FM_ERR_INVALID_ARGUMENT, "several choices");
    assert_refused(mode, "n.a.", FM_ERR_INVALID_ARGUMENT, "several choices");
    assert_refused(mode, "Beyond", FM_ERR_OUT_OF_RANGE, "from -1 to 5");
    assert_refused(mode, "Forth", FM_ERR_INVALID_ARGUMENT, "or one of 'Back', 'mW', 'MW'");
}

static void a_number_means_the_choice_that_reads_so(void **state)
{
    const fm_eds_parameter *gain =
        define(state, "2,0xC6,1,\"Gain\",,,0,22; Enum1 = 1,\"0.13\",2,\"0.18\",8,\"1.00\"");
    assert_both_ways(gain, "1.00", "08");
    assert_parsed(gain, "1", "08");
    assert_parsed(gain, "0x01", "01");
    assert_both_ways(gain, "0x0D", "0D");
    assert_refused(gain, "2", FM_ERR_INVALID_ARGUMENT, "a raw value from 0x00 to 0x16, or one of");

    const fm_eds_parameter *filter = define(state, "2,0xC6,1,\"A\"; Enum1 = 1,\"2 ms\",2,\"4 ms\"");
    assert_parsed(filter, "2 ms", "01");
    assert_refused(filter, "2", FM_ERR_INVALID_ARGUMENT, "'2 ms', '4 ms'");
    assert_parsed(define(state, "2,0xC6,1,\"A\"; Enum1 = 0,\"0 = off\",1,\"1 = on\""), "1", "01");
    assert_both_ways(define(state, "2,0xC6,1,\"A\"; Enum1 = 1,\"0x05\""), "0x01", "01");
}

static void flags_and_bits(void **state)
{
    const fm_eds_parameter *flag = define(state, "0,0xC1,1,\"A\"");
    assert_both_ways(flag, "1", "01");
    assert_parsed(flag, "off", "00");
    assert_parsed(flag, "yes", "01");
    assert_refused(flag, "2", FM_ERR_OUT_OF_RANGE, "from 0 to 1");
    assert_refused(define(state, "2,0xC1,1,\"A\"; Enum1 = 0,\"Enabled\",1,\"Disabled\""), "on",
                   FM_ERR_INVALID_ARGUMENT, "'Enabled', 'Disabled'");

    const fm_eds_parameter *bits = define(state, "2,0xD2,2,\"A\"; Enum1 = 1,\"Alarm\"");
    assert_both_ways(bits, "0x0001", "01 00");
    assert_parsed(bits, "0b100000101", "05 01");
    assert_refused(bits, "Alarm", FM_ERR_INVALID_ARGUMENT, "from 0x0000 to 0xFFFF");
}

static void reals_are_shown_with_the_digits_they_need(void **state)
{
    const fm_eds_parameter *real = define(state, "0,0xCA,4,\"A\",,,-0.5,1e30");
    assert_both_ways(real, "10000", "00 40 1C 46");
    assert_both_ways(real, "0.1", "CD CC CC 3D");
    assert_both_ways(real, "1e+20", "EC 78 AD 60");
    assert_formatted(real, "00 00 C0 7F", "nan");
    assert_formatted(real, "00 00 80 FF", "-inf");
    assert_refused(real, "-0.6", FM_ERR_OUT_OF_RANGE, "a number from -0.5 to 1e+30");
    assert_refused(real, "0x3F800000", FM_ERR_INVALID_ARGUMENT, "a number");
    assert_refused(define(state, "0,0xCA,4,\"A\""), "1e39", FM_ERR_OUT_OF_RANGE, "3.4028234");
    assert_both_ways(define(state, "0,0xCB,8,\"A\""), "-2.5", "00 00 00 00 00 00 04 C0");
}

static void texts_and_bytes(void **state)
{
    const fm_eds_parameter *name = define(state, "0,0xDA,1,\"A\",,,1,4,\"abc\"");
    assert_string_equal(name->default_text, "abc");
    assert_both_ways(name, "Pump", "04 50 75 6D 70");
    assert_formatted(name, "08 41 1B", "A?");
    assert_formatted(name, "01 41 42", "A");
    assert_refused(name, "Pumps", FM_ERR_OUT_OF_RANGE, "1 to 4 printable ASCII characters");
    assert_refused(name, "", FM_ERR_OUT_OF_RANGE, "1 to 4");
    assert_refused(name, "\u00B5", FM_ERR_INVALID_ARGUMENT, "ASCII");
    double value = 0;
    assert_status(fm_eds_get_value(name, "", 1, &value), FM_ERR_UNSUPPORTED);
    assert_both_ways(define(state, "0,0xD0,1,\"A\""), "Hi", "02 00 48 69");

    const fm_eds_parameter *bytes = define(state, "0,0xA2,3,\"A\"");
    assert_both_ways(bytes, "01 02 FF", "01 02 FF");
    assert_refused(bytes, "0102", FM_ERR_INVALID_ARGUMENT, "it takes 3 bytes");
}

static void sizes_are_checked(void **state)
{
    char text[4];
    uint8_t data[1];
    size_t length = 0;
    const fm_eds_parameter *number = define(state, "0,0xC7,2,\"A\"");
    assert_status(fm_eds_format(number, "\1", 1, text, sizeof text), FM_ERR_SIZE_MISMATCH);
    assert_status(fm_eds_format(number, "\1\1\1", 3, text, sizeof text), FM_ERR_SIZE_MISMATCH);
    assert_status(fm_eds_format(number, "\xE8\3", 2, text, sizeof text), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_eds_format(number, "\xE8\3", 2, text, 0), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_eds_encode(number, "1", data, 1, NULL, 0, &length), FM_ERR_OUT_OF_RANGE);

    const fm_eds_parameter *name = define(state, "0,0xD0,1,\"A\"");
    assert_status(fm_eds_format(name, "\1", 1, text, sizeof text), FM_ERR_SIZE_MISMATCH);
    assert_status(fm_eds_format(name, "\4\0wxyz", 6, text, sizeof text), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_eds_encode(name, "", data, 1, NULL, 0, &length), FM_ERR_OUT_OF_RANGE);

    const fm_eds_parameter *bytes = define(state, "0,0xA2,2,\"A\"");
    assert_status(fm_eds_format(bytes, "\1", 1, text, sizeof text), FM_ERR_SIZE_MISMATCH);
    assert_status(fm_eds_format(bytes, "\1\2", 2, text, sizeof text), FM_ERR_OUT_OF_RANGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(integers_are_exact_to_their_ends, release),
        cmocka_unit_test_teardown(limits_hold_at_both_ends, release),
        cmocka_unit_test_teardown(scaling_follows_the_formula, release),
        cmocka_unit_test_teardown(linked_scaling_waits_for_its_source, release),
        cmocka_unit_test_teardown(choices_go_by_their_text, release),
        cmocka_unit_test_teardown(a_number_means_the_choice_that_reads_so, release),
        cmocka_unit_test_teardown(flags_and_bits, release),
        cmocka_unit_test_teardown(reals_are_shown_with_the_digits_they_need, release),
        cmocka_unit_test_teardown(texts_and_bytes, release),
        cmocka_unit_test_teardown(sizes_are_checked, release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
