/* --capture: a pcap file for each network, written by a thread so that a slow disk costs no cycle.
 */
#ifndef FM_TOOLS_SUPPORT_RECORDER_H
#define FM_TOOLS_SUPPORT_RECORDER_H

#include <stdatomic.h>

#include "support/plant.h"
#include "support/thread.h"

struct recording;

/* All zeros is a recorder that records nothing. */
struct recorder {
    struct recording *recordings;
    size_t count;
    pthread_t thread;
    bool started;
    atomic_bool closing;
};

/* Creates the folder if need be. Returns an exit status; close the recorder either way. */
int recorder_open(struct recorder *recorder, const struct plant *plant, const char *folder);

/* Reports, once, each file that can no longer be written. */
void recorder_poll(struct recorder *recorder);

/* Completes the files and returns an exit status. The master may be gone by now. */
int recorder_close(struct recorder *recorder);

#endif
