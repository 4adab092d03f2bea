/*
 * A simulated mass flow controller, vacuum gauge or control valve, after the SEMI profiles. It
 * stands for no particular product, and has the declared sizes: an exception status and the
 * measured value come first in the inputs, and the setpoint in the outputs.
 *
 *     self-test --> idle --Start--> executing --Stop, or the connection ends--> idle
 *                    ^                  |
 *                    +--Recover-- aborted <--Abort
 */
#ifndef FM_DEVICENET_SIM_INSTRUMENT_H
#define FM_DEVICENET_SIM_INSTRUMENT_H

#include "devicenet/sim/slave.h"

/* For any profile but DN_PROFILE_NONE. */
const struct dn_model *dn_instrument_model(enum dn_profile profile);

#endif
