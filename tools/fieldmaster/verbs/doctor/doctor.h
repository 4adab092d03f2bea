/* The checks of fieldmaster doctor. They change nothing and send nothing. */
#ifndef FM_TOOLS_VERBS_DOCTOR_DOCTOR_H
#define FM_TOOLS_VERBS_DOCTOR_DOCTOR_H

#include "support/plant.h"

enum level {
    LEVEL_OK,
    LEVEL_WARNING, /* the plant will run, but less well than it could */
    LEVEL_PROBLEM, /* it will not run */
    LEVEL_COUNT,
};

enum {
    REMEDY_SIZE = 512
};

struct doctor {
    const char *path; /* of the plant file */
    bool json;
    const fm_network *network; /* being checked; NULL for the host */
    char remedy[REMEDY_SIZE];  /* for the next finding */
    size_t findings[LEVEL_COUNT];
};

/* Gives the shell command that mends what the next doctor_find() reports. */
void doctor_remedy(struct doctor *doctor, const char *format, ...) PRINTF_LIKE(2);

/* The text as one word for a shell, quoted if need be, since a remedy gets pasted after sudo. */
const char *doctor_shell_word(char word[REMEDY_SIZE], const char *text);

/* Prints a finding. The check is a stable name, such as "bitrate". */
void doctor_find(struct doctor *doctor, enum level level, const char *check, const char *format,
                 ...) PRINTF_LIKE(4);

/* As doctor_find(), for a capability that this process lacks. */
void doctor_lacks(struct doctor *doctor, const char *capability, const char *purpose);

/* Whether this process has a capability, such as CAP_NET_RAW. */
bool doctor_has_capability(unsigned capability);

/* The first line of a file such as one in /sys, or false. */
bool doctor_read_line(const char *path, char *line, size_t size);

void doctor_check_interface(struct doctor *doctor, const struct plant_network *network);

/* Measures for that long, on the calling thread. */
void doctor_check_timing(struct doctor *doctor, const struct plant *plant, fm_time duration);

#endif
