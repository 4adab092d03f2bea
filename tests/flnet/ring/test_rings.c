/*
 * Whole rings of our own nodes under seeded faults. Each node fills its block with one value and
 * sends numbered messages, so a torn block or a second delivery shows at once.
 */
#include "flnet/scripted_peers.h"

#include <stdio.h>

#include "util/random.h"

enum {
    MESSAGES_MAX = 1 << 16,
    MESSAGE_CODE = 12345,
};

struct scenario {
    unsigned nodes;
    unsigned words; /* of area 2, for each node */
    const char *gap;
    unsigned version;
    fm_sim_faults faults;
    unsigned upsets;  /* partitions, kills and restarts */
    fm_time interval; /* between them */
    unsigned seeds;
};

struct ring {
    const struct scenario *scenario;
    struct virtual_plant *plant;
    unsigned seed;
    uint64_t random;
    bool changing;
    struct member {
        struct ring *ring;
        fm_network *network;
        fm_device *own;
        uint8_t fill;
        uint16_t life; /* counts its starts */
        bool sending;
        uint32_t message;
    } at[255];
    uint32_t messages;
    uint32_t acknowledged;
    uint16_t delivered_in[MESSAGES_MAX]; /* the receiver's life */

    unsigned token_holder;
    unsigned tokens_in_order;
};

static unsigned any_node(struct ring *ring)
{
    return 1 + (unsigned)random_below(&ring->random, ring->scenario->nodes);
}

static bool is_alive(const struct member *member)
{
    return member->network->phase == NETWORK_OPEN;
}

/* Reads a node's block as another sees it, asserts that it is whole, and returns its validity. */
static fm_status read_block(const struct member *reader, unsigned node, uint8_t *fill)
{
    uint8_t block[2 * FM_FLNET_AREA2_WORDS];
    size_t words = reader->ring->scenario->words;
    fm_status status =
        fm_flnet_get_memory(reader->network, 2, (unsigned)((node - 1) * words), block, 2 * words);
    assert_true(memcmp(block, block + 1, 2 * words - 1) == 0);
    *fill = block[0];
    return status;
}

static void on_sent(const fm_reply *reply, void *user)
{
    struct member *member = user;
    assert_true(member->sending);
    member->sending = false;
    if (reply->status == FM_OK) {
        assert_int_not_equal(member->ring->delivered_in[member->message], 0);
        member->ring->acknowledged++;
    }
}

static void on_message(const fm_flnet_message *message, void *user)
{
    struct member *member = user;
    uint16_t *delivered_in = &member->ring->delivered_in[get_le32(message->data)];
    assert_int_not_equal(*delivered_in, member->life);
    *delivered_in = member->life;
}

static void send_message(struct ring *ring, struct member *member)
{
    unsigned target = any_node(ring);
    if (member->sending || &ring->at[target] == member || ring->messages == MESSAGES_MAX ||
        !random_chance(&ring->random, 0.3)) {
        return;
    }
    uint8_t number[4];
    member->message = ring->messages++;
    put_le32(number, member->message);
    assert_ok(fm_flnet_send(member->network, target, MESSAGE_CODE, number, sizeof number,
                            FM_SECONDS(60), on_sent, member, NULL));
    member->sending = true;
}

static void on_cycle(fm_network *network, void *user)
{
    struct ring *ring = user;
    struct member *member = &ring->at[ring_of(network).own_node];
    uint8_t block[2 * FM_FLNET_AREA2_WORDS];
    uint8_t fill = 0;
    (void)read_block(member, any_node(ring), &fill);
    if (ring->changing) {
        member->fill++;
        send_message(ring, member);
    }
    memset(block, member->fill, 2 * ring->scenario->words);
    assert_ok(fm_device_write(member->own, block, 2 * ring->scenario->words));
}

static bool follow_token(struct packet *packet, void *user)
{
    struct ring *ring = user;
    if (get_be16(packet->data + TCD) == TOKEN) {
        bool in_order = packet->data[SNA] == ring->token_holder &&
                        packet->data[DNA] == ring->token_holder % ring->scenario->nodes + 1;
        ring->tokens_in_order = in_order ? ring->tokens_in_order + 1 : 0;
        ring->token_holder = packet->data[DNA];
    } else if (packet->id == MESSAGE_PORT) {
        ring->tokens_in_order = 0;
    }
    return true;
}

static void start(struct ring *ring)
{
    const struct scenario *scenario = ring->scenario;
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    for (unsigned node = 1; node <= scenario->nodes; node++) {
        (void)fprintf(file,
                      "[network n%u]\ntype = flnet\ninterface = sim:ring\naddress = %u\n"
                      "frame_gap = %s\ntoken_watchdog = 20ms\nversion = %u\n"
                      "[device d%u]\nnetwork = n%u\naddress = %u\narea2 = %u+%u\n",
                      node, node, scenario->gap, scenario->version, node, node, node,
                      (node - 1) * scenario->words, scenario->words);
    }
    assert_int_equal(fclose(file), 0);
    ring->plant = start_plant(text);
    free(text);

    for (unsigned node = 1; node <= scenario->nodes; node++) {
        struct member *member = &ring->at[node];
        member->ring = ring;
        member->network = fm_master_network(ring->plant->master, node - 1);
        member->own = fm_network_device(member->network, 0);
        member->life = 1;
        assert_ok(fm_flnet_on_message(member->network, on_message, member));
    }
    struct wire *wire = wire_of(ring->plant, "n1");
    wire->filter = follow_token;
    wire->filter_user = ring;
    fm_master_on_cycle(ring->plant->master, on_cycle, ring);
    assert_ok(fm_master_set_mode(ring->plant->master, FM_MODE_RUN));
}

static void revive(struct member *member)
{
    if (!is_alive(member)) {
        member->life++;
        assert_ok(network_open(member->network));
    }
}

static void set_partition(struct ring *ring, bool split)
{
    for (unsigned node = 1; node <= ring->scenario->nodes; node++) {
        if (is_alive(&ring->at[node])) {
            tap_of(ring->at[node].network->node.port)->partition =
                split && random_chance(&ring->random, 0.4);
        }
    }
}

/* Node 1 is never killed, as the wire's faults are set through it. */
static void upset(struct ring *ring, unsigned round)
{
    struct member *member = &ring->at[ring->scenario->nodes + 1 - any_node(ring) / 2];
    set_partition(ring, round % 4 == 1);
    if (round % 2 == 0 && member->network != NULL) {
        is_alive(member) ? network_shut(member->network) : revive(member);
    }
}

static bool is_settled(const struct ring *ring)
{
    unsigned nodes = ring->scenario->nodes;
    if (ring->tokens_in_order < 2 * nodes) {
        return false;
    }
    for (unsigned reader = 1; reader <= nodes; reader++) {
        if (ring->at[reader].sending) {
            return false;
        }
        for (unsigned node = 1; node <= nodes; node++) {
            uint8_t fill = 0;
            if (read_block(&ring->at[reader], node, &fill) != FM_OK ||
                fill != ring->at[node].fill) {
                return false;
            }
        }
    }
    return true;
}

/* The bound that docs/flnet.md states: 9 s and 12 rotations. */
static void await_settled(struct ring *ring, fm_time rotation)
{
    fm_time step = time_max(rotation, FM_MS(20));
    ring->tokens_in_order = 0;
    for (fm_time waited = 0; !is_settled(ring); waited += step) {
        if (waited >= FM_SECONDS(9) + 12 * rotation) {
            fail_msg("the ring has not settled with seed %u", ring->seed);
        }
        run_for(ring->plant, step);
    }
}

/* With a second token, each node would see two go by in the time of one rotation. */
static void assert_one_token(struct ring *ring, fm_time rotation)
{
    unsigned nodes = ring->scenario->nodes;
    run_for(ring->plant, nodes == 2 ? FM_MS(450) : 0);
    unsigned before = ring->tokens_in_order;
    run_for(ring->plant, rotation);
    assert_in_range(ring->tokens_in_order - before, nodes - 1, nodes + 1);
    assert_int_equal(ring_of(ring->at[1].network).cycle_last, rotation);
}

static uint32_t survive(const struct scenario *scenario, uint64_t seed)
{
    struct ring *ring = calloc(1, sizeof *ring);
    assert_non_null(ring);
    ring->scenario = scenario;
    ring->seed = (unsigned)seed;
    ring->random = seed;
    start(ring);
    await_settled(ring, FM_MS(scenario->nodes));
    fm_time rotation = ring_of(ring->at[1].network).cycle_last;

    fm_sim_faults faults = scenario->faults;
    faults.size = sizeof faults;
    faults.seed = seed;
    assert_ok(fm_sim_set_faults(ring->at[1].network, &faults));
    ring->changing = true;
    for (unsigned round = 0; round < scenario->upsets; round++) {
        run_for(ring->plant, scenario->interval);
        upset(ring, round);
    }
    run_for(ring->plant, scenario->interval);

    ring->changing = false;
    assert_ok(fm_sim_set_faults(ring->at[1].network, NULL));
    for (unsigned node = 1; node <= scenario->nodes; node++) {
        revive(&ring->at[node]);
    }
    set_partition(ring, false);
    await_settled(ring, rotation);
    assert_one_token(ring, rotation);

    uint32_t acknowledged = ring->acknowledged;
    wire_of(ring->plant, "n1")->filter = NULL;
    fm_master_on_cycle(ring->plant->master, NULL, NULL);
    free_plant(ring->plant);
    free(ring);
    return acknowledged;
}

static void run_scenario(void **state)
{
    const struct scenario *scenario = *state;
    const char *more = getenv("FLNET_SEEDS");
    uint64_t seeds = more != NULL ? strtoull(more, NULL, 10) : scenario->seeds;
    uint64_t acknowledged = 0;
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        acknowledged += survive(scenario, seed);
    }
    assert_true(acknowledged >= 10);
}

#define FAULTS(rate, ...)                                                                          \
    {                                                                                              \
        .drop = (rate), .duplicate = (rate), .delay = (rate), .max_delay = FM_MS(30), __VA_ARGS__  \
    }

int main(int argc, char **argv)
{
    static struct scenario scenarios[] = {
        {2, 1500, "1ms", 2, FAULTS(0.03, .reorder = 0), 12, FM_MS(1500), 6},
        {2, 1500, "1ms", 1, FAULTS(0.03, .reorder = 0), 12, FM_MS(1500), 2},
        {2, 600, "0", 2, {.duplicate = 0.02}, 0, FM_MS(100), 2},
        {3, 600, "0", 2, {.duplicate = 0.02}, 0, FM_MS(100), 2},
        {5, 16, "500us", 2, FAULTS(0.02, .reorder = 0.02), 12, FM_MS(700), 3},
        {8, 1024, "0", 2, FAULTS(0.01, .reorder = 0), 4, FM_MS(200), 2},
        {6, 500, "0", 2, {.duplicate = 0.2}, 0, FM_MS(200), 6},
        {32, 256, "1ms", 2, FAULTS(0.005, .reorder = 0), 8, FM_MS(400), 2},
        {254, 32, "3ms", 2, FAULTS(0.001, .reorder = 0), 2, FM_MS(1200), 1},
    };
    const struct CMUnitTest cases[] = {
        {"two_nodes", run_scenario, NULL, NULL, &scenarios[0]},
        {"two_nodes_of_version_1", run_scenario, NULL, NULL, &scenarios[1]},
        {"two_nodes_with_no_gap_and_doubled_tokens", run_scenario, NULL, NULL, &scenarios[2]},
        {"three_nodes_with_no_gap_and_doubled_tokens", run_scenario, NULL, NULL, &scenarios[3]},
        {"five_nodes_with_reordering", run_scenario, NULL, NULL, &scenarios[4]},
        {"eight_nodes_with_no_gap", run_scenario, NULL, NULL, &scenarios[5]},
        {"six_nodes_with_many_tokens", run_scenario, NULL, NULL, &scenarios[6]},
        {"thirty_two_nodes", run_scenario, NULL, NULL, &scenarios[7]},
        {"all_254_nodes", run_scenario, NULL, NULL, &scenarios[8]},
    };
    if (argc > 1) {
        cmocka_set_test_filter(argv[1]);
    }
    return cmocka_run_group_tests(cases, NULL, NULL);
}
