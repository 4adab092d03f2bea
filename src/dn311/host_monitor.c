#include "dn311/host_monitor.h"

#include <string.h>

#include "util/base.h"

void host_monitor_start(struct host_monitor *monitor, fm_time now)
{
    monitor->looked_at = now;
    monitor->alive_at = now;
    monitor->noticed_at = now;
    monitor->timed_out = false;
    memset(monitor->seen, 0, sizeof monitor->seen);
}

static bool has_changed(struct host_monitor *monitor, const struct memory *memory, size_t address)
{
    uint16_t before = monitor->seen[address];
    monitor->seen[address] = memory_get(memory, address);
    return monitor->seen[address] != before;
}

static void note_life(struct host_monitor *monitor)
{
    monitor->noticed_at = monitor->looked_at;
    monitor->timed_out = false;
}

bool host_monitor_look(struct host_monitor *monitor, const struct memory *memory, fm_time now)
{
    if (monitor->limit == 0) {
        return false;
    }
    bool alive = atomic_exchange(&monitor->wrote, false);
    for (size_t address = FM_DN311_AT_POLL_OUTPUTS; address <= FM_DN311_AT_POLL_SEMAPHORE;
         address++) {
        alive |= has_changed(monitor, memory, address);
    }
    alive |= has_changed(monitor, memory, FM_DN311_AT_HEARTBEAT);
    alive |= has_changed(monitor, memory, FM_DN311_AT_REQUEST_REGISTER);
    fm_time previous_look = monitor->looked_at;
    monitor->looked_at = now;
    if (alive) {
        monitor->alive_at = previous_look;
        note_life(monitor);
    }
    bool expires = !monitor->timed_out && now - monitor->noticed_at >= monitor->limit;
    monitor->timed_out |= expires;
    return expires;
}

bool host_monitor_outputs_are_fresh(const struct host_monitor *monitor)
{
    return monitor->limit == 0 || monitor->looked_at - monitor->alive_at < monitor->limit;
}

void host_monitor_take_flag(struct host_monitor *monitor, struct memory *memory, size_t address)
{
    if (monitor->seen[address] == 0) {
        note_life(monitor); /* it was set after the last look */
    }
    monitor->seen[address] = 0;
    memory_put(memory, address, 0);
}

void host_monitor_clear_outputs(struct host_monitor *monitor, struct memory *memory)
{
    for (size_t address = FM_DN311_AT_POLL_OUTPUTS; address < FM_DN311_AT_STROBE_SEMAPHORE;
         address++) {
        monitor->seen[address] = 0;
        memory_update(memory, address, 0);
    }
}
