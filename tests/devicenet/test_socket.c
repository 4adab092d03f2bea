/* The CAN port on sockets that the application passes in, with injected error frames. */
#include <errno.h>
#include <fcntl.h>
#include <linux/can/error.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "real_time.h"

#define OURS "fd:%d\nvendor = 1\nserial = 2\n"

static const int types[] = {SOCK_SEQPACKET, SOCK_DGRAM, SOCK_STREAM};

/* The kernel cuts a send of 16 bytes only on a full TCP socket, so this send() does it on demand.
 */
static int choked_fd = -1;
static size_t choked_room;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
ssize_t send(int fd, const void *bytes, size_t length, int flags)
{
    if (fd == choked_fd) {
        if (choked_room == 0) {
            errno = EAGAIN;
            return -1;
        }
        length = size_min(length, choked_room);
        choked_room -= length;
    }
    return syscall(SYS_sendto, fd, bytes, length, flags, NULL, 0);
}

static fm_master *start_on_pair(int type, const char *keys, int ends[2])
{
    assert_int_equal(socketpair(AF_UNIX, type, 0, ends), 0);
    fm_master *master = load_real_time(OURS "%s", ends[0], keys);
    assert_ok(fm_master_start(master));
    return master;
}

static void finish(fm_master *master, const int ends[2])
{
    fm_master_destroy(master);
    assert_int_equal(fcntl(ends[0], F_GETFL), O_RDWR); /* still open, and still blocking */
    close(ends[0]);
    close(ends[1]);
}

static void await_frame(fm_master *master, int fd, canid_t id, const char *hex)
{
    struct can_frame frame;
    AWAIT(master, recv(fd, &frame, sizeof frame, MSG_DONTWAIT) == sizeof frame);
    assert_int_equal(frame.can_id, id);
    assert_hex(frame.data, frame.can_dlc, hex);
}

/* All at once, since each spends two seconds on its duplicate MAC ID check. */
static void data_flows_over_each_type_of_socket(void **state)
{
    (void)state;
    static const char device[] =
        "ucmm_timeout = 10ms\nresponse_timeout = 1s\nepr = 2s\n[device d]\nnetwork = "
        "line\naddress = 5\ninputs = 255\noutputs = 255\n";
    struct ev_loop *loop = ev_loop_new(EVFLAG_AUTO);
    fm_master *masters[COUNT_OF(types)][2];
    int ends[COUNT_OF(types)][2];
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        assert_int_equal(socketpair(AF_UNIX, types[i], 0, ends[i]), 0);
        for (size_t side = 0; side < 2; side++) {
            char plant[512];
            int least = 0; /* so that the sends meet EAGAIN */
            assert_int_equal(setsockopt(ends[i][side], SOL_SOCKET, SO_SNDBUF, &least, sizeof least),
                             0);
            int length = snprintf(plant, sizeof plant,
                                  "[network line]\ntype = devicenet\ninterface = fd:%d\n%s",
                                  ends[i][side], device);
            assert_ok(fm_master_create(loop, &masters[i][side]));
            assert_ok(fm_master_load_text(masters[i][side], "plant.ini", plant, (size_t)length));
        }
        assert_ok(fm_master_start(masters[i][0]));
        assert_ok(fm_master_set_mode(masters[i][0], FM_MODE_RUN));
        assert_ok(fm_master_start_simulators(masters[i][1]));
    }
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        await_echo(fm_master_find_device(masters[i][0], "d"), 1);
        await_echo(fm_master_find_device(masters[i][0], "d"), 77);
    }
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        fm_master_destroy(masters[i][1]);
        finish(masters[i][0], ends[i]);
    }
    ev_loop_destroy(loop);
}

static void what_is_no_socket_or_no_can_interface_is_refused(void **state)
{
    (void)state;
    int file = open("/dev/null", O_RDONLY);
    assert_start_fails(load_real_time("fd:%d\n", file), FM_ERR_NO_INTERFACE,
                       "is not an open socket");
    assert_start_fails(load_real_time("fd:999\n"), FM_ERR_NO_INTERFACE,
                       "fd:999 is not an open socket");
    assert_start_fails(load_real_time("fd:x\n"), FM_ERR_NO_INTERFACE, "fd:x is not an open socket");
    assert_start_fails(load_real_time("lo\n"), FM_ERR_NO_INTERFACE, "lo is not a CAN interface");
    assert_start_fails(load_real_time("vcan-absent\n"), FM_ERR_NO_INTERFACE,
                       "ip link add vcan-absent up type vcan");
    close(file);
}

static void a_stream_may_be_cut_anywhere(void **state)
{
    (void)state;
    int ends[2];
    fm_master *master = start_on_pair(SOCK_STREAM, "", ends);
    const struct can_frame frames[] = {
        {.can_id = 0x123}, {.can_id = 0x407, .can_dlc = 7, .data = {0, 0xB2, 0, 1, 2, 3, 4}}};
    await_frame(master, ends[1], 0x407, "00 01 00 02 00 00 00");
    for (size_t at = 0; at < sizeof frames; at += 5) {
        assert_true(
            send(ends[1], (const uint8_t *)frames + at, size_min(5, sizeof frames - at), 0) > 0);
        assert_ok(fm_master_run_for(master, FM_MS(2)));
    }
    AWAIT(master, fm_network_stat(fm_master_network(master, 0), FM_STAT_FRAMES_RECEIVED) == 2);
    assert_contains(network_message(master), "vendor 178, serial 04030201");
    finish(master, ends);
}

/* Each duplicate check for its address makes the scanner want to send one frame. */
static void provoke(fm_master *master, int fd, size_t room)
{
    choked_room = room;
    put_frame(fd, 0x407, "00 B2 00 01 02 03 04");
    AWAIT(master, choked_room == 0);
}

static void a_frame_that_a_stream_took_in_part_is_finished_before_the_next(void **state)
{
    (void)state;
    int ends[2];
    struct can_frame frame;
    fm_master *master = start_on_pair(SOCK_STREAM, "", ends);
    AWAIT(master, fm_network_state(fm_master_network(master, 0)) == FM_STATE_ONLINE);
    await_frame(master, ends[1], 0x407, "00 01 00 02 00 00 00");
    await_frame(master, ends[1], 0x407, "00 01 00 02 00 00 00");
    choked_fd = ends[0];
    provoke(master, ends[1], 5);
    provoke(master, ends[1], 6);
    assert_int_equal(recv(ends[1], &frame, sizeof frame, MSG_PEEK | MSG_DONTWAIT), 11);
    provoke(master, ends[1], 5 + sizeof frame);
    choked_fd = -1;
    await_frame(master, ends[1], 0x407, "80 01 00 02 00 00 00");
    await_frame(master, ends[1], 0x407, "80 01 00 02 00 00 00");
    finish(master, ends);
}

static void frames_that_devicenet_does_not_use_are_counted(void **state)
{
    (void)state;
    int ends[2];
    fm_master *master = start_on_pair(SOCK_SEQPACKET, "", ends);
    const struct canfd_frame flexible = {.can_id = 0x407, .len = 7};
    const struct can_frame overlong = {.can_id = 0x407, .can_dlc = 15};
    put_frame(ends[1], 0x407 | CAN_EFF_FLAG, "00 B2 00 01 02 03 04");
    put_frame(ends[1], 0x407 | CAN_RTR_FLAG, "00 B2 00 01 02 03 04");
    assert_true(send(ends[1], &flexible, sizeof flexible, 0) > 0);
    assert_true(send(ends[1], &overlong, sizeof overlong, 0) > 0);
    assert_int_equal(send(ends[1], &overlong, 0, 0), 0);
    assert_true(send(ends[1], &overlong, 9, 0) > 0);
    AWAIT(master, drops(master, FM_DROP_TRUNCATED) == 2);
    assert_int_equal(drops(master, FM_DROP_FOREIGN), 3);
    assert_int_equal(drops(master, FM_DROP_MALFORMED), 1);
    assert_ok(network_status(master));
    finish(master, ends);
}

static void a_closed_peer_takes_the_link_down(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        int ends[2];
        fm_master *master = start_on_pair(types[i], "", ends);
        if (types[i] != SOCK_DGRAM) {
            await_frame(master, ends[1], 0x407, "00 01 00 02 00 00 00");
        }
        close(ends[1]);
        ends[1] = -1;
        AWAIT(master, network_status(master) == FM_ERR_LINK_DOWN);
        assert_contains(network_message(master), "has been closed");
        finish(master, ends);
    }
}

static void error_frames_tell_the_controllers_state(void **state)
{
    (void)state;
    int ends[2];
    fm_master *master = start_on_pair(SOCK_SEQPACKET, "bus_off = stay\n", ends);
    put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_CRTL, "00 10 00 00 00 00 00 90");
    AWAIT(master, network_status(master) == FM_ERR_BUS_ERRORS);
    put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_CRTL, "00 04 00 00 00 00 00 7F");
    AWAIT(master, network_status(master) == FM_OK);

    put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_CRTL, "00 20 00 00 00 00 80 00");
    AWAIT(master, network_status(master) == FM_ERR_NO_ACK);
    put_frame(ends[1], 0x123, "");
    AWAIT(master, network_status(master) == FM_ERR_BUS_ERRORS);
    put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_CRTL, "00 41 00 00 00 00 00 00");
    AWAIT(master, network_status(master) == FM_OK);
    assert_int_equal(bus_status(master).overflows, 1);
    assert_int_equal(drops(master, FM_DROP_RX_OVERFLOW), 1);

    put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_BUSOFF, "00 00 00 00 00 00 00 00");
    AWAIT(master, network_status(master) == FM_ERR_BUS_OFF);
    put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_RESTARTED, "00 00 00 00 00 00 00 00");
    AWAIT(master, bus_status(master).state == FM_DEVICENET_ERROR_ACTIVE);
    assert_status(network_status(master), FM_ERR_BUS_OFF);
    assert_ok(fm_devicenet_restart(fm_master_network(master, 0)));
    assert_ok(network_status(master));
    finish(master, ends);
}

static void bus_off_and_a_missing_acknowledgement_pass_by_themselves(void **state)
{
    (void)state;
    int ends[2];
    fm_master *master = start_on_pair(SOCK_SEQPACKET, "", ends);
    for (uint64_t times = 1; times <= 2; times++) {
        put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_BUSOFF, "00 00 00 00 00 00 00 00");
        AWAIT(master, bus_status(master).error_actives == times);
    }
    put_frame(ends[1], CAN_ERR_FLAG | CAN_ERR_ACK, "00 00 00 00 00 00 00 00");
    AWAIT(master, network_status(master) == FM_ERR_NO_ACK);
    AWAIT(master, network_status(master) == FM_OK);
    finish(master, ends);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_flows_over_each_type_of_socket),
        cmocka_unit_test(what_is_no_socket_or_no_can_interface_is_refused),
        cmocka_unit_test(a_stream_may_be_cut_anywhere),
        cmocka_unit_test(a_frame_that_a_stream_took_in_part_is_finished_before_the_next),
        cmocka_unit_test(frames_that_devicenet_does_not_use_are_counted),
        cmocka_unit_test(a_closed_peer_takes_the_link_down),
        cmocka_unit_test(error_frames_tell_the_controllers_state),
        cmocka_unit_test(bus_off_and_a_missing_acknowledgement_pass_by_themselves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
