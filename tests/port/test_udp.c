/* The UDP port against the kernel, in a private network namespace. */
#include "support/process.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/capture.h"
#include "port/netif.h"
#include "port/timer.h"
#include "port/udp/udp.h"
#include "util/bytes.h"

#define IP(a, b, c, d) ((uint32_t)(a) << 24 | (b) << 16 | (c) << 8 | (d))

#define MAKE_FL0 "ip link add fl0 up type veth peer name fl1 && ip link set fl1 up && "

struct owner {
    struct port *port;
    struct error error;
    unsigned frames;
    struct frame last;
    fm_time arrival;
    struct capture_record record;
    uint64_t drops[FM_DROP_TX_FAILED + 1];
    unsigned signals;
    unsigned downs;
    enum port_signal signal;
    uint32_t number;           /* of the latest datagram from send_numbered() */
    bool overflow_signalled;   /* since that datagram */
    unsigned gaps;             /* in those numbers */
    unsigned unsignalled_gaps; /* of those */
};

enum {
    NUMBERED_SIZE = 1088
};

static void on_frame(void *user, const struct frame *frame, fm_time time)
{
    struct owner *owner = user;
    owner->arrival = time;
    owner->record = capture_describe(owner->port, frame, false, time);
    owner->frames++;
    owner->last = *frame;
    if (frame->length == NUMBERED_SIZE) {
        bool gap = get_be32(frame->data) != owner->number + 1;
        owner->gaps += gap;
        owner->unsignalled_gaps += gap && !owner->overflow_signalled;
        owner->number = get_be32(frame->data);
        owner->overflow_signalled = false;
    }
}

static void on_signal(void *user, enum port_signal signal, const struct error *error)
{
    struct owner *owner = user;
    owner->signals++;
    owner->downs += signal != PORT_UP;
    owner->signal = signal;
    owner->overflow_signalled |= signal == PORT_RX_OVERFLOW;
    owner->error = error != NULL ? *error : (struct error){.status = FM_OK};
}

static void on_dropped(void *user, fm_drop reason, uint64_t count)
{
    ((struct owner *)user)->drops[reason] += count;
}

static void nothing(void *user)
{
    (void)user;
}

static struct udp_settings settings_for(uint32_t address, unsigned host)
{
    return (struct udp_settings){
        .first_port = 55000,
        .source_port = 55003,
        .wish = {.address = address, .host = host, .on_loopback = IP(127, 0, 250, host)},
        .max_age = FM_SECONDS(60),
    };
}

static bool waits;

static fm_status open_port(struct owner *owner, const char *interface, struct udp_settings settings)
{
    static const struct port_sink sink = {on_frame, on_signal, on_dropped, nothing, nothing};
    static struct loop loop;
    if (loop.ev == NULL) {
        assert_ok(loop_open(&loop, EV_DEFAULT, NULL));
    }
    struct port_context context = {
        .loop = &loop, .interface = interface, .waits = waits, .sink = &sink, .owner = owner};
    *owner = (struct owner){0};
    return udp_open(&context, &settings, &owner->port, &owner->error);
}

#define AWAIT(condition)                                                                           \
    for (int tries = 0; ev_run(EV_DEFAULT, EVRUN_NOWAIT), !(condition); tries++) {                 \
        assert_true(tries < 20000);                                                                \
        poll(NULL, 0, 1);                                                                          \
    }

static void send_from(struct owner *owner, uint32_t port, uint32_t peer, size_t length)
{
    static const uint8_t data[2000];
    struct frame frame = {port, peer, data, length};
    assert_int_equal(owner->port->ops->send(owner->port, &frame, 0), SEND_OK);
}

static void broadcasts_reach_all_others_and_unicasts_one(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    struct owner c;
    struct owner listener;
    struct udp_settings listening = settings_for(0, 1);
    listening.receive_only = true;
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_ok(open_port(&b, "lo", settings_for(IP(127, 9, 9, 9), 2)));
    assert_ok(open_port(&c, "lo", settings_for(0, 3)));
    assert_ok(open_port(&listener, "lo", listening));
    assert_int_equal(a.port->broadcast_address, IP(127, 255, 255, 255));

    for (unsigned i = 0; i < 3; i++) {
        send_from(&a, 55000 + i, PEER_ALL, 64 + i);
        AWAIT(b.frames == i + 1 && c.frames == i + 1 && listener.frames == i + 1);
        assert_true(b.last.id == 55000 + i && b.last.length == 64 + i);
        assert_int_equal(b.last.peer, IP(127, 0, 250, 1));
    }
    send_from(&a, 55001, IP(127, 9, 9, 9), 64);
    AWAIT(b.frames == 4);
    assert_true(a.frames == 0 && c.frames == 3 && listener.frames == 3);
    port_close(a.port);
    port_close(b.port);
    port_close(c.port);
    port_close(listener.port);
}

static void we_send_from_port_55003_beside_other_software(void **state)
{
    (void)state;
    const int on = 1;
    int fds[2];
    for (size_t i = 0; i < 2; i++) {
        struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(i == 0 ? 55000 : 55003)};
        fds[i] = socket(AF_INET, SOCK_DGRAM, 0);
        assert_int_equal(setsockopt(fds[i], SOL_SOCKET, SO_REUSEADDR, &on, sizeof on), 0);
        assert_int_equal(bind(fds[i], (struct sockaddr *)&any, sizeof any), 0);
    }
    struct owner a;
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    send_from(&a, 55000, PEER_ALL, 64);

    struct sockaddr_in source = {0};
    socklen_t size = sizeof source;
    uint8_t data[100];
    assert_int_equal(recvfrom(fds[0], data, sizeof data, 0, (struct sockaddr *)&source, &size), 64);
    assert_int_equal(ntohs(source.sin_port), 55003);
    port_close(a.port);

    assert_int_equal(setsockopt(fds[0], SOL_SOCKET, SO_REUSEADDR, &(int){0}, sizeof on), 0);
    assert_status(open_port(&a, "lo", settings_for(0, 1)), FM_ERR_SYSTEM);
    assert_contains(a.error.message, "`ss -uap` shows who has it");
    close(fds[0]);
    close(fds[1]);
}

static void a_second_port_on_one_address_is_down_until_the_first_closes(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_ok(open_port(&b, "lo", settings_for(0, 1)));
    assert_true(a.signals == 0 && b.port->pending && b.signal == PORT_DOWN);
    assert_status(b.error.status, FM_ERR_DUPLICATE_ADDRESS);
    assert_contains(b.error.message, "this process on this host is using 127.0.250.1 on lo");
    port_close(a.port);
    AWAIT(b.signal == PORT_UP);
    port_close(b.port);
}

static void what_is_old_oversized_or_too_much_is_counted(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    struct udp_settings impatient = settings_for(0, 3);
    impatient.max_age = FM_MS(10);
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_ok(open_port(&b, "lo", settings_for(0, 2)));
    send_from(&a, 55000, PEER_ALL, FRAME_MAX + 1);
    AWAIT(b.drops[FM_DROP_MALFORMED] == 1);

    for (int i = 0; i < 5000; i++) {
        send_from(&a, 55001, b.port->local_address, 1500);
    }
    port_poll(b.port);
    assert_int_equal(b.frames, PORT_BATCH);
    for (int i = 0; i < 200; i++) {
        port_poll(b.port);
    }
    AWAIT(b.frames + b.drops[FM_DROP_RX_OVERFLOW] == 5000);
    assert_true(b.drops[FM_DROP_RX_OVERFLOW] > 0);
    AWAIT(b.signal == PORT_RX_OVERFLOW);

    struct owner c;
    assert_ok(open_port(&c, "lo", impatient));
    for (uint64_t stalls = 1; stalls <= 2; stalls++) {
        send_from(&a, 55000, PEER_ALL, 64);
        send_from(&a, 55000, PEER_ALL, 64);
        poll(NULL, 0, 50);
        AWAIT(c.drops[FM_DROP_LATE] == 2 * stalls);
    }
    assert_int_equal(c.frames, 0);
    port_close(a.port);
    port_close(b.port);
    port_close(c.port);
}

static void send_numbered(struct owner *owner, unsigned count)
{
    uint8_t data[NUMBERED_SIZE] = {0};
    struct frame frame = {55000, PEER_ALL, data, sizeof data};
    for (unsigned i = 0; i < count; i++) {
        put_be32(data, ++owner->number);
        assert_int_equal(owner->port->ops->send(owner->port, &frame, 0), SEND_OK);
    }
}

static void a_gap_is_signalled_though_the_queue_ends_with_a_batch(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_ok(open_port(&b, "lo", settings_for(0, 2)));
    send_numbered(&a, 3000);
    port_poll(b.port);
    unsigned queued = 3000 - b.frames - (unsigned)b.drops[FM_DROP_RX_OVERFLOW];
    for (; queued % PORT_BATCH != 0; queued--, b.number++) {
        assert_int_equal(recv(b.port->watchers[0].watcher.fd, &(char){0}, 1, 0), 1);
    }
    for (; queued > 0; queued -= PORT_BATCH) {
        port_poll(b.port);
    }
    send_numbered(&a, 1);
    AWAIT(b.number == a.number);
    assert_int_equal(b.gaps, 1);
    assert_int_equal(b.unsignalled_gaps, 0);
    port_close(a.port);
    port_close(b.port);
}

/* The reader's own broadcasts raise the kernel's count of drops as well. */
static void each_gap_is_signalled_though_the_queue_never_empties(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_ok(open_port(&b, "lo", settings_for(0, 2)));
    send_numbered(&a, 3000);
    for (int i = 0; i < 200; i++) {
        port_poll(b.port);
        send_numbered(&a, PORT_BATCH + 1);
        send_from(&b, 55000, PEER_ALL, 64);
    }
    assert_true(b.gaps > 1);
    assert_int_equal(b.unsignalled_gaps, 0);
    AWAIT(b.frames + b.drops[FM_DROP_RX_OVERFLOW] == a.number);

    send_numbered(&a, 1);
    AWAIT(b.number == a.number);
    b.signals = 0;
    send_from(&b, 55000, PEER_ALL, 64);
    send_numbered(&a, PORT_BATCH);
    AWAIT(b.number == a.number);
    assert_int_equal(b.signals + b.unsignalled_gaps, 0);
    port_close(a.port);
    port_close(b.port);
}

static void assert_refused(const char *interface, uint32_t address, fm_status status,
                           const char *words)
{
    struct owner owner;
    assert_status(open_port(&owner, interface, settings_for(address, 7)), status);
    assert_contains(owner.error.message, words);
}

static void an_unusable_interface_gives_the_command_that_mends_it(void **state)
{
    (void)state;
    assert_refused("fl0", 0, FM_ERR_NO_INTERFACE, "there is no interface fl0");
    shell("ip link add fl0 type veth peer name fl1");
    assert_refused("fl0", 0, FM_ERR_LINK_DOWN, "`sudo ip link set fl0 up`");
    shell("ip link set fl0 up && ip address add 10.0.0.7/32 dev fl0");
    assert_refused("fl0", 0, FM_ERR_NO_INTERFACE, "`sudo ip address add 192.168.250.7/24 dev fl0`");
    shell("ip address add 192.168.250.7/24 dev fl0");
    assert_refused("fl0", IP(192, 168, 250, 8), FM_ERR_NO_INTERFACE,
                   "`sudo ip address add 192.168.250.8/24 dev fl0`");
    shell("ip link add 'f;l' type veth peer name fl2");
    assert_refused("f;l", 0, FM_ERR_LINK_DOWN, "`sudo ip link set 'f;l' up`");
    shell("ip link del fl2");
    assert_refused("lo", IP(192, 168, 250, 7), FM_ERR_NO_INTERFACE, "lo does not have the address");
    shell("ip link del fl0");
}

static void changes_to_the_interface_are_signalled(void **state)
{
    (void)state;
    struct owner a;
    shell("ip link add fl0 type veth peer name fl1 && ip link set fl0 up &&"
          "ip address add 192.168.250.7/24 dev fl0");
    assert_ok(open_port(&a, "fl0", settings_for(0, 7)));
    assert_true(a.port->pending && a.signal == PORT_DOWN);
    assert_contains(a.error.message, "no carrier");
    shell("ip link set fl1 up");
    AWAIT(a.signal == PORT_UP);
    shell("ip link set fl0 down");
    AWAIT(a.signal == PORT_DOWN && strstr(a.error.message, "is down") != NULL);
    struct frame frame = {55000, PEER_ALL, (const uint8_t *)"x", 1};
    assert_int_equal(a.port->ops->send(a.port, &frame, 0), SEND_FAILED);
    shell("ip link set fl0 up");
    AWAIT(a.signal == PORT_UP);
    shell("ip address add 10.1.1.7/24 dev fl0 && ip address del 192.168.250.7/24 dev fl0");
    AWAIT(a.signal == PORT_UP && a.port->local_address == IP(10, 1, 1, 7));
    shell("ip link del fl0");
    AWAIT(a.signal == PORT_DOWN && strstr(a.error.message, "there is no interface") != NULL);
    shell(MAKE_FL0 "ip address add 192.168.250.7/24 dev fl0");
    AWAIT(a.signal == PORT_UP && a.port->local_address == IP(192, 168, 250, 7));
    send_from(&a, 55000, PEER_ALL, 64);
    shell("ip link del fl0");
    port_close(a.port);
}

static void traffic_stays_on_the_named_interface(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    struct owner neighbour;
    shell("for i in 0 2; do ip link add fl$i type veth peer name fl$((i + 1)) &&"
          "ip link set fl$i up && ip link set fl$((i + 1)) up &&"
          "ip address add 192.168.250.$((i + 1))/24 dev fl$i || exit; done;"
          "ip address add 192.168.250.4/24 dev fl2");
    assert_ok(open_port(&a, "fl0", settings_for(0, 1)));
    assert_ok(open_port(&b, "fl2", settings_for(0, 3)));
    assert_ok(open_port(&neighbour, "fl2", settings_for(0, 4)));
    send_from(&b, 55000, PEER_ALL, 64);
    send_from(&b, 55001, IP(192, 168, 250, 4), 64);
    AWAIT(neighbour.frames == 2);
    assert_int_equal(a.frames, 0);
    port_close(a.port);
    port_close(b.port);
    port_close(neighbour.port);
    shell("ip link del fl0 && ip link del fl2");
}

static uint32_t chosen(const char *interface, uint32_t address, bool beside, unsigned host)
{
    struct ip_wish wish = {address, beside, host, IP(127, 0, beside ? 251U : 250U, host)};
    struct ip_choice choice;
    struct error error;
    assert_ok(ip_look_up(interface, &wish, &choice, &error));
    return choice.local;
}

static void a_simulator_takes_an_address_of_its_own(void **state)
{
    (void)state;
    shell("ip link add fl0 type veth peer name fl1 && ip address add 10.0.0.9/8 dev fl0 &&"
          "ip address add 192.168.250.10/24 dev fl0 && ip address add 192.168.250.2/24 dev fl1 &&"
          "ip address add 192.168.250.20/24 dev fl0 label fl0:1 &&"
          "ip address add 192.168.9.10/24 dev lo");
    assert_int_equal(chosen("fl0", 0, false, 5), IP(10, 0, 0, 9));
    assert_int_equal(chosen("fl0", 0, false, 10), IP(192, 168, 250, 10));
    assert_int_equal(chosen("fl0", IP(192, 168, 250, 20), false, 10), IP(192, 168, 250, 20));
    assert_int_equal(chosen("fl0", IP(192, 168, 250, 20), true, 9), IP(192, 168, 250, 10));
    assert_int_equal(chosen("fl0", 0, true, 2), IP(192, 168, 250, 20));
    assert_int_equal(chosen("fl1", IP(192, 168, 250, 10), true, 3), IP(192, 168, 250, 2));
    assert_int_equal(chosen("lo", 0, true, 2), IP(127, 0, 251, 2));
    assert_int_equal(chosen("lo", IP(127, 0, 250, 10), true, 2), IP(127, 0, 251, 2));
    assert_int_equal(chosen("lo", IP(192, 168, 9, 10), true, 2), IP(192, 168, 9, 2));
    shell("ip link del fl0 && ip address del 192.168.9.10/24 dev lo");
}

static void a_datagram_has_its_arrival_and_its_real_addresses(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    struct udp_settings odd = settings_for(0, 1);
    odd.source_port = 40000;
    assert_ok(open_port(&a, "lo", odd));
    assert_ok(open_port(&b, "lo", settings_for(0, 2)));
    send_from(&a, 55000, PEER_ALL, 64);
    AWAIT(b.frames == 1);
    assert_int_equal(b.record.destination, IP(127, 255, 255, 255));

    poll(NULL, 0, 100); /* the kernel turns its stamps on in the background */
    fm_time before = clock_monotonic();
    send_from(&a, 55001, IP(127, 0, 250, 2), 64);
    fm_time after = clock_monotonic();
    poll(NULL, 0, 300);
    AWAIT(b.frames == 2);
    assert_in_range(b.arrival, before - FM_MS(100), after + FM_MS(100));
    assert_int_equal(b.record.source, IP(127, 0, 250, 1));
    assert_int_equal(b.record.destination, IP(127, 0, 250, 2));
    assert_int_equal(b.record.source_port, 40000);
    port_close(a.port);
    port_close(b.port);
}

static void a_port_keeps_its_address_when_a_better_one_is_added(void **state)
{
    (void)state;
    struct owner a;
    waits = true;
    assert_ok(open_port(&a, "fl0", settings_for(0, 10)));
    waits = false;
    assert_true(a.port->pending && a.error.status == FM_ERR_NO_INTERFACE);
    shell(MAKE_FL0 "ip address add 192.168.250.99/24 dev fl0");
    AWAIT(a.signal == PORT_UP);
    a.signals = a.downs = 0;
    shell("ip address add 10.1.1.10/24 dev fl0");
    AWAIT(a.signals > 0);
    assert_int_equal(a.downs, 0);
    assert_int_equal(a.port->local_address, IP(192, 168, 250, 99));

    /* So many notices overflow the monitor's socket, and the last of them is lost. */
    shell("(for i in $(seq 2000); do echo link set fl1 mtu $((1400 + i %% 2)); done;"
          "echo address del 192.168.250.99/24 dev fl0) | ip -batch -");
    AWAIT(a.signal == PORT_UP && a.port->local_address == IP(10, 1, 1, 10));
    port_close(a.port);
    shell("ip link del fl0");
}

static void a_forked_child_keeps_neither_the_address_nor_the_sockets(void **state)
{
    (void)state;
    struct owner a;
    int started[2];
    char byte = 0;
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_int_equal(pipe(started), 0);
    pid_t child = fork();
    if (child == 0) {
        close(started[1]);
        sleep(60);
        _exit(0);
    }
    close(started[1]);
    assert_int_equal(read(started[0], &byte, 1), 0);
    port_close(a.port);
    shell("! grep -q ':D6D[89AB] ' /proc/self/net/udp");
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_false(a.port->pending);
    port_close(a.port);
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    close(started[0]);
}

/* From here on, that system call kills the process. */
static void forbid(uint32_t call)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {COUNT_OF(filter), filter};
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
        _exit(2);
    }
}

/* Any question over netlink is a sendto(), and only an ioctl() on a missing name runs modprobe. */
static bool follows_without_asking(int started)
{
    static const struct port_sink sink = {on_frame, on_signal, on_dropped, nothing, nothing};
    struct loop loop = {0};
    struct owner a = {0};
    struct netif netif;
    struct udp_settings settings = settings_for(0, 7);
    struct port_context context = {
        .loop = &loop, .interface = "fl0", .waits = true, .sink = &sink, .owner = &a};
    if (loop_open(&loop, NULL, NULL) != FM_OK ||
        udp_open(&context, &settings, &a.port, &a.error) != FM_OK) {
        return false;
    }
    forbid(SYS_sendto);
    alarm(60);
    close(started);
    while (a.signal != PORT_UP) {
        ev_run(loop.ev, EVRUN_ONCE);
    }
    forbid(SYS_ioctl);
    return netif_query("missing0", NULL, &netif, &a.error) == FM_ERR_NO_INTERFACE;
}

static void following_an_interface_makes_no_call_that_waits(void **state)
{
    (void)state;
    int started[2];
    int status = -1;
    char byte = 0;
    assert_int_equal(pipe(started), 0);
    pid_t child = fork();
    if (child == 0) {
        _exit(follows_without_asking(started[1]) ? 0 : 1);
    }
    close(started[1]);
    assert_int_equal(read(started[0], &byte, 1), 0);
    shell(MAKE_FL0 "ip address add 192.168.250.7/24 dev fl0");
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    shell("ip link del fl0");
    close(started[0]);
}

static void our_own_broadcasts_neither_wake_us_nor_count_as_lost(void **state)
{
    (void)state;
    struct owner a;
    struct owner b;
    const struct frame two[] = {{55000, PEER_ALL, (const uint8_t *)"ab", 2},
                                {55000, PEER_ALL, (const uint8_t *)"c", 1}};
    assert_ok(open_port(&a, "lo", settings_for(0, 1)));
    assert_ok(open_port(&b, "lo", settings_for(0, 2)));
    for (int i = 0; i < 10; i++) {
        assert_int_equal(a.port->ops->send_many(a.port, two, COUNT_OF(two), 0), 2);
    }
    assert_int_equal(poll(&(struct pollfd){a.port->watchers[0].watcher.fd, POLLIN, 0}, 1, 50), 0);
    for (int i = 0; i < 20; i++) {
        send_from(&b, 55000, PEER_ALL, 64);
    }
    AWAIT(a.frames == 20 && b.frames == 20);
    assert_int_equal(b.last.length, 1);
    assert_int_equal(a.drops[FM_DROP_RX_OVERFLOW] + b.drops[FM_DROP_RX_OVERFLOW], 0);
    port_close(a.port);
    port_close(b.port);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(broadcasts_reach_all_others_and_unicasts_one),
        cmocka_unit_test(we_send_from_port_55003_beside_other_software),
        cmocka_unit_test(a_second_port_on_one_address_is_down_until_the_first_closes),
        cmocka_unit_test(what_is_old_oversized_or_too_much_is_counted),
        cmocka_unit_test(a_gap_is_signalled_though_the_queue_ends_with_a_batch),
        cmocka_unit_test(each_gap_is_signalled_though_the_queue_never_empties),
        cmocka_unit_test(an_unusable_interface_gives_the_command_that_mends_it),
        cmocka_unit_test(changes_to_the_interface_are_signalled),
        cmocka_unit_test(traffic_stays_on_the_named_interface),
        cmocka_unit_test(a_simulator_takes_an_address_of_its_own),
        cmocka_unit_test(a_datagram_has_its_arrival_and_its_real_addresses),
        cmocka_unit_test(a_port_keeps_its_address_when_a_better_one_is_added),
        cmocka_unit_test(a_forked_child_keeps_neither_the_address_nor_the_sockets),
        cmocka_unit_test(following_an_interface_makes_no_call_that_waits),
        cmocka_unit_test(our_own_broadcasts_neither_wake_us_nor_count_as_lost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
