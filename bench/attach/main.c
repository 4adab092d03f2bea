/* What attached clients cost a 1 ms cycle: its lateness with eight busy ones, over that with none.
 */
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "attach/server.h"
#include "harness.h"

#define NAME "bench-attach"
#define ATTACH_PATIENCE FM_SECONDS(10)

enum {
    CLIENTS = 8,
    STATIONS = 8,
    PLANT_SIZE = 2048,
};

static const char *plant_on(const char *interface)
{
    static char text[PLANT_SIZE];
    int length = snprintf(text, sizeof text,
                          "[network motion]\ntype = mechatrolink\ninterface = %s\ncycle = 1ms\n"
                          "timeout = 1s\n",
                          interface);
    for (int i = 0; i < STATIONS; i++) {
        length += snprintf(text + length, sizeof text - (size_t)length,
                           "[device io%d]\nnetwork = motion\naddress = %d\nprofile = io\n"
                           "bytes = 16\ninputs = 8\noutputs = 8\n",
                           i, 3 + i);
    }
    return text;
}

/* One process of clients serves all rounds, since a fork makes our own pages fault for a while. */
static struct clients {
    sem_t starts; /* each lets one attach */
    atomic_bool wanted;
} * clients;

static void check(const fm_master *view, fm_status status)
{
    if (status != FM_OK) {
        bench_fail("a client failed: %s", fm_master_error(view));
    }
}

/* It follows every device in every cycle, and asks for the whole state as fast as it is answered.
 */
static void be_busy(void)
{
    fm_master *view = NULL;
    if (fm_view_create(&view) != FM_OK) {
        bench_fail("out of memory");
    }
    check(view, fm_view_attach(view, NAME));
    for (size_t i = 0; i < STATIONS; i++) {
        check(view, fm_view_follow(fm_network_device(fm_master_network(view, 0), i)));
    }
    while (clients->wanted) {
        check(view, fm_view_refresh(view, 0));
    }
    fm_master_destroy(view);
}

static void *be_busy_when_asked(void *argument)
{
    while (sem_wait(&clients->starts) == 0) {
        be_busy();
    }
    return argument;
}

static void run_clients(struct bench *bench)
{
    (void)bench;
    /* They share a CPU with the simulated stations, but would not slow real ones down. */
    bench_check(sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){0}), "sched_setscheduler");
    for (int i = 0; i < CLIENTS; i++) {
        if (pthread_create(&(pthread_t){0}, NULL, be_busy_when_asked, NULL) != 0) {
            bench_fail("cannot start a client");
        }
    }
    bench_peer_ready();
    pause();
}

static void prepare(struct bench *bench)
{
    clients =
        mmap(NULL, sizeof *clients, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    bench_check(clients == MAP_FAILED ? -1 : sem_init(&clients->starts, 1, 0), "sharing memory");
    bench_add_veth("master", "devices");
    bench_start_simulators(bench, plant_on("devices"));
    bench_start_peer(bench, run_clients);
    fm_master *master = bench_load(plant_on("master"));
    bench_check_status(master, fm_master_set_attach(master, FM_ATTACH_READ, NAME));
    bench_start_online(master);
    bench->state = master;
}

/* With no client, the server has also stopped taking turns. */
static bool has_settled(const struct attach_server *server, bool with_clients)
{
    return with_clients ? __builtin_popcount(server->served_networks[0].followers) == CLIENTS
                        : server->turn_task.due == FM_NEVER;
}

static void measure(struct bench *bench, bool with_clients)
{
    fm_master *master = bench->state;
    fm_time limit = bench_now() + ATTACH_PATIENCE;
    bool had_clients = atomic_exchange(&clients->wanted, with_clients);
    for (int i = 0; i < CLIENTS && with_clients && !had_clients; i++) {
        bench_check(sem_post(&clients->starts), "sem_post");
    }
    do {
        bench_check_status(master, fm_master_run_for(master, FM_MS(10)));
        if (bench_now() > limit) {
            bench_fail("the clients have not all come or gone");
        }
    } while (!has_settled(master->server, with_clients));
    bench_record_cycles(bench, fm_master_network(master, 0), BENCH_CYCLE_LATENESS);
}

static void busy(struct bench *bench)
{
    measure(bench, true);
}

static void alone(struct bench *bench)
{
    measure(bench, false);
}

/* The host's own tail changes from second to second, so the sides alternate faster than that. */
static const struct bench_case cases[] = {
    {"attach-p99", "p99 lateness of a 1 ms cycle, 8 busy clients over none", 1.1, .size = CLIENTS,
     .prepare = prepare, .library = busy, .bare = alone, .rounds = 400, .pooled = 100,
     .round_time = FM_MS(200), .quantile = 0.99},
};

int main(int argc, char **argv)
{
    return bench_main(argc, argv, cases, COUNT_OF(cases));
}
