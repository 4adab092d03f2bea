/* Standard output and standard error: text, JSON, errors and progress. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "support/cli.h"
#include "support/output_queue.h"
#include "support/thread.h"
#include "util/rate_limit.h"
#include "util/text.h"

enum {
    RESULT_QUEUE_SIZE = 1024 * 1024,
    MESSAGE_QUEUE_SIZE = 64 * 1024,
    PROGRESS_SIZE = 160,
    REAL_DIGITS = 12, /* so that 0.1 * 3 prints as 0.3 */
};

#define PROGRESS_INTERVAL FM_MS(100)
#define DRAIN_STEP FM_MS(2)
#define PATIENCE_AFTER_SIGNAL FM_SECONDS(1)
#define ERASE_LINE "\r\033[K"

/* The process has one pair of streams, so this is not passed around. */
static struct {
    struct output_queue *results; /* both NULL unless detached */
    struct output_queue *messages;
    bool waiting;
    fm_time give_up; /* on the reader of results; 0 until a signal has come */
    uint64_t left_out;
    bool out_of_memory;
    bool progress_shown;
    struct rate_limit progress;
} output;

/* Waits for the reader, but not for long once a signal has asked us to end. Returns errno or 0. */
static int drain(const struct output_queue *queue, fm_time *give_up)
{
    while (queue != NULL && output_queue_pending(queue) > 0) {
        if (*give_up == 0 && cli_interrupted()) {
            *give_up = thread_now() + PATIENCE_AFTER_SIGNAL;
        }
        if (output_queue_error(queue) != 0) {
            return output_queue_error(queue);
        }
        if (*give_up != 0 && thread_now() > *give_up) {
            return ETIMEDOUT;
        }
        thread_sleep(DRAIN_STEP);
    }
    return 0;
}

static void put_message(const char *text)
{
    if (output.messages == NULL) {
        fflush(stdout);
        fputs(text, stderr);
        return;
    }
    if (output.waiting) {
        /* Both streams may lead to one terminal, where their order matters. */
        drain(output.results, &output.give_up);
    }
    output_queue_put(output.messages, text, strlen(text));
}

static void put_result(const char *text)
{
    cli_progress_end();
    if (output.results == NULL) {
        fputs(text, stdout);
        return;
    }
    size_t length = strlen(text);
    if (output.waiting && output_queue_pending(output.results) + length > RESULT_QUEUE_SIZE) {
        drain(output.results, &output.give_up);
    }
    if (!output_queue_put(output.results, text, length)) {
        output.left_out++;
    }
}

__attribute__((format(printf, 1, 0))) static char *format_text(const char *format,
                                                               va_list arguments)
{
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0) {
        output.out_of_memory = true;
        return NULL;
    }
    text_sanitize_lines(text);
    return text;
}

void cli_print(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = format_text(format, arguments);
    va_end(arguments);
    if (text != NULL) {
        put_result(text);
    }
    free(text);
}

void cli_print_json(json_t *value)
{
    char *text = json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(REAL_DIGITS));
    if (text != NULL) {
        cli_print("%s\n", text);
    } else {
        output.out_of_memory = true;
    }
    free(text);
    json_decref(value);
}

json_t *cli_json_text(const char *text)
{
    if (text == NULL) {
        return json_null();
    }
    char *copy = strdup(text);
    if (copy == NULL) {
        return NULL;
    }
    text_sanitize_lines(copy);
    json_t *value = json_string(copy);
    free(copy);
    return value;
}

json_t *cli_json_hex(const uint8_t *bytes, size_t length)
{
    char *text = malloc(HEX_TEXT_SIZE(length));
    if (text == NULL) {
        return NULL;
    }
    json_t *value = json_string(text_hex(text, HEX_TEXT_SIZE(length), bytes, length));
    free(text);
    return value;
}

void cli_json_append(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

void cli_json_set(json_t **object, const char *key, json_t *value)
{
    if (json_object_set_new(*object, key, value) != 0) {
        json_decref(*object);
        *object = NULL;
    }
}

const char *cli_text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text != NULL ? text : "";
}

json_int_t cli_number_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

bool cli_flag_at(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

json_t *cli_json_error(fm_status status, const char *message)
{
    if (status == FM_OK) {
        return json_null();
    }
    return json_pack("{ss so}", "code", fm_status_name(status), "message", cli_json_text(message));
}

__attribute__((format(printf, 2, 0))) static void report(const char *prefix, const char *format,
                                                         va_list arguments)
{
    cli_progress_end();
    char *text = format_text(format, arguments);
    char *line = NULL;
    if (text != NULL && asprintf(&line, "%s%s\n", prefix, text) >= 0) {
        put_message(line);
        free(line);
    }
    free(text);
}

int cli_error(int exit_status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report("fieldmaster: ", format, arguments);
    va_end(arguments);
    return exit_status;
}

void cli_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report("fieldmaster: warning: ", format, arguments);
    va_end(arguments);
}

int cli_not_found(const char *plant, const char *kind, const struct suggestion *suggestion)
{
    if (suggestion->is_close) {
        return cli_error(CLI_USAGE, "%s has no %s '%s'; did you mean %s?", plant, kind,
                         suggestion->typed, suggestion->nearest);
    }
    return cli_error(CLI_USAGE, "%s has no %s '%s'; 'fieldmaster check %s' lists them", plant, kind,
                     suggestion->typed, plant);
}

PRINTF_LIKE(1) static void report_plainly(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report("", format, arguments);
    va_end(arguments);
}

int cli_fail(fm_status status, const char *message)
{
    switch (status) {
    case FM_ERR_BAD_CONFIG:
        /* Editors jump to lines that begin with "file:line:". */
        report_plainly("%s", message);
        return CLI_USAGE;
    case FM_ERR_BAD_FILE:
    case FM_ERR_INVALID_ARGUMENT:
    case FM_ERR_OUT_OF_RANGE:
        return cli_error(CLI_USAGE, "%s", message);
    default:
        return cli_error(CLI_FAILED, "%s", message);
    }
}

void cli_progress(const char *format, ...)
{
    if (!rate_limit_allows(&output.progress, thread_now(), PROGRESS_INTERVAL)) {
        return;
    }
    struct winsize window;
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) != 0) {
        return;
    }
    /* A line that wraps could not be erased. */
    char text[PROGRESS_SIZE];
    size_t size = window.ws_col > 0 && window.ws_col < sizeof text ? window.ws_col : sizeof text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    text_sanitize_lines(text);
    put_message(ERASE_LINE);
    put_message(text);
    output.progress_shown = true;
}

void cli_progress_end(void)
{
    if (output.progress_shown) {
        put_message(ERASE_LINE);
        output.progress_shown = false;
    }
}

int cli_output_detach(void)
{
    fflush(stdout);
    output.results = output_queue_open(STDOUT_FILENO, RESULT_QUEUE_SIZE);
    if (output.results != NULL) {
        output.messages = output_queue_open(STDERR_FILENO, MESSAGE_QUEUE_SIZE);
    }
    if (output.messages == NULL) {
        return cli_error(CLI_FAILED, "cannot start a thread for output: %s", strerror(errno));
    }
    return CLI_OK;
}

uint64_t cli_output_take_left_out(void)
{
    uint64_t count = output.left_out;
    output.left_out = 0;
    return count;
}

bool cli_output_failed(void)
{
    return output.results != NULL && output_queue_error(output.results) != 0;
}

void cli_output_wait(void)
{
    output.waiting = true;
}

static int flush_stdio(void)
{
    if (fflush(stdout) != 0) {
        return errno;
    }
    return ferror(stdout) ? EIO : 0;
}

int cli_output_finish(int exit_status)
{
    cli_progress_end();
    int error = output.results != NULL ? drain(output.results, &output.give_up) : flush_stdio();
    if (error != 0) {
        cli_error(CLI_FAILED, "cannot write to standard output: %s",
                  error == ETIMEDOUT ? "nothing is reading it" : strerror(error));
    }
    if (output.out_of_memory) {
        cli_error(CLI_FAILED, "out of memory; the output is incomplete");
    }
    if (output.left_out > 0) {
        cli_warn("%" PRIu64 " lines were left out because standard output was read too slowly",
                 output.left_out);
    }
    drain(output.messages, &(fm_time){0});
    output_queue_close(output.results);
    output_queue_close(output.messages);

    bool failed = error != 0 || output.out_of_memory;
    memset(&output, 0, sizeof output);
    clearerr(stdout);
    return failed && exit_status == CLI_OK ? CLI_FAILED : exit_status;
}
