/* Trouble with the bus itself: duplicate addresses, a busy port, controller errors, noise. */
#include "devicenet/helpers.h"
#include "util/random.h"

#define OURS NETWORK "vendor = 1\nserial = 2\n"
#define ONE POLLED("d", 5, 1, 1)

static fm_devicenet_bus_status bus_status(const struct virtual_plant *plant)
{
    fm_devicenet_bus_status status = {.size = sizeof status};
    assert_ok(fm_devicenet_get_bus_status(plant->network, &status));
    return status;
}

static void signal_port(struct virtual_plant *plant, enum port_signal signal)
{
    node_signal(&plant->network->node, signal, NULL);
    run_for(plant, FM_US(1));
}

static void assert_silent_for(struct virtual_plant *plant, int64_t milliseconds)
{
    int64_t sent = fm_network_stat(plant->network, FM_STAT_FRAMES_SENT);
    run_ms(plant, milliseconds);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_FRAMES_SENT), sent);
}

static void assert_rejoins(struct virtual_plant *plant)
{
    plant->spy->count = 0;
    assert_true(await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(4)) >= FM_MS(1999));
    assert_seen(plant, "407#00010002000000 407#00010002000000 42E#*");
    assert_network_error(plant, FM_STATE_ONLINE, FM_OK, "");
}

static void a_rival_during_the_check_keeps_us_off_until_restarted(void **state)
{
    (void)state;
    static const char *const rivals[] = {"407#00B20078563412", "407#80B20078563412"};
    for (size_t i = 0; i < COUNT_OF(rivals); i++) {
        struct virtual_plant *plant = devicenet_start(OURS ONE);
        run_ms(plant, 1900);
        assert_status(fm_devicenet_restart(plant->network), FM_ERR_WRONG_STATE);
        send_frames(plant, rivals[i]);
        assert_silent_for(plant, 10000);
        assert_network_error(plant, FM_STATE_FAULT, FM_ERR_DUPLICATE_ADDRESS,
                             "vendor 178, serial 12345678");
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_DUPLICATE_ADDRESS,
                            "scanner's address 0");
        assert_failure(read_attribute(plant, 5, 1, 1, 1), FM_ERR_DUPLICATE_ADDRESS, 0,
                       "duplicate MAC ID");
        send_frames(plant, "407#00B20078563412 7BE#004B0034");
        assert_silent_for(plant, 100);
        assert_ok(fm_devicenet_restart(plant->network));
        assert_rejoins(plant);
        free_plant(plant);
    }
}

static void online_a_request_is_answered_and_a_response_is_fatal(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE);
    PLAY(plant, {"407#00010002000000", "407#00010002000000 407#0001"});
    set_mode(plant, FM_MODE_RUN);
    await_online(plant);
    assert_answer(plant, "407#00B20078563412", "407#80010002000000");
    assert_answer(plant, "407#80010002000000", "42D#00");
    run_ms(plant, 1000);
    send_frames(plant, "407#80010002000000");
    run_ms(plant, 1);
    assert_network_error(plant, FM_STATE_FAULT, FM_ERR_DUPLICATE_ADDRESS, "duplicate MAC ID");
    assert_silent_for(plant, 5000);
    assert_false(plant->device->sim->outputs_live);
    free_plant(plant);
}

static void of_two_scanners_with_one_address_the_later_stays_off(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start("[network line]\ntype = devicenet\ninterface = sim:bus\n"
                        "[network other]\ntype = devicenet\ninterface = sim:bus\n" BYSTANDER);
    fm_network *other = network_named(plant, "other");
    network_shut(other);
    await_online(plant);
    assert_ok(network_open(other));
    run_ms(plant, 5000);
    assert_status(fm_network_error(other, NULL), FM_ERR_DUPLICATE_ADDRESS);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_rival_for_a_slaves_address_is_reported(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(OURS BYSTANDER ONE "connection = cos\nheartbeat = 10s\n");
    await_online(plant);
    assert_answer(plant, "42F#00B20078563412", "42F#80*");
    run_ms(plant, 2000);
    assert_int_equal(count_events(plant, FM_ERR_DUPLICATE_ADDRESS, "d (MAC 5): duplicate MAC ID"),
                     1);
    assert_int_equal(status_of(plant->device).timeouts, 0);

    assert_ok(fm_sim_replace(plant->device));
    await_state(plant->device, FM_STATE_OFFLINE, FM_MS(510));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "has restarted");
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_lost_slave_that_another_master_has_taken_is_not_released(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS BYSTANDER ONE "ucmm = yes\n");
    await_online(plant);
    lose_frames(plant, "42D#*", 0, 1000);
    assert_answer(plant, "787#054B0034 707#054C030102 707#054B03010207", "6C5#07CC 6C5#07CB00");
    run_ms(plant, 3000);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_OWNED, "another master");
    assert_int_equal(count_frames(plant, "700#054C*") + count_frames(plant, "700#454C*"), 0);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void the_old_ucmm_connection_of_a_returning_slave_is_closed_first(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE);
    slave_of(plant)->quirks = (struct dn_quirks){.ucmm = true, .plain_open_only = true};
    await_online(plant);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_ms(plant, 1000);
    assert_ok(fm_sim_set_plugged(plant->device, true));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(2));
    assert_seen(plant, "780#054C0A00 745#00CC 780#054B0030 745#00CB*");
    free_plant(plant);
}

static void while_the_host_is_held_up_inputs_expire_and_the_host_is_blamed(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE);
    struct scheduler *scheduler = plant->network->node.task.scheduler;
    uint8_t input = 0;
    await_online(plant);
    run_ms(plant, 5);
    scheduler->virtual_now += FM_MS(390);
    assert_ok(fm_device_read(plant->device, &input, 1, NULL));
    scheduler->virtual_now += FM_MS(10);
    assert_status(fm_device_read(plant->device, &input, 1, NULL), FM_ERR_STALE);
    scheduler->virtual_now += FM_MS(600);
    run_ms(plant, 100);
    assert_int_equal(count_events(plant, FM_ERR_WATCHDOG, "if this host was held up"), 1);
    await_state(plant->device, FM_STATE_ONLINE, 0);
    free_plant(plant);
}

static void outputs_that_waited_for_the_port_are_not_sent_late(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE);
    await_online(plant);
    set_mode(plant, FM_MODE_RUN);
    block_port(plant, true);
    write_outputs(plant->device, "01");
    run_ms(plant, 100);
    write_outputs(plant->device, "02");
    block_port(plant, false);
    run_ms(plant, 1);
    assert_seen_only(plant, "42D#02 3C5#02");
    assert_network_error(plant, FM_STATE_ONLINE, FM_OK, "");
    free_plant(plant);
}

static void block_after_first_fragment(struct spy *spy, const struct frame *frame)
{
    if (frame->id == 0x42D) {
        block_port(spy->user, true);
        spy->on_frame = NULL;
    }
}

static void a_message_that_stalls_halfway_starts_again_or_gives_way_to_idle(void **state)
{
    (void)state;
    uint8_t outputs[DN_IO_MAX];
    for (int idle = 0; idle <= 1; idle++) {
        struct virtual_plant *plant = devicenet_start(OURS POLLED("d", 5, 1, 255));
        await_online(plant);
        set_mode(plant, FM_MODE_RUN);
        assert_ok(
            fm_device_write(plant->device, memset(outputs, 1, sizeof outputs), sizeof outputs));
        plant->spy->on_frame = block_after_first_fragment;
        run_ms(plant, idle ? 15 : 100);
        assert_ok(
            fm_device_write(plant->device, memset(outputs, 2, sizeof outputs), sizeof outputs));
        set_mode(plant, idle ? FM_MODE_IDLE : FM_MODE_RUN);
        block_port(plant, false);
        run_ms(plant, 15);
        assert_int_equal(count_frames(plant, "42D#A401*") + count_frames(plant, "3C5#01"), 0);
        assert_int_equal(fm_network_drops(plant->network, FM_DROP_TX_EXPIRED), !idle);
        assert_seen(plant, idle ? "42D#" : "42D#0002* 42D#A4020202 3C5#02");
        free_plant(plant);
    }
}

static void explicit_frames_wait_in_order_but_not_for_ever(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS);
    await_network(plant);
    block_port(plant, true);
    assert_answer(plant, "7BE#004B0034 7BD#004B0034 7BC#004B0034", "");
    block_port(plant, false);
    run_ms(plant, 2);
    assert_seen_only(plant, "740#3ECB* 740#3DCB* 740#3CCB*");

    block_port(plant, true);
    for (int i = 0; i < 300; i++) {
        send_frames(plant, "73E#000E010101");
    }
    run_ms(plant, 1000);
    block_port(plant, false);
    run_ms(plant, 1000);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_TX_OVERFLOW), 300 - 256);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_TX_EXPIRED), 256);
    assert_seen_only(plant, "");
    assert_answer(plant, "73E#000E010101", "6C0#3E8E0100");
    assert_network_error(plant, FM_STATE_ONLINE, FM_OK, "");
    free_plant(plant);
}

static void a_port_that_takes_nothing_means_that_nobody_acknowledges(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE);
    await_online(plant);
    block_port(plant, true);
    run_ms(plant, 5000);
    assert_network_error(plant, FM_STATE_FAULT, FM_ERR_NO_ACK, "takes no frames");
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "no poll response");
    assert_int_equal(count_events(plant, FM_ERR_NO_ACK, ""), 1);
    block_port(plant, false);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(2));
    assert_network_error(plant, FM_STATE_ONLINE, FM_OK, "");
    free_plant(plant);
}

static void a_check_that_nobody_heard_does_not_count(void **state)
{
    (void)state;
    for (int by_signal = 0; by_signal <= 1; by_signal++) {
        struct virtual_plant *plant = devicenet_start(OURS ONE);
        assert_ok(fm_sim_set_plugged(plant->device, false));
        block_port(plant, !by_signal);
        if (by_signal) {
            signal_port(plant, PORT_CAN_NO_ACK);
        }
        run_ms(plant, 9990);
        assert_network_error(plant, FM_STATE_FAULT, FM_ERR_NO_ACK, "acknowledges");
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_ACK, "terminators");
        assert_int_equal(count_frames(plant, "780#*"), 0);
        block_port(plant, false);
        assert_ok(fm_sim_set_plugged(plant->device, true));
        assert_ok(fm_sim_replace(plant->device));
        assert_rejoins(plant);
        free_plant(plant);
    }
}

static void error_passive_and_overflow_are_reported_while_io_goes_on(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS BYSTANDER);
    await_online(plant);
    signal_port(plant, PORT_CAN_PASSIVE);
    signal_port(plant, PORT_RX_OVERFLOW);
    signal_port(plant, PORT_RX_OVERFLOW);
    run_ms(plant, 1000);
    assert_network_error(plant, FM_STATE_ONLINE, FM_ERR_BUS_ERRORS, "error-passive");
    assert_int_equal(bus_status(plant).state, FM_DEVICENET_ERROR_PASSIVE);
    assert_int_equal(count_events(plant, FM_ERR_OVERFLOW, "frames were lost"), 1);
    signal_port(plant, PORT_CAN_ACTIVE);
    assert_network_error(plant, FM_STATE_ONLINE, FM_OK, "");
    fm_devicenet_bus_status status = bus_status(plant);
    assert_true(status.error_passives == 1 && status.error_actives == 1 && status.overflows == 2);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void after_bus_off_the_scanner_restarts_or_stays_off(void **state)
{
    (void)state;
    for (int stay = 0; stay <= 1; stay++) {
        struct virtual_plant *plant =
            devicenet_start(stay ? OURS "bus_off = stay\n" ONE : OURS ONE);
        struct recorded_reply reply = {0};
        uint8_t input = 0;
        await_online(plant);
        lose_frames(plant, "42C#*", 0, 1);
        assert_ok(
            fm_devicenet_read_attribute(plant->network, 5, 1, 1, 1, 0, record_reply, &reply, NULL));
        run_ms(plant, 5);
        signal_port(plant, PORT_CAN_BUS_OFF);
        assert_network_error(plant, FM_STATE_FAULT, FM_ERR_BUS_OFF,
                             stay ? "stays off" : "will be restarted");
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_BUS_OFF, "bus-off");
        assert_status(fm_device_read(plant->device, &input, 1, NULL), FM_ERR_STALE);
        assert_status(reply.status, FM_ERR_BUS_OFF);
        assert_int_equal(bus_status(plant).state, FM_DEVICENET_BUS_OFF);
        assert_silent_for(plant, 990);
        if (stay) {
            signal_port(plant, PORT_CAN_ACTIVE); /* as with the kernel's restart-ms */
            assert_silent_for(plant, 10000);
            assert_ok(fm_devicenet_restart(plant->network));
        }
        assert_rejoins(plant);
        assert_int_equal(bus_status(plant).bus_offs, 1);
        free_plant(plant);
    }
}

static fm_status refuse_command(struct port *port, enum port_command command, struct error *error)
{
    (void)port;
    (void)command;
    return error_set(error, FM_ERR_PERMISSION, "restarting takes a capability");
}

static void a_controller_that_we_may_not_restart_is_waited_for(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE);
    struct port *port = plant->network->node.port;
    const struct port_ops *real = port->ops;
    struct port_ops unprivileged = *real;
    unprivileged.command = refuse_command;
    await_online(plant);
    signal_port(plant, PORT_CAN_BUS_OFF);
    port->ops = &unprivileged;
    assert_silent_for(plant, 5000);
    assert_network_error(plant, FM_STATE_FAULT, FM_ERR_BUS_OFF,
                         "bus-off: restarting takes a capability");
    assert_status(fm_devicenet_restart(plant->network), FM_ERR_PERMISSION);
    signal_port(plant, PORT_CAN_ACTIVE);
    assert_rejoins(plant);
    port->ops = real;
    free_plant(plant);
}

static void a_busy_port_delays_a_stop_but_idle_still_precedes_release(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE DEVICE("s", 6) "connection = strobe\n");
    await_online(plant);
    set_mode(plant, FM_MODE_RUN);
    block_port(plant, true);
    run_ms(plant, 20);
    fm_master_stop(plant->master);
    run_ms(plant, 100);
    block_port(plant, false);
    plant->spy->count = 0;
    assert_ok(fm_master_run(plant->master));
    assert_int_equal(count_frames(plant, "42D#00") + count_frames(plant, "400#00*"), 0);
    assert_true(time_of(plant, "400#", 0) < time_of(plant, "436#*", 0));
    assert_seen(plant, "42D# 42E#*");
    free_plant(plant);
}

static void after_the_link_was_down_the_check_is_repeated(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS ONE);
    await_online(plant);
    node_signal(&plant->network->node, PORT_DOWN, &(struct error){FM_ERR_LINK_DOWN, "down"});
    assert_silent_for(plant, 3000);
    assert_status(read_attribute(plant, 5, 1, 1, 1).status, FM_ERR_LINK_DOWN);
    assert_status(fm_devicenet_restart(plant->network), FM_ERR_WRONG_STATE);
    node_signal(&plant->network->node, PORT_UP, NULL);
    assert_rejoins(plant);
    free_plant(plant);
}

static void other_nodes_traffic_is_left_alone(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(OURS BYSTANDER);
    await_online(plant);
    send_frames(
        plant, "7ED#3F4B02 7EC#00230301000000 3C9#01 44D#01 3A8#0102 368#0102 543#078E0102 7F5#00");
    run_ms(plant, 100);
    assert_inputs(device_named(plant, "bystander"), "00 00");
    assert_int_equal(plant->spy->count,
                     count_frames(plant, "545#") + count_frames(plant, "3E8#0000"));
    for (fm_drop reason = 0; fm_drop_name(reason) != NULL; reason++) {
        assert_int_equal(fm_network_drops(plant->network, reason), reason == FM_DROP_FOREIGN);
    }
    free_plant(plant);
}

static void count_reply(const fm_reply *reply, void *user)
{
    (void)reply;
    --*(int *)user;
}

/* Every output byte is the same, so a torn message shows in the mirrored inputs. */
static void exercise(fm_device *device, uint8_t value)
{
    uint8_t data[DN_SLAVE_DATA_MAX];
    size_t size = fm_device_output_size(device);
    if (fm_device_read(device, data, sizeof data, NULL) == FM_OK && size > 1) {
        assert_memory_equal(data, data + 1, size - 1);
    }
    assert_ok(fm_device_write(device, memset(data, value, size), size));
}

static void everything_recovers_from_a_noisy_wire(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        /* clang-format off */
        struct virtual_plant *plant = devicenet_start(
            OURS
            POLLED("d", 5, 30, 30) "attribute = 15/1/1 hex 0102030405060708\n"
            POLLED("cos", 6, 9, 9) "connection = cos\n"
            POLLED("strobe", 7, 1, 1) "connection = strobe\n"
            POLLED("u", 8, 4, 4) "ucmm = yes\nconnection = poll+cyclic\nsecond_inputs = 1\n");
        /* clang-format on */
        fm_sim_faults faults = {sizeof faults, seed,    0.03 * (double)seed, 0.03, 0.02,
                                0.02,          FM_MS(5)};
        uint64_t random = seed;
        int open_requests = 0;
        slave_of(plant)->quirks.format = DN_FORMAT_16_16;
        set_mode(plant, FM_MODE_RUN);
        assert_ok(fm_sim_set_faults(plant->network, &faults));
        for (int step = 0; step < 1200; step++) {
            fm_device *device = fm_network_device(plant->network, random_below(&random, 4));
            exercise(device, (uint8_t)(step / 100));
            if (random_chance(&random, 0.05)) {
                assert_ok(fm_devicenet_read_attribute(plant->network, device->address, 1, 1, 7, 0,
                                                      count_reply, &open_requests, NULL));
                open_requests++;
            } else if (random_chance(&random, 0.005)) {
                assert_ok(fm_sim_replace(device));
            }
            run_ms(plant, 20);
        }
        assert_ok(fm_sim_set_faults(plant->network, NULL));
        run_ms(plant, 15000);
        assert_int_equal(open_requests, 0);
        for (size_t i = 0; i < 4; i++) {
            await_state(fm_network_device(plant->network, i), FM_STATE_ONLINE, 0);
        }
        free_plant(plant);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rival_during_the_check_keeps_us_off_until_restarted),
        cmocka_unit_test(online_a_request_is_answered_and_a_response_is_fatal),
        cmocka_unit_test(of_two_scanners_with_one_address_the_later_stays_off),
        cmocka_unit_test(a_rival_for_a_slaves_address_is_reported),
        cmocka_unit_test(a_lost_slave_that_another_master_has_taken_is_not_released),
        cmocka_unit_test(the_old_ucmm_connection_of_a_returning_slave_is_closed_first),
        cmocka_unit_test(while_the_host_is_held_up_inputs_expire_and_the_host_is_blamed),
        cmocka_unit_test(outputs_that_waited_for_the_port_are_not_sent_late),
        cmocka_unit_test(a_message_that_stalls_halfway_starts_again_or_gives_way_to_idle),
        cmocka_unit_test(explicit_frames_wait_in_order_but_not_for_ever),
        cmocka_unit_test(a_port_that_takes_nothing_means_that_nobody_acknowledges),
        cmocka_unit_test(a_check_that_nobody_heard_does_not_count),
        cmocka_unit_test(error_passive_and_overflow_are_reported_while_io_goes_on),
        cmocka_unit_test(after_bus_off_the_scanner_restarts_or_stays_off),
        cmocka_unit_test(a_controller_that_we_may_not_restart_is_waited_for),
        cmocka_unit_test(a_busy_port_delays_a_stop_but_idle_still_precedes_release),
        cmocka_unit_test(after_the_link_was_down_the_check_is_repeated),
        cmocka_unit_test(other_nodes_traffic_is_left_alone),
        cmocka_unit_test(everything_recovers_from_a_noisy_wire),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
