/* Whatever ends a servo's motion, only the application starts it again. */
#include "mechatrolink/servo/sim_axis.h"

static struct sim_network *feeding(const char *plant)
{
    struct sim_network *net = axis_enabled(plant);
    assert_ok(axis_move(net, FM_SERVO_FEED, 0, 10000));
    net_run(net, FM_US(50500));
    assert_true(net->sim->servo.motor.speed > 9000);
    net_forget(net);
    return net;
}

/* With everything back to normal, the axis stays off until it is switched on, and then at rest. */
static void assert_stays_halted(struct sim_network *net, fm_status cause, const char *words)
{
    assert_ok(fm_master_set_watchdog(net->master, 0));
    assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
    net_run(net, FM_MS(20));
    assert_false(net->sim->servo.on);
    assert_int_equal(rig_count_events(net->rig, cause == FM_ERR_CANCELLED ? FM_OK : cause, words),
                     1);

    net_forget(net);
    await_state(net->unit, FM_STATE_ONLINE, FM_SECONDS(2));
    net_run(net, FM_MS(200));
    assert_int_equal(count_commands(net, 0x31) + count_commands(net, 0x36), 0);
    fm_servo_status status = axis_status(net);
    assert_false(status.enabled || status.energised || status.moving);
    assert_status(status.halted, cause);
    assert_status(axis_move(net, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);

    net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_OK);
    net_run(net, FM_MS(20));
    assert_int_equal(axis_monitor(net, FM_SERVO_FSPD), 0);
    assert_ok(axis_status(net).halted);
    net_free(net);
}

static void idle_halts_within_one_transmission_cycle(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO "cycle = 8ms\n");
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    net_run(net, FM_MS(1));
    assert_command_sequence(net, "32");
    assert_status(fm_servo_on(net->unit, REPLY(net)), FM_ERR_WRONG_STATE);
    assert_status(fm_servo_set_brake(net->unit, false, REPLY(net)), FM_ERR_WRONG_STATE);
    assert_stays_halted(net, FM_ERR_CANCELLED, "halted: the master went idle");
}

static void run_idle_run_between_two_cycles_halts(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
    assert_status(axis_move(net, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);
    assert_stays_halted(net, FM_ERR_CANCELLED, "halted: the master went idle");

    net = feeding(SERVO);
    fm_master_request_idle(net->master);
    assert_status(axis_move(net, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);
    assert_stays_halted(net, FM_ERR_CANCELLED, "halted: the master went idle");
}

static void the_application_watchdog_halts_unless_motions_feed_it(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    assert_ok(fm_master_set_watchdog(net->master, FM_MS(10)));
    for (int i = 0; i < 10; i++) {
        assert_ok(axis_move(net, FM_SERVO_VELCTRL, 0, 10000));
        net_run(net, FM_MS(8));
    }
    net_run(net, FM_MS(3));
    assert_false(net->sim->servo.on);
    assert_stays_halted(net, FM_ERR_CANCELLED, "halted: the master went idle");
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
    struct sim_network *net = feeding(SERVO "on_return = resume\n");
    ml_sim_raise_comm_alarm(net->sim, 9);
    assert_stays_halted(net, FM_ERR_DEVICE_ALARM, "halted: COMM_ALM 9");

    net = feeding(SERVO);
    rig_wire(net->rig, "line")->filter = claim_comm_alarm;
    assert_stays_halted(net, FM_ERR_DEVICE_ALARM, "halted: COMM_ALM C");
}

static void a_communication_warning_does_not(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    ml_sim_raise_comm_alarm(net->sim, 2);
    net_run(net, FM_MS(50));
    assert_command_sequence(net, "36");
    assert_int_equal(net->sim->comm_alarm, 0);
    assert_int_equal(axis_monitor(net, FM_SERVO_FSPD), 10000);
    net_free(net);
}

static bool lose_responses(struct packet *packet, void *user)
{
    (void)user;
    return packet->data[2] != 3;
}

static void a_lost_station_halts_although_it_still_hears_us(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO "on_return = resume\n");
    rig_wire(net->rig, "line")->filter = lose_responses;
    net_run(net, FM_MS(105));
    assert_false(net->sim->servo.on);
    assert_status(fm_servo_on(net->unit, REPLY(net)), FM_ERR_WRONG_STATE);
    rig_wire(net->rig, "line")->filter = NULL;
    assert_stays_halted(net, FM_ERR_NO_RESPONSE, "halted: no response");
}

static void a_link_that_goes_down_halts(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    struct error error;
    error_set(&error, FM_ERR_LINK_DOWN, "no carrier");
    node_signal(&net->network->node, PORT_DOWN, &error);
    node_signal(&net->network->node, PORT_UP, NULL);
    assert_stays_halted(net, FM_ERR_LINK_DOWN, "halted: the link is down");
}

static void a_drive_that_switches_itself_off_stays_off(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    ml_sim_switch_off(net->sim);
    assert_stays_halted(net, FM_ERR_DEVICE_ALARM, "halted: the drive has switched the motor off");
}

static void a_refused_motion_does_not_leave_the_earlier_one_running(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    assert_ok(axis_move(net, FM_SERVO_INTERPOLATE, 1000000, 0));
    assert_stays_halted(net, FM_ERR_REFUSED, "refused INTERPOLATE with CMD_ALM 9");
}

static void a_device_alarm_is_left_for_the_application_to_clear(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    assert_ok(fm_sim_set_alarms(net->unit, 0x0710, 0));
    net_run(net, FM_MS(2500));
    assert_device_error(net->unit, FM_STATE_FAULT, FM_ERR_DEVICE_ALARM,
                        "device alarm 0710 (D_ALM); remove its cause and clear it");
    assert_int_equal(count_commands(net, 0x06), 0);
    net_expect(net, fm_mechatrolink_clear_alarms(net->network, 3, 0, REPLY(net)),
               FM_ERR_DEVICE_ALARM);
    assert_ok(fm_sim_set_alarms(net->unit, 0, 0));
    net_expect(net, fm_mechatrolink_clear_alarms(net->network, 3, 0, REPLY(net)), FM_OK);
    assert_stays_halted(net, FM_ERR_DEVICE_ALARM, "halted: device alarm");
}

static void servo_off_halts(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    assert_ok(fm_servo_off(net->unit));
    assert_stays_halted(net, FM_ERR_CANCELLED, "halted: the application switched it off");
}

static void stopping_and_closing_switch_off_before_they_disconnect(void **state)
{
    (void)state;
    for (int closes = 0; closes < 2; closes++) {
        struct sim_network *net = feeding(SERVO);
        if (closes) {
            fm_network_close(net->network);
        } else {
            fm_master_stop(net->master);
        }
        assert_status(axis_move(net, FM_SERVO_FEED, 0, 10000), FM_ERR_WRONG_STATE);
        net_run(net, FM_MS(20));
        assert_command_sequence(net, "32 0F");
        assert_status(fm_servo_off(net->unit), FM_ERR_WRONG_STATE);
        net_free(net);
    }
}

static void a_halt_voids_servo_on_at_every_stage(void **state)
{
    (void)state;
    for (int cause = 0; cause < 3; cause++) {
        for (int moment = 0; moment < 12; moment++) {
            struct sim_network *net = net_online(SERVO);
            fm_request_id id = 0;
            net->sim->quirks.busy_periods = 6;
            fm_status started = fm_servo_on(net->unit, 0, record_reply, net_fresh_reply(net), &id);
            net_run(net, moment * FM_US(500));
            if (cause == 0) {
                assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
                assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
            } else {
                assert_ok(cause == 1 ? fm_servo_off(net->unit)
                                     : fm_request_cancel(net->network, id));
            }
            net_forget(net);
            net_expect(net, started, FM_ERR_CANCELLED);
            net_run(net, FM_MS(30));
            assert_int_equal(count_commands(net, 0x31), 0);
            assert_false(net->sim->servo.on || axis_status(net).enabled);
            net_free(net);
        }
    }
}

static void a_queued_servo_on_does_not_survive_a_lost_station(void **state)
{
    (void)state;
    struct sim_network *net = net_online(SERVO);
    assert_ok(fm_sim_set_plugged(net->unit, false));
    assert_ok(fm_servo_set_sensor(net->unit, true, 0, NULL, NULL, NULL));
    net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_ERR_CANCELLED);
    assert_ok(fm_sim_set_plugged(net->unit, true));
    await_state(net->unit, FM_STATE_ONLINE, FM_MS(100));
    net_run(net, FM_MS(50));
    assert_int_equal(count_commands(net, 0x31), 0);
    net_free(net);
}

static void a_halt_applies_a_brake_that_was_released_from_here(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    net_expect(net, fm_servo_set_brake(net->unit, false, REPLY(net)), FM_OK);
    net_forget(net);
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    net_run(net, FM_MS(20));
    assert_command_sequence(net, "32 21 30");
    assert_true(axis_status(net).inputs & FM_SERVO_INPUT_BRK_ON);

    /* So does a release that was given up. */
    fm_request_id id = 0;
    assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
    assert_ok(fm_servo_set_brake(net->unit, false, 0, NULL, NULL, &id));
    net_run(net, FM_MS(1));
    assert_true(net->sim->servo.brake_released);
    assert_ok(fm_request_cancel(net->network, id));
    net_run(net, FM_MS(5));
    assert_false(net->sim->servo.brake_released);
    net_free(net);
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
    struct sim_network *net = net_online(SERVO);
    net_expect(net, fm_servo_set_brake(net->unit, false, REPLY(net)), FM_OK);
    rig_wire(net->rig, "line")->filter = refuse_brake;
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    net_run(net, FM_MS(20));
    assert_int_equal(rig_count_events(net->rig, FM_ERR_REFUSED, "brake may still be released"), 1);
    net_free(net);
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
    struct sim_network *net = net_online(SERVO);
    rig_wire(net->rig, "line")->filter = hide_energising;
    net_expect(net, fm_servo_on(net->unit, FM_MS(50), record_reply, net_fresh_reply(net), NULL),
               FM_ERR_TIMEOUT);
    net_run(net, FM_MS(10));
    assert_command_sequence(net, "31 32 30");
    net_free(net);
}

static void a_motor_that_is_on_unasked_is_switched_off(void **state)
{
    (void)state;
    struct sim_network *net = net_online(SERVO);
    net->sim->servo.on = true;
    net_run(net, FM_MS(10));
    assert_command_sequence(net, "30 32 30");
    net_free(net);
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
    struct sim_network *net = feeding(SERVO);
    rig_wire(net->rig, "line")->filter = turn_off_into_monitoring;
    assert_ok(fm_servo_off(net->unit));
    await_state(net->unit, FM_STATE_FAULT, FM_MS(2010));
    assert_device_error(net->unit, FM_STATE_FAULT, FM_ERR_TIMEOUT, "has not confirmed SV_OFF");
    net_run(net, FM_MS(2));
    assert_false(net->sim->servo.on);
    net_free(net);
}

static void assert_held_until_resumed(const char *plant)
{
    struct sim_network *net = net_online(plant);
    ml_sim_raise_comm_alarm(net->sim, 9);
    net_run(net, FM_MS(50));
    assert_status(fm_servo_on(net->unit, REPLY(net)), FM_ERR_WRONG_STATE);
    assert_ok(fm_device_resume(net->unit));
    net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_OK);
    net_free(net);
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
        struct sim_network *net = feeding(SERVO);
        rig_wire(net->rig, "line")->filter = lose_interpolation;
        assert_ok(axis_move(net, FM_SERVO_INTERPOLATE, axis_monitor(net, FM_SERVO_CPOS), 0));
        net_run(net, was_sent * FM_MS(1));
        assert_ok(fm_servo_cancel(net->unit, false));
        net_run(net, FM_MS(100));
        assert_int_equal(axis_monitor(net, FM_SERVO_FSPD), 0);
        assert_true(axis_status(net).enabled && !axis_status(net).moving);
        net_free(net);
    }
}

static void cancelling_an_interpolation_that_has_taken_over_holds_the_position(void **state)
{
    (void)state;
    struct sim_network *net = feeding(SERVO);
    assert_ok(axis_move(net, FM_SERVO_INTERPOLATE, axis_monitor(net, FM_SERVO_CPOS), 0));
    net_run(net, FM_MS(5));
    assert_ok(fm_servo_cancel(net->unit, false));
    net_run(net, FM_MS(5));
    assert_command_sequence(net, "34 30");
    net_free(net);
}

static void a_brake_request_that_was_never_sent_leaves_the_brake_alone(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    net_expect(net, fm_servo_set_brake(net->unit, false, REPLY(net)), FM_OK);
    assert_ok(axis_move(net, FM_SERVO_FEED, 0, 10000));
    net_forget(net);
    net_expect(
        net,
        fm_servo_set_brake(net->unit, false, FM_MS(20), record_reply, net_fresh_reply(net), NULL),
        FM_ERR_TIMEOUT);
    net_run(net, FM_MS(10));
    assert_command_sequence(net, "36");
    net_free(net);
}

/* POS_SET after the motion would name the wrong place; BRK_OFF after it would come too late. */
static void a_motion_does_not_overtake_a_servo_request(void **state)
{
    (void)state;
    for (int moment = 0; moment < 4; moment++) {
        struct sim_network *net = axis_enabled(SERVO);
        fm_status started = moment < 2 ? fm_servo_set_position(net->unit, 500, true, REPLY(net))
                                       : fm_servo_set_brake(net->unit, false, REPLY(net));
        net_run(net, moment % 2 * FM_MS(1));
        assert_status(axis_move(net, FM_SERVO_POSING, 1000, 10000), FM_ERR_BUSY);
        assert_contains(fm_master_error(net->master), moment < 2 ? "POS_SET" : "BRK_OFF");
        net_expect(net, started, FM_OK);
        assert_ok(fm_servo_set_sensor(net->unit, true, 0, NULL, NULL, NULL));
        assert_ok(fm_servo_off(net->unit));
        net_expect(net, fm_servo_on(net->unit, REPLY(net)), FM_OK);
        assert_ok(fm_mechatrolink_read_id(net->network, 3, 1, 4, REPLY(net)));
        assert_ok(axis_move(net, FM_SERVO_POSING, 1000, 10000));
        net_free(net);
    }
}

static void a_halt_does_not_cancel_a_request_to_apply_the_brake(void **state)
{
    (void)state;
    struct sim_network *net = axis_enabled(SERVO);
    net->sim->servo.brake_released = true; /* as by an earlier session */
    fm_status started = fm_servo_set_brake(net->unit, true, REPLY(net));
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    net_expect(net, started, FM_OK);
    assert_false(net->sim->servo.brake_released);
    net_free(net);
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
