/*
 * The kernel's nftables rules, and what they would do to a UDP datagram. Nothing is sent: the rules
 * are run here, on a description of it.
 *
 * A rule may depend on something that the description leaves open, such as a rate limit or a MAC
 * address. Both of its ways are then followed, and the fate is certain only if they end alike.
 */
#ifndef FM_TOOLS_VERBS_DOCTOR_RULESET_H
#define FM_TOOLS_VERBS_DOCTOR_RULESET_H

#include "util/netlink.h"

/* It belongs to no established connection. Addresses and ports are in host order. */
struct trial_datagram {
    const char *interface;
    unsigned index;
    bool incoming;
    bool broadcast;
    uint32_t source;
    uint32_t destination;
    uint16_t source_port;
    uint16_t port;
};

enum fate {
    FATE_PASSES,
    FATE_UNCERTAIN,
    FATE_DROPPED,
};

/* A table, chain, rule or set, as the kernel lists it. */
struct ruleset_entry {
    struct ruleset_entry *next;
    uint8_t family;
    const char *table;
    const char *name; /* for a rule, that of its chain */
    struct netlink_bytes attributes;
    uint8_t bytes[];
};

struct ruleset {
    struct ruleset_entry *tables;
    struct ruleset_entry *chains;
    struct ruleset_entry *rules;
    struct ruleset_entry *sets;
    bool untracks; /* a rule exempts some packets from connection tracking */
};

/* Returns 0 or an errno. Free it in either case. */
int ruleset_load(struct ruleset *ruleset);
void ruleset_free(struct ruleset *ruleset);

/* Unless it passes, this gives the base chain that drops it, or may. */
enum fate ruleset_judge(const struct ruleset *ruleset, const struct trial_datagram *datagram,
                        const struct ruleset_entry **chain);

/* For the two halves of this module. */

/* The first in a list that has that name and is in the table of `beside`, or NULL. */
const struct ruleset_entry *ruleset_find(const struct ruleset_entry *list,
                                         const struct ruleset_entry *beside, const char *name);

/* nftables stores its numbers in network order. An absent one is 0. */
uint32_t ruleset_number(struct netlink_bytes attributes, uint16_t type);

struct rule_result {
    bool may_pass_by; /* the rule may have no verdict for the datagram */
    bool any_verdict; /* it comes from a map, under a key that is not known */
    int32_t verdict;  /* otherwise, such as NF_DROP or NFT_JUMP; NFT_CONTINUE for none */
    char chain[256];  /* to jump or go to */
};

void rule_run(const struct ruleset *ruleset, const struct ruleset_entry *rule,
              const struct trial_datagram *datagram, struct rule_result *result);

#endif
