/* The job of finding out what a node is, and how much I/O it has. */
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

static void next_type(struct dn_survey *survey)
{
    survey->type++;
    survey->step = STEP_ALLOCATE;
}

static void finish(struct dn_peer *peer)
{
    struct result result = {.tag = types, .node = peer->survey.node};
    result.node.ucmm = peer->link.way == DN_WAY_UCMM;
    request_finish(peer->request, &result, sizeof result);
    peer->request = NULL;
    peer->job = NULL;
}

/* A step with nothing to ask just moves on; the job is then asked again. */
static void ask_about_type(struct dn_peer *peer)
{
    struct dn_survey *survey = &peer->survey;
    unsigned choice = types[survey->type].choice;
    bool exists = (survey->existing & choice) != 0;
    bool is_free = !survey->node.owned && peer->device == NULL;
    if (survey->step == STEP_ALLOCATE && !exists && is_free) {
        dn_ask_allocate(peer, choice);
    } else if (survey->step == STEP_INPUTS) {
        dn_ask_attribute(peer, DN_CLASS_CONNECTION, types[survey->type].input_instance,
                         DN_CONNECTION_PRODUCED_SIZE);
    } else if (survey->step == STEP_OUTPUTS && choice != DN_CHOICE_STROBE) {
        dn_ask_attribute(peer, DN_CLASS_CONNECTION, DN_INSTANCE_POLL, DN_CONNECTION_CONSUMED_SIZE);
    } else if (survey->step == STEP_RELEASE && peer->held != 0 && !peer->io.connected) {
        dn_ask_release(peer);
    } else if (survey->step == STEP_RELEASE || (survey->step == STEP_ALLOCATE && !exists)) {
        next_type(survey);
    } else {
        survey->step++;
    }
}

static void ask(struct dn_peer *peer)
{
    const struct dn_survey *survey = &peer->survey;
    if (survey->type == COUNT_OF(types) || peer->request->abandoned) {
        finish(peer);
    } else if (survey->step < STEP_ALLOCATION) {
        dn_ask_attribute(peer, DN_CLASS_IDENTITY, 1, identity_attributes[survey->step]);
    } else if (survey->step == STEP_ALLOCATION) {
        dn_ask_attribute(peer, DN_CLASS_DEVICENET, 1, DN_NODE_ALLOCATION);
    } else {
        ask_about_type(peer);
    }
}

static void take_value(struct dn_peer *peer, const struct dn_response *response)
{
    struct dn_survey *survey = &peer->survey;
    fm_devicenet_node *node = &survey->node;
    uint8_t value[4] = {0};
    memcpy(value, response->data, size_min(response->length, sizeof value));
    switch (survey->step) {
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
        survey->existing = value[0];
        node->owned = value[0] != 0 && value[1] < DN_NODES && value[1] != peer->scanner->mac;
        node->owner = node->owned ? value[1] : -1;
        break;
    case STEP_INPUTS:
        node->sizes[survey->type] = (fm_devicenet_sizes){true, get_le16(value), 0};
        break;
    case STEP_OUTPUTS:
        node->sizes[survey->type].outputs = get_le16(value);
        break;
    default:
        break;
    }
}

static void answered(struct dn_peer *peer, const struct dn_answer *answer)
{
    struct dn_survey *survey = &peer->survey;
    if (answer->status == FM_ERR_TIMEOUT && survey->step != STEP_RELEASE) {
        return; /* it is asked again, until the link is dropped for its silence */
    }
    if (answer->status == FM_OK) {
        take_value(peer, &answer->response);
    }
    if (survey->step == STEP_ALLOCATE && dn_answer_is(answer, DN_ERROR_ALREADY)) {
        survey->step = STEP_INPUTS;
    } else if (survey->step == STEP_ALLOCATE && answer->status != FM_OK) {
        survey->node.owned = dn_answer_is_owned(answer);
        next_type(survey);
    } else if (survey->step == STEP_RELEASE) {
        next_type(survey);
    } else {
        survey->step++;
    }
}

static const struct dn_job survey_job = {ask, answered, dn_request_abort};

const struct dn_job *dn_survey_begin(struct dn_peer *peer)
{
    peer->survey = (struct dn_survey){
        .existing = peer->held,
        .node = {.size = sizeof(fm_devicenet_node), .address = peer->mac, .owner = -1},
    };
    return &survey_job;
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
