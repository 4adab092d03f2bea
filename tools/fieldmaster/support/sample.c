#include "support/sample.h"

#include "support/cli.h"

static const unsigned char text[] = {
#include "sample_plant.inc"
};

int sample_load(fm_master **master)
{
    int exit_status = cli_create(master);
    if (exit_status == CLI_OK &&
        fm_master_load_text(*master, "simulated.ini", (const char *)text, sizeof text) != FM_OK) {
        exit_status = cli_error(CLI_FAILED, "%s", fm_master_error(*master));
        fm_master_destroy(*master);
        *master = NULL;
    }
    return exit_status;
}
