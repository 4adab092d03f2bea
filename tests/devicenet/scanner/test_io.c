/* Cyclic data on each type of connection, idle, and devices that go silent. */
#include "devicenet/helpers.h"

static void polls_carry_outputs_only_in_run_mode(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK POLLED("d", 5, 2, 16) POLLED("sensor", 6, 1, 0));
    assert_ok(fm_sim_set_inputs(device_named(plant, "sensor"), "\x77", 1));
    await_online(plant);
    write_outputs(plant->device, "01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F 10");
    finish_scan(plant);
    run_ms(plant, 15);
    assert_seen_only(plant, "42D# 3C5#0000 435# 3C6#77");
    set_mode(plant, FM_MODE_RUN);
    run_ms(plant, 10);
    assert_seen_only(plant,
                     "42D#0001020304050607 42D#4108090A0B0C0D0E 42D#820F10 3C5#0102 435# 3C6#77");
    assert_inputs(plant->device, "01 02");
    free_plant(plant);
}

static void every_size_up_to_255_goes_both_ways(void **state)
{
    (void)state;
    static const unsigned sizes[] = {1, 7, 8, 9, 14, 15, 254, 255};
    uint8_t outputs[DN_IO_MAX];
    uint8_t inputs[DN_IO_MAX];
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        struct virtual_plant *plant = load_plant(NETWORK DEVICE("d", 5));
        fm_device *device = device_named(plant, "d");
        unsigned size = sizes[i / 2];
        assert_ok(fm_device_set(device, "connection", i % 2 == 0 ? "poll" : "cos"));
        assert_ok(fm_device_set_int(device, "inputs", size));
        assert_ok(fm_device_set_int(device, "outputs", size));
        assert_ok(fm_master_start(plant->master));
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        await_state(device, FM_STATE_ONLINE, FM_SECONDS(3));
        for (unsigned byte = 0; byte < size; byte++) {
            outputs[byte] = (uint8_t)(byte + 1);
        }
        assert_ok(fm_device_write(device, outputs, size));
        run_for(plant, FM_MS(100));
        assert_ok(fm_device_read(device, inputs, size, NULL));
        assert_memory_equal(inputs, outputs, size);
        free_plant(plant);
    }
}

static void a_strobe_has_a_bit_for_each_address(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(
        NETWORK "address = 1\n" POLLED("d", 5, 1, 1) "connection = strobe\n" POLLED(
            "last", 63, 8,
            1) "connection = strobe\n" POLLED("both", 8, 2,
                                              1) "connection = poll+strobe\nsecond_inputs = "
                                                 "1\nsecond_outputs = 1\n");
    fm_device *both = device_named(plant, "both");
    assert_ok(fm_sim_set_inputs(both, "\xA1\xA2\xB1", 3));
    write_outputs(plant->device, "01");
    write_outputs(device_named(plant, "last"), "FE");
    write_outputs(both, "55 01");
    finish_scan(plant);
    run_ms(plant, 15);
    assert_seen_only(plant,
                     "408#2001000000000000 385#01 388#B1 3BF#0000000000000000 445#55 3C8#A1A2");
    assert_inputs(both, "A1 A2 B1");
    assert_sim_outputs(both, "55 01");
    write_outputs(device_named(plant, "last"), "01");
    run_ms(plant, 10);
    assert_seen(plant, "408#2001000000000080");

    set_mode(plant, FM_MODE_IDLE);
    run_ms(plant, 50);
    assert_int_equal(count_frames(plant, "408#"), count_frames(plant, "408#*"));
    assert_false(sim_is_driven(plant->device) || sim_is_driven(both));
    assert_inputs(plant->device, "00");
    free_plant(plant);
}

static void change_of_state_is_set_up_sent_and_acknowledged(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(
        NETWORK POLLED("d", 5, 2, 1) "connection = cos\ninhibit = 50ms\nack_timer = 30ms\n");
    assert_ok(fm_sim_set_inputs(plant->device, "\x34\x12", 2));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    run_ms(plant, 100);
    assert_seen(plant, "42E#404B03011000 42C#000E050407 42C#400E050208 42C#00100504113200 "
                       "42C#40102B01011E00 42C#0010050209FA00 42C#4010050409FA00 345#3412 42A#");
    write_outputs(plant->device, "01");
    set_mode(plant, FM_MODE_RUN);
    run_ms(plant, 12);
    assert_seen_only(plant, "42D#01 3C5#");

    write_outputs(plant->device, "02");
    run_ms(plant, 35);
    assert_seen_only(plant, "");
    run_ms(plant, 25);
    assert_seen_only(plant, "42D#02 3C5#");

    assert_ok(fm_sim_set_inputs(plant->device, "\x35\x12", 2));
    run_ms(plant, 1);
    assert_seen_only(plant, "345#3512 42A#");
    assert_inputs(plant->device, "35 12");

    run_ms(plant, 1010);
    assert_int_equal(count_frames(plant, "42D#02"), 4);
    assert_int_equal(count_frames(plant, "345#3512"), 4);
    assert_int_equal(count_frames(plant, "42A#"), 4);
    free_plant(plant);
}

static void a_lost_production_or_acknowledgement_is_repeated_once(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK POLLED("d", 5, 9, 1) "connection = cos\nheartbeat = 1s\n");
    assert_ok(fm_sim_set_inputs(plant->device, "123456789", 9));
    run_ms(plant, 50);
    plant->spy->count = 0;
    lose_frames(plant, "3C5#", 0, 2);
    write_outputs(plant->device, "07");
    run_ms(plant, 200);
    assert_seen_only(plant, "42D#07 42D#07");

    lose_frames(plant, "42A#", 0, 1);
    assert_ok(fm_sim_set_inputs(plant->device, "abcdefghi", 9));
    run_ms(plant, 50);
    assert_seen_only(plant, "345#0061626364656667 345#816869 345#0061626364656667 345#816869 42A#");

    lose_frames(plant, "3C5#", 0, 100);
    await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(4));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no acknowledgement of its outputs for 4 s");
    free_plant(plant);
}

static void cyclic_data_keeps_to_its_period_and_may_go_unacknowledged(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(
        NETWORK POLLED("d", 5, 1, 1) "connection = cyclic\nheartbeat = 100ms\nacknowledge = no\n");
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    run_ms(plant, 10);
    assert_seen(plant, "42E#404B03016000");
    set_mode(plant, FM_MODE_RUN);
    for (uint8_t value = 1; value <= 100; value++) {
        assert_ok(fm_device_write(plant->device, &value, 1));
        run_ms(plant, 10);
    }
    assert_int_equal(count_frames(plant, "42D#*"), 10);
    assert_int_equal(count_frames(plant, "345#*"), 10);
    assert_int_equal(plant->spy->count, 20);

    lose_frames(plant, "42D#*", 0, 5);
    await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(5));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_WATCHDOG,
                        "output connection has timed out");
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    free_plant(plant);
}

static void poll_combines_with_change_of_state_and_cyclic(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(
        NETWORK POLLED("d", 5, 1, 1) "connection = cos + poll\nsecond_inputs = 2\n" POLLED(
            "e", 6, 1, 1) "connection = poll+cyclic\nsecond_inputs = 1\n");
    assert_ok(fm_sim_set_inputs(plant->device, "\x01\x02\x03", 3));
    assert_ok(fm_sim_set_inputs(device_named(plant, "e"), "\x04\x05", 2));
    write_outputs(plant->device, "09");
    run_ms(plant, 300);
    assert_inputs(plant->device, "01 02 03");
    assert_inputs(device_named(plant, "e"), "04 05");
    assert_seen(plant, "345#0203 42A# 42D#09 3C5#01 346#05 432#");

    lose_frames(plant, "345#*", 0, 1000);
    await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(1));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no data or heartbeat for 1 s");
    free_plant(plant);
}

static void a_slave_with_no_outputs_is_missed_and_found_again(void **state)
{
    (void)state;
    static const char *const plants[] = {
        NETWORK BYSTANDER POLLED("d", 5, 1, 0),
        NETWORK BYSTANDER POLLED("d", 5, 1, 0) "connection = strobe\n",
        NETWORK BYSTANDER POLLED("d", 5, 1, 0) "connection = cos\nheartbeat = 100ms\n",
        NETWORK BYSTANDER POLLED("d", 5, 1,
                                 0) "connection = cyclic\nheartbeat = 100ms\nacknowledge = no\n",
        NETWORK BYSTANDER POLLED("d", 5, 1, 0) "ucmm = yes\n",
    };
    for (size_t i = 0; i < COUNT_OF(plants); i++) {
        struct virtual_plant *plant = devicenet_running(plants[i]);
        assert_ok(fm_sim_set_inputs(plant->device, "\x01", 1));
        run_ms(plant, 50);
        assert_ok(fm_sim_set_plugged(plant->device, false));
        assert_in_range(await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(1)), FM_MS(300),
                        FM_MS(401));
        assert_stale(plant->device);
        run_ms(plant, 3000);
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "for 400 ms");
        assert_ok(fm_sim_set_inputs(plant->device, "\x02", 1));
        assert_ok(fm_sim_set_plugged(plant->device, true));
        await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(2));
        assert_inputs(plant->device, "02");
        assert_int_equal(status_of(plant->device).timeouts, 1);
        assert_undisturbed(plant);
        free_plant(plant);
    }
}

static void a_returning_device_is_kept_idle_until_outputs_are_fresh(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK POLLED("d", 5, 1, 1));
    write_outputs(plant->device, "FF");
    run_ms(plant, 20);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_ms(plant, 500);
    assert_false(sim_is_driven(plant->device));
    plant->spy->count = 0;
    assert_ok(fm_sim_set_plugged(plant->device, true));
    run_ms(plant, 3000);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    assert_int_equal(count_frames(plant, "42D#FF"), 0);
    write_outputs(plant->device, "01");
    run_ms(plant, 20);
    assert_sim_outputs(plant->device, "01");
    free_plant(plant);
}

static void run_idle_run_is_seen_by_every_slave_and_ends_in_run(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(
        NETWORK POLLED("d", 5, 1, 1) POLLED("cos", 6, 0, 1) "connection = cos\n" POLLED(
            "strobe", 7, 1, 1) "connection = strobe\n" POLLED("long", 8, 0, 100) BYSTANDER);
    write_outputs(plant->device, "11");
    write_outputs(device_named(plant, "cos"), "22");
    write_outputs(device_named(plant, "strobe"), "01");
    for (int phase = 0; phase < 20; phase++) {
        run_ms(plant, 20 + phase);
        plant->spy->count = 0;
        set_mode(plant, FM_MODE_IDLE);
        set_mode(plant, FM_MODE_RUN);
        run_ms(plant, 40);
        assert_int_equal(count_frames(plant, "42D#") + count_frames(plant, "435#") +
                             count_frames(plant, "400#") + count_frames(plant, "445#"),
                         4);
        assert_sim_outputs(plant->device, "11");
        assert_sim_outputs(device_named(plant, "cos"), "22");
        assert_sim_outputs(device_named(plant, "strobe"), "01");
        assert_true(sim_is_driven(device_named(plant, "long")));
    }
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void idle_does_not_wait_for_the_next_scan(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK "interscan_delay = 1s\n" POLLED("d", 5, 1, 1));
    finish_scan(plant);
    finish_scan(plant);
    assert_true(sim_is_driven(plant->device));
    set_mode(plant, FM_MODE_IDLE);
    run_ms(plant, 1);
    assert_false(sim_is_driven(plant->device));
    free_plant(plant);
}

static void an_idle_slave_stays_online_with_stale_inputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK POLLED("d", 5, 12, 1));
    slave_of(plant)->quirks.idle = true;
    run_ms(plant, 1000);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    assert_true(status_of(plant->device).idle);
    assert_stale(plant->device);
    assert_int_equal(count_events(plant, FM_OK, "is idle"), 1);
    slave_of(plant)->quirks.idle = false;
    finish_scan(plant);
    assert_false(status_of(plant->device).idle);
    send_frames(plant, "3C5#3F");
    run_ms(plant, 1);
    assert_true(status_of(plant->device).idle);
    free_plant(plant);
}

/* The device is online, but from now on only the test answers for it. */
static struct virtual_plant *taken_over(const char *plant_text)
{
    struct virtual_plant *plant = devicenet_running(plant_text);
    finish_scan(plant);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    return plant;
}

#define ONES "01 01 01 01 01 01 01 01 01 01 01 01 01 01 01 01"

static void broken_fragment_sequences_never_reach_the_inputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = taken_over(NETWORK BYSTANDER POLLED("d", 5, 16, 0));
    PLAY(plant,
         {"42D#", "3C5#0001010101010101 3C5#4101010101010101 3C5#4101010101010101 3C5#820101"});
    assert_inputs(plant->device, ONES);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_DUPLICATE), 1);

    PLAY(plant, {"42D#", "3C5#0002020202020202 3C5#820202"},
         {"42D#", "3C5#0003030303030303 3C5#820303 3C5#4103030303030303"},
         {"42D#", "3C5#0004040404040404"}, {"42D#", "3C5#4105050505050505 3C5#820505"});
    assert_inputs(plant->device, ONES);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_SEQUENCE), 5);

    assert_ok(fm_sim_set_plugged(plant->device, true));
    run_ms(plant, 1000);
    assert_int_equal(status_of(plant->device).timeouts, 0);
    assert_int_equal(status_of(plant->device).missed, 4);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void the_answer_to_an_idle_frame_does_not_complete_the_one_before(void **state)
{
    (void)state;
    struct virtual_plant *plant = taken_over(NETWORK POLLED("d", 5, 9, 1));
    PLAY(plant, {"42D#00", "3C5#0001010101010101 3C5#810101"}, {"42D#00", "3C5#0002020202020202"});
    run_ms(plant, 2);
    set_mode(plant, FM_MODE_IDLE);
    PLAY(plant, {"42D#", "3C5#810303"});
    run_ms(plant, 2);
    assert_inputs(plant->device, "01 01 01 01 01 01 01 01 01");
    free_plant(plant);
}

static void fragments_across_an_overflow_or_a_long_gap_are_not_joined(void **state)
{
    (void)state;
    struct virtual_plant *plant = taken_over(NETWORK POLLED("d", 5, 9, 0) "connection = cos\n");
    assert_answer(plant, "345#0001010101010101 345#810101", "42A#");
    send_frames(plant, "345#0002020202020202");
    run_ms(plant, 16); /* the slave's acknowledge timer, after which it repeats with newer data */
    send_frames(plant, "345#810303 345#0004040404040404");
    run_ms(plant, 1);
    node_signal(&plant->network->node, PORT_RX_OVERFLOW, NULL);
    send_frames(plant, "345#810505");
    run_ms(plant, 1);
    assert_inputs(plant->device, "01 01 01 01 01 01 01 01 01");
    assert_int_equal(count_frames(plant, "42A#"), 0);
    free_plant(plant);
}

static void the_simulator_does_not_join_the_fragments_of_two_scans(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK "interscan_delay = 1s\n" POLLED("d", 5, 0, 9));
    finish_scan(plant);
    assert_answer(plant, "42D#0001010101010101 42D#810101 42D#0002020202020202", "3C5#");
    assert_answer(plant, "42D#810303", "");
    assert_sim_outputs(plant->device, "01 01 01 01 01 01 01 01 01");
    free_plant(plant);
}

static void responses_of_the_wrong_length_end_in_a_fault(void **state)
{
    (void)state;
    static const struct {
        const char *plant_text;
        size_t sent;
        const char *words;
    } cases[] = {
        {NETWORK BYSTANDER POLLED("d", 5, 4, 0), 3,
         "sends 3 bytes, not the 4 that are expected; correct inputs, or set short_inputs"},
        {NETWORK BYSTANDER POLLED("d", 5, 4, 0), 6, "sends 6 bytes, not the 4"},
        {NETWORK BYSTANDER POLLED("d", 5, 10, 0), 30, "sends more than the 10 bytes"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = devicenet_running(cases[i].plant_text);
        slave_of(plant)->layout.poll_inputs = cases[i].sent;
        await_state(plant->device, FM_STATE_FAULT, FM_MS(401));
        assert_int_equal(count_events(plant, FM_ERR_SIZE_MISMATCH, cases[i].words), 1);
        assert_stale(plant->device);
        assert_undisturbed(plant);
        free_plant(plant);
    }
}

static void short_inputs_are_filled_with_zeros_if_allowed(void **state)
{
    (void)state;
    struct virtual_plant *plant = taken_over(NETWORK POLLED("d", 5, 9, 0) "short_inputs = yes\n");
    PLAY(plant, {"42D#", "3C5#0001010101010101 3C5#810101"}, {"42D#", "3C5#3F0708"});
    assert_inputs(plant->device, "07 08 00 00 00 00 00 00 00");
    free_plant(plant);
}

static void stopping_idles_and_then_releases(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK POLLED("d", 5, 0, 1) POLLED(
        "strobe", 6, 0, 1) "connection = strobe\n" POLLED("absent", 7, 1, 1) SCRIPTED UNLISTED);
    finish_scan(plant);
    fm_time before = fm_master_now(plant->master);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_true(fm_master_now(plant->master) - before < FM_MS(25));
    assert_seen_only(plant, "400# 386# 42D# 3C5# 42E#404C030103 42B#40CC 436#004C030105 433#00CC");
    free_plant(plant);
}

static void a_stop_at_any_moment_leaves_the_slaves_free(void **state)
{
    (void)state;
    for (fm_time moment = 0; moment < FM_MS(6); moment += FM_US(150)) {
        struct virtual_plant *plant =
            devicenet_start(NETWORK POLLED("d", 5, 1, 1) "ucmm = no\n" POLLED(
                "u", 6, 1, 1) "ucmm = yes\n" POLLED("absent", 7, 1, 1) SCRIPTED);
        const struct dn_slave *other = sim_engine_of(plant, "u");
        run_for(plant, FM_SECONDS(2) + moment);
        fm_master_stop(plant->master);
        assert_ok(fm_master_run(plant->master));
        assert_true(fm_master_now(plant->master) < FM_MS(2100));
        assert_int_equal(slave_of(plant)->node.choice + other->node.choice +
                             dn_simulator_of(other)->ucmm.open_count,
                         0);
        free_plant(plant);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(polls_carry_outputs_only_in_run_mode),
        cmocka_unit_test(every_size_up_to_255_goes_both_ways),
        cmocka_unit_test(a_strobe_has_a_bit_for_each_address),
        cmocka_unit_test(change_of_state_is_set_up_sent_and_acknowledged),
        cmocka_unit_test(a_lost_production_or_acknowledgement_is_repeated_once),
        cmocka_unit_test(cyclic_data_keeps_to_its_period_and_may_go_unacknowledged),
        cmocka_unit_test(poll_combines_with_change_of_state_and_cyclic),
        cmocka_unit_test(a_slave_with_no_outputs_is_missed_and_found_again),
        cmocka_unit_test(a_returning_device_is_kept_idle_until_outputs_are_fresh),
        cmocka_unit_test(run_idle_run_is_seen_by_every_slave_and_ends_in_run),
        cmocka_unit_test(idle_does_not_wait_for_the_next_scan),
        cmocka_unit_test(an_idle_slave_stays_online_with_stale_inputs),
        cmocka_unit_test(broken_fragment_sequences_never_reach_the_inputs),
        cmocka_unit_test(the_answer_to_an_idle_frame_does_not_complete_the_one_before),
        cmocka_unit_test(fragments_across_an_overflow_or_a_long_gap_are_not_joined),
        cmocka_unit_test(the_simulator_does_not_join_the_fragments_of_two_scans),
        cmocka_unit_test(responses_of_the_wrong_length_end_in_a_fault),
        cmocka_unit_test(short_inputs_are_filled_with_zeros_if_allowed),
        cmocka_unit_test(stopping_idles_and_then_releases),
        cmocka_unit_test(a_stop_at_any_moment_leaves_the_slaves_free),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
