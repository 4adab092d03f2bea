/* The client on loopback TCP and on a pseudo-terminal, with the test as the controller. */
#include "support/process.h"
#include "support/real_time.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fieldmaster/pnoz.h>

#include "port/stream/stream.h"
#include "telegrams.h"

#define DEVICE "[device guard]\nnetwork = safety\n"
/* So that a slow host changes nothing. */
#define UNHURRIED "timeout = 10s\n" DEVICE "on_return = resume\n"

struct link {
    fm_master *master;
    fm_network *network;
    fm_device *device;
    fm_time began;
};

static struct link load(const char *interface, const char *rest)
{
    char plant[512];
    snprintf(plant, sizeof plant, "[network safety]\ntype = pnoz\ninterface = %s\n%s", interface,
             rest);
    struct link link = {0};
    link.master = load_master(NULL, plant);
    link.network = fm_master_network(link.master, 0);
    link.device = fm_network_device(link.network, 0);
    link.began = fm_master_now(link.master);
    return link;
}

static struct link start(const char *interface, const char *rest)
{
    struct link link = load(interface, rest);
    assert_ok(fm_master_start(link.master));
    return link;
}

static void step(const struct link *link)
{
    run_a_little(link->master, link->began);
}

static void expect(const struct link *link, int fd, const char *hex)
{
    uint8_t bytes[64];
    size_t length = from_hex(hex, bytes, sizeof bytes);
    for (size_t have = 0; have < length; step(link)) {
        ssize_t count = read(fd, bytes + have, length - have);
        assert_true(count > 0 || errno == EAGAIN);
        have += count > 0 ? (size_t)count : 0;
    }
    assert_hex(bytes, length, hex);
}

static void say(int fd, const char *hex)
{
    uint8_t bytes[256];
    size_t length = from_hex(hex, bytes, sizeof bytes);
    assert_int_equal(write(fd, bytes, length), length);
}

static void await_cause(const struct link *link, fm_status status, const char *words)
{
    const char *message = NULL;
    while (fm_device_error(link->device, &message) != status || strstr(message, words) == NULL) {
        step(link);
    }
    assert_int_equal(fm_device_state(link->device), FM_STATE_OFFLINE);
}

static void come_online(const struct link *link, int fd)
{
    expect(link, fd, IMAGE_IDLE);
    say(fd, IMAGE_REPLY);
    await_state(link->device, FM_STATE_ONLINE, PATIENCE);
    assert_inputs(link->device, O0_O5_O127);
}

/* One of each kind of exchange, with a reply that comes in pieces behind noise. */
static void converse(const struct link *link, int fd)
{
    struct recorded_reply reply = {0};
    come_online(link, fd);
    expect(link, fd, IMAGE_IDLE);
    assert_ok(fm_master_set_mode(link->master, FM_MODE_RUN));
    write_outputs(link->device, I0_I12_I127);
    assert_ok(fm_pnoz_read_segment(link->network, 91, 40, PATIENCE, record_reply, &reply, NULL));
    say(fd, IMAGE_REPLY);
    expect(link, fd, "05 15 00 07 2F 00 00 00 5B 28 4E 10");
    /* The data has bytes that a terminal would take for ^C, ^D, newline and return. */
    say(fd, "FF 11 13 05 15 00 14 AF 00");
    step(link);
    say(fd, "00 00 5B 28 " TABLE_DATA "73 10");
    await_reply(link->master, &reply);
    assert_hex(reply.data, reply.length, TABLE_DATA);
    expect(link, fd, IMAGE_LIVE);
    fm_network_close(link->network);
    say(fd, IMAGE_REPLY);
    expect(link, fd, IMAGE_IDLE);
    say(fd, IMAGE_REPLY);
}

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

/* It refuses connections until listen() is called. */
static int bind_loopback(char interface[32], uint16_t *port)
{
    struct sockaddr_in address = loopback(0);
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address}), 0);
    *port = ntohs(address.sin_port);
    snprintf(interface, 32, "tcp:localhost:%u", *port);
    return fd;
}

static int await_client(const struct link *link, int listener)
{
    assert_int_equal(listen(listener, 4), 0);
    int fd = -1;
    while ((fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK)) < 0) {
        step(link);
    }
    return fd;
}

static int connect_to(uint16_t port)
{
    struct sockaddr_in address = loopback(port);
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(fcntl(fd, F_SETFL, O_NONBLOCK), 0);
    return fd;
}

/* Returns 0 for an orderly close, or else the errno. */
static int await_hang_up(const struct link *link, int fd)
{
    uint8_t bytes[64];
    ssize_t count = 0;
    while ((count = read(fd, bytes, sizeof bytes)) > 0 || (count < 0 && errno == EAGAIN)) {
        step(link);
    }
    return count == 0 ? 0 : errno;
}

static void the_manuals_telegrams_pass_over_tcp(void **state)
{
    (void)state;
    char interface[32];
    uint16_t port = 0;
    int listener = bind_loopback(interface, &port);
    struct link link = start(interface, UNHURRIED);
    int fd = await_client(&link, listener);
    converse(&link, fd);
    assert_int_equal(await_hang_up(&link, fd), 0);
    fm_master_destroy(link.master);
    close(fd);
    close(listener);
}

static void a_refused_or_dropped_connection_is_made_again(void **state)
{
    (void)state;
    char interface[32];
    uint16_t port = 0;
    struct recorded_reply replies[2] = {0};
    int listener = bind_loopback(interface, &port);
    struct link link = start(interface, UNHURRIED);
    assert_ok(fm_pnoz_read_project(link.network, PATIENCE, record_reply, &replies[0], NULL));
    await_cause(&link, FM_ERR_LINK_DOWN, "Connection refused; check the port number");
    await_reply(link.master, &replies[0]);
    assert_status(replies[0].status, FM_ERR_LINK_DOWN);

    int fd = await_client(&link, listener);
    come_online(&link, fd);
    expect(&link, fd, IMAGE_IDLE);
    assert_ok(
        fm_pnoz_read_segment(link.network, 91, 40, PATIENCE, record_reply, &replies[1], NULL));
    say(fd, IMAGE_REPLY);
    expect(&link, fd, TABLE_REQUEST);
    say(fd, "05 15 00 14 AF");
    close(fd);
    await_reply(link.master, &replies[1]);
    assert_status(replies[1].status, FM_ERR_LINK_DOWN);
    assert_contains(replies[1].message, "closed the connection");

    fd = await_client(&link, listener);
    come_online(&link, fd);
    assert_int_equal(
        setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger)), 0);
    close(fd);
    await_cause(&link, FM_ERR_LINK_DOWN, "lost the connection");
    fm_master_destroy(link.master);
    close(listener);
}

static void a_silent_connection_is_reset_and_keeps_its_cause(void **state)
{
    (void)state;
    char interface[32];
    uint16_t port = 0;
    int listener = bind_loopback(interface, &port);
    struct link link = start(interface, "timeout = 50ms\n" DEVICE);
    for (int round = 0; round < 2; round++) {
        int fd = await_client(&link, listener);
        expect(&link, fd, IMAGE_IDLE);
        if (round > 0) {
            assert_device_error(link.device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "50 ms");
        }
        assert_int_equal(await_hang_up(&link, fd), ECONNRESET);
        close(fd);
    }
    fm_master_destroy(link.master);
    close(listener);
}

static void a_connection_that_hangs_does_not_hold_up_the_loop(void **state)
{
    (void)state;
    char interface[32];
    uint16_t port = 0;
    int listener = bind_loopback(interface, &port);
    assert_int_equal(listen(listener, 0), 0);
    int filler = connect_to(port); /* the queue is now full, and further attempts go unanswered */
    struct link link = start(interface, DEVICE "[network other]\ntype = pnoz\ninterface = sim\n"
                                               "[device second]\nnetwork = other\n");
    await_cause(&link, FM_ERR_LINK_DOWN, "timed out; check the cable");
    assert_true(fm_network_stat(fm_master_network(link.master, 1), FM_STAT_CYCLES) >= 2);
    fm_master_destroy(link.master);
    close(filler);
    close(listener);
}

static void a_connect_that_fails_at_once_is_no_failure_to_start(void **state)
{
    (void)state;
    struct link link = start("tcp:127.255.255.255", DEVICE);
    await_cause(&link, FM_ERR_LINK_DOWN, "unreachable");
    fm_master_destroy(link.master);
}

/* Makes the path lead to a new pseudo-terminal, as udev does for an adapter. */
static int plug_in(const char *path)
{
    int fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    assert_true(fd >= 0 && grantpt(fd) == 0 && unlockpt(fd) == 0);
    assert_int_equal(symlink(ptsname(fd), path), 0);
    return fd;
}

static struct link load_serial(const char *path, const char *rest)
{
    char interface[256];
    snprintf(interface, sizeof interface, "serial:%s", path);
    return load(interface, rest);
}

static void the_manuals_telegrams_pass_over_a_serial_line(void **state)
{
    (void)state;
    const char *path = scratch_path("first");
    int fd = plug_in(path);
    struct link link = load_serial(path, UNHURRIED);
    assert_ok(fm_master_start(link.master));
    struct termios settings;
    assert_int_equal(tcgetattr(fd, &settings), 0);
    assert_int_equal(cfgetospeed(&settings), B19200);
    assert_int_equal(settings.c_cflag & (CSIZE | CSTOPB | PARODD | CRTSCTS), CS8 | CSTOPB);
    assert_int_equal(settings.c_iflag & INPCK, INPCK);
    converse(&link, fd);
    fm_master_destroy(link.master);
    close(fd);
}

static void the_line_settings_are_configurable(void **state)
{
    (void)state;
    const char *path = scratch_path("second");
    int fd = plug_in(path);
    struct link link = load_serial(path, "bitrate = 115.2k\nparity = odd\nstop_bits = 1\n");
    assert_ok(fm_master_start(link.master));
    struct termios settings;
    assert_int_equal(tcgetattr(fd, &settings), 0);
    assert_int_equal(cfgetospeed(&settings), B115200);
    assert_int_equal(settings.c_cflag & (CSTOPB | PARODD), PARODD);
    fm_master_destroy(link.master);
    close(fd);

    /* A pseudo-terminal cannot show parity. */
    assert_int_equal(serial_framing(&(struct serial_line){19200, PARITY_EVEN, 2}),
                     CS8 | PARENB | CSTOPB);
    assert_int_equal(serial_framing(&(struct serial_line){19200, PARITY_NONE, 1}), CS8);
}

static void an_adapter_may_be_unplugged(void **state)
{
    (void)state;
    const char *path = scratch_path("third");
    int fd = plug_in(path);
    struct link link = load_serial(path, UNHURRIED);
    assert_ok(fm_master_start(link.master));
    come_online(&link, fd);
    assert_int_equal(unlink(path), 0);
    close(fd);
    await_cause(&link, FM_ERR_NO_INTERFACE, "cannot open");
    fd = plug_in(path);
    come_online(&link, fd);
    close(fd);
    await_cause(&link, FM_ERR_LINK_DOWN, "check that its adapter is plugged in");
    fm_master_destroy(link.master);
}

static void assert_cannot_start(struct link link, fm_status (*start_fn)(fm_master *),
                                fm_status status, const char *words)
{
    assert_status(start_fn(link.master), status);
    assert_contains(fm_master_error(link.master), words);
    fm_master_destroy(link.master);
}

static void an_unusable_interface_is_explained(void **state)
{
    (void)state;
    assert_cannot_start(load_serial(scratch_path("absent"), ""), fm_master_start,
                        FM_ERR_NO_INTERFACE, "lists serial ports");
    assert_cannot_start(load_serial(scratch_file("plain", ""), ""), fm_master_start,
                        FM_ERR_NO_INTERFACE, "is not a serial port");
    assert_cannot_start(load("tcp:nowhere.invalid", ""), fm_master_start, FM_ERR_NO_INTERFACE,
                        "/etc/hosts");

    const char *path = scratch_path("fourth");
    int fd = plug_in(path);
    struct link first = load_serial(path, "");
    assert_ok(fm_master_start(first.master));
    assert_cannot_start(load_serial(path, ""), fm_master_start, FM_ERR_SYSTEM, "is in use");
    fm_master_destroy(first.master);
    close(fd);

    char interface[32];
    uint16_t port = 0;
    fd = bind_loopback(interface, &port);
    assert_cannot_start(load(interface, DEVICE), fm_master_start_simulators, FM_ERR_SYSTEM,
                        "who has the port");
    close(fd);
}

static void the_simulator_serves_four_clients(void **state)
{
    (void)state;
    char interface[32];
    uint16_t port = 0;
    close(bind_loopback(interface, &port));
    struct link link = load(interface, DEVICE);
    assert_ok(fm_master_start_simulators(link.master));
    int clients[5];
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        clients[i] = connect_to(port);
    }
    assert_int_equal(await_hang_up(&link, clients[4]), 0);
    for (size_t i = 0; i < 4; i++) {
        say(clients[i], i % 2 == 0 ? TABLE_REQUEST : WRITE_REQUEST);
    }
    for (size_t i = 0; i < 4; i++) {
        expect(&link, clients[i], i % 2 == 0 ? TABLE_REPLY_NONE : WRITE_REPLY);
    }

    /* A newcomer gets neither the reply nor the leftovers of the client whose place it takes. */
    say(clients[0], WRITE_REQUEST "05 15 00 26");
    assert_int_equal(shutdown(clients[0], SHUT_WR), 0);
    await_hang_up(&link, clients[0]);
    int newcomer = connect_to(port);
    assert_ok(fm_master_run_for(link.master, FM_MS(50)));
    say(newcomer, TABLE_REQUEST);
    expect(&link, newcomer, TABLE_REPLY_NONE);
    fm_master_destroy(link.master);
    close(newcomer);
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        close(clients[i]);
    }
}

static void the_simulator_serves_a_serial_line(void **state)
{
    (void)state;
    const char *path = scratch_path("fifth");
    int fd = plug_in(path);
    struct link link = load_serial(path, DEVICE);
    assert_ok(fm_master_start_simulators(link.master));
    say(fd, TABLE_REQUEST);
    expect(&link, fd, TABLE_REPLY_NONE);
    fm_master_destroy(link.master);
    close(fd);
}

static void set_inputs(fm_network *network, void *user)
{
    (void)user;
    write_outputs(fm_network_device(network, 0), I0_I12_I127);
}

static void the_cycle_callback_comes_before_an_overdue_request(void **state)
{
    (void)state;
    char interface[32];
    uint16_t port = 0;
    int listener = bind_loopback(interface, &port);
    struct link link = start(interface, UNHURRIED);
    fm_master_on_cycle(link.master, set_inputs, NULL);
    assert_ok(fm_master_set_mode(link.master, FM_MODE_RUN));
    int fd = await_client(&link, listener);
    expect(&link, fd, IMAGE_IDLE);
    assert_ok(fm_master_run_for(link.master, FM_MS(60)));
    say(fd, IMAGE_REPLY);
    expect(&link, fd, IMAGE_LIVE);
    close(fd);
    fm_master_destroy(link.master);
    close(listener);
}

static void a_second_writer_of_all_inputs_is_refused(void **state)
{
    (void)state;
    struct link first = start("modbus:127.0.0.1:9100", DEVICE);
    struct link second = load("modbus:127.0.0.1:9100", DEVICE);
    assert_status(fm_master_start(second.master), FM_ERR_BUSY);
    assert_contains(fm_master_error(second.master), "is being written by this process");
    assert_ok(fm_device_set(second.device, "mask", "i0-i7"));
    assert_ok(fm_master_start(second.master));
    fm_master_destroy(second.master);
    fm_master_destroy(first.master);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_second_writer_of_all_inputs_is_refused),
        cmocka_unit_test(the_manuals_telegrams_pass_over_tcp),
        cmocka_unit_test(a_refused_or_dropped_connection_is_made_again),
        cmocka_unit_test(a_silent_connection_is_reset_and_keeps_its_cause),
        cmocka_unit_test(a_connection_that_hangs_does_not_hold_up_the_loop),
        cmocka_unit_test(a_connect_that_fails_at_once_is_no_failure_to_start),
        cmocka_unit_test(the_manuals_telegrams_pass_over_a_serial_line),
        cmocka_unit_test(the_line_settings_are_configurable),
        cmocka_unit_test(an_adapter_may_be_unplugged),
        cmocka_unit_test(an_unusable_interface_is_explained),
        cmocka_unit_test(the_simulator_serves_four_clients),
        cmocka_unit_test(the_simulator_serves_a_serial_line),
        cmocka_unit_test(the_cycle_callback_comes_before_an_overdue_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
