/* The calls of items.h. */
#include <stdlib.h>
#include <string.h>

#include "core/master.h"

static fm_status require_items(const fm_network *network)
{
    if (network->backend->items == NULL) {
        return network_fail(network, FM_ERR_UNSUPPORTED, "a %s network has no items",
                            network->backend->type);
    }
    return FM_OK;
}

fm_status fm_network_set_commissioning(fm_network *network, fm_commissioning how)
{
    if ((unsigned)how > FM_COMMISSIONING_ACTIVE) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "%d is not an fm_commissioning",
                            (int)how);
    }
    fm_status status = network_require_unstarted(network);
    for (size_t i = 0; i < network->devices.count && status == FM_OK; i++) {
        status = fm_device_set(network->devices.items[i], "enabled", "no");
    }
    if (status == FM_OK) {
        status = fm_network_set(network, "clock", "internal");
    }
    const struct item_ops *ops = network->backend->items;
    if (status == FM_OK && ops != NULL && ops->set_commissioning != NULL) {
        status = ops->set_commissioning(network, how == FM_COMMISSIONING_ACTIVE);
    }
    return status;
}

const char *fm_item_help(const char *type)
{
    const struct backend *backend = backend_find(type);
    return backend != NULL && backend->items != NULL ? backend->items->help : NULL;
}

fm_device *network_declared_at(const fm_network *network, unsigned address)
{
    for (size_t i = 0; i < network->devices.count; i++) {
        if (device_target(network->devices.items[i]) == address) {
            return network->devices.items[i];
        }
    }
    return NULL;
}

static fm_status parse(struct operation *operation, unsigned address, const char *item,
                       const char *value)
{
    fm_network *network = operation->network;
    if (strlen(item) >= ITEM_NAME_SIZE || (value != NULL && strlen(value) >= ITEM_VALUE_SIZE)) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "an item's name may have %d bytes, and its value %d",
                            ITEM_NAME_SIZE - 1, ITEM_VALUE_SIZE - 1);
    }
    memcpy(operation->item, item, strlen(item) + 1);
    if (value != NULL) {
        memcpy(operation->value, value, strlen(value) + 1);
    }
    operation->kind = value != NULL ? OPERATION_WRITE : OPERATION_READ;
    operation->acts = value != NULL;
    operation->address = address;
    operation->device = network_declared_at(network, address);
    struct error error;
    if (network->backend->items->parse(operation, &error) != FM_OK) {
        return master_fail(network->master, error.status, "%s", error.message);
    }
    return FM_OK;
}

/* Info may be NULL. */
static fm_status check(fm_network *network, unsigned address, const char *item, const char *value,
                       fm_item_info *info)
{
    fm_status status = require_items(network);
    if (status != FM_OK) {
        return status;
    }
    uint8_t *memory = malloc(operation_memory_size(network));
    if (memory == NULL) {
        return network_fail(network, FM_ERR_NO_MEMORY, "out of memory");
    }
    struct operation operation;
    operation_init(&operation, network, memory);
    status = parse(&operation, address, item, value);
    if (status == FM_OK && info != NULL && network->backend->items->describe != NULL) {
        network->backend->items->describe(&operation, info);
    }
    free(memory);
    return status;
}

fm_status fm_item_check(fm_network *network, unsigned address, const char *item, const char *value)
{
    return check(network, address, item, value, NULL);
}

fm_status fm_item_get_info(fm_network *network, unsigned address, const char *item,
                           fm_item_info *info)
{
    fm_item_info ours = {.type = ""};
    fm_status status = check(network, address, item, NULL, &ours);
    return status == FM_OK ? network_copy_out(network, info, &ours, sizeof ours) : status;
}

/* NULL on failure. */
static struct operation *obtain(fm_network *network, fm_time timeout, fm_status *status)
{
    *status = require_items(network);
    if (*status != FM_OK) {
        return NULL;
    }
    if (!network_has_engine(network)) {
        *status = network_fail(network, FM_ERR_WRONG_STATE, "the network is not started");
        return NULL;
    }
    if (timeout < 0) {
        *status = network_fail(network, FM_ERR_INVALID_ARGUMENT, "the timeout is negative");
        return NULL;
    }
    mode_apply_switches(network->master); /* an idle that came before it must not cancel it */
    struct operation *operation = operation_obtain(network);
    if (operation == NULL) {
        *status =
            network_fail(network, FM_ERR_BUSY,
                         "%d items or discoveries are under way; wait for a reply", OPERATIONS);
        return NULL;
    }
    operation->timeout = timeout;
    return operation;
}

static fm_status begin(struct operation *operation, fm_reply_fn callback, void *user,
                       fm_request_id *id)
{
    operation->callback = callback;
    operation->user = user;
    operation_begin(operation);
    if (id != NULL) {
        *id = operation->id;
    }
    return FM_OK;
}

static fm_status access_item(fm_network *network, unsigned address, const char *item,
                             const char *value, fm_time timeout, fm_reply_fn callback, void *user,
                             fm_request_id *id)
{
    fm_status status = FM_OK;
    struct operation *operation = obtain(network, timeout, &status);
    if (operation == NULL) {
        return status;
    }
    status = parse(operation, address, item, value);
    return status == FM_OK ? begin(operation, callback, user, id) : status;
}

fm_status fm_item_read(fm_network *network, unsigned address, const char *item, fm_time timeout,
                       fm_reply_fn callback, void *user, fm_request_id *id)
{
    return access_item(network, address, item, NULL, timeout, callback, user, id);
}

fm_status fm_item_write(fm_network *network, unsigned address, const char *item, const char *value,
                        fm_time timeout, fm_reply_fn callback, void *user, fm_request_id *id)
{
    return access_item(network, address, item, value, timeout, callback, user, id);
}

fm_status fm_network_discover(fm_network *network, fm_finding_fn found, fm_time duration,
                              fm_reply_fn callback, void *user, fm_request_id *id)
{
    fm_status status = FM_OK;
    struct operation *operation = obtain(network, duration, &status);
    if (operation == NULL) {
        return status;
    }
    operation->kind = OPERATION_DISCOVER;
    operation->found = found;
    return begin(operation, callback, user, id);
}
