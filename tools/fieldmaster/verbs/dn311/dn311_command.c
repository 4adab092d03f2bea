/* fieldmaster dn311: serves an emulated DN311's memory to a host in another process. */
#include "verbs/dn311/dn311_command.h"

#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "support/plant.h"
#include "support/thread.h"
#include "verbs/dn311/host.h"
#include "verbs/dn311/registers.h"

#define STORE_POLL_INTERVAL FM_MS(5)

struct server {
    const char *network_name;
    fm_dn311_options options;
    fm_time duration;
    const char *host_timeout;
    const char *modbus;
    bool allow_write;
    bool waits;

    fm_master *master;
    fm_network *network;
    fm_dn311 *module;
    struct modbus_server *modbus_server;
    fm_time start;
    char shown[DN311_PANEL_TEXT_SIZE];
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
    struct server *server = user;
    fm_dn311_panel panel = {.size = sizeof panel};
    uint16_t status = 0;
    fm_dn311_get_panel(server->module, &panel);
    fm_dn311_read(server->module, FM_DN311_AT_STATUS, &status, 1);

    char text[DN311_PANEL_TEXT_SIZE];
    dn311_describe_panel(text, status, &panel);
    if (strcmp(text, server->shown) != 0) {
        print_line(server, fm_master_now(server->master), text);
        memcpy(server->shown, text, sizeof text);
    }
    return false;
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

static bool has_host_timeout(const struct server *server)
{
    const char *text = fm_network_get(server->network, "output_timeout");
    fm_time timeout = 0;
    return text != NULL && cli_parse_duration(text, &timeout);
}

static int open_modbus(struct server *server)
{
    struct modbus_registers registers = dn311_registers(server->module, server->allow_write);
    int status = modbus_server_open(&server->modbus_server, server->modbus, false, &registers);
    if (status != CLI_OK) {
        return status;
    }
    cli_print("serving the memory over Modbus/TCP on %s, %s\n",
              modbus_server_address(server->modbus_server),
              server->allow_write ? "to be written by anyone who reaches it" : "read-only");
    if (server->allow_write && !has_host_timeout(server)) {
        cli_warn("without --host-timeout, the outputs stay live if the Modbus client dies");
    }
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
    if (server->waits) {
        fm_network_set(server->network, "wait_for_interface", "yes");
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
    int status = server->modbus != NULL ? open_modbus(server) : CLI_OK;
    if (status == CLI_OK) {
        status = cli_output_detach();
    }
    if (status == CLI_OK) {
        status = cli_start(master);
    }
    return status == CLI_OK ? run_with_store_thread(server) : status;
}

static int read_options(struct server *server, const char *model)
{
    if (server->options.memory_path == NULL && server->modbus == NULL) {
        return cli_error(
            CLI_USAGE, "dn311 needs --memory FILE, such as /dev/shm/dn311, or --modbus HOST:PORT");
    }
    if (server->allow_write && server->modbus == NULL) {
        return cli_error(CLI_USAGE, "--allow-write is for --modbus");
    }
    if (strcasecmp(model, "dn311a") == 0) {
        server->options.model = FM_DN311_MODEL_DN311A;
    } else if (strcasecmp(model, "dn311") != 0) {
        return cli_error(CLI_USAGE, "--model %s: expected dn311 or dn311a", model);
    }
    return CLI_OK;
}

static int emulate(int argc, char **argv)
{
    struct server server = {.options = {.size = sizeof server.options, .store_on_thread = true},
                            .duration = FM_NEVER};
    const char *model = "dn311";
    const struct cli_syntax syntax = {
        .usage = "dn311 PLANT --memory FILE [--store FILE] [--duration S] [OPTION]...\n"
                 "dn311 PLANT --modbus HOST:PORT [--allow-write] [OPTION]...\n"
                 "dn311 ACTION FILE [ARGUMENT]... [OPTION]...",
        .description =
            "Emulates a Toshiba DN311 scanner module on the plant's DeviceNet network, for\n"
            "a soft PLC that maps the memory file. The network's address stands for the\n"
            "rotary switch. The slaves are those that the host registers by request.\n\n"
            "With an ACTION, plays the host of the emulator that serves FILE. ACTION is\n"
            "start, status, read, write, reset, parameters, register, run, standby, ras,\n"
            "time or request; 'dn311 ACTION --help' describes each.",
        CLI_OPTIONS({"memory", "FILE", "the 2048 words that the host maps; made if missing",
                     .text = &server.options.memory_path},
                    {"modbus", "HOST:PORT", "serve them as Modbus/TCP holding registers",
                     .text = &server.modbus},
                    {"allow-write", NULL, "let Modbus clients write, with no authentication",
                     .flag = &server.allow_write},
                    {"store", "FILE", "keep the scan list here from one run to the next",
                     .text = &server.options.store_path},
                    {"host-timeout", "TIME", "halt if the host hangs this long, as 500ms, or off",
                     .text = &server.host_timeout},
                    CLI_OPTION_DURATION(&server.duration), PLANT_OPTION_WAIT(&server.waits),
                    {"model", "NAME", "dn311 (the default) or dn311a", .text = &model},
                    {"network", "NAME", "which DeviceNet network, if the plant has several",
                     .text = &server.network_name}),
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
        /* The master will be in run mode, and no host feeds the other networks: they stay shut. */
        status = dn311_choose_network(server.master, operands.items[0], server.network_name,
                                      &server.network);
    }
    if (status == CLI_OK) {
        status = serve(&server);
    }
    modbus_server_close(server.modbus_server);
    fm_master_destroy(server.master);
    served = NULL;
    return status;
}

/* A plant file may be named like an action, but then --memory follows it. */
static bool names_plant(int argc, char **argv)
{
    struct stat status;
    bool has_memory = false;
    for (int i = 2; i < argc; i++) {
        has_memory |= strncmp(argv[i], "--mem", strlen("--mem")) == 0;
    }
    return has_memory && stat(argv[1], &status) == 0;
}

int dn311_command(int argc, char **argv)
{
    bool acts = argc > 1 && dn311_is_action(argv[1]) && !names_plant(argc, argv);
    return acts ? dn311_action(argc, argv) : emulate(argc, argv);
}
