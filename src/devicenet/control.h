/*
 * What other parts of the library may do to a running scanner, beyond <fieldmaster/devicenet.h>.
 * The network must be an open DeviceNet network; see network_require_engine().
 *
 * To attach a device: device_create(), settings_set() with the keys of config.h,
 * dn_device_set_sizes(), device_attach(). Attaching refuses what the scanner cannot serve, and an
 * address that is in use. device_destroy() idles and then releases the slave; another device may be
 * attached at its address at once.
 */
#ifndef FM_DEVICENET_CONTROL_H
#define FM_DEVICENET_CONTROL_H

#include "devicenet/config.h"

/*
 * The options start as the plant file's whenever the network is opened. A change holds from the
 * next scan; one of epr holds for connections made after it.
 */
struct dn_options dn_control_options(const fm_network *network);
void dn_control_set_options(fm_network *network, const struct dn_options *options);

/*
 * As fm_devicenet_trigger(), but for DN_CHOICE_POLL, DN_CHOICE_STROBE or both. Each triggered scan
 * ends in a cycle, even with no device online. False if fm_devicenet_trigger() would fail.
 */
bool dn_control_trigger(fm_network *network, unsigned connections);

/* Whether a triggered scan is waiting or under way. */
bool dn_control_triggered(const fm_network *network);

/*
 * A bit for each MAC ID whose device has that connection (DN_CHOICE_POLL or DN_CHOICE_STROBE) but
 * is not online, or did not answer the latest command on it.
 */
uint64_t dn_control_silent(const fm_network *network, unsigned connection);

#endif
