/* Running the command as a user or a script would, and reading what it prints. */
#ifndef FM_TESTS_TOOLS_SUPPORT_H
#define FM_TESTS_TOOLS_SUPPORT_H

#include <jansson.h>

#include "support/process.h"

#define SAMPLE_PLANT FM_SOURCE_DIR "/examples/plants/simulated.ini"
#define HARDWARE_PLANT FM_SOURCE_DIR "/examples/plants/hardware.ini"
#define WITHOUT_CAPABILITIES "setpriv --bounding-set=-all"

/* As expect_shell(), for the command with these arguments. */
#define expect(status, ...) expect_shell(status, FIELDMASTER " " __VA_ARGS__)

/* Runs a shell command again and again until it succeeds, and fails after a generous time. */
void eventually(const char *format, ...) PRINTF_LIKE(1);

/*
 * Whether the value has all that the pattern has: an object its keys, and an array a match for each
 * of its items. The pattern is JSON with ' for ".
 */
bool json_has(const json_t *value, const char *pattern);
void assert_json(const json_t *value, const char *pattern);

/* The complete lines of a file as an array. Each must be JSON. Valid until the next call. */
const json_t *lines_of(const char *path);
const json_t *last_line_of(const char *path);

/* Waits for a line that has the pattern, from line number first on. Returns the next number. */
size_t await_line(const char *path, size_t first, const char *pattern);

/*
 * A PNOZmulti on loopback: the quickest device that two processes can share. Having no watchdog, it
 * keeps its outputs until it is told otherwise.
 */
const char *loopback_plant(const char *device_keys);

/* Starts `fieldmaster sim --json` with more arguments, and waits until it is playing. */
pid_t start_sim(const char *plant, const char *log, const char *arguments);

/* Runs doctor, behind a wrapper, on "[network net]" and the text, and returns the findings. */
const json_t *diagnose(int status, const char *wrapper, const char *section);

/* One key of the first finding of that check, which must have it. */
const char *finding_text(const json_t *findings, const char *check, const char *key);

/* Runs that finding's remedy. We are root of our own namespace, so sudo is left out. */
void apply_remedy(const json_t *findings, const char *check);

#endif
