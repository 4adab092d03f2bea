/* The calls of pnoz.h that take a network or a device. */
#include "pnoz/backend.h"
#include "pnoz/client/cyclic.h"
#include "pnoz/client/service.h"

enum {
    WHAT_SIZE = 64
};

fm_status fm_pnoz_get_leds(const fm_device *device, uint8_t *leds)
{
    *leds = 0;
    fm_status status = network_require_type(device->network, &pnoz_backend);
    if (status != FM_OK) {
        return status;
    }
    const struct pnoz_cyclic *cyclic = device->binding;
    if (cyclic == NULL) {
        return FM_ERR_STALE;
    }
    *leds = cyclic->leds;
    uint8_t inputs[FM_PNOZ_IO_SIZE];
    return fm_device_read(device, inputs, sizeof inputs, NULL);
}

static fm_status submit(fm_network *network, const struct pnoz_span *span, const char *what,
                        fm_time timeout, fm_reply_fn callback, void *user, fm_request_id *id)
{
    fm_status status = network_require_engine(network, &pnoz_backend);
    if (status != FM_OK) {
        return status;
    }
    return pnoz_service_submit(network, span, what, timeout, callback, user, id);
}

fm_status fm_pnoz_read_segment(fm_network *network, unsigned table, unsigned segment,
                               fm_time timeout, fm_reply_fn callback, void *user, fm_request_id *id)
{
    if (table > UINT8_MAX || segment >= PNOZ_NO_SEGMENT) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "table %u segment %u: tables run to 255 and segments to 254", table,
                            segment);
    }
    const struct pnoz_span span = {table, segment, 0, FM_PNOZ_SEGMENT_SIZE};
    char what[WHAT_SIZE];
    text_format(what, sizeof what, "read table %u segment %u", table, segment);
    return submit(network, &span, what, timeout, callback, user, id);
}

fm_status fm_pnoz_read_virtual_io(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                  void *user, fm_request_id *id)
{
    return submit(network, NULL, "read the virtual I/O", timeout, callback, user, id);
}

fm_status fm_pnoz_read_module_io(fm_network *network, unsigned slot, fm_time timeout,
                                 fm_reply_fn callback, void *user, fm_request_id *id)
{
    struct pnoz_span span;
    if (!pnoz_span_module_io(slot, &span)) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "slot %u: only slots 0 to %d have inputs and outputs", slot,
                            FM_PNOZ_SLOT_STANDARD);
    }
    char what[WHAT_SIZE];
    text_format(what, sizeof what, "read the process data of module %s", fm_pnoz_slot_name(slot));
    return submit(network, &span, what, timeout, callback, user, id);
}

fm_status fm_pnoz_read_module_info(fm_network *network, unsigned slot, fm_time timeout,
                                   fm_reply_fn callback, void *user, fm_request_id *id)
{
    struct pnoz_span span;
    if (!pnoz_span_module_info(slot, &span)) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "slot %u: slots run from 0 to %d", slot,
                            FM_PNOZ_SLOT_COMMUNICATION);
    }
    char what[WHAT_SIZE];
    text_format(what, sizeof what, "read the device data of module %s", fm_pnoz_slot_name(slot));
    return submit(network, &span, what, timeout, callback, user, id);
}

fm_status fm_pnoz_read_diagnostics(fm_network *network, unsigned first, unsigned count,
                                   fm_time timeout, fm_reply_fn callback, void *user,
                                   fm_request_id *id)
{
    struct pnoz_span span;
    if (!pnoz_span_diagnostics(first, count, &span)) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "%u diagnostic words from ID %u: function IDs run from 1 to %d", count,
                            first, FM_PNOZ_FUNCTIONS);
    }
    return submit(network, &span, "read diagnostic words", timeout, callback, user, id);
}

fm_status fm_pnoz_read_enables(fm_network *network, fm_time timeout, fm_reply_fn callback,
                               void *user, fm_request_id *id)
{
    const struct pnoz_span span = {PNOZ_TABLE_ENABLES, 0, 0, FM_PNOZ_SEGMENT_SIZE};
    return submit(network, &span, "read the enable flags", timeout, callback, user, id);
}

fm_status fm_pnoz_read_project(fm_network *network, fm_time timeout, fm_reply_fn callback,
                               void *user, fm_request_id *id)
{
    const struct pnoz_span span = {PNOZ_TABLE_PROJECT, 0, 0, PNOZ_PROJECT_SIZE};
    return submit(network, &span, "read the project data", timeout, callback, user, id);
}

fm_status fm_pnoz_read_advanced_data(fm_network *network, unsigned slot, fm_time timeout,
                                     fm_reply_fn callback, void *user, fm_request_id *id)
{
    struct pnoz_span span;
    if (!pnoz_span_advanced_data(slot, &span)) {
        return network_fail(
            network, FM_ERR_OUT_OF_RANGE,
            "slot %u: only the modules on the right, slots %d to %d, have advanced data", slot,
            FM_PNOZ_SLOT_RIGHT, FM_PNOZ_SLOT_LEFT - 1);
    }
    char what[WHAT_SIZE];
    text_format(what, sizeof what, "read the advanced data of module %s", fm_pnoz_slot_name(slot));
    return submit(network, &span, what, timeout, callback, user, id);
}

fm_status fm_pnoz_read_interface(fm_network *network, unsigned slot, fm_time timeout,
                                 fm_reply_fn callback, void *user, fm_request_id *id)
{
    struct pnoz_span span;
    if (!pnoz_span_interface(slot, &span)) {
        return network_fail(
            network, FM_ERR_OUT_OF_RANGE,
            "slot %u: the fieldbus module is slot %d, and the communication module %d", slot,
            FM_PNOZ_SLOT_FIELDBUS, FM_PNOZ_SLOT_COMMUNICATION);
    }
    char what[WHAT_SIZE];
    text_format(what, sizeof what, "read the process data of module %s", fm_pnoz_slot_name(slot));
    return submit(network, &span, what, timeout, callback, user, id);
}

fm_status fm_pnoz_read_safetynet(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                 void *user, fm_request_id *id)
{
    const struct pnoz_span span = {PNOZ_TABLE_LEFT_IO, 0, 0, PNOZ_SAFETYNET_SIZE};
    return submit(network, &span, "read the SafetyNET p inputs", timeout, callback, user, id);
}

fm_status fm_pnoz_read_connection(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                  void *user, fm_request_id *id)
{
    const struct pnoz_span span = {PNOZ_TABLE_CONNECTIONS, 0, 0, PNOZ_CONNECTION_SIZE};
    return submit(network, &span, "read the connected device", timeout, callback, user, id);
}
