/* What a scan found, and the ways to print it. */
#ifndef FM_TOOLS_NETWORKS_DEVICENET_SURVEY_H
#define FM_TOOLS_NETWORKS_DEVICENET_SURVEY_H

#include "networks/devicenet/node.h"

enum {
    SURVEY_ADDRESSES = FM_DEVICENET_MAX_ADDRESS + 1,
    SURVEY_MESSAGE_SIZE = 512,
};

struct surveyed {
    fm_request_id id; /* 0 unless its request is open */
    bool present;     /* something answered, or failed in another way than by silence */
    fm_status status;
    char message[SURVEY_MESSAGE_SIZE];
    fm_devicenet_node node; /* if the status is FM_OK */
};

/* Each takes SURVEY_ADDRESSES entries, by address. */
void survey_print_table(const struct surveyed *nodes);
void survey_print_json(const char *network, const struct surveyed *nodes);
void survey_print_plant(const struct target *target, const struct surveyed *nodes);

#endif
