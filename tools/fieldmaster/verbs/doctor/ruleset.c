/* Loading the rules, and following a datagram through their chains. */
#include "verbs/doctor/ruleset.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

enum {
    DEEPEST_JUMP = 16, /* as in the kernel */
    MOST_JUMPS = 4096, /* from one base chain */
};

struct listing {
    struct ruleset_entry **end;
    uint16_t table_attribute;
    uint16_t name_attribute;
    bool out_of_memory;
};

static void take_entry(struct netlink_bytes body, void *user)
{
    struct listing *listing = user;
    struct ruleset_entry *entry = calloc(1, sizeof *entry + body.size + 1);
    if (entry == NULL) {
        listing->out_of_memory = true;
        return;
    }
    body.data = memcpy(entry->bytes, body.data, body.size);
    entry->family = entry->bytes[offsetof(struct nfgenmsg, nfgen_family)];
    entry->attributes = netlink_skip(body, sizeof(struct nfgenmsg));
    entry->table = netlink_text(netlink_find(entry->attributes, listing->table_attribute));
    entry->name = netlink_text(netlink_find(entry->attributes, listing->name_attribute));
    *listing->end = entry;
    listing->end = &entry->next;
}

int ruleset_load(struct ruleset *ruleset)
{
    const struct nfgenmsg all = {.nfgen_family = NFPROTO_UNSPEC, .version = NFNETLINK_V0};
    struct {
        uint16_t message;
        struct listing listing;
    } kinds[] = {
        {NFT_MSG_GETTABLE, {&ruleset->tables, NFTA_TABLE_NAME, NFTA_TABLE_NAME, false}},
        {NFT_MSG_GETCHAIN, {&ruleset->chains, NFTA_CHAIN_TABLE, NFTA_CHAIN_NAME, false}},
        {NFT_MSG_GETRULE, {&ruleset->rules, NFTA_RULE_TABLE, NFTA_RULE_CHAIN, false}},
        {NFT_MSG_GETSET, {&ruleset->sets, NFTA_SET_TABLE, NFTA_SET_NAME, false}},
    };
    *ruleset = (struct ruleset){0};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct netlink_question question = {NETLINK_NETFILTER,
                                            NFNL_SUBSYS_NFTABLES << 8 | kinds[i].message, true,
                                            &all, sizeof all};
        int number = netlink_ask(&question, take_entry, &kinds[i].listing);
        if (number != 0 || kinds[i].listing.out_of_memory) {
            return number != 0 ? number : ENOMEM;
        }
    }
    for (const struct ruleset_entry *rule = ruleset->rules; rule != NULL; rule = rule->next) {
        ruleset->untracks |=
            rule->attributes.data != NULL && memmem(rule->attributes.data, rule->attributes.size,
                                                    "notrack", sizeof "notrack") != NULL;
    }
    return 0;
}

void ruleset_free(struct ruleset *ruleset)
{
    struct ruleset_entry *lists[] = {ruleset->tables, ruleset->chains, ruleset->rules,
                                     ruleset->sets};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        while (lists[i] != NULL) {
            struct ruleset_entry *entry = lists[i];
            lists[i] = entry->next;
            free(entry);
        }
    }
}

const struct ruleset_entry *ruleset_find(const struct ruleset_entry *list,
                                         const struct ruleset_entry *beside, const char *name)
{
    while (list != NULL && (list->family != beside->family || strcmp(list->name, name) != 0 ||
                            strcmp(list->table, beside->table) != 0)) {
        list = list->next;
    }
    return list;
}

uint32_t ruleset_number(struct netlink_bytes attributes, uint16_t type)
{
    return ntohl(netlink_u32(netlink_find(attributes, type)));
}

/* The ways in which a rule or a chain may end, as a set. */
enum {
    ACCEPTS = 1,
    DROPS = 2,
    RETURNS = 4,
    GOES_ON = 8, /* to the next rule */
};

static unsigned replace(unsigned ways, unsigned old, unsigned new)
{
    return (ways & old) != 0 ? (ways & ~old) | new : ways;
}

/*
 * The kernel refuses loops, but rules that changed while they were listed can show one. So after
 * too many jumps, or too deep a one, the fate is left open.
 */
/* NOLINTNEXTLINE(misc-no-recursion) */
static unsigned run_chain(const struct ruleset *ruleset, const struct ruleset_entry *table,
                          const char *name, const struct trial_datagram *datagram, unsigned depth,
                          unsigned *jumps_left)
{
    if (depth > DEEPEST_JUMP || *jumps_left == 0) {
        return ACCEPTS | DROPS;
    }
    --*jumps_left;
    unsigned ways = GOES_ON;
    for (const struct ruleset_entry *rule = ruleset_find(ruleset->rules, table, name);
         rule != NULL && (ways & GOES_ON) != 0; rule = ruleset_find(rule->next, table, name)) {
        struct rule_result result;
        rule_run(ruleset, rule, datagram, &result);
        ways = result.may_pass_by ? ways : ways & ~(unsigned)GOES_ON;
        if (result.any_verdict) {
            ways |= ACCEPTS | DROPS;
        } else if (result.verdict == NFT_JUMP || result.verdict == NFT_GOTO) {
            ways |=
                replace(run_chain(ruleset, table, result.chain, datagram, depth + 1, jumps_left),
                        RETURNS, result.verdict == NFT_JUMP ? GOES_ON : RETURNS);
        } else {
            ways |= result.verdict == NF_ACCEPT    ? ACCEPTS
                    : result.verdict == NF_DROP    ? DROPS
                    : result.verdict == NFT_RETURN ? RETURNS
                                                   : GOES_ON;
        }
    }
    return replace(ways, GOES_ON, RETURNS);
}

static bool names_interface(struct netlink_bytes hook, const char *interface)
{
    struct netlink_bytes rest = netlink_find(hook, NFTA_HOOK_DEVS);
    struct netlink_bytes name = netlink_find(hook, NFTA_HOOK_DEV);
    uint16_t type = 0;
    while (strcmp(netlink_text(name), interface) != 0) {
        name = netlink_next(&rest, &type);
        if (name.data == NULL) {
            return false;
        }
    }
    return true;
}

static bool gets_datagram(const struct ruleset_entry *chain, const struct trial_datagram *datagram)
{
    struct netlink_bytes hook = netlink_find(chain->attributes, NFTA_CHAIN_HOOK);
    uint32_t number = ruleset_number(hook, NFTA_HOOK_HOOKNUM);
    if (chain->family == NFPROTO_NETDEV) {
        return names_interface(hook, datagram->interface) &&
               (number == NF_NETDEV_INGRESS) == datagram->incoming;
    }
    if (hook.data == NULL || (chain->family != NFPROTO_IPV4 && chain->family != NFPROTO_INET)) {
        return false;
    }
    if (!datagram->incoming) {
        return number == NF_INET_LOCAL_OUT || number == NF_INET_POST_ROUTING;
    }
    return number == NF_INET_PRE_ROUTING || number == NF_INET_LOCAL_IN ||
           names_interface(hook, datagram->interface); /* only an ingress hook has names */
}

static bool is_dormant(const struct ruleset *ruleset, const struct ruleset_entry *chain)
{
    const struct ruleset_entry *table = ruleset_find(ruleset->tables, chain, chain->table);
    return table != NULL &&
           (ruleset_number(table->attributes, NFTA_TABLE_FLAGS) & NFT_TABLE_F_DORMANT) != 0;
}

enum fate ruleset_judge(const struct ruleset *ruleset, const struct trial_datagram *datagram,
                        const struct ruleset_entry **chain)
{
    enum fate worst = FATE_PASSES;
    for (const struct ruleset_entry *base = ruleset->chains; base != NULL; base = base->next) {
        if (!gets_datagram(base, datagram) || is_dormant(ruleset, base)) {
            continue;
        }
        bool drops_the_rest = ruleset_number(base->attributes, NFTA_CHAIN_POLICY) == NF_DROP;
        unsigned ways =
            replace(run_chain(ruleset, base, base->name, datagram, 0, &(unsigned){MOST_JUMPS}),
                    RETURNS, drops_the_rest ? DROPS : ACCEPTS);
        enum fate fate = ways == DROPS     ? FATE_DROPPED
                         : ways == ACCEPTS ? FATE_PASSES
                                           : FATE_UNCERTAIN;
        if (fate > worst) {
            worst = fate;
            *chain = base;
        }
    }
    return worst;
}
