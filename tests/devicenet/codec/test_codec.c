/* The codecs against published bytes, and bytes worked out from published tables. */
#include "devicenet/codec/fragment.h"
#include "devicenet/codec/names.h"
#include "support/test.h"

#define assert_frame(frame, identifier, hex)                                                       \
    do {                                                                                           \
        struct dn_frame made = (frame);                                                            \
        assert_int_equal(made.id, identifier);                                                     \
        assert_hex(made.data, made.length, hex);                                                   \
    } while (0)

static struct dn_frame frame_of(const char *hex)
{
    struct dn_frame frame = {0};
    frame.length = (uint8_t)from_hex(hex, frame.data, sizeof frame.data);
    return frame;
}

static void identifiers_are_split_at_the_edges_of_each_group(void **state)
{
    (void)state;
    static const struct {
        uint16_t identifier;
        struct dn_id id;
    } cases[] = {
        {0x000, {1, 0, 0}},  {0x3C5, {1, 15, 5}}, {0x3FF, {1, 15, 63}},  {0x400, {2, 0, 0}},
        {0x42D, {2, 5, 5}},  {0x5FF, {2, 7, 63}}, {0x600, {3, 0, 0}},    {0x745, {3, 5, 5}},
        {0x7BF, {3, 6, 63}}, {0x7C0, {4, 0, 0}},  {0x7ED, {4, 0x2D, 0}}, {0x7F0, {0, 0, 0}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct dn_id id = dn_id_decode(cases[i].identifier);
        assert_memory_equal(&id, &cases[i].id, sizeof id);
    }
}

static void a_plcs_check_and_open_are_reproduced(void **state)
{
    (void)state;
    assert_frame(dn_check_encode(0, &(struct dn_check){false, 0, 1, 0x60603992}), 0x407,
                 "00 01 00 92 39 60 60");
    assert_frame(dn_open_request_encode(0, 2, &(struct dn_open_request){2, 3, 4}), 0x780,
                 "02 4B 02 34");
    struct dn_frame response = frame_of("81 B2 00 78 56 34 12");
    struct frame view = dn_frame_view(&response);
    struct dn_check check;
    assert_true(dn_check_decode(&view, &check));
    assert_true(check.is_response && check.port == 1 && check.vendor == 178 &&
                check.serial == 0x12345678);
    view.length--;
    assert_false(dn_check_decode(&view, &check));
}

static void assert_request(const char *hex, enum dn_format format, unsigned service,
                           uint16_t class_id, uint16_t instance, const char *data)
{
    uint8_t body[DN_BODY_MAX];
    uint8_t again[DN_BODY_MAX];
    struct dn_request request;
    assert_int_equal(dn_request_decode(body, from_hex(hex, body, sizeof body), format, &request),
                     0);
    assert_true(request.service == service && request.class_id == class_id &&
                request.instance == instance);
    assert_hex(request.data, request.length, data);
    assert_hex(again, dn_request_encode(&request, format, again), hex);
}

/* From the PLC's trace, an encoder's manual and a gateway's manual. */
static void published_requests_decode_and_encode_alike(void **state)
{
    (void)state;
    assert_request("4B 03 01 02 00", DN_FORMAT_8_8, 0x4B, 3, 1, "02 00");
    assert_request("0E 01 01 04", DN_FORMAT_8_8, 0x0E, 1, 1, "04");
    assert_request("10 05 01 0C 03", DN_FORMAT_8_8, 0x10, 5, 1, "0C 03");
    assert_request("10 05 02 09 00 01", DN_FORMAT_8_8, 0x10, 5, 2, "09 00 01");
    assert_request("4B 03 01 51 0A", DN_FORMAT_8_8, 0x4B, 3, 1, "51 0A");
    assert_request("4C 03 01 51", DN_FORMAT_8_8, 0x4C, 3, 1, "51");
    assert_request("10 05 02 09 0A 0E", DN_FORMAT_8_8, 0x10, 5, 2, "09 0A 0E");
}

static void each_format_has_its_own_widths(void **state)
{
    (void)state;
    uint8_t body[DN_BODY_MAX];
    assert_request("0E 01 02 03 07", DN_FORMAT_8_16, 0x0E, 1, 0x302, "07");
    assert_request("0E 01 04 02 03 07", DN_FORMAT_16_16, 0x0E, 0x401, 0x302, "07");
    assert_request("0E 01 04 02 07", DN_FORMAT_16_8, 0x0E, 0x401, 2, "07");
    assert_request("0E 03 20 01 24 01 30 07", DN_FORMAT_PATH, 0x0E, 1, 1, "07");
    assert_request("10 04 21 04 00 25 00 01 30 03 AA", DN_FORMAT_PATH, 0x10, 4, 0x100, "03 AA");
    assert_request("05 02 20 01 24 01 00", DN_FORMAT_PATH, 0x05, 1, 1, "00");
    assert_int_equal(
        dn_request_encode(&(struct dn_request){5, 256, 1, NULL, 0}, DN_FORMAT_8_16, body), 0);
    assert_int_equal(
        dn_request_encode(&(struct dn_request){5, 1, 256, NULL, 0}, DN_FORMAT_16_8, body), 0);
}

static uint8_t refusal_of(const char *hex, enum dn_format format)
{
    uint8_t body[32];
    struct dn_request request;
    return dn_request_decode(body, from_hex(hex, body, sizeof body), format, &request);
}

static void broken_requests_get_a_servers_refusal(void **state)
{
    (void)state;
    assert_int_equal(refusal_of("0E", DN_FORMAT_8_8), 0x13);
    assert_int_equal(refusal_of("0E 01 00 01", DN_FORMAT_16_16), 0x13);
    assert_int_equal(refusal_of("0E 03 20 01 24 01", DN_FORMAT_PATH), 0x13);
    assert_int_equal(refusal_of("0E 02 24 01 20 01", DN_FORMAT_PATH), 0x04);
    assert_int_equal(refusal_of("0E 02 20 01 25 01", DN_FORMAT_PATH), 0x04);
    assert_int_equal(refusal_of("0E 03 20 01 24 01 28 01", DN_FORMAT_PATH), 0x04);
}

/* From a Rockwell module's manual: slave 3 answers master 0. */
static void a_published_fragmented_response_is_reproduced(void **state)
{
    (void)state;
    static const uint8_t body[] = {0xB2, 0xC2, 0x05, 0x00, 0x05, 0x09, 0x0D, 0x05, 0x04};
    const struct dn_header header = {.mac = 0};
    assert_frame(dn_explicit_fragment(0x41B, header, body, sizeof body, 0), 0x41B,
                 "80 00 B2 C2 05 00 05 09");
    assert_frame(dn_fragment_ack(0x41C, header, 0, 0), 0x41C, "80 C0 00");
    assert_frame(dn_explicit_fragment(0x41B, header, body, sizeof body, 1), 0x41B,
                 "80 81 0D 05 04");
    assert_frame(dn_fragment_ack(0x41C, header, 1, 0), 0x41C, "80 C1 00");
}

static void io_is_fragmented_beyond_eight_bytes(void **state)
{
    (void)state;
    static const uint8_t data[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};
    assert_int_equal(dn_io_frame_count(8), 1);
    assert_int_equal(dn_io_frame_count(14), 2);
    assert_int_equal(dn_io_frame_count(255), 37);
    assert_frame(dn_io_frame(0x42D, data, 8, 0), 0x42D, "01 02 03 04 05 06 07 08");
    assert_frame(dn_io_frame(0x42D, data, 16, 0), 0x42D, "00 01 02 03 04 05 06 07");
    assert_frame(dn_io_frame(0x42D, data, 16, 1), 0x42D, "41 08 09 0A 0B 0C 0D 0E");
    assert_frame(dn_io_frame(0x42D, data, 16, 2), 0x42D, "82 0F 10");
    assert_frame(dn_io_frame(0x42D, data, 14, 1), 0x42D, "81 08 09 0A 0B 0C 0D 0E");
    assert_int_equal(dn_io_bits(0), 55);
    assert_int_equal(dn_io_bits(16), 135 + 135 + 85);
}

static void pieces_are_taken_only_in_sequence(void **state)
{
    (void)state;
    static const struct {
        const char *piece;
        enum dn_assembled result;
    } steps[] = {
        {"41 01", DN_ASSEMBLED_STRAY},   {"01 01", DN_ASSEMBLED_STRAY},
        {"00 01", DN_ASSEMBLED_PART},    {"42 02", DN_ASSEMBLED_STRAY},
        {"41 02", DN_ASSEMBLED_STRAY},   {"00 01", DN_ASSEMBLED_PART},
        {"41 02", DN_ASSEMBLED_PART},    {"41 FF", DN_ASSEMBLED_STRAY},
        {"00 01", DN_ASSEMBLED_PART},    {"C1 02", DN_ASSEMBLED_STRAY},
        {"3F 09", DN_ASSEMBLED_WHOLE},   {"80 09", DN_ASSEMBLED_STRAY},
        {"00 01 02", DN_ASSEMBLED_PART}, {"81 03 04", DN_ASSEMBLED_TOO_LONG},
        {"00 09", DN_ASSEMBLED_PART},    {"00 01", DN_ASSEMBLED_PART},
        {"41 02", DN_ASSEMBLED_PART},    {"41 02", DN_ASSEMBLED_REPEAT},
        {"82 03", DN_ASSEMBLED_WHOLE},   {"82 03", DN_ASSEMBLED_REPEAT},
    };
    struct dn_assembly assembly = {0};
    uint8_t buffer[3];
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        struct dn_frame piece = frame_of(steps[i].piece);
        assert_int_equal(dn_assemble(&assembly, piece.data, piece.length, buffer, sizeof buffer),
                         steps[i].result);
    }
    assert_hex(buffer, assembly.length, "01 02 03");
}

static void codes_and_strings_become_text(void **state)
{
    (void)state;
    char text[DN_TEXT_SIZE];
    assert_string_equal(fm_devicenet_error_name(0x0E), "attribute is read-only");
    assert_string_equal(fm_devicenet_error_name(0xD0), "class-specific error");
    assert_null(fm_devicenet_error_name(0x2D));
    assert_null(fm_devicenet_error_name(0x100));
    assert_string_equal(dn_refusal_text(text, &(struct dn_response){0x14, 0x77, 1, NULL, 0}),
                        "unknown error (94 77 01)");
    assert_string_equal(dn_choice_text(text, 0x52), "poll+cos+unacknowledged");
    fm_devicenet_parse_string("\x08Short", 6, text, sizeof text);
    assert_string_equal(text, "Short");
    fm_devicenet_parse_string("\x02Long", 5, text, sizeof text);
    assert_string_equal(text, "Lo");
    fm_devicenet_parse_string("\x03"
                              "a\033b",
                              4, text, sizeof text);
    assert_string_equal(text, "a?b");
    fm_devicenet_parse_string("", 0, text, sizeof text);
    assert_string_equal(text, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(identifiers_are_split_at_the_edges_of_each_group),
        cmocka_unit_test(a_plcs_check_and_open_are_reproduced),
        cmocka_unit_test(published_requests_decode_and_encode_alike),
        cmocka_unit_test(each_format_has_its_own_widths),
        cmocka_unit_test(broken_requests_get_a_servers_refusal),
        cmocka_unit_test(a_published_fragmented_response_is_reproduced),
        cmocka_unit_test(io_is_fragmented_beyond_eight_bytes),
        cmocka_unit_test(pieces_are_taken_only_in_sequence),
        cmocka_unit_test(codes_and_strings_become_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
