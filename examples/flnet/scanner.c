/*
 * Joins a ring as node 10, sends a count in area 1, and prints what node 2 sends.
 *
 *     example-flnet INTERFACE | sim
 */
#include <stdio.h>

#include <fieldmaster/fieldmaster.h>

static int exchange(fm_master *master, fm_device *me, const fm_device *robot)
{
    for (int i = 0; i < 100 && fm_device_state(robot) != FM_STATE_ONLINE; i++) {
        fm_master_run_for(master, FM_MS(100));
    }
    fm_master_set_mode(master, FM_MODE_RUN);
    for (int count = 1; count <= 5; count++) {
        uint8_t data[4] = {0};
        fm_put_int(data, sizeof data, 0, FM_U16, count);
        fm_device_write(me, data, sizeof data);
        fm_master_run_for(master, FM_MS(200));

        int64_t word = 0;
        const char *cause = NULL;
        if (fm_device_read(robot, data, sizeof data, NULL) == FM_OK) {
            fm_get_int(data, sizeof data, 0, FM_U16, &word);
            printf("sent %d, node 2 sends %d\n", count, (int)word);
        } else if (fm_device_error(robot, &cause) != FM_OK) {
            fprintf(stderr, "%s\n", cause);
            return 1;
        }
    }
    return fm_device_state(robot) == FM_STATE_ONLINE ? 0 : 1;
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
    fm_device *me = NULL;
    fm_device *robot = NULL;
    int status = 1;
    if (fm_network_add(master, "cell", "flnet", argv[1], &network) == FM_OK &&
        fm_network_set_int(network, "address", 10) == FM_OK &&
        fm_network_set(network, "output_timeout", "1s") == FM_OK &&
        fm_device_add(network, "me", 10, &me) == FM_OK &&
        fm_device_set(me, "area1", "0+2") == FM_OK &&
        fm_device_add(network, "robot", 2, &robot) == FM_OK &&
        fm_device_set(robot, "area1", "16+2") == FM_OK && fm_master_start(master) == FM_OK) {
        status = exchange(master, me, robot);
    } else {
        fprintf(stderr, "%s\n", fm_master_error(master));
    }
    fm_master_destroy(master);
    return status;
}
