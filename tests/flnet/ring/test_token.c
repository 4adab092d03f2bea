/* Passing the token, and what follows when it is lost, doubled or kept from us. */
#include "flnet/stage.h"

static fm_time now(const struct stage *stage)
{
    return fm_master_now(stage->rig->master);
}

/* Nodes 2, 10, 20 and 30. */
static struct stage *start_ring_of_four(const char *keys)
{
    struct stage *stage = stage_start(keys);
    stage_add(stage, 20);
    stage_add(stage, 30);
    stage_form_ring(stage);
    return stage;
}

/* Silences the puppets as soon as we have passed the token to node 20. */
static void freeze(struct stage *stage)
{
    stage_await(stage, TOKEN, FM_MS(10));
    stage->at[2].silent = stage->at[20].silent = stage->at[30].silent = true;
    stage_await(stage, TOKEN, FM_MS(10));
    stage_forget(stage);
}

static size_t tokens_to(const struct stage *stage, unsigned node)
{
    size_t count = 0;
    for (size_t i = 0; i < stage_count(stage, TOKEN); i++) {
        count += stage_nth(stage, TOKEN, i)->data[DNA] == node;
    }
    return count;
}

static void a_turn_is_cyclic_data_and_then_a_bare_token(void **state)
{
    (void)state;
    struct stage *stage = start_ring_of_four("token_watchdog = 20ms");
    assert_ok(fm_master_set_mode(stage->rig->master, FM_MODE_RUN));
    write_outputs(rig_device(stage->rig, "me"), "11223344 55667788");
    stage_run(stage, FM_MS(5));

    const struct spied_frame *cyclic = stage_nth(stage, CYCLIC, 1);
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
    stage_free(stage);
}

static void version_1_puts_the_data_in_the_token(void **state)
{
    (void)state;
    struct stage *stage = stage_start("version = 1");
    stage->at[2].mode = 0;
    stage->version_1 = true;
    stage_form_ring(stage);
    assert_ok(fm_master_set_mode(stage->rig->master, FM_MODE_RUN));
    write_outputs(rig_device(stage->rig, "me"), "11223344 55667788");
    stage_run(stage, FM_MS(5));
    assert_int_equal(stage_count(stage, CYCLIC), 0);
    const struct spied_frame *token = stage_nth(stage, TOKEN, 1);
    assert_hex(token->data + TCD, token->length - TCD,
               "FDE8 0000 0000 0002 0000 0002 0000 80 00 01 01 0048 60 32 0002 11223344 55667788");
    stage_free(stage);
}

static void the_ring_uses_the_largest_frame_gap_of_its_members(void **state)
{
    (void)state;
    struct stage *stage = stage_start("frame_gap = 200us");
    stage_add(stage, 5)->gap = 30;
    stage_form_ring(stage);
    assert_int_equal(ring_of(stage->network).frame_gap, FM_MS(3));
    assert_time(ring_of(stage->network).cycle_last, FM_MS(3));
    assert_int_equal(stage_await(stage, TOKEN, FM_MS(5))->data[MFT], 2);

    stage->at[5].listed = false;
    stage_run(stage, FM_MS(20));
    assert_int_equal(ring_of(stage->network).frame_gap, FM_US(200));
    assert_time(ring_of(stage->network).cycle_last, FM_US(200));

    stage->at[2].gap = 200; /* more than the protocol allows */
    stage_run(stage, FM_MS(20));
    assert_int_equal(ring_of(stage->network).frame_gap, FM_MS(5));
    stage_free(stage);
}

static void the_allowed_cycle_is_120_percent_of_a_quiet_rotation(void **state)
{
    (void)state;
    struct stage *stage = stage_start("frame_gap = 5ms");
    stage_run(stage, FM_MS(3100));
    struct datagram request = stage_frame(stage, PARTICIPATION, 30, ALL, 32);
    stage->at[2].listed = false;
    stage_add(stage, 30);
    stage_send(stage, &request);
    stage_forget(stage);
    stage_run(stage, FM_MS(1200));
    for (size_t turn = 0; turn < 5; turn++) {
        assert_int_equal(get_be16(stage_nth(stage, TOKEN, turn)->data + RCT), turn < 3 ? 0 : 7);
    }

    /* A rotation with a message takes twice as long, and does not count. */
    stage_forget(stage);
    assert_ok(fm_flnet_send(stage->network, 30, 10000, NULL, 0, 0, NULL, NULL, NULL));
    stage_run(stage, FM_MS(50));
    assert_time(ring_of(stage->network).cycle_max, FM_MS(10));
    for (size_t turn = 0; turn < stage_count(stage, TOKEN); turn++) {
        assert_int_equal(get_be16(stage_nth(stage, TOKEN, turn)->data + RCT), 7);
    }
    stage_free(stage);
}

static void a_lost_token_is_reissued_after_the_watchdogs_before_us(void **state)
{
    (void)state;
    struct stage *stage = stage_start("");
    stage_add(stage, 20)->watchdog = 11;
    stage_add(stage, 30)->watchdog = 23;
    stage->at[2].watchdog = 7;
    stage_form_ring(stage);

    freeze(stage);
    fm_time passed = now(stage);
    assert_in_range(stage_await(stage, CYCLIC, FM_MS(100))->time - passed,
                    FM_MS(11 + 23 + 7 + 1) - FM_US(150), FM_MS(11 + 23 + 7 + 1) + FM_US(50));

    stage_run(stage, FM_MS(1));
    stage_send_token(stage, 20, 30);
    passed = now(stage);
    assert_time(stage_await(stage, CYCLIC, FM_MS(100))->time - passed, FM_MS(23 + 7 + 1));
    assert_int_equal(counter(stage->network, 248), 2);
    assert_int_equal(counter(stage->network, 268), 2);
    stage_free(stage);
}

static void a_silent_node_is_offered_the_token_three_times(void **state)
{
    (void)state;
    struct stage *stage = stage_start_ring("");
    stage_add(stage, 20);
    struct datagram request = stage_frame(stage, PARTICIPATION, 20, ALL, 32);
    stage_send(stage, &request);
    stage_run(stage, FM_MS(10));
    assert_true(tokens_to(stage, 20) > 5);
    assert_true(node_of(stage->network, 20).joined);

    stage->at[20].listed = false;
    stage_forget(stage);
    for (int turn = 0; turn < 3; turn++) {
        stage_run(stage, FM_MS(50));
        assert_true(node_of(stage->network, 20).joined);
        stage_play(stage, 2);
    }
    stage_run(stage, FM_MS(20));
    assert_int_equal(tokens_to(stage, 20), 3);
    assert_true(tokens_to(stage, 2) > 10);
    fm_flnet_node node = node_of(stage->network, 20);
    assert_true(!node.joined && !node.configured && node.failed);
    assert_int_equal(counter(stage->network, 308), 1);
    stage_free(stage);
}

static void a_newcomer_that_stays_silent_gets_three_offers_too(void **state)
{
    (void)state;
    struct stage *stage = stage_start_ring("");
    stage->at[2].silent = true;
    stage_run(stage, FM_MS(5));
    stage_forget(stage);
    struct datagram request = stage_frame(stage, PARTICIPATION, 20, ALL, 32);
    stage_send(stage, &request);
    for (int turn = 0; turn < 5; turn++) {
        stage_send_token(stage, 2, US);
        stage_run(stage, FM_MS(30));
    }
    assert_int_equal(tokens_to(stage, 20), 3);
    assert_int_equal(tokens_to(stage, 2), 2);
    stage_free(stage);
}

static void misses_count_only_when_they_run_together(void **state)
{
    (void)state;
    struct stage *stage = stage_start_ring("");
    for (int round = 0; round < 3; round++) {
        stage->at[2].silent = true;
        stage_run(stage, FM_MS(80));
        stage->at[2].silent = false;
        stage_run(stage, FM_MS(60));
    }
    assert_int_equal(counter(stage->network, 248), 6);
    assert_int_equal(counter(stage->network, 308), 0);
    stage_free(stage);
}

static void left_alone_we_leave_and_start_again(void **state)
{
    (void)state;
    struct stage *stage = stage_start_ring("");
    stage->at[2].silent = true;
    stage_run(stage, FM_MS(3000));
    assert_int_equal(stage_count(stage, TOKEN), 3);
    assert_int_equal(ring_of(stage->network).phase, FM_FLNET_SEARCHING);
    assert_int_equal(counter(stage->network, 300), 1);
    assert_device_error(rig_device(stage->rig, "robot"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no longer heard");
    stage_await(stage, TRIGGER, FM_MS(200));
    stage_free(stage);
}

static void a_listener_sees_a_ring_end_though_its_last_node_keeps_calling(void **state)
{
    (void)state;
    struct stage *stage = stage_start("listen_only = yes");
    stage_add(stage, 20);
    stage_play(stage, 2);
    await_state(rig_device(stage->rig, "robot"), FM_STATE_ONLINE, FM_MS(5));
    struct datagram call = stage_frame(stage, PARTICIPATION, 20, ALL, 32);
    for (int i = 0; i < 4; i++) {
        stage_send(stage, &call);
        stage_run(stage, FM_MS(1200));
    }
    assert_device_error(rig_device(stage->rig, "robot"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no longer heard");
    assert_true(node_of(stage->network, 20).joined);
    stage_free(stage);
}

static void passed_over_three_times_we_leave_and_join_again(void **state)
{
    (void)state;
    struct stage *stage = start_ring_of_four("");
    freeze(stage);
    stage->includes_us = false;
    stage->at[2].silent = stage->at[20].silent = stage->at[30].silent = false;
    for (int rotation = 0; rotation < 4; rotation++) {
        assert_int_equal(ring_of(stage->network).phase, FM_FLNET_IN_RING);
        stage_play(stage, 20);
        stage_run(stage, FM_MS(2));
    }
    assert_int_equal(counter(stage->network, 304), 1);
    assert_device_error(rig_device(stage->rig, "me"), FM_STATE_CONNECTING, FM_ERR_WATCHDOG,
                        "passed us by three times");
    assert_int_equal(rig_count_events(stage->rig, FM_ERR_NO_RESPONSE, "check its power"), 0);
    for (int rotation = 0; rotation < 30; rotation++) {
        stage_play(stage, 20);
        stage_run(stage, FM_MS(2));
    }
    assert_int_equal(stage_count(stage, PARTICIPATION), 1);
    assert_int_equal(ring_of(stage->network).phase, FM_FLNET_IN_RING);
    stage_free(stage);
}

static void a_holder_gives_way_only_to_a_token_for_a_lower_node(void **state)
{
    (void)state;
    static const struct {
        unsigned from, to, passed, dropped;
    } cases[] = {{30, 2, 0, 1}, {20, 30, 1, 0}, {2, US, 1, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct stage *stage = start_ring_of_four("");
        freeze(stage);
        stage_send_token(stage, 2, US);
        stage_run(stage, FM_US(500));
        stage_send_token(stage, cases[i].from, cases[i].to);
        stage_run(stage, FM_MS(20));
        assert_int_equal(stage_count(stage, TOKEN), cases[i].passed);
        assert_int_equal(counter(stage->network, 240), 1);
        assert_int_equal(counter(stage->network, 244), cases[i].dropped);
        stage_free(stage);
    }
}

static void of_two_moving_tokens_the_higher_is_not_taken(void **state)
{
    (void)state;
    struct stage *stage = start_ring_of_four("");
    freeze(stage);
    stage_send_token(stage, 20, 7);
    stage_send_token(stage, 30, 2);
    stage_send_token(stage, 7, US);
    stage_run(stage, FM_MS(20));
    assert_int_equal(stage_count(stage, TOKEN), 0);
    assert_int_equal(ring_of(stage->network).token_holder, 2);
    assert_int_equal(counter(stage->network, 244), 1);
    stage_free(stage);
}

static void a_missed_frame_does_not_cost_us_the_token(void **state)
{
    (void)state;
    struct stage *stage = start_ring_of_four("");
    freeze(stage);
    stage_send_token(stage, 20, 2);
    stage_send_token(stage, 7, US);
    stage_await(stage, TOKEN, FM_MS(2));
    stage_free(stage);
}

static void a_turn_that_outlasts_our_watchdog_is_given_up(void **state)
{
    (void)state;
    struct stage *stage = stage_start_ring("token_watchdog = 4ms");
    stage->at[2].gap = 40;
    stage_run(stage, FM_MS(2));
    stage_forget(stage);
    stage_run(stage, FM_MS(40));
    assert_int_equal(stage->spy->count, 0);
    assert_int_equal(counter(stage->network, 264), 1);
    assert_int_equal(fm_network_stat(stage->network, FM_STAT_OVERRUNS), 1);
    assert_int_equal(rig_count_events(stage->rig, FM_ERR_WATCHDOG, "raise token_watchdog"), 1);
    stage_free(stage);
}

static void a_busy_port_delays_the_turn_and_loses_nothing(void **state)
{
    (void)state;
    struct stage *stage = stage_start_ring("");
    struct tap *tap = tap_of(stage->network->node.port);
    stage_await(stage, TOKEN, FM_MS(2));
    assert_ok(fm_flnet_send(stage->network, 2, 10000, NULL, 0, 0, NULL, NULL, NULL));
    tap->queue_limit = 0;
    stage_forget(stage);
    stage_run(stage, FM_MS(10));
    assert_int_equal(stage->spy->count, 0);
    tap->queue_limit = 10;
    stage_run(stage, FM_US(1500));
    assert_int_equal(stage->spy->count, 3);
    assert_int_equal(get_be32(stage_nth(stage, 10000, 0)->data + SEQ), 1);
    assert_int_equal(counter(stage->network, 248), 0);
    stage_free(stage);
}

static void stopping_sends_one_idle_turn_and_falls_silent(void **state)
{
    (void)state;
    struct stage *stage = stage_start_ring("");
    assert_ok(fm_master_set_mode(stage->rig->master, FM_MODE_RUN));
    write_outputs(rig_device(stage->rig, "me"), "11223344 55667788");
    stage_run(stage, FM_MS(5));
    stage_await(stage, TOKEN, FM_MS(2));
    stage_forget(stage);
    fm_time began = now(stage);
    fm_master_stop(stage->rig->master);
    assert_ok(fm_master_run(stage->rig->master));
    assert_true(now(stage) - began < FM_MS(2));

    assert_ok(fm_master_start(stage->rig->master));
    stage_run(stage, FM_MS(10));
    assert_int_equal(stage->spy->count, 2);
    assert_hex(stage->spy->frames[0].data + ULS, 2, "0000");
    assert_hex(stage->spy->frames[0].data + BODY, 8, "00000000 00000000");
    stage_free(stage);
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
