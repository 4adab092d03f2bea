/* --capture: a pcap file for each network, written by a thread so that a slow disk costs no cycle.
 */
#ifndef FM_TOOLS_SUPPORT_CAPTURES_H
#define FM_TOOLS_SUPPORT_CAPTURES_H

#include <stdatomic.h>

#include "support/plant.h"
#include "support/thread.h"

struct capture_file;

/* All zeros is a captures that records nothing. */
struct captures {
    struct capture_file *files;
    size_t count;
    pthread_t thread;
    bool started;
    atomic_bool closing;
};

/* Creates the folder if need be. Returns an exit status; close the captures either way. */
int captures_open(struct captures *captures, const struct plant *plant, const char *folder);

/* Reports, once, each file that can no longer be written. */
void captures_poll(struct captures *captures);

/* Completes the files and returns an exit status. The master may be gone by now. */
int captures_close(struct captures *captures);

#endif
