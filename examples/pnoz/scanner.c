/*
 * Prints a PNOZmulti's first virtual outputs and its LEDs for a second. It writes nothing.
 *
 *     example-pnoz modbus:HOST | tcp:HOST:9000 | serial:/dev/ttyUSB0 | sim
 */
#include <stdio.h>

#include <fieldmaster/pnoz.h>

static int watch(fm_master *master, const fm_device *controller)
{
    for (int i = 0; i < 30 && fm_device_state(controller) != FM_STATE_ONLINE; i++) {
        fm_master_run_for(master, FM_MS(100));
    }
    for (int i = 0; i < 5; i++) {
        uint8_t outputs[FM_PNOZ_IO_SIZE];
        uint8_t leds = 0;
        if (fm_device_read(controller, outputs, sizeof outputs, NULL) != FM_OK ||
            fm_pnoz_get_leds(controller, &leds) != FM_OK) {
            const char *cause = NULL;
            fm_device_error(controller, &cause);
            fprintf(stderr, "no data: %s\n", cause);
            return 1;
        }
        printf("o7..o0 = 0x%02x, RUN %s, FAULT %s\n", outputs[0],
               leds & FM_PNOZ_LED_RUN ? "on" : "off", leds & FM_PNOZ_LED_FAULT ? "on" : "off");
        fm_master_run_for(master, FM_MS(200));
    }
    return 0;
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
    int status = 1;
    if (fm_network_add(master, "safety", "pnoz", argv[1], &network) == FM_OK &&
        fm_device_add(network, "guard", 0, &controller) == FM_OK &&
        fm_device_set(controller, "read_only", "yes") == FM_OK &&
        fm_master_start(master) == FM_OK) {
        status = watch(master, controller);
    } else {
        fprintf(stderr, "%s\n", fm_master_error(master));
    }
    fm_master_destroy(master);
    return status;
}
