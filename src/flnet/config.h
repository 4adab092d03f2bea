/* The keys of an FL-net network and of its devices. */
#ifndef FM_FLNET_CONFIG_H
#define FM_FLNET_CONFIG_H

#include "core/device.h"
#include "flnet/messages/server.h"

struct flnet_config {
    uint32_t address;
    uint32_t ip; /* in host order, or 0 */
    uint32_t version;
    uint32_t mode;
    fm_time token_watchdog;
    fm_time frame_gap;
    fm_time input_timeout; /* 0 follows the ring */
    const char *node_name;
    bool listen_only;

    /* Apart from its two keys, what follows is set from C and outlasts any one start. */
    struct flnet_services services;
    bool joins_to_commission; /* only then does a discovery send messages */
    uint32_t declared_ip;     /* the ip key, before commissioning chose another */
    uint16_t upper_status;
    fm_flnet_message_fn on_message;
    void *on_message_user;
};

enum flnet_sim_model {
    FLNET_SIM_PLAIN,
    FLNET_SIM_NP1L_FL1,
};

struct flnet_device_config {
    fm_flnet_range ranges[FLNET_AREAS];
    enum flnet_sim_model sim_model;
};

enum {
    FLNET_NETWORK_KEY_COUNT = 11,
    FLNET_DEVICE_KEY_COUNT = 3, /* the areas come first */
    FLNET_RANGES_TEXT_SIZE = 48,
};

extern const struct key flnet_network_keys[FLNET_NETWORK_KEY_COUNT];
extern const struct key flnet_device_keys[FLNET_DEVICE_KEY_COUNT];

void flnet_check(fm_network *network, struct problems *problems);

/* For a node of this network that has no ranges yet. */
struct flnet_setup flnet_setup_for(const fm_network *network, unsigned node, const char *name,
                                   const char *model);

static inline const fm_flnet_range *flnet_device_ranges(const fm_device *device)
{
    return ((const struct flnet_device_config *)device->config)->ranges;
}

/* Writes "area1 = 0+2, area2 = 64+16", and returns text. */
const char *flnet_ranges_text(char text[FLNET_RANGES_TEXT_SIZE],
                              const fm_flnet_range ranges[FLNET_AREAS]);

#endif
