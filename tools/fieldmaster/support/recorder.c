#include "support/recorder.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <fieldmaster/capture.h>

/* The fastest network fills the library's ring in several times this. */
#define FLUSH_INTERVAL FM_MS(10)

struct recording {
    fm_capture *capture;
    char *path;
    atomic_int error;
    bool reported;
};

static void *flush_until_closed(void *argument)
{
    struct recorder *recorder = argument;
    while (!recorder->closing) {
        for (size_t i = 0; i < recorder->count; i++) {
            struct recording *recording = &recorder->recordings[i];
            if (fm_capture_flush(recording->capture) != FM_OK) {
                recording->error = errno;
            }
        }
        thread_sleep(FLUSH_INTERVAL);
    }
    return NULL;
}

/* As mkdir -p. */
static int make_folder(const char *folder)
{
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/", folder) >= (int)sizeof path) {
        return cli_error(CLI_USAGE, "--capture: %s", strerror(ENAMETOOLONG));
    }
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, ACCESSPERMS) != 0 && errno != EEXIST) {
            return cli_error(CLI_USAGE, "cannot create %s: %s", path, strerror(errno));
        }
        *slash = '/';
    }
    return CLI_OK;
}

static int open_recording(struct recording *recording, fm_network *network, const char *folder)
{
    if (asprintf(&recording->path, "%s/%s.pcap", folder, fm_network_name(network)) < 0) {
        recording->path = NULL;
        return cli_error(CLI_FAILED, "out of memory");
    }
    fm_status status = fm_capture_open(network, recording->path, &recording->capture);
    return status == FM_OK ? CLI_OK : cli_fail(status, fm_master_error(fm_network_master(network)));
}

int recorder_open(struct recorder *recorder, const struct plant *plant, const char *folder)
{
    if (folder[0] == '\0') {
        return cli_error(CLI_USAGE, "--capture needs the name of a folder");
    }
    recorder->recordings = calloc(plant->network_count + 1, sizeof *recorder->recordings);
    if (recorder->recordings == NULL) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    recorder->count = plant->network_count;
    int status = make_folder(folder);
    for (size_t i = 0; i < recorder->count && status == CLI_OK; i++) {
        status = open_recording(&recorder->recordings[i], plant->networks[i].handle, folder);
    }
    if (status != CLI_OK) {
        return status;
    }
    int error = thread_start(&recorder->thread, flush_until_closed, recorder);
    if (error != 0) {
        return cli_error(CLI_FAILED, "cannot start a thread for --capture: %s", strerror(error));
    }
    recorder->started = true;
    return CLI_OK;
}

void recorder_poll(struct recorder *recorder)
{
    for (size_t i = 0; i < recorder->count; i++) {
        struct recording *recording = &recorder->recordings[i];
        if (recording->error != 0 && !recording->reported) {
            recording->reported = true;
            cli_error(CLI_FAILED, "cannot write %s: %s; the capture is incomplete", recording->path,
                      strerror(recording->error));
        }
    }
}

static void close_recording(struct recording *recording)
{
    uint64_t lost = recording->capture != NULL ? fm_capture_lost(recording->capture) : 0;
    if (lost > 0) {
        cli_warn("%" PRIu64 " frames are missing from %s, because the disk was too slow", lost,
                 recording->path);
    }
    if (fm_capture_close(recording->capture) != FM_OK) {
        recording->error = errno;
    }
}

int recorder_close(struct recorder *recorder)
{
    recorder->closing = true;
    if (recorder->started) {
        pthread_join(recorder->thread, NULL);
    }
    for (size_t i = 0; i < recorder->count; i++) {
        close_recording(&recorder->recordings[i]);
    }
    recorder_poll(recorder);

    int status = CLI_OK;
    for (size_t i = 0; i < recorder->count; i++) {
        status = recorder->recordings[i].reported ? CLI_FAILED : status;
        free(recorder->recordings[i].path);
    }
    free(recorder->recordings);
    return status;
}
