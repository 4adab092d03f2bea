#include "core/device.h"

#include <stdlib.h>

#include "core/master.h"
#include "util/parse.h"

enum {
    ADDRESS_TEXT_SIZE = 16,
    LAST_PINNED_REGISTER = 59999, /* the gateway keeps the devices' states above it */
};

static const char *address_text(char text[ADDRESS_TEXT_SIZE], const struct backend *backend,
                                unsigned address)
{
    text_format(text, ADDRESS_TEXT_SIZE, backend->address_in_hex ? "0x%02X" : "%u", address);
    return text;
}

static fm_status parse_network(void *field, const char *value, struct error *error)
{
    const fm_device *device = field;
    if (!text_equal(value, device->network->name)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a device cannot move to another network");
    }
    return FM_OK;
}

static fm_status parse_address(void *field, const char *value, struct error *error)
{
    fm_device *device = field;
    const struct backend *backend = device->network->backend;
    int64_t address = 0;
    bool is_number = parse_integer(value, &address);
    if (is_number && address >= backend->min_address && address <= backend->max_address) {
        device->address = (uint32_t)address;
        return FM_OK;
    }
    if (backend->min_address == backend->max_address) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a %s device has no address", backend->type);
    }
    char min[ADDRESS_TEXT_SIZE];
    char max[ADDRESS_TEXT_SIZE];
    return error_set(error, FM_ERR_BAD_CONFIG, "%sexpected a number from %s to %s",
                     is_number ? "out of range; " : "",
                     address_text(min, backend, backend->min_address),
                     address_text(max, backend, backend->max_address));
}

static const char *const on_return_choices[] = {"fresh", "resume", "manual", NULL};

static const struct key common_keys[] = {
    {.name = "network", .kind = KEY_CUSTOM, .parse = parse_network},
    {.name = "address", .kind = KEY_CUSTOM, .parse = parse_address},
    {.name = "enabled",
     .kind = KEY_BOOL,
     .offset = offsetof(fm_device, enabled),
     .fallback = "yes"},
    {.name = "simulate",
     .kind = KEY_BOOL,
     .offset = offsetof(fm_device, simulate),
     .fallback = "yes"},
    {.name = "on_return",
     .kind = KEY_CHOICE,
     .offset = offsetof(fm_device, on_return),
     .fallback = "fresh",
     .choices = on_return_choices},
    {.name = "group",
     .kind = KEY_TEXT,
     .offset = offsetof(fm_device, group_name),
     .min = 1,
     .max = NAME_SIZE - 1},
    {.name = "idle_outputs",
     .kind = KEY_TEXT,
     .offset = offsetof(fm_device, idle_outputs_text),
     .min = 1,
     .max = SETTING_VALUE_MAX},
    {.name = "modbus_input",
     .offset = offsetof(fm_device, modbus_input),
     .max = LAST_PINNED_REGISTER},
    {.name = "modbus_output",
     .offset = offsetof(fm_device, modbus_output),
     .max = LAST_PINNED_REGISTER},
    OUTPUT_TIMEOUT_KEY(offsetof(fm_device, output_timeout)),
};

static const struct schema common_schema = {common_keys, COUNT_OF(common_keys), sizeof(fm_device)};

fm_status device_create(fm_network *network, const char *name, fm_device **device,
                        struct error *error)
{
    fm_device *created = calloc(1, sizeof *created);
    void *config = calloc(1, network->backend->device_schema.size + 1);
    if (created == NULL || config == NULL) {
        free(created);
        free(config);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    created->network = network;
    created->config = config;
    created->address = network->backend->min_address;
    text_format(created->name, sizeof created->name, "%s", name);
    settings_add_schema(&created->settings, &common_schema, created);
    settings_add_schema(&created->settings, &network->backend->device_schema, config);
    *device = created;
    return FM_OK;
}

fm_status device_allocate_images(fm_device *device)
{
    if (device->inputs.words == NULL &&
        (!input_image_init(&device->inputs, device->input_size) || !outputs_allocate(device))) {
        device_free_images(device);
        return FM_ERR_NO_MEMORY;
    }
    return FM_OK;
}

void device_free_images(fm_device *device)
{
    input_image_free(&device->inputs);
    outputs_free(device);
}

/* Another thread may ask while the first start is allocating them, or freeing them on failure. */
bool device_has_images(const fm_device *device)
{
    return device->network->master->frozen && device->inputs.words != NULL;
}

fm_status device_attach(fm_device *device, struct error *error)
{
    fm_network *network = device->network;
    if (device_allocate_images(device) != FM_OK || !list_append(&network->attached, device)) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    device->input_lifetime = FM_NEVER;
    fm_status status = network->backend->attach(network->node.engine, device, error);
    if (status != FM_OK) {
        (void)list_remove(&network->attached, device);
        error->status = status;
    }
    node_wake(&network->node);
    return status;
}

void device_destroy(fm_device *device)
{
    fm_network *network = device->network;
    if (list_remove(&network->attached, device)) {
        network->backend->detach(network->node.engine, device);
        node_wake(&network->node);
    }
    events_withdraw(network->master, device);
    device_free_images(device);
    settings_free(&device->settings);
    free(device->config);
    free(device);
}

void device_describe(const fm_device *device, char *text, size_t size)
{
    const struct backend *backend = device->network->backend;
    text_format(text, size, "%s", device->name);
    if (backend->min_address != backend->max_address) {
        char address[ADDRESS_TEXT_SIZE];
        text_append(text, size, " (%s %s)", backend->address_label,
                    address_text(address, backend, device->address));
    }
}

static void compose(const fm_device *device, char message[MESSAGE_SIZE], const char *cause)
{
    char subject[2 * NAME_SIZE];
    device_describe(device, subject, sizeof subject);
    text_format(message, MESSAGE_SIZE, "%s/%s: %s", device->network->name, subject, cause);
}

static void enter_state(fm_device *device, fm_state state)
{
    if (device->state == FM_STATE_ONLINE) {
        device_invalidate(device);
    }
    outputs_follow_state(device, state);
    device->state = state;
}

void device_change(fm_device *device, fm_state state, fm_status status, const char *cause)
{
    struct error error = {.status = status};
    if (status != FM_OK) {
        compose(device, error.message, cause);
    }
    bool state_changed = device->state != state;
    if (!state_changed && error_equal(&error, &device->error)) {
        return;
    }
    device->error = error;
    if (state_changed) {
        enter_state(device, state);
    }
    if (status == FM_OK) {
        compose(device, error.message, fm_state_name(state));
    }
    fm_event event = {.kind = FM_EVENT_DEVICE,
                      .network = device->network,
                      .device = device,
                      .state = state,
                      .status = status,
                      .message = error.message};
    events_post(device->network->master, &event, state_changed);
}

void device_set_state(fm_device *device, fm_state state)
{
    if (!device->network->link_fault && (device->state != state || device->error.status != FM_OK)) {
        device_change(device, state, FM_OK, "");
    }
}

void device_set_error(fm_device *device, fm_state state, fm_status status, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    if (!device->network->link_fault) {
        device_change(device, state, status, cause);
    }
}

void device_report(fm_device *device, fm_status status, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    char message[MESSAGE_SIZE];
    compose(device, message, cause);
    fm_event event = {.kind = status == FM_OK ? FM_EVENT_NOTICE : FM_EVENT_WARNING,
                      .network = device->network,
                      .device = device,
                      .state = device->state,
                      .status = status,
                      .message = message};
    events_post(device->network->master, &event, false);
}

fm_status device_fail(const fm_device *device, fm_status status, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    char message[MESSAGE_SIZE];
    compose(device, message, cause);
    return master_fail(device->network->master, status, "%s", message);
}

fm_network *fm_device_network(const fm_device *device)
{
    return device->network;
}

const char *fm_device_name(const fm_device *device)
{
    return device->name;
}

unsigned fm_device_address(const fm_device *device)
{
    return device->address;
}

size_t fm_device_input_size(const fm_device *device)
{
    return device->input_size;
}

size_t fm_device_output_size(const fm_device *device)
{
    return device->output_size;
}

fm_state fm_device_state(const fm_device *device)
{
    return device->state;
}

fm_status fm_device_error(const fm_device *device, const char **message)
{
    if (message != NULL) {
        *message = device->error.message;
    }
    return device->error.status;
}
