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

static fm_time expect_request(struct scripted_peer *peer, const char *body)
{
    return expect(peer, framed(++transaction, body));
}

static void answer(struct scripted_peer *peer, const char *request, const char *reply)
{
    expect_request(peer, request);
    say(peer, framed(transaction, reply));
}

static struct scripted_peer start(const char *plant)
{
    transaction = 0;
    return peer_start(plant);
}

static struct scripted_peer start_live(void)
{
    struct scripted_peer peer = start(MODBUS SCRIPTED);
    answer(&peer, EXCHANGE_IDLE, EXCHANGE_REPLY);
    assert_int_equal(fm_device_state(peer.device), FM_STATE_CONNECTING);
    answer(&peer, WATCHDOG_1S, WATCHDOG_1S);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    write_outputs(peer.device, I0_I12_I127);
    answer(&peer, EXCHANGE_LIVE, EXCHANGE_REPLY);
    return peer;
}

static void one_request_exchanges_the_virtual_io_and_the_leds(void **state)
{
    (void)state;
    struct scripted_peer peer = start_live();
    uint8_t bytes[FM_PNOZ_IO_SIZE];
    fm_time age = 0;
    assert_ok(fm_device_read(peer.device, bytes, sizeof bytes, &age));
    assert_hex(bytes, sizeof bytes, O0_O5_O127);
    assert_about(age, 21); /* the registers are refreshed every 20 ms */
    assert_ok(fm_pnoz_get_leds(peer.device, bytes));
    assert_int_equal(bytes[0], FM_PNOZ_LED_RUN);
    answer(&peer, EXCHANGE_LIVE, EXCHANGE_REPLY);
    fm_network_close(peer.network);
    answer(&peer, EXCHANGE_IDLE, EXCHANGE_REPLY);
    assert_int_equal(peer.network->phase, NETWORK_SHUT);
    rig_free(peer.rig);
}

static void a_mask_writes_only_its_coils_and_idle_cuts_that_short(void **state)
{
    (void)state;
    struct scripted_peer peer =
        start(MODBUS SCRIPTED "mask = i0-i5, i12-i20\nwatchdog = 500ms\nwatchdog_log = yes\n");
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    write_outputs(peer.device, "C5 1F 10 " ZEROS_13);
    answer(&peer, "FF 0F 00 00 00 06 01 00", "FF 0F 00 00 00 06");
    answer(&peer, "FF 0F 00 0C 00 09 02 00 00", "FF 0F 00 0C 00 09");
    answer(&peer, READ_OUTPUTS, OUTPUTS_REPLY);
    answer(&peer, "FF 06 00 FF C3 00", "FF 06 00 FF C3 00");
    answer(&peer, "FF 0F 00 00 00 06 01 05", "FF 0F 00 00 00 06");
    answer(&peer, "FF 0F 00 0C 00 09 02 01 01", "FF 0F 00 0C 00 09");
    answer(&peer, READ_OUTPUTS, OUTPUTS_REPLY);
    assert_inputs(peer.device, O0_O5_O127);

    expect_request(&peer, "FF 0F 00 00 00 06 01 05");
    fm_device_set_mode(peer.device, FM_MODE_IDLE);
    say(&peer, framed(transaction, "FF 0F 00 00 00 06"));
    answer(&peer, READ_OUTPUTS, OUTPUTS_REPLY);
    answer(&peer, "FF 0F 00 00 00 06 01 00", "FF 0F 00 00 00 06");
    expect_request(&peer, "FF 0F 00 0C 00 09 02 00 00");
    rig_free(peer.rig);
}

/* Both i0 and i8 are to be set, and the loop stalls for 400 ms between their runs. */
static struct scripted_peer stall_between_runs(const char *plant, const char *set_watchdog,
                                               const char *written_meanwhile)
{
    struct scripted_peer peer = start(plant);
    answer(&peer, "FF 0F 00 00 00 01 01 00", "FF 0F 00 00 00 01");
    answer(&peer, "FF 0F 00 08 00 01 01 00", "FF 0F 00 08 00 01");
    answer(&peer, READ_OUTPUTS, OUTPUTS_REPLY);
    answer(&peer, set_watchdog, set_watchdog);
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    write_outputs(peer.device, "01 01 " ZEROS_14);
    expect_request(&peer, "FF 0F 00 00 00 01 01 01");
    assert_ok(fm_sim_stall(peer.rig->master, FM_MS(200)));
    if (written_meanwhile != NULL) {
        write_outputs(peer.device, written_meanwhile);
    }
    spy_send_hex(peer.spy, 0, framed(transaction, "FF 0F 00 00 00 01"));
    assert_ok(fm_sim_stall(peer.rig->master, FM_MS(200)));
    return peer;
}

static void a_stall_between_the_runs_of_a_mask_sets_no_old_inputs(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {MODBUS SCRIPTED "mask = i0, i8\noutput_timeout = 300ms\n", WATCHDOG_1S},
        {MODBUS SCRIPTED "mask = i0, i8\nwatchdog = 200ms\n", "FF 06 00 FF 82 00"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scripted_peer peer = stall_between_runs(cases[i][0], cases[i][1], NULL);
        answer(&peer, READ_OUTPUTS, OUTPUTS_REPLY);
        answer(&peer, "FF 0F 00 00 00 01 01 00", "FF 0F 00 00 00 01");
        expect_request(&peer, "FF 0F 00 08 00 01 01 00");
        rig_free(peer.rig);
    }

    /* A new write keeps the outputs from expiring, and takes the place of the old one. */
    struct scripted_peer peer = stall_between_runs(cases[0][0], cases[0][1], "01 00 " ZEROS_14);
    expect_request(&peer, "FF 0F 00 08 00 01 01 00");
    rig_free(peer.rig);
}

static void read_only_never_writes(void **state)
{
    (void)state;
    struct scripted_peer peer = start(MODBUS SCRIPTED "read_only = yes\n");
    assert_ok(fm_master_set_mode(peer.rig->master, FM_MODE_RUN));
    for (int i = 0; i < 2; i++) {
        answer(&peer, "FF 04 00 00 00 08", "FF 04 10 " ZEROS_16);
        answer(&peer, READ_OUTPUTS, OUTPUTS_REPLY);
    }
    assert_inputs(peer.device, O0_O5_O127);
    fm_network_close(peer.network);
    expect_silence(&peer, FM_SECONDS(3));
    rig_free(peer.rig);
}

static void replies_are_matched_by_transaction_however_they_are_cut(void **state)
{
    (void)state;
    struct scripted_peer peer = start_live();
    expect_request(&peer, EXCHANGE_LIVE);
    say(&peer, framed(transaction - 1, "FF 17 12 00 10 " ZEROS_16));
    say(&peer, framed(transaction + 1, "FF 17 12 00 10 " ZEROS_16));
    assert_inputs(peer.device, O0_O5_O127);
    assert_int_equal(fm_network_drops(peer.network, FM_DROP_LATE), 1);
    assert_int_equal(fm_network_drops(peer.network, FM_DROP_UNEXPECTED), 1);
    uint8_t bytes[64];
    size_t length =
        from_hex(framed(transaction, "00 17 12 00 10 00 07 " ZEROS_14), bytes, sizeof bytes);
    for (size_t i = 0; i < length; i++) {
        spy_send(peer.spy, &(struct frame){.data = bytes + i, .length = 1});
    }
    rig_run(peer.rig, FM_MS(1));
    assert_inputs(peer.device, "07 " ZEROS_15);
    rig_free(peer.rig);
}

static void the_watchdog_is_set_again_after_silence(void **state)
{
    (void)state;
    struct scripted_peer peer = start_live();
    fm_time asked = expect_request(&peer, EXCHANGE_LIVE);
    assert_about(expect_request(&peer, READ_OUTPUTS) - asked, 500);
    say(&peer, framed(transaction, OUTPUTS_REPLY));
    answer(&peer, EXCHANGE_LIVE, EXCHANGE_REPLY);
    expect_request(&peer, WATCHDOG_1S);
    rig_free(peer.rig);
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
        struct scripted_peer peer = start(MODBUS SCRIPTED);
        expect_request(&peer, EXCHANGE_IDLE);
        expect_request(&peer, READ_OUTPUTS);
        if (cases[i][0] != NULL) {
            say(&peer, cases[i][0]);
        }
        rig_run(peer.rig, FM_MS(510));
        assert_device_error(peer.device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, cases[i][1]);
        rig_free(peer.rig);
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
        struct scripted_peer peer = start_live();
        for (int attempt = 0; attempt < 3; attempt++) {
            answer(&peer, EXCHANGE_LIVE, cases[i].reply);
        }
        assert_device_error(peer.device, FM_STATE_FAULT, cases[i].status, cases[i].words);
        answer(&peer, EXCHANGE_IDLE, EXCHANGE_REPLY);
        assert_inputs(peer.device, O0_O5_O127);
        rig_free(peer.rig);
    }
    struct scripted_peer peer = start(MODBUS SCRIPTED);
    for (int attempt = 0; attempt < 3; attempt++) {
        expect_request(&peer, attempt == 0 ? EXCHANGE_IDLE : READ_OUTPUTS);
        say(&peer, FORMAT_ERROR);
    }
    assert_device_error(peer.device, FM_STATE_FAULT, FM_ERR_PROTOCOL,
                        "no Modbus/TCP header; check that this is a PNOZmulti 2's port 502");
    rig_free(peer.rig);
}

static void a_segment_that_is_not_there_is_not_found(void **state)
{
    (void)state;
    struct scripted_peer peer = start(MODBUS);
    struct recorded_reply replies[2] = {0};
    assert_ok(fm_pnoz_read_segment(peer.network, 91, 27, 0, record_reply, &replies[0], NULL));
    answer(&peer, "FF 04 20 C6 00 06", "FF 84 02"); /* 8390 */
    assert_status(replies[0].status, FM_ERR_NOT_FOUND);
    assert_int_equal(replies[0].code, 2);
    assert_ok(fm_pnoz_read_segment(peer.network, 54, 1, 0, record_reply, &replies[1], NULL));
    expect_silence(&peer, FM_MS(1));
    assert_status(replies[1].status, FM_ERR_NOT_FOUND);
    assert_contains(replies[1].message, "segment 1 of table 54 has no Modbus registers");
    rig_free(peer.rig);
}

static void a_delayed_reply_shows_the_effect_of_its_own_write(void **state)
{
    (void)state;
    struct rig *rig = rig_start(MODBUS DEVICE "delayed_reply = yes\n");
    fm_device *device = rig_device(rig, "guard");
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    await_state(device, FM_STATE_ONLINE, FM_SECONDS(1));
    write_outputs(device, I0_I12_I127);
    while (fm_network_stat(device->network, FM_STAT_CYCLES) < 2) {
        rig_run(rig, FM_MS(1));
    }
    assert_inputs(device, I0_I12_I127);
    assert_int_equal(fm_network_stat(device->network, FM_STAT_OVERRUNS), 0);
    rig_free(rig);
}

static void the_controllers_watchdog_clears_the_inputs_of_a_stalled_master(void **state)
{
    (void)state;
    struct rig *rig = rig_start(MODBUS DEVICE "watchdog = 200ms\n");
    fm_device *device = rig_device(rig, "guard");
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    write_outputs(device, I0_I12_I127);
    rig_run(rig, FM_MS(10));
    uint64_t allocations = allocation_count();
    fm_master_run_for(rig->master, FM_SECONDS(1));
    assert_int_equal(allocation_count(), allocations);
    assert_ok(fm_sim_stall(rig->master, FM_MS(180)));
    assert_sim_outputs(device, I0_I12_I127);
    assert_ok(fm_sim_stall(rig->master, FM_MS(20)));
    assert_sim_outputs(device, ZEROS_16);
    rig_run(rig, FM_SECONDS(1));
    assert_sim_outputs(device, ZEROS_16);
    assert_true(fm_device_held(device));
    rig_free(rig);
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
    struct scripted_peer peer = start(MODBUS DEVICE "enabled = no\n");
    for (unsigned i = 0; i < COUNT_OF(cases); i++) {
        say(&peer, framed(i, cases[i][0]));
        expect(&peer, framed(i, cases[i][1]));
    }
    rig_free(peer.rig);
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
