#include "modbus/gateway.h"

#include <stdlib.h>
#include <string.h>

#include "util/bytes.h"

/* Attached, requests this close together share one answer of the master. */
#define VIEW_LIFETIME FM_MS(2)

/* A master that has not answered by then is stalled. Clients commonly wait for one second. */
#define MASTER_PATIENCE FM_MS(500)

enum {
    NO_VALID_DATA = MODBUS_EXCEPTION_GATEWAY_TARGET
};

/* A part of a request that lies within one device's block. */
struct piece {
    size_t device;
    unsigned offset;
    unsigned count;
};

static bool find_piece(const struct gateway *gateway, enum direction direction, unsigned first,
                       unsigned end, struct piece *piece)
{
    for (size_t i = 0; i < gateway->plant->device_count; i++) {
        struct map_block block = gateway->map[i].blocks[direction];
        if (first >= block.first && first - block.first < block.count) {
            unsigned last = block.first + block.count;
            *piece = (struct piece){i, first - block.first, (end < last ? end : last) - first};
            return true;
        }
    }
    return false;
}

static bool is_mapped(const struct gateway *gateway, enum direction direction, unsigned first,
                      unsigned end)
{
    struct piece piece;
    for (; first < end && find_piece(gateway, direction, first, end, &piece);
         first += piece.count) {
    }
    return first == end;
}

/* Whether the plant's data can be had at all. */
static bool reach_master(struct gateway *gateway)
{
    fm_time lifetime = gateway->link == FM_OK ? VIEW_LIFETIME : MASTER_PATIENCE;
    if (gateway->attached && thread_now() - gateway->refreshed > lifetime) {
        gateway->link = fm_view_refresh(gateway->plant->master, MASTER_PATIENCE);
        gateway->refreshed = thread_now();
    }
    return gateway->link == FM_OK;
}

/*
 * Otherwise a write to one register would bring back the values in the others, from a client that
 * has died or from before the device was lost.
 */
static void forget_expired_writes(struct gateway *gateway, size_t index)
{
    struct plant_device *device = &gateway->plant->devices[index];
    fm_time timeout = fm_device_output_timeout(device->handle);
    fm_time *written = &gateway->devices[index].written;
    bool was_lost = atomic_exchange(&gateway->devices[index].was_lost, false);
    if (was_lost || (*written != 0 && timeout != 0 && thread_now() - *written >= timeout)) {
        *written = 0;
        plant_idle_outputs(device, device->given[OUTPUTS]);
        memset(device->given_bits, 0, device->size[OUTPUTS]);
    }
}

/* Reading. */

static bool load_inputs(const struct gateway *gateway, size_t index)
{
    const struct plant_device *device = &gateway->plant->devices[index];
    return fm_device_read(device->handle, gateway->data, device->size[INPUTS], NULL) == FM_OK;
}

static void load_outputs(struct gateway *gateway, size_t index)
{
    const struct plant_device *device = &gateway->plant->devices[index];
    if (gateway->attached) {
        plant_read_outputs(device, gateway->data);
    } else {
        forget_expired_writes(gateway, index);
        memcpy(gateway->data, device->given[OUTPUTS], device->size[OUTPUTS]);
    }
}

static int read_data(struct gateway *gateway, enum direction direction, unsigned first,
                     unsigned count, uint16_t *values)
{
    if (!is_mapped(gateway, direction, first, first + count)) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    }
    if (!reach_master(gateway)) {
        return NO_VALID_DATA;
    }
    struct piece piece;
    for (unsigned done = 0;
         done < count && find_piece(gateway, direction, first + done, first + count, &piece);) {
        if (direction == OUTPUTS) {
            load_outputs(gateway, piece.device);
        } else if (!load_inputs(gateway, piece.device)) {
            return NO_VALID_DATA;
        }
        gateway->data[gateway->plant->devices[piece.device].size[direction]] = 0;
        for (size_t i = piece.offset; i < piece.offset + piece.count; i++) {
            values[done++] = get_le16(gateway->data + 2 * i);
        }
    }
    return 0;
}

static struct published judge(const struct plant_device *device)
{
    return (struct published){plant_outputs_are_sent(device),
                              (uint16_t)fm_device_error(device->handle, NULL)};
}

void gateway_publish(struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->plant->device_count; i++) {
        struct gateway_device *device = &gateway->devices[i];
        bool held = fm_device_held(gateway->plant->devices[i].handle);
        if (held && !device->held) {
            device->was_lost = true;
        }
        device->held = held;
        device->published = judge(&gateway->plant->devices[i]);
    }
}

static int read_states(struct gateway *gateway, unsigned first, unsigned count, uint16_t *values)
{
    if (first + count > map_state_register(gateway->plant->device_count)) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    }
    if (!reach_master(gateway)) {
        return NO_VALID_DATA;
    }
    for (unsigned i = 0; i < count; i++) {
        size_t index = (first + i - MAP_FIRST_STATE) / STATE_REGISTERS;
        const struct plant_device *device = &gateway->plant->devices[index];
        struct published published = gateway->devices[index].published;
        published = gateway->attached ? judge(device) : published;
        const uint16_t state[STATE_REGISTERS] = {
            [STATE_OF_DEVICE] = (uint16_t)fm_device_state(device->handle),
            [STATE_INPUTS_VALID] = load_inputs(gateway, index),
            [STATE_OUTPUTS_SENT] = published.outputs_sent,
            [STATE_ERROR] = published.error,
        };
        values[i] = state[(first + i - MAP_FIRST_STATE) % STATE_REGISTERS];
    }
    return 0;
}

static int on_read(void *user, enum modbus_table table, unsigned first, unsigned count,
                   uint16_t *values)
{
    struct gateway *gateway = user;
    enum direction direction = table == MODBUS_INPUT_REGISTERS ? INPUTS : OUTPUTS;
    pthread_mutex_lock(&gateway->lock);
    int exception = direction == INPUTS && first >= MAP_FIRST_STATE
                        ? read_states(gateway, first, count, values)
                        : read_data(gateway, direction, first, count, values);
    pthread_mutex_unlock(&gateway->lock);
    return exception;
}

/* Writing. */

static void merge(struct plant_device *device, struct piece piece, const uint16_t *values,
                  const uint16_t *masks)
{
    size_t first = 2 * (size_t)piece.offset;
    for (size_t i = 0; i < 2 * (size_t)piece.count && first + i < device->size[OUTPUTS]; i++) {
        unsigned shift = i % 2 == 0 ? 0 : 8;
        uint8_t mask = (uint8_t)(masks[i / 2] >> shift);
        uint8_t *byte = &device->given[OUTPUTS][first + i];
        *byte = (uint8_t)((*byte & ~mask) | ((values[i / 2] >> shift) & mask));
        device->given_bits[first + i] |= mask;
    }
}

static int commit(struct gateway *gateway, size_t index)
{
    struct plant_device *device = &gateway->plant->devices[index];
    if (!device->enabled) {
        return NO_VALID_DATA;
    }
    gateway->devices[index].written = thread_now();
    if (!gateway->attached) {
        plant_write(device);
        return 0;
    }
    fm_status status =
        fm_view_force(device->handle, device->given[OUTPUTS], device->given_bits,
                      device->size[OUTPUTS], fm_device_output_timeout(device->handle));
    gateway->refreshed = 0;
    if (status == FM_OK) {
        return 0;
    }
    memset(device->given_bits, 0, device->size[OUTPUTS]);
    return status == FM_ERR_BUSY ? MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY : NO_VALID_DATA;
}

static int write_data(struct gateway *gateway, unsigned first, unsigned count,
                      const uint16_t *values, const uint16_t *masks)
{
    if (!is_mapped(gateway, OUTPUTS, first, first + count)) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    }
    int exception = reach_master(gateway) ? 0 : NO_VALID_DATA;
    struct piece piece;
    for (unsigned done = 0; exception == 0 && done < count &&
                            find_piece(gateway, OUTPUTS, first + done, first + count, &piece);
         done += piece.count) {
        struct plant_device *device = &gateway->plant->devices[piece.device];
        forget_expired_writes(gateway, piece.device);
        if (gateway->attached && !fm_device_forced(device->handle, NULL, NULL, 0)) {
            memset(device->given_bits, 0, device->size[OUTPUTS]); /* the master has ended them */
        }
        merge(device, piece, values + done, masks + done);
        exception = commit(gateway, piece.device);
    }
    return exception;
}

static int on_write(void *user, unsigned first, unsigned count, const uint16_t *values,
                    const uint16_t *masks)
{
    struct gateway *gateway = user;
    pthread_mutex_lock(&gateway->lock);
    int exception = write_data(gateway, first, count, values, masks);
    pthread_mutex_unlock(&gateway->lock);
    return exception;
}

struct modbus_registers gateway_registers(struct gateway *gateway, bool allow_write)
{
    return (struct modbus_registers){on_read, allow_write ? on_write : NULL, gateway};
}

/* Its life. */

int gateway_open(struct gateway *gateway, struct plant *plant)
{
    *gateway = (struct gateway){
        .plant = plant, .attached = plant->attached, .lock = PTHREAD_MUTEX_INITIALIZER};
    char message[PLANT_MESSAGE_SIZE];
    gateway->map = map_make(plant, message, &(bool){false});
    if (gateway->map == NULL) {
        return cli_error(CLI_USAGE, "%s: %s", plant->path, message);
    }
    gateway->devices = calloc(plant->device_count + 1, sizeof *gateway->devices);
    gateway->data = malloc(plant->scratch_size + 1);
    return gateway->devices != NULL && gateway->data != NULL
               ? CLI_OK
               : cli_error(CLI_FAILED, "out of memory");
}

void gateway_close(struct gateway *gateway)
{
    free(gateway->map);
    free(gateway->devices);
    free(gateway->data);
}

bool gateway_keep_attached(struct gateway *gateway)
{
    pthread_mutex_lock(&gateway->lock);
    fm_status status = fm_view_wait(gateway->plant->master, 0);
    gateway->link = status != FM_OK ? status : gateway->link;
    pthread_mutex_unlock(&gateway->lock);
    return status == FM_OK;
}

static bool has_same_devices(const struct plant *a, const struct plant *b)
{
    bool same = a->device_count == b->device_count;
    for (size_t i = 0; same && i < a->device_count; i++) {
        same = strcmp(fm_device_name(a->devices[i].handle), fm_device_name(b->devices[i].handle)) ==
                   0 &&
               memcmp(a->devices[i].size, b->devices[i].size, sizeof a->devices[i].size) == 0;
    }
    return same;
}

bool gateway_replace_plant(struct gateway *gateway, struct plant *plant)
{
    char message[PLANT_MESSAGE_SIZE];
    struct map_entry *map = map_make(plant, message, &(bool){false});
    pthread_mutex_lock(&gateway->lock);
    bool same = map != NULL && has_same_devices(plant, gateway->plant) &&
                memcmp(map, gateway->map, plant->device_count * sizeof *map) == 0;
    if (same) {
        struct plant old = *gateway->plant;
        *gateway->plant = *plant;
        *plant = old;
        gateway->refreshed = 0;
    }
    pthread_mutex_unlock(&gateway->lock);
    free(map);
    return same;
}
