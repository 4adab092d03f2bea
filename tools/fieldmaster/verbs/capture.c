/* fieldmaster capture: has a running master send its frames, and writes them to files. */
#include <inttypes.h>

#include "support/captures.h"
#include "verbs/verbs.h"

static bool tick(void *captures)
{
    captures_poll(captures);
    return false;
}

static int capture(struct plant *plant, void *duration)
{
    const char *folder = plant->arguments[0];
    struct captures captures = {0};
    cli_catch_signals();
    int status = captures_open(&captures, plant, folder);
    if (status == CLI_OK) {
        cli_note("capturing %zu network%s in %s", plant->network_count,
                 text_plural(plant->network_count), folder);
        status = attached_wait(plant->master, *(const fm_time *)duration, tick, &captures);
    }
    if (status == CLI_OK) {
        /* Its answer follows the last frames and the count of those that were lost. */
        status = attached_check(plant->master, fm_view_refresh(plant->master, 0));
    }
    uint64_t lost = attached_info(plant->master).lost_frames;
    if (lost > 0) {
        cli_warn("%" PRIu64 " frames are missing, because this process fell behind", lost);
    }
    int written = captures_close(&captures);
    return status != CLI_OK ? status : written;
}

int capture_command(int argc, char **argv)
{
    fm_time duration = FM_NEVER;
    const struct cli_syntax syntax = {
        .usage = "capture PLANT DIR [--duration S]",
        .description =
            "Records the frames of the plant's running master in DIR/NETWORK.pcap, until\n"
            "the time is up or Ctrl-C is pressed.",
        CLI_OPTIONS(CLI_OPTION_DURATION(&duration)),
        .min_operands = 1,
        .max_operands = 1,
    };
    return plant_verb(syntax, ATTACH_ALWAYS, argc, argv, capture, &duration);
}
