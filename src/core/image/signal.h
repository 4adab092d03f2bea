/* A named bit or scaled integer within a device's data. */
#ifndef FM_CORE_IMAGE_SIGNAL_H
#define FM_CORE_IMAGE_SIGNAL_H

#include "core/network.h"

enum signal_direction {
    SIGNAL_INPUT,
    SIGNAL_OUTPUT,
};

struct fm_signal {
    char name[NAME_SIZE];
    struct settings settings;
    fm_master *master;
    fm_device *device; /* found by signal_check() */
    const char *device_name;
    enum signal_direction direction;
    uint32_t byte;
    uint32_t bit;
    unsigned type; /* 0 for a bit, otherwise 1 + an fm_type */
    double scale;
    double offset;
    const char *unit;
};

/* NULL with the error on failure. */
fm_signal *master_add_signal(fm_master *master, const char *name, struct error *error);
void signal_destroy(fm_signal *signal);

/* After the devices' sizes are known. */
void signal_check(fm_signal *signal, struct problems *problems);

#endif
