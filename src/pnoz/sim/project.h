/*
 * The simulated PNOZmulti's hardware and project, as its tables show them.
 *
 * It is a base unit with one expansion module on the right, and on a B0 an Ethernet module.
 * Function IDs 1 to 8 are safety gates. Gate n is closed and enabled while virtual output o(n-1)
 * is 1. The expansion module reports two values of advanced data, and a B1 has a PITreader.
 */
#ifndef FM_PNOZ_SIM_PROJECT_H
#define FM_PNOZ_SIM_PROJECT_H

#include "pnoz/config.h"

struct pnoz_project_state {
    enum pnoz_model model;
    const uint8_t *virtual_inputs;
    const uint8_t *virtual_outputs;
    bool has_fieldbus_module; /* it then has the virtual I/O */
};

/* False, leaving the data alone, if there is no such segment. */
bool pnoz_project_segment(const struct pnoz_project_state *state, unsigned table, unsigned segment,
                          uint8_t data[FM_PNOZ_SEGMENT_SIZE]);

#endif
