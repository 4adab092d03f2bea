/*
 * MECHATROLINK cycles over a veth pair, against bare programs that move the same frames. The peer
 * plays all stations, and does as little as a station can.
 */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "harness.h"
#include "mechatrolink/codec/servo_codec.h"

#define MASTER_SIDE "ml0"
#define STATION_SIDE "ml1"

enum {
    PAYLOAD_SIZE = 48,
    PLANT_SIZE = 8192,

    RING_SLOT_SIZE = 256,
};

/* Room for 125 us a station, so that a round is never cut short. */
static int cycle_in_ms(unsigned stations)
{
    return (int)(stations + 7) / 8;
}

static int open_socket(const char *interface)
{
    int fd = (int)bench_check(socket(AF_PACKET, SOCK_RAW, 0), "socket");
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_protocol = htons(ETH_P_ALL),
                                  .sll_ifindex = (int)if_nametoindex(interface)};
    bench_check(bind(fd, (struct sockaddr *)&address, sizeof address), "bind");
    return fd;
}

static void send_frame(int fd, const struct ml_frame *frame)
{
    uint8_t bytes[ML_FRAME_MAX];
    bench_check(send(fd, bytes, ml_frame_encode(frame, bytes), 0), "send");
}

/* The stations. */

/* Completes the command at once by echoing it, and counts in step with the master. */
static void turn_into_response(uint8_t *payload, bool *is_on)
{
    uint8_t code = payload[ML_AT_CODE];
    unsigned count = ml_master_count(payload[ML_AT_WATCHDOG]);
    payload[ML_AT_WATCHDOG] = ml_watchdog(count, count);
    payload[ML_AT_CONTROL] |= ML_CMDRDY;
    *is_on = code == ML_SV_ON || (*is_on && code != ML_SV_OFF && code != ML_DISCONNECT);
    if (code >= ML_SMON) {
        uint32_t status = get_le32(payload + ML_SERVO_AT_CONTROL) | ML_POS_RDY | ML_PON | ML_M_RDY;
        put_le32(payload + ML_SERVO_AT_CONTROL, status | (*is_on ? ML_SERVO_IS_ON : 0U));
        payload[ML_AT_SUB + ML_SUB_AT_CONTROL] |= ML_CMDRDY;
    }
}

static void play_stations(struct bench *bench)
{
    int fd = open_socket(STATION_SIDE);
    bool is_on[UINT8_MAX + 1] = {false};
    (void)bench;
    bench_peer_ready();
    for (;;) {
        uint8_t bytes[ML_FRAME_MAX];
        struct frame received = {.data = bytes};
        struct ml_frame frame;
        fm_drop reason = FM_DROP_FOREIGN;
        received.length = (size_t)bench_check(recv(fd, bytes, sizeof bytes, 0), "recv");
        if (ml_frame_decode(&received, &frame, &reason) && frame.type == ML_FRAME_DATA) {
            turn_into_response(bytes + ML_HEADER_SIZE, &is_on[ml_address(frame.destination)]);
            frame.source = frame.destination;
            frame.destination = ML_MASTER;
            send_frame(fd, &frame);
        }
    }
}

/* Waking another core costs more than the work that is to be measured, and varies fourfold. */
static void play_stations_on_our_core(struct bench *bench)
{
    cpu_set_t cores;
    bench_check(sched_getaffinity(getppid(), sizeof cores, &cores), "sched_getaffinity");
    bench_check(sched_setaffinity(0, sizeof cores, &cores), "sched_setaffinity");
    play_stations(bench);
}

static void prepare(struct bench *bench)
{
    bench_add_veth(MASTER_SIDE, STATION_SIDE);
    bench_start_peer(bench, play_stations);
}

static void prepare_on_one_core(struct bench *bench)
{
    bench_add_veth(MASTER_SIDE, STATION_SIDE);
    bench_start_peer(bench, play_stations_on_our_core);
}

/* The library's side. */

static fm_master *start(const struct bench *bench, const char *network_keys, const char *profile)
{
    char plant[PLANT_SIZE];
    int length = snprintf(plant, sizeof plant,
                          "[network line]\ntype = mechatrolink\ninterface = " MASTER_SIDE
                          "\ncycle = %dms\ntimeout = 2s\n%s",
                          cycle_in_ms(bench->size), network_keys);
    for (unsigned i = 0; i < bench->size; i++) {
        length += snprintf(plant + length, sizeof plant - (size_t)length,
                           "[device d%u]\nnetwork = line\naddress = %u\nbytes = %d\nprofile = %s\n",
                           i, ML_FIRST_ADDRESS + i, PAYLOAD_SIZE, profile);
    }
    fm_master *master = bench_load(plant);
    bench_start_online(master);
    return master;
}

static void library_spinning(struct bench *bench)
{
    fm_master *master = start(bench, "busy_poll = 200us\n", "io");
    bench_record_cycles(bench, fm_master_network(master, 0), BENCH_CYCLE_TIME);
    fm_master_destroy(master);
}

struct servos {
    struct bench *bench;
    unsigned enabled;
    int32_t target;
    fm_time cpu; /* at the end of the cycle before, or 0 */
};

static void on_enabled(const fm_reply *reply, void *user)
{
    struct servos *servos = user;
    if (reply->status != FM_OK) {
        bench_fail("%s", reply->message);
    }
    servos->enabled++;
}

static void write_targets(fm_network *network, void *user)
{
    struct servos *servos = user;
    fm_master *master = fm_network_master(network);
    if (servos->enabled < servos->bench->size) {
        return;
    }
    fm_servo_motion motion = {.size = sizeof motion,
                              .command = FM_SERVO_INTERPOLATE,
                              .position = ++servos->target,
                              .torque_limit = FM_SERVO_UNLIMITED};
    for (unsigned i = 0; i < servos->bench->size; i++) {
        bench_check_status(master, fm_servo_move(fm_network_device(network, i), &motion));
    }
    fm_time cpu = bench_cpu_time();
    if (servos->cpu != 0) {
        bench_record(servos->bench, cpu - servos->cpu);
    }
    servos->cpu = cpu;
    if (!bench_running(servos->bench)) {
        fm_master_break(master);
    }
}

static void library_servos(struct bench *bench)
{
    struct servos servos = {.bench = bench};
    fm_master *master = start(bench, "", "servo");
    for (unsigned i = 0; i < bench->size; i++) {
        fm_device *servo = fm_network_device(fm_master_network(master, 0), i);
        bench_check_status(master, fm_servo_on(servo, 0, on_enabled, &servos, NULL));
    }
    fm_master_on_cycle(master, write_targets, &servos);
    bench_check_status(master, fm_master_run(master));
    fm_master_destroy(master);
}

/* The bare programs. */

struct bare_master {
    int fd;
    uint8_t *ring; /* that it spins on, or NULL to block in recv() */
    unsigned slots;
    unsigned slot;
    uint8_t command[PAYLOAD_SIZE];
};

static struct bare_master open_bare(uint8_t code)
{
    struct bare_master master = {.fd = open_socket(MASTER_SIDE), .command = {code}};
    struct timeval patience = {.tv_sec = 5};
    bench_check(setsockopt(master.fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience),
                "setsockopt");
    return master;
}

static size_t map_ring(struct bare_master *master)
{
    unsigned page = (unsigned)sysconf(_SC_PAGESIZE);
    struct tpacket_req layout = {page, 1, RING_SLOT_SIZE, page / RING_SLOT_SIZE};
    bench_check(setsockopt(master->fd, SOL_PACKET, PACKET_VERSION, &(int){TPACKET_V2}, sizeof(int)),
                "setsockopt");
    bench_check(setsockopt(master->fd, SOL_PACKET, PACKET_RX_RING, &layout, sizeof layout),
                "setsockopt");
    master->ring = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_SHARED, master->fd, 0);
    bench_check(master->ring == MAP_FAILED ? -1 : 0, "mmap");
    master->slots = layout.tp_frame_nr;
    return page;
}

static void await_response(struct bare_master *master, uint8_t response[ML_FRAME_MAX])
{
    if (master->ring == NULL) {
        bench_check(recv(master->fd, response, ML_FRAME_MAX, 0), "recv");
        return;
    }
    uint8_t *slot = master->ring + (size_t)(master->slot++ % master->slots) * RING_SLOT_SIZE;
    struct tpacket2_hdr *header = (void *)slot;
    while ((__atomic_load_n(&header->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER) == 0) {
    }
    memcpy(response, slot + header->tp_mac, size_min(header->tp_snaplen, ML_FRAME_MAX));
    __atomic_store_n(&header->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
}

/* Waits for the next cycle and runs it. Returns the time that its exchanges took. */
static fm_time run_bare_cycle(struct bare_master *master, unsigned stations)
{
    fm_time cycle = FM_MS(cycle_in_ms(stations));
    fm_time due = (bench_now() / cycle + 1) * cycle;
    struct timespec deadline = {.tv_sec = due / FM_SECONDS(1), .tv_nsec = due % FM_SECONDS(1)};
    (void)clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);

    fm_time began = bench_now();
    send_frame(master->fd, &(struct ml_frame){ML_BROADCAST, ML_MASTER, 0, ML_FRAME_SYNC,
                                              master->command, ML_SYNC_SIZE});
    for (unsigned i = 0; i < stations; i++) {
        uint8_t response[ML_FRAME_MAX];
        send_frame(master->fd, &(struct ml_frame){ML_FIRST_ADDRESS + i, ML_MASTER, 0, ML_FRAME_DATA,
                                                  master->command, PAYLOAD_SIZE});
        await_response(master, response);
    }
    return bench_now() - began;
}

static void time_bare_exchanges(struct bench *bench, struct bare_master *master)
{
    while (bench_running(bench)) {
        bench_record(bench, run_bare_cycle(master, bench->size));
    }
    (void)close(master->fd);
}

static void bare_blocking(struct bench *bench)
{
    struct bare_master master = open_bare(ML_DATA_RWA);
    time_bare_exchanges(bench, &master);
}

static void bare_spinning(struct bench *bench)
{
    struct bare_master master = open_bare(ML_DATA_RWA);
    size_t size = map_ring(&master);
    time_bare_exchanges(bench, &master);
    (void)munmap(master.ring, size);
}

static void bare_servos(struct bench *bench)
{
    struct bare_master master = open_bare(FM_SERVO_INTERPOLATE);
    fm_time before = bench_cpu_time();
    for (uint32_t target = 0; bench_running(bench); target++) {
        put_le32(master.command + ML_MOTION_AT_TARGET, target);
        (void)run_bare_cycle(&master, bench->size);
        fm_time cpu = bench_cpu_time();
        bench_record(bench, cpu - before);
        before = cpu;
    }
    (void)close(master.fd);
}

static const struct bench_case cases[] = {
    {"mechatrolink-cpu-8", "CPU a cycle, 8 servos", 1.1, .size = 8, .prepare = prepare_on_one_core,
     .library = library_servos, .bare = bare_servos, .is_cpu_time = true, BENCH_FINE_ROUNDS},
    {"mechatrolink-cpu-62", "CPU a cycle, 62 servos", 1.1, .size = 62,
     .prepare = prepare_on_one_core, .library = library_servos, .bare = bare_servos,
     .is_cpu_time = true, BENCH_FINE_ROUNDS},
    {"spin-exchange", "exchange with 8 stations, over blocking", 0.6, .size = 8, .prepare = prepare,
     .library = library_spinning, .bare = bare_blocking, BENCH_FINE_ROUNDS},
    {"spin-floor", "exchange with 8 stations, both spinning", 1.1, .size = 8, .prepare = prepare,
     .library = library_spinning, .bare = bare_spinning, BENCH_FINE_ROUNDS},
};

int main(int argc, char **argv)
{
    return bench_main(argc, argv, cases, COUNT_OF(cases));
}
