/* The handshake and the six requests. */
#include "support/process.h"
#include "virtual_module.h"

enum column {
    DOWN,
    INITIALISING,
    STANDBY_UNSET,
    STANDBY_SET,
    RUN,
    COLUMNS,
};

static void enter(enum column column)
{
    start_module(NETWORK SAMPLE_DEVICES,
                 column == DOWN ? OPTIONS(.store_path = scratch_file("damaged", "junk")) : NULL);
    if (column == INITIALISING) {
        post(WORDS(0x0011, 0));
        await_word(STATUS, 0x4000);
    }
    if (column >= STANDBY_SET) {
        assert_accepted(SAMPLE_OWN);
    }
    if (column == RUN) {
        assert_accepted(0x0013, 0x1610);
    }
    static const uint16_t statuses[] = {0x8000, 0x4000, 0x2040, 0x2040, 0x1650};
    assert_word(STATUS, statuses[column]);
}

static void each_cell_of_table_4_12(void **state)
{
    (void)state;
    static const struct {
        uint16_t words[19];
        uint16_t completions[COLUMNS];
    } rows[] = {
        {{SAMPLE_OWN}, {0xA0, 0xA4, 1, 1, 0xA4}},
        {{0x0012, 1, 1, REMOTE_IO(1)}, {0xA0, 0xA4, 1, 1, 0xA4}},
        {{0x0013, 0x1610}, {0xA0, 0xA4, 0xA2, 1, 0xB1}},
        {{0x0013, 0x2000}, {0xA0, 0xA4, 0xA2, 0xB1, 1}},
        {{0x0015, 1}, {1, 0xA4, 1, 1, 1}},
        {{0x0018, 0x0997, 0x1230, 0x0020}, {0xA0, 0xA4, 1, 1, 1}},
    };
    for (enum column column = DOWN; column < COLUMNS; column++) {
        for (size_t row = 0; row < COUNT_OF(rows); row++) {
            enter(column);
            assert_int_equal(ask(rows[row].words, 19), rows[row].completions[column]);
        }
        enter(column);
        if (column == INITIALISING) {
            assert_answer(0xA4, 0x0011, 1);
        } else {
            assert_int_equal(reset(1), 0x2040);
            assert_word(0x07F2, 0);
        }
    }
    enter(DOWN);
    assert_answer(0xA0, 0x0011, 0);
    assert_word(STATUS, 0x8000);
}

static void a_reset_shows_and_forgets_own_parameters(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    put(0x017A, 0x1234);
    post(WORDS(0x0011, 0));
    await_word(0x07F3, 0);
    assert_word(STATUS, 0x4000);
    assert_word(0x05CD, 0);
    assert_int_equal(display(), FM_DN311_DISPLAY_OFF);
    assert_in_range(await_word(STATUS, 0x2000), FM_MS(190), FM_MS(210));
    assert_word(0x05CD, 1);
    assert_word(0x07F2, 0);
    assert_word(0x017A, 0);
    assert_words(0x0310, 0, 0);
    assert_words(ONLINE, 0, 5);
    assert_false(outputs_are_live("io1"));
    assert_event(0x0002, 2, 0x1610);
    assert_event(0x0111, 0x1610);
    assert_answer(0xA2, 0x0013, 0x1610);

    assert_answer(0xB0, 0x0011, 2);
    assert_word(TOTAL, 5);
    assert_int_equal(reset(1), 0x2040);
    assert_words(0x05A2, 0, 0, 0, 0, 0);
}

static void a_request_needs_both_flags(void **state)
{
    (void)state;
    start_module(NETWORK, NULL);
    static const uint16_t flags[][2] = {{1, 0}, {0, 1}, {2, 1}, {1, 0xFFFF}};
    put_words(0x0728, WORDS(0x0015, 1));
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        put(0x07F3, flags[i][0]);
        put(0x07FF, flags[i][1]);
        pass(FM_MS(100));
        assert_word(0x07F2, 0);
    }
    put(0x07FF, 1);
    assert_in_range(await_word(0x07F2, 1), 0, FM_MS(10));
}

static void a_response_that_was_not_taken_is_kept_for_two_seconds(void **state)
{
    (void)state;
    start_module(NETWORK, NULL);
    post(WORDS(0x0015, 1));
    await_word(0x07F2, 1);
    post(WORDS(SAMPLE_OWN));
    assert_in_range(await_word(0x0660, 0x0012), FM_MS(2000), FM_MS(2010));

    post(WORDS(0x0011, 0));
    assert_in_range(await_word(STATUS, 0x4000), 0, FM_MS(10));
    assert_word(0x07F2, 0);
    await_word(STATUS, 0x2040);
    assert_int_equal(ras_counter(42), 1);
}

static void unknown_requests_are_refused_and_shown(void **state)
{
    (void)state;
    start_module(NETWORK "address = 9\n", NULL);
    assert_answer(0xB0, 0x0012, 2);
    assert_answer(0xB0, 0x0015, 0);
    assert_answer(0xB0, 0x0015, 5);
    assert_answer(0xB0, 0x0014);
    assert_panel(OFF, OFF, 0xB0, 9);
    assert_event(0x0100, 0, 0x0014, 0xB0);
    assert_panel(OFF, OFF, 0, 9);
    assert_int_equal(ras_counter(29), 1);
    assert_int_equal(ras_counter(30), 0x0014);
    assert_int_equal(ras_counter(32), 4);
}

static void own_parameters_are_checked(void **state)
{
    (void)state;
    static const struct {
        uint16_t word, value, completion, detail;
    } cases[] = {
        {2, 1, 0xC0, 1},     {3, 64, 0xB8, 2}, {3, 1, 0xC0, 2}, {4, 2, 0xC0, 3}, {5, 1, 0xC0, 4},
        {5, 10001, 0xC0, 4}, {6, 0, 0xC0, 5},  {7, 0, 0xC0, 6}, {7, 2, 0xC0, 6},
    };
    start_module(NETWORK, NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint16_t words[] = {SAMPLE_OWN};
        words[cases[i].word] = cases[i].value;
        assert_int_equal(ask(words, COUNT_OF(words)), cases[i].completion);
        assert_event(0x0112, 0, cases[i].detail);
    }
    assert_answer(0xA2, 0x0013, 0x1610);
    assert_event(0x0113, 8, 0, 0xA2);
    assert_accepted(0x0012, 0, 0, 0, 1, 2, 65535, 1, 0);
    assert_accepted(0x0012, 0, 0, 0, 0, 10000, 1, 1, 65535);
}

static void slave_parameters_are_checked_and_taken_whole(void **state)
{
    (void)state;
    static const struct {
        uint16_t word, value, completion, detail;
    } cases[] = {
        {2, 0, 0xC0, 1},    {2, 11, 0xC0, 1}, {19, 1, 0xC0, 2}, {20, 64, 0xB8, 3},
        {20, 1, 0xC0, 3},   {20, 0, 0xC0, 4}, {26, 9, 0xC0, 5}, {27, 256, 0xC0, 5},
        {29, 256, 0xC0, 5}, {24, 3, 0xC0, 6}, {25, 2, 0xC0, 7},
    };
    start_module(NETWORK, NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint16_t words[] = {0x0012, 1, 2, REMOTE_IO(1), SLAVE(63, 0, 0, 2, 1, 8, 255, 255)};
        words[cases[i].word] = cases[i].value;
        assert_int_equal(ask(words, COUNT_OF(words)), cases[i].completion);
        assert_event(0x0112, 1, cases[i].detail);
        assert_word(TOTAL, 0);
    }
    assert_accepted(0x0012, 1, 2, REMOTE_IO(1), SLAVE(63, 0, 0, 2, 1, 8, 255, 255));
    assert_accepted(0x0012, 1, 1, PHOTO_EYE(2));
    assert_words(0x05A2, 2, 2, 0, 3, 0x0200, 0x0001);
    assert_word(0x05C5, 0x0300);
    assert_accepted(0x0012, 1, 1, PHOTO_EYE(1));
    assert_words(0x05A2, 1, 3, 0, 3, 0x0100, 0x0001);
}

static void forbidden_mode_requests(void **state)
{
    (void)state;
    static const uint16_t cases[][2] = {{0x1611, 1}, {0x9610, 1}, {0x1650, 1}, {0x0000, 2},
                                        {0x0610, 2}, {0x2400, 3}, {0x2200, 3}, {0x2010, 3},
                                        {0x2008, 3}, {0x3000, 4}, {0x2000, 7}};
    enter(STANDBY_SET);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_answer(0xB1, 0x0013, cases[i][0]);
        assert_event(0x0113, cases[i][1], cases[i][0], 0x2040);
    }
    assert_accepted(0x0013, 0x1210);
    assert_answer(0xB1, 0x0013, 0x1218);
    assert_event(0x0113, 5, 0x1218, 0x1250);
    assert_answer(0xB1, 0x0013, 0x2200);
    assert_word(STATUS, 0x1250);
}

static void the_dn311a_keeps_own_parameters_and_has_no_mixed_type(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, DN311A);
    assert_answer(0xA2, 0x0013, 0x1610);
    assert_answer(0xC0, 0x0012, 1, 1, SLAVE(1, 12, 1, 2, 0, 1, 6, 4));
    assert_accepted(SAMPLE_OWN);
    assert_int_equal(reset(1), 0x2040);
    assert_accepted(SAMPLE_SLAVES);
    assert_int_equal(reset(0), 0x2000);
    assert_accepted(0x0013, 0x1610);
    await_word(ONLINE, 5);
}

static void each_field_of_the_time_is_checked(void **state)
{
    (void)state;
    static const uint16_t cases[][4] = {
        {0x099A, 0x1230, 0x0020, 0xB2}, {0x09A0, 0x1230, 0x0020, 0xB2},
        {0x0097, 0x1230, 0x0020, 0xB3}, {0x1397, 0x1230, 0x0020, 0xB3},
        {0x0997, 0x1200, 0x0020, 0xB4}, {0x0997, 0x1231, 0x0020, 0xB4},
        {0x0297, 0x1229, 0x0020, 0xB4}, {0x0997, 0x2430, 0x0020, 0xB5},
        {0x0997, 0x1230, 0x0060, 0xB6}, {0x0997, 0x1230, 0x6020, 0xB7},
        {0x0997, 0x1230, 0x0A20, 0xB7}, {0x0200, 0x2329, 0x5959, 0x01},
    };
    start_module(NETWORK, NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_answer(cases[i][3], 0x0018, cases[i][0], cases[i][1], cases[i][2]);
        assert_event(0x0118, 0x0018, cases[i][3]);
    }
}

static void the_clock_runs_on_in_bcd(void **state)
{
    (void)state;
    static const uint16_t cases[][6] = {
        {0x0997, 0x1230, 0x0920, 0x0997, 0x1230, 0x1020},
        {0x0997, 0x2330, 0x5959, 0x1097, 0x0001, 0x0000},
        {0x0296, 0x2328, 0x5959, 0x0296, 0x0029, 0x0000},
        {0x0297, 0x2328, 0x5959, 0x0397, 0x0001, 0x0000},
        {0x1200, 0x2331, 0x5959, 0x0101, 0x0001, 0x0000},
        {0x1299, 0x2331, 0x5959, 0x0100, 0x0001, 0x0000},
    };
    start_module(NETWORK, NULL);
    assert_event(0x0002, 1, 0, 0, 0, 0x0100, 0x0001, 0x0000);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_accepted(0x0018, cases[i][0], cases[i][1], cases[i][2]);
        pass(FM_SECONDS(1));
        assert_answer(0xB0, 0x0099);
        assert_event(0x0100, 0, 0x0099, 0xB0, 0, cases[i][3], cases[i][4], cases[i][5]);
    }
}

static void the_history_keeps_the_newest_160(void **state)
{
    (void)state;
    start_module(NETWORK, NULL);
    assert_accepted(0x0015, 2, 0, 20);
    assert_word(0x0662, 4 * 8);
    assert_words(RAS_DATA, 0x0003, 0x4000, 0x2040);
    assert_words(RAS_DATA + 8, 0x0005, 1, 0, 0);
    for (uint16_t code = 1001; code <= 1200; code++) {
        assert_answer(0xB0, code);
    }
    assert_accepted(0x0015, 2, 0, 20);
    assert_word(0x0662, 160);
    assert_word(RAS_DATA + 2, 1200);
    assert_word(RAS_DATA + 19 * 8 + 2, 1181);
    assert_accepted(0x0015, 2, 158, 20);
    assert_word(0x0662, 16);
    assert_word(RAS_DATA + 8 + 2, 1041);
    assert_word(RAS_DATA + 16, 0);

    assert_answer(0xC3, 0x0015, 2, 0, 0);
    assert_answer(0xC3, 0x0015, 2, 0, 21);
    assert_answer(0xC3, 0x0015, 2, 160, 1);
}

static void counters_count_and_clear(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    reset(0);
    run_sample(0x1610, 5);
    assert_accepted(0x0013, 0x2000);
    assert_answer(0xB3, 0x0018, 0, 0, 0);
    pass(FM_SECONDS(1));
    assert_accepted(0x0015, 1);
    assert_words(0x0665, 7, 7, 0, 0, 0, 7, 0, 0, 0, 1, 0, 2, 2, 2, 2, 1, 0, 1, 1);
    assert_words(0x0682, 4, 1);
    assert_words(0x0690, 5, 5);
    assert_word(0x06AB, fm_network_stat(network_named(plant, "line"), FM_STAT_FRAMES_SENT));

    assert_accepted(0x0015, 4);
    assert_word(0x0662, 0);
    assert_accepted(0x0015, 2, 0, 20);
    assert_word(0x0662, 0);
    assert_int_equal(ras_counter(13), 0);
    assert_int_equal(ras_counter(72), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(each_cell_of_table_4_12),
        module_test(a_reset_shows_and_forgets_own_parameters),
        module_test(a_request_needs_both_flags),
        module_test(a_response_that_was_not_taken_is_kept_for_two_seconds),
        module_test(unknown_requests_are_refused_and_shown),
        module_test(own_parameters_are_checked),
        module_test(slave_parameters_are_checked_and_taken_whole),
        module_test(forbidden_mode_requests),
        module_test(the_dn311a_keeps_own_parameters_and_has_no_mixed_type),
        module_test(each_field_of_the_time_is_checked),
        module_test(the_clock_runs_on_in_bcd),
        module_test(the_history_keeps_the_newest_160),
        module_test(counters_count_and_clear),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
