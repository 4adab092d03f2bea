/* A port that hands the master's frames to an application's fm_mechatrolink_link. */
#ifndef FM_MECHATROLINK_LINK_CUSTOM_LINK_H
#define FM_MECHATROLINK_LINK_CUSTOM_LINK_H

#include "port/port.h"

fm_status ml_custom_link_open(const fm_network *network, const struct port_context *context,
                              struct port **port, struct error *error);

#endif
