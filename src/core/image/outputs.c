#include "core/image/outputs.h"

#include <stdlib.h>
#include <string.h>

#include "core/image/group.h"
#include "core/master.h"
#include "util/parse.h"

static const struct output_stamp unwritten = {.committed = FM_NEVER};

/* Taking what the application has committed. */

static void note_write(fm_device *device)
{
    struct outputs *outputs = &device->outputs;
    outputs->expiry_reported = false;
    if (device->on_return == ON_RETURN_FRESH && outputs->reachable) {
        outputs->held = false;
    }
}

/* A member may have been written both alone and with its group. The later commit wins. */
static void take_group(fm_group *group)
{
    bool group_written = output_image_take(&group->outputs);
    struct output_stamp stamp = output_image_stamp(&group->outputs);
    const uint8_t *share = output_image_current(&group->outputs);
    for (size_t i = 0; i < group->devices.count; i++) {
        fm_device *member = group->devices.items[i];
        struct output_image *image = &member->outputs.image;
        bool written = output_image_take(image);
        if (group_written &&
            (!written || (int)(stamp.order - output_image_stamp(image).order) > 0)) {
            output_image_overwrite(image, share, stamp);
        }
        if (group_written || written) {
            note_write(member);
        }
        share += member->output_size;
    }
}

static void take(fm_device *device)
{
    if (device->group != NULL) {
        take_group(device->group);
    } else if (output_image_take(&device->outputs.image)) {
        note_write(device);
    }
}

static void latch(fm_device *device)
{
    struct outputs *outputs = &device->outputs;
    if (outputs->latched != NULL) {
        memcpy(outputs->latched, output_image_current(&outputs->image), device->output_size);
        outputs->latched_committed = output_image_stamp(&outputs->image).committed;
        outputs->latched_held = outputs->held;
    }
}

void outputs_latch(fm_network *network)
{
    for (size_t i = 0; i < network->groups.count; i++) {
        take_group(network->groups.items[i]);
    }
    for (size_t i = 0; i < network->attached.count; i++) {
        fm_device *device = network->attached.items[i];
        if (device->group == NULL) {
            take(device);
        }
        latch(device);
    }
}

void outputs_forget(fm_device *device)
{
    if (device->outputs.image.slots != NULL) {
        bool held = device->outputs.held;
        take(device);
        device->outputs.held = held;
        output_image_overwrite(&device->outputs.image, device->outputs.idle, unwritten);
        latch(device);
    }
}

/* Holding a device that was lost. */

void device_set_reachable(fm_device *device, bool reachable)
{
    if (reachable && !device->outputs.reachable) {
        take(device); /* what was written while it was away does not count as fresh */
    }
    device->outputs.reachable = reachable;
}

void device_hold(fm_device *device)
{
    /* Without outputs no write could end a hold, but commands may still move the device. */
    device->outputs.held = device->on_return == ON_RETURN_MANUAL ||
                           (device->on_return == ON_RETURN_FRESH && device->output_size > 0);
    device->outputs.latched_held = device->outputs.held;
    device_set_reachable(device, false);
}

void outputs_follow_state(fm_device *device, fm_state state)
{
    if (device->state == FM_STATE_ONLINE) {
        device_hold(device);
    } else if (state == FM_STATE_ONLINE) {
        device_set_reachable(device, true);
    }
}

bool fm_device_held(fm_device *device)
{
    if (device->outputs.held) {
        take(device);
    }
    return device->outputs.held;
}

fm_status fm_device_resume(fm_device *device)
{
    if (!device->outputs.reachable) {
        return device_fail(device, FM_ERR_WRONG_STATE, "it is not online, so it cannot resume");
    }
    device->outputs.held = false;
    return FM_OK;
}

/* Expiry. */

static void report_expiry(fm_device *device)
{
    char timeout[DURATION_TEXT_SIZE];
    if (!device->outputs.expiry_reported) {
        device->outputs.expiry_reported = true;
        device_report(device, FM_ERR_EXPIRED,
                      "its outputs are older than output_timeout = %s, so it gets idle until they "
                      "are written again",
                      text_duration(timeout, device->outputs.timeout));
    }
}

/* Outputs that are still fresh have their expiry watched for, as the next cycle may be far off. */
static bool check_age(fm_device *device, fm_time committed, fm_time now)
{
    if (committed == FM_NEVER) {
        return false;
    }
    fm_time expires = committed + device->outputs.timeout;
    if (now >= expires) {
        report_expiry(device);
        return false;
    }
    task_advance(&device->network->expiry_task, expires);
    return true;
}

bool fm_device_expired(fm_device *device)
{
    if (device->outputs.timeout == 0) {
        return false;
    }
    take(device);
    fm_time committed = output_image_stamp(&device->outputs.image).committed;
    return committed == FM_NEVER ||
           fm_master_now(device->network->master) >= committed + device->outputs.timeout;
}

static void on_expiry(struct task *task, fm_time due)
{
    (void)due;
    fm_network *network = CONTAINER_OF(task, fm_network, expiry_task);
    fm_time now = fm_master_now(network->master);
    for (size_t i = 0; i < network->attached.count; i++) {
        fm_device *device = network->attached.items[i];
        const struct outputs *outputs = &device->outputs;
        if (outputs->timeout == 0 || !outputs->reachable || !device_running(device)) {
            continue;
        }
        take(device);
        fm_time committed = output_image_stamp(&outputs->image).committed;
        bool were_live = committed != FM_NEVER && !outputs->held && !outputs->expiry_reported;
        if (were_live && !check_age(device, committed, now) &&
            network->backend->outputs_expired != NULL) {
            network->backend->outputs_expired(network->node.engine, device, now);
            node_wake(&network->node);
        }
    }
}

/* Sending. */

bool fm_device_forced(const fm_device *device, void *outputs, void *mask, size_t size)
{
    const struct output_force *force = device->outputs.force;
    bool forced = force != NULL && fm_master_now(device->network->master) < force->until;
    uint8_t *bytes = outputs;
    size_t length = size_min(size, device->output_size);
    for (size_t i = 0; forced && bytes != NULL && i < length; i++) {
        bytes[i] = (uint8_t)((bytes[i] & ~force->mask[i]) | (force->values[i] & force->mask[i]));
    }
    for (size_t i = 0; mask != NULL && i < length; i++) {
        ((uint8_t *)mask)[i] = forced ? force->mask[i] : 0;
    }
    return forced;
}

static const uint8_t *amend(const fm_device *device, const uint8_t *bytes)
{
    struct output_overlay *overlay = NULL;
    SLIST_FOREACH (overlay, &device->outputs.overlays, link) {
        bytes = overlay->apply(overlay, bytes);
    }
    const struct output_force *force = device->outputs.force;
    if (force == NULL) {
        return bytes;
    }
    memcpy(force->merged, bytes, device->output_size);
    (void)fm_device_forced(device, force->merged, NULL, device->output_size);
    return force->merged;
}

const uint8_t *device_outputs(fm_device *device)
{
    const struct outputs *outputs = &device->outputs;
    bool is_latched = outputs->latched != NULL;
    if (!is_latched) {
        take(device);
    }
    if (!device_running(device) || outputs->held || (is_latched && outputs->latched_held)) {
        return NULL;
    }
    fm_time committed =
        is_latched ? outputs->latched_committed : output_image_stamp(&outputs->image).committed;
    if (outputs->timeout != 0 && !check_age(device, committed, device->network->node.now)) {
        return NULL;
    }
    return amend(device, is_latched ? outputs->latched : output_image_current(&outputs->image));
}

const uint8_t *device_idle_outputs(const fm_device *device)
{
    return device->outputs.idle;
}

/* The application's side. */

bool outputs_commit(fm_device *device, const uint8_t *bytes)
{
    struct output_stamp stamp = {
        /* Without a limit the time is never looked at, so the clock need not be read. */
        .committed = device->outputs.timeout != 0 ? fm_master_now(device->network->master) : 0,
        .order = device->group != NULL ? ++device->group->commits : 0,
    };
    return output_image_commit(&device->outputs.image, bytes, stamp);
}

fm_status fm_device_write(fm_device *device, const void *outputs, size_t size)
{
    if (!device_has_images(device)) {
        return FM_ERR_WRONG_STATE;
    }
    if (size != device->output_size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    if (!outputs_commit(device, outputs)) {
        return FM_ERR_BUSY;
    }
    fm_master_feed_watchdog(device->network->master);
    return FM_OK;
}

fm_status fm_device_read_outputs(fm_device *device, void *outputs, size_t size)
{
    if (!device_has_images(device)) {
        return device_fail(device, FM_ERR_WRONG_STATE, "the master has not been started");
    }
    if (size < device->output_size) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE, "its outputs take %zu bytes, not %zu",
                           device->output_size, size);
    }
    if (device->output_size > 0) {
        take(device);
        memcpy(outputs, output_image_current(&device->outputs.image), device->output_size);
    }
    return FM_OK;
}

/* The keys. */

fm_time fm_device_output_timeout(const fm_device *device)
{
    return settings_given(&device->settings, "output_timeout") ? device->output_timeout
                                                               : device->network->output_timeout;
}

void outputs_check(const fm_device *device, struct problems *problems)
{
    uint8_t bytes[SETTING_VALUE_MAX / 2];
    size_t length = 0;
    if (device->idle_outputs_text == NULL) {
        return;
    }
    if (!parse_hex(device->idle_outputs_text, bytes, sizeof bytes, &length)) {
        device_problem(problems, device, "idle_outputs",
                       "idle_outputs must be bytes in hexadecimal, such as 6000 0000");
    } else if (length != device->output_size && !device->settings.has_mistakes) {
        device_problem(problems, device, "idle_outputs",
                       "the size of idle_outputs is %zu, but that of its outputs is %zu", length,
                       device->output_size);
    }
}

bool outputs_allocate(fm_device *device)
{
    struct outputs *outputs = &device->outputs;
    const fm_network *network = device->network;
    size_t size = device->output_size;
    bool has_idle = device->idle_outputs_text != NULL;
    bool latches = network->backend->starts_cycles &&
                   (device->group_name != NULL || network->cycle.clock == CYCLE_CLOCK_HOST);
    *outputs = (struct outputs){
        .timeout = size > 0 ? fm_device_output_timeout(device) : 0,
        .idle = has_idle ? calloc(1, size + 1) : NULL,
        .latched = latches ? calloc(1, size + 1) : NULL,
    };
    if (!output_image_init(&outputs->image, size) || (has_idle && outputs->idle == NULL) ||
        (latches && outputs->latched == NULL)) {
        return false;
    }
    if (has_idle) {
        (void)parse_hex(device->idle_outputs_text, outputs->idle, size, &size);
    }
    outputs_forget(device);
    return true;
}

void outputs_free(fm_device *device)
{
    output_image_free(&device->outputs.image);
    free(device->outputs.idle);
    free(device->outputs.latched);
    device->outputs.idle = NULL;
    device->outputs.latched = NULL;
}

fm_status outputs_init(fm_network *network)
{
    return task_init(&network->expiry_task, &network->master->scheduler, on_expiry);
}
