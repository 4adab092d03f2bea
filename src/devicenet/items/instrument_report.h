/* The part of a discovered plant file that is special to flow controllers, gauges and valves. */
#ifndef FM_DEVICENET_ITEMS_INSTRUMENT_REPORT_H
#define FM_DEVICENET_ITEMS_INSTRUMENT_REPORT_H

#include "devicenet/items/discovery.h"

enum dn_profile dn_profile_of(unsigned device_type);

/* Ends the section of the device of that name, and adds its signals, if it is an instrument. */
void dn_report_instrument(struct operation *operation, const struct dn_found *found,
                          const char *name, const fm_devicenet_sizes *sizes);

#endif
