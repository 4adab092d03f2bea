/* The simulated controller, with the test as its client. */
#include "pnoz/scripted_peer.h"

#include "pnoz/sim/controller.h"

#define PLANT NETWORK DEVICE "enabled = no\n"
#define REPLY_TO(reply) 0, record_reply, &(reply), NULL

static struct virtual_plant *start(void)
{
    struct virtual_plant *plant = pnoz_start(PLANT);
    const uint8_t outputs[FM_PNOZ_IO_SIZE] = {0x21, [15] = 0x80};
    assert_ok(fm_sim_set_inputs(plant->device, outputs, sizeof outputs));
    return plant;
}

/* Returns how long the reply took. */
static fm_time ask(struct virtual_plant *plant, const char *request, const char *reply)
{
    fm_time asked = fm_master_now(plant->master);
    say(plant, request);
    return expect(plant, reply) - asked;
}

static void it_answers_every_request_as_the_manual_does(void **state)
{
    (void)state;
    struct virtual_plant *plant = start();
    assert_about(ask(plant, WRITE_REQUEST, WRITE_REPLY), 20);
    ask(plant, READ_REQUEST, READ_REPLY);
    ask(plant, READ_LEDS_REQUEST, READ_LEDS_REPLY);
    assert_about(ask(plant, WRITE_READ_REQUEST, WRITE_READ_REPLY), 35);
    ask(plant, TABLE_REQUEST, TABLE_REPLY_NONE);
    ask(plant, "05 15 00 07 2F 00 00 00 5A 00 77 10",
        "05 15 00 14 AF 00 00 00 5A 00  00 0B C8 04 00 01 E2 40 00 60 00 14 00  89 10");
    ask(plant, "05 15 00 26 5C 00 00 00 " I0_I12_I127 "00 50 00 " ZEROS_13 "00 C3 10",
        "05 15 00 26 DC 00 00 00 " O0_O5_O127
        "10 50 00 A1 B2 3C 5A 00 00 00 00 00 00 00 00 00 00 3A 10");
    assert_sim_outputs(plant->device, I0_I12_I127);
    free_plant(plant);
}

static void it_refuses_what_is_wrong(void **state)
{
    (void)state;
    struct virtual_plant *plant = start();
    struct pnoz_controller *controller = sim_engine_of(plant, "guard");
    ask(plant, "05 15 00 05 2C 00 01 00 D4 10", ERROR_62);
    ask(plant, "05 15 00 05 2C 00 03 00 D1 10", ERROR_64);
    ask(plant, "05 15 00 05 30 00 00 00 D0 10", ERROR_64);
    ask(plant, WRITE_REPLY, ERROR_64);
    ask(plant, "05 15 00 05 2F 00 00 00 D1 10", FORMAT_ERROR);
    ask(plant, "01 02 03", FORMAT_ERROR);
    controller->has_fieldbus_module = true;
    ask(plant, WRITE_REQUEST, ERROR_63);
    ask(plant, TABLE_REQUEST, TABLE_REPLY_NONE);
    assert_sim_outputs(plant->device, ZEROS_16);
    controller->not_ready = true;
    ask(plant, TABLE_REQUEST, ERROR_68);
    free_plant(plant);
}

static void requests_may_be_split_joined_or_left_unfinished(void **state)
{
    (void)state;
    struct virtual_plant *plant = start();
    say(plant, "05 15 00 26 5C");
    expect_silence(plant, FM_MS(300));
    say(plant, "05 15 00 07 2F");
    ask(plant, "00 00 00 5B 28 4E 10 " WRITE_REQUEST READ_REQUEST, TABLE_REPLY_NONE);
    expect(plant, WRITE_REPLY);
    expect(plant, READ_REPLY);
    free_plant(plant);
}

static void a_mask_spares_the_other_inputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = start();
    say_wrapped(plant, "5C 00 00 00 FA " ZEROS_14 "01 " ZEROS_16 "00");
    say(plant, WRITE_REQUEST);
    run_for(plant, FM_SECONDS(20));
    assert_sim_outputs(plant->device, "C5 " ZEROS_14 "01");
    free_plant(plant);
}

static void only_writes_with_a_control_byte_feed_the_watchdog(void **state)
{
    (void)state;
    struct virtual_plant *plant = start();
    ask(plant, WRITE_READ_REQUEST, WRITE_READ_REPLY);
    run_for(plant, FM_MS(300));
    say_wrapped(plant, "5C 87 00 00 FF " ZEROS_15 ZEROS_16 "00");
    say(plant, WRITE_REQUEST READ_LEDS_REQUEST);
    run_for(plant, FM_MS(155));
    assert_sim_outputs(plant->device, "05 " ZEROS_15);
    run_for(plant, FM_MS(15));
    assert_sim_outputs(plant->device, ZEROS_16);
    free_plant(plant);
}

static void an_open_gate_shows_in_every_table(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(PLANT);
    fm_network *network = network_named(plant, "safety");
    const uint8_t outputs[FM_PNOZ_IO_SIZE] = {0xEF};
    assert_ok(fm_sim_set_inputs(device_named(plant, "guard"), outputs, sizeof outputs));
    static struct recorded_reply replies[4];
    assert_ok(fm_pnoz_read_diagnostics(network, 4, 6, REPLY_TO(replies[0])));
    assert_ok(fm_pnoz_read_enables(network, REPLY_TO(replies[1])));
    assert_ok(fm_pnoz_read_module_io(network, FM_PNOZ_SLOT_BASE, REPLY_TO(replies[2])));
    assert_ok(fm_pnoz_read_segment(network, 23, 7, REPLY_TO(replies[3])));
    run_for(plant, FM_SECONDS(1));
    assert_hex(replies[0].data, replies[0].length, "3000 0002 3000 3000 3000 0000");
    assert_hex(replies[1].data, replies[1].length, "10 00 00 00 00 00 00 00 00 00 00 00 00");
    assert_hex(replies[2].data, 20, "FFFC0000 00000000 FF000000 FFFFFFFF00FFFFFF");
    assert_hex(replies[3].data, 2, "EF 00");
    free_plant(plant);
}

static void a_b1_has_a_second_run_led_and_no_enable_flags(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE "sim_model = b1\n");
    fm_network *network = network_named(plant, "safety");
    static struct recorded_reply replies[2];
    assert_ok(fm_pnoz_read_enables(network, REPLY_TO(replies[0])));
    assert_ok(fm_pnoz_read_module_info(network, FM_PNOZ_SLOT_BASE, REPLY_TO(replies[1])));
    run_for(plant, FM_SECONDS(1));
    assert_status(replies[0].status, FM_ERR_NOT_FOUND);
    assert_hex(replies[1].data + 8, 2, "00 61");
    uint8_t leds = 0;
    assert_ok(fm_pnoz_get_leds(device_named(plant, "guard"), &leds));
    assert_int_equal(leds, 0x50);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_answers_every_request_as_the_manual_does),
        cmocka_unit_test(it_refuses_what_is_wrong),
        cmocka_unit_test(requests_may_be_split_joined_or_left_unfinished),
        cmocka_unit_test(a_mask_spares_the_other_inputs),
        cmocka_unit_test(only_writes_with_a_control_byte_feed_the_watchdog),
        cmocka_unit_test(an_open_gate_shows_in_every_table),
        cmocka_unit_test(a_b1_has_a_second_run_led_and_no_enable_flags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
