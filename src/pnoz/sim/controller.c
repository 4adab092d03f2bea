#include "pnoz/sim/controller.h"

#include <stdlib.h>
#include <string.h>

#define REPLY_TIME FM_MS(20)

void *pnoz_controller_create(struct sim *sim)
{
    static const struct pnoz_server *const servers[] = {
        [PNOZ_BY_TELEGRAM] = &pnoz_telegram_server,
        [PNOZ_BY_MODBUS] = &pnoz_modbus_server,
        [PNOZ_BY_IMAGE] = &pnoz_fieldbus_module,
    };
    const struct pnoz_network_config *config = sim->device->network->config;
    struct pnoz_controller *controller = calloc(1, sizeof *controller);
    if (controller == NULL) {
        return NULL;
    }
    controller->sim = sim;
    controller->server = servers[config->protocol];
    controller->refresh_at = controller->server->refresh != NULL ? 0 : FM_NEVER;
    controller->has_fieldbus_module = config->protocol == PNOZ_BY_IMAGE;
    controller->watchdog_at = FM_NEVER;
    controller->reply_time = REPLY_TIME;
    for (size_t i = 0; i < STREAM_CONNECTIONS; i++) {
        controller->sessions[i].reply_at = FM_NEVER;
    }
    return controller;
}

/* The protocol has no idle state: a master is taken to be running while it sets any input. */
void pnoz_controller_drive(struct pnoz_controller *controller)
{
    static const uint8_t zeros[FM_PNOZ_IO_SIZE];
    if (memcmp(controller->virtual_inputs, zeros, sizeof zeros) == 0) {
        sim_release_outputs(controller->sim, false);
    } else {
        sim_drive_outputs(controller->sim, controller->virtual_inputs);
    }
}

void pnoz_controller_feed_watchdog(struct pnoz_controller *controller, uint8_t control, fm_time now)
{
    fm_time watchdog = pnoz_watchdog_time(control);
    controller->watchdog_at = watchdog == 0 ? FM_NEVER : now + watchdog;
}

struct pnoz_project_state pnoz_controller_state(struct pnoz_controller *controller, fm_time now)
{
    const struct pnoz_device_config *config = controller->sim->device->config;
    return (struct pnoz_project_state){config->sim_model, controller->virtual_inputs,
                                       sim_inputs(controller->sim, now),
                                       controller->has_fieldbus_module};
}

/* An alarm is a fault that has stopped the controller, and a warning a fault at an input. */
uint8_t pnoz_controller_leds(const struct pnoz_controller *controller)
{
    const struct pnoz_device_config *config = controller->sim->device->config;
    unsigned running = FM_PNOZ_LED_RUN | (config->sim_model == PNOZ_M_B1 ? FM_PNOZ_LED_RUN_ST : 0);
    unsigned leds = controller->sim->alarm != 0 ? FM_PNOZ_LED_FAULT : running;
    leds |= controller->sim->warning != 0 ? FM_PNOZ_LED_IFAULT : 0;
    return (uint8_t)(leds ^ controller->toggled_leds);
}

static bool controller_receive(void *engine, const struct frame *frame, fm_time now)
{
    struct pnoz_controller *controller = engine;
    struct pnoz_session *session = &controller->sessions[frame->id % STREAM_CONNECTIONS];
    if (session->id != frame->id) {
        *session = (struct pnoz_session){.id = frame->id, .reply_at = FM_NEVER};
    }
    controller->server->receive(controller, session, frame, now);
    session->received_at = now;
    return true;
}

static fm_time controller_run(void *engine, fm_time now)
{
    struct pnoz_controller *controller = engine;
    if (now >= controller->watchdog_at) {
        controller->watchdog_at = FM_NEVER;
        memset(controller->virtual_inputs, 0, sizeof controller->virtual_inputs);
        pnoz_controller_drive(controller);
    }
    if (now >= controller->refresh_at) {
        controller->refresh_at = controller->server->refresh(controller, now);
    }
    fm_time next = controller->refresh_at;
    for (size_t i = 0; i < STREAM_CONNECTIONS; i++) {
        struct pnoz_session *session = &controller->sessions[i];
        if (now >= session->reply_at) {
            session->reply_at = FM_NEVER;
            controller->server->reply(controller, session, now);
        }
        next = time_min(next, session->reply_at);
    }
    return time_min(next, controller->watchdog_at);
}

static void controller_signal(void *engine, enum port_signal signal, fm_time now)
{
    (void)engine;
    (void)signal;
    (void)now;
}

const struct engine_ops pnoz_controller_ops = {controller_receive, controller_signal,
                                               controller_run, free};
