/* The plant keys of a PNOZmulti network and of its one device. */
#ifndef FM_PNOZ_CONFIG_H
#define FM_PNOZ_CONFIG_H

#include "core/device.h"
#include "pnoz/codec/message.h"
#include "pnoz/codec/modbus.h"
#include "port/stream/stream.h"

/* Modbus has no delayed reply, so the client waits for a program cycle and a refresh itself. */
#define PNOZ_MODBUS_REPLY_DELAY FM_MS(40)

enum pnoz_transport {
    PNOZ_OVER_VIRTUAL_WIRE,
    PNOZ_OVER_TCP,
    PNOZ_OVER_SERIAL,
    PNOZ_OVER_GATEWAY,
};

enum pnoz_protocol_kind {
    PNOZ_BY_TELEGRAM,
    PNOZ_BY_MODBUS,
    PNOZ_BY_IMAGE, /* the 32 bytes of a fieldbus module, within the data of a gateway */
};

/* Where a fieldbus module's image lies in the inputs, or in the outputs, of another device. */
struct pnoz_image_place {
    fm_device *device;
    size_t offset;
};

struct pnoz_network_config {
    fm_time cycle; /* pnoz_check() works out the default */
    fm_time timeout;
    struct serial_line line;
    enum pnoz_protocol_kind sim_protocol;

    /* From the interface. */
    enum pnoz_transport transport;
    enum pnoz_protocol_kind protocol;
    struct tcp_endpoint endpoint;
    const char *path;
    struct pnoz_image_place incoming;
    struct pnoz_image_place outgoing;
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
    PNOZ_NETWORK_KEYS = 6,
    PNOZ_DEVICE_KEYS = 6,
    PNOZ_SERIAL_KEYS = 3,
};

extern const struct key pnoz_network_keys[PNOZ_NETWORK_KEYS];
extern const struct key pnoz_device_keys[PNOZ_DEVICE_KEYS];
extern const char *const pnoz_serial_keys[PNOZ_SERIAL_KEYS]; /* for a serial line only */

void pnoz_check(fm_network *network, struct problems *problems);

/* Checks what follows "device:" in the interface, and finds the places: gateway_config.c */
void pnoz_check_gateway(fm_network *network, const char *places, struct problems *problems);

/* The request that exchanges this device's cyclic data. */
enum pnoz_form pnoz_cyclic_form(const struct pnoz_device_config *config);

/* The first run of set bits in the mask from that bit on. Its count is 0 if there is none. */
struct pnoz_range pnoz_mask_next_run(const uint8_t mask[FM_PNOZ_IO_SIZE], unsigned from);

/* How long the line takes to carry that many bytes. */
fm_time pnoz_transfer_time(const struct pnoz_network_config *config, size_t bytes);

#endif
