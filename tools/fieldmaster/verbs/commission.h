/* What `scan`, `get` and `set` need from each kind of network. */
#ifndef FM_TOOLS_VERBS_COMMISSION_H
#define FM_TOOLS_VERBS_COMMISSION_H

#include <fieldmaster/fieldmaster.h>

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
    bool json;         /* --json: one object a line */
    bool as_plant;     /* scan --plant: print a plant file that runs unchanged */
    bool active;       /* scan --active: may transmit where the default is to listen */
};

/* Each operation prints its result, reports its own errors and returns an exit status of cli.h. */
struct commission_ops {
    const char *type;
    const char *help; /* the items that get and set take, for --help */
    int (*scan)(const struct target *target);
    int (*get)(const struct target *target, const char *item);
    int (*set)(const struct target *target, const char *item, const char *value); /* or NULL */
};

#endif
