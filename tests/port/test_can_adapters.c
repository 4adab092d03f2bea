/* The CAN port on the kernel's real drivers: gs_usb and slcan with mock adapters, and SJA1000. */
#include "bare_node.h"
#include "usb_adapter.h"

#include <fcntl.h>
#include <linux/can/error.h>
#include <linux/can/netlink.h>
#include <linux/capability.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <linux/tty.h>
#include <net/if.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

#include "port/can/can_port.h"
#include "support/process.h"
#include "util/can_link.h"

static const struct can_frame bus_off = {.can_id = CAN_ERR_FLAG | CAN_ERR_BUSOFF, .can_dlc = 8};
static struct usb_adapter adapter;
static unsigned netlink_sockets;
static unsigned netlink_requests;
static unsigned restart_requests;

/* A netlink request waits only if somebody holds the kernel's lock, so the sockets are counted. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int socket(int domain, int type, int protocol)
{
    netlink_sockets += domain == AF_NETLINK;
    return (int)syscall(SYS_socket, domain, type, protocol);
}

/* The guest's kernel refuses a restart request that would crash another, so they are counted. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
ssize_t send(int fd, const void *bytes, size_t size, int flags)
{
    const struct rtattr restart = {RTA_LENGTH(sizeof(uint32_t)), IFLA_CAN_RESTART};
    int domain = 0;
    (void)getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &(socklen_t){sizeof domain});
    if (domain == AF_NETLINK) {
        netlink_requests++;
        restart_requests += memmem(bytes, size, &restart, sizeof restart) != NULL;
    }
    return sendto(fd, bytes, size, flags, NULL, 0);
}

static fm_status open_as_it_is(const struct port_context *context, struct port **port,
                               struct error *error)
{
    return can_port_open(context, 0, port, error);
}

static fm_status open_at_500k(const struct port_context *context, struct port **port,
                              struct error *error)
{
    return can_port_open(context, 500000, port, error);
}

static void may_administer(bool may)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
    assert_int_equal(syscall(SYS_capget, &header, sets), 0);
    sets[0].effective = sets[0].permitted & ~(may ? 0U : 1U << CAP_NET_ADMIN);
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
}

static enum send_result send_one(struct bare_node *bare)
{
    return node_send(&bare->node, &(struct frame){.id = 0x42D});
}

/* It also asserts that the start prints nothing. */
static fm_master *start_scanner(const char *interface, const char *keys)
{
    char plant[256];
    fm_master *master = NULL;
    FILE *printed = fopen(scratch_path("stderr"), "w+e");
    int usual = dup(STDERR_FILENO);
    (void)snprintf(plant, sizeof plant, "[network n]\ntype = devicenet\ninterface = %s\n%s",
                   interface, keys);
    assert_ok(fm_master_create(NULL, &master));
    assert_ok(fm_master_load_text(master, "plant.ini", plant, strlen(plant)));
    assert_int_equal(dup2(fileno(printed), STDERR_FILENO), STDERR_FILENO);
    fm_status status = fm_master_start(master);
    assert_int_equal(dup2(usual, STDERR_FILENO), STDERR_FILENO);
    if (status != FM_OK) {
        fail_msg("%s", fm_master_error(master));
    }
    assert_int_equal(lseek(fileno(printed), 0, SEEK_END), 0);
    fclose(printed);
    close(usual);
    return master;
}

static void await_network(fm_master *master, fm_state state, fm_status status)
{
    const fm_network *network = fm_master_network(master, 0);
    for (int i = 0; fm_network_state(network) != state || fm_network_error(network, NULL) != status;
         i++) {
        assert_true(i < 1000);
        assert_ok(fm_master_run_for(master, FM_MS(20)));
    }
}

static int plug(void **state)
{
    (void)state;
    usb_adapter_plug(&adapter);
    return 0;
}

static int unplug(void **state)
{
    (void)state;
    may_administer(true);
    usb_adapter_unplug(&adapter);
    return 0;
}

static void gs_usb_is_reopened_after_bus_off(void **state)
{
    (void)state;
    fm_master *master = start_scanner(USB_ADAPTER, "bitrate = 500k\n");
    assert_int_equal(adapter.starts, 1);
    netlink_requests = 0;
    usb_adapter_report(&adapter, bus_off);
    await_network(master, FM_STATE_FAULT, FM_ERR_BUS_OFF);
    await_network(master, FM_STATE_ONLINE, FM_OK);
    assert_int_equal(adapter.starts, 2);
    assert_true(netlink_requests > 0);
    assert_int_equal(restart_requests, 0);
    fm_master_destroy(master);
}

static void without_the_capability_the_remedy_is_one_that_gs_usb_accepts(void **state)
{
    (void)state;
    struct error error;
    struct bare_node *bare = bare_node_open(open_at_500k, USB_ADAPTER);
    may_administer(false);
    usb_adapter_report(&adapter, bus_off);
    BARE_AWAIT(bare, bare->signals[PORT_CAN_BUS_OFF] == 1);
    assert_status(node_command(&bare->node, PORT_CAN_RESTART, &error), FM_ERR_PERMISSION);
    assert_contains(error.message, "`sudo ip link set can2 down && sudo ip link set can2 up`");
    shell("ip link set can2 down && ip link set can2 up");
    BARE_AWAIT(bare, bare->signals[PORT_UP] == 2);
    assert_int_equal(send_one(bare), SEND_OK);
    BARE_AWAIT(bare, adapter.taken == 1);
    bare_node_close(bare);
}

static void a_cut_cable_leaves_eight_frames_in_gs_usb_and_is_named(void **state)
{
    (void)state;
    struct bare_node *bare = bare_node_open(open_at_500k, USB_ADAPTER);
    BARE_AWAIT(bare, send_one(bare) == SEND_OK && bare->stats.frames_sent == 30);
    BARE_AWAIT(bare, adapter.taken == 30);
    bare_node_run_for(bare, FM_MS(100));
    assert_int_equal(bare->frames, 0);
    assert_int_equal(bare->signals[PORT_CAN_NO_ACK], 0);

    adapter.cable_is_cut = true;
    netlink_sockets = 0;
    BARE_AWAIT(bare, send_one(bare) == SEND_BUSY && bare->signals[PORT_CAN_NO_ACK] == 1);
    assert_int_equal(bare->stats.frames_sent, 30 + 8);
    assert_int_equal(adapter.taken, 30 + 8);

    adapter.cable_is_cut = false;
    BARE_AWAIT(bare, bare->signals[PORT_CAN_ACTIVE] == 1);
    assert_int_equal(send_one(bare), SEND_OK);
    assert_int_equal(netlink_sockets, 0);
    bare_node_close(bare);
}

static void a_scanner_alone_on_the_bus_does_not_go_online(void **state)
{
    (void)state;
    adapter.cable_is_cut = true;
    fm_master *master = start_scanner(USB_ADAPTER, "bitrate = 500k\n");
    const fm_network *network = fm_master_network(master, 0);
    for (int i = 0; fm_network_error(network, NULL) != FM_ERR_NO_ACK; i++) {
        assert_true(i < 1000 && fm_network_state(network) != FM_STATE_ONLINE);
        assert_ok(fm_master_run_for(master, FM_MS(20)));
    }
    fm_master_destroy(master);
}

static void assert_retries_do_not_wait(struct bare_node *bare)
{
    bare_node_run_for(bare, FM_MS(600)); /* the first brings the code in from the host */
    bare->sleeps = 0;
    netlink_sockets = 0;
    bare_node_run_for(bare, FM_MS(1100));
    assert_int_equal(bare->sleeps, 0);
    assert_int_equal(netlink_sockets, 0);
}

static void waiting_for_an_adapter_does_not_hold_up_the_loop(void **state)
{
    (void)state;
    struct bare_node *bare = bare_node_open_waiting(open_as_it_is, USB_ADAPTER);
    assert_retries_do_not_wait(bare);
    usb_adapter_plug(&adapter);
    assert_retries_do_not_wait(bare);
    assert_contains(bare->node.link_error.message, "up type can bitrate");
    shell("ip link set can2 up type can bitrate 125000");
    BARE_AWAIT(bare, bare->node.link_up);
    usb_adapter_unplug(&adapter);
    BARE_AWAIT(bare, !bare->node.link_up);
    bare_node_close(bare);
}

static void put(int fd)
{
    const struct can_frame frame = {.can_id = 0x3C5};
    assert_int_equal(write(fd, &frame, sizeof frame), sizeof frame);
}

static int open_raw(const char *name)
{
    int fd = socket(PF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(name)};
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    return fd;
}

static void frames_keep_their_age_on_our_socket_and_on_a_passed_one(void **state)
{
    (void)state;
    int peer = open_raw("can1");
    int passed = open_raw("can0");
    struct bare_node *bare = bare_node_open(open_as_it_is, "fd:%d", passed);
    assert_stamps_frames(bare, put, peer);
    bare_node_close(bare);
    bare = bare_node_open(open_as_it_is, "can0");
    assert_stamps_frames(bare, put, peer);
    bare_node_close(bare);
    close(passed);
    close(peer);
}

static void a_controller_may_be_shared_but_not_set_to_another_rate(void **state)
{
    (void)state;
    char *output = NULL;
    char words[128];
    struct bare_node *first = bare_node_open(open_as_it_is, "can0");
    struct bare_node *second = bare_node_open(open_at_500k, "can0");
    bare_node_close(first);
    const char *scan = FIELDMASTER " scan devicenet can0 bitrate=250k address=62 2>&1";
    assert_true(shell_output(&output, "%s", scan) != 0);
    text_format(words, sizeof words, "can0 is in use at 500000 bit/s by process %d (vcan-test-",
                (int)getpid());
    assert_contains(output, words);
    free(output);
    bare_node_run_for(second, FM_MS(20));
    assert_int_equal(second->signals[PORT_DOWN], 0);
    bare_node_close(second);
}

static void a_second_mac_id_goes_online_on_the_same_controller(void **state)
{
    (void)state;
    fm_master *first = start_scanner("can0", "bitrate = 500k\naddress = 0\n");
    await_network(first, FM_STATE_ONLINE, FM_OK);
    fm_master *second = start_scanner("can0", "bitrate = 500k\naddress = 62\n");
    for (int i = 0; fm_network_state(fm_master_network(second, 0)) != FM_STATE_ONLINE; i++) {
        assert_true(i < 1000);
        assert_ok(fm_master_run_for(second, FM_MS(10)));
        assert_ok(fm_master_run_for(first, FM_MS(10)));
        assert_int_equal(fm_network_state(fm_master_network(first, 0)), FM_STATE_ONLINE);
    }
    fm_master_destroy(second);
    fm_master_destroy(first);
}

/* slcan on a pseudo-terminal, as slcand attaches it. The test is the adapter. */
struct serial_adapter {
    int fd;
    int line;
    int heard[2]; /* a pipe */
    pthread_t listener;
    atomic_bool stuck; /* it reads nothing */
    char name[IFNAMSIZ];
};

static struct serial_adapter serial;

/* The driver waits until each of its commands has been read. */
static void *listen_to_driver(void *unused)
{
    char bytes[256];
    while (poll(&(struct pollfd){.fd = serial.fd, .events = POLLIN}, 1, -1) > 0) {
        if (serial.stuck) {
            usleep(1000);
            continue;
        }
        ssize_t length = read(serial.fd, bytes, sizeof bytes);
        if (length <= 0 || write(serial.heard[1], bytes, (size_t)length) != length) {
            break;
        }
    }
    return unused;
}

static void attach_slcan(void)
{
    serial.fd = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    struct termios settings;
    assert_int_equal(unlockpt(serial.fd), 0);
    serial.line = open(ptsname(serial.fd), O_RDWR | O_NOCTTY | O_CLOEXEC);
    assert_int_equal(tcgetattr(serial.line, &settings), 0);
    cfmakeraw(&settings);
    assert_int_equal(tcsetattr(serial.line, TCSANOW, &settings), 0);
    assert_int_equal(ioctl(serial.line, TIOCSETD, &(int){N_SLCAN}), 0);
    assert_int_equal(ioctl(serial.line, SIOCGIFNAME, serial.name), 0);
    assert_int_equal(pipe2(serial.heard, O_NONBLOCK | O_CLOEXEC), 0);
    assert_int_equal(pthread_create(&serial.listener, NULL, listen_to_driver, NULL), 0);
}

static void detach_slcan(void)
{
    serial.stuck = false;
    assert_int_equal(ioctl(serial.line, TIOCSETD, &(int){N_TTY}), 0);
    close(serial.line);
    assert_int_equal(pthread_join(serial.listener, NULL), 0);
    close(serial.fd);
    close(serial.heard[0]);
    close(serial.heard[1]);
}

/* What the driver has sent since the last call. */
static const char *commands_sent(void)
{
    static char text[1024];
    pause_for(FM_MS(50));
    ssize_t length = read(serial.heard[0], text, sizeof text - 1);
    text[length > 0 ? length : 0] = '\0';
    return text;
}

static void adapter_says(const char *text)
{
    assert_int_equal(write(serial.fd, text, strlen(text)), strlen(text));
}

static void slcan_is_reopened_after_bus_off(void **state)
{
    (void)state;
    attach_slcan();
    shell("ip link set %s up", serial.name);
    fm_master *master = start_scanner(serial.name, "bitrate = 500k\n");
    assert_contains(commands_sent(), "C\rS6\rO\r");

    adapter_says("sb256256\r");
    await_network(master, FM_STATE_FAULT, FM_ERR_BUS_OFF);
    await_network(master, FM_STATE_ONLINE, FM_OK);
    assert_contains(commands_sent(), "C\rS6\rO\rt407");
    fm_master_destroy(master);
    detach_slcan();
}

static void slcan_is_reopened_though_its_adapter_ends_the_bus_off(void **state)
{
    (void)state;
    attach_slcan();
    fm_master *master = start_scanner(serial.name, "bitrate = 500k\n");
    adapter_says("sb256256\r");
    await_network(master, FM_STATE_FAULT, FM_ERR_BUS_OFF);
    (void)commands_sent();
    adapter_says("sa000000\r");
    await_network(master, FM_STATE_ONLINE, FM_OK);
    assert_contains(commands_sent(), "C\rS6\rO\rt407");
    fm_master_destroy(master);
    detach_slcan();
}

static void count_warning(const fm_event *event, void *count)
{
    *(unsigned *)count += strstr(event->message, "a bus-off would last") != NULL;
}

static void an_adapter_that_cannot_be_restarted_is_not_taken_for_recovered(void **state)
{
    (void)state;
    unsigned warnings = 0;
    const char *message = NULL;
    attach_slcan();
    shell("ip link set %s up", serial.name);
    fm_master *master =
        start_scanner(serial.name, "ucmm_timeout = 20ms\nexplicit_timeout = 50ms\n"
                                   "[device d]\nnetwork = n\naddress = 5\ninputs = 1\n");
    fm_master_on_event(master, count_warning, &warnings);
    assert_ok(fm_master_run_for(master, FM_MS(50)));
    assert_int_equal(warnings, 1);

    adapter_says("sb256256\r");
    const fm_device *device = fm_master_find_device(master, "d");
    for (int i = 0; fm_device_error(device, &message) != FM_ERR_NO_RESPONSE; i++) {
        assert_true(i < 1000);
        assert_ok(fm_master_run_for(master, FM_MS(20)));
    }
    assert_contains(message, "the adapter may still be bus-off");
    assert_status(fm_network_error(fm_master_network(master, 0), &message), FM_ERR_BUS_OFF);
    assert_contains(message, "start slcand again");
    assert_null(strstr(commands_sent(), "O\r"));

    adapter_says("t3C90\r"); /* its firmware has ended the bus-off without a word */
    await_network(master, FM_STATE_ONLINE, FM_OK);
    fm_master_destroy(master);
    detach_slcan();
}

/* It confirms nothing, but takes the next frame only once the line has taken the last. */
static void a_stuck_line_leaves_at_most_eight_frames_in_slcan(void **state)
{
    (void)state;
    attach_slcan();
    struct bare_node *bare = bare_node_open(open_at_500k, "%s", serial.name);
    BARE_AWAIT(bare, send_one(bare) == SEND_OK && bare->stats.frames_sent == 30);
    (void)commands_sent();
    serial.stuck = true;
    for (int i = 0; i < 100; i++) {
        (void)send_one(bare);
        bare_node_run_for(bare, FM_MS(2));
    }
    assert_in_range(bare->stats.frames_sent, 30 + 1, 30 + 8);
    serial.stuck = false;
    pause_for(FM_MS(50));
    assert_int_equal(strlen(commands_sent()), (bare->stats.frames_sent - 30) * strlen("t42D0\r"));
    bare_node_close(bare);
    detach_slcan();
}

static void a_stuck_line_holds_the_loop_once(void **state)
{
    (void)state;
    struct error error;
    attach_slcan();
    struct bare_node *bare = bare_node_open(open_at_500k, "%s", serial.name);
    serial.stuck = true;
    adapter_says("sb256256\r");
    BARE_AWAIT(bare, bare->signals[PORT_CAN_BUS_OFF] == 1);
    assert_status(node_command(&bare->node, PORT_CAN_RESTART, &error), FM_ERR_LINK_DOWN);
    assert_retries_do_not_wait(bare);
    assert_contains(bare->node.link_error.message, "timed out; if this lasts, unplug the adapter");
    serial.stuck = false;
    shell("ip link set %s up", serial.name);
    BARE_AWAIT(bare, bare->node.link_up);
    bare_node_close(bare);
    detach_slcan();
}

static void the_kernel_tells_its_restart_time(void **state)
{
    (void)state;
    struct can_link link;
    shell("ip link set can1 down && ip link set can1 up type can restart-ms 150");
    assert_int_equal(can_link_get(if_nametoindex("can1"), &link), 0);
    shell("ip link set can1 down && ip link set can1 up type can restart-ms 0");
    assert_int_equal(link.restart_ms, 150);
    assert_true(link.carrier);
}

static void an_unknown_bit_rate_is_trusted_if_it_cannot_be_set(void **state)
{
    (void)state;
    attach_slcan();
    shell("ip link set %s up", serial.name);
    may_administer(false);
    struct bare_node *first = bare_node_open(open_at_500k, "%s", serial.name);
    may_administer(true);
    struct bare_node *second = bare_node_open(open_at_500k, "%s", serial.name);
    assert_int_equal(send_one(first), SEND_OK);
    assert_string_equal(commands_sent(), "t42D0\r");
    bare_node_close(first);
    bare_node_close(second);
    detach_slcan();
}

static char *doctor_on(const char *interface, const char *keys, int status)
{
    char plant[128];
    char *output = NULL;
    (void)snprintf(plant, sizeof plant, "[network n]\ntype = devicenet\ninterface = %s\n%s",
                   interface, keys);
    const char *path = scratch_file("doctor.ini", plant);
    if (shell_output(&output, FIELDMASTER " doctor %s --duration 0.05 2>&1", path) != status) {
        fail_msg("%s", output);
    }
    return output;
}

static void doctor_accepts_an_unknown_rate_and_says_what_it_costs(void **state)
{
    (void)state;
    attach_slcan();
    shell("ip link set %s up", serial.name);
    shell("until grep -q up /sys/class/net/%s/operstate; do sleep 0.1; done", serial.name);
    char *output = doctor_on(serial.name, "", 0);
    assert_contains(output, "does not report its bit rate");
    assert_contains(output, "a bus-off would last");
    assert_null(strstr(output, "bittiming"));
    free(output);

    adapter_says("sb256256\r");
    pause_for(FM_MS(50));
    output = doctor_on(serial.name, "", 1);
    assert_contains(output, "start slcand again");
    assert_null(strstr(output, "sudo ip link set"));
    free(output);
    detach_slcan();
}

/* Without a bit rate, slcan's down and up send nothing to the adapter. */
static void the_remedy_for_bus_off_reaches_an_adapter_of_unknown_rate(void **state)
{
    (void)state;
    struct error error;
    char remedy[128];
    attach_slcan();
    const char *name = serial.name;
    shell("ip link set %s up", name);
    may_administer(false);
    struct bare_node *bare = bare_node_open(open_at_500k, "%s", name);
    adapter_says("sb256256\r");
    BARE_AWAIT(bare, bare->signals[PORT_CAN_BUS_OFF] == 1);
    fm_status status = node_command(&bare->node, PORT_CAN_RESTART, &error);
    may_administer(true);
    bare_node_close(bare);
    assert_status(status, FM_ERR_PERMISSION);

    text_format(remedy, sizeof remedy,
                "sudo ip link set %s down && sudo ip link set %s up type can bitrate 500000", name,
                name);
    assert_contains(error.message, remedy);
    assert_contains(error.message, "give this program that capability");
    char *output = doctor_on(name, "bitrate = 500k\n", 1);
    assert_contains(output, remedy);
    free(output);
    shell("ip link set %s down && ip link set %s up", name, name);
    assert_string_equal(commands_sent(), "");
    shell("sudo() { \"$@\"; }; %s", remedy);
    assert_string_equal(commands_sent(), "C\rS6\rO\r");
    detach_slcan();
}

int main(int count, char **arguments)
{
    cmocka_set_test_filter(count > 1 ? arguments[1] : NULL);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(gs_usb_is_reopened_after_bus_off, plug, unplug),
        cmocka_unit_test_setup_teardown(
            without_the_capability_the_remedy_is_one_that_gs_usb_accepts, plug, unplug),
        cmocka_unit_test_setup_teardown(a_cut_cable_leaves_eight_frames_in_gs_usb_and_is_named,
                                        plug, unplug),
        cmocka_unit_test_setup_teardown(a_scanner_alone_on_the_bus_does_not_go_online, plug,
                                        unplug),
        cmocka_unit_test(waiting_for_an_adapter_does_not_hold_up_the_loop),
        cmocka_unit_test(frames_keep_their_age_on_our_socket_and_on_a_passed_one),
        cmocka_unit_test(a_controller_may_be_shared_but_not_set_to_another_rate),
        cmocka_unit_test(a_second_mac_id_goes_online_on_the_same_controller),
        cmocka_unit_test(slcan_is_reopened_after_bus_off),
        cmocka_unit_test(slcan_is_reopened_though_its_adapter_ends_the_bus_off),
        cmocka_unit_test(an_adapter_that_cannot_be_restarted_is_not_taken_for_recovered),
        cmocka_unit_test(a_stuck_line_leaves_at_most_eight_frames_in_slcan),
        cmocka_unit_test(a_stuck_line_holds_the_loop_once),
        cmocka_unit_test(the_kernel_tells_its_restart_time),
        cmocka_unit_test(an_unknown_bit_rate_is_trusted_if_it_cannot_be_set),
        cmocka_unit_test(doctor_accepts_an_unknown_rate_and_says_what_it_costs),
        cmocka_unit_test(the_remedy_for_bus_off_reaches_an_adapter_of_unknown_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
