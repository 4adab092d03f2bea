/*
 * A host that writes anything anywhere, while slaves and the bus come and go. The status must stay
 * one that the manual knows, every request must be taken, and a reset must still work.
 *
 * Joining the bus takes longer than an input does, so each kind of module is kept for the whole
 * run. Every input finds it on the bus and just reset; only its history and counters carry over.
 */
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/dn311.h>
#include <fieldmaster/sim.h>

#include "core/network.h"
#include "support/fuzz.h"

enum {
    STATUS = 0x05D5,
    STEPS_MAX = 32,
};

/* No step begins after this, which keeps an input cheap. */
#define TIME_MAX FM_MS(120)

#define KEY "network = line\nvendor = 1\ndevice_type = 0\nproduct_code = 0\n"

static const char plant[] = "[network line]\ntype = devicenet\ninterface = sim\n"
                            "[device a]\n" KEY "address = 1\ninputs = 9\noutputs = 3\n"
                            "[device b]\n" KEY "address = 2\nconnection = strobe\ninputs = 1\n";

struct run {
    struct input input;
    fm_master *master;
    fm_network *network;
    fm_dn311 *module;
    fm_time time_spent; /* stalls, which cost nothing, aside */
};

static uint16_t take_word(struct run *run)
{
    unsigned low = take(&run->input);
    return (uint16_t)(low | (unsigned)take(&run->input) << 8);
}

static uint16_t get(const struct run *run, size_t address)
{
    uint16_t word = 0;
    require(fm_dn311_read(run->module, address, &word, 1) == FM_OK);
    return word;
}

static void put(const struct run *run, size_t address, uint16_t word)
{
    require(fm_dn311_write(run->module, address, &word, 1) == FM_OK);
}

static void pass(struct run *run, fm_time duration)
{
    run->time_spent += FM_MS(11) + duration;
    require(fm_master_run_for(run->master, FM_MS(11) + duration) == FM_OK);
    uint16_t status = get(run, STATUS);
    require(status == 0x4000 || (status & ~0x0047) == 0x2000 || (status & ~0x067D) == 0x1000);
    require(get(run, 0x05A4) <= get(run, 0x05A5) && get(run, 0x05A5) <= 63);
    fm_dn311_panel panel = {.size = sizeof panel};
    require(fm_dn311_get_panel(run->module, &panel) == FM_OK && panel.address <= 63);
}

static void raise_flags(struct run *run)
{
    put(run, 0x07F2, 0);
    put(run, 0x07F3, 1);
    put(run, 0x07FF, 1);
    pass(run, 0);
    require(get(run, 0x07FF) == 0);
}

/* The first is a reset; the next three bring the module to run mode. */
static const uint16_t requests[][35] = {
    {0x0011, 1},
    {0x0012, 0, 0, 0, 0, 20, 1, 1, 100},
    {0x0012, 1, 2, 0, 1, 1, 0, 0, 1, 0, 0, 9, 0, 3, 0, 0, 0, 0, 0, 0, 2, 1, 0, 0, 0, 0, 1},
    {0x0013, 0x1610},
    {0x0013, 0x1618},
    {0x0013, 0x2000},
    {0x0015, 2, 0, 20},
    {0x0018, 0x1299, 0x2331, 0x5959},
    {0x0015, 1},
    {0x0015, 3},
    {0x0012, 2},
    {0x0012, 3, 0, 2},
};

static void request(struct run *run, size_t which, unsigned changes)
{
    require(fm_dn311_write(run->module, 0x0728, requests[which], COUNT_OF(requests[0])) == FM_OK);
    for (; changes > 0; changes--) {
        size_t offset = take(&run->input) % COUNT_OF(requests[0]);
        put(run, 0x0728 + offset, take_word(run));
    }
    raise_flags(run);
}

static void step(struct run *run)
{
    static const enum port_signal signals[] = {PORT_CAN_BUS_OFF, PORT_CAN_PASSIVE, PORT_CAN_ACTIVE,
                                               PORT_CAN_NO_ACK,  PORT_RX_OVERFLOW, PORT_DOWN,
                                               PORT_UP};
    unsigned kind = take(&run->input) % 8;
    unsigned value = take(&run->input);
    if (kind <= 1) {
        request(run, value % COUNT_OF(requests), value >> 6);
    } else if (kind == 2) {
        size_t address = take_word(run);
        uint16_t word = take_word(run);
        for (unsigned i = 0; i <= value; i++) {
            put(run, (address + i) % FM_DN311_WORDS, word);
        }
    } else if (kind == 3) {
        put(run, 0x02F8 + value % 3, value >= 0x80);
    } else if (kind == 4 && value % 2 == 1) {
        require(fm_sim_stall(run->master, FM_MS(8) * value) == FM_OK);
        pass(run, 0);
    } else if (kind == 4) {
        pass(run, (fm_time)value * value * value * value * FM_MS(1) / 8000000);
    } else if (kind == 5) {
        fm_sim_set_plugged(fm_network_device(run->network, value & 1), value & 2);
    } else if (kind == 6) {
        node_signal(&run->network->node, signals[value % COUNT_OF(signals)],
                    &(struct error){FM_ERR_LINK_DOWN, "down"});
    } else {
        fm_master_set_mode(run->master, value & 1 ? FM_MODE_RUN : FM_MODE_IDLE);
    }
}

static void require_recovery(struct run *run)
{
    put(run, 0x07FF, 0);
    pass(run, 0); /* the input may have written over the status */
    if (get(run, STATUS) == 0x4000) {
        pass(run, FM_MS(200));
    }
    request(run, 0, 0);
    require(fm_sim_stall(run->master, FM_MS(200)) == FM_OK); /* the reset's time, in one step */
    pass(run, 0);
    require((get(run, STATUS) & ~0x0001) == 0x2040);
    require(run->network->attached.count == 0);
}

static void create(struct run *run, unsigned choices)
{
    const fm_dn311_options options = {.size = sizeof options, .model = choices & 1};
    run->master = load_virtual_master(plant);
    run->network = fm_master_network(run->master, 0);
    require(fm_network_set(run->network, "bus_off", choices & 2 ? "stay" : "restart") == FM_OK &&
            fm_network_set(run->network, "output_timeout", choices & 16 ? "300ms" : "off") ==
                FM_OK &&
            fm_dn311_create(run->network, &options, &run->module) == FM_OK &&
            fm_master_start(run->master) == FM_OK);
    pass(run, 0);
}

static void mend_the_plant(struct run *run)
{
    fm_master_set_mode(run->master, FM_MODE_RUN);
    fm_sim_set_plugged(fm_network_device(run->network, 0), true);
    fm_sim_set_plugged(fm_network_device(run->network, 1), true);
    node_signal(&run->network->node, PORT_UP, NULL);
    node_signal(&run->network->node, PORT_CAN_ACTIVE, NULL);
}

static void bring_online(struct run *run, bool synchronous)
{
    request(run, 1, 0);
    request(run, 2, 0);
    request(run, synchronous ? 4 : 3, 0);
    for (int steps = 0; steps < 500 && get(run, 0x05A4) < 2 && get(run, STATUS) & 0x1000; steps++) {
        put(run, 0x02FB, (uint16_t)steps);
        pass(run, 0);
    }
    require(get(run, 0x05A4) == 2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct run kept[32];
    unsigned choices = size > 0 ? data[0] : 0;
    struct run *run = &kept[choices & (1 | 2 | 16)];
    run->input = (struct input){data, size};
    (void)take(&run->input);
    if (run->master == NULL) {
        create(run, choices);
    }
    mend_the_plant(run);
    if ((choices & 0x24) != 0x20) { /* most inputs begin with both slaves online */
        bring_online(run, choices & 8);
    }
    run->time_spent = 0;
    for (int i = 0; i < STEPS_MAX && run->input.size > 0 && run->time_spent < TIME_MAX; i++) {
        step(run);
    }
    require_recovery(run);
    return 0;
}
