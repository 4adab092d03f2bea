/* fieldmaster capture: has a running master send its frames, and writes them to files. */
#include <inttypes.h>

#include "support/captures.h"
#include "verbs/verbs.h"

static bool tick(void *captures)
{
    captures_poll(captures);
    return false;
}

static int capture(struct plant *plant, const char *folder, fm_time duration)
{
    struct captures captures = {0};
    cli_catch_signals();
    int status = captures_open(&captures, plant, folder);
    if (status == CLI_OK) {
        cli_note("capturing %zu network%s in %s", plant->network_count,
                 text_plural(plant->network_count), folder);
        status = attached_wait(plant->master, duration, tick, &captures);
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
        .min_operands = 2,
        .max_operands = 2,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    struct plant plant;
    status = plant_reach(&plant, operands.items[0], ATTACH_ALWAYS);
    if (status == CLI_OK) {
        status = capture(&plant, operands.items[1], duration);
    }
    plant_close(&plant);
    return status;
}
