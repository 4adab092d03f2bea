/*
 * Paths: servo targets that the loop hands out itself, one for each communication cycle, since
 * Python cannot be relied on to run in every cycle. All calls belong to the loop thread.
 */
#ifndef FMPY_PATH_H
#define FMPY_PATH_H

#include <sys/queue.h>

#include "binding.h"

LIST_HEAD(paths, path);

struct paths *host_paths(fmpy_host *host);

/* The master's cycle callback. Its user pointer is the list. */
void paths_on_cycle(fm_network *network, void *paths);

/* Ends every path with FM_ERR_CANCELLED. */
void paths_cancel_all(struct paths *paths);

#endif
