/*
 * Warns of an AC drive that has no idle_outputs. It would get zeros in run mode until the first
 * write, and in assembly 21 those hand the drive over to its terminals.
 */
#ifndef FM_DEVICENET_PROFILES_DRIVE_CHECK_H
#define FM_DEVICENET_PROFILES_DRIVE_CHECK_H

#include "devicenet/config.h"

/* By what the plant says. Returns true if that leaves it open, so the device must be asked. */
bool dn_drive_check(fm_device *device);

/* By the device type that it has answered with. */
void dn_drive_check_type(fm_device *device, unsigned device_type);

#endif
