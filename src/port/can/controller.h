/* Starting and restarting a CAN controller, without disturbing another master that uses it. */
#ifndef FM_PORT_CAN_CONTROLLER_H
#define FM_PORT_CAN_CONTROLLER_H

#include "port/claim.h"
#include "util/can_link.h"

struct can_controller {
    const char *name;
    unsigned index;
    uint32_t bit_rate;    /* that the plant asks for, or 0 */
    struct can_link link; /* as last read */

    /*
     * Several masters may share a controller. Each claims one of a row of numbers to show it, and
     * under that number its bit rate: "can/3/0" and "can/3/0/500000" for the first on interface 3.
     */
    struct claim claim;
    struct claim rate_claim;
    unsigned user_number;
};

bool can_may_administer(void);

/*
 * Fill in the first four fields. With a bit rate, it has the controller up at that rate, and leaves
 * it alone if it is so already. It fails with FM_ERR_BUSY rather than change another user's rate.
 */
fm_status can_controller_start(struct can_controller *controller, struct port *port,
                               struct error *error);

void can_controller_release(struct can_controller *controller);

/*
 * Fails with FM_ERR_BAD_CONFIG if a restart does not reach the adapter. slcan sends its commands to
 * close and open only if the kernel knows the bit rate, and its line takes no other writes. A rate
 * that is guessed could upset the whole bus, so only one that every user asks for is set.
 */
fm_status can_controller_check_restart(const struct can_controller *controller,
                                       struct error *error);

/*
 * Ends a bus-off that has lasted so long, and does nothing if there is none. FM_ERR_LINK_DOWN means
 * that the interface went down for this and did not come up.
 */
fm_status can_controller_restart(struct can_controller *controller, fm_time bus_off_for,
                                 struct error *error);

#endif
