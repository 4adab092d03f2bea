/* Checks the declarations as a whole. */
#include <stdlib.h>

#include "core/image/group.h"
#include "core/image/signal.h"
#include "core/master.h"
#include "core/simulation.h"

static bool needs_address(const fm_device *device)
{
    const struct backend *backend = device->network->backend;
    return backend->min_address != backend->max_address;
}

static bool has_address(const fm_device *device)
{
    return !needs_address(device) || (settings_given(&device->settings, "address") &&
                                      !settings_refused(&device->settings, "address"));
}

static const fm_device *earlier_at_same_address(const fm_network *network, size_t index)
{
    const fm_device *device = network->devices.items[index];
    for (size_t i = 0; i < index; i++) {
        const fm_device *other = network->devices.items[i];
        if (other->address == device->address && other->subaddress == device->subaddress &&
            has_address(other)) {
            return other;
        }
    }
    return NULL;
}

static void check_address(const fm_network *network, size_t index, struct problems *problems)
{
    const fm_device *device = network->devices.items[index];
    if (!has_address(device)) {
        device_problem(problems, device, "address", "address is missing");
        return;
    }
    const fm_device *other = earlier_at_same_address(network, index);
    if (other != NULL && needs_address(device)) {
        device_problem(problems, device, "address",
                       "duplicate address: %s is already used by device %s",
                       settings_get(&device->settings, "address"), other->name);
    } else if (other != NULL) {
        device_problem(problems, device, "network", "a %s network has one device, and %s has %s",
                       network->backend->type, network->name, other->name);
    }
}

static void check_network(fm_network *network, struct problems *problems)
{
    if (network->interface[0] == '\0') {
        network_problem(problems, network, "interface",
                        "interface is missing; name one, or write interface = sim");
    }
    const fm_network *sharer = simulation_first_sharer(network);
    if (sharer->backend != network->backend) {
        network_problem(problems, network, "interface", "%s is the wire of %s, a %s network",
                        network->interface, sharer->name, sharer->backend->type);
    }
    if (network->cycle.clock == CYCLE_CLOCK_HOST && !network->backend->starts_cycles) {
        network_problem(problems, network, "clock",
                        "a %s network keeps its own pace, so clock = host is not for it; "
                        "fm_master_exchange() serves it without",
                        network->backend->type);
    }
    network->backend->check(network, problems);
    for (size_t i = 0; i < network->devices.count; i++) {
        check_address(network, i, problems);
        outputs_check(network->devices.items[i], problems);
        group_check(network->devices.items[i], problems);
    }
}

fm_status master_check(fm_master *master, struct problems *problems)
{
    for (size_t i = 0; i < master->networks.count && !problems->out_of_memory; i++) {
        check_network(master->networks.items[i], problems);
    }
    for (size_t i = 0; i < master->signals.count && !problems->out_of_memory; i++) {
        signal_check(master->signals.items[i], problems);
    }
    if (problems->out_of_memory) {
        return master_fail(master, FM_ERR_NO_MEMORY, "out of memory");
    }
    if (problems->count > 0) {
        problems_print(problems, master->error, sizeof master->error);
        return FM_ERR_BAD_CONFIG;
    }
    return FM_OK;
}

fm_status fm_master_check(fm_master *master)
{
    if (master->frozen) {
        return FM_OK;
    }
    struct problems *problems = calloc(1, sizeof *problems);
    if (problems == NULL) {
        return master_fail(master, FM_ERR_NO_MEMORY, "out of memory");
    }
    fm_status status = master_check(master, problems);
    free(problems);
    return status;
}
