/* The calls of <fieldmaster/devicenet.h>. */
#include <string.h>

#include "devicenet/backend.h"
#include "devicenet/codec/names.h"
#include "devicenet/scanner/scanner.h"

#define REQUEST_TIMEOUT FM_SECONDS(5)
#define SURVEY_TIMEOUT FM_SECONDS(10)

static fm_status submit(fm_network *network, const struct request_spec *spec, fm_reply_fn callback,
                        void *user, fm_request_id *id)
{
    fm_status status = network_require_engine(network, &devicenet_backend);
    if (status != FM_OK) {
        return status;
    }
    struct dn_scanner *scanner = network->node.engine;
    if (scanner->own.device != NULL) {
        return network_fail(network, FM_ERR_WRONG_STATE,
                            "%s: a network with role = slave makes no requests", spec->what);
    }
    if (spec->target >= DN_NODES) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "%s: a MAC ID is at most %d", spec->what,
                            FM_DEVICENET_MAX_ADDRESS);
    }
    if (spec->target == scanner->mac) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "%s: that is the scanner's own address", spec->what);
    }
    scanner->remotes[spec->target].requests_waiting = true;
    dn_remote_wake(&scanner->remotes[spec->target]);
    return request_submit(network, spec, callback, user, id);
}

static void describe(char text[DN_TEXT_SIZE], const struct request_spec *spec)
{
    unsigned service = spec->arguments[DN_ARGUMENT_SERVICE];
    unsigned class_id = spec->arguments[DN_ARGUMENT_CLASS];
    bool has_attribute =
        (service == DN_SERVICE_GET || service == DN_SERVICE_SET) && spec->length > 0;
    const char *name = dn_service_name(service, class_id);
    text_format(text, DN_TEXT_SIZE, "MAC %u: ", spec->target);
    if (has_attribute) {
        text_append(text, DN_TEXT_SIZE, "%s", service == DN_SERVICE_GET ? "read" : "write");
    } else if (name != NULL) {
        text_append(text, DN_TEXT_SIZE, "%s", name);
    } else {
        text_append(text, DN_TEXT_SIZE, "service 0x%02X", service);
    }
    text_append(text, DN_TEXT_SIZE, " 0x%02X/%u", class_id, spec->arguments[DN_ARGUMENT_INSTANCE]);
    if (has_attribute) {
        text_append(text, DN_TEXT_SIZE, "/%u", *(const uint8_t *)spec->data);
    }
}

static bool is_read(unsigned service)
{
    return service == DN_SERVICE_GET || service == DN_SERVICE_GET_ALL ||
           service == DN_SERVICE_GET_LIST || service == DN_SERVICE_GET_MEMBER ||
           service == DN_SERVICE_FIND_NEXT || service == DN_SERVICE_NOP;
}

fm_status fm_devicenet_request(fm_network *network, unsigned address, unsigned service,
                               unsigned class_id, unsigned instance, const void *data,
                               size_t length, fm_time timeout, fm_reply_fn callback, void *user,
                               fm_request_id *id)
{
    char what[DN_TEXT_SIZE];
    const struct request_spec spec = {
        .target = address,
        .kind = dn_is_stop(service, class_id) ? DN_REQUEST_STOP : DN_REQUEST_SERVICE,
        .arguments = {[DN_ARGUMENT_SERVICE] = service,
                      [DN_ARGUMENT_CLASS] = class_id,
                      [DN_ARGUMENT_INSTANCE] = instance},
        .data = data,
        .length = length,
        .what = what,
        .timeout = timeout != 0 ? timeout : REQUEST_TIMEOUT,
        .acts = !is_read(service) && !dn_is_stop(service, class_id),
    };
    describe(what, &spec);
    if (service >= DN_RESPONSE_BIT || class_id > UINT16_MAX || instance > UINT16_MAX ||
        length > FM_DEVICENET_MAX_DATA) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "%s: the limits are service 0x7F, class and instance 0xFFFF, and %d "
                            "bytes of data",
                            what, FM_DEVICENET_MAX_DATA);
    }
    return submit(network, &spec, callback, user, id);
}

static fm_status check_attribute(const fm_network *network, unsigned attribute, size_t length)
{
    if (attribute > UINT8_MAX || length >= FM_DEVICENET_MAX_DATA) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "an attribute is numbered up to 255, and has up to %d bytes",
                            FM_DEVICENET_MAX_DATA - 1);
    }
    return FM_OK;
}

fm_status fm_devicenet_read_attribute(fm_network *network, unsigned address, unsigned class_id,
                                      unsigned instance, unsigned attribute, fm_time timeout,
                                      fm_reply_fn callback, void *user, fm_request_id *id)
{
    const uint8_t data[] = {(uint8_t)attribute};
    fm_status status = check_attribute(network, attribute, 0);
    if (status != FM_OK) {
        return status;
    }
    return fm_devicenet_request(network, address, DN_SERVICE_GET, class_id, instance, data,
                                sizeof data, timeout, callback, user, id);
}

fm_status fm_devicenet_write_attribute(fm_network *network, unsigned address, unsigned class_id,
                                       unsigned instance, unsigned attribute, const void *value,
                                       size_t length, fm_time timeout, fm_reply_fn callback,
                                       void *user, fm_request_id *id)
{
    uint8_t data[FM_DEVICENET_MAX_DATA] = {(uint8_t)attribute};
    fm_status status = check_attribute(network, attribute, length);
    if (status != FM_OK) {
        return status;
    }
    if (length > 0) {
        memcpy(data + 1, value, length);
    }
    return fm_devicenet_request(network, address, DN_SERVICE_SET, class_id, instance, data,
                                1 + length, timeout, callback, user, id);
}

fm_status fm_devicenet_survey(fm_network *network, unsigned address, fm_time timeout,
                              fm_reply_fn callback, void *user, fm_request_id *id)
{
    char what[DN_TEXT_SIZE];
    const struct request_spec spec = {
        .target = address,
        .kind = DN_REQUEST_IDENTIFY,
        .what = what,
        .timeout = timeout != 0 ? timeout : SURVEY_TIMEOUT,
    };
    text_format(what, sizeof what, "MAC %u: survey", address);
    return submit(network, &spec, callback, user, id);
}

void fm_devicenet_parse_string(const void *value, size_t length, char *text, size_t size)
{
    const uint8_t *bytes = value;
    if (length == 0) {
        text[0] = '\0';
        return;
    }
    text_from_wire(text, size, bytes + 1, size_min(bytes[0], length - 1));
}

const char *fm_devicenet_error_name(unsigned general_code)
{
    return dn_error_name(general_code);
}

fm_status fm_devicenet_trigger(fm_network *network)
{
    fm_status status = network_require_engine(network, &devicenet_backend);
    if (status != FM_OK || dn_control_trigger(network, DN_CHOICE_POLL | DN_CHOICE_STROBE)) {
        return status;
    }
    return network_fail(network, FM_ERR_WRONG_STATE, "no scan can be triggered: %s",
                        dn_control_options(network).scan != DN_SCAN_TRIGGERED
                            ? (network_host_clocked(network)
                                   ? "with clock = host, fm_master_exchange() starts them"
                                   : "scans run freely; set scan = triggered")
                            : "the scanner is not on the bus");
}

fm_status fm_devicenet_restart(fm_network *network)
{
    struct error error;
    fm_status status = network_require_engine(network, &devicenet_backend);
    if (status != FM_OK || dn_control_join(network, &error) == FM_OK) {
        return status;
    }
    return network_fail(network, error.status, "%s", error.message);
}

fm_status fm_devicenet_get_bus_status(const fm_network *network, fm_devicenet_bus_status *status)
{
    fm_status result = network_require_engine(network, &devicenet_backend);
    if (result != FM_OK) {
        return result;
    }
    const struct dn_scanner *scanner = network->node.engine;
    return network_copy_out(network, status, &scanner->bus.controller,
                            sizeof scanner->bus.controller);
}

fm_status fm_devicenet_get_device_status(const fm_device *device,
                                         fm_devicenet_device_status *status)
{
    const struct dn_remote *remote = device->binding;
    fm_status result = network_require_engine(device->network, &devicenet_backend);
    if (result != FM_OK) {
        return result;
    }
    if (remote == NULL) {
        return device_fail(device, FM_ERR_WRONG_STATE, "it is not in the scan list");
    }
    const struct dn_io *io = &remote->io;
    fm_devicenet_device_status ours = {
        .idle = io->idle, .missed = io->missed, .timeouts = io->timeouts};
    for (size_t source = 0; source < DN_SOURCES && io->connected; source++) {
        ours.timeout = time_max(ours.timeout, io->sources[source].watchdog.timeout);
    }
    return network_copy_out(device->network, status, &ours, sizeof ours);
}
