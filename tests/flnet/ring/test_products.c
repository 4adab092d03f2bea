/* Nodes that differ from ours, and errors that say what was seen. */
#include "flnet/scripted_peers.h"

#include <errno.h>

#include "flnet/sim/peer.h"

#define RECORD(reply) record_reply, &(reply), NULL

static void when_all_start_together_we_follow_the_others_mode(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    peers_of(plant)->at[2].mode = 0x0021;
    peers_form_ring(plant);
    assert_hex(peers_await(plant, TOKEN, FM_MS(5))->data + MODE, 2, "0021");
    assert_int_equal(count_events(plant, FM_ERR_VERSION_MISMATCH, ""), 0);
    free_plant(plant);

    plant = peers_start("");
    peers_of(plant)->at[2].mode = 0x0021;
    peers_add(plant, 3); /* another of ours, which has not heard node 2 yet */
    peers_form_ring(plant);
    assert_hex(peers_await(plant, TOKEN, FM_MS(5))->data + MODE, 2, "0021");
    free_plant(plant);
}

static void a_mode_that_we_may_not_follow_is_warned_of(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("mode = 0x8200");
    peers_of(plant)->at[2].mode = 0x0021;
    peers_form_ring(plant);
    assert_hex(peers_await(plant, TOKEN, FM_MS(5))->data + MODE, 2, "8200");
    assert_int_equal(
        count_events(plant, FM_ERR_VERSION_MISMATCH, "node 2 sends MODE 0x0021 and we send 0x8200"),
        1);
    free_plant(plant);
}

static void send_turns(struct virtual_plant *plant, const struct datagram *cyclic)
{
    for (int turn = 0; turn < 3; turn++) {
        peers_send(plant, cyclic);
        peers_send_token(plant, 2, 3);
        peers_send_token(plant, 3, 2);
        run_for(plant, FM_MS(2));
    }
}

/* The lengths are those of go-flnet's sample: 4 + 64 words, TFL 200, BSIZE 64. */
static void a_node_that_declares_ranges_and_sends_no_data_is_online_without_inputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_plant(
        "[network cell]\ntype = flnet\ninterface = sim\nlisten_only = yes\n"
        "[device robot]\nnetwork = cell\naddress = 2\narea1 = 4+4\narea2 = 64+64\nsimulate = no\n");
    fm_device *robot = device_named(plant, "robot");
    uint8_t data[136];
    memcpy(peers_of(plant)->at[2].ranges, (uint16_t[]){4, 4, 64, 64},
           sizeof peers_of(plant)->at[2].ranges);
    struct datagram full = peers_piece(plant, 2, 1);
    struct datagram empty = peers_frame(plant, CYCLIC, 2, 3, 0);
    put_be32(empty.bytes + TFL, 200);
    for (int round = 0; round < 2; round++) {
        send_turns(plant, &empty);
        assert_device_error(robot, FM_STATE_ONLINE, FM_ERR_STALE, "carry no data");
        assert_status(fm_device_read(robot, data, sizeof data, NULL), FM_ERR_STALE);
        assert_status(fm_flnet_get_memory(plant->network, 1, 4, data, 2), FM_ERR_STALE);
        send_turns(plant, &full);
        assert_ok(fm_device_read(robot, data, sizeof data, NULL));
    }
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_MALFORMED), 0);
    free_plant(plant);
}

static void frames_that_are_dropped_are_not_called_silence(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    struct datagram request = peers_frame(plant, PARTICIPATION, 2, ALL, 30);
    const char *message = NULL;
    run_for(plant, FM_MS(3500));
    peers_send(plant, &request);
    run_for(plant, FM_SECONDS(1));
    assert_status(fm_network_error(plant->network, &message), FM_ERR_PROTOCOL);
    assert_contains(message, "frames arrive but are dropped, as ");
    assert_device_error(device_named(plant, "robot"), FM_STATE_OFFLINE, FM_ERR_PROTOCOL,
                        "its frames arrive but are dropped");
    run_for(plant, FM_SECONDS(9));
    assert_status(fm_network_error(plant->network, &message), FM_ERR_NO_RESPONSE);
    free_plant(plant);
}

static void a_request_to_a_node_whose_frames_are_dropped_says_so(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct datagram request = peers_frame(plant, PARTICIPATION, 3, ALL, 30);
    struct recorded_reply replies[2] = {0};
    peers_send(plant, &request);
    run_for(plant, FM_MS(10));
    assert_ok(fm_flnet_read(plant->network, 3, FM_FLNET_WORDS, 0, 2, 0, RECORD(replies[0])));
    assert_ok(fm_flnet_read(plant->network, 4, FM_FLNET_WORDS, 0, 2, 0, RECORD(replies[1])));
    await_reply(plant->master, &replies[1]);
    assert_contains(replies[0].message, "not in the ring; its frames arrive but are dropped");
    assert_contains(replies[1].message, "not in the ring; check its power");
    free_plant(plant);
}

#define FUJI_PLANT(version)                                                                        \
    "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n" version "\n"                   \
    "[device plc]\nnetwork = cell\naddress = 1\narea1 = 0+16\narea2 = 0+64\n"                      \
    "sim_model = np1l-fl1\n"

#define SECOND_FUJI "[device plc2]\nnetwork = cell\naddress = 2\nsim_model = np1l-fl1\n"

static void an_np1l_fl1_needs_version_1(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(FUJI_PLANT(""));
    run_for(plant, FM_SECONDS(2));
    assert_device_error(device_named(plant, "plc"), FM_STATE_OFFLINE, FM_ERR_VERSION_MISMATCH,
                        "set version = 1");
    free_plant(plant);
}

static void being_version_1_is_no_deviation(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(FUJI_PLANT("listen_only = yes") SECOND_FUJI);
    fm_network *cell = network_named(plant, "cell");
    run_for(plant, FM_SECONDS(2));
    assert_int_equal(ring_of(cell).version, 1);
    assert_non_null(fm_flnet_deviation(cell, 0));
    for (size_t i = 0; fm_flnet_deviation(cell, i) != NULL; i++) {
        assert_contains(fm_flnet_deviation(cell, i), "LKS 0x61 (ours 0x60)");
    }
    free_plant(plant);
}

static void an_np1l_fl1_serves_words_and_sx_messages_but_no_bytes(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(FUJI_PLANT("version = 1"));
    fm_network *cell = network_named(plant, "cell");
    struct recorded_reply replies[4] = {0};
    assert_ok(fm_flnet_read(cell, 1, FM_FLNET_BYTES, 0, 2, 0, RECORD(replies[0])));
    assert_ok(fm_flnet_read(cell, 1, FM_FLNET_WORDS, 0, 476, 0, RECORD(replies[1])));
    assert_ok(fm_flnet_read(cell, 1, FM_FLNET_WORDS, 0, 478, 0, RECORD(replies[2])));
    assert_ok(fm_flnet_transact(cell, 1, 200, 250, "ab", 2, 0, RECORD(replies[3])));
    await_reply(plant->master, &replies[3]);
    assert_status(replies[0].status, FM_ERR_UNSUPPORTED);
    assert_int_equal(replies[1].length, 476);
    assert_status(replies[2].status, FM_ERR_REFUSED);
    assert_hex(replies[3].data, replies[3].length, "6162");
    assert_string_equal(node_of(cell, 1).model, "NP1L-FL1");
    free_plant(plant);
}

static void a_simulated_node_announces_alarms_and_warnings(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(FUJI_PLANT("version = 1"));
    fm_device *plc = device_named(plant, "plc");
    await_state(plc, FM_STATE_ONLINE, FM_SECONDS(5));
    assert_ok(fm_sim_set_alarms(plc, 0x123, 0x45));
    run_for(plant, FM_MS(10));
    assert_device_error(plc, FM_STATE_ONLINE, FM_ERR_DEVICE_ALARM, "ULS 0xC123");
    assert_ok(fm_sim_set_alarms(plc, 0, 0x45));
    run_for(plant, FM_MS(10));
    assert_int_equal(node_of(network_named(plant, "cell"), 1).upper_status, 0xA045);
    assert_ok(fm_device_error(plc, NULL));
    free_plant(plant);
}

static void sends_that_the_kernel_refuses_are_not_called_silence(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    tap_of(plant->network->node.port)->send_errno = EPERM;
    run_for(plant, FM_SECONDS(5));
    assert_device_error(device_named(plant, "robot"), FM_STATE_OFFLINE, FM_ERR_SYSTEM,
                        "the kernel refuses our frames: Operation not permitted");
    assert_status(fm_network_error(plant->network, NULL), FM_ERR_SYSTEM);
    free_plant(plant);
}

/* The example of the NP1L-FL1 manual: three nodes of 16 and 64 words. */
static void starts_are_proposed_from_sizes(void **state)
{
    (void)state;
    static const char plant_text[] =
        "[network cell]\ntype = flnet\ninterface = sim\n"
        "[device c]\nnetwork = cell\naddress = 3\narea1 = +16\narea2 = +64\n"
        "[device a]\nnetwork = cell\naddress = 1\narea1 = 0+16\narea2 = 0+64\n"
        "[device b]\nnetwork = cell\naddress = 2\narea1 = +16\narea2 = +64\n"
        "[device d]\nnetwork = cell\naddress = 4\narea1 = +500\narea2 = +10\n"
        "[device e]\nnetwork = cell\naddress = 5\narea2 = 200+8\n";
    assert_plant_refused(plant_text,
                         "b: area1 = +16 has no start; packed after the lower nodes it is "
                         "area1 = 16+16");
    assert_plant_refused(plant_text, "it is area2 = 64+64");
    assert_plant_refused(plant_text, "it is area1 = 32+16");
    assert_plant_refused(plant_text, "it is area2 = 128+64");
    assert_plant_refused(plant_text, "it is area2 = 208+10");
    assert_plant_refused(plant_text, "d: area1 = +500 has no start, and there is no room");
}

static void a_simulated_node_keeps_few_pages_resident(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(FUJI_PLANT("version = 1") SECOND_FUJI);
    await_state(device_named(plant, "plc"), FM_STATE_ONLINE, FM_SECONDS(5));
    run_for(plant, FM_MS(100));

    /* A page that has only been read is the kernel's shared one of zeros. */
    const uint8_t *node = sim_engine_of(plant, "plc");
    static const uint8_t zeros[4096];
    size_t written = 0;
    for (size_t at = 0; at < sizeof(struct flnet_peer); at += sizeof zeros) {
        written +=
            memcmp(node + at, zeros, size_min(sizeof zeros, sizeof(struct flnet_peer) - at)) != 0;
    }
    assert_in_range(written, 1, 4);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(when_all_start_together_we_follow_the_others_mode),
        cmocka_unit_test(a_mode_that_we_may_not_follow_is_warned_of),
        cmocka_unit_test(a_node_that_declares_ranges_and_sends_no_data_is_online_without_inputs),
        cmocka_unit_test(frames_that_are_dropped_are_not_called_silence),
        cmocka_unit_test(a_request_to_a_node_whose_frames_are_dropped_says_so),
        cmocka_unit_test(an_np1l_fl1_needs_version_1),
        cmocka_unit_test(being_version_1_is_no_deviation),
        cmocka_unit_test(an_np1l_fl1_serves_words_and_sx_messages_but_no_bytes),
        cmocka_unit_test(a_simulated_node_announces_alarms_and_warnings),
        cmocka_unit_test(sends_that_the_kernel_refuses_are_not_called_silence),
        cmocka_unit_test(starts_are_proposed_from_sizes),
        cmocka_unit_test(a_simulated_node_keeps_few_pages_resident),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
