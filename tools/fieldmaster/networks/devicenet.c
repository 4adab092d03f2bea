#include "networks/scan_results.h"

#include <stdio.h>
#include <string.h>

static unsigned number_of(const json_t *object, const char *key)
{
    return (unsigned)json_integer_value(json_object_get(object, key));
}

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text != NULL ? text : "";
}

static void print_connections(const json_t *node)
{
    json_t *connections = json_object_get(node, "connections");
    const char *separator = "";
    const char *type = NULL;
    const json_t *sizes = NULL;
    json_object_foreach(connections, type, sizes)
    {
        cli_print("%s%s %u in %u out", separator, type, number_of(sizes, "inputs"),
                  number_of(sizes, "outputs"));
        separator = ", ";
    }
    if (json_object_size(connections) == 0) {
        cli_print("no I/O connection found");
    }
}

static void print_node(const json_t *node)
{
    const json_t *error = json_object_get(node, "error");
    if (json_is_object(error)) {
        cli_print("%3u  %s\n", number_of(node, "address"), text_of(error, "message"));
        return;
    }
    char revision[sizeof "255.255"];
    (void)snprintf(revision, sizeof revision, "%u.%u", (uint8_t)number_of(node, "major_revision"),
                   (uint8_t)number_of(node, "minor_revision"));
    cli_print("%3u  %6u  %4u  %7u  %-7s  %08X  %s\n     ", number_of(node, "address"),
              number_of(node, "vendor"), number_of(node, "device_type"),
              number_of(node, "product_code"), revision, number_of(node, "serial"),
              text_of(node, "name"));
    print_connections(node);
    if (json_is_integer(json_object_get(node, "owner"))) {
        cli_print("; owned by MAC %u", number_of(node, "owner"));
    } else if (json_is_true(json_object_get(node, "owned"))) {
        cli_print("; owned by another master");
    }
    cli_print("\n");
}

/* A node that another master keeps to itself is a finding, not a failure. */
static bool has_failed(const json_t *node)
{
    const json_t *error = json_object_get(node, "error");
    return json_is_object(error) &&
           strcmp(text_of(error, "code"), fm_status_name(FM_ERR_OWNED)) != 0;
}

int devicenet_show_scan(const struct target *target, const json_t *findings)
{
    bool for_people = !target->json && !target->as_plant;
    bool failed = false;
    if (json_array_size(findings) == 0) {
        return cli_error(CLI_FAILED, "no node answered; check the bit rate, the bus's 24 V supply "
                                     "and both terminating resistors");
    }
    if (for_people) {
        cli_print("MAC  Vendor  Type  Product  Rev      Serial    Name\n");
    }
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *node = json_array_get(findings, i);
        failed |= has_failed(node);
        if (for_people) {
            print_node(node);
        }
    }
    return failed ? CLI_FAILED : CLI_OK;
}
