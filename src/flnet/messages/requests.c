/* The public calls that send a message. */
#include <string.h>

#include "flnet/backend.h"
#include "flnet/codec/payload.h"
#include "flnet/engine.h"

#define USUAL_TIMEOUT FM_SECONDS(5)

_Static_assert((int)FLNET_BODY_MAX <= (int)REQUEST_DATA_MAX, "a request holds any message");

/* The arguments that every request call ends with. */
struct completion {
    fm_time timeout;
    fm_reply_fn callback;
    void *user;
    fm_request_id *id;
};

static bool may_go_to_all(unsigned code)
{
    return code <= FLNET_CODE_TRANSPARENT_LAST || code == FM_FLNET_CLEAR_LOG ||
           code == FM_FLNET_VENDOR;
}

/* What a transparent or vendor message does is not known, so it is taken to act. */
bool flnet_service_acts(unsigned code)
{
    return code <= FLNET_CODE_TRANSPARENT_LAST || code == FM_FLNET_WRITE_BYTES ||
           code == FM_FLNET_WRITE_WORDS || code == FM_FLNET_WRITE_PARAMETERS ||
           code == FM_FLNET_RUN || code == FM_FLNET_VENDOR;
}

static void describe(const struct request_spec *spec, char *text, size_t size)
{
    const char *service = flnet_service_name(spec->kind);
    if (spec->target == FM_FLNET_ALL_NODES) {
        text_format(text, size, "all nodes: ");
    } else {
        text_format(text, size, "node %u: ", spec->target);
    }
    text_append(text, size, "%s (TCD %u)", service != NULL ? service : "message", spec->kind);
    if (flnet_is_block(spec->kind)) {
        text_append(text, size, " at 0x%X", spec->arguments[FLNET_ARGUMENT_ADDRESS]);
    }
}

static fm_status submit(fm_network *network, struct request_spec spec, struct completion completion)
{
    fm_status status = network_require_engine(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    const struct flnet_config *config = network->config;
    char what[64];
    describe(&spec, what, sizeof what);
    if (config->listen_only) {
        return network_fail(network, FM_ERR_WRONG_STATE, "%s: listen_only forbids sending", what);
    }
    if (spec.target == FM_FLNET_ALL_NODES && !may_go_to_all(spec.kind)) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "%s: this service takes one node", what);
    }
    if (spec.target < 1 || spec.target > FM_FLNET_ALL_NODES || spec.target == config->address) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "%s: the node must be from 1 to 254, and not our own", what);
    }
    if (spec.kind > FLNET_CODE_TRANSPARENT_LAST) {
        spec.arguments[FLNET_ARGUMENT_RESPONSE] = spec.target == FM_FLNET_ALL_NODES
                                                      ? FLNET_NO_RESPONSE
                                                      : spec.kind + FLNET_CODE_RESPONSE_OFFSET;
    }
    spec.acts = flnet_service_acts(spec.kind);
    spec.what = what;
    spec.timeout = completion.timeout == 0 ? USUAL_TIMEOUT : completion.timeout;
    return request_submit(network, &spec, completion.callback, completion.user, completion.id);
}

static fm_status too_long(const fm_network *network, size_t size)
{
    return network_fail(network, FM_ERR_OUT_OF_RANGE, "a message takes at most 1024 bytes, not %zu",
                        size);
}

/* The kind in spec is that of the byte service. */
static fm_status submit_block(fm_network *network, struct request_spec spec, fm_flnet_space space,
                              size_t size, struct completion completion)
{
    if (space != FM_FLNET_BYTES && space != FM_FLNET_WORDS) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "unknown address space %d", space);
    }
    spec.kind += space == FM_FLNET_WORDS ? FM_FLNET_READ_WORDS - FM_FLNET_READ_BYTES : 0;
    size_t unit = flnet_block_unit(spec.kind);
    if (size == 0 || size > FM_FLNET_MESSAGE_MAX || size % unit != 0) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "a block is 1 to 1024 bytes or 1 to 512 whole words, not %zu bytes",
                            size);
    }
    spec.arguments[FLNET_ARGUMENT_SIZE] = (uint32_t)(size / unit);
    return submit(network, spec, completion);
}

fm_status fm_flnet_read(fm_network *network, unsigned node, fm_flnet_space space, uint32_t address,
                        size_t size, fm_time timeout, fm_reply_fn callback, void *user,
                        fm_request_id *id)
{
    struct request_spec spec = {.target = node, .kind = FM_FLNET_READ_BYTES};
    spec.arguments[FLNET_ARGUMENT_ADDRESS] = address;
    return submit_block(network, spec, space, size,
                        (struct completion){timeout, callback, user, id});
}

fm_status fm_flnet_write(fm_network *network, unsigned node, fm_flnet_space space, uint32_t address,
                         const void *data, size_t size, fm_time timeout, fm_reply_fn callback,
                         void *user, fm_request_id *id)
{
    struct request_spec spec = {
        .target = node, .kind = FM_FLNET_WRITE_BYTES, .data = data, .length = size};
    spec.arguments[FLNET_ARGUMENT_ADDRESS] = address;
    return submit_block(network, spec, space, size,
                        (struct completion){timeout, callback, user, id});
}

fm_status fm_flnet_request(fm_network *network, unsigned node, fm_flnet_service service,
                           const void *data, size_t size, fm_time timeout, fm_reply_fn callback,
                           void *user, fm_request_id *id)
{
    if (!flnet_is_request(service) || flnet_service_name(service) == NULL ||
        flnet_is_block(service) || service == FM_FLNET_WRITE_PARAMETERS ||
        service == FM_FLNET_VENDOR) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "service %d is unknown, or has a call of its own", service);
    }
    if (size > FM_FLNET_MESSAGE_MAX) {
        return too_long(network, size);
    }
    if (size > 0 && service != FM_FLNET_ECHO) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "%s takes no data",
                            flnet_service_name(service));
    }
    struct request_spec spec = {.target = node, .kind = service, .data = data, .length = size};
    return submit(network, spec, (struct completion){timeout, callback, user, id});
}

fm_status fm_flnet_write_parameters(fm_network *network, unsigned node, const char *name,
                                    const fm_flnet_range *area1, const fm_flnet_range *area2,
                                    fm_time timeout, fm_reply_fn callback, void *user,
                                    fm_request_id *id)
{
    if ((area1 == NULL) != (area2 == NULL) || (area1 == NULL && name == NULL)) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "a parameter write takes a name, both ranges, or all three");
    }
    struct flnet_change change = {.sets_ranges = area1 != NULL, .sets_name = name != NULL};
    if (area1 != NULL) {
        change.ranges[0] = *area1;
        change.ranges[1] = *area2;
    }
    if (!flnet_ranges_fit(change.ranges) || (name != NULL && strlen(name) > FM_FLNET_NAME_MAX)) {
        return network_fail(
            network, FM_ERR_OUT_OF_RANGE,
            "a name has at most 10 bytes, area 1 has 512 words and area 2 has 8192");
    }
    uint8_t body[FLNET_CHANGE_SIZE];
    flnet_put_name(change.name, name != NULL ? name : "");
    flnet_encode_change(&change, body);
    struct request_spec spec = {
        .target = node, .kind = FM_FLNET_WRITE_PARAMETERS, .data = body, .length = sizeof body};
    return submit(network, spec, (struct completion){timeout, callback, user, id});
}

static fm_status refuse_code(const fm_network *network, unsigned code)
{
    return network_fail(network, FM_ERR_OUT_OF_RANGE,
                        "a transparent message's code is from 0 to 59999, not %u", code);
}

static fm_status submit_transparent(fm_network *network, struct request_spec spec,
                                    unsigned response_code, struct completion completion)
{
    if (spec.kind > FLNET_CODE_TRANSPARENT_LAST) {
        return refuse_code(network, spec.kind);
    }
    if (spec.length > FM_FLNET_MESSAGE_MAX) {
        return too_long(network, spec.length);
    }
    spec.arguments[FLNET_ARGUMENT_RESPONSE] = response_code;
    return submit(network, spec, completion);
}

fm_status fm_flnet_send(fm_network *network, unsigned node, unsigned code, const void *data,
                        size_t size, fm_time timeout, fm_reply_fn callback, void *user,
                        fm_request_id *id)
{
    struct request_spec spec = {.target = node, .kind = code, .data = data, .length = size};
    return submit_transparent(network, spec, FLNET_NO_RESPONSE,
                              (struct completion){timeout, callback, user, id});
}

fm_status fm_flnet_transact(fm_network *network, unsigned node, unsigned code,
                            unsigned response_code, const void *data, size_t size, fm_time timeout,
                            fm_reply_fn callback, void *user, fm_request_id *id)
{
    if (response_code > FLNET_CODE_TRANSPARENT_LAST) {
        return refuse_code(network, response_code);
    }
    if (node == FM_FLNET_ALL_NODES) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "a message to all nodes has no response");
    }
    struct request_spec spec = {.target = node, .kind = code, .data = data, .length = size};
    return submit_transparent(network, spec, response_code,
                              (struct completion){timeout, callback, user, id});
}

fm_status fm_flnet_send_vendor(fm_network *network, unsigned node, const char *vendor,
                               const uint8_t subcode[FM_FLNET_SUBCODE_SIZE], const void *data,
                               size_t size, fm_time timeout, fm_reply_fn callback, void *user,
                               fm_request_id *id)
{
    if (strlen(vendor) > FM_FLNET_NAME_MAX) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "a vendor's name has at most 10 bytes");
    }
    if (size > FM_FLNET_MESSAGE_MAX) {
        return too_long(network, size);
    }
    uint8_t body[FLNET_BODY_MAX];
    flnet_put_name(body, vendor);
    memcpy(body + FM_FLNET_NAME_MAX, subcode, FM_FLNET_SUBCODE_SIZE);
    if (size > 0) {
        memcpy(body + FLNET_VENDOR_PREFIX_SIZE, data, size);
    }
    struct request_spec spec = {.target = node,
                                .kind = FM_FLNET_VENDOR,
                                .data = body,
                                .length = FLNET_VENDOR_PREFIX_SIZE + size};
    return submit(network, spec, (struct completion){timeout, callback, user, id});
}
