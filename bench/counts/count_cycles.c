/*
 * Runs a plant's one network for so many cycles, for scripts/count-costs to watch.
 *
 * Usage: count-cycles PLANT CYCLES
 *
 * A simulated plant runs in virtual time, and callgrind collects only within the master's engine,
 * without the virtual wire. On real interfaces, getppid() marks each cycle's end for strace.
 */
#include <string.h>
#include <unistd.h>

#include <fieldmaster/sim.h>
#include <valgrind/callgrind.h>

#include "core/device.h"
#include "core/simulation.h"
#include "harness.h"
#include "util/parse.h"

enum {
    WARM_UP_CYCLES = 20,
    OUTPUTS_MAX = 64,
};

static const struct engine_ops *engine_ops;
static const struct port_ops *port_ops;
static int64_t cycles_wanted;
static int64_t cycles_done = -WARM_UP_CYCLES;

static bool counted_receive(void *engine, const struct frame *frame, fm_time now)
{
    CALLGRIND_TOGGLE_COLLECT;
    bool changed = engine_ops->receive(engine, frame, now);
    CALLGRIND_TOGGLE_COLLECT;
    return changed;
}

static fm_time counted_run(void *engine, fm_time now)
{
    CALLGRIND_TOGGLE_COLLECT;
    fm_time deadline = engine_ops->run(engine, now);
    CALLGRIND_TOGGLE_COLLECT;
    return deadline;
}

static enum send_result uncounted_send(struct port *port, const struct frame *frame, fm_time now)
{
    CALLGRIND_TOGGLE_COLLECT;
    enum send_result result = port_ops->send(port, frame, now);
    CALLGRIND_TOGGLE_COLLECT;
    return result;
}

static void set_counting(struct node *node, bool on)
{
    static struct engine_ops counted_engine;
    static struct port_ops uncounted_port;
    if (on) {
        engine_ops = node->ops;
        port_ops = node->port->ops;
        counted_engine = *engine_ops;
        counted_engine.receive = counted_receive;
        counted_engine.run = counted_run;
        uncounted_port = *port_ops;
        uncounted_port.send = uncounted_send;
    }
    node->ops = on ? &counted_engine : engine_ops;
    node->port->ops = on ? &uncounted_port : port_ops;
}

static void on_cycle(fm_network *network, void *user)
{
    (void)user;
    uint8_t outputs[OUTPUTS_MAX];
    memset(outputs, (uint8_t)++cycles_done, sizeof outputs);
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(network, i)) != NULL; i++) {
        (void)fm_device_write(device, outputs, size_min(device->output_size, sizeof outputs));
    }
    if (cycles_done == 0 || cycles_done == cycles_wanted) {
        set_counting(&network->node, cycles_done == 0);
    }
    if (cycles_done >= 0 && cycles_done <= cycles_wanted) {
        (void)getppid();
    }
    if (cycles_done == cycles_wanted) {
        fm_master_break(network->master);
    }
}

static fm_master *load(const char *path, bool is_virtual)
{
    fm_master *master = NULL;
    bench_check_status(NULL, is_virtual ? fm_master_create_virtual(&master)
                                        : fm_master_create(NULL, &master));
    bench_check_status(master, fm_master_load(master, path));
    return master;
}

int main(int argc, char **argv)
{
    if (argc != 3 || !parse_integer(argv[2], &cycles_wanted) || cycles_wanted < 1) {
        bench_fail("usage: count-cycles PLANT CYCLES");
    }
    fm_master *master = load(argv[1], true);
    if (!interface_is_simulated(fm_master_network(master, 0)->interface)) {
        fm_master_destroy(master);
        master = load(argv[1], false);
    }
    bench_start_online(master);
    fm_master_on_cycle(master, on_cycle, NULL);
    bench_check_status(master, fm_master_run(master));
    fm_master_destroy(master);
    return 0;
}
