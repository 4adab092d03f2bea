/*
 * What other parts of the library may do to a running scanner, beyond <fieldmaster/devicenet.h>.
 * The network must be an open DeviceNet network; see network_require_engine().
 *
 * To attach a device: device_create(), settings_set() with the keys of config.h,
 * dn_device_set_sizes(), device_attach(). Attaching refuses what the scanner cannot serve, and an
 * address that is in use. device_destroy() idles and then releases the slave; another device may be
 * attached at its address at once.
 */
#ifndef FM_DEVICENET_SCANNER_CONTROL_H
#define FM_DEVICENET_SCANNER_CONTROL_H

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

/*
 * Begins the duplicate MAC ID check if the scanner is off the bus: with starts_off_bus, after a
 * duplicate MAC ID, or after bus-off. Otherwise it fails with FM_ERR_WRONG_STATE.
 */
fm_status dn_control_join(fm_network *network, struct error *error);

/* Gives a connected device up for lost before its timeout, for having missed three polls. */
void dn_control_drop(fm_device *device);

/* Why a device is not online. */
enum dn_cause {
    DN_CAUSE_NONE,      /* it is online, or is being tried for the first time */
    DN_CAUSE_SILENT,    /* it does not answer */
    DN_CAUSE_TIMED_OUT, /* it had been connected */
    DN_CAUSE_VENDOR,
    DN_CAUSE_DEVICE_TYPE,
    DN_CAUSE_PRODUCT_CODE,
    DN_CAUSE_REVISION,
    DN_CAUSE_INPUT_SIZE,
    DN_CAUSE_OUTPUT_SIZE,
    DN_CAUSE_CONNECTION_TYPE,
    DN_CAUSE_OWNED,
    DN_CAUSE_REFUSED, /* anything else that it refused or got wrong */
    DN_CAUSE_NETWORK, /* the scanner is off the bus */
};

struct dn_report {
    enum dn_cause cause;
    uint16_t value; /* the key or size that the device gave, if that is the cause */
    /* Since it was attached. */
    uint64_t fragment_errors;    /* its I/O fragments that came out of sequence */
    uint64_t oversize_responses; /* its I/O messages that were longer than its input size */
};

/* The device must be attached. */
struct dn_report dn_control_report(const fm_device *device);

/* Since the network was opened. The controller's are in fm_devicenet_get_bus_status(). */
struct dn_counters {
    uint64_t poll_timeouts;   /* scans in which the wait for a poll response ran out */
    uint64_t strobe_timeouts; /* likewise for a strobe response */
    uint64_t explicit_timeouts;
    uint64_t io_sequence_errors;
    uint64_t io_fragment_type_errors; /* those with no first fragment before them, or of type
                                         acknowledge */
    uint64_t io_last_fragment_errors; /* those where a last fragment had the wrong count */
    uint64_t io_length_errors;
    uint64_t io_oversize_errors; /* those that were too long */
    uint64_t duplicate_requests; /* for our MAC ID, which we answered while online */
};

struct dn_counters dn_control_counters(const fm_network *network);

/* Whether the latest silence at that address may be this host's doing, and so proves nothing. */
bool dn_control_was_out_of_reach(const fm_network *network, unsigned mac);

#endif
