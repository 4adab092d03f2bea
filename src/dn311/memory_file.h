/* The memory as a file that a host in another process maps too. */
#ifndef FM_DN311_MEMORY_FILE_H
#define FM_DN311_MEMORY_FILE_H

#include <sys/types.h>

#include "dn311/memory.h"
#include "util/text.h"

/*
 * The file is opened twice. A lock belongs to an open file, and a mapping keeps that open; so a
 * forked child, which inherits the mapping, would keep a lock taken on `fd` for as long as it
 * lives.
 */
struct memory_file {
    struct memory *memory; /* NULL while closed; the address never changes */
    char *path;            /* absolute, as the process may change its directory */
    int fd;                /* the one that is mapped */
    int lock_fd;           /* holds the lock that keeps other emulators out */
    unsigned generation;   /* the fork_generation() of the process that took that lock */
    atomic_bool detached;  /* private memory stands in for a file that was cut short */
    bool missing;          /* it was deleted, and could not be made anew yet */
    pid_t host;            /* holds the presence lock: 0 for none, -1 if the kernel does not say */
};

enum memory_news {
    MEMORY_NO_NEWS,
    MEMORY_HOST_GONE,     /* the host held the presence lock, and no longer does */
    MEMORY_HOST_REPLACED, /* another process holds it instead */
    MEMORY_TRUNCATED,     /* the file was cut short; what it held is lost */
    MEMORY_DELETED,       /* said again until memory_file_replace() has succeeded */
};

/* Creates the file if need be, and takes it for this module alone. Its content is left as it is. */
fm_status memory_file_open(struct memory_file *file, const char *path, struct error *error);

/* Harmless on a zeroed one. */
void memory_file_close(struct memory_file *file);

/* Restores a file that was cut short, and says whether it was. */
bool memory_file_restore(struct memory_file *file);

/* Call it before using the memory. It includes memory_file_restore(). */
enum memory_news memory_file_check(struct memory_file *file);

/* Opens the path afresh, and maps that file in place of the deleted one. */
fm_status memory_file_replace(struct memory_file *file, struct error *error);

/* As fm_dn311_handle_sigbus(). */
bool memory_file_handle_fault(struct memory_file *file, const void *address);

#endif
