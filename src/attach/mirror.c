#include "attach/mirror.h"

#include <stdlib.h>
#include <string.h>

#include "core/capture.h"
#include "core/image/signal.h"

enum device_flag {
    DEVICE_SET_IDLE = 1 << 0,
    DEVICE_HELD = 1 << 1,
    DEVICE_EXPIRED = 1 << 2,
};

/* The figures of struct stats, each a run of 64-bit numbers, in the order in which they travel. */
static const struct {
    size_t offset;
    size_t count;
} figures[] = {
    {offsetof(struct stats, cycles), 1},
    {offsetof(struct stats, overruns), 1},
    {offsetof(struct stats, frames_sent), 1},
    {offsetof(struct stats, frames_received), 1},
    {offsetof(struct stats, cycle_last), 1},
    {offsetof(struct stats, cycle_min), 1},
    {offsetof(struct stats, cycle_max), 1},
    {offsetof(struct stats, cycle_total), 1},
    {offsetof(struct stats, lateness_max), 1},
    {offsetof(struct stats, period), 1},
    {offsetof(struct stats, cycle_times), HISTOGRAM_BARS},
    {offsetof(struct stats, lateness), HISTOGRAM_BARS},
    {offsetof(struct stats, drops), DROP_REASONS},
};

void *read_member(struct reader *reader, const struct list *list, bool may_be_none)
{
    int64_t place = read_within(reader, may_be_none ? -1 : 0, (int64_t)list->count - 1);
    return reader->failed || place < 0 ? NULL : list->items[place];
}

bool force_allocate(struct output_force *force, size_t size)
{
    force->values = calloc(3, size + 1);
    if (force->values == NULL) {
        return false;
    }
    force->mask = force->values + size;
    force->merged = force->mask + size;
    return true;
}

/* Declarations. Each is followed by its keys, and a network by its devices. */

static void write_keys(struct writer *writer, const struct settings *settings)
{
    for (size_t part = 0; part < COUNT_OF(settings->parts); part++) {
        const struct schema *schema = settings->parts[part].schema;
        for (size_t i = 0; schema != NULL && i < schema->key_count; i++) {
            const struct key *key = &schema->keys[i];
            if (!key->repeatable && settings_given(settings, key->name)) {
                write_begin(writer, RECORD_KEY);
                write_text(writer, key->name);
                write_text(writer, settings_get(settings, key->name));
                write_end(writer);
            }
        }
    }
}

static void describe_device(struct writer *writer, const fm_device *device)
{
    write_begin(writer, RECORD_DEVICE);
    write_text(writer, device->name);
    write_number(writer, device->address);
    write_number(writer, device->subaddress);
    write_number(writer, (int64_t)device->input_size);
    write_number(writer, (int64_t)device->output_size);
    write_end(writer);
    write_keys(writer, &device->settings);
}

void mirror_write_description(struct writer *writer, const fm_master *master)
{
    for (size_t i = 0; i < master->networks.count; i++) {
        const fm_network *network = master->networks.items[i];
        write_begin(writer, RECORD_NETWORK);
        write_text(writer, network->name);
        write_text(writer, network->backend->type);
        write_number(writer, network->expected_cycle);
        write_end(writer);
        write_keys(writer, &network->settings);
        for (size_t j = 0; j < network->devices.count; j++) {
            describe_device(writer, network->devices.items[j]);
        }
    }
    for (size_t i = 0; i < master->signals.count; i++) {
        const fm_signal *signal = master->signals.items[i];
        write_begin(writer, RECORD_SIGNAL);
        write_text(writer, signal->name);
        write_end(writer);
        write_keys(writer, &signal->settings);
    }
}

static void read_network(struct mirror *mirror, struct reader *record, struct error *error)
{
    const char *name = read_text(record);
    fm_network *network = master_add_network(mirror->master, name, read_text(record), error);
    if (network != NULL) {
        network->expected_cycle = read_time(record);
        mirror->keys = &network->settings;
    }
}

static void read_device(struct mirror *mirror, struct reader *record, struct error *error)
{
    const struct list *networks = &mirror->master->networks;
    fm_network *network = list_at(networks, networks->count - 1);
    fm_device *device =
        network != NULL ? master_add_device(network, read_text(record), error) : NULL;
    if (device == NULL) {
        record->failed = true;
        return;
    }
    device->address = (uint32_t)read_within(record, 0, UINT16_MAX);
    device->subaddress = (unsigned)read_within(record, 0, UINT8_MAX);
    device->input_size = (size_t)read_within(record, 0, ATTACH_DATA_MAX);
    device->output_size = (size_t)read_within(record, 0, ATTACH_DATA_MAX);
    mirror->keys = &device->settings;
    if (!list_append(&mirror->devices, device)) {
        error->status = FM_ERR_NO_MEMORY;
    }
}

static void read_signal(struct mirror *mirror, struct reader *record, struct error *error)
{
    fm_signal *signal = master_add_signal(mirror->master, read_text(record), error);
    if (signal != NULL) {
        mirror->keys = &signal->settings;
    }
}

/* A master of a later release may have keys that we refuse. The view does without them. */
static void read_key(const struct mirror *mirror, struct reader *record, struct error *error)
{
    const char *name = read_text(record);
    const char *value = read_text(record);
    record->failed |= mirror->keys == NULL;
    if (!record->failed && settings_set(mirror->keys, name, value, 0, error) != FM_ERR_NO_MEMORY) {
        error->status = FM_OK;
    }
}

static fm_status bind_signals(const fm_master *master)
{
    struct problems *problems = calloc(1, sizeof *problems);
    if (problems == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    for (size_t i = 0; i < master->signals.count; i++) {
        signal_check(master->signals.items[i], problems);
    }
    fm_status status = problems->count == 0 ? FM_OK : FM_ERR_PROTOCOL;
    free(problems);
    return status;
}

fm_status mirror_complete(struct mirror *mirror)
{
    mirror->forces = calloc(mirror->devices.count + 1, sizeof *mirror->forces);
    if (mirror->forces == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    for (size_t i = 0; i < mirror->devices.count; i++) {
        fm_device *device = mirror->devices.items[i];
        if (device_allocate_images(device) != FM_OK ||
            !force_allocate(&mirror->forces[i], device->output_size)) {
            return FM_ERR_NO_MEMORY;
        }
        device->outputs.force = &mirror->forces[i];
    }
    return bind_signals(mirror->master);
}

void mirror_free(struct mirror *mirror)
{
    for (size_t i = 0; mirror->forces != NULL && i < mirror->devices.count; i++) {
        free(mirror->forces[i].values);
    }
    free(mirror->forces);
    list_free(&mirror->devices);
}

/* State. */

void mirror_set_time(const struct mirror *mirror, fm_time time)
{
    mirror->master->scheduler.virtual_now = time;
}

static void write_error(struct writer *writer, fm_state state, const struct error *error)
{
    write_number(writer, state);
    write_number(writer, error->status);
    write_text(writer, error->message);
}

static fm_state read_error(struct reader *record, struct error *error)
{
    fm_state state = (fm_state)read_within(record, FM_STATE_OFFLINE, FM_STATE_FAULT);
    fm_status status = read_status(record);
    error_set(error, status, "%s", read_text(record));
    return state;
}

void mirror_write_master(struct writer *writer, const fm_master *master)
{
    write_begin(writer, RECORD_MASTER_STATE);
    write_number(writer, fm_master_now(master));
    write_number(writer, fm_master_mode(master));
    write_end(writer);
}

static void read_master_state(const struct mirror *mirror, struct reader *record)
{
    mirror_set_time(mirror, read_time(record));
    mirror->master->mode = (fm_mode)read_within(record, FM_MODE_IDLE, FM_MODE_RUN);
}

void mirror_write_network(struct writer *writer, const fm_network *network, size_t index)
{
    write_begin(writer, RECORD_NETWORK_STATE);
    write_number(writer, (int64_t)index);
    write_error(writer, network->state, &network->error);
    write_number(writer, network->mode.idle);
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        const int64_t *numbers = (const void *)((const char *)&network->stats + figures[i].offset);
        for (size_t j = 0; j < figures[i].count; j++) {
            write_number(writer, numbers[j]);
        }
    }
    write_end(writer);
}

static void read_network_state(const struct mirror *mirror, struct reader *record)
{
    fm_network *network = read_member(record, &mirror->master->networks, false);
    if (network == NULL) {
        return;
    }
    network->state = read_error(record, &network->error);
    network->mode.idle = read_number(record) != 0;
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        int64_t *numbers = (void *)((char *)&network->stats + figures[i].offset);
        for (size_t j = 0; j < figures[i].count; j++) {
            numbers[j] = read_within(record, 0, INT64_MAX);
        }
    }
}

/* The DN311 emulator drives devices of its own making in place of the declared ones. */
static fm_device *driven_for(fm_device *declared)
{
    const fm_network *network = declared->network;
    for (size_t i = 0; network->client != NULL && i < network->attached.count; i++) {
        fm_device *device = network->attached.items[i];
        if (device_target(device) == device_target(declared) &&
            device->input_size == declared->input_size &&
            device->output_size == declared->output_size) {
            return device;
        }
    }
    return declared;
}

void mirror_write_device(struct writer *writer, fm_device *device, size_t index)
{
    device = driven_for(device);
    write_begin(writer, RECORD_DEVICE_STATE);
    write_number(writer, (int64_t)index);
    write_number(writer, fm_master_now(device->network->master));
    write_error(writer, device->state, &device->error);

    uint8_t *inputs = write_room(writer, device->input_size);
    struct input_stamp stamp = {.received = FM_NEVER};
    if (inputs != NULL) {
        stamp = input_image_read(&device->inputs, inputs);
    }
    uint8_t *outputs = write_room(writer, device->output_size);
    if (outputs != NULL) {
        (void)fm_device_read_outputs(device, outputs, device->output_size);
    }
    write_number(writer, stamp.received);
    write_number(writer, stamp.expires);
    write_number(writer, (device->mode.idle ? DEVICE_SET_IDLE : 0) |
                             (fm_device_held(device) ? DEVICE_HELD : 0) |
                             (fm_device_expired(device) ? DEVICE_EXPIRED : 0));
    const struct output_force *force = device->outputs.force;
    bool forced = fm_device_forced(device, NULL, NULL, 0);
    write_bytes(writer, forced ? force->values : NULL, forced ? device->output_size : 0);
    write_bytes(writer, forced ? force->mask : NULL, forced ? device->output_size : 0);
    write_end(writer);
}

static const uint8_t *read_sized(struct reader *record, size_t size)
{
    size_t length = 0;
    const uint8_t *bytes = read_bytes(record, &length);
    record->failed |= length != size;
    return bytes;
}

static void read_force(struct output_force *force, size_t size, struct reader *record)
{
    size_t length = 0;
    const uint8_t *values = read_bytes(record, &length);
    const uint8_t *mask = read_sized(record, length);
    record->failed |= length != 0 && length != size;
    force->until = 0;
    if (!record->failed && length > 0) {
        force->until = FM_NEVER;
        memcpy(force->values, values, size);
        memcpy(force->mask, mask, size);
    }
}

static void read_device_state(const struct mirror *mirror, struct reader *record)
{
    size_t index = (size_t)read_within(record, 0, (int64_t)mirror->devices.count - 1);
    if (record->failed) {
        return;
    }
    fm_device *device = mirror->devices.items[index];
    fm_time now = read_time(record);
    device->state = read_error(record, &device->error);
    const uint8_t *inputs = read_sized(record, device->input_size);
    const uint8_t *outputs = read_sized(record, device->output_size);
    struct input_stamp received = {.received = time_max(read_number(record), 0)};
    received.expires = read_number(record);
    int64_t flags = read_number(record);
    read_force(&mirror->forces[index], device->output_size, record);
    if (record->failed) {
        return;
    }
    mirror_set_time(mirror, now);
    input_image_write(&device->inputs, inputs, received);
    /* The master has judged their age, so this stamp says just yes or no. */
    struct output_stamp written = {
        .committed = (flags & DEVICE_EXPIRED) != 0 ? FM_NEVER : FM_NEVER / 2,
    };
    (void)output_image_take(&device->outputs.image); /* a write to the view itself */
    output_image_overwrite(&device->outputs.image, outputs, written);
    device->mode.idle = (flags & DEVICE_SET_IDLE) != 0;
    device->outputs.held = (flags & DEVICE_HELD) != 0;
}

/* Captured frames. */

void mirror_write_frame(struct writer *writer, size_t network, const struct capture_record *record,
                        const uint8_t *data)
{
    write_begin(writer, RECORD_FRAME);
    write_number(writer, (int64_t)network);
    write_number(writer, record->time);
    write_number(writer, record->id);
    write_number(writer, record->source);
    write_number(writer, record->destination);
    write_number(writer, record->source_port);
    write_number(writer, record->destination_port);
    write_number(writer, record->from_master);
    write_bytes(writer, data, record->length);
    write_end(writer);
}

static void read_frame(const struct mirror *mirror, struct reader *record)
{
    const fm_network *network = read_member(record, &mirror->master->networks, false);
    struct capture_record frame = {.time = read_time(record)};
    frame.id = (uint32_t)read_number(record);
    frame.source = (uint32_t)read_number(record);
    frame.destination = (uint32_t)read_number(record);
    frame.source_port = (uint16_t)read_number(record);
    frame.destination_port = (uint16_t)read_number(record);
    frame.from_master = read_number(record) != 0;
    size_t length = 0;
    const uint8_t *data = read_bytes(record, &length);
    frame.length = (uint16_t)length;
    record->failed |= length > FRAME_MAX;
    if (!record->failed && network->node.capture != NULL) {
        capture_put(network->node.capture, frame, data);
    }
}

static void read_declaration(struct mirror *mirror, uint32_t type, struct reader *record,
                             struct error *error)
{
    if (type == RECORD_NETWORK) {
        read_network(mirror, record, error);
    } else if (type == RECORD_DEVICE) {
        read_device(mirror, record, error);
    } else if (type == RECORD_SIGNAL) {
        read_signal(mirror, record, error);
    } else if (type == RECORD_KEY) {
        read_key(mirror, record, error);
    }
}

fm_status mirror_read(struct mirror *mirror, uint32_t type, struct reader *record)
{
    struct error error = {.status = FM_OK};
    if (mirror->forces == NULL) {
        read_declaration(mirror, type, record, &error);
    } else if (type == RECORD_MASTER_STATE) {
        read_master_state(mirror, record);
    } else if (type == RECORD_NETWORK_STATE) {
        read_network_state(mirror, record);
    } else if (type == RECORD_DEVICE_STATE) {
        read_device_state(mirror, record);
    } else if (type == RECORD_FRAME) {
        read_frame(mirror, record);
    }
    if (error.status == FM_ERR_NO_MEMORY) {
        return FM_ERR_NO_MEMORY;
    }
    return record->failed || error.status != FM_OK ? FM_ERR_PROTOCOL : FM_OK;
}
