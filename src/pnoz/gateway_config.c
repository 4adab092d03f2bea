/* interface = device:NAME[+OFFSET][,NAME[+OFFSET]] */
#include <stdlib.h>
#include <string.h>

#include "pnoz/config.h"
#include "util/parse.h"

enum {
    PLACES_SIZE = 4 * NAME_SIZE
};

/* Its sizes are set by the check of its own network, which may come after ours. */
static void learn_sizes(const fm_device *device, struct problems *problems)
{
    struct problems *ignored = calloc(1, sizeof *ignored);
    if (ignored == NULL) {
        problems->out_of_memory = true;
        return;
    }
    device->network->backend->check(device->network, ignored);
    problems->out_of_memory |= ignored->out_of_memory;
    free(ignored);
}

static bool find_place(const fm_network *network, char *text, struct pnoz_image_place *place,
                       struct error *error)
{
    const char *name = strsep(&text, "+");
    int64_t offset = 0;
    place->device = fm_master_find_device(network->master, name);
    if (text != NULL && !parse_integer_in(text, 0, UINT16_MAX, &offset)) {
        error_set(error, FM_ERR_BAD_CONFIG, "write a number of bytes after the +");
    } else if (place->device == NULL) {
        error_set(error, FM_ERR_BAD_CONFIG, "there is no device named '%s'", name);
    } else if (place->device->network->backend == network->backend) {
        error_set(error, FM_ERR_BAD_CONFIG, "%s is a PNOZmulti, not a gateway to one", name);
    } else {
        place->offset = (size_t)offset;
        return true;
    }
    return false;
}

static fm_status check_room(const struct pnoz_image_place *place, const char *side, size_t size,
                            struct error *error)
{
    if (place->offset + FM_PNOZ_IMAGE_SIZE > size) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "%s has %zu bytes of %s, and the image needs %zu", place->device->name,
                         size, side, place->offset + FM_PNOZ_IMAGE_SIZE);
    }
    return FM_OK;
}

static const struct pnoz_image_place *outgoing_of(const fm_network *network)
{
    const struct pnoz_network_config *config = network->config;
    return &config->outgoing;
}

/* The networks before this one have been checked, and so have their places. */
static fm_status check_overlap(const fm_network *network, struct error *error)
{
    const struct pnoz_image_place *ours = outgoing_of(network);
    const fm_network *other = NULL;
    for (size_t i = 0; (other = fm_master_network(network->master, i)) != network; i++) {
        if (other->backend != network->backend || other->carrier == NULL) {
            continue;
        }
        const struct pnoz_image_place *theirs = outgoing_of(other);
        if (theirs->device == ours->device && theirs->offset < ours->offset + FM_PNOZ_IMAGE_SIZE &&
            ours->offset < theirs->offset + FM_PNOZ_IMAGE_SIZE) {
            return error_set(error, FM_ERR_BAD_CONFIG, "%s has some of those outputs already",
                             other->name);
        }
    }
    return FM_OK;
}

static bool resolve(fm_network *network, const char *places, struct problems *problems,
                    struct error *error)
{
    struct pnoz_network_config *config = network->config;
    char copy[PLACES_SIZE];
    text_format(copy, sizeof copy, "%s", places);
    char *second = copy;
    if (!find_place(network, strsep(&second, ","), &config->incoming, error)) {
        return false;
    }
    config->outgoing = config->incoming;
    if (second != NULL &&
        !find_place(network, second + strspn(second, " "), &config->outgoing, error)) {
        return false;
    }
    const fm_device *source = config->incoming.device;
    const fm_device *sink = config->outgoing.device;
    if (source->network != sink->network) {
        error_set(error, FM_ERR_BAD_CONFIG, "the two devices must be on one network");
        return false;
    }
    learn_sizes(source, problems);
    return check_room(&config->incoming, "inputs", source->input_size, error) == FM_OK &&
           check_room(&config->outgoing, "outputs", sink->output_size, error) == FM_OK &&
           check_overlap(network, error) == FM_OK;
}

void pnoz_check_gateway(fm_network *network, const char *places, struct problems *problems)
{
    static const char *const line_keys[] = {"watchdog", "watchdog_log", "delayed_reply"};
    const struct pnoz_network_config *config = network->config;
    struct error error;
    if (resolve(network, places, problems, &error)) {
        network->carrier = config->incoming.device->network;
    } else {
        network_problem(problems, network, "interface", "interface = %s: %s", network->interface,
                        error.message);
    }
    for (size_t d = 0; d < network->devices.count; d++) {
        const fm_device *device = network->devices.items[d];
        for (size_t i = 0; i < COUNT_OF(line_keys); i++) {
            if (settings_given(&device->settings, line_keys[i])) {
                device_problem(problems, device, line_keys[i],
                               "a fieldbus module's image has no place for %s; remove it",
                               line_keys[i]);
            }
        }
    }
}
