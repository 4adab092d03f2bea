/* Whatever ends a servo's motion, only the application starts it again. */
#include "mechatrolink/servo/sim_axis.h"

static struct virtual_plant *feeding(const char *plant_text)
{
    struct virtual_plant *plant = axis_enabled(plant_text);
    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, 10000));
    run_for(plant, FM_US(50500));
    assert_true(sim_of(plant)->servo.motor.speed > 9000);
    forget_records(plant);
    return plant;
}

/* With everything back to normal, the axis stays off until it is switched on, and then at rest. */
static void assert_stays_halted(struct virtual_plant *plant, fm_status cause, const char *words)
{
    assert_ok(fm_master_set_watchdog(plant->master, 0));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(20));
    assert_false(sim_of(plant)->servo.on);
    assert_int_equal(count_events(plant, cause == FM_ERR_CANCELLED ? FM_OK : cause, words), 1);

    forget_records(plant);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(2));
    run_for(plant, FM_MS(200));
    assert_int_equal(count_commands(plant, 0x31) + count_commands(plant, 0x36), 0);
    fm_servo_status status = axis_status(plant);
    assert_false(status.enabled || status.energised || status.moving);
    assert_status(status.halted, cause);
    assert_status(axis_move(plant, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);

    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    run_for(plant, FM_MS(20));
    assert_int_equal(axis_monitor(plant, FM_SERVO_FSPD), 0);
    assert_ok(axis_status(plant).halted);
    free_plant(plant);
}

static void idle_halts_within_one_transmission_cycle(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO "cycle = 8ms\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(1));
    assert_command_sequence(plant, "32");
    assert_status(fm_servo_on(plant->device, REPLY(plant)), FM_ERR_WRONG_STATE);
    assert_status(fm_servo_set_brake(plant->device, false, REPLY(plant)), FM_ERR_WRONG_STATE);
    assert_stays_halted(plant, FM_ERR_CANCELLED, "halted: the master went idle");
}

static void run_idle_run_between_two_cycles_halts(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_status(axis_move(plant, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);
    assert_stays_halted(plant, FM_ERR_CANCELLED, "halted: the master went idle");

    plant = feeding(SERVO);
    fm_master_request_idle(plant->master);
    assert_status(axis_move(plant, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);
    assert_stays_halted(plant, FM_ERR_CANCELLED, "halted: the master went idle");
}

static void the_application_watchdog_halts_unless_motions_feed_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(10)));
    for (int i = 0; i < 10; i++) {
        assert_ok(axis_move(plant, FM_SERVO_VELCTRL, 0, 10000));
        run_for(plant, FM_MS(8));
    }
    run_for(plant, FM_MS(3));
    assert_false(sim_of(plant)->servo.on);
    assert_stays_halted(plant, FM_ERR_CANCELLED, "halted: the master went idle");
}

static bool claim_comm_alarm(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_from(packet->data, 3) && packet->data[AT_PAYLOAD] == 0x36) {
        packet->data[AT_PAYLOAD + 3] |= 0xC0;
    }
    return true;
}

static void a_communication_alarm_halts_even_if_the_drive_does_not(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO "on_return = resume\n");
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    assert_stays_halted(plant, FM_ERR_DEVICE_ALARM, "halted: COMM_ALM 9");

    plant = feeding(SERVO);
    wire_of(plant, "line")->filter = claim_comm_alarm;
    assert_stays_halted(plant, FM_ERR_DEVICE_ALARM, "halted: COMM_ALM C");
}

static void a_communication_warning_does_not(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    ml_sim_raise_comm_alarm(sim_of(plant), 2);
    run_for(plant, FM_MS(50));
    assert_command_sequence(plant, "36");
    assert_int_equal(sim_of(plant)->comm_alarm, 0);
    assert_int_equal(axis_monitor(plant, FM_SERVO_FSPD), 10000);
    free_plant(plant);
}

static bool lose_responses(struct packet *packet, void *user)
{
    (void)user;
    return packet->data[2] != 3;
}

static void a_lost_station_halts_although_it_still_hears_us(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO "on_return = resume\n");
    wire_of(plant, "line")->filter = lose_responses;
    run_for(plant, FM_MS(105));
    assert_false(sim_of(plant)->servo.on);
    assert_status(fm_servo_on(plant->device, REPLY(plant)), FM_ERR_WRONG_STATE);
    wire_of(plant, "line")->filter = NULL;
    assert_stays_halted(plant, FM_ERR_NO_RESPONSE, "halted: no response");
}

static void a_link_that_goes_down_halts(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    struct error error;
    error_set(&error, FM_ERR_LINK_DOWN, "no carrier");
    node_signal(&plant->network->node, PORT_DOWN, &error);
    node_signal(&plant->network->node, PORT_UP, NULL);
    assert_stays_halted(plant, FM_ERR_LINK_DOWN, "halted: the link is down");
}

static void a_drive_that_switches_itself_off_stays_off(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    ml_sim_switch_off(sim_of(plant));
    assert_stays_halted(plant, FM_ERR_DEVICE_ALARM, "halted: the drive has switched the motor off");
}

static void a_refused_motion_does_not_leave_the_earlier_one_running(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    assert_ok(axis_move(plant, FM_SERVO_INTERPOLATE, 1000000, 0));
    assert_stays_halted(plant, FM_ERR_REFUSED, "refused INTERPOLATE with CMD_ALM 9");
}

static void a_device_alarm_is_left_for_the_application_to_clear(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    assert_ok(fm_sim_set_alarms(plant->device, 0x0710, 0));
    run_for(plant, FM_MS(2500));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_DEVICE_ALARM,
                        "device alarm 0710 (D_ALM); remove its cause and clear it");
    assert_int_equal(count_commands(plant, 0x06), 0);
    expect_outcome(plant, fm_mechatrolink_clear_alarms(plant->network, 3, 0, REPLY(plant)),
                   FM_ERR_DEVICE_ALARM);
    assert_ok(fm_sim_set_alarms(plant->device, 0, 0));
    expect_outcome(plant, fm_mechatrolink_clear_alarms(plant->network, 3, 0, REPLY(plant)), FM_OK);
    assert_stays_halted(plant, FM_ERR_DEVICE_ALARM, "halted: device alarm");
}

static void servo_off_halts(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    assert_ok(fm_servo_off(plant->device));
    assert_stays_halted(plant, FM_ERR_CANCELLED, "halted: the application switched it off");
}

static void stopping_and_closing_switch_off_before_they_disconnect(void **state)
{
    (void)state;
    for (int closes = 0; closes < 2; closes++) {
        struct virtual_plant *plant = feeding(SERVO);
        if (closes) {
            fm_network_close(plant->network);
        } else {
            fm_master_stop(plant->master);
        }
        assert_status(axis_move(plant, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);
        run_for(plant, FM_MS(20));
        assert_command_sequence(plant, "32 0F");
        assert_status(fm_servo_off(plant->device), FM_ERR_WRONG_STATE);
        free_plant(plant);
    }
}

static void a_halt_voids_servo_on_at_every_stage(void **state)
{
    (void)state;
    for (int cause = 0; cause < 3; cause++) {
        for (int moment = 0; moment < 12; moment++) {
            struct virtual_plant *plant = mechatrolink_running(SERVO);
            fm_request_id id = 0;
            sim_of(plant)->quirks.busy_periods = 6;
            fm_status started =
                fm_servo_on(plant->device, 0, record_reply, fresh_reply(plant), &id);
            run_for(plant, moment * FM_US(500));
            if (cause == 0) {
                assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
                assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
            } else {
                assert_ok(cause == 1 ? fm_servo_off(plant->device)
                                     : fm_request_cancel(plant->network, id));
            }
            forget_records(plant);
            expect_outcome(plant, started, FM_ERR_CANCELLED);
            run_for(plant, FM_MS(30));
            assert_int_equal(count_commands(plant, 0x31), 0);
            assert_false(sim_of(plant)->servo.on || axis_status(plant).enabled);
            free_plant(plant);
        }
    }
}

static void a_queued_servo_on_does_not_survive_a_lost_station(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SERVO);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    assert_ok(fm_servo_set_sensor(plant->device, true, 0, NULL, NULL, NULL));
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_ERR_CANCELLED);
    assert_ok(fm_sim_set_plugged(plant->device, true));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    run_for(plant, FM_MS(50));
    assert_int_equal(count_commands(plant, 0x31), 0);
    free_plant(plant);
}

static void a_halt_applies_a_brake_that_was_released_from_here(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    expect_outcome(plant, fm_servo_set_brake(plant->device, false, REPLY(plant)), FM_OK);
    forget_records(plant);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(20));
    assert_command_sequence(plant, "32 21 30");
    assert_true(axis_status(plant).inputs & FM_SERVO_INPUT_BRK_ON);

    /* So does a release that was given up. */
    fm_request_id id = 0;
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_servo_set_brake(plant->device, false, 0, NULL, NULL, &id));
    run_for(plant, FM_MS(1));
    assert_true(sim_of(plant)->servo.brake_released);
    assert_ok(fm_request_cancel(plant->network, id));
    run_for(plant, FM_MS(5));
    assert_false(sim_of(plant)->servo.brake_released);
    free_plant(plant);
}

static bool refuse_brake(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_from(packet->data, 3) && packet->data[AT_PAYLOAD] == 0x21) {
        packet->data[AT_PAYLOAD + 3] |= 0x0A;
    }
    return true;
}

static void a_brake_that_cannot_be_applied_is_reported(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SERVO);
    expect_outcome(plant, fm_servo_set_brake(plant->device, false, REPLY(plant)), FM_OK);
    wire_of(plant, "line")->filter = refuse_brake;
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(20));
    assert_int_equal(count_events(plant, FM_ERR_REFUSED, "brake may still be released"), 1);
    free_plant(plant);
}

static bool hide_energising(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_from(packet->data, 3)) {
        packet->data[AT_PAYLOAD + 5] &= (uint8_t)~0x20;
    }
    return true;
}

static void servo_on_is_undone_unless_the_drive_says_that_it_is_on(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SERVO);
    wire_of(plant, "line")->filter = hide_energising;
    expect_outcome(plant,
                   fm_servo_on(plant->device, FM_MS(50), record_reply, fresh_reply(plant), NULL),
                   FM_ERR_TIMEOUT);
    run_for(plant, FM_MS(10));
    assert_command_sequence(plant, "31 32 30");
    free_plant(plant);
}

static void a_motor_that_is_on_unasked_is_switched_off(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SERVO);
    sim_of(plant)->servo.on = true;
    run_for(plant, FM_MS(10));
    assert_command_sequence(plant, "30 32 30");
    free_plant(plant);
}

static bool turn_off_into_monitoring(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_to(packet->data, 3) && packet->data[AT_PAYLOAD] == 0x32) {
        packet->data[AT_PAYLOAD] = 0x30;
    }
    return true;
}

static void a_drive_that_ignores_sv_off_is_disconnected(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    wire_of(plant, "line")->filter = turn_off_into_monitoring;
    assert_ok(fm_servo_off(plant->device));
    await_state(plant->device, FM_STATE_FAULT, FM_MS(2010));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_TIMEOUT, "has not confirmed SV_OFF");
    run_for(plant, FM_MS(2));
    assert_false(sim_of(plant)->servo.on);
    free_plant(plant);
}

static void assert_held_until_resumed(const char *plant_text)
{
    struct virtual_plant *plant = mechatrolink_running(plant_text);
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    run_for(plant, FM_MS(50));
    assert_status(fm_servo_on(plant->device, REPLY(plant)), FM_ERR_WRONG_STATE);
    assert_ok(fm_device_resume(plant->device));
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    free_plant(plant);
}

static void a_held_servo_is_not_switched_on(void **state)
{
    (void)state;
    assert_held_until_resumed(SERVO "on_return = manual\n");
    assert_held_until_resumed(SERVO "on_return = manual\noutputs = 0\n");
}

static bool lose_interpolation(struct packet *packet, void *user)
{
    (void)user;
    return !is_data_to(packet->data, 3) || packet->data[AT_PAYLOAD] != 0x34;
}

static void cancelling_an_interpolation_that_never_arrived_ends_the_earlier_motion(void **state)
{
    (void)state;
    for (int was_sent = 0; was_sent < 2; was_sent++) {
        struct virtual_plant *plant = feeding(SERVO);
        wire_of(plant, "line")->filter = lose_interpolation;
        assert_ok(axis_move(plant, FM_SERVO_INTERPOLATE, axis_monitor(plant, FM_SERVO_CPOS), 0));
        run_for(plant, was_sent * FM_MS(1));
        assert_ok(fm_servo_cancel(plant->device, false));
        run_for(plant, FM_MS(100));
        assert_int_equal(axis_monitor(plant, FM_SERVO_FSPD), 0);
        assert_true(axis_status(plant).enabled && !axis_status(plant).moving);
        free_plant(plant);
    }
}

static void cancelling_an_interpolation_that_has_taken_over_holds_the_position(void **state)
{
    (void)state;
    struct virtual_plant *plant = feeding(SERVO);
    assert_ok(axis_move(plant, FM_SERVO_INTERPOLATE, axis_monitor(plant, FM_SERVO_CPOS), 0));
    run_for(plant, FM_MS(5));
    assert_ok(fm_servo_cancel(plant->device, false));
    run_for(plant, FM_MS(5));
    assert_command_sequence(plant, "34 30");
    free_plant(plant);
}

static void a_brake_request_that_was_never_sent_leaves_the_brake_alone(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    expect_outcome(plant, fm_servo_set_brake(plant->device, false, REPLY(plant)), FM_OK);
    assert_ok(axis_move(plant, FM_SERVO_FEED, 0, 10000));
    forget_records(plant);
    expect_outcome(
        plant,
        fm_servo_set_brake(plant->device, false, FM_MS(20), record_reply, fresh_reply(plant), NULL),
        FM_ERR_TIMEOUT);
    run_for(plant, FM_MS(10));
    assert_command_sequence(plant, "36");
    free_plant(plant);
}

/* POS_SET after the motion would name the wrong place; BRK_OFF after it would come too late. */
static void a_motion_does_not_overtake_a_servo_request(void **state)
{
    (void)state;
    for (int moment = 0; moment < 4; moment++) {
        struct virtual_plant *plant = axis_enabled(SERVO);
        fm_status started = moment < 2
                                ? fm_servo_set_position(plant->device, 500, true, REPLY(plant))
                                : fm_servo_set_brake(plant->device, false, REPLY(plant));
        run_for(plant, moment % 2 * FM_MS(1));
        assert_status(axis_move(plant, FM_SERVO_POSING, 1000, 10000), FM_ERR_BUSY);
        assert_contains(fm_master_error(plant->master), moment < 2 ? "POS_SET" : "BRK_OFF");
        expect_outcome(plant, started, FM_OK);
        assert_ok(fm_servo_set_sensor(plant->device, true, 0, NULL, NULL, NULL));
        assert_ok(fm_servo_off(plant->device));
        expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
        assert_ok(fm_mechatrolink_read_id(plant->network, 3, 1, 4, REPLY(plant)));
        assert_ok(axis_move(plant, FM_SERVO_POSING, 1000, 10000));
        free_plant(plant);
    }
}

static void a_halt_does_not_cancel_a_request_to_apply_the_brake(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    sim_of(plant)->servo.brake_released = true; /* as by an earlier session */
    fm_status started = fm_servo_set_brake(plant->device, true, REPLY(plant));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    expect_outcome(plant, started, FM_OK);
    assert_false(sim_of(plant)->servo.brake_released);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_halt_does_not_cancel_a_request_to_apply_the_brake),
        cmocka_unit_test(idle_halts_within_one_transmission_cycle),
        cmocka_unit_test(run_idle_run_between_two_cycles_halts),
        cmocka_unit_test(the_application_watchdog_halts_unless_motions_feed_it),
        cmocka_unit_test(a_communication_alarm_halts_even_if_the_drive_does_not),
        cmocka_unit_test(a_communication_warning_does_not),
        cmocka_unit_test(a_lost_station_halts_although_it_still_hears_us),
        cmocka_unit_test(a_link_that_goes_down_halts),
        cmocka_unit_test(a_drive_that_switches_itself_off_stays_off),
        cmocka_unit_test(a_refused_motion_does_not_leave_the_earlier_one_running),
        cmocka_unit_test(a_device_alarm_is_left_for_the_application_to_clear),
        cmocka_unit_test(servo_off_halts),
        cmocka_unit_test(stopping_and_closing_switch_off_before_they_disconnect),
        cmocka_unit_test(a_halt_voids_servo_on_at_every_stage),
        cmocka_unit_test(a_queued_servo_on_does_not_survive_a_lost_station),
        cmocka_unit_test(a_halt_applies_a_brake_that_was_released_from_here),
        cmocka_unit_test(a_brake_that_cannot_be_applied_is_reported),
        cmocka_unit_test(servo_on_is_undone_unless_the_drive_says_that_it_is_on),
        cmocka_unit_test(a_motor_that_is_on_unasked_is_switched_off),
        cmocka_unit_test(a_drive_that_ignores_sv_off_is_disconnected),
        cmocka_unit_test(a_held_servo_is_not_switched_on),
        cmocka_unit_test(cancelling_an_interpolation_that_never_arrived_ends_the_earlier_motion),
        cmocka_unit_test(cancelling_an_interpolation_that_has_taken_over_holds_the_position),
        cmocka_unit_test(a_brake_request_that_was_never_sent_leaves_the_brake_alone),
        cmocka_unit_test(a_motion_does_not_overtake_a_servo_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
