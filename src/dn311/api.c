/* The calls of <fieldmaster/dn311.h>. */
#include <stdlib.h>

#include "devicenet/backend.h"
#include "devicenet/config.h"
#include "dn311/module.h"
#include "util/sized.h"

static fm_status check_arguments(fm_network *network, const fm_dn311_options *given,
                                 fm_dn311_options *options)
{
    fm_status status = network_require_type(network, &devicenet_backend);
    if (status != FM_OK || (status = network_require_unstarted(network)) != FM_OK) {
        return status;
    }
    const struct dn_network_config *config = network->config;
    if (config->role == DN_ROLE_SLAVE) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "a DN311 is a scanner, so its network cannot have role = slave");
    }
    if (network->client != NULL) {
        return network_fail(network, FM_ERR_WRONG_STATE, "it has a DN311 already");
    }
    if (given != NULL && !sized_copy_in(options, sizeof *options, given)) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "set the size of the DN311's options to sizeof(fm_dn311_options)");
    }
    if (options->model != FM_DN311_MODEL_DN311 && options->model != FM_DN311_MODEL_DN311A) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "%d is not a model of the DN311",
                            (int)options->model);
    }
    return FM_OK;
}

static fm_status open_files(fm_dn311 *module, const fm_dn311_options *options, struct error *error)
{
    struct store_file *store = &module->store.file;
    if (options->store_path != NULL &&
        store_file_open(store, options->store_path, error) != FM_OK) {
        return error->status;
    }
    if (options->memory_path == NULL) {
        module->memory = &module->own_memory;
        return FM_OK;
    }
    if (memory_file_open(&module->file, options->memory_path, error) != FM_OK) {
        return error->status;
    }
    if (options->store_path != NULL && store_file_is(store, module->file.fd)) {
        return error_set(error, FM_ERR_BAD_FILE, "%s cannot be both the memory and the store",
                         options->store_path);
    }
    module->memory = module->file.memory;
    return FM_OK;
}

fm_status fm_dn311_create(fm_network *network, const fm_dn311_options *options, fm_dn311 **module)
{
    *module = NULL;
    fm_dn311_options chosen = {0};
    fm_status status = check_arguments(network, options, &chosen);
    if (status != FM_OK) {
        return status;
    }
    fm_dn311 *created = calloc(1, sizeof *created);
    if (created == NULL) {
        return network_fail(network, FM_ERR_NO_MEMORY, "out of memory");
    }
    created->network = network;
    created->model = chosen.model;
    created->store.on_thread = chosen.store_on_thread;
    struct error error = {.status = FM_ERR_NO_MEMORY, .message = "out of memory"};
    if (open_files(created, &chosen, &error) != FM_OK || module_attach(created) != FM_OK) {
        module_free(created);
        return network_fail(network, error.status, "%s", error.message);
    }
    *module = created;
    return FM_OK;
}

static bool in_memory(size_t address, size_t count)
{
    return address <= FM_DN311_WORDS && count <= FM_DN311_WORDS - address;
}

fm_status fm_dn311_read(const fm_dn311 *module, size_t address, uint16_t *words, size_t count)
{
    if (!in_memory(address, count)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    memory_read(module->memory, address, words, count);
    return FM_OK;
}

fm_status fm_dn311_write(fm_dn311 *module, size_t address, const uint16_t *words, size_t count)
{
    if (!in_memory(address, count)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    memory_write(module->memory, address, words, count);
    module->host.wrote = true;
    fm_master_feed_watchdog(module->network->master);
    return FM_OK;
}

fm_status fm_dn311_encode_slave(const fm_device *device, uint16_t words[FM_DN311_SLAVE_WORDS])
{
    fm_status status = network_require_type(device->network, &devicenet_backend);
    return status == FM_OK ? slave_encode_declared(device, words) : status;
}

fm_status fm_dn311_get_panel(const fm_dn311 *module, fm_dn311_panel *panel)
{
    fm_dn311_panel shown = panel_of(module);
    if (!sized_copy_out(panel, &shown, sizeof shown)) {
        return network_fail(module->network, FM_ERR_INVALID_ARGUMENT,
                            "set the size of the DN311's panel to sizeof(fm_dn311_panel)");
    }
    return FM_OK;
}

bool fm_dn311_serve_store(fm_dn311 *module)
{
    return module->store.on_thread && store_work(&module->store);
}

bool fm_dn311_handle_sigbus(fm_dn311 *module, const void *address)
{
    return memory_file_handle_fault(&module->file, address);
}
