#include "support/attached.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "support/thread.h"

#define SLICE FM_MS(10)

fm_view_info attached_info(fm_master *view)
{
    fm_view_info info = {.size = sizeof info};
    fm_view_get_info(view, &info);
    return info;
}

int attached_check(const fm_master *view, fm_status status)
{
    return status == FM_OK ? CLI_OK : cli_error(CLI_FAILED, "%s", fm_master_error(view));
}

/*
 * Anybody can take a socket's name, so another user's process there must not keep us from being the
 * master. One of our own that does not answer still has the devices.
 */
static int go_without(fm_master *view, fm_status status)
{
    if (status == FM_ERR_NOT_FOUND) {
        return CLI_OK;
    }
    if (attached_info(view).user == geteuid()) {
        return attached_check(view, status);
    }
    cli_warn("%s; going on without it", fm_master_error(view));
    return CLI_OK;
}

static int explain_absence(const fm_master *view, fm_status status, const char *plant)
{
    if (status == FM_ERR_NOT_FOUND && access(plant, F_OK) != 0) {
        return cli_error(CLI_USAGE, "%s: %s", plant, strerror(errno));
    }
    return attached_check(view, status);
}

/* Another user's master is always named, since it may not be the one that was meant. */
static void announce(fm_master *view, const char *plant, enum attaching attaching)
{
    static int64_t announced = -1; /* scan attaches once for each network */
    fm_view_info info = attached_info(view);
    if (info.process == announced) {
        return;
    }
    announced = info.process;
    if (info.user != geteuid()) {
        cli_note("%s is running; attached to its master, process %" PRId64 " of user %" PRId64,
                 plant, info.process, info.user);
    } else if (attaching == ATTACH_IF_RUNNING) {
        cli_note("%s is running; attached to its master, process %" PRId64, plant, info.process);
    }
}

int attached_open(const char *plant, enum attaching attaching, fm_master **view)
{
    *view = NULL;
    if (attaching == ATTACH_NEVER) {
        return CLI_OK;
    }
    if (fm_view_create(view) != FM_OK) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    fm_status status = fm_view_attach(*view, plant);
    if (status != FM_OK) {
        int exit_status = attaching == ATTACH_ALWAYS ? explain_absence(*view, status, plant)
                                                     : go_without(*view, status);
        fm_master_destroy(*view);
        *view = NULL;
        return exit_status;
    }
    announce(*view, plant, attaching);
    return CLI_OK;
}

int attached_require_write(fm_master *view)
{
    fm_view_info info = attached_info(view);
    if (info.attach != FM_ATTACH_WRITE) {
        return cli_error(CLI_FAILED,
                         "the master in process %" PRId64 " has attach = read, so nothing can be "
                         "changed through it; that needs attach = write in its [master] section",
                         info.process);
    }
    return CLI_OK;
}

int attached_wait(fm_master *view, fm_time duration, bool (*done)(void *user), void *user)
{
    cli_catch_signals();
    fm_time end = time_after(thread_now(), duration);
    fm_status status = FM_OK;
    while (status == FM_OK && (done == NULL || !done(user)) && !cli_interrupted() &&
           !cli_output_failed() && thread_now() < end) {
        status = fm_view_wait(view, time_min(end - thread_now(), SLICE));
    }
    return attached_check(view, status);
}
