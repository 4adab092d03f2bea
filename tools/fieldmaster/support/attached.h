/* Working through a master that runs in another process. */
#ifndef FM_TOOLS_SUPPORT_ATTACHED_H
#define FM_TOOLS_SUPPORT_ATTACHED_H

#include <fieldmaster/attach.h>

#include "support/cli.h"

enum attaching {
    ATTACH_NEVER,
    ATTACH_IF_RUNNING, /* and then it says so on standard error */
    ATTACH_ALWAYS,
};

/* Returns an exit status. *view is NULL after a failure, and if the caller is to be the master. */
int attached_open(const char *plant, enum attaching attaching, fm_master **view);

fm_view_info attached_info(fm_master *view);

/* Returns an exit status for the result of an fm_view call, having reported any failure. */
int attached_check(const fm_master *view, fm_status status);

/* Fails, saying how to allow it, unless the master has attach = write. */
int attached_require_write(fm_master *view);

/* As cli_run(), for a view. Returns an exit status, which is good unless the master has gone. */
int attached_wait(fm_master *view, fm_time duration, bool (*done)(void *user), void *user);

#endif
