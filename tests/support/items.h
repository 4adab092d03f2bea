/* The calls of <fieldmaster/items.h>, with their results recorded. Nothing here allocates. */
#ifndef FM_TESTS_ITEMS_H
#define FM_TESTS_ITEMS_H

#include <fieldmaster/items.h>

#include "support/virtual_plant.h"

struct item_result {
    struct recorded_reply reply;
    fm_request_id id;
    unsigned findings;
    unsigned cancel_after; /* set it to have a discovery cancelled from within that finding */
    char text[OPERATION_TEXT_SIZE]; /* of a discovery, the plant file */
    char json[OPERATION_TEXT_SIZE];
    char table[OPERATION_TEXT_SIZE];
};

/* Each empties the result and starts the request. With no value it reads. */
void begin_item(fm_network *network, unsigned address, const char *item, const char *value,
                struct item_result *result);
void begin_discovery(fm_network *network, fm_time duration, struct item_result *result);

/* These also run until the reply has come. The result is valid until the next of these calls. */
const struct item_result *ask_item(fm_network *network, unsigned address, const char *item,
                                   const char *value);
const struct item_result *discover(fm_network *network, fm_time duration);

void assert_item_info(fm_network *network, unsigned address, const char *item, const char *type,
                      bool is_parameter, bool is_bus_setting);

#endif
