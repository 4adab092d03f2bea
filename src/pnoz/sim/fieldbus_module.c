/* The simulated controller's fieldbus module (manual, 4.1), wired to its gateway's simulator. */
#include <string.h>

#include "pnoz/sim/controller.h"

#define PROGRAM_CYCLE FM_MS(15)

/* An idle gateway passes zeros on. On FL-net the peer's simulator holds our own node's outputs. */
static void take_image(const struct pnoz_image_place *place, const struct sim *gateway,
                       uint8_t image[FM_PNOZ_IMAGE_SIZE])
{
    const struct sim *sink = place->device->sim != NULL ? place->device->sim : gateway;
    if (sink->outputs_live && place->offset + FM_PNOZ_IMAGE_SIZE <= sink->output_size) {
        memcpy(image, sink->outputs + place->offset, FM_PNOZ_IMAGE_SIZE);
    }
}

static void answer(struct pnoz_controller *controller, uint8_t image[FM_PNOZ_IMAGE_SIZE],
                   fm_time now)
{
    const struct pnoz_project_state state = pnoz_controller_state(controller, now);
    memcpy(image, state.virtual_outputs, FM_PNOZ_IO_SIZE);
    image[PNOZ_IMAGE_LEDS] = pnoz_controller_leds(controller);
    if (!pnoz_project_segment(&state, image[PNOZ_IMAGE_TABLE], image[PNOZ_IMAGE_SEGMENT],
                              image + PNOZ_IMAGE_DATA)) {
        image[PNOZ_IMAGE_SEGMENT] = PNOZ_NO_SEGMENT;
    }
}

static fm_time refresh(struct pnoz_controller *controller, fm_time now)
{
    const struct pnoz_network_config *config = controller->sim->device->network->config;
    struct sim *gateway = config->incoming.device->sim;
    uint8_t image[FM_PNOZ_IMAGE_SIZE] = {0};
    if (gateway != NULL) {
        take_image(&config->outgoing, gateway, image);
        memcpy(controller->virtual_inputs, image, FM_PNOZ_IO_SIZE);
        pnoz_controller_drive(controller);
        answer(controller, image, now);
        memcpy(gateway->inputs + config->incoming.offset, image, sizeof image);
        gateway->inputs_fixed = true;
        node_wake(&gateway->node);
    }
    return now + PROGRAM_CYCLE;
}

const struct pnoz_server pnoz_fieldbus_module = {.refresh = refresh};
