/* The library's side of a case. */
#include <string.h>

#include <fieldmaster/sim.h>

#include "harness.h"

#define ONLINE_LIMIT FM_SECONDS(30)
#define ONLINE_POLL FM_MS(5)
#define STALL_LIMIT FM_SECONDS(5)

struct recorder {
    struct bench *bench;
    fm_network *network;
    enum bench_measure measure;
    fm_time cpu_time; /* at the end of the previous cycle, or 0 */
    bool cycled;
    bool done;
};

void bench_check_status(const fm_master *master, fm_status status)
{
    if (status != FM_OK) {
        bench_fail("%s: %s", fm_status_name(status), master != NULL ? fm_master_error(master) : "");
    }
}

static fm_master *load(fm_master *master, const char *plant)
{
    bench_check_status(master, fm_master_load_text(master, "plant", plant, strlen(plant)));
    return master;
}

fm_master *bench_load(const char *plant)
{
    fm_master *master = NULL;
    bench_check_status(NULL, fm_master_create(NULL, &master));
    return load(master, plant);
}

fm_master *bench_load_virtual(const char *plant)
{
    fm_master *master = NULL;
    bench_check_status(NULL, fm_master_create_virtual(&master));
    return load(master, plant);
}

static const fm_device *first_not_online(const fm_master *master)
{
    const fm_network *network = NULL;
    for (size_t n = 0; (network = fm_master_network(master, n)) != NULL; n++) {
        const fm_device *device = NULL;
        for (size_t d = 0; (device = fm_network_device(network, d)) != NULL; d++) {
            if (fm_device_state(device) != FM_STATE_ONLINE) {
                return device;
            }
        }
    }
    return NULL;
}

void bench_start_online(fm_master *master)
{
    bench_check_status(master, fm_master_start(master));
    fm_time limit = fm_master_now(master) + ONLINE_LIMIT;
    for (const fm_device *device = NULL; (device = first_not_online(master)) != NULL;) {
        if (fm_master_now(master) > limit) {
            const char *message = "";
            fm_device_error(device, &message);
            bench_fail("%s did not come online: %s", fm_device_name(device), message);
        }
        bench_check_status(master, fm_master_run_for(master, ONLINE_POLL));
    }
    bench_check_status(master, fm_master_set_mode(master, FM_MODE_RUN));
}

/* The master is made in the peer, since a loop does not survive a fork. */
static void play_devices(struct bench *bench)
{
    fm_master *master = bench_load(*(const char **)bench->state);
    bench_check_status(master, fm_master_start_simulators(master));
    bench_peer_ready();
    bench_check_status(master, fm_master_run(master));
}

void bench_start_simulators(struct bench *bench, const char *plant)
{
    void *state = bench->state;
    bench->state = &plant;
    bench_start_peer(bench, play_devices);
    bench->state = state;
}

static void record_cycle(fm_network *network, void *user)
{
    struct recorder *recorder = user;
    if (network != recorder->network || recorder->done) {
        return;
    }
    recorder->cycled = true;
    if (recorder->measure == BENCH_CYCLE_TIME) {
        bench_record(recorder->bench, fm_network_stat(network, FM_STAT_CYCLE_LAST));
    } else if (recorder->measure == BENCH_CYCLE_LATENESS) {
        bench_record(recorder->bench, fm_network_stat(network, FM_STAT_LATENESS_MAX));
        fm_network_reset_stats(network);
    } else {
        fm_time cpu_time = bench_cpu_time();
        if (recorder->cpu_time != 0) {
            bench_record(recorder->bench, cpu_time - recorder->cpu_time);
        }
        recorder->cpu_time = cpu_time;
    }
    if (!bench_running(recorder->bench)) {
        recorder->done = true;
        fm_master_break(fm_network_master(network));
    }
}

void bench_record_cycles(struct bench *bench, fm_network *network, enum bench_measure measure)
{
    fm_master *master = fm_network_master(network);
    struct recorder recorder = {.bench = bench, .network = network, .measure = measure};
    fm_master_on_cycle(master, record_cycle, &recorder);
    while (!recorder.done) {
        recorder.cycled = false;
        bench_check_status(master, fm_master_run_for(master, STALL_LIMIT));
        if (!recorder.cycled) {
            const char *message = "";
            fm_network_error(network, &message);
            bench_fail("%s stopped cycling: %s", fm_network_name(network), message);
        }
    }
    fm_master_on_cycle(master, NULL, NULL);
}
