/* Finding MECHATROLINK stations, and showing who they are. */
#ifndef FM_TOOLS_NETWORKS_MECHATROLINK_SCAN_H
#define FM_TOOLS_NETWORKS_MECHATROLINK_SCAN_H

#include "networks/mechatrolink/commission.h"

/* Each returns an exit status. */

/* Starts the master and waits for its first cycle. */
int mechatrolink_start(const struct target *target);

int mechatrolink_scan(const struct target *target);

/* Prints what a scan would print for one station. */
int mechatrolink_identify(const struct target *target, unsigned station);

#endif
