#include "modbus/map.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_DEVICES = (UINT16_MAX + 1 - MAP_FIRST_STATE) / STATE_REGISTERS,
    RANGE_TEXT_SIZE = 24,
};

static const char *const pin_keys[] = {[INPUTS] = "modbus_input", [OUTPUTS] = "modbus_output"};

struct layout {
    const struct plant *plant;
    struct map_entry *map;
    enum direction direction;
    char *message;
};

static const char *name_of(const struct layout *layout, size_t device)
{
    return fm_device_name(layout->plant->devices[device].handle);
}

static unsigned registers_of(const struct layout *layout, size_t device)
{
    return (unsigned)(layout->plant->devices[device].size[layout->direction] + 1) / 2;
}

/* The first device that has been given any of these registers, or the number of devices. */
static size_t occupant(const struct layout *layout, struct map_block block)
{
    size_t i = 0;
    for (; i < layout->plant->device_count; i++) {
        struct map_block other = layout->map[i].blocks[layout->direction];
        if (other.count > 0 && other.first < block.first + block.count &&
            block.first < other.first + other.count) {
            break;
        }
    }
    return i;
}

static bool place_pinned(const struct layout *layout)
{
    const char *key = pin_keys[layout->direction];
    for (size_t i = 0; i < layout->plant->device_count; i++) {
        const char *pin = fm_device_get(layout->plant->devices[i].handle, key);
        int64_t first = 0;
        if (pin == NULL || !parse_integer_in(pin, 0, UINT16_MAX, &first) ||
            registers_of(layout, i) == 0) {
            continue;
        }
        struct map_block block = {(unsigned)first, registers_of(layout, i)};
        size_t other = occupant(layout, block);
        if (other < layout->plant->device_count) {
            snprintf(layout->message, PLANT_MESSAGE_SIZE,
                     "device %s: %s = %s makes its registers overlap those of %s",
                     name_of(layout, i), key, pin, name_of(layout, other));
            return false;
        }
        if (block.first + block.count > MAP_FIRST_STATE) {
            snprintf(layout->message, PLANT_MESSAGE_SIZE,
                     "device %s: %s = %s leaves no room for its %u registers below %d",
                     name_of(layout, i), key, pin, block.count, MAP_FIRST_STATE);
            return false;
        }
        layout->map[i].blocks[layout->direction] = block;
    }
    return true;
}

static bool pack_the_rest(const struct layout *layout)
{
    unsigned next = 0;
    for (size_t i = 0; i < layout->plant->device_count; i++) {
        struct map_block block = {next, registers_of(layout, i)};
        if (block.count == 0 || layout->map[i].blocks[layout->direction].count > 0) {
            continue;
        }
        for (size_t other = 0; (other = occupant(layout, block)) < layout->plant->device_count;) {
            struct map_block taken = layout->map[other].blocks[layout->direction];
            block.first = taken.first + taken.count;
        }
        next = block.first + block.count;
        layout->map[i].blocks[layout->direction] = block;
    }
    return next <= MAP_FIRST_STATE;
}

struct map_entry *map_make(const struct plant *plant, char message[PLANT_MESSAGE_SIZE],
                           bool *is_mistake)
{
    struct map_entry *map = calloc(plant->device_count + 1, sizeof *map);
    *is_mistake = false;
    if (map == NULL) {
        snprintf(message, PLANT_MESSAGE_SIZE, "out of memory");
        return NULL;
    }
    snprintf(
        message, PLANT_MESSAGE_SIZE,
        "the plant is too large for Modbus: the limits are %d devices and %d registers a table",
        MOST_DEVICES, MAP_FIRST_STATE);
    bool fits = plant->device_count <= MOST_DEVICES;
    for (enum direction direction = INPUTS; fits && direction < DIRECTION_COUNT; direction++) {
        const struct layout layout = {plant, map, direction, message};
        *is_mistake = !place_pinned(&layout);
        fits = !*is_mistake && pack_the_rest(&layout);
    }
    if (!fits) {
        free(map);
        return NULL;
    }
    return map;
}

static const char *range_text(char text[RANGE_TEXT_SIZE], struct map_block block)
{
    if (block.count > 1) {
        snprintf(text, RANGE_TEXT_SIZE, "%u-%u", block.first, block.first + block.count - 1);
    } else {
        snprintf(text, RANGE_TEXT_SIZE, "%u", block.first);
    }
    return block.count > 0 ? text : "-";
}

void map_print(const struct plant *plant, const struct map_entry *map, int name_width)
{
    cli_print("Modbus registers, counted from 0\n  %-*s  %-11s  %-11s  STATE (INPUT)\n", name_width,
              "DEVICE", "INPUT", "HOLDING");
    for (size_t i = 0; i < plant->device_count; i++) {
        const char *name = fm_device_name(plant->devices[i].handle);
        char texts[3][RANGE_TEXT_SIZE];
        cli_print("  %s%*s  %-11s  %-11s  %s\n", name, name_width - cli_width(name), "",
                  range_text(texts[0], map[i].blocks[INPUTS]),
                  range_text(texts[1], map[i].blocks[OUTPUTS]),
                  range_text(texts[2], (struct map_block){map_state_register(i), STATE_REGISTERS}));
    }
    cli_print("\n");
}

static json_t *first_json(struct map_block block)
{
    return block.count > 0 ? json_integer(block.first) : json_null();
}

json_t *map_json(const struct map_entry *map, size_t device)
{
    return json_pack("{so so sI}", "input", first_json(map[device].blocks[INPUTS]), "holding",
                     first_json(map[device].blocks[OUTPUTS]), "state",
                     (json_int_t)map_state_register(device));
}
