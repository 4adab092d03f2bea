/* fieldmaster dn311 ACTION FILE: plays the host of an emulator that runs in another process. */
#include <string.h>
#include <time.h>

#include "verbs/dn311/host.h"

enum {
    SLAVES_PER_REQUEST = 10,
    ENTRIES_PER_REQUEST = 20,
    HISTORY_ENTRIES = 160,
};

enum ras_subject {
    RAS_COUNTERS = 1,
    RAS_HISTORY,
    RAS_NODES,
    RAS_CLEAR,
};

/* The options that an action takes. */
enum {
    TAKES_JSON = 1 << 0,
    TAKES_CLEAR = 1 << 1,
    TAKES_SYNC = 1 << 2,
    TAKES_PARAMETERS = 1 << 3,
    TAKES_NETWORK = 1 << 4,
};

struct job {
    struct dn311_host host;
    const char *const *arguments; /* those after FILE */
    size_t count;

    bool json;
    bool clear;
    bool synchronous;
    bool one_at_a_time;
    int64_t scan_wait;
    int64_t timing;
    int64_t ratio;
    const char *network;

    uint16_t slaves[FM_DN311_NODES][FM_DN311_SLAVE_WORDS];
    size_t slave_count;
};

#define REQUEST(job, ...)                                                                          \
    dn311_request(&(job)->host, (const uint16_t[]){__VA_ARGS__},                                   \
                  COUNT_OF(((const uint16_t[]){__VA_ARGS__})))

/* Takes the manual's "05D5H" as well as "0x5d5" and "1493". */
static int parse_word(const char *text, int64_t maximum, const char *what, uint16_t *word)
{
    int64_t value = 0;
    if (!parse_integer_in(text, 0, maximum, &value)) {
        return cli_error(CLI_USAGE, "'%s' is not %s; write a number from 0 to %04XH", text, what,
                         (unsigned)maximum);
    }
    *word = (uint16_t)value;
    return CLI_OK;
}

static int parse_words(const char *const *texts, size_t count, uint16_t *words)
{
    int status = CLI_OK;
    for (size_t i = 0; i < count && status == CLI_OK; i++) {
        status = parse_word(texts[i], UINT16_MAX, "a word", &words[i]);
    }
    return status;
}

static int show_status(struct job *job)
{
    dn311_show_status(&job->host, job->json);
    return CLI_OK;
}

static int read_words(struct job *job)
{
    uint16_t address = 0;
    uint16_t count = 1;
    int status = parse_word(job->arguments[0], FM_DN311_WORDS - 1, "an address", &address);
    if (status == CLI_OK && job->count > 1) {
        status =
            parse_word(job->arguments[1], FM_DN311_WORDS - address, "a count that fits", &count);
    }
    if (status == CLI_OK) {
        dn311_show_words(&job->host, address, count);
    }
    return status;
}

static int write_words(struct job *job)
{
    uint16_t words[CLI_LIST_LIMIT] = {0};
    uint16_t address = 0;
    size_t count = job->count - 1;
    int status = parse_word(job->arguments[0], FM_DN311_WORDS - (int64_t)count,
                            "an address at which the words fit", &address);
    if (status == CLI_OK) {
        status = parse_words(job->arguments + 1, count, words);
    }
    for (size_t i = 0; i < count && status == CLI_OK; i++) {
        dn311_put(&job->host, address + i, words[i]);
    }
    return status;
}

static int send_words(struct job *job)
{
    uint16_t words[FM_DN311_MESSAGE_WORDS] = {0};
    int status = parse_words(job->arguments, job->count, words);
    if (status == CLI_OK) {
        status = dn311_request(&job->host, words, job->count);
    }
    if (status == CLI_OK && words[0] != FM_DN311_REQUEST_RESET) {
        size_t length = 2 + (words[0] == FM_DN311_REQUEST_RAS
                                 ? 1U + dn311_get(&job->host, DN311_RESPONSE_LENGTH)
                                 : 0U);
        dn311_show_words(&job->host, FM_DN311_AT_RESPONSE,
                         length < FM_DN311_MESSAGE_WORDS ? length : FM_DN311_MESSAGE_WORDS);
    }
    return status;
}

static int reset(struct job *job)
{
    return REQUEST(job, FM_DN311_REQUEST_RESET, job->clear);
}

static int set_parameters(struct job *job)
{
    return REQUEST(job, FM_DN311_REQUEST_PARAMETERS, 0, 0,
                   dn311_get(&job->host, FM_DN311_AT_OWN_ADDRESS), job->one_at_a_time,
                   (uint16_t)job->scan_wait, (uint16_t)job->ratio, 1, (uint16_t)job->timing);
}

int dn311_choose_network(fm_master *master, const char *plant, const char *name,
                         fm_network **network)
{
    const fm_network *named = name != NULL ? fm_master_find_network(master, name) : NULL;
    fm_network *candidate = NULL;
    *network = NULL;
    for (size_t i = 0; (candidate = fm_master_network(master, i)) != NULL; i++) {
        if (strcmp(fm_network_type(candidate), "devicenet") != 0 ||
            (name != NULL && candidate != named)) {
            fm_network_close(candidate);
        } else if (*network == NULL) {
            *network = candidate;
        } else {
            return cli_error(CLI_USAGE,
                             "%s has several DeviceNet networks; choose one with --network", plant);
        }
    }
    if (*network == NULL) {
        return cli_error(CLI_USAGE, "%s has no DeviceNet network%s%s", plant,
                         name != NULL ? " named " : "", name != NULL ? name : "");
    }
    return CLI_OK;
}

static int encode_slaves(struct job *job, fm_network *network)
{
    const fm_device *device = NULL;
    for (size_t i = 0;
         (device = fm_network_device(network, i)) != NULL && job->slave_count < FM_DN311_NODES;
         i++) {
        fm_status status = fm_dn311_encode_slave(device, job->slaves[job->slave_count]);
        if (status != FM_OK && status != FM_ERR_WRONG_STATE) {
            return cli_error(CLI_USAGE, "%s", fm_master_error(fm_network_master(network)));
        }
        job->slave_count += status == FM_OK;
    }
    return job->slave_count > 0
               ? CLI_OK
               : cli_error(CLI_USAGE, "%s declares no device to register", job->arguments[0]);
}

static int load_slaves(struct job *job)
{
    fm_master *master = NULL;
    fm_network *network = NULL;
    int status = cli_load(job->arguments[0], &master);
    if (status == CLI_OK) {
        status = dn311_choose_network(master, job->arguments[0], job->network, &network);
    }
    if (status == CLI_OK) {
        status = encode_slaves(job, network);
    }
    fm_master_destroy(master);
    return status;
}

static int send_slaves(struct job *job)
{
    int status = CLI_OK;
    for (size_t first = 0; first < job->slave_count && status == CLI_OK;
         first += SLAVES_PER_REQUEST) {
        size_t left = job->slave_count - first;
        size_t count = size_min(left, SLAVES_PER_REQUEST);
        uint16_t words[FM_DN311_MESSAGE_WORDS] = {FM_DN311_REQUEST_PARAMETERS, 1, (uint16_t)count};
        memcpy(&words[3], &job->slaves[first], count * sizeof job->slaves[0]);
        status = dn311_request(&job->host, words, COUNT_OF(words));
    }
    if (status == CLI_OK) {
        cli_print("registered %zu slave%s\n", job->slave_count, text_plural(job->slave_count));
    }
    return status;
}

static int register_slaves(struct job *job)
{
    int status = load_slaves(job);
    return status == CLI_OK ? send_slaves(job) : status;
}

static int run(struct job *job)
{
    return REQUEST(job, FM_DN311_REQUEST_MODE,
                   (uint16_t)(FM_DN311_STATION_RUN | DN311_TRANSMIT_ALL |
                              (job->synchronous ? FM_DN311_STATION_SYNC : 0)));
}

static int stand_by(struct job *job)
{
    return REQUEST(job, FM_DN311_REQUEST_MODE, FM_DN311_STATION_STANDBY);
}

/* The plant comes first, so that a mistake in it leaves the module as it is. */
static int start(struct job *job)
{
    static int (*const steps[])(struct job *) = {load_slaves, reset, set_parameters, send_slaves,
                                                 run};
    int status = CLI_OK;
    job->clear = true;
    for (size_t i = 0; i < COUNT_OF(steps) && status == CLI_OK; i++) {
        status = steps[i](job);
    }
    return status;
}

static int read_history(struct job *job)
{
    int status = CLI_OK;
    for (unsigned first = 0; first < HISTORY_ENTRIES && status == CLI_OK;
         first += ENTRIES_PER_REQUEST) {
        status =
            REQUEST(job, FM_DN311_REQUEST_RAS, RAS_HISTORY, (uint16_t)first, ENTRIES_PER_REQUEST);
        if (status == CLI_OK) {
            dn311_show_history(&job->host);
        }
    }
    return status;
}

static int read_ras(struct job *job)
{
    const char *subject = job->arguments[0];
    bool counters = strcmp(subject, "counters") == 0;
    if (strcmp(subject, "history") == 0) {
        return read_history(job);
    }
    if (strcmp(subject, "clear") == 0) {
        return REQUEST(job, FM_DN311_REQUEST_RAS, RAS_CLEAR);
    }
    if (!counters && strcmp(subject, "nodes") != 0) {
        return cli_error(CLI_USAGE, "'%s': write counters, history, nodes or clear", subject);
    }
    int status = REQUEST(job, FM_DN311_REQUEST_RAS, counters ? RAS_COUNTERS : RAS_NODES);
    if (status == CLI_OK) {
        (counters ? dn311_show_counters : dn311_show_nodes)(&job->host);
    }
    return status;
}

static uint16_t to_bcd(int high, int low)
{
    return (uint16_t)(high / 10 << 12 | high % 10 << 8 | low / 10 << 4 | low % 10);
}

static int set_time(struct job *job)
{
    struct tm when = {0};
    time_t now = time(NULL);
    localtime_r(&now, &when);
    const char *end = job->count > 0 ? strptime(job->arguments[0], "%Y-%m-%d %H:%M:%S", &when) : "";
    if (end == NULL || *end != '\0') {
        return cli_error(CLI_USAGE, "'%s': write a time such as \"2024-05-12 15:30:00\", in quotes",
                         job->arguments[0]);
    }
    return REQUEST(job, FM_DN311_REQUEST_TIME, to_bcd(when.tm_mon + 1, (when.tm_year + 1900) % 100),
                   to_bcd(when.tm_hour, when.tm_mday), to_bcd(when.tm_sec, when.tm_min));
}

static const struct action {
    const char *name;
    const char *usage;
    const char *description;
    int (*perform)(struct job *job);
    size_t min_arguments;
    size_t max_arguments;
    unsigned options;
} actions[] = {
    {"start", "dn311 start FILE PLANT [OPTION]...",
     "Resets the module and clears its scan list, sets its parameters, registers the\nplant's "
     "devices, and asks it to run. The slaves get live outputs, all zeros.",
     start, 1, 1, TAKES_SYNC | TAKES_PARAMETERS | TAKES_NETWORK},
    {"status", "dn311 status FILE [--json]",
     "Shows the front panel, the RAS area, and where each slave's data lies.", show_status, 0, 0,
     TAKES_JSON},
    {"read", "dn311 read FILE ADDRESS [COUNT]",
     "Prints words. Write numbers as 05D5H, as 0x5d5 or in decimal.", read_words, 1, 2, 0},
    {"write", "dn311 write FILE ADDRESS WORD...",
     "Writes words, in order. In the output area that may start a machine.", write_words, 2,
     CLI_LIST_LIMIT - 1, 0},
    {"reset", "dn311 reset FILE [--clear]",
     "Sends the reset request, 0011H, and waits for standby.", reset, 0, 0, TAKES_CLEAR},
    {"parameters", "dn311 parameters FILE [OPTION]...",
     "Sends the module's own parameters, in request 0012H.", set_parameters, 0, 0,
     TAKES_PARAMETERS},
    {"register", "dn311 register FILE PLANT [--network NAME]",
     "Adds the plant's devices to the scan list, in requests 0012H.", register_slaves, 1, 1,
     TAKES_NETWORK},
    {"run", "dn311 run FILE [--sync]",
     "Asks for run mode, in request 0013H. The slaves get what the output area holds.", run, 0, 0,
     TAKES_SYNC},
    {"standby", "dn311 standby FILE", "Asks for standby, in request 0013H.", stand_by, 0, 0, 0},
    {"ras", "dn311 ras FILE counters|history|nodes|clear",
     "Reads the counters that are not 0, the events (newest first) or the nodes'\nconditions, or "
     "clears the first two, in request 0015H.",
     read_ras, 1, 1, 0},
    {"time", "dn311 time FILE [\"YYYY-MM-DD HH:MM:SS\"]",
     "Sets the clock of the event history, by default to local time, in request 0018H.", set_time,
     0, 1, 0},
    {"request", "dn311 request FILE WORD...",
     "Sends any request with its handshake, and prints the response.", send_words, 1,
     FM_DN311_MESSAGE_WORDS, 0},
};

static const struct action *find_action(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(actions); i++) {
        if (strcmp(word, actions[i].name) == 0) {
            return &actions[i];
        }
    }
    return NULL;
}

bool dn311_is_action(const char *word)
{
    return find_action(word) != NULL;
}

static bool parse_command_line(const struct action *action, int argc, char **argv, struct job *job,
                               struct cli_list *operands, int *status)
{
    const struct {
        unsigned taken_by;
        struct cli_option option;
    } all[] = {
        {TAKES_JSON, CLI_OPTION_JSON(&job->json)},
        {TAKES_CLEAR, {"clear", NULL, "also clear the scan list", .flag = &job->clear}},
        {TAKES_SYNC,
         {"sync", NULL, "scan only when a semaphore is set", .flag = &job->synchronous}},
        {TAKES_PARAMETERS,
         {"scan-wait", "MS", "the pause between scans; 10 by default", .integer = &job->scan_wait,
          .minimum = 2, .maximum = 10000}},
        {TAKES_PARAMETERS,
         {"timing", "MS", "the slaves' expected packet rate; 500 by default",
          .integer = &job->timing, .maximum = UINT16_MAX}},
        {TAKES_PARAMETERS,
         {"ratio", "N", "poll background slaves in every Nth scan", .integer = &job->ratio,
          .minimum = 1, .maximum = UINT16_MAX}},
        {TAKES_PARAMETERS,
         {"one-at-a-time", NULL, "wait for each slave's answer before the next poll",
          .flag = &job->one_at_a_time}},
        {TAKES_NETWORK,
         {"network", "NAME", "which DeviceNet network, if the plant has several",
          .text = &job->network}},
    };
    struct cli_option options[COUNT_OF(all)];
    struct cli_syntax syntax = {.usage = action->usage,
                                .description = action->description,
                                .options = options,
                                .min_operands = 1 + action->min_arguments,
                                .max_operands = 1 + action->max_arguments};
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        if (action->options & all[i].taken_by) {
            options[syntax.option_count++] = all[i].option;
        }
    }
    return cli_parse(&syntax, argc, argv, operands, status);
}

int dn311_action(int argc, char **argv)
{
    const struct action *action = find_action(argv[1]);
    struct job job = {.scan_wait = 10, .timing = 500, .ratio = 1};
    struct cli_list operands;
    int status = CLI_USAGE;
    argv[1] = argv[0]; /* mistakes are reported under the verb's name */
    if (action == NULL ||
        !parse_command_line(action, argc - 1, argv + 1, &job, &operands, &status)) {
        return status;
    }
    job.arguments = &operands.items[1];
    job.count = operands.count - 1;
    status = dn311_host_open(&job.host, operands.items[0],
                             action->perform != show_status && action->perform != read_words);
    if (status == CLI_OK) {
        status = action->perform(&job);
        dn311_host_close(&job.host);
    }
    return status;
}
