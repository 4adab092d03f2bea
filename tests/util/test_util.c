#include <ev.h>

#include "support/test.h"
#include "util/parse.h"
#include "util/sized.h"
#include "util/suggest.h"

static void integers_are_decimal_or_hex(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        int64_t value;
    } good[] = {
        {"0", 0},
        {"010", 10},
        {"09", 9},
        {"0x1F", 31},
        {"0X1f", 31},
        {"+5", 5},
        {"-0x10", -16},
        {"9223372036854775807", INT64_MAX},
        {"-9223372036854775808", INT64_MIN},
    };
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        int64_t value = -1;
        assert_true(parse_integer(good[i].text, &value));
        assert_int_equal(value, good[i].value);
    }
    static const char *const bad[] = {"",    "-",   "0x", "1F",
                                      "1.0", "1 2", "5x", "9223372036854775808"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(parse_integer(bad[i], &(int64_t){0}));
    }
}

static void durations_need_a_unit(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        fm_time value;
    } good[] = {
        {"2ms", 2000000},     {"2 ms", 2000000},       {"2MS", 2000000},
        {"0.125ms", 125000},  {"125 \u00B5s", 125000}, {"31.25us", 31250},
        {"1.5s", 1500000000}, {"1h", 3600000000000},   {"0", 0},
    };
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        fm_time value = -1;
        assert_true(parse_duration(good[i].text, &value));
        assert_int_equal(value, good[i].value);
    }
    static const char *const bad[] = {"", "2", "ms", "2 m", "0,5ms", "nan ms", "inf s", "1e30s"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(parse_duration(bad[i], &(fm_time){0}));
    }
}

static void a_trailing_h_means_hexadecimal(void **state)
{
    (void)state;
    int64_t value = 0;
    assert_true(parse_integer("41H", &value) && value == 65);
    assert_true(parse_integer("-ffh", &value) && value == -255);
    static const char *const bad[] = {"h", "-H", "0x41H", "41HH", "4 1H", "GH", "FF"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(parse_integer(bad[i], &value));
    }
}

static void rates_take_a_prefix(void **state)
{
    (void)state;
    static const char *const same[] = {"500000",     "500k", "500K",    "500 k",
                                       "500 kbit/s", "0.5M", "500kbps", "0x7A120"};
    for (size_t i = 0; i < COUNT_OF(same); i++) {
        int64_t value = 0;
        assert_true(parse_rate(same[i], &value));
        assert_int_equal(value, 500000);
    }
    static const char *const bad[] = {"", "k", "500kk", "500,000", "0.5", "500 kB"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(parse_rate(bad[i], &(int64_t){0}));
    }
}

static void hex_comes_in_whole_pairs(void **state)
{
    (void)state;
    uint8_t bytes[3];
    size_t length = 0;
    assert_true(parse_hex(" 0a:FF 10 ", bytes, sizeof bytes, &length));
    assert_int_equal(length, 3);
    assert_memory_equal(bytes, "\x0A\xFF\x10", 3);
    assert_false(parse_hex("0aF", bytes, sizeof bytes, &length));
    assert_false(parse_hex("0 a", bytes, sizeof bytes, &length));
    assert_false(parse_hex("01020304", bytes, sizeof bytes, &length));
}

static void text_cannot_drive_a_terminal(void **state)
{
    (void)state;
    char text[64];
    text_format(text, sizeof text, "%s", "a\x1B[2J\n\x7F\xC2\x9B\xFF\xC0\xAF\xED\xA0\x80 \u8EF8");
    assert_string_equal(text, "a?[2J?????????? \u8EF8");
    text_format(text, 5, "%s", "ab\u8EF8");
    assert_string_equal(text, "ab??");
    text_from_wire(text, sizeof text, (const uint8_t *)"A\tB\xE9  \0C", 8);
    assert_string_equal(text, "A?B?");
    text_from_wire(text, 3, (const uint8_t *)"ABCD", 4);
    assert_string_equal(text, "AB");
}

static void durations_print_in_a_fitting_unit(void **state)
{
    (void)state;
    char text[DURATION_TEXT_SIZE];
    assert_string_equal(text_duration(text, 0), "0 us");
    assert_string_equal(text_duration(text, 31250), "31.25 us");
    assert_string_equal(text_duration(text, FM_MS(10)), "10 ms");
    assert_string_equal(text_duration(text, FM_MS(1500)), "1.5 s");
    assert_string_equal(text_duration(text, FM_SECONDS(3600)), "3600 s");
}

static void typed_helpers_are_little_endian_and_bounded(void **state)
{
    (void)state;
    uint8_t data[6] = {0};
    int64_t value = 0;
    assert_ok(fm_put_int(data, sizeof data, 0, FM_I16, -2));
    assert_ok(fm_put_int(data, sizeof data, 2, FM_U32, 0x81020304));
    assert_hex(data, sizeof data, "FE FF 04 03 02 81");
    static const int64_t expected[] = {0xFE, -2, 0xFFFE, -2, 0x0304FFFE, 0x0304FFFE};
    for (fm_type type = FM_U8; type <= FM_I32; type++) {
        assert_ok(fm_get_int(data, sizeof data, 0, type, &value));
        assert_int_equal(value, expected[type]);
    }
    assert_ok(fm_get_int(data, sizeof data, 2, FM_I32, &value));
    assert_int_equal(value, -2130574588);

    assert_status(fm_put_int(data, sizeof data, 3, FM_U32, 0), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_put_int(data, sizeof data, SIZE_MAX, FM_U16, 0), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_put_int(data, sizeof data, 0, FM_U8, 256), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_put_int(data, sizeof data, 0, FM_I8, -129), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_put_int(data, sizeof data, 0, (fm_type)6, 0), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_get_int(data, sizeof data, 5, FM_U16, &value), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_put_bit(data, sizeof data, 48, true), FM_ERR_OUT_OF_RANGE);
    assert_hex(data, sizeof data, "FE FF 04 03 02 81");

    bool bit = false;
    assert_ok(fm_put_bit(data, sizeof data, 9, false));
    assert_ok(fm_put_bit(data, sizeof data, 0, true));
    assert_hex(data, 2, "FF FD");
    assert_ok(fm_get_bit(data, sizeof data, 47, &bit));
    assert_true(bit);
    assert_ok(fm_get_bit(data, sizeof data, 46, &bit));
    assert_false(bit);
    assert_status(fm_get_bit(data, sizeof data, 48, &bit), FM_ERR_OUT_OF_RANGE);
}

static void sized_structs_work_across_releases(void **state)
{
    (void)state;
    size_t ours[3] = {0, 11, 22};
    size_t older[3] = {2 * sizeof(size_t), 1, 99};
    size_t newer[4] = {sizeof newer, 1, 2, 3};
    assert_true(sized_copy_out(older, ours, sizeof ours));
    assert_memory_equal(older, ((size_t[]){2 * sizeof(size_t), 11, 99}), sizeof older);
    assert_true(sized_copy_out(newer, ours, sizeof ours));
    assert_memory_equal(newer, ((size_t[]){sizeof newer, 11, 22, 0}), sizeof newer);
    assert_true(sized_copy_in(ours, sizeof ours, older));
    assert_memory_equal(ours, ((size_t[]){sizeof ours, 11, 0}), sizeof ours);
    older[0] = 0;
    assert_false(sized_copy_out(older, ours, sizeof ours));
    older[0] = SIZE_MAX;
    assert_false(sized_copy_in(ours, sizeof ours, older));
}

static void only_close_words_are_suggested(void **state)
{
    (void)state;
    char text[64] = "";
    struct suggestion swapped = {.typed = "INPTUS"};
    struct suggestion distant = {.typed = "colour"};
    static const char *const words[] = {"outputs", "inputs", "address"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        suggestion_offer(&swapped, words[i]);
        suggestion_offer(&distant, words[i]);
    }
    assert_false(suggestion_append(&distant, text, sizeof text));
    assert_true(suggestion_append(&swapped, text, sizeof text));
    assert_int_equal(swapped.distance, 1);
    assert_string_equal(text, "; did you mean \"inputs\"?");
}

static void every_code_has_a_name(void **state)
{
    (void)state;
    for (fm_status status = FM_OK; status <= FM_ERR_OVERFLOW; status++) {
        assert_string_not_equal(fm_status_name(status), "unknown");
    }
    assert_string_equal(fm_status_name(FM_ERR_SIZE_MISMATCH), "size_mismatch");
    assert_string_equal(fm_status_name(FM_ERR_EXPIRED), "expired");
    assert_string_equal(fm_status_name(FM_ERR_EXPIRED + 1), "unknown");
    assert_string_equal(fm_state_name(FM_STATE_CONNECTING), "connecting");
    assert_string_equal(fm_drop_name(FM_DROP_TX_FAILED), "tx_failed");
    assert_null(fm_drop_name(FM_DROP_TX_FAILED + 1));
}

/* Every test that claims "no allocation" rests on this counter. */
static void the_allocation_counter_sees_other_libraries(void **state)
{
    (void)state;
    uint64_t before = allocation_count();
    struct ev_loop *loop = ev_loop_new(EVFLAG_AUTO);
    assert_true(allocation_count() > before);
    ev_loop_destroy(loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_are_decimal_or_hex),
        cmocka_unit_test(durations_need_a_unit),
        cmocka_unit_test(a_trailing_h_means_hexadecimal),
        cmocka_unit_test(rates_take_a_prefix),
        cmocka_unit_test(hex_comes_in_whole_pairs),
        cmocka_unit_test(text_cannot_drive_a_terminal),
        cmocka_unit_test(durations_print_in_a_fitting_unit),
        cmocka_unit_test(typed_helpers_are_little_endian_and_bounded),
        cmocka_unit_test(sized_structs_work_across_releases),
        cmocka_unit_test(only_close_words_are_suggested),
        cmocka_unit_test(every_code_has_a_name),
        cmocka_unit_test(the_allocation_counter_sees_other_libraries),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
