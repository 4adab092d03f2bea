/*
 * Other programs and scratch files, for end-to-end tests. Commands are shell command lines.
 * FM_BIN_DIR holds the command and the examples; FM_SOURCE_DIR is the checkout.
 */
#ifndef FM_TESTS_PROCESS_H
#define FM_TESTS_PROCESS_H

#include <sys/types.h>

#include "support/test.h"
#include "util/base.h"

#define FIELDMASTER FM_BIN_DIR "/fieldmaster"

/* Runs a command and asserts that it succeeds. */
void shell(const char *format, ...) PRINTF_LIKE(1);

/* Runs a command and returns its exit status. The caller frees *output, its standard output. */
int shell_output(char **output, const char *format, ...) PRINTF_LIKE(2);

/*
 * Run a command and assert its exit status. The first returns its standard output, and the second
 * both its streams. The text stays valid until the test program ends.
 */
const char *expect_output(int status, const char *format, ...) PRINTF_LIKE(2);
const char *expect_shell(int status, const char *format, ...) PRINTF_LIKE(2);

/* Starts one program in the background. It is killed if the test program ends first. */
pid_t process_start(const char *format, ...) PRINTF_LIKE(1);

/* Sends the signal unless it is 0, waits, and returns the exit status, or 128 + a fatal signal. */
int process_end(pid_t process, int signal);

/* A path in a folder that is removed when the test program ends. It stays valid until then. */
const char *scratch_path(const char *name);

/* Writes such a file and returns its path. */
const char *scratch_file(const char *name, const char *text);
const char *scratch_bytes(const char *name, const void *bytes, size_t size);

/* What a file holds, or "" if there is none. It is valid until the next call. */
const char *file_text(const char *path);

#endif
