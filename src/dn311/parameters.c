#include "dn311/parameters.h"

#include <string.h>

enum own_word {
    OWN_PORT,
    OWN_ADDRESS,
    OWN_POLLING_MODE,
    OWN_SCAN_WAIT,
    OWN_RATIO,
    OWN_RETRIES,
    OWN_PACKET_RATE,
};

enum slave_word {
    SLAVE_PORT,
    SLAVE_ADDRESS,
    SLAVE_VENDOR,
    SLAVE_DEVICE_TYPE,
    SLAVE_PRODUCT_CODE,
    SLAVE_SCAN_TYPE, /* the set of kinds, less one */
    SLAVE_BACKGROUND,
    SLAVE_STROBE_INPUTS,
    SLAVE_POLL_INPUTS,
    SLAVE_POLL_OUTPUTS = 10,
    SLAVE_MAJOR_REVISION = 12,
    SLAVE_MINOR_REVISION,
};

enum {
    SCAN_WAIT_MIN_MS = 2,
    SCAN_WAIT_MAX_MS = 10000,
    FIXED_RETRIES = 1,
    SCAN_TYPE_BOTH = 2,
};

enum own_error own_parameters_decode(const uint16_t *words, struct own_parameters *own)
{
    *own = (struct own_parameters){
        .given = true,
        .address = words[OWN_ADDRESS],
        .one_at_a_time = words[OWN_POLLING_MODE] == 1,
        .scan_wait_ms = words[OWN_SCAN_WAIT],
        .background_ratio = words[OWN_RATIO],
        .packet_rate_ms = words[OWN_PACKET_RATE],
    };
    if (words[OWN_PORT] != 0) {
        return OWN_BAD_PORT;
    }
    if (own->address >= FM_DN311_NODES) {
        return OWN_BAD_ADDRESS;
    }
    if (words[OWN_POLLING_MODE] > 1) {
        return OWN_BAD_POLLING_MODE;
    }
    if (own->scan_wait_ms < SCAN_WAIT_MIN_MS || own->scan_wait_ms > SCAN_WAIT_MAX_MS) {
        return OWN_BAD_SCAN_WAIT;
    }
    if (own->background_ratio == 0) {
        return OWN_BAD_RATIO;
    }
    return words[OWN_RETRIES] == FIXED_RETRIES ? OWN_VALID : OWN_BAD_RETRIES;
}

void own_parameters_encode(const struct own_parameters *own, uint16_t *words)
{
    words[OWN_PORT] = 0;
    words[OWN_ADDRESS] = own->address;
    words[OWN_POLLING_MODE] = own->one_at_a_time;
    words[OWN_SCAN_WAIT] = own->scan_wait_ms;
    words[OWN_RATIO] = own->background_ratio;
    words[OWN_RETRIES] = FIXED_RETRIES;
    words[OWN_PACKET_RATE] = own->packet_rate_ms;
}

enum slave_error slave_parameters_decode(const uint16_t *words, unsigned *address,
                                         struct slave_parameters *slave)
{
    unsigned kinds = words[SLAVE_SCAN_TYPE] + 1U;
    *address = words[SLAVE_ADDRESS];
    *slave = (struct slave_parameters){
        .kinds = kinds,
        .vendor = words[SLAVE_VENDOR],
        .device_type = words[SLAVE_DEVICE_TYPE],
        .product_code = words[SLAVE_PRODUCT_CODE],
        .major_revision = words[SLAVE_MAJOR_REVISION],
        .minor_revision = words[SLAVE_MINOR_REVISION],
        .background = words[SLAVE_BACKGROUND] == 1,
        .strobe_inputs = kinds & KIND_STROBE ? words[SLAVE_STROBE_INPUTS] : 0,
        .poll_inputs = kinds & KIND_POLL ? words[SLAVE_POLL_INPUTS] : 0,
        .poll_outputs = kinds & KIND_POLL ? words[SLAVE_POLL_OUTPUTS] : 0,
    };
    if (words[SLAVE_PORT] != 0) {
        return SLAVE_BAD_PORT;
    }
    if (*address >= FM_DN311_NODES) {
        return SLAVE_BAD_ADDRESS;
    }
    if (words[SLAVE_SCAN_TYPE] > SCAN_TYPE_BOTH) {
        return SLAVE_BAD_SCAN_TYPE;
    }
    if (words[SLAVE_BACKGROUND] > 1) {
        return SLAVE_BAD_BACKGROUND;
    }
    if (slave->strobe_inputs > STROBE_BYTES_MAX || slave->poll_inputs > POLL_BYTES_MAX ||
        slave->poll_outputs > POLL_BYTES_MAX) {
        return SLAVE_BAD_SIZE;
    }
    return SLAVE_VALID;
}

void slave_parameters_encode(const struct slave_parameters *slave, unsigned address,
                             uint16_t *words)
{
    memset(words, 0, SLAVE_PARAMETER_WORDS * sizeof *words);
    words[SLAVE_ADDRESS] = (uint16_t)address;
    words[SLAVE_VENDOR] = slave->vendor;
    words[SLAVE_DEVICE_TYPE] = slave->device_type;
    words[SLAVE_PRODUCT_CODE] = slave->product_code;
    words[SLAVE_SCAN_TYPE] = (uint16_t)(slave->kinds - 1);
    words[SLAVE_BACKGROUND] = slave->background;
    words[SLAVE_STROBE_INPUTS] = slave->strobe_inputs;
    words[SLAVE_POLL_INPUTS] = slave->poll_inputs;
    words[SLAVE_POLL_OUTPUTS] = slave->poll_outputs;
    words[SLAVE_MAJOR_REVISION] = slave->major_revision;
    words[SLAVE_MINOR_REVISION] = slave->minor_revision;
}

unsigned scan_list_count(const struct scan_list *list, unsigned kinds)
{
    unsigned count = 0;
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        count += (list->slaves[address].kinds & kinds) != 0;
    }
    return count;
}

/* An odd size takes a whole last word. */
static struct span place(uint16_t size, unsigned *words_used)
{
    struct span span = {.offset = size > 0 ? (uint16_t)(2 * *words_used) : 0, .size = size};
    *words_used += (size + 1U) / 2;
    return span;
}

bool scan_list_allocate(const struct scan_list *list, struct allocation *allocation)
{
    *allocation = (struct allocation){0};
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        const struct slave_parameters *slave = &list->slaves[address];
        struct placement *placement = &allocation->slaves[address];
        placement->strobe_inputs = place(slave->strobe_inputs, &allocation->input_words);
        placement->poll_inputs = place(slave->poll_inputs, &allocation->input_words);
        placement->poll_outputs = place(slave->poll_outputs, &allocation->output_words);
    }
    return allocation->input_words <= DATA_AREA_WORDS &&
           allocation->output_words <= DATA_AREA_WORDS;
}
