/* doctor against interfaces in a private namespace. CAN controllers are in test_kernel.c. */
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "support.h"

static void a_simulated_plant_needs_nothing(void **state)
{
    (void)state;
    const char *output = expect(0, "doctor " SAMPLE_PLANT " --duration 50ms");
    assert_contains(output, "ok       line: simulated");
    assert_contains(output, "wake-ups, ");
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_simulated_plant_needs_nothing),
        cmocka_unit_test(missing_interfaces_are_problems),
        cmocka_unit_test(the_remedies_make_an_flnet_interface_ready),
        cmocka_unit_test(mechatrolink_needs_a_capability_and_a_port_of_its_own),
        cmocka_unit_test(a_serial_port_must_exist),
        cmocka_unit_test(lateness_is_held_against_each_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
