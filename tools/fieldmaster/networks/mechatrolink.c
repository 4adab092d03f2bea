/* scan, get and set on MECHATROLINK. The library does the work, and this prints scan's table. */
#include "networks/scan_results.h"

#include <stdio.h>

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static unsigned number_of(const json_t *object, const char *key)
{
    return (unsigned)json_integer_value(json_object_get(object, key));
}

static void print_row(const json_t *station)
{
    const json_t *error = json_object_get(station, "error");
    fm_time shortest = json_integer_value(json_object_get(station, "min_cycle_ns"));
    fm_time longest = json_integer_value(json_object_get(station, "max_cycle_ns"));
    char times[2][DURATION_TEXT_SIZE];
    char cycles[2 * DURATION_TEXT_SIZE + 1] = "?";

    cli_print("0x%02X %-3u  ", number_of(station, "address"),
              number_of(station, "extended_address"));
    if (json_is_object(error)) {
        cli_print("%s\n", text_of(error, "message"));
        return;
    }
    if (longest != 0) {
        snprintf(cycles, sizeof cycles, "%s-%s", text_rounded_duration(times[0], shortest),
                 text_rounded_duration(times[1], longest));
    }
    cli_print("%-7s  %-5u  %08X  %08X  %08X  %-12s  %s%s\n", text_of(station, "profile"),
              number_of(station, "bytes"), number_of(station, "vendor"),
              number_of(station, "device_code"), number_of(station, "device_version"), cycles,
              text_of(station, "name"),
              json_is_true(json_object_get(station, "device_alarm")) ? " (in alarm)" : "");
}

int mechatrolink_show_scan(const struct target *target, const json_t *findings)
{
    if (json_array_size(findings) == 0) {
        cli_warn("%s: no station answered. Real stations may never hear an ordinary network card; "
                 "see docs/mechatrolink.md",
                 fm_network_name(target->network));
    } else if (!target->json && !target->as_plant) {
        cli_print("ADDR EXT  PROFILE  BYTES  VENDOR    DEVICE    VERSION   CYCLES        NAME\n");
        for (size_t i = 0; i < json_array_size(findings); i++) {
            print_row(json_array_get(findings, i));
        }
    }
    return CLI_OK;
}
