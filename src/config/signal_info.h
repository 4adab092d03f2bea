#ifndef FM_CONFIG_SIGNAL_INFO_H
#define FM_CONFIG_SIGNAL_INFO_H

#include "core/master.h"

/* Sets `overlaps` of the signals, which have been checked. False means no memory. */
bool signals_find_overlaps(const fm_master *master);

#endif
