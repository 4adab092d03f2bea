/* The codecs and the decoder, against bytes from vendor manuals or worked out from their tables. */
#include "flnet/scripted_peers.h"

#include "flnet/codec/payload.h"
#include "flnet/decode/decoder.h"

/* Omron CS1W/CJ1W-FLN22 manual: a Version 1 token from node 11 with 136 bytes of data. */
#define PUBLISHED                                                                                  \
    "4641434E 000000C8 0001000B 00010001 00070700 00000000 01000000 80000000 00000000 0A000000"    \
    "FDE80000 00280004 02800040 00008000 010100C8 61320002"

#define PROFILE                                                                                    \
    "306B3069 1306434F4D564552 020101 13024944 130753595350415241 1303524556 020100"               \
    "130752455644415445 300A 020207EA 020101 02010F 130A445643415445474F5259 1308434F4D5055544552" \
    "130656454E444F52 130441434D45 130744564D4F44454C 13054E4F444531"

/* A Version 2 frame from node 2 to node 3, which has one word in area 2. */
static struct datagram frame_of(uint16_t code, const char *body)
{
    struct datagram frame = {.port = flnet_port_of(flnet_kind_of(code))};
    from_hex("4641434E 00000000 00010002 00010003 00000001 00000000 01000000 80000000 00000000"
             "0A000000 00000000 00000000 00400001 82008000 01010000 60320002",
             frame.bytes, BODY);
    frame.length = BODY + from_hex(body, frame.bytes + BODY, sizeof frame.bytes - BODY);
    put_be16(frame.bytes + TCD, code);
    put_be32(frame.bytes + TFL, (uint32_t)frame.length);
    put_be16(frame.bytes + BSIZE, (uint16_t)frame.length);
    return frame;
}

static enum flnet_flaw flaw_of(const struct datagram *datagram)
{
    struct flnet_frame frame;
    return flnet_decode(datagram->bytes, datagram->length, &frame);
}

static struct decoded explain_in(void *state, const struct datagram *datagram)
{
    struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
    struct frame frame = {datagram->port, 1, datagram->bytes, datagram->length};
    assert_int_equal(flnet_decoder.decode(state, &frame, &decoded), datagram->length);
    return decoded;
}

static struct decoded explain(const struct datagram *datagram)
{
    uint64_t state[4] = {0};
    assert_true(flnet_decoder.state_size <= sizeof state);
    return explain_in(state, datagram);
}

static void the_published_frame_decodes_and_encodes(void **state)
{
    (void)state;
    uint8_t bytes[200] = {[64] = 0x5B, [199] = 0xEE};
    assert_int_equal(from_hex(PUBLISHED, bytes, 64), 64);
    struct flnet_frame frame;
    assert_int_equal(flnet_decode(bytes, sizeof bytes, &frame), FLNET_WELL_FORMED);
    assert_true(frame.kind == FLNET_TOKEN && frame.is_piece && frame.ack_count == 0);
    assert_true(frame.source == 11 && frame.destination == 1 && flnet_version_of(&frame) == 1);
    assert_true(frame.data == bytes + 64 && frame.length == 136);

    struct flnet_header header = flnet_header_for(65000, 11, 1);
    header.sequence_version = 0x00070700;
    header.status = (struct flnet_status){.ranges = {{40, 4}, {640, 64}},
                                          .upper = 0x8000,
                                          .allowed_cycle_ms = 2,
                                          .link = 0x61,
                                          .watchdog_ms = 50,
                                          .gap = 10};
    uint8_t ours[FLNET_FRAME_MAX];
    assert_int_equal(flnet_encode_piece(&header, bytes + 64, NULL, 0, ours), 200);
    assert_memory_equal(ours, bytes, 200);
    assert_int_equal(flnet_encode_piece(&frame.header, bytes + 64, NULL, 0, ours), 200);
    assert_memory_equal(ours, bytes, 200);
}

static void a_listener_takes_the_published_frame_into_memory(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("listen_only = yes");
    struct datagram frame = {.port = 55000, .length = 200, .bytes = {[64] = 0x5B, [72] = 0x91}};
    uint8_t words[2];
    from_hex(PUBLISHED, frame.bytes, 64);
    peers_send(plant, &frame);
    run_for(plant, FM_MS(1));
    assert_ok(fm_flnet_get_memory(plant->network, 1, 40, words, 2));
    assert_hex(words, 2, "5B00");
    assert_ok(fm_flnet_get_memory(plant->network, 2, 640, words, 2));
    assert_hex(words, 2, "9100");
    assert_int_equal(ring_of(plant->network).version, 1);

    struct decoded decoded = explain(&frame);
    assert_string_equal(decoded.kind, "token");
    assert_true(decoded.source == 11 && decoded.destination == 1);
    assert_contains(decoded.text,
                    "running, area1 = 40+4, area2 = 640+64, watchdog 50 ms, gap 1 ms; "
                    "piece 1 of 1, 136 bytes: 5B 00");
    assert_string_equal(decoded.deviation, "LKS 0x61 (ours 0x60)");
    free_plant(plant);
}

static void impossible_headers_are_refused(void **state)
{
    (void)state;
    static const struct {
        uint16_t code;
        const char *body;
        size_t offset;
        uint8_t value;
        enum flnet_flaw flaw;
    } cases[] = {
        {TOKEN, "", 3, 'M', FLNET_FLAW_FOREIGN},
        {TOKEN, "", SNA, 0, FLNET_FLAW_NODE},
        {TOKEN, "", SNA, 255, FLNET_FLAW_NODE},
        {TOKEN, "", DNA, 255, FLNET_FLAW_NODE},
        {TOKEN, "", C_AD1 + 4, 0x20, FLNET_FLAW_RANGE},
        {TOKEN, "", C_AD1 + 2, 3, FLNET_FLAW_RANGE},
        {TOKEN, "", TFL + 3, 65, FLNET_FLAW_TOTAL_LENGTH},
        {TOKEN, "", BSIZE + 1, 66, FLNET_FLAW_LENGTH},
        {TOKEN, "", TBN, 2, FLNET_FLAW_PIECES},
        {TOKEN, "", CBN, 0, FLNET_FLAW_PIECE},
        {TOKEN, "", TFL + 3, 66, FLNET_WELL_FORMED},
        {TOKEN, "AABB", DNA, 3, FLNET_WELL_FORMED},
        {CYCLIC, "AABB", DNA, 255, FLNET_WELL_FORMED},
        {CYCLIC, "AABB", TFL + 3, 86, FLNET_FLAW_TOTAL_LENGTH},
        {CYCLIC, "", DNA, 3, FLNET_WELL_FORMED},
        {CYCLIC, "", TFL + 3, 65, FLNET_FLAW_DATA},
        {CYCLIC, "AA", DNA, 3, FLNET_FLAW_DATA},
        {CYCLIC, "00020000 AABB", DNA, 3, FLNET_FLAW_DATA},
        {TRIGGER, "", DNA, 255, FLNET_WELL_FORMED},
        {PARTICIPATION, "00", DNA, 255, FLNET_FLAW_DATA},
        {10000, "00", TBN, 0, FLNET_FLAW_PIECES},
        {10000, "00", TFL + 3, 64, FLNET_FLAW_TOTAL_LENGTH},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct datagram frame = frame_of(cases[i].code, cases[i].body);
        frame.bytes[cases[i].offset] = cases[i].value;
        assert_int_equal(flaw_of(&frame), cases[i].flaw);
    }

    struct datagram large = frame_of(10000, "");
    large.length = 64 + 1025;
    put_be32(large.bytes + TFL, 64 + 1025);
    put_be16(large.bytes + BSIZE, 64 + 1025);
    assert_int_equal(flaw_of(&large), FLNET_FLAW_DATA);
    put_be16(large.bytes + TCD, 65216);
    assert_int_equal(flaw_of(&large), FLNET_WELL_FORMED);
}

static void other_layouts_of_an_ack_are_understood_and_reported(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"00010000 FDED0002 0001000A 00000007 00000009 AABB", ""},
        {"00010000 0002FDED 0001000A 00000007 00000009 AABB",
         "ACK code and status 0x0002FDED (ours 0xFDED0002)"},
        {"00010000 FDED0200 0001000A 00000007 00000009 AABB",
         "ACK code and status 0xFDED0200 (ours 0xFDED0002)"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct datagram datagram = frame_of(CYCLIC, cases[i][0]);
        datagram.bytes[M_CTL] = 9;
        struct decoded decoded = explain(&datagram);
        assert_string_equal(decoded.text,
                            "piece 1 of 1, 2 bytes: AA BB; ACK to node 10, SEQ 9, status 2");
        assert_string_equal(decoded.deviation, cases[i][1]);
    }
    struct datagram datagram = frame_of(CYCLIC, cases[0][0]);
    datagram.bytes[TFL + 3] = datagram.bytes[BSIZE + 1] = 66;
    assert_string_equal(explain(&datagram).deviation,
                        "M_CTL 0x01000000 (ours 0x09000000); BSIZE 66 (ours 86); TFL 66 (ours 86)");
}

static void every_constant_that_differs_is_reported(void **state)
{
    (void)state;
    static const struct {
        size_t offset;
        const char *deviation;
    } cases[] = {
        {9, "SA prefix 0x000200 (ours 0x000100)"},
        {13, "DA prefix 0x000200 (ours 0x000100)"},
        {SEQ, "SEQ in use 1 (ours 0)"},
        {M_CTL, "M_CTL 0x02000000 (ours 0x01000000)"},
        {M_SZ + 1, "M_SZ 1 (ours 0)"},
        {M_ADD, "M_ADD 0x01000000 (ours 0x00000000)"},
        {M_RLT, "M_RLT 1 (ours 0)"},
        {38, "reserved word 0x0100 (ours 0x0000)"},
        {42, "VER 0x0100 (ours 0x0000)"},
        {MODE, "MODE 0x8300 (ours 0x8200)"},
        {54, "P_TYPE 0x81 (ours 0x80)"},
        {55, "PRI 0x01 (ours 0x00)"},
        {TW, ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct datagram token = frame_of(TOKEN, "");
        token.bytes[cases[i].offset]++;
        assert_string_equal(explain(&token).deviation, cases[i].deviation);
    }
    struct datagram frame = frame_of(TOKEN, "AABB");
    assert_string_equal(explain(&frame).deviation, "TFL 66 (ours 64); BSIZE 66 (ours 64)");
    frame = frame_of(TRIGGER, "");
    frame.port = 55000;
    assert_string_equal(explain(&frame).deviation,
                        "UDP port 55000 (ours 55002); DA 3 (ours 255); BSIZE 64 (ours 96)");
    frame = frame_of(65205, "01020304");
    frame.bytes[M_CTL] = 2;
    frame.bytes[M_SZ + 1] = 4;
    assert_string_equal(explain(&frame).deviation, "M_SZ 4 (ours 2)");
}

static void the_decoder_names_each_kind_of_frame(void **state)
{
    (void)state;
    static const struct {
        uint16_t code;
        const char *body;
        const char *kind;
        const char *words;
    } cases[] = {
        {PARTICIPATION, "524F421B542020202020 41434D45000000000000 52582D37202020202020 0000",
         "participation_request", "name \"ROB?T\", vendor \"ACME\", model \"RX-7\""},
        {TRIGGER, "", "trigger", "area2 = 64+1"},
        {65005, "", "request", "word_read, TCD 65005, SEQ 0, address 0x0, size 0"},
        {65211, "3000", "response", "profile_read, TCD 65211, SEQ 0, good, 2 bytes: 30 00"},
        {65016, "41434D45202020202020 010203040506", "request", "vendor \"ACME\", 6 bytes: 01 02"},
        {100, "000102030405060708090A0B0C0D0E0F10", "transparent", "0E 0F ..."},
        {60000, "", "message", "TCD 60000"},
        {CYCLIC, "AA", "cyclic", "an impossible length"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct datagram frame = frame_of(cases[i].code, cases[i].body);
        struct decoded decoded = explain(&frame);
        assert_string_equal(decoded.kind, cases[i].kind);
        assert_contains(decoded.text, cases[i].words);
        assert_int_equal(decoded.malformed, cases[i].code == CYCLIC);
    }

    struct decoded decoded = {0};
    uint64_t memory[4] = {0};
    struct datagram junk = {.port = 55000, .length = 3};
    assert_true(explain(&junk).malformed);
    assert_int_equal(flnet_decoder.decode(memory, &(struct frame){53, 1, junk.bytes, 3}, &decoded),
                     0);

    static const uint8_t senders[] = {5, 9, 2, 5, 9, 2};
    for (size_t i = 0; i < COUNT_OF(senders); i++) {
        struct datagram token = frame_of(TOKEN, "");
        token.bytes[SNA] = senders[i];
        assert_int_equal(explain_in(memory, &token).starts_cycle, senders[i] == 2);
    }
}

static void the_profile_is_ber(void **state)
{
    (void)state;
    fm_flnet_profile profile = {
        .version = 1, .year = 2026, .month = 1, .day = 15, "COMPUTER", "ACME", "NODE1"};
    uint8_t bytes[FM_FLNET_MESSAGE_MAX];
    size_t length = flnet_encode_profile(&profile, bytes);
    assert_hex(bytes, length, PROFILE);

    memset(profile.model, 'M', 60);
    length = flnet_encode_profile(&profile, bytes);
    assert_hex(bytes, 6, "3081A3 3081A0");
    fm_flnet_profile parsed = {.size = sizeof parsed};
    assert_ok(fm_flnet_parse_profile(bytes, length, &parsed));
    assert_string_equal(parsed.model, profile.model);
    assert_string_equal(parsed.vendor, "ACME");
    assert_string_equal(parsed.category, "COMPUTER");
    assert_true(parsed.version == 1 && parsed.year == 2026 && parsed.month == 1 &&
                parsed.day == 15);
}

static void a_sloppy_profile_gives_what_it_holds(void **state)
{
    (void)state;
    uint8_t bytes[128];
    fm_flnet_profile profile = {.size = sizeof profile};
    size_t length = from_hex("3081AA 3080 1303524556 020107 130752455644415441 3004020207CF"
                             "130158 0500 130656454E444F52 13054D0A432020 130744564D4F44454C 1309",
                             bytes, sizeof bytes);
    assert_ok(fm_flnet_parse_profile(bytes, length, &profile));
    assert_true(profile.revision == 7 && profile.year == 1999 && profile.month == 0);
    assert_string_equal(profile.vendor, "M?C");
    assert_string_equal(profile.model, "");

    static const char *const hopeless[] = {"", "30", "0400", "30023000", "3085", "30840000"};
    for (size_t i = 0; i < COUNT_OF(hopeless); i++) {
        assert_status(fm_flnet_parse_profile(bytes, from_hex(hopeless[i], bytes, 128), &profile),
                      FM_ERR_PROTOCOL);
    }
}

static void parameters_are_little_endian_words(void **state)
{
    (void)state;
    uint8_t bytes[56];
    from_hex("544F594F2044454E4B49 00000000000000000000 4E50314C2D464C312020"
             "2800 0400 8002 4000 32FF 0AFF 61FF 80FF 01A0 0800 0700 0900 0600",
             bytes, sizeof bytes);
    fm_flnet_node node = {.size = sizeof node};
    fm_flnet_ring ring = {.size = sizeof ring};
    assert_ok(fm_flnet_parse_parameters(bytes, 56, &node, &ring));
    assert_string_equal(node.name, "TOYO DENKI");
    assert_string_equal(node.vendor, "");
    assert_string_equal(node.model, "NP1L-FL1");
    assert_true(node.area1.start == 40 && node.area1.words == 4);
    assert_true(node.area2.start == 640 && node.area2.words == 64);
    assert_true(node.token_watchdog == FM_MS(50) && node.frame_gap == FM_MS(1));
    assert_true(node.link_status == 0x60 && node.upper_status == 0xA001);
    assert_true(ring.allowed_cycle == FM_MS(8) && ring.cycle_last == FM_MS(7));
    assert_true(ring.cycle_max == FM_MS(9) && ring.cycle_min == FM_MS(6));
    assert_status(fm_flnet_parse_parameters(bytes, 55, &node, NULL), FM_ERR_PROTOCOL);
    node.size = 0;
    assert_status(fm_flnet_parse_parameters(bytes, 56, &node, NULL), FM_ERR_INVALID_ARGUMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_published_frame_decodes_and_encodes),
        cmocka_unit_test(a_listener_takes_the_published_frame_into_memory),
        cmocka_unit_test(impossible_headers_are_refused),
        cmocka_unit_test(other_layouts_of_an_ack_are_understood_and_reported),
        cmocka_unit_test(every_constant_that_differs_is_reported),
        cmocka_unit_test(the_decoder_names_each_kind_of_frame),
        cmocka_unit_test(the_profile_is_ber),
        cmocka_unit_test(a_sloppy_profile_gives_what_it_holds),
        cmocka_unit_test(parameters_are_little_endian_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
