/* The verbs and the examples, against `fieldmaster sim` in another process. */
#include "support/process.h"

#include <signal.h>
#include <stdio.h>

#define INTERFACE "tcp:127.0.0.1:9000"
#define GET FIELDMASTER " get pnoz " INTERFACE " 0 "
#define PATIENT " timeout=10s"

static const char *plant;
static pid_t simulator;

static int start_simulator(void **state)
{
    (void)state;
    plant = scratch_file("plant.ini", "[network safety]\ntype = pnoz\ninterface = " INTERFACE "\n"
                                      "timeout = 10s\n[device guard]\nnetwork = safety\n"
                                      "watchdog = off\n");
    simulator = process_start(FIELDMASTER " sim %s", plant);
    shell("for i in $(seq 300); do " GET "io >/dev/null 2>&1 && exit; sleep 0.1; done; exit 1");
    return 0;
}

static int stop_simulator(void **state)
{
    (void)state;
    return process_end(simulator, SIGTERM);
}

static void assert_prints(const char *command, int status, const char *words)
{
    assert_contains(expect_output(status, "%s 2>&1", command), words);
}

static void run_exchanges_io_and_leaves_zeros(void **state)
{
    (void)state;
    char command[512];
    snprintf(command, sizeof command,
             FIELDMASTER " run %s --duration 2 --json --set guard=a5000000000000000000000000000001",
             plant);
    assert_prints(command, 0,
                  "\"state\":\"online\",\"inputs\":\"a5000000000000000000000000000001\"");
    assert_prints(GET "io --json" PATIENT, 0,
                  "{\"virtual_inputs\":[],\"virtual_outputs\":[],\"leds\":[\"RUN\"]}");
}

static void get_reads_each_item(void **state)
{
    (void)state;
    assert_prints(GET "project" PATIENT, 0, "name               Simulated cell\n");
    assert_prints(GET "project --json" PATIENT, 0,
                  "\"checksum\":\"0xA1B2\",\"overall_checksum\":\"0x3C5A\",\"created\":"
                  "\"2003-11-28\",\"stamped\":\"2003-11-28 14:25\",\"time_zone\":1}");
    assert_prints(GET "diagnostics" PATIENT, 0, " 7=0x0002 8=0x0002\n");
    assert_prints(GET "diagnostics/100 --json" PATIENT, 0,
                  "{\"diagnostics\":{\"100\":\"0x0000\"}}");
    assert_prints(GET "enables" PATIENT, 0, " 1 2 3 4 5 6 7 8\n");
    assert_prints(
        GET "module/Right1 --json" PATIENT, 0,
        "{\"slot\":\"right1\",\"inputs\":[],\"outputs\":[],\"system_leds\":{\"0\":\"on\"}");
    assert_prints(GET "device" PATIENT, 0, "operating_hours    106786\n");
    assert_prints(GET "table/90/0" PATIENT, 0, "000bc8040001e2400060001400\n");
}

static void get_names_the_inputs_and_outputs_that_are_on(void **state)
{
    (void)state;
    pid_t master =
        process_start(FIELDMASTER " run %s --set guard=02000000000000000000000000000080", plant);
    shell("for i in $(seq 300); do " GET "io | grep -q i1 && exit; sleep 0.1; done; exit 1");
    assert_prints(GET "io" PATIENT, 0, "virtual_inputs     i1 i127\nvirtual_outputs    o1 o127\n");
    assert_prints(GET "module" PATIENT, 0, "inputs             i2 i3\n");
    assert_int_equal(process_end(master, SIGINT), 0);
}

static void mistakes_and_refusals_have_their_exit_statuses(void **state)
{
    (void)state;
    assert_prints(GET "table/91/40" PATIENT, 1, "no segment 40 in table 91");
    assert_prints(FIELDMASTER " get pnoz tcp:127.0.0.1:9001 0 io", 1, "Connection refused");
    assert_prints(FIELDMASTER " scan pnoz tcp:127.0.0.1:9001", 1, "Connection refused");
    assert_prints(GET "projct", 2, "did you mean project?");
    assert_prints(GET "diagnostics/101", 2, "from 1 to 100");
    assert_prints(GET "module/fieldbus", 2, "left4 or standard");
    assert_prints(GET "table/20/255", 2, "segment up to 254");
    assert_prints(GET "io/1", 2, "write io");
    assert_prints(FIELDMASTER " get pnoz " INTERFACE " 1 io", 2, "has no address");
    assert_prints(FIELDMASTER " set pnoz " INTERFACE " 0 io 1", 2, "nothing that can be set");
}

static void scan_lists_the_modules_and_writes_a_plant_that_runs(void **state)
{
    (void)state;
    assert_prints(FIELDMASTER " scan pnoz " INTERFACE PATIENT " --json | grep -o '\"slot\":[^,]*'",
                  0, "\"slot\":\"base\"\n\"slot\":\"right1\"\n\"slot\":\"communication\"\n");
    const char *found = scratch_path("found.ini");
    shell(FIELDMASTER " scan %s --plant > %s", plant, found);
    shell("grep -q '^; base  *772100 .* PNOZ m B0$' %s && grep -q '^read_only = yes' %s", found,
          found);
    shell(FIELDMASTER " run %s --duration 2 > /dev/null", found);
}

static void the_examples_run(void **state)
{
    (void)state;
    assert_prints(FM_BIN_DIR "/example-pnoz sim", 0, "RUN on, FAULT off");
    assert_prints(FM_BIN_DIR "/example-pnoz-gate sim", 0,
                  "gate 5 is open (0x0002)\ngate 5 is closed (0x3000)\n");
    assert_prints(FM_BIN_DIR "/example-pnoz-gateway sim", 0, "project \"Simulated cell\": o0 is 1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(run_exchanges_io_and_leaves_zeros),
        cmocka_unit_test(get_reads_each_item),
        cmocka_unit_test(get_names_the_inputs_and_outputs_that_are_on),
        cmocka_unit_test(mistakes_and_refusals_have_their_exit_statuses),
        cmocka_unit_test(scan_lists_the_modules_and_writes_a_plant_that_runs),
        cmocka_unit_test(the_examples_run),
    };
    return cmocka_run_group_tests(tests, start_simulator, stop_simulator);
}
