/*
 * What every verb of the command is written with.
 *
 * A verb is `int NAME_command(int argc, char **argv)`, where argv[0] is the verb. It returns an
 * exit status and never calls exit(). Results go to standard output, all else to standard error.
 */
#ifndef FM_TOOLS_SUPPORT_CLI_H
#define FM_TOOLS_SUPPORT_CLI_H

#include <jansson.h>

#include "util/parse.h"
#include "util/suggest.h"
#include "util/text.h"

enum {
    CLI_OK = 0,
    CLI_FAILED = 1, /* at run time */
    CLI_USAGE = 2,  /* a bad command line or a bad file */
};

/* The command line: options.c */

/* Words of the command line. They point into argv. */
enum {
    CLI_LIST_LIMIT = 256
};
struct cli_list {
    size_t count;
    const char *items[CLI_LIST_LIMIT];
};

/* One option. Set exactly one of the pointers; its target is left alone if the option is absent. */
struct cli_option {
    const char *name;     /* "duration", for --duration */
    const char *argument; /* "S" in the help; NULL for a flag */
    const char *help;     /* one line of at most 54 columns */
    bool *flag;
    const char **text;
    fm_time *duration;     /* more than 0 */
    int64_t *integer;      /* from minimum to maximum */
    struct cli_list *list; /* the option may be repeated */
    int64_t minimum;
    int64_t maximum;
};

#define CLI_OPTION_DURATION(target)                                                                \
    {                                                                                              \
        .name = "duration", .argument = "S", .duration = (target),                                 \
        .help = "end after S seconds, or a time such as 500ms"                                     \
    }
#define CLI_OPTION_JSON(target)                                                                    \
    {                                                                                              \
        .name = "json", .flag = (target), .help = "print one JSON object a line"                   \
    }

/* Fills in a cli_syntax's options from a list of them. */
#define CLI_OPTIONS(...)                                                                           \
    .options = (const struct cli_option[]){__VA_ARGS__},                                           \
    .option_count = sizeof((const struct cli_option[]){__VA_ARGS__}) / sizeof(struct cli_option)

struct cli_syntax {
    const char *usage;       /* "eds FILE [--json]"; one line for each form */
    const char *description; /* lines of at most 80 columns, without a final newline */
    const struct cli_option *options;
    size_t option_count;
    size_t min_operands;
    size_t max_operands;
};

/*
 * Reads a verb's command line. Options and operands may be mixed, "--" ends the options, and a
 * negative number is an operand. Returns true if the verb should go on. Otherwise it has printed
 * the help, the version or the mistake, and the verb returns *status.
 */
bool cli_parse(const struct cli_syntax *syntax, int argc, char **argv, struct cli_list *operands,
               int *status);

void cli_print_version(void);

/* Times and widths: values.c. */

/* As parse_duration(), but more than 0, and in seconds if it has no unit. */
bool cli_parse_duration(const char *text, fm_time *value);

/* The terminal columns that UTF-8 text takes; a Japanese character takes two. */
int cli_width(const char *text);

/* The bytes at the start of the text that fit in so many columns. */
size_t cli_fit(const char *text, int columns);

/* Output: output.c. All text is sanitized. One thread prints. */

/* As printf(). It may be mixed with stdio, except after cli_output_detach(). */
void cli_print(const char *format, ...) PRINTF_LIKE(1);

/* Prints the value on one line, and takes over the reference. NULL counts as a lack of memory. */
void cli_print_json(json_t *value);

/* New JSON strings, for json_pack()'s "o". NULL text gives null. */
json_t *cli_json_text(const char *text);
json_t *cli_json_hex(const uint8_t *bytes, size_t length);

/* Add a value, taking over its reference. Without memory they free the container and make it NULL.
 */
void cli_json_append(json_t **array, json_t *value);
void cli_json_set(json_t **object, const char *key, json_t *value);

/* An object's member, or "", 0 or false if it has none of that kind. */
const char *cli_text_at(const json_t *object, const char *key);
json_int_t cli_number_at(const json_t *object, const char *key);
bool cli_flag_at(const json_t *object, const char *key);

/* null for FM_OK, or else {"code":"size_mismatch","message":"..."}. */
json_t *cli_json_error(fm_status status, const char *message);

/* Print "fieldmaster: ..." and a newline to standard error. cli_error() returns exit_status. */
int cli_error(int exit_status, const char *format, ...) PRINTF_LIKE(2);
void cli_warn(const char *format, ...) PRINTF_LIKE(1);
#define cli_note(...) ((void)cli_error(CLI_OK, __VA_ARGS__))

/* Says that the plant has no such device, network or signal. Returns CLI_USAGE. */
int cli_not_found(const char *plant, const char *kind, const struct suggestion *suggestion);

/* Prints a message of the library, and returns the exit status that suits its status. */
int cli_fail(fm_status status, const char *message);

/*
 * Shows one line that replaces the one before, if standard error is a terminal. Call it as often
 * as you like. The functions above remove it; before using stdio, call cli_progress_end().
 */
void cli_progress(const char *format, ...) PRINTF_LIKE(1);
void cli_progress_end(void);

/*
 * For verbs that print while devices are being driven. From here on, the functions above hand their
 * text to a thread and never block; while a reader stalls, whole calls are left out and counted.
 * Returns an exit status.
 */
int cli_output_detach(void);

/* The number of such calls since it was last asked. They are then not warned of at the end. */
uint64_t cli_output_take_left_out(void);

/* Whether standard output was closed or failed after cli_output_detach(). */
bool cli_output_failed(void);

/* Once the devices are released: from here on, output waits for a slow reader and is not left out.
 */
void cli_output_wait(void);

/* Writes what is pending, ends the detachment, and returns exit_status unless output was lost. */
int cli_output_finish(int exit_status);

/* Running a master: session.c */

/* Each returns an exit status, having reported any failure. On failure *master is NULL. */
int cli_create(fm_master **master);
int cli_load(const char *plant, fm_master **master);

/* As cli_load(), for a verb that others may attach to: `attach` is `read` unless the file says. */
int cli_load_attachable(const char *plant, fm_master **master);

/* Catches signals as below, and starts the master. Networks with `clock = host` get its own. */
int cli_start(fm_master *master);

/*
 * Makes SIGINT, SIGTERM, SIGHUP and SIGQUIT set cli_interrupted(), and ignores the signals by which
 * a pipe, a full file or a terminal would end or suspend the process with its outputs live.
 */
void cli_catch_signals(void);
bool cli_interrupted(void);

enum cli_outcome {
    CLI_DONE,        /* the condition holds */
    CLI_TIMED_OUT,   /* the duration has passed */
    CLI_INTERRUPTED, /* a signal came, detached output failed, or the master is not running */
};

/*
 * Runs a started master for at most duration, which may be FM_NEVER. Unless NULL, done() is asked
 * at once, every 10 ms, and after each fm_master_break(). fm_master_destroy() then stops in order.
 */
enum cli_outcome cli_run(fm_master *master, fm_time duration, bool (*done)(void *user), void *user);

/* Likewise, but done() is asked at that interval if it is shorter. */
enum cli_outcome cli_run_polling(fm_master *master, fm_time duration, fm_time interval,
                                 bool (*done)(void *user), void *user);

/* Runs until the request's callback has set *done. A signal cancels the request, which calls it. */
void cli_await(fm_network *network, fm_request_id id, bool *done);

#endif
