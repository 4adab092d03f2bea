/* A controller whose fieldbus module's images travel in another device's data. */
#include "pnoz/scripted_peer.h"

/* The controller comes first, so that its gateway's sizes are not known yet when it is checked. */
#define BEHIND(places) "[network safety]\ntype = pnoz\ninterface = device:" places "\n" DEVICE
#define GATEWAY(inputs, outputs)                                                                   \
    "[network line]\ntype = devicenet\ninterface = sim\noutput_timeout = 300ms\n"                  \
    "[device gateway]\nnetwork = line\naddress = 9\ninputs = " #inputs "\noutputs = " #outputs     \
    "\n"
#define ASKING(table, segment) "00 " table " " segment " " ZEROS_13

static struct virtual_plant *plant;
static fm_device *guard;
static fm_device *gateway;

static void start(const char *plant_text)
{
    plant = start_plant(plant_text);
    guard = device_named(plant, "guard");
    gateway = device_named(plant, "gateway");
    await_state(guard, FM_STATE_ONLINE, FM_SECONDS(10));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
}

static struct recorded_reply read_segment(unsigned table, unsigned segment)
{
    struct recorded_reply reply = {0};
    assert_ok(fm_pnoz_read_segment(guard->network, table, segment, 0, record_reply, &reply, NULL));
    await_reply(plant->master, &reply);
    return reply;
}

static void the_images_lie_at_their_offsets_among_the_applications_bytes(void **state)
{
    (void)state;
    start(BEHIND("gateway+2, gateway+1") "simulate = no\nmask = i0-i14, i127\n" GATEWAY(34, 34));
    uint8_t bytes[34];
    from_hex("EE EE " O0_O5_O127 "18 00 00 " ZEROS_13, bytes, sizeof bytes);
    assert_ok(fm_sim_set_inputs(gateway, bytes, sizeof bytes));
    write_outputs(guard, I0_I12_I127);
    write_outputs(gateway, "AA 7E 80 " ZEROS_14 "55 55 55 " ZEROS_13 "BB");
    run_for(plant, FM_MS(100));
    assert_sim_outputs(gateway, "AA 01 90 " ZEROS_13 "80 " ASKING("14", "00") "BB");
    assert_inputs(guard, O0_O5_O127);
    assert_ok(fm_pnoz_get_leds(guard, bytes));
    assert_int_equal(bytes[0], FM_PNOZ_LED_RUN | FM_PNOZ_LED_DIAG);

    /* The application's own bytes are not kept fresh for it. */
    run_for(plant, FM_MS(300));
    assert_int_equal(count_events(plant, FM_ERR_EXPIRED, "gateway"), 1);
    struct recorded_reply reply = read_segment(90, 0);
    assert_status(reply.status, FM_ERR_WRONG_STATE);
    assert_contains(reply.message, "held or expired; write them");
    free_plant(plant);
}

static void service_data_comes_through_beside_the_virtual_io(void **state)
{
    (void)state;
    start(BEHIND("gateway") GATEWAY(32, 32));
    write_outputs(guard, I0_I12_I127);
    run_for(plant, FM_MS(100));
    plant->event_count = 0;
    uint64_t allocations = allocation_count();
    struct recorded_reply replies[4] = {0};
    fm_network *network = guard->network;
    assert_ok(fm_pnoz_read_segment(network, 91, 40, 0, record_reply, &replies[0], NULL));
    assert_ok(fm_pnoz_read_segment(network, 91, 0, 0, record_reply, &replies[1], NULL));
    assert_ok(fm_pnoz_read_virtual_io(network, 0, record_reply, &replies[2], NULL));
    assert_ok(
        fm_pnoz_read_module_info(network, FM_PNOZ_SLOT_BASE, 0, record_reply, &replies[3], NULL));
    while (replies[3].calls == 0) {
        run_for(plant, FM_MS(1));
        assert_inputs(guard, I0_I12_I127);
    }
    assert_int_equal(allocation_count(), allocations);
    assert_status(replies[0].status, FM_ERR_NOT_FOUND);
    assert_hex(replies[1].data, 4, "00 0B C8 2E");
    assert_hex(replies[2].data, replies[2].length, I0_I12_I127 I0_I12_I127 "10");
    assert_hex(replies[3].data + 24, 4, "00 01 A1 22");
    assert_int_equal(plant->event_count, 0);

    /* The image already shows this segment, from before the change. */
    assert_hex(read_segment(70, 0).data, 2, "30 00");
    assert_ok(fm_sim_set_inputs(guard, (uint8_t[FM_PNOZ_IO_SIZE]){0}, FM_PNOZ_IO_SIZE));
    assert_hex(read_segment(70, 0).data, 2, "00 02");
    free_plant(plant);
}

static void idle_and_expiry_reach_the_controller(void **state)
{
    (void)state;
    start(BEHIND("gateway") "output_timeout = 1s\n" GATEWAY(32, 32));
    write_outputs(guard, I0_I12_I127);
    run_for(plant, FM_MS(950));
    assert_sim_outputs(guard, I0_I12_I127);
    run_for(plant, FM_MS(100));
    assert_sim_outputs(guard, ZEROS_16);

    write_outputs(guard, I0_I12_I127);
    fm_device_set_mode(guard, FM_MODE_IDLE);
    assert_ok(read_segment(90, 0).status);
    assert_sim_outputs(guard, ZEROS_16);
    fm_device_set_mode(guard, FM_MODE_RUN);
    run_for(plant, FM_MS(50));
    assert_sim_outputs(guard, I0_I12_I127);

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    struct recorded_reply reply = read_segment(90, 0);
    assert_status(reply.status, FM_ERR_WRONG_STATE);
    assert_contains(reply.message, "outputs of gateway, which are idle; set run mode");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(50));
    assert_sim_outputs(guard, I0_I12_I127);
    fm_network_close(guard->network);
    run_for(plant, FM_MS(50));
    assert_sim_outputs(guard, ZEROS_16);
    free_plant(plant);
}

static void it_is_lost_with_its_gateway_and_no_younger_than_that(void **state)
{
    (void)state;
    start(BEHIND("gateway") GATEWAY(32, 32));
    write_outputs(guard, I0_I12_I127);
    run_for(plant, FM_MS(100));
    assert_ok(fm_sim_set_plugged(gateway, false));
    run_for(plant, FM_MS(50));
    for (int i = 0; i < 3000; i++) {
        uint8_t bytes[32];
        fm_time ages[2];
        fm_status status = fm_device_read(gateway, bytes, sizeof bytes, &ages[0]);
        if (fm_device_read(guard, bytes, sizeof bytes, &ages[1]) == FM_OK) {
            assert_ok(status);
            assert_int_equal(ages[1], ages[0]);
        }
        run_for(plant, FM_MS(1));
    }
    assert_device_error(guard, FM_STATE_OFFLINE, FM_ERR_LINK_DOWN,
                        "its gateway gateway is not online");
    assert_status(read_segment(90, 0).status, FM_ERR_LINK_DOWN);

    assert_ok(fm_sim_set_plugged(gateway, true));
    await_state(guard, FM_STATE_ONLINE, FM_SECONDS(10));
    run_for(plant, FM_MS(100));
    assert_sim_outputs(guard, ZEROS_16);
    write_outputs(guard, I0_I12_I127);
    run_for(plant, FM_MS(100));
    assert_sim_outputs(guard, I0_I12_I127);
    free_plant(plant);
}

static void a_gateway_that_brings_no_answer_is_named(void **state)
{
    (void)state;
    start(BEHIND("gateway") "simulate = no\n" GATEWAY(32, 32));
    assert_ok(fm_sim_set_inputs(gateway, (uint8_t[32]){0}, 32));
    run_for(plant, FM_MS(100));
    struct recorded_reply reply = read_segment(90, 0);
    assert_status(reply.status, FM_ERR_TIMEOUT);
    assert_contains(reply.message, "no answer within 500 ms; check the offsets");
    free_plant(plant);
}

static void mistakes_in_the_plant_are_named(void **state)
{
    (void)state;
    assert_plant_refused(BEHIND("gatewy") GATEWAY(32, 32), "no device named 'gatewy'");
    assert_plant_refused(BEHIND("guard"), "guard is a PNOZmulti");
    assert_plant_refused(BEHIND("gateway+x") GATEWAY(32, 32), "a number of bytes after the +");
    assert_plant_refused(BEHIND("gateway+1") GATEWAY(32, 33),
                         "32 bytes of inputs, and the image needs 33");
    assert_plant_refused(BEHIND("gateway") GATEWAY(32, 16), "16 bytes of outputs");
    assert_plant_refused(BEHIND("gateway") "watchdog = 1s\n" GATEWAY(32, 32),
                         "no place for watchdog");
    assert_plant_refused(
        BEHIND("gateway")
            GATEWAY(64, 64) "[network second]\ntype = pnoz\ninterface = device:gateway+31\n",
        "safety has some of those outputs already");
}

static void an_fl_net_peer_can_be_the_gateway(void **state)
{
    (void)state;
    start(BEHIND("gateway,own") "[network ring]\ntype = flnet\ninterface = sim\naddress = 1\n"
                                "[device own]\nnetwork = ring\naddress = 1\narea2 = 0+16\n"
                                "[device gateway]\nnetwork = ring\naddress = 2\narea2 = 16+16\n");
    write_outputs(guard, I0_I12_I127);
    run_for(plant, FM_MS(200));
    assert_inputs(guard, I0_I12_I127);
    assert_hex(read_segment(93, 0).data + 8, 2, "00 83");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_images_lie_at_their_offsets_among_the_applications_bytes),
        cmocka_unit_test(service_data_comes_through_beside_the_virtual_io),
        cmocka_unit_test(idle_and_expiry_reach_the_controller),
        cmocka_unit_test(it_is_lost_with_its_gateway_and_no_younger_than_that),
        cmocka_unit_test(a_gateway_that_brings_no_answer_is_named),
        cmocka_unit_test(mistakes_in_the_plant_are_named),
        cmocka_unit_test(an_fl_net_peer_can_be_the_gateway),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
