/* fieldmaster dn311: serves an emulated DN311's memory to a host in another process. */
#include "verbs/dn311/dn311_command.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <fieldmaster/dn311.h>

#include "support/cli.h"
#include "support/thread.h"

#define STORE_POLL_INTERVAL FM_MS(5)

enum {
    STATION_STATUS = 0x05D5,
    PANEL_TEXT_SIZE = 96,
};

struct server {
    const char *network_name;
    fm_dn311_options options;
    fm_time duration;
    const char *host_timeout;

    fm_master *master;
    fm_network *network;
    fm_dn311 *module;
    fm_time start;
    char shown[PANEL_TEXT_SIZE];
    atomic_bool ending;
};

static fm_dn311 *_Atomic served; /* for the signal handler */

static void on_sigbus(int number, siginfo_t *info, void *context)
{
    (void)context;
    fm_dn311 *module = served;
    if (module == NULL || !fm_dn311_handle_sigbus(module, info->si_addr)) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

static void print_line(const struct server *server, fm_time time, const char *text)
{
    cli_print("%9.3f  %s\n", (double)(time - server->start) / (double)FM_SECONDS(1), text);
}

static void on_event(const fm_event *event, void *user)
{
    if (event->network != NULL) {
        print_line(user, event->time, event->message);
    }
}

static bool show_panel(void *user)
{
    static const char *const lamps[] = {"off", "green", "flashing green", "red", "flashing red"};
    struct server *server = user;
    fm_dn311_panel panel = {.size = sizeof panel};
    uint16_t status = 0;
    fm_dn311_get_panel(server->module, &panel);
    fm_dn311_read(server->module, STATION_STATUS, &status, 1);

    char digits[sizeof "FF/63"] = "off";
    if (panel.display == FM_DN311_DISPLAY_CODE) {
        snprintf(digits, sizeof digits, "%02X/%02u", panel.code, panel.address);
    } else if (panel.display != FM_DN311_DISPLAY_OFF) {
        snprintf(digits, sizeof digits, "%02u", panel.address);
    }
    char text[PANEL_TEXT_SIZE];
    snprintf(text, sizeof text, "status %04XH, MS %s, NS %s, display %s", status, lamps[panel.ms],
             lamps[panel.ns], digits);
    if (strcmp(text, server->shown) != 0) {
        print_line(server, fm_master_now(server->master), text);
        memcpy(server->shown, text, sizeof text);
    }
    return false;
}

/* The master will be in run mode, and no host feeds the other networks: they stay shut. */
static int choose_network(struct server *server, const char *plant)
{
    const char *name = server->network_name;
    const fm_network *named = name != NULL ? fm_master_find_network(server->master, name) : NULL;
    fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(server->master, i)) != NULL; i++) {
        if (strcmp(fm_network_type(network), "devicenet") != 0 ||
            (name != NULL && network != named)) {
            fm_network_close(network);
        } else if (server->network == NULL) {
            server->network = network;
        } else {
            return cli_error(CLI_USAGE,
                             "%s has several DeviceNet networks; choose one with --network", plant);
        }
    }
    if (server->network == NULL) {
        return cli_error(CLI_USAGE, "%s has no DeviceNet network%s%s", plant,
                         name != NULL ? " named " : "", name != NULL ? name : "");
    }
    return CLI_OK;
}

static void *serve_store(void *argument)
{
    struct server *server = argument;
    while (!server->ending) {
        if (!fm_dn311_serve_store(server->module)) {
            thread_sleep(STORE_POLL_INTERVAL);
        }
    }
    return NULL;
}

/* The loop never waits for the disk, so that the module goes on answering on the bus. */
static int run_with_store_thread(struct server *server)
{
    pthread_t thread;
    int failure = thread_start(&thread, serve_store, server);
    if (failure != 0) {
        return cli_error(CLI_FAILED, "cannot start a thread: %s", strerror(failure));
    }
    cli_run(server->master, server->duration, show_panel, server);
    server->ending = true;
    pthread_join(thread, NULL);
    return CLI_OK;
}

static int serve(struct server *server)
{
    fm_master *master = server->master;
    cli_catch_signals();
    if (server->host_timeout != NULL &&
        fm_network_set(server->network, "output_timeout", server->host_timeout) != FM_OK) {
        return cli_error(CLI_USAGE, "--host-timeout: %s", fm_master_error(master));
    }
    fm_status created = fm_dn311_create(server->network, &server->options, &server->module);
    if (created != FM_OK) {
        return cli_fail(created, fm_master_error(master));
    }
    served = server->module;
    sigaction(SIGBUS, &(struct sigaction){.sa_sigaction = on_sigbus, .sa_flags = SA_SIGINFO}, NULL);

    server->start = fm_master_now(master);
    fm_master_on_event(master, on_event, server);
    /* Nothing is sent until the host asks the module to run. */
    fm_master_set_mode(master, FM_MODE_RUN);
    int status = cli_output_detach();
    if (status == CLI_OK) {
        status = cli_start(master);
    }
    return status == CLI_OK ? run_with_store_thread(server) : status;
}

static int read_options(struct server *server, const char *model)
{
    if (server->options.memory_path == NULL) {
        return cli_error(CLI_USAGE, "dn311 needs --memory FILE, such as /dev/shm/dn311");
    }
    if (strcasecmp(model, "dn311a") == 0) {
        server->options.model = FM_DN311_MODEL_DN311A;
    } else if (strcasecmp(model, "dn311") != 0) {
        return cli_error(CLI_USAGE, "--model %s: expected dn311 or dn311a", model);
    }
    return CLI_OK;
}

int dn311_command(int argc, char **argv)
{
    struct server server = {.options = {.size = sizeof server.options, .store_on_thread = true},
                            .duration = FM_NEVER};
    const char *model = "dn311";
    const struct cli_option options[] = {
        {"memory", "FILE", "the 2048 words that the host maps; made if missing",
         .text = &server.options.memory_path},
        {"store", "FILE", "keep the scan list here from one run to the next",
         .text = &server.options.store_path},
        {"host-timeout", "TIME", "halt if the host hangs this long, such as 500ms",
         .text = &server.host_timeout},
        CLI_OPTION_DURATION(&server.duration),
        {"model", "NAME", "dn311 (the default) or dn311a", .text = &model},
        {"network", "NAME", "which DeviceNet network, if the plant has several",
         .text = &server.network_name},
    };
    const struct cli_syntax syntax = {
        .usage = "dn311 PLANT --memory FILE [--store FILE] [--duration S] [OPTION]...",
        .description =
            "Emulates a Toshiba DN311 scanner module on the plant's DeviceNet network, for\n"
            "a soft PLC that maps the memory file. The network's address stands for the\n"
            "rotary switch. The slaves are those that the host registers by request.",
        .options = options,
        .option_count = CLI_COUNT(options),
        .min_operands = 1,
        .max_operands = 1,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    status = read_options(&server, model);
    if (status == CLI_OK) {
        status = cli_load_attachable(operands.items[0], &server.master);
    }
    if (status == CLI_OK) {
        status = choose_network(&server, operands.items[0]);
    }
    if (status == CLI_OK) {
        status = serve(&server);
    }
    fm_master_destroy(server.master);
    served = NULL;
    return status;
}
