/* The cyclic exchange with a controller that behaves. */
#include "pnoz/scripted_peer.h"

#include <stdio.h>

#include "pnoz/sim/controller.h"

static void virtual_io_and_leds_travel_in_request_5c(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    uint8_t leds = 0xFF;
    fm_time first = expect(plant, IMAGE_IDLE);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_CONNECTING);
    assert_status(fm_pnoz_get_leds(plant->device, &leds), FM_ERR_STALE);
    expect_silence(plant, FM_MS(24));
    say(plant, IMAGE_REPLY);
    assert_inputs(plant->device, O0_O5_O127);
    assert_ok(fm_pnoz_get_leds(plant->device, &leds));
    assert_int_equal(leds, FM_PNOZ_LED_RUN);
    assert_about(fm_network_stat(plant->network, FM_STAT_CYCLE_LAST), 25);
    assert_about(expect(plant, IMAGE_IDLE) - first, 50);
    free_plant(plant);
}

static void idle_sends_zeros_at_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    fm_time now = fm_master_now(plant->master);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_true(expect(plant, IMAGE_IDLE) - now < FM_MS(1));
    say(plant, IMAGE_REPLY);
    write_outputs(plant->device, I0_I12_I127);
    expect(plant, IMAGE_IDLE);
    free_plant(plant);
}

static void even_a_brief_idle_reaches_the_controller(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    expect(plant, IMAGE_LIVE);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    say(plant, IMAGE_REPLY);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);
}

static void stopping_clears_the_inputs_and_repeats_that_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    expect(plant, IMAGE_LIVE);
    fm_network_close(plant->network);
    expect_silence(plant, FM_MS(20));
    say(plant, IMAGE_REPLY);
    exchange(plant, IMAGE_IDLE, ERROR_62);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    assert_int_equal(plant->network->phase, NETWORK_SHUT);
    uint8_t leds = 0;
    assert_status(fm_pnoz_get_leds(plant->device, &leds), FM_ERR_STALE);
    free_plant(plant);
}

static void a_mask_and_the_control_bits_travel_in_request_14(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        pnoz_start(NETWORK SCRIPTED "mask = i0-i5\nwatchdog = 500ms\n"
                                    "watchdog_log = yes\ndelayed_reply = yes\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, "C5 " ZEROS_14 "FF");
    exchange(plant, "05 15 00 26 14 00 02 00 " ZEROS_16 "3F " ZEROS_15 "63 48 10",
             WRITE_READ_REPLY);
    exchange(plant, WRITE_READ_REQUEST, WRITE_READ_REPLY);
    assert_inputs(plant->device, O0_O5_O127);

    /* The watchdog stays armed, but its expiry after a stop is not to be logged. */
    fm_network_close(plant->network);
    exchange(plant, "05 15 00 26 14 00 02 00 " ZEROS_16 "3F " ZEROS_15 "43 68 10",
             WRITE_READ_REPLY);
    expect_silence(plant, FM_SECONDS(3));
    free_plant(plant);
}

static void each_watchdog_time_has_its_code(void **state)
{
    (void)state;
    static const char *const times[] = {"off", "100ms", "200ms", "500ms", "1s", "3s", "5s", "10s"};
    for (size_t code = 0; code < COUNT_OF(times); code++) {
        char plant_text[256];
        snprintf(plant_text, sizeof plant_text, NETWORK SCRIPTED "watchdog = %s\n", times[code]);
        struct virtual_plant *plant = pnoz_start(plant_text);
        run_for(plant, FM_MS(1));
        assert_int_equal(plant->spy->frames[0].data[5], code);
        free_plant(plant);
    }
}

static void read_only_never_writes(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED "read_only = yes\n");
    assert_int_equal(fm_device_output_size(plant->device), 0);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    exchange(plant, READ_LEDS_REQUEST, READ_LEDS_REPLY);
    assert_inputs(plant->device, O0_O5_O127);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    expect(plant, READ_LEDS_REQUEST);
    expect(plant, READ_REQUEST);
    exchange(plant, READ_REQUEST, READ_REPLY);
    exchange(plant, READ_LEDS_REQUEST, READ_LEDS_REPLY);
    fm_network_close(plant->network);
    expect_silence(plant, FM_SECONDS(3));
    free_plant(plant);
}

static void reserved_bytes_of_a_reply_may_hold_anything(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    expect(plant, IMAGE_IDLE);
    say_wrapped(plant, "DC 00 AA BB " O0_O5_O127 "10 00 FF " ZEROS_13 "CC");
    assert_inputs(plant->device, O0_O5_O127);
    free_plant(plant);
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
    struct virtual_plant *plant = pnoz_start(NETWORK "cycle = 10ms\n" DEVICE);
    uint8_t outputs[FM_PNOZ_IO_SIZE] = {0};
    fm_master_on_cycle(plant->master, count_up, outputs);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(110));
    assert_int_equal(outputs[0], 5);
    assert_sim_outputs(plant->device, "05 " ZEROS_15);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 5);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_LATENESS_MAX), 0);
    free_plant(plant);
}

static void changes_of_the_leds_are_events(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    struct pnoz_controller *controller = sim_engine_of(plant, "guard");
    run_for(plant, FM_SECONDS(1));
    assert_int_equal(count_events(plant, FM_OK, "LEDs"), 0);
    controller->toggled_leds = FM_PNOZ_LED_IFAULT;
    run_for(plant, FM_SECONDS(1));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "LEDs lit: RUN IFAULT;"), 1);
    controller->toggled_leds = FM_PNOZ_LED_RUN;
    run_for(plant, FM_SECONDS(1));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "LEDs lit: none;"), 1);
    controller->toggled_leds = 0;
    run_for(plant, FM_SECONDS(1));
    assert_int_equal(count_events(plant, FM_OK, "LEDs lit: RUN"), 1);
    assert_device_error(device_named(plant, "guard"), FM_STATE_ONLINE, FM_OK, "");
    free_plant(plant);
}

static void nothing_is_allocated_once_started(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    fm_device *device = device_named(plant, "guard");
    struct recorded_reply reply = {0};
    run_for(plant, FM_MS(100));
    uint64_t before = allocation_count();
    fm_status status = fm_pnoz_read_project(device->network, 0, record_reply, &reply, NULL);
    fm_master_run_for(plant->master, FM_SECONDS(5));
    fm_sim_set_plugged(device, false);
    fm_master_run_for(plant->master, FM_SECONDS(5));
    fm_sim_set_plugged(device, true);
    fm_master_run_for(plant->master, FM_SECONDS(5));
    assert_int_equal(allocation_count(), before);
    assert_ok(status);
    assert_int_equal(reply.length, 58);
    assert_int_equal(fm_device_state(device), FM_STATE_ONLINE);
    free_plant(plant);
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
