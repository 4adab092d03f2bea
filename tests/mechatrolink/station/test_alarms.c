/* Each alarm, and the recovery from it. */
#include "mechatrolink/helpers.h"

#define SYNC_UNIT NETWORK_1MS UNIT "sim_model = m3ep0w0\nsync = yes\n"

struct loss {
    uint8_t type;
    unsigned frames;
};

static bool lose_frames(struct packet *packet, void *user)
{
    struct loss *loss = user;
    bool is_lost = loss->frames > 0 && packet->data[2] == 1 && packet->data[AT_TYPE] == loss->type;
    loss->frames -= is_lost;
    return !is_lost;
}

static void set_filter(struct virtual_plant *plant, wire_filter_fn filter, void *user)
{
    filter_frames(plant, filter, user);
}

static void assert_recovers(struct virtual_plant *plant, const char *words, const char *sequence)
{
    run_for(plant, FM_MS(50));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, words), 1);
    assert_command_sequence(plant, sequence);
    assert_command_sent(plant, "05 .. 00 00 00 00 00 00");
    assert_command_sent(plant, "06 .. 00 00 00 00");
    assert_device_error(plant->device, FM_STATE_ONLINE, FM_OK, "");
    assert_int_equal(sim_of(plant)->comm_alarm, 0);
    assert_true(fm_device_held(plant->device));
}

static void two_lost_frames_are_an_alarm(void **state)
{
    (void)state;
    static const struct {
        uint8_t type;
        const char *words;
    } cases[] = {
        {0x20, "COMM_ALM 9 (command missing twice in a row)"},
        {0x10, "COMM_ALM A (synchronous frame missing twice in a row)"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = mechatrolink_running(SYNC_UNIT);
        struct loss loss = {cases[i].type, 2};
        set_filter(plant, lose_frames, &loss);
        assert_recovers(plant, cases[i].words, "21 05 06 0D 21");
        assert_int_equal(sim_of(plant)->phase, 3);
        free_plant(plant);
    }
}

static void every_alarm_is_cleared_and_then_synchronised(void **state)
{
    (void)state;
    static const char *const names[] = {
        "8 (FCS error twice in a row)",   "9 (command",         "A (synchronous",
        "B (synchronous interval wrong)", "C (watchdog error)", "D (unknown alarm)",
    };
    for (unsigned i = 0; i < COUNT_OF(names); i++) {
        struct virtual_plant *plant = mechatrolink_running(SYNC_UNIT);
        ml_sim_raise_comm_alarm(sim_of(plant), 8 + i);
        assert_recovers(plant, names[i], "21 05 06 0D 21");
        free_plant(plant);
    }
}

static void an_asynchronous_station_needs_no_sync_set(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    assert_recovers(plant, "COMM_ALM 9", "20 05 06 20");
    free_plant(plant);
}

static void one_lost_frame_is_a_warning_that_does_not_interrupt_the_data(void **state)
{
    (void)state;
    static const struct {
        uint8_t type;
        const char *words;
    } cases[] = {
        {0x20, "COMM_ALM 2 (command missing)"},
        {0x10, "COMM_ALM 3 (synchronous frame missing)"},
        {0x00, "COMM_ALM 1 (FCS error)"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = mechatrolink_running(SYNC_UNIT);
        write_outputs(plant->device, "01 00 00 00");
        for (int repeat = 0; repeat < 3; repeat++) {
            struct loss loss = {cases[i].type, 1};
            set_filter(plant, lose_frames, &loss);
            if (cases[i].type == 0) {
                ml_sim_raise_comm_alarm(sim_of(plant), 1);
            }
            run_for(plant, FM_MS(20));
            set_filter(plant, NULL, NULL);
            assert_int_equal(sim_of(plant)->comm_alarm, 0);
            assert_false(sim_of(plant)->clear_bit);
        }
        assert_int_equal(plant->event_count, 1);
        assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, cases[i].words), 1);
        assert_command_sent(plant, "21 .. 08 00 01");
        assert_command_sequence(plant, "21");
        free_plant(plant);
    }
}

/* Sets bits in CMD_STAT of the responses with one code, or with any. */
struct forgery {
    int code;
    uint16_t set;
    uint16_t clear;
    bool scrambles; /* the arguments too */
};

static bool forge_status(struct packet *packet, void *user)
{
    const struct forgery *forgery = user;
    uint8_t *payload = packet->data + AT_PAYLOAD;
    if (is_data_from(packet->data, 3) && (forgery->code < 0 || payload[0] == forgery->code)) {
        put_le16(payload + 2, (uint16_t)((get_le16(payload + 2) | forgery->set) & ~forgery->clear));
        payload[4] ^= forgery->scrambles ? 0xFF : 0;
    }
    return true;
}

static void an_alarm_that_stays_is_a_fault_with_outputs_off(void **state)
{
    (void)state;
    static const struct {
        uint16_t status;
        fm_status error;
    } cases[] = {{0xB000, FM_ERR_BAD_CYCLE}, {0x8000, FM_ERR_DEVICE_ALARM}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = mechatrolink_running(SYNC_UNIT);
        write_outputs(plant->device, "FF 00 00 00");
        run_for(plant, FM_MS(5));
        set_filter(plant, forge_status, &(struct forgery){.code = -1, .set = cases[i].status});
        await_state(plant->device, FM_STATE_FAULT, FM_MS(600));
        assert_device_error(plant->device, FM_STATE_FAULT, cases[i].error, "remains after ALM_CLR");
        run_for(plant, FM_MS(5));
        assert_sim_outputs(plant->device, "00 00 00 00");

        set_filter(plant, NULL, NULL);
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(1100));
        free_plant(plant);
    }
}

static void going_idle_during_a_long_recovery_drops_the_outputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    write_outputs(plant->device, "FF 00 00 00");
    run_for(plant, FM_MS(5));
    /* Only the master sees this alarm, as if the station were set to hold its outputs. */
    set_filter(plant, forge_status, &(struct forgery){.code = -1, .set = 0x9000});
    await_state(plant->device, FM_STATE_CONNECTING, FM_MS(5));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(2));
    assert_sim_outputs(plant->device, "00 00 00 00");
    free_plant(plant);
}

static void a_command_alarm_of_a_single_cycle_is_seen(void **state)
{
    (void)state;
    static const struct {
        uint16_t status;
        fm_state state;
        fm_status error;
        const char *words;
    } cases[] = {
        {0x0100, FM_STATE_ONLINE, FM_ERR_DEVICE_ALARM,
         "CMD_ALM 1 (value out of range, perhaps clamped)"},
        {0x0500, FM_STATE_ONLINE, FM_ERR_DEVICE_ALARM, "CMD_ALM 5 (unknown warning)"},
        {0x0800, FM_STATE_FAULT, FM_ERR_REFUSED,
         "DATA_RWS (0x21) gave CMD_ALM 8 (command not supported)"},
        {0x0900, FM_STATE_FAULT, FM_ERR_REFUSED, "CMD_ALM 9 (value out of range)"},
        {0x0A00, FM_STATE_FAULT, FM_ERR_REFUSED, "CMD_ALM A (conditions not met)"},
        {0x0B00, FM_STATE_FAULT, FM_ERR_REFUSED, "CMD_ALM B (sub-command not allowed"},
        {0x0C00, FM_STATE_CONNECTING, FM_ERR_REFUSED, "CMD_ALM C (wrong phase)"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = mechatrolink_running(SYNC_UNIT);
        set_filter(plant, forge_status, &(struct forgery){.code = 0x21, .set = cases[i].status});
        run_for(plant, FM_MS(1));
        set_filter(plant, NULL, NULL);
        assert_int_equal(fm_device_state(plant->device), cases[i].state);
        assert_int_equal(count_events(plant, cases[i].error, cases[i].words), 1);
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(1100));
        free_plant(plant);
    }
}

static void an_io_stations_device_alarm_is_read_and_cleared_once_its_cause_is_gone(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    uint8_t inputs[4];
    assert_ok(fm_sim_set_alarms(plant->device, 0x0710, 0));
    run_for(plant, FM_MS(2500));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_DEVICE_ALARM,
                        "device alarm 0710 (D_ALM)");
    assert_true(plant->event_count <= 2);
    assert_status(fm_device_read(plant->device, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    assert_true(info_of(plant, 3).device_alarm);

    assert_ok(fm_sim_set_alarms(plant->device, 0, 0));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(1100));
    free_plant(plant);
}

static void an_injected_warning_lasts_as_long_as_its_cause(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    assert_ok(fm_sim_set_alarms(plant->device, 0, 0x0910));
    expect_outcome(plant, fm_mechatrolink_clear_alarms(plant->network, 3, 0, REPLY(plant)), FM_OK);
    expect_outcome(plant, fm_mechatrolink_read_alarms(plant->network, 3, 0, 0, REPLY(plant)),
                   FM_OK);
    assert_hex(plant->reply.data, plant->reply.length, "10 09");
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "device warning"), 1);
    assert_inputs(plant->device, "00 00 00 00");

    assert_ok(fm_sim_set_alarms(plant->device, 0, 0));
    run_for(plant, FM_MS(3));
    assert_false(info_of(plant, 3).device_warning);
    free_plant(plant);
}

static void an_alarm_left_from_before_is_reported_and_cleared(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    sim_of(plant)->device_alarm = 0x0E60;
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "clearing device alarm 0E60"), 1);
    free_plant(plant);
}

static void a_device_warning_is_reported_and_left_standing(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    sim_of(plant)->device_warning = 0x0910;
    ml_sim_raise_comm_alarm(sim_of(plant), 2);
    run_for(plant, FM_MS(100));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "D_WAR"), 1);
    assert_true(info_of(plant, 3).device_warning);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    free_plant(plant);
}

static void a_station_whose_firmware_stops_is_not_believed(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    uint8_t inputs[4];
    fm_time age = 0;
    run_for(plant, FM_MS(10));
    sim_of(plant)->quirks.frozen = true;
    run_for(plant, FM_MS(90));
    assert_ok(fm_device_read(plant->device, inputs, sizeof inputs, &age));
    assert_true(age >= FM_MS(89));

    run_for(plant, FM_MS(2200));
    assert_int_equal(count_events(plant, FM_ERR_WATCHDOG, "RWDT has not changed for 100 ms"), 1);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_TIMEOUT,
                        "has not completed CONNECT in 2 s");
    sim_of(plant)->quirks.frozen = false;
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    free_plant(plant);
}

static bool hold_rsn(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_from(packet->data, 3)) {
        packet->data[AT_PAYLOAD + 1] &= 0x0F;
    }
    return true;
}

static void the_stations_count_is_checked_in_phase_3_only(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SYNC_UNIT);
    set_filter(plant, hold_rsn, NULL);
    await_state(plant->device, FM_STATE_FAULT, FM_MS(6));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_WATCHDOG,
                        "count in RWDT stands still");
    free_plant(plant);

    plant = mechatrolink_running(NETWORK_1MS UNIT);
    set_filter(plant, hold_rsn, NULL);
    run_for(plant, FM_MS(500));
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static void a_station_that_stops_taking_its_command_is_reconnected(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    set_filter(plant, forge_status, &(struct forgery){.code = 0x20, .clear = 0x0004});
    assert_in_range(await_state(plant->device, FM_STATE_CONNECTING, FM_MS(200)), FM_MS(100),
                    FM_MS(102));
    assert_device_error(plant->device, FM_STATE_CONNECTING, FM_ERR_PROTOCOL,
                        "RCMD 20, CMD_STAT 0000");
    set_filter(plant, NULL, NULL);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    free_plant(plant);
}

static void ids_and_alarm_codes_that_are_refused_are_done_without(void **state)
{
    (void)state;
    for (int scrambles = 0; scrambles < 2; scrambles++) {
        struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
        set_filter(plant, forge_status,
                   &(struct forgery){.code = 0x03, .set = 0x0900, .scrambles = scrambles});
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
        assert_int_equal(info_of(plant, 3).vendor, 0);

        set_filter(plant, forge_status, &(struct forgery){.code = 0x05, .set = 0x0800});
        forget_records(plant);
        ml_sim_raise_comm_alarm(sim_of(plant), 9);
        assert_recovers(plant, "COMM_ALM 9", "20 05 06 20");
        free_plant(plant);
    }
}

static void an_alarm_is_cleared_although_alm_rd_never_completes(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS "timeout = 20ms\n" UNIT);
    set_filter(plant, forge_status, &(struct forgery){.code = 0x05, .clear = 0x0004});
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    assert_recovers(plant, "COMM_ALM 9", "20 05 06 20");
    free_plant(plant);
}

static void a_refused_step_of_recovery_is_a_fault(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(SYNC_UNIT);
    set_filter(plant, forge_status, &(struct forgery){.code = 0x0D, .set = 0x0800});
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    await_state(plant->device, FM_STATE_FAULT, FM_MS(50));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED, "SYNC_SET gave CMD_ALM 8");
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(1100));
    free_plant(plant);
}

static void an_alarm_during_start_up_or_sync_set_is_cleared_too(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(SYNC_UNIT);
    while (count_commands(plant, 0x03) == 0) {
        run_for(plant, FM_MS(1));
    }
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    while (count_commands(plant, 0x0D) == 0) {
        run_for(plant, FM_MS(1));
    }
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    run_for(plant, FM_MS(50));
    assert_int_equal(sim_of(plant)->phase, 3);
    assert_device_error(plant->device, FM_STATE_ONLINE, FM_OK, "");
    assert_int_equal(count_commands(plant, 0x0E), 2);
    free_plant(plant);
}

static void a_station_that_restarts_during_start_up_is_begun_again(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(SYNC_UNIT);
    while (count_commands(plant, 0x03) == 0) {
        run_for(plant, FM_MS(1));
    }
    assert_ok(fm_sim_replace(plant->device));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    assert_command_sequence(plant, "0F 0E 03 0F 0E 03 01 21");
    free_plant(plant);
}

static void alarm_codes_have_the_manuals_meanings(void **state)
{
    (void)state;
    static const char *const command[16] = {
        [0x0] = "none",
        [0x1] = "value out of range, perhaps clamped",
        [0x8] = "command not supported",
        [0x9] = "value out of range",
        [0xA] = "conditions not met",
        [0xB] = "sub-command not allowed with this command",
        [0xC] = "wrong phase",
    };
    static const char *const comm[16] = {
        [0x0] = "none",
        [0x1] = "FCS error",
        [0x2] = "command missing",
        [0x3] = "synchronous frame missing",
        [0x8] = "FCS error twice in a row",
        [0x9] = "command missing twice in a row",
        [0xA] = "synchronous frame missing twice in a row",
        [0xB] = "synchronous interval wrong",
        [0xC] = "watchdog error",
    };
    for (unsigned code = 0; code < 16; code++) {
        const char *unknown = code < 8 ? "unknown warning" : "unknown alarm";
        assert_string_equal(fm_mechatrolink_command_alarm_name(code),
                            command[code] != NULL ? command[code] : unknown);
        assert_string_equal(fm_mechatrolink_comm_alarm_name(code),
                            comm[code] != NULL ? comm[code] : unknown);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_lost_frames_are_an_alarm),
        cmocka_unit_test(every_alarm_is_cleared_and_then_synchronised),
        cmocka_unit_test(an_asynchronous_station_needs_no_sync_set),
        cmocka_unit_test(one_lost_frame_is_a_warning_that_does_not_interrupt_the_data),
        cmocka_unit_test(an_alarm_that_stays_is_a_fault_with_outputs_off),
        cmocka_unit_test(going_idle_during_a_long_recovery_drops_the_outputs),
        cmocka_unit_test(a_command_alarm_of_a_single_cycle_is_seen),
        cmocka_unit_test(an_io_stations_device_alarm_is_read_and_cleared_once_its_cause_is_gone),
        cmocka_unit_test(an_injected_warning_lasts_as_long_as_its_cause),
        cmocka_unit_test(an_alarm_left_from_before_is_reported_and_cleared),
        cmocka_unit_test(a_device_warning_is_reported_and_left_standing),
        cmocka_unit_test(a_station_whose_firmware_stops_is_not_believed),
        cmocka_unit_test(the_stations_count_is_checked_in_phase_3_only),
        cmocka_unit_test(a_station_that_stops_taking_its_command_is_reconnected),
        cmocka_unit_test(ids_and_alarm_codes_that_are_refused_are_done_without),
        cmocka_unit_test(an_alarm_is_cleared_although_alm_rd_never_completes),
        cmocka_unit_test(a_refused_step_of_recovery_is_a_fault),
        cmocka_unit_test(an_alarm_during_start_up_or_sync_set_is_cleared_too),
        cmocka_unit_test(a_station_that_restarts_during_start_up_is_begun_again),
        cmocka_unit_test(alarm_codes_have_the_manuals_meanings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
