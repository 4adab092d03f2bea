/* Passing the token, and what follows when it is lost, doubled or kept from us. */
#include "flnet/scripted_peers.h"

static fm_time now(const struct virtual_plant *plant)
{
    return fm_master_now(plant->master);
}

/* Nodes 2, 10, 20 and 30. */
static struct virtual_plant *start_ring_of_four(const char *keys)
{
    struct virtual_plant *plant = peers_start(keys);
    peers_add(plant, 20);
    peers_add(plant, 30);
    peers_form_ring(plant);
    return plant;
}

/* Silences the peers as soon as we have passed the token to node 20. */
static void freeze(struct virtual_plant *plant)
{
    peers_await(plant, TOKEN, FM_MS(10));
    peers_of(plant)->at[2].silent = peers_of(plant)->at[20].silent =
        peers_of(plant)->at[30].silent = true;
    peers_await(plant, TOKEN, FM_MS(10));
    peers_forget(plant);
}

static size_t tokens_to(const struct virtual_plant *plant, unsigned node)
{
    size_t count = 0;
    for (size_t i = 0; i < peers_count(plant, TOKEN); i++) {
        count += peers_nth(plant, TOKEN, i)->data[DNA] == node;
    }
    return count;
}

static void a_turn_is_cyclic_data_and_then_a_bare_token(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_ring_of_four("token_watchdog = 20ms");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "me"), "11223344 55667788");
    run_for(plant, FM_MS(5));

    const struct spied_frame *cyclic = peers_nth(plant, CYCLIC, 1);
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
    free_plant(plant);
}

static void version_1_puts_the_data_in_the_token(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("version = 1");
    peers_of(plant)->at[2].mode = 0;
    peers_of(plant)->version_1 = true;
    peers_form_ring(plant);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "me"), "11223344 55667788");
    run_for(plant, FM_MS(5));
    assert_int_equal(peers_count(plant, CYCLIC), 0);
    const struct spied_frame *token = peers_nth(plant, TOKEN, 1);
    assert_hex(token->data + TCD, token->length - TCD,
               "FDE8 0000 0000 0002 0000 0002 0000 80 00 01 01 0048 60 32 0002 11223344 55667788");
    free_plant(plant);
}

static void the_ring_uses_the_largest_frame_gap_of_its_members(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("frame_gap = 200us");
    peers_add(plant, 5)->gap = 30;
    peers_form_ring(plant);
    assert_int_equal(ring_of(plant->network).frame_gap, FM_MS(3));
    assert_time(ring_of(plant->network).cycle_last, FM_MS(3));
    assert_int_equal(peers_await(plant, TOKEN, FM_MS(5))->data[MFT], 2);

    peers_of(plant)->at[5].listed = false;
    run_for(plant, FM_MS(20));
    assert_int_equal(ring_of(plant->network).frame_gap, FM_US(200));
    assert_time(ring_of(plant->network).cycle_last, FM_US(200));

    peers_of(plant)->at[2].gap = 200; /* more than the protocol allows */
    run_for(plant, FM_MS(20));
    assert_int_equal(ring_of(plant->network).frame_gap, FM_MS(5));
    free_plant(plant);
}

static void the_allowed_cycle_is_120_percent_of_a_quiet_rotation(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("frame_gap = 5ms");
    run_for(plant, FM_MS(3100));
    struct datagram request = peers_frame(plant, PARTICIPATION, 30, ALL, 32);
    peers_of(plant)->at[2].listed = false;
    peers_add(plant, 30);
    peers_send(plant, &request);
    peers_forget(plant);
    run_for(plant, FM_MS(1200));
    for (size_t turn = 0; turn < 5; turn++) {
        assert_int_equal(get_be16(peers_nth(plant, TOKEN, turn)->data + RCT), turn < 3 ? 0 : 7);
    }

    /* A rotation with a message takes twice as long, and does not count. */
    peers_forget(plant);
    assert_ok(fm_flnet_send(plant->network, 30, 10000, NULL, 0, 0, NULL, NULL, NULL));
    run_for(plant, FM_MS(50));
    assert_time(ring_of(plant->network).cycle_max, FM_MS(10));
    for (size_t turn = 0; turn < peers_count(plant, TOKEN); turn++) {
        assert_int_equal(get_be16(peers_nth(plant, TOKEN, turn)->data + RCT), 7);
    }
    free_plant(plant);
}

static void a_lost_token_is_reissued_after_the_watchdogs_before_us(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    peers_add(plant, 20)->watchdog = 11;
    peers_add(plant, 30)->watchdog = 23;
    peers_of(plant)->at[2].watchdog = 7;
    peers_form_ring(plant);

    freeze(plant);
    fm_time passed = now(plant);
    assert_in_range(peers_await(plant, CYCLIC, FM_MS(100))->time - passed,
                    FM_MS(11 + 23 + 7 + 1) - FM_US(150), FM_MS(11 + 23 + 7 + 1) + FM_US(50));

    run_for(plant, FM_MS(1));
    peers_send_token(plant, 20, 30);
    passed = now(plant);
    assert_time(peers_await(plant, CYCLIC, FM_MS(100))->time - passed, FM_MS(23 + 7 + 1));
    assert_int_equal(counter(plant->network, 248), 2);
    assert_int_equal(counter(plant->network, 268), 2);
    free_plant(plant);
}

static void a_silent_node_is_offered_the_token_three_times(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    peers_add(plant, 20);
    struct datagram request = peers_frame(plant, PARTICIPATION, 20, ALL, 32);
    peers_send(plant, &request);
    run_for(plant, FM_MS(10));
    assert_true(tokens_to(plant, 20) > 5);
    assert_true(node_of(plant->network, 20).joined);

    peers_of(plant)->at[20].listed = false;
    peers_forget(plant);
    for (int turn = 0; turn < 3; turn++) {
        run_for(plant, FM_MS(50));
        assert_true(node_of(plant->network, 20).joined);
        peers_play(plant, 2);
    }
    run_for(plant, FM_MS(20));
    assert_int_equal(tokens_to(plant, 20), 3);
    assert_true(tokens_to(plant, 2) > 10);
    fm_flnet_node node = node_of(plant->network, 20);
    assert_true(!node.joined && !node.configured && node.failed);
    assert_int_equal(counter(plant->network, 308), 1);
    free_plant(plant);
}

static void a_newcomer_that_stays_silent_gets_three_offers_too(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    peers_of(plant)->at[2].silent = true;
    run_for(plant, FM_MS(5));
    peers_forget(plant);
    struct datagram request = peers_frame(plant, PARTICIPATION, 20, ALL, 32);
    peers_send(plant, &request);
    for (int turn = 0; turn < 5; turn++) {
        peers_send_token(plant, 2, US);
        run_for(plant, FM_MS(30));
    }
    assert_int_equal(tokens_to(plant, 20), 3);
    assert_int_equal(tokens_to(plant, 2), 2);
    free_plant(plant);
}

static void misses_count_only_when_they_run_together(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    for (int round = 0; round < 3; round++) {
        peers_of(plant)->at[2].silent = true;
        run_for(plant, FM_MS(80));
        peers_of(plant)->at[2].silent = false;
        run_for(plant, FM_MS(60));
    }
    assert_int_equal(counter(plant->network, 248), 6);
    assert_int_equal(counter(plant->network, 308), 0);
    free_plant(plant);
}

static void left_alone_we_leave_and_start_again(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    peers_of(plant)->at[2].silent = true;
    run_for(plant, FM_MS(3000));
    assert_int_equal(peers_count(plant, TOKEN), 3);
    assert_int_equal(ring_of(plant->network).phase, FM_FLNET_SEARCHING);
    assert_int_equal(counter(plant->network, 300), 1);
    assert_device_error(device_named(plant, "robot"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no longer heard");
    peers_await(plant, TRIGGER, FM_MS(200));
    free_plant(plant);
}

static void a_listener_sees_a_ring_end_though_its_last_node_keeps_calling(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("listen_only = yes");
    peers_add(plant, 20);
    peers_play(plant, 2);
    await_state(device_named(plant, "robot"), FM_STATE_ONLINE, FM_MS(5));
    struct datagram call = peers_frame(plant, PARTICIPATION, 20, ALL, 32);
    for (int i = 0; i < 4; i++) {
        peers_send(plant, &call);
        run_for(plant, FM_MS(1200));
    }
    assert_device_error(device_named(plant, "robot"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no longer heard");
    assert_true(node_of(plant->network, 20).joined);
    free_plant(plant);
}

static void passed_over_three_times_we_leave_and_join_again(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_ring_of_four("");
    freeze(plant);
    peers_of(plant)->includes_us = false;
    peers_of(plant)->at[2].silent = peers_of(plant)->at[20].silent =
        peers_of(plant)->at[30].silent = false;
    for (int rotation = 0; rotation < 4; rotation++) {
        assert_int_equal(ring_of(plant->network).phase, FM_FLNET_IN_RING);
        peers_play(plant, 20);
        run_for(plant, FM_MS(2));
    }
    assert_int_equal(counter(plant->network, 304), 1);
    assert_device_error(device_named(plant, "me"), FM_STATE_CONNECTING, FM_ERR_WATCHDOG,
                        "passed us by three times");
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "check its power"), 0);
    for (int rotation = 0; rotation < 30; rotation++) {
        peers_play(plant, 20);
        run_for(plant, FM_MS(2));
    }
    assert_int_equal(peers_count(plant, PARTICIPATION), 1);
    assert_int_equal(ring_of(plant->network).phase, FM_FLNET_IN_RING);
    free_plant(plant);
}

static void a_holder_gives_way_only_to_a_token_for_a_lower_node(void **state)
{
    (void)state;
    static const struct {
        unsigned from, to, passed, dropped;
    } cases[] = {{30, 2, 0, 1}, {20, 30, 1, 0}, {2, US, 1, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = start_ring_of_four("");
        freeze(plant);
        peers_send_token(plant, 2, US);
        run_for(plant, FM_US(500));
        peers_send_token(plant, cases[i].from, cases[i].to);
        run_for(plant, FM_MS(20));
        assert_int_equal(peers_count(plant, TOKEN), cases[i].passed);
        assert_int_equal(counter(plant->network, 240), 1);
        assert_int_equal(counter(plant->network, 244), cases[i].dropped);
        free_plant(plant);
    }
}

static void of_two_moving_tokens_the_higher_is_not_taken(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_ring_of_four("");
    freeze(plant);
    peers_send_token(plant, 20, 7);
    peers_send_token(plant, 30, 2);
    peers_send_token(plant, 7, US);
    run_for(plant, FM_MS(20));
    assert_int_equal(peers_count(plant, TOKEN), 0);
    assert_int_equal(ring_of(plant->network).token_holder, 2);
    assert_int_equal(counter(plant->network, 244), 1);
    free_plant(plant);
}

static void a_missed_frame_does_not_cost_us_the_token(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_ring_of_four("");
    freeze(plant);
    peers_send_token(plant, 20, 2);
    peers_send_token(plant, 7, US);
    peers_await(plant, TOKEN, FM_MS(2));
    free_plant(plant);
}

static void a_turn_that_outlasts_our_watchdog_is_given_up(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("token_watchdog = 4ms");
    peers_of(plant)->at[2].gap = 40;
    run_for(plant, FM_MS(2));
    peers_forget(plant);
    run_for(plant, FM_MS(40));
    assert_int_equal(plant->spy->count, 0);
    assert_int_equal(counter(plant->network, 264), 1);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 1);
    assert_int_equal(count_events(plant, FM_ERR_WATCHDOG, "raise token_watchdog"), 1);
    free_plant(plant);
}

static void a_busy_port_delays_the_turn_and_loses_nothing(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct tap *tap = tap_of(plant->network->node.port);
    peers_await(plant, TOKEN, FM_MS(2));
    assert_ok(fm_flnet_send(plant->network, 2, 10000, NULL, 0, 0, NULL, NULL, NULL));
    tap->queue_limit = 0;
    peers_forget(plant);
    run_for(plant, FM_MS(10));
    assert_int_equal(plant->spy->count, 0);
    tap->queue_limit = 10;
    run_for(plant, FM_US(1500));
    assert_int_equal(plant->spy->count, 3);
    assert_int_equal(get_be32(peers_nth(plant, 10000, 0)->data + SEQ), 1);
    assert_int_equal(counter(plant->network, 248), 0);
    free_plant(plant);
}

static void stopping_sends_one_idle_turn_and_falls_silent(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "me"), "11223344 55667788");
    run_for(plant, FM_MS(5));
    peers_await(plant, TOKEN, FM_MS(2));
    peers_forget(plant);
    fm_time began = now(plant);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_true(now(plant) - began < FM_MS(2));

    assert_ok(fm_master_start(plant->master));
    run_for(plant, FM_MS(10));
    assert_int_equal(plant->spy->count, 2);
    assert_hex(plant->spy->frames[0].data + ULS, 2, "0000");
    assert_hex(plant->spy->frames[0].data + BODY, 8, "00000000 00000000");
    free_plant(plant);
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
