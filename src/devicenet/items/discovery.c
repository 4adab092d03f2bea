#include "devicenet/items/discovery.h"

#include <string.h>

#include "devicenet/items/instrument_report.h"
#include "devicenet/items/item.h"
#include "devicenet/items/node_report.h"
#include "devicenet/profiles/semi.h"
#include "devicenet/scanner/control.h"

/* A survey takes up to 30 answers, each of which may take a second. An empty address ends early. */
#define SURVEY_TIME_MIN FM_SECONDS(30)

static const struct dn_item_path QUESTIONS[DN_QUESTIONS] = {
    [DN_ASK_VENDOR] = {DN_CLASS_IDENTITY, 1, DN_IDENTITY_VENDOR},
    [DN_ASK_DEVICE_TYPE] = {DN_CLASS_IDENTITY, 1, DN_IDENTITY_DEVICE_TYPE},
    [DN_ASK_PRODUCT_CODE] = {DN_CLASS_IDENTITY, 1, DN_IDENTITY_PRODUCT_CODE},
    [DN_ASK_REVISION] = {DN_CLASS_IDENTITY, 1, DN_IDENTITY_REVISION},
    [DN_ASK_NAME] = {DN_CLASS_IDENTITY, 1, DN_IDENTITY_NAME},
    [DN_ASK_DATA_TYPE] = {SEMI_CLASS_SENSOR, 1, SEMI_DATA_TYPE},
    [DN_ASK_UNITS] = {SEMI_CLASS_SENSOR, 1, SEMI_UNITS},
    [DN_ASK_FULL_SCALE] = {SEMI_CLASS_SENSOR, 1, SEMI_FULL_SCALE},
    [DN_ASK_SETPOINT_TYPE] = {SEMI_CLASS_CONTROLLER, 1, SEMI_DATA_TYPE},
    [DN_ASK_SETPOINT_UNITS] = {SEMI_CLASS_CONTROLLER, 1, SEMI_UNITS},
};

static void report_identity(struct dn_discovery *discovery)
{
    struct operation *operation = discovery->operation;
    const struct dn_found *found = &discovery->nodes[operation->address];
    dn_report_json(operation, found);
    dn_report_text(operation, found);
    operation_finish(operation, NULL, 0);
}

static void finish_scan(const struct dn_discovery *discovery)
{
    for (unsigned address = 0; address < DN_NODES; address++) {
        const struct dn_found *found = &discovery->nodes[address];
        if (found->in_doubt) {
            operation_fail(discovery->operation, FM_ERR_TIMEOUT,
                           "the scan may have missed nodes, so repeat it: %s",
                           found->error.message);
            return;
        }
    }
    operation_finish(discovery->operation, NULL, 0);
}

static void report_all(struct dn_discovery *discovery)
{
    struct operation *operation = discovery->operation;
    bool first = true;
    if (operation->network->state != FM_STATE_ONLINE) {
        operation_fail(operation, FM_ERR_LINK_DOWN, "the scanner left the bus: %s",
                       operation->network->error.message);
        return;
    }
    for (unsigned address = 0; address < DN_NODES; address++) {
        const struct dn_found *found = &discovery->nodes[address];
        if (!found->present) {
            continue;
        }
        if (first) {
            first = false;
            dn_report_network_section(operation);
            (void)operation_found(operation, false, 0);
        }
        dn_report_json(operation, found);
        dn_report_device_section(operation, found);
        if (!operation_found(operation, true, address)) {
            return;
        }
    }
    finish_scan(discovery);
}

static void end_address(struct dn_discovery *discovery)
{
    if (--discovery->open > 0) {
        return;
    }
    if (discovery->operation->kind == OPERATION_DISCOVER) {
        report_all(discovery);
    } else {
        report_identity(discovery);
    }
}

static bool needs_asking(const struct dn_found *found, enum dn_question question)
{
    bool for_plant = found->discovery->operation->kind == OPERATION_DISCOVER && !found->node.owned;
    enum dn_profile profile = dn_profile_of(found->node.device_type);
    if (question >= DN_ASK_SETPOINT_TYPE) {
        return for_plant && profile == DN_PROFILE_FLOW_CONTROLLER;
    }
    if (question >= DN_ASK_DATA_TYPE) {
        return for_plant && profile != DN_PROFILE_NONE;
    }
    return !found->known[question] && (question == DN_ASK_NAME || for_plant);
}

static void take_answer(const fm_reply *reply, void *user);

static void ask_from(struct dn_found *found, enum dn_question question)
{
    struct operation *operation = found->discovery->operation;
    while (question < DN_QUESTIONS && !needs_asking(found, question)) {
        question++;
    }
    if (question == DN_QUESTIONS) {
        end_address(found->discovery);
        return;
    }
    const struct dn_item_path *path = &QUESTIONS[question];
    found->asking = question;
    operation_check_start(
        operation,
        fm_devicenet_read_attribute(operation->network, found->node.address, path->class_id,
                                    path->instance, path->attribute, 0, take_answer, found, NULL));
}

static void take_answer(const fm_reply *reply, void *user)
{
    struct dn_found *found = user;
    enum dn_question question = found->asking;
    size_t room = sizeof found->answers[question].bytes;
    if (reply->status == FM_OK && question == DN_ASK_NAME) {
        dn_string_text(reply->network, reply->data, reply->length, found->name, sizeof found->name);
    } else if (reply->status == FM_OK && reply->length > 0 && reply->length <= room) {
        found->answers[question].length = reply->length;
        memcpy(found->answers[question].bytes, reply->data, reply->length);
        /* A part of the identity other than 0 is one that the survey missed. It stays unknown. */
        found->known[question] =
            question > DN_ASK_NAME || number_load(reply->data, reply->length) == 0;
    }
    ask_from(found, question + 1);
}

static void take_survey(const fm_reply *reply, void *user)
{
    struct dn_found *found = user;
    struct operation *operation = found->discovery->operation;
    const fm_devicenet_node *node = &found->node;
    if (operation->kind != OPERATION_DISCOVER && !operation_check_reply(operation, reply)) {
        return;
    }
    fm_status status = fm_devicenet_parse_survey(reply, &found->node);
    error_set(&found->error, status, "%s", reply->message);
    found->present = status != FM_ERR_NO_RESPONSE;
    found->in_doubt =
        !found->present && dn_control_was_out_of_reach(operation->network, node->address);
    text_format(found->name, sizeof found->name, "%s", node->name);
    found->known[DN_ASK_VENDOR] = node->vendor != 0;
    found->known[DN_ASK_DEVICE_TYPE] = node->device_type != 0;
    found->known[DN_ASK_PRODUCT_CODE] = node->product_code != 0;
    found->known[DN_ASK_REVISION] = node->major_revision != 0;
    found->known[DN_ASK_NAME] = strchr(node->name, '?') == NULL;
    ask_from(found, status == FM_OK ? DN_ASK_VENDOR : DN_QUESTIONS);
}

void dn_discovery_begin(struct dn_discovery *discovery, struct operation *operation)
{
    fm_time timeout = time_max(operation->timeout, SURVEY_TIME_MIN);
    discovery->operation = operation;
    for (unsigned address = 0; address < DN_NODES; address++) {
        struct dn_found *found = &discovery->nodes[address];
        if (operation->kind == OPERATION_DISCOVER ? address == dn_own_address(operation->network)
                                                  : address != operation->address) {
            continue;
        }
        found->discovery = discovery;
        found->node = (fm_devicenet_node){.size = sizeof found->node, .address = address};
        discovery->open++;
        if (!operation_check_start(operation,
                                   fm_devicenet_survey(operation->network, address, timeout,
                                                       take_survey, found, NULL))) {
            return;
        }
    }
}
