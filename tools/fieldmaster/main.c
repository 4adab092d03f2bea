/* The fieldmaster command: picks the verb. */
#include <fcntl.h>
#include <locale.h>
#include <string.h>
#include <unistd.h>

#include "support/cli.h"
#include "verbs/backup/backup.h"
#include "verbs/decode/decode_command.h"
#include "verbs/dn311/dn311_command.h"
#include "verbs/eds/eds_command.h"
#include "verbs/verbs.h"

static const struct verb {
    const char *name;
    int (*command)(int argc, char **argv);
    const char *summary;
} verbs[] = {
    {"demo", demo_command, "run every kind of network against simulated devices"},
    {"check", check_command, "validate a plant file and print its I/O map"},
    {"doctor", doctor_command, "check that this host is ready for a plant"},
    {"run", run_command, "run a plant with fixed outputs"},
    {"watch", watch_command, "show a plant live on the terminal"},
    {"status", status_command, "show the state of a plant that is running"},
    {"force", force_command, "force outputs of a plant that is running"},
    {"capture", capture_command, "record the frames of a plant that is running"},
    {"record", record_command, "write signals as CSV"},
    {"modbus", modbus_command, "serve a plant's data over Modbus/TCP"},
    {"sim", sim_command, "play a plant's devices for a master in another process"},
    {"scan", scan_command, "list the devices on a network"},
    {"get", get_command, "read a parameter or other item from a device"},
    {"set", set_command, "write a parameter or other item to a device"},
    {"backup", backup_command, "save a device's parameters in a file"},
    {"compare", compare_command, "show how a device differs from its backup"},
    {"restore", restore_command, "write a backup's parameters to a device"},
    {"eds", eds_command, "show what a DeviceNet EDS file describes"},
    {"decode", decode_command, "explain a capture, frame by frame"},
    {"dn311", dn311_command, "emulate a DN311 scanner, or act as its host"},
};

static int print_help(void)
{
    cli_print("Usage: fieldmaster VERB [ARGUMENT]...\n\n"
              "Drives and commissions DeviceNet, FL-net, MECHATROLINK-III and PNOZmulti.\n\n"
              "Verbs:\n");
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        cli_print("  %-9s  %s\n", verbs[i].name, verbs[i].summary);
    }
    cli_print("\nOptions:\n"
              "  --help     print this help; after a verb, that verb's\n"
              "  --version  print the version\n\n"
              "Exit status: 0 good, 1 a failure at run time, 2 bad usage or a bad file.\n"
              "'fieldmaster demo' needs no hardware. 'man fieldmaster' has the details.\n");
    return CLI_OK;
}

static int dispatch(int argc, char **argv)
{
    struct suggestion suggestion = {.typed = argv[0]};
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (strcmp(argv[0], verbs[i].name) == 0) {
            return verbs[i].command(argc, argv);
        }
        suggestion_offer(&suggestion, verbs[i].name);
    }
    suggestion_offer(&suggestion, "--help");
    suggestion_offer(&suggestion, "--version");
    const char *kind = argv[0][0] == '-' ? "option" : "verb";
    if (suggestion.is_close) {
        return cli_error(CLI_USAGE, "unknown %s '%s'; did you mean %s?", kind, argv[0],
                         suggestion.nearest);
    }
    return cli_error(CLI_USAGE, "unknown %s '%s'; 'fieldmaster --help' lists them", kind, argv[0]);
}

static int interpret(int argc, char **argv)
{
    if (argc < 2) {
        return cli_error(CLI_USAGE,
                         "no verb given; try 'fieldmaster demo' or 'fieldmaster --help'");
    }
    if (strcmp(argv[1], "--version") == 0) {
        cli_print_version();
        return CLI_OK;
    }
    if (strcmp(argv[1], "help") == 0 && argc > 2) {
        char help[] = "--help";
        return dispatch(2, (char *[]){argv[2], help, NULL});
    }
    if (strcmp(argv[1], "help") == 0 || strcmp(argv[1], "--help") == 0 ||
        strcmp(argv[1], "-h") == 0) {
        return print_help();
    }
    return dispatch(argc - 1, argv + 1);
}

/* If one were closed, a socket would get its number and our text would go out on a network. */
static void reserve_standard_streams(void)
{
    int fd = -1;
    do {
        fd = open("/dev/null", O_RDONLY);
    } while (fd >= 0 && fd <= STDERR_FILENO);
    if (fd >= 0) {
        close(fd);
    }
}

int main(int argc, char **argv)
{
    /* Names are UTF-8 whatever the locale. Numbers stay in the C locale, with a decimal point. */
    setlocale(LC_CTYPE, "C.UTF-8");
    reserve_standard_streams();
    return cli_output_finish(interpret(argc, argv));
}
