/*
 * Finds the nodes on a bus or, for the item `identity`, looks at one. All addresses are asked side
 * by side, so that a whole bus takes as long as one absent node. For each:
 *
 *     survey --> follow-up questions, one at a time --> done
 *
 * Once all are done, the nodes are reported in order of address.
 */
#ifndef FM_DEVICENET_ITEMS_DISCOVERY_H
#define FM_DEVICENET_ITEMS_DISCOVERY_H

#include "devicenet/config.h"

/* A follow-up question. A node need not answer any. */
enum dn_question {
    /* The survey gives 0 both for a value of 0 and for no answer. These four tell which it was. */
    DN_ASK_VENDOR,
    DN_ASK_DEVICE_TYPE,
    DN_ASK_PRODUCT_CODE,
    DN_ASK_REVISION,
    DN_ASK_NAME, /* the survey's is ASCII */
    /* For an instrument. */
    DN_ASK_DATA_TYPE,
    DN_ASK_UNITS,
    DN_ASK_FULL_SCALE,
    DN_ASK_SETPOINT_TYPE,
    DN_ASK_SETPOINT_UNITS,
    DN_QUESTIONS,
};

enum {
    DN_FOUND_NAME_SIZE = 192
};

struct dn_found {
    struct dn_discovery *discovery;
    bool present;       /* something answered, or failed in another way than by silence */
    bool in_doubt;      /* nothing answered, but that may be this host's doing */
    struct error error; /* of the survey */
    fm_devicenet_node node;
    char name[DN_FOUND_NAME_SIZE];
    enum dn_question asking;
    bool known[DN_QUESTIONS];
    struct {
        size_t length;
        uint8_t bytes[4];
    } answers[DN_QUESTIONS];
};

struct dn_discovery {
    struct operation *operation;
    size_t open; /* addresses that are not done */
    struct dn_found nodes[DN_NODES];
};

void dn_discovery_begin(struct dn_discovery *discovery, struct operation *operation);

#endif
