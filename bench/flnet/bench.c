/*
 * Rotation time of a ring with no frame gap on loopback, every node with its own sockets and all on
 * one loop, against a relay that passes the same datagrams round as many sockets. And the time
 * for which one node holds the token, against a bare node that reads the same and sends the same.
 */
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "flnet/codec/codec.h"
#include "harness.h"
#include "port/frame.h"

enum {
    RELAY_PORT = 56000, /* the ring's sockets stay open meanwhile, and must not hear the relay */
    RELAY_SOURCE_PORT = 56003,
    LOOPBACK_BROADCAST = 0x7FFFFFFF,
    FIRST_NODE_IP = 0x7F00FA01,
    BATCH = 8,
};

/* 32 nodes share 2 kbit and 2 kwords; 254 share nearly all of common memory. */
static void ranges_for(unsigned nodes, unsigned index, fm_flnet_range ranges[FLNET_AREAS])
{
    unsigned bit_words = nodes == 32 ? 4 : 2;
    unsigned words = nodes == 32 ? 64 : 32;
    ranges[0] = (fm_flnet_range){(uint16_t)(index * bit_words), (uint16_t)bit_words};
    ranges[1] = (fm_flnet_range){(uint16_t)(index * words), (uint16_t)words};
}

static void print_device(FILE *file, unsigned nodes, unsigned index, unsigned network)
{
    fm_flnet_range ranges[FLNET_AREAS];
    ranges_for(nodes, index, ranges);
    (void)fprintf(file,
                  "[device d%u]\nnetwork = n%u\naddress = %u\narea1 = %u+%u\narea2 = %u+%u\n"
                  "simulate = no\non_return = resume\n",
                  index + 1, network + 1, index + 1, ranges[0].start, ranges[0].words,
                  ranges[1].start, ranges[1].words);
}

/* Either a network for each node, or one that declares them all. The caller frees the text. */
static char *plant_for(unsigned nodes, const char *interface, bool network_each)
{
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    if (file == NULL) {
        bench_fail("out of memory");
    }
    for (unsigned i = 0; i < nodes; i++) {
        if (i == 0 || network_each) {
            (void)fprintf(file,
                          "[network n%u]\ntype = flnet\ninterface = %s\naddress = %u\n"
                          "frame_gap = 0\ntoken_watchdog = 255ms\n",
                          i + 1, interface, i + 1);
        }
        print_device(file, nodes, i, network_each ? i : 0);
    }
    bench_check(fclose(file), "write the plant");
    return text;
}

/* What one node sends in its turn. */
struct turn {
    size_t cyclic_length;
    uint8_t cyclic[FLNET_FRAME_MAX];
    uint8_t token[FLNET_HEADER_SIZE];
};

static struct flnet_header header_for(uint16_t code, unsigned nodes, unsigned index)
{
    struct flnet_header header = flnet_header_for(code, index + 1, (index + 1) % nodes + 1);
    header.status = (struct flnet_status){
        .upper = FM_FLNET_UPPER_RUNNING,
        .mode = FLNET_MODE_VERSION_2,
        .link = FM_FLNET_LINK_CONFIGURED | FM_FLNET_LINK_DATA_VALID,
        .watchdog_ms = UINT8_MAX,
    };
    ranges_for(nodes, index, header.status.ranges);
    return header;
}

static void prepare_turn(struct turn *turn, unsigned nodes, unsigned index)
{
    static const uint8_t data[FLNET_PIECE_SIZE];
    struct flnet_header header = header_for(FLNET_CODE_CYCLIC, nodes, index);
    turn->cyclic_length = flnet_encode_piece(&header, data, NULL, 0, turn->cyclic);
    header = header_for(FLNET_CODE_TOKEN, nodes, index);
    flnet_encode(&header, NULL, 0, turn->token);
}

/* Forming a ring takes 4.2 s, so one serves every round. */
static void form_ring(struct bench *bench)
{
    struct rlimit files;
    bench_check(getrlimit(RLIMIT_NOFILE, &files), "getrlimit");
    files.rlim_cur = files.rlim_max;
    bench_check(setrlimit(RLIMIT_NOFILE, &files), "setrlimit");

    char *plant = plant_for(bench->size, "lo", true);
    bench->state = bench_load(plant);
    free(plant);
    bench_start_online(bench->state);
}

/* The pause for the relay's round may have cost a token. A short ring would flatter us. */
static void rotate(struct bench *bench)
{
    fm_master *master = bench->state;
    fm_network *first = fm_master_network(master, 0);
    fm_flnet_ring ring = {.size = sizeof ring};
    int64_t cycles = fm_network_stat(first, FM_STAT_CYCLES);
    fm_time limit = bench_now() + FM_SECONDS(120);
    while (ring.members != bench->size || fm_network_stat(first, FM_STAT_CYCLES) == cycles) {
        if (bench_now() > limit) {
            bench_fail("only %u nodes are in the ring", ring.members);
        }
        bench_check_status(master, fm_master_run_for(master, FM_MS(5)));
        bench_check_status(master, fm_flnet_get_ring(first, &ring));
    }
    bench_record_cycles(bench, first, BENCH_CYCLE_TIME);
}

struct relay_node {
    int receiver;
    int sender;
    struct turn turn;
};

static struct sockaddr_in endpoint(uint32_t address, uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(address)};
}

static int open_socket(uint32_t address, uint16_t port, int option)
{
    const int on = 1;
    const int room = 1 << 20;
    struct sockaddr_in local = endpoint(address, port);
    int fd = (int)bench_check(socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0), "socket");
    bench_check(setsockopt(fd, SOL_SOCKET, option, &on, sizeof on), "setsockopt");
    bench_check(setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof room), "setsockopt");
    bench_check(bind(fd, (struct sockaddr *)&local, sizeof local), "bind");
    return fd;
}

static void send_to_all(int sender, uint16_t port, const uint8_t *bytes, size_t length)
{
    struct sockaddr_in all = endpoint(LOOPBACK_BROADCAST, port);
    bench_check(sendto(sender, bytes, length, 0, (struct sockaddr *)&all, sizeof all), "sendto");
}

static void relay_turn(const struct relay_node *node)
{
    send_to_all(node->sender, RELAY_PORT, node->turn.cyclic, node->turn.cyclic_length);
    send_to_all(node->sender, RELAY_PORT, node->turn.token, sizeof node->turn.token);
}

/* Reads all that is waiting, and returns whether the node's token was among it. */
static bool relay_receive(const struct relay_node *node, unsigned index)
{
    enum {
        DESTINATION_BYTE = 15
    };
    static uint8_t buffers[BATCH][FRAME_MAX];
    static struct iovec vectors[BATCH];
    static struct mmsghdr headers[BATCH];
    for (size_t i = 0; i < BATCH && vectors[BATCH - 1].iov_base == NULL; i++) {
        vectors[i] = (struct iovec){buffers[i], FRAME_MAX};
        headers[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    bool token = false;
    for (int count = BATCH; count == BATCH;) {
        count = recvmmsg(node->receiver, headers, BATCH, 0, NULL);
        for (int i = 0; i < count; i++) {
            token |= headers[i].msg_len == FLNET_HEADER_SIZE &&
                     buffers[i][DESTINATION_BYTE] == index + 1;
        }
    }
    return token;
}

/* False if the token was lost to a full socket. */
static bool relay_rotation(const struct relay_node *nodes, int poller)
{
    relay_turn(&nodes[0]);
    for (bool back = false; !back;) {
        struct epoll_event events[FM_FLNET_LAST_NODE];
        int count = epoll_wait(poller, events, COUNT_OF(events), 100);
        if (count == 0) {
            return false;
        }
        for (int i = count - 1; i >= 0; i--) {
            unsigned index = events[i].data.u32;
            if (!relay_receive(&nodes[index], index)) {
                continue;
            }
            if (index == 0) {
                back = true;
            } else {
                relay_turn(&nodes[index]);
            }
        }
    }
    return true;
}

static void relay(struct bench *bench)
{
    static struct relay_node nodes[FM_FLNET_LAST_NODE];
    int poller = (int)bench_check(epoll_create1(0), "epoll_create1");
    for (unsigned i = 0; i < bench->size; i++) {
        struct epoll_event event = {.events = EPOLLIN, .data.u32 = i};
        nodes[i].receiver = open_socket(LOOPBACK_BROADCAST, RELAY_PORT, SO_REUSEADDR);
        nodes[i].sender = open_socket(FIRST_NODE_IP + i, RELAY_SOURCE_PORT, SO_BROADCAST);
        bench_check(epoll_ctl(poller, EPOLL_CTL_ADD, nodes[i].receiver, &event), "epoll_ctl");
        prepare_turn(&nodes[i].turn, bench->size, i);
    }
    for (int losses = 0; bench_running(bench);) {
        fm_time start = bench_now();
        if (relay_rotation(nodes, poller)) {
            bench_record(bench, bench_now() - start);
        } else if (++losses > 10) {
            bench_fail("the relay keeps losing its token; raise net.core.rmem_max");
        }
    }
    for (unsigned i = 0; i < bench->size; i++) {
        (void)close(nodes[i].receiver);
        (void)close(nodes[i].sender);
    }
    (void)close(poller);
}

/*
 * The other nodes of a ring, played on this core from frames made in advance. The node under test
 * is the first. It reads each of their turns as it comes, and only the last is timed.
 */
struct bare_peers {
    int sender;
    uint16_t port;
    struct turn turns[FM_FLNET_LAST_NODE];
    fm_master *master;      /* the node under test, or NULL */
    struct relay_node node; /* in its place */
    int poller;
};

static void open_peers(struct bare_peers *peers, unsigned nodes, uint16_t port)
{
    peers->sender = open_socket(FIRST_NODE_IP + 1, RELAY_SOURCE_PORT, SO_BROADCAST);
    peers->port = port;
    for (unsigned i = 1; i < nodes; i++) {
        prepare_turn(&peers->turns[i], nodes, i);
    }
}

/* Each serves what has arrived, and returns once it has passed the token on if that was among it.
 */
typedef void (*serve_fn)(struct bare_peers *peers, bool has_token);

static void serve_by_library(struct bare_peers *peers, bool has_token)
{
    const fm_network *network = fm_master_network(peers->master, 0);
    int64_t sent = fm_network_stat(network, FM_STAT_FRAMES_SENT);
    do {
        bench_check_status(peers->master, fm_master_dispatch(peers->master));
    } while (has_token && fm_network_stat(network, FM_STAT_FRAMES_SENT) == sent);
}

static void serve_bare(struct bare_peers *peers, bool has_token)
{
    (void)has_token;
    struct epoll_event event;
    struct turn *turn = &peers->node.turn;
    struct sockaddr_in all = endpoint(LOOPBACK_BROADCAST, RELAY_PORT);
    struct iovec vectors[] = {{turn->cyclic, turn->cyclic_length},
                              {turn->token, sizeof turn->token}};
    struct mmsghdr headers[COUNT_OF(vectors)];
    bench_check(epoll_wait(peers->poller, &event, 1, -1), "epoll_wait");
    if (!relay_receive(&peers->node, 0)) {
        return;
    }
    for (size_t i = 0; i < COUNT_OF(vectors); i++) {
        headers[i].msg_hdr = (struct msghdr){
            .msg_name = &all, .msg_namelen = sizeof all, .msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    bench_check(sendmmsg(peers->node.sender, headers, COUNT_OF(headers), 0), "sendmmsg");
}

static fm_time rotate_once(struct bare_peers *peers, unsigned nodes, serve_fn serve)
{
    fm_time start = 0;
    for (unsigned i = 1; i < nodes; i++) {
        const struct turn *turn = &peers->turns[i];
        send_to_all(peers->sender, peers->port, turn->cyclic, turn->cyclic_length);
        send_to_all(peers->sender, peers->port, turn->token, sizeof turn->token);
        start = bench_now();
        serve(peers, i + 1 == nodes);
    }
    return bench_now() - start;
}

/* A trigger and the peers' requests form the ring in 1.2 s; our node then sends the first token. */
static void join_peers(struct bare_peers *peers, unsigned nodes)
{
    fm_network *network = fm_master_network(peers->master, 0);
    bench_check_status(peers->master, fm_master_run_for(peers->master, FM_MS(1)));
    for (unsigned i = 0; i < nodes; i++) {
        uint8_t bytes[FLNET_HEADER_SIZE];
        struct flnet_header header = i == 0 ? header_for(FLNET_CODE_TRIGGER, nodes, 1)
                                            : header_for(FLNET_CODE_PARTICIPATION, nodes, i);
        send_to_all(peers->sender, FLNET_PORT_JOIN, bytes, flnet_encode(&header, NULL, 0, bytes));
    }
    for (fm_time limit = bench_now() + FM_SECONDS(3);
         fm_network_state(network) != FM_STATE_ONLINE;) {
        if (bench_now() > limit) {
            bench_fail("the ring has not formed");
        }
        bench_check_status(peers->master, fm_master_run_for(peers->master, FM_MS(1)));
    }
}

static void hold(struct bench *bench)
{
    static struct bare_peers peers;
    char *plant = plant_for(bench->size, "lo", false);
    peers.master = bench_load(plant);
    free(plant);
    open_peers(&peers, bench->size, FLNET_PORT_CYCLIC);
    bench_check_status(peers.master, fm_master_start(peers.master));
    bench_check_status(peers.master, fm_master_set_mode(peers.master, FM_MODE_RUN));
    join_peers(&peers, bench->size);
    while (bench_running(bench)) {
        bench_record(bench, rotate_once(&peers, bench->size, serve_by_library));
    }
    if (fm_device_state(fm_master_find_device(peers.master, "d2")) != FM_STATE_ONLINE) {
        bench_fail("the peers are not online");
    }
    fm_master_destroy(peers.master);
    (void)close(peers.sender);
}

static void hold_bare(struct bench *bench)
{
    static struct bare_peers peers;
    struct epoll_event event = {.events = EPOLLIN};
    open_peers(&peers, bench->size, RELAY_PORT);
    peers.node.receiver = open_socket(LOOPBACK_BROADCAST, RELAY_PORT, SO_REUSEADDR);
    peers.node.sender = open_socket(FIRST_NODE_IP, RELAY_SOURCE_PORT, SO_BROADCAST);
    peers.poller = (int)bench_check(epoll_create1(0), "epoll_create1");
    bench_check(epoll_ctl(peers.poller, EPOLL_CTL_ADD, peers.node.receiver, &event), "epoll_ctl");
    prepare_turn(&peers.node.turn, bench->size, 0);
    while (bench_running(bench)) {
        bench_record(bench, rotate_once(&peers, bench->size, serve_bare));
    }
    (void)close(peers.poller);
    (void)close(peers.node.receiver);
    (void)close(peers.node.sender);
    (void)close(peers.sender);
}

static const struct bench_case cases[] = {
    {"flnet-32", "rotation time, 32 nodes, real UDP", 1.1, .size = 32, .prepare = form_ring,
     .library = rotate, .bare = relay},
    {"flnet-254", "rotation time, 254 nodes, real UDP", 1.1, .size = 254, .prepare = form_ring,
     .library = rotate, .bare = relay, .rounds = 4},
    {"flnet-hold", "token in to token out, among 31 bare peers", 1.1, .size = 32, .library = hold,
     .bare = hold_bare, .rounds = 5},
};

int main(int argc, char **argv)
{
    return bench_main(argc, argv, cases, COUNT_OF(cases));
}
