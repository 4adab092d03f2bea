/*
 * The simulated drive's Control Supervisor and motor (DNET64 manual, section 4.8).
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

struct supervisor {
    fm_drive_state state;
    fm_time started;
    fm_time updated;
    uint8_t command; /* as the first byte of assembly 21 */
    bool reverse;    /* the type of the latest run event */
    int16_t reference;
    int8_t scale;
    double speed; /* r/min; negative in reverse */
};

/* Also the Reset service. The motor coasts, which the model shows as standing still. */
void supervisor_start(struct supervisor *supervisor, fm_time now);
void supervisor_advance(struct supervisor *supervisor, fm_time now);

/* Changes the bits of the mask, all at one instant. */
void supervisor_command(struct supervisor *supervisor, uint8_t mask, uint8_t bits);
void supervisor_fault(struct supervisor *supervisor);

/* As the first byte of assembly 71. */
uint8_t supervisor_status(const struct supervisor *supervisor);
int16_t supervisor_speed(const struct supervisor *supervisor);

#endif
