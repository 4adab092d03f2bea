/* A network's virtual wire and the simulated devices on it. */
#ifndef FM_SIM_SIMULATION_H
#define FM_SIM_SIMULATION_H

#include "core/simulation.h"

struct simulation {
    struct wire *wire;
    struct list sims;
};

#endif
