/* Requests for service data. */
#include "pnoz/scripted_peer.h"

#define REPLY_TO(reply) 0, record_reply, &(reply), NULL

static void ask_for_91_40(struct virtual_plant *plant, struct recorded_reply *reply)
{
    *reply = (struct recorded_reply){0};
    assert_ok(fm_pnoz_read_segment(plant->network, 91, 40, REPLY_TO(*reply)));
}

/* Expects a request for each segment in turn. Byte n of segment s is 16 * (s - first) + n. */
static void serve_segments(struct virtual_plant *plant, unsigned table, unsigned first,
                           unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        char hex[128];
        text_format(hex, sizeof hex, "05 15 00 07 2F 00 00 00 %02X %02X %02X 10", table, first + i,
                    (0U - 0x2F - table - first - i) & 0xFF);
        expect(plant, hex);
        text_format(hex, sizeof hex, "AF 00 00 00 %02X %02X", table, first + i);
        for (unsigned n = 0; n < 13; n++) {
            text_append(hex, sizeof hex, " %02X", (16 * i + n) & 0xFF);
        }
        say_wrapped(plant, hex);
    }
    expect_silence(plant, FM_MS(100));
}

static void assert_record(const struct recorded_reply *reply, size_t offset, size_t length)
{
    assert_int_equal(reply->calls, 1);
    assert_ok(reply->status);
    assert_int_equal(reply->length, length);
    for (size_t i = 0; i < length; i++) {
        assert_int_equal(reply->data[i], (uint8_t)((offset + i) / 12 * 16 + (offset + i) % 12));
    }
}

static void the_manuals_own_request_needs_no_device(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK);
    struct recorded_reply reply;
    expect_silence(plant, FM_SECONDS(1));
    assert_int_equal(fm_network_state(plant->network), FM_STATE_ONLINE);
    ask_for_91_40(plant, &reply);
    exchange(plant, "05 15 00 07 2F 00 00 00 5B 28 4E 10", TABLE_REPLY);
    assert_ok(reply.status);
    assert_hex(reply.data, reply.length, TABLE_DATA);

    assert_ok(fm_pnoz_read_virtual_io(plant->network, REPLY_TO(reply)));
    exchange(plant, READ_LEDS_REQUEST, READ_LEDS_REPLY);
    assert_hex(reply.data, reply.length, "05 " ZEROS_15 O0_O5_O127 "10");
    assert_int_equal(reply.calls, 2);
    free_plant(plant);
}

static void modules_are_addressed_as_in_sections_8_1_7_and_8_7_4(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        unsigned slot, segment, io_table, io_length, info_table, info_length;
    } cases[] = {
        {"base", 0, 0, 20, 28, 90, 28},         {"right1", 1, 0, 21, 28, 91, 20},
        {"right2", 2, 3, 21, 28, 91, 20},       {"right12", 12, 33, 21, 28, 91, 20},
        {"left1", 13, 0, 22, 8, 92, 20},        {"left4", 16, 9, 22, 8, 92, 20},
        {"standard", 17, 0, 24, 28, 94, 20},    {"fieldbus", 18, 0, 0, 0, 93, 20},
        {"communication", 19, 3, 0, 0, 93, 20},
    };
    struct virtual_plant *plant = pnoz_start(NETWORK);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct recorded_reply info = {0};
        struct recorded_reply io = {0};
        assert_string_equal(fm_pnoz_slot_name(cases[i].slot), cases[i].name);
        assert_ok(fm_pnoz_read_module_info(plant->network, cases[i].slot, REPLY_TO(info)));
        serve_segments(plant, cases[i].info_table, cases[i].segment,
                       (cases[i].info_length + 11) / 12);
        assert_record(&info, 0, cases[i].info_length);
        assert_status(fm_pnoz_read_module_io(plant->network, cases[i].slot, REPLY_TO(io)),
                      cases[i].io_length > 0 ? FM_OK : FM_ERR_OUT_OF_RANGE);
        if (cases[i].io_length > 0) {
            serve_segments(plant, cases[i].io_table, cases[i].segment,
                           (cases[i].io_length + 11) / 12);
            assert_record(&io, 0, cases[i].io_length);
        }
    }
    assert_null(fm_pnoz_slot_name(20));
    free_plant(plant);
}

static void diagnostic_words_lie_six_to_a_segment(void **state)
{
    (void)state;
    static const struct {
        unsigned first, count, segment, segments, offset;
    } cases[] = {
        {1, 100, 0, 17, 0}, {5, 1, 0, 1, 8}, {6, 2, 0, 2, 10}, {7, 6, 1, 1, 0}, {100, 1, 16, 1, 6}};
    struct virtual_plant *plant = pnoz_start(NETWORK);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct recorded_reply reply = {0};
        assert_ok(fm_pnoz_read_diagnostics(plant->network, cases[i].first, cases[i].count,
                                           REPLY_TO(reply)));
        serve_segments(plant, 70, cases[i].segment, cases[i].segments);
        assert_record(&reply, cases[i].offset, 2 * cases[i].count);
    }
    free_plant(plant);
}

static void only_the_enable_flags_use_the_thirteenth_byte(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK);
    struct recorded_reply reply = {0};
    assert_ok(fm_pnoz_read_project(plant->network, REPLY_TO(reply)));
    serve_segments(plant, 80, 0, 5);
    assert_record(&reply, 0, 58);
    assert_ok(fm_pnoz_read_enables(plant->network, REPLY_TO(reply)));
    serve_segments(plant, 71, 0, 1);
    assert_hex(reply.data, reply.length, "00 01 02 03 04 05 06 07 08 09 0A 0B 0C");
    free_plant(plant);
}

static void wrong_arguments_are_refused_at_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(NETWORK);
    fm_network *network = network_named(plant, "safety");
    assert_status(fm_pnoz_read_project(network, 0, NULL, NULL, NULL), FM_ERR_WRONG_STATE);
    assert_ok(fm_master_start(plant->master));
    const fm_status statuses[] = {
        fm_pnoz_read_segment(network, 256, 0, 0, NULL, NULL, NULL),
        fm_pnoz_read_segment(network, 20, 255, 0, NULL, NULL, NULL),
        fm_pnoz_read_module_info(network, 20, 0, NULL, NULL, NULL),
        fm_pnoz_read_module_io(network, UINT32_MAX, 0, NULL, NULL, NULL),
        fm_pnoz_read_diagnostics(network, 0, 1, 0, NULL, NULL, NULL),
        fm_pnoz_read_diagnostics(network, 1, 0, 0, NULL, NULL, NULL),
        fm_pnoz_read_diagnostics(network, 101, 1, 0, NULL, NULL, NULL),
        fm_pnoz_read_diagnostics(network, 100, 2, 0, NULL, NULL, NULL),
        fm_pnoz_read_diagnostics(network, 2, UINT32_MAX, 0, NULL, NULL, NULL),
    };
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        assert_status(statuses[i], FM_ERR_OUT_OF_RANGE);
    }
    assert_contains(fm_master_error(plant->master), "from 1 to 100");
    free_plant(plant);
}

static void refusals_are_final_but_line_errors_are_retried(void **state)
{
    (void)state;
    static const struct {
        const char *reply;
        unsigned attempts;
        fm_status status;
        uint32_t code;
        const char *words;
    } cases[] = {
        {TABLE_REPLY_NONE, 1, FM_ERR_NOT_FOUND, 0xFF, "no segment 40 in table 91"},
        {ERROR_67, 1, FM_ERR_NOT_FOUND, 0x67, "no segment 40 in table 91"},
        {ERROR_63, 1, FM_ERR_REFUSED, 0x63, "cannot be executed"},
        {ERROR_64, 1, FM_ERR_REFUSED, 0x64, "model and firmware"},
        {ERROR_68, 1, FM_ERR_REFUSED, 0x68, "not ready"},
        {ERROR_62, 3, FM_ERR_REFUSED, 0x62, "BCC"},
        {FORMAT_ERROR, 3, FM_ERR_REFUSED, 0x02, "format"},
        {"05 15 00 14 AF 00 00 00 5B 28 " TABLE_DATA "74 10", 3, FM_ERR_PROTOCOL, 0, "wrong BCC"},
    };
    struct virtual_plant *plant = pnoz_start(NETWORK);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct recorded_reply reply;
        ask_for_91_40(plant, &reply);
        for (unsigned attempt = 0; attempt < cases[i].attempts; attempt++) {
            exchange(plant, TABLE_REQUEST, cases[i].reply);
        }
        expect_silence(plant, FM_SECONDS(1));
        assert_int_equal(reply.calls, 1);
        assert_status(reply.status, cases[i].status);
        assert_int_equal(reply.code, cases[i].code);
        assert_contains(reply.message, cases[i].words);
    }
    free_plant(plant);
}

static void a_reply_for_another_segment_is_not_taken(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK);
    struct recorded_reply reply;
    ask_for_91_40(plant, &reply);
    expect(plant, TABLE_REQUEST);
    say_wrapped(plant, "AF 00 00 00 5B 27 " ZEROS_13);
    say_wrapped(plant, "AF 00 00 00 5A 28 " ZEROS_13);
    say_wrapped(plant, "AF 00 00 00 5A FF " ZEROS_13);
    assert_int_equal(reply.calls, 0);

    /* Nor is a late "no such segment", which names none. */
    exchange(plant, READ_REQUEST, TABLE_REPLY_NONE READ_REPLY);
    exchange(plant, TABLE_REQUEST, TABLE_REPLY);
    assert_hex(reply.data, reply.length, TABLE_DATA);
    free_plant(plant);
}

static void silence_fails_every_request(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK);
    struct recorded_reply replies[2];
    ask_for_91_40(plant, &replies[0]);
    ask_for_91_40(plant, &replies[1]);
    run_for(plant, FM_MS(1010));
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        assert_int_equal(replies[i].calls, 1);
        assert_status(replies[i].status, FM_ERR_TIMEOUT);
        assert_contains(replies[i].message, "read table 91 segment 40: no reply within 500 ms");
    }
    free_plant(plant);
}

static void a_cancelled_read_asks_for_no_more_segments(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK);
    struct recorded_reply reply = {0};
    fm_request_id id = 0;
    assert_ok(fm_pnoz_read_project(plant->network, 0, record_reply, &reply, &id));
    run_for(plant, FM_MS(1));
    assert_ok(fm_request_cancel(plant->network, id));
    serve_segments(plant, 80, 0, 1);
    assert_int_equal(reply.calls, 1);
    assert_status(reply.status, FM_ERR_CANCELLED);
    free_plant(plant);
}

static void requests_and_cycles_take_turns(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK "cycle = 10ms\n" SCRIPTED);
    struct recorded_reply replies[3];
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        ask_for_91_40(plant, &replies[i]);
    }
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        expect(plant, TABLE_REQUEST);
        expect_silence(plant, FM_MS(25));
        say(plant, TABLE_REPLY);
        assert_int_equal(replies[i].calls, 1);
        expect(plant, IMAGE_LIVE);
        expect_silence(plant, FM_MS(25));
        say(plant, IMAGE_REPLY);
    }
    free_plant(plant);
}

static void going_idle_comes_before_requests(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    struct recorded_reply reply;
    ask_for_91_40(plant, &reply);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    expect(plant, TABLE_REQUEST);
    free_plant(plant);
}

static void each_segment_has_attempts_of_its_own(void **state)
{
    (void)state;
    static const char *const requests[] = {"05 15 00 07 2F 00 00 00 5B 00 76 10",
                                           "05 15 00 07 2F 00 00 00 5B 01 75 10"};
    struct virtual_plant *plant = pnoz_start(NETWORK);
    struct recorded_reply reply = {0};
    assert_ok(fm_pnoz_read_module_info(plant->network, FM_PNOZ_SLOT_RIGHT, REPLY_TO(reply)));
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        exchange(plant, requests[i], ERROR_62);
        exchange(plant, requests[i], ERROR_62);
        expect(plant, requests[i]);
        say_wrapped(plant, i == 0 ? "AF 00 00 00 5B 00" ZEROS_13 : "AF 00 00 00 5B 01" ZEROS_13);
        exchange(plant, READ_REQUEST, READ_REPLY);
    }
    assert_int_equal(reply.length, 20);
    free_plant(plant);
}

static void another_kind_of_network_is_refused(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant("[network line]\ntype = devicenet\ninterface = sim\n"
                    "[device drive]\nnetwork = line\naddress = 5\ninputs = 1\n");
    uint8_t leds = 0;
    assert_status(fm_pnoz_get_leds(device_named(plant, "drive"), &leds), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_pnoz_read_project(network_named(plant, "line"), 0, NULL, NULL, NULL),
                  FM_ERR_INVALID_ARGUMENT);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manuals_own_request_needs_no_device),
        cmocka_unit_test(modules_are_addressed_as_in_sections_8_1_7_and_8_7_4),
        cmocka_unit_test(diagnostic_words_lie_six_to_a_segment),
        cmocka_unit_test(only_the_enable_flags_use_the_thirteenth_byte),
        cmocka_unit_test(wrong_arguments_are_refused_at_once),
        cmocka_unit_test(refusals_are_final_but_line_errors_are_retried),
        cmocka_unit_test(a_reply_for_another_segment_is_not_taken),
        cmocka_unit_test(silence_fails_every_request),
        cmocka_unit_test(a_cancelled_read_asks_for_no_more_segments),
        cmocka_unit_test(requests_and_cycles_take_turns),
        cmocka_unit_test(going_idle_comes_before_requests),
        cmocka_unit_test(each_segment_has_attempts_of_its_own),
        cmocka_unit_test(another_kind_of_network_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
