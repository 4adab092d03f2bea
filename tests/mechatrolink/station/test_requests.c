/* Acyclic commands: their bytes, their completion rules, and how they share the slot. */
#include "mechatrolink/helpers.h"

#define PLAIN NETWORK_1MS UNIT
#define DEVICE FM_MECHATROLINK_DEVICE

static void assert_reply(const struct virtual_plant *plant, const char *hex)
{
    assert_hex(plant->reply.data, plant->reply.length, hex);
}

static void parameters_are_read_and_written(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    fm_network *network = plant->network;
    expect_outcome(plant,
                   fm_mechatrolink_write_parameter(network, 3, DEVICE, 1, "\x03", 2, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "02 .. 00 00 01 00 02 00 03 00");
    assert_true(count_commands(plant, 0x02) >= 3); /* held while CMDRDY was low */
    assert_int_equal(sim_of(plant)->parameter_writes, 1);
    expect_outcome(plant, fm_mechatrolink_read_parameter(network, 3, DEVICE, 1, 2, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "01 .. 00 00 01 00 02 00");
    assert_reply(plant, "03 00");

    expect_outcome(plant,
                   fm_mechatrolink_write_parameter(network, 3, FM_MECHATROLINK_DEVICE_STORED,
                                                   0x0123, "\x0A\x0B\x0C\x0D", 4, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "1C .. 00 00 23 01 04 00 0A 0B 0C 0D");
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(network, 3, FM_MECHATROLINK_DEVICE_STORED, 0x0123,
                                                  4, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "1B .. 00 00 23 01 04 00");
    assert_reply(plant, "0A 0B 0C 0D");
    free_plant(plant);
}

static void memory_is_read_and_written(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    fm_mechatrolink_memory memory = {
        .size = sizeof memory, .address = 0x10, .item_size = 2, .count = 2};
    expect_outcome(plant,
                   fm_mechatrolink_write_memory(plant->network, 3, &memory, "\x01\x02\x03\x04", 4,
                                                REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "1E .. 00 00 00 12 02 00 10 00 00 00 01 02 03 04");

    memory.item_size = 4;
    memory.count = 1;
    expect_outcome(plant, fm_mechatrolink_read_memory(plant->network, 3, &memory, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "1D .. 00 00 00 13 01 00 10 00 00 00");
    assert_reply(plant, "01 02 03 04");

    memory = (fm_mechatrolink_memory){sizeof memory, 0x11223344, 1, 20, true};
    expect_outcome(plant, fm_mechatrolink_read_memory(plant->network, 3, &memory, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_command_sent(plant, "1D .. 00 00 00 21 14 00 44 33 22 11");
    free_plant(plant);
}

static void a_long_id_is_read_in_pieces(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 0x80, 32, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "03 .. 00 00 80 00 18 00");
    assert_command_sent(plant, "03 .. 00 00 80 18 08 00");
    assert_int_equal(plant->reply.length, 32);
    assert_string_equal(plant->reply.data, "Fieldmaster simulated station");
    free_plant(plant);

    plant = mechatrolink_running(PLAIN "bytes = 16\n");
    expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 0x80, 32, REPLY(plant)),
                   FM_OK);
    assert_command_sent(plant, "03 .. 00 00 80 10 08 00");
    assert_string_equal(plant->reply.data, "Fieldmaster simulated station");
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(plant->network, 3, DEVICE, 5, 9, REPLY(plant)),
                   FM_ERR_OUT_OF_RANGE);
    assert_contains(plant->reply.message, "it needs 17 bytes, and the payload has 16");
    free_plant(plant);
}

static void alarms_are_read_and_cleared_and_config_is_sent(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    sim_of(plant)->device_warning = 0x0910;
    expect_outcome(plant, fm_mechatrolink_read_alarms(plant->network, 3, 0, 0, REPLY(plant)),
                   FM_OK);
    assert_reply(plant, "10 09");
    expect_outcome(plant, fm_mechatrolink_clear_alarms(plant->network, 3, 0, REPLY(plant)), FM_OK);
    assert_command_sent(plant, "06 .. 00 00 00 00");
    expect_outcome(plant, fm_mechatrolink_read_alarms(plant->network, 3, 0, 0, REPLY(plant)),
                   FM_OK);
    assert_reply(plant, "");

    expect_outcome(plant, fm_mechatrolink_read_alarms(plant->network, 3, 3, 11, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_command_sent(plant, "05 .. 00 00 03 00 0B 00");
    expect_outcome(plant, fm_mechatrolink_clear_alarms(plant->network, 3, 1, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_command_sent(plant, "06 .. 00 00 01 00");
    expect_outcome(plant, fm_mechatrolink_configure(plant->network, 3, 0, REPLY(plant)), FM_OK);
    expect_outcome(plant, fm_mechatrolink_configure(plant->network, 3, 2, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_command_sent(plant, "04 .. 00 00 02");
    free_plant(plant);
}

static void a_refusal_carries_its_code_and_leaves_the_station_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN "sim_model = m3epff0\n");
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(plant->network, 3, DEVICE, 2, 2, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_int_equal(plant->reply.code, 9);
    assert_string_equal(
        plant->reply.message,
        "line: unit (station 0x03): read parameter 0x0002: CMD_ALM 9 (value out of range)");
    /* This one comes back without its arguments. */
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(plant->network, 3, FM_MECHATROLINK_DEVICE_STORED,
                                                  1, 2, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_int_equal(plant->reply.code, 8);
    expect_outcome(plant,
                   fm_mechatrolink_read_parameter(plant->network, 3, FM_MECHATROLINK_COMMON, 1, 4,
                                                  REPLY(plant)),
                   FM_ERR_UNSUPPORTED);
    run_for(plant, FM_MS(200));
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static void each_completion_rule_needs_the_code_cmdrdy_and_the_arguments(void **state)
{
    (void)state;
    fm_mechatrolink_memory memory = {.address = 1, .item_size = 1, .count = 2};
    const uint8_t value[] = {7, 8};
    const struct {
        struct ml_command command;
        size_t from, to; /* the bytes that must come back */
    } cases[] = {
        {ml_plain(0x0D), 4, 4},
        {ml_connect(&(struct ml_connection){0x30, 1, false, false}), 4, 8},
        {ml_read_id(1, 0, 4), 4, 8},
        {ml_parameter(false, 1, NULL, 2), 4, 8},
        {ml_parameter(false, 1, value, 2), 4, 10},
        {ml_configure(0), 4, 5},
        {ml_read_alarms(0, 0), 4, 8},
        {ml_clear_alarms(0), 4, 6},
        {ml_memory(&memory, NULL), 4, 12},
        {ml_memory(&memory, value), 4, 14},
        {ml_set_position(5, true), 12, 20},
        {ml_servo_parameter(DEVICE, 1, NULL, 2), 12, 16},
        {ml_servo_parameter(DEVICE, 1, value, 2), 12, 18},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t response[64];
        memcpy(response, cases[i].command.bytes, sizeof response);
        assert_int_equal(ml_judge(&cases[i].command, response), ML_PENDING);
        response[2] = 0x04;
        for (size_t at = 0; at < 32; at += at == 0 ? 4 : 1) {
            bool matters = at == 0 || (at >= cases[i].from && at < cases[i].to);
            response[at] ^= 0x80;
            assert_int_equal(ml_judge(&cases[i].command, response),
                             matters ? ML_PENDING : ML_COMPLETE);
            response[at] ^= 0x80;
        }
    }
}

static void a_request_is_never_completed_by_the_echo_of_the_one_before(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    struct recorded_reply *first = calloc(1, sizeof *first);
    assert_non_null(first);
    sim_of(plant)->quirks.lag = 2;
    run_for(plant, FM_MS(10));
    assert_ok(fm_mechatrolink_read_alarms(plant->network, 3, 0, 0, 0, record_reply, first, NULL));
    fm_status started = fm_mechatrolink_read_alarms(plant->network, 3, 0, 0, REPLY(plant));
    await_reply(plant->master, first);
    sim_of(plant)->device_warning = 0x0910;
    expect_outcome(plant, started, FM_OK);
    assert_reply(plant, "10 09");
    assert_command_sequence(plant, "20 05 20 05");
    free(first);
    free_plant(plant);
}

static void inputs_age_while_a_request_has_the_slot(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    uint8_t inputs[4];
    fm_time age = 0;
    sim_of(plant)->quirks.busy_periods = 300;
    fm_status started = fm_mechatrolink_configure(plant->network, 3, 0, REPLY(plant));
    run_for(plant, FM_MS(50));
    assert_ok(fm_device_read(plant->device, inputs, sizeof inputs, &age));
    assert_in_range(age, FM_MS(49), FM_MS(51)); /* with the lag of one cycle */
    run_for(plant, FM_MS(60));
    assert_status(fm_device_read(plant->device, inputs, sizeof inputs, &age), FM_ERR_STALE);

    expect_outcome(plant, started, FM_OK);
    run_for(plant, FM_MS(3));
    assert_inputs(plant->device, "00 00 00 00");
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static bool hide_completion(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_from(packet->data, 3) && packet->data[AT_PAYLOAD] == 0x03) {
        packet->data[AT_PAYLOAD + 2] &= (uint8_t)~0x04;
    }
    return true;
}

static void going_idle_interrupts_a_request(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    write_outputs(plant->device, "FF 00 00 00");
    run_for(plant, FM_MS(5));
    wire_of(plant, "line")->filter = hide_completion;
    fm_status started = fm_mechatrolink_read_id(plant->network, 3, 1, 4, REPLY(plant));
    run_for(plant, FM_MS(10));
    assert_sim_outputs(plant->device, "FF 00 00 00");

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(1));
    assert_sim_outputs(plant->device, "00 00 00 00");
    wire_of(plant, "line")->filter = NULL;
    expect_outcome(plant, started, FM_OK);
    free_plant(plant);
}

static void a_request_that_times_out_or_is_cancelled_frees_the_slot(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    fm_request_id id = 0;
    sim_of(plant)->quirks.busy_periods = 500;
    expect_outcome(plant,
                   fm_mechatrolink_configure(plant->network, 3, 0, FM_MS(20), record_reply,
                                             fresh_reply(plant), NULL),
                   FM_ERR_TIMEOUT);
    run_for(plant, FM_MS(500));
    assert_inputs(plant->device, "00 00 00 00");

    wire_of(plant, "line")->filter = hide_completion;
    fm_status started =
        fm_mechatrolink_read_id(plant->network, 3, 1, 4, 0, record_reply, fresh_reply(plant), &id);
    run_for(plant, FM_MS(200));
    assert_ok(fm_request_cancel(plant->network, id));
    expect_outcome(plant, started, FM_ERR_CANCELLED);
    run_for(plant, FM_MS(3));
    assert_inputs(plant->device, "00 00 00 00");
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static void a_request_outlives_an_alarm_but_not_the_station(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN "sync = yes\n");
    fm_status started = fm_mechatrolink_read_id(plant->network, 3, 0x80, 32, REPLY(plant));
    run_for(plant, FM_MS(2));
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    expect_outcome(plant, started, FM_OK);
    assert_string_equal(plant->reply.data, "Fieldmaster simulated station");

    assert_ok(fm_sim_set_plugged(plant->device, false));
    expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 1, 4, REPLY(plant)),
                   FM_ERR_NO_RESPONSE);
    free_plant(plant);
}

static void an_undeclared_station_is_connected_just_for_its_requests(void **state)
{
    (void)state;
    static const struct {
        const char *plant_text;
        unsigned bytes, profile;
    } cases[] = {
        {PLAIN "enabled = no\nbytes = 16\n", 16, 0x30},
        {PLAIN "enabled = no\nbytes = 32\nprofile = servo\n", 32, 0x10},
        {PLAIN "enabled = no\nbytes = 64\nprofile = 0x20\n", 64, 0x20},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = mechatrolink_start(cases[i].plant_text);
        fm_mechatrolink_info info = {.size = sizeof info};
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        expect_outcome(
            plant, fm_mechatrolink_read_parameter(plant->network, 3, DEVICE, 9, 2, REPLY(plant)),
            FM_OK);
        assert_int_equal(info_of(plant, 3).bytes, cases[i].bytes);
        assert_int_equal(info_of(plant, 3).profile, cases[i].profile);
        run_for(plant, FM_MS(300));
        assert_command_sequence(plant, cases[i].profile == 0x10 ? "0F 0E 03 00 40 00 0F"
                                                                : "0F 0E 03 00 01 00 0F");
        assert_status(fm_mechatrolink_get_info(plant->network, 3, &info), FM_ERR_NOT_FOUND);
        free_plant(plant);
    }
}

static bool ignore_other_sizes(struct packet *packet, void *user)
{
    (void)user;
    return !is_data_to(packet->data, 3) ||
           (packet->data[6] == 64 && packet->data[AT_PAYLOAD] != 0x0F);
}

static void a_station_is_found_although_it_ignores_other_sizes_and_disconnect(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(PLAIN "enabled = no\nbytes = 64\n");
    sim_of(plant)->quirks.data_only = true;
    wire_of(plant, "line")->filter = ignore_other_sizes;
    expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 0x1C, 4, REPLY(plant)), FM_OK);
    assert_reply(plant, "10 00 00 00");
    free_plant(plant);
}

static void asking_many_addresses_does_not_disturb_the_cycle(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_running(PLAIN "sync = yes\n" OTHER "enabled = no\nprofile = 0x77\n");
    struct recorded_reply *replies = calloc(100, sizeof *replies);
    assert_non_null(replies);
    for (unsigned i = 0; i < 100; i++) {
        assert_ok(fm_mechatrolink_read_id(plant->network, FM_MECHATROLINK_STATION(4 + i / 4, i % 4),
                                          1, 4, 0, record_reply, &replies[i], NULL));
    }
    run_for(plant, FM_SECONDS(2));
    assert_status(replies[0].status, FM_ERR_REFUSED);
    for (unsigned i = 1; i < 100; i++) {
        assert_int_equal(replies[i].calls, 1);
        assert_status(replies[i].status, FM_ERR_NO_RESPONSE);
    }
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 0);
    assert_int_equal(plant->event_count, 0);
    free(replies);
    free_plant(plant);
}

static void raw_commands_cannot_get_round_the_library(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    static const uint8_t reserved[] = {0x0D, 0x0E, 0x0F, 0x20, 0x21};
    for (size_t i = 0; i < sizeof reserved; i++) {
        expect_outcome(
            plant, fm_mechatrolink_command(plant->network, 3, reserved[i], NULL, 0, REPLY(plant)),
            FM_ERR_UNSUPPORTED);
    }
    expect_outcome(plant, fm_mechatrolink_command(plant->network, 3, 0x00, NULL, 0, REPLY(plant)),
                   FM_OK);
    assert_int_equal(plant->reply.length, 48);
    assert_command_sent(plant, "00 ..");
    expect_outcome(plant,
                   fm_mechatrolink_command(plant->network, 3, 0xC0, "\x01\x02", 2, REPLY(plant)),
                   FM_ERR_REFUSED);
    assert_command_sent(plant, "C0 .. 00 00 01 02");

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    expect_outcome(plant, fm_mechatrolink_command(plant->network, 3, 0xC1, NULL, 0, REPLY(plant)),
                   FM_ERR_WRONG_STATE);
    assert_int_equal(count_commands(plant, 0xC1), 0);
    free_plant(plant);
}

static void going_idle_disconnects_what_a_raw_command_may_have_started(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN "profile = 0x20\n");
    expect_outcome(plant, fm_mechatrolink_command(plant->network, 3, 0x50, "\x01", 1, REPLY(plant)),
                   FM_ERR_REFUSED);
    forget_records(plant);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(50));
    assert_command_sequence(plant, "0F 0E 03 00");
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    free_plant(plant);
}

static void impossible_requests_are_refused_at_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN);
    fm_network *network = plant->network;
    fm_mechatrolink_memory memory = {.item_size = 4, .count = 6};
    uint8_t data[64] = {0};
    static const unsigned addresses[] = {0, 2, 0xF0, 0x10003};
    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        assert_status(fm_mechatrolink_configure(network, addresses[i], 0, REPLY(plant)),
                      FM_ERR_OUT_OF_RANGE);
    }
    assert_status(fm_mechatrolink_read_id(network, 3, 1, 0, REPLY(plant)), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_read_id(network, 3, 1, 33, REPLY(plant)), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_write_parameter(network, 3, DEVICE, 1, data, 25, REPLY(plant)),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(
        fm_mechatrolink_read_parameter(network, 3, (fm_mechatrolink_store)4, 1, 2, REPLY(plant)),
        FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_mechatrolink_command(network, 3, 0, data, 61, REPLY(plant)),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_read_memory(network, 3, &memory, REPLY(plant)),
                  FM_ERR_INVALID_ARGUMENT);
    memory.size = sizeof memory;
    assert_status(fm_mechatrolink_write_memory(network, 3, &memory, data, 24, REPLY(plant)),
                  FM_ERR_OUT_OF_RANGE);
    memory.count = 1;
    assert_status(fm_mechatrolink_write_memory(network, 3, &memory, data, 3, REPLY(plant)),
                  FM_ERR_OUT_OF_RANGE);
    memory.item_size = 3;
    assert_status(fm_mechatrolink_read_memory(network, 3, &memory, REPLY(plant)),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_get_info(network, 3, &(fm_mechatrolink_info){0}),
                  FM_ERR_INVALID_ARGUMENT);

    fm_status started = fm_mechatrolink_configure(network, 3, 0, REPLY(plant));
    run_for(plant, FM_MS(1));
    fm_master_stop(plant->master);
    expect_outcome(plant, started, FM_ERR_CANCELLED);
    assert_ok(fm_master_run(plant->master));
    assert_status(fm_mechatrolink_configure(network, 3, 0, REPLY(plant)), FM_ERR_WRONG_STATE);
    free_plant(plant);
}

static bool keep_raw_command_busy(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_from(packet->data, 3) && packet->data[AT_PAYLOAD] == 0x50) {
        packet->data[AT_PAYLOAD + 2] &= (uint8_t)~0x04;
        packet->data[AT_PAYLOAD + 3] &= 0xF0;
    }
    return true;
}

static void an_alarm_ends_a_raw_command_for_good(void **state)
{
    (void)state;
    for (int is_devices = 0; is_devices < 2; is_devices++) {
        struct virtual_plant *plant = mechatrolink_running(PLAIN "profile = 0x20\n");
        wire_of(plant, "line")->filter = keep_raw_command_busy;
        fm_status started =
            fm_mechatrolink_command(plant->network, 3, 0x50, "\x01", 1, REPLY(plant));
        run_for(plant, FM_MS(3));
        if (is_devices) {
            sim_of(plant)->device_alarm = 0x0710;
        } else {
            ml_sim_raise_comm_alarm(sim_of(plant), 9);
        }
        expect_outcome(plant, started, FM_ERR_DEVICE_ALARM);
        forget_records(plant);
        run_for(plant, FM_MS(50));
        assert_int_equal(count_commands(plant, 0x50), 0);
        assert_int_equal(count_commands(plant, 0x0F) > 0, !is_devices);
        free_plant(plant);
    }
}

static void a_raw_command_does_not_wait_for_a_station_to_return(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_running(PLAIN "profile = 0x20\ncommand = 0x51\non_return = manual\n");
    assert_ok(fm_sim_set_plugged(plant->device, false));
    assert_ok(fm_mechatrolink_read_id(plant->network, 3, 1, 4, 0, NULL, NULL, NULL));
    fm_status started = fm_mechatrolink_command(plant->network, 3, 0x50, "\x01", 1, REPLY(plant));
    await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(1));
    assert_ok(fm_sim_set_plugged(plant->device, true));
    expect_outcome(plant, started, FM_ERR_NO_RESPONSE);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(1));

    /* Nor does one get round a hold. */
    expect_outcome(plant, fm_mechatrolink_command(plant->network, 3, 0x50, "\x01", 1, REPLY(plant)),
                   FM_ERR_WRONG_STATE);
    assert_int_equal(count_commands(plant, 0x50), 0);
    assert_ok(fm_device_resume(plant->device));
    expect_outcome(plant, fm_mechatrolink_command(plant->network, 3, 0x50, "\x01", 1, REPLY(plant)),
                   FM_ERR_REFUSED);
    free_plant(plant);
}

static void a_raw_command_does_not_outlive_a_moment_of_idle(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(PLAIN "profile = 0x20\n");
    fm_status started = fm_mechatrolink_command(plant->network, 3, 0x50, "\x01", 1, REPLY(plant));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    expect_outcome(plant, started, FM_ERR_CANCELLED);
    assert_int_equal(count_commands(plant, 0x50), 0);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parameters_are_read_and_written),
        cmocka_unit_test(memory_is_read_and_written),
        cmocka_unit_test(a_long_id_is_read_in_pieces),
        cmocka_unit_test(alarms_are_read_and_cleared_and_config_is_sent),
        cmocka_unit_test(a_refusal_carries_its_code_and_leaves_the_station_online),
        cmocka_unit_test(each_completion_rule_needs_the_code_cmdrdy_and_the_arguments),
        cmocka_unit_test(a_request_is_never_completed_by_the_echo_of_the_one_before),
        cmocka_unit_test(inputs_age_while_a_request_has_the_slot),
        cmocka_unit_test(going_idle_interrupts_a_request),
        cmocka_unit_test(a_request_that_times_out_or_is_cancelled_frees_the_slot),
        cmocka_unit_test(a_request_outlives_an_alarm_but_not_the_station),
        cmocka_unit_test(an_undeclared_station_is_connected_just_for_its_requests),
        cmocka_unit_test(a_station_is_found_although_it_ignores_other_sizes_and_disconnect),
        cmocka_unit_test(asking_many_addresses_does_not_disturb_the_cycle),
        cmocka_unit_test(raw_commands_cannot_get_round_the_library),
        cmocka_unit_test(going_idle_disconnects_what_a_raw_command_may_have_started),
        cmocka_unit_test(impossible_requests_are_refused_at_once),
        cmocka_unit_test(an_alarm_ends_a_raw_command_for_good),
        cmocka_unit_test(a_raw_command_does_not_wait_for_a_station_to_return),
        cmocka_unit_test(a_raw_command_does_not_outlive_a_moment_of_idle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
