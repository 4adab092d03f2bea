/* Plants of any size, their interfaces, and the peers that play their devices. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "system.h"

enum {
    AREA1_WORDS = 512,
    AREA2_WORDS = 8192,
    FIRST_STATION = 3,
};

static int can_sockets[2]; /* by side */

void plant_wire(void)
{
    /* The command inherits the master's end. */
    bench_check(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, can_sockets), "socketpair");
    bench_add_veth(PLANT_MASTER_VETH, PLANT_DEVICE_VETH);
}

static void print_devicenet(FILE *text, const struct plant *plant, enum plant_side side)
{
    fprintf(text, "[network line]\ntype = devicenet\n");
    if (side == SIDE_BOTH) {
        fprintf(text, "interface = sim\nbitrate = 500k\n");
    } else {
        fprintf(text, "interface = fd:%d\n", can_sockets[side]);
    }
    for (unsigned mac = 1; mac <= plant->devicenet_slaves; mac++) {
        fprintf(text, "[device slave%u]\nnetwork = line\naddress = %u\ninputs = 8\noutputs = 8\n",
                mac, mac);
    }
}

static void print_flnet(FILE *text, const struct plant *plant, enum plant_side side)
{
    fprintf(text, "[network cell]\ntype = flnet\naddress = 1\nframe_gap = %uus\n%s\n",
            plant->flnet_gap_us,
            side == SIDE_BOTH ? "interface = sim" : "interface = lo\nip = 127.0.250.1");
    unsigned area1 = AREA1_WORDS / plant->flnet_nodes;
    unsigned area2 = AREA2_WORDS / plant->flnet_nodes;
    for (unsigned i = 0; i < plant->flnet_nodes; i++) {
        fprintf(text,
                "[device node%u]\nnetwork = cell\naddress = %u\narea1 = %u+%u\narea2 = %u+%u\n",
                i + 1, i + 1, i * area1, area1, i * area2, area2);
    }
}

static void print_mechatrolink(FILE *text, const struct plant *plant, enum plant_side side)
{
    static const char *const interfaces[] = {
        [SIDE_MASTER] = PLANT_MASTER_VETH,
        [SIDE_DEVICES] = PLANT_DEVICE_VETH,
        [SIDE_BOTH] = "sim",
    };
    fprintf(
        text,
        "[network motion]\ntype = mechatrolink\ninterface = %s\ncycle = %uus\nbusy_poll = %uus\n",
        interfaces[side], plant->mechatrolink_cycle_us, plant->mechatrolink_busy_poll_us);
    for (unsigned i = 0; i < plant->mechatrolink_stations; i++) {
        fprintf(text,
                "[device station%u]\nnetwork = motion\naddress = %u\ninputs = 4\noutputs = 4\n", i,
                FIRST_STATION + i);
    }
}

char *plant_text(const struct plant *plant, enum plant_side side)
{
    char *buffer = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&buffer, &size);
    if (text == NULL) {
        bench_fail("out of memory");
    }
    if (plant->devicenet_slaves > 0) {
        print_devicenet(text, plant, side);
    }
    if (plant->flnet_nodes > 0) {
        print_flnet(text, plant, side);
    }
    if (plant->mechatrolink_stations > 0) {
        print_mechatrolink(text, plant, side);
    }
    bench_check(fclose(text), "writing a plant");
    return buffer;
}

void plant_play(struct bench *bench, const struct plant *plant)
{
    const struct plant parts[] = {
        {.devicenet_slaves = plant->devicenet_slaves},
        {.flnet_nodes = plant->flnet_nodes, .flnet_gap_us = plant->flnet_gap_us},
        {.mechatrolink_stations = plant->mechatrolink_stations,
         .mechatrolink_cycle_us = plant->mechatrolink_cycle_us},
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        char *text = plant_text(&parts[i], SIDE_DEVICES);
        if (text[0] != '\0') {
            bench_start_simulators(bench, text);
        }
        free(text);
    }
}

fm_master *plant_load(const struct plant *plant)
{
    char *text = plant_text(plant, SIDE_MASTER);
    fm_master *master = bench_load(text);
    free(text);
    return master;
}
