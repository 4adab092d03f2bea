/* The rules for a device's data: when inputs are valid, and when outputs are live. */
#include <string.h>

#include "core/master.h"

void device_publish(fm_device *device, const uint8_t *inputs, bool valid, fm_time now)
{
    bool usable = valid && device->state == FM_STATE_ONLINE;
    struct input_stamp stamp = {
        .received = now,
        .expires = usable ? time_after(now, device->input_lifetime) : 0,
    };
    input_image_write(&device->inputs, inputs, stamp);
}

void device_invalidate(fm_device *device)
{
    input_image_expire(&device->inputs);
}

static const uint8_t *latest_outputs(fm_device *device)
{
    if (output_image_take(&device->outputs) && device->on_return == ON_RETURN_FRESH &&
        device->state == FM_STATE_ONLINE) {
        device->held = false;
    }
    return output_image_current(&device->outputs);
}

const uint8_t *device_outputs(fm_device *device)
{
    const uint8_t *outputs = latest_outputs(device);
    return network_running(device->network) && !device->held ? outputs : NULL;
}

/* Another thread may ask while the first start is allocating them, or freeing them on failure. */
static bool has_images(const fm_device *device)
{
    return device->network->master->frozen && device->inputs.words != NULL;
}

fm_status fm_device_read(const fm_device *device, void *inputs, size_t size, fm_time *age)
{
    if (!has_images(device)) {
        return FM_ERR_WRONG_STATE;
    }
    if (size < device->input_size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    struct input_stamp stamp = input_image_read(&device->inputs, inputs);
    fm_time now = fm_master_now(device->network->master);
    if (age != NULL) {
        *age = stamp.received == FM_NEVER ? FM_NEVER : time_max(now - stamp.received, 0);
    }
    return now < stamp.expires ? FM_OK : FM_ERR_STALE;
}

fm_status fm_device_write(fm_device *device, const void *outputs, size_t size)
{
    if (!has_images(device)) {
        return FM_ERR_WRONG_STATE;
    }
    if (size != device->output_size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    if (!output_image_commit(&device->outputs, outputs)) {
        return FM_ERR_BUSY;
    }
    fm_master_feed_watchdog(device->network->master);
    return FM_OK;
}

fm_status fm_device_read_outputs(fm_device *device, void *outputs, size_t size)
{
    if (!has_images(device)) {
        return device_fail(device, FM_ERR_WRONG_STATE, "the master has not been started");
    }
    if (size < device->output_size) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE, "its outputs take %zu bytes, not %zu",
                           device->output_size, size);
    }
    if (device->output_size > 0) {
        memcpy(outputs, latest_outputs(device), device->output_size);
    }
    return FM_OK;
}

bool fm_device_held(fm_device *device)
{
    if (device->held) {
        (void)latest_outputs(device);
    }
    return device->held;
}

fm_status fm_device_resume(fm_device *device)
{
    if (device->state != FM_STATE_ONLINE) {
        return device_fail(device, FM_ERR_WRONG_STATE, "it is not online, so it cannot resume");
    }
    device->held = false;
    return FM_OK;
}
