/* The RAS area of section 4.3, and the counters of section 6.3.1. */
#include <string.h>

#include "devicenet/scanner/control.h"
#include "dn311/module.h"

enum {
    ERROR_STATE_INITIAL = 0,
    ERROR_STATE_ACTIVE = 1,
    ERROR_STATE_PASSIVE = 2,
    ERROR_STATE_BUS_OFF = 3,
    ERROR_STATE_OVERRUN = 4,
};

enum {
    RATE_500K = 1,
    RATE_250K = 2,
    RATE_125K = 3,
};

/* Within a slave's part of the allocation table (table 4.10). */
enum {
    ENTRY_STROBE_INPUTS = 0,
    ENTRY_POLL_INPUTS = 2,
    ENTRY_POLL_OUTPUTS = 6,
};

/* What a count has gained. One that fell was reset by the application or with the scanner. */
static uint16_t gain(uint64_t *seen, uint64_t count)
{
    uint64_t gained = count >= *seen ? count - *seen : count;
    *seen = count;
    return (uint16_t)gained;
}

void ras_collect(fm_dn311 *module)
{
    const struct stats *stats = &module->network->stats;
    fm_devicenet_bus_status status = {.size = sizeof status};
    (void)fm_devicenet_get_bus_status(module->network, &status);
    struct dn_counters counters = dn_control_counters(module->network);
    const uint64_t counts[BUS_COUNTERS] = {
        [BUS_COUNTER_SENT] = stats->frames_sent,
        [BUS_COUNTER_RECEIVED] = stats->frames_received,
        [BUS_COUNTER_ERROR_ACTIVES] = status.error_actives,
        [BUS_COUNTER_ERROR_PASSIVES] = status.error_passives,
        [BUS_COUNTER_BUS_OFFS] = status.bus_offs,
        [BUS_COUNTER_OVERRUNS] = status.overflows,
        [BUS_COUNTER_MIDDLE_FRAGMENTS] = counters.io_sequence_errors -
                                         counters.io_fragment_type_errors -
                                         counters.io_last_fragment_errors,
        [BUS_COUNTER_FRAGMENT_TYPES] = counters.io_fragment_type_errors,
        [BUS_COUNTER_LAST_FRAGMENTS] = counters.io_last_fragment_errors,
        [BUS_COUNTER_OVERSIZES] = counters.io_oversize_errors,
        [BUS_COUNTER_BAD_IDENTIFIERS] = stats->drops[FM_DROP_FOREIGN],
        [BUS_COUNTER_DUPLICATE_REQUESTS] = counters.duplicate_requests,
        [BUS_COUNTER_WRONG_LENGTHS] = counters.io_length_errors,
        [BUS_COUNTER_STROBE_WAITS] = counters.strobe_timeouts,
        [BUS_COUNTER_POLL_WAITS] = counters.poll_timeouts,
        [BUS_COUNTER_REQUEST_TIMEOUTS] = counters.explicit_timeouts,
    };
    struct bus *bus = &module->bus;
    uint16_t gains[BUS_COUNTERS];
    for (size_t i = 0; i < BUS_COUNTERS; i++) {
        gains[i] = gain(&bus->seen[i], counts[i]);
    }
    for (size_t i = 0; i < BUS_COUNTER_RAS_AREA; i++) {
        bus->since_start[i] = bus->joined ? (uint16_t)(bus->since_start[i] + gains[i]) : 0;
    }
    bus->overrun = gains[BUS_COUNTER_OVERRUNS] > 0 || (bus->overrun && status.state == bus->state);
    bus->state = status.state;
    if (gains[BUS_COUNTER_DUPLICATE_REQUESTS] > 0) {
        unsigned address = module_address(module);
        module_trace(module, (struct trace_entry){TRACE_DUPLICATE_ADDRESS,
                                                  {DISPLAY_NONE, address, address}});
    }

    static const struct {
        enum ras_counter counter;
        enum bus_counter source;
    } sources[] = {
        {RAS_SEND_INTERRUPTS, BUS_COUNTER_SENT},
        {RAS_FRAMES_SENT, BUS_COUNTER_SENT},
        {RAS_ERROR_ACTIVES, BUS_COUNTER_ERROR_ACTIVES},
        {RAS_ERROR_PASSIVES, BUS_COUNTER_ERROR_PASSIVES},
        {RAS_BUS_OFFS, BUS_COUNTER_BUS_OFFS},
        {RAS_OVERRUNS, BUS_COUNTER_OVERRUNS},
        {RAS_FRAGMENT_TYPES, BUS_COUNTER_FRAGMENT_TYPES},
        {RAS_MIDDLE_FRAGMENTS, BUS_COUNTER_MIDDLE_FRAGMENTS},
        {RAS_LAST_FRAGMENTS, BUS_COUNTER_LAST_FRAGMENTS},
        {RAS_OVERSIZES, BUS_COUNTER_OVERSIZES},
        {RAS_BAD_IDENTIFIERS, BUS_COUNTER_BAD_IDENTIFIERS},
        {RAS_WRONG_LENGTHS, BUS_COUNTER_WRONG_LENGTHS},
        {RAS_STROBE_WAITS, BUS_COUNTER_STROBE_WAITS},
        {RAS_POLL_WAITS, BUS_COUNTER_POLL_WAITS},
        {RAS_REQUEST_TIMEOUTS, BUS_COUNTER_REQUEST_TIMEOUTS},
    };
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        uint16_t *counter = &module->counters[sources[i].counter];
        *counter = (uint16_t)(*counter + gains[sources[i].source]);
    }
}

static uint16_t down_code(const fm_dn311 *module)
{
    return module->mode == MODULE_DOWN ? DOWN_STORE_UNREADABLE : 0;
}

void ras_read_counters(const fm_dn311 *module, uint16_t words[RAS_COUNTERS])
{
    memcpy(words, module->counters, sizeof module->counters);
    words[RAS_DOWN_CODE] = down_code(module);
    words[RAS_SLAVES_STORED] = (uint16_t)scan_list_count(&module->stored, KIND_BOTH);
    words[RAS_SLAVES_IN_USE] = words[RAS_SLAVES_STORED];
}

/* The area as it should be. */
struct area {
    uint16_t words[RAS_AREA_WORDS];
};

static uint16_t *at(struct area *area, size_t address)
{
    return &area->words[address - FM_DN311_AT_RAS];
}

/* 0 is not a valid code, so a rate that the plant file leaves alone shows as the highest. */
static uint16_t rate_code(uint32_t bit_rate)
{
    return bit_rate == 125000 ? RATE_125K : bit_rate == 250000 ? RATE_250K : RATE_500K;
}

static uint16_t error_state(const struct bus *bus)
{
    if (!bus->joined) {
        return ERROR_STATE_INITIAL;
    }
    if (bus->state == FM_DEVICENET_BUS_OFF) {
        return ERROR_STATE_BUS_OFF;
    }
    if (bus->overrun) {
        return ERROR_STATE_OVERRUN;
    }
    return bus->state == FM_DEVICENET_ERROR_PASSIVE ? ERROR_STATE_PASSIVE : ERROR_STATE_ACTIVE;
}

static void put_pair(uint16_t *words, uint16_t first, uint16_t second)
{
    words[0] = first;
    words[1] = second;
}

static void describe_module(const fm_dn311 *module, struct area *area)
{
    const struct dn_network_config *config = module->network->config;
    const struct transfer *transfer = &module->transfer;
    *at(area, FM_DN311_AT_NETWORK_POWER) = !module_has_power(module);
    *at(area, FM_DN311_AT_BUS_OFF_MODE) = !module_stays_off_bus(module);
    *at(area, FM_DN311_AT_BIT_RATE) = rate_code(config->bitrate);
    *at(area, FM_DN311_AT_OWN_ADDRESS) = (uint16_t)module_address(module);
    *at(area, FM_DN311_AT_POLL_COUNT) = (uint16_t)scan_list_count(&module->stored, KIND_POLL);
    *at(area, FM_DN311_AT_STROBE_COUNT) = (uint16_t)scan_list_count(&module->stored, KIND_STROBE);
    *at(area, FM_DN311_AT_TOTAL_COUNT) = (uint16_t)scan_list_count(&module->stored, KIND_BOTH);
    *at(area, FM_DN311_AT_ERROR_STATE) = error_state(&module->bus);
    memcpy(at(area, FM_DN311_AT_ERROR_COUNTERS), module->bus.since_start,
           sizeof module->bus.since_start);
    *at(area, FM_DN311_AT_INITIALISED) =
        module->mode == MODULE_STANDBY || module->mode == MODULE_RUN;
    *at(area, FM_DN311_AT_SCAN_TIME) = transfer->last_ms;
    put_pair(at(area, FM_DN311_AT_ASYNC_SCAN_RANGE), transfer->async_range.min_ms,
             transfer->async_range.max_ms);
    put_pair(at(area, FM_DN311_AT_SYNC_SCAN_RANGE), transfer->sync_range.min_ms,
             transfer->sync_range.max_ms);
    *at(area, FM_DN311_AT_DOWN_CODE) = down_code(module);
    *at(area, FM_DN311_AT_STATUS) = module_status(module);
}

static void describe_slave(const fm_dn311 *module, unsigned address, struct area *area)
{
    const struct placement *placement = &module->allocation.slaves[address];
    uint16_t *entry = at(area, FM_DN311_AT_ALLOCATION + address * FM_DN311_ALLOCATION_WORDS);
    put_pair(&entry[ENTRY_STROBE_INPUTS], placement->strobe_inputs.offset,
             placement->strobe_inputs.size);
    put_pair(&entry[ENTRY_POLL_INPUTS], placement->poll_inputs.offset, placement->poll_inputs.size);
    put_pair(&entry[ENTRY_POLL_OUTPUTS], placement->poll_outputs.offset,
             placement->poll_outputs.size);

    unsigned kinds = module->stored.slaves[address].kinds;
    *at(area, FM_DN311_AT_CONFIGURATION + address / 2) |= (uint16_t)(kinds << address % 2 * 8);

    const struct slave *slave = &module->slaves[address];
    if (slave_is_online(module, slave)) {
        ++*at(area, FM_DN311_AT_ONLINE_COUNT);
    }
    if (slave_fault(slave) != FAULT_NONE) {
        uint16_t bit = (uint16_t)(1U << address % 16);
        *at(area, FM_DN311_AT_STROBE_SILENT + address / 16) |= slave->kinds & KIND_STROBE ? bit : 0;
        *at(area, FM_DN311_AT_POLL_SILENT + address / 16) |= slave->kinds & KIND_POLL ? bit : 0;
    }
}

/*
 * A host waits on the status or on the online count, and then reads the rest. So the status comes
 * after the details, and a count that rises, which promises a clean status, after that.
 */
static void publish(struct memory *memory, struct area *area)
{
    uint16_t online = *at(area, FM_DN311_AT_ONLINE_COUNT);
    uint16_t shown = memory_get(memory, FM_DN311_AT_ONLINE_COUNT);
    *at(area, FM_DN311_AT_ONLINE_COUNT) = online < shown ? online : shown;
    for (size_t address = FM_DN311_AT_RAS; address <= FM_DN311_AT_STATUS; address++) {
        memory_update(memory, address, area->words[address - FM_DN311_AT_RAS]);
    }
    memory_update(memory, FM_DN311_AT_ONLINE_COUNT, online);
}

static void publish_panel(fm_dn311 *module)
{
    fm_dn311_panel panel = panel_of(module);
    const unsigned words[] = {panel.ms, panel.ns, panel.display, panel.code, panel.address};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        memory_update(module->memory, FM_DN311_AT_PANEL + i, (uint16_t)words[i]);
    }
}

void ras_publish(fm_dn311 *module)
{
    struct area area = {0};
    describe_module(module, &area);
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        if (module->stored.slaves[address].kinds != 0) {
            describe_slave(module, address, &area);
        }
    }
    publish_panel(module);
    publish(module->memory, &area);

    uint16_t status = *at(&area, FM_DN311_AT_STATUS);
    if (status != module->traced_status) {
        module_trace(module,
                     (struct trace_entry){TRACE_STATUS_CHANGE, {module->traced_status, status}});
        module->traced_status = status;
    }
}
