#include "devicenet/profiles/drive_check.h"

#include <fieldmaster/drive.h>

#include "devicenet/profiles/assembly.h"

void dn_drive_check_type(fm_device *device, unsigned device_type)
{
    if (device_type == DRIVE_DEVICE_TYPE) {
        device_report(device, FM_ERR_BAD_CONFIG,
                      "this AC drive has no idle_outputs, so it may be sent zeros. In assembly 21 "
                      "they select local control, where a closed run terminal starts the motor. "
                      "Set idle_outputs = 60000000 for assembly 21, or 00000000 for 20");
    }
}

/* The DN311's devices come from its host's scan list, which has no such key to set. */
bool dn_drive_check(fm_device *device)
{
    const struct dn_device_config *config = device->config;
    if (device->output_size != FM_DRIVE_DATA_SIZE || device->idle_outputs_text != NULL) {
        return false;
    }
    if (config->device_type.checked) {
        dn_drive_check_type(device, config->device_type.value);
        return false;
    }
    return device->network->client == NULL;
}
