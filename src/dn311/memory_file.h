/* The memory as a file that a host in another process maps too. */
#ifndef FM_DN311_MEMORY_FILE_H
#define FM_DN311_MEMORY_FILE_H

#include "dn311/memory.h"
#include "util/text.h"

struct memory_file {
    struct memory *memory; /* NULL while closed; the address never changes */
    int fd;
    atomic_bool detached; /* private memory stands in for a file that was cut short */
    bool host_had_lock;
};

enum memory_news {
    MEMORY_NO_NEWS,
    MEMORY_HOST_GONE, /* the host held the presence lock, and no longer does */
    MEMORY_TRUNCATED, /* the file was cut short; what it held is lost */
};

/* Creates the file if need be, and takes it for this module alone. Its content is left as it is. */
fm_status memory_file_open(struct memory_file *file, const char *path, struct error *error);

/* Harmless on a zeroed one. */
void memory_file_close(struct memory_file *file);

/* Call it before using the memory. It restores a file that was cut short. */
enum memory_news memory_file_check(struct memory_file *file);

/* As fm_dn311_handle_sigbus(). */
bool memory_file_handle_fault(struct memory_file *file, const void *address);

#endif
