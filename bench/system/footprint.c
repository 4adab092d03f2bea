/* What three full networks take of the host: memory, and CPU time when there is nothing to do. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "system.h"

/* The case has a /run of its own. */
#define PLANT_PATH "/run/plant.ini"

#define START_UP_TIME FM_SECONDS(5)
#define IDLE_SAMPLE_TIME FM_SECONDS(1)

enum {
    FIRST_RUN_SECONDS = 8,
    LAST_RUN_SECONDS = 32,
    BYTES_PER_KIB = 1024,
    MILLION = 1000000,
};

static const struct plant full_plant = {
    .devicenet_slaves = FULL_DEVICENET,
    .flnet_nodes = FULL_FLNET,
    .flnet_gap_us = 1000,
    .mechatrolink_stations = FULL_MECHATROLINK,
    .mechatrolink_cycle_us = 32000,
};

static void save_plant(enum plant_side side)
{
    char *text = plant_text(&full_plant, side);
    int fd = (int)bench_check(creat(PLANT_PATH, S_IRUSR | S_IWUSR), PLANT_PATH);
    bench_check(dprintf(fd, "%s", text), PLANT_PATH);
    close(fd);
    free(text);
}

/* Returns whether every device was online at the end. */
static bool run_command(unsigned seconds, struct rusage *usage)
{
    char duration[16];
    snprintf(duration, sizeof duration, "%u", seconds);
    pid_t child = (pid_t)bench_check(fork(), "fork");
    if (child == 0) {
        bench_check(dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO), "/dev/null");
        execl(FIELDMASTER, FIELDMASTER, "run", PLANT_PATH, "--duration", duration, (char *)NULL);
        bench_fail("cannot run %s", FIELDMASTER);
    }
    int status = 0;
    bench_check(wait4(child, &status, 0, usage), "wait4");
    return status == 0;
}

/* The real command is measured: a forked process would not count its libraries' pages in full. */
static void record_peak_memory(struct bench *bench, enum plant_side side)
{
    save_plant(side);
    struct rusage usage;
    for (unsigned seconds = FIRST_RUN_SECONDS; !run_command(seconds, &usage); seconds *= 2) {
        if (seconds == LAST_RUN_SECONDS) {
            bench_fail("not every device came online");
        }
    }
    bench_record(bench, (int64_t)usage.ru_maxrss * BYTES_PER_KIB);
}

void memory_on_sockets(struct bench *bench)
{
    plant_wire();
    plant_play(bench, &full_plant);
    record_peak_memory(bench, SIDE_MASTER);
}

void memory_with_simulators(struct bench *bench)
{
    record_peak_memory(bench, SIDE_BOTH);
}

void idle_without_devices(struct bench *bench)
{
    plant_wire();
    fm_master *master = plant_load(&full_plant);
    bench_check_status(master, fm_master_start(master));
    bench_check_status(master, fm_master_run_for(master, START_UP_TIME));
    while (bench_running(bench)) {
        fm_time start = bench_now();
        fm_time cpu_time = bench_cpu_time();
        bench_check_status(master, fm_master_run_for(master, IDLE_SAMPLE_TIME));
        bench_record(bench, (bench_cpu_time() - cpu_time) * MILLION / (bench_now() - start));
    }
    fm_master_destroy(master);
}
