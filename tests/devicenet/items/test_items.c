/* The calls of items.h, in virtual time and on a plant that is running. */
#include <stdio.h>
#include <unistd.h>

#include <fieldmaster/items.h>

#include "devicenet/sim/slave.h"
#include "support/items.h"
#include "support/process.h"

#define NETWORK "[network line]\ntype = devicenet\ninterface = sim\n"
#define DEVICE(name, mac) "[device " name "]\nnetwork = line\naddress = " #mac "\n"
#define BOX DEVICE("box", 5) "inputs = 2\noutputs = 2\n"
#define SPARE DEVICE("spare", 63) "inputs = 1\nenabled = no\n"

static fm_network *line_of(const struct virtual_plant *plant)
{
    return network_named(plant, "line");
}

static void expect(const struct item_result *result, const char *text)
{
    assert_string_equal(result->reply.message, "");
    assert_string_equal(result->text, text);
}

static void a_running_plant_is_not_disturbed_and_nothing_is_allocated(void **state)
{
    (void)state;
    char plant_text[512];
    const char *eds = scratch_path("drive.eds");
    shell("cp " FM_SOURCE_DIR "/examples/drive/dnet64.eds %s", eds);
    (void)snprintf(plant_text, sizeof plant_text,
                   NETWORK BOX SPARE DEVICE("drive", 7) "sim_model = dnet64\neds = %s\n"
                                                        "idle_outputs = 00000000\n",
                   eds);
    struct virtual_plant *plant = start_plant(plant_text);
    assert_int_equal(unlink(eds), 0); /* it must have been loaded by now */
    await_state(device_named(plant, "box"), FM_STATE_ONLINE, FM_SECONDS(10));
    write_outputs(device_named(plant, "box"), "12 34");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_SECONDS(1));
    plant->event_count = 0;

    uint64_t allocations = allocation_count();
    const struct item_result *found = discover(line_of(plant), 0);
    assert_contains(found->text, "address = 5\nconnection = poll\ninputs = 2\noutputs = 2\n");
    assert_contains(found->text, "address = 63\nconnection = poll\ninputs = 1\noutputs = 0\n");
    assert_contains(found->json, "\"address\":7,\"vendor\":178,");
    assert_contains(found->table, "Name\n  5  ");
    assert_contains(found->table, "\n     poll 2 in 2 out");
    expect(ask_item(line_of(plant), 7, "rated_current", "12.5"), "Rated Current = 12.5 A");
    expect(ask_item(line_of(plant), 7, "0x28/1/6:UINT", NULL), "0x28/1/6 = 125");
    expect(ask_item(line_of(plant), 63, "address", "9"), "address = 9");
    assert_contains(ask_item(line_of(plant), 9, "identity", NULL)->text, "poll 1 in 0 out");
    assert_int_equal(allocation_count(), allocations);

    assert_inputs(device_named(plant, "box"), "12 34");
    for (size_t i = 0; i < plant->event_count; i++) {
        assert_null(plant->events[i].event.device);
    }
    free_plant(plant);
}

static void a_bus_setting_is_known_by_its_path_or_by_its_name(void **state)
{
    (void)state;
    const char *eds = scratch_file(
        "rates.eds", "[Device]\nVendCode = 0; ProdType = 0; ProdCode = 1;\n"
                     "[IO_Info]\nPollInfo = 1,1,0; Input1 = 1;\n[Params]\n"
                     "Param1 = 0,6,\"20 66 24 01 30 01\",0,0xC6,1,\"DNet Baud-Rate\";\n"
                     "Param2 = 0,6,\"20 66 24 02 30 01\",0,0xC3,2,\"Gain\";\n");
    char plant_text[512];
    (void)snprintf(plant_text, sizeof plant_text, NETWORK DEVICE("a", 5) "eds = %s\n", eds);
    struct virtual_plant *plant = start_plant(plant_text);
    fm_network *network = network_named(plant, "line");
    assert_item_info(network, 5, "Param1", "u8", true, true);
    assert_item_info(network, 5, "0x66/1/1", "", true, true);
    assert_item_info(network, 6, "0x66/1/1:u32", "u32", true, false);
    assert_item_info(network, 5, "Gain", "i16", true, false);
    assert_item_info(network, 6, "address", "u8", true, true);
    assert_item_info(network, 6, "bitrate", "u8", true, true);
    assert_item_info(network, 6, "3/1/3:hex", "", true, false);
    assert_item_info(network, 5, "identity", "", false, false);
    free_plant(plant);
}

static void devices_that_share_an_eds_keep_their_own_scaling(void **state)
{
    (void)state;
    const char *eds = scratch_file(
        "linked.eds", "[Device]\nVendCode = 0; ProdType = 0; ProdCode = 1;\n"
                      "[IO_Info]\nPollInfo = 1,1,0; Input1 = 1;\n[Params]\n"
                      "Param1 = 0,6,\"20 03 24 01 30 01\",0,0xC6,1,\"MAC ID\";\n"
                      "Param2 = 0,6,\"20 01 24 01 30 03\",12,0xC7,2,\"X\",\"mm\",,,,,1,1,1,0,1;\n");
    char plant_text[512];
    (void)snprintf(plant_text, sizeof plant_text,
                   NETWORK DEVICE("a", 5) "eds = %s\n" DEVICE("b", 7) "eds = %s\n", eds, eds);
    struct virtual_plant *plant = start_plant(plant_text);
    await_state(device_named(plant, "b"), FM_STATE_ONLINE, FM_SECONDS(10));
    static struct item_result results[2];
    begin_item(line_of(plant), 5, "X", NULL, &results[0]);
    begin_item(line_of(plant), 7, "X", NULL, &results[1]);
    run_for(plant, FM_SECONDS(1));
    expect(&results[0], "X = 5 mm");
    expect(&results[1], "X = 7 mm");
    free_plant(plant);
}

static void services_are_sent_by_number_and_by_name(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant(NETWORK DEVICE("mfc", 5) "inputs = 3\noutputs = 2\n"
                                             "profile = flow-controller\nenabled = no\n");
    struct spy *spy = add_spy(plant, "line");
    expect(ask_item(line_of(plant), 5, "service", "start"), "Start 0x30/1: done");
    assert_true(spy_find(spy, 0, 0x42C, "00 06 30 01") >= 0 ||
                spy_find(spy, 0, 0x42C, "40 06 30 01") >= 0);
    const struct item_result *again = ask_item(line_of(plant), 5, "service", "0x30/1/6");
    expect(again, "Start 0x30/1: already in that state");
    assert_contains(again->json, "\"service\":6},\"data\":\"\",\"already\":true}");
    expect(ask_item(line_of(plant), 5, "service", "0x30/1/0x0E 0B"),
           "Get_Attribute_Single 0x30/1: 04");
    expect(ask_item(line_of(plant), 5, "service", "STOP"), "Stop 0x30/1: done");
    expect(ask_item(line_of(plant), 5, "service", "0x30/1/reset"), "Reset 0x30/1: done");
    const struct item_result *refused = ask_item(line_of(plant), 5, "service", "0x30/1/0x4F");
    assert_status(refused->reply.status, FM_ERR_REFUSED);
    assert_int_equal(refused->reply.code, 0x08FF);

    spy->count = 0;
    expect(ask_item(line_of(plant), 5, "service", "reset"), "Reset 0x01/1: done");
    run_for(plant, FM_MS(100));
    assert_true(spy_find(spy, 0, 0x42F, "00") >= 0); /* it checks its MAC ID afresh */
    free_plant(plant);
}

static void going_idle_cancels_a_waiting_start_but_not_a_stop(void **state)
{
    (void)state;
    static struct item_result start;
    static struct item_result stop;
    struct virtual_plant *plant =
        start_plant(NETWORK DEVICE("mfc", 5) "inputs = 3\noutputs = 2\n"
                                             "profile = flow-controller\nenabled = no\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    begin_item(line_of(plant), 5, "service", "start", &start);
    begin_item(line_of(plant), 5, "service", "stop", &stop);
    run_for(plant, FM_MS(100)); /* they wait for the duplicate MAC ID check */
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    await_reply(plant->master, &stop.reply);
    assert_status(start.reply.status, FM_ERR_CANCELLED);
    expect(&stop, "Stop 0x30/1: already in that state");
    free_plant(plant);
}

static void a_name_in_shift_jis_is_shown(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK SPARE);
    struct dn_slave *slave = sim_engine_of(plant, "spare");
    slave->identity.name = "\x97\xAC\x97\xCA\x8C\x76 \xCA\xDE\xD9\xCC\xDE\x1B";
    assert_contains(discover(line_of(plant), 0)->json, "\"name\":\"流量計 ﾊﾞﾙﾌﾞ?\"");
    expect(ask_item(line_of(plant), 63, "1/1/7:string", NULL), "1/1/7 = 流量計 ﾊﾞﾙﾌﾞ?");
    slave->identity.name = "Caf\xE9";
    expect(ask_item(line_of(plant), 63, "1/1/7:string", NULL), "1/1/7 = Caf?");
    free_plant(plant);
}

static void an_eds_is_read_in_the_stated_encoding(void **state)
{
    (void)state;
    char plant_text[512];
    const char *eds =
        scratch_file("kana.eds", "[Device]\nVendCode = 0; ProdType = 0; ProdCode = 1;\n"
                                 "[IO_Info]\nPollInfo = 1,1,0; Input1 = 1;\n[Params]\n"
                                 "Param1 = 0,6,\"20 01 24 01 30 03\",0,0xC7,2,\"\xC3\xBD\";\n");
    (void)snprintf(plant_text, sizeof plant_text,
                   NETWORK "eds_encoding = shift-jis\n" DEVICE("a", 5) "eds = %s\n" DEVICE(
                       "b", 7) "eds = %s\neds_encoding = utf-8\n",
                   eds, eds);
    struct virtual_plant *plant = start_plant(plant_text);
    expect(ask_item(line_of(plant), 5, "Param1", NULL), "ﾃｽ = 1");
    expect(ask_item(line_of(plant), 7, "Param1", NULL), "ý = 1");
    free_plant(plant);
    assert_plant_refused(NETWORK BOX "eds_encoding = koi8\n", "auto, utf-8, shift-jis");
}

/* A node that has a poll, a product code, a MAC ID and 0x64/1/1, and is silent about the rest. */
static void answer_little(struct spy *spy, const struct frame *frame)
{
    static const char *const answers[][2] = {
        {"4B030101", "CB00"},   {"4B030102", "CB00"},   {"4C", "CC"},
        {"0E010103", "8E0100"}, {"0E050207", "8E0200"}, {"0E050208", "8E0100"},
        {"0E640101", "8E2A"},   {"10640101", "90"},     {"10030101", "90"},
    };
    uint32_t *mac = spy->user;
    uint32_t base = 0x400 + 8 * *mac;
    if (frame->id != base + 4 && frame->id != base + 6) {
        return;
    }
    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        uint8_t start[8];
        char hex[32];
        size_t length = from_hex(answers[i][0], start, sizeof start);
        if (frame->length > length && memcmp(frame->data + 1, start, length) == 0) {
            (void)snprintf(hex, sizeof hex, "%02X%s", frame->data[0], answers[i][1]);
            spy_send_hex(spy, base + 3, hex);
            *mac = strcmp(answers[i][0], "10030101") == 0 ? frame->data[5] : *mac;
        }
    }
}

static void silence_on_an_optional_question_costs_only_that_answer(void **state)
{
    (void)state;
    char plant_text[256];
    (void)snprintf(plant_text, sizeof plant_text, NETWORK "eds = %s\n",
                   scratch_file("quiet.eds",
                                "[Device]\nVendCode = 9; ProdType = 7; ProdCode = 1;\n[Params]\n"
                                "Param1 = 0,6,\"20 64 24 01 30 01\",0,0xC6,1,\"Gain\";\n"));
    struct virtual_plant *plant = start_plant(plant_text);
    struct spy *spy = add_spy(plant, "line");
    uint32_t mac = 5;
    spy->user = &mac;
    spy->on_frame = answer_little;
    assert_contains(discover(line_of(plant), 0)->text,
                    "connection = poll\ninputs = 2\noutputs = 1\nproduct_code = 1\n");

    const struct item_result *read = ask_item(line_of(plant), 5, "Gain", NULL);
    assert_string_equal(read->text, "Gain = 42");
    assert_contains(read->reply.message, "was not compared with the EDS");
    /* A write must not reach what may be another product. */
    assert_status(ask_item(line_of(plant), 5, "Gain", "1")->reply.status, FM_ERR_TIMEOUT);

    const struct item_result *moved = ask_item(line_of(plant), 5, "address", "12");
    assert_contains(moved->reply.message, "gave no serial number");
    assert_string_equal(moved->text, "address = 12");
    assert_int_equal(mac, 12);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_running_plant_is_not_disturbed_and_nothing_is_allocated),
        cmocka_unit_test(devices_that_share_an_eds_keep_their_own_scaling),
        cmocka_unit_test(a_bus_setting_is_known_by_its_path_or_by_its_name),
        cmocka_unit_test(services_are_sent_by_number_and_by_name),
        cmocka_unit_test(going_idle_cancels_a_waiting_start_but_not_a_stop),
        cmocka_unit_test(a_name_in_shift_jis_is_shown),
        cmocka_unit_test(an_eds_is_read_in_the_stated_encoding),
        cmocka_unit_test(silence_on_an_optional_question_costs_only_that_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
