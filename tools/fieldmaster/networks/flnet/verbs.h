/* What the FL-net parts of scan, get and set share. */
#ifndef FM_TOOLS_NETWORKS_FLNET_VERBS_H
#define FM_TOOLS_NETWORKS_FLNET_VERBS_H

#include <fieldmaster/flnet.h>

#include "networks/flnet/commission.h"
#include "support/cli.h"

/* These return an exit status, having reported any failure. */
int flnet_scan(const struct target *target);
int flnet_get(const struct target *target, const char *item);
int flnet_set(const struct target *target, const char *item, const char *value);

/* Starts the master so that it transmits nothing. */
int flnet_listen(const struct target *target);

/* Starts the master, and joins the ring as a node with no data. */
int flnet_join(const struct target *target);

/* After a request has timed out: says so if our IP address does not end in our node number. */
void flnet_explain_silence(const struct target *target);

fm_flnet_node flnet_node(const fm_network *network, unsigned number);
fm_flnet_ring flnet_ring(const fm_network *network);

/* describe.c: new JSON objects, or NULL without memory. */
json_t *flnet_node_json(const fm_flnet_node *node);
json_t *flnet_profile_json(const fm_flnet_profile *profile);
json_t *flnet_log_json(const uint8_t *log, size_t size);

/* "running", "stopped", "alarm", "invalid" or "overlap". */
const char *flnet_node_state(const fm_flnet_node *node);

/* Prints a flat object as JSON or as one line for each key, and takes it over. */
void flnet_print(json_t *object, bool json);

#endif
