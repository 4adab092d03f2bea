/* The explanation of captured telegrams. */
#include "support/test.h"

#include "pnoz/decode/decoder.h"
#include "pnoz/telegrams.h"

enum {
    CLIENT_PORT = 49152
};

static int create_state(void **state)
{
    *state = calloc(1, pnoz_decoder.state_size);
    return *state == NULL;
}

static int free_state(void **state)
{
    free(*state);
    return 0;
}

static struct decoded feed(void *state, uint32_t port, const char *hex, size_t expected_use)
{
    uint8_t bytes[256];
    struct frame frame = {port, 0x7F000001, bytes, from_hex(hex, bytes, sizeof bytes)};
    struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
    assert_int_equal(pnoz_decoder.decode(state, &frame, &decoded),
                     size_min(expected_use, frame.length));
    return decoded;
}

static void every_telegram_of_the_manual_is_explained(void **state)
{
    static const struct {
        const char *hex;
        const char *kind;
        const char *words;
    } cases[] = {
        {WRITE_REQUEST, "write_request", ", mask 3f00"},
        {WRITE_REPLY, "write_response", "14/01"},
        {WRITE_READ_REQUEST, "write_read_request", "watchdog 500 ms (logged), delayed reply"},
        {WRITE_READ_REPLY, "write_read_response", "0080, LEDs RUN"},
        {READ_REQUEST, "read_request", "2C/01"},
        {READ_REPLY, "read_response", "2C/01, inputs 0500"},
        {READ_LEDS_REQUEST, "read_leds_request", "2C/02"},
        {READ_LEDS_REPLY, "read_leds_response", "outputs 2100"},
        {TABLE_REQUEST, "table_request", "table 91 (device data, right modules) segment 40"},
        {TABLE_REPLY, "table_response", "segment 40: 0102030405060708090a0b0c0d"},
        {TABLE_REPLY_NONE, "table_response", "has no such segment"},
        {IMAGE_LIVE, "image_request", "inputs 01100000000000000000000000000080, watchdog 1 s"},
        {IMAGE_REPLY, "image_response", "LEDs RUN, table 20"},
        {FORMAT_ERROR, "format_error", "format is wrong"},
        {ERROR_68, "error_response", "0x68: the controller is not ready"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        bool is_request = strstr(cases[i].kind, "request") != NULL;
        struct decoded decoded =
            feed(*state, is_request ? 9000 : CLIENT_PORT, cases[i].hex, SIZE_MAX);
        assert_string_equal(decoded.kind, cases[i].kind);
        assert_contains(decoded.text, cases[i].words);
        assert_string_equal(decoded.deviation, "");
        assert_false(decoded.malformed);
        assert_int_equal(decoded.destination, is_request ? 0 : NO_NODE);
        assert_int_equal(decoded.source, is_request ? NO_NODE : 0);
        assert_int_equal(decoded.starts_cycle, i == 2 || i == 6 || i == 11);
    }
}

static void directions_are_put_together_apart(void **state)
{
    assert_null(feed(*state, 9000, "05 15 00 07 2F", SIZE_MAX).kind);
    assert_null(feed(*state, CLIENT_PORT, "05", SIZE_MAX).kind);
    assert_string_equal(feed(*state, 9000, "00 00 00 5B 28 4E 10 " READ_REQUEST, 7).kind,
                        "table_request");
    assert_string_equal(feed(*state, 9000, READ_REQUEST, SIZE_MAX).kind, "read_request");
    assert_string_equal(feed(*state, CLIENT_PORT, "02 00 02 00 02 10", SIZE_MAX).kind,
                        "format_error");
}

static void damage_and_deviations_are_pointed_out(void **state)
{
    static const char *const cases[][2] = {
        {IMAGE_REPLY_BAD_BCC, "wrong BCC: 05150026dc"},
        {"05 15 00 05 62 00 00 00 9E 00", "no end byte"},
        {"05 15 00 05 2F 00 00 00 D1 10", "the length does not fit"},
        {"05 15 00 05 30 00 00 00 D0 10", "not in the manual"},
        {"AA BB", "outside any telegram: aabb"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct decoded decoded = feed(*state, 9000, cases[i][0], SIZE_MAX);
        assert_true(decoded.malformed);
        assert_contains(decoded.text, cases[i][1]);
    }
    struct decoded decoded = feed(*state, 9000, "05 15 00 05 2C 00 01 01 D2 10", SIZE_MAX);
    assert_string_equal(decoded.deviation, "byte 7 is 0x01, where we would send 0x00");
    decoded = feed(*state, 9000, "05 15 00 26 5C 88 00 00 " ZEROS_16 ZEROS_16 "00 1C 10", SIZE_MAX);
    assert_string_equal(decoded.deviation, "byte 5 is 0x88, where we would send 0x80");
    assert_contains(decoded.text, "watchdog off, write-protected, table 0 (not in the manual)");
}

static void other_traffic_is_left_alone(void **state)
{
    feed(*state, 80, "47 45 54 20", 0);
    feed(*state, 80, "05", SIZE_MAX);
    feed(*state, 80, "01 00", 0);
    assert_string_equal(feed(*state, 80, READ_REQUEST, SIZE_MAX).kind, "read_request");
}

static void modbus_replies_are_explained_by_their_requests(void **state)
{
    static const struct {
        uint32_t port;
        const char *hex;
        const char *kind;
        const char *words;
    } frames[] = {
        {502, "0007 0000 0006 FF 04 08 06 00 06", "modbus_request",
         "transaction 7, function 4 (read registers 2054-2059), table 70 (diagnostic words) "
         "segment 1"},
        {CLIENT_PORT, "0007 0000 0003 FF 84 02", "modbus_exception",
         "registers 2054-2059), exception 02 (illegal data address)"},
        {1502, "0008 0000 0006 FF 06 00 FF C3 00", "modbus_request", "watchdog 500 ms (logged)"},
        {CLIENT_PORT, "0008 0000 0006 FF 06 00 FF C3 00", "modbus_response", "write register 255"},
        {502, "0009 0000 0006 FF 02 20 00 00 18", "modbus_request",
         "bits 8192-8215), virtual outputs"},
        {CLIENT_PORT, "0009 0000 0006 FF 02 03 00 00 18", "modbus_response", "8215): 000018"},
        {CLIENT_PORT, "0001 0000 0005 FF 04 02 12 34", "modbus_response", "function 4: 1234"},
        {502, "000A 0000 0002 FF 07", "malformed", "function or length not in the manual"},
        {502, READ_REQUEST, "malformed", "no Modbus/TCP header"},
    };
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        struct decoded decoded = feed(*state, frames[i].port, frames[i].hex, SIZE_MAX);
        assert_string_equal(decoded.kind, frames[i].kind);
        assert_contains(decoded.text, frames[i].words);
    }
    assert_null(feed(*state, 502, "000B 0000 00", SIZE_MAX).kind);
    assert_true(feed(*state, 502, "06 FF 04 01 FF 00 09 000C 0000", 7).starts_cycle);
}

static void the_latest_16_modbus_requests_are_remembered(void **state)
{
    char hex[64];
    for (unsigned transaction = 1; transaction <= 20; transaction++) {
        text_format(hex, sizeof hex, "%04X 0000 0006 FF 04 %04X 0001", transaction, transaction);
        feed(*state, 502, hex, SIZE_MAX);
    }
    assert_contains(feed(*state, CLIENT_PORT, "0004 0000 0005 FF 04 02 12 34", SIZE_MAX).text,
                    "function 4: 1234");
    assert_contains(feed(*state, CLIENT_PORT, "0005 0000 0005 FF 04 02 12 34", SIZE_MAX).text,
                    "(read register 5): 1234");
    assert_contains(feed(*state, CLIENT_PORT, "0014 0000 0005 FF 04 02 12 34", SIZE_MAX).text,
                    "(read register 20): 1234");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(every_telegram_of_the_manual_is_explained, create_state,
                                        free_state),
        cmocka_unit_test_setup_teardown(directions_are_put_together_apart, create_state,
                                        free_state),
        cmocka_unit_test_setup_teardown(damage_and_deviations_are_pointed_out, create_state,
                                        free_state),
        cmocka_unit_test_setup_teardown(modbus_replies_are_explained_by_their_requests,
                                        create_state, free_state),
        cmocka_unit_test_setup_teardown(the_latest_16_modbus_requests_are_remembered, create_state,
                                        free_state),
        cmocka_unit_test_setup_teardown(other_traffic_is_left_alone, create_state, free_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
