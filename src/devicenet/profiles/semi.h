/*
 * The objects of the SEMI device profiles: mass flow controllers, vacuum gauges and control valves.
 * The numbers are from the manuals of INFICON, VAT, Bronkhorst, Entegris and MKS, and those marked
 * "unconfirmed" from none of them.
 */
#ifndef FM_DEVICENET_PROFILES_SEMI_H
#define FM_DEVICENET_PROFILES_SEMI_H

enum {
    SEMI_CLASS_SUPERVISOR = 0x30,
    SEMI_CLASS_SENSOR = 0x31,
    SEMI_CLASS_CONTROLLER = 0x33,
};

/* Services of the supervisor, beside Reset. */
enum {
    SEMI_SERVICE_START = 0x06,
    SEMI_SERVICE_STOP = 0x07,
    SEMI_SERVICE_ABORT = 0x4B,
    SEMI_SERVICE_RECOVER = 0x4C,
};

#endif
