/* The command's parsers and its output queue. */
#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support.h"
#include "support/cli.h"
#include "support/output_queue.h"
#include "support/thread.h"
#include "util/parse.h"
#include "util/text.h"

static void integers_are_decimal_or_hexadecimal(void **state)
{
    (void)state;
    int64_t value = 0;
    assert_true(parse_integer_in("010", 0, 99, &value) && value == 10);
    assert_true(parse_integer_in("0X1f", 0, 99, &value) && value == 31);
    assert_true(parse_integer_in("-0x10", -16, 0, &value) && value == -16);
    const char *bad[] = {"", " 1", "1 ", "0x", "--1", "1.0", "100", "-1", "99999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(parse_integer_in(bad[i], 0, 99, &value));
    }
}

static void durations_are_seconds_unless_they_have_a_unit(void **state)
{
    (void)state;
    fm_time value = 0;
    assert_true(cli_parse_duration("1.5", &value) && value == FM_MS(1500));
    assert_true(cli_parse_duration("250 US", &value) && value == FM_US(250));
    assert_true(cli_parse_duration("2min", &value) && value == FM_SECONDS(120));
    const char *bad[] = {"", "s", "0", "-1", "nan", "inf", "1e30", "2m", "1,5"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(cli_parse_duration(bad[i], &value));
    }
}

static void times_have_three_digits(void **state)
{
    (void)state;
    char text[DURATION_TEXT_SIZE];
    assert_string_equal(text_rounded_duration(text, 0), "0 us");
    assert_string_equal(text_rounded_duration(text, FM_US(250)), "250 us");
    assert_string_equal(text_rounded_duration(text, 999600), "1 ms");
    assert_string_equal(text_rounded_duration(text, FM_US(2054)), "2.05 ms");
    assert_string_equal(text_rounded_duration(text, FM_SECONDS(3600)), "3600 s");
}

static void hexadecimal_comes_in_whole_bytes(void **state)
{
    (void)state;
    uint8_t bytes[3];
    size_t length = 0;
    assert_true(parse_hex("0a Ff:10", bytes, sizeof bytes, &length));
    assert_hex(bytes, length, "0A FF 10");
    assert_false(parse_hex("0a1", bytes, sizeof bytes, &length));
    assert_false(parse_hex("0 a", bytes, sizeof bytes, &length));
    assert_false(parse_hex("01020304", bytes, sizeof bytes, &length));

    char text[6];
    assert_string_equal(text_hex(text, sizeof text, (const uint8_t[]){0xAB, 1, 2}, 3), "ab01");
}

static void text_stays_text(void **state)
{
    (void)state;
    char text[] = "a\033[2J\r\n\xC2\x9B|\xC0\xAF|\xED\xA0\x80|\xE5\xBC\x81|\xE5\xBC";
    text_sanitize_lines(text);
    assert_string_equal(text, "a?[2J?\n??|??|???|\xE5\xBC\x81|??");
}

static void japanese_characters_take_two_columns(void **state)
{
    (void)state;
    assert_non_null(setlocale(LC_CTYPE, "C.UTF-8"));
    assert_int_equal(cli_width("弁1"), 3);
    assert_int_equal(cli_fit("弁弁", 3), 3);
    assert_int_equal(cli_fit("abc", -1), 0);
}

static const char *nearest_to(const char *word)
{
    const char *words[] = {"scan", "set", "sim", "duration", "lock-memory"};
    struct suggestion suggestion = {.typed = word};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        suggestion_offer(&suggestion, words[i]);
    }
    return suggestion.is_close ? suggestion.nearest : "none";
}

static void only_plausible_words_are_suggested(void **state)
{
    (void)state;
    assert_string_equal(nearest_to("smi"), "sim");
    assert_string_equal(nearest_to("SCAN"), "scan");
    assert_string_equal(nearest_to("simulate"), "sim");
    assert_string_equal(nearest_to("lock"), "lock-memory");
    assert_string_equal(nearest_to("frobnicate"), "none");
    assert_string_equal(nearest_to(""), "none");
}

static size_t fill_pipe(int fd)
{
    size_t filled = 0;
    assert_true(fcntl(fd, F_SETPIPE_SZ, 1) > 0);
    while (write(fd, "x", 1) == 1) {
        filled++;
    }
    return filled;
}

static void read_exactly(int fd, char *text, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = read(fd, text + done, length - done);
        assert_true(count > 0);
        done += (size_t)count;
    }
}

static void a_full_queue_refuses_whole_texts_and_recovers(void **state)
{
    (void)state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(fcntl(ends[1], F_SETFL, O_NONBLOCK), 0);
    size_t filled = fill_pipe(ends[1]);
    struct output_queue *queue = output_queue_open(ends[1], 10);
    assert_true(output_queue_put(queue, "abcdefg", 7));
    assert_false(output_queue_put(queue, "hijk", 4));

    char text[8] = "";
    while (filled-- > 0) {
        read_exactly(ends[0], text, 1);
    }
    read_exactly(ends[0], text, 7);
    assert_string_equal(text, "abcdefg");
    while (output_queue_pending(queue) > 0) {
        thread_sleep(FM_MS(1));
    }
    assert_true(output_queue_put(queue, "wrapped", 7));
    read_exactly(ends[0], text, 7);
    assert_string_equal(text, "wrapped");

    close(ends[0]);
    assert_true(output_queue_put(queue, "x", 1));
    while (output_queue_error(queue) == 0) {
        thread_sleep(FM_MS(1));
    }
    assert_int_equal(output_queue_error(queue), EPIPE);
    output_queue_close(queue);
    close(ends[1]);
}

/* Prints twice what the queue holds to a reader that begins only when told to. */
static void flood_then_finish(const char *fifo, const char *go)
{
    enum {
        LINES = 2048,
        LINE_LENGTH = 1023
    };
    dup2(open(fifo, O_WRONLY), STDOUT_FILENO);
    dup2(STDOUT_FILENO, STDERR_FILENO);
    int status = cli_output_detach();
    for (int i = 0; i < LINES; i++) {
        cli_print("%0*d\n", LINE_LENGTH, i);
    }
    cli_output_wait();
    close(creat(go, S_IRWXU));
    cli_print("%0*d summary\n", LINE_LENGTH, 0);
    _exit(cli_output_finish(status));
}

static void a_slow_reader_loses_whole_lines_but_never_the_last(void **state)
{
    (void)state;
    const char *fifo = scratch_path("fifo");
    const char *go = scratch_path("go");
    assert_int_equal(mkfifo(fifo, S_IRWXU), 0);
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        flood_then_finish(fifo, go);
    }
    const char *rest = expect_shell(0,
                                    "{ until [ -e %s ]; do sleep 0.02; done; "
                                    "awk 'length != 1023' | tr -s 0; } <%s",
                                    go, fifo);
    assert_memory_equal(rest, "0 summary\nfieldmaster: warning: ", 32);
    assert_contains(rest, " lines were left out");
    assert_int_equal(process_end(child, 0), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_are_decimal_or_hexadecimal),
        cmocka_unit_test(durations_are_seconds_unless_they_have_a_unit),
        cmocka_unit_test(times_have_three_digits),
        cmocka_unit_test(hexadecimal_comes_in_whole_bytes),
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(japanese_characters_take_two_columns),
        cmocka_unit_test(only_plausible_words_are_suggested),
        cmocka_unit_test(a_full_queue_refuses_whole_texts_and_recovers),
        cmocka_unit_test(a_slow_reader_loses_whole_lines_but_never_the_last),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
