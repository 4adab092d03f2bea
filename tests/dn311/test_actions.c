/* The hosts that come with the emulator: the command's actions, the example, and a Modbus client.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "file_host.h"
#include "support/process.h"

static pid_t start_emulator(const char *options)
{
    unlink(scratch_path("m"));
    pid_t server = process_start(FIELDMASTER " dn311 " SAMPLE_PLANT " --memory %s %s >%s",
                                 scratch_path("m"), options, scratch_path("log"));
    file_host_open(scratch_path("m"));
    return server;
}

static void stop_emulator(pid_t server)
{
    file_host_close();
    assert_int_equal(process_end(server, SIGTERM), 0);
}

/* It runs in the scratch folder, where the memory file is "m". */
static void assert_action(int status, const char *arguments, const char *words)
{
    assert_contains(expect_output(status, "cd %s && " FIELDMASTER " dn311 %s 2>&1",
                                  scratch_path(""), arguments),
                    words);
}

static void the_bus_is_started_and_inspected_without_a_host_program(void **state)
{
    (void)state;
    pid_t server = start_emulator("--host-timeout off");
    assert_action(0, "start m " SAMPLE_PLANT " --timing 20000", "registered 5 slaves");
    await_word(ONLINE, 5);
    assert_action(0, "write m 017CH 0x1234 7", "");
    await_word(0x0004, 7);
    assert_action(0, "read m 3 2", "0003H: 1234H 0007H\n");
    assert_action(0, "status m",
                  "status 1610H, MS green, NS green, display 00\n05D5H  status             RUN "
                  "BITS POLL START\n");
    assert_action(0, "status m",
                  "   6  poll    no      -             0003H, 6 B    017CH, 4 B    -\n"
                  "   8  strobe  no      0006H, 1 B    -             -             02F4H bit 8\n");
    assert_action(
        0, "status m --json",
        "{\"address\":6,\"scan\":\"poll\",\"silent\":false,\"strobe_inputs\":null,\"poll_inputs\":"
        "{\"word\":3,\"bytes\":6},\"poll_outputs\":{\"word\":380,\"bytes\":4}}");
    assert_action(0, "time m '1997-05-12 15:30:00'", "");
    assert_action(0, "ras m history",
                  "97-05-12 15:30:00  0118H  0018H 0001H 0000H 0000H  time request\n");
    assert_action(0, "ras m counters", "     19      1  time requests\n");
    assert_action(0, "ras m nodes", "  22  normal                0 -\n");
    assert_action(0, "ras m clear", "");
    assert_false(find_event(0x0118));
    assert_action(1, "parameters m", "request 0012H failed with 00A4H: not allowed in this mode");
    assert_action(0, "standby m", "");
    assert_word(STATUS, 0x2000);
    assert_action(0, "reset m", "");
    assert_word(TOTAL, 5);
    assert_action(1, "run m", "00A2H: the module has no parameters of its own");
    assert_action(0, "parameters m --scan-wait 5 --one-at-a-time", "");
    assert_action(0, "run m --sync", "");
    assert_word(STATUS, 0x1618);
    assert_action(0, "request m 13H 2000H", "0660H: 0013H 0001H\n");
    assert_action(1, "request m 11H 2", "00B0H");
    assert_action(0, "reset m --clear", "");
    assert_word(STATUS, 0x2040);

    shell(
        "(printf '[network n]\\ntype=devicenet\\ninterface=sim\\n'; for i in $(seq 23); do printf "
        "'[device "
        "d%%s]\\nnetwork=n\\naddress=%%s\\ninputs=1\\nvendor=1\\ndevice_type=0\\nproduct_code=0\\n'"
        " $i $i; done) >%s",
        scratch_path("many.ini"));
    assert_action(0, "register m many.ini", "registered 23 slaves");
    assert_word(TOTAL, 23);
    stop_emulator(server);
}

static void mistakes_change_nothing(void **state)
{
    (void)state;
    pid_t server = start_emulator("--host-timeout off");
    scratch_file("vague.ini", "[network n]\ntype = devicenet\ninterface = sim\n[device d]\nnetwork "
                              "= n\naddress = 1\ninputs = 1\n");
    assert_action(2, "start m vague.ini", "give all three");
    assert_action(2, "read m 0800H", "not an address");
    assert_action(2, "read m 07FFH 2", "not a count that fits");
    assert_action(2, "write m 07FFH 1 1", "at which the words fit");
    assert_action(2, "write m 017AH 1 10000H", "'10000H' is not a word");
    assert_action(2, "time m yesterday", "write a time such as");
    assert_action(2, "ras m all", "counters, history, nodes or clear");
    assert_action(2, "status vague.ini", "not a DN311's memory");
    assert_word(0x017A, 0);
    assert_false(find_event(0x0111));

    int fd = open(scratch_path("m"), O_RDWR | O_CLOEXEC);
    struct flock presence = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = 4096, .l_len = 1};
    assert_int_equal(fcntl(fd, F_SETLK, &presence), 0);
    assert_action(1, "reset m", "a host program holds the lock");
    assert_action(0, "read m 05D5H", "05D5H: 2040H\n");
    close(fd);

    file_host_close();
    process_end(server, SIGKILL);
    assert_action(1, "status m", "no emulator is serving m");
}

static void the_example_host_maps_the_file_and_leaves_the_module_in_standby(void **state)
{
    (void)state;
    pid_t server = start_emulator("--host-timeout 20s");
    assert_action(0, "register m " SAMPLE_PLANT, "5 slaves");
    shell(FM_BIN_DIR "/example-dn311-file %s | tail -1 | grep 'output 0005H, input 000[1-5]H'",
          scratch_path("m"));
    await_word(STATUS, 0x2000);
    assert_word(0x017A, 0);
    stop_emulator(server);
}

static void the_example_plant_limits_its_host(void **state)
{
    (void)state;
    pid_t server = start_emulator("");
    assert_action(0, "write m 017AH 7", "");
    await_word(0x017A, 0);
    stop_emulator(server);
}

#define MBPOLL "mbpoll -1 -0 -q -o 10 -p 1502 "

static void await_register(unsigned address, const char *value)
{
    shell("for i in $(seq 600); do " MBPOLL
          "-t 4:hex -r %u 127.0.0.1 2>&1 | grep -q '%s$' && exit; sleep 0.1; done; exit 1",
          address, value);
}

static void assert_exception(const char *arguments, const char *words)
{
    shell(MBPOLL "%s 2>&1 | grep -q '%s'", arguments, words);
}

static void request_by_modbus(const char *words)
{
    shell(MBPOLL "-r %d 127.0.0.1 %s && " MBPOLL "-r %d 127.0.0.1 0 1 0 0 0 0 0 0 0 0 0 0 0 1",
          0x0728, words, 0x07F2);
    await_register(0x07F2, "0x0001");
    await_register(0x0661, "0x0001");
}

static void a_modbus_client_can_be_the_host(void **state)
{
    (void)state;
    pid_t server = process_start(
        FIELDMASTER " dn311 " SAMPLE_PLANT
                    " --modbus 127.0.0.1:1502 --allow-write --host-timeout off >%s 2>&1",
        scratch_path("log"));
    await_register(STATUS, "0x2040");
    request_by_modbus("0x12 0 0 0 0 10 1 1 20000");
    request_by_modbus("0x12 1 1 0 6 1 12 1 1 0 0 6 0 4 0 0 0 0 0");
    request_by_modbus("0x13 0x1610");
    shell(MBPOLL "-r %d 127.0.0.1 0x1230 && " MBPOLL "-t 0 -r %d 127.0.0.1 1", 0x017A,
          16 * 0x017A + 2);
    await_register(0x0000, "0x1234");
    assert_exception("-r 2047 -c 2 127.0.0.1", "Illegal data address");
    assert_exception("-r 2048 127.0.0.1 1", "Illegal data address");
    shell(FIELDMASTER " status " SAMPLE_PLANT " | grep -q 'line.*online'");
    assert_int_equal(process_end(server, SIGTERM), 0);
    shell("grep -q 'without --host-timeout, the outputs stay live' %s", scratch_path("log"));
}

static void a_modbus_client_writes_only_if_allowed_and_must_keep_it_up(void **state)
{
    (void)state;
    pid_t server = start_emulator("--modbus 127.0.0.1:1502 --host-timeout off");
    await_register(STATUS, "0x2040");
    assert_exception("-r 378 127.0.0.1 1", "Illegal function");
    assert_word(0x017A, 0);
    shell("echo x >%s && mv %s %s", scratch_path("x"), scratch_path("x"), scratch_path("m"));
    await_word(STATUS, 0);
    assert_exception("-r 0 127.0.0.1", "Target device failed to respond");
    stop_emulator(server);

    server = start_emulator("--modbus 127.0.0.1:1502 --allow-write --host-timeout 500ms");
    await_register(STATUS, "0x2040");
    shell(MBPOLL "-r %d 127.0.0.1 7 && " MBPOLL "-r %d 127.0.0.1 9", 0x017A, 0x02FB);
    assert_word(0x02FB, 9);
    await_word(0x017A, 0);
    stop_emulator(server);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bus_is_started_and_inspected_without_a_host_program),
        cmocka_unit_test(mistakes_change_nothing),
        cmocka_unit_test(the_example_host_maps_the_file_and_leaves_the_module_in_standby),
        cmocka_unit_test(the_example_plant_limits_its_host),
        cmocka_unit_test(a_modbus_client_can_be_the_host),
        cmocka_unit_test(a_modbus_client_writes_only_if_allowed_and_must_keep_it_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
