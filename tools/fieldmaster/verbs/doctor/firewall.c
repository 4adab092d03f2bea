/* Whether a firewall stops FL-net's datagrams, to or from any node of the plant. */
#include <errno.h>

#include <fieldmaster/flnet.h>

#include "util/text.h"
#include "verbs/doctor/flnet.h"
#include "verbs/doctor/ruleset.h"

#define ADVICE "let UDP ports 55000 to 55003 in and out"

enum {
    CYCLIC_PORT = FLNET_FIRST_PORT,
    MESSAGE_PORT,
    JOIN_PORT,
    SOURCE_PORT,
};

struct trial {
    const struct flnet_site *site;
    struct ruleset ruleset;

    /* The gravest finding so far. */
    enum level level;
    char message[MESSAGE_SIZE];
};

static void try_datagram(struct trial *trial, const struct trial_datagram *datagram,
                         bool is_declared)
{
    const struct ruleset_entry *chain = NULL;
    enum fate fate = ruleset_judge(&trial->ruleset, datagram, &chain);
    /* The ring runs without messages, and a node that is not in the plant may not exist. */
    bool is_fatal = fate == FATE_DROPPED && datagram->port != MESSAGE_PORT &&
                    (is_declared || !datagram->incoming);
    enum level level = is_fatal ? LEVEL_PROBLEM : LEVEL_WARNING;
    if (fate == FATE_PASSES || level <= trial->level) {
        return;
    }
    char texts[2][INET_ADDRSTRLEN];
    trial->level = level;
    text_format(trial->message, sizeof trial->message,
                "the firewall's chain %s of table %s %s what %s sends to %s:%u; " ADVICE,
                chain->name, chain->table, fate == FATE_DROPPED ? "drops" : "may drop",
                doctor_ip_text(texts[0], datagram->source),
                doctor_ip_text(texts[1], datagram->destination), datagram->port);
}

/* The node is taken to have the address that ends in its number. */
static void try_node(struct trial *trial, unsigned node, bool is_declared)
{
    static const struct {
        uint16_t port;
        bool broadcast;
    } kinds[] = {
        {CYCLIC_PORT, true}, {JOIN_PORT, true}, {MESSAGE_PORT, false}, {MESSAGE_PORT, true}};
    const struct flnet_site *site = trial->site;
    uint32_t peer = (site->ip & ~(uint32_t)UINT8_MAX) | node;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        for (int incoming = 0; incoming <= 1; incoming++) {
            uint32_t receiver = incoming ? site->ip : peer;
            const struct trial_datagram datagram = {
                .interface = site->link->name,
                .index = site->index,
                .incoming = incoming,
                .broadcast = kinds[i].broadcast,
                .source = incoming ? peer : site->ip,
                .destination = kinds[i].broadcast ? site->ip | ~site->mask : receiver,
                .source_port = SOURCE_PORT,
                .port = kinds[i].port,
            };
            try_datagram(trial, &datagram, is_declared);
        }
    }
}

static void try_plant(struct trial *trial, const struct plant_network *network)
{
    bool has_peers = false;
    for (unsigned node = 1; node <= FM_FLNET_LAST_NODE; node++) {
        if (doctor_is_declared_peer(network, node)) {
            has_peers = true;
            try_node(trial, node, true);
        }
    }
    if (!has_peers) {
        try_node(trial, (trial->site->ip & UINT8_MAX) == 1 ? 2 : 1, false);
    }
}

void doctor_check_firewall(struct doctor *doctor, const struct flnet_site *site,
                           const struct plant_network *network)
{
    struct trial trial = {.site = site, .level = LEVEL_OK};
    char table[MESSAGE_SIZE];
    int number = ruleset_load(&trial.ruleset);
    if (number == 0) {
        try_plant(&trial, network);
    }
    ruleset_free(&trial.ruleset);
    if (number == EPERM) {
        doctor_find(doctor, LEVEL_OK, "firewall",
                    "only root may look at the firewall; if there is one, it must " ADVICE);
    } else if (trial.level != LEVEL_OK) {
        doctor_remedy(doctor, "sudo nft list ruleset");
        doctor_find(doctor, trial.level, "firewall", "%s", trial.message);
    } else if (doctor_read_line("/proc/self/net/ip_tables_names", table, sizeof table)) {
        doctor_remedy(doctor, "sudo iptables-legacy-save");
        doctor_find(doctor, LEVEL_WARNING, "firewall",
                    "a legacy iptables firewall is loaded; it must " ADVICE);
    }
}
