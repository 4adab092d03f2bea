/*
 * The objects of the SEMI device profiles: mass flow controllers, vacuum gauges and control valves.
 * The numbers are from the manuals of INFICON, VAT, Bronkhorst, Entegris and MKS, and those marked
 * "unconfirmed" from none of them.
 */
#ifndef FM_DEVICENET_PROFILES_SEMI_H
#define FM_DEVICENET_PROFILES_SEMI_H

#include "devicenet/codec/protocol.h"

/* Device types. Unconfirmed, except for the valve. */
enum {
    SEMI_TYPE_FLOW_CONTROLLER = 0x1A,
    SEMI_TYPE_GAUGE = 0x1C,
    SEMI_TYPE_VALVE = 0x1D,
};

enum {
    SEMI_CLASS_SUPERVISOR = DN_CLASS_INSTRUMENT_SUPERVISOR,
    SEMI_CLASS_SENSOR = 0x31,
    SEMI_CLASS_CONTROLLER = 0x33,
};

/* The supervisor also has Reset, Start, Stop and Abort, which are in protocol.h. */
enum {
    SEMI_SERVICE_RECOVER = 0x4C,
};

/* Attributes of the supervisor. */
enum {
    SEMI_SUPERVISOR_STATE = 11,
    SEMI_SUPERVISOR_EXCEPTIONS = 12,
};

enum semi_state {
    SEMI_STATE_UNDEFINED = 0,
    SEMI_STATE_SELF_TEST = 1,
    SEMI_STATE_IDLE = 2,
    SEMI_STATE_SELF_TEST_FAILED = 3,
    SEMI_STATE_EXECUTING = 4,
    SEMI_STATE_ABORTED = 5,
    SEMI_STATE_CRITICAL_FAULT = 6,
};

/* The exception status has three bits of each: common, device-specific, manufacturer-specific. */
enum {
    SEMI_EXCEPTION_ALARMS = 0x07,
    SEMI_EXCEPTION_WARNING_SHIFT = 4,
    SEMI_EXCEPTION_EXPANDED = 0x80,
};

/* Attributes of a sensor. The first two, and the value, are also those of a controller. */
enum {
    SEMI_DATA_TYPE = 3,
    SEMI_UNITS = 4,
    SEMI_READING_VALID = 5,
    SEMI_VALUE = 6,
    SEMI_FULL_SCALE = 10,
    SEMI_SAFE_VALUE = 26,
};

enum {
    SEMI_DATA_INT = 0xC3, /* what a device has that lacks the attribute */
    SEMI_DATA_REAL = 0xCA,
};

enum {
    SEMI_UNIT_COUNTS = 0x1001,
    SEMI_UNIT_PERCENT = 0x1007,
    SEMI_UNIT_PSI = 0x1300,
    SEMI_UNIT_TORR = 0x1301,
    SEMI_UNIT_MILLITORR = 0x1302,
    SEMI_UNIT_BAR = 0x1307,
    SEMI_UNIT_MILLIBAR = 0x1308,
    SEMI_UNIT_PASCAL = 0x1309,
    SEMI_UNIT_ATMOSPHERE = 0x130B,
    SEMI_UNIT_SCCM = 0x1400,
    SEMI_UNIT_SLM = 0x1401, /* unconfirmed */
};

#endif
