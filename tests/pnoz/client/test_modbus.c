/* Modbus/TCP, byte for byte. The frames are worked out from the manual's chapter 6. */
#include "pnoz/scripted_peer.h"

#include <stdio.h>

#include "pnoz/sim/controller.h"

#define MODBUS NETWORK "sim_protocol = modbus\n"

/* Frames from the unit on. Registers have i15 to i8 first. */
#define EXCHANGE_IDLE "FF 17 01 FF 00 09 00 00 00 08 10 " ZEROS_16
#define EXCHANGE_LIVE                                                                              \
    "FF 17 01 FF 00 09 00 00 00 08 10 10 01 00 00 00 00 00 00 00 00 00 00 00 00 80 00"
#define LEDS_AND_OUTPUTS "12 00 10 00 21 00 00 00 00 00 00 00 00 00 00 00 00 80 00"
#define EXCHANGE_REPLY "FF 17 " LEDS_AND_OUTPUTS
#define READ_OUTPUTS "FF 04 01 FF 00 09"
#define OUTPUTS_REPLY "FF 04 " LEDS_AND_OUTPUTS
#define WATCHDOG_1S "FF 06 00 FF 84 00"

static unsigned transaction;

static const char *framed(unsigned number, const char *body)
{
    static char hex[1024];
    uint8_t bytes[300];
    snprintf(hex, sizeof hex, "%04X 0000 %04zX %s", number, from_hex(body, bytes, sizeof bytes),
             body);
    return hex;
}

static fm_time expect_request(struct virtual_plant *plant, const char *body)
{
    return expect(plant, framed(++transaction, body));
}

static void answer(struct virtual_plant *plant, const char *request, const char *reply)
{
    expect_request(plant, request);
    say(plant, framed(transaction, reply));
}

static struct virtual_plant *start(const char *plant_text)
{
    transaction = 0;
    return pnoz_start(plant_text);
}

static struct virtual_plant *start_live(void)
{
    struct virtual_plant *plant = start(MODBUS SCRIPTED);
    answer(plant, EXCHANGE_IDLE, EXCHANGE_REPLY);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_CONNECTING);
    answer(plant, WATCHDOG_1S, WATCHDOG_1S);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, I0_I12_I127);
    answer(plant, EXCHANGE_LIVE, EXCHANGE_REPLY);
    return plant;
}

static void one_request_exchanges_the_virtual_io_and_the_leds(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_live();
    uint8_t bytes[FM_PNOZ_IO_SIZE];
    fm_time age = 0;
    assert_ok(fm_device_read(plant->device, bytes, sizeof bytes, &age));
    assert_hex(bytes, sizeof bytes, O0_O5_O127);
    assert_about(age, 21); /* the registers are refreshed every 20 ms */
    assert_ok(fm_pnoz_get_leds(plant->device, bytes));
    assert_int_equal(bytes[0], FM_PNOZ_LED_RUN);
    answer(plant, EXCHANGE_LIVE, EXCHANGE_REPLY);
    fm_network_close(plant->network);
    answer(plant, EXCHANGE_IDLE, EXCHANGE_REPLY);
    assert_int_equal(plant->network->phase, NETWORK_SHUT);
    free_plant(plant);
}

static void a_mask_writes_only_its_coils_and_idle_cuts_that_short(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start(MODBUS SCRIPTED "mask = i0-i5, i12-i20\nwatchdog = 500ms\nwatchdog_log = yes\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, "C5 1F 10 " ZEROS_13);
    answer(plant, "FF 0F 00 00 00 06 01 00", "FF 0F 00 00 00 06");
    answer(plant, "FF 0F 00 0C 00 09 02 00 00", "FF 0F 00 0C 00 09");
    answer(plant, READ_OUTPUTS, OUTPUTS_REPLY);
    answer(plant, "FF 06 00 FF C3 00", "FF 06 00 FF C3 00");
    answer(plant, "FF 0F 00 00 00 06 01 05", "FF 0F 00 00 00 06");
    answer(plant, "FF 0F 00 0C 00 09 02 01 01", "FF 0F 00 0C 00 09");
    answer(plant, READ_OUTPUTS, OUTPUTS_REPLY);
    assert_inputs(plant->device, O0_O5_O127);

    expect_request(plant, "FF 0F 00 00 00 06 01 05");
    fm_device_set_mode(plant->device, FM_MODE_IDLE);
    say(plant, framed(transaction, "FF 0F 00 00 00 06"));
    answer(plant, READ_OUTPUTS, OUTPUTS_REPLY);
    answer(plant, "FF 0F 00 00 00 06 01 00", "FF 0F 00 00 00 06");
    expect_request(plant, "FF 0F 00 0C 00 09 02 00 00");
    free_plant(plant);
}

/* Both i0 and i8 are to be set, and the loop stalls for 400 ms between their runs. */
static struct virtual_plant *stall_between_runs(const char *plant_text, const char *set_watchdog,
                                                const char *written_meanwhile)
{
    struct virtual_plant *plant = start(plant_text);
    answer(plant, "FF 0F 00 00 00 01 01 00", "FF 0F 00 00 00 01");
    answer(plant, "FF 0F 00 08 00 01 01 00", "FF 0F 00 08 00 01");
    answer(plant, READ_OUTPUTS, OUTPUTS_REPLY);
    answer(plant, set_watchdog, set_watchdog);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, "01 01 " ZEROS_14);
    expect_request(plant, "FF 0F 00 00 00 01 01 01");
    assert_ok(fm_sim_stall(plant->master, FM_MS(200)));
    if (written_meanwhile != NULL) {
        write_outputs(plant->device, written_meanwhile);
    }
    spy_send_hex(plant->spy, 0, framed(transaction, "FF 0F 00 00 00 01"));
    assert_ok(fm_sim_stall(plant->master, FM_MS(200)));
    return plant;
}

static void a_stall_between_the_runs_of_a_mask_sets_no_old_inputs(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {MODBUS SCRIPTED "mask = i0, i8\noutput_timeout = 300ms\n", WATCHDOG_1S},
        {MODBUS SCRIPTED "mask = i0, i8\nwatchdog = 200ms\n", "FF 06 00 FF 82 00"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = stall_between_runs(cases[i][0], cases[i][1], NULL);
        answer(plant, READ_OUTPUTS, OUTPUTS_REPLY);
        answer(plant, "FF 0F 00 00 00 01 01 00", "FF 0F 00 00 00 01");
        expect_request(plant, "FF 0F 00 08 00 01 01 00");
        free_plant(plant);
    }

    /* A new write keeps the outputs from expiring, and takes the place of the old one. */
    struct virtual_plant *plant = stall_between_runs(cases[0][0], cases[0][1], "01 00 " ZEROS_14);
    expect_request(plant, "FF 0F 00 08 00 01 01 00");
    free_plant(plant);
}

static void read_only_never_writes(void **state)
{
    (void)state;
    struct virtual_plant *plant = start(MODBUS SCRIPTED "read_only = yes\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    for (int i = 0; i < 2; i++) {
        answer(plant, "FF 04 00 00 00 08", "FF 04 10 " ZEROS_16);
        answer(plant, READ_OUTPUTS, OUTPUTS_REPLY);
    }
    assert_inputs(plant->device, O0_O5_O127);
    fm_network_close(plant->network);
    expect_silence(plant, FM_SECONDS(3));
    free_plant(plant);
}

static void replies_are_matched_by_transaction_however_they_are_cut(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_live();
    expect_request(plant, EXCHANGE_LIVE);
    say(plant, framed(transaction - 1, "FF 17 12 00 10 " ZEROS_16));
    say(plant, framed(transaction + 1, "FF 17 12 00 10 " ZEROS_16));
    assert_inputs(plant->device, O0_O5_O127);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_LATE), 1);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_UNEXPECTED), 1);
    uint8_t bytes[64];
    size_t length =
        from_hex(framed(transaction, "00 17 12 00 10 00 07 " ZEROS_14), bytes, sizeof bytes);
    for (size_t i = 0; i < length; i++) {
        spy_send(plant->spy, &(struct frame){.data = bytes + i, .length = 1});
    }
    run_for(plant, FM_MS(1));
    assert_inputs(plant->device, "07 " ZEROS_15);
    free_plant(plant);
}

static void the_watchdog_is_set_again_after_silence(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_live();
    fm_time asked = expect_request(plant, EXCHANGE_LIVE);
    assert_about(expect_request(plant, READ_OUTPUTS) - asked, 500);
    say(plant, framed(transaction, OUTPUTS_REPLY));
    answer(plant, EXCHANGE_LIVE, EXCHANGE_REPLY);
    expect_request(plant, WATCHDOG_1S);
    free_plant(plant);
}

static void a_timeout_names_what_was_seen(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {NULL, "no reply within 500 ms; check the controller's power and cable"},
        {"00 02 00", "bytes came, but no reply within 500 ms"},
        {"0001 0000 0003 FF 97 02", "but a late one to an earlier request"},
        {"0100 0000 0003 FF 84 02", "messages came, but no reply within 500 ms"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = start(MODBUS SCRIPTED);
        expect_request(plant, EXCHANGE_IDLE);
        expect_request(plant, READ_OUTPUTS);
        if (cases[i][0] != NULL) {
            say(plant, cases[i][0]);
        }
        run_for(plant, FM_MS(510));
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, cases[i][1]);
        free_plant(plant);
    }
}

static void exceptions_and_misfits_are_named(void **state)
{
    (void)state;
    static const struct {
        const char *reply;
        fm_status status;
        const char *words;
    } cases[] = {
        {"FF 97 01", FM_ERR_REFUSED,
         "function 23 (write registers 0-7, read registers 511-519) refused with exception 01 "
         "(illegal function)"},
        {"FF 97 02", FM_ERR_REFUSED, "02 (illegal data address); check that the project gives"},
        {"FF 97 03", FM_ERR_REFUSED, "03 (illegal data value)"},
        {"FF 97 63", FM_ERR_REFUSED, "63 (unknown)"},
        {"FF 97 00", FM_ERR_PROTOCOL, "has another function, range or length"},
        {OUTPUTS_REPLY, FM_ERR_PROTOCOL, "has another function"},
        {"FF 17 10 " ZEROS_16, FM_ERR_PROTOCOL, "has another function"},
        {"FF 17 12 " ZEROS_16, FM_ERR_PROTOCOL, "has another function"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = start_live();
        for (int attempt = 0; attempt < 3; attempt++) {
            answer(plant, EXCHANGE_LIVE, cases[i].reply);
        }
        assert_device_error(plant->device, FM_STATE_FAULT, cases[i].status, cases[i].words);
        answer(plant, EXCHANGE_IDLE, EXCHANGE_REPLY);
        assert_inputs(plant->device, O0_O5_O127);
        free_plant(plant);
    }
    struct virtual_plant *plant = start(MODBUS SCRIPTED);
    for (int attempt = 0; attempt < 3; attempt++) {
        expect_request(plant, attempt == 0 ? EXCHANGE_IDLE : READ_OUTPUTS);
        say(plant, FORMAT_ERROR);
    }
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_PROTOCOL,
                        "no Modbus/TCP header; check that this is a PNOZmulti 2's port 502");
    free_plant(plant);
}

static void a_segment_that_is_not_there_is_not_found(void **state)
{
    (void)state;
    struct virtual_plant *plant = start(MODBUS);
    struct recorded_reply replies[2] = {0};
    assert_ok(fm_pnoz_read_segment(plant->network, 91, 27, 0, record_reply, &replies[0], NULL));
    answer(plant, "FF 04 20 C6 00 06", "FF 84 02"); /* 8390 */
    assert_status(replies[0].status, FM_ERR_NOT_FOUND);
    assert_int_equal(replies[0].code, 2);
    assert_ok(fm_pnoz_read_segment(plant->network, 54, 1, 0, record_reply, &replies[1], NULL));
    expect_silence(plant, FM_MS(1));
    assert_status(replies[1].status, FM_ERR_NOT_FOUND);
    assert_contains(replies[1].message, "segment 1 of table 54 has no Modbus registers");
    free_plant(plant);
}

static void a_delayed_reply_shows_the_effect_of_its_own_write(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(MODBUS DEVICE "delayed_reply = yes\n");
    fm_device *device = device_named(plant, "guard");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    await_state(device, FM_STATE_ONLINE, FM_SECONDS(1));
    write_outputs(device, I0_I12_I127);
    while (fm_network_stat(device->network, FM_STAT_CYCLES) < 2) {
        run_for(plant, FM_MS(1));
    }
    assert_inputs(device, I0_I12_I127);
    assert_int_equal(fm_network_stat(device->network, FM_STAT_OVERRUNS), 0);
    free_plant(plant);
}

static void the_controllers_watchdog_clears_the_inputs_of_a_stalled_master(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(MODBUS DEVICE "watchdog = 200ms\n");
    fm_device *device = device_named(plant, "guard");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device, I0_I12_I127);
    run_for(plant, FM_MS(10));
    uint64_t allocations = allocation_count();
    fm_master_run_for(plant->master, FM_SECONDS(1));
    assert_int_equal(allocation_count(), allocations);
    assert_ok(fm_sim_stall(plant->master, FM_MS(180)));
    assert_sim_outputs(device, I0_I12_I127);
    assert_ok(fm_sim_stall(plant->master, FM_MS(20)));
    assert_sim_outputs(device, ZEROS_16);
    run_for(plant, FM_SECONDS(1));
    assert_sim_outputs(device, ZEROS_16);
    assert_true(fm_device_held(device));
    free_plant(plant);
}

static void the_simulator_refuses_what_the_manual_does_not_offer(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"01 07", "01 87 01"},
        {"01 04 00 00 00 00", "01 84 03"},
        {"01 04 08 00 00 7E", "01 84 03"},
        {"01 02 20 00 07 D1", "01 82 03"},
        {"01 05 00 00 12 34", "01 85 03"},
        {"01 10 00 00 00 02 02 00 00", "01 90 03"},
        {"01 04 00 07 00 02", "01 84 02"},
        {"01 03 02 00 00 01", "01 83 02"},
        {"01 06 02 00 00 01", "01 86 02"},
        {"01 0F 00 7F 00 02 01 03", "01 8F 02"},
        {"01 17 03 00 00 01 00 00 00 01 02 FF FF", "01 97 02"},
        {"01 06 00 FF 01 00", "01 06 00 FF 01 00"}, /* without bit 15 the time does not count */
        {"01 03 00 FF 00 01", "01 03 02 00 00"},
        {"01 17 00 00 00 02 00 01 00 01 02 12 34", "01 17 04 00 00 12 34"},
    };
    struct virtual_plant *plant = start(MODBUS DEVICE "enabled = no\n");
    for (unsigned i = 0; i < COUNT_OF(cases); i++) {
        say(plant, framed(i, cases[i][0]));
        expect(plant, framed(i, cases[i][1]));
    }
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_request_exchanges_the_virtual_io_and_the_leds),
        cmocka_unit_test(a_mask_writes_only_its_coils_and_idle_cuts_that_short),
        cmocka_unit_test(a_stall_between_the_runs_of_a_mask_sets_no_old_inputs),
        cmocka_unit_test(read_only_never_writes),
        cmocka_unit_test(replies_are_matched_by_transaction_however_they_are_cut),
        cmocka_unit_test(the_watchdog_is_set_again_after_silence),
        cmocka_unit_test(a_timeout_names_what_was_seen),
        cmocka_unit_test(exceptions_and_misfits_are_named),
        cmocka_unit_test(a_segment_that_is_not_there_is_not_found),
        cmocka_unit_test(a_delayed_reply_shows_the_effect_of_its_own_write),
        cmocka_unit_test(the_controllers_watchdog_clears_the_inputs_of_a_stalled_master),
        cmocka_unit_test(the_simulator_refuses_what_the_manual_does_not_offer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
