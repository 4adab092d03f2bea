/* What the verbs that read an EDS share. */
#ifndef FM_TOOLS_VERBS_EDS_EDS_FILE_H
#define FM_TOOLS_VERBS_EDS_EDS_FILE_H

#include <fieldmaster/eds.h>

#include "support/cli.h"

/* The types that fm_eds_find_connection() takes, then NULL. */
extern const char *const eds_file_connection_types[];

/* Returns an exit status, having reported any failure. The encoding may be NULL. */
int eds_file_load(const char *path, const char *encoding, fm_eds **eds);

/* The whole file, as `eds --json` prints it. */
json_t *eds_file_json(const fm_eds *eds);

#endif
