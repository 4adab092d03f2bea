/* The DeviceNet decoder. Frames are written ID#DATA; those of real devices are named as such. */
#include <stdio.h>

#include "devicenet/decode/decoder.h"
#include "support/test.h"

struct capture {
    void *state;
    struct decoded decoded;
    char line[2 * MESSAGE_SIZE];
};

static int begin(void **state)
{
    struct capture *capture = calloc(1, sizeof *capture);
    assert_non_null(capture);
    *state = capture;
    capture->state = calloc(1, devicenet_decoder.state_size);
    return capture->state == NULL;
}

static int end(void **state)
{
    struct capture *capture = *state;
    free(capture->state);
    free(capture);
    return 0;
}

/* Leaves "source>destination kind: text" in the line. */
static const struct decoded *decode(void **state, const char *text)
{
    struct capture *capture = *state;
    struct decoded *decoded = &capture->decoded;
    uint8_t data[16];
    char *rest = NULL;
    struct frame frame = {.id = (uint32_t)strtoul(text, &rest, 16), .data = data};
    frame.length = from_hex(rest + 1, data, sizeof data);
    *decoded = (struct decoded){.source = NO_NODE, .destination = NO_NODE};
    assert_true(devicenet_decoder.decode(capture->state, &frame, decoded) >= 1);
    (void)snprintf(capture->line, sizeof capture->line, "%d>%d %s: %s", decoded->source,
                   decoded->destination, decoded->kind, decoded->text);
    return decoded;
}

/* Frames, with spaces between them, that must all be in order. */
static void feed(void **state, const char *frames)
{
    char text[32];
    for (int used = 0; sscanf(frames, "%31s%n", text, &used) == 1; frames += used) {
        const struct decoded *decoded = decode(state, text);
        assert_string_equal(decoded->malformed ? decoded->text : "", "");
        assert_string_equal(decoded->deviation, "");
    }
}

static void expect(void **state, const char *frame, const char *line)
{
    feed(state, frame);
    assert_string_equal(((struct capture *)*state)->line, line);
}

static void expect_deviation(void **state, const char *frame, const char *words)
{
    const struct decoded *decoded = decode(state, frame);
    assert_false(decoded->malformed);
    assert_contains(decoded->deviation, words);
}

static void expect_malformed(void **state, const char *frame, const char *words)
{
    const struct decoded *decoded = decode(state, frame);
    assert_contains(decoded->text, words);
    assert_true(decoded->malformed);
}

/* Master 0 allocates the poll connection of slave 5, and reads its sizes. */
static void start_slave(void **state, unsigned inputs, unsigned outputs)
{
    char frames[160];
    (void)snprintf(frames, sizeof frames,
                   "42E#004B03010300 42B#00CB00 42C#000E050207 42B#008E%02X%02X "
                   "42C#400E050208 42B#408E%02X00",
                   inputs & 0xFF, inputs >> 8, outputs);
    feed(state, frames);
}

/* The first four frames are from the published log of an IAI controller. */
static void a_start_up_shows_its_format_without_the_open(void **state)
{
    expect(
        state, "700#3F4B030001000200",
        "0>63 allocate_request: Allocate 3/1 (DeviceNet): poll for MAC 0 (format 16/16 assumed)");
    feed(state, "73F#00CB02 700#BF00100500020009");
    assert_contains(decode(state, "700#BF814B00")->text, "5/2/9");

    assert_contains(decode(state, "700#054C03000102")->text, "3/1 (DeviceNet): poll (format 16/8");
    assert_contains(decode(state, "700#064B0301000200")->text, "for MAC 0 (format 8/16");
    assert_contains(decode(state, "700#074B03010200")->text, "for MAC 0 (format 8/8");
    feed(state, "700#8800100500020009");
    assert_contains(decode(state, "700#88814B00")->text, "4B 00 = 75 (format 16/16 assumed)");
}

static void a_plc_starting_a_1790d(void **state)
{
    expect(state, "407#00010092396060",
           "0>-1 duplicate_check_request: asks for MAC 0: vendor 1, serial 60603992");
    expect(state, "780#024B0234", "0>2 open_request: format 16/16, Group 3, message ID 4");
    expect(state, "416#004B03010100",
           "0>2 allocate_request: Allocate 3/1 (DeviceNet): explicit for MAC 0");
    expect(state, "414#000E010101",
           "0>2 explicit_request: Get_Attribute_Single 1/1/1 (Identity, vendor) "
           "(format 8/8 assumed)");
    expect(state, "414#00100502090001",
           "0>2 explicit_request: Set_Attribute_Single 5/2/9 (Connection, expected packet rate): "
           "00 01 = 256 (format 8/8 assumed)");
    expect(state, "415#AA", "0>2 poll_command: AA");
}

static void frames_from_vendor_manuals(void **state)
{
    /* BEI MHK5 */
    expect(
        state, "41E#0A4B0301510A",
        "10>3 allocate_request: Allocate 3/1 (DeviceNet): explicit+cos+unacknowledged for MAC 10");
    expect(state, "41E#0A4C030103", "10>3 release_request: Release 3/1 (DeviceNet): explicit+poll");
    /* ICP DAS CAN-8124 */
    feed(state, "44C#0A100502090A0E");
    expect(state, "44B#0A90100E",
           "9>10 explicit_response: Set_Attribute_Single 5/2/9 (Connection, expected packet rate): "
           "10 0E = 3600");
    /* Rockwell 1760-DNET */
    expect(state, "41B#8000B2C205000509", "3>0 explicit_fragment: fragment 0: B2 C2 05 00 05 09");
    expect(state, "41C#80C000", "0>3 fragment_ack: fragment 0");
    expect(state, "41B#80810D0504",
           "3>0 explicit_response: from fragments: service 0x32: C2 05 00 05 09 0D 05 04");
    /* ICP DAS I-7242D */
    expect(state, "7ED#3F4B02", "-1>-1 who_request: MAC mask 0x3F, delay by byte 2");
    expect(state, "7EC#00230301000000", "-1>-1 who_response: vendor 803, serial 00000001");
}

static void the_rest_of_the_offline_set(void **state)
{
    expect(state, "7EF#3E4B010078563412", "62>-1 ownership_request: vendor 1, serial 12345678");
    expect(state, "7EE#01CB010078563412", "1>-1 ownership_response: vendor 1, serial 12345678");
    expect(state, "7ED#454C", "-1>-1 identify_request: MAC 5");
    expect(state, "7ED#3F4C010078563412", "-1>-1 identify_request: vendor 1, serial 12345678");
    expect(state, "7EC#45CC", "-1>-1 identify_response: MAC 5");
    expect(state, "7ED#074D010078563412",
           "-1>-1 change_mac_request: vendor 1, serial 12345678 is to take MAC 7");
}

static void responses_are_named_after_their_requests(void **state)
{
    feed(state, "42E#004B03010100");
    expect(state, "42B#00940C01",
           "5>0 error_response: Allocate 3/1 (DeviceNet): object state conflict (94 0C 01), so "
           "another master owns it");
    feed(state, "42E#004B03010100");
    expect(state, "42B#00CB00", "5>0 allocate_response: Allocate 3/1 (DeviceNet): format 8/8");
    expect(state, "42C#000E2A0109",
           "0>5 explicit_request: Get_Attribute_Single 0x2A/1/9 (AC/DC Drive)");
    expect(state, "42B#009414FF07",
           "5>0 error_response: Get_Attribute_Single 0x2A/1/9 (AC/DC Drive): attribute not "
           "supported (94 14 FF), with 07");
    expect(state, "42B#008E01", "5>0 explicit_response: Get_Attribute_Single: 01");
    feed(state, "42C#000E010104");
    expect(state, "42B#008E0205",
           "5>0 explicit_response: Get_Attribute_Single 1/1/4 (Identity, revision): 2.5");
    expect(state, "42C#0005010101", "0>5 explicit_request: Reset 1/1 (Identity): 01");
    expect(state, "42B#0085", "5>0 explicit_response: Reset 1/1 (Identity): no data");
    feed(state, "42C#000E640101");
    expect(state, "42B#008E00000100",
           "5>0 explicit_response: Get_Attribute_Single 0x64/1/1: 00 00 01 00 = 65536");
}

static void each_body_format_is_learnt_from_the_allocation(void **state)
{
    static const char *const frames[] = {
        "42B#00CB01 42C#000E01010007",
        "42B#00CB02 42C#000E0100010007",
        "42B#00CB03 42C#000E01000107",
    };
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        feed(state, "42E#004B03010100");
        expect(state, frames[i],
               "0>5 explicit_request: Get_Attribute_Single 1/1/7 (Identity, product name)");
    }
    feed(state, "42E#004B03010100 42B#00CB04 42C#80000E0320012401 42B#80C000");
    expect(state, "42C#80813007",
           "0>5 explicit_request: from fragments: Get_Attribute_Single 1/1/7 (Identity, product "
           "name)");
}

static void without_it_the_format_is_guessed_from_a_read(void **state)
{
    expect(state, "42C#000E6400010007",
           "0>5 explicit_request: Get_Attribute_Single 0x64/1/7 (format 16/16 assumed)");
    expect(state, "42C#00106400010007 42C#000E64000207",
           "0>5 explicit_request: Get_Attribute_Single 0x64/2/7 (format 16/8 assumed)");
    expect(state, "42C#000E64020107",
           "0>5 explicit_request: Get_Attribute_Single 0x64/258/7 (format 8/16 assumed)");
}

static void explicit_fragments_survive_repeats_and_report_gaps(void **state)
{
    feed(state, "42C#000E010107 42B#80008E0C41424344 42C#80C000 42B#804145464748494A");
    expect(state, "42B#804145464748494A",
           "5>0 explicit_fragment: fragment 1 again: 45 46 47 48 49 4A");
    expect(state, "42B#80824B1B",
           "5>0 explicit_response: from fragments: Get_Attribute_Single 1/1/7 (Identity, product "
           "name): \"ABCDEFGHIJK?\"");

    feed(state, "42B#80008E0102030405");
    expect_malformed(state, "42B#808206", "a fragment out of sequence: 80 82 06");
    feed(state, "42B#80008E0102030405 42B#008E01");
    expect_malformed(state, "42B#80810607", "out of sequence");
    expect(state, "42C#80C001", "0>5 fragment_ack: fragment 0 refused: too much data");
}

static void a_ucmm_connection_is_followed(void **state)
{
    feed(state, "780#054B0034");
    expect(state, "745#00CB02030A00",
           "5>0 open_response: format 16/16, message ID 3, connection 10");
    expect(state, "700#054B030001000200",
           "0>5 allocate_request: Allocate 3/1 (DeviceNet): poll for MAC 0");
    expect(state, "6C5#00CB02", "5>0 allocate_response: Allocate 3/1 (DeviceNet): format 16/16");
    expect(state, "3C5#01", "5>0 poll_response: 01");

    /* One identifier of the client carries fragments for two servers at once. */
    feed(state, "780#064B0034 746#00CB00030A00 700#8500106400010001 700#8600106401020102");
    expect(state, "700#85813412",
           "0>5 explicit_request: from fragments: Set_Attribute_Single 0x64/1/1: 34 12 = 4660");
    expect(state, "700#86810304",
           "0>6 explicit_request: from fragments: Set_Attribute_Single 0x64/1/2: 01 02 03 04 = "
           "67305985");
    expect(state, "6C6#0090", "6>0 explicit_response: Set_Attribute_Single 0x64/1/2: done");

    expect(state, "780#054C0A00", "0>5 close_request: connection 10");
    expect(state, "745#00CC", "5>0 close_response: closed");
    expect(state, "745#00940202",
           "5>0 error_response: UCMM request refused: resource unavailable (94 02 02)");
}

static void ucmm_connections_in_groups_1_and_2(void **state)
{
    expect(state, "085#0102", "5>-1 group1_message: message ID 2: 01 02");
    feed(state, "780#054B0001 745#00CB00020A00 040#050E640101");
    expect(state, "085#008E07", "5>0 explicit_response: Get_Attribute_Single 0x64/1/1: 07 = 7");

    feed(state, "780#054B0010 745#00CB00120B00");
    expect(state, "429#000E640102", "0>5 explicit_request: Get_Attribute_Single 0x64/1/2");
    expect(state, "42A#008E08", "5>0 explicit_response: Get_Attribute_Single 0x64/1/2: 08 = 8");

    feed(state, "42F#00010092396060");
    expect(state, "42A#", "-1>5 production_ack: no data");
}

static void notices_are_not_taken_for_the_answer(void **state)
{
    feed(state, "42C#000E640101");
    expect(state, "42B#05CD010003000000",
           "5>-1 heartbeat: device state 3, flags 00, configuration 0000");
    expect(state, "745#05CE010001000400",
           "5>-1 shutdown: remote reset (code 0x0004) in class 0x01, instance 1");
    expect(state, "42B#008E07", "5>0 explicit_response: Get_Attribute_Single 0x64/1/1: 07 = 7");

    feed(state, "42C#004D6401");
    expect(state, "42B#00CD010203040506",
           "5>0 explicit_response: service 0x4D 0x64/1: 01 02 03 04 05 06");
}

static void io_is_fragmented_according_to_the_connection_size(void **state)
{
    start_slave(state, 8, 16);
    expect(state, "42D#0001020304050607", "0>5 io_fragment: fragment 0: 01 02 03 04 05 06 07");
    feed(state, "42D#4108090A0B0C0D0E 42D#4108090A0B0C0D0E");
    expect(
        state, "42D#820F10",
        "0>5 poll_command: 16 bytes from fragments: 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F "
        "10");
    feed(state, "3C5#0001020304050607");
    expect(state, "3C5#8101020304050607", "5>0 poll_response: 81 01 02 03 04 05 06 07");
    expect(state, "42D#", "0>5 poll_command: idle");
    feed(state, "42D#0001020304050607");
    expect_malformed(state, "42D#820F10", "out of sequence");

    start_slave(state, 1, 0);
    expect(state, "42D#", "0>5 poll_command: no data");
}

static void long_io_messages_wrap_their_count_and_are_bounded(void **state)
{
    start_slave(state, 511, 0);
    for (unsigned last = 72; last <= 73; last++) {
        char frame[32];
        for (unsigned i = 0; i < last; i++) {
            (void)snprintf(frame, sizeof frame, "3C5#%02X01020304050607", i ? 0x40 | i % 64 : 0);
            feed(state, frame);
        }
        (void)snprintf(frame, sizeof frame, "3C5#%02X01020304050607", 0x80 | last % 64);
        const struct decoded *decoded = decode(state, frame);
        assert_contains(decoded->text,
                        last == 72 ? "01 02 03 and 431 more" : "more than 512 bytes");
    }
}

static void without_the_size_fragments_are_recognised_by_their_sequence(void **state)
{
    expect(state, "3C5#0001020304050607", "5>-1 poll_response: 00 01 02 03 04 05 06 07");
    expect(state, "3C5#810809",
           "5>-1 poll_response: 9 bytes from fragments (assumed): 01 02 03 04 05 06 07 08 09");
    expect(state, "3C5#0001020304050607",
           "5>-1 io_fragment: fragment 0 (assumed): 01 02 03 04 05 06 07");
    expect(state, "3C5#0001020304050607", "5>-1 poll_response: 00 01 02 03 04 05 06 07");
    expect(state, "3C6#0001 3C6#8102", "6>-1 poll_response: 81 02");
    expect(state, "3C6#3F01020304050607", "6>-1 poll_response: 3F 01 02 03 04 05 06 07");
}

static void a_new_allocation_may_bring_other_sizes(void **state)
{
    start_slave(state, 20, 20);
    feed(state, "42E#004B03010300 42B#00CB00");
    expect(state, "3C5#4101", "5>0 poll_response: 41 01");
    expect(state, "42D#4102", "0>5 poll_command: 41 02");
}

static void an_endless_explicit_message_is_given_up(void **state)
{
    feed(state, "42B#80008E0102030405");
    char frame[32];
    for (unsigned count = 1; count < 172; count++) {
        (void)snprintf(frame, sizeof frame, "42B#80%02X010203040506", 0x40 | count % 64);
        feed(state, frame);
    }
    expect_malformed(state, "42B#806C010203040506", "more than 1036 bytes");
}

static void strobes_and_productions(void **state)
{
    expect(state, "400#2000000000000080",
           "0>-1 strobe_command: 20 00 00 00 00 00 00 80, bits set for MAC 5 63");
    expect(state, "400#", "0>-1 strobe_command: idle");
    feed(state, "42E#004B03011500 42B#00CB00 42C#000E050407 42B#008E0900");
    expect(state, "385#01", "5>0 strobe_response: 01");
    expect(state, "345#0001020304050607 345#810809",
           "5>0 production: 9 bytes from fragments: 01 02 03 04 05 06 07 08 09");
    expect(state, "42A#", "0>5 production_ack: no data");
    expect(state, "42D#01", "0>5 production: 01");
    expect(state, "3C5#", "5>0 production_ack: no data");
    feed(state, "42C#004B03010200 42B#00CB00");
    expect(state, "42D#01", "0>5 poll_command: 01");
    feed(state, "42C#004C030102 42B#00CC");
    expect(state, "42D#01", "0>5 production: 01");
    expect(state, "429#01", "-1>-1 multicast_poll_command: multicast MAC 5: 01");
    expect(state, "305#02", "5>0 multicast_poll_response: 02");
}

static void a_scan_begins_where_the_master_repeats_itself(void **state)
{
    static const struct {
        const char *frame;
        bool starts;
    } frames[] = {
        {"400#0000000000000000", true},
        {"42D#0001020304050607", false},
        {"42D#8108", false},
        {"435#01", false},
        {"3C6#01", false},
        {"400#0000000000000000", true},
        {"42D#0001020304050607", false},
        {"42D#8108", false},
        {"42D#", true},
        {"435#", false},
    };
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        assert_int_equal(decode(state, frames[i].frame)->starts_cycle, frames[i].starts);
    }
}

static void deviations_say_what_we_would_send(void **state)
{
    static const char *const cases[][3] = {
        {"", "42F#8101009239606000", "we would send 81 01 00 92 39 60 60 in place of 81 01"},
        {"", "780#054B1034", "we would send 4B 00 34 in place of 4B 10 34"},
        {"", "780#054B0534", "body formats 0 to 4"},
        {"", "780#054B0024", "group selects"},
        {"780#054B0034", "745#00CB00050A00", "message IDs"},
        {"", "745#00CC00", "we would send CC in"},
        {"", "42E#004B03010107", "we would send 01 00 in place of 01 07"},
        {"", "42E#004B03013100", "choice 31"},
        {"", "42E#004B0300010001", "only Allocate and Release"},
        {"42E#004B03010100", "42B#00CB10", "we would send 00 in place of 10"},
        {"", "42C#000E01010100", "one byte for the attribute"},
        {"42C#000E010101", "42B#408E0100", "XID"},
        {"42C#000E010101", "42B#058E0100", "the client's MAC ID 0"},
        {"42C#000E010101", "42B#009414", "additional code"},
        {"42C#000E010107", "42B#008E0841", "1 characters, not 8"},
        {"42C#00100502096400", "42B#0090", "at least the 100 ms"},
        {"42C#00100502096400", "42B#00900800", "at least the 100 ms"},
        {"", "42B#803F8E01", "would not fragment"},
        {"", "42B#80008E01", "fill every fragment"},
        {"", "42C#80C00000", "we would send 80 C0 00 in"},
        {"", "42B#00CD010003000000", "own MAC ID in the header, not 0"},
        {"", "400#00", "8 bytes"},
        {"", "42A#00", "empty frame"},
        {"", "3C5#010203", "connection's 4 bytes"},
        {"", "42D#3F", "connection's 10 bytes, or an empty frame for idle"},
        {"", "42D#0001", "fill every fragment"},
        {"42E#004B03010100 42B#00CB04 42C#80000E0421010025", "42C#808101003007",
         "we would send 0E 03 20 01 24 01 30 07 in place of 0E 04 21"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_slave(state, 4, 10);
        feed(state, cases[i][0]);
        expect_deviation(state, cases[i][1], cases[i][2]);
    }
}

static void what_cannot_be_decoded_says_why(void **state)
{
    static const char *const cases[][2] = {
        {"7F0#", "no identifier 7F0"},
        {"3C5#010203040506070809", "more than 8 bytes"},
        {"7C0#00", "Group 4 message 0x00"},
        {"7ED#3F4B", "Group 4 message 0x2D"},
        {"7EC#3F", "Group 4"},
        {"7EF#3F4B", "Group 4"},
        {"42F#0001", "7 bytes: 00 01"},
        {"42C#", "a header and a service code: no data"},
        {"42C#000E01", "does not fit format 8/8 (too little data)"},
        {"42C#008E01", "a response on an identifier for requests"},
        {"42B#000E010101", "a request on an identifier for responses"},
        {"42B#0094", "without an error code"},
        {"42B#80C0", "without a status"},
        {"42B#803F", "no service code"},
        {"42E#80004B", "cannot be fragmented"},
        {"780#050E010101", "not a whole Open or Close"},
        {"745#00CB00", "6 bytes"},
        {"745#008E", "not a whole UCMM response"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_malformed(state, cases[i][0], cases[i][1]);
    }
    feed(state, "42E#004B03010100");
    expect_malformed(state, "42B#00CB", "body format is missing");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, begin, end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_plc_starting_a_1790d),
        TEST(a_start_up_shows_its_format_without_the_open),
        TEST(frames_from_vendor_manuals),
        TEST(the_rest_of_the_offline_set),
        TEST(responses_are_named_after_their_requests),
        TEST(each_body_format_is_learnt_from_the_allocation),
        TEST(without_it_the_format_is_guessed_from_a_read),
        TEST(explicit_fragments_survive_repeats_and_report_gaps),
        TEST(a_ucmm_connection_is_followed),
        TEST(ucmm_connections_in_groups_1_and_2),
        TEST(notices_are_not_taken_for_the_answer),
        TEST(io_is_fragmented_according_to_the_connection_size),
        TEST(long_io_messages_wrap_their_count_and_are_bounded),
        TEST(without_the_size_fragments_are_recognised_by_their_sequence),
        TEST(a_new_allocation_may_bring_other_sizes),
        TEST(an_endless_explicit_message_is_given_up),
        TEST(strobes_and_productions),
        TEST(a_scan_begins_where_the_master_repeats_itself),
        TEST(deviations_say_what_we_would_send),
        TEST(what_cannot_be_decoded_says_why),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
