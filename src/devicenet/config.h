/* The keys of DeviceNet's plant file sections. A field is named after its key. */
#ifndef FM_DEVICENET_CONFIG_H
#define FM_DEVICENET_CONFIG_H

#include <fieldmaster/devicenet.h>

#include "core/device.h"
#include "devicenet/codec/protocol.h"

enum dn_role {
    DN_ROLE_MASTER, /* "master" */
    DN_ROLE_SLAVE,  /* "slave" */
};

enum dn_scan_mode {
    DN_SCAN_FREE,      /* "free" */
    DN_SCAN_TRIGGERED, /* "triggered" */
};

enum dn_polling {
    DN_POLLING_PARALLEL,   /* "parallel": all at once */
    DN_POLLING_SEQUENTIAL, /* "sequential": each after the answer to the one before */
};

enum dn_bus_off {
    DN_BUS_OFF_RESTART, /* "restart" */
    DN_BUS_OFF_STAY,    /* "stay" */
};

#define DN_INTERSCAN_AUTO ((fm_time)-1)

/* What may also change while the scanner runs; see control.h. */
struct dn_options {
    enum dn_scan_mode scan;
    enum dn_polling polling;
    fm_time interscan_delay; /* or DN_INTERSCAN_AUTO; see dn_scan_pause() */
    fm_time response_timeout;
    uint32_t background_ratio;
    fm_time epr; /* for devices that give none; 0 derives it from the scan time */
    enum dn_bus_off bus_off;
};

struct dn_network_config {
    enum dn_role role;
    uint32_t address;
    uint32_t bitrate; /* 0: left alone */
    struct dn_options options;
    fm_time cycle; /* the nominal period of clock = host */
    fm_time explicit_timeout;
    fm_time ucmm_timeout;
    bool auto_replace;
    uint32_t vendor;
    uint32_t serial;                /* 0: made up */
    const char *eds;                /* for the items of every node, in place of a device's own */
    const char *eds_encoding;       /* its devices' default */
    struct dn_eds_files *eds_files; /* not a key: see items/eds_files.h */
    bool starts_off_bus;            /* not a key: the scanner is silent until dn_control_join() */
};

/* One part of an electronic key. The word "any" leaves it unchecked. */
struct dn_key_part {
    bool checked;
    uint16_t value; /* of a revision, "2" or "2.5": major * 256 + the least minor */
};

/* The major revision must be the same, and the minor one no lower. */
static inline bool dn_revision_fits(unsigned found, unsigned wanted)
{
    return found >> 8 == wanted >> 8 && found >= wanted;
}

enum {
    DN_WRITES_MAX = 32,
    DN_WRITE_SIZE_MAX = 64,
    DN_PRODUCT_NAME_MAX = 32,
};

/*
 * The lines of one repeatable key: "CLASS/INSTANCE/ATTRIBUTE TYPE VALUE" for attribute and expect,
 * and "CLASS/INSTANCE/SERVICE [HEX]" for service.
 */
struct dn_writes {
    size_t count;
    struct dn_write {
        uint16_t class_id;
        uint16_t instance;
        uint8_t attribute; /* or the service code */
        uint8_t length;
        uint8_t value[DN_WRITE_SIZE_MAX];
    } * items;
};

enum dn_ucmm_use {
    DN_UCMM_AUTO, /* "auto" */
    DN_UCMM_YES,  /* "yes" */
    DN_UCMM_NO,   /* "no" */
};

enum dn_sim_model {
    DN_SIM_PLAIN,           /* "plain" */
    DN_SIM_DNET64,          /* "dnet64" */
    DN_SIM_DNET64_EXTENDED, /* "dnet64-extended" */
};

enum dn_profile {
    DN_PROFILE_NONE,            /* "none" */
    DN_PROFILE_FLOW_CONTROLLER, /* "flow-controller" */
    DN_PROFILE_GAUGE,           /* "gauge" */
    DN_PROFILE_VALVE,           /* "valve" */
};

/* What real firmware does and a conformant slave would not. Each is a bit of sim_habits. */
enum dn_habit {
    DN_HABIT_IGNORES_IDLE = 0x01,    /* it does not answer an empty poll or strobe */
    DN_HABIT_JUNK_ON_IDLE = 0x02,    /* an empty poll drives it with the latest explicit request */
    DN_HABIT_SILENT_REFUSALS = 0x04, /* it says nothing where it should refuse */
    DN_HABIT_HIDES_SIZES = 0x08,     /* its connections lack the size attributes */
};

enum {
    DN_NETWORK_KEYS = 18,
    DN_DEVICE_KEYS = 26,
};

/*
 * With two connections, as in "poll+strobe", inputs and outputs are the poll's, and the second
 * connection's bytes follow them in the device's data. A strobe's output is bit 0 of one byte.
 */
struct dn_device_config {
    uint8_t connection; /* DN_CHOICE_ bits */
    uint32_t inputs;
    uint32_t outputs;
    uint32_t second_inputs;
    uint32_t second_outputs; /* 0, or 1 for the strobe bit */
    bool short_inputs;
    bool background;
    fm_time epr; /* 0: the network's */
    fm_time heartbeat;
    fm_time inhibit;
    bool acknowledge;
    fm_time ack_timer; /* 0: left alone */
    struct dn_key_part vendor;
    struct dn_key_part device_type;
    struct dn_key_part product_code;
    struct dn_key_part revision;
    const char *product_name;
    struct dn_writes attribute;
    struct dn_writes expect;
    struct dn_writes service;
    enum dn_ucmm_use ucmm;
    const char *eds;
    const char *eds_encoding;
    enum dn_profile profile;
    enum dn_sim_model sim_model;
    unsigned sim_habits;     /* DN_HABIT_ bits */
    struct fm_eds *eds_file; /* not a key: see items/eds_files.h */
    /* Not a key: for each of dn_device_keys, the text that the EDS file last had it set to. */
    const char *from_eds[DN_DEVICE_KEYS];
};

extern const struct key dn_network_keys[DN_NETWORK_KEYS];
extern const struct key dn_device_keys[DN_DEVICE_KEYS];

/* What a device's keys come to on the wire. */
struct dn_layout {
    uint8_t choice;      /* what to allocate, without the explicit connection */
    size_t poll_inputs;  /* first in the device's inputs */
    size_t other_inputs; /* by strobe, change of state or cyclic; after those */
    size_t outputs;      /* sent on the poll identifier; first in the device's outputs */
    bool strobe_bit;     /* one more byte of outputs holds it */
};

/* The DN_CHOICE_ bit of each fm_devicenet_connection. */
extern const uint8_t dn_choices[FM_DEVICENET_CYCLIC + 1];

struct dn_layout dn_layout_of(const struct dn_device_config *config);

/* Sets device->input_size and output_size from its keys. */
void dn_device_set_sizes(fm_device *device);

/* The most bit times that the device adds to a scan, the shared strobe command aside. */
unsigned dn_layout_scan_bits(const struct dn_layout *layout);

/* The longest that a scan of so many bit times takes, without its interscan delay. */
fm_time dn_scan_time(const fm_network *network, unsigned bits);

/* The longest pause between two scans: the interscan delay, or the period of the host's clock. */
fm_time dn_scan_pause(const fm_network *network, const struct dn_options *options);

/* Whether its key names a product, so that auto_replace can know its replacement. */
static inline bool dn_is_keyed(const struct dn_device_config *config)
{
    return config->vendor.checked && config->product_code.checked;
}

/* Whether one of dn_device_keys has its value from the user, not from a default or an EDS file. */
bool dn_user_gave(const fm_device *device, const char *key);

/* Reports what is wrong with one device's keys, taken together. */
void dn_check_device(const fm_device *device, struct problems *problems);

/* The backend's check(). */
void dn_check_network(fm_network *network, struct problems *problems);

#endif
