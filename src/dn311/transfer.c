/* Scans, and the data areas and semaphores of section 4.2. The module triggers every scan. */
#include "devicenet/scanner/control.h"
#include "dn311/module.h"

/* How often the output semaphores are looked at. */
#define SEMAPHORE_TICK FM_MS(1)

/* The memory cannot show an input's age, so a scan in which the loop paused this long is void. */
#define STALL FM_MS(100)

unsigned transfer_connections(unsigned kinds)
{
    return (kinds & KIND_STROBE ? DN_CHOICE_STROBE : 0U) |
           (kinds & KIND_POLL ? DN_CHOICE_POLL : 0U);
}

unsigned transfer_kinds(const fm_dn311 *module)
{
    if (!module_transmits(module)) {
        return 0;
    }
    return (module->run_options & FM_DN311_STATION_STROBE ? KIND_STROBE : 0U) |
           (module->run_options & FM_DN311_STATION_POLL ? KIND_POLL : 0U);
}

void transfer_begin(fm_dn311 *module)
{
    module->transfer = (struct transfer){.asked_at = FM_NEVER};
    /* The allocation may have changed, and nothing of an earlier run is pending any longer. */
    memory_clear(module->memory, FM_DN311_AT_INPUTS, DATA_AREA_WORDS);
    memory_put(module->memory, FM_DN311_AT_STROBE_SEMAPHORE, 0);
    memory_put(module->memory, FM_DN311_AT_POLL_SEMAPHORE, 0);
    memory_put(module->memory, FM_DN311_AT_INPUT_SEMAPHORE, 0);
}

/* The device's outputs are the poll's bytes, and then one for the strobe bit. */
static void take_outputs(fm_dn311 *module, unsigned address)
{
    const struct slave *slave = &module->slaves[address];
    struct span span = module->allocation.slaves[address].poll_outputs;
    uint8_t outputs[IMAGE_BYTES_MAX];
    size_t size = slave->kinds & KIND_POLL ? span.size : 0;
    memory_read_bytes(module->memory, FM_DN311_AT_POLL_OUTPUTS + span.offset / 2U, outputs, size);
    outputs[size] =
        memory_get(module->memory, FM_DN311_AT_STROBE_OUTPUTS + address / 16) >> address % 16 & 1;
    /* fm_device_write() would feed the application's watchdog on behalf of a dead host. */
    (void)outputs_commit(slave->device, outputs);
}

/* The device's inputs are the poll's bytes, and then the strobe's. Lost ones keep their value. */
static void give_inputs(fm_dn311 *module, unsigned address, unsigned kinds)
{
    struct slave *slave = &module->slaves[address];
    const struct placement *placement = &module->allocation.slaves[address];
    uint8_t inputs[IMAGE_BYTES_MAX];
    /* Stale or not, these are the latest: a slave with two connections may lack one answer yet. */
    (void)fm_device_read(slave->device, inputs, sizeof inputs, NULL);
    struct span poll = placement->poll_inputs;
    struct span strobe = placement->strobe_inputs;
    if (kinds & KIND_POLL) {
        memory_write_bytes(module->memory, FM_DN311_AT_INPUTS + poll.offset / 2U, inputs,
                           poll.size);
    }
    if (kinds & KIND_STROBE) {
        memory_write_bytes(module->memory, FM_DN311_AT_INPUTS + strobe.offset / 2U,
                           &inputs[slave->kinds & KIND_POLL ? poll.size : 0], strobe.size);
    }
}

/* Rounded up, so that a scan never shows as taking no time. */
static void record_time(struct transfer *transfer, struct time_range *range, fm_time duration)
{
    fm_time ms = (duration + FM_MS(1) - 1) / FM_MS(1);
    transfer->last_ms = (uint16_t)time_min(time_max(ms, 1), UINT16_MAX);
    if (range->min_ms == 0 || transfer->last_ms < range->min_ms) {
        range->min_ms = transfer->last_ms;
    }
    if (transfer->last_ms > range->max_ms) {
        range->max_ms = transfer->last_ms;
    }
}

/* The first counter is that of a semaphore being set, and the next that of its being cleared. */
static void count_semaphores(fm_dn311 *module, unsigned kinds, size_t counter)
{
    if (kinds & KIND_STROBE) {
        module->counters[RAS_STROBE_REQUESTS + counter]++;
    }
    if (kinds & KIND_POLL) {
        module->counters[RAS_POLL_REQUESTS + counter]++;
    }
}

static void signal_completion(fm_dn311 *module, unsigned kinds, fm_time now)
{
    struct transfer *transfer = &module->transfer;
    record_time(transfer, &transfer->sync_range, now - transfer->asked_at);
    transfer->asked_at = FM_NEVER;
    transfer->asked &= ~kinds;
    count_semaphores(module, kinds, 1);
    ras_publish(module);
    if (kinds & KIND_STROBE) {
        host_monitor_take_flag(&module->host, module->memory, FM_DN311_AT_STROBE_SEMAPHORE);
    }
    if (kinds & KIND_POLL) {
        host_monitor_take_flag(&module->host, module->memory, FM_DN311_AT_POLL_SEMAPHORE);
    }
    memory_put(module->memory, FM_DN311_AT_INPUT_SEMAPHORE, 1);
}

static void finish_scan(fm_dn311 *module, fm_time now)
{
    unsigned kinds = module->transfer.kinds;
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        if (module->slaves[address].kinds & kinds) {
            give_inputs(module, address, module->slaves[address].kinds & kinds);
        }
    }
    slaves_note_scan(module, kinds);
    if (module->run_options & FM_DN311_STATION_SYNC) {
        signal_completion(module, kinds, now);
    }
}

static bool start_scan(fm_dn311 *module, unsigned kinds)
{
    /* Outputs that are not taken afresh expire in the core, and the slaves get idle. */
    bool fresh = host_monitor_outputs_are_fresh(&module->host);
    for (unsigned address = 0; address < FM_DN311_NODES && fresh; address++) {
        if (module->slaves[address].kinds & kinds) {
            take_outputs(module, address);
        }
    }
    bool started = dn_control_trigger(module->network, transfer_connections(kinds));
    module->transfer.kinds = started ? kinds : 0;
    module->transfer.stalled = false;
    return started;
}

static fm_time step_synchronous(fm_dn311 *module, fm_time now)
{
    struct transfer *transfer = &module->transfer;
    unsigned kinds =
        (memory_get(module->memory, FM_DN311_AT_STROBE_SEMAPHORE) == 1 ? KIND_STROBE : 0U) |
        (memory_get(module->memory, FM_DN311_AT_POLL_SEMAPHORE) == 1 ? KIND_POLL : 0U);
    kinds &= transfer_kinds(module);
    count_semaphores(module, kinds & ~transfer->asked, 0);
    transfer->asked = kinds;
    transfer->asked_at = kinds != 0 ? time_min(transfer->asked_at, now) : FM_NEVER;
    if (now < transfer->next_at) {
        return time_min(now + SEMAPHORE_TICK, transfer->next_at);
    }
    if (kinds != 0) {
        start_scan(module, kinds);
    }
    return now + SEMAPHORE_TICK;
}

static fm_time step_asynchronous(fm_dn311 *module, fm_time now)
{
    struct transfer *transfer = &module->transfer;
    if (now < transfer->next_at) {
        return transfer->next_at;
    }
    bool started = start_scan(module, transfer_kinds(module));
    if (started && transfer->asked_at != FM_NEVER) {
        record_time(transfer, &transfer->async_range, now - transfer->asked_at);
    }
    transfer->asked_at = started ? now : FM_NEVER;
    return FM_NEVER;
}

fm_time transfer_step(fm_dn311 *module, fm_time now)
{
    module->transfer.stalled |= now - module->transfer.stepped_at > STALL;
    module->transfer.stepped_at = now;
    if (transfer_kinds(module) == 0 || dn_control_triggered(module->network)) {
        return FM_NEVER;
    }
    if (module->transfer.kinds != 0) {
        /* A scan spoilt by the bus or a stall leaves its semaphore set, and is made again. */
        if (fm_network_state(module->network) == FM_STATE_ONLINE && !module->transfer.stalled) {
            finish_scan(module, now);
        }
        module->transfer.kinds = 0;
        module->transfer.next_at = now + FM_MS(module->own.scan_wait_ms);
    }
    return module->run_options & FM_DN311_STATION_SYNC ? step_synchronous(module, now)
                                                       : step_asynchronous(module, now);
}
