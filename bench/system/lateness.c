/* How late a MECHATROLINK cycle starts: against a bare timer, and beside other networks. */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "system.h"

enum {
    BUSY_FLNET = 32,
    BUSY_POLL_US = 100,
    SYNC_LENGTH = ETH_ZLEN,
    DATA_LENGTH = ETH_ZLEN + 1, /* so that the bare station can tell the two apart */
};

static struct plant one_station(const struct bench *bench)
{
    return (struct plant){.mechatrolink_stations = 1, .mechatrolink_cycle_us = bench->size};
}

/* The token never rests, and the scanner sends more than a real bus could carry. */
static struct plant three_networks(const struct bench *bench)
{
    struct plant plant = one_station(bench);
    plant.devicenet_slaves = FULL_DEVICENET;
    plant.flnet_nodes = BUSY_FLNET;
    return plant;
}

static void measure_lateness(struct bench *bench, struct plant plant)
{
    fm_master *master = plant_load(&plant);
    bench_start_online(master);
    bench_record_cycles(bench, fm_master_find_network(master, "motion"), BENCH_CYCLE_LATENESS);
    fm_master_destroy(master);
}

void wakeup_prepare(struct bench *bench)
{
    (void)bench;
    plant_wire();
}

void wakeup_library(struct bench *bench)
{
    struct plant plant = one_station(bench);
    plant_play(bench, &plant);
    measure_lateness(bench, plant);
}

void spin_wakeup_library(struct bench *bench)
{
    struct plant plant = one_station(bench);
    plant_play(bench, &plant);
    plant.mechatrolink_busy_poll_us = BUSY_POLL_US;
    measure_lateness(bench, plant);
}

static int open_ethernet(const char *interface)
{
    struct sockaddr_ll address = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(ETH_P_ALL),
        .sll_ifindex = (int)if_nametoindex(interface),
    };
    int fd = (int)bench_check(socket(AF_PACKET, SOCK_RAW, 0), "socket");
    bench_check(bind(fd, (struct sockaddr *)&address, sizeof address), "bind");
    return fd;
}

static void answer_data_frames(struct bench *bench)
{
    (void)bench;
    int fd = open_ethernet(PLANT_DEVICE_VETH);
    bench_peer_ready();
    for (;;) {
        uint8_t frame[DATA_LENGTH];
        if (bench_check(recv(fd, frame, sizeof frame, 0), "recv") == DATA_LENGTH) {
            bench_check(send(fd, frame, sizeof frame, 0), "send");
        }
    }
}

static void sleep_until(int timer, fm_time deadline)
{
    struct itimerspec setting = {.it_value = {deadline / FM_SECONDS(1), deadline % FM_SECONDS(1)}};
    uint64_t expirations = 0;
    bench_check(timerfd_settime(timer, TFD_TIMER_ABSTIME, &setting, NULL), "timerfd_settime");
    bench_check(read(timer, &expirations, sizeof expirations), "reading the timer");
}

/* It exchanges frames as the library does, because a shorter sleep ends more punctually. */
void wakeup_bare(struct bench *bench)
{
    bench_start_peer(bench, answer_data_frames);
    int fd = open_ethernet(PLANT_MASTER_VETH);
    int timer = (int)bench_check(timerfd_create(CLOCK_MONOTONIC, 0), "timerfd_create");
    uint8_t frame[DATA_LENGTH] = {0};
    fm_time cycle = FM_US(bench->size);
    for (fm_time due = bench_now() + cycle; bench_running(bench);) {
        sleep_until(timer, due);
        bench_record(bench, bench_now() - due);
        bench_check(send(fd, frame, SYNC_LENGTH, 0), "send");
        bench_check(send(fd, frame, DATA_LENGTH, 0), "send");
        bench_check(recv(fd, frame, sizeof frame, 0), "recv");
        due += ((bench_now() - due) / cycle + 1) * cycle;
    }
    close(timer);
    close(fd);
}

/* The peers run through the rounds of both sides, so that only our own loop differs. */
void mixed_prepare(struct bench *bench)
{
    struct plant plant = three_networks(bench);
    plant_wire();
    plant_play(bench, &plant);
}

void mixed_together(struct bench *bench)
{
    measure_lateness(bench, three_networks(bench));
}

static void *run_master(void *master)
{
    bench_check_status(master, fm_master_run(master));
    return NULL;
}

/* The thread shares our CPU, as the other networks do when they are on our loop. */
void mixed_apart(struct bench *bench)
{
    struct plant others = three_networks(bench);
    others.mechatrolink_stations = 0;
    fm_master *master = plant_load(&others);
    bench_start_online(master);
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_master, master) != 0) {
        bench_fail("cannot start a thread");
    }
    measure_lateness(bench, one_station(bench));
    fm_master_break(master);
    pthread_join(thread, NULL);
    fm_master_destroy(master);
}
