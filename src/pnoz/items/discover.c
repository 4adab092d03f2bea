/*
 * Reads the project data and each slot's device data, and reports them as one finding.
 *
 * A question that times out is followed by one that every controller answers, for its virtual I/O.
 * If that is answered, only the first answer is missing; otherwise the discovery fails.
 */
#include <inttypes.h>

#include "pnoz/config.h"
#include "pnoz/items/items.h"

enum {
    SLOTS = FM_PNOZ_SLOT_COMMUNICATION + 1,
    PROJECT_BIT = SLOTS,
};

static void describe_as_json(struct operation *operation, const char *key, const fm_reply *reply)
{
    const struct pnoz_operation *state = operation->state;
    json_open_object(&operation->json, key);
    pnoz_item_describe(&state->item, reply,
                       &(struct fields){.operation = operation, .json_only = true});
    json_close_object(&operation->json);
}

/* The table also heads the plant file, as a comment. */
static PRINTF_LIKE(2) void print_line(struct operation *operation, const char *format, ...)
{
    FORMAT_MESSAGE(line, format);
    operation_print_table(operation, "%s\n", line);
    operation_print(operation, "; %s\n", line);
}

/* The reply is NULL if there is no project data. */
static void add_project(struct operation *operation, const fm_reply *reply)
{
    fm_pnoz_project project = {.size = sizeof project};
    if (reply != NULL && fm_pnoz_parse_project(reply->data, reply->length, &project) == FM_OK) {
        describe_as_json(operation, "project", reply);
        print_line(operation, "Project \"%s\", created %04u-%02u-%02u, checksums 0x%04X and 0x%04X",
                   project.name, project.created.year, project.created.month, project.created.day,
                   project.checksum, project.overall_checksum);
    } else {
        json_put_null(&operation->json, "project");
    }
    json_open_array(&operation->json, "modules");
    print_line(operation, "%-14s %-8s %-10s %-7s %-7s %s", "SLOT", "PRODUCT", "SERIAL", "VERSION",
               "TYPE", "NAME");
}

/* An empty slot is either refused or answered with zeros; the manual does not say which. */
static void add_module(struct operation *operation, unsigned slot, const fm_reply *reply)
{
    fm_pnoz_module_info info = {.size = sizeof info};
    if (reply == NULL || fm_pnoz_parse_module_info(reply->data, reply->length, &info) != FM_OK ||
        (info.product_number == 0 && info.type == 0)) {
        return;
    }
    describe_as_json(operation, NULL, reply);
    print_line(operation, "%-14s %-8" PRIu32 " %-10" PRIu32 " %-7u 0x%04X  %s",
               fm_pnoz_slot_name(slot), info.product_number, info.serial_number, info.version,
               info.type, info.type_name[0] != '\0' ? info.type_name : "-");
}

static void add_unanswered(struct operation *operation, unsigned unanswered)
{
    json_open_array(&operation->json, "unanswered");
    for (unsigned bit = 0; bit <= PROJECT_BIT; bit++) {
        if (unanswered >> bit & 1) {
            json_put_text(&operation->json, NULL,
                          bit == PROJECT_BIT ? "project" : fm_pnoz_slot_name(bit));
        }
    }
    json_close_array(&operation->json);
}

static void add_plant_sections(struct operation *operation)
{
    const fm_network *network = operation->network;
    const struct pnoz_network_config *config = network->config;
    operation_print(operation, "\n[network %s]\ntype = pnoz\ninterface = %s\ntimeout = %s\n",
                    network->name, network->interface, fm_network_get(network, "timeout"));
    for (size_t i = 0; config->transport == PNOZ_OVER_SERIAL && i < PNOZ_SERIAL_KEYS; i++) {
        operation_print(operation, "%s = %s\n", pnoz_serial_keys[i],
                        fm_network_get(network, pnoz_serial_keys[i]));
    }
    operation_print(operation,
                    PROPOSED_OUTPUT_TIMEOUT
                    "\n\n[device %.29s_controller]\nnetwork = %s\n"
                    "read_only = yes ; remove this to write the virtual inputs\n",
                    network->name, network->name);
}

static void finish(struct operation *operation)
{
    const struct pnoz_operation *state = operation->state;
    json_close_array(&operation->json);
    if (state->unanswered != 0) {
        add_unanswered(operation, state->unanswered);
    }
    json_close_object(&operation->json);
    add_plant_sections(operation);
    if (operation_found(operation, true, 0)) {
        operation_finish(operation, NULL, 0);
    }
}

static void on_answer(const fm_reply *reply, void *user);

/* Records the answer to the present question, or NULL for none, and asks the next. */
static void advance(struct operation *operation, const fm_reply *reply)
{
    struct pnoz_item *item = &((struct pnoz_operation *)operation->state)->item;
    if (item->kind == PNOZ_ITEM_PROJECT) {
        add_project(operation, reply);
        item->kind = PNOZ_ITEM_DEVICE;
    } else {
        add_module(operation, item->slot, reply);
        item->slot++;
    }
    if (item->slot < SLOTS) {
        pnoz_item_request(operation, on_answer);
    } else {
        finish(operation);
    }
}

static void on_probe(const fm_reply *reply, void *user)
{
    struct operation *operation = user;
    struct pnoz_operation *state = operation->state;
    if (operation_check_reply(operation, reply)) {
        state->unanswered |=
            1U << (state->item.kind == PNOZ_ITEM_PROJECT ? PROJECT_BIT : state->item.slot);
        advance(operation, NULL);
    }
}

static void on_answer(const fm_reply *reply, void *user)
{
    struct operation *operation = user;
    if (reply->status == FM_ERR_TIMEOUT && operation->network->node.link_up) {
        (void)operation_check_start(operation,
                                    fm_pnoz_read_virtual_io(operation->network, operation->timeout,
                                                            on_probe, operation, NULL));
    } else if (reply->status == FM_ERR_NOT_FOUND) {
        advance(operation, NULL);
    } else if (operation_check_reply(operation, reply)) {
        advance(operation, reply);
    }
}

void pnoz_discover(struct operation *operation)
{
    struct pnoz_operation *state = operation->state;
    state->item.kind = PNOZ_ITEM_PROJECT;
    operation_open_json(operation, 0);
    pnoz_item_request(operation, on_answer);
}
