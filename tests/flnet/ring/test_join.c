/* Starting a ring, joining one, and the clashes that keep a node out. */
#include "flnet/scripted_peers.h"

static fm_time now(const struct virtual_plant *plant)
{
    return fm_master_now(plant->master);
}

/* The peers go round without us, once every 5 ms. */
static void rotate(struct virtual_plant *plant, unsigned times)
{
    for (unsigned i = 0; i < times; i++) {
        peers_play(plant, 2);
        run_for(plant, FM_MS(5));
    }
}

static void join_running_ring(struct virtual_plant *plant)
{
    for (int i = 0; i < 100 && !peers_of(plant)->includes_us; i++) {
        rotate(plant, 1);
    }
    rotate(plant, 4);
    assert_int_equal(ring_of(plant->network).phase, FM_FLNET_IN_RING);
}

static struct virtual_plant *start_beside_ring(const char *keys)
{
    struct virtual_plant *plant = peers_start(keys);
    peers_add(plant, 20);
    return plant;
}

static void a_lone_node_triggers_and_requests_on_time(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("node_name = PC-1");
    run_for(plant, FM_MS(4300));
    assert_int_equal(plant->spy->count, 2);

    const struct spied_frame *trigger = &plant->spy->frames[0];
    assert_time(trigger->time, FM_MS(3000 + 10 % 8 * 4));
    assert_int_equal(trigger->id, 55002);
    assert_hex(trigger->data, 16, "4641434E 00000060 0001000A 000100FF");
    assert_int_not_equal(get_be32(trigger->data + V_SEQ), 0);
    assert_hex(trigger->data + 20, trigger->length - 20,
               "00000000 01000000 0000 0000 00000000 0A 00 0000 FDF4 0000 0000 0002 0000 0002"
               "8200 80 00 01 01 0060 60 32 0000"
               "50432D31202020202020 4649454C444D53545220 464D2D4E4F4445202020 0000");

    const struct spied_frame *request = &plant->spy->frames[1];
    assert_int_equal(request->time - trigger->time, FM_MS(10 * 4));
    assert_int_equal(request->id, 55002);
    assert_hex(request->data + TCD, 2, "FDEA");
    assert_memory_equal(request->data + 42, trigger->data + 42, 96 - 42);

    const char *message = NULL;
    assert_status(fm_network_error(plant->network, &message), FM_ERR_NO_RESPONSE);
    assert_contains(message, "no other node is heard");
    assert_device_error(device_named(plant, "robot"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "not in the ring");
    assert_int_equal(counter(plant->network, 292), 1);
    assert_time(peers_await(plant, TRIGGER, FM_SECONDS(4))->time, FM_MS(2 * 3008 + 1200));
    free_plant(plant);
}

static void another_nodes_trigger_replaces_ours(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    run_for(plant, FM_MS(3004));
    struct datagram trigger = peers_frame(plant, TRIGGER, 2, ALL, 0);
    peers_send(plant, &trigger);
    run_for(plant, FM_MS(1000));
    assert_int_equal(peers_count(plant, TRIGGER), 0);
    assert_time(peers_nth(plant, PARTICIPATION, 0)->time, FM_MS(3004 + 40));
    free_plant(plant);
}

static void the_lowest_node_sends_the_first_token(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    peers_add(plant, 30);
    run_for(plant, FM_MS(3100));
    struct datagram request = peers_frame(plant, PARTICIPATION, 30, ALL, 32);
    peers_send(plant, &request);

    const struct spied_frame *token = peers_await(plant, TOKEN, FM_SECONDS(2));
    assert_time(token->time, FM_MS(3008 + 1200 + 1));
    assert_int_equal(token->data[DNA], 30);
    fm_flnet_node node = node_of(plant->network, 30);
    assert_string_equal(node.name, "ROBOT");
    assert_string_equal(node.vendor, "ACME");
    assert_string_equal(node.model, "RX-7");
    free_plant(plant);
}

static void a_higher_node_leaves_the_first_token_to_the_lowest(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    run_for(plant, FM_MS(3100));
    struct datagram request = peers_frame(plant, PARTICIPATION, 2, ALL, 32);
    peers_send(plant, &request);
    assert_time(peers_await(plant, TOKEN, FM_SECONDS(2))->time, FM_MS(3008 + 1200 + 50 + 1));
    free_plant(plant);
}

static void a_first_token_that_comes_early_ends_our_gathering(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    run_for(plant, FM_MS(3100));
    struct datagram request = peers_frame(plant, PARTICIPATION, 2, ALL, 32);
    peers_send(plant, &request);
    run_for(plant, FM_MS(1100));
    peers_send_token(plant, 2, 5);
    assert_time(peers_await(plant, TOKEN, FM_MS(100))->time, FM_MS(4200 + 50 + 1));
    free_plant(plant);
}

static void a_ring_that_takes_seconds_to_go_round_can_be_joined(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    for (int rotation = 0; rotation < 4; rotation++) {
        peers_play(plant, 2);
        run_for(plant, FM_MS(1500));
    }
    assert_int_equal(peers_count(plant, PARTICIPATION), 1);
    assert_int_equal(peers_count(plant, TRIGGER), 0);
    free_plant(plant);
}

static void a_running_ring_is_watched_for_three_rotations(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    rotate(plant, 3);
    run_for(plant, FM_MS(200));
    assert_int_equal(plant->spy->count, 0);
    assert_int_equal(ring_of(plant->network).phase, FM_FLNET_JOINING);
    assert_int_equal(fm_device_state(device_named(plant, "robot")), FM_STATE_CONNECTING);

    fm_time third_ends = now(plant);
    rotate(plant, 1);
    assert_time(peers_await(plant, PARTICIPATION, FM_MS(50))->time, third_ends + FM_MS(40));
    rotate(plant, 2);
    assert_int_equal(peers_count(plant, TRIGGER), 0);
    assert_int_equal(peers_nth(plant, TOKEN, 0)->data[DNA], 20);
    assert_inputs(device_named(plant, "robot"), "0202 02020202");
    assert_int_equal(counter(plant->network, 296), 1);
    free_plant(plant);
}

static void a_token_for_our_former_self_is_not_taken(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    peers_send_token(plant, 2, US);
    run_for(plant, FM_MS(500));
    assert_int_equal(plant->spy->count, 0);
    join_running_ring(plant);
    free_plant(plant);
}

static void an_ignored_request_is_made_again(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    peers_of(plant)->deaf = true;
    rotate(plant, 60);
    assert_int_equal(peers_count(plant, PARTICIPATION), 2);
    assert_device_error(device_named(plant, "me"), FM_STATE_CONNECTING, FM_ERR_NO_RESPONSE,
                        "did not act on our participation request");
    peers_of(plant)->deaf = false;
    join_running_ring(plant);
    assert_ok(fm_network_error(plant->network, NULL));
    free_plant(plant);
}

static void a_ring_that_dies_while_watched_is_started_afresh(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    rotate(plant, 1);
    assert_time(peers_await(plant, TRIGGER, FM_SECONDS(7))->time, FM_MS(3000 + 3008));
    free_plant(plant);
}

static void a_trigger_counts_only_once_the_token_has_stopped(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    struct datagram trigger = peers_frame(plant, TRIGGER, 7, ALL, 32);
    rotate(plant, 1);
    peers_send(plant, &trigger);
    run_for(plant, FM_MS(300));
    assert_int_equal(plant->spy->count, 0);
    peers_send(plant, &trigger);
    peers_await(plant, PARTICIPATION, FM_MS(41));
    free_plant(plant);
}

static void a_taken_number_silences_us_until_it_is_free(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    for (int second = 0; second < 30; second++) {
        peers_send_token(plant, US, 20);
        rotate(plant, 20);
        run_for(plant, FM_MS(900));
    }
    assert_int_equal(plant->spy->count, 0);
    assert_int_equal(fm_network_state(plant->network), FM_STATE_FAULT);
    assert_int_equal(ring_of(plant->network).phase, FM_FLNET_KEPT_OUT);
    assert_device_error(device_named(plant, "me"), FM_STATE_FAULT, FM_ERR_DUPLICATE_ADDRESS,
                        "is already node 10");
    assert_int_equal(fm_device_state(device_named(plant, "robot")), FM_STATE_OFFLINE);

    run_for(plant, FM_SECONDS(10));
    join_running_ring(plant);
    assert_int_equal(fm_device_state(device_named(plant, "me")), FM_STATE_ONLINE);
    free_plant(plant);
}

static void a_member_keeps_running_beside_a_duplicate(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct datagram request = peers_frame(plant, PARTICIPATION, US, ALL, 32);
    peers_send(plant, &request);
    peers_send(plant, &request);
    run_for(plant, FM_MS(100));
    assert_int_equal(count_events(plant, FM_ERR_DUPLICATE_ADDRESS, "also sends as node 10"), 1);
    assert_in_range(peers_count(plant, TOKEN), 90, 100);
    free_plant(plant);
}

static void our_own_frame_coming_back_is_no_duplicate(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    const struct spied_frame *trigger = peers_await(plant, TRIGGER, FM_SECONDS(4));
    spy_send(plant->spy, &(struct frame){JOIN_PORT, PEER_ALL, trigger->data, trigger->length});
    peers_await(plant, PARTICIPATION, FM_MS(50));
    free_plant(plant);
}

static void assert_yielded(struct virtual_plant *plant)
{
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    const struct spied_frame *cyclic = peers_await(plant, CYCLIC, FM_MS(10));
    assert_int_equal(cyclic->length, 64);
    assert_hex(cyclic->data + C_AD1, 8, "0000 0000 0000 0000");
    assert_int_equal(cyclic->data[LKS], 0xC0);
    assert_device_error(device_named(plant, "me"), FM_STATE_FAULT, FM_ERR_AREA_OVERLAP,
                        "(area1 = 0+2, area2 = 0+2) overlap those of node 20 (area1 = 0+0, area2 "
                        "= 1+4)");
    assert_inputs(device_named(plant, "robot"), "0202 02020202");
}

static void a_newcomer_gives_up_ranges_that_overlap(void **state)
{
    (void)state;
    for (int running = 0; running <= 1; running++) {
        struct virtual_plant *plant = start_beside_ring("");
        peers_of(plant)->at[20].ranges[2] = 1;
        peers_of(plant)->at[20].ranges[3] = 4;
        if (running) {
            join_running_ring(plant);
            assert_int_equal(peers_nth(plant, PARTICIPATION, 0)->data[LKS], 0xC0);
        } else {
            peers_form_ring(plant);
        }
        assert_yielded(plant);
        free_plant(plant);
    }
}

static void ranges_that_only_touch_do_not_overlap(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    memcpy(peers_of(plant)->at[20].ranges, (uint16_t[]){2, 4, 1, 0},
           sizeof peers_of(plant)->at[20].ranges);
    join_running_ring(plant);
    assert_int_equal(node_of(plant->network, US).link_status, 0x60);
    free_plant(plant);
}

static void a_member_keeps_its_ranges_and_its_memory(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "me"), "11223344 55667788");
    peers_add(plant, 5)->ranges[1] = 1;
    run_for(plant, FM_MS(20));
    peers_await(plant, TOKEN, FM_MS(10));
    run_for(plant, FM_US(200));

    uint8_t words[4];
    assert_ok(fm_flnet_get_memory(plant->network, 1, 0, words, sizeof words));
    assert_hex(words, sizeof words, "11223344");
    assert_int_equal(count_events(plant, FM_ERR_AREA_OVERLAP, "node 5 sends area1 = 0+1"), 1);
    free_plant(plant);
}

static void mode_follows_a_running_ring_unless_it_is_set(void **state)
{
    (void)state;
    static const char *const keys[] = {"", "mode = 0x8210"};
    static const uint16_t sent[] = {0x8310, 0x8210};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct virtual_plant *plant = start_beside_ring(keys[i]);
        peers_of(plant)->at[2].mode = peers_of(plant)->at[20].mode = 0x8310;
        join_running_ring(plant);
        assert_int_equal(get_be16(peers_nth(plant, PARTICIPATION, 0)->data + MODE), sent[i]);
        assert_int_equal(get_be16(peers_nth(plant, TOKEN, 0)->data + MODE), sent[i]);
        free_plant(plant);
    }
}

static void a_version_2_ring_whose_mode_is_0_is_known_by_its_framing(void **state)
{
    (void)state;
    for (int token_first = 0; token_first <= 1; token_first++) {
        struct virtual_plant *plant = start_beside_ring("");
        peers_of(plant)->at[2].mode = peers_of(plant)->at[20].mode = 0;
        if (token_first) {
            peers_send_token(plant, 20, 2);
        }
        join_running_ring(plant);
        assert_int_equal(ring_of(plant->network).version, 2);
        assert_int_equal(get_be16(peers_nth(plant, TOKEN, 0)->data + MODE), 0);
        assert_int_equal(peers_nth(plant, TOKEN, 0)->length, 64);

        peers_of(plant)->at[20].mode = 0x8200;
        run_for(plant, FM_MS(500));
        assert_int_equal(ring_of(plant->network).members, 3);
        free_plant(plant);
    }
}

static void a_ring_of_the_other_version_keeps_us_out(void **state)
{
    (void)state;
    static const struct {
        const char *keys;
        unsigned their_version;
        uint16_t their_mode;
    } cases[] = {{"version = 1", 2, 0x8200}, {"version = 1", 2, 0}, {"", 1, 0}, {"mode = 0", 1, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = start_beside_ring(cases[i].keys);
        peers_of(plant)->at[2].mode = peers_of(plant)->at[20].mode = cases[i].their_mode;
        peers_of(plant)->version_1 = cases[i].their_version == 1;
        rotate(plant, 1000);
        assert_int_equal(plant->spy->count, 0);
        assert_device_error(device_named(plant, "me"), FM_STATE_FAULT, FM_ERR_VERSION_MISMATCH,
                            peers_of(plant)->version_1 ? "set version = 1" : "set version = 2");
        free_plant(plant);
    }
}

static void a_version_1_ring_is_joined_on_request(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("version = 1");
    peers_of(plant)->at[2].mode = peers_of(plant)->at[20].mode = 0;
    peers_of(plant)->version_1 = true;
    join_running_ring(plant);
    assert_int_equal(ring_of(plant->network).version, 1);
    assert_inputs(device_named(plant, "robot"), "0202 02020202");
    free_plant(plant);
}

static void a_member_ignores_a_node_of_the_other_version(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    peers_of(plant)->at[30].mode = 0;
    struct datagram request = peers_frame(plant, PARTICIPATION, 30, ALL, 32);
    peers_send(plant, &request);
    run_for(plant, FM_MS(5));
    assert_false(node_of(plant->network, 30).joined);
    assert_int_equal(count_events(plant, FM_ERR_VERSION_MISMATCH, "node 30 speaks"), 1);
    assert_int_equal(fm_network_state(plant->network), FM_STATE_ONLINE);
    free_plant(plant);
}

static void a_lost_link_takes_us_out_and_its_return_brings_us_back(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_beside_ring("");
    peers_form_ring(plant);
    struct error error = {.status = FM_ERR_LINK_DOWN, .message = "no carrier"};
    node_signal(&plant->network->node, PORT_DOWN, &error);
    run_for(plant, FM_SECONDS(5));
    assert_int_equal(ring_of(plant->network).phase, FM_FLNET_LINK_DOWN);
    assert_int_equal(ring_of(plant->network).members, 0);

    peers_of(plant)->includes_us = false;
    node_signal(&plant->network->node, PORT_UP, NULL);
    join_running_ring(plant);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "check its power"), 0);
    assert_inputs(device_named(plant, "robot"), "0202 02020202");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lone_node_triggers_and_requests_on_time),
        cmocka_unit_test(another_nodes_trigger_replaces_ours),
        cmocka_unit_test(the_lowest_node_sends_the_first_token),
        cmocka_unit_test(a_higher_node_leaves_the_first_token_to_the_lowest),
        cmocka_unit_test(a_first_token_that_comes_early_ends_our_gathering),
        cmocka_unit_test(a_ring_that_takes_seconds_to_go_round_can_be_joined),
        cmocka_unit_test(a_running_ring_is_watched_for_three_rotations),
        cmocka_unit_test(a_token_for_our_former_self_is_not_taken),
        cmocka_unit_test(an_ignored_request_is_made_again),
        cmocka_unit_test(a_ring_that_dies_while_watched_is_started_afresh),
        cmocka_unit_test(a_trigger_counts_only_once_the_token_has_stopped),
        cmocka_unit_test(a_taken_number_silences_us_until_it_is_free),
        cmocka_unit_test(a_member_keeps_running_beside_a_duplicate),
        cmocka_unit_test(our_own_frame_coming_back_is_no_duplicate),
        cmocka_unit_test(a_newcomer_gives_up_ranges_that_overlap),
        cmocka_unit_test(ranges_that_only_touch_do_not_overlap),
        cmocka_unit_test(a_member_keeps_its_ranges_and_its_memory),
        cmocka_unit_test(mode_follows_a_running_ring_unless_it_is_set),
        cmocka_unit_test(a_version_2_ring_whose_mode_is_0_is_known_by_its_framing),
        cmocka_unit_test(a_ring_of_the_other_version_keeps_us_out),
        cmocka_unit_test(a_version_1_ring_is_joined_on_request),
        cmocka_unit_test(a_member_ignores_a_node_of_the_other_version),
        cmocka_unit_test(a_lost_link_takes_us_out_and_its_return_brings_us_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
