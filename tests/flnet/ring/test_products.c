/* Nodes that differ from ours, and errors that say what was seen. */
#include "flnet/scripted_peers.h"

#include <errno.h>

#include "flnet/sim/peer.h"

#define RECORD(reply) record_reply, &(reply), NULL

static void when_all_start_together_we_follow_the_others_mode(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("");
    peers->at[2].mode = 0x0021;
    peers_form_ring(peers);
    assert_hex(peers_await(peers, TOKEN, FM_MS(5))->data + MODE, 2, "0021");
    assert_int_equal(rig_count_events(peers->rig, FM_ERR_VERSION_MISMATCH, ""), 0);
    peers_free(peers);

    peers = peers_start("");
    peers->at[2].mode = 0x0021;
    peers_add(peers, 3); /* another of ours, which has not heard node 2 yet */
    peers_form_ring(peers);
    assert_hex(peers_await(peers, TOKEN, FM_MS(5))->data + MODE, 2, "0021");
    peers_free(peers);
}

static void a_mode_that_we_may_not_follow_is_warned_of(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("mode = 0x8200");
    peers->at[2].mode = 0x0021;
    peers_form_ring(peers);
    assert_hex(peers_await(peers, TOKEN, FM_MS(5))->data + MODE, 2, "8200");
    assert_int_equal(rig_count_events(peers->rig, FM_ERR_VERSION_MISMATCH,
                                      "node 2 sends MODE 0x0021 and we send 0x8200"),
                     1);
    peers_free(peers);
}

static void send_turns(struct scripted_peers *peers, const struct datagram *cyclic)
{
    for (int turn = 0; turn < 3; turn++) {
        peers_send(peers, cyclic);
        peers_send_token(peers, 2, 3);
        peers_send_token(peers, 3, 2);
        peers_run(peers, FM_MS(2));
    }
}

/* The lengths are those of go-flnet's sample: 4 + 64 words, TFL 200, BSIZE 64. */
static void a_node_that_declares_ranges_and_sends_no_data_is_online_without_inputs(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_plant(
        "[network cell]\ntype = flnet\ninterface = sim\nlisten_only = yes\n"
        "[device robot]\nnetwork = cell\naddress = 2\narea1 = 4+4\narea2 = 64+64\nsimulate = no\n");
    fm_device *robot = rig_device(peers->rig, "robot");
    uint8_t data[136];
    memcpy(peers->at[2].ranges, (uint16_t[]){4, 4, 64, 64}, sizeof peers->at[2].ranges);
    struct datagram full = peers_piece(peers, 2, 1);
    struct datagram empty = peers_frame(peers, CYCLIC, 2, 3, 0);
    put_be32(empty.bytes + TFL, 200);
    for (int round = 0; round < 2; round++) {
        send_turns(peers, &empty);
        assert_device_error(robot, FM_STATE_ONLINE, FM_ERR_STALE, "carry no data");
        assert_status(fm_device_read(robot, data, sizeof data, NULL), FM_ERR_STALE);
        assert_status(fm_flnet_get_memory(peers->network, 1, 4, data, 2), FM_ERR_STALE);
        send_turns(peers, &full);
        assert_ok(fm_device_read(robot, data, sizeof data, NULL));
    }
    assert_int_equal(fm_network_drops(peers->network, FM_DROP_MALFORMED), 0);
    peers_free(peers);
}

static void frames_that_are_dropped_are_not_called_silence(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("");
    struct datagram request = peers_frame(peers, PARTICIPATION, 2, ALL, 30);
    const char *message = NULL;
    peers_run(peers, FM_MS(3500));
    peers_send(peers, &request);
    peers_run(peers, FM_SECONDS(1));
    assert_status(fm_network_error(peers->network, &message), FM_ERR_PROTOCOL);
    assert_contains(message, "frames arrive but are dropped, as ");
    assert_device_error(rig_device(peers->rig, "robot"), FM_STATE_OFFLINE, FM_ERR_PROTOCOL,
                        "its frames arrive but are dropped");
    peers_run(peers, FM_SECONDS(9));
    assert_status(fm_network_error(peers->network, &message), FM_ERR_NO_RESPONSE);
    peers_free(peers);
}

static void a_request_to_a_node_whose_frames_are_dropped_says_so(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start_ring("");
    struct datagram request = peers_frame(peers, PARTICIPATION, 3, ALL, 30);
    struct recorded_reply replies[2] = {0};
    peers_send(peers, &request);
    peers_run(peers, FM_MS(10));
    assert_ok(fm_flnet_read(peers->network, 3, FM_FLNET_WORDS, 0, 2, 0, RECORD(replies[0])));
    assert_ok(fm_flnet_read(peers->network, 4, FM_FLNET_WORDS, 0, 2, 0, RECORD(replies[1])));
    await_reply(peers->rig->master, &replies[1]);
    assert_contains(replies[0].message, "not in the ring; its frames arrive but are dropped");
    assert_contains(replies[1].message, "not in the ring; check its power");
    peers_free(peers);
}

#define FUJI_PLANT(version)                                                                        \
    "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n" version "\n"                   \
    "[device plc]\nnetwork = cell\naddress = 1\narea1 = 0+16\narea2 = 0+64\n"                      \
    "sim_model = np1l-fl1\n"

#define SECOND_FUJI "[device plc2]\nnetwork = cell\naddress = 2\nsim_model = np1l-fl1\n"

static void an_np1l_fl1_needs_version_1(void **state)
{
    (void)state;
    struct rig *rig = rig_start(FUJI_PLANT(""));
    rig_run(rig, FM_SECONDS(2));
    assert_device_error(rig_device(rig, "plc"), FM_STATE_OFFLINE, FM_ERR_VERSION_MISMATCH,
                        "set version = 1");
    rig_free(rig);
}

static void being_version_1_is_no_deviation(void **state)
{
    (void)state;
    struct rig *rig = rig_start(FUJI_PLANT("listen_only = yes") SECOND_FUJI);
    fm_network *cell = rig_network(rig, "cell");
    rig_run(rig, FM_SECONDS(2));
    assert_int_equal(ring_of(cell).version, 1);
    assert_non_null(fm_flnet_deviation(cell, 0));
    for (size_t i = 0; fm_flnet_deviation(cell, i) != NULL; i++) {
        assert_contains(fm_flnet_deviation(cell, i), "LKS 0x61 (ours 0x60)");
    }
    rig_free(rig);
}

static void an_np1l_fl1_serves_words_and_sx_messages_but_no_bytes(void **state)
{
    (void)state;
    struct rig *rig = rig_start(FUJI_PLANT("version = 1"));
    fm_network *cell = rig_network(rig, "cell");
    struct recorded_reply replies[4] = {0};
    assert_ok(fm_flnet_read(cell, 1, FM_FLNET_BYTES, 0, 2, 0, RECORD(replies[0])));
    assert_ok(fm_flnet_read(cell, 1, FM_FLNET_WORDS, 0, 476, 0, RECORD(replies[1])));
    assert_ok(fm_flnet_read(cell, 1, FM_FLNET_WORDS, 0, 478, 0, RECORD(replies[2])));
    assert_ok(fm_flnet_transact(cell, 1, 200, 250, "ab", 2, 0, RECORD(replies[3])));
    await_reply(rig->master, &replies[3]);
    assert_status(replies[0].status, FM_ERR_UNSUPPORTED);
    assert_int_equal(replies[1].length, 476);
    assert_status(replies[2].status, FM_ERR_REFUSED);
    assert_hex(replies[3].data, replies[3].length, "6162");
    assert_string_equal(node_of(cell, 1).model, "NP1L-FL1");
    rig_free(rig);
}

static void a_simulated_node_announces_alarms_and_warnings(void **state)
{
    (void)state;
    struct rig *rig = rig_start(FUJI_PLANT("version = 1"));
    fm_device *plc = rig_device(rig, "plc");
    await_state(plc, FM_STATE_ONLINE, FM_SECONDS(5));
    assert_ok(fm_sim_set_alarms(plc, 0x123, 0x45));
    rig_run(rig, FM_MS(10));
    assert_device_error(plc, FM_STATE_ONLINE, FM_ERR_DEVICE_ALARM, "ULS 0xC123");
    assert_ok(fm_sim_set_alarms(plc, 0, 0x45));
    rig_run(rig, FM_MS(10));
    assert_int_equal(node_of(rig_network(rig, "cell"), 1).upper_status, 0xA045);
    assert_ok(fm_device_error(plc, NULL));
    rig_free(rig);
}

static void sends_that_the_kernel_refuses_are_not_called_silence(void **state)
{
    (void)state;
    struct scripted_peers *peers = peers_start("");
    tap_of(peers->network->node.port)->send_errno = EPERM;
    peers_run(peers, FM_SECONDS(5));
    assert_device_error(rig_device(peers->rig, "robot"), FM_STATE_OFFLINE, FM_ERR_SYSTEM,
                        "the kernel refuses our frames: Operation not permitted");
    assert_status(fm_network_error(peers->network, NULL), FM_ERR_SYSTEM);
    peers_free(peers);
}

/* The example of the NP1L-FL1 manual: three nodes of 16 and 64 words. */
static void starts_are_proposed_from_sizes(void **state)
{
    (void)state;
    static const char plant[] =
        "[network cell]\ntype = flnet\ninterface = sim\n"
        "[device c]\nnetwork = cell\naddress = 3\narea1 = +16\narea2 = +64\n"
        "[device a]\nnetwork = cell\naddress = 1\narea1 = 0+16\narea2 = 0+64\n"
        "[device b]\nnetwork = cell\naddress = 2\narea1 = +16\narea2 = +64\n"
        "[device d]\nnetwork = cell\naddress = 4\narea1 = +500\narea2 = +10\n"
        "[device e]\nnetwork = cell\naddress = 5\narea2 = 200+8\n";
    assert_plant_refused(plant, "b: area1 = +16 has no start; packed after the lower nodes it is "
                                "area1 = 16+16");
    assert_plant_refused(plant, "it is area2 = 64+64");
    assert_plant_refused(plant, "it is area1 = 32+16");
    assert_plant_refused(plant, "it is area2 = 128+64");
    assert_plant_refused(plant, "it is area2 = 208+10");
    assert_plant_refused(plant, "d: area1 = +500 has no start, and there is no room");
}

static void a_simulated_node_keeps_few_pages_resident(void **state)
{
    (void)state;
    struct rig *rig = rig_start(FUJI_PLANT("version = 1") SECOND_FUJI);
    await_state(rig_device(rig, "plc"), FM_STATE_ONLINE, FM_SECONDS(5));
    rig_run(rig, FM_MS(100));

    /* A page that has only been read is the kernel's shared one of zeros. */
    const uint8_t *node = rig_sim_engine(rig, "plc");
    static const uint8_t zeros[4096];
    size_t written = 0;
    for (size_t at = 0; at < sizeof(struct flnet_peer); at += sizeof zeros) {
        written +=
            memcmp(node + at, zeros, size_min(sizeof zeros, sizeof(struct flnet_peer) - at)) != 0;
    }
    assert_in_range(written, 1, 4);
    rig_free(rig);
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
