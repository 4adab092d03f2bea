/* fieldmaster decode: explains a capture, frame by frame. */
#include "verbs/decode/decode_command.h"

#include <inttypes.h>
#include <signal.h>
#include <string.h>

#include "support/cli.h"
#include "verbs/decode/decode_summary.h"

enum {
    MESSAGE_ROOM = 4096 + 512,
    COLUMN_SIZE = 32,
};

struct options {
    bool json;
    bool findings;
    bool summary;
};

static volatile sig_atomic_t interrupted;

static void note_interrupt(int number)
{
    (void)number;
    interrupted = 1;
}

/* Ctrl-C ends a live capture with its summary. Without SA_RESTART it also ends a waiting read. */
static void catch_interrupt(void)
{
    const struct sigaction action = {.sa_handler = note_interrupt, .sa_flags = (int)SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
}

static json_t *json_node(int address)
{
    return address < 0 ? json_null() : json_integer(address);
}

static json_t *json_text_or_null(const char *text)
{
    return cli_json_text(text[0] != '\0' ? text : NULL);
}

static void print_json(const fm_decoded_frame *frame, double seconds)
{
    cli_print_json(json_pack("{sI so so ss ss so so so sb so}", "number", (json_int_t)frame->number,
                             "time", frame->time == FM_NEVER ? json_null() : json_real(seconds),
                             "interface", json_text_or_null(frame->interface), "protocol",
                             frame->protocol, "kind", frame->kind, "source",
                             json_node(frame->source), "destination", json_node(frame->destination),
                             "text", cli_json_text(frame->text), "malformed", frame->malformed,
                             "deviation", json_text_or_null(frame->deviation)));
}

static const char *node_text(char text[COLUMN_SIZE], int address)
{
    snprintf(text, COLUMN_SIZE, "%d", address);
    return address < 0 ? "." : text;
}

static void print_line(const fm_decoded_frame *frame, double seconds)
{
    char time[COLUMN_SIZE] = "";
    if (frame->time != FM_NEVER) {
        snprintf(time, sizeof time, " %11.6f", seconds);
    }
    char source[COLUMN_SIZE];
    char destination[COLUMN_SIZE];
    bool deviates = frame->deviation[0] != '\0';
    cli_print("%6" PRIu64 "%s %s%s%-12s %3s > %-3s %-20s %s%s%s%s%s\n", frame->number, time,
              frame->interface, frame->interface[0] != '\0' ? " " : "", frame->protocol,
              node_text(source, frame->source), node_text(destination, frame->destination),
              frame->kind, frame->malformed ? "[not decoded] " : "", frame->text,
              deviates ? " [deviation: " : "", frame->deviation, deviates ? "]" : "");
}

static void print_frames(fm_decoder *decoder, const struct options *options)
{
    fm_time origin = FM_NEVER;
    const fm_decoded_frame *frame = NULL;
    while (!interrupted && !ferror(stdout) && (frame = fm_decoder_next(decoder)) != NULL) {
        origin = origin == FM_NEVER ? frame->time : origin;
        double seconds = (double)(frame->time - origin) / (double)FM_SECONDS(1);
        bool is_finding = frame->malformed || frame->deviation[0] != '\0';
        if (options->summary || (options->findings && !is_finding)) {
            cli_progress("Frame %" PRIu64, frame->number);
        } else if (options->json) {
            print_json(frame, seconds);
        } else {
            print_line(frame, seconds);
        }
    }
    cli_progress_end();
}

static void print_summary(const fm_decoder *decoder, const struct options *options)
{
    if (options->json && options->summary) {
        cli_print_json(decode_summary_json(decoder));
    } else if (options->json) {
        /* Standard output has one object a frame and nothing else. */
        fflush(stdout);
        decode_summary_print(decoder, stderr);
    } else {
        cli_print("%s", options->summary ? "" : "\n");
        decode_summary_print(decoder, stdout);
    }
}

static int decode(const char *path, const struct options *options)
{
    char message[MESSAGE_ROOM];
    fm_decoder *decoder = NULL;
    fm_status status = fm_decoder_open(path, message, sizeof message, &decoder);
    if (status != FM_OK) {
        return cli_fail(status, message);
    }
    catch_interrupt();
    print_frames(decoder, options);
    print_summary(decoder, options);
    const char *cause = NULL;
    status = interrupted ? FM_OK : fm_decoder_error(decoder, &cause);
    int exit_status = CLI_OK;
    if (status == FM_ERR_BAD_FILE) {
        cli_warn("%s: %s; what came before is shown", path, cause);
    } else if (status != FM_OK) {
        exit_status = cli_fail(status, cause);
    }
    fm_decoder_close(decoder);
    return exit_status;
}

int decode_command(int argc, char **argv)
{
    struct options options = {0};
    const struct cli_syntax syntax = {
        .usage = "decode CAPTURE [--json] [--findings | --summary]",
        .description =
            "Explains each frame of a pcap or pcapng capture, or of a candump, PCAN .trc or\n"
            "Vector .asc log; - is standard input. A summary lists nodes, cycle times, and\n"
            "the frames that could not be decoded or that this library would have encoded\n"
            "differently.",
        CLI_OPTIONS(CLI_OPTION_JSON(&options.json),
                    {"findings", NULL, "print only frames that are undecodable or deviate",
                     .flag = &options.findings},
                    {"summary", NULL, "print only the summary", .flag = &options.summary}),
        .min_operands = 1,
        .max_operands = 1,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    if (options.findings && options.summary) {
        return cli_error(CLI_USAGE, "choose either --findings or --summary");
    }
    return decode(strcmp(operands.items[0], "-") == 0 ? "/dev/stdin" : operands.items[0], &options);
}
