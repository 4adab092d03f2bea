/* FL-net's tables as JSON, and JSON as text. */
#include <stdio.h>
#include <string.h>

#include "networks/flnet/verbs.h"

const char *flnet_node_state(const fm_flnet_node *node)
{
    if (node->link_status & FM_FLNET_LINK_OVERLAP) {
        return "overlap";
    }
    if (node->upper_status & FM_FLNET_UPPER_ALARM) {
        return "alarm";
    }
    if (!(node->upper_status & FM_FLNET_UPPER_RUNNING)) {
        return "stopped";
    }
    unsigned validity = node->link_status & (FM_FLNET_LINK_DATA_VALID | FM_FLNET_LINK_STALLED);
    return validity == FM_FLNET_LINK_DATA_VALID ? "running" : "invalid";
}

static json_t *range_json(fm_flnet_range range)
{
    return json_sprintf("%u+%u", range.start, range.words);
}

json_t *flnet_node_json(const fm_flnet_node *node)
{
    return json_pack("{s:o, s:o, s:o, s:s, s:o, s:o, s:i, s:i, s:I, s:I, s:I}", "name",
                     cli_json_text(node->name), "vendor", cli_json_text(node->vendor), "model",
                     cli_json_text(node->model), "state", flnet_node_state(node), "area1",
                     range_json(node->area1), "area2", range_json(node->area2), "upper_status",
                     node->upper_status, "link_status", node->link_status, "token_watchdog_ns",
                     (json_int_t)node->token_watchdog, "frame_gap_ns", (json_int_t)node->frame_gap,
                     "allowed_cycle_ns", (json_int_t)node->allowed_cycle);
}

json_t *flnet_profile_json(const fm_flnet_profile *profile)
{
    return json_pack("{s:o, s:o, s:o, s:I, s:I, s:o}", "vendor", cli_json_text(profile->vendor),
                     "model", cli_json_text(profile->model), "category",
                     cli_json_text(profile->category), "version", (json_int_t)profile->version,
                     "revision", (json_int_t)profile->revision, "date",
                     json_sprintf("%04u-%02u-%02u", profile->year, profile->month, profile->day));
}

/* A counter that has no name is shown by its offset, if the node uses it. */
json_t *flnet_log_json(const uint8_t *log, size_t size)
{
    json_t *object = json_object();
    int64_t count = 0;
    for (size_t offset = 0; fm_get_int(log, size, offset, FM_U32, &count) == FM_OK; offset += 4) {
        char unnamed[32];
        const char *name = fm_flnet_counter_name(offset);
        snprintf(unnamed, sizeof unnamed, "offset_%zu", offset);
        if (name != NULL || count != 0) {
            cli_json_set(&object, name != NULL ? name : unnamed, json_integer(count));
        }
    }
    return object;
}

static void print_value(const json_t *value)
{
    if (json_is_string(value)) {
        cli_print(" %s", json_string_value(value));
    } else if (json_is_boolean(value)) {
        cli_print(" %s", json_is_true(value) ? "yes" : "no");
    } else {
        cli_print(" %lld", (long long)json_integer_value(value));
    }
}

/* A key that ends in "_ns" is shown without that, and its value with a unit. */
static bool print_time(const char *key, const json_t *value)
{
    const char *suffix = strrchr(key, '_');
    char text[CLI_TIME_SIZE];
    if (suffix == NULL || strcmp(suffix, "_ns") != 0) {
        return false;
    }
    cli_print("%-24.*s %s\n", (int)(suffix - key), key, cli_time(text, json_integer_value(value)));
    return true;
}

void flnet_print(json_t *object, bool json)
{
    if (json || object == NULL) {
        cli_print_json(object);
        return;
    }
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        const json_t *value = json_object_iter_value(at);
        if (print_time(json_object_iter_key(at), value)) {
            continue;
        }
        cli_print("%-24s", json_object_iter_key(at));
        for (size_t i = 0; i < json_array_size(value); i++) {
            print_value(json_array_get(value, i));
        }
        if (!json_is_array(value)) {
            print_value(value);
        }
        cli_print("\n");
    }
    json_decref(object);
}
