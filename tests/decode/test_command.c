/* `fieldmaster decode`, end to end. */
#include "support/process.h"

#include <signal.h>
#include <stdio.h>

#define DECODE FIELDMASTER " decode "

/* A cyclic request at 1 s and at 1.05 s, then a reply with a reserved byte set, as raw IP. */
#define PACKET(microseconds, sequence, telegram)                                                   \
    "00000001" microseconds "00000032 00000032 4500 0032 0000 4000 4006 0000 7F000001 7F000002 "   \
    "C000 2328 000000" sequence " 00000001 5018 FFFF 0000 0000 " telegram
#define CAPTURE                                                                                    \
    "A1B2C3D4 00020004 00000000 00000000 0000FFFF 00000065" PACKET(                                \
        "00000000", "01", "051500052C000200D210") PACKET("0000C350", "0B", "051500052C000200D210") \
        PACKET("0000EA60", "15", "05150005940001016A10")

static const char *capture(size_t bytes_left_out)
{
    uint8_t bytes[512];
    size_t length = from_hex(CAPTURE, bytes, sizeof bytes) - bytes_left_out;
    return scratch_bytes("capture.pcap", bytes, length);
}

static void assert_decodes(const char *path, const char *rest, int status, const char *expected)
{
    assert_string_equal(expect_output(status, DECODE "%s %s", path, rest), expected);
}

#define DEVIATING_LINE                                                                             \
    "     3    0.060000 pnoz           0 > .   write_response       14/01 "                        \
    "[deviation: byte 7 is 0x01, where we would send 0x00]\n"
#define SUMMARY                                                                                    \
    "pnoz: 3 frames, 0 not decoded, 1 deviating\n"                                                 \
    "  cycles: 1, min 50 ms, mean 50 ms, max 50 ms\n"                                              \
    "  node 0: sent 1, received 2\n"                                                               \
    "Deviation: pnoz write_response: byte 7 is 0x01, where we would send 0x00\n"                   \
    "  frame 3\n"

static void it_prints_a_line_a_frame_and_a_summary(void **state)
{
    (void)state;
    assert_decodes(
        capture(0), "", 0,
        "     1    0.000000 pnoz           . > 0   read_leds_request    2C/02\n"
        "     2    0.050000 pnoz           . > 0   read_leds_request    2C/02\n" DEVIATING_LINE
        "\n" SUMMARY);
    assert_decodes(capture(0), "--findings", 0, DEVIATING_LINE "\n" SUMMARY);
    assert_decodes(capture(0), "--summary", 0, SUMMARY);
}

static void json_has_one_object_a_frame_and_nothing_else(void **state)
{
    (void)state;
    assert_decodes(capture(0), "--json 2>/dev/null | sed -n '3,$p'", 0,
                   "{\"number\":3,\"time\":0.06,\"interface\":null,\"protocol\":\"pnoz\","
                   "\"kind\":\"write_response\",\"source\":0,\"destination\":null,"
                   "\"text\":\"14/01\",\"malformed\":false,"
                   "\"deviation\":\"byte 7 is 0x01, where we would send 0x00\"}\n");
    assert_decodes(capture(0), "--json 2>&1 >/dev/null", 0, SUMMARY);
    assert_decodes(
        capture(0), "--json --summary", 0,
        "{\"protocol\":\"all\",\"kind\":\"summary\",\"networks\":[{\"protocol\":\"pnoz\","
        "\"interface\":null,\"frames\":3,\"malformed\":0,\"deviations\":1,\"cycles\":1,"
        "\"cycle_time\":{\"min\":0.05,\"mean\":0.05,\"max\":0.05},"
        "\"nodes\":[{\"address\":0,\"sent\":1,\"received\":2}]}],"
        "\"findings\":[{\"protocol\":\"pnoz\",\"kind\":\"write_response\",\"malformed\":false,"
        "\"text\":\"byte 7 is 0x01, where we would send 0x00\",\"frames\":1,\"numbers\":[3]}],"
        "\"unlisted\":0,\"error\":null}\n");
}

static void assert_says(const char *path, const char *rest, int status, const char *words)
{
    assert_contains(expect_output(status, DECODE "%s %s 2>&1", path, rest), words);
}

static void truncation_is_a_warning_but_a_wrong_file_is_an_error(void **state)
{
    (void)state;
    assert_says(capture(1), "", 0, "pnoz: 2 frames");
    assert_says(capture(1), "", 0, "truncated after packet 2");
    assert_says(capture(3 * 66), "", 0, "holds no frames");
    assert_says(scratch_file("text", "hello\n"), "", 2, "not a pcap");
    assert_says(capture(0), "--summary --findings", 2, "choose either");
}

static void findings_beyond_the_summarys_room_are_counted(void **state)
{
    (void)state;
    const char *path = scratch_path("log");
    shell("(echo '41C#R'; yes same | head -n 10; seq 300) > %s", path);
    assert_says(path, "--summary", 0, "frames 2, 3, 4, 5, 6, 7, 8, 9 and 2 more");
    assert_says(path, "--summary", 0, "yet other findings: 45");
    assert_decodes(path, "--findings --json 2>/dev/null | wc -l", 0, "310\n");
}

static void it_reads_a_pipe(void **state)
{
    (void)state;
    shell("cat %s | " DECODE "- | grep -q '^pnoz: 3 frames'", capture(0));
}

static void an_interrupt_ends_a_live_log_with_its_summary(void **state)
{
    (void)state;
    const char *pipe = scratch_path("pipe");
    const char *output = scratch_path("output");
    shell("mkfifo %s", pipe);
    pid_t feeder = process_start("yes '41C#R' > %s", pipe);
    pid_t decoder = process_start(DECODE "%s > %s", pipe, output);
    shell("for i in $(seq 3000); do test -s %s && exit; sleep 0.01; done; exit 1", output);
    assert_int_equal(process_end(decoder, SIGINT), 0);
    process_end(feeder, SIGKILL);
    shell("tail -n 1 %s | grep -q '^other: .* frames, 0 not decoded'", output);
}

/* Each master and its simulators must encode just as the decoder expects. */
static void our_own_captures_decode_without_findings(void **state)
{
    (void)state;
    const char *folder = scratch_path("captures");
    shell("mkdir %s && " FIELDMASTER " run " FM_SOURCE_DIR "/examples/plants/simulated.ini"
          " --duration 3 --capture %s > /dev/null; test $? -le 1",
          folder, folder);
    char *output = NULL;
    shell_output(&output,
                 "for file in %s/*; do " DECODE "$file --summary; done"
                 " | grep -v '^ ' | sed 's/: [0-9]* frames//' | sort",
                 folder);
    assert_string_equal(output, "devicenet, 0 not decoded, 0 deviating\n"
                                "flnet, 0 not decoded, 0 deviating\n"
                                "mechatrolink, 0 not decoded, 0 deviating\n"
                                "pnoz, 0 not decoded, 0 deviating\n");
    free(output);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_prints_a_line_a_frame_and_a_summary),
        cmocka_unit_test(json_has_one_object_a_frame_and_nothing_else),
        cmocka_unit_test(truncation_is_a_warning_but_a_wrong_file_is_an_error),
        cmocka_unit_test(findings_beyond_the_summarys_room_are_counted),
        cmocka_unit_test(it_reads_a_pipe),
        cmocka_unit_test(an_interrupt_ends_a_live_log_with_its_summary),
        cmocka_unit_test(our_own_captures_decode_without_findings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
