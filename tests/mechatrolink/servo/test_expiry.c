/* output_timeout and single-device idle on a servo. */
#include "mechatrolink/servo/sim_axis.h"

#define EXPIRING SERVO "output_timeout = 20ms\n"

static void assert_expired(struct sim_network *net, const char *words)
{
    assert_status(axis_status(net).halted, FM_ERR_EXPIRED);
    assert_false(net->sim->servo.on);
    assert_int_equal(rig_count_events(net->rig, FM_ERR_EXPIRED, words), 1);
    assert_status(axis_move(net, FM_SERVO_FEED, 0, 1000), FM_ERR_WRONG_STATE);
    net_free(net);
}

static void a_motion_that_is_not_given_again_halts(void **state)
{
    (void)state;
    static const fm_servo_command commands[] = {FM_SERVO_INTERPOLATE, FM_SERVO_VELCTRL,
                                                FM_SERVO_TRQCTRL, FM_SERVO_FEED};
    for (size_t i = 0; i < 2 * COUNT_OF(commands); i++) {
        bool has_outputs = i % 2 == 0;
        struct sim_network *net = axis_enabled(has_outputs ? EXPIRING : EXPIRING "outputs = 0\n");
        for (int fed = 0; fed < 3; fed++) {
            assert_ok(axis_move(net, commands[i / 2], 0, 1000));
            net_run(net, FM_MS(19));
        }
        assert_true(net->sim->servo.on);
        if (has_outputs) {
            write_outputs(net->unit, "00 00 00 00"); /* which is not the motion */
        }
        net_run(net, FM_MS(2));
        assert_expired(net, "was not given again within output_timeout = 20 ms");
    }
}

static void on_cycle(fm_network *network, void *user)
{
    int32_t *left = user;
    fm_servo_motion motion = motion_of(FM_SERVO_INTERPOLATE, 0, 0);
    if (--*left != 0) {
        (void)fm_servo_move(fm_network_device(network, 0), &motion);
    }
}

static void a_timeout_of_one_and_a_half_cycles_halts_at_one_missed_target(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO "output_timeout = 1500us\n");
    int32_t left = 20;
    fm_master_on_cycle(net->master, on_cycle, &left);
    net_run(net, FM_MS(19));
    assert_true(axis_status(net).enabled);
    net_run(net, FM_MS(4));
    assert_expired(net, "halted: INTERPOLATE");
}

static void a_motion_that_ends_by_itself_or_is_paused_needs_no_feeding(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(EXPIRING);
    assert_ok(axis_move(net, FM_SERVO_POSING, 500, 10000));
    net_run(net, FM_MS(100));
    assert_int_equal(axis_monitor(net, FM_SERVO_APOS), 500);

    assert_ok(axis_move(net, FM_SERVO_FEED, 0, 1000));
    assert_ok(fm_servo_pause(net->unit, true));
    net_run(net, FM_MS(50));
    assert_ok(fm_servo_pause(net->unit, false));
    net_run(net, FM_MS(19));
    assert_true(axis_status(net).enabled);
    net_run(net, FM_MS(2));
    assert_expired(net, "halted: FEED");
}

static void an_application_that_wakes_from_a_stall_cannot_revive_its_motion(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(EXPIRING);
    net->sim->grace = FM_SECONDS(1);
    assert_ok(axis_move(net, FM_SERVO_VELCTRL, 0, 1000));
    net_run(net, FM_MS(2));
    assert_ok(fm_sim_stall(net->master, FM_MS(30)));
    assert_status(axis_move(net, FM_SERVO_VELCTRL, 0, 1000), FM_ERR_WRONG_STATE);
    net_run(net, FM_MS(2));
    assert_expired(net, "halted: VELCTRL");
}

static void svcmd_io_does_not_drop_out_under_a_motion(void **state)
{
    (void)state;
    for (int limits_torque = 0; limits_torque < 2; limits_torque++) {
        struct sim_network *net = axis_enabled(EXPIRING "idle_outputs = 10000000\n");
        write_outputs(net->unit, limits_torque ? "D0 00 00 00" : "10 00 00 00");
        for (int i = 0; i < 30; i++) {
            (void)axis_move(net, FM_SERVO_VELCTRL, 0, 1000);
            net_run(net, FM_MS(1));
        }
        assert_sim_outputs(net->unit, "10 00 00 00");
        assert_int_equal(axis_status(net).enabled, !limits_torque);
        assert_int_equal(rig_count_events(net->rig, FM_ERR_EXPIRED, "halted: its outputs"),
                         limits_torque);
        net_free(net);
    }
}

static void the_briefest_idle_of_one_servo_halts_it_alone(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO OTHER "profile = servo\n");
    fm_device *other = rig_device(net->rig, "other");
    const struct ml_sim *other_sim = rig_sim_engine(net->rig, "other");
    net_expect(net, fm_servo_on(other, REPLY(net)), FM_OK);
    assert_ok(axis_move(net, FM_SERVO_FEED, 0, 1000));
    fm_device_set_mode(net->unit, FM_MODE_IDLE);
    assert_status(fm_servo_on(net->unit, REPLY(net)), FM_ERR_WRONG_STATE);
    assert_contains(fm_master_error(net->master), "the device is idle");
    fm_device_set_mode(net->unit, FM_MODE_RUN);
    net_run(net, FM_MS(3));
    assert_false(net->sim->servo.on);
    assert_true(other_sim->servo.on);
    assert_int_equal(rig_count_events(net->rig, FM_OK, "halted: the device was set idle"), 1);

    /* An idle that came before the request does not cancel it. */
    fm_network_set_mode(net->network, FM_MODE_IDLE);
    fm_network_set_mode(net->network, FM_MODE_RUN);
    net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_OK);
    assert_false(other_sim->servo.on);
    assert_int_equal(rig_count_events(net->rig, FM_OK, "halted: the network was set idle"), 1);
    net_free(net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_motion_that_is_not_given_again_halts),
        cmocka_unit_test(a_timeout_of_one_and_a_half_cycles_halts_at_one_missed_target),
        cmocka_unit_test(a_motion_that_ends_by_itself_or_is_paused_needs_no_feeding),
        cmocka_unit_test(an_application_that_wakes_from_a_stall_cannot_revive_its_motion),
        cmocka_unit_test(svcmd_io_does_not_drop_out_under_a_motion),
        cmocka_unit_test(the_briefest_idle_of_one_servo_halts_it_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
