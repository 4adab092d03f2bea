/* DeviceNet's side of <fieldmaster/items.h>. */
#ifndef FM_DEVICENET_ITEMS_ITEMS_H
#define FM_DEVICENET_ITEMS_ITEMS_H

#include "core/requests/operation.h"

extern const struct item_ops dn_item_ops;

#endif
