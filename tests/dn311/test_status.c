/* The station status (table 4.3, by its rows), the rest of the RAS area, and the front panel. */
#include "support/process.h"
#include "virtual_module.h"

static void row_a_down(void **state)
{
    (void)state;
    start_module(NETWORK "address = 3\n", OPTIONS(.store_path = scratch_file("bad", "junk")));
    assert_words(0x05D4, 0x00F8, 0x8000);
    assert_word(0x05CD, 0);
    assert_panel(RED_FLASHING, OFF, 0xF8, 3);
    assert_event(0x0001, 0xF8);
    assert_event(0xFFFF, 0x4000, 0x8000, 0xF8);
    assert_int_equal(ras_counter(40), 0xF8);
    assert_int_equal(ras_counter(44), 1);
    assert_int_equal(node_code(3), 81);
}

static void rows_b_to_e_standby(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    struct spy *spy = add_spy(plant, "line");
    assert_word(STATUS, 0x2040);
    assert_accepted(SAMPLE_SLAVES);
    assert_word(STATUS, 0x2000);
    assert_int_equal(reset(0), 0x2000);
    assert_panel(OFF, OFF, 0, 0);
    assert_int_equal(node_code(0), 80);
    assert_int_equal(node_condition(1), 1);
    pass(FM_SECONDS(5));
    assert_int_equal(spy_find(spy, 0, 0x407, ""), -1);
    assert_int_equal(fm_network_stat(network_named(plant, "line"), FM_STAT_FRAMES_SENT), 0);

    run_sample(0x1610, 5);
    assert_true(spy_find(spy, 0, 0x407, "00") >= 0);
    assert_accepted(0x0013, 0x2000);
    assert_word(STATUS, 0x2000);
    assert_word(ONLINE, 0);
    assert_panel(OFF, OFF, 0, 0);
}

static void rows_f_to_j_run(void **state)
{
    (void)state;
    static const struct {
        uint16_t status, online, faulty;
        const char *victim;
    } rows[] = {
        {0x1210, 3, 0x1230, "io20"}, {0x1410, 2, 0x1430, "eye22"}, {0x1610, 5, 0x1630, "io20"},
        {0x1218, 3, 0x1238, "io20"}, {0x1418, 2, 0x1438, "eye22"}, {0x1618, 5, 0x1638, "eye22"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        bool polled = rows[i].victim[0] == 'i';
        start_module(NETWORK SAMPLE_DEVICES, NULL);
        run_sample(rows[i].status, rows[i].online);
        assert_word(STATUS, rows[i].status);

        plug(rows[i].victim, false);
        for (int round = 0; round < 3 && rows[i].status & 0x0008; round++) {
            assert_word(STATUS, rows[i].status);
            scan(polled ? 0x02F9 : 0x02F8);
        }
        assert_in_range(await_word(STATUS, rows[i].faulty), 0, FM_MS(110));
        assert_word(ONLINE, rows[i].online - 1);
        assert_words(0x0590, 0, polled ? 0 : 0x0040, 0, 0, 0, polled ? 0x0010 : 0, 0, 0);
        assert_true(ras_counter(polled ? 70 : 47) >= 3);

        plug(rows[i].victim, true);
        await_word(ONLINE, rows[i].online);
        assert_word(STATUS, rows[i].status);
        assert_words(0x0590, 0, 0, 0, 0, 0, 0, 0, 0);
    }
}

static void row_k_bus_off_and_restart(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    assert_word(0x0301, 1);
    raise_signal(PORT_CAN_BUS_OFF);
    pass(FM_MS(500));
    assert_word(STATUS, 0x1614);
    assert_word(ONLINE, 0);
    assert_word(0x05C6, 3);
    assert_word(0x05CB, 1);
    assert_int_equal(node_condition(0), 9);
    await_word(ONLINE, 5);
    assert_word(STATUS, 0x1610);
    assert_word(0x05C6, 1);
    assert_int_equal(ras_counter(51), 1);
}

static void bus_off_hides_no_silent_slave(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    plug("io6", false);
    await_word(STATUS, 0x1630);
    raise_signal(PORT_CAN_BUS_OFF);
    pass(FM_MS(500));
    assert_word(STATUS, 0x1634);
    assert_word(0x0594, 0x0040);
}

static void row_l_bus_off_and_standby(void **state)
{
    (void)state;
    start_module(NETWORK "bus_off = stay\n" SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    assert_word(0x0301, 0);
    raise_signal(PORT_CAN_BUS_OFF);
    pass(FM_SECONDS(10));
    assert_word(STATUS, 0x2004);
    assert_panel(GREEN, RED, 0x91, 0);
    assert_false(outputs_are_live("io1"));

    assert_accepted(0x0013, 0x1610);
    assert_word(STATUS, 0x1610);
    await_word(ONLINE, 5);
    raise_signal(PORT_CAN_BUS_OFF);
    await_word(STATUS, 0x2004);
    assert_int_equal(reset(0), 0x2000);
}

static void answer_checks(struct spy *spy, const struct frame *frame)
{
    if (frame->id == 0x407) {
        spy_send_hex(spy, 0x407, "80 01 00 92 39 60 60");
    }
}

static void row_m_duplicate_address(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    struct spy *rival = add_spy(plant, "line");
    rival->on_frame = answer_checks;
    for (int attempt = 0; attempt < 2; attempt++) {
        run_sample(0x1610, 0);
        await_word(STATUS, 0x2002);
        assert_panel(GREEN, RED, 0x70, 0);
        assert_int_equal(node_condition(0), 10);
        assert_event(0x0406, 70, 0, 0);
        assert_event(0x0407, 70);
        if (attempt == 0) {
            assert_int_equal(reset(0), 0x2000);
        }
    }
    rival->on_frame = NULL;
    run_sample(0x1610, 5);
    assert_word(STATUS, 0x1610);
}

static void the_switches_are_shown(void **state)
{
    (void)state;
    start_module(NETWORK "address = 63\nbitrate = 125k\nbus_off = stay\n", NULL);
    assert_words(0x0300, 0, 0, 3, 0x3F);
    start_module(NETWORK "address = 10\nbitrate = 250k\n", NULL);
    assert_words(0x0300, 0, 1, 2, 0x0A);
    start_module(NETWORK "bitrate = 500k\n", NULL);
    assert_words(0x0300, 0, 1, 1, 0);
}

static void the_controller_is_counted_from_the_start_of_transmission(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    assert_words(0x05C6, 0, 0, 0, 0, 0, 0, 0);
    run_sample(0x1618, 5);
    uint16_t sent = get(0x05C7);
    uint16_t received = get(0x05C8);
    scan(0x02F8);
    fm_network_reset_stats(network_named(plant, "line"));
    pass(FM_MS(20));
    scan(0x02F9);
    assert_words(0x05C6, 1, sent + 1 + 3, received + 2 + 3, 0, 0, 0, 0);

    raise_signal(PORT_CAN_PASSIVE);
    await_word(0x05C6, 2);
    assert_int_equal(node_condition(0), 5);
    raise_signal(PORT_RX_OVERFLOW);
    await_word(0x05C6, 4);
    raise_signal(PORT_CAN_ACTIVE);
    await_word(0x05C6, 1);
    assert_words(0x05C9, 1, 1, 0, 1);

    assert_accepted(0x0013, 0x2000);
    assert_accepted(0x0013, 0x1610);
    assert_words(0x05C7, 0, 0, 0, 0, 0, 0);
}

static void lost_power_is_shown_and_survived(void **state)
{
    (void)state;
    for (int model = 0; model < 2; model++) {
        start_module(NETWORK SAMPLE_DEVICES, model == 1 ? DN311A : NULL);
        run_sample(0x1610, 5);
        raise_signal(PORT_DOWN);
        pass(FM_MS(20)); /* under the transmission timing: the case of appendix 4, number 3 */
        assert_word(0x0300, 1);
        assert_word(STATUS, model == 1 ? 0x1631 : 0x1630);
        assert_panel(GREEN, OFF, 0x92, 0);
        raise_signal(PORT_UP);
        await_word(ONLINE, 5);
        assert_word(0x0300, 0);
        assert_word(STATUS, 0x1610);
    }
}

/* Tables 6.2, 6.7 and 6.8, and item 1-2 (f) of appendix 3. */
static void slaves_that_differ_from_the_scan_list(void **state)
{
    (void)state;
    static const struct {
        uint16_t word, value;
        uint16_t shown[2], listed[2], condition;
        uint16_t event, detail, counter;
    } cases[] = {
        {5, 2, {0x73, 0x73}, {73, 73}, 4, 0x0401, 1, 58},
        {6, 7, {0x73, 0x73}, {73, 73}, 4, 0x0402, 12, 59},
        {7, 9, {0x73, 0x73}, {73, 73}, 4, 0x0403, 1, 60},
        {13, 2, {0x77, 0x77}, {77, 77}, 4, 0x0404, 4, 61},
        {11, 4, {0x72, 0x77}, {72, 77}, 4, 0x0405, 6, 63},
        {8, 0, {0x72, 0x83}, {72, 83}, 4, 0, 0, 0},
        {4, 7, {0x72, 0x78}, {72, 78}, 3, 0, 0, 0},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        size_t model = i % 2;
        uint16_t words[] = {0x0012, 1, 2, REMOTE_IO(6), REMOTE_IO(1)};
        words[cases[i / 2].word] = cases[i / 2].value;
        start_module(NETWORK SAMPLE_DEVICES, model == 1 ? DN311A : NULL);
        assert_accepted(SAMPLE_OWN);
        assert_int_equal(ask(words, COUNT_OF(words)), 1);
        assert_accepted(0x0013, 0x1610);
        assert_panel(GREEN, GREEN_FLASHING, 0x84, 0);
        await_word(STATUS, 0x1630);
        await_word(ONLINE, 1);
        assert_int_equal(get(0x0590) | get(0x0594), 1 << words[4]);
        assert_panel(GREEN, RED_FLASHING, cases[i / 2].shown[model], words[4]);
        assert_int_equal(node_code(words[4]), cases[i / 2].listed[model]);
        assert_int_equal(node_condition(words[4]), cases[i / 2].condition);
        assert_int_equal(node_code(1) | node_condition(1) | node_code(0) | node_condition(0), 0);
        if (cases[i / 2].event != 0) {
            fm_status cause =
                cases[i / 2].word <= 7 ? FM_ERR_IDENTITY_MISMATCH : FM_ERR_SIZE_MISMATCH;
            assert_true(count_events(plant, cause, "the scan list says") > 0);
            assert_true(count_events(plant, cause, "correct its parameters") > 0);
            assert_event(cases[i / 2].event, 6, cases[i / 2].detail);
            assert_int_equal(ras_counter(cases[i / 2].counter), 1);
        }
    }
}

static void a_slave_of_another_master_cannot_be_started(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    pass(FM_SECONDS(3));
    spy_send_hex(add_spy(plant, "line"), 0x436, "3F 4B 03 01 03 3F");
    run_sample(0x1610, 4);
    await_word(STATUS, 0x1630);
    assert_panel(GREEN, RED_FLASHING, 0x78, 6);
}

static void slaves_that_fall_silent(void **state)
{
    (void)state;
    static const char *const names[] = {"io1", "io6", "io20", "eye8", "eye22"};
    for (int model = 0; model < 2; model++) {
        start_module(NETWORK SAMPLE_DEVICES, model == 1 ? DN311A : NULL);
        run_sample(0x1610, 5);
        plug("eye8", false);
        plug("io20", false);
        pass(FM_SECONDS(1));
        assert_panel(GREEN, RED_FLASHING, model == 1 ? 0x78 : 0x72, 8);
        assert_event(0x0408, 8);
        assert_event(0x0409, 20);
        assert_event(0x0003, 0x1610, 0x1630);
        assert_int_equal(ras_counter(56), 2);
        for (size_t i = 0; i < COUNT_OF(names); i++) {
            plug(names[i], false);
        }
        pass(FM_SECONDS(1));
        assert_panel(GREEN, RED_FLASHING, 0x79, 0);
        assert_words(0x0590, 0x0100, 0x0040, 0, 0, 0x0042, 0x0010, 0, 0);
    }
}

static void running_without_slaves(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    assert_accepted(SAMPLE_OWN);
    assert_accepted(0x0013, 0x1610);
    pass(FM_SECONDS(5));
    assert_word(STATUS, 0x1650);
    assert_panel(GREEN, GREEN_FLASHING, 0x75, 0);
}

static void only_the_original_needs_the_start_bit(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1600, 0);
    pass(FM_SECONDS(5));
    assert_word(STATUS, 0x1600);
    assert_int_equal(fm_network_stat(network_named(plant, "line"), FM_STAT_FRAMES_SENT), 0);
    assert_panel(GREEN, RED_FLASHING, 0x79, 0);
    assert_int_equal(node_code(6), 78);

    start_module(NETWORK SAMPLE_DEVICES, DN311A);
    run_sample(0x1600, 5);
    assert_word(STATUS, 0x1600);
}

static void a_halt_however_brief_sends_it_to_standby(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    pass(FM_MS(5));
    assert_word(STATUS, 0x2000);
    assert_false(outputs_are_live("io1"));
    assert_event(0x0002, 3, 0x1610);

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_answer(0xA6, 0x0013, 0x1610);
    assert_word(STATUS, 0x2000);
    assert_int_equal(count_events(plant, FM_ERR_WRONG_STATE, "the master is idle"), 1);
}

static void closing_the_network_ends_run_mode(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    plug("io1", false); /* its release goes unanswered, so closing takes a while */
    fm_network_close(network_named(plant, "line"));
    assert_in_range(await_word(STATUS, 0x2000), 0, FM_MS(10));
    await_word(STATUS, 0);
}

static void only_the_host_feeds_the_watchdog(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(100)));
    for (int i = 0; i < 10; i++) {
        put(0x017A, 1);
        pass(FM_MS(50));
    }
    assert_word(STATUS, 0x1610);
    pass(FM_MS(60));
    assert_word(STATUS, 0x2000);
}

static void a_stop_and_start_is_a_power_cycle(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    put(0x017A, 7);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_word(STATUS, 0);
    assert_word(0x05CD, 0);
    assert_word(ONLINE, 0);

    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    await_word(STATUS, 0x2000);
    assert_word(0x017A, 0);
    assert_answer(0xA2, 0x0013, 0x1610);
    run_sample(0x1610, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(row_a_down),
        module_test(rows_b_to_e_standby),
        module_test(rows_f_to_j_run),
        module_test(row_k_bus_off_and_restart),
        module_test(bus_off_hides_no_silent_slave),
        module_test(row_l_bus_off_and_standby),
        module_test(row_m_duplicate_address),
        module_test(the_switches_are_shown),
        module_test(the_controller_is_counted_from_the_start_of_transmission),
        module_test(lost_power_is_shown_and_survived),
        module_test(slaves_that_differ_from_the_scan_list),
        module_test(a_slave_of_another_master_cannot_be_started),
        module_test(slaves_that_fall_silent),
        module_test(running_without_slaves),
        module_test(only_the_original_needs_the_start_bit),
        module_test(a_halt_however_brief_sends_it_to_standby),
        module_test(closing_the_network_ends_run_mode),
        module_test(only_the_host_feeds_the_watchdog),
        module_test(a_stop_and_start_is_a_power_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
