#include "support.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum {
    COMMAND_SIZE = 4096,
    PATIENCE_SECONDS = 60,
    RETRY_MICROSECONDS = 30000,
};

void eventually(const char *format, ...)
{
    char command[COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(command, sizeof command, format, arguments);
    va_end(arguments);

    for (time_t limit = time(NULL) + PATIENCE_SECONDS;; usleep(RETRY_MICROSECONDS)) {
        char *output = NULL;
        int status = shell_output(&output, "{ %s; } 2>&1", command);
        if (status != 0 && time(NULL) > limit) {
            fail_msg("this never succeeded: %s\n%s", command, output);
        }
        free(output);
        if (status == 0) {
            return;
        }
    }
}

static bool matches(const json_t *value, json_t *pattern);

static bool matches_an_item(const json_t *array, json_t *pattern)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        if (matches(json_array_get(array, i), pattern)) {
            return true;
        }
    }
    return false;
}

static bool matches(const json_t *value, json_t *pattern)
{
    if (!json_is_object(pattern) && !json_is_array(pattern)) {
        return json_equal(value, pattern);
    }
    bool matched = value != NULL && json_typeof(value) == json_typeof(pattern);
    for (void *at = json_object_iter(pattern); at != NULL;
         at = json_object_iter_next(pattern, at)) {
        matched = matched && matches(json_object_get(value, json_object_iter_key(at)),
                                     json_object_iter_value(at));
    }
    for (size_t i = 0; i < json_array_size(pattern); i++) {
        matched = matched && matches_an_item(value, json_array_get(pattern, i));
    }
    return matched;
}

bool json_has(const json_t *value, const char *pattern)
{
    char text[COMMAND_SIZE];
    snprintf(text, sizeof text, "%s", pattern);
    for (char *quote = strchr(text, '\''); quote != NULL; quote = strchr(quote, '\'')) {
        *quote = '"';
    }
    json_t *parsed = json_loads(text, 0, NULL);
    assert_non_null(parsed);
    bool matched = matches(value, parsed);
    json_decref(parsed);
    return matched;
}

void assert_json(const json_t *value, const char *pattern)
{
    if (!json_has(value, pattern)) {
        json_dumpf(value, stderr, JSON_INDENT(1));
        fail_msg("that lacks %s", pattern);
    }
}

const json_t *lines_of(const char *path)
{
    static json_t *lines;
    json_decref(lines);
    lines = json_array();
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return lines;
    }
    char *line = NULL;
    size_t size = 0;
    while (getline(&line, &size, file) > 0 && strchr(line, '\n') != NULL) {
        json_t *value = json_loads(line, JSON_REJECT_DUPLICATES, NULL);
        if (!json_is_object(value)) {
            fail_msg("not a JSON object: %s", line);
        }
        json_array_append_new(lines, value);
    }
    free(line);
    fclose(file);
    return lines;
}

const json_t *last_line_of(const char *path)
{
    const json_t *lines = lines_of(path);
    assert_true(json_array_size(lines) > 0);
    return json_array_get(lines, json_array_size(lines) - 1);
}

size_t await_line(const char *path, size_t first, const char *pattern)
{
    for (time_t limit = time(NULL) + PATIENCE_SECONDS; time(NULL) <= limit;) {
        const json_t *lines = lines_of(path);
        for (; first < json_array_size(lines); first++) {
            if (json_has(json_array_get(lines, first), pattern)) {
                return first + 1;
            }
        }
        usleep(RETRY_MICROSECONDS);
    }
    shell("tail -n 40 %s >&2", path);
    fail_msg("%s has no line with %s", path, pattern);
    return 0;
}

const char *loopback_plant(const char *device_keys)
{
    char text[COMMAND_SIZE];
    snprintf(text, sizeof text,
             "[network safety]\ntype = pnoz\ninterface = tcp:127.0.0.1:9000\ntimeout = 5s\n"
             "[device guard]\nnetwork = safety\nwatchdog = off\n%s\n"
             "[signal level]\ndevice = guard\ndirection = output\nbyte = 2\ntype = i16\n"
             "scale = 0.5\nunit = mm\n"
             "[signal seen]\ndevice = guard\ndirection = input\nbyte = 2\ntype = i16\n"
             "scale = 0.5\nunit = mm\n",
             device_keys);
    return scratch_file("loopback.ini", text);
}

pid_t start_sim(const char *plant, const char *log, const char *arguments)
{
    unlink(log);
    pid_t sim =
        process_start(FIELDMASTER " sim %s --json --interval 10ms %s >%s", plant, arguments, log);
    await_line(log, 0, "{'event':'notice'}");
    return sim;
}

const json_t *diagnose(int status, const char *wrapper, const char *section)
{
    char text[COMMAND_SIZE];
    snprintf(text, sizeof text, "[network net]\n%s\n", section);
    const char *log = scratch_path("doctor.json");
    expect_shell(status, "%s " FIELDMASTER " doctor %s --duration 10ms --json >%s", wrapper,
                 scratch_file("doctor.ini", text), log);
    return lines_of(log);
}

const char *finding_text(const json_t *findings, const char *check, const char *key)
{
    const char *text = NULL;
    for (size_t i = json_array_size(findings); i-- > 0;) {
        const json_t *finding = json_array_get(findings, i);
        if (strcmp(json_string_value(json_object_get(finding, "check")), check) == 0) {
            text = json_string_value(json_object_get(finding, key));
        }
    }
    assert_non_null(text);
    return text;
}

void apply_remedy(const json_t *findings, const char *check)
{
    shell("sudo() { \"$@\"; }; %s", finding_text(findings, check, "remedy"));
}
