/* max_step, missed targets, wrapping, homing, how a motion ends, and the simulator's switches. */
#include "mechatrolink/servo/sim_axis.h"

static fm_status interpolate(struct virtual_plant *plant, int32_t target)
{
    fm_status status = axis_move(plant, FM_SERVO_INTERPOLATE, target, 0);
    run_for(plant, FM_MS(1));
    return status;
}

static fm_servo_result await_result(struct virtual_plant *plant)
{
    assert_int_equal(axis_status(plant).result, FM_SERVO_NO_RESULT);
    for (int i = 0; i < 500 && axis_status(plant).moving; i++) {
        run_for(plant, FM_MS(1));
    }
    return axis_status(plant).result;
}

static void set_position(struct virtual_plant *plant, int32_t position, bool homed)
{
    expect_outcome(plant, fm_servo_set_position(plant->device, position, homed, REPLY(plant)),
                   FM_OK);
}

static void max_step_counts_from_the_commanded_position(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO "max_step = 5000\n");
    assert_ok(axis_move(plant, FM_SERVO_POSING, 15000, 1000000));
    assert_int_equal(await_result(plant), FM_SERVO_COMPLETED);
    assert_int_equal(axis_status(plant).commanded_position, 15000);

    assert_status(interpolate(plant, 0), FM_ERR_OUT_OF_RANGE);
    assert_contains(fm_master_error(plant->master), "from 15000 to 0 is more than max_step = 5000");
    assert_status(interpolate(plant, 2000000000), FM_ERR_OUT_OF_RANGE);
    assert_status(interpolate(plant, 15000 + INT32_MIN), FM_ERR_OUT_OF_RANGE);
    assert_status(interpolate(plant, 9999), FM_ERR_OUT_OF_RANGE);
    assert_int_equal(count_commands(plant, 0x34), 0);

    for (int32_t target = 10000; target >= -10000; target -= 5000) {
        assert_ok(interpolate(plant, target));
    }
    assert_status(interpolate(plant, -15001), FM_ERR_OUT_OF_RANGE);
    /* Two calls in one cycle make one step on the wire. */
    assert_ok(axis_move(plant, FM_SERVO_INTERPOLATE, -6000, 0));
    assert_status(interpolate(plant, -2000), FM_ERR_OUT_OF_RANGE);
    /* The drive's CPOS is still behind, and must not become the reference. */
    assert_ok(fm_servo_cancel(plant->device, true));
    run_for(plant, FM_MS(1));
    assert_int_equal(axis_status(plant).commanded_position, -6000);
    free_plant(plant);
}

static void max_step_follows_new_coordinates_and_needs_cpos(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO "max_step = 10\n");
    int32_t position = 0;
    assert_ok(fm_servo_set_position(plant->device, 70000, false, REPLY(plant)));
    while (plant->reply.calls == 0) {
        run_for(plant, FM_US(100));
    }
    assert_status(fm_servo_get_monitor(plant->device, FM_SERVO_APOS, &position), FM_ERR_STALE);
    assert_int_equal(axis_status(plant).position, 70000);
    assert_status(axis_move(plant, FM_SERVO_INTERPOLATE, 0, 0), FM_ERR_OUT_OF_RANGE);
    assert_ok(interpolate(plant, 70010));

    assert_ok(fm_servo_cancel(plant->device, true));
    assert_ok(fm_servo_select_monitor(plant->device, 2, FM_SERVO_TRQ));
    run_for(plant, FM_MS(3));
    assert_status(interpolate(plant, 70010), FM_ERR_STALE);
    free_plant(plant);
    assert_plant_refused(NETWORK UNIT "max_step = 10\n", "max_step is for profile = servo");
}

static void a_missed_target_stops_the_axis_and_the_next_makes_up_for_it(void **state)
{
    (void)state;
    for (int limited = 0; limited < 2; limited++) {
        struct virtual_plant *plant = axis_enabled(limited ? SERVO "max_step = 600\n" : SERVO);
        const struct ml_motor *motor = &sim_of(plant)->servo.motor;
        assert_ok(interpolate(plant, 500));
        assert_int_equal(motor->reference_speed + 0.5, 500000);
        assert_int_equal(axis_status(plant).missed_targets, 0);
        run_for(plant, FM_MS(1));
        assert_true(motor->reference_speed == 0);
        assert_int_equal(axis_status(plant).missed_targets, 1);
        assert_status(interpolate(plant, 1500), limited ? FM_ERR_OUT_OF_RANGE : FM_OK);
        assert_int_equal(motor->reference_speed + 0.5, limited ? 0 : 1000000);
        free_plant(plant);
    }
}

static void positions_wrap_at_32_bits(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO "max_step = 300\n");
    const struct ml_motor *motor = &sim_of(plant)->servo.motor;
    uint32_t target = INT32_MAX - 1000;
    set_position(plant, (int32_t)target, false);
    for (int i = 0; i < 10; i++) {
        assert_ok(interpolate(plant, (int32_t)(target += 300)));
        assert_int_equal(motor->reference_speed + 0.5, 300000);
    }
    run_for(plant, FM_MS(30));
    assert_int_equal(axis_status(plant).position, INT32_MIN + 1999);

    assert_ok(axis_move(plant, FM_SERVO_POSING, INT32_MAX - 1000, 100000));
    assert_int_equal(await_result(plant), FM_SERVO_COMPLETED);
    assert_true(motor->reference == 0);
    free_plant(plant);
}

static void an_axis_is_homed_until_its_drive_may_have_forgotten(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_false(axis_status(plant).homed);
    assert_ok(axis_move(plant, FM_SERVO_ZRET, 0, 50000));
    assert_int_equal(await_result(plant), FM_SERVO_COMPLETED);
    assert_true(axis_status(plant).homed);

    /* Neither a halt nor a communication alarm moves the origin. */
    assert_ok(fm_sim_stall(plant->master, FM_MS(5)));
    run_for(plant, FM_MS(30));
    assert_status(axis_status(plant).halted, FM_ERR_DEVICE_ALARM);
    assert_true(axis_status(plant).homed);

    assert_ok(fm_sim_replace(plant->device));
    run_for(plant, FM_MS(100));
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    assert_false(axis_status(plant).homed);
    assert_int_equal(count_events(plant, FM_OK, "no longer homed"), 1);
    free_plant(plant);
}

static void what_moves_the_origin_ends_being_homed(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SERVO);
    for (int way = 0; way < 5; way++) {
        set_position(plant, 0, true);
        assert_true(axis_status(plant).homed);
        if (way == 0) {
            set_position(plant, 5, false);
        } else if (way == 1) {
            expect_outcome(plant, fm_mechatrolink_configure(plant->network, 3, 0, REPLY(plant)),
                           FM_OK);
        } else if (way == 2) {
            expect_outcome(plant, fm_servo_set_sensor(plant->device, false, REPLY(plant)), FM_OK);
        } else if (way == 3) {
            sim_of(plant)->servo.sensor_off = true; /* POS_RDY drops */
            run_for(plant, FM_MS(5));
        } else {
            expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
            assert_ok(axis_move(plant, FM_SERVO_ZRET, 0, 1000));
        }
        assert_false(axis_status(plant).homed);
        sim_of(plant)->servo.sensor_off = false;
    }
    free_plant(plant);
}

static void a_motion_tells_how_it_ended(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_ok(axis_move(plant, FM_SERVO_POSING, 100000, 10000));
    run_for(plant, FM_MS(10));
    assert_ok(fm_servo_cancel(plant->device, false));
    assert_int_equal(await_result(plant), FM_SERVO_CANCELLED);

    assert_ok(axis_move(plant, FM_SERVO_POSING, 0, 10000));
    assert_int_equal(await_result(plant), FM_SERVO_COMPLETED);
    assert_ok(fm_servo_off(plant->device));
    assert_int_equal(axis_status(plant).result, FM_SERVO_COMPLETED);

    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    assert_ok(axis_move(plant, FM_SERVO_POSING, 100000, 10000));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_int_equal(axis_status(plant).result, FM_SERVO_HALTED);
    free_plant(plant);
}

static void overtravel_stops_a_motion_short_and_lets_the_axis_back_off(void **state)
{
    (void)state;
    static const fm_servo_command commands[] = {FM_SERVO_POSING, FM_SERVO_EX_FEED, FM_SERVO_ZRET};
    for (size_t i = 0; i < 2 * COUNT_OF(commands); i++) {
        struct virtual_plant *plant = axis_enabled(SERVO);
        int32_t sign = i % 2 == 0 ? 1 : -1;
        fm_servo_command command = commands[i / 2];
        assert_ok(axis_move(plant, command, sign * 100000,
                            command == FM_SERVO_POSING ? 10000 : sign * 10000));
        run_for(plant, FM_MS(20));
        set_switches(plant->device, sign > 0 ? FM_SERVO_INPUT_P_OT : FM_SERVO_INPUT_N_OT);
        assert_int_equal(await_result(plant), FM_SERVO_STOPPED_SHORT);
        assert_in_range(sign * axis_status(plant).position, 100, 200);
        assert_false(axis_status(plant).homed);
        assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM,
                                      sign > 0 ? "forward overtravel" : "reverse overtravel"),
                         1);

        assert_ok(axis_move(plant, FM_SERVO_POSING, 0, 10000));
        assert_int_equal(await_result(plant), FM_SERVO_COMPLETED);
        free_plant(plant);
    }
}

static void the_emergency_stop_input_switches_the_motor_off(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, 10000));
    set_switches(plant->device, FM_SERVO_INPUT_ESTP);
    assert_int_equal(await_result(plant), FM_SERVO_HALTED);
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "emergency stop input"), 1);
    assert_false(axis_status(plant).ready);
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_ERR_REFUSED);
    set_switches(plant->device, 0);
    run_for(plant, FM_MS(5));
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    free_plant(plant);
}

static void pos_set_during_a_motion_names_its_end_and_warns(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    assert_ok(axis_move(plant, FM_SERVO_POSING, 500, 10000));
    set_position(plant, 0, true);
    assert_int_equal(count_events(plant, FM_ERR_BUSY, "where that motion ends"), 1);
    assert_in_range(sim_of(plant)->servo.origin + 0.5, 499, 500);
    free_plant(plant);
}

static void the_status_gives_its_age(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(SERVO);
    fm_servo_status status = {.size = sizeof status};
    sim_of(plant)->quirks.lag = 2;
    assert_status(fm_servo_get_status(plant->device, &status), FM_ERR_STALE);
    assert_true(status.age == FM_NEVER);
    run_for(plant, FM_MS(100));
    assert_in_range(axis_status(plant).age, FM_MS(2), FM_MS(3));
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_for(plant, FM_MS(50));
    assert_in_range(axis_status(plant).age, FM_MS(52), FM_MS(53));

    /* A program of release 1.0 has a shorter struct. */
    status = (fm_servo_status){.size = offsetof(fm_servo_status, age), .age = -1};
    assert_ok(fm_servo_get_status(plant->device, &status));
    assert_int_equal(status.age, -1);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(max_step_counts_from_the_commanded_position),
        cmocka_unit_test(max_step_follows_new_coordinates_and_needs_cpos),
        cmocka_unit_test(a_missed_target_stops_the_axis_and_the_next_makes_up_for_it),
        cmocka_unit_test(positions_wrap_at_32_bits),
        cmocka_unit_test(an_axis_is_homed_until_its_drive_may_have_forgotten),
        cmocka_unit_test(what_moves_the_origin_ends_being_homed),
        cmocka_unit_test(a_motion_tells_how_it_ended),
        cmocka_unit_test(overtravel_stops_a_motion_short_and_lets_the_axis_back_off),
        cmocka_unit_test(the_emergency_stop_input_switches_the_motor_off),
        cmocka_unit_test(pos_set_during_a_motion_names_its_end_and_warns),
        cmocka_unit_test(the_status_gives_its_age),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
