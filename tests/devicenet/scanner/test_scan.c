/* When slaves are scanned, and how long it takes. */
#include <stdio.h>

#include "devicenet/helpers.h"
#include "devicenet/scanner/control.h"

#define TWO POLLED("d", 5, 1, 1) POLLED("e", 6, 1, 1)

static struct virtual_plant *full_network(const char *keys, unsigned inputs, unsigned outputs)
{
    char plant_text[8192];
    int length = snprintf(plant_text, sizeof plant_text, NETWORK "%s", keys);
    for (unsigned mac = 1; mac <= 63; mac++) {
        length +=
            snprintf(plant_text + length, sizeof plant_text - (size_t)length,
                     "[device n%u]\nnetwork = line\naddress = %u\ninputs = %u\noutputs = %u\n", mac,
                     mac, inputs, outputs);
    }
    struct virtual_plant *plant = devicenet_start(plant_text);
    set_mode(plant, FM_MODE_RUN);
    await_online(plant);
    return plant;
}

static fm_time mean_scan(struct virtual_plant *plant, int64_t milliseconds)
{
    fm_network_reset_stats(plant->network);
    run_ms(plant, milliseconds);
    return fm_network_stat(plant->network, FM_STAT_CYCLE_MEAN);
}

static void await_cycle(struct virtual_plant *plant)
{
    int64_t cycles = fm_network_stat(plant->network, FM_STAT_CYCLES);
    while (fm_network_stat(plant->network, FM_STAT_CYCLES) == cycles) {
        run_ms(plant, 1);
    }
}

static void a_full_network_scans_in_the_time_of_its_frames(void **state)
{
    (void)state;
    static const struct {
        const char *keys;
        unsigned size;
    } cases[] = {{"bitrate = 500k\n", 4}, {"bitrate = 125k\n", 20}, {"polling = sequential\n", 8}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = full_network(cases[i].keys, cases[i].size, cases[i].size);
        struct wire *wire = wire_of(plant, "line");
        assert_true(fm_master_now(plant->master) < FM_SECONDS(5));
        await_cycle(plant);
        await_cycle(plant);
        fm_time busy_before = wire->busy_time;
        uint64_t allocations = allocation_count();
        await_cycle(plant);
        assert_int_equal(allocation_count(), allocations);
        fm_time scan = fm_network_stat(plant->network, FM_STAT_CYCLE_LAST);
        assert_true(scan * 100 <= (wire->busy_time - busy_before) * 105);
        assert_in_range(scan + FM_MS(10), fm_network_expected_cycle(plant->network) * 8 / 10,
                        fm_network_expected_cycle(plant->network));
        assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 0);
        assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
        free_plant(plant);
    }
}

static void a_response_that_takes_longer_than_the_timeout_is_waited_for(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK "bitrate = 125k\n" POLLED("d", 5, 255, 0));
    await_online(plant);
    assert_true(mean_scan(plant, 500) > FM_MS(35));
    assert_int_equal(status_of(plant->device).missed, 0);
    free_plant(plant);
}

static void a_dead_slave_adds_under_two_percent(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK TWO POLLED("dead", 7, 1, 1));
    struct virtual_plant *without = devicenet_start(NETWORK TWO);
    await_online(plant);
    await_online(without);
    assert_ok(fm_sim_set_plugged(device_named(plant, "dead"), false));
    assert_true(mean_scan(plant, 300) > FM_MS(15));
    await_state(device_named(plant, "dead"), FM_STATE_OFFLINE, FM_MS(200));
    run_ms(plant, 30);
    assert_true(mean_scan(plant, 30000) * 100 < mean_scan(without, 30000) * 102);
    free_plant(plant);
    free_plant(without);
}

static void many_dying_at_once_do_not_starve_the_rest(void **state)
{
    (void)state;
    struct virtual_plant *plant = full_network("polling = sequential\n", 1, 1);
    for (size_t i = 0; i < 62; i++) {
        assert_ok(fm_sim_set_plugged(fm_network_device(plant->network, i), false));
    }
    await_state(fm_network_device(plant->network, 61), FM_STATE_OFFLINE, FM_SECONDS(6));
    run_ms(plant, 2000);
    assert_int_equal(status_of(device_named(plant, "n63")).timeouts, 0);
    free_plant(plant);
}

static void the_interscan_delay_follows_the_last_answer(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK "interscan_delay = 7ms\n" TWO);
    await_online(plant);
    await_cycle(plant);
    plant->spy->count = 0;
    run_ms(plant, 20);
    assert_in_range(time_of(plant, "42D#", 1) - time_of(plant, "3C6#*", 0), FM_MS(7), FM_US(7120));
    free_plant(plant);
}

static void one_at_a_time_waits_for_each_answer(void **state)
{
    (void)state;
    for (int sequential = 0; sequential <= 1; sequential++) {
        struct virtual_plant *plant = devicenet_start(
            sequential ? NETWORK "polling = sequential\nresponse_timeout = 5ms\n" TWO
                       : NETWORK TWO);
        await_online(plant);
        await_cycle(plant);
        assert_ok(fm_sim_set_plugged(plant->device, false));
        plant->spy->count = 0;
        await_cycle(plant);
        fm_time gap = time_of(plant, "435#", 0) - time_of(plant, "42D#", 0);
        assert_in_range(gap, sequential ? FM_MS(5) - FM_US(20) : 0,
                        sequential ? FM_US(5020) : FM_US(120));
        assert_int_equal(status_of(plant->device).missed, 1);
        assert_int_equal(dn_control_silent(plant->network, DN_CHOICE_POLL), 1 << 5);
        assert_int_equal(dn_control_counters(plant->network).poll_timeouts, 1);
        assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 1);
        free_plant(plant);
    }
}

static void background_devices_are_scanned_every_nth_time(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(
        NETWORK "background_ratio = 50\n" TWO
                "background = yes\n" DEVICE("s", 7) "connection = strobe\nbackground = yes\n");
    await_online(plant);
    await_cycle(plant);
    plant->spy->count = 0;
    for (int scan = 0; scan < 200; scan++) {
        await_cycle(plant);
    }
    assert_int_equal(count_frames(plant, "42D#"), 200);
    assert_int_equal(count_frames(plant, "435#"), 4);
    assert_int_equal(count_frames(plant, "400#"), 4);
    assert_int_equal(status_of(device_named(plant, "e")).timeouts, 0);
    free_plant(plant);
}

static void write_next(fm_network *network, void *user)
{
    uint8_t *count = user;
    ++*count;
    assert_ok(fm_device_write(fm_network_device(network, 0), count, 1));
}

static void outputs_written_in_the_cycle_callback_go_out_in_the_next_scan(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK "interscan_delay = 0\n" POLLED("d", 5, 0, 1));
    uint8_t count = 0;
    await_online(plant);
    set_mode(plant, FM_MODE_RUN);
    fm_master_on_cycle(plant->master, write_next, &count);
    run_ms(plant, 2);
    assert_int_equal(count_frames(plant, "42D#01"), 1);
    assert_true(count_frames(plant, "42D#00") <= 1);
    assert_seen(plant, "42D#01 3C5# 42D#02 3C5# 42D#03");
    free_plant(plant);
}

static void scans_with_nobody_to_poll_do_not_spin(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK "interscan_delay = 0\n" POLLED("d", 5, 1, 1) "connection = cos\n");
    await_online(plant);
    mean_scan(plant, 100);
    assert_in_range(fm_network_stat(plant->network, FM_STAT_CYCLES), 99, 101);
    free_plant(plant);
}

static void triggered_scans_run_only_when_asked_for(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK "scan = triggered\n" POLLED("d", 5, 1, 1)
                                                      DEVICE("s", 7) "connection = strobe\n");
    uint8_t input = 0;
    assert_status(fm_devicenet_trigger(plant->network), FM_ERR_WRONG_STATE);
    set_mode(plant, FM_MODE_RUN);
    await_online(plant);
    write_outputs(plant->device, "42");
    run_ms(plant, 3000);
    assert_seen_only(plant, "");
    assert_status(fm_device_read(plant->device, &input, 1, NULL), FM_ERR_STALE);

    assert_ok(fm_devicenet_trigger(plant->network));
    assert_ok(fm_devicenet_trigger(plant->network));
    assert_true(dn_control_triggered(plant->network));
    run_ms(plant, 100);
    assert_false(dn_control_triggered(plant->network));
    assert_seen_only(plant, "400#0000000000000000 387# 42D#42 3C5#42");
    assert_inputs(plant->device, "42");

    assert_true(dn_control_trigger(plant->network, DN_CHOICE_POLL));
    run_for(plant, FM_US(10));
    assert_true(dn_control_trigger(plant->network, DN_CHOICE_STROBE));
    run_ms(plant, 100);
    assert_seen_only(plant, "42D#42 3C5#42 400#0000000000000000 387#");
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_CYCLES), 3);

    await_state(plant->device, FM_STATE_OFFLINE, FM_MS(302));
    assert_int_equal(
        count_events(plant, FM_ERR_WATCHDOG,
                     "d (MAC 5): it was not scanned within its timeout of 400 ms; trigger"),
        1);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    free_plant(plant);
}

static void half_of_a_pair_is_shown_but_not_valid_and_a_device_can_be_dropped(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK "scan = triggered\n" POLLED(
        "d", 5, 1, 0) "connection = poll+strobe\nsecond_inputs = 1\n");
    uint8_t inputs[2];
    assert_ok(fm_sim_set_inputs(plant->device, "\x11\x22", 2));
    await_online(plant);
    assert_true(dn_control_trigger(plant->network, DN_CHOICE_STROBE));
    run_ms(plant, 20);
    assert_status(fm_device_read(plant->device, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    assert_hex(inputs, sizeof inputs, "00 22");
    dn_control_drop(plant->device);
    assert_int_equal(dn_control_report(plant->device).cause, DN_CAUSE_TIMED_OUT);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    free_plant(plant);
}

static void options_change_while_running(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK TWO);
    await_online(plant);
    assert_status(fm_devicenet_trigger(plant->network), FM_ERR_WRONG_STATE);
    assert_contains(fm_master_error(plant->master), "set scan = triggered");
    struct dn_options options = dn_control_options(plant->network);
    await_cycle(plant);
    options.scan = DN_SCAN_TRIGGERED;
    dn_control_set_options(plant->network, &options);
    assert_int_equal(mean_scan(plant, 100), 0);
    options.scan = DN_SCAN_FREE;
    options.interscan_delay = FM_MS(50);
    dn_control_set_options(plant->network, &options);
    mean_scan(plant, 490);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_CYCLES), 10);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_LATENESS_MAX), 0);
    free_plant(plant);
}

static fm_status attach(struct virtual_plant *plant, const char *address, const char *connection,
                        fm_device **device)
{
    struct error error;
    assert_ok(device_create(plant->network, "late", device, &error));
    assert_ok(settings_set(&(*device)->settings, "address", address, 0, &error));
    assert_ok(settings_set(&(*device)->settings, "connection", connection, 0, &error));
    assert_ok(settings_set(&(*device)->settings, "outputs", "2", 0, &error));
    dn_device_set_sizes(*device);
    fm_status status = device_attach(*device, &error);
    if (status != FM_OK) {
        device_destroy(*device);
    }
    return status;
}

static void devices_come_and_go_while_the_scanner_is_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK BYSTANDER POLLED("d", 5, 0, 2) UNLISTED);
    fm_device *device = NULL;
    set_mode(plant, FM_MODE_RUN);
    await_online(plant);
    assert_status(attach(plant, "40", "poll", &device), FM_ERR_BAD_CONFIG);
    assert_status(attach(plant, "0", "poll", &device), FM_ERR_BAD_CONFIG);
    assert_status(attach(plant, "5", "strobe", &device), FM_ERR_BAD_CONFIG);
    assert_ok(attach(plant, "5", "cos", &device));
    await_state(device, FM_STATE_FAULT, FM_SECONDS(1));
    assert_int_equal(dn_control_report(device).cause, DN_CAUSE_CONNECTION_TYPE);
    for (fm_time moment = 0; moment < FM_MS(25); moment += FM_US(250)) {
        device_destroy(device);
        assert_ok(attach(plant, "5", "poll", &device));
        run_for(plant, moment);
    }
    await_state(device, FM_STATE_ONLINE, FM_MS(100));
    plant->spy->count = 0;
    device_destroy(device);
    run_ms(plant, 50);
    assert_seen(plant, "42D# 42E#* 42B#*");
    assert_int_equal(slave_of(plant)->node.master, DN_NO_MASTER);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_scanner_can_be_held_off_the_bus(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(NETWORK POLLED("d", 5, 1, 1));
    fm_network *network = network_named(plant, "line");
    struct error error;
    ((struct dn_network_config *)network->config)->starts_off_bus = true;
    assert_ok(fm_master_start(plant->master));
    run_for(plant, FM_SECONDS(5));
    assert_int_equal(fm_network_stat(network, FM_STAT_FRAMES_SENT), 0);
    assert_int_equal(fm_network_state(network), FM_STATE_OFFLINE);
    assert_ok(dn_control_join(network, &error));
    assert_int_equal(fm_network_state(network), FM_STATE_CONNECTING);
    assert_true(await_state(device_named(plant, "d"), FM_STATE_ONLINE, FM_SECONDS(3)) >
                FM_SECONDS(2));
    free_plant(plant);
}

static const struct port_ops *wire_ops;
static size_t largest_batch;

/* It takes two frames of each batch. */
static size_t send_two(struct port *port, const struct frame *frames, size_t count, fm_time now)
{
    largest_batch = count > largest_batch ? count : largest_batch;
    return (wire_ops->send(port, &frames[0], now) == SEND_OK) +
           (size_t)(wire_ops->send(port, &frames[1], now) == SEND_OK);
}

static void polls_of_one_frame_are_offered_together_and_each_leaves_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK POLLED("a", 1, 0, 1) POLLED(
        "b", 2, 0, 1) POLLED("c", 3, 0, 1) POLLED("e", 4, 0, 9));
    struct port *port = plant->network->node.port;
    struct port_ops batching = *port->ops;
    wire_ops = port->ops;
    batching.send_many = send_two;
    write_outputs(device_named(plant, "b"), "02");
    write_outputs(device_named(plant, "c"), "03");
    finish_scan(plant);
    port->ops = &batching;
    run_ms(plant, 13);
    port->ops = wire_ops;
    assert_int_equal(largest_batch, 3);
    assert_int_equal(plant->spy->count, 5 + 4);
    assert_seen(plant, "40D#00 415#02 41D#03 425#00* 425#81*");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_network_scans_in_the_time_of_its_frames),
        cmocka_unit_test(a_response_that_takes_longer_than_the_timeout_is_waited_for),
        cmocka_unit_test(a_dead_slave_adds_under_two_percent),
        cmocka_unit_test(many_dying_at_once_do_not_starve_the_rest),
        cmocka_unit_test(the_interscan_delay_follows_the_last_answer),
        cmocka_unit_test(one_at_a_time_waits_for_each_answer),
        cmocka_unit_test(background_devices_are_scanned_every_nth_time),
        cmocka_unit_test(outputs_written_in_the_cycle_callback_go_out_in_the_next_scan),
        cmocka_unit_test(scans_with_nobody_to_poll_do_not_spin),
        cmocka_unit_test(triggered_scans_run_only_when_asked_for),
        cmocka_unit_test(half_of_a_pair_is_shown_but_not_valid_and_a_device_can_be_dropped),
        cmocka_unit_test(options_change_while_running),
        cmocka_unit_test(devices_come_and_go_while_the_scanner_is_online),
        cmocka_unit_test(a_scanner_can_be_held_off_the_bus),
        cmocka_unit_test(polls_of_one_frame_are_offered_together_and_each_leaves_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
