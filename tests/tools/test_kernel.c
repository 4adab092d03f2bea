/* The command on the kernel's own CAN, UDP and Ethernet, as scripts/with-vcan provides them. */
#include <sched.h>
#include <signal.h>
#include <stdio.h>

#include "support.h"

/* The time limits are long because this may run on an emulated processor. */
static const char three_networks[] = "[network line]\n"
                                     "type = devicenet\n"
                                     "interface = vcan0\n"
                                     "address = 0\n"
                                     "interscan_delay = 50ms\n"
                                     "epr = 2s\n"
                                     "[device drive]\n"
                                     "network = line\n"
                                     "address = 5\n"
                                     "inputs = 4\n"
                                     "outputs = 4\n"

                                     "[network cell]\n"
                                     "type = flnet\n"
                                     "interface = lo\n"
                                     "ip = 127.0.250.10\n"
                                     "token_watchdog = 255ms\n"
                                     "frame_gap = 5ms\n"
                                     "input_timeout = 10s\n"
                                     "address = 10\n"
                                     "[device me]\n"
                                     "network = cell\n"
                                     "address = 10\n"
                                     "area1 = 0+1\n"
                                     "area2 = 0+2\n"
                                     "[device robot]\n"
                                     "network = cell\n"
                                     "address = 2\n"
                                     "area1 = 16+1\n"
                                     "area2 = 64+2\n"

                                     "[network motion]\n"
                                     "type = mechatrolink\n"
                                     "interface = %s\n"
                                     "cycle = 64ms\n"
                                     "timeout = 10s\n"
                                     "[device io]\n"
                                     "network = motion\n"
                                     "address = 0x03\n"
                                     "profile = io\n"
                                     "bytes = 48\n"
                                     "inputs = 4\n"
                                     "outputs = 4\n";

static const char *plant_on(const char *name, const char *ethernet)
{
    char text[sizeof three_networks + 16];
    snprintf(text, sizeof text, three_networks, ethernet);
    return scratch_file(name, text);
}

/* The devices' inputs differ from their outputs, so neither direction can stand in for the other.
 */
static void one_process_drives_three_networks_in_another(void **state)
{
    (void)state;
    const char *sim_log = scratch_path("sim.json");
    const char *run_log = scratch_path("run.json");
    const char *captures = scratch_path("captures");
    shell("ip link add plant0 up type veth peer name plant1 && ip link set plant1 up");
    pid_t sim = start_sim(plant_on("devices.ini", "plant1"), sim_log,
                          "--set drive=d1d2d3d4 --set robot=f1f2f3f4f5f6 --set io=810088a8");
    pid_t run =
        process_start(FIELDMASTER " run %s --json --interval 50ms --capture %s --set "
                                  "drive=01020304 --set me=111213141516 --set io=21222324 >%s",
                      plant_on("master.ini", "plant0"), captures, run_log);

    await_line(sim_log, 0, "{'device':'drive','outputs':'01020304','live':true}");
    await_line(sim_log, 0, "{'device':'robot','outputs':'111213141516','live':true}");
    await_line(sim_log, 0, "{'device':'io','outputs':'21222324','live':true}");
    await_line(run_log, 0, "{'device':'drive','inputs':'d1d2d3d4','valid':true}");
    await_line(run_log, 0, "{'device':'robot','inputs':'f1f2f3f4f5f6','valid':true}");
    await_line(run_log, 0, "{'device':'io','inputs':'810088a8','valid':true}");

    size_t before_stop = json_array_size(lines_of(sim_log));
    assert_int_equal(process_end(run, SIGINT), 0);
    assert_json(last_line_of(run_log),
                "{'event':'summary','networks':["
                "{'type':'devicenet','devices':[{'state':'online','inputs':'d1d2d3d4'}]},"
                "{'type':'flnet','devices':[{'state':'online','inputs':'f1f2f3f4f5f6'}]},"
                "{'type':'mechatrolink','devices':[{'state':'online','inputs':'810088a8'}]}]}");
    await_line(sim_log, before_stop, "{'device':'drive','live':false}");
    await_line(sim_log, before_stop, "{'device':'robot','live':false}");
    await_line(sim_log, before_stop, "{'device':'io','live':false}");
    assert_int_equal(process_end(sim, SIGTERM), 0);
    assert_string_equal(expect_shell(0, "ls %s", captures), "cell.pcap\nline.pcap\nmotion.pcap\n");
    shell("ip link delete plant0");
}

static void doctor_wants_a_queue_as_long_as_the_sockets(void **state)
{
    (void)state;
    const char *section = "type = devicenet\ninterface = vcan9\n"
                          "[device big]\nnetwork = net\naddress = 1\ninputs = 1\noutputs = 255";
    shell("ip link add vcan9 txqueuelen 2 up type vcan");
    const json_t *findings = diagnose(0, "", section);
    assert_json(findings, "[{'level':'warning','remedy':'sudo ip link set vcan9 txqueuelen 10'}]");
    apply_remedy(findings, "queue");
    assert_json(diagnose(0, "", section), "[{'level':'ok','check':'queue'}]");
    shell("ip link delete vcan9");
}

static void doctor_mends_a_controllers_bit_rate(void **state)
{
    (void)state;
    const char *section = "type = devicenet\ninterface = can1\nbitrate = 500 kbit/s";
    shell("ip link set can1 down && ip link set can1 up type can bitrate 1000000");
    assert_json(diagnose(1, "", "type = devicenet\ninterface = can1"),
                "[{'level':'problem','check':'bitrate'}]");
    assert_json(diagnose(0, "", section), "[{'level':'warning','check':'bitrate'}]");
    apply_remedy(diagnose(1, WITHOUT_CAPABILITIES, section), "bitrate");
    eventually("ip link show can1 | grep -q 'state UP'");
    assert_json(diagnose(0, "", section), "[{'level':'ok','message':'can1 runs at 500 kbit/s'}]");
}

static void only_the_loop_gets_real_time_priority(void **state)
{
    (void)state;
    const char *plant = scratch_file("idle.ini", "[network motion]\ntype = mechatrolink\n"
                                                 "interface = sim\ncycle = 64ms\n");
    const char *log = scratch_path("priority.json");
    pid_t run =
        process_start(FIELDMASTER " run %s --json --priority 7 --lock-memory >%s", plant, log);
    await_line(log, 0, "{'event':'mode'}");
    struct sched_param parameters;
    assert_int_equal(sched_getscheduler(run), SCHED_FIFO);
    assert_true(sched_getparam(run, &parameters) == 0 && parameters.sched_priority == 7);
    assert_string_equal(expect_shell(0, "cut -d' ' -f40 /proc/%d/task/*/stat | sort", run),
                        "0\n0\n7\n");
    assert_int_equal(process_end(run, SIGTERM), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_process_drives_three_networks_in_another),
        cmocka_unit_test(doctor_wants_a_queue_as_long_as_the_sockets),
        cmocka_unit_test(doctor_mends_a_controllers_bit_rate),
        cmocka_unit_test(only_the_loop_gets_real_time_priority),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
