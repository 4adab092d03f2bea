/* The servo profile's commands, and the simulated axis that obeys them. */
#include "mechatrolink/servo/sim_axis.h"

/* SVCMD_CTRL with monitors APOS, CPOS and FSPD, then SVCMD_IO. */
#define CONTROL " 00 00 10 05 00 00 00 00 "

static fm_time await_rest(struct virtual_plant *plant)
{
    fm_time start = fm_master_now(plant->master);
    while (axis_status(plant).moving) {
        assert_true(fm_master_now(plant->master) - start < FM_SECONDS(3));
        run_for(plant, FM_MS(1));
    }
    return fm_master_now(plant->master) - start;
}

static void a_servo_comes_up_synchronised_and_off(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(
        NETWORK_1MS UNIT "profile = servo\ncycle = 4ms\n"
                         "parameter = 0x100 u16 400\ncommon_parameter = 0x87 i32 -2\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(300));
    write_outputs(plant->device, "40 00 10 00");
    run_for(plant, FM_MS(100));

    assert_command_sequence(plant, "0F 0E 03 40 41 40 41 04 30");
    assert_command_sent(plant, "0E .. 00 00 30 82 04 10");
    assert_command_sent(plant, "41 .. 00 00 00 00 00 00 00 00 00 00 00 01 02 10 90 01");
    assert_command_sent(plant, "41 .. 00 00 00 00 00 00 00 00 00 00 87 00 04 00 FE FF FF FF");
    assert_command_sent(plant,
                        "30 .. 00 00 00 00 10 05 40 00 10 00"
                        "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 30 00 20 37");
    fm_servo_status status = axis_status(plant);
    assert_true(status.ready && status.main_power && status.position_valid);
    assert_false(status.enabled || status.energised || status.moving);
    assert_int_equal(status.cycles, info_of(plant, 3).cycles);
    assert_inputs(
        plant->device,
        "00 1C 10 05 00 72 08 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00");
    free_plant(plant);
}

static void power_brake_sensor_and_position_commands(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SERVO);
    expect_outcome(plant, fm_servo_set_sensor(plant->device, false, REPLY(plant)), FM_OK);
    assert_false(axis_status(plant).position_valid);
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_ERR_REFUSED);
    assert_int_equal(plant->reply.code, 0xA);
    expect_outcome(plant, fm_servo_set_sensor(plant->device, true, REPLY(plant)), FM_OK);
    expect_outcome(plant, fm_servo_set_brake(plant->device, false, REPLY(plant)), FM_OK);
    assert_false(axis_status(plant).inputs & FM_SERVO_INPUT_BRK_ON);
    expect_outcome(plant, fm_servo_set_brake(plant->device, true, REPLY(plant)), FM_OK);
    expect_outcome(plant, fm_servo_set_position(plant->device, -2, true, REPLY(plant)), FM_OK);
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    assert_true(axis_status(plant).enabled && axis_status(plant).energised);
    assert_int_equal(axis_monitor(plant, FM_SERVO_APOS), -2);
    assert_ok(fm_servo_off(plant->device));
    run_for(plant, FM_MS(10));
    assert_false(axis_status(plant).energised);

    assert_command_sequence(plant, "24 30 31 32 30 23 30 22 30 21 30 20 30 31 32 30");
    assert_command_sent(plant, "31 .. 00 00" CONTROL);
    assert_command_sent(plant, "20 .. 00 00" CONTROL "80 00 00 00 FE FF FF FF");
    free_plant(plant);
}

static void each_motion_has_its_layout(void **state)
{
    (void)state;
    static const struct {
        fm_servo_command command;
        int32_t speed;
        const char *bytes;
    } cases[] = {
        {FM_SERVO_INTERPOLATE, -2,
         "34 .. 40 00" CONTROL "02 01 00 00 FE FF FF FF FD FF FF FF 00 00 00 00 06 00 00 00"},
        {FM_SERVO_POSING, 2,
         "35 .. 40 00" CONTROL "02 01 00 00 02 00 00 00 04 00 00 00 05 00 00 00 06 00 00 00"},
        {FM_SERVO_FEED, -2,
         "36 .. 40 00" CONTROL "00 00 00 00 FE FF FF FF 04 00 00 00 05 00 00 00 06 00 00 00"},
        {FM_SERVO_EX_FEED, -2,
         "37 .. 40 00 00 08 10 05 00 00 00 00"
         "00 00 00 00 FE FF FF FF 04 00 00 00 05 00 00 00 06 00 00 00"},
        {FM_SERVO_EX_POSING, 2,
         "39 .. 40 00 00 08 10 05 00 00 00 00"
         "02 01 00 00 02 00 00 00 04 00 00 00 05 00 00 00 06 00 00 00"},
        {FM_SERVO_ZRET, -2,
         "3A .. 40 00 00 08 10 05 00 00 00 00"
         "81 00 00 00 02 00 00 00 04 00 00 00 05 00 00 00 06 00 00 00"},
        {FM_SERVO_VELCTRL, -2,
         "3C .. 40 00" CONTROL "FD FF FF FF FE FF FF FF 04 00 00 00 05 00 00 00 06 00 00 00"},
        {FM_SERVO_TRQCTRL, 2, "3D .. 40 00" CONTROL "02 00 00 00 FD FF FF FF"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = axis_enabled(SERVO);
        fm_servo_motion motion = {
            sizeof motion, cases[i].command, 0x0102, cases[i].speed, -3, 4, 5, 6, FM_SERVO_EXT2,
            true};
        assert_ok(fm_servo_move(plant->device, &motion));
        run_for(plant, FM_MS(5));
        assert_command_sent(plant, cases[i].bytes);
        assert_true(axis_status(plant).moving);
        free_plant(plant);
    }
}

static void posing_takes_the_time_that_its_ramps_need(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    sim_of(plant)->quirks.lag = 2;
    run_for(plant, FM_MS(10));
    /* 0.1 s up to speed, 0.1 s at it, and 0.1 s down. */
    assert_ok(axis_move(plant, FM_SERVO_POSING, 20000, 100000));
    run_for(plant, FM_MS(150));
    assert_in_range(axis_monitor(plant, FM_SERVO_FSPD), 99990, 100000);
    assert_in_range(await_rest(plant), FM_MS(150), FM_MS(175));
    assert_int_equal(axis_monitor(plant, FM_SERVO_APOS), 20000);

    /* Responses that say "arrived" are still coming, and must not end this one. */
    assert_ok(axis_move(plant, FM_SERVO_POSING, -5, 100000));
    assert_true(await_rest(plant) > FM_MS(290));
    assert_true(axis_monitor(plant, FM_SERVO_APOS) == -5);
    free_plant(plant);
}

static void interpolation_follows_and_holds_without_feed_forward(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    for (int32_t step = 1; step <= 50; step++) {
        assert_ok(axis_move(plant, FM_SERVO_INTERPOLATE, step * 100, 7));
        run_for(plant, FM_MS(1));
    }
    assert_in_range(axis_monitor(plant, FM_SERVO_APOS), 4500, 4900);
    run_for(plant, FM_MS(50));
    assert_int_equal(axis_monitor(plant, FM_SERVO_APOS), 5000);
    assert_command_sent(plant, "34 .. 40 00" CONTROL
                               "88 13 00 00 07 00 00 00 00 00 00 00 00 00 00 00 FF FF FF FF");
    assert_command_sent(plant, "34 .. 40 00" CONTROL
                               "88 13 00 00 00 00 00 00 00 00 00 00 00 00 00 00 FF FF FF FF");

    assert_status(fm_servo_pause(plant->device, true), FM_ERR_UNSUPPORTED);
    assert_ok(fm_servo_cancel(plant->device, false));
    run_for(plant, FM_MS(5));
    assert_command_sequence(plant, "34 30");
    assert_true(axis_status(plant).enabled);
    free_plant(plant);
}

static void a_motion_is_paused_resumed_and_cancelled(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_status(fm_servo_pause(plant->device, true), FM_ERR_WRONG_STATE);
    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, -50000));
    run_for(plant, FM_MS(100));
    assert_ok(fm_servo_pause(plant->device, true));
    run_for(plant, FM_MS(20));
    assert_false(axis_status(plant).paused);
    run_for(plant, FM_MS(80));
    assert_true(axis_status(plant).paused && axis_status(plant).moving);
    assert_int_equal(axis_monitor(plant, FM_SERVO_FSPD), 0);
    assert_command_sent(plant, "36 .. 40 00 01 00 10 05 00 00 00 00 00 00 00 00 B0 3C FF FF 40 42 "
                               "0F 00 40 42 0F 00 FF FF FF FF");

    assert_ok(fm_servo_pause(plant->device, false));
    run_for(plant, FM_MS(100));
    assert_true(axis_monitor(plant, FM_SERVO_FSPD) == -50000);
    assert_ok(fm_servo_cancel(plant->device, false));
    assert_status(fm_servo_pause(plant->device, false), FM_ERR_WRONG_STATE);
    assert_in_range(await_rest(plant), FM_MS(50), FM_MS(54));

    assert_ok(axis_move(plant, FM_SERVO_POSING, 1000000, 50000));
    run_for(plant, FM_MS(100));
    assert_ok(fm_servo_cancel(plant->device, true));
    assert_true(await_rest(plant) <= FM_MS(3));
    assert_command_sent(plant, "35 .. 80 00 06 00 10 05 00 00 00 00 40 42 0F 00 50 C3 00 00 40 42 "
                               "0F 00 40 42 0F 00 FF FF FF FF");
    run_for(plant, FM_MS(50));
    assert_int_equal(axis_monitor(plant, FM_SERVO_FSPD), 0);
    assert_true(axis_status(plant).enabled);
    free_plant(plant);
}

static void speed_and_torque_control_are_ended_by_cancel(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_ok(axis_move(plant, FM_SERVO_VELCTRL, 0, 20000));
    run_for(plant, FM_MS(100));
    assert_int_equal(axis_monitor(plant, FM_SERVO_FSPD), 20000);
    assert_true(axis_status(plant).inputs & FM_SERVO_INPUT_V_CMP);

    fm_servo_motion push = {
        .size = sizeof push, .command = FM_SERVO_TRQCTRL, .speed = 30000, .torque = -10};
    assert_ok(fm_servo_move(plant->device, &push));
    run_for(plant, FM_MS(100));
    assert_true(axis_monitor(plant, FM_SERVO_FSPD) == -30000);
    assert_ok(fm_servo_cancel(plant->device, false));
    await_rest(plant);
    assert_true(axis_status(plant).inputs & FM_SERVO_INPUT_ZSPD);
    free_plant(plant);
}

static void external_positioning_stops_a_set_distance_after_the_signal(void **state)
{
    (void)state;
    static const fm_servo_command commands[] = {FM_SERVO_EX_FEED, FM_SERVO_EX_POSING,
                                                FM_SERVO_EX_POSING};
    struct virtual_plant *plant = axis_enabled(SERVO_48 "common_parameter = 0x83 i32 700\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        fm_servo_motion motion = motion_of(commands[i], 1000000, 10000);
        motion.signal = FM_SERVO_EXT1;
        set_switches(plant->device, 0);
        assert_ok(fm_servo_move(plant->device, &motion));
        assert_status(fm_servo_arm_latch(plant->device, 1, FM_SERVO_EXT2), FM_ERR_BUSY);
        run_for(plant, FM_MS(200));
        assert_true(axis_status(plant).moving);
        set_switches(plant->device, FM_SERVO_INPUT_EXT1);
        await_rest(plant);
        assert_in_range(axis_monitor(plant, FM_SERVO_APOS) - axis_monitor(plant, FM_SERVO_LPOS1),
                        699, 701);
    }
    free_plant(plant);
}

static void homing_passes_the_switch_and_ends_at_the_origin(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    fm_servo_motion motion = motion_of(FM_SERVO_ZRET, 0, -100000);
    motion.home_switch = true;
    assert_ok(fm_servo_move(plant->device, &motion));
    run_for(plant, FM_MS(250));
    assert_true(axis_monitor(plant, FM_SERVO_APOS) < -15000);
    set_switches(plant->device, FM_SERVO_INPUT_DEC);
    await_rest(plant);
    assert_int_equal(axis_monitor(plant, FM_SERVO_APOS), 0);
    assert_true(axis_status(plant).inputs & FM_SERVO_INPUT_ZPOINT);
    assert_true(sim_of(plant)->servo.origin == -25000);
    free_plant(plant);
}

static void a_latch_catches_once_each_time_it_is_armed(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_ok(fm_servo_select_monitor(plant->device, 2, FM_SERVO_LPOS2));
    assert_ok(fm_servo_arm_latch(plant->device, 2, FM_SERVO_PHASE_C));
    assert_ok(fm_servo_arm_latch(plant->device, 1, FM_SERVO_EXT3));
    assert_status(axis_move(plant, FM_SERVO_ZRET, 0, 1), FM_ERR_BUSY);
    run_for(plant, FM_MS(5));
    assert_command_sent(plant, "30 .. 00 00 00 0F 40 05");

    assert_ok(axis_move(plant, FM_SERVO_POSING, 16000, 100000));
    await_rest(plant);
    assert_true(axis_status(plant).latched[1] && !axis_status(plant).latched[0]);
    assert_int_equal(axis_monitor(plant, FM_SERVO_LPOS2), 5000);

    assert_ok(fm_servo_arm_latch(plant->device, 2, FM_SERVO_PHASE_C));
    for (int i = 0; i < 10; i++) {
        assert_false(axis_status(plant).latched[1]);
        run_for(plant, FM_MS(1));
    }
    assert_ok(fm_servo_disarm_latch(plant->device, 1));
    assert_ok(axis_move(plant, FM_SERVO_POSING, 0, 100000));
    await_rest(plant);
    assert_int_equal(axis_monitor(plant, FM_SERVO_LPOS2), 15000);
    free_plant(plant);
}

static void arming_again_withdraws_the_request_first(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SERVO);
    assert_ok(fm_servo_arm_latch(plant->device, 1, FM_SERVO_EXT1));
    run_for(plant, FM_MS(10));
    forget_records(plant);
    assert_ok(fm_servo_arm_latch(plant->device, 1, FM_SERVO_EXT2));
    run_for(plant, FM_MS(4));
    assert_command_sent(plant, "30 .. 00 00 00 08 10 05");
    assert_int_equal(find_command(plant, 0, "30 .. 00 00 00 09 10 05"), -1);
    run_for(plant, FM_MS(1));
    assert_command_sent(plant, "30 .. 00 00 00 09 10 05");
    free_plant(plant);
}

static bool claim_arrival_while_paused(struct packet *packet, void *user)
{
    (void)user;
    uint8_t *payload = packet->data + AT_PAYLOAD;
    if (is_data_from(packet->data, 3) && (payload[4] & 0x01) != 0) {
        payload[9] |= 0x50;
    }
    return true;
}

static void a_pause_is_not_taken_for_arrival(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    wire_of(plant, "line")->filter = claim_arrival_while_paused;
    assert_ok(axis_move(plant, FM_SERVO_POSING, 1000, 10000));
    run_for(plant, FM_MS(20));
    assert_ok(fm_servo_pause(plant->device, true));
    run_for(plant, FM_MS(50));
    assert_ok(fm_servo_pause(plant->device, false));
    await_rest(plant);
    assert_int_equal(axis_monitor(plant, FM_SERVO_APOS), 1000);
    free_plant(plant);
}

static void a_monitor_counts_only_once_its_selector_is_echoed(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO_48);
    int32_t value = 0;
    expect_outcome(plant, fm_servo_set_position(plant->device, 77, false, REPLY(plant)), FM_OK);
    assert_status(fm_servo_get_monitor(plant->device, FM_SERVO_MPOS, &value), FM_ERR_NOT_FOUND);
    assert_ok(fm_servo_select_monitor(plant->device, 6, FM_SERVO_MPOS));
    assert_status(fm_servo_get_monitor(plant->device, FM_SERVO_MPOS, &value), FM_ERR_STALE);
    run_for(plant, FM_MS(3));
    assert_int_equal(axis_monitor(plant, FM_SERVO_MPOS), 77);

    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_for(plant, FM_MS(100));
    assert_status(fm_servo_get_monitor(plant->device, FM_SERVO_APOS, &value), FM_ERR_STALE);
    assert_status(
        fm_servo_get_status(plant->device, &(fm_servo_status){.size = sizeof(fm_servo_status)}),
        FM_ERR_STALE);
    free_plant(plant);
}

#define FEEDING "36 .. 40 00" CONTROL "00 00 00 00 E8 03 00 00 40 42 0F 00 40 42 0F 00 FF FF FF FF"

static void sub_commands_serve_requests_during_a_motion(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO_48);
    fm_network *network = plant->network;
    fm_mechatrolink_memory memory = {
        .size = sizeof memory, .address = 4, .item_size = 4, .count = 1};
    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, 1000));
    expect_outcome(plant,
                   fm_mechatrolink_write_parameter(network, 3, FM_MECHATROLINK_COMMON_STORED, 0x66,
                                                   "\x07\0\0", 4, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, FEEDING "41 00 00 00 66 00 04 01 07");
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(network, 3, FM_MECHATROLINK_COMMON_STORED, 0x66,
                                                  4, REPLY(plant)),
                   FM_OK);
    assert_hex(plant->reply.data, plant->reply.length, "07 00 00 00");
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(network, 3, FM_MECHATROLINK_DEVICE_STORED, 0x2000,
                                                  2, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_command_sent(plant, FEEDING "40 00 00 00 00 20 02 11");
    assert_int_equal(plant->reply.code, 9);

    sim_of(plant)->device_warning = 0x0910;
    expect_outcome(plant, fm_mechatrolink_read_alarms(network, 3, 0, 0, REPLY(plant)), FM_OK);
    assert_hex(plant->reply.data, plant->reply.length, "10 09");
    expect_outcome(plant, fm_mechatrolink_clear_alarms(network, 3, 0, REPLY(plant)), FM_OK);
    expect_outcome(
        plant, fm_mechatrolink_write_memory(network, 3, &memory, "abcd", 4, REPLY(plant)), FM_OK);
    assert_command_sent(plant, FEEDING "1E 00 00 00 00 13 01 00 04 00 00 00 61 62 63 64");
    assert_command_sequence(plant, "36");
    free_plant(plant);
}

static void a_sub_command_is_never_completed_by_the_one_before(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO_48);
    sim_of(plant)->quirks.lag = 2;
    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, 1000));
    run_for(plant, FM_MS(10));
    expect_outcome(plant, fm_mechatrolink_read_alarms(plant->network, 3, 0, 0, REPLY(plant)),
                   FM_OK);
    sim_of(plant)->device_warning = 0x0910;
    expect_outcome(plant, fm_mechatrolink_read_alarms(plant->network, 3, 0, 0, REPLY(plant)),
                   FM_OK);
    assert_hex(plant->reply.data, plant->reply.length, "10 09");
    free_plant(plant);
}

static void other_requests_wait_for_the_motion(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_ok(axis_move(plant, FM_SERVO_POSING, 1000, 10000));
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(plant->network, 3, FM_MECHATROLINK_DEVICE, 0x100,
                                                  2, REPLY(plant)),
                   FM_OK);
    assert_command_sequence(plant, "35 30 40");
    assert_command_sent(plant, "40 .. 00 00" CONTROL "00 01 02 10");
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(plant->network, 3, FM_MECHATROLINK_DEVICE, 1, 17,
                                                  REPLY(plant)),
                   FM_ERR_OUT_OF_RANGE);
    expect_outcome(plant, fm_mechatrolink_command(plant->network, 3, 0x31, NULL, 0, REPLY(plant)),
                   FM_ERR_UNSUPPORTED);
    free_plant(plant);
}

static void mistaken_calls_are_refused(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(
        SERVO "sync = no\n" OTHER
              "[device off]\nnetwork = line\naddress = 5\nprofile = servo\nenabled = no\n");
    fm_device *unit = plant->device;
    assert_status(axis_move(plant, FM_SERVO_INTERPOLATE, 0, 0), FM_ERR_UNSUPPORTED);
    assert_status(axis_move(plant, FM_SERVO_POSING, 0, 0), FM_ERR_OUT_OF_RANGE);
    assert_status(axis_move(plant, FM_SERVO_ZRET, 0, 0), FM_ERR_OUT_OF_RANGE);
    assert_status(axis_move(plant, (fm_servo_command)0x38, 0, 1), FM_ERR_INVALID_ARGUMENT);
    assert_status(axis_move(plant, (fm_servo_command)0x31, 0, 1), FM_ERR_INVALID_ARGUMENT);

    fm_servo_motion motion = motion_of(FM_SERVO_EX_FEED, 0, 1);
    motion.torque_limit = 0;
    assert_status(fm_servo_move(unit, &motion), FM_ERR_OUT_OF_RANGE);
    assert_contains(fm_master_error(plant->master), "EX_FEED needs a torque limit");
    motion.deceleration = 0;
    assert_status(fm_servo_move(unit, &motion), FM_ERR_OUT_OF_RANGE);
    assert_contains(fm_master_error(plant->master), "a deceleration");
    motion.signal = (fm_servo_signal)4;
    assert_status(fm_servo_move(unit, &motion), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_servo_move(unit, &(fm_servo_motion){.command = FM_SERVO_FEED}),
                  FM_ERR_INVALID_ARGUMENT);

    assert_status(fm_servo_get_status(unit, &(fm_servo_status){0}), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_servo_select_monitor(unit, 4, FM_SERVO_APOS), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_servo_select_monitor(unit, 1, (fm_servo_monitor)0xA), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_servo_arm_latch(unit, 3, FM_SERVO_EXT1), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_servo_arm_latch(unit, 1, (fm_servo_signal)4), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_servo_off(device_named(plant, "other")), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_servo_off(device_named(plant, "off")), FM_ERR_WRONG_STATE);
    run_for(plant, FM_MS(5));
    assert_command_sequence(plant, "30");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_servo_comes_up_synchronised_and_off),
        cmocka_unit_test(power_brake_sensor_and_position_commands),
        cmocka_unit_test(each_motion_has_its_layout),
        cmocka_unit_test(posing_takes_the_time_that_its_ramps_need),
        cmocka_unit_test(interpolation_follows_and_holds_without_feed_forward),
        cmocka_unit_test(a_motion_is_paused_resumed_and_cancelled),
        cmocka_unit_test(speed_and_torque_control_are_ended_by_cancel),
        cmocka_unit_test(external_positioning_stops_a_set_distance_after_the_signal),
        cmocka_unit_test(homing_passes_the_switch_and_ends_at_the_origin),
        cmocka_unit_test(a_latch_catches_once_each_time_it_is_armed),
        cmocka_unit_test(arming_again_withdraws_the_request_first),
        cmocka_unit_test(a_pause_is_not_taken_for_arrival),
        cmocka_unit_test(a_monitor_counts_only_once_its_selector_is_echoed),
        cmocka_unit_test(sub_commands_serve_requests_during_a_motion),
        cmocka_unit_test(a_sub_command_is_never_completed_by_the_one_before),
        cmocka_unit_test(other_requests_wait_for_the_motion),
        cmocka_unit_test(mistaken_calls_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
