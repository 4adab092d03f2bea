/* clock = host: everything works from fm_master_exchange() alone, one cycle for each call. */
#include "mechatrolink/servo/sim_axis.h"

#include <stdio.h>

#include "util/bytes.h"

#define HOSTED NETWORK_1MS "clock = host\n"
#define FOUR_STATIONS                                                                              \
    UNIT OTHER "[device third]\nnetwork = line\naddress = 5\nsync = yes\n"                         \
               "[device axis]\nnetwork = line\naddress = 6\nprofile = servo\n"

/* One period of a host that does not run the loop in between. */
static fm_status period(struct sim_network *net, fm_time limit)
{
    fm_time length = fm_network_expected_cycle(net->network);
    fm_status status = fm_master_exchange(net->master, limit);
    assert_ok(fm_sim_stall(net->master, length - fm_master_now(net->master) % length));
    return status;
}

static void periods(struct sim_network *net, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        assert_ok(period(net, FM_US(500)));
    }
}

static void assert_all_online(const struct sim_network *net)
{
    const fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(net->network, i)) != NULL; i++) {
        assert_device_error(device, FM_STATE_ONLINE, FM_OK, "");
    }
    assert_ok(fm_network_error(net->network, NULL));
}

static struct sim_network *start_hosted(const char *plant)
{
    struct sim_network *net = net_start(plant);
    assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
    periods(net, 100);
    assert_all_online(net);
    assert_int_equal(rig_count_events(net->rig, FM_ERR_NO_RESPONSE, ""), 0);
    fm_network_reset_stats(net->network);
    net_forget(net);
    return net;
}

static size_t count_syncs(const struct sim_network *net)
{
    size_t count = 0;
    for (size_t i = 0; i < net->spy->count; i++) {
        count += net->spy->frames[i].data[AT_TYPE] == 0x10;
    }
    return count;
}

/* Asserts that the word at a place in the station's commands went 1, 2, ... up to last. */
static void assert_counts_up(const struct sim_network *net, unsigned address, size_t at,
                             uint32_t last)
{
    uint32_t expected = 0;
    for (size_t i = 0; i < net->spy->count; i++) {
        const uint8_t *frame = net->spy->frames[i].data;
        if (is_data_to(frame, address)) {
            assert_int_equal(get_le32(frame + AT_PAYLOAD + at), ++expected);
        }
    }
    assert_int_equal(expected, last);
}

static void write_all(const struct sim_network *net, uint32_t value)
{
    fm_servo_motion motion = motion_of(FM_SERVO_INTERPOLATE, (int32_t)value, 0);
    for (size_t i = 0; i < 3; i++) {
        assert_ok(fm_device_write(fm_network_device(net->network, i), &value, sizeof value));
    }
    assert_ok(fm_servo_move(rig_device(net->rig, "axis"), &motion));
}

static struct sim_network *start_four_stations(void)
{
    struct sim_network *net = start_hosted(HOSTED FOUR_STATIONS);
    assert_ok(fm_servo_on(rig_device(net->rig, "axis"), REPLY(net)));
    periods(net, 10);
    assert_int_equal(net->reply.calls, 1);
    assert_ok(net->reply.status);
    fm_network_reset_stats(net->network);
    net_forget(net);
    return net;
}

static void each_call_is_one_cycle_with_its_own_outputs(void **state)
{
    (void)state;
    struct sim_network *net = start_four_stations();
    uint64_t allocations = allocation_count();
    for (uint32_t i = 1; i <= 500; i++) {
        write_all(net, i);
        periods(net, 1);
    }
    assert_int_equal(allocation_count(), allocations);
    assert_int_equal(count_syncs(net), 500);
    assert_int_equal(fm_network_stat(net->network, FM_STAT_CYCLES), 500);
    assert_int_equal(fm_network_stat(net->network, FM_STAT_OVERRUNS), 0);
    assert_counts_up(net, 3, 4, 500);
    assert_counts_up(net, 5, 4, 500);
    assert_counts_up(net, 6, 12, 500);
    assert_inputs(net->unit, "F3 01 00 00");
    assert_int_equal(net->rig->event_count, 0);
    assert_int_equal(fm_network_next_cycle(net->network), fm_master_now(net->master));

    net_run(net, FM_MS(20));
    assert_int_equal(count_syncs(net), 500);
    net_free(net);
}

static void a_cycle_cut_short_by_the_limit_is_completed_with_its_own_outputs(void **state)
{
    (void)state;
    struct sim_network *net = start_four_stations();
    for (uint32_t i = 1; i <= 300; i++) {
        fm_time limit = i % 3 == 1 ? FM_US(20) : FM_US(500);
        write_all(net, i);
        assert_status(period(net, limit), i % 3 == 1 ? FM_ERR_TIMEOUT : FM_OK);
    }
    assert_int_equal(count_syncs(net), 300);
    assert_counts_up(net, 5, 4, 300);
    assert_counts_up(net, 6, 12, 300);
    assert_all_online(net);
    net_free(net);
}

static void the_time_between_calls_is_not_taken_for_a_round_trip(void **state)
{
    (void)state;
    char plant[4096] = HOSTED;
    for (unsigned i = 0; i < 20; i++) {
        size_t used = strlen(plant);
        snprintf(plant + used, sizeof plant - used, "[device d%u]\nnetwork = line\naddress = %u\n",
                 i, 3 + i);
    }
    struct sim_network *net = net_start(plant);
    for (unsigned i = 0; i < 400; i++) {
        fm_mechatrolink_info info = net_info(net, 3 + i % 20);
        assert_true(info.round_trip < FM_US(25));
        periods(net, 1);
    }
    assert_all_online(net);
    assert_int_equal(rig_count_events(net->rig, FM_ERR_BAD_CYCLE, ""), 0);
    net_free(net);
}

static void a_silent_station_keeps_within_the_limit_and_is_found_again(void **state)
{
    (void)state;
    struct sim_network *net = start_four_stations();
    assert_ok(fm_sim_set_plugged(net->unit, false));
    for (uint32_t i = 1; i <= 300; i++) {
        write_all(net, i);
        assert_ok(period(net, FM_US(300)));
    }
    assert_counts_up(net, 6, 12, 300);
    assert_int_equal(net_info(net, 4).unanswered, 0);
    assert_device_error(net->unit, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "power and cable");

    assert_ok(fm_sim_set_plugged(net->unit, true));
    periods(net, 100);
    assert_all_online(net);
    net_free(net);
}

static void an_undeclared_station_is_found_for_a_request(void **state)
{
    (void)state;
    struct sim_network *net = net_start(HOSTED UNIT OTHER "enabled = no\nbytes = 16\nvendor = 7\n");
    assert_ok(fm_mechatrolink_read_id(net->network, 4, 0x01, 4, REPLY(net)));
    periods(net, 150);
    assert_int_equal(net->reply.calls, 1);
    assert_hex(net->reply.data, net->reply.length, "07 00 00 00");
    net_free(net);
}

static void a_host_that_stays_away_is_a_stall(void **state)
{
    (void)state;
    struct sim_network *net = start_hosted(HOSTED UNIT);
    uint8_t inputs[4];
    write_outputs(net->unit, "01 00 00 00");
    periods(net, 2);
    assert_ok(fm_sim_stall(net->master, FM_SECONDS(2)));
    assert_status(fm_device_read(net->unit, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    assert_sim_outputs(net->unit, "00 00 00 00");

    periods(net, 30);
    assert_all_online(net);
    assert_int_equal(rig_count_events(net->rig, FM_ERR_NO_RESPONSE, ""), 0);
    assert_int_equal(fm_network_stat(net->network, FM_STAT_OVERRUNS), 2000);
    net_free(net);
}

static void round_trips_that_outlast_the_period_are_reported(void **state)
{
    (void)state;
    struct sim_network *net = start_hosted(HOSTED UNIT OTHER);
    struct ml_sim *other = rig_sim_engine(net->rig, "other");
    const char *message = NULL;
    net->sim->grace = other->grace = FM_SECONDS(1);
    net->sim->quirks.delay = other->quirks.delay = FM_US(700);
    for (unsigned i = 0; i < 300; i++) {
        assert_ok(period(net, FM_MS(10)));
    }
    assert_status(fm_network_error(net->network, &message), FM_ERR_BAD_CYCLE);
    assert_contains(message, "cycles of 1 ms are being overrun");
    net_free(net);
}

static void a_response_counts_until_the_next_call(void **state)
{
    (void)state;
    struct sim_network *net = start_hosted(HOSTED UNIT);
    net->sim->quirks.delay = FM_US(600);
    assert_ok(fm_sim_set_inputs(net->unit, "\x11\0\0\0", 4));
    periods(net, 3);
    assert_inputs(net->unit, "11 00 00 00");
    assert_int_equal(fm_network_drops(net->network, FM_DROP_LATE), 0);
    net_free(net);
}

static void stopping_needs_no_further_call(void **state)
{
    (void)state;
    struct sim_network *net = start_hosted(HOSTED UNIT);
    write_outputs(net->unit, "01 00 00 00");
    periods(net, 1);
    fm_master_stop(net->master);
    assert_ok(fm_master_run(net->master));
    assert_command_sent(net, "20 .. 00 00");
    assert_int_equal(count_commands(net, 0x0F), 3);
    assert_true(fm_network_next_cycle(net->network) == FM_NEVER);
    net_free(net);
}

static void on_its_own_clock_the_next_cycle_is_known_exactly(void **state)
{
    (void)state;
    struct sim_network *net = net_online(NETWORK_1MS UNIT);
    net_run(net, FM_US(2300));
    net_forget(net);
    fm_time next = fm_network_next_cycle(net->network);
    net_run(net, FM_MS(2));
    long sync = spy_find(net->spy, 0, 0, "FF FF");
    assert_int_equal(net->spy->frames[sync].time, next + 6720); /* 84 bytes on the wire */
    net_free(net);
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
