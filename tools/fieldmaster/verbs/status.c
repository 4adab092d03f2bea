/* fieldmaster status: the state of a plant that another process is running. */
#include <inttypes.h>
#include <math.h>

#include "support/summary.h"
#include "verbs/verbs.h"

static int show(struct plant *plant, void *json)
{
    fm_view_info info = attached_info(plant->master);
    double seconds = round((double)(fm_master_now(plant->master) - info.started) / 1e3) / 1e6;
    json_t *summary = summary_take(plant, seconds);
    if (*(const bool *)json || summary == NULL) {
        cli_print_json(summary);
        return CLI_OK;
    }
    cli_print("%s: %s mode; master in process %" PRId64 ", up %.0f s, attach = %s\n", plant->path,
              plant_mode_name(fm_master_mode(plant->master)), info.process, seconds,
              info.attach == FM_ATTACH_WRITE ? "write" : "read");
    summary_print_networks(summary, true);
    json_decref(summary);
    return CLI_OK;
}

int status_command(int argc, char **argv)
{
    bool json = false;
    const struct cli_syntax syntax = {
        .usage = "status PLANT [--json]",
        .description =
            "Asks the plant's running master for its mode, states, data and statistics.\n"
            "The exit status is 1 if no master can be reached.",
        CLI_OPTIONS({"json", NULL, "print run's summary object", .flag = &json}),
    };
    return plant_verb(syntax, ATTACH_ALWAYS, argc, argv, show, &json);
}
