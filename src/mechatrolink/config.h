/* The plant file keys of a MECHATROLINK network and its devices. */
#ifndef FM_MECHATROLINK_CONFIG_H
#define FM_MECHATROLINK_CONFIG_H

#include <fieldmaster/mechatrolink_link.h>

#include "core/device.h"
#include "mechatrolink/codec/command.h"

enum {
    ML_MAX_STATIONS = 62,
    ML_MAX_RETRIES = 62,
    ML_MAX_PARAMETERS = 32,
    ML_NETWORK_KEYS = 3,
    ML_DEVICE_KEYS = 17,
};

struct ml_network_config {
    fm_time cycle;
    fm_time timeout;
    uint32_t retries;

    /* From fm_mechatrolink_set_link(). */
    fm_mechatrolink_link link;
    void *link_user;
};

enum ml_model {
    ML_MODEL_GENERIC,
    ML_MODEL_M3EPW00,
    ML_MODEL_M3EP0W0,
    ML_MODEL_M3EPFF0,
    ML_MODEL_M3EPF00,
    ML_MODEL_M3EP0F0,
};

struct ml_parameter {
    fm_mechatrolink_store store;
    uint16_t number;
    uint8_t length;
    uint8_t value[sizeof(uint32_t)];
};

struct ml_parameters {
    size_t count;
    struct ml_parameter items[ML_MAX_PARAMETERS];
};

struct ml_expected_id {
    bool given;
    uint32_t value;
};

/* ml_check() fills in the defaults that depend on other keys. */
struct ml_device_config {
    uint32_t extended_address;
    uint32_t profile;
    uint32_t bytes;
    uint32_t inputs;
    uint32_t outputs;
    uint32_t command; /* the cyclic one */
    fm_time period;   /* the communication cycle */
    bool sync;
    bool subcommands;
    uint32_t max_step;   /* 0 for no limit */
    uint32_t max_missed; /* UINT32_MAX for no limit */
    struct ml_expected_id vendor;
    struct ml_expected_id device_code;
    struct ml_parameters parameters;
    enum ml_model sim_model;
    bool sim_hold; /* the DIP switch that makes the simulated unit hold its outputs */
};

extern const struct key ml_network_keys[ML_NETWORK_KEYS];
extern const struct key ml_device_keys[ML_DEVICE_KEYS];

void ml_check(fm_network *network, struct problems *problems);

bool ml_has_custom_link(const fm_network *network);

/* For a device of any network. */
bool ml_device_is_servo(const fm_device *device);

#endif
