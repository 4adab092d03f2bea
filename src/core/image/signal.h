/* A named bit, bit field or number within a device's data. */
#ifndef FM_CORE_IMAGE_SIGNAL_H
#define FM_CORE_IMAGE_SIGNAL_H

#include <fieldmaster/signal.h>

#include "core/network.h"
#include "util/number_type.h"

enum {
    SIGNAL_NAME_SIZE = 161, /* 40 characters of any script */
    SIGNALS_MAX = 65536,
};

enum signal_direction {
    SIGNAL_INPUT,
    SIGNAL_OUTPUT,
};

enum signal_order {
    SIGNAL_LITTLE,
    SIGNAL_BIG,
};

struct fm_signal {
    char name[SIGNAL_NAME_SIZE];
    struct settings settings;
    fm_master *master;
    fm_signal *branches[2]; /* of the index by name, whose root is the master's first signal */

    /* The keys. */
    const char *device_name;
    enum signal_direction direction;
    uint32_t byte;
    uint32_t bit;
    uint32_t bits;
    const struct number_type *type;
    enum signal_order byte_order; /* within each 16-bit word */
    enum signal_order word_order;
    double scale;
    double offset;
    const char *unit;
    const char *description;

    /*
     * From signal_check(). The type's bytes at `start`, once put in little-endian order, hold the
     * signal in `width` bits from bit `shift` on.
     */
    fm_device *device;
    size_t start;
    unsigned shift;
    unsigned width;

    const fm_signal *overlaps; /* see fm_signal_info */
};

/* NULL with the error on failure. */
fm_signal *master_add_signal(fm_master *master, const char *name, struct error *error);
void master_remove_last_signal(fm_master *master);

/* Only for when all of a master's go. */
void signal_destroy(fm_signal *signal);

/* After the devices' sizes are known. */
void signal_check(fm_signal *signal, struct problems *problems);

/* Which bits of the type->size bytes at `start` are the signal's. */
void signal_mask(const fm_signal *signal, uint8_t mask[NUMBER_SIZE_MAX]);

#endif
