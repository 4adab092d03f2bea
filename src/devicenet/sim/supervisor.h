/*
 * The simulated drive's Control Supervisor and motor (DNET64 manual, section 4.8).
 *
 * Its states are those of fm_drive_state:
 *
 *     startup --> not ready --> ready <--> enabled --> stopping --> ready
 *                     ^           | fault      | fault
 *                     +-reset- faulted <-- fault stop
 *
 * The run terminal ST-F is closed, as control from the network needs (5.1). Under local control
 * that same terminal is the run command (5.3.1), so the motor runs.
 *
 * It needs no deadline: supervisor_advance() works out what has happened since the last call, and
 * comes before every other call.
 */
#ifndef FM_DEVICENET_SIM_SUPERVISOR_H
#define FM_DEVICENET_SIM_SUPERVISOR_H

#include <fieldmaster/drive.h>

/* The simulator's own figures. On a real inverter they are settings. */
#define SUPERVISOR_STARTUP_TIME FM_MS(200)
#define SUPERVISOR_CHARGE_TIME FM_MS(300) /* not ready, while the main circuit charges */
#define SUPERVISOR_RAMP 1000.0            /* r/min per second */
#define SUPERVISOR_LOCAL_SPEED 300.0      /* r/min; what the terminals ask for */

struct supervisor {
    fm_drive_state state;
    fm_time started;
    fm_time updated;
    uint8_t command; /* as the first byte of assembly 21 */
    bool reverse;    /* the type of the latest run event */
    int16_t reference;
    int8_t scale;
    bool alarm; /* the cause of a fault stands, so that it cannot be reset */
    bool warning;
    double speed; /* r/min; negative in reverse */
};

/* Also the Reset service. The motor coasts, which the model shows as standing still. */
void supervisor_start(struct supervisor *supervisor, fm_time now);
void supervisor_advance(struct supervisor *supervisor, fm_time now);

/* Changes the bits of the mask, all at one instant. */
void supervisor_command(struct supervisor *supervisor, uint8_t mask, uint8_t bits);
void supervisor_fault(struct supervisor *supervisor);
void supervisor_set_alarms(struct supervisor *supervisor, bool alarm, bool warning);

/* As the first byte of assembly 71. */
uint8_t supervisor_status(const struct supervisor *supervisor);
int16_t supervisor_speed(const struct supervisor *supervisor);

#endif
