/* output_timeout and idle_outputs. */
#include "toy.h"

#define TIMED TOY_NETWORK("net") "output_timeout = 100ms\n" TOY_DEVICE("one", "net", "1")

static struct virtual_plant *start_running(const char *plant_text)
{
    struct virtual_plant *plant = start_plant(plant_text);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(20));
    return plant;
}

static size_t expiries(const struct virtual_plant *plant)
{
    return count_events(plant, FM_ERR_EXPIRED,
                        "net/one (unit 1): its outputs are older than output_timeout = 100 ms");
}

/* Looks at every frame, since one is enough to move a machine. */
static void assert_never_driven(struct virtual_plant *plant, fm_time duration)
{
    struct spy *spy = add_spy(plant, "net");
    run_for(plant, duration);
    assert_true(spy_find(spy, 0, TOY_COMMAND, "01 00") >= 0);
    assert_int_equal(spy_find(spy, 0, TOY_COMMAND, "01 01"), -1);
}

static void outputs_expire_once_and_live_again_with_the_next_write(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TIMED);
    fm_device *one = device_named(plant, "one");
    assert_false(sim_is_driven(one));
    assert_int_equal(expiries(plant), 0);

    write_outputs(one, "1234");
    run_for(plant, FM_MS(99));
    assert_sim_outputs(one, "1234");
    assert_int_equal(expiries(plant), 0);
    run_for(plant, FM_MS(2));
    assert_never_driven(plant, FM_MS(500));
    assert_int_equal(expiries(plant), 1);
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_RUN);

    write_outputs(one, "1234");
    run_for(plant, FM_MS(2));
    assert_sim_outputs(one, "1234");
    run_for(plant, FM_MS(200));
    assert_int_equal(expiries(plant), 2);
    free_plant(plant);
}

static void the_engine_hears_of_an_expiry_between_its_cycles(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TIMED);
    struct toy *toy = toy_of(network_named(plant, "net"));
    write_outputs(device_named(plant, "one"), "1234");
    run_for(plant, FM_MS(2));
    toy->next_cycle = FM_NEVER;
    run_for(plant, FM_MS(97));
    assert_int_equal(toy->expiries, 0);
    run_for(plant, FM_MS(2));
    assert_int_equal(toy->expiries, 1);
    assert_int_equal(expiries(plant), 1);
    toy->next_cycle = 0;
    free_plant(plant);
}

static void a_write_from_before_a_long_idle_is_not_sent(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TIMED);
    write_outputs(device_named(plant, "one"), "1234");
    run_for(plant, FM_SECONDS(1));
    assert_int_equal(expiries(plant), 0);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_never_driven(plant, FM_MS(50));
    assert_int_equal(expiries(plant), 1);
    free_plant(plant);
}

static void a_write_from_before_a_restart_is_not_sent(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TIMED);
    write_outputs(device_named(plant, "one"), "1234");
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_ok(fm_sim_stall(plant->master, FM_MS(100)));
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_never_driven(plant, FM_MS(50));
    free_plant(plant);
}

static void a_device_that_comes_late_gets_no_old_write(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TIMED);
    fm_device *one = device_named(plant, "one");
    assert_ok(fm_sim_set_plugged(one, false));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(one, "1234");
    run_for(plant, FM_SECONDS(1));
    assert_ok(fm_sim_set_plugged(one, true));
    assert_never_driven(plant, FM_MS(50));
    assert_int_equal(fm_device_state(one), FM_STATE_ONLINE);
    free_plant(plant);
}

static void each_device_has_its_own_age_and_limit(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TIMED TOY_DEVICE("two", "net", "2") TOY_DEVICE(
        "free", "net", "3") "output_timeout = off\n" TOY_DEVICE("slow", "net",
                                                                "4") "output_timeout = 1s\n");
    write_outputs(device_named(plant, "one"), "0101");
    write_outputs(device_named(plant, "free"), "0303");
    write_outputs(device_named(plant, "slow"), "0404");
    for (int i = 0; i < 10; i++) {
        write_outputs(device_named(plant, "two"), "0202");
        run_for(plant, FM_MS(50));
    }
    assert_false(sim_is_driven(device_named(plant, "one")));
    assert_sim_outputs(device_named(plant, "two"), "0202");
    assert_sim_outputs(device_named(plant, "free"), "0303");
    assert_sim_outputs(device_named(plant, "slow"), "0404");
    assert_int_equal(count_events(plant, FM_ERR_EXPIRED, ""), 1);
    assert_int_equal(fm_device_output_timeout(device_named(plant, "one")), FM_MS(100));
    assert_int_equal(fm_device_output_timeout(device_named(plant, "free")), 0);
    assert_int_equal(fm_device_output_timeout(device_named(plant, "slow")), FM_SECONDS(1));
    free_plant(plant);
}

static void a_stall_lets_no_old_write_out(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TIMED);
    write_outputs(device_named(plant, "one"), "1234");
    assert_ok(fm_sim_stall(plant->master, FM_MS(100)));
    assert_never_driven(plant, FM_MS(5));
    free_plant(plant);
}

static void inputs_read_after_a_stall_have_their_true_age(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    run_for(plant, FM_MS(1) + 1); /* a command is on its way */
    assert_ok(fm_sim_set_inputs(one, "\x07\x07", 2));
    assert_ok(fm_sim_stall(plant->master, FM_SECONDS(2)));
    uint8_t inputs[2];
    fm_time age = 0;
    assert_status(fm_device_read(one, inputs, sizeof inputs, &age), FM_ERR_STALE);
    assert_hex(inputs, sizeof inputs, "0707");
    assert_in_range(age, FM_MS(1999), FM_SECONDS(2));
    assert_status(fm_sim_stall(plant->master, -1), FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

static void idle_outputs_stand_in_until_the_first_write_and_after_the_watchdog(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TOY_PLANT "idle_outputs = 60 01\n");
    fm_device *one = device_named(plant, "one");
    assert_hex(device_idle_outputs(one), 2, "6001");
    assert_sim_outputs(one, "6001");
    write_outputs(one, "1234");
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(10)));
    run_for(plant, FM_MS(20));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(2));
    assert_sim_outputs(one, "6001");
    free_plant(plant);
}

static void a_reachable_device_takes_fresh_outputs_before_it_is_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(TOY_PLANT);
    fm_device *one = device_named(plant, "one");
    assert_ok(fm_sim_set_plugged(one, false));
    (void)await_state(one, FM_STATE_OFFLINE, FM_MS(50));
    write_outputs(one, "1111");
    device_set_reachable(one, true);
    assert_null(device_outputs(one));
    write_outputs(one, "2222");
    assert_hex(device_outputs(one), 2, "2222");
    free_plant(plant);
}

static void wrong_keys_are_refused(void **state)
{
    (void)state;
    assert_plant_refused(
        TOY_PLANT "idle_outputs = 00\n",
        ":9: device one: the size of idle_outputs is 1, but that of its outputs is 2");
    assert_plant_refused(TOY_PLANT "idle_outputs = none\n", "must be bytes in hexadecimal");
    assert_plant_refused(TOY_PLANT "output_timeout = 500\n", "expected a time with its unit");
    assert_plant_refused(TOY_PLANT "output_timeout = 10us\n", "from 1 ms to");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(outputs_expire_once_and_live_again_with_the_next_write),
        cmocka_unit_test(the_engine_hears_of_an_expiry_between_its_cycles),
        cmocka_unit_test(a_write_from_before_a_long_idle_is_not_sent),
        cmocka_unit_test(a_write_from_before_a_restart_is_not_sent),
        cmocka_unit_test(a_device_that_comes_late_gets_no_old_write),
        cmocka_unit_test(each_device_has_its_own_age_and_limit),
        cmocka_unit_test(a_stall_lets_no_old_write_out),
        cmocka_unit_test(inputs_read_after_a_stall_have_their_true_age),
        cmocka_unit_test(idle_outputs_stand_in_until_the_first_write_and_after_the_watchdog),
        cmocka_unit_test(a_reachable_device_takes_fresh_outputs_before_it_is_online),
        cmocka_unit_test(wrong_keys_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
