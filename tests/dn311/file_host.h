/* A host in real time that maps the memory file of a `fieldmaster dn311` in another process. */
#ifndef FM_TESTS_DN311_FILE_HOST_H
#define FM_TESTS_DN311_FILE_HOST_H

#include "host.h"

/* Waits for the file to appear and for the module to have initialised. */
void file_host_open(const char *path);
void file_host_close(void);

#endif
