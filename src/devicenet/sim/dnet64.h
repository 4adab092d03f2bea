/* A simulated Toyo Denki DNET64, the DeviceNet option of the VF64 inverter. */
#ifndef FM_DEVICENET_SIM_DNET64_H
#define FM_DEVICENET_SIM_DNET64_H

#include "devicenet/sim/slave.h"

/* The inverter's settings J-17 and J-18 choose the assemblies. */
extern const struct dn_model dnet64_model;          /* 20 and 70, as it leaves the factory */
extern const struct dn_model dnet64_extended_model; /* 21 and 71 */

#endif
