/* A PNOZmulti's items, and the discovery of its modules. All of it only reads. */
#ifndef FM_PNOZ_ITEMS_ITEMS_H
#define FM_PNOZ_ITEMS_ITEMS_H

#include <fieldmaster/pnoz.h>

#include "pnoz/items/fields.h"

extern const struct item_ops pnoz_items;

enum pnoz_item_kind {
    PNOZ_ITEM_IO,
    PNOZ_ITEM_PROJECT,
    PNOZ_ITEM_DIAGNOSTICS,
    PNOZ_ITEM_ENABLES,
    PNOZ_ITEM_MODULE,
    PNOZ_ITEM_DEVICE,
    PNOZ_ITEM_ADVANCED,
    PNOZ_ITEM_INTERFACE,
    PNOZ_ITEM_SAFETYNET,
    PNOZ_ITEM_CONNECTION,
    PNOZ_ITEM_TABLE,
};

struct pnoz_item {
    enum pnoz_item_kind kind;
    unsigned slot;
    unsigned function; /* 0 for all */
    unsigned table;
    unsigned segment;
};

/* An operation's state. A discovery walks through the project and then each slot's device data. */
struct pnoz_operation {
    struct pnoz_item item;
    unsigned unanswered; /* a bit for each slot, and above them one for the project */
};

/* Starts the request for the operation's item. The callback's user is the operation. */
void pnoz_item_request(struct operation *operation, fm_reply_fn callback);

/* Writes the fields of a good reply: describe.c */
void pnoz_item_describe(const struct pnoz_item *item, const fm_reply *reply, struct fields *fields);

/* discover.c */
void pnoz_discover(struct operation *operation);

#endif
