#include "support/captures.h"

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

struct capture_file {
    fm_capture *capture;
    char *path;
    atomic_int error;
    bool reported;
};

static void *flush_until_closed(void *argument)
{
    struct captures *captures = argument;
    while (!captures->closing) {
        for (size_t i = 0; i < captures->count; i++) {
            struct capture_file *file = &captures->files[i];
            if (fm_capture_flush(file->capture) != FM_OK) {
                file->error = errno;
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
        return cli_error(CLI_USAGE, "the folder for captures: %s", strerror(ENAMETOOLONG));
    }
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, S_IRWXU | S_IRWXG | S_IRWXO) != 0 && errno != EEXIST) {
            return cli_error(CLI_USAGE, "cannot create %s: %s", path, strerror(errno));
        }
        *slash = '/';
    }
    return CLI_OK;
}

static int open_file(struct capture_file *file, const struct plant *plant, fm_network *network,
                     const char *folder)
{
    if (asprintf(&file->path, "%s/%s.pcap", folder, fm_network_name(network)) < 0) {
        file->path = NULL;
        return cli_error(CLI_FAILED, "out of memory");
    }
    fm_status status =
        (plant->attached ? fm_view_capture : fm_capture_open)(network, file->path, &file->capture);
    return status == FM_OK ? CLI_OK : cli_fail(status, fm_master_error(fm_network_master(network)));
}

int captures_open(struct captures *captures, const struct plant *plant, const char *folder)
{
    if (folder[0] == '\0') {
        return cli_error(CLI_USAGE, "a capture needs the name of a folder");
    }
    captures->files = calloc(plant->network_count + 1, sizeof *captures->files);
    if (captures->files == NULL) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    captures->count = plant->network_count;
    int status = make_folder(folder);
    for (size_t i = 0; i < captures->count && status == CLI_OK; i++) {
        status = open_file(&captures->files[i], plant, plant->networks[i].handle, folder);
    }
    if (status != CLI_OK) {
        return status;
    }
    int error = thread_start(&captures->thread, flush_until_closed, captures);
    if (error != 0) {
        return cli_error(CLI_FAILED, "cannot start a thread for captures: %s", strerror(error));
    }
    captures->started = true;
    return CLI_OK;
}

void captures_poll(struct captures *captures)
{
    for (size_t i = 0; i < captures->count; i++) {
        struct capture_file *file = &captures->files[i];
        if (file->error != 0 && !file->reported) {
            file->reported = true;
            cli_error(CLI_FAILED, "cannot write %s: %s; the capture is incomplete", file->path,
                      strerror(file->error));
        }
    }
}

static void close_file(struct capture_file *file)
{
    uint64_t lost = file->capture != NULL ? fm_capture_lost(file->capture) : 0;
    if (lost > 0) {
        cli_warn("%" PRIu64 " frames are missing from %s, because the disk was too slow", lost,
                 file->path);
    }
    if (fm_capture_close(file->capture) != FM_OK) {
        file->error = errno;
    }
}

int captures_close(struct captures *captures)
{
    captures->closing = true;
    if (captures->started) {
        pthread_join(captures->thread, NULL);
    }
    for (size_t i = 0; i < captures->count; i++) {
        close_file(&captures->files[i]);
    }
    captures_poll(captures);

    int status = CLI_OK;
    for (size_t i = 0; i < captures->count; i++) {
        status = captures->files[i].reported ? CLI_FAILED : status;
        free(captures->files[i].path);
    }
    free(captures->files);
    return status;
}
