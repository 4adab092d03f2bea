/* The process image, the modes and the application watchdog. */
#include "toy.h"

#define SETTLE FM_MS(3)

/* One device, online and driven with 12 34. */
static struct virtual_plant *start_driving(const char *plant_text)
{
    struct virtual_plant *plant = start_plant(plant_text);
    write_outputs(device_named(plant, "one"), "12 34");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, SETTLE);
    assert_sim_outputs(device_named(plant, "one"), "12 34");
    return plant;
}

static void lose_and_regain(struct virtual_plant *plant, fm_device *device)
{
    assert_ok(fm_sim_set_plugged(device, false));
    await_state(device, FM_STATE_OFFLINE, FM_SECONDS(1));
    write_outputs(device, "56 78");
    assert_ok(fm_sim_replace(device));
    await_state(device, FM_STATE_ONLINE, FM_SECONDS(1));
    run_for(plant, SETTLE);
}

static void outputs_go_live_only_in_run_mode(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    write_outputs(one, "12 34");
    run_for(plant, SETTLE);
    assert_false(sim_is_driven(one));
    assert_inputs(one, "00 00");
    uint8_t committed[2];
    assert_ok(fm_device_read_outputs(one, committed, sizeof committed));
    assert_hex(committed, sizeof committed, "12 34");

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, SETTLE);
    assert_true(sim_is_driven(one));
    assert_inputs(one, "12 34");

    fm_master_request_idle(plant->master);
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    run_for(plant, SETTLE);
    assert_false(sim_is_driven(one));
    assert_int_equal(count_events(plant, FM_OK, "idle"), 1);
    free_plant(plant);
}

static void an_engine_hears_of_the_briefest_idle(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_master_request_idle(plant->master);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_int_equal(toy_of(network_named(plant, "net"))->mode_changes, 3);
    assert_status(fm_master_set_mode(plant->master, (fm_mode)2), FM_ERR_INVALID_ARGUMENT);
    free_plant(plant);
}

static void inputs_carry_validity_and_age(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    uint8_t inputs[2] = {0xEE, 0xEE};
    fm_time age = 0;
    assert_status(fm_device_read(one, inputs, sizeof inputs, &age), FM_ERR_STALE);
    assert_hex(inputs, sizeof inputs, "00 00");
    assert_int_equal(age, FM_NEVER);

    assert_ok(fm_sim_set_inputs(one, "\xAB\xCD", 2));
    run_for(plant, FM_US(2500));
    assert_ok(fm_device_read(one, inputs, sizeof inputs, &age));
    assert_in_range(age, FM_US(480), FM_US(500));

    /* They run out by themselves, before the engine has noticed anything. */
    assert_ok(fm_sim_set_plugged(one, false));
    run_for(plant, TOY_TIMEOUT / 2);
    assert_int_equal(fm_device_state(one), FM_STATE_ONLINE);
    assert_status(fm_device_read(one, inputs, sizeof inputs, &age), FM_ERR_STALE);
    assert_hex(inputs, sizeof inputs, "AB CD");
    assert_in_range(age, FM_US(5480), FM_US(5500));
    free_plant(plant);
}

static void inputs_are_valid_only_while_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    uint8_t inputs[2];
    device_set_error(one, FM_STATE_FAULT, FM_ERR_DEVICE_ALARM, "alarm %d", 7);
    assert_status(fm_device_read(one, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    device_publish(one, inputs, true, fm_master_now(plant->master));
    assert_status(fm_device_read(one, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    assert_device_error(one, FM_STATE_FAULT, FM_ERR_DEVICE_ALARM, "net/one (unit 1): alarm 7");
    free_plant(plant);
}

static void sizes_are_checked(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    uint8_t data[3] = {0};
    assert_status(fm_device_read(one, data, 2, NULL), FM_ERR_WRONG_STATE);
    assert_status(fm_device_write(one, data, 2), FM_ERR_WRONG_STATE);
    assert_status(fm_sim_set_inputs(one, data, 2), FM_ERR_WRONG_STATE);
    assert_ok(fm_master_start(plant->master));
    assert_status(fm_device_read(one, data, 1, NULL), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_device_write(one, data, 1), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_device_write(one, data, 3), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_device_read_outputs(one, data, 1), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_sim_set_inputs(one, data, 3), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_sim_get_outputs(one, data, 1, NULL), FM_ERR_OUT_OF_RANGE);
    fm_sim_faults faults = {.drop = 2};
    assert_status(fm_sim_set_faults(one->network, &faults), FM_ERR_INVALID_ARGUMENT);
    faults.size = sizeof faults;
    assert_status(fm_sim_set_faults(one->network, &faults), FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

static void a_returning_device_waits_for_a_fresh_write(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    lose_and_regain(plant, one);
    assert_true(fm_device_held(one));
    assert_false(sim_is_driven(one));
    write_outputs(one, "9A BC");
    assert_false(fm_device_held(one));
    run_for(plant, SETTLE);
    assert_sim_outputs(one, "9A BC");
    free_plant(plant);
}

static void a_returning_device_may_resume_at_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT "on_return = resume\n");
    lose_and_regain(plant, device_named(plant, "one"));
    assert_sim_outputs(device_named(plant, "one"), "56 78");
    free_plant(plant);
}

static void a_returning_device_may_wait_for_the_application(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT "on_return = manual\n");
    fm_device *one = device_named(plant, "one");
    lose_and_regain(plant, one);
    write_outputs(one, "9A BC");
    run_for(plant, SETTLE);
    assert_false(sim_is_driven(one));
    assert_ok(fm_device_resume(one));
    run_for(plant, SETTLE);
    assert_sim_outputs(one, "9A BC");
    assert_ok(fm_sim_set_plugged(one, false));
    await_state(one, FM_STATE_OFFLINE, FM_SECONDS(1));
    assert_status(fm_device_resume(one), FM_ERR_WRONG_STATE);
    free_plant(plant);
}

static void the_watchdog_idles_and_forgets(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    assert_status(fm_master_set_watchdog(plant->master, -1), FM_ERR_OUT_OF_RANGE);
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(20)));
    for (int i = 0; i < 5; i++) {
        run_for(plant, FM_MS(19));
        write_outputs(one, "12 34");
        run_for(plant, FM_MS(19));
        fm_master_feed_watchdog(plant->master);
    }
    run_for(plant, FM_MS(20) - 1);
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_RUN);
    run_for(plant, 2);
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    run_for(plant, SETTLE);
    assert_false(sim_is_driven(one));
    assert_int_equal(count_events(plant, FM_ERR_WATCHDOG, "20 ms"), 1);

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, SETTLE);
    assert_true(sim_is_driven(one));
    assert_sim_outputs(one, "00 00");
    free_plant(plant);
}

static void stall(const struct virtual_plant *plant)
{
    network_named(plant, "net")->node.task.scheduler->virtual_now += FM_SECONDS(1);
}

static void a_write_after_a_stall_does_not_hide_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    struct spy *spy = add_spy(plant, "net");
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(20)));
    stall(plant);
    write_outputs(device_named(plant, "one"), "56 78");
    run_for(plant, SETTLE);
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    assert_int_equal(spy_find(spy, 0, TOY_COMMAND, "01 01"), -1);
    assert_true(spy_find(spy, 0, TOY_COMMAND, "01 00") >= 0);
    free_plant(plant);
}

static void setting_the_watchdog_again_does_not_hide_a_stall(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(20)));
    stall(plant);
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(20)));
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    free_plant(plant);
}

static void the_watchdog_also_forgets_between_a_stop_and_a_start(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(20)));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    stall(plant);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_master_start(plant->master));
    run_for(plant, SETTLE);
    assert_int_equal(count_events(plant, FM_ERR_WATCHDOG, "20 ms"), 1);
    assert_sim_outputs(device_named(plant, "one"), "00 00");
    free_plant(plant);
}

static void a_device_without_outputs_counts(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant(TOY_NETWORK("net") "[device one]\nnetwork=net\naddress=1\ninputs=2\n");
    run_for(plant, FM_MS(30050));
    assert_inputs(device_named(plant, "one"), "2C 01");
    free_plant(plant);
}

/* Most engines do not ask for outputs while a device is away, so the write is still waiting. */
static void a_write_during_the_outage_is_not_fresh(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    device_set_state(one, FM_STATE_OFFLINE);
    write_outputs(one, "56 78");
    device_set_state(one, FM_STATE_ONLINE);
    assert_null(device_outputs(one));
    free_plant(plant);
}

static void a_restart_ends_a_hold(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT "on_return = manual\n");
    fm_device *one = device_named(plant, "one");
    lose_and_regain(plant, one);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_status(fm_master_start_simulators(plant->master), FM_ERR_WRONG_STATE);
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, SETTLE);
    assert_sim_outputs(one, "56 78");
    free_plant(plant);
}

static void simulators_have_had_the_last_frame_when_a_stop_ends(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_false(sim_is_driven(device_named(plant, "one")));

    /* A frame that is held up for longer does not stretch the stop. */
    fm_sim_faults faults = {.size = sizeof faults, .delay = 1, .max_delay = FM_SECONDS(3600)};
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_sim_set_faults(network_named(plant, "net"), &faults));
    run_for(plant, SETTLE);
    fm_time start = fm_master_now(plant->master);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_int_equal(fm_master_now(plant->master) - start, STOP_LIMIT);
    free_plant(plant);
}

static void closing_a_network_idles_it_in_run_mode(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving(TOY_PLANT);
    fm_network_close(network_named(plant, "net"));
    run_for(plant, SETTLE);
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_RUN);
    assert_false(sim_is_driven(device_named(plant, "one")));
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(outputs_go_live_only_in_run_mode),
        cmocka_unit_test(an_engine_hears_of_the_briefest_idle),
        cmocka_unit_test(inputs_carry_validity_and_age),
        cmocka_unit_test(inputs_are_valid_only_while_online),
        cmocka_unit_test(sizes_are_checked),
        cmocka_unit_test(a_returning_device_waits_for_a_fresh_write),
        cmocka_unit_test(a_returning_device_may_resume_at_once),
        cmocka_unit_test(a_returning_device_may_wait_for_the_application),
        cmocka_unit_test(the_watchdog_idles_and_forgets),
        cmocka_unit_test(a_write_after_a_stall_does_not_hide_it),
        cmocka_unit_test(setting_the_watchdog_again_does_not_hide_a_stall),
        cmocka_unit_test(the_watchdog_also_forgets_between_a_stop_and_a_start),
        cmocka_unit_test(a_device_without_outputs_counts),
        cmocka_unit_test(a_write_during_the_outage_is_not_fresh),
        cmocka_unit_test(a_restart_ends_a_hold),
        cmocka_unit_test(simulators_have_had_the_last_frame_when_a_stop_ends),
        cmocka_unit_test(closing_a_network_idles_it_in_run_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
