/* The module's own and its slaves' parameters, as the words of a request. All of it is pure. */
#ifndef FM_DN311_PARAMETERS_H
#define FM_DN311_PARAMETERS_H

#include "dn311/map.h"
#include "util/base.h"

enum {
    OWN_PARAMETER_WORDS = 7,
    SLAVE_PARAMETER_WORDS = 16,
    STROBE_BYTES_MAX = 8,
    POLL_BYTES_MAX = 255,
    IMAGE_BYTES_MAX = POLL_BYTES_MAX + STROBE_BYTES_MAX,
};

struct own_parameters {
    bool given;
    uint16_t address;
    bool one_at_a_time;
    uint16_t scan_wait_ms;
    uint16_t background_ratio;
    uint16_t packet_rate_ms; /* the manual's "transmission timing" */
};

/* As a set, these are also the codes of table 4.7. */
enum {
    KIND_STROBE = 1,
    KIND_POLL = 2,
    KIND_BOTH = 3,
};

struct slave_parameters {
    unsigned kinds; /* 0 where no slave is registered */
    uint16_t vendor;
    uint16_t device_type;
    uint16_t product_code;
    uint16_t major_revision;
    uint16_t minor_revision;
    bool background;
    uint16_t strobe_inputs; /* sizes in bytes; 0 for a kind that the slave does not use */
    uint16_t poll_inputs;
    uint16_t poll_outputs;
};

/* What the module keeps in non-volatile memory. */
struct scan_list {
    struct own_parameters own; /* only a DN311A stores or uses these */
    struct slave_parameters slaves[FM_DN311_NODES];
};

/* These two are the second detail of TRACE_BAD_PARAMETERS. */
enum own_error {
    OWN_VALID,
    OWN_BAD_PORT,
    OWN_BAD_ADDRESS,
    OWN_BAD_POLLING_MODE,
    OWN_BAD_SCAN_WAIT,
    OWN_BAD_RATIO,
    OWN_BAD_RETRIES,
};

enum slave_error {
    SLAVE_VALID,
    SLAVE_BAD_COUNT,
    SLAVE_BAD_PORT,
    SLAVE_BAD_ADDRESS,
    SLAVE_AT_OWN_ADDRESS,
    SLAVE_BAD_SIZE,
    SLAVE_BAD_SCAN_TYPE, /* the manual has no number for these two */
    SLAVE_BAD_BACKGROUND,
};

/* Sections 4.6.3 and 4.6.4, from the port number on. A problem still leaves the address readable.
 */
enum own_error own_parameters_decode(const uint16_t *words, struct own_parameters *own);
enum slave_error slave_parameters_decode(const uint16_t *words, unsigned *address,
                                         struct slave_parameters *slave);
void own_parameters_encode(const struct own_parameters *own, uint16_t *words);
void slave_parameters_encode(const struct slave_parameters *slave, unsigned address,
                             uint16_t *words);

/* The number of slaves that use any of the kinds. */
unsigned scan_list_count(const struct scan_list *list, unsigned kinds);

/* In bytes from the start of the input or the output area. The offset is even. */
struct span {
    uint16_t offset;
    uint16_t size;
};

struct placement {
    struct span strobe_inputs;
    struct span poll_inputs;
    struct span poll_outputs;
};

struct allocation {
    struct placement slaves[FM_DN311_NODES];
    unsigned input_words;
    unsigned output_words;
};

/* Section 4.4. False if the data does not fit. */
bool scan_list_allocate(const struct scan_list *list, struct allocation *allocation);

#endif
