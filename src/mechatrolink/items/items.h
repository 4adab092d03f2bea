/*
 * The calls of <fieldmaster/items.h> on MECHATROLINK. items.c reads and writes one item, discover.c
 * asks addresses who is there, and findings.c puts the answers into words.
 */
#ifndef FM_MECHATROLINK_ITEMS_ITEMS_H
#define FM_MECHATROLINK_ITEMS_ITEMS_H

#include "core/requests/operation.h"
#include "mechatrolink/link/master.h"

enum {
    ML_MAX_ASKED = 512, /* addresses, extended ones included */
    ML_MAX_FOUND = 2 * ML_MAX_STATIONS,
    ML_FINDING_MESSAGE_SIZE = 256,
};

/* A station that is there. With a status other than FM_OK it could not be connected. */
struct ml_finding {
    unsigned node;
    fm_status status;
    fm_mechatrolink_info info;
    char name[ML_ID_ITEM_MAX + 1];
    char message[ML_FINDING_MESSAGE_SIZE];
};

/* The questions to one address. */
struct ml_inquiry {
    struct operation *operation; /* NULL while the place is free */
    unsigned node;
    bool waiting; /* for a declared station to finish its start-up */
    struct ml_finding *finding;
};

struct ml_discovery {
    uint16_t nodes[ML_MAX_ASKED];
    size_t node_count;
    size_t asked;
    size_t answered;
    struct ml_inquiry inquiries[ML_MAX_UNDECLARED];
    struct ml_finding findings[ML_MAX_FOUND];
    size_t finding_count;
};

extern const struct item_ops ml_item_ops;

/* The step of a discovery, or of reading `identity`, which asks one address only. */
void ml_discover(struct operation *operation);
struct ml_discovery *ml_discovery_of(const struct operation *operation);

/* Each ends the operation. */
void ml_report_findings(struct operation *operation, const struct ml_discovery *discovery);
void ml_report_identity(struct operation *operation, const struct ml_finding *finding);

/* Opens the JSON object with the keys that every result has. */
void ml_begin_json(struct operation *operation, unsigned node);

#endif
