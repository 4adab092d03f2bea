/* Whether a firewall could stop FL-net's datagrams. Its rules are looked through, not evaluated. */
#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>

#include "util/netlink.h"
#include "verbs/doctor/flnet.h"

enum {
    CHAINS_MAX = 64,
    CHAIN_TEXT_SIZE = 128,
};

/* The chains that the kernel gives this host's own IPv4 traffic to. */
struct chains {
    size_t count;
    char names[CHAINS_MAX][CHAIN_TEXT_SIZE];
    const char *dropping; /* the first of them that drops anything, or NULL */
};

/* Writes "chain input of table filter". Chains and rules keep those two in different places. */
static void name_chain(char name[CHAIN_TEXT_SIZE], struct netlink_bytes attributes, uint16_t table,
                       uint16_t chain)
{
    snprintf(name, CHAIN_TEXT_SIZE, "chain %s of table %s",
             netlink_text(netlink_find(attributes, chain)),
             netlink_text(netlink_find(attributes, table)));
}

static bool sees_ipv4(struct netlink_bytes body)
{
    return body.size > 0 && body.data[0] != NFPROTO_IPV6 && body.data[0] != NFPROTO_BRIDGE;
}

static void take_chain(struct netlink_bytes body, void *user)
{
    struct chains *chains = user;
    struct netlink_bytes attributes = netlink_skip(body, sizeof(struct nfgenmsg));
    struct netlink_bytes hook = netlink_find(attributes, NFTA_CHAIN_HOOK);
    if (!sees_ipv4(body) || hook.data == NULL || chains->count == CHAINS_MAX ||
        ntohl(netlink_u32(netlink_find(hook, NFTA_HOOK_HOOKNUM))) == NF_INET_FORWARD) {
        return;
    }
    char *name = chains->names[chains->count++];
    name_chain(name, attributes, NFTA_CHAIN_TABLE, NFTA_CHAIN_NAME);
    if (chains->dropping == NULL &&
        ntohl(netlink_u32(netlink_find(attributes, NFTA_CHAIN_POLICY))) == NF_DROP) {
        chains->dropping = name;
    }
}

/* A verdict of drop, a reject, or the REJECT target that iptables-nft uses. */
static bool expression_drops(struct netlink_bytes expression)
{
    const char *kind = netlink_text(netlink_find(expression, NFTA_EXPR_NAME));
    struct netlink_bytes data = netlink_find(expression, NFTA_EXPR_DATA);
    if (strcmp(kind, "immediate") == 0) {
        struct netlink_bytes code =
            netlink_find(netlink_find(netlink_find(data, NFTA_IMMEDIATE_DATA), NFTA_DATA_VERDICT),
                         NFTA_VERDICT_CODE);
        return code.data != NULL && ntohl(netlink_u32(code)) == NF_DROP;
    }
    return strcmp(kind, "reject") == 0 ||
           (strcmp(kind, "target") == 0 &&
            strcmp(netlink_text(netlink_find(data, NFTA_TARGET_NAME)), "REJECT") == 0);
}

static void take_rule(struct netlink_bytes body, void *user)
{
    struct chains *chains = user;
    struct netlink_bytes attributes = netlink_skip(body, sizeof(struct nfgenmsg));
    struct netlink_bytes rest = netlink_find(attributes, NFTA_RULE_EXPRESSIONS);
    bool drops = false;
    uint16_t type = 0;
    for (struct netlink_bytes expression = netlink_next(&rest, &type); expression.data != NULL;
         expression = netlink_next(&rest, &type)) {
        drops |= expression_drops(expression);
    }
    char name[CHAIN_TEXT_SIZE];
    name_chain(name, attributes, NFTA_RULE_TABLE, NFTA_RULE_CHAIN);
    for (size_t i = 0; drops && sees_ipv4(body) && i < chains->count; i++) {
        if (chains->dropping == NULL && strcmp(chains->names[i], name) == 0) {
            chains->dropping = chains->names[i];
        }
    }
}

static int list(uint16_t message, void (*take)(struct netlink_bytes, void *), struct chains *chains)
{
    const struct nfgenmsg all = {.nfgen_family = NFPROTO_UNSPEC, .version = NFNETLINK_V0};
    struct netlink_question question = {NETLINK_NETFILTER, NFNL_SUBSYS_NFTABLES << 8 | message,
                                        true, &all, sizeof all};
    return netlink_ask(&question, take, chains);
}

void doctor_check_firewall(struct doctor *doctor)
{
    static const char advice[] = "see that it lets UDP ports 55000 to 55003 in and out";
    struct chains chains = {0};
    char table[CHAIN_TEXT_SIZE];
    if (list(NFT_MSG_GETCHAIN, take_chain, &chains) == EPERM) {
        doctor_find(doctor, LEVEL_OK, "firewall",
                    "only root may look at the firewall; if there is one, %s", advice);
        return;
    }
    (void)list(NFT_MSG_GETRULE, take_rule, &chains);
    if (chains.dropping != NULL) {
        doctor_remedy(doctor, "sudo nft list ruleset");
        doctor_find(doctor, LEVEL_WARNING, "firewall", "the firewall's %s drops packets; %s",
                    chains.dropping, advice);
    } else if (doctor_read_line("/proc/self/net/ip_tables_names", table, sizeof table)) {
        doctor_remedy(doctor, "sudo iptables-legacy-save");
        doctor_find(doctor, LEVEL_WARNING, "firewall", "a legacy iptables firewall is loaded; %s",
                    advice);
    }
}
