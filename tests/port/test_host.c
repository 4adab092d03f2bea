/* The ports on a host that stalls, forks, is shared, and whose interfaces come and go. */
#include "bare_node.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/can.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "port/can/can_port.h"
#include "port/ethernet/ethernet.h"
#include "port/stream/stream.h"
#include "support/process.h"

#define ON_M0 "[network line]\ntype = mechatrolink\ninterface = m0\n"
#define WAITING "wait_for_interface = yes\n"

static const struct tcp_endpoint endpoint = {.address = INADDR_LOOPBACK, .port = 9000};

static unsigned clock_readings;

/* It is hidden, so that libev's own readings are not counted. */
__asm__(".hidden clock_gettime");

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *time)
{
    clock_readings++;
    return (int)syscall(SYS_clock_gettime, clock, time);
}

static fm_status open_can(const struct port_context *context, struct port **port,
                          struct error *error)
{
    return can_port_open(context, 0, port, error);
}

static fm_status open_client(const struct port_context *context, struct port **port,
                             struct error *error)
{
    return tcp_client_open(context, &endpoint, port, error);
}

static fm_status open_server(const struct port_context *context, struct port **port,
                             struct error *error)
{
    return tcp_server_open(context, &endpoint, port, error);
}

static fm_status open_serial(const struct port_context *context, struct port **port,
                             struct error *error)
{
    static const struct serial_line line = {19200, PARITY_NONE, 1};
    return serial_open(context, context->interface, &line, port, error);
}

/* Without IPv6, the host itself sends nothing on it. */
static void add_veth(void)
{
    shell("ip link add m0 type veth peer name s0 && for end in m0 s0; do "
          "ip link set $end addrgenmode none; ip link set $end up; done");
}

static int open_s0(void)
{
    int fd = socket(AF_PACKET, SOCK_RAW, 0);
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_ifindex = (int)if_nametoindex("s0")};
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    return fd;
}

static int open_terminal(void)
{
    int fd = posix_openpt(O_RDWR | O_NOCTTY);
    assert_int_equal(unlockpt(fd), 0);
    return fd;
}

/* It does for CAN, for Ethernet and as bytes. */
static void put(int fd)
{
    const struct can_frame frame = {.can_id = 0x3C5};
    assert_int_equal(write(fd, &frame, sizeof frame), sizeof frame);
}

static fm_master *load(const char *plant)
{
    fm_master *master = NULL;
    assert_ok(fm_master_create(NULL, &master));
    assert_ok(fm_master_load_text(master, "plant.ini", plant, strlen(plant)));
    return master;
}

static void can_frames_on_a_passed_socket_keep_their_age(void **state)
{
    (void)state;
    const int types[] = {SOCK_DGRAM, SOCK_SEQPACKET};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        int ends[2];
        assert_int_equal(socketpair(AF_UNIX, types[i], 0, ends), 0);
        struct bare_node *bare = bare_node_open(open_can, "fd:%d", ends[0]);
        assert_stamps_frames(bare, put, ends[1]);
        bare_node_close(bare);
        close(ends[0]);
        close(ends[1]);
    }
}

/* Room for a stamp must not be room for descriptors, which would pile up in this process. */
static void the_peer_of_a_passed_socket_cannot_pass_descriptors(void **state)
{
    (void)state;
    int ends[2];
    int pipe_ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends), 0);
    assert_int_equal(pipe2(pipe_ends, O_NONBLOCK), 0);
    struct bare_node *bare = bare_node_open(open_can, "fd:%d", ends[0]);
    const struct cmsghdr start = {
        .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(int))] = {0};
    memcpy(control, &start, sizeof start);
    memcpy(control + CMSG_LEN(0), &pipe_ends[1], sizeof(int));
    struct can_frame frame = {0};
    struct msghdr message = {.msg_iov = &(struct iovec){&frame, sizeof frame},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    assert_int_equal(sendmsg(ends[1], &message, 0), sizeof frame);
    close(pipe_ends[1]);
    BARE_AWAIT(bare, bare->frames == 1);
    BARE_AWAIT(bare, read(pipe_ends[0], control, 1) == 0);
    bare_node_close(bare);
    close(pipe_ends[0]);
    close(ends[0]);
    close(ends[1]);
}

static void ethernet_frames_keep_their_age(void **state)
{
    (void)state;
    add_veth();
    struct bare_node *bare = bare_node_open(ethernet_open, "m0");
    int fd = open_s0();
    assert_stamps_frames(bare, put, fd);
    close(fd);
    bare_node_close(bare);
    shell("ip link delete m0");
}

static int open_tcp(bool listens)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons(endpoint.port),
                                  .sin_addr.s_addr = htonl(endpoint.address)};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)), 0);
    if (listens) {
        assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
        assert_int_equal(listen(fd, 1), 0);
    } else {
        assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof address), 0);
    }
    return fd;
}

static void tcp_data_keeps_its_age_at_both_ends(void **state)
{
    (void)state;
    int listener = open_tcp(true);
    struct bare_node *bare = bare_node_open(open_client, "tcp");
    int fd = accept(listener, NULL, NULL);
    assert_stamps_frames(bare, put, fd);
    bare_node_close(bare);
    close(fd);
    close(listener);

    bare = bare_node_open(open_server, "tcp");
    fd = open_tcp(false);
    assert_stamps_frames(bare, put, fd);
    close(fd);
    bare_node_close(bare);
}

static void assert_dates_from_before_a_stall(struct bare_node *bare, int fd)
{
    fm_time before = clock_monotonic();
    put(fd);
    BARE_AWAIT(bare, bare->frames > 0);
    assert_true(bare->first_arrival >= before);

    bare->frames = 0;
    bare_node_set_deadline(bare, FM_MS(20));
    before = clock_monotonic();
    put(fd);
    pause_for(FM_MS(100));
    BARE_AWAIT(bare, bare->frames > 0);
    assert_true(bare->first_arrival <= before);
    bare_node_close(bare);
    close(fd);
}

static void what_has_no_stamp_dates_from_before_the_stall(void **state)
{
    (void)state;
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    assert_dates_from_before_a_stall(bare_node_open(open_can, "fd:%d", ends[0]), ends[1]);
    close(ends[0]);
    int terminal = open_terminal();
    assert_dates_from_before_a_stall(bare_node_open(open_serial, "%s", ptsname(terminal)),
                                     terminal);
}

static void the_whole_backlog_is_read_before_a_deadline_is_judged(void **state)
{
    (void)state;
    int ends[2];
    struct can_frame frames[3000] = {0};
    for (size_t i = 1000; i < 2000; i++) {
        frames[i].can_id = CAN_EFF_FLAG; /* the port drops these */
    }
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    struct bare_node *bare = bare_node_open(open_can, "fd:%d", ends[0]);
    bare_node_set_deadline(bare, FM_MS(200));
    assert_int_equal(write(ends[1], frames, sizeof frames), sizeof frames);
    pause_for(FM_MS(250));
    BARE_AWAIT(bare, bare->deadline == FM_NEVER);
    assert_int_equal(bare->frames_at_deadline, 2000);
    bare_node_close(bare);
    close(ends[0]);
    close(ends[1]);
}

/* Twice, so that the ring wraps. */
static void a_full_ethernet_ring_is_read_before_a_deadline_is_judged(void **state)
{
    (void)state;
    add_veth();
    struct bare_node *bare = bare_node_open(ethernet_open, "m0");
    int fd = open_s0();
    for (size_t round = 1; round <= 2; round++) {
        bare_node_set_deadline(bare, FM_MS(200));
        for (int i = 0; i < 700; i++) {
            put(fd);
        }
        pause_for(FM_MS(250));
        BARE_AWAIT(bare, bare->deadline == FM_NEVER);
        assert_int_equal(bare->frames_at_deadline, 700 * round);
    }
    close(fd);
    bare_node_close(bare);
    shell("ip link delete m0");
}

/* The least of many tries, since a late wake-up costs more. */
static unsigned readings_to_take(struct bare_node *bare, int fd, size_t frames)
{
    unsigned least = UINT_MAX;
    bare_node_set_deadline(bare, FM_SECONDS(1000));
    for (int tries = 0; tries < 100; tries++) {
        pause_for(FM_MS(1));
        bare->frames = 0;
        for (size_t i = 0; i < frames; i++) {
            put(fd);
        }
        clock_readings = 0;
        ev_run(bare->loop.ev, EVRUN_NOWAIT);
        least = bare->frames == frames && clock_readings < least ? clock_readings : least;
        BARE_AWAIT(bare, bare->frames == frames);
    }
    return least;
}

/* Two date the frames, and the node and the scheduler make one each. */
static void a_batch_of_frames_costs_four_readings_of_a_clock(void **state)
{
    (void)state;
    int ends[2];
    add_veth();
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    struct bare_node *nodes[] = {bare_node_open(ethernet_open, "m0"),
                                 bare_node_open(open_can, "fd:%d", ends[0])};
    const int peers[] = {open_s0(), ends[1]};
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        assert_in_range(readings_to_take(nodes[i], peers[i], 1), 1, 4);
        assert_in_range(readings_to_take(nodes[i], peers[i], 8), 1, 4);
        bare_node_close(nodes[i]);
        close(peers[i]);
    }
    close(ends[0]);
    shell("ip link delete m0");
}

static int answering_fd;

/* A peer that has answered by the time our send returns, as one on the same processor does. */
static void answer_at_once(struct bare_node *bare)
{
    if (bare->frames < 100) {
        put(answering_fd);
    }
}

static void replies_that_are_there_already_are_taken_in_one_turn_up_to_a_limit(void **state)
{
    (void)state;
    size_t most = 0;
    add_veth();
    struct bare_node *bare = bare_node_open(ethernet_open, "m0");
    answering_fd = open_s0();
    bare->on_run = answer_at_once;
    for (int tries = 0; tries < 20; tries++) {
        bare->frames = 0;
        put(answering_fd);
        ev_run(bare->loop.ev, EVRUN_NOWAIT);
        most = bare->frames > most ? bare->frames : most;
        BARE_AWAIT(bare, bare->frames >= 100);
    }
    assert_in_range(most, 16, 50);
    close(answering_fd);
    bare_node_close(bare);
    shell("ip link delete m0");
}

static void a_poll_leaves_the_link_monitor_alone(void **state)
{
    (void)state;
    add_veth();
    struct bare_node *bare = bare_node_open(ethernet_open, "m0");
    shell("ip link delete m0");
    port_poll(bare->node.port);
    assert_int_equal(bare->node.signal_count, 0);
    BARE_AWAIT(bare, !bare->node.link_up);
    bare_node_close(bare);
}

static void a_refused_send_is_explained(void **state)
{
    (void)state;
    static const uint8_t bytes[200];
    char text[MESSAGE_SIZE];
    add_veth();
    shell("ip link set m0 mtu 100");
    struct bare_node *bare = bare_node_open(ethernet_open, "m0");
    struct node *node = &bare->node;
    const struct frame small = {.data = bytes, .length = 60};
    assert_int_equal(node_send(node, &small), SEND_OK);
    assert_false(node_explain_refusal(node, 0, text, sizeof text));

    assert_int_equal(node_send(node, &(struct frame){.data = bytes, .length = 200}), SEND_FAILED);
    assert_int_equal(node_send(node, &small), SEND_OK);
    assert_true(node_explain_refusal(node, 0, text, sizeof text));
    assert_contains(text, "(errno 90); check the interface's MTU");
    assert_false(node_explain_refusal(node, node->now + 1, text, sizeof text));

    shell("tc qdisc replace dev m0 root pfifo limit 0");
    assert_int_equal(node_send(node, &small), SEND_BUSY);
    assert_true(node_explain_refusal(node, 0, text, sizeof text));
    assert_contains(text, "(errno 105); the interface's queue does not drain");
    shell("tc qdisc delete dev m0 root");
    assert_int_equal(node_send(node, &small), SEND_OK);
    assert_false(node_explain_refusal(node, 0, text, sizeof text));
    bare_node_close(bare);
    shell("ip link delete m0");
}

static void a_batch_of_can_frames_leaves_in_order_up_to_a_bad_one(void **state)
{
    (void)state;
    const int types[] = {SOCK_SEQPACKET, SOCK_STREAM};
    const struct frame frames[] = {{.id = 1}, {.id = 2}, {.id = 3}, {.id = 0x800}, {.id = 5}};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        int ends[2];
        struct can_frame frame;
        assert_int_equal(socketpair(AF_UNIX, types[i] | SOCK_NONBLOCK, 0, ends), 0);
        struct bare_node *bare = bare_node_open(open_can, "fd:%d", ends[0]);
        assert_int_equal(node_send_many(&bare->node, frames, COUNT_OF(frames)), 3);
        assert_int_equal(bare->stats.frames_sent, 3);
        for (canid_t id = 1; id <= 3; id++) {
            assert_int_equal(read(ends[1], &frame, sizeof frame), sizeof frame);
            assert_int_equal(frame.can_id, id);
        }
        assert_int_equal(read(ends[1], &frame, sizeof frame), -1);
        bare_node_close(bare);
        close(ends[0]);
        close(ends[1]);
    }
}

/* Returns once the child has run its fork handlers. */
static pid_t fork_idler(void)
{
    pid_t child = fork();
    if (child == 0) {
        _exit(raise(SIGSTOP));
    }
    assert_int_equal(waitpid(child, NULL, WUNTRACED), child);
    return child;
}

static void assert_successor_starts_beside_a_child(open_fn open, const char *interface)
{
    struct bare_node *bare = bare_node_open(open, "%s", interface);
    struct bare_node *rival = bare_node_open_waiting(open, interface);
    assert_null(rival->node.port);
    bare_node_close(rival);
    pid_t child = fork_idler();
    bare_node_close(bare);
    bare_node_close(bare_node_open(open, "%s", interface));
    process_end(child, SIGKILL);
}

static void a_forked_child_keeps_no_lock_or_listener(void **state)
{
    (void)state;
    int terminal = open_terminal();
    add_veth();
    assert_successor_starts_beside_a_child(ethernet_open, "m0");
    assert_successor_starts_beside_a_child(open_server, "tcp");
    assert_successor_starts_beside_a_child(open_serial, ptsname(terminal));
    shell("ip link delete m0");
    close(terminal);
}

static void assert_peer_sees_the_close(struct bare_node *bare, int fd)
{
    char byte = 0;
    put(fd);
    BARE_AWAIT(bare, bare->frames > 0);
    pid_t child = fork_idler();
    bare_node_close(bare);
    for (int waited = 0; recv(fd, &byte, 1, MSG_DONTWAIT) != 0; waited++) {
        assert_true(waited < 10000);
        pause_for(FM_MS(1));
    }
    process_end(child, SIGKILL);
    close(fd);
}

static void a_forked_child_keeps_no_connection(void **state)
{
    (void)state;
    int listener = open_tcp(true);
    struct bare_node *bare = bare_node_open(open_client, "tcp");
    assert_peer_sees_the_close(bare, accept(listener, NULL, NULL));
    close(listener);
    bare = bare_node_open(open_server, "tcp");
    assert_peer_sees_the_close(bare, open_tcp(false));
}

static void assert_second_process_is_refused(const char *plant)
{
    char *output = NULL;
    char words[64];
    fm_master *master = load(plant);
    assert_ok(fm_master_start(master));
    assert_true(shell_output(&output, FIELDMASTER " run %s --duration 1 2>&1",
                             scratch_file("second.ini", plant)) != 0);
    text_format(words, sizeof words, "is in use by process %d (test-host)", (int)getpid());
    assert_contains(output, words);
    free(output);
    fm_master_destroy(master);
}

static void a_second_process_is_told_who_has_the_interface(void **state)
{
    (void)state;
    char plant[256];
    int terminal = open_terminal();
    add_veth();
    assert_second_process_is_refused(ON_M0);
    shell("ip link delete m0");
    (void)snprintf(plant, sizeof plant,
                   "[network n]\ntype = pnoz\ninterface = serial:%s\n[device d]\nnetwork = n\n",
                   ptsname(terminal));
    assert_second_process_is_refused(plant);
    close(terminal);
}

static void await_network(fm_master *master, fm_status status)
{
    for (int i = 0; fm_network_error(fm_master_network(master, 0), NULL) != status; i++) {
        assert_true(i < 6000);
        assert_ok(fm_master_run_for(master, FM_MS(10)));
    }
}

static void a_network_may_wait_for_its_interface(void **state)
{
    (void)state;
    fm_master *master = load(ON_M0);
    assert_status(fm_master_start(master), FM_ERR_NO_INTERFACE);
    fm_master_destroy(master);

    master = load(ON_M0 WAITING);
    assert_ok(fm_master_start(master));
    await_network(master, FM_ERR_NO_INTERFACE);
    assert_int_equal(fm_network_state(fm_master_network(master, 0)), FM_STATE_FAULT);
    shell("ip link add m0 type veth peer name s0");
    await_network(master, FM_ERR_LINK_DOWN);
    shell("ip link set m0 up && ip link set s0 up");
    await_network(master, FM_OK);
    fm_master_destroy(master);
    shell("ip link delete m0");
}

static void a_network_may_wait_for_a_serial_adapter_but_not_for_a_descriptor(void **state)
{
    (void)state;
    char plant[512];
    const char *path = scratch_path("ttyUSB0");
    (void)snprintf(plant, sizeof plant,
                   "[network n]\ntype = pnoz\ninterface = serial:%s\n" WAITING
                   "[device d]\nnetwork = n\n",
                   path);
    fm_master *master = load(plant);
    assert_ok(fm_master_start(master));
    await_network(master, FM_ERR_NO_INTERFACE);
    int terminal = open_terminal();
    assert_int_equal(symlink(ptsname(terminal), path), 0);
    await_network(master, FM_OK);
    fm_master_destroy(master);
    close(terminal);

    master = load("[network n]\ntype = devicenet\ninterface = fd:999\n" WAITING);
    assert_status(fm_master_start(master), FM_ERR_NO_INTERFACE);
    fm_master_destroy(master);
}

/*
 * Each round would wait at least once if the port closed its socket, or looked for the missing
 * interface by a call that runs modprobe. A busy host may make a stray call wait for a lock.
 */
static void the_loop_does_not_wait_while_an_interface_comes_and_goes(void **state)
{
    (void)state;
    enum {
        ROUNDS = 8
    };
    int rounds_that_waited = 0;
    struct bare_node *bare = bare_node_open_waiting(ethernet_open, "m0");
    for (int i = 0; i < ROUNDS; i++) {
        add_veth();
        BARE_AWAIT(bare, bare->node.link_up);
        bare->sleeps = 0; /* turning promiscuous takes the kernel's lock, once */
        shell("ip link set m0 down");
        BARE_AWAIT(bare, !bare->node.link_up);
        shell("ip link set m0 up");
        BARE_AWAIT(bare, bare->node.link_up);
        shell("ip link delete m0");
        BARE_AWAIT(bare, bare->node.link_error.status == FM_ERR_NO_INTERFACE);
        rounds_that_waited += bare->sleeps > 0;
    }
    assert_in_range(rounds_that_waited, 0, ROUNDS / 2);
    bare_node_close(bare);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(can_frames_on_a_passed_socket_keep_their_age),
        cmocka_unit_test(the_peer_of_a_passed_socket_cannot_pass_descriptors),
        cmocka_unit_test(ethernet_frames_keep_their_age),
        cmocka_unit_test(tcp_data_keeps_its_age_at_both_ends),
        cmocka_unit_test(what_has_no_stamp_dates_from_before_the_stall),
        cmocka_unit_test(the_whole_backlog_is_read_before_a_deadline_is_judged),
        cmocka_unit_test(a_full_ethernet_ring_is_read_before_a_deadline_is_judged),
        cmocka_unit_test(a_batch_of_frames_costs_four_readings_of_a_clock),
        cmocka_unit_test(replies_that_are_there_already_are_taken_in_one_turn_up_to_a_limit),
        cmocka_unit_test(a_poll_leaves_the_link_monitor_alone),
        cmocka_unit_test(a_refused_send_is_explained),
        cmocka_unit_test(a_batch_of_can_frames_leaves_in_order_up_to_a_bad_one),
        cmocka_unit_test(a_forked_child_keeps_no_lock_or_listener),
        cmocka_unit_test(a_forked_child_keeps_no_connection),
        cmocka_unit_test(a_second_process_is_told_who_has_the_interface),
        cmocka_unit_test(a_network_may_wait_for_its_interface),
        cmocka_unit_test(a_network_may_wait_for_a_serial_adapter_but_not_for_a_descriptor),
        cmocka_unit_test(the_loop_does_not_wait_while_an_interface_comes_and_goes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
