/*
 * Notices a host that hangs. A sign of life is a call of fm_dn311_write(), or a change in a word
 * that the host writes: an output, an output semaphore, the heartbeat or the request register.
 *
 * A change is found only by looking, so it has two times. Say the emulator looks at 0 s, stalls,
 * and finds a change at 2 s. The host may have died just after 0 s, so its outputs count as 2 s old
 * and are not sent. But it may as well be alive, so its time limit runs from 2 s.
 */
#ifndef FM_DN311_HOST_MONITOR_H
#define FM_DN311_HOST_MONITOR_H

#include "dn311/map.h"
#include "dn311/memory.h"

struct host_monitor {
    _Atomic bool wrote; /* set by fm_dn311_write(), on any thread */
    fm_time limit;      /* 0 for none */
    fm_time looked_at;
    fm_time alive_at;   /* the look before the one that found the latest sign */
    fm_time noticed_at; /* the look that found it */
    bool timed_out;
    uint16_t seen[FM_DN311_WORDS];
};

/* The memory has just been cleared. */
void host_monitor_start(struct host_monitor *monitor, fm_time now);

/* Looks for signs of life. True, once, when the limit has passed without one. */
bool host_monitor_look(struct host_monitor *monitor, const struct memory *memory, fm_time now);

/* Whether the host was alive within the limit, as of the last look. */
bool host_monitor_outputs_are_fresh(const struct host_monitor *monitor);

/* Clears a flag that the host has set, so that setting it again is a new sign. */
void host_monitor_take_flag(struct host_monitor *monitor, struct memory *memory, size_t address);

/* Clears the poll and strobe outputs, which is no sign of life. */
void host_monitor_clear_outputs(struct host_monitor *monitor, struct memory *memory);

#endif
