/* clock = host: everything works from fm_master_exchange() alone, one cycle for each call. */
#include "mechatrolink/servo/sim_axis.h"

#include <stdio.h>

#include "util/bytes.h"

#define HOSTED NETWORK_1MS "clock = host\n"
#define FOUR_STATIONS                                                                              \
    UNIT OTHER "[device third]\nnetwork = line\naddress = 5\nsync = yes\n"                         \
               "[device axis]\nnetwork = line\naddress = 6\nprofile = servo\n"

/* One period of a host that does not run the loop in between. */
static fm_status period(struct virtual_plant *plant, fm_time limit)
{
    fm_time length = fm_network_expected_cycle(plant->network);
    fm_status status = fm_master_exchange(plant->master, limit);
    assert_ok(fm_sim_stall(plant->master, length - fm_master_now(plant->master) % length));
    return status;
}

static void periods(struct virtual_plant *plant, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        assert_ok(period(plant, FM_US(500)));
    }
}

static void assert_all_online(const struct virtual_plant *plant)
{
    const fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(plant->network, i)) != NULL; i++) {
        assert_device_error(device, FM_STATE_ONLINE, FM_OK, "");
    }
    assert_ok(fm_network_error(plant->network, NULL));
}

static struct virtual_plant *start_hosted(const char *plant_text)
{
    struct virtual_plant *plant = mechatrolink_start(plant_text);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    periods(plant, 100);
    assert_all_online(plant);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
    fm_network_reset_stats(plant->network);
    forget_records(plant);
    return plant;
}

static size_t count_syncs(const struct virtual_plant *plant)
{
    size_t count = 0;
    for (size_t i = 0; i < plant->spy->count; i++) {
        count += plant->spy->frames[i].data[AT_TYPE] == 0x10;
    }
    return count;
}

/* Asserts that the word at a place in the station's commands went 1, 2, ... up to last. */
static void assert_counts_up(const struct virtual_plant *plant, unsigned address, size_t at,
                             uint32_t last)
{
    uint32_t expected = 0;
    for (size_t i = 0; i < plant->spy->count; i++) {
        const uint8_t *frame = plant->spy->frames[i].data;
        if (is_data_to(frame, address)) {
            assert_int_equal(get_le32(frame + AT_PAYLOAD + at), ++expected);
        }
    }
    assert_int_equal(expected, last);
}

static void write_all(const struct virtual_plant *plant, uint32_t value)
{
    fm_servo_motion motion = motion_of(FM_SERVO_INTERPOLATE, (int32_t)value, 0);
    for (size_t i = 0; i < 3; i++) {
        assert_ok(fm_device_write(fm_network_device(plant->network, i), &value, sizeof value));
    }
    assert_ok(fm_servo_move(device_named(plant, "axis"), &motion));
}

static struct virtual_plant *start_four_stations(void)
{
    struct virtual_plant *plant = start_hosted(HOSTED FOUR_STATIONS);
    assert_ok(fm_servo_on(device_named(plant, "axis"), REPLY(plant)));
    periods(plant, 10);
    assert_int_equal(plant->reply.calls, 1);
    assert_ok(plant->reply.status);
    fm_network_reset_stats(plant->network);
    forget_records(plant);
    return plant;
}

static void each_call_is_one_cycle_with_its_own_outputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_four_stations();
    uint64_t allocations = allocation_count();
    for (uint32_t i = 1; i <= 500; i++) {
        write_all(plant, i);
        periods(plant, 1);
    }
    assert_int_equal(allocation_count(), allocations);
    assert_int_equal(count_syncs(plant), 500);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_CYCLES), 500);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 0);
    assert_counts_up(plant, 3, 4, 500);
    assert_counts_up(plant, 5, 4, 500);
    assert_counts_up(plant, 6, 12, 500);
    assert_inputs(plant->device, "F3 01 00 00");
    assert_int_equal(plant->event_count, 0);
    assert_int_equal(fm_network_next_cycle(plant->network), fm_master_now(plant->master));

    run_for(plant, FM_MS(20));
    assert_int_equal(count_syncs(plant), 500);
    free_plant(plant);
}

static void a_cycle_cut_short_by_the_limit_is_completed_with_its_own_outputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_four_stations();
    for (uint32_t i = 1; i <= 300; i++) {
        fm_time limit = i % 3 == 1 ? FM_US(20) : FM_US(500);
        write_all(plant, i);
        assert_status(period(plant, limit), i % 3 == 1 ? FM_ERR_TIMEOUT : FM_OK);
    }
    assert_int_equal(count_syncs(plant), 300);
    assert_counts_up(plant, 5, 4, 300);
    assert_counts_up(plant, 6, 12, 300);
    assert_all_online(plant);
    free_plant(plant);
}

static void the_time_between_calls_is_not_taken_for_a_round_trip(void **state)
{
    (void)state;
    char plant_text[4096] = HOSTED;
    for (unsigned i = 0; i < 20; i++) {
        size_t used = strlen(plant_text);
        snprintf(plant_text + used, sizeof plant_text - used,
                 "[device d%u]\nnetwork = line\naddress = %u\n", i, 3 + i);
    }
    struct virtual_plant *plant = mechatrolink_start(plant_text);
    for (unsigned i = 0; i < 400; i++) {
        fm_mechatrolink_info info = info_of(plant, 3 + i % 20);
        assert_true(info.round_trip < FM_US(25));
        periods(plant, 1);
    }
    assert_all_online(plant);
    assert_int_equal(count_events(plant, FM_ERR_BAD_CYCLE, ""), 0);
    free_plant(plant);
}

static void a_silent_station_keeps_within_the_limit_and_is_found_again(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_four_stations();
    assert_ok(fm_sim_set_plugged(plant->device, false));
    for (uint32_t i = 1; i <= 300; i++) {
        write_all(plant, i);
        assert_ok(period(plant, FM_US(300)));
    }
    assert_counts_up(plant, 6, 12, 300);
    assert_int_equal(info_of(plant, 4).unanswered, 0);
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "power and cable");

    assert_ok(fm_sim_set_plugged(plant->device, true));
    periods(plant, 100);
    assert_all_online(plant);
    free_plant(plant);
}

static void an_undeclared_station_is_found_for_a_request(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_start(HOSTED UNIT OTHER "enabled = no\nbytes = 16\nvendor = 7\n");
    assert_ok(fm_mechatrolink_read_id(plant->network, 4, 0x01, 4, REPLY(plant)));
    periods(plant, 150);
    assert_int_equal(plant->reply.calls, 1);
    assert_hex(plant->reply.data, plant->reply.length, "07 00 00 00");
    free_plant(plant);
}

static void a_host_that_stays_away_is_a_stall(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_hosted(HOSTED UNIT);
    uint8_t inputs[4];
    write_outputs(plant->device, "01 00 00 00");
    periods(plant, 2);
    assert_ok(fm_sim_stall(plant->master, FM_SECONDS(2)));
    assert_status(fm_device_read(plant->device, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    assert_sim_outputs(plant->device, "00 00 00 00");

    periods(plant, 30);
    assert_all_online(plant);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 2000);
    free_plant(plant);
}

static void round_trips_that_outlast_the_period_are_reported(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_hosted(HOSTED UNIT OTHER);
    struct ml_sim *other = sim_engine_of(plant, "other");
    const char *message = NULL;
    sim_of(plant)->grace = other->grace = FM_SECONDS(1);
    sim_of(plant)->quirks.delay = other->quirks.delay = FM_US(700);
    for (unsigned i = 0; i < 300; i++) {
        assert_ok(period(plant, FM_MS(10)));
    }
    assert_status(fm_network_error(plant->network, &message), FM_ERR_BAD_CYCLE);
    assert_contains(message, "cycles of 1 ms are being overrun");
    free_plant(plant);
}

static void a_response_counts_until_the_next_call(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_hosted(HOSTED UNIT);
    sim_of(plant)->quirks.delay = FM_US(600);
    assert_ok(fm_sim_set_inputs(plant->device, "\x11\0\0\0", 4));
    periods(plant, 3);
    assert_inputs(plant->device, "11 00 00 00");
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_LATE), 0);
    free_plant(plant);
}

static void stopping_needs_no_further_call(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_hosted(HOSTED UNIT);
    write_outputs(plant->device, "01 00 00 00");
    periods(plant, 1);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_command_sent(plant, "20 .. 00 00");
    assert_int_equal(count_commands(plant, 0x0F), 3);
    assert_true(fm_network_next_cycle(plant->network) == FM_NEVER);
    free_plant(plant);
}

static void on_its_own_clock_the_next_cycle_is_known_exactly(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    run_for(plant, FM_US(2300));
    forget_records(plant);
    fm_time next = fm_network_next_cycle(plant->network);
    run_for(plant, FM_MS(2));
    long sync = spy_find(plant->spy, 0, 0, "FF FF");
    assert_int_equal(plant->spy->frames[sync].time, next + 6720); /* 84 bytes on the wire */
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_call_is_one_cycle_with_its_own_outputs),
        cmocka_unit_test(a_cycle_cut_short_by_the_limit_is_completed_with_its_own_outputs),
        cmocka_unit_test(the_time_between_calls_is_not_taken_for_a_round_trip),
        cmocka_unit_test(a_silent_station_keeps_within_the_limit_and_is_found_again),
        cmocka_unit_test(an_undeclared_station_is_found_for_a_request),
        cmocka_unit_test(a_host_that_stays_away_is_a_stall),
        cmocka_unit_test(round_trips_that_outlast_the_period_are_reported),
        cmocka_unit_test(a_response_counts_until_the_next_call),
        cmocka_unit_test(stopping_needs_no_further_call),
        cmocka_unit_test(on_its_own_clock_the_next_cycle_is_known_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
