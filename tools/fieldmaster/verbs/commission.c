/* scan, get and set: finds what the command line is about, and hands it to its kind of network. */
#include "verbs/commission.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include <fieldmaster/items.h>
#include <fieldmaster/mechatrolink.h>

#include "support/attached.h"
#include "support/sample.h"
#include "verbs/items.h"
#include "verbs/scan_remarks.h"
#include "verbs/verbs.h"

/* The library does the work on every network. This is what the command adds for each. */
static const struct kind {
    const char *type;
    int (*judge_scan)(const struct target *target, const json_t *findings);
    bool lists_as_plant; /* its listing for people is itself a plant file */
    bool is_read_only;
    bool has_eds;
} kinds[] = {
    {"devicenet", devicenet_judge_scan, .has_eds = true},
    {"flnet", flnet_judge_scan, .lists_as_plant = true},
    {"mechatrolink", .judge_scan = mechatrolink_judge_scan},
    {"pnoz", pnoz_judge_scan, .is_read_only = true},
};

enum {
    KEY_SIZE = 64,
    DESCRIPTION_SIZE = 8192,
};

/* Where the operands stand in "TYPE INTERFACE ADDRESS ITEM" and in "PLANT NAME ITEM". */
enum {
    AT_TYPE,
    AT_INTERFACE,
    AT_ADDRESS,
    AT_TYPE_ITEM
};
enum {
    AT_PLANT,
    AT_NAME,
    AT_PLANT_ITEM
};

#define TYPE_HELP                                                                                  \
    "TYPE is devicenet, flnet, mechatrolink or pnoz. INTERFACE and KEY=VALUE are as\n"             \
    "in a plant file's [network] section; INTERFACE sim gives the demo's devices."

static const struct kind *find_kind(const char *type)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (strcasecmp(type, kinds[i].type) == 0) {
            return &kinds[i];
        }
    }
    return NULL;
}

static int explain(const struct target *target, fm_status status)
{
    return status == FM_OK ? CLI_OK : cli_error(CLI_USAGE, "%s", fm_master_error(target->master));
}

static int load_plant(const char *plant, struct target *target)
{
    struct suggestion suggestion = {.typed = plant};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        suggestion_offer(&suggestion, kinds[i].type);
    }
    if (suggestion.is_close && strpbrk(plant, "./") == NULL && access(plant, F_OK) != 0) {
        return cli_error(CLI_USAGE, "'%s' is neither a file nor a network type; did you mean %s?",
                         plant, suggestion.nearest);
    }
    target->from_plant = true;
    int status = attached_open(plant, target->may_attach ? ATTACH_IF_RUNNING : ATTACH_NEVER,
                               &target->master);
    target->attached = target->master != NULL;
    return status == CLI_OK && !target->attached ? cli_load(plant, &target->master) : status;
}

static int choose_network(const char *plant, const char *name, struct target *target)
{
    target->network = fm_master_find_network(target->master, name);
    if (target->network != NULL) {
        return CLI_OK;
    }
    struct suggestion suggestion = {.typed = name};
    const fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(target->master, i)) != NULL; i++) {
        suggestion_offer(&suggestion, fm_network_name(network));
    }
    return cli_not_found(plant, "network", &suggestion);
}

/* As the calls of items.h take it. */
static unsigned item_address(const fm_device *device)
{
    unsigned station = fm_mechatrolink_station(device);
    return station != 0 ? station : fm_device_address(device);
}

static int choose_device(const char *plant, const char *name, struct target *target)
{
    target->device = fm_master_find_device(target->master, name);
    if (target->device != NULL) {
        target->network = fm_device_network(target->device);
        target->address = item_address(target->device);
        return CLI_OK;
    }
    struct suggestion suggestion = {.typed = name};
    const fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(target->master, i)) != NULL; i++) {
        const fm_device *device = NULL;
        for (size_t j = 0; (device = fm_network_device(network, j)) != NULL; j++) {
            suggestion_offer(&suggestion, fm_device_name(device));
        }
    }
    return cli_not_found(plant, "device", &suggestion);
}

static int choose_address(const char *text, struct target *target)
{
    int64_t address = 0;
    if (!parse_integer_in(text, 0, UINT_MAX, &address)) {
        return cli_error(CLI_USAGE, "'%s' is not an address; write a number such as 5 or 0x21",
                         text);
    }
    target->address = (unsigned)address;
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(target->network, i)) != NULL; i++) {
        if (item_address(device) == target->address) {
            target->device = device;
            break;
        }
    }
    return CLI_OK;
}

/* An empty virtual wire would have nothing to show, so "sim" stands for the sample plant. */
static int declare_network(const char *type, const char *interface, struct target *target)
{
    bool simulated = strcasecmp(interface, "sim") == 0;
    int status = simulated ? sample_load(&target->master) : cli_create(&target->master);
    if (status != CLI_OK) {
        return status;
    }
    for (size_t i = 0; (target->network = fm_master_network(target->master, i)) != NULL; i++) {
        if (strcmp(fm_network_type(target->network), type) == 0) {
            return CLI_OK;
        }
    }
    return explain(target, fm_network_add(target->master, type, type, interface, &target->network));
}

static int apply_setting(const char *setting, const struct target *target)
{
    const char *equals = strchr(setting, '=');
    if (equals == NULL) {
        return cli_error(CLI_USAGE, "unexpected argument '%s'; a setting is written KEY=VALUE",
                         setting);
    }
    char key[KEY_SIZE];
    snprintf(key, sizeof key, "%.*s", (int)(equals - setting), setting);
    return explain(target, fm_network_set(target->network, key, equals + 1));
}

/* Makes the network of "TYPE INTERFACE ... KEY=VALUE...". */
static int open_by_type(const struct cli_list *operands, size_t first_setting,
                        struct target *target)
{
    const char *type = find_kind(operands->items[AT_TYPE])->type;
    int status = declare_network(type, operands->items[AT_INTERFACE], target);
    for (size_t i = first_setting; i < operands->count && status == CLI_OK; i++) {
        status = apply_setting(operands->items[i], target);
    }
    return status;
}

/* Leaves the master as commission.h promises. */
static int isolate(const struct target *target)
{
    if (target->attached) {
        return CLI_OK;
    }
    fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(target->master, i)) != NULL; i++) {
        if (network != target->network) {
            fm_network_close(network);
        }
    }
    fm_status status = fm_master_set_attach(target->master, FM_ATTACH_OFF, NULL);
    fm_device *device = NULL;
    for (size_t i = 0; status == FM_OK && (device = fm_network_device(target->network, i)) != NULL;
         i++) {
        status = fm_device_set(device, "enabled", "no");
    }
    if (status == FM_OK) {
        status = fm_master_check(target->master);
    }
    if (status == FM_OK && find_kind(fm_network_type(target->network)) == NULL) {
        return cli_error(CLI_USAGE, "%s networks cannot be commissioned",
                         fm_network_type(target->network));
    }
    return explain(target, status);
}

/* Scans the target, if it was found, and destroys its master. */
static int finish_scan(int status, const struct target *target)
{
    if (status == CLI_OK) {
        status = isolate(target);
    }
    if (status == CLI_OK) {
        const struct kind *kind = find_kind(fm_network_type(target->network));
        struct target listing = *target;
        listing.as_plant |= kind->lists_as_plant && !target->json;
        status = items_scan(&listing, kind->judge_scan);
    }
    cli_progress_end();
    fm_master_destroy(target->master);
    return status;
}

static void print_heading(const struct target *target, size_t index)
{
    if (target->json) {
        return;
    }
    if (index > 0) {
        cli_print("\n");
    }
    if (!target->as_plant) {
        cli_print("Network %s: %s on %s\n", fm_network_name(target->network),
                  fm_network_type(target->network), fm_network_get(target->network, "interface"));
    }
}

/* Each network gets a master of its own, since closing the others is for good. */
static int scan_plant(const char *plant, const struct target *options)
{
    int worst = CLI_OK;
    bool more = true;
    for (size_t i = 0; more && !cli_interrupted(); i++) {
        struct target target = *options;
        int status = load_plant(plant, &target);
        if (status != CLI_OK) {
            return status;
        }
        target.network = fm_master_network(target.master, i);
        more = fm_master_network(target.master, i + 1) != NULL;
        if (target.network == NULL) {
            status = cli_error(CLI_USAGE, "%s has no network to scan", plant);
        } else if (i > 0 || more) {
            print_heading(&target, i);
        }
        status = finish_scan(status, &target);
        worst = status > worst ? status : worst;
    }
    return worst;
}

static int scan(const struct cli_list *operands, struct target *target)
{
    const char *first = operands->items[0];
    if (find_kind(first) != NULL) {
        if (operands->count <= AT_INTERFACE) {
            return cli_error(CLI_USAGE, "name the interface: fieldmaster scan %s INTERFACE", first);
        }
        return finish_scan(open_by_type(operands, AT_INTERFACE + 1, target), target);
    }
    if (operands->count == 1) {
        return scan_plant(first, target);
    }
    int status = load_plant(first, target);
    if (status == CLI_OK && operands->count > AT_NAME + 1) {
        status = cli_error(CLI_USAGE, "unexpected argument '%s'", operands->items[AT_NAME + 1]);
    }
    if (status == CLI_OK) {
        status = choose_network(first, operands->items[AT_NAME], target);
    }
    return finish_scan(status, target);
}

int scan_command(int argc, char **argv)
{
    struct target target = {.may_attach = true};
    const struct cli_syntax syntax = {
        .usage = "scan PLANT [NETWORK] [OPTION]...\n"
                 "scan TYPE INTERFACE [KEY=VALUE]... [OPTION]...",
        .description = "Lists the devices on one network, or on each of a plant's in turn.\n"
                       "It configures nothing and drives no output.\n\n" TYPE_HELP,
        CLI_OPTIONS(
            {"plant", NULL, "print a plant file for what was found", .flag = &target.as_plant},
            {"active", NULL, "transmit even where the default is only to listen",
             .flag = &target.active},
            {"duration", "S", "look for S seconds", .duration = &target.duration},
            CLI_OPTION_JSON(&target.json)),
        .min_operands = 1,
        .max_operands = CLI_LIST_LIMIT,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (!cli_parse(&syntax, argc, argv, &operands, &status)) {
        return status;
    }
    if (target.json && target.as_plant) {
        return cli_error(CLI_USAGE, "choose either --json or --plant");
    }
    return scan(&operands, &target);
}

/* Finds the device of get or set, which take that many words from ITEM on. */
static int open_device(const struct cli_list *operands, size_t words, const char *tail,
                       struct target *target)
{
    const char *first = operands->items[0];
    if (find_kind(first) != NULL) {
        if (operands->count < AT_TYPE_ITEM + words) {
            return cli_error(CLI_USAGE, "after %s come INTERFACE ADDRESS %s", first, tail);
        }
        int status = open_by_type(operands, AT_TYPE_ITEM + words, target);
        return status == CLI_OK ? choose_address(operands->items[AT_ADDRESS], target) : status;
    }
    int status = load_plant(first, target);
    if (status == CLI_OK && operands->count != AT_PLANT_ITEM + words) {
        return cli_error(CLI_USAGE, "after %s come DEVICE %s; quote a word that has spaces", first,
                         tail);
    }
    return status == CLI_OK ? choose_device(first, operands->items[AT_NAME], target) : status;
}

int commission_open_device(const struct cli_list *operands, size_t words, const char *tail,
                           struct target *target, const char *const **found)
{
    *found = &operands->items[find_kind(operands->items[0]) != NULL ? AT_TYPE_ITEM : AT_PLANT_ITEM];
    int status = open_device(operands, words, tail, target);
    return status == CLI_OK ? isolate(target) : status;
}

static int access_item(const struct cli_list *operands, bool writing, struct target *target)
{
    const char *const *words = NULL;
    int status = commission_open_device(operands, writing ? 2 : 1, writing ? "ITEM VALUE" : "ITEM",
                                        target, &words);
    if (status != CLI_OK) {
        return status;
    }
    const struct kind *kind = find_kind(fm_network_type(target->network));
    if (target->eds != NULL && !kind->has_eds) {
        return cli_error(CLI_USAGE, "--eds is for DeviceNet, not %s", kind->type);
    }
    if (writing && kind->is_read_only) {
        return cli_error(CLI_USAGE, "a %s device has nothing that can be set", kind->type);
    }
    if (target->eds != NULL) {
        status = explain(target, fm_network_set(target->network, "eds", target->eds));
    }
    /* FL-net's common memory can be read without joining the ring. */
    bool is_area = strcasecmp(words[0], "area1") == 0 || strcasecmp(words[0], "area2") == 0;
    if (is_area && !writing && strcmp(kind->type, "flnet") == 0) {
        fm_network_set(target->network, "listen_only", "yes");
    }
    return status == CLI_OK ? items_access(target, words[0], writing ? words[1] : NULL) : status;
}

static void describe_items(char *text, size_t size, bool writing)
{
    snprintf(text, size, "%s\n\n" TYPE_HELP,
             writing
                 ? "Writes one item of a device. It takes effect at once, and may start a machine."
                 : "Reads one item of a device. It drives no output.");
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (writing && kinds[i].is_read_only) {
            continue;
        }
        size_t used = strlen(text);
        snprintf(text + used, size - used, "\n\nItems on %s:\n%s", kinds[i].type,
                 fm_item_help(kinds[i].type));
        used = strlen(text);
        if (text[used - 1] == '\n') {
            text[used - 1] = '\0';
        }
    }
}

static int item_command(int argc, char **argv, bool writing)
{
    struct target target = {0};
    char description[DESCRIPTION_SIZE];
    describe_items(description, sizeof description, writing);
    const struct cli_syntax syntax = {
        .usage = writing ? "set PLANT DEVICE ITEM VALUE [OPTION]...\n"
                           "set TYPE INTERFACE ADDRESS ITEM VALUE [KEY=VALUE]..."
                         : "get PLANT DEVICE ITEM [OPTION]...\n"
                           "get TYPE INTERFACE ADDRESS ITEM [KEY=VALUE]... [OPTION]...",
        .description = description,
        CLI_OPTIONS({"eds", "FILE", "take DeviceNet parameter names from this EDS file",
                     .text = &target.eds},
                    {"duration", "S", "wait at most S seconds for the device",
                     .duration = &target.duration},
                    CLI_OPTION_JSON(&target.json)),
        .min_operands = AT_PLANT_ITEM + 1,
        .max_operands = CLI_LIST_LIMIT,
    };
    struct cli_list operands;
    int status = CLI_OK;
    if (cli_parse(&syntax, argc, argv, &operands, &status)) {
        target.may_attach = target.eds == NULL; /* a running master has its own EDS files */
        status = access_item(&operands, writing, &target);
        cli_progress_end();
        fm_master_destroy(target.master);
    }
    return status;
}

int get_command(int argc, char **argv)
{
    return item_command(argc, argv, false);
}

int set_command(int argc, char **argv)
{
    return item_command(argc, argv, true);
}
