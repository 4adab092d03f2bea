/* The file that is being read, and what is said about it. */
#ifndef FM_DEVICENET_EDS_SOURCE_H
#define FM_DEVICENET_EDS_SOURCE_H

#include "util/text.h"

enum {
    EDS_WARNINGS_MAX = 32
};

struct eds_warnings {
    size_t count;
    char texts[EDS_WARNINGS_MAX][MESSAGE_SIZE];
};

struct eds_source {
    const char *name;
    struct error *error;
    struct eds_warnings *warnings;
};

/* Both give "name:line: cause", or "name: cause" for line 0. This returns FM_ERR_BAD_FILE. */
fm_status eds_fail(const struct eds_source *source, unsigned line, const char *format, ...)
    PRINTF_LIKE(3);
void eds_warn(const struct eds_source *source, unsigned line, const char *format, ...)
    PRINTF_LIKE(3);

fm_status eds_no_memory(const struct eds_source *source);

/* Ends a public call: hands the message to a caller who wants it, and returns the status. */
fm_status eds_report(const struct error *error, char *message, size_t size);

#endif
