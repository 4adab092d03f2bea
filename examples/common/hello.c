#include <fieldmaster/fieldmaster.h>
#include <stdio.h>

static void on_cycle(fm_network *network, void *valves)
{
    uint8_t data[2];
    if (fm_device_read(valves, data, sizeof data, NULL) == FM_OK) {
        printf("%s: inputs %02x %02x\n", fm_network_name(network), data[0], data[1]);
        data[0]++;
        fm_device_write(valves, data, sizeof data);
    }
}

int main(int argc, char **argv)
{
    fm_master *master;
    fm_network *line;
    fm_device *valves;
    if (fm_master_create(NULL, &master) != FM_OK) {
        return 1;
    }
    bool failed = fm_network_add(master, "line", "devicenet", argc > 1 ? argv[1] : "sim", &line) ||
                  fm_device_add(line, "valves", 5, &valves) ||
                  fm_device_set(valves, "inputs", "2") || fm_device_set(valves, "outputs", "2") ||
                  fm_device_set(valves, "output_timeout", "500ms") || fm_master_start(master);
    if (failed) {
        fprintf(stderr, "%s\n", fm_master_error(master));
    } else {
        fm_master_on_cycle(master, on_cycle, valves);
        fm_master_set_mode(master, FM_MODE_RUN); /* until now, outputs were idle */
        fm_master_run_for(master, FM_SECONDS(5));
    }
    fm_master_destroy(master); /* idles the valves and releases them */
    return failed;
}
