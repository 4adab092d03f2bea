#ifndef FM_DEVICENET_PROFILES_DRIVE_CHECK_H
#define FM_DEVICENET_PROFILES_DRIVE_CHECK_H

#include "devicenet/config.h"

/*
 * Warns of an AC drive that has no idle_outputs. It would get zeros in run mode until the first
 * write, and in assembly 21 those hand the drive over to its terminals.
 */
void dn_drive_check(fm_device *device);

#endif
