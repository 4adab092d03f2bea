/*
 * One nftables rule, run on a trial datagram. A rule is a row of expressions that load registers,
 * test them, and give a verdict. Here a register's byte may also be UNKNOWN.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <netpacket/packet.h>
#include <string.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>

#include "util/text.h"
#include "verbs/doctor/ruleset.h"

enum {
    UNKNOWN = -1,
    VALUE_MAX = NFT_DATA_VALUE_MAXLEN,
    REGISTERS_SIZE = NFT_REG_SIZE * (NFT_REG_4 + 1),
    PLAIN_IP_HEADER = 0x45, /* version 4, five words */
};

enum match {
    MATCH_NO,
    MATCH_YES,
    MATCH_MAYBE,
};

struct machine {
    const struct ruleset *ruleset;
    const struct ruleset_entry *rule;
    const struct trial_datagram *datagram;
    struct rule_result *result;
    int16_t registers[REGISTERS_SIZE + VALUE_MAX]; /* so that any value fits at any register */
};

static enum match match_if(bool condition)
{
    return condition ? MATCH_YES : MATCH_NO;
}

/* Registers. They have two numberings: in steps of 16 bytes, and of 4. */

static int16_t *register_in(struct machine *machine, struct netlink_bytes data, uint16_t type)
{
    size_t number = ruleset_number(data, type);
    size_t offset = number <= NFT_REG_4 ? number * NFT_REG_SIZE
                                        : NFT_REG_SIZE + (number - NFT_REG32_00) * NFT_REG32_SIZE;
    return machine->registers + size_min(offset, REGISTERS_SIZE);
}

static void forget(int16_t *target, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        target[i] = UNKNOWN;
    }
}

static void store(int16_t *target, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        target[i] = ((const uint8_t *)bytes)[i];
    }
}

/* A load fills its last word up with zeros. */
static void pad(int16_t *target, size_t size)
{
    for (; size % NFT_REG32_SIZE != 0; size++) {
        target[size] = 0;
    }
}

static enum match load(int16_t *target, const void *bytes, size_t size)
{
    store(target, bytes, size);
    pad(target, size);
    return MATCH_YES;
}

static bool fetch(const int16_t *source, uint8_t bytes[VALUE_MAX], size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (source[i] == UNKNOWN) {
            return false;
        }
        bytes[i] = (uint8_t)source[i];
    }
    return size > 0;
}

static struct netlink_bytes value_in(struct netlink_bytes data, uint16_t type)
{
    struct netlink_bytes value = netlink_find(netlink_find(data, type), NFTA_DATA_VALUE);
    return value.size <= VALUE_MAX ? value : (struct netlink_bytes){0};
}

/* Loads. */

/* What it does is not known, so neither are the registers, nor whether the rule goes on. */
static enum match run_unknown(struct machine *machine, struct netlink_bytes data)
{
    (void)data;
    forget(machine->registers, COUNT_OF(machine->registers));
    return MATCH_MAYBE;
}

static enum match run_payload(struct machine *machine, struct netlink_bytes data)
{
    const struct trial_datagram *datagram = machine->datagram;
    uint32_t base = ruleset_number(data, NFTA_PAYLOAD_BASE);
    size_t offset = ruleset_number(data, NFTA_PAYLOAD_OFFSET);
    size_t size = size_min(ruleset_number(data, NFTA_PAYLOAD_LEN), VALUE_MAX);
    const uint32_t addresses[] = {htonl(datagram->source), htonl(datagram->destination)};
    const uint16_t ports[] = {htons(datagram->source_port), htons(datagram->port)};
    int16_t header[sizeof(struct iphdr)];
    forget(header, COUNT_OF(header));
    if (base == NFT_PAYLOAD_NETWORK_HEADER) {
        header[0] = PLAIN_IP_HEADER;
        header[offsetof(struct iphdr, protocol)] = IPPROTO_UDP;
        store(header + offsetof(struct iphdr, saddr), addresses, sizeof addresses);
    } else if (base == NFT_PAYLOAD_TRANSPORT_HEADER) {
        store(header, ports, sizeof ports);
    }
    int16_t *target = register_in(machine, data, NFTA_PAYLOAD_DREG);
    forget(target, size);
    for (size_t i = 0; i < size && offset + i < COUNT_OF(header); i++) {
        target[i] = header[offset + i];
    }
    pad(target, size);
    return MATCH_YES;
}

static enum match run_meta(struct machine *machine, struct netlink_bytes data)
{
    const struct trial_datagram *datagram = machine->datagram;
    int16_t *target = register_in(machine, data, NFTA_META_DREG);
    uint32_t key = ruleset_number(data, NFTA_META_KEY);
    bool is_ours = (key == NFT_META_IIF || key == NFT_META_IIFNAME) == datagram->incoming;
    char name[NFT_REG_SIZE] = "";
    switch (key) {
    case NFT_META_NFPROTO:
        return load(target, &(uint8_t){NFPROTO_IPV4}, 1);
    case NFT_META_L4PROTO:
        return load(target, &(uint8_t){IPPROTO_UDP}, 1);
    case NFT_META_PROTOCOL:
        return load(target, &(uint16_t){htons(ETHERTYPE_IP)}, sizeof(uint16_t));
    case NFT_META_IIF:
    case NFT_META_OIF:
        return load(target, &(uint32_t){is_ours ? datagram->index : 0}, sizeof(uint32_t));
    case NFT_META_IIFNAME:
    case NFT_META_OIFNAME:
        text_format(name, sizeof name, "%s", is_ours ? datagram->interface : "");
        return load(target, name, sizeof name);
    default:
        if (key == NFT_META_PKTTYPE && datagram->incoming) {
            return load(target, &(uint8_t){datagram->broadcast ? PACKET_BROADCAST : PACKET_HOST},
                        1);
        }
        return run_unknown(machine, data);
    }
}

static enum match run_ct(struct machine *machine, struct netlink_bytes data)
{
    if (ruleset_number(data, NFTA_CT_KEY) != NFT_CT_STATE || machine->ruleset->untracks) {
        return run_unknown(machine, data);
    }
    return load(register_in(machine, data, NFTA_CT_DREG), &(uint32_t){NF_CT_STATE_BIT(IP_CT_NEW)},
                sizeof(uint32_t));
}

static enum match run_bitwise(struct machine *machine, struct netlink_bytes data)
{
    struct netlink_bytes mask = value_in(data, NFTA_BITWISE_MASK);
    struct netlink_bytes flip = value_in(data, NFTA_BITWISE_XOR);
    uint8_t bytes[VALUE_MAX];
    if (flip.size != mask.size ||
        !fetch(register_in(machine, data, NFTA_BITWISE_SREG), bytes, mask.size)) {
        return run_unknown(machine, data);
    }
    for (size_t i = 0; i < mask.size; i++) {
        bytes[i] = (bytes[i] & mask.data[i]) ^ flip.data[i];
    }
    return load(register_in(machine, data, NFTA_BITWISE_DREG), bytes, mask.size);
}

/* Tests. */

/* As memcmp() of a register with a constant. False if the register is not known. */
static bool compare(const int16_t *source, struct netlink_bytes constant, int *order)
{
    uint8_t bytes[VALUE_MAX];
    if (constant.data == NULL || !fetch(source, bytes, constant.size)) {
        return false;
    }
    *order = memcmp(bytes, constant.data, constant.size);
    return true;
}

static enum match run_cmp(struct machine *machine, struct netlink_bytes data)
{
    uint32_t relation = ruleset_number(data, NFTA_CMP_OP);
    int order = 0;
    if (relation > NFT_CMP_GTE || !compare(register_in(machine, data, NFTA_CMP_SREG),
                                           value_in(data, NFTA_CMP_DATA), &order)) {
        return MATCH_MAYBE;
    }
    const bool holds[] = {
        [NFT_CMP_EQ] = order == 0,  [NFT_CMP_NEQ] = order != 0, [NFT_CMP_LT] = (order < 0),
        [NFT_CMP_LTE] = order <= 0, [NFT_CMP_GT] = (order > 0), [NFT_CMP_GTE] = order >= 0,
    };
    return match_if(holds[relation]);
}

static enum match run_range(struct machine *machine, struct netlink_bytes data)
{
    const int16_t *source = register_in(machine, data, NFTA_RANGE_SREG);
    int from = 0;
    int to = 0;
    if (!compare(source, value_in(data, NFTA_RANGE_FROM_DATA), &from) ||
        !compare(source, value_in(data, NFTA_RANGE_TO_DATA), &to)) {
        return MATCH_MAYBE;
    }
    return match_if((from >= 0 && to <= 0) ==
                    (ruleset_number(data, NFTA_RANGE_OP) == NFT_RANGE_EQ));
}

/* Verdicts. */

static void take_verdict(struct rule_result *result, struct netlink_bytes constant)
{
    struct netlink_bytes verdict = netlink_find(constant, NFTA_DATA_VERDICT);
    if (verdict.data != NULL) {
        result->verdict = (int32_t)ruleset_number(verdict, NFTA_VERDICT_CODE);
        text_format(result->chain, sizeof result->chain, "%s",
                    netlink_text(netlink_find(verdict, NFTA_VERDICT_CHAIN)));
    }
}

static enum match run_immediate(struct machine *machine, struct netlink_bytes data)
{
    struct netlink_bytes value = value_in(data, NFTA_IMMEDIATE_DATA);
    take_verdict(machine->result, netlink_find(data, NFTA_IMMEDIATE_DATA));
    return load(register_in(machine, data, NFTA_IMMEDIATE_DREG), value.data, value.size);
}

static enum match run_reject(struct machine *machine, struct netlink_bytes data)
{
    (void)data;
    machine->result->verdict = NF_DROP;
    return MATCH_YES;
}

/* One of iptables' own targets, as iptables-nft uses them. */
static enum match run_target(struct machine *machine, struct netlink_bytes data)
{
    bool rejects = strcmp(netlink_text(netlink_find(data, NFTA_TARGET_NAME)), "REJECT") == 0;
    return rejects ? run_reject(machine, data) : MATCH_YES;
}

static enum match run_harmless(struct machine *machine, struct netlink_bytes data)
{
    (void)machine;
    (void)data;
    return MATCH_YES;
}

/* Sets. The kernel does the search, as for `nft get element`. */

/* Returns where the next attribute goes. A NULL value leaves room for nested ones of that size. */
static uint8_t *put_attribute(uint8_t *at, uint16_t type, const void *value, size_t size)
{
    const struct nlattr head = {(uint16_t)(sizeof head + size),
                                value != NULL ? type : type | NLA_F_NESTED};
    memcpy(at, &head, sizeof head);
    if (value == NULL) {
        return at + sizeof head;
    }
    memcpy(at + sizeof head, value, size);
    return at + NLMSG_ALIGN(head.nla_len);
}

static void take_element(struct netlink_bytes body, void *result)
{
    struct netlink_bytes elements =
        netlink_find(netlink_skip(body, sizeof(struct nfgenmsg)), NFTA_SET_ELEM_LIST_ELEMENTS);
    take_verdict(result, netlink_find(netlink_find(elements, NFTA_LIST_ELEM), NFTA_SET_ELEM_DATA));
}

/* Returns 0, ENOENT or another errno. */
static int look_up(const struct ruleset_entry *set, const uint8_t *key, size_t size,
                   struct rule_result *result)
{
    if (strlen(set->table) >= NFT_NAME_MAXLEN || strlen(set->name) >= NFT_NAME_MAXLEN) {
        return ENAMETOOLONG; /* shorter ones fit */
    }
    uint8_t body[NETLINK_QUESTION_MAX] = {set->family, NFNETLINK_V0};
    size_t head = sizeof(struct nlattr);
    uint8_t *end = body + sizeof(struct nfgenmsg);
    end = put_attribute(end, NFTA_SET_ELEM_LIST_TABLE, set->table, strlen(set->table) + 1);
    end = put_attribute(end, NFTA_SET_ELEM_LIST_SET, set->name, strlen(set->name) + 1);
    end = put_attribute(end, NFTA_SET_ELEM_LIST_ELEMENTS, NULL, 3 * head + NLMSG_ALIGN(size));
    end = put_attribute(end, NFTA_LIST_ELEM, NULL, 2 * head + NLMSG_ALIGN(size));
    end = put_attribute(end, NFTA_SET_ELEM_KEY, NULL, head + NLMSG_ALIGN(size));
    end = put_attribute(end, NFTA_DATA_VALUE, key, size);
    struct netlink_question question = {NETLINK_NETFILTER,
                                        NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETSETELEM, false, body,
                                        (size_t)(end - body)};
    return netlink_ask(&question, take_element, result);
}

static enum match run_lookup(struct machine *machine, struct netlink_bytes data)
{
    const struct ruleset_entry *set = ruleset_find(
        machine->ruleset->sets, machine->rule, netlink_text(netlink_find(data, NFTA_LOOKUP_SET)));
    if (set == NULL) {
        return run_unknown(machine, data);
    }
    uint8_t key[VALUE_MAX];
    size_t size = size_min(ruleset_number(set->attributes, NFTA_SET_KEY_LEN), sizeof key);
    uint32_t mapped_type = ruleset_number(set->attributes, NFTA_SET_DATA_TYPE);
    bool is_known = fetch(register_in(machine, data, NFTA_LOOKUP_SREG), key, size);
    int number = is_known ? look_up(set, key, size, machine->result) : EINVAL;
    if (number != 0 && number != ENOENT) {
        machine->result->any_verdict = mapped_type == NFT_DATA_VERDICT;
        return run_unknown(machine, data);
    }
    if (mapped_type != 0) {
        (void)run_unknown(machine, data); /* a mapped value is not followed */
    }
    bool inverted = (ruleset_number(data, NFTA_LOOKUP_FLAGS) & NFT_LOOKUP_F_INV) != 0;
    return match_if((number == 0) != inverted);
}

static enum match run_expression(struct machine *machine, struct netlink_bytes expression)
{
    static const struct {
        const char *name;
        enum match (*run)(struct machine *machine, struct netlink_bytes data);
    } kinds[] = {
        {"payload", run_payload}, {"meta", run_meta},     {"ct", run_ct},
        {"bitwise", run_bitwise}, {"cmp", run_cmp},       {"range", run_range},
        {"lookup", run_lookup},   {"reject", run_reject}, {"immediate", run_immediate},
        {"target", run_target},   {"log", run_harmless},  {"counter", run_harmless},
    };
    const char *name = netlink_text(netlink_find(expression, NFTA_EXPR_NAME));
    struct netlink_bytes data = netlink_find(expression, NFTA_EXPR_DATA);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (strcmp(name, kinds[i].name) == 0) {
            return kinds[i].run(machine, data);
        }
    }
    return run_unknown(machine, data);
}

void rule_run(const struct ruleset *ruleset, const struct ruleset_entry *rule,
              const struct trial_datagram *datagram, struct rule_result *result)
{
    struct machine machine = {ruleset, rule, datagram, result, {0}};
    struct netlink_bytes rest = netlink_find(rule->attributes, NFTA_RULE_EXPRESSIONS);
    uint16_t type = 0;
    *result = (struct rule_result){.verdict = NFT_CONTINUE};
    while (result->verdict == NFT_CONTINUE) {
        struct netlink_bytes expression = netlink_next(&rest, &type);
        enum match match =
            expression.data != NULL ? run_expression(&machine, expression) : MATCH_NO;
        result->may_pass_by |= match != MATCH_YES;
        if (match == MATCH_NO) {
            return;
        }
    }
}
