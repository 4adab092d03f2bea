/* Where each device's data and state lie among the Modbus registers. */
#ifndef FM_TOOLS_MODBUS_MAP_H
#define FM_TOOLS_MODBUS_MAP_H

#include "support/plant.h"

enum {
    MAP_FIRST_STATE = 60000 /* an input register. Data ends before it, in both tables. */
};

/* Each device has these, in the plant's order, from MAP_FIRST_STATE on. */
enum state_register {
    STATE_OF_DEVICE, /* fm_state */
    STATE_INPUTS_VALID,
    STATE_OUTPUTS_SENT,
    STATE_ERROR, /* fm_status */
    STATE_REGISTERS,
};

/* INPUTS are input registers, and OUTPUTS holding registers. */
struct map_entry {
    struct map_block {
        unsigned first;
        unsigned count;
    } blocks[DIRECTION_COUNT];
};

/*
 * Gives an entry for each device, which the caller frees. Or else it returns NULL and explains why;
 * then *is_mistake tells a fault in the plant's keys from a plant that is just too large.
 */
struct map_entry *map_make(const struct plant *plant, char message[PLANT_MESSAGE_SIZE],
                           bool *is_mistake);

static inline unsigned map_state_register(size_t device)
{
    return MAP_FIRST_STATE + (unsigned)device * STATE_REGISTERS;
}

/* For check. */
void map_print(const struct plant *plant, const struct map_entry *map, int name_width);
json_t *map_json(const struct map_entry *map, size_t device);

#endif
