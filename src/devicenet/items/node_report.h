/* The forms in which a node that was found is reported. Each adds to the operation's result. */
#ifndef FM_DEVICENET_ITEMS_NODE_REPORT_H
#define FM_DEVICENET_ITEMS_NODE_REPORT_H

#include "devicenet/items/discovery.h"

void dn_report_json(struct operation *operation, const struct dn_found *found);
void dn_report_text(struct operation *operation, const struct dn_found *found);

/*
 * Sections of a plant file, each with its lines of the table. A node that cannot be scanned gets a
 * comment that says why.
 */
void dn_report_network_section(struct operation *operation);
void dn_report_device_section(struct operation *operation, const struct dn_found *found);

#endif
