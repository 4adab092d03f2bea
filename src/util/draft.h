/* Writes a file under another name first, so that it appears whole or not at all. */
#ifndef FM_UTIL_DRAFT_H
#define FM_UTIL_DRAFT_H

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>

struct draft {
    FILE *stream;
    const char *path;
    char name[PATH_MAX];
};

/* Each returns 0 or an errno. A draft that was opened must be closed, whether it is kept or not. */
int draft_open(struct draft *draft, const char *path);
int draft_close(struct draft *draft, bool keep);

#endif
