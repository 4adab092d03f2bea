/* Our node among other processes: on loopback, and in namespaces on a bridge. */
#include "scripted_peers.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "support/process.h"
#include "support/real_time.h"

/* Nodes 1, 2 and 3. Each has two words of area 1, and node 3 has enough of area 2 to be split. */
static const char *plant_file(const char *name, const char *interface, unsigned node,
                              const char *keys)
{
    char text[1024];
    (void)snprintf(text, sizeof text,
                   "[network cell]\ntype = flnet\ninterface = %s\naddress = %u\n"
                   "token_watchdog = 200ms\n%s\n"
                   "[device one]\nnetwork = cell\naddress = 1\narea1 = 0+2\non_return = resume\n"
                   "[device two]\nnetwork = cell\naddress = 2\narea1 = 2+2\non_return = resume\n"
                   "[device three]\nnetwork = cell\naddress = 3\narea1 = 4+2\narea2 = 0+2000\n",
                   interface, node, keys);
    return scratch_file(name, text);
}

static fm_master *start_driving(const char *plant)
{
    fm_master *master = NULL;
    assert_ok(fm_master_create(NULL, &master));
    assert_ok(fm_master_load(master, plant));
    assert_ok(fm_master_start(master));
    assert_ok(fm_master_set_mode(master, FM_MODE_RUN));
    write_outputs(fm_master_find_device(master, "one"), "11223344");
    return master;
}

static void await_inputs(fm_master *master, const char *name, const char *hex)
{
    uint8_t expected[4];
    uint8_t inputs[4004];
    from_hex(hex, expected, sizeof expected);
    const fm_device *device = fm_master_find_device(master, name);
    AWAIT(master, fm_device_read(device, inputs, sizeof inputs, NULL) == FM_OK &&
                      memcmp(inputs, expected, sizeof expected) == 0);
}

/* On a busy host the ring may break up and form again, which fails a request. */
static void assert_echoes(fm_master *master, unsigned node)
{
    struct recorded_reply reply = {.status = FM_ERR_TIMEOUT};
    for (int tries = 0; tries < 5 && reply.status != FM_OK; tries++) {
        reply.calls = 0;
        assert_ok(fm_flnet_request(fm_master_network(master, 0), node, FM_FLNET_ECHO, "ping", 4,
                                   FM_SECONDS(20), record_reply, &reply, NULL));
        await_reply(master, &reply);
    }
    assert_hex(reply.data, reply.length, "70696E67");
}

/* The master keeps running while the command does, and the command's output must hold the words. */
static void assert_fails_beside(fm_master *master, const char *command, const char *words)
{
    const char *output = scratch_file("output", "");
    pid_t process = process_start("%s >%s 2>&1", command, output);
    AWAIT(master, strstr(file_text(output), words) != NULL);
    assert_int_equal(process_end(process, SIGINT), 1);
}

static void one_plant_file_serves_run_and_sim_on_loopback(void **state)
{
    (void)state;
    const char *plant = plant_file("loopback.ini", "lo", 1, "ip = 127.0.250.1");
    pid_t simulator = process_start(FIELDMASTER " sim %s >/dev/null", plant);
    fm_master *master = start_driving(plant);
    await_inputs(master, "two", "11223344");
    await_inputs(master, "three", "11223344");
    assert_echoes(master, 3);
    assert_int_equal(node_of(fm_master_network(master, 0), 3).ip, 0x7F00FB02);

    char command[512];
    char words[128];
    text_format(words, sizeof words,
                "process %d (test-flnet-proc) on this host is using 127.0.250.1", (int)getpid());
    text_format(command, sizeof command, FIELDMASTER " run %s", plant);
    assert_fails_beside(master, command, words);
    text_format(command, sizeof command, FIELDMASTER " run %s",
                plant_file("duplicate.ini", "lo", 2, ""));
    assert_fails_beside(master, command, "127.0.251.2 is already node 2");

    /* Started again, it joins the running ring. */
    fm_master_destroy(master);
    master = start_driving(plant_file("loopback.ini", "lo", 1, ""));
    write_outputs(fm_master_find_device(master, "one"), "55667788");
    await_inputs(master, "three", "55667788");
    fm_master_destroy(master);
    assert_int_equal(process_end(simulator, SIGTERM), 0);
}

static pid_t start_node_two(const char *plant, const char *outputs)
{
    return process_start("ip netns exec n2 " FIELDMASTER " run %s --set two=%s >/dev/null 2>&1",
                         plant, outputs);
}

static void a_node_on_a_bridge_is_killed_and_started_again(void **state)
{
    (void)state;
    shell(
        "ip link add hub type bridge && ip link set hub up &&"
        "ip link add eth0 type veth peer name port1 && ip address add 192.168.250.1/24 dev eth0 &&"
        "ip link set eth0 up && ip link set port1 master hub up && for n in 2 3; do "
        "ip netns add n$n && ip link add port$n type veth peer name eth0 netns n$n &&"
        "ip -n n$n address add 192.168.250.$n/24 dev eth0 && ip -n n$n link set eth0 up &&"
        "ip link set port$n master hub up || exit; done");
    const char *second = plant_file("two.ini", "eth0", 2, "");
    const char *third = scratch_file(
        "three.ini", "[network cell]\ntype = flnet\ninterface = eth0\naddress = 1\n"
                     "ip = 192.168.250.1\ntoken_watchdog = 200ms\n"
                     "[device one]\nnetwork = cell\naddress = 1\narea1 = 0+2\n"
                     "[device three]\nnetwork = cell\naddress = 3\narea1 = 4+2\narea2 = 0+2000\n");
    pid_t simulator = process_start("ip netns exec n3 " FIELDMASTER " sim %s >/dev/null", third);
    pid_t node = start_node_two(second, "aabbccdd");
    fm_master *master = start_driving(plant_file("one.ini", "eth0", 1, ""));
    await_inputs(master, "two", "aabbccdd");
    await_inputs(master, "three", "11223344");
    assert_echoes(master, 2);

    assert_int_equal(process_end(node, SIGKILL), 128 + SIGKILL);
    await_state(fm_master_find_device(master, "two"), FM_STATE_OFFLINE, PATIENCE);
    write_outputs(fm_master_find_device(master, "one"), "55667788");
    await_inputs(master, "three", "55667788");
    node = start_node_two(second, "01020304");
    await_inputs(master, "two", "01020304");
    assert_echoes(master, 2);

    shell("ip link set port1 down");
    await_state(fm_master_find_device(master, "three"), FM_STATE_OFFLINE, PATIENCE);
    shell("ip link set port1 up");
    await_inputs(master, "three", "55667788");

    fm_master_destroy(master);
    (void)process_end(node, SIGTERM);
    assert_int_equal(process_end(simulator, SIGTERM), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_plant_file_serves_run_and_sim_on_loopback),
        cmocka_unit_test(a_node_on_a_bridge_is_killed_and_started_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
