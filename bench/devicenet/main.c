/* DeviceNet: the update period against the wire time of a scan, and CPU against a bare socket's. */
#include <linux/can.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "devicenet/codec/codec.h"
#include "harness.h"
#include "sim/can_timing.h"

enum {
    SLAVES = 63,
    IO_BYTES = 4,
    BIT_RATE = 500000,
    BATCH = 32,
    SAMPLES = 5,
    READS = 10,
    PLANT_SIZE = 8192,
};

/* Our end of the socket pair, and the slaves'. */
struct ends {
    int ours;
    int theirs;
};

static void write_plant(char plant[PLANT_SIZE], const char *interface, const char *pause,
                        unsigned slaves)
{
    int length = snprintf(plant, PLANT_SIZE,
                          "[network line]\ntype = devicenet\ninterface = %s\nbitrate = %d\n"
                          "interscan_delay = %s\nresponse_timeout = 1s\nepr = 10s\n",
                          interface, BIT_RATE, pause);
    for (unsigned mac = 1; mac <= slaves; mac++) {
        length += snprintf(
            plant + length, PLANT_SIZE - (size_t)length,
            "[device n%u]\nnetwork = line\naddress = %u\ninputs = %d\noutputs = %d\nucmm = no\n",
            mac, mac, IO_BYTES, IO_BYTES);
    }
}

static void count_answer(const fm_reply *reply, void *answers)
{
    *(unsigned *)answers += reply->status == FM_OK;
}

/* Each second of virtual time is a sample. Ten times in it, a read must be answered within 100 ms.
 */
static void period_on_wire(struct bench *bench)
{
    char plant[PLANT_SIZE];
    write_plant(plant, "sim", "auto", bench->size);
    fm_master *master = bench_load_virtual(plant);
    fm_network *network = fm_master_network(master, 0);
    bench_start_online(master);
    for (int sample = 0; sample < SAMPLES; sample++) {
        int64_t cycles = fm_network_stat(network, FM_STAT_CYCLES);
        unsigned answers = 0;
        for (unsigned read = 1; read <= READS; read++) {
            bench_check_status(master, fm_devicenet_read_attribute(network, read, DN_CLASS_IDENTITY,
                                                                   1, DN_IDENTITY_VENDOR, 0,
                                                                   count_answer, &answers, NULL));
            bench_check_status(master, fm_master_run_for(master, FM_SECONDS(1) / READS));
            if (answers != read) {
                bench_fail("an explicit message was not served");
            }
        }
        bench_record(bench, FM_SECONDS(1) / (fm_network_stat(network, FM_STAT_CYCLES) - cycles));
    }
    fm_master_destroy(master);
}

/* Each poll and each response, with the stuff bits that its bytes (zeros) take. */
static void wire_time(struct bench *bench)
{
    const uint8_t data[IO_BYTES] = {0};
    size_t bits = 0;
    for (unsigned mac = 1; mac <= bench->size; mac++) {
        bits += can_frame_bits(dn_group2(DN_G2_POLL, mac), data, sizeof data) +
                can_frame_bits(dn_group1(DN_G1_POLL_RESPONSE, mac), data, sizeof data);
    }
    for (int sample = 0; sample < SAMPLES; sample++) {
        bench_record(bench, FM_SECONDS(bits) / BIT_RATE);
    }
}

/* Turns a frame into its answer: a poll is mirrored, and every request succeeds with IO_BYTES. */
static bool answer(struct can_frame *frame)
{
    struct dn_id id = dn_id_decode(frame->can_id);
    if (id.message == DN_G2_POLL) {
        frame->can_id = dn_group1(DN_G1_POLL_RESPONSE, id.mac);
        frame->can_dlc = IO_BYTES;
        return true;
    }
    bool is_read = frame->data[1] == DN_SERVICE_GET;
    frame->can_id = dn_group2(DN_G2_RESPONSE, id.mac);
    frame->can_dlc = is_read ? 4 : 3;
    frame->data[1] |= DN_RESPONSE_BIT;
    frame->data[2] = is_read ? IO_BYTES : DN_FORMAT_8_8;
    frame->data[3] = 0;
    return id.message == DN_G2_REQUEST || id.message == DN_G2_UNCONNECTED;
}

static void play_slaves(struct bench *bench)
{
    const struct ends *ends = bench->state;
    struct can_frame frame;
    close(ends->ours);
    bench_peer_ready();
    while (recv(ends->theirs, &frame, sizeof frame, 0) == sizeof frame) {
        if (answer(&frame)) {
            (void)send(ends->theirs, &frame, sizeof frame, MSG_NOSIGNAL);
        }
    }
    pause();
}

static int start_slaves(struct bench *bench)
{
    int pair[2];
    bench_check(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair), "socketpair");
    struct ends ends = {pair[0], pair[1]};
    bench->state = &ends;
    bench_start_peer(bench, play_slaves);
    bench->state = NULL;
    close(ends.theirs);
    return ends.ours;
}

static void library_cpu(struct bench *bench)
{
    char plant[PLANT_SIZE];
    char interface[16];
    int fd = start_slaves(bench);
    (void)snprintf(interface, sizeof interface, "fd:%d", fd);
    write_plant(plant, interface, "0", bench->size);
    fm_master *master = bench_load(plant);
    bench_start_online(master);
    bench_record_cycles(bench, fm_master_network(master, 0), BENCH_CYCLE_CPU);
    fm_master_destroy(master);
    close(fd);
}

/* It sends each poll, then blocks for the responses and takes them in batches. */
static void bare_cpu(struct bench *bench)
{
    int fd = start_slaves(bench);
    struct can_frame frames[BATCH];
    struct iovec vectors[BATCH];
    struct mmsghdr messages[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        vectors[i] = (struct iovec){&frames[i], sizeof frames[i]};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &vectors[i], .msg_iovlen = 1}};
    }
    for (fm_time before = bench_cpu_time(); bench_running(bench);) {
        for (unsigned mac = 1; mac <= bench->size; mac++) {
            struct can_frame poll = {.can_id = dn_group2(DN_G2_POLL, mac), .can_dlc = IO_BYTES};
            bench_check(send(fd, &poll, sizeof poll, 0), "send");
        }
        for (long awaited = bench->size; awaited > 0;) {
            awaited -= bench_check(recvmmsg(fd, messages, BATCH, MSG_WAITFORONE, NULL), "recvmmsg");
        }
        fm_time after = bench_cpu_time();
        bench_record(bench, after - before);
        before = after;
    }
    close(fd);
}

/* Each of the library's rounds begins with two seconds of duplicate MAC ID check. */
static const struct bench_case cases[] = {
    {"devicenet-period", "63 polled slaves, update period over wire time, virtual wire", 1.1,
     .size = SLAVES, .library = period_on_wire, .bare = wire_time, .rounds = 2},
    {"devicenet-cpu", "CPU per scan, 63 slaves, on an fd: socket", 1.0, .size = SLAVES,
     .library = library_cpu, .bare = bare_cpu, .rounds = 5, .round_time = FM_MS(300),
     .is_cpu_time = true},
};

int main(int argc, char **argv)
{
    return bench_main(argc, argv, cases, COUNT_OF(cases));
}
