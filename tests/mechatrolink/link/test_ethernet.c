/* Real frames over a veth pair. The master and the simulators share one event loop. */
#include <fieldmaster/mechatrolink.h>
#include <fieldmaster/servo.h>

#include "support/real_time.h"

#include <arpa/inet.h>
#include <linux/capability.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "support/process.h"

#define ON(interface)                                                                              \
    "[network line]\ntype = mechatrolink\ninterface = " interface "\ntimeout = 2s\n"
#define UNIT "[device unit]\nnetwork = line\naddress = 3\n"
#define OTHER "[device other]\nnetwork = line\naddress = 4\n"
#define DEVICES                                                                                    \
    UNIT "bytes = 16\ninputs = 8\noutputs = 8\non_return = resume\n" OTHER "bytes = 64\n"

struct pair {
    struct ev_loop *loop;
    fm_master *master;
    fm_master *stations;
    fm_network *network;
    fm_device *unit;
};

static void add_veth(void)
{
    shell("ip link add m0 type veth peer name s0 && ip link set m0 up && ip link set s0 up");
}

static void set_up(struct pair *pair)
{
    add_veth();
    pair->loop = ev_loop_new(0);
    pair->master = load_master(pair->loop, ON("m0") DEVICES);
    pair->stations = load_master(pair->loop, ON("s0") DEVICES);
    pair->network = fm_master_network(pair->master, 0);
    pair->unit = fm_master_find_device(pair->master, "unit");
    assert_ok(fm_master_start_simulators(pair->stations));
    assert_ok(fm_master_start(pair->master));
    assert_ok(fm_master_set_mode(pair->master, FM_MODE_RUN));
    await_state(pair->unit, FM_STATE_ONLINE, PATIENCE);
    await_state(fm_master_find_device(pair->master, "other"), FM_STATE_ONLINE, PATIENCE);
}

static void tear_down(struct pair *pair)
{
    fm_master_destroy(pair->master);
    fm_master_destroy(pair->stations);
    ev_loop_destroy(pair->loop);
    shell("ip link delete m0");
}

static void assert_round_trip(const struct pair *pair, const char *hex)
{
    uint8_t outputs[8];
    uint8_t inputs[8];
    assert_ok(fm_device_write(pair->unit, outputs, from_hex(hex, outputs, sizeof outputs)));
    AWAIT(pair->master, fm_device_read(pair->unit, inputs, sizeof inputs, NULL) == FM_OK &&
                            memcmp(inputs, outputs, 8) == 0);
}

static void data_that_looks_like_a_vlan_tag_survives(void **state)
{
    (void)state;
    struct pair pair;
    set_up(&pair);
    assert_round_trip(&pair, "81 00 12 34 56 78 9A BC");
    assert_round_trip(&pair, "88 A8 00 00 81 00 FF FF");
    assert_round_trip(&pair, "81 00 00 00 00 00 00 00");
    assert_round_trip(&pair, "81 00 F0 01 81 00 10 00");
    assert_round_trip(&pair, "88 08 00 01 FF FF 00 00");

    uint64_t allocations = allocation_count();
    assert_round_trip(&pair, "08 00 45 00 00 00 00 00");
    assert_int_equal(allocation_count(), allocations);
    assert_int_equal(fm_network_drops(pair.network, FM_DROP_TRUNCATED), 0);
    tear_down(&pair);
}

static void short_frames_are_padded_on_the_wire(void **state)
{
    (void)state;
    struct pair pair;
    set_up(&pair);
    assert_round_trip(&pair, "01 02 03 04 05 06 07 08");
    int fd = open_raw_ethernet("s0");
    uint8_t frame[128] = {0};
    ssize_t length = 0;
    for (fm_time began = fm_master_now(pair.master); frame[0] != 3 || frame[7] != 0x20;
         run_a_little(pair.master, began)) {
        length = recv(fd, frame, sizeof frame, 0);
    }
    assert_int_equal(length, 60);
    assert_hex(frame, 9, "03 00 01 00 00 00 10 20 20");
    assert_hex(frame + 12, 10, "01 02 03 04 05 06 07 08 00 00");
    close(fd);
    tear_down(&pair);
}

static void foreign_traffic_and_this_hosts_own_are_ignored(void **state)
{
    (void)state;
    struct pair pair;
    set_up(&pair);
    int distant = open_raw_ethernet("s0");
    int local = open_raw_ethernet("m0");
    uint8_t foreign[1500] = {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 2, 0, 0, 0, 0, 1, 0x12, 0x34};
    uint8_t malformed[60] = {1, 0, 3, 0, 0, 0, 5, 0x20};

    assert_int_equal(send(local, malformed, sizeof malformed, 0), sizeof malformed);
    for (int i = 0; i < 2000; i++) {
        assert_int_equal(send(distant, foreign, sizeof foreign, 0), sizeof foreign);
    }
    assert_round_trip(&pair, "01 02 03 04 05 06 07 08");
    assert_int_equal(fm_network_drops(pair.network, FM_DROP_MALFORMED), 0);
    assert_true(fm_network_drops(pair.network, FM_DROP_RX_OVERFLOW) > 0);
    assert_true(fm_network_drops(pair.network, FM_DROP_FOREIGN) +
                    fm_network_drops(pair.network, FM_DROP_RX_OVERFLOW) >=
                2000);
    close(distant);
    close(local);
    tear_down(&pair);
}

static void await_network_error(const struct pair *pair, const char *words)
{
    const char *message = "";
    for (fm_time began = fm_master_now(pair->master); strstr(message, words) == NULL;) {
        run_a_little(pair->master, began);
        (void)fm_network_error(pair->network, &message);
    }
    assert_int_equal(fm_device_state(pair->unit), FM_STATE_OFFLINE);
}

static void the_link_may_go_and_come_back(void **state)
{
    (void)state;
    struct pair pair;
    set_up(&pair);
    shell("ip link set s0 down");
    await_network_error(&pair, "m0 has no carrier");
    shell("ip link set s0 up");
    assert_round_trip(&pair, "01 00 00 00 00 00 00 00");

    shell("ip link set m0 down");
    await_network_error(&pair, "sudo ip link set m0 up");
    shell("ip link set m0 up");
    assert_round_trip(&pair, "02 00 00 00 00 00 00 00");

    /* Down and up again while the loop was not looking. */
    shell("ip link set m0 down && ip link set m0 up");
    assert_round_trip(&pair, "04 00 00 00 00 00 00 00");

    /* Replaced while the loop was not looking. */
    shell("ip link delete m0");
    add_veth();
    assert_round_trip(&pair, "03 00 00 00 00 00 00 00");
    tear_down(&pair);
}

static void an_unusable_interface_gives_the_command_that_mends_it(void **state)
{
    (void)state;
    assert_start_fails(load_master(NULL, ON("m0")), FM_ERR_NO_INTERFACE,
                       "sudo ip link add m0 type veth");
    shell("ip link add m0 type veth peer name s0");
    assert_start_fails(load_master(NULL, ON("m0")), FM_ERR_LINK_DOWN, "sudo ip link set m0 up");

    /* A cable that is not yet plugged in is no reason to refuse. */
    shell("ip link set m0 up");
    struct pair pair = {.master = load_master(NULL, ON("m0") UNIT)};
    pair.network = fm_master_network(pair.master, 0);
    pair.unit = fm_master_find_device(pair.master, "unit");
    assert_ok(fm_master_start(pair.master));
    await_network_error(&pair, "no carrier");
    fm_master_destroy(pair.master);
    shell("ip link delete m0");
}

static void a_missing_capability_gives_the_setcap_command(void **state)
{
    (void)state;
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct full[2];
    add_veth();
    assert_int_equal(syscall(SYS_capget, &header, full), 0);
    struct __user_cap_data_struct reduced[2] = {full[0], full[1]};
    reduced[0].effective &= ~(1U << CAP_NET_RAW);

    assert_int_equal(syscall(SYS_capset, &header, reduced), 0);
    assert_start_fails(load_master(NULL, ON("m0")), FM_ERR_PERMISSION,
                       "sudo setcap cap_net_raw+ep");
    assert_int_equal(syscall(SYS_capset, &header, full), 0);
    shell("ip link delete m0");
}

static void a_full_transmit_queue_is_counted_and_survived(void **state)
{
    (void)state;
    struct pair pair;
    set_up(&pair);
    shell("tc qdisc replace dev m0 root pfifo limit 0");
    AWAIT(pair.master, fm_network_drops(pair.network, FM_DROP_TX_OVERFLOW) >= 20);
    assert_int_equal(fm_network_state(pair.network), FM_STATE_ONLINE);
    shell("tc qdisc delete dev m0 root");
    assert_round_trip(&pair, "01 02 03 04 05 06 07 08");
    tear_down(&pair);
}

static void note_replacement(const fm_event *event, void *seen)
{
    *(bool *)seen |=
        event->status == FM_ERR_LINK_DOWN && strstr(event->message, "m0 has been replaced") != NULL;
}

/* With the same name and index it looks unchanged, but the socket is no longer bound to it. */
static void a_socket_that_has_lost_its_interface_is_bound_again(void **state)
{
    (void)state;
    struct pair pair;
    bool seen = false;
    set_up(&pair);
    fm_master_on_event(pair.master, note_replacement, &seen);
    unsigned index = if_nametoindex("m0");
    shell("ip link delete m0 && ip link add m0 index %u type veth peer name s0 index 1000 && "
          "ip link set m0 up && ip link set s0 up",
          index);
    assert_round_trip(&pair, "01 02 03 04 05 06 07 08");
    assert_true(seen);
    tear_down(&pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_that_looks_like_a_vlan_tag_survives),
        cmocka_unit_test(short_frames_are_padded_on_the_wire),
        cmocka_unit_test(foreign_traffic_and_this_hosts_own_are_ignored),
        cmocka_unit_test(the_link_may_go_and_come_back),
        cmocka_unit_test(an_unusable_interface_gives_the_command_that_mends_it),
        cmocka_unit_test(a_missing_capability_gives_the_setcap_command),
        cmocka_unit_test(a_full_transmit_queue_is_counted_and_survived),
        cmocka_unit_test(a_socket_that_has_lost_its_interface_is_bound_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
