/* Bringing a station up, cyclic exchange, and letting it go. */
#include "mechatrolink/helpers.h"

#define M3EP UNIT "sim_model = m3epff0\ninputs = 2\noutputs = 2\n"

static void assert_frame(const struct virtual_plant *plant, size_t index, const char *hex)
{
    uint8_t expected[60] = {0};
    from_hex(hex, expected, sizeof expected);
    assert_int_equal(plant->spy->frames[index].length, sizeof expected);
    assert_memory_equal(plant->spy->frames[index].data, expected, sizeof expected);
}

static void link_start_up_precedes_the_first_cycle(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    run_for(plant, FM_MS(3));

    assert_frame(plant, 0, "03 00 01 00 00 00 04 60");
    assert_frame(plant, 1, "01 00 03 00 00 00 04 60");
    assert_frame(plant, 2, "03 00 01 00 00 00 04 30  03 00");
    for (size_t i = 3; i < 9; i += 2) {
        assert_hex(plant->spy->frames[i].data, 8, "03 00 01 00 00 00 08 40");
    }
    /* 10000 units of 100 ns, a largest delay of 8.4 us, cyclic mode. */
    assert_frame(plant, 9, "03 00 01 00 00 00 08 70  10 27 00 00 54 00 00 01");
    assert_hex(plant->spy->frames[10].data, 8, "FF FF 01 00 00 00 08 10");
    assert_int_equal(plant->spy->frames[10].length, 60);
    assert_frame(plant, 11, "03 00 01 00 00 00 30 20  0F");
    free_plant(plant);
}

static void cycle_information_uses_the_finest_unit_that_fits(void **state)
{
    (void)state;
    uint8_t data[ML_CYCLE_INFO_SIZE];
    ml_put_cycle_info(data, FM_US(125), FM_US(1));
    assert_hex(data, sizeof data, "D4 30 00 00 64 00 00 00");
    ml_put_cycle_info(data, FM_MS(64), FM_MS(100));
    assert_hex(data, sizeof data, "00 FA 00 00 FF FF 00 02");
}

static void a_station_is_disconnected_connected_and_identified(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS M3EP);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));

    assert_command_sequence(plant, "0F 0E 03 01 20");
    assert_true(count_commands(plant, 0x0F) >= 3);
    assert_command_sent(plant, "0E .. 00 00 30 00 01 30");
    assert_command_sent(plant, "03 .. 00 00 01 00 04 00");
    assert_command_sent(plant, "03 .. 00 00 16 00 04 00");

    fm_mechatrolink_info info = info_of(plant, 3);
    assert_int_equal(info.phase, 2);
    assert_int_equal(info.vendor, 0x0D);
    assert_int_equal(info.bytes, 48);
    assert_int_equal(info.profile, 0x30);
    assert_int_equal(info.min_cycle, FM_US(125));
    assert_int_equal(info.max_cycle, FM_MS(8));
    free_plant(plant);
}

static void outputs_are_zeros_until_run_mode(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS M3EP);
    write_outputs(plant->device, "01 02");
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    run_for(plant, FM_MS(10));
    assert_int_equal(find_command(plant, 0, "20 .. 00 00 01 02"), -1);
    assert_inputs(plant->device, "00 00");

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(3));
    assert_command_sent(plant, "20 .. 00 00 01 02");
    assert_inputs(plant->device, "01 02");

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(1));
    assert_sim_outputs(plant->device, "00 00");
    free_plant(plant);
}

static void the_watchdog_counts_and_echoes_the_stations_count(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    run_for(plant, FM_MS(40));
    int wdt = -1;
    int rwdt = -1;
    size_t checked = 0;
    for (size_t i = 0; i < plant->spy->count; i++) {
        const uint8_t *frame = plant->spy->frames[i].data;
        if (is_data_from(frame, 3)) {
            rwdt = frame[AT_PAYLOAD + 1];
        } else if (is_data_to(frame, 3)) {
            if (wdt >= 0) {
                assert_int_equal(frame[AT_PAYLOAD + 1], (rwdt & 0xF0) | ((wdt + 1) & 0x0F));
                checked++;
            }
            wdt = frame[AT_PAYLOAD + 1];
        }
    }
    assert_int_equal(checked, 39);
    free_plant(plant);
}

static void a_synchronous_station_gets_data_rws(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS M3EP "sync = yes\n");
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    run_for(plant, FM_SECONDS(1));
    assert_command_sent(plant, "0E .. 00 00 30 02 01 30");
    assert_command_sequence(plant, "0F 0E 03 01 21");
    assert_int_equal(info_of(plant, 3).phase, 3);
    free_plant(plant);
}

static void a_communication_cycle_repeats_one_command(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT "cycle = 4ms\nsync = yes\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(200));
    assert_command_sent(plant, "0E .. 00 00 30 02 04 30");

    forget_records(plant);
    for (uint32_t i = 1; i <= 40; i++) {
        assert_ok(fm_device_write(plant->device, &i, sizeof i));
        run_for(plant, FM_MS(1));
    }
    size_t changes = 0;
    const uint8_t *previous = NULL;
    for (size_t i = 0; i < plant->spy->count; i++) {
        const uint8_t *frame = plant->spy->frames[i].data;
        if (is_data_to(frame, 3)) {
            changes += previous != NULL && memcmp(frame, previous, 60) != 0;
            previous = frame;
        }
    }
    assert_int_equal(count_commands(plant, 0x21), 40);
    assert_in_range(changes, 9, 10);
    assert_int_equal(plant->event_count, 0);

    /* Going idle does not wait for the next one. */
    run_for(plant, FM_MS(1));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(1));
    assert_sim_outputs(plant->device, "00 00 00 00");
    free_plant(plant);
}

static void responses_may_trail_their_commands(void **state)
{
    (void)state;
    for (unsigned lag = 0; lag <= 4; lag++) {
        struct virtual_plant *plant =
            mechatrolink_start(NETWORK_1MS M3EP "sync = yes\nparameter = 1 u16 1\n");
        sim_of(plant)->quirks.lag = lag;
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
        write_outputs(plant->device, "AA 55");
        run_for(plant, FM_MS(100));
        assert_inputs(plant->device, "AA 55");
        assert_int_equal(info_of(plant, 3).unanswered, 0);
        free_plant(plant);
    }
}

static void a_station_that_answers_only_data_is_present(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    sim_of(plant)->quirks.data_only = true;
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    assert_true(spy_find(plant->spy, 0, 0, "03 00 01 00 00 00 04 60") >= 0);
    free_plant(plant);
}

static bool lose_commands(struct packet *packet, void *user)
{
    (void)user;
    return !is_data_to(packet->data, 3);
}

static void a_station_that_answers_only_status_is_not(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    wire_of(plant, "line")->filter = lose_commands;
    run_for(plant, FM_SECONDS(1));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "answers status frames");
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "unit"), 1);
    free_plant(plant);
}

static void an_absent_station_is_reported_once_and_found_later(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_for(plant, FM_SECONDS(1));
    assert_device_error(
        plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
        "line/unit (station 0x03): no response; check its power, cable and address");
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "unit"), 1);
    assert_ok(fm_sim_set_plugged(plant->device, true));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    free_plant(plant);
}

static void a_long_search_is_leisurely_until_somebody_answers(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK "cycle = 32ms\n" UNIT OTHER);
    fm_device *other = device_named(plant, "other");
    assert_ok(fm_sim_set_plugged(plant->device, false));
    assert_ok(fm_sim_set_plugged(other, false));
    run_for(plant, FM_SECONDS(1));
    forget_records(plant);
    run_for(plant, FM_SECONDS(1));
    assert_in_range(plant->spy->count, 31 + 30, 32 + 84);

    assert_ok(fm_sim_set_plugged(plant->device, true));
    assert_ok(fm_sim_set_plugged(other, true));
    await_state(plant->device, FM_STATE_CONNECTING, FM_MS(200));
    await_state(other, FM_STATE_CONNECTING, FM_MS(64));
    free_plant(plant);
}

static void a_station_plugged_in_at_any_moment_learns_the_cycle(void **state)
{
    (void)state;
    for (int moment = 0; moment < 25; moment++) {
        struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
        assert_ok(fm_sim_set_plugged(plant->device, false));
        run_for(plant, FM_MS(moment) + FM_US(500));
        assert_ok(fm_sim_set_plugged(plant->device, true));
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
        assert_int_equal(sim_of(plant)->cycle, FM_MS(1));
        free_plant(plant);
    }
}

static void an_unplugged_station_returns_by_itself(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS "timeout = 20ms\n" UNIT);
    uint8_t inputs[4];
    write_outputs(plant->device, "01 02 03 04");
    run_for(plant, FM_MS(10));

    assert_ok(fm_sim_set_plugged(plant->device, false));
    assert_in_range(await_state(plant->device, FM_STATE_OFFLINE, FM_MS(30)), FM_MS(20), FM_MS(22));
    assert_status(fm_device_read(plant->device, inputs, sizeof inputs, NULL), FM_ERR_STALE);
    run_for(plant, FM_SECONDS(1));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no response in time for 20 ms");

    assert_ok(fm_sim_set_plugged(plant->device, true));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    run_for(plant, FM_MS(10));
    assert_sim_outputs(plant->device, "00 00 00 00");
    write_outputs(plant->device, "05 06 07 08");
    run_for(plant, FM_MS(3));
    assert_inputs(plant->device, "05 06 07 08");
    free_plant(plant);
}

static void a_station_that_restarts_between_two_cycles_is_connected_again(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    assert_ok(fm_sim_replace(plant->device));
    await_state(plant->device, FM_STATE_CONNECTING, FM_MS(120));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    assert_int_equal(count_events(plant, FM_ERR_REFUSED, "CMD_ALM C (wrong phase)"), 1);
    free_plant(plant);
}

static void a_restarted_master_disconnects_first(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT "sync = yes\n");
    fm_network *network = plant->network;
    struct ml_sim *sim = sim_of(plant);
    network_shut(network);
    assert_int_equal(sim->phase, 3);
    forget_records(plant);
    assert_ok(network_open(network));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    assert_command_sequence(plant, "0F 0E 03 21");
    free_plant(plant);
}

static void stopping_sends_zeros_and_then_disconnects(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_running(NETWORK_1MS M3EP "parameter = 0 u16 0\ncycle = 2ms\n");
    write_outputs(plant->device, "FF FF");
    run_for(plant, FM_MS(10));
    forget_records(plant);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));

    assert_command_sequence(plant, "20 0F");
    assert_true(count_commands(plant, 0x0F) >= 4);
    assert_command_sent(plant, "0F");
    assert_sim_outputs(plant->device, "00 00"); /* although it holds them on a loss */
    assert_int_equal(sim_of(plant)->phase, 1);

    assert_ok(fm_master_start(plant->master));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    free_plant(plant);
}

static void stopping_waits_until_a_busy_station_has_taken_the_zeros(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT "parameter = 0 u16 0\n");
    sim_of(plant)->quirks = (struct ml_sim_quirks){.lag = 2, .busy_periods = 20};
    write_outputs(plant->device, "FF FF FF FF");
    run_for(plant, FM_MS(10));
    assert_ok(fm_mechatrolink_configure(plant->network, 3, 0, REPLY(plant)));
    run_for(plant, FM_MS(1));
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_sim_outputs(plant->device, "00 00 00 00");
    free_plant(plant);
}

static void stopping_is_prompt_at_every_moment_of_start_up(void **state)
{
    (void)state;
    for (int moment = 0; moment < 30; moment++) {
        struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT OTHER "simulate = no\n");
        run_for(plant, moment * FM_US(900));
        fm_master_stop(plant->master);
        assert_ok(fm_master_run(plant->master));
        assert_true(fm_master_now(plant->master) < moment * FM_US(900) + FM_MS(8));
        assert_int_equal(sim_of(plant)->phase, 1);
        free_plant(plant);
    }
}

static void stopping_ends_when_the_link_goes_down(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    fm_time began = fm_master_now(plant->master);
    fm_master_stop(plant->master);
    node_signal(&plant->network->node, PORT_DOWN, NULL);
    assert_ok(fm_master_run(plant->master));
    assert_int_equal(fm_master_now(plant->master), began);
    free_plant(plant);
}

static void assert_fault(const char *plant_text, fm_status status, const char *words)
{
    struct virtual_plant *plant = mechatrolink_start(plant_text);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    await_state(plant->device, FM_STATE_FAULT, FM_SECONDS(2));
    forget_records(plant);
    run_for(plant, FM_MS(2500));
    assert_device_error(plant->device, FM_STATE_FAULT, status, words);
    assert_true(count_commands(plant, 0x0E) > 0);
    assert_int_equal(count_commands(plant, 0x20), 0);
    assert_int_equal(plant->event_count, 0);
    expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 1, 4, REPLY(plant)), status);
    free_plant(plant);
}

static void a_wrong_station_is_a_fault_that_names_the_remedy(void **state)
{
    (void)state;
    assert_fault(NETWORK M3EP "vendor = 7\n", FM_ERR_IDENTITY_MISMATCH, "set vendor = 0x0000000D");
    assert_fault(NETWORK M3EP "device_code = 7\n", FM_ERR_IDENTITY_MISMATCH,
                 "device_code is 0x00000000, the plant file says 0x00000007");
    assert_fault(NETWORK "cycle = 10ms\n" M3EP, FM_ERR_BAD_CYCLE,
                 "transmission cycles from 125 us to 8 ms, not 10 ms");
    assert_fault(NETWORK "cycle = 1.2ms\n" M3EP, FM_ERR_BAD_CYCLE, "a multiple of 0.5 ms");
    assert_fault(NETWORK M3EP "cycle = 10ms\n", FM_ERR_REFUSED,
                 "CONNECT with profile 0x30 gave CMD_ALM 9 (value out of range)");
    assert_fault(NETWORK M3EP "parameter = 2 u16 0\n", FM_ERR_REFUSED,
                 "PRM_RD of parameter 0x0002");
    assert_fault(NETWORK M3EP "parameter = 1 u16 8\n", FM_ERR_REFUSED,
                 "PRM_WR of parameter 0x0001");
}

static bool claim_short_periods(struct packet *packet, void *user)
{
    (void)user;
    uint8_t *payload = packet->data + AT_PAYLOAD;
    if (is_data_from(packet->data, 3) && payload[0] == 0x03 && payload[4] == 0x1A) {
        put_le32(payload + 8, 300000);
    }
    return true;
}

static void the_communication_cycle_is_checked_too(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK UNIT "cycle = 4ms\n");
    wire_of(plant, "line")->filter = claim_short_periods;
    await_state(plant->device, FM_STATE_FAULT, FM_SECONDS(1));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_BAD_CYCLE,
                        "communication cycles from 125 us to 3 ms, not 4 ms");
    free_plant(plant);
}

static void a_wrong_payload_size_is_named(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK M3EP "bytes = 32\n");
    run_for(plant, FM_MS(2500));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH,
                        "payload is 48 bytes, the plant file says 32; set bytes = 48");
    assert_int_equal(count_events(plant, FM_ERR_SIZE_MISMATCH, ""), 1);
    assert_command_sequence(plant, "0F");
    free_plant(plant);
}

static void granularity_follows_the_table(void **state)
{
    (void)state;
    static const fm_time cycles[] = {FM_US(125), FM_US(300),  FM_US(750),
                                     FM_MS(1),   FM_US(1500), FM_MS(2)};
    static const char *const allowed[] = {"100001", "100101", "101111", "101111", "111111"};
    for (uint32_t level = 0; level < COUNT_OF(allowed); level++) {
        for (size_t i = 0; i < COUNT_OF(cycles); i++) {
            assert_int_equal(ml_granularity_allows(level, cycles[i]), allowed[level][i] == '1');
        }
    }
}

static void parameters_are_written_only_when_they_differ(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(
        NETWORK_1MS M3EP "vendor = 0x0D\nparameter = 0 u16 1\nparameter = 1 u16 3\n");
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    assert_command_sequence(plant, "0F 0E 03 01 02 04 20");
    assert_command_sent(plant, "01 .. 00 00 00 00 02 00");
    assert_command_sent(plant, "02 .. 00 00 01 00 02 00 03 00");
    assert_command_sent(plant, "04 .. 00 00 00");
    assert_int_equal(sim_of(plant)->parameter_writes, 1);

    assert_ok(fm_sim_set_plugged(plant->device, false));
    await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(1));
    assert_ok(fm_sim_set_plugged(plant->device, true));
    forget_records(plant);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(100));
    assert_int_equal(count_commands(plant, 0x02) + count_commands(plant, 0x04), 0);
    free_plant(plant);
}

static bool clamp_writes(struct packet *packet, void *user)
{
    (void)user;
    uint8_t *payload = packet->data + AT_PAYLOAD;
    if (is_data_from(packet->data, 3) && payload[0] == 0x02) {
        payload[3] |= 0x01;
    }
    return true;
}

static void a_clamped_parameter_is_not_written_again(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS M3EP "parameter = 1 u16 3\n");
    wire_of(plant, "line")->filter = clamp_writes;
    await_state(plant->device, FM_STATE_FAULT, FM_MS(100));
    forget_records(plant);
    run_for(plant, FM_MS(2500));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED, "CMD_ALM 1");
    assert_command_sequence(plant, "00");

    wire_of(plant, "line")->filter = NULL;
    assert_ok(fm_sim_replace(plant->device));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(300));
    free_plant(plant);
}

static void stations_share_an_address_by_extended_address(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(
        NETWORK_1MS UNIT "[device twin]\nnetwork = line\naddress = 3\n"
                         "extended_address = 0x12\nbytes = 64\ninputs = 1\noutputs = 1\n");
    fm_device *twin = device_named(plant, "twin");
    write_outputs(plant->device, "01 02 03 04");
    write_outputs(twin, "77");
    run_for(plant, FM_MS(10));
    assert_inputs(plant->device, "01 02 03 04");
    assert_inputs(twin, "77");
    assert_int_equal(fm_mechatrolink_station(twin), 0x1203);
    long index = spy_find(plant->spy, 0, 0, "03 12 01 00 00 00 40 20 20");
    assert_true(index >= 0);
    assert_int_equal(plant->spy->frames[index].length, 72);
    free_plant(plant);
}

static void another_profile_has_its_own_cyclic_command(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(
        NETWORK_1MS UNIT "profile = 0x20\nbytes = 32\ncommand = 0x50\noutputs = 2\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, "01 00");
    run_for(plant, FM_MS(50));
    assert_int_equal(fm_device_input_size(plant->device), 28);
    assert_command_sent(plant, "0E .. 00 00 30 00 01 20");
    assert_command_sent(plant, "50 .. 00 00 01");
    forget_records(plant);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(1));
    assert_command_sent(plant, "50 ..");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(link_start_up_precedes_the_first_cycle),
        cmocka_unit_test(cycle_information_uses_the_finest_unit_that_fits),
        cmocka_unit_test(a_station_is_disconnected_connected_and_identified),
        cmocka_unit_test(outputs_are_zeros_until_run_mode),
        cmocka_unit_test(the_watchdog_counts_and_echoes_the_stations_count),
        cmocka_unit_test(a_synchronous_station_gets_data_rws),
        cmocka_unit_test(a_communication_cycle_repeats_one_command),
        cmocka_unit_test(responses_may_trail_their_commands),
        cmocka_unit_test(a_station_that_answers_only_data_is_present),
        cmocka_unit_test(a_station_that_answers_only_status_is_not),
        cmocka_unit_test(an_absent_station_is_reported_once_and_found_later),
        cmocka_unit_test(a_long_search_is_leisurely_until_somebody_answers),
        cmocka_unit_test(a_station_plugged_in_at_any_moment_learns_the_cycle),
        cmocka_unit_test(an_unplugged_station_returns_by_itself),
        cmocka_unit_test(a_station_that_restarts_between_two_cycles_is_connected_again),
        cmocka_unit_test(a_restarted_master_disconnects_first),
        cmocka_unit_test(stopping_sends_zeros_and_then_disconnects),
        cmocka_unit_test(stopping_waits_until_a_busy_station_has_taken_the_zeros),
        cmocka_unit_test(stopping_is_prompt_at_every_moment_of_start_up),
        cmocka_unit_test(stopping_ends_when_the_link_goes_down),
        cmocka_unit_test(a_wrong_station_is_a_fault_that_names_the_remedy),
        cmocka_unit_test(the_communication_cycle_is_checked_too),
        cmocka_unit_test(a_wrong_payload_size_is_named),
        cmocka_unit_test(granularity_follows_the_table),
        cmocka_unit_test(parameters_are_written_only_when_they_differ),
        cmocka_unit_test(a_clamped_parameter_is_not_written_again),
        cmocka_unit_test(stations_share_an_address_by_extended_address),
        cmocka_unit_test(another_profile_has_its_own_cyclic_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
