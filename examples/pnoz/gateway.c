/*
 * Reaches a PNOZmulti's own fieldbus module through a DeviceNet gateway, with the same calls as on
 * a direct connection. With "sim", the gateway and the controller are both simulated.
 *
 *     example-pnoz-gateway sim|CAN-INTERFACE
 *
 * On a real interface this sets virtual input i0 for a moment.
 */
#include <stdio.h>

#include <fieldmaster/pnoz.h>

/* The gateway's data is just the module's image, 32 bytes each way. */
static const char plant[] = "[network line]\n"
                            "type = devicenet\n"
                            "interface = sim\n"
                            "interscan_delay = auto\n"
                            "output_timeout = 500ms\n"
                            "[device gateway]\n"
                            "network = line\n"
                            "address = 9\n"
                            "inputs = 32\n"
                            "outputs = 32\n"
                            "[network safety]\n"
                            "type = pnoz\n"
                            "interface = device:gateway\n"
                            "output_timeout = 500ms\n"
                            "[device guard]\n"
                            "network = safety\n";

struct cell {
    fm_master *master;
    fm_device *guard;
    bool asking;
    bool done;
};

static void on_project(const fm_reply *reply, void *user)
{
    struct cell *cell = user;
    fm_pnoz_project project = {.size = sizeof project};
    uint8_t outputs[FM_PNOZ_IO_SIZE];
    cell->asking = false;
    if (reply->status != FM_OK) {
        fprintf(stderr, "%s\n", reply->message);
    } else if (fm_pnoz_parse_project(reply->data, reply->length, &project) == FM_OK &&
               fm_device_read(cell->guard, outputs, sizeof outputs, NULL) == FM_OK) {
        printf("project \"%s\": o0 is %d\n", project.name, outputs[0] & 1);
        cell->done = true;
        fm_master_break(cell->master);
    }
}

static void on_cycle(fm_network *network, void *user)
{
    static const uint8_t inputs[FM_PNOZ_IO_SIZE] = {0x01};
    struct cell *cell = user;
    if (network == fm_device_network(cell->guard)) {
        fm_device_write(cell->guard, inputs, sizeof inputs);
        if (!cell->asking && !cell->done) {
            cell->asking = fm_pnoz_read_project(network, 0, on_project, cell, NULL) == FM_OK;
        }
    }
}

int main(int argc, char **argv)
{
    struct cell cell = {0};
    if (argc != 2) {
        fprintf(stderr, "usage: %s sim|CAN-INTERFACE\n", argv[0]);
        return 2;
    }
    if (fm_master_create(NULL, &cell.master) != FM_OK) {
        perror("fm_master_create");
        return 1;
    }
    if (fm_master_load_text(cell.master, "plant", plant, sizeof plant - 1) != FM_OK ||
        fm_network_set(fm_master_find_network(cell.master, "line"), "interface", argv[1]) !=
            FM_OK ||
        fm_master_start(cell.master) != FM_OK) {
        fprintf(stderr, "%s\n", fm_master_error(cell.master));
        fm_master_destroy(cell.master);
        return 1;
    }
    cell.guard = fm_master_find_device(cell.master, "guard");
    fm_master_on_cycle(cell.master, on_cycle, &cell);
    /* Questions for service data travel in the gateway's outputs, so they need run mode too. */
    fm_master_set_mode(cell.master, FM_MODE_RUN);
    fm_master_run_for(cell.master, FM_SECONDS(20));
    fm_master_destroy(cell.master);
    if (!cell.done) {
        fprintf(stderr, "the controller's project could not be read\n");
    }
    return cell.done ? 0 : 1;
}
