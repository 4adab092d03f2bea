/*
 * The time from a cycle's synchronous frame to its last response, on a veth pair. The library and a
 * bare AF_PACKET program keep the same cycle and talk to the same minimal stations.
 */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "harness.h"
#include "mechatrolink/codec/command.h"

#define MASTER_SIDE "ml0"
#define STATION_SIDE "ml1"

enum {
    PAYLOAD_SIZE = 48,
    PLANT_SIZE = 8192,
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

/* Every station completes each command at once, by echoing it. */
static void play_stations(struct bench *bench)
{
    int fd = open_socket(STATION_SIDE);
    (void)bench;
    bench_peer_ready();
    for (;;) {
        uint8_t bytes[ML_FRAME_MAX];
        struct frame received = {.data = bytes};
        struct ml_frame frame;
        fm_drop reason = FM_DROP_FOREIGN;
        received.length = (size_t)bench_check(recv(fd, bytes, sizeof bytes, 0), "recv");
        if (ml_frame_decode(&received, &frame, &reason) && frame.type == ML_FRAME_DATA) {
            bytes[ML_HEADER_SIZE + ML_AT_CONTROL] = ML_CMDRDY;
            frame.source = frame.destination;
            frame.destination = ML_MASTER;
            send_frame(fd, &frame);
        }
    }
}

static void prepare(struct bench *bench)
{
    bench_add_veth(MASTER_SIDE, STATION_SIDE);
    bench_start_peer(bench, play_stations);
}

static void library(struct bench *bench)
{
    char plant[PLANT_SIZE];
    int length =
        snprintf(plant, sizeof plant,
                 "[network line]\ntype = mechatrolink\ninterface = " MASTER_SIDE "\ncycle = %dms\n",
                 cycle_in_ms(bench->size));
    for (unsigned i = 0; i < bench->size; i++) {
        length += snprintf(plant + length, sizeof plant - (size_t)length,
                           "[device d%u]\nnetwork = line\naddress = %u\nbytes = %d\n", i,
                           ML_FIRST_ADDRESS + i, PAYLOAD_SIZE);
    }
    fm_master *master = bench_load(plant);
    bench_start_online(master);
    bench_record_cycles(bench, fm_master_network(master, 0), BENCH_CYCLE_TIME);
    fm_master_destroy(master);
}

static void sleep_until(fm_time time)
{
    struct timespec deadline = {.tv_sec = time / FM_SECONDS(1), .tv_nsec = time % FM_SECONDS(1)};
    (void)clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
}

static void bare(struct bench *bench)
{
    static const uint8_t data[PAYLOAD_SIZE] = {ML_DATA_RWA};
    int fd = open_socket(MASTER_SIDE);
    fm_time cycle = FM_MS(cycle_in_ms(bench->size));
    struct timeval patience = {.tv_sec = 5};
    bench_check(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience), "setsockopt");

    while (bench_running(bench)) {
        sleep_until((bench_now() / cycle + 1) * cycle);
        fm_time start = bench_now();
        send_frame(
            fd, &(struct ml_frame){ML_BROADCAST, ML_MASTER, 0, ML_FRAME_SYNC, data, ML_SYNC_SIZE});
        for (unsigned i = 0; i < bench->size; i++) {
            uint8_t response[ML_FRAME_MAX];
            send_frame(fd, &(struct ml_frame){ML_FIRST_ADDRESS + i, ML_MASTER, 0, ML_FRAME_DATA,
                                              data, sizeof data});
            bench_check(recv(fd, response, sizeof response, 0), "recv");
        }
        bench_record(bench, bench_now() - start);
    }
    (void)close(fd);
}

#define EXCHANGE(stations)                                                                         \
    {                                                                                              \
        "mechatrolink-" #stations, "exchange time, veth", 1.15,                                    \
            .size = (stations), .prepare = prepare, .library = library, .bare = bare               \
    }

static const struct bench_case cases[] = {
    EXCHANGE(1),
    EXCHANGE(8),
    EXCHANGE(62),
    {"mechatrolink-per-device", "exchange time per station, 62 over 6", BENCH_FLAT, .size = 62,
     .small_size = 6, .prepare = prepare, .library = library},
};

int main(int argc, char **argv)
{
    return bench_main(argc, argv, cases, COUNT_OF(cases));
}
