/*
 * All four networks on real sockets, with the devices in a second process: DeviceNet on a socket
 * pair, FL-net and PNOZ on loopback, MECHATROLINK-III on veth.
 */
#include <arpa/inet.h>
#include <linux/can.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/process.h"
#include "support/real_time.h"
#include "util/random.h"

#define LIMIT FM_SECONDS(90)

enum {
    NETWORKS = 4,
    FLNET_CYCLIC_PORT = 55000,
    FLOOD_SECONDS = 60,
    FLOOD_FRAMES = 20000,
    CYCLES_DURING_FLOOD = 20,
};

static const char *const commanded[NETWORKS] = {"valves", "me", "io", "guard"};
static const char *const reporting[NETWORKS] = {"valves", "robot", "io", "guard"};

static struct {
    fm_master *master;
    pid_t devices;
    int can[2];
    unsigned watchdog_events;
} cell;

static void write_plant(char *text, size_t size, int can, const char *ethernet)
{
    int length = snprintf(
        text, size,
        "[network line]\ntype = devicenet\ninterface = fd:%d\n"
        "[device valves]\nnetwork = line\naddress = 5\ninputs = 16\noutputs = 16\n"
        "[network cell]\ntype = flnet\ninterface = lo\naddress = 10\ntoken_watchdog = 255ms\n"
        "[device me]\nnetwork = cell\naddress = 10\narea2 = 0+8\n"
        "[device robot]\nnetwork = cell\naddress = 2\narea2 = 64+8\n"
        "[network motion]\ntype = mechatrolink\ninterface = %s\ncycle = 16ms\ntimeout = 500ms\n"
        "[device io]\nnetwork = motion\naddress = 3\ninputs = 16\noutputs = 16\n"
        "[network safety]\ntype = pnoz\ninterface = tcp:127.0.0.1:9000\n"
        "[device guard]\nnetwork = safety\n",
        can, ethernet);
    assert_true(length > 0 && (size_t)length < size);
}

static void on_event(const fm_event *event, void *user)
{
    (void)user;
    cell.watchdog_events += event->kind == FM_EVENT_MODE && event->status == FM_ERR_WATCHDOG;
}

static int start_cell(void **state)
{
    (void)state;
    char plant[1024];
    shell("ip link add ml0 type veth peer name ml1 && ip link set ml0 up && ip link set ml1 up");
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, cell.can), 0);
    write_plant(plant, sizeof plant, cell.can[1], "ml1");
    cell.devices =
        process_start(FIELDMASTER " sim %s >/dev/null", scratch_file("devices.ini", plant));
    write_plant(plant, sizeof plant, cell.can[0], "ml0");
    cell.master = load_master(NULL, plant);
    fm_master_on_event(cell.master, on_event, NULL);
    assert_ok(fm_master_start(cell.master));
    return 0;
}

static int stop_cell(void **state)
{
    (void)state;
    fm_master_destroy(cell.master);
    return process_end(cell.devices, SIGTERM);
}

/* Runs until every device has mirrored the value. */
static void exchange(uint8_t value)
{
    uint8_t outputs[16];
    memset(outputs, value, sizeof outputs);
    assert_ok(fm_master_set_mode(cell.master, FM_MODE_RUN));
    fm_time deadline = fm_master_now(cell.master) + LIMIT;
    for (size_t i = 0; i < NETWORKS; i++) {
        const fm_device *device = fm_master_find_device(cell.master, reporting[i]);
        uint8_t inputs[16];
        while (fm_device_read(device, inputs, sizeof inputs, NULL) != FM_OK ||
               memcmp(inputs, outputs, sizeof inputs) != 0) {
            if (fm_master_now(cell.master) > deadline) {
                fail_msg("%s did not mirror %02X: %s", device->name, value, device->error.message);
            }
            fm_device *target = fm_master_find_device(cell.master, commanded[i]);
            assert_ok(fm_device_write(target, outputs, sizeof outputs));
            assert_ok(fm_master_run_for(cell.master, FM_MS(5)));
        }
    }
}

static void real_ports_allocate_nothing_while_cycling(void **state)
{
    (void)state;
    exchange(1);
    exchange(2);
    uint64_t allocations = allocation_count();
    for (uint8_t value = 3; value < 10; value++) {
        exchange(value);
    }
    assert_int_equal(allocation_count(), allocations);
}

static void a_stopped_process_fails_safe_and_recovers(void **state)
{
    (void)state;
    exchange(0x11);
    fm_network *motion = fm_master_find_network(cell.master, "motion");
    int64_t overruns = fm_network_stat(motion, FM_STAT_OVERRUNS);
    assert_ok(fm_master_set_watchdog(cell.master, FM_MS(900)));
    shell("kill -STOP %d; sleep 1; kill -CONT %d", getpid(), getpid());

    /* The loop has not run yet, so this is what a second thread would see. */
    uint8_t inputs[16];
    fm_time age = 0;
    assert_status(
        fm_device_read(fm_master_find_device(cell.master, "valves"), inputs, sizeof inputs, &age),
        FM_ERR_STALE);
    assert_true(age >= FM_SECONDS(1));

    assert_ok(fm_master_run_for(cell.master, FM_MS(50)));
    assert_int_equal(fm_master_mode(cell.master), FM_MODE_IDLE);
    assert_int_equal(cell.watchdog_events, 1);
    assert_ok(fm_master_set_watchdog(cell.master, 0));
    exchange(0x12);
    assert_true(fm_network_stat(motion, FM_STAT_OVERRUNS) > overruns);
}

/* Sends until it is killed, or its time is up. */
static pid_t start_flood(int fd, const void *address, socklen_t address_size, size_t length)
{
    assert_true(fd >= 0);
    pid_t flooder = fork();
    assert_true(flooder >= 0);
    if (flooder > 0) {
        return flooder;
    }
    alarm(FLOOD_SECONDS);
    for (uint64_t seed = 1;;) {
        uint64_t junk[16];
        for (size_t i = 0; i < COUNT_OF(junk); i++) {
            junk[i] = random_next(&seed);
        }
        (void)sendto(fd, junk, length, 0, address, address_size);
    }
}

static uint64_t all_drops(const fm_network *network)
{
    uint64_t sum = 0;
    for (fm_drop reason = 0; fm_drop_name(reason) != NULL; reason++) {
        sum += fm_network_drops(network, reason);
    }
    return sum;
}

static void survive_flood(const char *name, pid_t flooder)
{
    fm_network *flooded = fm_master_find_network(cell.master, name);
    uint64_t drops = all_drops(flooded);
    while (all_drops(flooded) < drops + FLOOD_FRAMES) {
        assert_ok(fm_master_run_for(cell.master, FM_MS(10)));
        assert_int_equal(waitpid(flooder, NULL, WNOHANG), 0);
    }
    for (size_t i = 0; i < NETWORKS; i++) {
        const fm_network *network = fm_master_network(cell.master, i);
        int64_t wanted = fm_network_stat(network, FM_STAT_CYCLES) + CYCLES_DURING_FLOOD;
        while (network != flooded && fm_network_stat(network, FM_STAT_CYCLES) < wanted) {
            assert_ok(fm_master_run_for(cell.master, FM_MS(10)));
            assert_int_equal(waitpid(flooder, NULL, WNOHANG), 0);
        }
    }
    assert_int_equal(process_end(flooder, SIGKILL), 128 + SIGKILL);
}

static void a_udp_flood_leaves_the_others_cycling(void **state)
{
    (void)state;
    exchange(0x21);
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_BROADCAST, &(int){1}, sizeof(int)), 0);
    struct sockaddr_in all = {.sin_family = AF_INET,
                              .sin_port = htons(FLNET_CYCLIC_PORT),
                              .sin_addr.s_addr = inet_addr("127.255.255.255")};
    survive_flood("cell", start_flood(fd, &all, sizeof all, 100));
    assert_int_equal(close(fd), 0);
    exchange(0x22);
}

static void an_ethernet_flood_leaves_the_others_cycling(void **state)
{
    (void)state;
    exchange(0x31);
    int fd = socket(AF_PACKET, SOCK_RAW, 0);
    struct sockaddr_ll peer = {.sll_family = AF_PACKET, .sll_ifindex = (int)if_nametoindex("ml1")};
    survive_flood("motion", start_flood(fd, &peer, sizeof peer, 60));
    assert_int_equal(close(fd), 0);
    exchange(0x32);
}

static void a_can_flood_leaves_the_others_cycling(void **state)
{
    (void)state;
    exchange(0x41);
    /* One byte short, so that no junk can pass for an error frame and take the scanner off. */
    survive_flood("line", start_flood(cell.can[1], NULL, 0, sizeof(struct can_frame) - 1));
    exchange(0x42);
}

static void close_this_network(fm_network *network, void *user)
{
    if (network == user) {
        fm_network_close(network);
    }
}

static void each_network_closes_from_its_own_callback(void **state)
{
    (void)state;
    exchange(0x51);
    fm_time deadline = fm_master_now(cell.master) + LIMIT;
    for (size_t i = 0; i < NETWORKS; i++) {
        fm_network *network = fm_master_network(cell.master, i);
        fm_master_on_cycle(cell.master, close_this_network, network);
        while (network->phase != NETWORK_SHUT) {
            assert_ok(fm_master_run_for(cell.master, FM_MS(10)));
            assert_true(fm_master_now(cell.master) < deadline);
        }
        assert_int_equal(fm_device_state(fm_network_device(network, 0)), FM_STATE_OFFLINE);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(real_ports_allocate_nothing_while_cycling),
        cmocka_unit_test(a_stopped_process_fails_safe_and_recovers),
        cmocka_unit_test(a_udp_flood_leaves_the_others_cycling),
        cmocka_unit_test(an_ethernet_flood_leaves_the_others_cycling),
        cmocka_unit_test(a_can_flood_leaves_the_others_cycling),
        cmocka_unit_test(each_network_closes_from_its_own_callback),
    };
    return cmocka_run_group_tests(tests, start_cell, stop_cell);
}
