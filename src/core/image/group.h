/* Devices of one network whose data is exchanged together. outputs.c takes their outputs. */
#ifndef FM_CORE_IMAGE_GROUP_H
#define FM_CORE_IMAGE_GROUP_H

#include <fieldmaster/group.h>

#include "core/device.h"

struct fm_group {
    fm_network *network;
    const char *name; /* the key of its first member */
    struct list devices;
    struct input_image inputs; /* the members' data, one after the other */
    struct output_image outputs;
    _Atomic unsigned commits; /* to it or to one of its members */
    uint8_t *gathered;        /* where the loop puts the inputs together */

    /* A backend may set these in attach(), for a record that must outlive its engine. */
    void *binding;
    void (*free_binding)(void *binding);
};

void group_check(const fm_device *device, struct problems *problems);

/* Once the devices have their images. Fails only for lack of memory; destroy them either way. */
fm_status groups_create(fm_network *network);
void groups_destroy(fm_master *master);

/* Makes the members' present inputs the group's. */
void group_copy_inputs(fm_group *group);

#endif
