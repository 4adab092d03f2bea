/* When a device's inputs are valid. */
#include "core/image/group.h"
#include "core/master.h"

static void invalidate_group(const fm_device *device)
{
    if (device->group != NULL) {
        input_image_expire(&device->group->inputs);
    }
}

void device_publish(fm_device *device, const uint8_t *inputs, bool valid, fm_time received)
{
    bool usable = valid && device->state == FM_STATE_ONLINE;
    struct input_stamp stamp = {
        .received = received,
        .expires = usable ? time_after(received, device->input_lifetime) : 0,
    };
    input_image_write(&device->inputs, inputs, stamp);
    if (!usable) {
        invalidate_group(device);
    }
}

void device_invalidate(fm_device *device)
{
    input_image_expire(&device->inputs);
    invalidate_group(device);
}

fm_status fm_device_read(const fm_device *device, void *inputs, size_t size, fm_time *age)
{
    if (!device_has_images(device)) {
        return FM_ERR_WRONG_STATE;
    }
    if (size < device->input_size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    struct input_stamp stamp = input_image_read(&device->inputs, inputs);
    return input_stamp_judge(stamp, fm_master_now(device->network->master), age);
}
