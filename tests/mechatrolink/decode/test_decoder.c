/* Explaining captured frames. */
#include "mechatrolink/servo/sim_axis.h"

#include "mechatrolink/decode/decoder.h"

#define TO_3 "03 00 01 00 00 00 30 20 "
#define FROM_3 "01 00 03 00 00 00 30 20 "

static struct decoded decode(void *state, const uint8_t *data, size_t length)
{
    struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
    size_t used =
        ml_decoder.decode(state, &(struct frame){.data = data, .length = length}, &decoded);
    assert_int_equal(used, decoded.kind != NULL ? length : 0);
    return decoded;
}

static struct decoded decode_hex(void *state, const char *hex)
{
    uint8_t data[60] = {0};
    from_hex(hex, data, sizeof data);
    return decode(state, data, sizeof data);
}

static int set_up(void **state)
{
    *state = calloc(1, ml_decoder.state_size);
    return *state == NULL;
}

static int tear_down(void **state)
{
    free(*state);
    return 0;
}

static void frames_are_explained(void **state)
{
    static const char *const cases[][3] = {
        {"03 00 01 00 00 00 04 60", "status", "status data 00 00 00 00"},
        {"03 00 01 00 00 00 04 30 03", "delay_measurement_start",
         "start of delay measurement data 03 00 00 00"},
        {"03 00 01 00 00 00 08 70 20 4E 00 00 00 00 00 01", "cycle_information",
         "cycle information, transmission cycle 2 ms data 20 4E 00 00 00 00 00 01"},
        {"02 00 01 00 00 00 00 50", "message_token", "message token"},
        {"03 00 01 00 80 01 02 C0 42 01", "message", "message, control 0180 data 42 01"},
        {TO_3 "20 35 00 00 01 02", "command", "command 0x20 outputs 01 02; WDT 35"},
        {TO_3 "0E 00 00 00 30 00 01 30", "command",
         "CONNECT profile 0x30, asynchronous, COM_TIM 1; WDT 00"},
        {TO_3 "20 35 08 00 01 02", "command", "DATA_RWA outputs 01 02; WDT 35, ALM_CLR"},
        {FROM_3 "03 00 04 00 01 00 04 00 0D", "response",
         "ID_RD ID 0x01, offset 0, 4 bytes = 0D 00 00 00; RWDT 00"},
        {TO_3 "02 00 00 00 01 00 02 00 03", "command",
         "PRM_WR parameter 0x0001, 2 bytes = 03 00; WDT 00"},
        {TO_3 "1E 00 00 00 00 12 01 00 10 00 00 00 07", "command",
         "MEM_WR address 0x00000010, 1 items of 2 bytes = 07; WDT 00"},
        {FROM_3 "05 11 04 90 00 00 00 00 09 02", "response",
         "ALM_RD mode 0, index 0 0209; RWDT 11, COMM_ALM 9 (command missing twice in a row)"},
        {FROM_3 "21 00 03 0C", "response",
         "DATA_RWS; RWDT 00, not ready, device alarm, device warning, CMD_ALM C (wrong phase)"},
        {TO_3 "0E 00 00 00 30 82 04 10", "command",
         "CONNECT profile 0x10, synchronous, COM_TIM 4, sub-commands; WDT 00"},
        {TO_3 "20 00 00 00 00 00 00 00 00 00 00 00 80 00 00 00 FE FF FF FF", "command",
         "POS_SET SVCMD_CTRL 00000000, SVCMD_IO 00000000, arguments 128 -2 0 0 0; WDT 00"},
        {FROM_3 "30 00 04 00 00 20 00 00 00 10 00 00 00 00 00 00 00 00 00 00 01 00 00 00 02 00 00 "
                "00 FD FF FF FF 30",
         "response",
         "SMON SVCMD_STAT 00002000, SVCMD_IO 00001000, monitors 1 2 -3; sub-command SMON; RWDT 00"},
        {"03 02 01 00 00 00 10 20 04", "command", "extended address 2: CONFIG mode 0; WDT 00"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct decoded decoded = decode_hex(*state, cases[i][0]);
        assert_string_equal(decoded.kind, cases[i][1]);
        assert_string_equal(decoded.text, cases[i][2]);
        assert_string_equal(decoded.deviation, "");
    }
}

static void addresses_and_cycles_are_given(void **state)
{
    struct decoded decoded = decode_hex(*state, "FF FF 01 00 00 00 08 10");
    assert_true(decoded.starts_cycle && decoded.source == 1 && decoded.destination == NO_NODE);
    decoded = decode_hex(*state, FROM_3);
    assert_true(!decoded.starts_cycle && decoded.source == 3 && decoded.destination == 1);
}

static void what_we_would_send_differently_is_a_deviation(void **state)
{
    static const char *const cases[][2] = {
        {"FF 00 01 00 00 00 0C 10",
         "it has 12 data bytes, where we send 8; its destination is FF 00, where we send FF FF"},
        {"03 00 01 00 00 00 08 70 20 4E 00 00 00 00 00 07", "in a unit that we do not know"},
        {TO_3 "0E 00 00 00 21 00 01 30", "byte 4 of the command is 21, where we send 30"},
        {TO_3 "0F 01", "byte 1 of the command is 01, where we send 00"},
        {TO_3 "01 00 00 00 01 00 02 01", "byte 7"},
        {TO_3 "00 00 01 00", "CMD_CTRL 0001 has reserved bits set"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct decoded decoded = decode_hex(*state, cases[i][0]);
        assert_contains(decoded.deviation, cases[i][1]);
    }
}

static void other_frames_are_malformed_or_not_ours(void **state)
{
    assert_true(decode_hex(*state, "03 00 01 00 00 00 40 20").malformed);
    assert_true(decode_hex(*state, "03 00 01 00 00 00 18 20").malformed);
    assert_null(decode_hex(*state, "FF FF FF FF FF FF 02 00 00 00 00 01 08 06").kind);
    assert_null(decode_hex(*state, "04 00 03 00 00 00 30 20").kind);
    assert_null(decode(*state, (const uint8_t *)"\x03\x00\x01", 3).kind);
}

static void our_own_traffic_has_no_deviation(void **state)
{
    struct virtual_plant *plant =
        mechatrolink_start(SERVO_48 "parameter = 5 u16 1\n" OTHER "parameter = 1 u16 1\n");
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    run_for(plant, FM_MS(50));
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_true(plant->spy->count > 300);
    for (size_t i = 0; i < plant->spy->count; i++) {
        struct decoded decoded =
            decode(*state, plant->spy->frames[i].data, plant->spy->frames[i].length);
        assert_true(decoded.kind != NULL && !decoded.malformed);
        assert_string_equal(decoded.deviation, "");
    }
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_are_explained),
        cmocka_unit_test(addresses_and_cycles_are_given),
        cmocka_unit_test(what_we_would_send_differently_is_a_deviation),
        cmocka_unit_test(other_frames_are_malformed_or_not_ours),
        cmocka_unit_test(our_own_traffic_has_no_deviation),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
