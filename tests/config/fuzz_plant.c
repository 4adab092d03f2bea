/* Any bytes as a plant file: refused with printable messages, or good enough to run. */
#include <fieldmaster/sim.h>
#include <stdlib.h>
#include <string.h>

#include "support/fuzz.h"
#include "util/text.h"

static void require_printable_lines(const char *message)
{
    char *copy = strdup(message);
    require(copy != NULL && copy[0] != '\0');
    for (char *rest = copy; rest != NULL;) {
        require(text_is_printable(strsep(&rest, "\n")));
    }
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fm_master *master = NULL;
    require(fm_master_create_virtual(&master) == FM_OK);
    if (fm_master_load_text(master, FOLDER_WITH_EDS "/fuzz.ini", (const char *)data, size) !=
        FM_OK) {
        require_printable_lines(fm_master_error(master));
        require(fm_master_network(master, 0) == NULL);
    } else if (fm_master_start(master) == FM_OK) {
        /* In virtual time only simulated networks start, so nothing can be sent anywhere. */
        require(fm_master_run_for(master, FM_MS(5)) == FM_OK);
    }
    fm_master_destroy(master);
    return 0;
}
