/* Declaring networks and devices, and finding them again. */
#include <inttypes.h>
#include <string.h>

#include "core/image/signal.h"
#include "core/master.h"

enum {
    NETWORKS_MAX = 256,
    DEVICES_MAX = 1024, /* on one network */
};

fm_status master_require_unfrozen(fm_master *master)
{
    if (master->frozen) {
        return master_fail(master, FM_ERR_WRONG_STATE,
                           "declarations cannot change once the master has been started");
    }
    return FM_OK;
}

/* Names become parts of file names and of NAME=VALUE arguments. */
fm_status check_name(const char *kind, const char *name, bool taken, struct error *error)
{
    static const char forbidden[] = " /\\=[];#\"";
    size_t longest = (strcmp(kind, "signal") == 0 ? SIGNAL_NAME_SIZE : NAME_SIZE) - 1;
    if (name[0] == '\0') {
        return error_set(error, FM_ERR_BAD_CONFIG, "a %s needs a name", kind);
    }
    if (!text_is_printable(name)) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "the %s name \"%.60s\" is not printable UTF-8; save the file as UTF-8",
                         kind, name);
    }
    if (strlen(name) > longest || name[0] == '.' || strpbrk(name, forbidden) != NULL) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "the %s name \"%.60s\" must be at most %zu bytes, not begin with a dot, "
                         "and have no space or any of %s",
                         kind, name, longest, forbidden + 1);
    }
    if (taken) {
        return error_set(error, FM_ERR_BAD_CONFIG, "there is already a %s named %s", kind, name);
    }
    return FM_OK;
}

fm_network *master_add_network(fm_master *master, const char *name, const char *type,
                               struct error *error)
{
    if (master->networks.count == NETWORKS_MAX) {
        error_set(error, FM_ERR_BAD_CONFIG, "a master has at most %d networks", NETWORKS_MAX);
        return NULL;
    }
    fm_network *created = NULL;
    if (check_name("network", name, fm_master_find_network(master, name) != NULL, error) != FM_OK ||
        network_create(master, name, type, &created, error) != FM_OK) {
        return NULL;
    }
    if (!list_append(&master->networks, created)) {
        network_destroy(created);
        error_set(error, FM_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    return created;
}

fm_device *master_add_device(fm_network *network, const char *name, struct error *error)
{
    if (network->devices.count == DEVICES_MAX) {
        error_set(error, FM_ERR_BAD_CONFIG, "a network has at most %d devices", DEVICES_MAX);
        return NULL;
    }
    bool taken = fm_master_find_device(network->master, name) != NULL;
    fm_device *created = NULL;
    if (check_name("device", name, taken, error) != FM_OK ||
        device_create(network, name, &created, error) != FM_OK) {
        return NULL;
    }
    if (!list_append(&network->devices, created)) {
        device_destroy(created);
        error_set(error, FM_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    return created;
}

fm_status fm_network_add(fm_master *master, const char *name, const char *type,
                         const char *interface, fm_network **network)
{
    *network = NULL;
    fm_status status = master_require_unfrozen(master);
    if (status != FM_OK) {
        return status;
    }
    struct error error;
    fm_network *added = master_add_network(master, name, type, &error);
    if (added == NULL) {
        return master_fail(master, error.status, "%s", error.message);
    }
    status = fm_network_set(added, "interface", interface);
    if (status != FM_OK) {
        master->networks.count--;
        network_destroy(added);
        return status;
    }
    *network = added;
    return FM_OK;
}

fm_status fm_device_add(fm_network *network, const char *name, unsigned address, fm_device **device)
{
    *device = NULL;
    fm_status status = master_require_unfrozen(network->master);
    if (status != FM_OK) {
        return status;
    }
    struct error error;
    fm_device *added = master_add_device(network, name, &error);
    if (added == NULL) {
        return network_fail(network, error.status, "%s", error.message);
    }
    status = fm_device_set_int(added, "address", address);
    if (status != FM_OK) {
        network->devices.count--;
        device_destroy(added);
        return status;
    }
    *device = added;
    return FM_OK;
}

static fm_status set(fm_master *master, struct settings *settings, const char *kind,
                     const char *name, const char *key, const char *value)
{
    fm_status status = master_require_unfrozen(master);
    struct error error;
    if (status == FM_OK && settings_set(settings, key, value, 0, &error) != FM_OK) {
        return master_fail(master, error.status, "%s %s: %s", kind, name, error.message);
    }
    return status;
}

fm_status fm_network_set(fm_network *network, const char *key, const char *value)
{
    return set(network->master, &network->settings, "network", network->name, key, value);
}

fm_status fm_device_set(fm_device *device, const char *key, const char *value)
{
    return set(device->network->master, &device->settings, "device", device->name, key, value);
}

fm_status fm_network_set_int(fm_network *network, const char *key, int64_t value)
{
    char text[NUMBER_TEXT_SIZE];
    text_format(text, sizeof text, "%" PRId64, value);
    return fm_network_set(network, key, text);
}

fm_status fm_device_set_int(fm_device *device, const char *key, int64_t value)
{
    char text[NUMBER_TEXT_SIZE];
    text_format(text, sizeof text, "%" PRId64, value);
    return fm_device_set(device, key, text);
}

const char *fm_network_get(const fm_network *network, const char *key)
{
    return text_equal(key, "type") ? network->backend->type : settings_get(&network->settings, key);
}

const char *fm_device_get(const fm_device *device, const char *key)
{
    return text_equal(key, "network") ? device->network->name
                                      : settings_get(&device->settings, key);
}

fm_network *fm_master_network(const fm_master *master, size_t index)
{
    return list_at(&master->networks, index);
}

fm_device *fm_network_device(const fm_network *network, size_t index)
{
    return list_at(&network->devices, index);
}

fm_network *fm_master_find_network(const fm_master *master, const char *name)
{
    for (size_t i = 0; i < master->networks.count; i++) {
        fm_network *network = master->networks.items[i];
        if (text_equal(network->name, name)) {
            return network;
        }
    }
    return NULL;
}

fm_device *fm_master_find_device(const fm_master *master, const char *name)
{
    for (size_t n = 0; n < master->networks.count; n++) {
        const fm_network *network = master->networks.items[n];
        for (size_t d = 0; d < network->devices.count; d++) {
            fm_device *device = network->devices.items[d];
            if (text_equal(device->name, name)) {
                return device;
            }
        }
    }
    return NULL;
}
