#include "verbs/scan_differences.h"

#include <stdlib.h>
#include <string.h>

#include "util/text.h"

struct comparison {
    const struct target *target;
    size_t count;
};

static PRINTF_LIKE(2) void report(struct comparison *comparison, const char *format, ...)
{
    FORMAT_MESSAGE(message, format);
    if (comparison->target->json) {
        cli_warn("%s", message);
    } else {
        cli_print("%s  %s\n", comparison->count == 0 ? "\nDifferences from the plant:\n" : "",
                  message);
    }
    comparison->count++;
}

/* -1 for a key that is not there, or is "any". */
static int64_t number_in(const char *text)
{
    int64_t number = -1;
    return text != NULL && parse_integer_in(text, 0, INT64_MAX, &number) ? number : -1;
}

static int64_t found_number(const json_t *finding, const char *key)
{
    const json_t *value = json_object_get(finding, key);
    return json_is_integer(value) ? json_integer_value(value) : -1;
}

static bool is_at(const fm_device *device, const json_t *finding)
{
    int64_t extended = found_number(finding, "extended_address");
    int64_t declared = number_in(fm_device_get(device, "extended_address"));
    return found_number(finding, "address") == fm_device_address(device) &&
           (extended < 0 || extended == (declared < 0 ? 0 : declared));
}

static void compare_number(struct comparison *comparison, const fm_device *device, const char *key,
                           int64_t declared, int64_t found)
{
    if (declared >= 0 && found >= 0 && declared != found) {
        report(comparison, "%s: %s is %lld, but the plant has %lld", fm_device_name(device), key,
               (long long)found, (long long)declared);
    }
}

static void compare_device(struct comparison *comparison, const fm_device *device,
                           const json_t *finding)
{
    static const char *const keys[] = {"vendor", "device_type", "product_code", "device_code"};
    const char *name = fm_device_name(device);
    const char *profile = json_string_value(json_object_get(finding, "profile"));
    const char *declared_profile = fm_device_get(device, "profile");
    if (json_is_object(json_object_get(finding, "error"))) {
        report(comparison, "%s: it answers, but could not be read", name);
        return;
    }
    if (cli_flag_at(finding, "owned")) {
        report(comparison, "%s: another master owns it", name);
    }
    if (profile != NULL && declared_profile != NULL && !text_equal(profile, declared_profile)) {
        report(comparison, "%s: profile is %s, but the plant has %s", name, profile,
               declared_profile);
    }
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        compare_number(comparison, device, keys[i], number_in(fm_device_get(device, keys[i])),
                       found_number(finding, keys[i]));
    }
    const json_t *judged = json_object_get(finding, "differences");
    for (size_t i = 0; i < json_array_size(judged); i++) {
        const char *difference = json_string_value(json_array_get(judged, i));
        report(comparison, "%s: %s", name, difference != NULL ? difference : "?");
    }
}

static void look_for(struct comparison *comparison, const fm_device *device, const json_t *findings)
{
    for (size_t i = 0; i < json_array_size(findings); i++) {
        if (is_at(device, json_array_get(findings, i))) {
            compare_device(comparison, device, json_array_get(findings, i));
            return;
        }
    }
    const char *address = fm_device_get(device, "address");
    report(comparison, "%s: nothing answers%s%s", fm_device_name(device),
           address != NULL ? " at address " : "", address != NULL ? address : "");
}

static bool is_declared(const fm_network *network, const json_t *finding)
{
    const fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(network, i)) != NULL; i++) {
        if (is_at(device, finding)) {
            return true;
        }
    }
    return false;
}

void scan_report_differences(const struct target *target, const json_t *findings)
{
    const fm_network *network = target->network;
    struct comparison comparison = {target, 0};
    int64_t own_address = number_in(fm_network_get(network, "address"));
    bool in_hex = strcmp(fm_network_type(network), "mechatrolink") == 0;
    const fm_device *device = NULL;
    if (target->as_plant) {
        return;
    }
    for (size_t i = 0; (device = fm_network_device(network, i)) != NULL; i++) {
        if (fm_device_address(device) != own_address) {
            look_for(&comparison, device, findings);
        }
    }
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);
        int64_t address = found_number(finding, "address");
        if (address >= 0 && address != own_address && !is_declared(network, finding)) {
            report(&comparison,
                   in_hex ? "address 0x%02X: a device answers, and the plant has none there"
                          : "address %u: a device answers, and the plant has none there",
                   (unsigned)address);
        }
    }
    if (comparison.count == 0 && !target->json) {
        cli_print("\nNo differences from the plant.\n");
    }
}
