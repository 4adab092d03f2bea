/* What every simulated device has, whatever protocol its engine speaks. */
#ifndef FM_SIM_SIM_H
#define FM_SIM_SIM_H

#include "core/device.h"

struct sim {
    fm_device *device; /* the declaration that it plays */
    struct node node;  /* node.engine is the backend's simulator */
    uint64_t seed;     /* for util/random.h; differs after each replacement */
    uint8_t *inputs;   /* device->input_size bytes */
    uint8_t *outputs;
    size_t output_size;
    bool outputs_live;
    bool inputs_fixed; /* by fm_sim_set_inputs(), which wakes the engine */
    uint32_t alarm;    /* from fm_sim_set_alarms(), likewise; 0 for none */
    uint32_t warning;
};

/* The inputs to report: those fixed by the test, else the outputs mirrored, else a counter. */
const uint8_t *sim_inputs(struct sim *sim, fm_time now);

/* A running master sent these output_size bytes. */
void sim_drive_outputs(struct sim *sim, const uint8_t *outputs);

/* The master is idle or gone. The outputs are cleared unless the device holds them. */
void sim_release_outputs(struct sim *sim, bool hold);

/* For the simulation. NULL means no memory, and may be destroyed. */
struct sim *sim_create(fm_device *device);
void sim_destroy(struct sim *sim);

/* Starts the engine afresh, as at power-on. False means no memory, and leaves it switched off. */
bool sim_power_on(struct sim *sim);

#endif
