#include "port/udp/address.h"

#include <arpa/inet.h>

#include "port/netif.h"

/* Ranks of an address. Each reason outweighs all those below it. */
enum {
    UNUSABLE = 0,
    USABLE = 1,
    HAS_HOST = 2,
    NOT_THE_OTHERS = 4,
    IN_SUBNET = 8,
};

enum {
    HOST_MASK = 0xFF,
    SMALLEST_SUBNET = 3, /* as a host mask; the kernel gives smaller ones no broadcast address */
};

const char *ip_text(char text[IP_TEXT_SIZE], uint32_t address)
{
    struct in_addr wire = {htonl(address)};
    return inet_ntop(AF_INET, &wire, text, IP_TEXT_SIZE);
}

static bool same_subnet(uint32_t a, uint32_t b, uint32_t mask)
{
    return ((a ^ b) & mask) == 0;
}

/* On loopback, every address of a subnet is local. */
static unsigned rank_on_loopback(const struct ip_wish *wish, uint32_t mask, uint32_t *local)
{
    uint32_t wanted = wish->address != 0 ? wish->address : wish->on_loopback;
    if (!same_subnet(wanted, *local, mask)) {
        return UNUSABLE;
    }
    bool exact = wanted == *local;
    if (!wish->beside) {
        *local = wanted;
    } else if (same_subnet(wanted, wish->on_loopback, mask)) {
        *local = wish->on_loopback;
    } else {
        *local = (wanted & ~(uint32_t)HOST_MASK) | wish->host;
    }
    return exact ? IN_SUBNET : USABLE;
}

static unsigned rank(const struct ip_wish *wish, uint32_t mask, uint32_t local)
{
    if (wish->address != 0 && !wish->beside) {
        return local == wish->address ? USABLE : UNUSABLE;
    }
    unsigned worth = USABLE;
    worth += (local & HOST_MASK) == wish->host ? HAS_HOST : 0;
    worth += local != wish->address ? NOT_THE_OTHERS : 0;
    worth += same_subnet(local, wish->address, mask) ? IN_SUBNET : 0;
    return worth;
}

static fm_status explain_lack(const char *interface, const struct ip_wish *wish,
                              struct error *error)
{
    char text[IP_TEXT_SIZE];
    char word[NETIF_WORD_SIZE];
    if (wish->address != 0 && !wish->beside) {
        ip_text(text, wish->address);
        return error_set(error, FM_ERR_NO_INTERFACE,
                         "%s does not have the address %s in a subnet; run `sudo ip address add "
                         "%s/24 dev %s`",
                         interface, text, text, netif_quote(word, interface));
    }
    return error_set(error, FM_ERR_NO_INTERFACE,
                     "%s has no IPv4 subnet; run `sudo ip address add 192.168.250.%u/24 dev %s`",
                     interface, wish->host, netif_quote(word, interface));
}

fm_status ip_choose(const struct address_table *table, bool loopback, const struct ip_wish *wish,
                    struct ip_choice *choice, struct error *error)
{
    unsigned best = UNUSABLE;
    for (size_t i = 0; i < table->count; i++) {
        const struct interface_address *entry = &table->at[i];
        if (entry->index != table->index || ~entry->mask < SMALLEST_SUBNET) {
            continue;
        }
        uint32_t local = entry->address;
        unsigned worth =
            loopback ? rank_on_loopback(wish, entry->mask, &local) : rank(wish, entry->mask, local);
        /* Among equals one process takes the first and the other the last. */
        if (worth > best || (worth == best && wish->beside)) {
            best = worth;
            *choice = (struct ip_choice){local, local | ~entry->mask, *entry};
        }
    }
    return best != UNUSABLE ? FM_OK : explain_lack(table->interface, wish, error);
}

fm_status ip_look_up(const char *interface, const struct ip_wish *wish, struct ip_choice *choice,
                     struct error *error)
{
    struct netif netif;
    if (netif_query(interface, NULL, &netif, error) != FM_OK) {
        return error->status;
    }
    struct address_table table = {.interface = interface, .index = netif.index};
    return address_table_load(&table, error) == FM_OK
               ? ip_choose(&table, netif.loopback, wish, choice, error)
               : error->status;
}
