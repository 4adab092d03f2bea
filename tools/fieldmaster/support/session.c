/* Making a master, and running it until something happens. */
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>

#include <fieldmaster/attach.h>

#include "support/cli.h"
#include "util/text.h"

#define SLICE FM_MS(10)

static atomic_bool interrupted;

int cli_create(fm_master **master)
{
    fm_status status = fm_master_create(NULL, master);
    if (status != FM_OK) {
        return cli_error(CLI_FAILED, "cannot create a master: %s",
                         strerror(status == FM_ERR_NO_MEMORY ? ENOMEM : errno));
    }
    return CLI_OK;
}

static int load(const char *plant, fm_attach attach, fm_master **master)
{
    int exit_status = cli_create(master);
    if (exit_status != CLI_OK) {
        return exit_status;
    }
    fm_master_set_attach(*master, attach, NULL);
    fm_status status = fm_master_load(*master, plant);
    if (status != FM_OK) {
        exit_status = cli_fail(status, fm_master_error(*master));
        fm_master_destroy(*master);
        *master = NULL;
    }
    return exit_status;
}

int cli_load(const char *plant, fm_master **master)
{
    return load(plant, FM_ATTACH_OFF, master);
}

int cli_load_attachable(const char *plant, fm_master **master)
{
    return load(plant, FM_ATTACH_READ, master);
}

/* The periodic thread that `clock = host` waits for belongs to the application, not to us. */
static void use_internal_clocks(const fm_master *master)
{
    fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(master, i)) != NULL; i++) {
        if (text_equal(fm_network_get(network, "clock"), "host")) {
            fm_network_set(network, "clock", "internal");
        }
    }
}

int cli_start(fm_master *master)
{
    use_internal_clocks(master);
    cli_catch_signals();
    fm_status status = fm_master_start(master);
    return status == FM_OK ? CLI_OK : cli_fail(status, fm_master_error(master));
}

static void on_signal(int number)
{
    (void)number;
    interrupted = true;
}

void cli_catch_signals(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGQUIT, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGTSTP, SIG_IGN);
    signal(SIGTTIN, SIG_IGN);
    signal(SIGTTOU, SIG_IGN);

    /* nohup asks for this one to stay ignored. */
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
        sigaction(SIGHUP, &action, NULL);
    }
}

bool cli_interrupted(void)
{
    return interrupted;
}

enum cli_outcome cli_run(fm_master *master, fm_time duration, bool (*done)(void *user), void *user)
{
    return cli_run_polling(master, duration, SLICE, done, user);
}

enum cli_outcome cli_run_polling(fm_master *master, fm_time duration, fm_time interval,
                                 bool (*done)(void *user), void *user)
{
    cli_catch_signals();
    fm_time start = fm_master_now(master);
    while (done == NULL || !done(user)) {
        if (cli_interrupted() || cli_output_failed()) {
            return CLI_INTERRUPTED;
        }
        fm_time left = duration - (fm_master_now(master) - start);
        if (left <= 0) {
            return CLI_TIMED_OUT;
        }
        if (fm_master_run_for(master, time_min(left, time_min(interval, SLICE))) != FM_OK) {
            return CLI_INTERRUPTED;
        }
    }
    return CLI_DONE;
}

static bool is_set(void *flag)
{
    return *(const bool *)flag;
}

void cli_await(fm_network *network, fm_request_id id, bool *done)
{
    fm_master *master = fm_network_master(network);
    if (cli_run(master, FM_NEVER, is_set, done) != CLI_DONE) {
        (void)fm_request_cancel(network, id);
        while (!*done && fm_master_run_for(master, 0) == FM_OK) {
        }
    }
}
