/* A simulated PNOZmulti 2. The controller holds the data, and one of the servers presents it. */
#ifndef FM_PNOZ_SIM_CONTROLLER_H
#define FM_PNOZ_SIM_CONTROLLER_H

#include "pnoz/sim/project.h"
#include "sim/sim.h"

/* One client, whose requests are served one after another. */
struct pnoz_session {
    uint32_t id;
    fm_time received_at;
    fm_time reply_at; /* FM_NEVER while no request is being served */
    struct {
        struct pnoz_reader reader;
        struct pnoz_message request;
        uint8_t error; /* the code to answer with instead, or 0 */
    } telegram;
    struct {
        struct pnoz_modbus_reader reader;
        struct pnoz_modbus_message reply;
    } modbus;
};

struct pnoz_controller {
    struct sim *sim;
    const struct pnoz_server *server;
    struct pnoz_session sessions[STREAM_CONNECTIONS];
    uint8_t virtual_inputs[FM_PNOZ_IO_SIZE];
    fm_time watchdog_at;

    /* What a Modbus client sees. */
    uint16_t control_register;
    uint8_t output_registers[FM_PNOZ_IO_SIZE];
    fm_time refresh_at;

    /* For tests. */
    fm_time reply_time;
    bool has_fieldbus_module; /* which leaves no virtual inputs to this interface */
    bool not_ready;
    uint8_t toggled_leds;
};

struct pnoz_server {
    void (*receive)(struct pnoz_controller *controller, struct pnoz_session *session,
                    const struct frame *frame, fm_time now);
    /* Called at the session's reply_at, which has been set to FM_NEVER. */
    void (*reply)(struct pnoz_controller *controller, struct pnoz_session *session, fm_time now);
    /* Optional: called at refresh_at, and returns the next such time. */
    fm_time (*refresh)(struct pnoz_controller *controller, fm_time now);
};

extern const struct pnoz_server pnoz_telegram_server;
extern const struct pnoz_server pnoz_modbus_server;
extern const struct pnoz_server pnoz_fieldbus_module; /* it has only refresh() */

extern const struct engine_ops pnoz_controller_ops;

void *pnoz_controller_create(struct sim *sim);

/* For servers. */

struct pnoz_project_state pnoz_controller_state(struct pnoz_controller *controller, fm_time now);
uint8_t pnoz_controller_leds(const struct pnoz_controller *controller);

/* Comes after any change of virtual_inputs. */
void pnoz_controller_drive(struct pnoz_controller *controller);

/* The time is given as in a telegram's control byte. */
void pnoz_controller_feed_watchdog(struct pnoz_controller *controller, uint8_t control,
                                   fm_time now);

#endif
