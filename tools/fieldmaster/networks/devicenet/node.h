/* Talking to the nodes of a target. Functions that return int give an exit status, having said why.
 */
#ifndef FM_TOOLS_NETWORKS_DEVICENET_NODE_H
#define FM_TOOLS_NETWORKS_DEVICENET_NODE_H

#include <fieldmaster/devicenet.h>

#include "networks/devicenet/commission.h"
#include "support/cli.h"

struct node_path {
    unsigned class_id;
    unsigned instance;
    unsigned attribute;
};

enum {
    NODE_PATH_TEXT_SIZE = 24
};

/* A value as it is shown. */
struct node_value {
    const char *label;
    struct node_path path;
    const uint8_t *data;
    size_t length;
    const char *text;
    const char *unit; /* or "" */
    const char *note; /* for people only, or "" */
    double number;    /* or NaN */
};

/* Starts the master, and waits until it has passed the duplicate MAC ID check. */
int node_join_bus(const struct target *target);
unsigned node_own_address(const struct target *target);

/* These print nothing. */
fm_status node_read(const struct target *target, unsigned address, struct node_path path,
                    struct cli_reply *reply);
fm_status node_write(const struct target *target, struct node_path path, const uint8_t *data,
                     size_t length, struct cli_reply *reply);

/* Writes, and leaves in the reply what the node then holds, or else what was written. */
int node_write_and_read(const struct target *target, struct node_path path, const uint8_t *data,
                        size_t length, struct cli_reply *reply);

/* Reports a failed request. */
int node_fail(const struct cli_reply *reply);

const char *node_path_text(char text[NODE_PATH_TEXT_SIZE], struct node_path path);
void node_print_value(const struct target *target, unsigned address,
                      const struct node_value *value);

/* The kinds of item. Value is NULL for `get`. */
int node_access_attribute(const struct target *target, const char *item, const char *value);
int node_access_parameter(const struct target *target, const char *eds, const char *item,
                          const char *value);
int node_access_address(const struct target *target, const char *value);
int node_access_bitrate(const struct target *target, const char *value);

/* Whether the item is meant as CLASS/INSTANCE/ATTRIBUTE, even if it is not a valid one. */
bool node_is_attribute(const char *item);

/* scan.c */
int node_scan(const struct target *target);
int node_identify(const struct target *target);

#endif
