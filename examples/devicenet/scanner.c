/*
 * Polls an I/O block at MAC 5 with two bytes each way, and counts up on its outputs for a second.
 *
 *     example-devicenet can0 | sim
 */
#include <stdio.h>

#include <fieldmaster/devicenet.h>

static void print_event(const fm_event *event, void *user)
{
    (void)user;
    puts(event->message);
}

static void print_name(const fm_reply *reply, void *user)
{
    (void)user;
    char name[40];
    fm_devicenet_parse_string(reply->data, reply->length, name, sizeof name);
    printf("product name: %s\n", reply->status == FM_OK ? name : reply->message);
}

static int exchange(fm_master *master, fm_device *block)
{
    /* The duplicate MAC ID check alone takes two seconds. */
    for (int i = 0; i < 100 && fm_device_state(block) != FM_STATE_ONLINE; i++) {
        fm_master_run_for(master, FM_MS(100));
    }
    fm_devicenet_read_attribute(fm_device_network(block), 5, 1, 1, 7, 0, print_name, NULL, NULL);
    fm_master_set_mode(master, FM_MODE_RUN);
    for (uint8_t count = 0; count < 5; count++) {
        const uint8_t outputs[2] = {count, 0};
        uint8_t inputs[2];
        fm_device_write(block, outputs, sizeof outputs);
        fm_master_run_for(master, FM_MS(200));
        if (fm_device_read(block, inputs, sizeof inputs, NULL) == FM_OK) {
            printf("inputs %02x %02x\n", inputs[0], inputs[1]);
        }
    }
    return fm_device_state(block) == FM_STATE_ONLINE ? 0 : 1;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s CAN-INTERFACE | sim\n", argv[0]);
        return 2;
    }
    fm_master *master = NULL;
    if (fm_master_create(NULL, &master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    fm_master_on_event(master, print_event, NULL);
    fm_network *line = NULL;
    fm_device *block = NULL;
    int status = 1;
    if (fm_network_add(master, "line", "devicenet", argv[1], &line) == FM_OK &&
        fm_network_set(line, "interscan_delay", "auto") == FM_OK &&
        fm_network_set(line, "output_timeout", "1s") == FM_OK &&
        fm_device_add(line, "block", 5, &block) == FM_OK &&
        fm_device_set_int(block, "inputs", 2) == FM_OK &&
        fm_device_set_int(block, "outputs", 2) == FM_OK && fm_master_start(master) == FM_OK) {
        status = exchange(master, block);
    } else {
        fprintf(stderr, "%s\n", fm_master_error(master));
    }
    fm_master_destroy(master); /* idles the block, then releases it */
    return status;
}
