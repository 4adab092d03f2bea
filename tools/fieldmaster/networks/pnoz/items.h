/* What `get` and `scan` read from a PNOZmulti, each as one JSON object. */
#ifndef FM_TOOLS_NETWORKS_PNOZ_ITEMS_H
#define FM_TOOLS_NETWORKS_PNOZ_ITEMS_H

#include "support/cli.h"

enum pnoz_item_kind {
    PNOZ_ITEM_IO,
    PNOZ_ITEM_PROJECT,
    PNOZ_ITEM_DIAGNOSTICS,
    PNOZ_ITEM_ENABLES,
    PNOZ_ITEM_MODULE,
    PNOZ_ITEM_DEVICE,
    PNOZ_ITEM_TABLE,
};

struct pnoz_item {
    enum pnoz_item_kind kind;
    unsigned slot;
    unsigned function; /* 0 for all */
    unsigned table;
    unsigned segment;
};

/* Returns an exit status, having reported any mistake. */
int pnoz_item_parse(const char *text, struct pnoz_item *item);

/* The network is started. If the reply's status is FM_OK, the caller owns the object. */
json_t *pnoz_item_read(fm_network *network, const struct pnoz_item *item, fm_time timeout,
                       struct cli_reply *reply);

#endif
