/* max_step, missed targets, wrapping, homing, how a motion ends, and the simulator's switches. */
#include "mechatrolink/servo/sim_axis.h"

static fm_status interpolate(struct sim_network *net, int32_t target)
{
    fm_status status = axis_move(net, FM_SERVO_INTERPOLATE, target, 0);
    net_run(net, FM_MS(1));
    return status;
}

static fm_servo_result await_result(struct sim_network *net)
{
    assert_int_equal(axis_status(net).result, FM_SERVO_NO_RESULT);
    for (int i = 0; i < 500 && axis_status(net).moving; i++) {
        net_run(net, FM_MS(1));
    }
    return axis_status(net).result;
}

static void set_position(struct sim_network *net, int32_t position, bool homed)
{
    net_expect(net, fm_servo_set_position(net->unit, position, homed, REPLY(net)), FM_OK);
}

static void max_step_counts_from_the_commanded_position(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO "max_step = 5000\n");
    assert_ok(axis_move(net, FM_SERVO_POSING, 15000, 1000000));
    assert_int_equal(await_result(net), FM_SERVO_COMPLETED);
    assert_int_equal(axis_status(net).commanded_position, 15000);

    assert_status(interpolate(net, 0), FM_ERR_OUT_OF_RANGE);
    assert_contains(fm_master_error(net->master), "from 15000 to 0 is more than max_step = 5000");
    assert_status(interpolate(net, 2000000000), FM_ERR_OUT_OF_RANGE);
    assert_status(interpolate(net, 15000 + INT32_MIN), FM_ERR_OUT_OF_RANGE);
    assert_status(interpolate(net, 9999), FM_ERR_OUT_OF_RANGE);
    assert_int_equal(count_commands(net, 0x34), 0);

    for (int32_t target = 10000; target >= -10000; target -= 5000) {
        assert_ok(interpolate(net, target));
    }
    assert_status(interpolate(net, -15001), FM_ERR_OUT_OF_RANGE);
    /* Two calls in one cycle make one step on the wire. */
    assert_ok(axis_move(net, FM_SERVO_INTERPOLATE, -6000, 0));
    assert_status(interpolate(net, -2000), FM_ERR_OUT_OF_RANGE);
    /* The drive's CPOS is still behind, and must not become the reference. */
    assert_ok(fm_servo_cancel(net->unit, true));
    net_run(net, FM_MS(1));
    assert_int_equal(axis_status(net).commanded_position, -6000);
    net_free(net);
}

static void max_step_follows_new_coordinates_and_needs_cpos(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO "max_step = 10\n");
    int32_t position = 0;
    assert_ok(fm_servo_set_position(net->unit, 70000, false, REPLY(net)));
    while (net->reply.calls == 0) {
        net_run(net, FM_US(100));
    }
    assert_status(fm_servo_get_monitor(net->unit, FM_SERVO_APOS, &position), FM_ERR_STALE);
    assert_int_equal(axis_status(net).position, 70000);
    assert_status(axis_move(net, FM_SERVO_INTERPOLATE, 0, 0), FM_ERR_OUT_OF_RANGE);
    assert_ok(interpolate(net, 70010));

    assert_ok(fm_servo_cancel(net->unit, true));
    assert_ok(fm_servo_select_monitor(net->unit, 2, FM_SERVO_TRQ));
    net_run(net, FM_MS(3));
    assert_status(interpolate(net, 70010), FM_ERR_STALE);
    net_free(net);
    assert_plant_refused(NETWORK UNIT "max_step = 10\n", "max_step is for profile = servo");
}

static void a_missed_target_stops_the_axis_and_the_next_makes_up_for_it(void **state)
{
    (void)state;
    for (int limited = 0; limited < 2; limited++) {
        struct sim_network *net = axis_enabled(limited ? SERVO "max_step = 600\n" : SERVO);
        const struct ml_motor *motor = &net->sim->servo.motor;
        assert_ok(interpolate(net, 500));
        assert_int_equal(motor->reference_speed + 0.5, 500000);
        assert_int_equal(axis_status(net).missed_targets, 0);
        net_run(net, FM_MS(1));
        assert_true(motor->reference_speed == 0);
        assert_int_equal(axis_status(net).missed_targets, 1);
        assert_status(interpolate(net, 1500), limited ? FM_ERR_OUT_OF_RANGE : FM_OK);
        assert_int_equal(motor->reference_speed + 0.5, limited ? 0 : 1000000);
        net_free(net);
    }
}

static void positions_wrap_at_32_bits(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO "max_step = 300\n");
    const struct ml_motor *motor = &net->sim->servo.motor;
    uint32_t target = INT32_MAX - 1000;
    set_position(net, (int32_t)target, false);
    for (int i = 0; i < 10; i++) {
        assert_ok(interpolate(net, (int32_t)(target += 300)));
        assert_int_equal(motor->reference_speed + 0.5, 300000);
    }
    net_run(net, FM_MS(30));
    assert_int_equal(axis_status(net).position, INT32_MIN + 1999);

    assert_ok(axis_move(net, FM_SERVO_POSING, INT32_MAX - 1000, 100000));
    assert_int_equal(await_result(net), FM_SERVO_COMPLETED);
    assert_true(motor->reference == 0);
    net_free(net);
}

static void an_axis_is_homed_until_its_drive_may_have_forgotten(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    assert_false(axis_status(net).homed);
    assert_ok(axis_move(net, FM_SERVO_ZRET, 0, 50000));
    assert_int_equal(await_result(net), FM_SERVO_COMPLETED);
    assert_true(axis_status(net).homed);

    /* Neither a halt nor a communication alarm moves the origin. */
    assert_ok(fm_sim_stall(net->master, FM_MS(5)));
    net_run(net, FM_MS(30));
    assert_status(axis_status(net).halted, FM_ERR_DEVICE_ALARM);
    assert_true(axis_status(net).homed);

    assert_ok(fm_sim_replace(net->unit));
    net_run(net, FM_MS(100));
    assert_int_equal(fm_device_state(net->unit), FM_STATE_ONLINE);
    assert_false(axis_status(net).homed);
    assert_int_equal(rig_count_events(net->rig, FM_OK, "no longer homed"), 1);
    net_free(net);
}

static void what_moves_the_origin_ends_being_homed(void **state)
{
    (void)state;
    struct sim_network *net = net_online(SERVO);
    for (int way = 0; way < 5; way++) {
        set_position(net, 0, true);
        assert_true(axis_status(net).homed);
        if (way == 0) {
            set_position(net, 5, false);
        } else if (way == 1) {
            net_expect(net, fm_mechatrolink_configure(net->network, 3, 0, REPLY(net)), FM_OK);
        } else if (way == 2) {
            net_expect(net, fm_servo_set_sensor(net->unit, false, REPLY(net)), FM_OK);
        } else if (way == 3) {
            net->sim->servo.sensor_off = true; /* POS_RDY drops */
            net_run(net, FM_MS(5));
        } else {
            net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_OK);
            assert_ok(axis_move(net, FM_SERVO_ZRET, 0, 1000));
        }
        assert_false(axis_status(net).homed);
        net->sim->servo.sensor_off = false;
    }
    net_free(net);
}

static void a_motion_tells_how_it_ended(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    assert_ok(axis_move(net, FM_SERVO_POSING, 100000, 10000));
    net_run(net, FM_MS(10));
    assert_ok(fm_servo_cancel(net->unit, false));
    assert_int_equal(await_result(net), FM_SERVO_CANCELLED);

    assert_ok(axis_move(net, FM_SERVO_POSING, 0, 10000));
    assert_int_equal(await_result(net), FM_SERVO_COMPLETED);
    assert_ok(fm_servo_off(net->unit));
    assert_int_equal(axis_status(net).result, FM_SERVO_COMPLETED);

    net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_OK);
    assert_ok(axis_move(net, FM_SERVO_POSING, 100000, 10000));
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    assert_int_equal(axis_status(net).result, FM_SERVO_HALTED);
    net_free(net);
}

static void overtravel_stops_a_motion_short_and_lets_the_axis_back_off(void **state)
{
    (void)state;
    static const fm_servo_command commands[] = {FM_SERVO_POSING, FM_SERVO_EX_FEED, FM_SERVO_ZRET};
    for (size_t i = 0; i < 2 * COUNT_OF(commands); i++) {
        struct sim_network *net = axis_enabled(SERVO);
        int32_t sign = i % 2 == 0 ? 1 : -1;
        fm_servo_command command = commands[i / 2];
        assert_ok(axis_move(net, command, sign * 100000,
                            command == FM_SERVO_POSING ? 10000 : sign * 10000));
        net_run(net, FM_MS(20));
        set_switches(net->unit, sign > 0 ? FM_SERVO_INPUT_P_OT : FM_SERVO_INPUT_N_OT);
        assert_int_equal(await_result(net), FM_SERVO_STOPPED_SHORT);
        assert_in_range(sign * axis_status(net).position, 100, 200);
        assert_false(axis_status(net).homed);
        assert_int_equal(rig_count_events(net->rig, FM_ERR_DEVICE_ALARM,
                                          sign > 0 ? "forward overtravel" : "reverse overtravel"),
                         1);

        assert_ok(axis_move(net, FM_SERVO_POSING, 0, 10000));
        assert_int_equal(await_result(net), FM_SERVO_COMPLETED);
        net_free(net);
    }
}

static void the_emergency_stop_input_switches_the_motor_off(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    assert_ok(axis_move(net, FM_SERVO_FEED, 0, 10000));
    set_switches(net->unit, FM_SERVO_INPUT_ESTP);
    assert_int_equal(await_result(net), FM_SERVO_HALTED);
    assert_int_equal(rig_count_events(net->rig, FM_ERR_DEVICE_ALARM, "emergency stop input"), 1);
    assert_false(axis_status(net).ready);
    net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_ERR_REFUSED);
    set_switches(net->unit, 0);
    net_run(net, FM_MS(5));
    net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_OK);
    net_free(net);
}

static void pos_set_during_a_motion_names_its_end_and_warns(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    assert_ok(axis_move(net, FM_SERVO_POSING, 500, 10000));
    set_position(net, 0, true);
    assert_int_equal(rig_count_events(net->rig, FM_ERR_BUSY, "where that motion ends"), 1);
    assert_in_range(net->sim->servo.origin + 0.5, 499, 500);
    net_free(net);
}

static void the_status_gives_its_age(void **state)
{
    (void)state;
    struct sim_network *net = net_start(SERVO);
    fm_servo_status status = {.size = sizeof status};
    net->sim->quirks.lag = 2;
    assert_status(fm_servo_get_status(net->unit, &status), FM_ERR_STALE);
    assert_true(status.age == FM_NEVER);
    net_run(net, FM_MS(100));
    assert_in_range(axis_status(net).age, FM_MS(2), FM_MS(3));
    assert_ok(fm_sim_set_plugged(net->unit, false));
    net_run(net, FM_MS(50));
    assert_in_range(axis_status(net).age, FM_MS(52), FM_MS(53));

    /* A program of release 1.0 has a shorter struct. */
    status = (fm_servo_status){.size = offsetof(fm_servo_status, age), .age = -1};
    assert_ok(fm_servo_get_status(net->unit, &status));
    assert_int_equal(status.age, -1);
    net_free(net);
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
