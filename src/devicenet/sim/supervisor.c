#include "devicenet/sim/supervisor.h"

#include <math.h>

#include "devicenet/profiles/assembly.h"

enum {
    RUN_BITS = DRIVE_RUN_FORWARD | DRIVE_RUN_REVERSE
};

static bool is_turning(fm_drive_state state)
{
    return state == FM_DRIVE_STATE_ENABLED || state == FM_DRIVE_STATE_STOPPING ||
           state == FM_DRIVE_STATE_FAULT_STOP;
}

static bool is_ready(fm_drive_state state)
{
    return state == FM_DRIVE_STATE_READY || state == FM_DRIVE_STATE_ENABLED ||
           state == FM_DRIVE_STATE_STOPPING;
}

static bool is_local(const struct supervisor *supervisor)
{
    return (supervisor->command & DRIVE_NET_CONTROL) == 0;
}

static double target_speed(const struct supervisor *supervisor)
{
    if (supervisor->state != FM_DRIVE_STATE_ENABLED) {
        return 0;
    }
    double reference = (supervisor->command & DRIVE_NET_REFERENCE) != 0
                           ? fm_drive_speed_to_rpm(supervisor->reference, supervisor->scale)
                           : SUPERVISOR_LOCAL_SPEED;
    return supervisor->reverse ? -reference : reference;
}

void supervisor_start(struct supervisor *supervisor, fm_time now)
{
    supervisor->state = FM_DRIVE_STATE_STARTUP;
    supervisor->started = now;
    supervisor->updated = now;
    supervisor->speed = 0;
}

static void ramp(struct supervisor *supervisor, fm_time elapsed)
{
    double step = SUPERVISOR_RAMP * (double)elapsed / (double)FM_SECONDS(1);
    double target = target_speed(supervisor);
    double gap = target - supervisor->speed;
    supervisor->speed = fabs(gap) <= step ? target : supervisor->speed + copysign(step, gap);
}

static void obey_terminal(struct supervisor *supervisor)
{
    if (is_local(supervisor) && is_ready(supervisor->state)) {
        supervisor->state = FM_DRIVE_STATE_ENABLED;
        supervisor->reverse = false;
    }
}

void supervisor_advance(struct supervisor *supervisor, fm_time now)
{
    if (now > supervisor->updated) {
        ramp(supervisor, now - supervisor->updated);
        supervisor->updated = now;
    }
    fm_time age = now - supervisor->started;
    if (supervisor->state == FM_DRIVE_STATE_STARTUP && age >= SUPERVISOR_STARTUP_TIME) {
        supervisor->state = FM_DRIVE_STATE_NOT_READY;
    }
    if (supervisor->state == FM_DRIVE_STATE_NOT_READY &&
        age >= SUPERVISOR_STARTUP_TIME + SUPERVISOR_CHARGE_TIME) {
        supervisor->state = FM_DRIVE_STATE_READY;
    }
    if (supervisor->state == FM_DRIVE_STATE_STOPPING && supervisor->speed == 0) {
        supervisor->state = FM_DRIVE_STATE_READY;
    }
    if (supervisor->state == FM_DRIVE_STATE_FAULT_STOP && supervisor->speed == 0) {
        supervisor->state = FM_DRIVE_STATE_FAULTED;
    }
    obey_terminal(supervisor);
}

/* The run/stop matrix of table 4.8.7. */
static void apply_matrix(struct supervisor *supervisor, unsigned before)
{
    unsigned run = supervisor->command & RUN_BITS;
    if (is_local(supervisor)) {
        obey_terminal(supervisor);
    } else if (run == 0) {
        if (supervisor->state == FM_DRIVE_STATE_ENABLED) {
            supervisor->state = FM_DRIVE_STATE_STOPPING;
        }
    } else if (run != RUN_BITS && run != before && is_ready(supervisor->state)) {
        supervisor->state = FM_DRIVE_STATE_ENABLED;
        supervisor->reverse = run == DRIVE_RUN_REVERSE;
    }
}

void supervisor_command(struct supervisor *supervisor, uint8_t mask, uint8_t bits)
{
    unsigned before = supervisor->command;
    supervisor->command = (uint8_t)((before & ~(unsigned)mask) | (bits & mask));
    bool reset = (supervisor->command & ~before & DRIVE_FAULT_RESET) != 0;
    if (reset && !supervisor->alarm && supervisor->state == FM_DRIVE_STATE_FAULTED) {
        supervisor->state = FM_DRIVE_STATE_NOT_READY;
        supervisor_advance(supervisor, supervisor->updated);
        /* The manual's safety notes: a reset with a run command standing restarts the motor. */
        before = 0;
    }
    apply_matrix(supervisor, before & RUN_BITS);
}

void supervisor_fault(struct supervisor *supervisor)
{
    supervisor->state =
        is_turning(supervisor->state) ? FM_DRIVE_STATE_FAULT_STOP : FM_DRIVE_STATE_FAULTED;
}

void supervisor_set_alarms(struct supervisor *supervisor, bool alarm, bool warning)
{
    supervisor->alarm = alarm;
    supervisor->warning = warning;
    if (alarm) {
        supervisor_fault(supervisor);
    }
}

uint8_t supervisor_status(const struct supervisor *supervisor)
{
    fm_drive_state state = supervisor->state;
    unsigned running = supervisor->reverse ? DRIVE_RUNNING_REVERSE : DRIVE_RUNNING_FORWARD;
    bool faulted = state == FM_DRIVE_STATE_FAULT_STOP || state == FM_DRIVE_STATE_FAULTED;
    bool at_reference =
        state == FM_DRIVE_STATE_ENABLED && supervisor->speed == target_speed(supervisor);
    bool net_control = (supervisor->command & DRIVE_NET_CONTROL) != 0;
    bool net_reference = (supervisor->command & DRIVE_NET_REFERENCE) != 0;
    return (uint8_t)((faulted ? DRIVE_FAULTED : 0) | (supervisor->warning ? DRIVE_WARNING : 0) |
                     (is_turning(state) ? running : 0) | (is_ready(state) ? DRIVE_READY : 0) |
                     (net_control ? DRIVE_CONTROL_FROM_NET : 0) |
                     (net_reference ? DRIVE_REFERENCE_FROM_NET : 0) |
                     (at_reference ? DRIVE_AT_REFERENCE : 0));
}

int16_t supervisor_speed(const struct supervisor *supervisor)
{
    int16_t speed = 0;
    if (fm_drive_speed_from_rpm(supervisor->speed, supervisor->scale, &speed) != FM_OK) {
        return supervisor->speed < 0 ? INT16_MIN : INT16_MAX;
    }
    return speed;
}
