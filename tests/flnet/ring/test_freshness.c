/* No old data passes: the true age of inputs, outputs that expire, idle, and groups. */
#include "flnet/scripted_peers.h"

#include <fieldmaster/group.h>

#include <stdio.h>

static struct virtual_plant *start(const char *network_keys, const char *own_keys)
{
    char plant_text[1024];
    (void)snprintf(plant_text, sizeof plant_text,
                   "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n%s\n"
                   "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+1\n%s\n"
                   "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+1\ngroup = all\n"
                   "[device press]\nnetwork = cell\naddress = 3\narea1 = 32+1\ngroup = all\n"
                   "[network other]\ntype = flnet\ninterface = sim\naddress = 10\n"
                   "[device us]\nnetwork = other\naddress = 10\narea1 = 0+1\n"
                   "[device oven]\nnetwork = other\naddress = 2\narea1 = 16+1\n",
                   network_keys, own_keys);
    struct virtual_plant *plant = start_plant(plant_text);
    await_state(device_named(plant, "press"), FM_STATE_ONLINE, FM_SECONDS(5));
    run_for(plant, FM_MS(50));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    return plant;
}

static void assert_never_driven(struct virtual_plant *plant, fm_time duration)
{
    for (fm_time time = 0; time < duration; time += FM_MS(1)) {
        run_for(plant, FM_MS(1));
        assert_false(sim_is_driven(device_named(plant, "robot")));
    }
}

static fm_status read_memory(const struct virtual_plant *plant, unsigned word)
{
    uint8_t data[2];
    return fm_flnet_get_memory(network_named(plant, "cell"), 1, word, data, sizeof data);
}

/* The backlog ends with the first 256 frames, long before the stall does. */
static void data_that_waited_through_a_stall_is_as_old_as_it_is(void **state)
{
    (void)state;
    static const char *const keys[] = {"listen_only = yes\ninput_timeout = 20ms",
                                       "listen_only = yes", "input_timeout = 20ms", ""};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct virtual_plant *plant = start(keys[i], "simulate = no");
        fm_device *robot = device_named(plant, "robot");
        assert_ok(read_memory(plant, 16));
        assert_ok(fm_sim_stall(plant->master, FM_MS(70)));
        assert_ok(fm_sim_set_plugged(robot, false));
        assert_ok(fm_sim_stall(plant->master, i % 2 == 0 ? FM_MS(150) : FM_MS(1930)));
        for (int step = 0; step < 100; step++) {
            uint8_t data[2];
            run_for(plant, FM_US(100));
            assert_status(fm_device_read(robot, data, sizeof data, NULL), FM_ERR_STALE);
            assert_status(read_memory(plant, 16), FM_ERR_STALE);
        }
        free_plant(plant);
    }
}

static void a_stall_that_the_ring_outlasts_loses_no_device(void **state)
{
    (void)state;
    struct virtual_plant *plant = start("input_timeout = 20ms", "");
    plant->event_count = 0;
    assert_ok(fm_sim_stall(plant->master, FM_MS(90)));
    run_for(plant, FM_MS(100));
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "cell"), 0);
    assert_ok(read_memory(plant, 16));
    assert_inputs(device_named(plant, "robot"), "0000");
    free_plant(plant);
}

static struct virtual_plant *start_pair(void)
{
    struct virtual_plant *plant =
        start_plant("[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
                    "[device robot]\nnetwork = cell\naddress = 20\narea1 = 16+1\n");
    await_state(device_named(plant, "robot"), FM_STATE_ONLINE, FM_SECONDS(5));
    run_for(plant, FM_MS(50));
    plant->event_count = 0;
    return plant;
}

/* Left alone, the peer falls silent. A lower node could ask to join before we had missed it. */
static void a_peer_lost_to_our_own_stall_is_not_blamed(void **state)
{
    (void)state;
    static const fm_time stalls[] = {FM_MS(200), FM_MS(500), FM_SECONDS(2), FM_SECONDS(10)};
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        struct virtual_plant *plant = start_pair();
        fm_device *robot = device_named(plant, "robot");
        assert_ok(fm_sim_stall(plant->master, stalls[i]));
        await_state(robot, FM_STATE_OFFLINE, FM_SECONDS(1));
        assert_device_error(robot, FM_STATE_OFFLINE, FM_ERR_WATCHDOG, "this host stalled for");
        assert_status(fm_network_error(network_named(plant, "cell"), NULL), FM_ERR_WATCHDOG);
        await_state(robot, FM_STATE_ONLINE, FM_SECONDS(10));
        assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
        free_plant(plant);
    }
}

static void a_stall_does_not_hide_a_peer_that_has_died(void **state)
{
    (void)state;
    for (int heard_since = 0; heard_since <= 1; heard_since++) {
        struct virtual_plant *plant = start_pair();
        fm_device *robot = device_named(plant, "robot");
        assert_ok(fm_sim_stall(plant->master, heard_since ? FM_MS(90) : FM_MS(500)));
        run_for(plant, heard_since ? FM_MS(100) : 0);
        assert_ok(fm_sim_set_plugged(robot, false));
        run_for(plant, heard_since ? FM_MS(500) : FM_SECONDS(8));
        assert_device_error(robot, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "check its power");
        free_plant(plant);
    }
}

static void a_ring_that_goes_on_without_us_is_not_blamed(void **state)
{
    (void)state;
    struct virtual_plant *plant = start("", "");
    plant->event_count = 0;
    assert_ok(fm_sim_stall(plant->master, FM_SECONDS(1)));
    run_for(plant, FM_SECONDS(5));
    assert_int_equal(fm_device_state(device_named(plant, "robot")), FM_STATE_ONLINE);
    assert_true(count_events(plant, FM_ERR_WATCHDOG, "cell/robot") > 0);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
    free_plant(plant);
}

static void split_data_is_as_old_as_its_first_piece(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("listen_only = yes\ninput_timeout = 20ms");
    uint8_t data[2];
    memcpy(peers_add(plant, 3)->ranges, (uint16_t[]){0, 0, 1024, 1024},
           sizeof peers_of(plant)->at[3].ranges);
    for (unsigned piece = 1; piece <= 2; piece++) {
        struct datagram datagram = peers_piece(plant, 3, piece);
        peers_send(plant, &datagram);
        run_for(plant, piece == 1 ? FM_MS(15) : FM_MS(1));
    }
    assert_ok(fm_flnet_get_memory(plant->network, 2, 2047, data, 2));
    run_for(plant, FM_MS(5));
    assert_status(fm_flnet_get_memory(plant->network, 2, 2047, data, 2), FM_ERR_STALE);
    free_plant(plant);
}

static struct virtual_plant *start_driving(const char *own_keys)
{
    struct virtual_plant *plant = start("output_timeout = 100ms", own_keys);
    write_outputs(device_named(plant, "me"), "1234");
    run_for(plant, FM_MS(20));
    assert_sim_outputs(device_named(plant, "robot"), "1234");
    return plant;
}

static void an_old_write_is_not_sent_after_idle_or_a_restart(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving("");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_SECONDS(1));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_never_driven(plant, FM_MS(50));
    free_plant(plant);

    plant = start_driving("on_return = resume");
    fm_master_stop(plant->master);
    run_for(plant, FM_MS(200));
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_never_driven(plant, FM_SECONDS(2));
    assert_int_equal(fm_device_state(device_named(plant, "robot")), FM_STATE_ONLINE);
    free_plant(plant);
}

static void an_old_write_is_not_sent_to_a_node_that_comes_later(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(
        "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\noutput_timeout = 100ms\n"
        "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+1\n"
        "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+1\n");
    assert_ok(fm_sim_set_plugged(device_named(plant, "robot"), false));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "me"), "1234");
    run_for(plant, FM_SECONDS(120));
    assert_ok(fm_sim_set_plugged(device_named(plant, "robot"), true));
    await_state(device_named(plant, "robot"), FM_STATE_ONLINE, FM_SECONDS(10));
    assert_never_driven(plant, FM_MS(50));
    free_plant(plant);
}

static void writing_another_device_does_not_keep_ours_fresh(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_driving("");
    for (int i = 0; i < 9; i++) {
        write_outputs(device_named(plant, "us"), "5678");
        run_for(plant, FM_MS(10));
        assert_int_equal(sim_is_driven(device_named(plant, "robot")), i < 8);
    }
    assert_int_equal(count_events(plant, FM_ERR_EXPIRED, "cell/me"), 1);
    assert_true(sim_is_driven(device_named(plant, "oven")));
    free_plant(plant);
}

static void one_device_or_one_network_can_be_idled(void **state)
{
    (void)state;
    struct virtual_plant *plant = start("", "");
    for (int by_network = 0; by_network <= 1; by_network++) {
        for (int idle = 1; idle >= 0; idle--) {
            fm_mode mode = idle ? FM_MODE_IDLE : FM_MODE_RUN;
            if (by_network) {
                fm_network_set_mode(network_named(plant, "cell"), mode);
            } else {
                fm_device_set_mode(device_named(plant, "me"), mode);
            }
            run_for(plant, FM_MS(10));
            assert_int_equal(sim_is_driven(device_named(plant, "robot")), !idle);
            assert_true(sim_is_driven(device_named(plant, "oven")));
        }
    }
    free_plant(plant);
}

static void idle_in_the_middle_of_a_turn_starts_it_again_with_the_idle_outputs(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        peers_start_plant("[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
                          "[device me]\nnetwork = cell\naddress = 10\narea2 = 1024+1024\n");
    static const uint8_t ones[2048] = {[0] = 1, [1024] = 1};
    peers_form_ring(plant);
    assert_ok(fm_device_write(device_named(plant, "me"), ones, sizeof ones));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    peers_await(plant, TOKEN, FM_MS(5));
    assert_int_equal(peers_await(plant, CYCLIC, FM_MS(5))->data[BODY], 1);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    const struct spied_frame *next = peers_await(plant, CYCLIC, FM_MS(5));
    assert_true(next->data[CBN] == 1 && next->data[BODY] == 0 && next->data[ULS] == 0);
    free_plant(plant);

    plant = peers_start_plant("[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
                              "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+1\n"
                              "idle_outputs = 6001\n");
    peers_form_ring(plant);
    next = peers_await(plant, CYCLIC, FM_MS(5));
    assert_hex(next->data + BODY, 2, "6001");
    assert_hex(next->data + ULS, 2, "0000");
    free_plant(plant);
}

static void a_group_is_written_and_read_as_one_rotation(void **state)
{
    (void)state;
    struct virtual_plant *plant = start("", "group = all");
    fm_group *group = fm_master_find_group(plant->master, "all");
    for (uint8_t value = 1; value < 20; value++) {
        uint8_t inputs[4];
        assert_ok(fm_group_write(group, (uint8_t[]){value, value}, 2));
        for (int step = 0; step < 20; step++) {
            run_for(plant, FM_US(500));
            assert_ok(fm_group_read(group, inputs, sizeof inputs, NULL));
            assert_int_equal(inputs[0], inputs[2]); /* each mirrors ours */
        }
        assert_int_equal(inputs[0], value);
    }
    fm_time wait =
        fm_network_next_cycle(network_named(plant, "cell")) - fm_master_now(plant->master);
    assert_in_range(wait, 0, FM_MS(4));
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_that_waited_through_a_stall_is_as_old_as_it_is),
        cmocka_unit_test(a_stall_that_the_ring_outlasts_loses_no_device),
        cmocka_unit_test(a_peer_lost_to_our_own_stall_is_not_blamed),
        cmocka_unit_test(a_stall_does_not_hide_a_peer_that_has_died),
        cmocka_unit_test(a_ring_that_goes_on_without_us_is_not_blamed),
        cmocka_unit_test(split_data_is_as_old_as_its_first_piece),
        cmocka_unit_test(an_old_write_is_not_sent_after_idle_or_a_restart),
        cmocka_unit_test(an_old_write_is_not_sent_to_a_node_that_comes_later),
        cmocka_unit_test(writing_another_device_does_not_keep_ours_fresh),
        cmocka_unit_test(one_device_or_one_network_can_be_idled),
        cmocka_unit_test(idle_in_the_middle_of_a_turn_starts_it_again_with_the_idle_outputs),
        cmocka_unit_test(a_group_is_written_and_read_as_one_rotation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
