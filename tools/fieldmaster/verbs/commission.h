/* What `scan`, `get` and `set` need from each kind of network. */
#ifndef FM_TOOLS_VERBS_COMMISSION_H
#define FM_TOOLS_VERBS_COMMISSION_H

#include "support/cli.h"

/*
 * The command line's subject, given as PLANT and a name, or as TYPE INTERFACE and an address.
 * The master is checked but not started, and its other networks are closed. Declared devices are
 * disabled, so nothing is configured or driven unless the operation enables it. The caller destroys
 * the master.
 */
struct target {
    fm_master *master;
    fm_network *network;
    fm_device *device; /* get, set: the declared device, or NULL if none has that address */
    unsigned address;  /* get, set */
    const char *eds;   /* --eds FILE, or NULL */
    fm_time duration;  /* --duration, or 0 for the operation's own default */
    bool from_plant;   /* it was given as PLANT, not as TYPE INTERFACE */
    bool may_attach;   /* to the plant's master, if that is running */
    bool attached;     /* it has: the master is a view, and none of the above is done to it */
    bool json;         /* --json: one object a line */
    bool as_plant;     /* scan --plant: print a plant file that runs unchanged */
    bool active;       /* scan --active: may transmit where the default is to listen */
};

/*
 * Finds the device of "PLANT DEVICE WORD..." or "TYPE INTERFACE ADDRESS WORD... [KEY=VALUE]...",
 * and points *found at the words. Tail names them for a message, as "ITEM VALUE". It needs two
 * operands at least. Returns an exit status; destroy the target's master either way.
 */
int commission_open_device(const struct cli_list *operands, size_t words, const char *tail,
                           struct target *target, const char *const **found);

#endif
