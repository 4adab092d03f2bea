/*
 * Watches over a flow controller, gauge or valve: a device with the key `profile`.
 *
 * Such an instrument measures only while its supervisor object is in the state "executing".
 * Otherwise it goes on sending inputs that look the same but hold a safe value, usually 0, and the
 * state is not part of them. So the monitor reads the state with explicit requests, and the scanner
 * asks the monitor before it publishes inputs.
 *
 *     connected --> read the data type and the possible safe values
 *                     |
 *                     v
 *            +--> read the state --> Start or Stop, if one is due --+
 *            |        |   ^-----------------------------------------+
 *            |        v
 *            |    read "reading valid" --> read the alarms --> wait --+
 *            +--------------------------------------------------------+
 *
 * The wait is half a second, but inputs in which a safe value appears end it. Say a gauge that read
 * 7.5 sends 0: that message is not published, and the state is read at once. If it is still
 * executing, the zeros that follow are a measurement; if not, the inputs become stale.
 */
#ifndef FM_DEVICENET_PROFILES_INSTRUMENT_H
#define FM_DEVICENET_PROFILES_INSTRUMENT_H

#include "devicenet/config.h"

struct dn_instrument;

/* *instrument is NULL for a device without a profile, and the other calls all allow that. */
fm_status dn_instrument_create(fm_device *device, struct dn_instrument **instrument);
void dn_instrument_destroy(struct dn_instrument *instrument);

/* The device's I/O connection has been made, or is gone. */
void dn_instrument_set_connected(struct dn_instrument *instrument, bool connected);

/* Whether the device's input_size bytes may be published. */
bool dn_instrument_admits(struct dn_instrument *instrument, const uint8_t *inputs);

#endif
