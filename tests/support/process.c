#include "support/process.h"

#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/list.h"

enum {
    COMMAND_SIZE = 8192,
    SIGNAL_STATUS_BASE = 128,
    NOT_RUN_STATUS = 127,
};

#define FORMAT_COMMAND(command, prefix, format)                                                    \
    char command[COMMAND_SIZE] = prefix;                                                           \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        size_t room = sizeof(command) - strlen(prefix);                                            \
        int length = vsnprintf((command) + strlen(prefix), room, format, arguments);               \
        va_end(arguments);                                                                         \
        assert_true(length >= 0 && (size_t)length < room);                                         \
    } while (0)

static struct {
    char folder[sizeof "/tmp/fieldmaster-test-XXXXXX"];
    pid_t owner;
    struct list paths;
} scratch = {.folder = "/tmp/fieldmaster-test-XXXXXX"};

static int exit_status(int status)
{
    return WIFEXITED(status) ? WEXITSTATUS(status) : SIGNAL_STATUS_BASE + WTERMSIG(status);
}

void shell(const char *format, ...)
{
    FORMAT_COMMAND(command, "", format);
    if (system(command) != 0) {
        fail_msg("the command failed: %s", command);
    }
}

int shell_output(char **output, const char *format, ...)
{
    FORMAT_COMMAND(command, "", format);
    FILE *pipe = popen(command, "r");
    assert_non_null(pipe);
    size_t size = 0;
    FILE *collected = open_memstream(output, &size);
    assert_non_null(collected);
    char block[BUFSIZ];
    for (size_t length = 0; (length = fread(block, 1, sizeof block, pipe)) > 0;) {
        assert_int_equal(fwrite(block, 1, length, collected), length);
    }
    assert_int_equal(fclose(collected), 0);
    return exit_status(pclose(pipe));
}

static const char *expect_status(int status, const char *redirections, const char *command)
{
    static struct list outputs;
    char *output = NULL;
    int actual = shell_output(&output, "{ %s; } %s", command, redirections);
    assert_true(list_append(&outputs, output));
    if (actual != status) {
        fail_msg("%s\nended with %d, not %d:\n%s", command, actual, status, output);
    }
    return output;
}

const char *expect_output(int status, const char *format, ...)
{
    FORMAT_COMMAND(command, "", format);
    return expect_status(status, "</dev/null", command);
}

const char *expect_shell(int status, const char *format, ...)
{
    FORMAT_COMMAND(command, "", format);
    return expect_status(status, "2>&1 </dev/null", command);
}

pid_t process_start(const char *format, ...)
{
    FORMAT_COMMAND(command, "exec ", format);
    pid_t process = fork();
    assert_true(process >= 0);
    if (process == 0) {
        (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
        execl("/bin/sh", "sh", "-c", command, (char *)NULL);
        _exit(NOT_RUN_STATUS);
    }
    return process;
}

int process_end(pid_t process, int signal)
{
    assert_true(process > 0);
    if (signal != 0) {
        assert_int_equal(kill(process, signal), 0);
    }
    int status = 0;
    assert_int_equal(waitpid(process, &status, 0), process);
    return exit_status(status);
}

static void remove_scratch(void)
{
    char command[COMMAND_SIZE];
    (void)snprintf(command, sizeof command, "rm -rf %s", scratch.folder);
    if (getpid() == scratch.owner && system(command) != 0) {
        print_error("could not remove %s\n", scratch.folder);
    }
}

const char *scratch_path(const char *name)
{
    if (scratch.owner == 0) {
        assert_non_null(mkdtemp(scratch.folder));
        scratch.owner = getpid();
        assert_int_equal(atexit(remove_scratch), 0);
    }
    char *path = NULL;
    assert_true(asprintf(&path, "%s/%s", scratch.folder, name) > 0);
    assert_true(list_append(&scratch.paths, path));
    return path;
}

const char *scratch_bytes(const char *name, const void *bytes, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    return path;
}

const char *scratch_file(const char *name, const char *text)
{
    return scratch_bytes(name, text, strlen(text));
}

const char *file_text(const char *path)
{
    static char *text;
    static size_t size;
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return "";
    }
    ssize_t length = getdelim(&text, &size, '\0', file);
    assert_int_equal(fclose(file), 0);
    return length > 0 ? text : "";
}
