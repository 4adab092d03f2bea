/* Acyclic commands: their bytes, their completion rules, and how they share the slot. */
#include "mechatrolink/sim_network.h"

#define PLAIN NETWORK_1MS UNIT
#define DEVICE FM_MECHATROLINK_DEVICE

static void assert_reply(const struct sim_network *net, const char *hex)
{
    assert_hex(net->reply.data, net->reply.length, hex);
}

static void parameters_are_read_and_written(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    fm_network *network = net->network;
    net_expect(net, fm_mechatrolink_write_parameter(network, 3, DEVICE, 1, "\x03", 2, REPLY(net)),
               FM_OK);
    assert_command_sent(net, "02 .. 00 00 01 00 02 00 03 00");
    assert_true(count_commands(net, 0x02) >= 3); /* held while CMDRDY was low */
    assert_int_equal(net->sim->parameter_writes, 1);
    net_expect(net, fm_mechatrolink_read_parameter(network, 3, DEVICE, 1, 2, REPLY(net)), FM_OK);
    assert_command_sent(net, "01 .. 00 00 01 00 02 00");
    assert_reply(net, "03 00");

    net_expect(net,
               fm_mechatrolink_write_parameter(network, 3, FM_MECHATROLINK_DEVICE_STORED, 0x0123,
                                               "\x0A\x0B\x0C\x0D", 4, REPLY(net)),
               FM_OK);
    assert_command_sent(net, "1C .. 00 00 23 01 04 00 0A 0B 0C 0D");
    net_expect(net,
               fm_mechatrolink_read_parameter(network, 3, FM_MECHATROLINK_DEVICE_STORED, 0x0123, 4,
                                              REPLY(net)),
               FM_OK);
    assert_command_sent(net, "1B .. 00 00 23 01 04 00");
    assert_reply(net, "0A 0B 0C 0D");
    net_free(net);
}

static void memory_is_read_and_written(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    fm_mechatrolink_memory memory = {
        .size = sizeof memory, .address = 0x10, .item_size = 2, .count = 2};
    net_expect(
        net,
        fm_mechatrolink_write_memory(net->network, 3, &memory, "\x01\x02\x03\x04", 4, REPLY(net)),
        FM_OK);
    assert_command_sent(net, "1E .. 00 00 00 12 02 00 10 00 00 00 01 02 03 04");

    memory.item_size = 4;
    memory.count = 1;
    net_expect(net, fm_mechatrolink_read_memory(net->network, 3, &memory, REPLY(net)), FM_OK);
    assert_command_sent(net, "1D .. 00 00 00 13 01 00 10 00 00 00");
    assert_reply(net, "01 02 03 04");

    memory = (fm_mechatrolink_memory){sizeof memory, 0x11223344, 1, 20, true};
    net_expect(net, fm_mechatrolink_read_memory(net->network, 3, &memory, REPLY(net)),
               FM_ERR_REFUSED);
    assert_command_sent(net, "1D .. 00 00 00 21 14 00 44 33 22 11");
    net_free(net);
}

static void a_long_id_is_read_in_pieces(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    net_expect(net, fm_mechatrolink_read_id(net->network, 3, 0x80, 32, REPLY(net)), FM_OK);
    assert_command_sent(net, "03 .. 00 00 80 00 18 00");
    assert_command_sent(net, "03 .. 00 00 80 18 08 00");
    assert_int_equal(net->reply.length, 32);
    assert_string_equal(net->reply.data, "Fieldmaster simulated station");
    net_free(net);

    net = net_online(PLAIN "bytes = 16\n");
    net_expect(net, fm_mechatrolink_read_id(net->network, 3, 0x80, 32, REPLY(net)), FM_OK);
    assert_command_sent(net, "03 .. 00 00 80 10 08 00");
    assert_string_equal(net->reply.data, "Fieldmaster simulated station");
    net_expect(net, fm_mechatrolink_read_parameter(net->network, 3, DEVICE, 5, 9, REPLY(net)),
               FM_ERR_OUT_OF_RANGE);
    assert_contains(net->reply.message, "it needs 17 bytes, and the payload has 16");
    net_free(net);
}

static void alarms_are_read_and_cleared_and_config_is_sent(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    net->sim->device_warning = 0x0910;
    net_expect(net, fm_mechatrolink_read_alarms(net->network, 3, 0, 0, REPLY(net)), FM_OK);
    assert_reply(net, "10 09");
    net_expect(net, fm_mechatrolink_clear_alarms(net->network, 3, 0, REPLY(net)), FM_OK);
    assert_command_sent(net, "06 .. 00 00 00 00");
    net_expect(net, fm_mechatrolink_read_alarms(net->network, 3, 0, 0, REPLY(net)), FM_OK);
    assert_reply(net, "");

    net_expect(net, fm_mechatrolink_read_alarms(net->network, 3, 3, 11, REPLY(net)),
               FM_ERR_REFUSED);
    assert_command_sent(net, "05 .. 00 00 03 00 0B 00");
    net_expect(net, fm_mechatrolink_clear_alarms(net->network, 3, 1, REPLY(net)), FM_ERR_REFUSED);
    assert_command_sent(net, "06 .. 00 00 01 00");
    net_expect(net, fm_mechatrolink_configure(net->network, 3, 0, REPLY(net)), FM_OK);
    net_expect(net, fm_mechatrolink_configure(net->network, 3, 2, REPLY(net)), FM_ERR_REFUSED);
    assert_command_sent(net, "04 .. 00 00 02");
    net_free(net);
}

static void a_refusal_carries_its_code_and_leaves_the_station_online(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN "sim_model = m3epff0\n");
    net_expect(net, fm_mechatrolink_read_parameter(net->network, 3, DEVICE, 2, 2, REPLY(net)),
               FM_ERR_REFUSED);
    assert_int_equal(net->reply.code, 9);
    assert_string_equal(
        net->reply.message,
        "line: unit (station 0x03): read parameter 0x0002: CMD_ALM 9 (value out of range)");
    /* This one comes back without its arguments. */
    net_expect(net,
               fm_mechatrolink_read_parameter(net->network, 3, FM_MECHATROLINK_DEVICE_STORED, 1, 2,
                                              REPLY(net)),
               FM_ERR_REFUSED);
    assert_int_equal(net->reply.code, 8);
    net_expect(
        net,
        fm_mechatrolink_read_parameter(net->network, 3, FM_MECHATROLINK_COMMON, 1, 4, REPLY(net)),
        FM_ERR_UNSUPPORTED);
    net_run(net, FM_MS(200));
    assert_int_equal(net->rig->event_count, 0);
    net_free(net);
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
    struct sim_network *net = net_online(PLAIN);
    struct recorded_reply *first = calloc(1, sizeof *first);
    assert_non_null(first);
    net->sim->quirks.lag = 2;
    net_run(net, FM_MS(10));
    assert_ok(fm_mechatrolink_read_alarms(net->network, 3, 0, 0, 0, record_reply, first, NULL));
    fm_status started = fm_mechatrolink_read_alarms(net->network, 3, 0, 0, REPLY(net));
    await_reply(net->master, first);
    net->sim->device_warning = 0x0910;
    net_expect(net, started, FM_OK);
    assert_reply(net, "10 09");
    assert_command_sequence(net, "20 05 20 05");
    free(first);
    net_free(net);
}

static void inputs_age_while_a_request_has_the_slot(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    uint8_t inputs[4];
    fm_time age = 0;
    net->sim->quirks.busy_periods = 300;
    fm_status started = fm_mechatrolink_configure(net->network, 3, 0, REPLY(net));
    net_run(net, FM_MS(50));
    assert_ok(fm_device_read(net->unit, inputs, sizeof inputs, &age));
    assert_in_range(age, FM_MS(49), FM_MS(51)); /* with the lag of one cycle */
    net_run(net, FM_MS(60));
    assert_status(fm_device_read(net->unit, inputs, sizeof inputs, &age), FM_ERR_STALE);

    net_expect(net, started, FM_OK);
    net_run(net, FM_MS(3));
    assert_inputs(net->unit, "00 00 00 00");
    assert_int_equal(net->rig->event_count, 0);
    net_free(net);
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
    struct sim_network *net = net_online(PLAIN);
    write_outputs(net->unit, "FF 00 00 00");
    net_run(net, FM_MS(5));
    rig_wire(net->rig, "line")->filter = hide_completion;
    fm_status started = fm_mechatrolink_read_id(net->network, 3, 1, 4, REPLY(net));
    net_run(net, FM_MS(10));
    assert_sim_outputs(net->unit, "FF 00 00 00");

    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    net_run(net, FM_MS(1));
    assert_sim_outputs(net->unit, "00 00 00 00");
    rig_wire(net->rig, "line")->filter = NULL;
    net_expect(net, started, FM_OK);
    net_free(net);
}

static void a_request_that_times_out_or_is_cancelled_frees_the_slot(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    fm_request_id id = 0;
    net->sim->quirks.busy_periods = 500;
    net_expect(net,
               fm_mechatrolink_configure(net->network, 3, 0, FM_MS(20), record_reply,
                                         net_fresh_reply(net), NULL),
               FM_ERR_TIMEOUT);
    net_run(net, FM_MS(500));
    assert_inputs(net->unit, "00 00 00 00");

    rig_wire(net->rig, "line")->filter = hide_completion;
    fm_status started =
        fm_mechatrolink_read_id(net->network, 3, 1, 4, 0, record_reply, net_fresh_reply(net), &id);
    net_run(net, FM_MS(200));
    assert_ok(fm_request_cancel(net->network, id));
    net_expect(net, started, FM_ERR_CANCELLED);
    net_run(net, FM_MS(3));
    assert_inputs(net->unit, "00 00 00 00");
    assert_int_equal(net->rig->event_count, 0);
    net_free(net);
}

static void a_request_outlives_an_alarm_but_not_the_station(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN "sync = yes\n");
    fm_status started = fm_mechatrolink_read_id(net->network, 3, 0x80, 32, REPLY(net));
    net_run(net, FM_MS(2));
    ml_sim_raise_comm_alarm(net->sim, 9);
    net_expect(net, started, FM_OK);
    assert_string_equal(net->reply.data, "Fieldmaster simulated station");

    assert_ok(fm_sim_set_plugged(net->unit, false));
    net_expect(net, fm_mechatrolink_read_id(net->network, 3, 1, 4, REPLY(net)), FM_ERR_NO_RESPONSE);
    net_free(net);
}

static void an_undeclared_station_is_connected_just_for_its_requests(void **state)
{
    (void)state;
    static const struct {
        const char *plant;
        unsigned bytes, profile;
    } cases[] = {
        {PLAIN "enabled = no\nbytes = 16\n", 16, 0x30},
        {PLAIN "enabled = no\nbytes = 32\nprofile = servo\n", 32, 0x10},
        {PLAIN "enabled = no\nbytes = 64\nprofile = 0x20\n", 64, 0x20},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim_network *net = net_start(cases[i].plant);
        fm_mechatrolink_info info = {.size = sizeof info};
        assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
        net_expect(net, fm_mechatrolink_read_parameter(net->network, 3, DEVICE, 9, 2, REPLY(net)),
                   FM_OK);
        assert_int_equal(net_info(net, 3).bytes, cases[i].bytes);
        assert_int_equal(net_info(net, 3).profile, cases[i].profile);
        net_run(net, FM_MS(300));
        assert_command_sequence(net, cases[i].profile == 0x10 ? "0F 0E 03 00 40 00 0F"
                                                              : "0F 0E 03 00 01 00 0F");
        assert_status(fm_mechatrolink_get_info(net->network, 3, &info), FM_ERR_NOT_FOUND);
        net_free(net);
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
    struct sim_network *net = net_start(PLAIN "enabled = no\nbytes = 64\n");
    net->sim->quirks.data_only = true;
    rig_wire(net->rig, "line")->filter = ignore_other_sizes;
    net_expect(net, fm_mechatrolink_read_id(net->network, 3, 0x1C, 4, REPLY(net)), FM_OK);
    assert_reply(net, "10 00 00 00");
    net_free(net);
}

static void asking_many_addresses_does_not_disturb_the_cycle(void **state)
{
    (void)state;
    struct sim_network *net =
        net_online(PLAIN "sync = yes\n" OTHER "enabled = no\nprofile = 0x77\n");
    struct recorded_reply *replies = calloc(100, sizeof *replies);
    assert_non_null(replies);
    for (unsigned i = 0; i < 100; i++) {
        assert_ok(fm_mechatrolink_read_id(net->network, FM_MECHATROLINK_STATION(4 + i / 4, i % 4),
                                          1, 4, 0, record_reply, &replies[i], NULL));
    }
    net_run(net, FM_SECONDS(2));
    assert_status(replies[0].status, FM_ERR_REFUSED);
    for (unsigned i = 1; i < 100; i++) {
        assert_int_equal(replies[i].calls, 1);
        assert_status(replies[i].status, FM_ERR_NO_RESPONSE);
    }
    assert_int_equal(fm_network_stat(net->network, FM_STAT_OVERRUNS), 0);
    assert_int_equal(net->rig->event_count, 0);
    free(replies);
    net_free(net);
}

static void raw_commands_cannot_get_round_the_library(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    static const uint8_t reserved[] = {0x0D, 0x0E, 0x0F, 0x20, 0x21};
    for (size_t i = 0; i < sizeof reserved; i++) {
        net_expect(net, fm_mechatrolink_command(net->network, 3, reserved[i], NULL, 0, REPLY(net)),
                   FM_ERR_UNSUPPORTED);
    }
    net_expect(net, fm_mechatrolink_command(net->network, 3, 0x00, NULL, 0, REPLY(net)), FM_OK);
    assert_int_equal(net->reply.length, 48);
    assert_command_sent(net, "00 ..");
    net_expect(net, fm_mechatrolink_command(net->network, 3, 0xC0, "\x01\x02", 2, REPLY(net)),
               FM_ERR_REFUSED);
    assert_command_sent(net, "C0 .. 00 00 01 02");

    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    net_expect(net, fm_mechatrolink_command(net->network, 3, 0xC1, NULL, 0, REPLY(net)),
               FM_ERR_WRONG_STATE);
    assert_int_equal(count_commands(net, 0xC1), 0);
    net_free(net);
}

static void going_idle_disconnects_what_a_raw_command_may_have_started(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN "profile = 0x20\n");
    net_expect(net, fm_mechatrolink_command(net->network, 3, 0x50, "\x01", 1, REPLY(net)),
               FM_ERR_REFUSED);
    net_forget(net);
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    net_run(net, FM_MS(50));
    assert_command_sequence(net, "0F 0E 03 00");
    assert_int_equal(fm_device_state(net->unit), FM_STATE_ONLINE);
    net_free(net);
}

static void impossible_requests_are_refused_at_once(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN);
    fm_network *network = net->network;
    fm_mechatrolink_memory memory = {.item_size = 4, .count = 6};
    uint8_t data[64] = {0};
    static const unsigned addresses[] = {0, 2, 0xF0, 0x10003};
    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        assert_status(fm_mechatrolink_configure(network, addresses[i], 0, REPLY(net)),
                      FM_ERR_OUT_OF_RANGE);
    }
    assert_status(fm_mechatrolink_read_id(network, 3, 1, 0, REPLY(net)), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_read_id(network, 3, 1, 33, REPLY(net)), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_write_parameter(network, 3, DEVICE, 1, data, 25, REPLY(net)),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(
        fm_mechatrolink_read_parameter(network, 3, (fm_mechatrolink_store)4, 1, 2, REPLY(net)),
        FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_mechatrolink_command(network, 3, 0, data, 61, REPLY(net)),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_read_memory(network, 3, &memory, REPLY(net)),
                  FM_ERR_INVALID_ARGUMENT);
    memory.size = sizeof memory;
    assert_status(fm_mechatrolink_write_memory(network, 3, &memory, data, 24, REPLY(net)),
                  FM_ERR_OUT_OF_RANGE);
    memory.count = 1;
    assert_status(fm_mechatrolink_write_memory(network, 3, &memory, data, 3, REPLY(net)),
                  FM_ERR_OUT_OF_RANGE);
    memory.item_size = 3;
    assert_status(fm_mechatrolink_read_memory(network, 3, &memory, REPLY(net)),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_mechatrolink_get_info(network, 3, &(fm_mechatrolink_info){0}),
                  FM_ERR_INVALID_ARGUMENT);

    fm_status started = fm_mechatrolink_configure(network, 3, 0, REPLY(net));
    net_run(net, FM_MS(1));
    fm_master_stop(net->master);
    net_expect(net, started, FM_ERR_CANCELLED);
    assert_ok(fm_master_run(net->master));
    assert_status(fm_mechatrolink_configure(network, 3, 0, REPLY(net)), FM_ERR_WRONG_STATE);
    net_free(net);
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
        struct sim_network *net = net_online(PLAIN "profile = 0x20\n");
        rig_wire(net->rig, "line")->filter = keep_raw_command_busy;
        fm_status started = fm_mechatrolink_command(net->network, 3, 0x50, "\x01", 1, REPLY(net));
        net_run(net, FM_MS(3));
        if (is_devices) {
            net->sim->device_alarm = 0x0710;
        } else {
            ml_sim_raise_comm_alarm(net->sim, 9);
        }
        net_expect(net, started, FM_ERR_DEVICE_ALARM);
        net_forget(net);
        net_run(net, FM_MS(50));
        assert_int_equal(count_commands(net, 0x50), 0);
        assert_int_equal(count_commands(net, 0x0F) > 0, !is_devices);
        net_free(net);
    }
}

static void a_raw_command_does_not_wait_for_a_station_to_return(void **state)
{
    (void)state;
    struct sim_network *net =
        net_online(PLAIN "profile = 0x20\ncommand = 0x51\non_return = manual\n");
    assert_ok(fm_sim_set_plugged(net->unit, false));
    assert_ok(fm_mechatrolink_read_id(net->network, 3, 1, 4, 0, NULL, NULL, NULL));
    fm_status started = fm_mechatrolink_command(net->network, 3, 0x50, "\x01", 1, REPLY(net));
    await_state(net->unit, FM_STATE_OFFLINE, FM_SECONDS(1));
    assert_ok(fm_sim_set_plugged(net->unit, true));
    net_expect(net, started, FM_ERR_NO_RESPONSE);
    await_state(net->unit, FM_STATE_ONLINE, FM_SECONDS(1));

    /* Nor does one get round a hold. */
    net_expect(net, fm_mechatrolink_command(net->network, 3, 0x50, "\x01", 1, REPLY(net)),
               FM_ERR_WRONG_STATE);
    assert_int_equal(count_commands(net, 0x50), 0);
    assert_ok(fm_device_resume(net->unit));
    net_expect(net, fm_mechatrolink_command(net->network, 3, 0x50, "\x01", 1, REPLY(net)),
               FM_ERR_REFUSED);
    net_free(net);
}

static void a_raw_command_does_not_outlive_a_moment_of_idle(void **state)
{
    (void)state;
    struct sim_network *net = net_online(PLAIN "profile = 0x20\n");
    fm_status started = fm_mechatrolink_command(net->network, 3, 0x50, "\x01", 1, REPLY(net));
    assert_ok(fm_master_set_mode(net->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
    net_expect(net, started, FM_ERR_CANCELLED);
    assert_int_equal(count_commands(net, 0x50), 0);
    net_free(net);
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
