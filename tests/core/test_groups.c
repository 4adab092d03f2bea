#include <fieldmaster/group.h>

#include "toy.h"

#define MEMBER(name, address) TOY_DEVICE(name, "net", address) "group = pair\n"
#define PAIR TOY_NETWORK("net") MEMBER("x", "2") TOY_DEVICE("alone", "net", "3") MEMBER("y", "1")

static struct virtual_plant *start_pair(const char *plant_text, fm_group **pair)
{
    struct virtual_plant *plant = load_plant(plant_text);
    assert_null(fm_master_find_group(plant->master, "pair"));
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    *pair = fm_master_find_group(plant->master, "PAIR");
    assert_non_null(*pair);
    run_for(plant, FM_MS(5));
    return plant;
}

static void a_group_is_its_members_in_order_of_declaration(void **state)
{
    (void)state;
    fm_group *pair = NULL;
    struct virtual_plant *plant = start_pair(PAIR, &pair);
    assert_ptr_equal(fm_master_group(plant->master, 0), pair);
    assert_null(fm_master_group(plant->master, 1));
    assert_string_equal(fm_group_name(pair), "pair");
    assert_ptr_equal(fm_group_device(pair, 1), device_named(plant, "y"));
    assert_null(fm_group_device(pair, 2));
    assert_int_equal(fm_group_input_size(pair), 4);
    assert_int_equal(fm_group_output_size(pair), 4);

    uint8_t inputs[4];
    assert_status(fm_group_write(pair, "\1\2\3", 3), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_group_read(pair, inputs, 3, NULL), FM_ERR_OUT_OF_RANGE);
    assert_ok(fm_group_write(pair, "\1\2\3\4", 4));
    run_for(plant, FM_MS(3));
    assert_sim_outputs(device_named(plant, "x"), "0102");
    assert_sim_outputs(device_named(plant, "y"), "0304");
    assert_ok(fm_group_read(pair, inputs, sizeof inputs, NULL));
    assert_hex(inputs, sizeof inputs, "01020304");
    free_plant(plant);
}

static void a_write_during_a_cycle_waits_for_the_next(void **state)
{
    (void)state;
    fm_group *pair = NULL;
    struct virtual_plant *plant = start_pair(PAIR, &pair);
    fm_device *y = device_named(plant, "y");
    assert_ok(fm_group_write(pair, "\1\1\1\1", 4));
    network_cycle_begin(y->network);
    assert_hex(device_outputs(device_named(plant, "x")), 2, "0101");
    assert_ok(fm_group_write(pair, "\2\2\2\2", 4));
    uint8_t committed[2];
    assert_ok(fm_device_read_outputs(y, committed, sizeof committed));
    assert_hex(committed, sizeof committed, "0202");
    assert_hex(device_outputs(y), 2, "0101");
    network_cycle_begin(y->network);
    assert_hex(device_outputs(y), 2, "0202");
    free_plant(plant);
}

static void the_later_of_two_writes_wins(void **state)
{
    (void)state;
    fm_group *pair = NULL;
    struct virtual_plant *plant = start_pair(PAIR, &pair);
    write_outputs(device_named(plant, "x"), "0909");
    assert_ok(fm_group_write(pair, "\1\1\1\1", 4));
    write_outputs(device_named(plant, "y"), "0808");
    run_for(plant, FM_MS(2));
    assert_sim_outputs(device_named(plant, "x"), "0101");
    assert_sim_outputs(device_named(plant, "y"), "0808");
    free_plant(plant);
}

static void a_lost_member_makes_the_snapshot_stale_and_returns_with_fresh_outputs(void **state)
{
    (void)state;
    fm_group *pair = NULL;
    struct virtual_plant *plant = start_pair(PAIR, &pair);
    fm_device *y = device_named(plant, "y");
    uint8_t inputs[4];
    fm_time age = 0;
    assert_ok(fm_sim_set_plugged(y, false));
    run_for(plant, FM_MS(20));
    assert_status(fm_group_read(pair, inputs, sizeof inputs, &age), FM_ERR_STALE);
    assert_true(age >= FM_MS(20));

    assert_ok(fm_group_write(pair, "\1\1\1\1", 4));
    assert_ok(fm_sim_set_plugged(y, true));
    run_for(plant, FM_MS(5));
    assert_false(sim_is_driven(y));
    assert_ok(fm_group_write(pair, "\2\2\2\2", 4));
    run_for(plant, FM_MS(2));
    assert_sim_outputs(y, "0202");

    assert_ok(fm_group_read(pair, inputs, sizeof inputs, NULL));
    device_invalidate(y);
    assert_status(fm_group_read(pair, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    free_plant(plant);
}

static void a_groups_write_expires_and_feeds_the_watchdog(void **state)
{
    (void)state;
    fm_group *pair = NULL;
    struct virtual_plant *plant = start_pair(PAIR "output_timeout = 10ms\n", &pair);
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(30)));
    for (int i = 0; i < 3; i++) {
        assert_ok(fm_group_write(pair, "\1\1\1\1", 4));
        run_for(plant, FM_MS(20));
    }
    assert_true(sim_is_driven(device_named(plant, "x")));
    assert_false(sim_is_driven(device_named(plant, "y")));

    assert_ok(fm_group_write(pair, "\2\2\2\2", 4));
    assert_ok(fm_sim_stall(plant->master, FM_MS(30)));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(2));
    assert_sim_outputs(device_named(plant, "x"), "0000");
    free_plant(plant);
}

static void a_group_cannot_span_networks(void **state)
{
    (void)state;
    assert_plant_refused(
        PAIR TOY_NETWORK("far") TOY_DEVICE("z", "far", "1") "group = pair\n",
        "device z: a group lies within one network, and group pair has x on network net");
    assert_plant_refused(TOY_PLANT "group = a/b\n", "the group name");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_group_is_its_members_in_order_of_declaration),
        cmocka_unit_test(a_write_during_a_cycle_waits_for_the_next),
        cmocka_unit_test(the_later_of_two_writes_wins),
        cmocka_unit_test(a_lost_member_makes_the_snapshot_stale_and_returns_with_fresh_outputs),
        cmocka_unit_test(a_groups_write_expires_and_feeds_the_watchdog),
        cmocka_unit_test(a_group_cannot_span_networks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
