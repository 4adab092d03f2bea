/* A verb's command line, and the help that is made from its description. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "support/cli.h"

enum {
    OPTION_NAME_SIZE = 64,
    USAGE_ROOM = 80 - (sizeof "Usage: fieldmaster " - 1),
};

static void print_usage(FILE *stream, const struct cli_syntax *syntax)
{
    const char *lead = "Usage:";
    for (const char *line = syntax->usage; *line != '\0'; lead = "   or:") {
        size_t length = strcspn(line, "\n");
        const char *bracket = length > USAGE_ROOM ? memrchr(line, '[', USAGE_ROOM) : NULL;
        size_t first = bracket != NULL ? (size_t)(bracket - line) - 1 : length;
        fprintf(stream, "%s fieldmaster %.*s\n", lead, (int)first, line);
        if (bracket != NULL) {
            fprintf(stream, "%*s%.*s\n", (int)strlen(lead) + 4, "", (int)(length - first),
                    line + first);
        }
        line += length + (line[length] == '\n');
    }
}

static void print_help(const struct cli_syntax *syntax)
{
    print_usage(stdout, syntax);
    printf("\n%s\n\nOptions:\n", syntax->description);
    for (size_t i = 0; i < syntax->option_count; i++) {
        const struct cli_option *option = &syntax->options[i];
        char form[OPTION_NAME_SIZE];
        snprintf(form, sizeof form, "--%s %s", option->name,
                 option->argument != NULL ? option->argument : "");
        printf("  %-22s  %s\n", form, option->help);
    }
    printf("  %-22s  %s\n", "--help", "print this help");
}

void cli_print_version(void)
{
    cli_print("fieldmaster %s\n", fm_version());
}

static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] != '\0' && word[1] != '.' && !isdigit((unsigned char)word[1]);
}

static bool has_option(int argc, char **argv, const char *option)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        if (strcmp(argv[i], option) == 0) {
            return true;
        }
    }
    return false;
}

static int append(struct cli_list *list, const char *word)
{
    if (list->count == CLI_LIST_LIMIT) {
        return cli_error(CLI_USAGE, "too many arguments at '%s'; the limit is %d", word,
                         CLI_LIST_LIMIT);
    }
    list->items[list->count++] = word;
    return CLI_OK;
}

/* Abbreviations are refused, since a later option could make a script's one ambiguous. */
static const struct cli_option *find_option(const struct cli_syntax *syntax, const char *word)
{
    size_t dashes = strspn(word, "-");
    int length = (int)strcspn(word, "=");
    char name[OPTION_NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", length - (int)dashes, word + dashes);

    struct suggestion suggestion = {.typed = name};
    suggestion_offer(&suggestion, "help");
    for (size_t i = 0; i < syntax->option_count; i++) {
        if (dashes == 2 && strcmp(name, syntax->options[i].name) == 0) {
            return &syntax->options[i];
        }
        suggestion_offer(&suggestion, syntax->options[i].name);
    }
    if (suggestion.is_close) {
        cli_error(CLI_USAGE, "unknown option '%.*s'; did you mean --%s?", length, word,
                  suggestion.nearest);
    } else {
        cli_error(CLI_USAGE, "unknown option '%.*s'", length, word);
    }
    return NULL;
}

static int store(const struct cli_option *option, const char *value)
{
    if (option->duration != NULL && !cli_parse_duration(value, option->duration)) {
        return cli_error(CLI_USAGE, "--%s takes a time above 0, such as 2, 1.5s or 500ms, not '%s'",
                         option->name, value);
    }
    if (option->integer != NULL &&
        !parse_integer_in(value, option->minimum, option->maximum, option->integer)) {
        return cli_error(CLI_USAGE, "--%s takes a number from %" PRId64 " to %" PRId64 ", not '%s'",
                         option->name, option->minimum, option->maximum, value);
    }
    if (option->text != NULL) {
        *option->text = value;
    }
    return option->list != NULL ? append(option->list, value) : CLI_OK;
}

/* Takes the option at argv[*index], and moves the index on if its value is the next word. */
static int take_option(const struct cli_syntax *syntax, int argc, char **argv, int *index)
{
    const struct cli_option *option = find_option(syntax, argv[*index]);
    if (option == NULL) {
        return CLI_USAGE;
    }
    const char *equals = strchr(argv[*index], '=');
    if (option->flag != NULL) {
        *option->flag = true;
        return equals == NULL ? CLI_OK : cli_error(CLI_USAGE, "--%s takes no value", option->name);
    }
    if (equals != NULL) {
        return store(option, equals + 1);
    }
    if (*index + 1 == argc || is_option(argv[*index + 1])) {
        return cli_error(CLI_USAGE, "--%s needs a value: --%s %s", option->name, option->name,
                         option->argument);
    }
    return store(option, argv[++*index]);
}

static int take_words(const struct cli_syntax *syntax, int argc, char **argv,
                      struct cli_list *operands)
{
    bool options_ended = false;
    int status = CLI_OK;
    for (int i = 1; i < argc && status == CLI_OK; i++) {
        if (!options_ended && strcmp(argv[i], "--") == 0) {
            options_ended = true;
        } else if (!options_ended && is_option(argv[i])) {
            status = take_option(syntax, argc, argv, &i);
        } else if (operands->count == syntax->max_operands) {
            status = cli_error(CLI_USAGE, "unexpected argument '%s'", argv[i]);
        } else {
            status = append(operands, argv[i]);
        }
    }
    if (status == CLI_OK && operands->count < syntax->min_operands) {
        return cli_error(CLI_USAGE, "%s needs more arguments", argv[0]);
    }
    return status;
}

bool cli_parse(const struct cli_syntax *syntax, int argc, char **argv, struct cli_list *operands,
               int *status)
{
    operands->count = 0;
    *status = CLI_OK;
    if (has_option(argc, argv, "--help") || has_option(argc, argv, "-h")) {
        print_help(syntax);
        return false;
    }
    if (has_option(argc, argv, "--version")) {
        cli_print_version();
        return false;
    }
    *status = take_words(syntax, argc, argv, operands);
    if (*status != CLI_OK) {
        print_usage(stderr, syntax);
        fprintf(stderr, "'fieldmaster %s --help' says more.\n", argv[0]);
    }
    return *status == CLI_OK;
}
