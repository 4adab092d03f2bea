/*
 * A program with a 1 ms period of its own and no libev drives three networks, whose devices are in
 * another process: DeviceNet on a socket pair, FL-net on loopback, MECHATROLINK-III on veth. A
 * packet socket at the far end of the veth is the witness.
 */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "support/process.h"
#include "support/real_time.h"
#include "util/bytes.h"

#define PERIOD FM_MS(1)
#define RUN_LIMIT FM_SECONDS(120)

enum {
    STATIONS = 4,
    FIRST_STATION = 3,
    PERIODS = 4000,
    DATA_SIZE = 4,

    /* The wire, written out so that the test does not depend on the codec. */
    AT_DESTINATION = 0,
    AT_SOURCE = 2,
    AT_TYPE = 7,
    AT_COMMAND = 8,
    AT_OUTPUTS = 12,
    MASTER = 0x01,
    TYPE_SYNC = 0x1,
    TYPE_DATA = 0x2,
    DATA_RWA = 0x20,
};

#define STATION(address)                                                                           \
    "[device io" #address "]\nnetwork = motion\naddress = " #address "\ninputs = 4\noutputs = 4\n"

static const char *const commanded[] = {"valves", "me", "io3", "io4", "io5", "io6"};
static const char *const reporting[] = {"valves", "robot", "io3", "io4", "io5", "io6"};

static const char *write_plant(const char *name, int can, const char *ethernet)
{
    char text[1024];
    int length = snprintf(
        text, sizeof text,
        "[network line]\ntype = devicenet\ninterface = fd:%d\nclock = host\ncycle = 1ms\nepr = 1s\n"
        "[device valves]\nnetwork = line\naddress = 5\ninputs = 4\noutputs = 4\n"
        "[network cell]\ntype = flnet\ninterface = lo\naddress = 10\ntoken_watchdog = 255ms\n"
        "[device me]\nnetwork = cell\naddress = 10\narea2 = 0+2\n"
        "[device robot]\nnetwork = cell\naddress = 2\narea2 = 64+2\n"
        "[network motion]\ntype = mechatrolink\ninterface = %s\nclock = host\ncycle = 1ms\n"
        "timeout = 1s\n" STATION(3) STATION(4) STATION(5) STATION(6),
        can, ethernet);
    assert_true(length > 0 && (size_t)length < sizeof text);
    return scratch_file(name, text);
}

struct period_seen {
    unsigned cycles;
    unsigned driven; /* stations that were sent this period's number */
    unsigned wrong;  /* or another period's */
};

static struct period_seen read_witness(int witness, uint32_t period)
{
    struct period_seen seen = {0};
    uint8_t frame[FRAME_MAX];
    while (recv(witness, frame, sizeof frame, 0) >= AT_OUTPUTS + DATA_SIZE) {
        unsigned type = frame[AT_TYPE] >> 4;
        uint32_t outputs = get_le32(frame + AT_OUTPUTS);
        if (frame[AT_SOURCE] != MASTER) {
            continue;
        }
        seen.cycles += type == TYPE_SYNC;
        if (type == TYPE_DATA && frame[AT_COMMAND] == DATA_RWA && outputs != 0) {
            assert_in_range(frame[AT_DESTINATION], FIRST_STATION, FIRST_STATION + STATIONS - 1);
            seen.driven += outputs == period;
            seen.wrong += outputs != period;
        }
    }
    return seen;
}

/* Whether every device has mirrored a period from `since` on. */
static bool all_mirror(const fm_master *master, uint32_t since)
{
    for (size_t i = 0; i < COUNT_OF(reporting); i++) {
        uint8_t inputs[DATA_SIZE];
        const fm_device *device = fm_master_find_device(master, reporting[i]);
        if (fm_device_read(device, inputs, sizeof inputs, NULL) != FM_OK ||
            get_le32(inputs) < since) {
            return false;
        }
    }
    return true;
}

/* The limit is long so that a busy machine stretches a period instead of cutting a cycle short. */
static void run_period(fm_master *master, uint32_t period)
{
    fm_time next = (fm_master_now(master) / PERIOD + 1) * PERIOD;
    struct timespec wake = {(time_t)(next / FM_SECONDS(1)), (long)(next % FM_SECONDS(1))};
    (void)clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
    uint8_t outputs[DATA_SIZE];
    put_le32(outputs, period);
    for (size_t i = 0; i < COUNT_OF(commanded); i++) {
        assert_ok(fm_device_write(fm_master_find_device(master, commanded[i]), outputs, DATA_SIZE));
    }
    assert_ok(fm_master_exchange(master, RUN_LIMIT));
}

static void each_period_is_one_cycle_with_its_own_outputs(void **state)
{
    (void)state;
    int can[2];
    shell("ip link add ml0 type veth peer name ml1 && ip link set ml0 up && ip link set ml1 up");
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, can), 0);
    pid_t devices =
        process_start(FIELDMASTER " sim %s >/dev/null", write_plant("devices.ini", can[1], "ml1"));
    int witness = open_raw_ethernet("ml1");
    fm_master *master = NULL;
    assert_ok(fm_master_create(NULL, &master));
    assert_ok(fm_master_load(master, write_plant("plant.ini", can[0], "ml0")));
    assert_ok(fm_master_start(master));
    assert_ok(fm_master_set_mode(master, FM_MODE_RUN));

    fm_time deadline = fm_master_now(master) + RUN_LIMIT;
    uint32_t period = 0;
    while (!all_mirror(master, 1)) {
        run_period(master, ++period);
        (void)read_witness(witness, period);
        assert_true(fm_master_now(master) < deadline);
    }
    uint64_t allocations = allocation_count();
    for (uint32_t last = period + PERIODS; period < last || !all_mirror(master, last);) {
        run_period(master, ++period);
        unsigned online = 0;
        for (size_t i = 0; i < STATIONS; i++) {
            online += fm_device_state(fm_network_device(fm_master_network(master, 2), i)) ==
                      FM_STATE_ONLINE;
        }
        struct period_seen seen = read_witness(witness, period);
        assert_int_equal(seen.cycles, 1);
        assert_int_equal(seen.wrong, 0);
        assert_int_equal(online, STATIONS);
        assert_int_equal(seen.driven, STATIONS);
        assert_true(fm_master_now(master) < deadline);
    }
    assert_int_equal(allocation_count(), allocations);
    fm_master_destroy(master);
    assert_int_equal(process_end(devices, SIGTERM), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_period_is_one_cycle_with_its_own_outputs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
