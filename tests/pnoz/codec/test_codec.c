/* The pure parts: telegrams, the stream reader, the records of chapter 8 and the image of 4.1. */
#include "support/test.h"

#include "pnoz/codec/message.h"
#include "pnoz/telegrams.h"
#include "util/text.h"

#define MASKED .inputs = {0x05}, .mask = {0x3F}
#define OUTPUTS .is_reply = true, .outputs = {0x21, [15] = 0x80}

static void messages_match_the_manual_both_ways(void **state)
{
    (void)state;
    static const struct {
        const char *hex;
        struct pnoz_message message;
    } cases[] = {
        {WRITE_REQUEST, {PNOZ_WRITE, MASKED}},
        {WRITE_REPLY, {PNOZ_WRITE, .is_reply = true}},
        {WRITE_READ_REQUEST, {PNOZ_WRITE_READ, MASKED, .control = 0x63}},
        {WRITE_READ_REPLY, {PNOZ_WRITE_READ, OUTPUTS, .leds = 0x10}},
        {READ_REQUEST, {.form = PNOZ_READ}},
        {READ_REPLY, {PNOZ_READ, OUTPUTS, .inputs = {0x05}}},
        {READ_LEDS_REQUEST, {.form = PNOZ_READ_LEDS}},
        {READ_LEDS_REPLY, {PNOZ_READ_LEDS, OUTPUTS, .inputs = {0x05}, .leds = 0x10}},
        {TABLE_REQUEST, {PNOZ_TABLE, .table = 91, .segment = 40}},
        {TABLE_REPLY,
         {PNOZ_TABLE, true, .table = 91, .segment = 40,
          .data = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13}}},
        {IMAGE_LIVE, {PNOZ_IMAGE, .control = 4, .inputs = {0x01, 0x10, [15] = 0x80}, .table = 20}},
        {IMAGE_REPLY, {PNOZ_IMAGE, OUTPUTS, .control = 4, .leds = 0x10, .table = 20}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t bytes[PNOZ_TELEGRAM_MAX];
        assert_hex(bytes, pnoz_message_encode(&cases[i].message, bytes), cases[i].hex);

        struct pnoz_reader reader = {0};
        struct pnoz_piece piece;
        struct pnoz_message decoded;
        reader.length = from_hex(cases[i].hex, reader.bytes, sizeof reader.bytes);
        assert_true(pnoz_reader_next(&reader, &piece));
        assert_int_equal(pnoz_message_decode(&piece.telegram, &decoded), PNOZ_IS_MESSAGE);
        assert_memory_equal(&decoded, &cases[i].message,
                            offsetof(struct pnoz_message, data) + sizeof decoded.data);
    }
}

static void errors_match_the_manual(void **state)
{
    (void)state;
    uint8_t bytes[PNOZ_TELEGRAM_MAX];
    assert_hex(bytes, pnoz_error_encode(PNOZ_ERROR_FORMAT, bytes), FORMAT_ERROR);
    assert_hex(bytes, pnoz_error_encode(PNOZ_ERROR_NOT_READY, bytes), ERROR_68);
}

/* One letter a piece: Telegram, Format error, bad Bcc, bad End, and Noise however it was cut. */
static void assert_pieces(const char *hex, const char *expected)
{
    uint8_t bytes[512];
    size_t length = from_hex(hex, bytes, sizeof bytes);
    for (size_t chunk = 1; chunk <= length; chunk++) {
        struct pnoz_reader reader = {0};
        struct pnoz_piece piece;
        char found[64] = "";
        size_t count = 0;
        for (size_t at = 0; at < length;) {
            at += pnoz_reader_fill(&reader, bytes + at, size_min(chunk, length - at));
            while (pnoz_reader_next(&reader, &piece)) {
                if (piece.kind != PNOZ_PIECE_NOISE || count == 0 || found[count - 1] != 'N') {
                    found[count++] = "TFBEN"[piece.kind];
                }
            }
        }
        assert_string_equal(found, expected);
    }
}

static void the_reader_does_not_care_where_the_stream_is_cut(void **state)
{
    (void)state;
    assert_pieces(IMAGE_REPLY TABLE_REPLY FORMAT_ERROR ERROR_62 IMAGE_REPLY IMAGE_REPLY, "TTFTTT");
    assert_pieces("FF 05 05 15 10 05 02 00 " TABLE_REPLY "00", "NTN");
    assert_pieces(IMAGE_REPLY_BAD_BCC TABLE_REPLY, "BT");
    assert_pieces("05 15 00 05 62 00 00 00 9E 11 " ERROR_62, "ET");
    assert_pieces("05 15 00 14 AF 00 " IMAGE_REPLY, "ET");
}

static void impossible_lengths_are_noise(void **state)
{
    (void)state;
    assert_pieces("05 15 00 04 " ERROR_62, "NT");
    assert_pieces("05 15 00 2E " ERROR_62, "NT");
    assert_pieces("05 15 00 2D 30 00 00 00 " ZEROS_13 ZEROS_13 ZEROS_14 "D0 10", "T");
}

static void data_that_looks_like_a_telegram_stays_data(void **state)
{
    (void)state;
    assert_pieces("05 15 00 14 AF 00 00 00 5B 28 " FORMAT_ERROR "00 00 00 00 00 00 B3 10", "T");
    assert_pieces("05 15 00 14 AF 00 00 00 5B 28 " ERROR_62 "00 00 00 9F 10", "T");
}

static void module_io_is_decoded(void **state)
{
    (void)state;
    uint8_t data[28];
    from_hex("01 00 00 80  00 02 00 00  3F 00 F0 00  F3 " ZEROS_14 "30", data, sizeof data);
    fm_pnoz_module_io io = {.size = sizeof io};
    assert_ok(fm_pnoz_parse_module_io(data, sizeof data, &io));
    assert_int_equal(io.inputs, 0x80000001);
    assert_int_equal(io.outputs, 1 << 9);
    assert_true(io.has_leds);
    assert_hex(io.system_leds, 6, "0F 03 00 00 00 0F");
    assert_hex(io.io_leds, 32, "03 0F " ZEROS_14 ZEROS_15 "03");

    assert_ok(fm_pnoz_parse_module_io(data, 8, &io));
    assert_false(io.has_leds);
    assert_int_equal(io.system_leds[0], FM_PNOZ_LIGHT_OFF);
    assert_status(fm_pnoz_parse_module_io(data, 7, &io), FM_ERR_OUT_OF_RANGE);
}

static void structs_are_filled_only_as_far_as_their_size(void **state)
{
    (void)state;
    const uint8_t data[8] = {1, 0, 0, 0, 2};
    fm_pnoz_module_io io = {.size = offsetof(fm_pnoz_module_io, outputs), .outputs = 77};
    assert_ok(fm_pnoz_parse_module_io(data, sizeof data, &io));
    assert_int_equal(io.size, offsetof(fm_pnoz_module_io, outputs));
    assert_int_equal(io.inputs, 1);
    assert_int_equal(io.outputs, 77);
    io.size = 0;
    assert_status(fm_pnoz_parse_module_io(data, sizeof data, &io), FM_ERR_INVALID_ARGUMENT);
}

static void device_data_is_decoded_as_in_section_8_7(void **state)
{
    (void)state;
    uint8_t data[28];
    from_hex("000BC804 0001E240 0060 0014  0102 0304 0506 0708 00000000  EE01A122", data, 28);
    fm_pnoz_module_info info = {.size = sizeof info};
    assert_ok(fm_pnoz_parse_module_info(data, sizeof data, &info));
    assert_int_equal(info.product_number, 772100);
    assert_int_equal(info.serial_number, 123456);
    assert_string_equal(info.type_name, "PNOZ m B0");
    assert_int_equal(info.version, 20);
    assert_int_equal(info.firmware_versions[0], 0x0102);
    assert_int_equal(info.firmware_versions[1], 0x0304);
    assert_int_equal(info.firmware_checksums[0], 0x0506);
    assert_int_equal(info.firmware_checksums[1], 0x0708);
    assert_int_equal(info.operating_hours, 106786);

    data[8] = 0x12;
    assert_ok(fm_pnoz_parse_module_info(data, 20, &info));
    assert_int_equal(info.type, 0x1260);
    assert_string_equal(info.type_name, "");
    assert_int_equal(info.operating_hours, 0);
    assert_status(fm_pnoz_parse_module_info(data, 19, &info), FM_ERR_OUT_OF_RANGE);
}

static fm_pnoz_project project_named(const char *hex)
{
    uint8_t data[56] = {0};
    from_hex("A1B2 C3D4 0000000000000000  1C0B1403 01021418 0E19 0001", data, 24);
    from_hex(hex, data + 24, 32);
    fm_pnoz_project project = {.size = sizeof project};
    assert_status(fm_pnoz_parse_project(data, 55, &project), FM_ERR_OUT_OF_RANGE);
    assert_ok(fm_pnoz_parse_project(data, sizeof data, &project));
    return project;
}

static void project_data_is_decoded_as_in_section_8_6(void **state)
{
    (void)state;
    fm_pnoz_project project = project_named("0054 00FC 0072 FFFF 0058");
    assert_int_equal(project.checksum, 0xA1B2);
    assert_int_equal(project.overall_checksum, 0xC3D4);
    char text[64];
    text_format(text, sizeof text, "%u.%u.%u %u.%u.%u %u:%u %d", project.created.day,
                project.created.month, project.created.year, project.stamped.day,
                project.stamped.month, project.stamped.year, project.hour, project.minute,
                project.time_zone);
    assert_string_equal(text, "28.11.2003 1.2.2024 14:25 1");
    assert_string_equal(project.name, "Tür");
}

static void any_project_name_becomes_printable(void **state)
{
    (void)state;
#define FOUR "6249 6249 6249 6249 "
    fm_pnoz_project project = project_named(FOUR FOUR FOUR FOUR);
    assert_string_equal(project.name, "扉扉扉扉扉扉扉扉扉扉扉扉扉扉扉扉");
    project = project_named("001B 0041 D842 DFB7 DC00 D800 0042");
    assert_string_equal(project.name, "?A𠮷?\?B");
    project = project_named(FOUR FOUR FOUR "0041 0041 0041 D842");
    assert_contains(project.name, "AAA?");
}

static void diagnostic_words_have_their_high_byte_first(void **state)
{
    (void)state;
    const uint8_t data[] = {0xA0, 0xB1, 0xA2, 0xB3, 0xFF};
    uint16_t words[3] = {0};
    assert_ok(fm_pnoz_parse_diagnostics(data, sizeof data, words, 2));
    assert_int_equal(words[0], 0xA0B1);
    assert_int_equal(words[1], 0xA2B3);
    assert_status(fm_pnoz_parse_diagnostics(data, sizeof data, words, 3), FM_ERR_OUT_OF_RANGE);
}

static void a_set_flag_means_not_enabled(void **state)
{
    (void)state;
    const uint8_t data[13] = {0x01, 0x80, [12] = 0xF8};
    bool enabled = false;
    for (unsigned id = 1; id <= 100; id++) {
        assert_ok(fm_pnoz_parse_enable(data, sizeof data, id, &enabled));
        assert_int_equal(enabled, id != 1 && id != 16 && id != 100);
    }
    assert_status(fm_pnoz_parse_enable(data, 13, 0, &enabled), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_pnoz_parse_enable(data, 13, 101, &enabled), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_pnoz_parse_enable(data, 12, 100, &enabled), FM_ERR_OUT_OF_RANGE);
}

static void the_fieldbus_image_is_that_of_section_4_1(void **state)
{
    (void)state;
    uint8_t image[FM_PNOZ_IMAGE_SIZE] = {0x21};
    assert_ok(fm_pnoz_image_request(image, 19, 23, 1));
    assert_status(fm_pnoz_image_request(image, 18, 1, 2), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_pnoz_image_request(image, 32, 256, 2), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_pnoz_image_request(image, 32, 1, 255), FM_ERR_OUT_OF_RANGE);
    assert_hex(image, sizeof image, "21 " ZEROS_15 "00 17 01 " ZEROS_13);

    uint8_t data[FM_PNOZ_SEGMENT_SIZE];
    uint8_t leds = 0;
    from_hex(O0_O5_O127 "18 17 01 " TABLE_DATA, image, sizeof image);
    assert_ok(fm_pnoz_image_leds(image, 17, &leds));
    assert_int_equal(leds, FM_PNOZ_LED_RUN | FM_PNOZ_LED_DIAG);
    assert_status(fm_pnoz_image_leds(image, 16, &leds), FM_ERR_OUT_OF_RANGE);
    assert_ok(fm_pnoz_image_segment(image, 32, 23, 1, data));
    assert_hex(data, sizeof data, TABLE_DATA);
    assert_status(fm_pnoz_image_segment(image, 31, 23, 1, data), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_pnoz_image_segment(image, 32, 23, 111, data), FM_ERR_BUSY);
    assert_status(fm_pnoz_image_segment(image, 32, 21, 1, data), FM_ERR_BUSY);
    image[18] = 0xFF;
    assert_status(fm_pnoz_image_segment(image, 32, 23, 111, data), FM_ERR_NOT_FOUND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(messages_match_the_manual_both_ways),
        cmocka_unit_test(errors_match_the_manual),
        cmocka_unit_test(the_reader_does_not_care_where_the_stream_is_cut),
        cmocka_unit_test(impossible_lengths_are_noise),
        cmocka_unit_test(data_that_looks_like_a_telegram_stays_data),
        cmocka_unit_test(module_io_is_decoded),
        cmocka_unit_test(structs_are_filled_only_as_far_as_their_size),
        cmocka_unit_test(device_data_is_decoded_as_in_section_8_7),
        cmocka_unit_test(project_data_is_decoded_as_in_section_8_6),
        cmocka_unit_test(any_project_name_becomes_printable),
        cmocka_unit_test(diagnostic_words_have_their_high_byte_first),
        cmocka_unit_test(a_set_flag_means_not_enabled),
        cmocka_unit_test(the_fieldbus_image_is_that_of_section_4_1),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
