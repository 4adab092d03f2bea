/* The store as a file. These calls wait for the disk. */
#ifndef FM_DN311_STORE_STORE_FILE_H
#define FM_DN311_STORE_STORE_FILE_H

#include "dn311/store/store_format.h"

struct store_file {
    int folder; /* held open, so that the process may change its directory */
    char *name; /* within the folder */
    char *path; /* as the user gave it, for messages */
};

/* Checks that the path is a regular file or could become one. It creates nothing. */
fm_status store_file_open(struct store_file *file, const char *path, struct error *error);

/* Harmless on a zeroed one. */
void store_file_close(struct store_file *file);

/* Whether the descriptor is open on the store itself. */
bool store_file_is(const struct store_file *file, int fd);

/* A missing file is an empty list, and so is what a failure leaves. */
fm_status store_file_load(const struct store_file *file, struct scan_list *list,
                          struct store_checksums *checksums, struct error *error);

/*
 * Replaces the file in one step, unless it holds this list already. A damaged one is kept under
 * another name; the error then has the status FM_OK and a message that gives the name.
 */
fm_status store_file_save(const struct store_file *file, const struct scan_list *list,
                          struct error *error);

#endif
