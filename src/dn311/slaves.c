/* The registered slaves, as devices of the scanner for as long as the module transmits. */
#include "devicenet/scanner/control.h"
#include "dn311/module.h"

/* Section 4.6.3. The scanner's own time-out, four times the packet rate, may be far longer. */
enum {
    MISSES_TOLERATED = 2
};

/* The scanner does not offer 0, which would turn the slave's watchdog off. */
static fm_time packet_rate(const struct own_parameters *own)
{
    bool possible = own->packet_rate_ms >= 1 && own->packet_rate_ms <= DN_EPR_MAX_MS;
    return FM_MS(possible ? own->packet_rate_ms : DN_EPR_MAX_MS);
}

static void configure(const fm_dn311 *module, unsigned address, unsigned kinds, fm_device *device)
{
    const struct slave_parameters *parameters = &module->stored.slaves[address];
    struct dn_device_config *config = device->config;
    device->address = address;
    /* A module sends whatever its output area holds, also to a slave that has been away. */
    device->on_return = ON_RETURN_RESUME;
    config->connection = (uint8_t)transfer_connections(kinds);
    config->inputs = kinds & KIND_POLL ? parameters->poll_inputs : parameters->strobe_inputs;
    config->outputs = kinds & KIND_POLL ? parameters->poll_outputs : 1;
    config->second_inputs = kinds == KIND_BOTH ? parameters->strobe_inputs : 0;
    config->second_outputs = kinds == KIND_BOTH;
    config->background = parameters->background;
    config->epr = packet_rate(&module->own);
    config->vendor = (struct dn_key_part){true, parameters->vendor};
    config->device_type = (struct dn_key_part){true, parameters->device_type};
    config->product_code = (struct dn_key_part){true, parameters->product_code};
    dn_device_set_sizes(device);
}

/* The reverse of configure(). */
fm_status slave_encode_declared(const fm_device *device, uint16_t *words)
{
    const struct dn_device_config *config = device->config;
    struct dn_layout layout = dn_layout_of(config);
    unsigned kinds = (config->connection & DN_CHOICE_STROBE ? KIND_STROBE : 0U) |
                     (config->connection & DN_CHOICE_POLL ? KIND_POLL : 0U);
    if (!device->enabled) {
        return device_fail(device, FM_ERR_WRONG_STATE, "it is not enabled");
    }
    if (kinds == 0 || config->connection != transfer_connections(kinds)) {
        return device_fail(
            device, FM_ERR_UNSUPPORTED,
            "a DN311 only polls and strobes; set connection to poll, strobe or poll+strobe");
    }
    if (layout.poll_inputs > POLL_BYTES_MAX || layout.outputs > POLL_BYTES_MAX) {
        return device_fail(device, FM_ERR_UNSUPPORTED, "a DN311 polls at most %d bytes each way",
                           POLL_BYTES_MAX);
    }
    if (!config->vendor.checked || !config->device_type.checked || !config->product_code.checked) {
        return device_fail(device, FM_ERR_BAD_CONFIG,
                           "a DN311 always compares vendor, device_type and product_code, so give "
                           "all three; 'fieldmaster scan' shows them");
    }
    const struct slave_parameters slave = {
        .kinds = kinds,
        .vendor = config->vendor.value,
        .device_type = config->device_type.value,
        .product_code = config->product_code.value,
        .major_revision = config->revision.value >> 8,
        .minor_revision = config->revision.value & UINT8_MAX,
        .background = config->background,
        .strobe_inputs = (uint16_t)layout.other_inputs,
        .poll_inputs = (uint16_t)layout.poll_inputs,
        .poll_outputs = (uint16_t)layout.outputs,
    };
    slave_parameters_encode(&slave, device->address, words);
    return FM_OK;
}

fm_status slaves_attach(fm_dn311 *module, struct error *error)
{
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        struct slave *slave = &module->slaves[address];
        slave->kinds = module->stored.slaves[address].kinds & transfer_kinds(module);
        if (slave->kinds == 0) {
            continue;
        }
        if (device_create(module->network, "slave", &slave->device, error) != FM_OK) {
            return error->status;
        }
        configure(module, address, slave->kinds, slave->device);
        if (device_attach(slave->device, error) != FM_OK) {
            return error->status;
        }
    }
    return FM_OK;
}

void slaves_detach(fm_dn311 *module)
{
    for (size_t address = 0; address < FM_DN311_NODES; address++) {
        struct slave *slave = &module->slaves[address];
        if (slave->device != NULL) {
            device_destroy(slave->device);
        }
        *slave = (struct slave){0};
    }
}

void slaves_follow_modes(fm_dn311 *module)
{
    const struct list *declared = &module->network->devices;
    for (size_t i = 0; i < declared->count; i++) {
        const fm_device *device = declared->items[i];
        fm_device *scanned = module->slaves[device->address].device;
        if (scanned != NULL) {
            scanned->mode.idle = fm_device_mode(device) == FM_MODE_IDLE;
        }
    }
}

static void trace_drop(fm_dn311 *module, const struct slave *slave)
{
    module->counters[RAS_IO_TIMEOUTS]++;
    if (slave->kinds & KIND_STROBE) {
        module_trace(module, (struct trace_entry){TRACE_STROBE_DROPPED, {slave->device->address}});
    }
    if (slave->kinds & KIND_POLL) {
        module_trace(module, (struct trace_entry){TRACE_POLL_DROPPED, {slave->device->address}});
    }
}

static enum slave_fault diagnose(fm_dn311 *module, const struct slave *slave)
{
    static const struct {
        enum dn_cause cause;
        enum slave_fault fault;
        enum trace trace;
        enum ras_counter counter;
    } mismatches[] = {
        {DN_CAUSE_VENDOR, FAULT_IDENTITY, TRACE_WRONG_VENDOR, RAS_WRONG_VENDORS},
        {DN_CAUSE_DEVICE_TYPE, FAULT_IDENTITY, TRACE_WRONG_TYPE, RAS_WRONG_TYPES},
        {DN_CAUSE_PRODUCT_CODE, FAULT_IDENTITY, TRACE_WRONG_PRODUCT, RAS_WRONG_PRODUCTS},
        {DN_CAUSE_INPUT_SIZE, FAULT_INPUT_SIZE, TRACE_WRONG_INPUT_SIZE, RAS_WRONG_INPUT_SIZES},
        {DN_CAUSE_OUTPUT_SIZE, FAULT_OUTPUT_SIZE, TRACE_WRONG_OUTPUT_SIZE, RAS_WRONG_OUTPUT_SIZES},
    };
    struct dn_report report = dn_control_report(slave->device);
    for (size_t i = 0; i < COUNT_OF(mismatches); i++) {
        if (mismatches[i].cause == report.cause) {
            module->counters[mismatches[i].counter]++;
            module_trace(module, (struct trace_entry){mismatches[i].trace,
                                                      {slave->device->address, report.value}});
            return mismatches[i].fault;
        }
    }
    if (report.cause == DN_CAUSE_CONNECTION_TYPE) {
        return FAULT_SCAN_TYPE;
    }
    bool refused = report.cause == DN_CAUSE_OWNED || report.cause == DN_CAUSE_REFUSED;
    return refused ? FAULT_REFUSED : FAULT_SILENT;
}

void slaves_note_event(fm_dn311 *module, const fm_event *event)
{
    struct slave *slave = &module->slaves[event->device->address];
    if (slave->device != event->device) {
        return;
    }
    if (event->state == FM_STATE_ONLINE) {
        slave->connected = true;
        slave->fault = FAULT_NONE;
        slave->detail = DISPLAY_NONE;
        return;
    }
    slave->fault = slave_fault(slave);
    /* Bus-off and a duplicate address have status bits of their own, and are no slave's fault. */
    if (event->status != FM_OK && event->status != FM_ERR_BUS_OFF &&
        event->status != FM_ERR_DUPLICATE_ADDRESS) {
        slave->fault = diagnose(module, slave);
        if (dn_control_report(slave->device).cause != DN_CAUSE_TIMED_OUT) {
            slave->detail = DISPLAY_NONE;
        } else if (slave->detail == DISPLAY_NONE) {
            slave->detail = DISPLAY_TIMED_OUT;
        }
        if (slave->connected) {
            trace_drop(module, slave);
        }
    }
    slave->connected = false;
    slave->answered = false;
    slave->misses = 0;
}

/* Why the slave's latest scan failed, as far as the scanner can tell. */
static void note_detail(struct slave *slave, bool silent)
{
    struct dn_report report = dn_control_report(slave->device);
    if (report.oversize_responses != slave->oversize_seen) {
        slave->detail = DISPLAY_OVERFLOW;
    } else if (report.fragment_errors != slave->fragment_errors_seen) {
        slave->detail = DISPLAY_FRAGMENT_ERROR;
    } else if (!silent || slave->misses > MISSES_TOLERATED) {
        slave->detail = silent ? DISPLAY_TIMED_OUT : DISPLAY_NONE;
    }
    slave->oversize_seen = report.oversize_responses;
    slave->fragment_errors_seen = report.fragment_errors;
}

/* A background slave is not asked in every scan, so only the scanner can tell a miss. */
static void note_answer(const fm_dn311 *module, struct slave *slave, bool silent)
{
    fm_devicenet_device_status status = {.size = sizeof status};
    (void)fm_devicenet_get_device_status(slave->device, &status);
    bool missed = status.missed != slave->misses_seen;
    slave->misses_seen = status.missed;
    if (!slave->connected) {
        return;
    }
    slave->misses = silent ? slave->misses + missed : 0;
    note_detail(slave, silent);
    if (!slave->answered) {
        uint8_t inputs[IMAGE_BYTES_MAX];
        slave->answered =
            status.idle || fm_device_read(slave->device, inputs, sizeof inputs, NULL) == FM_OK;
    }
    if (slave->misses > MISSES_TOLERATED && module->own.one_at_a_time && slave->kinds & KIND_POLL) {
        dn_control_drop(slave->device);
    }
}

void slaves_note_scan(fm_dn311 *module, unsigned kinds)
{
    uint64_t silent = dn_control_silent(module->network, DN_CHOICE_POLL) |
                      dn_control_silent(module->network, DN_CHOICE_STROBE);
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        if (module->slaves[address].kinds & kinds) {
            note_answer(module, &module->slaves[address], silent >> address & 1);
        }
    }
}

enum slave_fault slave_fault(const struct slave *slave)
{
    return slave->misses > MISSES_TOLERATED ? FAULT_SILENT : slave->fault;
}

/*
 * A host starts to use the inputs once all slaves are online, so they must be in the memory by
 * then. In synchronous mode it does not even ask for them before.
 */
bool slave_is_online(const fm_dn311 *module, const struct slave *slave)
{
    return slave->connected && slave_fault(slave) == FAULT_NONE &&
           (slave->answered || module->run_options & FM_DN311_STATION_SYNC);
}
