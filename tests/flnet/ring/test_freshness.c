/* No old data passes: the true age of inputs, outputs that expire, idle, and groups. */
#include "flnet/scripted_peers.h"

#include <fieldmaster/group.h>

#include <stdio.h>

static struct rig *start(const char *network_keys, const char *own_keys)
{
    char plant[1024];
    (void)snprintf(plant, sizeof plant,
                   "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n%s\n"
                   "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+1\n%s\n"
                   "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+1\ngroup = all\n"
                   "[device press]\nnetwork = cell\naddress = 3\narea1 = 32+1\ngroup = all\n"
                   "[network other]\ntype = flnet\ninterface = sim\naddress = 10\n"
                   "[device us]\nnetwork = other\naddress = 10\narea1 = 0+1\n"
                   "[device oven]\nnetwork = other\naddress = 2\narea1 = 16+1\n",
                   network_keys, own_keys);
    struct rig *rig = rig_start(plant);
    await_state(rig_device(rig, "press"), FM_STATE_ONLINE, FM_SECONDS(5));
    rig_run(rig, FM_MS(50));
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    return rig;
}

static bool is_driven(const struct rig *rig, const char *device)
{
    uint8_t outputs[2];
    bool live = false;
    assert_ok(fm_sim_get_outputs(rig_device(rig, device), outputs, sizeof outputs, &live));
    return live;
}

static void assert_never_driven(struct rig *rig, fm_time duration)
{
    for (fm_time time = 0; time < duration; time += FM_MS(1)) {
        rig_run(rig, FM_MS(1));
        assert_false(is_driven(rig, "robot"));
    }
}

static fm_status read_memory(const struct rig *rig, unsigned word)
{
    uint8_t data[2];
    return fm_flnet_get_memory(rig_network(rig, "cell"), 1, word, data, sizeof data);
}

/* The backlog ends with the first 256 frames, long before the stall does. */
static void data_that_waited_through_a_stall_is_as_old_as_it_is(void **state)
{
    (void)state;
    static const char *const keys[] = {"listen_only = yes\ninput_timeout = 20ms",
                                       "listen_only = yes", "input_timeout = 20ms", ""};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct rig *rig = start(keys[i], "simulate = no");
        fm_device *robot = rig_device(rig, "robot");
        assert_ok(read_memory(rig, 16));
        assert_ok(fm_sim_stall(rig->master, FM_MS(70)));
        assert_ok(fm_sim_set_plugged(robot, false));
        assert_ok(fm_sim_stall(rig->master, i % 2 == 0 ? FM_MS(150) : FM_MS(1930)));
        for (int step = 0; step < 100; step++) {
            uint8_t data[2];
            rig_run(rig, FM_US(100));
            assert_status(fm_device_read(robot, data, sizeof data, NULL), FM_ERR_STALE);
            assert_status(read_memory(rig, 16), FM_ERR_STALE);
        }
        rig_free(rig);
    }
}

static void a_stall_that_the_ring_outlasts_loses_no_device(void **state)
{
    (void)state;
    struct rig *rig = start("input_timeout = 20ms", "");
    rig->event_count = 0;
    assert_ok(fm_sim_stall(rig->master, FM_MS(90)));
    rig_run(rig, FM_MS(100));
    assert_int_equal(rig_count_events(rig, FM_ERR_NO_RESPONSE, "cell"), 0);
    assert_ok(read_memory(rig, 16));
    assert_inputs(rig_device(rig, "robot"), "0000");
    rig_free(rig);
}

static struct rig *start_pair(void)
{
    struct rig *rig = rig_start("[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
                                "[device robot]\nnetwork = cell\naddress = 20\narea1 = 16+1\n");
    await_state(rig_device(rig, "robot"), FM_STATE_ONLINE, FM_SECONDS(5));
    rig_run(rig, FM_MS(50));
    rig->event_count = 0;
    return rig;
}

/* Left alone, the peer falls silent. A lower node could ask to join before we had missed it. */
static void a_peer_lost_to_our_own_stall_is_not_blamed(void **state)
{
    (void)state;
    static const fm_time stalls[] = {FM_MS(200), FM_MS(500), FM_SECONDS(2), FM_SECONDS(10)};
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        struct rig *rig = start_pair();
        fm_device *robot = rig_device(rig, "robot");
        assert_ok(fm_sim_stall(rig->master, stalls[i]));
        await_state(robot, FM_STATE_OFFLINE, FM_SECONDS(1));
        assert_device_error(robot, FM_STATE_OFFLINE, FM_ERR_WATCHDOG, "this host stalled for");
        assert_status(fm_network_error(rig_network(rig, "cell"), NULL), FM_ERR_WATCHDOG);
        await_state(robot, FM_STATE_ONLINE, FM_SECONDS(10));
        assert_int_equal(rig_count_events(rig, FM_ERR_NO_RESPONSE, ""), 0);
        rig_free(rig);
    }
}

static void a_stall_does_not_hide_a_peer_that_has_died(void **state)
{
    (void)state;
    for (int heard_since = 0; heard_since <= 1; heard_since++) {
        struct rig *rig = start_pair();
        fm_device *robot = rig_device(rig, "robot");
        assert_ok(fm_sim_stall(rig->master, heard_since ? FM_MS(90) : FM_MS(500)));
        rig_run(rig, heard_since ? FM_MS(100) : 0);
        assert_ok(fm_sim_set_plugged(robot, false));
        rig_run(rig, heard_since ? FM_MS(500) : FM_SECONDS(8));
        assert_device_error(robot, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "check its power");
        rig_free(rig);
    }
}

static void a_ring_that_goes_on_without_us_is_not_blamed(void **state)
{
    (void)state;
    struct rig *rig = start("", "");
    rig->event_count = 0;
    assert_ok(fm_sim_stall(rig->master, FM_SECONDS(1)));
    rig_run(rig, FM_SECONDS(5));
    assert_int_equal(fm_device_state(rig_device(rig, "robot")), FM_STATE_ONLINE);
    assert_true(rig_count_events(rig, FM_ERR_WATCHDOG, "cell/robot") > 0);
    assert_int_equal(rig_count_events(rig, FM_ERR_NO_RESPONSE, ""), 0);
    rig_free(rig);
}

static void split_data_is_as_old_as_its_first_piece(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("listen_only = yes\ninput_timeout = 20ms");
    uint8_t data[2];
    memcpy(peers_add(peers, 3)->ranges, (uint16_t[]){0, 0, 1024, 1024}, sizeof peers->at[3].ranges);
    for (unsigned piece = 1; piece <= 2; piece++) {
        struct datagram datagram = peers_piece(peers, 3, piece);
        peers_send(peers, &datagram);
        peers_run(peers, piece == 1 ? FM_MS(15) : FM_MS(1));
    }
    assert_ok(fm_flnet_get_memory(peers->network, 2, 2047, data, 2));
    peers_run(peers, FM_MS(5));
    assert_status(fm_flnet_get_memory(peers->network, 2, 2047, data, 2), FM_ERR_STALE);
    peers_free(peers);
}

static struct rig *start_driving(const char *own_keys)
{
    struct rig *rig = start("output_timeout = 100ms", own_keys);
    write_outputs(rig_device(rig, "me"), "1234");
    rig_run(rig, FM_MS(20));
    assert_sim_outputs(rig_device(rig, "robot"), "1234");
    return rig;
}

static void an_old_write_is_not_sent_after_idle_or_a_restart(void **state)
{
    (void)state;
    struct rig *rig = start_driving("");
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_IDLE));
    rig_run(rig, FM_SECONDS(1));
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    assert_never_driven(rig, FM_MS(50));
    rig_free(rig);

    rig = start_driving("on_return = resume");
    fm_master_stop(rig->master);
    rig_run(rig, FM_MS(200));
    assert_ok(fm_master_start(rig->master));
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    assert_never_driven(rig, FM_SECONDS(2));
    assert_int_equal(fm_device_state(rig_device(rig, "robot")), FM_STATE_ONLINE);
    rig_free(rig);
}

static void an_old_write_is_not_sent_to_a_node_that_comes_later(void **state)
{
    (void)state;
    struct rig *rig = rig_start(
        "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\noutput_timeout = 100ms\n"
        "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+1\n"
        "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+1\n");
    assert_ok(fm_sim_set_plugged(rig_device(rig, "robot"), false));
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    write_outputs(rig_device(rig, "me"), "1234");
    rig_run(rig, FM_SECONDS(120));
    assert_ok(fm_sim_set_plugged(rig_device(rig, "robot"), true));
    await_state(rig_device(rig, "robot"), FM_STATE_ONLINE, FM_SECONDS(10));
    assert_never_driven(rig, FM_MS(50));
    rig_free(rig);
}

static void writing_another_device_does_not_keep_ours_fresh(void **state)
{
    (void)state;
    struct rig *rig = start_driving("");
    for (int i = 0; i < 9; i++) {
        write_outputs(rig_device(rig, "us"), "5678");
        rig_run(rig, FM_MS(10));
        assert_int_equal(is_driven(rig, "robot"), i < 8);
    }
    assert_int_equal(rig_count_events(rig, FM_ERR_EXPIRED, "cell/me"), 1);
    assert_true(is_driven(rig, "oven"));
    rig_free(rig);
}

static void one_device_or_one_network_can_be_idled(void **state)
{
    (void)state;
    struct rig *rig = start("", "");
    for (int by_network = 0; by_network <= 1; by_network++) {
        for (int idle = 1; idle >= 0; idle--) {
            fm_mode mode = idle ? FM_MODE_IDLE : FM_MODE_RUN;
            if (by_network) {
                fm_network_set_mode(rig_network(rig, "cell"), mode);
            } else {
                fm_device_set_mode(rig_device(rig, "me"), mode);
            }
            rig_run(rig, FM_MS(10));
            assert_int_equal(is_driven(rig, "robot"), !idle);
            assert_true(is_driven(rig, "oven"));
        }
    }
    rig_free(rig);
}

static void idle_in_the_middle_of_a_turn_starts_it_again_with_the_idle_outputs(void **state)
{
    (void)state;
    struct scripted_peers *peers =
        peers_start_plant("[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
                          "[device me]\nnetwork = cell\naddress = 10\narea2 = 1024+1024\n");
    static const uint8_t ones[2048] = {[0] = 1, [1024] = 1};
    peers_form_ring(peers);
    assert_ok(fm_device_write(rig_device(peers->rig, "me"), ones, sizeof ones));
    assert_ok(fm_master_set_mode(peers->rig->master, FM_MODE_RUN));
    peers_await(peers, TOKEN, FM_MS(5));
    assert_int_equal(peers_await(peers, CYCLIC, FM_MS(5))->data[BODY], 1);
    assert_ok(fm_master_set_mode(peers->rig->master, FM_MODE_IDLE));
    const struct spied_frame *next = peers_await(peers, CYCLIC, FM_MS(5));
    assert_true(next->data[CBN] == 1 && next->data[BODY] == 0 && next->data[ULS] == 0);
    peers_free(peers);

    peers = peers_start_plant("[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
                              "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+1\n"
                              "idle_outputs = 6001\n");
    peers_form_ring(peers);
    next = peers_await(peers, CYCLIC, FM_MS(5));
    assert_hex(next->data + BODY, 2, "6001");
    assert_hex(next->data + ULS, 2, "0000");
    peers_free(peers);
}

static void a_group_is_written_and_read_as_one_rotation(void **state)
{
    (void)state;
    struct rig *rig = start("", "group = all");
    fm_group *group = fm_master_find_group(rig->master, "all");
    for (uint8_t value = 1; value < 20; value++) {
        uint8_t inputs[4];
        assert_ok(fm_group_write(group, (uint8_t[]){value, value}, 2));
        for (int step = 0; step < 20; step++) {
            rig_run(rig, FM_US(500));
            assert_ok(fm_group_read(group, inputs, sizeof inputs, NULL));
            assert_int_equal(inputs[0], inputs[2]); /* each mirrors ours */
        }
        assert_int_equal(inputs[0], value);
    }
    fm_time wait = fm_network_next_cycle(rig_network(rig, "cell")) - fm_master_now(rig->master);
    assert_in_range(wait, 0, FM_MS(4));
    rig_free(rig);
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
