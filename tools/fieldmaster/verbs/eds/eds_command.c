#include "verbs/eds/eds_command.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

#include <fieldmaster/devicenet.h>

#include "verbs/eds/eds_file.h"

enum {
    DETAIL_INDENT = 40 /* where a parameter's name begins */
};

static void print_field(const char *label, unsigned number, const char *text)
{
    cli_print("  %-13s %u%s%s\n", label, number, *text != '\0' ? "  " : "", text);
}

static void print_identity(const fm_eds_identity *identity)
{
    cli_print("%s\n", *identity->name != '\0' ? identity->name : "(no product name)");
    print_field("vendor", identity->vendor, identity->vendor_name);
    print_field("device type", identity->device_type, identity->device_type_name);
    print_field("product code", identity->product_code, "");
    cli_print("  %-13s %u.%u\n", "revision", identity->major_revision, identity->minor_revision);
    if (*identity->catalog != '\0') {
        cli_print("  %-13s %s\n", "catalog", identity->catalog);
    }
}

static void print_connections(const fm_eds *eds)
{
    size_t count = 0;
    for (const char *const *type = eds_file_connection_types; *type != NULL; type++) {
        const fm_eds_connection *connection = fm_eds_find_connection(eds, *type);
        if (connection == NULL) {
            continue;
        }
        if (count++ == 0) {
            cli_print("\nConnection   Inputs  Outputs\n");
        }
        cli_print("  %-10s %6zu %8zu%s\n", *type, connection->inputs, connection->outputs,
                  connection->is_default ? "  default" : "");
    }
    if (count == 0) {
        cli_print("\nNo I/O connections.\n");
    }
}

static void print_assemblies(const fm_eds *eds)
{
    const fm_eds_assembly *assembly = NULL;
    for (size_t i = 0; (assembly = fm_eds_get_assembly(eds, i)) != NULL; i++) {
        char instance[8] = "";
        if (i == 0) {
            cli_print("\nAssembly      Bytes  Name\n");
        }
        if (assembly->instance != 0) {
            (void)snprintf(instance, sizeof instance, "%u", assembly->instance);
        }
        cli_print("  %-6s %-5s %4zu  %s\n", assembly->is_output ? "output" : "input", instance,
                  assembly->length, assembly->name);
    }
}

static void print_range(const fm_eds_parameter *parameter)
{
    bool linked = isnan(parameter->scale);
    double scale = linked ? 1 : parameter->scale;
    double offset = linked ? 0 : parameter->offset;
    double first = (parameter->minimum + offset) * scale;
    double last = (parameter->maximum + offset) * scale;
    cli_print(": %.12g to %.12g", fmin(first, last), fmax(first, last));
    if (linked) {
        cli_print(" raw");
    } else if (*parameter->unit != '\0') {
        cli_print(" %s", parameter->unit);
    }
    if (scale != 1) {
        cli_print(", step %.12g", fabs(scale));
    }
    if (!isnan(parameter->default_value) && !parameter->read_only) {
        cli_print(", default %.12g", (parameter->default_value + offset) * scale);
    }
    if (linked) {
        cli_print("; the device holds its scaling");
    }
}

static void print_parameter(const fm_eds_parameter *parameter)
{
    char path[24] = "-";
    if (parameter->class_id != 0) {
        (void)snprintf(path, sizeof path, "0x%02X/%u/%u", parameter->class_id, parameter->instance,
                       parameter->attribute);
    }
    cli_print("%5u  %-14s %-12s  %s  %s", parameter->number, path, parameter->type,
              parameter->read_only ? "ro" : "rw", parameter->name);
    if (parameter->kind == FM_EDS_NUMBER) {
        print_range(parameter);
    } else if (parameter->kind == FM_EDS_TEXT) {
        cli_print(": %.0f to %.0f characters", parameter->minimum, parameter->maximum);
    }
    cli_print("\n");

    const char *text = NULL;
    int64_t value = 0;
    for (size_t i = 0; (text = fm_eds_get_choice(parameter, i, &value)) != NULL; i++) {
        cli_print("%*s  %s%" PRId64 " = %s\n", DETAIL_INDENT, "",
                  parameter->kind == FM_EDS_BITS ? "bit " : "", value, text);
    }
}

static void print_eds(const fm_eds *eds)
{
    print_identity(fm_eds_get_identity(eds));
    print_connections(eds);
    print_assemblies(eds);
    const fm_eds_parameter *parameter = NULL;
    for (size_t i = 0; (parameter = fm_eds_get_parameter(eds, i)) != NULL; i++) {
        if (i == 0) {
            cli_print("\n%-*sName\n", DETAIL_INDENT, "Param  Path           Type");
        }
        print_parameter(parameter);
    }
}

static int show_file(const char *path, const char *encoding, bool json)
{
    fm_eds *eds = NULL;
    int status = eds_file_load(path, encoding, &eds);
    if (status != CLI_OK) {
        return status;
    }
    if (json) {
        cli_print_json(eds_file_json(eds));
    } else {
        print_eds(eds);
    }
    const char *warning = NULL;
    for (size_t i = 0; (warning = fm_eds_warning(eds, i)) != NULL; i++) {
        cli_warn("%s", warning);
    }
    fm_eds_free(eds);
    return CLI_OK;
}

/* The network of that name or, with none given, the plant's only DeviceNet slave. Else NULL. */
static fm_network *find_slave(const fm_master *master, const char *name)
{
    if (name != NULL) {
        return fm_master_find_network(master, name);
    }
    fm_network *found = NULL;
    fm_network *network = NULL;
    size_t count = 0;
    for (size_t i = 0; (network = fm_master_network(master, i)) != NULL; i++) {
        const char *role = fm_network_get(network, "role");
        if (role != NULL && strcasecmp(role, "slave") == 0) {
            found = network;
            count++;
        }
    }
    return count == 1 ? found : NULL;
}

static int write_file(const char *plant, const char *name)
{
    fm_master *master = NULL;
    int status = cli_load(plant, &master);
    if (status != CLI_OK) {
        return status;
    }
    fm_network *network = find_slave(master, name);
    char text[FM_DEVICENET_EDS_SIZE];
    if (network == NULL && name != NULL) {
        status = cli_error(CLI_USAGE, "%s has no network '%s'", plant, name);
    } else if (network == NULL) {
        status = cli_error(CLI_USAGE,
                           "%s must have one network with role = slave, or else name the network",
                           plant);
    } else if (fm_master_check(master) != FM_OK ||
               fm_devicenet_format_eds(network, text, sizeof text) != FM_OK) {
        status = cli_error(CLI_USAGE, "%s", fm_master_error(master));
    } else {
        (void)fputs(text, stdout);
    }
    fm_master_destroy(master);
    return status;
}

int eds_command(int argc, char **argv)
{
    bool json = false;
    bool writing = false;
    const char *encoding = NULL;
    const struct cli_syntax syntax = {
        .usage = "eds FILE [--encoding NAME] [--json]\n"
                 "eds --write PLANT [NETWORK]",
        .description = "Shows the identity, I/O sizes and parameters in a DeviceNet EDS file.",
        CLI_OPTIONS(
            {"encoding", "NAME", "utf-8, shift-jis, euc-jp or windows-1252", .text = &encoding},
            {"write", NULL, "print the EDS of a network with role = slave", .flag = &writing},
            CLI_OPTION_JSON(&json)),
        .min_operands = 1,
        .max_operands = 2,
    };
    struct cli_list operands = {0};
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    if (writing && (json || encoding != NULL)) {
        return cli_error(CLI_USAGE, "--write takes no other option");
    }
    if (!writing && operands.count > 1) {
        return cli_error(CLI_USAGE, "unexpected argument '%s'", operands.items[1]);
    }
    return writing ? write_file(operands.items[0], operands.count > 1 ? operands.items[1] : NULL)
                   : show_file(operands.items[0], encoding, json);
}
