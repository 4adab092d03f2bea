/* A loaded plant as the verbs walk it: devices with their signals, and the data given for them. */
#ifndef FM_TOOLS_SUPPORT_PLANT_H
#define FM_TOOLS_SUPPORT_PLANT_H

#include <fieldmaster/signal.h>

#include "support/attached.h"

enum {
    PLANT_MESSAGE_SIZE = 512,
    PLANT_VALUE_SIZE = 80,
    PLANT_ADDRESS_SIZE = 12,
};

enum direction {
    INPUTS,
    OUTPUTS,
    DIRECTION_COUNT,
};

struct plant_signal {
    const fm_signal *handle;
    enum direction direction;
    fm_signal_info info;
};

struct plant_device {
    fm_device *handle;
    bool enabled;
    size_t size[DIRECTION_COUNT];
    size_t received_size;            /* what its simulator takes as outputs */
    uint8_t *given[DIRECTION_COUNT]; /* by plant_assign(); at first zeros, or idle_outputs */
    uint8_t *given_bits;             /* of the outputs: a 1 for each that was assigned */
    bool is_given;
    struct plant_signal *signals;
    size_t signal_count;
};

struct plant_network {
    fm_network *handle;
    struct plant_device *devices; /* a part of the plant's */
    size_t device_count;
};

struct plant {
    const char *path; /* NULL for the sample */
    fm_master *master;
    bool attached; /* the master is a view of one in another process */
    struct plant_network *networks;
    size_t network_count;
    struct plant_device *devices;
    size_t device_count;
    uint8_t *scratch; /* room for all of any one network's inputs, or outputs */
    size_t scratch_size;
    const char *const *arguments; /* in plant_verb(): the operands that follow PLANT */
    size_t argument_count;
};

/* Loads a plant file, or with NULL the sample. Returns an exit status; close it either way. */
int plant_open(struct plant *plant, const char *path);

/* Likewise, but it may attach to the plant's running master instead. */
int plant_reach(struct plant *plant, const char *path, enum attaching attaching);

/* Makes a plant of a view, which it then owns. False means no memory. */
bool plant_adopt(struct plant *plant, const char *path, fm_master *view);

/*
 * The whole of a verb whose first operand is a plant: it parses, opens, acts and closes. The
 * syntax counts only the operands that follow it.
 */
int plant_verb(struct cli_syntax syntax, enum attaching attaching, int argc, char **argv,
               int (*act)(struct plant *plant, void *options), void *options);

/* Stops the master in order and destroys it. Every handle is then invalid. */
void plant_release(struct plant *plant);

/* Releases the plant, if that is still to do, and frees it. */
void plant_close(struct plant *plant);

struct plant_device *plant_device_of(const struct plant *plant, const fm_device *handle);

/*
 * Puts "DEVICE=HEX" or "SIGNAL=VALUE" into a device's given data, and returns the device. Or else
 * it changes nothing, explains why in message, and returns NULL.
 */
struct plant_device *plant_assign(struct plant *plant, enum direction direction,
                                  const char *assignment, char message[PLANT_MESSAGE_SIZE]);

/* Does so for each, and returns an exit status. Messages begin with the option, as "--set ". */
int plant_assign_all(struct plant *plant, enum direction direction, const char *option,
                     const char *const *assignments, size_t count);

/* Commits the outputs given for a device of a started master. */
void plant_write(const struct plant_device *device);

/* In an attached plant, forces the bits that were given for a device. */
fm_status plant_force(const struct plant_device *device);

/* Gives the outputs last written, with any forced bits in place. Returns whether there are any. */
bool plant_read_outputs(const struct plant_device *device, uint8_t *outputs);

/* Whether the device is online, and is neither idle, held nor expired. */
bool plant_outputs_are_sent(const struct plant_device *device);

#define PLANT_OPTION_WAIT(target)                                                                  \
    {                                                                                              \
        .name = "wait-for-interfaces", .flag = (target),                                           \
        .help = "start even if an interface is not there yet"                                      \
    }
void plant_wait_for_interfaces(const struct plant *plant);

/* Runs our own master as cli_run(), or waits on the attached one. Returns an exit status. */
int plant_wait(struct plant *plant, fm_time duration, bool (*done)(void *user), void *user);

/*
 * Writes the given outputs again wherever an output_timeout needs it. A write also ends the hold of
 * a device that was lost, so such a device is written only if end_holds is set.
 */
void plant_refresh(const struct plant *plant, bool end_holds);

/* How often that is needed, or FM_NEVER. */
fm_time plant_refresh_interval(const struct plant *plant);

/* Gives the device's idle_outputs, or zeros. */
void plant_idle_outputs(const struct plant_device *device, uint8_t *outputs);

/* Whether the plant file keeps the device idle after its return until somebody resumes it. */
bool plant_resumes_manually(const struct plant_device *device);

/* The scaled value within a copy of the device's inputs or outputs, whichever holds the signal. */
double plant_value(const struct plant_signal *signal, const uint8_t *data, size_t size);

/* Gives the value of an unscaled integer exactly, which a double cannot from 54 bits on. */
bool plant_exact_value(const struct plant_signal *signal, const uint8_t *data, size_t size,
                       int64_t *value);

bool plant_signal_is_bit(const struct plant_signal *signal);

/* Warns of output signals that share a bit. */
void plant_warn_of_overlaps(const struct plant *plant);

/* These write "1500 r/min", and "5" or "0x21" as is usual on the network. They return text. */
const char *plant_value_text(char text[PLANT_VALUE_SIZE], const struct plant_signal *signal,
                             double value);
const char *plant_address_text(char text[PLANT_ADDRESS_SIZE], const fm_device *device);

const char *plant_mode_name(fm_mode mode);

bool plant_is_simulated(const fm_network *network);

#endif
