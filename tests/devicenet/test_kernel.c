/* The scanner on the kernel's CAN stack, with its slaves in another process. */
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "real_time.h"
#include "support/process.h"

/* An emulated machine is slow, so the timeouts are long. */
#define PLANT                                                                                      \
    "%s\nepr = 2s\nresponse_timeout = 500ms\ninterscan_delay = 50ms\n%s"                           \
    "[device big]\nnetwork = line\naddress = 5\ninputs = 255\noutputs = 255\nucmm = no\n"          \
    "[device bit]\nnetwork = line\naddress = 6\nconnection = strobe\ninputs = 1\noutputs = 1\n"    \
    "ucmm = no\n"                                                                                  \
    "[device cos]\nnetwork = line\naddress = 7\nconnection = cos\ninputs = 9\noutputs = 9\n"       \
    "heartbeat = 2s\nucmm = yes\n"

struct plant {
    fm_master *master;
    pid_t slaves;
};

static struct plant start(const char *ours, const char *theirs, const char *keys)
{
    char text[1024];
    (void)snprintf(text, sizeof text, "[network line]\ntype = devicenet\ninterface = " PLANT,
                   theirs, "");
    struct plant plant = {
        .slaves =
            process_start(FIELDMASTER " sim %s >/dev/null 2>&1", scratch_file("slaves.ini", text)),
        .master = load_real_time(PLANT, ours, keys),
    };
    if (fm_master_start(plant.master) != FM_OK) {
        fail_msg("%s", fm_master_error(plant.master));
    }
    assert_ok(fm_master_set_mode(plant.master, FM_MODE_RUN));
    return plant;
}

static void await_all(const struct plant *plant, uint8_t value)
{
    await_echo(fm_master_find_device(plant->master, "big"), value);
    await_echo(fm_master_find_device(plant->master, "bit"), value & 1);
    await_echo(fm_master_find_device(plant->master, "cos"), value);
}

static void finish(const struct plant *plant)
{
    fm_master_destroy(plant->master);
    assert_int_equal(process_end(plant->slaves, SIGTERM), 0);
}

static void data_flows_and_survives_the_link_going_down_and_away(void **state)
{
    (void)state;
    shell("ip link add dnet0 type vcan");
    assert_start_fails(load_real_time("dnet0\n"), FM_ERR_LINK_DOWN, "sudo ip link set dnet0 up");
    shell("ip link set dnet0 up");
    struct plant plant = start("dnet0", "dnet0", "bitrate = 250k\n");
    fm_device *big = fm_master_find_device(plant.master, "big");
    await_all(&plant, 1);

    shell("ip link set dnet0 down");
    AWAIT(plant.master, network_status(plant.master) == FM_ERR_LINK_DOWN);
    assert_device_error(big, FM_STATE_OFFLINE, FM_ERR_LINK_DOWN, "sudo ip link set dnet0 up");
    shell("ip link set dnet0 up");
    await_all(&plant, 2);

    shell("ip link delete dnet0");
    AWAIT(plant.master, network_status(plant.master) == FM_ERR_NO_INTERFACE);
    shell("ip link add dnet0 up type vcan");
    await_all(&plant, 3);

    /* Unseen, and back under the same index. */
    unsigned index = if_nametoindex("dnet0");
    shell("ip link delete dnet0 && ip link add dnet0 index %u up type vcan", index);
    await_all(&plant, 4);
    finish(&plant);
    shell("ip link delete dnet0");
}

static void set_receive_buffer(int fd, int size)
{
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size), 0);
}

static void a_socket_passed_in_survives_controller_errors_and_a_flood(void **state)
{
    (void)state;
    char name[16];
    int ours = open_raw_can("vcan0");
    int unbound = socket(PF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
    assert_start_fails(load_real_time("fd:%d\n", unbound), FM_ERR_NO_INTERFACE,
                       "bound to an interface");
    text_format(name, sizeof name, "fd:%d", ours);
    struct plant plant = start(name, "vcan0", "");
    int fd = open_raw_can("vcan0");
    assert_int_equal(setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, NULL, 0), 0);
    await_all(&plant, 1);
    put_frame(fd, CAN_ERR_FLAG | CAN_ERR_CRTL, "00 10 00 00 00 00 00 90");
    AWAIT(plant.master, network_status(plant.master) == FM_ERR_BUS_ERRORS);
    put_frame(fd, CAN_ERR_FLAG | CAN_ERR_BUSOFF, "00 00 00 00 00 00 00 00");
    AWAIT(plant.master, bus_status(plant.master).bus_offs == 1);
    await_all(&plant, 2);
    assert_ok(network_status(plant.master));

    /* More than the smallest receive buffer holds, while the loop is not running. */
    set_receive_buffer(ours, 0);
    for (int i = 0; i < 50; i++) {
        put_frame(fd, 0x7F0, "");
    }
    set_receive_buffer(ours, 1024 * 1024);
    AWAIT(plant.master, bus_status(plant.master).overflows > 0);
    assert_true(drops(plant.master, FM_DROP_RX_OVERFLOW) > 0);
    await_all(&plant, 3);
    close(fd);
    finish(&plant);
    assert_int_equal(close(ours), 0);
    assert_int_equal(close(unbound), 0);
}

/*
 * A queueing discipline slows the interface. With room for ten frames the socket's buffer fills
 * first, which is EAGAIN; with room for two the queue does, which is ENOBUFS. The slaves share it.
 */
static void a_short_slow_queue_loses_nothing(void **state)
{
    (void)state;
    shell("ip link add dnet1 up txqueuelen 10 type vcan");
    struct plant plant = start("dnet1", "dnet1", "");
    for (int limit = 160; limit >= 32; limit -= 128) {
        shell("tc qdisc replace dev dnet1 root tbf rate 60kbit burst 16 limit %d", limit);
        await_all(&plant, (uint8_t)(limit + 1));
        await_all(&plant, (uint8_t)(limit + 2));
    }
    const char *report = expect_output(0, "tc -s qdisc show dev dnet1");
    assert_contains(report, "dropped");
    assert_null(strstr(report, "dropped 0,"));
    assert_int_equal(drops(plant.master, FM_DROP_TX_FAILED), 0);

    shell("tc qdisc replace dev dnet1 root tbf rate 8bit burst 16 limit 160");
    AWAIT(plant.master, network_status(plant.master) == FM_ERR_NO_ACK);
    shell("tc qdisc delete dev dnet1 root");
    await_all(&plant, 9);
    assert_ok(network_status(plant.master));
    finish(&plant);
    shell("ip link delete dnet1");
}

static void a_controller_is_set_to_the_bit_rate_if_need_be(void **state)
{
    (void)state;
    set_net_admin(false);
    assert_start_fails(load_real_time("can0\nbitrate = 125k\n"), FM_ERR_PERMISSION,
                       "ip link set can0 up type can bitrate 125000");
    fm_master *master = load_real_time("can0\nbitrate = 500k\n");
    assert_ok(fm_master_start(master));
    fm_master_destroy(master);
    set_net_admin(true);

    master = load_real_time("can0\nbitrate = 250k\n");
    assert_ok(fm_master_start(master));
    fm_master_destroy(master);
    shell("ip -details link show can0 | grep -q 'bitrate 250000'");

    shell("ip link set can0 down");
    assert_start_fails(load_real_time("can0\n"), FM_ERR_LINK_DOWN, "up type can bitrate");
    struct plant plant = start("can0", "can1", "bitrate = 500k\n");
    await_echo(fm_master_find_device(plant.master, "bit"), 1);
    finish(&plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_flows_and_survives_the_link_going_down_and_away),
        cmocka_unit_test(a_socket_passed_in_survives_controller_errors_and_a_flood),
        cmocka_unit_test(a_short_slow_queue_loses_nothing),
        cmocka_unit_test(a_controller_is_set_to_the_bit_rate_if_need_be),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
