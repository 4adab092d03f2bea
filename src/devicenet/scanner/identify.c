/*
 * The job of finding out what a node is and how much I/O it has, for fm_devicenet_survey(). Each
 * step is one request, and its answer leads to the next:
 *
 *     identity, attribute by attribute --> what is allocated --> for each type of connection:
 *                                                                allocate, read sizes, release
 */
#include <string.h>

#include "devicenet/scanner/scanner.h"
#include "util/bytes.h"
#include "util/sized.h"

enum step {
    STEP_VENDOR,
    STEP_DEVICE_TYPE,
    STEP_PRODUCT_CODE,
    STEP_REVISION,
    STEP_SERIAL,
    STEP_NAME,
    STEP_ALLOCATION,
    /* These are repeated for each type of connection. */
    STEP_ALLOCATE,
    STEP_INPUTS,
    STEP_OUTPUTS,
    STEP_RELEASE,
};

static const uint8_t identity_attributes[] = {
    DN_IDENTITY_VENDOR,   DN_IDENTITY_DEVICE_TYPE, DN_IDENTITY_PRODUCT_CODE,
    DN_IDENTITY_REVISION, DN_IDENTITY_SERIAL,      DN_IDENTITY_NAME,
};

static const struct {
    uint8_t choice;
    uint8_t input_instance;
} types[] = {
    [FM_DEVICENET_POLL] = {DN_CHOICE_POLL, DN_INSTANCE_POLL},
    [FM_DEVICENET_STROBE] = {DN_CHOICE_STROBE, DN_INSTANCE_STROBE},
    [FM_DEVICENET_COS] = {DN_CHOICE_COS, DN_INSTANCE_PRODUCING},
    [FM_DEVICENET_CYCLIC] = {DN_CHOICE_CYCLIC, DN_INSTANCE_PRODUCING},
};

/* The reply's data. No node can know the tag, so no other reply can pass for a survey's. */
struct result {
    const void *tag;
    fm_devicenet_node node;
};

static void next_type(struct dn_identify *identify)
{
    identify->type++;
    identify->step = STEP_ALLOCATE;
}

static void finish(struct dn_remote *remote)
{
    struct result result = {.tag = types, .node = remote->identify.node};
    result.node.ucmm = remote->connection.via == DN_VIA_UCMM;
    request_finish(remote->request, &result, sizeof result);
    remote->request = NULL;
    remote->job = NULL;
}

/* A step with nothing to ask just moves on; the job is then asked again. */
static void ask_about_type(struct dn_remote *remote)
{
    struct dn_identify *identify = &remote->identify;
    unsigned choice = types[identify->type].choice;
    bool exists = (identify->existing & choice) != 0;
    bool is_free = !identify->node.owned && remote->device == NULL;
    if (identify->step == STEP_ALLOCATE && !exists && is_free) {
        dn_ask_allocate(remote, choice);
    } else if (identify->step == STEP_INPUTS) {
        dn_ask_attribute(remote, DN_CLASS_CONNECTION, types[identify->type].input_instance,
                         DN_CONNECTION_PRODUCED_SIZE);
    } else if (identify->step == STEP_OUTPUTS && choice != DN_CHOICE_STROBE) {
        dn_ask_attribute(remote, DN_CLASS_CONNECTION, DN_INSTANCE_POLL,
                         DN_CONNECTION_CONSUMED_SIZE);
    } else if (identify->step == STEP_RELEASE && remote->held != 0 && !remote->io.connected) {
        dn_ask_release(remote);
    } else if (identify->step == STEP_RELEASE || (identify->step == STEP_ALLOCATE && !exists)) {
        next_type(identify);
    } else {
        identify->step++;
    }
}

/* One more unanswered question would time the request out, and lose all that has been learnt. */
static bool is_out_of_time(const struct dn_remote *remote)
{
    const struct dn_scanner *scanner = remote->scanner;
    return remote->connection.ignores_questions && remote->identify.answerable != 0 &&
           remote->request->deadline - scanner->now <=
               scanner->config->explicit_timeout + scanner->options.response_timeout;
}

static void ask(struct dn_remote *remote)
{
    const struct dn_identify *identify = &remote->identify;
    if (identify->confirming && !remote->request->abandoned) {
        dn_ask_attribute(remote, DN_CLASS_IDENTITY, 1, identify->answerable);
    } else if (identify->type == COUNT_OF(types) || remote->request->abandoned ||
               is_out_of_time(remote)) {
        finish(remote);
    } else if (identify->step < STEP_ALLOCATION) {
        dn_ask_attribute(remote, DN_CLASS_IDENTITY, 1, identity_attributes[identify->step]);
    } else if (identify->step == STEP_ALLOCATION) {
        dn_ask_attribute(remote, DN_CLASS_DEVICENET, 1, DN_NODE_ALLOCATION);
    } else {
        ask_about_type(remote);
    }
}

static void take_value(struct dn_remote *remote, const struct dn_response *response)
{
    struct dn_identify *identify = &remote->identify;
    fm_devicenet_node *node = &identify->node;
    uint8_t value[4] = {0};
    memcpy(value, response->data, size_min(response->length, sizeof value));
    switch (identify->step) {
    case STEP_VENDOR:
        node->vendor = get_le16(value);
        break;
    case STEP_DEVICE_TYPE:
        node->device_type = get_le16(value);
        break;
    case STEP_PRODUCT_CODE:
        node->product_code = get_le16(value);
        break;
    case STEP_REVISION:
        node->major_revision = value[0];
        node->minor_revision = value[1];
        break;
    case STEP_SERIAL:
        node->serial = get_le32(value);
        break;
    case STEP_NAME:
        fm_devicenet_parse_string(response->data, response->length, node->name, sizeof node->name);
        break;
    case STEP_ALLOCATION:
        identify->existing = value[0];
        node->owned = value[0] != 0 && value[1] < DN_NODES && value[1] != remote->scanner->mac;
        node->owner = node->owned ? value[1] : -1;
        break;
    case STEP_INPUTS:
        node->sizes[identify->type] = (fm_devicenet_sizes){true, get_le16(value), 0};
        break;
    case STEP_OUTPUTS:
        node->sizes[identify->type].outputs = get_le16(value);
        break;
    default:
        break;
    }
}

/*
 * Every question is optional, so an unanswered one is skipped. A node that has answered nothing by
 * its product code, or that no longer answers what it did before, loses its connection instead.
 */
static bool skips_question(struct dn_remote *remote)
{
    struct dn_identify *identify = &remote->identify;
    bool is_mute = identify->answerable == 0 && identify->step >= STEP_PRODUCT_CODE;
    if (identify->confirming || is_mute || dn_job_repeats_optional(remote)) {
        return false;
    }
    identify->confirming = identify->answerable != 0;
    return true;
}

static void answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    struct dn_identify *identify = &remote->identify;
    if (answer->status == FM_ERR_TIMEOUT) {
        if (identify->step != STEP_RELEASE && !skips_question(remote)) {
            return;
        }
    } else if (identify->confirming) {
        identify->confirming = false;
        return;
    } else if (identify->answerable == 0 && identify->step < STEP_ALLOCATION) {
        identify->answerable = identity_attributes[identify->step];
    }
    if (answer->status == FM_OK) {
        take_value(remote, &answer->response);
    }
    if (identify->step == STEP_ALLOCATE && dn_answer_is(answer, DN_ERROR_ALREADY)) {
        identify->step = STEP_INPUTS;
    } else if (identify->step == STEP_ALLOCATE && answer->status != FM_OK) {
        identify->node.owned = dn_answer_is_owned(answer);
        next_type(identify);
    } else if (identify->step == STEP_RELEASE) {
        next_type(identify);
    } else {
        identify->step++;
    }
}

static const struct dn_job identify_job = {ask, answered, dn_request_abort};

const struct dn_job *dn_identify_begin(struct dn_remote *remote)
{
    remote->identify = (struct dn_identify){
        .existing = remote->held,
        .node = {.size = sizeof(fm_devicenet_node), .address = remote->mac, .owner = -1},
    };
    return &identify_job;
}

fm_status fm_devicenet_parse_survey(const fm_reply *reply, fm_devicenet_node *node)
{
    struct result result;
    if (reply->status != FM_OK) {
        return reply->status;
    }
    if (reply->length != sizeof result) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    memcpy(&result, reply->data, sizeof result);
    return result.tag == types && sized_copy_out(node, &result.node, sizeof result.node)
               ? FM_OK
               : FM_ERR_INVALID_ARGUMENT;
}
