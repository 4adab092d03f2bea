/* The simulated DNET64, driven by the scanner in virtual time. Bytes are from its manual's tables.
 */
#include <stdio.h>

#include <fieldmaster/devicenet.h>
#include <fieldmaster/eds.h>

#include "support/virtual_plant.h"

#define EDS FM_SOURCE_DIR "/examples/drive/dnet64.eds"
#define PLANT(model)                                                                               \
    "[network line]\ntype = devicenet\ninterface = sim\nbitrate = 500k\n"                          \
    "[device drive]\nnetwork = line\naddress = 5\non_return = resume\n"                            \
    "eds = " EDS "\nsim_model = " model "\n"

enum {
    GET = 0x0E,
    SET = 0x10,
    RESET = 0x05,
    RELEASE = 0x4C,
};

/* The example's EDS supplies the key and the sizes, so it is checked against the model too. */
static int start(void **state, const char *plant_text)
{
    struct virtual_plant *plant = start_plant(plant_text);
    *state = plant;
    await_state(device_named(plant, "drive"), FM_STATE_ONLINE, FM_SECONDS(10));
    return 0;
}

static int start_basic(void **state)
{
    return start(state, PLANT("dnet64"));
}

static int start_extended(void **state)
{
    return start(state, PLANT("dnet64-extended"));
}

static int end(void **state)
{
    free_plant(*state);
    return 0;
}

static void command(struct virtual_plant *plant, const char *outputs, int milliseconds)
{
    write_outputs(device_named(plant, "drive"), outputs);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(milliseconds));
}

static void expect(struct virtual_plant *plant, const char *inputs)
{
    assert_inputs(device_named(plant, "drive"), inputs);
}

/* The flags and the state, and a range for the speed. */
static void expect_moving(struct virtual_plant *plant, const char *flags, int lowest_rpm,
                          int highest_rpm)
{
    uint8_t inputs[4];
    int64_t speed = 0;
    assert_ok(fm_device_read(device_named(plant, "drive"), inputs, sizeof inputs, NULL));
    assert_hex(inputs, 2, flags);
    assert_ok(fm_get_int(inputs, sizeof inputs, 2, FM_I16, &speed));
    assert_true(speed >= 8 * lowest_rpm && speed <= 8 * highest_rpm);
}

static const struct recorded_reply *ask(struct virtual_plant *plant, unsigned service,
                                        unsigned class_id, unsigned instance, const char *hex)
{
    static struct recorded_reply reply;
    uint8_t data[64];
    size_t length = from_hex(hex, data, sizeof data);
    reply = (struct recorded_reply){0};
    assert_ok(fm_devicenet_request(network_named(plant, "line"), 5, service, class_id, instance,
                                   data, length, 0, record_reply, &reply, NULL));
    await_reply(plant->master, &reply);
    return &reply;
}

static void expect_answer(const struct recorded_reply *reply, const char *hex)
{
    assert_string_equal(reply->message, "");
    assert_hex(reply->data, reply->length, hex);
}

static void expect_refusal(const struct recorded_reply *reply, unsigned code)
{
    assert_status(reply->status, FM_ERR_REFUSED);
    assert_int_equal(reply->code, code);
}

static void assemblies_20_and_70_run_it_forward_only(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "02 FF D7 11", 500);
    expect(plant, "00 00 00 00");
    command(plant, "01 00 D7 11", 300);
    expect_moving(plant, "04 00", 250, 300);
    run_for(plant, FM_MS(400));
    expect(plant, "04 00 D7 11");
    command(plant, "00 00 D7 11", 700);
    expect(plant, "00 00 00 00");
}

static void it_passes_through_enabled_and_stopping(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "60 00 40 1F", 100);
    expect(plant, "70 03 00 00");
    command(plant, "61 00 40 1F", 500);
    expect_moving(plant, "74 04", 450, 500);
    run_for(plant, FM_MS(600));
    expect(plant, "F4 04 40 1F");
    command(plant, "60 00 40 1F", 500);
    expect_moving(plant, "74 05", 500, 550);
    command(plant, "61 00 40 1F", 100);
    expect_moving(plant, "74 04", 500, 650);
    command(plant, "60 00 40 1F", 700);
    expect(plant, "70 03 00 00");
}

static void the_run_stop_matrix_holds(void **state)
{
    static const char stopped[] = "70 03 00 00";
    static const char forward[] = "F4 04 20 03";
    static const char reverse[] = "F8 04 E0 FC";
    static const char *const steps[][2] = {
        {"60", stopped}, {"63", stopped}, /* both rise: no action */
        {"62", reverse},                  /* Run1 falls */
        {"63", reverse},                  /* both set: no action */
        {"61", forward},                  /* Run2 falls */
        {"63", forward}, {"60", stopped}, {"62", reverse}, {"60", stopped}, {"61", forward},
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        char outputs[16];
        (void)snprintf(outputs, sizeof outputs, "%s 00 20 03", steps[i][0]);
        command(*state, outputs, 400);
        expect(*state, steps[i][1]);
    }
}

static void the_network_commands_only_what_it_has_asked_for(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "42 00 20 03", 400); /* the terminal says forward */
    expect(plant, "D4 04 20 03");
    command(plant, "20 00 20 03", 400);
    expect(plant, "30 03 00 00");
    command(plant, "21 00 20 03", 400); /* the terminals' 300 r/min */
    expect(plant, "B4 04 60 09");
    command(plant, "61 00 20 03", 400);
    expect(plant, "F4 04 20 03");
}

static void zeros_in_assembly_21_start_the_motor_and_are_warned_of(void **state)
{
    struct virtual_plant *plant = *state;
    assert_int_equal(count_events(plant, FM_ERR_BAD_CONFIG, "idle_outputs = 60000000"), 1);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(600));
    expect(plant, "94 04 60 09");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(600));
    expect(plant, "94 04 60 09");
}

static void idle_outputs_keep_it_stopped_and_under_network_control(void **state)
{
    start(state, PLANT("dnet64-extended") "idle_outputs = 60000000\noutput_timeout = 500ms\n");
    struct virtual_plant *plant = *state;
    assert_int_equal(count_events(plant, FM_ERR_BAD_CONFIG, ""), 0);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(600));
    expect(plant, "70 03 00 00");
    command(plant, "61 00 20 03", 400);
    expect(plant, "F4 04 20 03");
    run_for(plant, FM_MS(400));
    expect(plant, "70 03 00 00");
}

static void an_alarm_trips_it_until_it_is_gone_and_reset(void **state)
{
    struct virtual_plant *plant = *state;
    fm_device *drive = device_named(plant, "drive");
    command(plant, "61 00 20 03", 400);
    assert_ok(fm_sim_set_alarms(drive, 0, 1));
    run_for(plant, FM_MS(50));
    expect(plant, "F6 04 20 03");
    assert_ok(fm_sim_set_alarms(drive, 1, 0));
    run_for(plant, FM_MS(50));
    expect_moving(plant, "65 06", 1, 99);
    command(plant, "60 00 20 03", 200);
    command(plant, "64 00 20 03", 50);
    expect(plant, "61 07 00 00");
    assert_ok(fm_sim_set_alarms(drive, 0, 0));
    command(plant, "60 00 20 03", 50);
    expect(plant, "61 07 00 00");
    command(plant, "64 00 20 03", 50);
    expect(plant, "70 03 00 00");
}

static void idle_stops_it_without_a_fault(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "61 00 20 03", 400);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(400));
    expect(plant, "70 03 00 00");
}

static void a_release_stops_it_without_a_fault(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "61 00 20 03", 400);
    expect_answer(ask(plant, RELEASE, 0x03, 1, "02"), "");
    expect_answer(ask(plant, GET, 0x29, 1, "06"), "05");
}

static void it_keeps_its_own_sizes(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(PLANT("dnet64") "inputs = 2\noutputs = 1\n");
    await_state(device_named(plant, "drive"), FM_STATE_FAULT, FM_SECONDS(10));
    assert_device_error(device_named(plant, "drive"), FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH, "4");
    free_plant(plant);
}

static void a_message_has_at_most_55_bytes(void **state)
{
    char hex[2 * 53 + 1] = {0};
    memset(hex, '0', sizeof hex - 1);
    assert_status(ask(*state, SET, 0x28, 1, hex)->status, FM_ERR_OUT_OF_RANGE);
    expect_refusal(ask(*state, SET, 0x28, 1, hex + 2), 0x14FF);
}

static void lose_and_find(struct virtual_plant *plant)
{
    fm_device *drive = device_named(plant, "drive");
    assert_ok(fm_sim_set_plugged(drive, false));
    run_for(plant, FM_SECONDS(1));
    assert_ok(fm_sim_set_plugged(drive, true));
    await_state(drive, FM_STATE_ONLINE, FM_SECONDS(20));
    run_for(plant, FM_MS(50));
}

static void a_lost_connection_latches_a_fault(void **state)
{
    struct virtual_plant *plant = *state;
    /* Fast enough to be still slowing down when the scanner is back. */
    expect_answer(ask(plant, SET, 0x2A, 1, "16 00"), "");
    command(plant, "61 00 20 4E", 20500);
    lose_and_find(plant);
    expect_moving(plant, "65 06", 1, 2500);
    command(plant, "64 00 20 03", 20000); /* too early a reset, and no later change */
    expect(plant, "61 07 00 00");
    command(plant, "61 00 20 03", 400);
    expect(plant, "61 07 00 00");
    command(plant, "64 00 20 03", 400);
    expect(plant, "70 03 00 00");
}

static void a_reset_under_a_run_command_restarts_the_motor(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "61 00 20 03", 400);
    lose_and_find(plant);
    expect(plant, "61 07 00 00");
    command(plant, "65 00 20 03", 400);
    expect(plant, "F4 04 20 03");
}

static void the_reset_service_goes_back_to_startup(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "61 00 20 03", 400);
    expect_answer(ask(plant, RESET, 0x29, 1, ""), "");
    run_for(plant, FM_MS(100));
    expect(plant, "60 01 00 00");
    run_for(plant, FM_MS(250));
    expect(plant, "60 02 00 00");
    run_for(plant, FM_MS(250));
    expect(plant, "70 03 00 00");
}

static void the_objects_show_a_running_drive(void **state)
{
    static const struct {
        unsigned class_id;
        unsigned instance;
        const char *attribute;
        const char *value;
    } reads[] = {
        {0x01, 1, "01", "B2 00"},       {0x01, 1, "02", "02 00"},
        {0x01, 1, "03", "01 00"},       {0x28, 1, "03", "07"},
        {0x29, 1, "03", "01"},          {0x29, 1, "04", "00"},
        {0x29, 1, "05", "01"},          {0x29, 1, "06", "04"},
        {0x29, 1, "07", "01"},          {0x29, 1, "08", "00"},
        {0x29, 1, "09", "01"},          {0x29, 1, "0A", "00"},
        {0x29, 1, "0B", "00"},          {0x29, 1, "0C", "00"},
        {0x29, 1, "0F", "01"},          {0x2A, 1, "03", "01"},
        {0x2A, 1, "04", "01"},          {0x2A, 1, "07", "D7 11"},
        {0x2A, 1, "08", "D7 11"},       {0x2A, 1, "16", "03"},
        {0x2A, 1, "1D", "01"},          {0x04, 20, "03", "01 00 D711"},
        {0x04, 21, "03", "61 00 D711"}, {0x04, 70, "03", "04 00 D711"},
        {0x04, 71, "03", "F4 04 D711"},
    };
    command(*state, "01 00 D7 11", 700);
    for (size_t i = 0; i < COUNT_OF(reads); i++) {
        expect_answer(ask(*state, GET, reads[i].class_id, reads[i].instance, reads[i].attribute),
                      reads[i].value);
    }
}

static void the_parameter_object_follows_table_4_4(void **state)
{
    fm_eds *eds = NULL;
    assert_ok(fm_eds_load(EDS, NULL, 0, &eds));
    command(*state, "01 00 D7 11", 700);
    for (unsigned number = 1; number <= 19; number++) {
        const fm_eds_parameter *parameter = fm_eds_get_parameter(eds, number - 1);
        char attribute[8];
        (void)snprintf(attribute, sizeof attribute, "%02X", parameter->attribute);
        struct recorded_reply direct = *ask(*state, GET, parameter->class_id, 1, attribute);
        const struct recorded_reply *listed = ask(*state, GET, 0x0F, number, "01");
        assert_int_equal(listed->length, parameter->length);
        assert_int_equal(direct.length, parameter->length);
        assert_memory_equal(listed->data, direct.data, direct.length);
    }
    fm_eds_free(eds);
    expect_answer(ask(*state, SET, 0x0F, 2, "01 2C 01"), "");
    expect_answer(ask(*state, GET, 0x28, 1, "06"), "2C 01");
}

static void the_speed_scale_applies_both_ways(void **state)
{
    struct virtual_plant *plant = *state;
    command(plant, "01 00 20 03", 400);
    expect_answer(ask(plant, SET, 0x2A, 1, "16 00"), "");
    run_for(plant, FM_MS(100));
    expect_moving(plant, "04 00", 150 / 8, 250 / 8);
    run_for(plant, FM_MS(700));
    expect(plant, "04 00 20 03");
    expect_answer(ask(plant, SET, 0x2A, 1, "16 07"), "");
    expect_answer(ask(plant, GET, 0x2A, 1, "07"), "FF 7F");
}

static void explicit_messages_alone_can_run_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(PLANT("dnet64") "enabled = no\n");
    run_for(plant, FM_SECONDS(3));
    expect_answer(ask(plant, SET, 0x2A, 1, "08 20 03"), "");
    expect_answer(ask(plant, SET, 0x29, 1, "04 01"), "");
    run_for(plant, FM_MS(200));
    expect_answer(ask(plant, GET, 0x04, 71, "03"), "F8 04 E0 FC");
    free_plant(plant);
}

static void it_refuses_with_the_codes_of_table_7_2(void **state)
{
    struct virtual_plant *plant = *state;
    expect_refusal(ask(plant, GET, 0x29, 1, "0D"), 0x14FF);
    expect_refusal(ask(plant, GET, 0x0F, 1, "02"), 0x14FF);
    expect_refusal(ask(plant, GET, 0x04, 70, "01"), 0x14FF);
    expect_refusal(ask(plant, GET, 0x28, 2, "03"), 0x16FF);
    expect_refusal(ask(plant, GET, 0x0F, 20, "01"), 0x16FF);
    expect_refusal(ask(plant, GET, 0x04, 22, "03"), 0x16FF);
    expect_refusal(ask(plant, GET, 0x0F, 0, "01"), 0x08FF);
    expect_refusal(ask(plant, RESET, 0x2A, 1, ""), 0x08FF);
    expect_refusal(ask(plant, RESET, 0x04, 70, ""), 0x08FF);
    expect_refusal(ask(plant, SET, 0x2A, 1, "07 00 00"), 0x0EFF);
    expect_refusal(ask(plant, SET, 0x29, 1, "06 03"), 0x0EFF);
    expect_refusal(ask(plant, SET, 0x04, 70, "03 00"), 0x0EFF);
    expect_refusal(ask(plant, SET, 0x03, 1, "01 07"), 0x0EFF);
    expect_refusal(ask(plant, SET, 0x29, 1, "03 02"), 0x09FF);
    expect_refusal(ask(plant, SET, 0x28, 1, "03 0B"), 0x09FF);
    expect_refusal(ask(plant, SET, 0x28, 1, "06 01"), 0x13FF);
    expect_refusal(ask(plant, SET, 0x28, 1, "06 01 02 03"), 0x15FF);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(assemblies_20_and_70_run_it_forward_only, start_basic, end),
        cmocka_unit_test_setup_teardown(it_passes_through_enabled_and_stopping, start_extended,
                                        end),
        cmocka_unit_test_setup_teardown(the_run_stop_matrix_holds, start_extended, end),
        cmocka_unit_test_setup_teardown(the_network_commands_only_what_it_has_asked_for,
                                        start_extended, end),
        cmocka_unit_test_setup_teardown(idle_stops_it_without_a_fault, start_extended, end),
        cmocka_unit_test_setup_teardown(a_lost_connection_latches_a_fault, start_extended, end),
        cmocka_unit_test_setup_teardown(a_reset_under_a_run_command_restarts_the_motor,
                                        start_extended, end),
        cmocka_unit_test_setup_teardown(the_reset_service_goes_back_to_startup, start_extended,
                                        end),
        cmocka_unit_test_setup_teardown(the_objects_show_a_running_drive, start_basic, end),
        cmocka_unit_test_setup_teardown(the_parameter_object_follows_table_4_4, start_basic, end),
        cmocka_unit_test_setup_teardown(the_speed_scale_applies_both_ways, start_basic, end),
        cmocka_unit_test_setup_teardown(a_release_stops_it_without_a_fault, start_extended, end),
        cmocka_unit_test_setup_teardown(zeros_in_assembly_21_start_the_motor_and_are_warned_of,
                                        start_extended, end),
        cmocka_unit_test_teardown(idle_outputs_keep_it_stopped_and_under_network_control, end),
        cmocka_unit_test_setup_teardown(an_alarm_trips_it_until_it_is_gone_and_reset,
                                        start_extended, end),
        cmocka_unit_test(it_keeps_its_own_sizes),
        cmocka_unit_test_setup_teardown(a_message_has_at_most_55_bytes, start_basic, end),
        cmocka_unit_test(explicit_messages_alone_can_run_it),
        cmocka_unit_test_setup_teardown(it_refuses_with_the_codes_of_table_7_2, start_basic, end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
