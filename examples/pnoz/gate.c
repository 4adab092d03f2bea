/*
 * Tells why a safety gate has stopped the cell, by following its diagnostic word for a few seconds.
 * This is for display only: the PNOZmulti does the stopping. With "sim", the gate opens and closes.
 *
 *     example-pnoz-gate modbus:HOST | tcp:HOST:9000 | serial:/dev/ttyUSB0 | sim
 */
#include <stdio.h>
#include <string.h>

#include <fieldmaster/pnoz.h>
#include <fieldmaster/sim.h>

enum {
    GATE_ID = 5, /* the function ID that the gate was given in PNOZmulti Configurator */
    PHASES = 3,
};

struct gate {
    bool asking;
    bool heard;
    const char *shown;
};

static const char *explain(uint16_t word)
{
    if (word & (FM_PNOZ_GATE_CONTACT_FAULT | FM_PNOZ_GATE_TEST_PULSE_FAULT)) {
        return "has a fault in its contacts or wiring";
    }
    if (word & FM_PNOZ_GATE_OPEN) {
        return "is open";
    }
    if (word & FM_PNOZ_GATE_NEEDS_TEST) {
        return "must be opened and closed once, as a test";
    }
    if (word & FM_PNOZ_GATE_AWAITS_RESET) {
        return "is closed, and waits for the reset button";
    }
    return word & ~FM_PNOZ_GATE_INPUTS ? "is not enabled" : "is closed";
}

static void on_word(const fm_reply *reply, void *user)
{
    struct gate *gate = user;
    gate->asking = false;
    uint16_t word = 0;
    if (reply->status != FM_OK ||
        fm_pnoz_parse_diagnostics(reply->data, reply->length, &word, 1) != FM_OK) {
        return;
    }
    gate->heard = true;
    if (explain(word) != gate->shown) {
        gate->shown = explain(word);
        printf("gate %d %s (0x%04X)\n", GATE_ID, gate->shown, word);
    }
}

static void on_cycle(fm_network *network, void *user)
{
    struct gate *gate = user;
    if (!gate->asking) {
        gate->asking =
            fm_pnoz_read_diagnostics(network, GATE_ID, 1, 0, on_word, gate, NULL) == FM_OK;
    }
}

static void on_event(const fm_event *event, void *user)
{
    (void)user;
    if (event->status != FM_OK) {
        fprintf(stderr, "%s\n", event->message);
    }
}

/* In the simulated project, gate n is closed while virtual output o(n-1) is on. */
static void move_simulated_gate(fm_device *controller, bool closed)
{
    uint8_t outputs[FM_PNOZ_IO_SIZE] = {0xFF};
    fm_put_bit(outputs, sizeof outputs, GATE_ID - 1, closed);
    fm_sim_set_inputs(controller, outputs, sizeof outputs);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s modbus:HOST | tcp:HOST:PORT | serial:PATH | sim\n", argv[0]);
        return 2;
    }
    fm_master *master = NULL;
    if (fm_master_create(NULL, &master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    fm_network *network = NULL;
    fm_device *controller = NULL;
    if (fm_network_add(master, "safety", "pnoz", argv[1], &network) != FM_OK ||
        fm_device_add(network, "guard", 0, &controller) != FM_OK ||
        fm_device_set(controller, "read_only", "yes") != FM_OK ||
        fm_master_start(master) != FM_OK) {
        fprintf(stderr, "%s\n", fm_master_error(master));
        fm_master_destroy(master);
        return 1;
    }
    struct gate gate = {0};
    fm_master_on_cycle(master, on_cycle, &gate);
    fm_master_on_event(master, on_event, NULL);
    for (int phase = 0; phase < PHASES; phase++) {
        if (strcmp(argv[1], "sim") == 0) {
            move_simulated_gate(controller, phase != 1);
        }
        fm_master_run_for(master, FM_SECONDS(1));
    }
    fm_master_destroy(master);
    if (!gate.heard) {
        fprintf(stderr, "the diagnostic word of function %d could not be read\n", GATE_ID);
    }
    return gate.heard ? 0 : 1;
}
