/* output_timeout and single-device idle on a servo. */
#include "mechatrolink/servo/sim_axis.h"

#define EXPIRING SERVO "output_timeout = 20ms\n"

static void assert_expired(struct virtual_plant *plant, const char *words)
{
    assert_status(axis_status(plant).halted, FM_ERR_EXPIRED);
    assert_false(sim_of(plant)->servo.on);
    assert_int_equal(count_events(plant, FM_ERR_EXPIRED, words), 1);
    assert_status(axis_move(plant, FM_SERVO_FEED, 0, 1000), FM_ERR_WRONG_STATE);
    free_plant(plant);
}

static void a_motion_that_is_not_given_again_halts(void **state)
{
    (void)state;
    static const fm_servo_command commands[] = {FM_SERVO_INTERPOLATE, FM_SERVO_VELCTRL,
                                                FM_SERVO_TRQCTRL, FM_SERVO_FEED};
    for (size_t i = 0; i < 2 * COUNT_OF(commands); i++) {
        bool has_outputs = i % 2 == 0;
        struct virtual_plant *plant =
            axis_enabled(has_outputs ? EXPIRING : EXPIRING "outputs = 0\n");
        for (int fed = 0; fed < 3; fed++) {
            assert_ok(axis_move(plant, commands[i / 2], 0, 1000));
            run_for(plant, FM_MS(19));
        }
        assert_true(sim_of(plant)->servo.on);
        if (has_outputs) {
            write_outputs(plant->device, "00 00 00 00"); /* which is not the motion */
        }
        run_for(plant, FM_MS(2));
        assert_expired(plant, "was not given again within output_timeout = 20 ms");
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
    struct virtual_plant *plant = axis_enabled(SERVO "output_timeout = 1500us\n");
    int32_t left = 20;
    fm_master_on_cycle(plant->master, on_cycle, &left);
    run_for(plant, FM_MS(19));
    assert_true(axis_status(plant).enabled);
    run_for(plant, FM_MS(4));
    assert_expired(plant, "halted: INTERPOLATE");
}

static void a_motion_that_ends_by_itself_or_is_paused_needs_no_feeding(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(EXPIRING);
    assert_ok(axis_move(plant, FM_SERVO_POSING, 500, 10000));
    run_for(plant, FM_MS(100));
    assert_int_equal(axis_monitor(plant, FM_SERVO_APOS), 500);

    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, 1000));
    assert_ok(fm_servo_pause(plant->device, true));
    run_for(plant, FM_MS(50));
    assert_ok(fm_servo_pause(plant->device, false));
    run_for(plant, FM_MS(19));
    assert_true(axis_status(plant).enabled);
    run_for(plant, FM_MS(2));
    assert_expired(plant, "halted: FEED");
}

static void an_application_that_wakes_from_a_stall_cannot_revive_its_motion(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(EXPIRING);
    sim_of(plant)->grace = FM_SECONDS(1);
    assert_ok(axis_move(plant, FM_SERVO_VELCTRL, 0, 1000));
    run_for(plant, FM_MS(2));
    assert_ok(fm_sim_stall(plant->master, FM_MS(30)));
    assert_status(axis_move(plant, FM_SERVO_VELCTRL, 0, 1000), FM_ERR_WRONG_STATE);
    run_for(plant, FM_MS(2));
    assert_expired(plant, "halted: VELCTRL");
}

static void svcmd_io_does_not_drop_out_under_a_motion(void **state)
{
    (void)state;
    for (int limits_torque = 0; limits_torque < 2; limits_torque++) {
        struct virtual_plant *plant = axis_enabled(EXPIRING "idle_outputs = 10000000\n");
        write_outputs(plant->device, limits_torque ? "D0 00 00 00" : "10 00 00 00");
        for (int i = 0; i < 30; i++) {
            (void)axis_move(plant, FM_SERVO_VELCTRL, 0, 1000);
            run_for(plant, FM_MS(1));
        }
        assert_sim_outputs(plant->device, "10 00 00 00");
        assert_int_equal(axis_status(plant).enabled, !limits_torque);
        assert_int_equal(count_events(plant, FM_ERR_EXPIRED, "halted: its outputs"), limits_torque);
        free_plant(plant);
    }
}

static void the_briefest_idle_of_one_servo_halts_it_alone(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO OTHER "profile = servo\n");
    fm_device *other = device_named(plant, "other");
    const struct ml_sim *other_sim = sim_engine_of(plant, "other");
    expect_outcome(plant, fm_servo_on(other, REPLY(plant)), FM_OK);
    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, 1000));
    fm_device_set_mode(plant->device, FM_MODE_IDLE);
    assert_status(fm_servo_on(plant->device, REPLY(plant)), FM_ERR_WRONG_STATE);
    assert_contains(fm_master_error(plant->master), "the device is idle");
    fm_device_set_mode(plant->device, FM_MODE_RUN);
    run_for(plant, FM_MS(3));
    assert_false(sim_of(plant)->servo.on);
    assert_true(other_sim->servo.on);
    assert_int_equal(count_events(plant, FM_OK, "halted: the device was set idle"), 1);

    /* An idle that came before the request does not cancel it. */
    fm_network_set_mode(plant->network, FM_MODE_IDLE);
    fm_network_set_mode(plant->network, FM_MODE_RUN);
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    assert_false(other_sim->servo.on);
    assert_int_equal(count_events(plant, FM_OK, "halted: the network was set idle"), 1);
    free_plant(plant);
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
