/* Passing the token, and what follows when it is lost, doubled or kept from us. */
#include "flnet/scripted_peers.h"

static fm_time now(const struct scripted_peers *peers)
{
    return fm_master_now(peers->rig->master);
}

/* Nodes 2, 10, 20 and 30. */
static struct scripted_peers *start_ring_of_four(const char *keys)
{
    struct scripted_peers *peers = peers_start(keys);
    peers_add(peers, 20);
    peers_add(peers, 30);
    peers_form_ring(peers);
    return peers;
}

/* Silences the peers as soon as we have passed the token to node 20. */
static void freeze(struct scripted_peers *peers)
{
    peers_await(peers, TOKEN, FM_MS(10));
    peers->at[2].silent = peers->at[20].silent = peers->at[30].silent = true;
    peers_await(peers, TOKEN, FM_MS(10));
    peers_forget(peers);
}

static size_t tokens_to(const struct scripted_peers *peers, unsigned node)
{
    size_t count = 0;
    for (size_t i = 0; i < peers_count(peers, TOKEN); i++) {
        count += peers_nth(peers, TOKEN, i)->data[DNA] == node;
    }
    return count;
}

static void a_turn_is_cyclic_data_and_then_a_bare_token(void **state)
{
    (void)state;
    struct scripted_peers *peers = start_ring_of_four("token_watchdog = 20ms");
    assert_ok(fm_master_set_mode(peers->rig->master, FM_MODE_RUN));
    write_outputs(rig_device(peers->rig, "me"), "11223344 55667788");
    peers_run(peers, FM_MS(5));

    const struct spied_frame *cyclic = peers_nth(peers, CYCLIC, 1);
    const struct spied_frame *token = cyclic + 1;
    assert_int_equal(cyclic->id, 55000);
    assert_hex(cyclic->data, 16, "4641434E 00000048 0001000A 00010014");
    assert_hex(cyclic->data + 20, cyclic->length - 20,
               "00000000 01000000 8000 0000 00000000 0A 00 0000 FDE9 0000 0000 0002 0000 0002"
               "8200 80 00 01 01 0048 60 14 0002 11223344 55667788");
    assert_int_equal(token->id, 55000);
    assert_hex(token->data, 16, "4641434E 00000040 0001000A 00010014");
    assert_hex(token->data + 20, token->length - 20,
               "00000000 01000000 8000 0000 00000000 0A 00 0000 FDE8 0000 0000 0002 0000 0002"
               "8200 80 00 01 01 0040 60 14 0002");
    assert_time(token->time - cyclic->time, 0);
    peers_free(peers);
}

static void version_1_puts_the_data_in_the_token(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("version = 1");
    peers->at[2].mode = 0;
    peers->version_1 = true;
    peers_form_ring(peers);
    assert_ok(fm_master_set_mode(peers->rig->master, FM_MODE_RUN));
    write_outputs(rig_device(peers->rig, "me"), "11223344 55667788");
    peers_run(peers, FM_MS(5));
    assert_int_equal(peers_count(peers, CYCLIC), 0);
    const struct spied_frame *token = peers_nth(peers, TOKEN, 1);
    assert_hex(token->data + TCD, token->length - TCD,
               "FDE8 0000 0000 0002 0000 0002 0000 80 00 01 01 0048 60 32 0002 11223344 55667788");
    peers_free(peers);
}

static void the_ring_uses_the_largest_frame_gap_of_its_members(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("frame_gap = 200us");
    peers_add(peers, 5)->gap = 30;
    peers_form_ring(peers);
    assert_int_equal(ring_of(peers->network).frame_gap, FM_MS(3));
    assert_time(ring_of(peers->network).cycle_last, FM_MS(3));
    assert_int_equal(peers_await(peers, TOKEN, FM_MS(5))->data[MFT], 2);

    peers->at[5].listed = false;
    peers_run(peers, FM_MS(20));
    assert_int_equal(ring_of(peers->network).frame_gap, FM_US(200));
    assert_time(ring_of(peers->network).cycle_last, FM_US(200));

    peers->at[2].gap = 200; /* more than the protocol allows */
    peers_run(peers, FM_MS(20));
    assert_int_equal(ring_of(peers->network).frame_gap, FM_MS(5));
    peers_free(peers);
}

static void the_allowed_cycle_is_120_percent_of_a_quiet_rotation(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("frame_gap = 5ms");
    peers_run(peers, FM_MS(3100));
    struct datagram request = peers_frame(peers, PARTICIPATION, 30, ALL, 32);
    peers->at[2].listed = false;
    peers_add(peers, 30);
    peers_send(peers, &request);
    peers_forget(peers);
    peers_run(peers, FM_MS(1200));
    for (size_t turn = 0; turn < 5; turn++) {
        assert_int_equal(get_be16(peers_nth(peers, TOKEN, turn)->data + RCT), turn < 3 ? 0 : 7);
    }

    /* A rotation with a message takes twice as long, and does not count. */
    peers_forget(peers);
    assert_ok(fm_flnet_send(peers->network, 30, 10000, NULL, 0, 0, NULL, NULL, NULL));
    peers_run(peers, FM_MS(50));
    assert_time(ring_of(peers->network).cycle_max, FM_MS(10));
    for (size_t turn = 0; turn < peers_count(peers, TOKEN); turn++) {
        assert_int_equal(get_be16(peers_nth(peers, TOKEN, turn)->data + RCT), 7);
    }
    peers_free(peers);
}

static void a_lost_token_is_reissued_after_the_watchdogs_before_us(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("");
    peers_add(peers, 20)->watchdog = 11;
    peers_add(peers, 30)->watchdog = 23;
    peers->at[2].watchdog = 7;
    peers_form_ring(peers);

    freeze(peers);
    fm_time passed = now(peers);
    assert_in_range(peers_await(peers, CYCLIC, FM_MS(100))->time - passed,
                    FM_MS(11 + 23 + 7 + 1) - FM_US(150), FM_MS(11 + 23 + 7 + 1) + FM_US(50));

    peers_run(peers, FM_MS(1));
    peers_send_token(peers, 20, 30);
    passed = now(peers);
    assert_time(peers_await(peers, CYCLIC, FM_MS(100))->time - passed, FM_MS(23 + 7 + 1));
    assert_int_equal(counter(peers->network, 248), 2);
    assert_int_equal(counter(peers->network, 268), 2);
    peers_free(peers);
}

static void a_silent_node_is_offered_the_token_three_times(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("");
    peers_add(peers, 20);
    struct datagram request = peers_frame(peers, PARTICIPATION, 20, ALL, 32);
    peers_send(peers, &request);
    peers_run(peers, FM_MS(10));
    assert_true(tokens_to(peers, 20) > 5);
    assert_true(node_of(peers->network, 20).joined);

    peers->at[20].listed = false;
    peers_forget(peers);
    for (int turn = 0; turn < 3; turn++) {
        peers_run(peers, FM_MS(50));
        assert_true(node_of(peers->network, 20).joined);
        peers_play(peers, 2);
    }
    peers_run(peers, FM_MS(20));
    assert_int_equal(tokens_to(peers, 20), 3);
    assert_true(tokens_to(peers, 2) > 10);
    fm_flnet_node node = node_of(peers->network, 20);
    assert_true(!node.joined && !node.configured && node.failed);
    assert_int_equal(counter(peers->network, 308), 1);
    peers_free(peers);
}

static void a_newcomer_that_stays_silent_gets_three_offers_too(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("");
    peers->at[2].silent = true;
    peers_run(peers, FM_MS(5));
    peers_forget(peers);
    struct datagram request = peers_frame(peers, PARTICIPATION, 20, ALL, 32);
    peers_send(peers, &request);
    for (int turn = 0; turn < 5; turn++) {
        peers_send_token(peers, 2, US);
        peers_run(peers, FM_MS(30));
    }
    assert_int_equal(tokens_to(peers, 20), 3);
    assert_int_equal(tokens_to(peers, 2), 2);
    peers_free(peers);
}

static void misses_count_only_when_they_run_together(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("");
    for (int round = 0; round < 3; round++) {
        peers->at[2].silent = true;
        peers_run(peers, FM_MS(80));
        peers->at[2].silent = false;
        peers_run(peers, FM_MS(60));
    }
    assert_int_equal(counter(peers->network, 248), 6);
    assert_int_equal(counter(peers->network, 308), 0);
    peers_free(peers);
}

static void left_alone_we_leave_and_start_again(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("");
    peers->at[2].silent = true;
    peers_run(peers, FM_MS(3000));
    assert_int_equal(peers_count(peers, TOKEN), 3);
    assert_int_equal(ring_of(peers->network).phase, FM_FLNET_SEARCHING);
    assert_int_equal(counter(peers->network, 300), 1);
    assert_device_error(rig_device(peers->rig, "robot"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no longer heard");
    peers_await(peers, TRIGGER, FM_MS(200));
    peers_free(peers);
}

static void a_listener_sees_a_ring_end_though_its_last_node_keeps_calling(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("listen_only = yes");
    peers_add(peers, 20);
    peers_play(peers, 2);
    await_state(rig_device(peers->rig, "robot"), FM_STATE_ONLINE, FM_MS(5));
    struct datagram call = peers_frame(peers, PARTICIPATION, 20, ALL, 32);
    for (int i = 0; i < 4; i++) {
        peers_send(peers, &call);
        peers_run(peers, FM_MS(1200));
    }
    assert_device_error(rig_device(peers->rig, "robot"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no longer heard");
    assert_true(node_of(peers->network, 20).joined);
    peers_free(peers);
}

static void passed_over_three_times_we_leave_and_join_again(void **state)
{
    (void)state;
    struct scripted_peers *peers = start_ring_of_four("");
    freeze(peers);
    peers->includes_us = false;
    peers->at[2].silent = peers->at[20].silent = peers->at[30].silent = false;
    for (int rotation = 0; rotation < 4; rotation++) {
        assert_int_equal(ring_of(peers->network).phase, FM_FLNET_IN_RING);
        peers_play(peers, 20);
        peers_run(peers, FM_MS(2));
    }
    assert_int_equal(counter(peers->network, 304), 1);
    assert_device_error(rig_device(peers->rig, "me"), FM_STATE_CONNECTING, FM_ERR_WATCHDOG,
                        "passed us by three times");
    assert_int_equal(rig_count_events(peers->rig, FM_ERR_NO_RESPONSE, "check its power"), 0);
    for (int rotation = 0; rotation < 30; rotation++) {
        peers_play(peers, 20);
        peers_run(peers, FM_MS(2));
    }
    assert_int_equal(peers_count(peers, PARTICIPATION), 1);
    assert_int_equal(ring_of(peers->network).phase, FM_FLNET_IN_RING);
    peers_free(peers);
}

static void a_holder_gives_way_only_to_a_token_for_a_lower_node(void **state)
{
    (void)state;
    static const struct {
        unsigned from, to, passed, dropped;
    } cases[] = {{30, 2, 0, 1}, {20, 30, 1, 0}, {2, US, 1, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scripted_peers *peers = start_ring_of_four("");
        freeze(peers);
        peers_send_token(peers, 2, US);
        peers_run(peers, FM_US(500));
        peers_send_token(peers, cases[i].from, cases[i].to);
        peers_run(peers, FM_MS(20));
        assert_int_equal(peers_count(peers, TOKEN), cases[i].passed);
        assert_int_equal(counter(peers->network, 240), 1);
        assert_int_equal(counter(peers->network, 244), cases[i].dropped);
        peers_free(peers);
    }
}

static void of_two_moving_tokens_the_higher_is_not_taken(void **state)
{
    (void)state;
    struct scripted_peers *peers = start_ring_of_four("");
    freeze(peers);
    peers_send_token(peers, 20, 7);
    peers_send_token(peers, 30, 2);
    peers_send_token(peers, 7, US);
    peers_run(peers, FM_MS(20));
    assert_int_equal(peers_count(peers, TOKEN), 0);
    assert_int_equal(ring_of(peers->network).token_holder, 2);
    assert_int_equal(counter(peers->network, 244), 1);
    peers_free(peers);
}

static void a_missed_frame_does_not_cost_us_the_token(void **state)
{
    (void)state;
    struct scripted_peers *peers = start_ring_of_four("");
    freeze(peers);
    peers_send_token(peers, 20, 2);
    peers_send_token(peers, 7, US);
    peers_await(peers, TOKEN, FM_MS(2));
    peers_free(peers);
}

static void a_turn_that_outlasts_our_watchdog_is_given_up(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("token_watchdog = 4ms");
    peers->at[2].gap = 40;
    peers_run(peers, FM_MS(2));
    peers_forget(peers);
    peers_run(peers, FM_MS(40));
    assert_int_equal(peers->spy->count, 0);
    assert_int_equal(counter(peers->network, 264), 1);
    assert_int_equal(fm_network_stat(peers->network, FM_STAT_OVERRUNS), 1);
    assert_int_equal(rig_count_events(peers->rig, FM_ERR_WATCHDOG, "raise token_watchdog"), 1);
    peers_free(peers);
}

static void a_busy_port_delays_the_turn_and_loses_nothing(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("");
    struct tap *tap = tap_of(peers->network->node.port);
    peers_await(peers, TOKEN, FM_MS(2));
    assert_ok(fm_flnet_send(peers->network, 2, 10000, NULL, 0, 0, NULL, NULL, NULL));
    tap->queue_limit = 0;
    peers_forget(peers);
    peers_run(peers, FM_MS(10));
    assert_int_equal(peers->spy->count, 0);
    tap->queue_limit = 10;
    peers_run(peers, FM_US(1500));
    assert_int_equal(peers->spy->count, 3);
    assert_int_equal(get_be32(peers_nth(peers, 10000, 0)->data + SEQ), 1);
    assert_int_equal(counter(peers->network, 248), 0);
    peers_free(peers);
}

static void stopping_sends_one_idle_turn_and_falls_silent(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("");
    assert_ok(fm_master_set_mode(peers->rig->master, FM_MODE_RUN));
    write_outputs(rig_device(peers->rig, "me"), "11223344 55667788");
    peers_run(peers, FM_MS(5));
    peers_await(peers, TOKEN, FM_MS(2));
    peers_forget(peers);
    fm_time began = now(peers);
    fm_master_stop(peers->rig->master);
    assert_ok(fm_master_run(peers->rig->master));
    assert_true(now(peers) - began < FM_MS(2));

    assert_ok(fm_master_start(peers->rig->master));
    peers_run(peers, FM_MS(10));
    assert_int_equal(peers->spy->count, 2);
    assert_hex(peers->spy->frames[0].data + ULS, 2, "0000");
    assert_hex(peers->spy->frames[0].data + BODY, 8, "00000000 00000000");
    peers_free(peers);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_turn_is_cyclic_data_and_then_a_bare_token),
        cmocka_unit_test(version_1_puts_the_data_in_the_token),
        cmocka_unit_test(the_ring_uses_the_largest_frame_gap_of_its_members),
        cmocka_unit_test(the_allowed_cycle_is_120_percent_of_a_quiet_rotation),
        cmocka_unit_test(a_lost_token_is_reissued_after_the_watchdogs_before_us),
        cmocka_unit_test(a_silent_node_is_offered_the_token_three_times),
        cmocka_unit_test(a_newcomer_that_stays_silent_gets_three_offers_too),
        cmocka_unit_test(misses_count_only_when_they_run_together),
        cmocka_unit_test(left_alone_we_leave_and_start_again),
        cmocka_unit_test(a_listener_sees_a_ring_end_though_its_last_node_keeps_calling),
        cmocka_unit_test(passed_over_three_times_we_leave_and_join_again),
        cmocka_unit_test(a_holder_gives_way_only_to_a_token_for_a_lower_node),
        cmocka_unit_test(of_two_moving_tokens_the_higher_is_not_taken),
        cmocka_unit_test(a_missed_frame_does_not_cost_us_the_token),
        cmocka_unit_test(a_turn_that_outlasts_our_watchdog_is_given_up),
        cmocka_unit_test(a_busy_port_delays_the_turn_and_loses_nothing),
        cmocka_unit_test(stopping_sends_one_idle_turn_and_falls_silent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
