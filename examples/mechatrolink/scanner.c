/*
 * Walks a bit along the outputs of the I/O station at 0x03, and prints its inputs.
 *
 *     example-mechatrolink eth2 | sim
 */
#include <stdio.h>

#include <fieldmaster/fieldmaster.h>

/* Gives the station five seconds to come online, or to come back. */
static bool exchange(fm_master *master, fm_device *station, uint8_t bits)
{
    uint8_t outputs[4] = {bits};
    uint8_t inputs[4];
    for (int i = 0; i < 50; i++) {
        fm_device_write(station, outputs, sizeof outputs);
        fm_master_run_for(master, FM_MS(100));
        if (fm_device_read(station, inputs, sizeof inputs, NULL) == FM_OK) {
            printf("outputs 0x%02x, inputs 0x%02x\n", outputs[0], inputs[0]);
            return true;
        }
    }
    return false;
}

static int walk(fm_master *master, fm_device *station)
{
    fm_master_set_mode(master, FM_MODE_RUN);
    for (int bit = 0; bit < 8; bit++) {
        if (!exchange(master, station, (uint8_t)(1 << bit))) {
            const char *cause = "";
            fm_device_error(station, &cause);
            fprintf(stderr, "no inputs. %s\n", cause);
            return 1;
        }
    }
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s INTERFACE | sim\n", argv[0]);
        return 2;
    }
    fm_master *master = NULL;
    if (fm_master_create(NULL, &master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    fm_network *network = NULL;
    fm_device *station = NULL;
    int status = 1;
    if (fm_network_add(master, "motion", "mechatrolink", argv[1], &network) == FM_OK &&
        fm_network_set(network, "cycle", "2ms") == FM_OK &&
        fm_network_set(network, "output_timeout", "500ms") == FM_OK &&
        fm_device_add(network, "io", 0x03, &station) == FM_OK && fm_master_start(master) == FM_OK) {
        status = walk(master, station);
    } else {
        fprintf(stderr, "%s\n", fm_master_error(master));
    }
    fm_master_destroy(master); /* zeroes the outputs, then disconnects */
    return status;
}
