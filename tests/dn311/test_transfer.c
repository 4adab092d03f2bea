/* The data areas, and what goes over the wire. */
#include <stdio.h>

#include "virtual_module.h"

#define SIZED(inputs, outputs)                                                                     \
    "device_type = 0\nproduct_code = 0\ninputs = " #inputs "\noutputs = " #outputs "\n"
#define POLLED(address, inputs, outputs) SLAVE(address, 0, 0, 1, 0, 0, inputs, outputs)

enum {
    STROBE_COMMAND = 0x400,
    POLL_1 = 0x40D,
    POLL_6 = 0x435,
    POLL_20 = 0x4A5,
};

static size_t count_frames(const struct spy *spy, uint32_t id)
{
    size_t count = 0;
    for (size_t i = 0; i < spy->count; i++) {
        count += spy->frames[i].id == id;
    }
    return count;
}

static void run_with_own(const uint16_t *own, size_t count, uint16_t status)
{
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    assert_int_equal(ask(own, count), 1);
    assert_accepted(SAMPLE_SLAVES);
    assert_accepted(0x0013, status);
    await_word(ONLINE, 5);
}

static void the_allocation_of_table_4_11_and_figure_4_8(void **state)
{
    (void)state;
    start_module(NETWORK DEVICE("a", 10, SIZED(4, 2)) DEVICE("b", 11, SIZED(2, 4))
                     DEVICE("c", 12, SIZED(6, 6)) DEVICE("d", 20, SIZED(4, 3))
                         DEVICE("e", 30, SIZED(1, 4)) DEVICE("f", 40, SIZED(6, 4)),
                 NULL);
    set_inputs("a", "A1 A2 A3 A4");
    set_inputs("b", "B1 B2");
    set_inputs("c", "C1 C2 C3 C4 C5 C6");
    set_inputs("d", "D1 D2 D3 D4");
    set_inputs("e", "E1");
    set_inputs("f", "F1 F2 F3 F4 F5 F6");
    assert_accepted(SAMPLE_OWN);
    assert_accepted(0x0012, 1, 3, POLLED(40, 6, 4), POLLED(11, 2, 4), POLLED(20, 4, 3));
    assert_accepted(0x0012, 1, 3, POLLED(10, 4, 2), POLLED(30, 1, 4), POLLED(12, 6, 6));
    assert_words(0x0368, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
    put_words(0x017A, WORDS(0x0201, 0x0403, 0x0605, 0x0807, 0x0A09, 0x0C0B, 0x0E0D, 0xFF0F, 0x1211,
                            0x1413, 0x1615, 0x1817));
    assert_accepted(0x0013, 0x1210);

    assert_words(0x0368, 0, 0, 0, 4, 0, 0, 0, 2, 0, 0);
    assert_words(0x0372, 0, 0, 4, 2, 0, 0, 2, 4, 0, 0);
    assert_words(0x037C, 0, 0, 6, 6, 0, 0, 6, 6, 0, 0);
    assert_words(0x0386, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
    assert_words(0x03CC, 0, 0, 12, 4, 0, 0, 12, 3, 0, 0);
    assert_words(0x0430, 0, 0, 16, 1, 0, 0, 16, 4, 0, 0);
    assert_words(0x0494, 0, 0, 18, 6, 0, 0, 20, 4, 0, 0);

    await_word(ONLINE, 6);
    assert_words(0x0000, 0xA2A1, 0xA4A3, 0xB2B1, 0xC2C1, 0xC4C3, 0xC6C5, 0xD2D1, 0xD4D3, 0x00E1,
                 0xF2F1, 0xF4F3, 0xF6F5, 0);
    assert_sim_outputs(device_named(plant, "a"), "01 02");
    assert_sim_outputs(device_named(plant, "b"), "03 04 05 06");
    assert_sim_outputs(device_named(plant, "c"), "07 08 09 0A 0B 0C");
    assert_sim_outputs(device_named(plant, "d"), "0D 0E 0F");
    assert_sim_outputs(device_named(plant, "e"), "11 12 13 14");
    assert_sim_outputs(device_named(plant, "f"), "15 16 17 18");
}

static void the_areas_hold_378_words_and_no_more(void **state)
{
    (void)state;
    start_module(NETWORK DEVICE("a", 1, SIZED(255, 255)) DEVICE("b", 2, SIZED(255, 255))
                     DEVICE("c", 63, SIZED(244, 244)),
                 NULL);
    assert_accepted(0x0012, 0, 0, 0, 0, 10, 1, 1, 500);
    assert_accepted(0x0012, 1, 3, POLLED(1, 255, 255), POLLED(2, 255, 255), POLLED(63, 245, 244));
    assert_answer(0xC1, 0x0013, 0x1210);
    assert_int_equal(count_events(plant, FM_ERR_OUT_OF_RANGE, "379 input and 378 output"), 1);
    assert_accepted(0x0012, 1, 1, POLLED(63, 244, 245));
    assert_answer(0xC1, 0x0013, 0x1210);
    assert_word(STATUS, 0x2000);

    assert_accepted(0x0012, 1, 1, POLLED(63, 244, 244));
    put(0x02F3, 0xBEEF);
    assert_accepted(0x0013, 0x1210);
    await_word(0x0179, 0xBEEF);
    assert_words(0x057A, 0, 0, 512, 244, 0, 0, 512, 244, 0, 0);
    assert_word(0x017A, 0);
}

static void sixty_three_slaves_run_without_allocation(void **state)
{
    (void)state;
    char plant_text[16384] = NETWORK;
    for (int address = 1; address <= 63; address++) {
        size_t used = strlen(plant_text);
        snprintf(plant_text + used, sizeof plant_text - used,
                 "[device d%d]\nnetwork = line\naddress = %d\nvendor = 1\n" IO_KEYS, address,
                 address);
    }
    start_module(plant_text, NULL);
    assert_accepted(SAMPLE_OWN);
    for (uint16_t address = 1; address <= 63; address++) {
        assert_accepted(0x0012, 1, 1, REMOTE_IO(address));
    }
    assert_accepted(0x0013, 0x1210);
    await_word(ONLINE, 63);

    uint64_t allocations = allocation_count();
    put(0x017A + 2 * 62, 0x6363);
    await_word(3 * 62, 0x6363);
    plug("d5", false);
    await_word(STATUS, 0x1230);
    pass(FM_SECONDS(1));
    plug("d5", true);
    await_word(STATUS, 0x1210);
    assert_accepted(0x0015, 3);
    assert_int_equal(allocation_count(), allocations);
}

static void asynchronous_scans_pause_for_the_scan_wait(void **state)
{
    (void)state;
    run_with_own(WORDS(0x0012, 0, 0, 0, 0, 48, 1, 1, 100), 0x1610);
    struct spy *spy = add_spy(plant, "line");
    put_words(0x017A, WORDS(0x1234, 0x5678));
    put_words(0x02F4, WORDS(0x0100, 0x0040, 0, 0));
    put(0x02F9, 1);
    pass(FM_SECONDS(1));
    assert_int_equal(spy->frames[0].id, STROBE_COMMAND);
    assert_hex(spy->frames[0].data, spy->frames[0].length, "00 01 40 00 00 00 00 00");
    assert_true(spy_find(spy, 0, POLL_1, "34 12 78 56") > 0);
    assert_int_equal(count_frames(spy, POLL_1), 20);
    assert_word(0x05CF, 50); /* the wait, and between one and two milliseconds of frames */
    assert_in_range(get(0x05D0), 48, 50);
    assert_in_range(get(0x05D1), 50, 52);
    assert_words(0x05D2, 0, 0);
    assert_words(0x02F9, 1, 0);

    plug("io6", false);
    await_word(0x05CF, 70);
    assert_word(0x05D1, 70);
}

static void synchronous_scans_wait_for_their_semaphores(void **state)
{
    (void)state;
    run_with_own(WORDS(0x0012, 0, 0, 0, 0, 10, 1, 1, 1000), 0x1618);
    struct spy *spy = add_spy(plant, "line");
    set_inputs("eye8", "11");
    put(0x017A, 0x1234);
    put_words(0x02F8, WORDS(2, 0xFFFF));
    pass(FM_MS(500));
    assert_int_equal(spy->count, 0);

    put_words(0x02F8, WORDS(1, 0));
    assert_in_range(await_word(0x02FA, 1), FM_MS(1), FM_MS(2));
    assert_words(0x02F8, 0, 0);
    assert_words(0x0000, 0, 0, 0, 0, 0, 0, 0x0011);
    assert_int_equal(spy->count, 3);
    assert_words(0x05CF, 1, 0, 0, 1, 1);

    put(0x02FA, 0);
    put(0x02F9, 1);
    assert_in_range(await_word(0x02FA, 1), FM_MS(10), FM_MS(13));
    assert_word(0x0000, 0x1234);
    assert_int_equal(spy->count, 3 + 6);
    assert_int_equal(count_frames(spy, STROBE_COMMAND), 1);
    assert_in_range(get(0x05D3), 10, 12);

    put(0x02FA, 0);
    put_words(0x02F8, WORDS(1, 1));
    await_word(0x02FA, 1);
    assert_words(0x02F8, 0, 0);
    assert_int_equal(spy->count, 2 * (3 + 6));
}

static void a_semaphore_is_answered_only_by_a_scan(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    put_words(0x02F8, WORDS(1, 1, 1));
    run_sample(0x1218, 3);
    assert_words(0x02F8, 0, 0, 0);
    put(0x02F8, 1); /* strobing is not permitted */
    pass(FM_MS(50));
    assert_words(0x02F8, 1, 0, 0);

    plug("io1", false);
    put(0x02F9, 1);
    pass(FM_MS(5));
    raise_signal(PORT_CAN_BUS_OFF);
    pass(FM_MS(500));
    assert_words(0x02F9, 1, 0);
    await_word(0x02FA, 1);
}

static void forbid_a_flood_of_scans(fm_network *network, void *user)
{
    (void)user;
    assert_in_range(fm_network_stat(network, FM_STAT_CYCLES), 0, 101);
}

/* With no slave left a scan takes no time, so only the pause keeps the loop from spinning. */
static void scans_that_nobody_acknowledges_are_paced_too(void **state)
{
    (void)state;
    for (uint16_t status = 0x1610; status <= 0x1618; status += 8) {
        start_module(NETWORK SAMPLE_DEVICES, NULL);
        assert_accepted(SAMPLE_OWN);
        assert_accepted(0x0013, status);
        pass(FM_SECONDS(3));
        raise_signal(PORT_CAN_NO_ACK);
        put(0x02F9, 1);
        fm_network_reset_stats(network_named(plant, "line"));
        fm_master_on_cycle(plant->master, forbid_a_flood_of_scans, NULL);
        pass(FM_SECONDS(1));
        assert_in_range(fm_network_stat(network_named(plant, "line"), FM_STAT_CYCLES), 99, 101);
    }
}

static void both_polling_modes(void **state)
{
    (void)state;
    for (uint16_t mode = 0; mode <= 1; mode++) {
        run_with_own(WORDS(0x0012, 0, 0, 0, mode, 10, 1, 1, 5000), 0x1618);
        struct spy *spy = add_spy(plant, "line");
        plug("io1", false);
        plug("io6", false);
        for (int round = 1; round <= 4; round++) {
            spy->count = 0;
            pass(FM_MS(20));
            scan(0x02F9);
            /* Section 4.6.3 d: 20 ms in all, or for each until three time-outs have dropped it. */
            unsigned waited = mode == 0 ? 20 : round <= 3 ? 40 : 0;
            assert_in_range(get(0x05CF), waited, waited + 2);
            assert_int_equal(count_frames(spy, POLL_20), 1);
            assert_word(0x0594, round >= 3 ? 0x0042 : 0);
        }
        plug("io1", true);
        plug("io6", true);
        for (int round = 0; round < 500 && get(ONLINE) < 5; round++) {
            scan(0x02F9);
        }
        assert_word(STATUS, 0x1618);
    }
}

static void two_misses_in_a_row_are_forgiven(void **state)
{
    (void)state;
    run_with_own(WORDS(0x0012, 0, 0, 0, 1, 10, 1, 1, 5000), 0x1618);
    for (int round = 0; round < 9; round++) {
        plug("io6", round % 3 == 2);
        scan(0x02F9);
        assert_word(STATUS, 0x1618);
    }
}

static void background_slaves_get_every_fifth_scan(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    assert_accepted(0x0012, 0, 0, 0, 0, 10, 5, 1, 300);
    assert_accepted(0x0012, 1, 3, REMOTE_IO(1), SLAVE(6, 12, 1, 1, 1, 0, 6, 4),
                    SLAVE(8, 6, 6, 0, 1, 1, 0, 0));
    set_inputs("io6", "01 02 03 04 05 06");
    assert_accepted(0x0013, 0x1610);
    await_word(ONLINE, 3);
    assert_word(0x0003, 0x0201);
    struct spy *spy = add_spy(plant, "line");
    while (count_frames(spy, POLL_1) < 50) {
        pass(FM_MS(5));
    }
    pass(FM_MS(2));
    assert_int_equal(count_frames(spy, POLL_6), 10);
    assert_int_equal(count_frames(spy, STROBE_COMMAND), 10);

    plug("io6", false);
    assert_in_range(await_word(STATUS, 0x1630), FM_MS(120), FM_MS(250));
}

static void the_transmission_timing_is_the_packet_rate(void **state)
{
    (void)state;
    static const struct {
        uint16_t timing;
        const char *frame;
    } cases[] = {
        {100, "10 05 02 09 64 00"}, {0, "10 05 02 09 E8 FD"}, {65535, "10 05 02 09 E8 FD"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_module(NETWORK SAMPLE_DEVICES, NULL);
        struct spy *spy = add_spy(plant, "line");
        assert_accepted(0x0012, 0, 0, 0, 0, 10, 1, 1, cases[i].timing);
        assert_accepted(0x0012, 1, 1, REMOTE_IO(1));
        assert_accepted(0x0013, 0x1218);
        await_word(ONLINE, 1);
        const struct spied_frame *last = &spy->frames[spy->count - 2];
        assert_int_equal(last->id, 0x40C);
        assert_hex(last->data + 1, last->length - 1, cases[i].frame);
    }
}

static void a_slave_may_be_both_polled_and_strobed(void **state)
{
    (void)state;
    start_module(NETWORK DEVICE("both", 5,
                                SIZED(2, 2) "connection = poll+strobe\nsecond_inputs = 3\n"
                                            "second_outputs = 1\n"),
                 NULL);
    set_inputs("both", "01 02 A1 A2 A3");
    assert_accepted(SAMPLE_OWN);
    assert_accepted(0x0012, 1, 1, SLAVE(5, 0, 0, 2, 0, 3, 2, 2));
    put(0x017A, 0x4433);
    put(0x02F4, 0x0020);
    assert_accepted(0x0013, 0x1618);
    assert_words(0x0336, 0, 3, 4, 2, 0, 0, 0, 2);
    await_word(ONLINE, 1);
    assert_words(0x05A2, 1, 1, 1, 1);
    scan(0x02F8);
    assert_words(0x0000, 0xA2A1, 0x00A3, 0);
    scan(0x02F9);
    assert_words(0x0000, 0xA2A1, 0x00A3, 0x0201);
    assert_sim_outputs(device_named(plant, "both"), "33 44 01");

    assert_accepted(0x0013, 0x2000);
    assert_accepted(0x0013, 0x1410);
    await_word(ONLINE, 1);
    assert_words(0x0000, 0xA2A1, 0x00A3, 0);
}

/* The defect of section 4.6.4 c, which neither model has here. */
static void a_slave_without_outputs_is_missed_and_returns(void **state)
{
    (void)state;
    start_module(NETWORK DEVICE("sensor", 2, SIZED(2, 0)) DEVICE("valve", 3, SIZED(0, 2)), NULL);
    set_inputs("sensor", "11 22");
    assert_accepted(SAMPLE_OWN);
    assert_accepted(0x0012, 1, 2, POLLED(2, 2, 0), POLLED(3, 0, 2));
    assert_accepted(0x0013, 0x1210);
    await_word(ONLINE, 2);
    plug("sensor", false);
    set_inputs("sensor", "33 44");
    pass(FM_SECONDS(20));
    assert_word(0x0594, 0x0004);
    assert_word(0x0000, 0x2211);
    plug("sensor", true);
    await_word(ONLINE, 2);
    assert_word(0x0000, 0x4433);
}

static void a_slave_that_returns_gets_the_output_area(void **state)
{
    (void)state;
    run_with_own(WORDS(SAMPLE_OWN), 0x1610);
    put(0x017A, 0x0201);
    assert_ok(fm_sim_replace(device_named(plant, "io1")));
    await_word(ONLINE, 4);
    await_word(ONLINE, 5);
    assert_sim_outputs(device_named(plant, "io1"), "01 02 00 00");
}

static bool empty_the_answers_of_node_1(struct packet *packet, void *user)
{
    (void)user;
    packet->length = packet->id == 0x3C1 ? 0 : packet->length;
    return true;
}

static void a_slave_that_answers_idle_is_online(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    wire_of(plant, "line")->filter = empty_the_answers_of_node_1;
    put(0x017A, 0x0201);
    run_sample(0x1610, 5);
    assert_word(0x0000, 0);
}

/* The defect of appendix 4, number 2. */
static void standby_and_run_in_quick_succession(void **state)
{
    (void)state;
    run_with_own(WORDS(SAMPLE_OWN), 0x1610);
    for (int round = 0; round < 20; round++) {
        assert_accepted(0x0013, 0x2000);
        assert_accepted(0x0013, 0x1610);
        pass(FM_MS(round));
    }
    assert_in_range(await_word(ONLINE, 5), 0, FM_SECONDS(1));
    assert_word(STATUS, 0x1610);

    assert_accepted(0x0013, 0x2000);
    pass(FM_MS(5));
    assert_false(outputs_are_live("io20"));
    pass(FM_SECONDS(1));
    struct spy *spy = add_spy(plant, "line");
    pass(FM_SECONDS(5));
    assert_int_equal(spy->count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(the_allocation_of_table_4_11_and_figure_4_8),
        module_test(the_areas_hold_378_words_and_no_more),
        module_test(sixty_three_slaves_run_without_allocation),
        module_test(asynchronous_scans_pause_for_the_scan_wait),
        module_test(synchronous_scans_wait_for_their_semaphores),
        module_test(a_semaphore_is_answered_only_by_a_scan),
        module_test(scans_that_nobody_acknowledges_are_paced_too),
        module_test(both_polling_modes),
        module_test(two_misses_in_a_row_are_forgiven),
        module_test(background_slaves_get_every_fifth_scan),
        module_test(the_transmission_timing_is_the_packet_rate),
        module_test(a_slave_may_be_both_polled_and_strobed),
        module_test(a_slave_without_outputs_is_missed_and_returns),
        module_test(a_slave_that_returns_gets_the_output_area),
        module_test(a_slave_that_answers_idle_is_online),
        module_test(standby_and_run_in_quick_succession),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
