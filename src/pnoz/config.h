/* The plant keys of a PNOZmulti network and of its one device. */
#ifndef FM_PNOZ_CONFIG_H
#define FM_PNOZ_CONFIG_H

#include "core/device.h"
#include "pnoz/codec/message.h"
#include "port/stream/stream.h"

enum pnoz_transport {
    PNOZ_OVER_VIRTUAL_WIRE,
    PNOZ_OVER_TCP,
    PNOZ_OVER_SERIAL,
};

struct pnoz_network_config {
    fm_time cycle; /* pnoz_check() works out the default */
    fm_time timeout;
    struct serial_line line;

    /* From the interface. */
    enum pnoz_transport transport;
    struct tcp_endpoint endpoint;
    const char *path;
};

enum pnoz_model {
    PNOZ_M_B0,
    PNOZ_M_B1,
};

struct pnoz_mask {
    bool given;
    uint8_t bits[FM_PNOZ_IO_SIZE];
};

struct pnoz_device_config {
    bool read_only;
    struct pnoz_mask mask;
    uint8_t watchdog; /* as in the control byte */
    bool watchdog_log;
    bool delayed_reply;
    enum pnoz_model sim_model;
};

enum {
    PNOZ_NETWORK_KEYS = 5,
    PNOZ_DEVICE_KEYS = 6,
};

extern const struct key pnoz_network_keys[PNOZ_NETWORK_KEYS];
extern const struct key pnoz_device_keys[PNOZ_DEVICE_KEYS];

void pnoz_check(fm_network *network, struct problems *problems);

/* The request that exchanges this device's cyclic data. */
enum pnoz_form pnoz_cyclic_form(const struct pnoz_device_config *config);

/* How long the line takes to carry that many bytes. */
fm_time pnoz_transfer_time(const struct pnoz_network_config *config, size_t bytes);

#endif
