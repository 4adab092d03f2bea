/*
 * The sample programs of chapter 5 of the DN311's manual, in C: reset, register five slaves, run,
 * exchange data and read the event history, all through word reads and writes.
 *
 *     example-dn311 sim|INTERFACE [sync]
 *
 * On a real interface this drives the outputs of nodes 1, 6 and 20.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/dn311.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static const struct slave {
    const char *name;
    uint16_t address;
    bool polled;
    uint16_t device_type;
    uint16_t product_code;
    uint16_t inputs;
    uint16_t outputs;
} slaves[] = {
    {"io1", 1, true, 12, 1, 6, 4},    {"io6", 6, true, 12, 1, 6, 4},
    {"io20", 20, true, 12, 1, 6, 4},  {"eye8", 8, false, 6, 6, 1, 0},
    {"eye22", 22, false, 6, 6, 1, 0},
};

static fm_master *master;
static fm_dn311 *module;

static void give_up(const char *why)
{
    fprintf(stderr, "%s\n", why);
    fm_master_destroy(master);
    exit(1);
}

static void check(fm_status status)
{
    if (status != FM_OK) {
        give_up(fm_master_error(master));
    }
}

static uint16_t get(size_t address)
{
    uint16_t word = 0;
    fm_dn311_read(module, address, &word, 1);
    return word;
}

static void put(size_t address, uint16_t word)
{
    fm_dn311_write(module, address, &word, 1);
}

/* A ladder program looks again in each of its scans. Here the module runs in between. */
static void wait_for(size_t address, uint16_t word, const char *failure)
{
    fm_time limit = fm_master_now(master) + FM_SECONDS(20);
    while (get(address) != word) {
        if (fm_master_now(master) > limit) {
            give_up(failure);
        }
        check(fm_master_run_for(master, FM_MS(1)));
    }
}

static void post(const uint16_t *words, size_t count)
{
    fm_dn311_write(module, FM_DN311_AT_REQUEST, words, count);
    put(FM_DN311_AT_REQUEST_FLAG, 1);
    put(FM_DN311_AT_REQUEST_REGISTER, 1);
}

static void request(const uint16_t *words, size_t count)
{
    post(words, count);
    wait_for(FM_DN311_AT_RESPONSE_FLAG, 1, "the module does not answer");
    uint16_t completion = get(FM_DN311_AT_RESPONSE + 1);
    put(FM_DN311_AT_RESPONSE_FLAG, 0);
    printf("request %04XH: completion status %04XH\n", words[0], completion);
    if (completion != 0x0001) {
        give_up("the module refused the request");
    }
}

/* Sections 5.2.3 to 5.2.6. */
static void set_up(bool synchronous)
{
    wait_for(FM_DN311_AT_STATUS, 0x2040, "the module does not start");
    /* A reset that succeeds has no response. */
    post((const uint16_t[]){FM_DN311_REQUEST_RESET, 1}, 2);
    wait_for(FM_DN311_AT_REQUEST_REGISTER, 0, "the module does not take the reset");
    wait_for(FM_DN311_AT_STATUS, 0x2040, "the reset does not end");

    /* Node 0, polling all at once, 10 ms between scans, and a packet rate of 500 ms. */
    request((const uint16_t[]){FM_DN311_REQUEST_PARAMETERS, 0, 0, 0, 0, 10, 1, 1, 500}, 9);

    uint16_t list[3 + 16 * COUNT(slaves)] = {FM_DN311_REQUEST_PARAMETERS, 1, COUNT(slaves)};
    for (size_t i = 0; i < COUNT(slaves); i++) {
        uint16_t *entry = &list[3 + 16 * i];
        entry[1] = slaves[i].address;
        entry[2] = 1; /* the vendor */
        entry[3] = slaves[i].device_type;
        entry[4] = slaves[i].product_code;
        entry[5] = slaves[i].polled;
        entry[slaves[i].polled ? 8 : 7] = slaves[i].inputs;
        entry[10] = slaves[i].outputs;
    }
    request(list, COUNT(list));

    request((const uint16_t[]){FM_DN311_REQUEST_MODE, synchronous ? 0x1618 : 0x1610}, 2);
    wait_for(FM_DN311_AT_ONLINE_COUNT, COUNT(slaves), "not all slaves come online");
}

static void scan_once(size_t semaphore)
{
    put(semaphore, 1);
    wait_for(FM_DN311_AT_INPUT_SEMAPHORE, 1, "the scan does not end");
    put(FM_DN311_AT_INPUT_SEMAPHORE, 0);
}

/* Sections 5.3.2 and 5.3.3. The allocation table gives each slave's offsets in bytes. */
static void exchange(bool synchronous, uint16_t value)
{
    for (size_t i = 0; i < COUNT(slaves); i++) {
        size_t entry =
            FM_DN311_AT_ALLOCATION + FM_DN311_ALLOCATION_WORDS * (size_t)slaves[i].address;
        if (slaves[i].polled) {
            put(FM_DN311_AT_POLL_OUTPUTS + get(entry + 6) / 2U,
                (uint16_t)(value + slaves[i].address));
        }
    }
    if (synchronous) {
        scan_once(FM_DN311_AT_STROBE_SEMAPHORE);
        scan_once(FM_DN311_AT_POLL_SEMAPHORE);
    } else {
        check(fm_master_run_for(master, FM_MS(100)));
    }
    printf("status %04XH, inputs:", get(FM_DN311_AT_STATUS));
    for (size_t i = 0; i < COUNT(slaves); i++) {
        size_t entry =
            FM_DN311_AT_ALLOCATION + FM_DN311_ALLOCATION_WORDS * (size_t)slaves[i].address;
        printf(" %s %04X", slaves[i].name, get(get(entry + (slaves[i].polled ? 2 : 0)) / 2U));
    }
    printf("\n");
}

/* Sections 5.2.8 and 5.2.7. */
static void show_history(void)
{
    request((const uint16_t[]){FM_DN311_REQUEST_TIME, 0x0597, 0x1512, 0x0030}, 4);
    request((const uint16_t[]){FM_DN311_REQUEST_RAS, 2, 0, 2}, 4);
    for (size_t at = 0; at < get(FM_DN311_AT_RESPONSE + 2); at += 8) {
        uint16_t event[8];
        fm_dn311_read(module, FM_DN311_AT_RESPONSE + 3 + at, event, COUNT(event));
        printf("event %04XH (%04X %04X) at %02X-%02X-%02X %02X:%02X\n", event[0], event[1],
               event[2], event[5] & 0xFFU, event[5] >> 8, event[6] & 0xFFU, event[6] >> 8,
               event[7] & 0xFFU);
    }
}

/* The module ignores declared devices; these only tell the simulators what to be. */
static void simulate_slaves(fm_network *network)
{
    for (const struct slave *slave = slaves; slave < slaves + COUNT(slaves); slave++) {
        fm_device *device = NULL;
        check(fm_device_add(network, slave->name, slave->address, &device));
        check(fm_device_set(device, "connection", slave->polled ? "poll" : "strobe"));
        check(fm_device_set_int(device, "inputs", slave->inputs));
        check(fm_device_set_int(device, "outputs", slave->outputs));
        check(fm_device_set_int(device, "vendor", 1));
        check(fm_device_set_int(device, "device_type", slave->device_type));
        check(fm_device_set_int(device, "product_code", slave->product_code));
    }
}

int main(int argc, char **argv)
{
    bool synchronous = argc == 3 && strcmp(argv[2], "sync") == 0;
    if (argc != 2 && !synchronous) {
        fprintf(stderr, "usage: %s sim|INTERFACE [sync]\n", argv[0]);
        return 2;
    }
    if (fm_master_create(NULL, &master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    fm_network *network = NULL;
    check(fm_network_add(master, "line", "devicenet", argv[1], &network));
    simulate_slaves(network);
    check(fm_dn311_create(network, NULL, &module));
    check(fm_master_start(master));
    check(fm_master_set_mode(master, FM_MODE_RUN)); /* the PLC's key switch */

    set_up(synchronous);
    for (uint16_t value = 0x0100; value <= 0x0500; value += 0x0100) {
        exchange(synchronous, value);
    }
    show_history();
    fm_master_destroy(master);
    return 0;
}
