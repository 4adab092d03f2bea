/* doctor against interfaces in a private namespace. CAN controllers are in test_kernel.c. */
#include <net/if.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"
#include "util/bytes.h"

static void a_simulated_plant_needs_nothing(void **state)
{
    (void)state;
    const char *output = expect(0, "doctor " SAMPLE_PLANT " --duration 50ms");
    assert_contains(output, "ok       line: simulated");
    assert_contains(output, "wake-ups, ");
    assert_contains(output, "response timeout of 20");
    assert_contains(output, "\n0 problems, ");
    assert_contains(expect(2, "doctor " SAMPLE_PLANT " --duration 1h"), "at most 10min");
}

static void missing_interfaces_are_problems(void **state)
{
    (void)state;
    const char *output = expect(1, "doctor %s --duration 10ms",
                                scratch_file("can.ini", "[network line]\ntype = devicenet\n"
                                                        "interface = vcan7\n"));
    assert_contains(output, "problem  line: there is no interface vcan7\n"
                            "           $ sudo ip link add vcan7 up type vcan\n");
    assert_string_equal(finding_text(diagnose(1, "", "type = devicenet\ninterface = vcan's $x"),
                                     "interface", "remedy"),
                        "sudo ip link add 'vcan'\\''s $x' up type vcan");
    assert_json(diagnose(1, "", "type = devicenet\ninterface = lo"),
                "[{'level':'problem','network':'net','message':'lo is not a CAN interface'}]");
    assert_json(diagnose(1, "", "type = devicenet\ninterface = fd:99"),
                "[{'level':'problem','check':'interface','remedy':null}]");
}

static void the_remedies_make_an_flnet_interface_ready(void **state)
{
    (void)state;
    const char *section = "type = flnet\ninterface = ring0\naddress = 10";
    shell("ip link add ring0 type veth peer name ring1");
    apply_remedy(diagnose(1, "", section), "link");
    const json_t *findings = diagnose(1, "", section);
    assert_contains(finding_text(findings, "link", "message"), "no carrier");
    apply_remedy(findings, "address");
    shell("ip link set ring1 up");
    eventually("ip link show ring0 | grep -q 'state UP'");
    assert_json(diagnose(0, "", section),
                "[{'level':'ok','message':'ring0 has the address 192.168.250.10'}]");

    assert_json(diagnose(0, "", "type = flnet\ninterface = ring0\naddress = 11"),
                "[{'level':'warning','check':'address'}]");
    section = "type = flnet\ninterface = ring0\naddress = 11\nip = 192.168.250.11";
    apply_remedy(diagnose(1, "", section), "address");
    assert_json(diagnose(0, "", section), "[{'level':'ok','check':'address'}]");
    diagnose(0, "", "type = flnet\ninterface = lo\naddress = 3\nip = 127.0.250.3");
}

static void mechatrolink_needs_a_capability_and_a_port_of_its_own(void **state)
{
    (void)state;
    const char *section = "type = mechatrolink\ninterface = motion0";
    shell("ip link add motion0 up type veth peer name motion1 && ip link set motion1 up");
    eventually("ip link show motion0 | grep -q 'state UP'");
    assert_json(diagnose(0, "", section), "[{'level':'ok','check':'capability'}]");
    const char *remedy =
        finding_text(diagnose(1, WITHOUT_CAPABILITIES, section), "capability", "remedy");
    assert_contains(remedy, "sudo setcap cap_net_raw+ep ");
    assert_contains(remedy, "/bin/fieldmaster");
    apply_remedy(diagnose(0, "", section), "ipv6");
    assert_false(json_has(diagnose(0, "", section), "[{'check':'ipv6'}]"));
    shell("ip address add 192.0.2.1/24 dev motion0");
    assert_json(diagnose(0, "", section), "[{'level':'warning','check':'address'}]");
}

static void a_serial_port_must_exist(void **state)
{
    (void)state;
    assert_json(diagnose(1, "", "type = pnoz\ninterface = serial:/dev/nosuchtty"),
                "[{'level':'problem','message':'/dev/nosuchtty is not a serial port'}]");
    diagnose(0, "", "type = pnoz\ninterface = serial:/dev/null");
}

/* Stopping the process stands for a host that is busy elsewhere. */
static void lateness_is_held_against_each_cycle(void **state)
{
    (void)state;
    const char *plant = scratch_file(
        "cycles.ini", "[network fast]\ntype = mechatrolink\ninterface = sim\ncycle = 1ms\n"
                      "[network slow]\ntype = pnoz\ninterface = sim\ncycle = 10s\n");
    const char *log = scratch_path("late.json");
    pid_t doctor = process_start(FIELDMASTER " doctor %s --duration 0.5 --json >%s", plant, log);
    while (!json_has(lines_of(log), "[{'check':'lateness'}]")) {
        kill(doctor, SIGSTOP);
        usleep(50000);
        kill(doctor, SIGCONT);
        usleep(50000);
    }
    assert_int_equal(process_end(doctor, 0), 0);
    assert_json(lines_of(log), "[{'network':'fast','check':'lateness','level':'warning'},"
                               "{'network':'slow','check':'lateness','level':'ok'}]");
    assert_contains(finding_text(lines_of(log), "lateness", "remedy"), "--priority");
    assert_contains(finding_text(lines_of(log), "wakeups", "message"), "500 wake-ups, 1 ms apart");
}

#define NODE_10 "type = flnet\ninterface = r$x.1\naddress = 10\n"
#define RING "'r$x.1'"

static void make_ring_interface(const char *address)
{
    shell("ip link del far 2>/dev/null; ip link del ring0 2>/dev/null;"
          "ip link add " RING " up type veth peer name far && ip link set far up &&"
          "ip address add %s dev " RING,
          address);
    eventually("ip link show far | grep -q 'state UP' && ip link show " RING
               " | grep -q 'state UP'");
}

/* The remedy works although the interface's name means something to a shell. */
static void assert_mended(int status, const char *check, const char *words)
{
    char pattern[64];
    const json_t *findings = diagnose(status, "", NODE_10);
    assert_contains(finding_text(findings, check, "message"), words);
    apply_remedy(findings, check);
    findings = diagnose(0, "", NODE_10);
    snprintf(pattern, sizeof pattern, "[{'check':'%s','level':'%s'}]", check,
             status == 0 ? "warning" : "problem");
    assert_false(json_has(findings, pattern));
}

static void the_address_judged_is_the_one_that_the_library_takes(void **state)
{
    (void)state;
    make_ring_interface("192.168.250.10/32");
    assert_mended(1, "address", "192.168.250.10/32, which has no subnet");
    make_ring_interface("192.168.250.10/16");
    assert_mended(0, "mask", "our broadcast address 192.168.255.255");
    make_ring_interface("192.168.250.99/24");
    shell("ip address add 10.1.1.10/24 dev " RING);
    const json_t *findings = diagnose(0, "", NODE_10);
    assert_contains(finding_text(findings, "address", "message"), "has the address 10.1.1.10");
    assert_contains(finding_text(findings, "subnet", "message"), "not 192.168.250.99");
    assert_contains(finding_text(findings, "lateness", "message"), "token watchdog of 50 ms");
}

static void settings_that_make_a_node_deaf_or_mute_are_found(void **state)
{
    (void)state;
    make_ring_interface("192.168.250.10/24");
    shell("ip link add br0 up type bridge && ip link set " RING " master br0");
    assert_mended(1, "master", "a port of the bridge br0");
    shell("ip link set " RING " arp off mtu 1000 && tc qdisc add dev " RING " ingress");
    assert_mended(0, "arp", "answers no ARP");
    assert_mended(0, "mtu", "MTU of 1000");
    shell("echo 1 >/proc/sys/net/ipv4/conf/" RING "/rp_filter && ip route del 192.168.250.0/24");
    assert_mended(1, "route", "there is no route there");
    shell("ip route add 192.168.250.0/25 dev far");
    assert_mended(1, "route", "another interface");

    shell("ip address add 192.168.250.2/32 dev far && nft 'add table inet f;"
          "add chain inet f pass { type filter hook forward priority 0; policy drop; };"
          "add chain inet f out { type filter hook output priority 0; }'");
    assert_false(json_has(diagnose(0, "", NODE_10), "[{'check':'firewall'}]"));
    shell("nft add rule inet f out udp dport 55000 drop");
    const json_t *findings = diagnose(1, "", NODE_10 "[device a]\nnetwork = net\naddress = 2");
    assert_contains(finding_text(findings, "firewall", "message"), "chain out of table f drops");
    assert_contains(finding_text(findings, "filter", "message"), "the ingress queueing");
    assert_contains(finding_text(findings, "subnet", "message"), "the usual address of node 2");
    shell("nft flush ruleset && ip link del br0");

    struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(55001)};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(fd, (struct sockaddr *)&any, sizeof any), 0);
    assert_contains(finding_text(diagnose(1, "", NODE_10), "port", "message"), "55001");
    close(fd);
}

/* Sends the start of an FL-net frame from 192.168.250.2 out of the far end, again and again. */
static pid_t start_talking(void)
{
    uint8_t frame[64] = {0};
    from_hex("FFFFFFFFFFFF 020000000002 0800 4500 0020 0000 0000 4011 047A C0A8FA02 C0A8FAFF"
             "D6DB D6D8 000C 0000 4641434E",
             frame, sizeof frame);
    struct sockaddr_ll far = {.sll_family = AF_PACKET, .sll_ifindex = (int)if_nametoindex("far")};
    pid_t talker = fork();
    if (talker == 0) {
        int fd = socket(AF_PACKET, SOCK_RAW, 0);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        while (sendto(fd, frame, sizeof frame, 0, (struct sockaddr *)&far, sizeof far) > 0) {
            usleep(2000);
        }
        _exit(1);
    }
    return talker;
}

static void a_ring_on_the_wire_that_reaches_no_socket_is_a_problem(void **state)
{
    (void)state;
    make_ring_interface("192.168.250.10/24");
    pid_t talker = start_talking();
    assert_json(diagnose(0, "", NODE_10), "[{'check':'reception','level':'ok'}]");
    shell("nft 'add table ip f; add chain ip f in { type filter hook input priority 0; policy "
          "drop; }'");
    const json_t *findings = diagnose(1, "", NODE_10);
    assert_contains(finding_text(findings, "reception", "message"), "this host drops them");
    assert_contains(finding_text(findings, "firewall", "message"), "chain in of table f");
    shell("nft flush ruleset && ip address flush dev " RING
          " && ip address add 192.168.250.10/16 dev " RING);
    assert_contains(finding_text(diagnose(1, "", NODE_10), "reception", "message"),
                    "192.168.250.2 sends FL-net frames to 192.168.250.255");
    kill(talker, SIGKILL);
    waitpid(talker, NULL, 0);
}

/* Whether the kernel itself lets a datagram of node 2 through to that port of ours. */
static bool kernel_delivers(uint16_t port)
{
    uint8_t frame[64] = {0};
    from_hex("FFFFFFFFFFFF 020000000002 0800 4500 0020 0000 0000 4011 047A C0A8FA02 C0A8FAFF"
             "D6DB 0000 000C 0000 4641434E",
             frame, sizeof frame);
    put_be16(frame + 36, port);
    struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(port)};
    struct sockaddr_ll far = {.sll_family = AF_PACKET, .sll_ifindex = (int)if_nametoindex("far")};
    int udp = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(udp, (struct sockaddr *)&any, sizeof any), 0);
    static int raw = -1; /* closing one takes long */
    raw = raw >= 0 ? raw : socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    assert_true(sendto(raw, frame, sizeof frame, 0, (struct sockaddr *)&far, sizeof far) > 0);
    bool delivered = poll(&(struct pollfd){.fd = udp, .events = POLLIN}, 1, 50) == 1;
    close(udp);
    return delivered;
}

#define CHAIN(hook, policy, rules)                                                                 \
    "chain c { type filter hook " hook " priority 0; policy " policy "; " rules "; }"
#define CLOSED(rules) "table inet t { " CHAIN("input", "drop", rules) "; }"
#define OPEN(rules) "table ip t { " CHAIN("input", "accept", rules) "; }"
#define ZONE(rules)                                                                                \
    "table inet t { chain z { " rules                                                              \
    "; }; " CHAIN("input", "accept",                                                               \
                  "ct state vmap { established : accept, invalid : drop }; iifname vmap { "        \
                  "\"r$x.1\" : jump z }; reject") "; }"

static void the_firewall_is_judged_as_the_kernel_runs_it(void **state)
{
    (void)state;
    static const struct {
        const char *ruleset;
        const char *finding; /* or NULL */
        int status;          /* 1 exactly if the kernel drops the cyclic or the join frames */
    } cases[] = {
        {CLOSED("ct state established,related accept; iif lo accept; tcp dport 55000 accept"),
         "chain c of table t drops what 192.168.250.2 sends to 192.168.250.255:55000", 1},
        {CLOSED("udp dport 55000-55003 counter accept"), NULL, 0},
        {CLOSED("udp dport 55000-55001 accept"),
         "drops what 192.168.250.2 sends to 192.168.250.255:55002", 1},
        {CLOSED("udp dport { 53, 55000, 55002 } accept"), "sends to 192.168.250.10:55001", 0},
        {CLOSED("udp dport { 53, 54000-56000 } ip saddr 192.168.248.0/22 accept"), NULL, 0},
        {CLOSED("ip saddr . udp sport { 192.168.250.2 . 55003 } accept"), NULL, 0},
        {CLOSED("ip saddr != { 192.168.250.2, 10.0.0.1 } accept"), ":55000", 1},
        {CLOSED("iifname \"r*\" limit rate 9/second accept"), "may drop", 0},
        {OPEN("meta pkttype broadcast drop"), ":55000", 1},
        {OPEN("udp dport != 55000-55003 drop; iifname far drop; udp sport < 55003 drop"), NULL, 0},
        {ZONE("ip protocol udp accept"), NULL, 0},
        {ZONE("udp dport 55000 return; accept"), ":55000", 1},
        {"table ip t { flags dormant; " CHAIN("input", "drop", "counter") "; }", NULL, 0},
        {"table ip t { " CHAIN("output", "accept", "oifname \"r$x.1\" udp dport 55001 drop") "; }",
         "drops what 192.168.250.10 sends to 192.168.250.2:55001", 0},
    };
    make_ring_interface("192.168.250.10/24");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        shell("nft flush ruleset && nft '%s'", cases[i].ruleset);
        assert_int_equal(kernel_delivers(55000) && kernel_delivers(55002), cases[i].status == 0);
        const json_t *findings =
            diagnose(cases[i].status, "", NODE_10 "[device a]\nnetwork = net\naddress = 2");
        if (cases[i].finding != NULL) {
            assert_contains(finding_text(findings, "firewall", "message"), cases[i].finding);
        } else if (json_has(findings, "[{'check':'firewall'}]")) {
            fail_msg("%s: %s", cases[i].ruleset, finding_text(findings, "firewall", "message"));
        }
    }
    shell("nft flush ruleset");
}

static void outputs_without_a_timeout_are_warned_of(void **state)
{
    (void)state;
#define OWN_NODE "[device me]\nnetwork = net\naddress = 254\narea1 = 0+1\n"
    assert_contains(finding_text(diagnose(0, "", "type = flnet\ninterface = sim\n" OWN_NODE),
                                 "output_timeout", "message"),
                    "me has outputs but no output_timeout");
    assert_false(
        json_has(diagnose(0, "", "type = flnet\ninterface = sim\noutput_timeout = 1s\n" OWN_NODE),
                 "[{'check':'output_timeout'}]"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_simulated_plant_needs_nothing),
        cmocka_unit_test(missing_interfaces_are_problems),
        cmocka_unit_test(the_remedies_make_an_flnet_interface_ready),
        cmocka_unit_test(mechatrolink_needs_a_capability_and_a_port_of_its_own),
        cmocka_unit_test(a_serial_port_must_exist),
        cmocka_unit_test(lateness_is_held_against_each_cycle),
        cmocka_unit_test(the_address_judged_is_the_one_that_the_library_takes),
        cmocka_unit_test(settings_that_make_a_node_deaf_or_mute_are_found),
        cmocka_unit_test(a_ring_on_the_wire_that_reaches_no_socket_is_a_problem),
        cmocka_unit_test(the_firewall_is_judged_as_the_kernel_runs_it),
        cmocka_unit_test(outputs_without_a_timeout_are_warned_of),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
