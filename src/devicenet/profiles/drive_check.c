#include "devicenet/profiles/drive_check.h"

#include <fieldmaster/drive.h>

#include "devicenet/profiles/assembly.h"

void dn_drive_check(fm_device *device)
{
    const struct dn_device_config *config = device->config;
    bool is_drive = config->sim_model == DN_SIM_DNET64_EXTENDED ||
                    (config->device_type.checked && config->device_type.value == DRIVE_DEVICE_TYPE);
    if (is_drive && device->output_size == FM_DRIVE_DATA_SIZE &&
        device->idle_outputs_text == NULL) {
        device_report(device, FM_ERR_BAD_CONFIG,
                      "this AC drive has no idle_outputs, so it may be sent zeros. In assembly 21 "
                      "they select local control, where a closed run terminal starts the motor. "
                      "Set idle_outputs = 60000000 for assembly 21, or 00000000 for 20");
    }
}
