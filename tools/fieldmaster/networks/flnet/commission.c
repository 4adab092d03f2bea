/* How scan, get and set meet an FL-net ring. */
#include <arpa/inet.h>
#include <unistd.h>

#include "networks/flnet/verbs.h"

/* Time to listen, to start a ring, and for the highest node's request. */
#define JOIN_LIMIT FM_SECONDS(10)

fm_flnet_node flnet_node(const fm_network *network, unsigned number)
{
    fm_flnet_node node = {.size = sizeof node};
    fm_flnet_get_node(network, number, &node);
    return node;
}

fm_flnet_ring flnet_ring(const fm_network *network)
{
    fm_flnet_ring ring = {.size = sizeof ring};
    fm_flnet_get_ring(network, &ring);
    return ring;
}

int flnet_listen(const struct target *target)
{
    fm_status status = fm_network_set(target->network, "listen_only", "yes");
    return status == FM_OK ? cli_start(target->master)
                           : cli_fail(status, fm_master_error(target->master));
}

static fm_device *device_at(const fm_network *network, int64_t number)
{
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(network, i)) != NULL; i++) {
        if (fm_device_address(device) == number) {
            break;
        }
    }
    return device;
}

static struct in_addr with_host(uint32_t ip, unsigned host)
{
    return (struct in_addr){htonl((ip & ~(uint32_t)UINT8_MAX) | host)};
}

static bool is_on_this_host(struct in_addr ip)
{
    struct sockaddr_in local = {.sin_family = AF_INET, .sin_addr = ip};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return false;
    }
    bool bound = bind(fd, (struct sockaddr *)&local, sizeof local) == 0;
    (void)close(fd);
    return bound;
}

/* The plant's `ip` is its own node's, so we take the one that goes with our number if we can. */
static fm_status renumber(fm_network *network, unsigned number)
{
    const char *given = fm_network_get(network, "ip");
    fm_status status = fm_network_set_int(network, "address", number);
    struct in_addr ip;
    if (status != FM_OK || given == NULL || inet_pton(AF_INET, given, &ip) != 1) {
        return status;
    }
    char text[INET_ADDRSTRLEN];
    ip = with_host(ntohl(ip.s_addr), number);
    return is_on_this_host(ip)
               ? fm_network_set(network, "ip", inet_ntop(AF_INET, &ip, text, sizeof text))
               : FM_OK;
}

/*
 * The plant's own node may be running, so we join under a maintenance number. Its device, which is
 * disabled, comes along so that the plant's output signals stay valid.
 */
static fm_status avoid_declared_nodes(fm_network *network)
{
    int64_t number = FM_FLNET_LAST_NODE;
    cli_parse_integer(fm_network_get(network, "address"), 1, FM_FLNET_LAST_NODE, &number);
    fm_device *own = device_at(network, number);
    for (number = FM_FLNET_LAST_NODE; own != NULL && number > 0; number--) {
        if (device_at(network, number) == NULL) {
            fm_status status = fm_device_set_int(own, "address", number);
            return status == FM_OK ? renumber(network, (unsigned)number) : status;
        }
    }
    return FM_OK;
}

int flnet_join(const struct target *target)
{
    fm_status chosen = avoid_declared_nodes(target->network);
    if (chosen != FM_OK) {
        return cli_fail(chosen, fm_master_error(target->master));
    }
    int status = cli_start(target->master);
    if (status != CLI_OK) {
        return status;
    }
    cli_progress("Joining the ring as node %u", flnet_ring(target->network).own_node);
    return cli_await_network(target->network,
                             target->duration != 0 ? target->duration : JOIN_LIMIT);
}

void flnet_explain_silence(const struct target *target)
{
    unsigned number = flnet_ring(target->network).own_node;
    uint32_t ip = flnet_node(target->network, number).ip;
    if (ip == 0 || (ip & UINT8_MAX) == number ||
        !flnet_node(target->network, target->address).joined) {
        return;
    }
    char text[INET_ADDRSTRLEN];
    struct in_addr usual = with_host(ip, number);
    inet_ntop(AF_INET, &usual, text, sizeof text);
    cli_error(CLI_FAILED,
              "we joined as node %u, so the answer may have gone to %s; run `sudo ip address add "
              "%s/24 dev %s`",
              number, text, text, fm_network_get(target->network, "interface"));
}

const struct commission_ops flnet_commission = {
    .type = "flnet",
    .help = "  get, by listening:  area1, area2\n"
            "  get, by joining:    parameters, profile, log, echo,\n"
            "                      words:ADDRESS+COUNT, bytes:ADDRESS+COUNT\n"
            "  set, by joining:    words:ADDRESS N,N,...   bytes:ADDRESS HEX   name TEXT\n"
            "                      areas START+WORDS,START+WORDS   state run|stop\n"
            "                      log clear   message:CODE HEX\n",
    .scan = flnet_scan,
    .get = flnet_get,
    .set = flnet_set,
};
