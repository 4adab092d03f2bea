/*
 * Rotation time of a ring with no frame gap on loopback, every node with its own sockets and all on
 * one loop, against a relay that passes the same datagrams round as many sockets.
 */
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/network.h"
#include "flnet/codec/codec.h"
#include "harness.h"
#include "sim/wire.h"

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

static void relay_turn(const struct relay_node *node)
{
    struct sockaddr_in all = endpoint(LOOPBACK_BROADCAST, RELAY_PORT);
    bench_check(sendto(node->sender, node->turn.cyclic, node->turn.cyclic_length, 0,
                       (struct sockaddr *)&all, sizeof all),
                "sendto");
    bench_check(sendto(node->sender, node->turn.token, sizeof node->turn.token, 0,
                       (struct sockaddr *)&all, sizeof all),
                "sendto");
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

/* Plays all our peers from frames made in advance, so that only our own node's work is measured. */
struct canned_peers {
    struct tap *tap;
    unsigned nodes;
    struct turn turns[FM_FLNET_LAST_NODE];
};

static void send_frame(struct canned_peers *peers, const uint8_t *bytes, size_t length, fm_time now)
{
    struct frame frame = {.id = FLNET_PORT_CYCLIC, .data = bytes, .length = length};
    if (peers->tap->port.ops->send(&peers->tap->port, &frame, now) != SEND_OK) {
        bench_fail("the virtual wire is full");
    }
}

static void on_our_frame(void *owner, const struct frame *frame, fm_time now)
{
    struct canned_peers *peers = owner;
    for (unsigned i = 1; i < peers->nodes; i++) {
        struct turn *turn = &peers->turns[i];
        if (frame->length == FLNET_HEADER_SIZE) {
            send_frame(peers, turn->cyclic, turn->cyclic_length, now);
            send_frame(peers, turn->token, sizeof turn->token, now);
        } else if (frame->id == FLNET_PORT_JOIN) {
            uint8_t request[FLNET_HEADER_SIZE];
            struct flnet_header header = header_for(FLNET_CODE_PARTICIPATION, peers->nodes, i);
            send_frame(peers, request, flnet_encode(&header, NULL, 0, request), now);
        }
    }
}

static void cpu_for_each_rotation(struct bench *bench)
{
    static const struct port_sink sink = {.frame = on_our_frame};
    static struct canned_peers peers;
    char *plant = plant_for(bench->size, "sim", false);
    fm_master *master = bench_load_virtual(plant);
    fm_network *network = fm_master_network(master, 0);
    free(plant);
    bench_check_status(master, fm_master_start(master));

    struct port_context context = {.simulator = true, .sink = &sink, .owner = &peers};
    peers.tap = wire_tap(tap_of(network->node.port)->wire, &context);
    peers.nodes = bench->size;
    if (peers.tap == NULL) {
        bench_fail("out of memory");
    }
    for (unsigned i = 1; i < bench->size; i++) {
        prepare_turn(&peers.turns[i], bench->size, i);
    }
    bench_check_status(master, fm_master_run_for(master, FM_MS(4300)));
    if (fm_device_state(fm_network_device(network, bench->size - 1)) != FM_STATE_ONLINE) {
        bench_fail("the ring has not formed");
    }
    bench_record_cycles(bench, network, BENCH_CYCLE_CPU);
    port_close(&peers.tap->port);
    fm_master_destroy(master);
}

static const struct bench_case cases[] = {
    {"flnet-32", "rotation time, 32 nodes, real UDP", 1.2, .size = 32, .prepare = form_ring,
     .library = rotate, .bare = relay},
    {"flnet-254", "rotation time, 254 nodes, real UDP", 1.2, .size = 254, .prepare = form_ring,
     .library = rotate, .bare = relay, .rounds = 4},
    {"flnet-per-device", "CPU per node, 254 over 25", BENCH_FLAT, .size = 254, .small_size = 25,
     .library = cpu_for_each_rotation},
};

int main(int argc, char **argv)
{
    return bench_main(argc, argv, cases, COUNT_OF(cases));
}
