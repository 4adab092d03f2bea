#include "core/image/group.h"

#include <stdlib.h>

#include "core/master.h"

static bool names_group(const fm_device *device, const char *name)
{
    return device->group_name != NULL && text_equal(device->group_name, name);
}

static const fm_device *first_member(const fm_master *master, const char *name)
{
    for (size_t n = 0; n < master->networks.count; n++) {
        const fm_network *network = master->networks.items[n];
        for (size_t d = 0; d < network->devices.count; d++) {
            if (names_group(network->devices.items[d], name)) {
                return network->devices.items[d];
            }
        }
    }
    return NULL;
}

void group_check(const fm_device *device, struct problems *problems)
{
    if (device->group_name == NULL) {
        return;
    }
    struct error error;
    const fm_device *first = first_member(device->network->master, device->group_name);
    if (check_name("group", device->group_name, false, &error) != FM_OK) {
        device_problem(problems, device, "group", "%s", error.message);
    } else if (first != NULL && first->network != device->network) {
        device_problem(problems, device, "group",
                       "a group lies within one network, and group %s has %s on network %s",
                       device->group_name, first->name, first->network->name);
    }
}

static bool gather_members(fm_group *group)
{
    size_t input_size = 0;
    size_t output_size = 0;
    for (size_t i = 0; i < group->network->devices.count; i++) {
        fm_device *device = group->network->devices.items[i];
        if (!names_group(device, group->name)) {
            continue;
        }
        if (!list_append(&group->devices, device)) {
            return false;
        }
        device->group = group;
        input_size += device->input_size;
        output_size += device->output_size;
    }
    group->gathered = calloc(1, input_size + 1);
    return group->gathered != NULL && input_image_init(&group->inputs, input_size) &&
           output_image_init(&group->outputs, output_size);
}

static bool create(fm_network *network, const char *name)
{
    fm_group *group = calloc(1, sizeof *group);
    if (group == NULL || !list_append(&network->master->groups, group)) {
        free(group);
        return false;
    }
    group->network = network;
    group->name = name;
    return list_append(&network->groups, group) && gather_members(group);
}

fm_status groups_create(fm_network *network)
{
    for (size_t i = 0; i < network->devices.count; i++) {
        const fm_device *device = network->devices.items[i];
        if (device->group_name != NULL && device->group == NULL &&
            !create(network, device->group_name)) {
            return FM_ERR_NO_MEMORY;
        }
    }
    return FM_OK;
}

static void destroy(fm_group *group)
{
    for (size_t i = 0; i < group->devices.count; i++) {
        ((fm_device *)group->devices.items[i])->group = NULL;
    }
    if (group->free_binding != NULL) {
        group->free_binding(group->binding);
    }
    (void)list_remove(&group->network->groups, group);
    list_free(&group->devices);
    input_image_free(&group->inputs);
    output_image_free(&group->outputs);
    free(group->gathered);
    free(group);
}

void groups_destroy(fm_master *master)
{
    for (size_t i = 0; i < master->groups.count; i++) {
        destroy(master->groups.items[i]);
    }
    list_free(&master->groups);
}

void group_copy_inputs(fm_group *group)
{
    struct input_stamp oldest = {.received = FM_NEVER, .expires = FM_NEVER};
    bool all_heard = true;
    uint8_t *share = group->gathered;
    for (size_t i = 0; i < group->devices.count; i++) {
        const fm_device *member = group->devices.items[i];
        struct input_stamp stamp = input_image_read(&member->inputs, share);
        all_heard &= stamp.received != FM_NEVER;
        oldest.received = time_min(oldest.received, stamp.received);
        oldest.expires = time_min(oldest.expires, stamp.expires);
        share += member->input_size;
    }
    oldest.received = all_heard ? oldest.received : FM_NEVER;
    input_image_write(&group->inputs, group->gathered, oldest);
}

fm_group *fm_master_group(const fm_master *master, size_t index)
{
    return master->frozen ? list_at(&master->groups, index) : NULL;
}

fm_group *fm_master_find_group(const fm_master *master, const char *name)
{
    fm_group *group = NULL;
    for (size_t i = 0; (group = fm_master_group(master, i)) != NULL; i++) {
        if (text_equal(group->name, name)) {
            break;
        }
    }
    return group;
}

const char *fm_group_name(const fm_group *group)
{
    return group->name;
}

fm_device *fm_group_device(const fm_group *group, size_t index)
{
    return list_at(&group->devices, index);
}

size_t fm_group_input_size(const fm_group *group)
{
    return group->inputs.size;
}

size_t fm_group_output_size(const fm_group *group)
{
    return group->outputs.size;
}

fm_status fm_group_read(const fm_group *group, void *inputs, size_t size, fm_time *age)
{
    if (size < group->inputs.size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    struct input_stamp stamp = input_image_read(&group->inputs, inputs);
    return input_stamp_judge(stamp, fm_master_now(group->network->master), age);
}

fm_status fm_group_write(fm_group *group, const void *outputs, size_t size)
{
    fm_master *master = group->network->master;
    if (size != group->outputs.size) {
        return FM_ERR_OUT_OF_RANGE;
    }
    struct output_stamp stamp = {fm_master_now(master), ++group->commits};
    if (!output_image_commit(&group->outputs, outputs, stamp)) {
        return FM_ERR_BUSY;
    }
    fm_master_feed_watchdog(master);
    return FM_OK;
}
