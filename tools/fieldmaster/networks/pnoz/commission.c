/* scan and get on a PNOZmulti. Both only read. */
#include "networks/pnoz/commission.h"

#include <string.h>
#include <strings.h>

#include <fieldmaster/pnoz.h>

#include "networks/pnoz/items.h"

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static long long number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static void print_scalar(const json_t *value)
{
    if (json_is_string(value)) {
        cli_print("%s", json_string_value(value));
    } else {
        cli_print("%lld", (long long)json_integer_value(value));
    }
}

static void print_value(json_t *value)
{
    if (!json_is_array(value) && !json_is_object(value)) {
        cli_print(" ");
        print_scalar(value);
        return;
    }
    if (json_array_size(value) + json_object_size(value) == 0) {
        cli_print(" none");
    }
    for (size_t i = 0; i < json_array_size(value); i++) {
        cli_print(" ");
        print_scalar(json_array_get(value, i));
    }
    for (void *at = json_object_iter(value); at != NULL; at = json_object_iter_next(value, at)) {
        cli_print(" %s=", json_object_iter_key(at));
        print_scalar(json_object_iter_value(at));
    }
}

/* Takes over the object. */
static void print_item(json_t *object, bool json)
{
    if (json || object == NULL) {
        cli_print_json(object);
        return;
    }
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        cli_print("%-18s", json_object_iter_key(at));
        print_value(json_object_iter_value(at));
        cli_print("\n");
    }
    json_decref(object);
}

static int get(const struct target *target, const char *text)
{
    if (target->address != 0) {
        return cli_error(CLI_USAGE, "a PNOZmulti has no address; write 0");
    }
    struct pnoz_item item;
    int status = pnoz_item_parse(text, &item);
    if (status == CLI_OK) {
        status = cli_start(target->master);
    }
    if (status != CLI_OK) {
        return status;
    }
    struct cli_reply reply = {0};
    json_t *object = pnoz_item_read(target->network, &item, target->duration, &reply);
    if (reply.status != FM_OK) {
        return cli_fail(reply.status, reply.message);
    }
    print_item(object, target->json);
    return CLI_OK;
}

/* An empty slot is either refused or answered with zeros; the manual does not say which. */
static fm_status find_modules(const struct target *target, json_t *modules, struct cli_reply *reply)
{
    struct pnoz_item item = {.kind = PNOZ_ITEM_DEVICE};
    for (; fm_pnoz_slot_name(item.slot) != NULL; item.slot++) {
        cli_progress("Asking for module %s", fm_pnoz_slot_name(item.slot));
        json_t *module = pnoz_item_read(target->network, &item, target->duration, reply);
        if (reply->status != FM_OK && reply->status != FM_ERR_NOT_FOUND) {
            return reply->status;
        }
        if (number_of(module, "product_number") != 0 || number_of(module, "type") != 0) {
            json_array_append(modules, module);
        }
        json_decref(module);
    }
    return FM_OK;
}

static void print_findings(const json_t *project, const json_t *modules, const char *margin)
{
    if (project != NULL) {
        cli_print("%sProject \"%s\", created %s, checksums %s and %s\n", margin,
                  text_of(project, "name"), text_of(project, "created"),
                  text_of(project, "checksum"), text_of(project, "overall_checksum"));
    }
    cli_print("%s%-14s %-8s %-10s %-7s %-7s %s\n", margin, "SLOT", "PRODUCT", "SERIAL", "VERSION",
              "TYPE", "NAME");
    for (size_t i = 0; i < json_array_size(modules); i++) {
        const json_t *module = json_array_get(modules, i);
        const char *name = text_of(module, "name");
        cli_print("%s%-14s %-8lld %-10lld %-7lld 0x%04llX  %s\n", margin, text_of(module, "slot"),
                  number_of(module, "product_number"), number_of(module, "serial_number"),
                  number_of(module, "version"), (unsigned long long)number_of(module, "type"),
                  name[0] != '\0' ? name : "-");
    }
}

static void print_plant(const fm_network *network)
{
    static const char *const serial_keys[] = {"bitrate", "parity", "stop_bits"};
    const char *name = fm_network_name(network);
    const char *interface = fm_network_get(network, "interface");
    cli_print("\n[network %s]\ntype = pnoz\ninterface = %s\ntimeout = %s\n", name, interface,
              fm_network_get(network, "timeout"));
    for (size_t i = 0; i < CLI_COUNT(serial_keys); i++) {
        if (strncasecmp(interface, "serial:", strlen("serial:")) == 0) {
            cli_print("%s = %s\n", serial_keys[i], fm_network_get(network, serial_keys[i]));
        }
    }
    cli_print("\n[device %.29s_controller]\nnetwork = %s\n"
              "read_only = yes ; remove this to write the virtual inputs\n",
              name, name);
}

static void print_scan(const struct target *target, json_t *project, json_t *modules)
{
    if (target->json) {
        cli_print_json(json_pack("{so si sO? sO}", "network",
                                 cli_json_text(fm_network_name(target->network)), "address", 0,
                                 "project", project, "modules", modules));
        return;
    }
    print_findings(project, modules, target->as_plant ? "; " : "");
    if (target->as_plant) {
        print_plant(target->network);
    }
}

static int scan(const struct target *target)
{
    int status = cli_start(target->master);
    if (status != CLI_OK) {
        return status;
    }
    struct cli_reply reply = {0};
    json_t *modules = json_array();
    json_t *project = pnoz_item_read(
        target->network, &(struct pnoz_item){.kind = PNOZ_ITEM_PROJECT}, target->duration, &reply);
    if ((reply.status == FM_OK || reply.status == FM_ERR_NOT_FOUND) &&
        find_modules(target, modules, &reply) == FM_OK) {
        print_scan(target, project, modules);
        if (json_array_size(modules) == 0) {
            cli_warn("the controller has no service data yet; that comes 3 s after RUN");
        }
    } else {
        status = cli_fail(reply.status, reply.message);
    }
    json_decref(project);
    json_decref(modules);
    return status;
}

const struct commission_ops pnoz_commission = {
    .type = "pnoz",
    .help = "  io                   virtual inputs and outputs that are on, and the LEDs\n"
            "  diagnostics[/ID]     diagnostic words of function IDs 1 to 100\n"
            "  enables              the function IDs that are not enabled\n"
            "  project              name, dates and checksums\n"
            "  module[/SLOT]        a module's inputs, outputs and LEDs\n"
            "  device[/SLOT]        its product number, versions and operating hours\n"
            "  table/TABLE/SEGMENT  any segment, such as table/91/0\n"
            "  ADDRESS is 0. SLOT is base, right1 to right12, left1 to left4, standard,\n"
            "  fieldbus or communication.\n",
    .scan = scan,
    .get = get,
};
