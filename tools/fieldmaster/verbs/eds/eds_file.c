#include "verbs/eds/eds_file.h"

const char *const eds_file_connection_types[] = {"poll",   "strobe",    "cos",
                                                 "cyclic", "multicast", NULL};

int eds_file_load(const char *path, const char *encoding, fm_eds **eds)
{
    char message[FM_EDS_MESSAGE_SIZE];
    fm_status status = fm_eds_load_encoded(path, encoding, message, sizeof message, eds);
    return status == FM_OK ? CLI_OK : cli_fail(status, message);
}
