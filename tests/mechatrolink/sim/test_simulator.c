/* The simulated M3EP units against their manual, with the test itself as the master. */
#include <stdio.h>

#include "mechatrolink/helpers.h"

#define M3EP(model) NETWORK_1MS UNIT "enabled = no\nsim_model = " model "\n"
#define CONNECT_ASYNC "0E 00 00 00 30 00 01 30"
#define CONNECT_SYNC "0E 00 00 00 30 02 01 30"

struct station {
    struct virtual_plant *plant;
    uint8_t count;
    const uint8_t *response;
};

static void set_up(struct station *station, const char *plant_text)
{
    *station = (struct station){.plant = mechatrolink_start(plant_text)};
    network_shut(station->plant->network);
    sim_of(station->plant)->quirks = (struct ml_sim_quirks){0};
    spy_send_hex(station->plant->spy, 0, "03 00 01 00 00 00 08 70  10 27 00 00 00 00 00 01");
}

/* One cycle. Returns CMD_STAT. */
static unsigned exchange(struct station *station, const char *hex)
{
    struct spy *spy = station->plant->spy;
    uint8_t frame[56] = {0x03, 0x00, 0x01, 0x00, 0x00, 0x00, 0x30, 0x20};
    from_hex(hex, frame + AT_PAYLOAD, 48);
    frame[AT_PAYLOAD + 1] = frame[AT_PAYLOAD] == 0x0F ? 0 : ++station->count & 0x0F;
    spy->count = 0;
    spy_send_hex(spy, 0, "FF FF 01 00 00 00 08 10  00 00 00 00 00 00 00 00");
    spy_send(spy, &(struct frame){.data = frame, .length = sizeof frame});
    run_for(station->plant, FM_MS(1));

    assert_int_equal(spy->count, 1);
    assert_hex(spy->frames[0].data, 8, "01 00 03 00 00 00 30 20");
    station->response = spy->frames[0].data + AT_PAYLOAD;
    assert_int_equal(station->response[0], frame[AT_PAYLOAD]);
    return get_le16(station->response + 2);
}

static void set_up_in_phase(struct station *station, const char *plant_text, unsigned phase)
{
    set_up(station, plant_text);
    if (phase > 1) {
        assert_int_equal(exchange(station, phase == 2 ? CONNECT_ASYNC : CONNECT_SYNC), 0x0004);
    }
    assert_int_equal(sim_of(station->plant)->phase, phase);
}

/* Tables 3-3-2-1 and 3-3-2-2. Where they leave the response undefined, nothing may happen. */
static void every_cell_of_the_phase_table(void **state)
{
    (void)state;
    static const struct {
        const char *command;
        uint16_t status[3];
        unsigned next_phase[3];
    } rows[] = {
        {"00", {0x0C04, 4, 4}, {1, 2, 3}},
        {"01 00 00 00 01 00 02", {0x0C04, 4, 4}, {1, 2, 3}},
        {"02 00 00 00 01 00 02 00 03", {0x0C04, 4, 4}, {1, 2, 3}},
        {"03 00 00 00 01 00 04", {0x0C04, 4, 4}, {1, 2, 3}},
        {"04", {0x0C04, 4, 4}, {1, 2, 3}},
        {"05", {0x0C04, 4, 4}, {1, 2, 3}},
        {"06", {0x0C04, 4, 4}, {1, 2, 3}},
        {"0D", {0x0C04, 4, 4}, {1, 3, 3}},
        {CONNECT_ASYNC, {4, 4, 4}, {2, 2, 3}},
        {CONNECT_SYNC, {4, 4, 4}, {3, 2, 3}},
        {"0F", {0, 0, 0}, {1, 1, 1}},
        {"1B", {0x0C04, 0x0804, 0x0804}, {1, 2, 3}},
        {"1C", {0x0C04, 0x0804, 0x0804}, {1, 2, 3}},
        {"1D", {0x0C04, 0x0804, 0x0804}, {1, 2, 3}},
        {"1E", {0x0C04, 0x0804, 0x0804}, {1, 2, 3}},
        {"20 00 00 00 01", {0x0C04, 4, 4}, {1, 2, 3}},
        {"21 00 00 00 01", {0x0C04, 0x0C04, 4}, {1, 2, 3}},
    };
    for (size_t row = 0; row < COUNT_OF(rows); row++) {
        for (unsigned phase = 1; phase <= 3; phase++) {
            struct station station;
            set_up_in_phase(&station, M3EP("m3epff0"), phase);
            unsigned status = exchange(&station, rows[row].command);
            assert_int_equal(status, rows[row].status[phase - 1]);
            assert_int_equal(sim_of(station.plant)->phase, rows[row].next_phase[phase - 1]);
            assert_sim_outputs(station.plant->device, rows[row].command[0] == '2' && status == 4
                                                          ? "01 00 00 00"
                                                          : "00 00 00 00");
            free_plant(station.plant);
        }
    }
}

static void the_id_table(void **state)
{
    (void)state;
    static const uint32_t words[][2] = {
        {0x01, 0x0D},   {0x02, 0},       {0x04, 0x1000}, {0x05, 1},      {0x10, 0x30},
        {0x11, 0x100},  {0x12, 0xFF},    {0x13, 0},      {0x14, 0xFF},   {0x15, 0},
        {0x16, 0x30D4}, {0x17, 0xC3500}, {0x18, 2},      {0x19, 0x30D4}, {0x1A, 0xC3500},
        {0x1B, 8},      {0x1C, 8},       {0x1D, 0x30},   {0x20, 3},      {0x30, 0xE07F},
    };
    static const uint8_t absent[] = {0x06, 0x21, 0x38, 0x40, 0x80, 0x90,
                                     0x98, 0xA0, 0xA8, 0xB0, 0xB8};
    struct station station;
    char hex[32];
    set_up_in_phase(&station, M3EP("m3epw00"), 2);
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        snprintf(hex, sizeof hex, "03 00 00 00 %02X 00 04 00", words[i][0]);
        assert_int_equal(exchange(&station, hex), 4);
        assert_int_equal(get_le32(station.response + 8), words[i][1]);
    }
    for (size_t i = 0; i < sizeof absent; i++) {
        snprintf(hex, sizeof hex, "03 00 00 00 %02X 00 04 00", absent[i]);
        assert_int_equal(exchange(&station, hex), 0x0904);
    }
    assert_int_equal(exchange(&station, "03 00 00 00 30 04 08 00"), 4);
    assert_hex(station.response + 4, 12, "30 04 08 00 03 00 00 00 00 00 00 00");
    assert_int_equal(exchange(&station, "03 00 00 00 30 00 20 00"), 0x0904);
    assert_int_equal(exchange(&station, "03 00 00 00 01 01 04 00"), 0x0904);
    assert_int_equal(exchange(&station, "00"), 4); /* CMD_ALM clears itself */
    free_plant(station.plant);
}

static void values_out_of_range_are_refused(void **state)
{
    (void)state;
    static const char *const connects[] = {
        "0E 00 00 00 21 00 01 30", "0E 00 00 00 30 80 01 30", "0E 00 00 00 30 04 01 30",
        "0E 00 00 00 30 00 00 30", "0E 00 00 00 30 00 09 30", "0E 00 00 00 30 00 01 10",
    };
    static const char *const others[] = {
        "01 00 00 00 02 00 02",
        "01 00 00 00 00 00 04",
        "02 00 00 00 00 00 02 00 02",
        "02 00 00 00 01 00 02 00 08",
        "04 00 00 00 01",
        "05 00 00 00 01",
        "06 00 00 00 01",
    };
    struct station station;
    set_up(&station, M3EP("m3epff0"));
    for (size_t i = 0; i < COUNT_OF(connects); i++) {
        assert_int_equal(exchange(&station, connects[i]), 0x0904);
    }
    assert_int_equal(exchange(&station, CONNECT_ASYNC), 4);
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        assert_int_equal(exchange(&station, others[i]), 0x0904);
    }
    free_plant(station.plant);
}

static void each_unit_has_its_points(void **state)
{
    (void)state;
    static const struct {
        const char *plant_text, *inputs, *outputs;
    } units[] = {
        {M3EP("m3epw00"), "A1 A2 A3 A4 00", "00 00 00 00"},
        {M3EP("m3ep0w0"), "00 00 00 00 00", "01 02 03 04"},
        {M3EP("m3epff0"), "A1 A2 00 00 00", "01 02 00 00"},
        {M3EP("m3epf00"), "A1 A2 00 00 00", "00 00 00 00"},
        {M3EP("m3ep0f0"), "00 00 00 00 00", "01 02 00 00"},
    };
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        struct station station;
        set_up_in_phase(&station, units[i].plant_text, 2);
        assert_ok(fm_sim_set_inputs(station.plant->device, "\xA1\xA2\xA3\xA4", 4));
        exchange(&station, "20 00 00 00 01 02 03 04 05");
        assert_hex(station.response + 4, 5, units[i].inputs);
        assert_sim_outputs(station.plant->device, units[i].outputs);
        free_plant(station.plant);
    }
}

static void outputs_are_held_or_cleared_when_the_master_falls_silent(void **state)
{
    (void)state;
    for (int clears = 0; clears < 2; clears++) {
        struct station station;
        set_up_in_phase(&station, M3EP("m3ep0f0"), 3);
        exchange(&station, clears ? "02 00 00 00 00 00 02 00 01" : "02 00 00 00 00 00 02 00 00");
        exchange(&station, "21 00 00 00 55");
        run_for(station.plant, FM_MS(1));
        assert_sim_outputs(station.plant->device, "55 00 00 00");
        run_for(station.plant, FM_MS(1));
        assert_sim_outputs(station.plant->device, clears ? "00 00 00 00" : "55 00 00 00");

        assert_int_equal(exchange(&station, "05"), 0xA004);
        assert_hex(station.response + 8, 4, "0A 02 00 00");
        assert_int_equal(sim_of(station.plant)->phase, 2);
        free_plant(station.plant);
    }
}

static void the_filter_removes_pulses_up_to_its_time(void **state)
{
    (void)state;
    for (int setting = 2; setting <= 7; setting++) {
        struct station station;
        char hex[32];
        set_up_in_phase(&station, M3EP("m3epw00"), 2);
        snprintf(hex, sizeof hex, "02 00 00 00 01 00 02 00 %02X", setting);
        exchange(&station, hex);
        for (int pulse = 0; pulse < 2; pulse++) {
            assert_ok(fm_sim_set_inputs(station.plant->device, "\0\0\0\x80", 4));
            for (int ms = 0; ms < 1 << (setting - 2); ms++) {
                exchange(&station, "20");
                assert_int_equal(station.response[7], 0);
            }
            assert_ok(fm_sim_set_inputs(station.plant->device,
                                        pulse == 0 ? "\0\0\0\0" : "\0\0\0\x80", 4));
            exchange(&station, "20");
            assert_int_equal(station.response[7], pulse == 0 ? 0 : 0x80);
        }
        free_plant(station.plant);
    }
}

static void the_watchdog_is_checked_in_phase_3_only(void **state)
{
    (void)state;
    for (int slip = -1; slip <= 1; slip += 2) {
        for (unsigned phase = 2; phase <= 3; phase++) {
            struct station station;
            set_up_in_phase(&station, M3EP("m3epff0"), phase);
            exchange(&station, "00");
            uint8_t rwdt = station.response[1];
            exchange(&station, "00");
            assert_int_equal(station.response[1], rwdt + 0x11);
            station.count = (uint8_t)(station.count + slip);
            assert_int_equal(exchange(&station, "00"), phase == 3 ? 0xC004 : 0x0004);
            assert_int_equal(sim_of(station.plant)->phase, 2);
            free_plant(station.plant);
        }
    }
}

static void the_clear_bit_acts_on_its_rising_edge(void **state)
{
    (void)state;
    struct station station;
    set_up_in_phase(&station, M3EP("m3epff0"), 2);
    ml_sim_raise_comm_alarm(sim_of(station.plant), 8);
    assert_int_equal(exchange(&station, "0D"), 0x8A04);
    assert_int_equal(exchange(&station, "1B 00 08"), 0x080C); /* even with CMD_ALM */
    ml_sim_raise_comm_alarm(sim_of(station.plant), 1);
    assert_int_equal(exchange(&station, "00 00 08"), 0x100C);
    assert_int_equal(exchange(&station, "00"), 0x1004);
    free_plant(station.plant);
}

static void an_unsupported_cycle_is_an_alarm_that_cannot_be_cleared(void **state)
{
    (void)state;
    struct station station;
    set_up(&station, M3EP("m3epff0"));
    spy_send_hex(station.plant->spy, 0, "03 00 01 00 00 00 08 70  10 27 00 00 00 00 00 02");
    assert_int_equal(exchange(&station, CONNECT_ASYNC), 0xB004);
    assert_int_equal(exchange(&station, "06"), 0xB004);
    assert_int_equal(exchange(&station, "05"), 0xB004);
    assert_hex(station.response + 8, 2, "0B 02");
    free_plant(station.plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_cell_of_the_phase_table),
        cmocka_unit_test(the_id_table),
        cmocka_unit_test(values_out_of_range_are_refused),
        cmocka_unit_test(each_unit_has_its_points),
        cmocka_unit_test(outputs_are_held_or_cleared_when_the_master_falls_silent),
        cmocka_unit_test(the_filter_removes_pulses_up_to_its_time),
        cmocka_unit_test(the_watchdog_is_checked_in_phase_3_only),
        cmocka_unit_test(the_clear_bit_acts_on_its_rising_edge),
        cmocka_unit_test(an_unsupported_cycle_is_an_alarm_that_cannot_be_cleared),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
