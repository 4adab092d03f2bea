#include "pnoz/items/items.h"

#include <string.h>

#include "util/parse.h"
#include "util/suggest.h"

enum {
    ITEM_WORDS = 3,
    LAST_SEGMENT = 254,
};

static const char *const item_names[] = {
    [PNOZ_ITEM_IO] = "io",
    [PNOZ_ITEM_PROJECT] = "project",
    [PNOZ_ITEM_DIAGNOSTICS] = "diagnostics",
    [PNOZ_ITEM_ENABLES] = "enables",
    [PNOZ_ITEM_MODULE] = "module",
    [PNOZ_ITEM_DEVICE] = "device",
    [PNOZ_ITEM_ADVANCED] = "advanced",
    [PNOZ_ITEM_INTERFACE] = "interface",
    [PNOZ_ITEM_SAFETYNET] = "safetynet",
    [PNOZ_ITEM_CONNECTION] = "connection",
    [PNOZ_ITEM_TABLE] = "table",
};

static bool parse_number(const char *text, int64_t minimum, int64_t maximum, unsigned *number)
{
    int64_t value = 0;
    bool good = parse_integer_in(text, minimum, maximum, &value);
    *number = (unsigned)value;
    return good;
}

/* The first slot is the default. */
static bool parse_slot(char *const *words, size_t count, unsigned first, unsigned last,
                       unsigned *slot)
{
    for (*slot = first; *slot <= last && count <= 1; (*slot)++) {
        if (count == 0 || text_equal(words[0], fm_pnoz_slot_name(*slot))) {
            return true;
        }
    }
    return false;
}

/* Returns how the item should have been written, or NULL if it was. */
static const char *parse_arguments(char *const *words, size_t count, struct pnoz_item *item)
{
    switch (item->kind) {
    case PNOZ_ITEM_DIAGNOSTICS:
        return count == 0 ||
                       (count == 1 && parse_number(words[0], 1, FM_PNOZ_FUNCTIONS, &item->function))
                   ? NULL
                   : "diagnostics/ID, with a function ID from 1 to 100";
    case PNOZ_ITEM_MODULE:
        return parse_slot(words, count, FM_PNOZ_SLOT_BASE, FM_PNOZ_SLOT_STANDARD, &item->slot)
                   ? NULL
                   : "module/SLOT, with base, right1 to right12, left1 to left4 or standard";
    case PNOZ_ITEM_DEVICE:
        return parse_slot(words, count, FM_PNOZ_SLOT_BASE, FM_PNOZ_SLOT_COMMUNICATION, &item->slot)
                   ? NULL
                   : "device/SLOT, with base, right1 to right12, left1 to left4, standard, "
                     "fieldbus or communication";
    case PNOZ_ITEM_ADVANCED:
        return parse_slot(words, count, FM_PNOZ_SLOT_RIGHT, FM_PNOZ_SLOT_LEFT - 1, &item->slot)
                   ? NULL
                   : "advanced/SLOT, with right1 to right12";
    case PNOZ_ITEM_INTERFACE:
        return parse_slot(words, count, FM_PNOZ_SLOT_FIELDBUS, FM_PNOZ_SLOT_COMMUNICATION,
                          &item->slot)
                   ? NULL
                   : "interface/SLOT, with fieldbus or communication";
    case PNOZ_ITEM_TABLE:
        return count == 2 && parse_number(words[0], 0, UINT8_MAX, &item->table) &&
                       parse_number(words[1], 0, LAST_SEGMENT, &item->segment)
                   ? NULL
                   : "table/TABLE/SEGMENT, with a table up to 255 and a segment up to 254";
    default:
        return count == 0 ? NULL : item_names[item->kind];
    }
}

static fm_status parse_name(const char *text, struct pnoz_item *item, struct error *error)
{
    char copy[ITEM_NAME_SIZE];
    text_format(copy, sizeof copy, "%s", text);
    char *rest = copy;
    struct suggestion suggestion = {.typed = strsep(&rest, "/")};
    char *words[ITEM_WORDS] = {NULL};
    size_t count = 0;
    while (rest != NULL && count < ITEM_WORDS) {
        words[count++] = strsep(&rest, "/");
    }
    for (size_t kind = 0; kind < COUNT_OF(item_names); kind++) {
        if (text_equal(suggestion.typed, item_names[kind])) {
            item->kind = (enum pnoz_item_kind)kind;
            const char *form = parse_arguments(words, count, item);
            return form == NULL
                       ? FM_OK
                       : error_set(error, FM_ERR_INVALID_ARGUMENT, "'%s': write %s", text, form);
        }
        suggestion_offer(&suggestion, item_names[kind]);
    }
    char quoted[MESSAGE_SIZE] = "";
    if (suggestion_append(&suggestion, quoted, sizeof quoted)) {
        return error_set(error, FM_ERR_NOT_FOUND, "a PNOZmulti has no item '%s'; did you mean %s?",
                         text, suggestion.nearest);
    }
    return error_set(error, FM_ERR_NOT_FOUND,
                     "a PNOZmulti has no item '%s'; 'fieldmaster get --help' lists them", text);
}

static fm_status parse(struct operation *operation, struct error *error)
{
    struct pnoz_operation *state = operation->state;
    if (operation->kind == OPERATION_WRITE) {
        return error_set(error, FM_ERR_UNSUPPORTED, "a pnoz device has nothing that can be set");
    }
    if (operation->address != 0) {
        return error_set(error, FM_ERR_OUT_OF_RANGE, "a PNOZmulti has no address; write 0");
    }
    return parse_name(operation->item, &state->item, error);
}

static fm_status request(struct operation *operation, const struct pnoz_item *item,
                         fm_reply_fn callback)
{
    fm_network *network = operation->network;
    fm_time timeout = operation->timeout;
    bool all = item->function == 0;
    switch (item->kind) {
    case PNOZ_ITEM_IO:
        return fm_pnoz_read_virtual_io(network, timeout, callback, operation, NULL);
    case PNOZ_ITEM_PROJECT:
        return fm_pnoz_read_project(network, timeout, callback, operation, NULL);
    case PNOZ_ITEM_DIAGNOSTICS:
        return fm_pnoz_read_diagnostics(network, all ? 1 : item->function,
                                        all ? FM_PNOZ_FUNCTIONS : 1, timeout, callback, operation,
                                        NULL);
    case PNOZ_ITEM_ENABLES:
        return fm_pnoz_read_enables(network, timeout, callback, operation, NULL);
    case PNOZ_ITEM_MODULE:
        return fm_pnoz_read_module_io(network, item->slot, timeout, callback, operation, NULL);
    case PNOZ_ITEM_DEVICE:
        return fm_pnoz_read_module_info(network, item->slot, timeout, callback, operation, NULL);
    case PNOZ_ITEM_ADVANCED:
        return fm_pnoz_read_advanced_data(network, item->slot, timeout, callback, operation, NULL);
    case PNOZ_ITEM_INTERFACE:
        return fm_pnoz_read_interface(network, item->slot, timeout, callback, operation, NULL);
    case PNOZ_ITEM_SAFETYNET:
        return fm_pnoz_read_safetynet(network, timeout, callback, operation, NULL);
    case PNOZ_ITEM_CONNECTION:
        return fm_pnoz_read_connection(network, timeout, callback, operation, NULL);
    default:
        return fm_pnoz_read_segment(network, item->table, item->segment, timeout, callback,
                                    operation, NULL);
    }
}

void pnoz_item_request(struct operation *operation, fm_reply_fn callback)
{
    const struct pnoz_operation *state = operation->state;
    (void)operation_check_start(operation, request(operation, &state->item, callback));
}

static void on_item(const fm_reply *reply, void *user)
{
    struct operation *operation = user;
    const struct pnoz_operation *state = operation->state;
    if (operation_check_reply(operation, reply)) {
        json_open_object(&operation->json, NULL);
        pnoz_item_describe(&state->item, reply, &(struct fields){.operation = operation});
        json_close_object(&operation->json);
        operation_finish(operation, reply->data, reply->length);
    }
}

/* Requests themselves wait for a connection that is being made. */
static void step(struct operation *operation)
{
    if (operation->kind == OPERATION_DISCOVER) {
        pnoz_discover(operation);
    } else {
        pnoz_item_request(operation, on_item);
    }
}

const struct item_ops pnoz_items = {
    .help = "  io                   virtual inputs and outputs that are on, and the LEDs\n"
            "  diagnostics[/ID]     diagnostic words of function IDs 1 to 100\n"
            "  enables              the function IDs that are not enabled\n"
            "  project              name, dates and checksums\n"
            "  module[/SLOT]        a module's inputs, outputs and LEDs\n"
            "  device[/SLOT]        its product number, versions and operating hours\n"
            "  advanced[/SLOT]      speeds, positions or analogue values of a right module\n"
            "  interface[/SLOT]     virtual I/O of the fieldbus or communication module\n"
            "  safetynet            the 128 inputs of a SafetyNET p module\n"
            "  connection           the connected device, such as a PITreader, and its key\n"
            "  table/TABLE/SEGMENT  any segment, such as table/91/0\n"
            "  ADDRESS is 0. SLOT is base, right1 to right12, left1 to left4, standard,\n"
            "  fieldbus or communication.\n",
    .state_size = sizeof(struct pnoz_operation),
    .parse = parse,
    .step = step,
};
