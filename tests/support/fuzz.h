/* What the fuzzers share. */
#ifndef FM_TESTS_SUPPORT_FUZZ_H
#define FM_TESTS_SUPPORT_FUZZ_H

#include <stdlib.h>
#include <string.h>

#include <fieldmaster/sim.h>

#include "core/device.h"
#include "sim/simulation.h"
#include "sim/wire.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

/* What is left of an input. Past its end it gives zeros. */
struct input {
    const uint8_t *data;
    size_t size;
};

static inline uint8_t take(struct input *input)
{
    if (input->size == 0) {
        return 0;
    }
    input->size--;
    return *input->data++;
}

static inline void take_bytes(struct input *input, void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        ((uint8_t *)bytes)[i] = take(input);
    }
}

#define PICK(input, array) (array)[take(input) % COUNT_OF(array)]

static inline fm_master *load_virtual_master(const char *plant)
{
    fm_master *master = NULL;
    require(fm_master_create_virtual(&master) == FM_OK &&
            fm_master_load_text(master, "plant.ini", plant, strlen(plant)) == FM_OK);
    return master;
}

static inline fm_master *start_virtual_master(const char *plant)
{
    fm_master *master = load_virtual_master(plant);
    require(fm_master_start(master) == FM_OK);
    return master;
}

static inline void ignore_frame(void *owner, const struct frame *frame, fm_time time)
{
    (void)owner;
    (void)frame;
    (void)time;
}

/* Shows the filter each frame on the network's wire, and returns a tap from which to send more. */
static inline struct tap *intrude(const fm_network *network, wire_filter_fn filter, void *user)
{
    static const struct port_sink sink = {.frame = ignore_frame};
    struct wire *wire = network->simulation->wire;
    struct tap *tap = wire_tap(wire, &(struct port_context){.simulator = true, .sink = &sink});
    require(tap != NULL);
    wire->filter = filter;
    wire->filter_user = user;
    return tap;
}

/* An alteration of some frames in a row: one byte is inverted where the mask has ones. */
struct damage {
    uint8_t spared; /* frames that pass first */
    uint8_t count;
    uint8_t offset;
    uint8_t mask; /* with 0 the frame is cut at the offset, or lost if that is 0 */
};

static inline struct damage take_damage(struct input *input)
{
    struct damage damage;
    take_bytes(input, &damage, sizeof damage);
    return damage;
}

/* For a wire's filter, whose result it gives. */
static inline bool apply_damage(struct damage *damage, struct packet *packet)
{
    if (damage->spared > 0) {
        damage->spared--;
        return true;
    }
    if (damage->count == 0 || packet->length == 0) {
        return true;
    }
    damage->count--;
    size_t offset = damage->offset % packet->length;
    packet->data[offset] ^= damage->mask;
    packet->length = damage->mask == 0 ? offset : packet->length;
    return packet->length > 0;
}

#endif
