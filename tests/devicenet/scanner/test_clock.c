/* Who starts a scan, how old inputs are, and what a stall of the host does. */
#include "devicenet/helpers.h"

#define HOSTED(period) NETWORK "clock = host\ncycle = " period "\n"
#define ONE POLLED("d", 5, 1, 1)

/* One period of a controller's thread: the call, and a sleep for the rest. */
static fm_status run_period(struct virtual_plant *plant, fm_time period, fm_time limit)
{
    fm_time end = fm_master_now(plant->master) + period;
    fm_status status = fm_master_exchange(plant->master, limit);
    assert_true(fm_master_now(plant->master) <= end - period + limit);
    assert_ok(fm_sim_stall(plant->master, end - fm_master_now(plant->master)));
    return status;
}

static struct virtual_plant *hosted(const char *plant_text, fm_time period)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    while (fm_master_now(plant->master) < FM_SECONDS(5)) {
        (void)run_period(plant, period, period / 2);
    }
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    set_mode(plant, FM_MODE_RUN);
    plant->spy->count = 0;
    return plant;
}

static int64_t cycles(const struct virtual_plant *plant)
{
    return fm_network_stat(plant->network, FM_STAT_CYCLES);
}

static void each_exchange_is_one_scan_with_the_outputs_written_before_it(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        hosted(HOSTED("2ms") ONE POLLED("c", 6, 0, 1) "connection = cos\n", FM_MS(2));
    fm_device *by_change = device_named(plant, "c");
    int64_t before = cycles(plant);
    assert_int_equal(fm_network_expected_cycle(plant->network), FM_MS(2));
    for (uint8_t value = 1; value <= 200; value++) {
        uint8_t seen = 0;
        assert_ok(fm_device_write(plant->device, &value, 1));
        assert_ok(fm_device_write(by_change, &value, 1));
        assert_ok(run_period(plant, FM_MS(2), FM_MS(1)));
        assert_ok(fm_device_read(plant->device, &seen, 1, NULL));
        assert_int_equal(seen, value);
        assert_ok(fm_sim_get_outputs(by_change, &seen, 1, NULL));
        assert_int_equal(seen, value);
        assert_int_equal(fm_network_next_cycle(plant->network), fm_master_now(plant->master));
    }
    assert_int_equal(cycles(plant) - before, 200);
    assert_int_equal(count_frames(plant, "42D#*"), 200);

    run_ms(plant, 100);
    assert_int_equal(count_frames(plant, "42D#*"), 200);
    free_plant(plant);
}

static void a_scan_that_outlasts_the_period_is_completed_by_later_calls(void **state)
{
    (void)state;
    struct virtual_plant *plant = hosted(HOSTED("1ms") POLLED("d", 5, 70, 70), FM_MS(1));
    uint8_t data[70];
    int64_t before = cycles(plant);
    unsigned timeouts = 0;
    for (int period = 0; period < 200; period++) {
        assert_ok(fm_device_write(plant->device, memset(data, period, sizeof data), sizeof data));
        timeouts += run_period(plant, FM_MS(1), FM_US(500)) == FM_ERR_TIMEOUT;
        assert_ok(fm_device_read(plant->device, data, sizeof data, NULL));
        assert_memory_equal(data, data + 1, sizeof data - 1);
    }
    assert_int_equal(timeouts, 200);
    assert_in_range(cycles(plant) - before, 25, 45); /* 20 frames of about 0.25 ms */
    assert_in_range(data[0], 185, 199);
    assert_int_equal(status_of(plant->device).missed + status_of(plant->device).timeouts, 0);
    free_plant(plant);
}

static void a_period_longer_than_the_response_timeout_loses_nobody_but_the_dead(void **state)
{
    (void)state;
    struct virtual_plant *plant = hosted(HOSTED("100ms") ONE BYSTANDER, FM_MS(100));
    assert_ok(fm_sim_set_plugged(plant->device, false));
    for (int period = 0; period < 20; period++) {
        (void)run_period(plant, FM_MS(100), FM_MS(5));
    }
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "power and cable");
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_host_that_stops_exchanging_is_blamed_and_can_still_stop(void **state)
{
    (void)state;
    struct virtual_plant *plant = hosted(HOSTED("10ms") ONE, FM_MS(10));
    assert_ok(run_period(plant, FM_MS(10), FM_MS(5)));
    assert_true(sim_is_driven(plant->device));
    run_ms(plant, 500);
    assert_false(sim_is_driven(plant->device));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_WATCHDOG,
                        "call fm_master_exchange() more often");
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_int_equal(slave_of(plant)->node.choice, 0);
    free_plant(plant);
}

static void keys_that_contradict_the_clock_are_refused(void **state)
{
    (void)state;
    assert_plant_refused(NETWORK "cycle = 2ms\n", "cycle applies only to clock = host");
    assert_plant_refused(HOSTED("2ms") "scan = triggered\n", "remove scan = triggered");
    assert_plant_refused(HOSTED("1s") ONE "epr = 100ms\n",
                         "scanned every 1 s but would time out after 400 ms");
    assert_plant_refused(NETWORK "interscan_delay = soon\n", "expected auto, or a time");
    assert_plant_refused(NETWORK "interscan_delay = 11s\n", "from 0 to 10s");
}

static void the_next_free_scan_is_announced(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK ONE);
    assert_true(fm_network_next_cycle(plant->network) == FM_NEVER);
    await_online(plant);
    finish_scan(plant);
    fm_time announced = fm_network_next_cycle(plant->network);
    run_ms(plant, 11);
    assert_in_range(time_of(plant, "42D#*", 0) - announced, 0, FM_US(150));
    free_plant(plant);
}

/* The pause is two frames of 135 bit times, 0.54 ms at 500 kbit/s. */
static void the_automatic_pause_is_two_frames_and_lets_explicit_messages_through(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK "interscan_delay = auto\n" ONE "ucmm = yes\n" BYSTANDER);
    finish_scan(plant);
    assert_in_range(fm_network_next_cycle(plant->network) - fm_master_now(plant->master),
                    FM_US(490), FM_US(540));
    fm_time asked = fm_master_now(plant->master);
    assert_reply(read_attribute(plant, 5, 1, 1, 7), "0D 53696D756C6174656420492F4F");
    assert_true(fm_master_now(plant->master) - asked < FM_MS(10));
    assert_answer(plant, "7BE#004B0034", "740#3ECB*");
    assert_undisturbed(plant);
    free_plant(plant);
}

static void run_until_seen(struct virtual_plant *plant, const char *frame)
{
    plant->spy->count = 0;
    while (count_frames(plant, frame) == 0) {
        run_for(plant, FM_US(20));
    }
}

static void data_that_waited_through_a_stall_keeps_its_age(void **state)
{
    (void)state;
    static const char *const plants[] = {NETWORK ONE, NETWORK ONE "connection = strobe\n",
                                         NETWORK ONE "connection = cyclic\nheartbeat = 50ms\n"};
    static const char *const commands[] = {"42D#*", "400#*", "42A#"};
    for (size_t i = 0; i < COUNT_OF(plants); i++) {
        struct virtual_plant *plant = devicenet_running(plants[i]);
        uint8_t input = 0;
        fm_time age = 0;
        run_ms(plant, 100);
        run_until_seen(plant, commands[i]);
        int64_t received = fm_network_stat(plant->network, FM_STAT_FRAMES_RECEIVED);
        assert_ok(fm_sim_set_inputs(plant->device, "\x77", 1));
        assert_ok(fm_sim_stall(plant->master, FM_MS(70)));
        assert_ok(fm_sim_set_plugged(plant->device, false));
        assert_ok(fm_sim_stall(plant->master, FM_MS(1930)));

        run_ms(plant, 1);
        assert_true(fm_network_stat(plant->network, FM_STAT_FRAMES_RECEIVED) > received);
        assert_status(fm_device_read(plant->device, &input, 1, &age), FM_ERR_STALE);
        assert_in_range(age, FM_MS(1930), FM_MS(2002));
        run_ms(plant, 3000);
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "no node answers");
        free_plant(plant);
    }
}

static void inputs_are_as_old_as_their_oldest_part(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK ONE "connection = poll+cyclic\nsecond_inputs = 1\n");
    uint8_t inputs[2];
    fm_time age = 0;
    run_until_seen(plant, "345#*");
    run_ms(plant, 200);
    assert_ok(fm_device_read(plant->device, inputs, sizeof inputs, &age));
    assert_in_range(age, FM_MS(200), FM_MS(201));
    free_plant(plant);
}

static void a_stall_within_the_timeouts_loses_no_device(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK ONE POLLED("s", 6, 1, 1) "connection = strobe\n" POLLED(
            "c", 7, 20, 20) "connection = cyclic\nheartbeat = 150ms\n");
    for (int stall = 100; stall <= 380; stall += 20) {
        run_ms(plant, 203);
        assert_ok(fm_sim_stall(plant->master, FM_MS(stall)));
    }
    run_ms(plant, 1000);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(status_of(fm_network_device(plant->network, i)).timeouts, 0);
    }
    free_plant(plant);
}

static void after_a_longer_stall_only_a_slave_that_has_timed_out_is_connected_afresh(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK ONE BYSTANDER);
    struct dn_slave *patient = sim_engine_of(plant, "bystander");
    patient->connections[DN_INSTANCE_POLL].object.epr = 0;
    run_ms(plant, 100);
    assert_ok(fm_sim_stall(plant->master, FM_SECONDS(2)));
    run_ms(plant, 100);
    assert_int_equal(count_events(plant, FM_ERR_WATCHDOG, "d (MAC 5): it was not scanned"), 1);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    assert_true(fm_device_held(plant->device));
    assert_undisturbed(plant);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_exchange_is_one_scan_with_the_outputs_written_before_it),
        cmocka_unit_test(a_scan_that_outlasts_the_period_is_completed_by_later_calls),
        cmocka_unit_test(a_period_longer_than_the_response_timeout_loses_nobody_but_the_dead),
        cmocka_unit_test(a_host_that_stops_exchanging_is_blamed_and_can_still_stop),
        cmocka_unit_test(keys_that_contradict_the_clock_are_refused),
        cmocka_unit_test(the_next_free_scan_is_announced),
        cmocka_unit_test(the_automatic_pause_is_two_frames_and_lets_explicit_messages_through),
        cmocka_unit_test(data_that_waited_through_a_stall_keeps_its_age),
        cmocka_unit_test(inputs_are_as_old_as_their_oldest_part),
        cmocka_unit_test(a_stall_within_the_timeouts_loses_no_device),
        cmocka_unit_test(after_a_longer_stall_only_a_slave_that_has_timed_out_is_connected_afresh),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
