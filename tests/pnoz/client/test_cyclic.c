/* The cyclic exchange with a controller that behaves. */
#include "pnoz/scripted_peer.h"

#include <stdio.h>

#include "pnoz/sim/controller.h"

static void virtual_io_and_leds_travel_in_request_5c(void **state)
{
    (void)state;
    struct scripted_peer peer = peer_start(NETWORK SCRIPTED);
    uint8_t leds = 0xFF;
    fm_time first = expect(&peer, IMAGE_IDLE);
    assert_int_equal(fm_device_state(peer.device), FM_STATE_CONNECTING);
    assert_status(fm_pnoz_get_leds(peer.device, &leds), FM_ERR_STALE);
    expect_silence(&peer, FM_MS(24));
    say(&peer, IMAGE_REPLY);
    assert_inputs(peer.device, O0_O5_O127);
    assert_ok(fm_pnoz_get_leds(peer.device, &leds));
    assert_int_equal(leds, FM_PNOZ_LED_RUN);
    assert_about(fm_network_stat(peer.network, FM_STAT_CYCLE_LAST), 25);
    assert_about(expect(&peer, IMAGE_IDLE) - first, 50);
    rig_free(peer.rig);
}

static void idle_sends_zeros_at_once(void **state)
{
    (void)state;
    struct scripted_peer peer = peer_start_live(NETWORK SCRIPTED);
    fm_time now = fm_master_now(peer.rig->master);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_IDLE));
    assert_true(expect(&peer, IMAGE_IDLE) - now < FM_MS(1));
    say(&peer, IMAGE_REPLY);
    write_outputs(peer.device, I0_I12_I127);
    expect(&peer, IMAGE_IDLE);
    rig_free(peer.rig);
}

static void even_a_brief_idle_reaches_the_controller(void **state)
{
    (void)state;
    struct scripted_peer peer = peer_start_live(NETWORK SCRIPTED);
    expect(&peer, IMAGE_LIVE);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    say(&peer, IMAGE_REPLY);
    exchange(&peer, IMAGE_IDLE, IMAGE_REPLY);
    expect(&peer, IMAGE_LIVE);
    rig_free(peer.rig);
}

static void stopping_clears_the_inputs_and_repeats_that_once(void **state)
{
    (void)state;
    struct scripted_peer peer = peer_start_live(NETWORK SCRIPTED);
    expect(&peer, IMAGE_LIVE);
    fm_network_close(peer.network);
    expect_silence(&peer, FM_MS(20));
    say(&peer, IMAGE_REPLY);
    exchange(&peer, IMAGE_IDLE, ERROR_62);
    exchange(&peer, IMAGE_IDLE, IMAGE_REPLY);
    assert_int_equal(peer.network->phase, NETWORK_SHUT);
    uint8_t leds = 0;
    assert_status(fm_pnoz_get_leds(peer.device, &leds), FM_ERR_STALE);
    rig_free(peer.rig);
}

static void a_mask_and_the_control_bits_travel_in_request_14(void **state)
{
    (void)state;
    struct scripted_peer peer =
        peer_start(NETWORK SCRIPTED "mask = i0-i5\nwatchdog = 500ms\n"
                                    "watchdog_log = yes\ndelayed_reply = yes\n");
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    write_outputs(peer.device, "C5 " ZEROS_14 "FF");
    exchange(&peer, "05 15 00 26 14 00 02 00 " ZEROS_16 "3F " ZEROS_15 "63 48 10",
             WRITE_READ_REPLY);
    exchange(&peer, WRITE_READ_REQUEST, WRITE_READ_REPLY);
    assert_inputs(peer.device, O0_O5_O127);

    /* The watchdog stays armed, but its expiry after a stop is not to be logged. */
    fm_network_close(peer.network);
    exchange(&peer, "05 15 00 26 14 00 02 00 " ZEROS_16 "3F " ZEROS_15 "43 68 10",
             WRITE_READ_REPLY);
    expect_silence(&peer, FM_SECONDS(3));
    rig_free(peer.rig);
}

static void each_watchdog_time_has_its_code(void **state)
{
    (void)state;
    static const char *const times[] = {"off", "100ms", "200ms", "500ms", "1s", "3s", "5s", "10s"};
    for (size_t code = 0; code < COUNT_OF(times); code++) {
        char plant[256];
        snprintf(plant, sizeof plant, NETWORK SCRIPTED "watchdog = %s\n", times[code]);
        struct scripted_peer peer = peer_start(plant);
        rig_run(peer.rig, FM_MS(1));
        assert_int_equal(peer.spy->frames[0].data[5], code);
        rig_free(peer.rig);
    }
}

static void read_only_never_writes(void **state)
{
    (void)state;
    struct scripted_peer peer = peer_start(NETWORK SCRIPTED "read_only = yes\n");
    assert_int_equal(fm_device_output_size(peer.device), 0);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    exchange(&peer, READ_LEDS_REQUEST, READ_LEDS_REPLY);
    assert_inputs(peer.device, O0_O5_O127);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_IDLE));
    expect(&peer, READ_LEDS_REQUEST);
    expect(&peer, READ_REQUEST);
    exchange(&peer, READ_REQUEST, READ_REPLY);
    exchange(&peer, READ_LEDS_REQUEST, READ_LEDS_REPLY);
    fm_network_close(peer.network);
    expect_silence(&peer, FM_SECONDS(3));
    rig_free(peer.rig);
}

static void reserved_bytes_of_a_reply_may_hold_anything(void **state)
{
    (void)state;
    struct scripted_peer peer = peer_start(NETWORK SCRIPTED);
    expect(&peer, IMAGE_IDLE);
    say_wrapped(&peer, "DC 00 AA BB " O0_O5_O127 "10 00 FF " ZEROS_13 "CC");
    assert_inputs(peer.device, O0_O5_O127);
    rig_free(peer.rig);
}

static void count_up(fm_network *network, void *user)
{
    uint8_t *outputs = user;
    outputs[0]++;
    assert_ok(fm_device_write(fm_network_device(network, 0), outputs, FM_PNOZ_IO_SIZE));
}

static void outputs_of_the_callback_make_the_next_cycle_even_in_an_overrun(void **state)
{
    (void)state;
    struct scripted_peer peer = peer_start(NETWORK "cycle = 10ms\n" DEVICE);
    uint8_t outputs[FM_PNOZ_IO_SIZE] = {0};
    fm_master_on_cycle(peer.rig->master, count_up, outputs);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    rig_run(peer.rig, FM_MS(110));
    assert_int_equal(outputs[0], 5);
    assert_sim_outputs(peer.device, "05 " ZEROS_15);
    assert_int_equal(fm_network_stat(peer.network, FM_STAT_OVERRUNS), 5);
    assert_int_equal(fm_network_stat(peer.network, FM_STAT_LATENESS_MAX), 0);
    rig_free(peer.rig);
}

static void changes_of_the_leds_are_events(void **state)
{
    (void)state;
    struct rig *rig = rig_start(NETWORK DEVICE);
    struct pnoz_controller *controller = rig_sim_engine(rig, "guard");
    rig_run(rig, FM_SECONDS(1));
    assert_int_equal(rig_count_events(rig, FM_OK, "LEDs"), 0);
    controller->toggled_leds = FM_PNOZ_LED_IFAULT;
    rig_run(rig, FM_SECONDS(1));
    assert_int_equal(rig_count_events(rig, FM_ERR_DEVICE_ALARM, "LEDs lit: RUN IFAULT;"), 1);
    controller->toggled_leds = FM_PNOZ_LED_RUN;
    rig_run(rig, FM_SECONDS(1));
    assert_int_equal(rig_count_events(rig, FM_ERR_DEVICE_ALARM, "LEDs lit: none;"), 1);
    controller->toggled_leds = 0;
    rig_run(rig, FM_SECONDS(1));
    assert_int_equal(rig_count_events(rig, FM_OK, "LEDs lit: RUN"), 1);
    assert_device_error(rig_device(rig, "guard"), FM_STATE_ONLINE, FM_OK, "");
    rig_free(rig);
}

static void nothing_is_allocated_once_started(void **state)
{
    (void)state;
    struct rig *rig = rig_start(NETWORK DEVICE);
    fm_device *device = rig_device(rig, "guard");
    struct recorded_reply reply = {0};
    rig_run(rig, FM_MS(100));
    uint64_t before = allocation_count();
    fm_status status = fm_pnoz_read_project(device->network, 0, record_reply, &reply, NULL);
    fm_master_run_for(rig->master, FM_SECONDS(5));
    fm_sim_set_plugged(device, false);
    fm_master_run_for(rig->master, FM_SECONDS(5));
    fm_sim_set_plugged(device, true);
    fm_master_run_for(rig->master, FM_SECONDS(5));
    assert_int_equal(allocation_count(), before);
    assert_ok(status);
    assert_int_equal(reply.length, 58);
    assert_int_equal(fm_device_state(device), FM_STATE_ONLINE);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(virtual_io_and_leds_travel_in_request_5c),
        cmocka_unit_test(idle_sends_zeros_at_once),
        cmocka_unit_test(even_a_brief_idle_reaches_the_controller),
        cmocka_unit_test(stopping_clears_the_inputs_and_repeats_that_once),
        cmocka_unit_test(a_mask_and_the_control_bits_travel_in_request_14),
        cmocka_unit_test(each_watchdog_time_has_its_code),
        cmocka_unit_test(read_only_never_writes),
        cmocka_unit_test(reserved_bytes_of_a_reply_may_hold_anything),
        cmocka_unit_test(outputs_of_the_callback_make_the_next_cycle_even_in_an_overrun),
        cmocka_unit_test(changes_of_the_leds_are_events),
        cmocka_unit_test(nothing_is_allocated_once_started),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
