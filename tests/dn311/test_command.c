/* `fieldmaster dn311` and the example, as other processes. */
#include <signal.h>
#include <unistd.h>

#include "chapter5.h"
#include "file_host.h"
#include "support/process.h"

#define LINE(name) "[network " name "]\ntype = devicenet\ninterface = sim\n"

static pid_t start_server(const char *options)
{
    return process_start(
        FIELDMASTER " dn311 " SAMPLE_PLANT " --host-timeout off --memory %s --store %s %s >%s",
        scratch_path("memory"), scratch_path("store"), options, scratch_path("log"));
}

static pid_t serve_new_file(void)
{
    unlink(scratch_path("memory"));
    pid_t server = start_server("");
    file_host_open(scratch_path("memory"));
    return server;
}

static void chapter_5_runs_through_the_file_and_the_list_outlives_a_kill(void **state)
{
    (void)state;
    pid_t server = serve_new_file();
    run_chapter5(&(struct sample_run){.synchronous = false, .rounds = 3});
    run_chapter5(&(struct sample_run){.synchronous = true, .rounds = 3});
    assert_int_equal(process_end(server, SIGKILL), 128 + SIGKILL);
    assert_word(STATUS, 0x1618);
    shell("grep -q 'status 1610H, MS green, NS green, display 00' %s", scratch_path("log"));

    /* The host keeps its mapping. The clock begins with the module, not with this computer. */
    server = start_server("--model DN311A");
    await_word(STATUS, 0x2000);
    assert_event(0x0002, 1, 0, 0, 0, 0x0100, 0x0001, 0x0000);
    assert_word(TOTAL, 5);
    assert_answer(0xC0, 0x0012, 1, 1, SLAVE(1, 12, 1, 2, 0, 1, 6, 4));
    assert_int_equal(process_end(server, SIGTERM), 0);
    assert_word(STATUS, 0);
    file_host_close();
}

static void emptying_the_file_does_not_end_the_server(void **state)
{
    (void)state;
    pid_t server = serve_new_file();
    file_host_close();
    for (int i = 0; i < 20000; i++) {
        assert_int_equal(truncate(scratch_path("memory"), 0), 0);
    }
    file_host_open(scratch_path("memory"));
    assert_accepted(0x0015, 1);
    assert_int_equal(process_end(server, SIGINT), 0);
    file_host_close();
}

static void assert_verb(int status, const char *words, const char *plant, const char *options)
{
    assert_contains(expect_output(status, "cd %s && " FIELDMASTER " dn311 %s %s 2>&1",
                                  scratch_path(""), scratch_file("plant.ini", plant), options),
                    words);
}

static void the_command_line_is_checked(void **state)
{
    (void)state;
    assert_verb(2, "needs --memory", LINE("a"), "");
    assert_verb(2, "dn311 or dn311a", LINE("a"), "--memory m --model dn211");
    assert_verb(2, "--allow-write is for --modbus", LINE("a"), "--memory m --allow-write");
    assert_verb(2, "--host-timeout: ", LINE("a"), "--memory m --host-timeout soon");
    assert_verb(2, "plant.ini:4", LINE("a") "address = 64\n", "--memory m");
    assert_verb(2, "no DeviceNet network named c", LINE("a"), "--memory m --network c");
    assert_verb(2, "choose one with --network", LINE("a") LINE("b"), "--memory m");
    assert_verb(2, "cannot use plant.ini as the memory", LINE("a"), "--memory plant.ini");
    assert_verb(2, "cannot use no/s as the store", LINE("a"), "--memory m --store no/s");
    assert_verb(1, "fm-missing", "[network a]\ntype = devicenet\ninterface = fm-missing\n",
                "--memory m");
}

static void it_ends_by_itself_and_opens_one_network(void **state)
{
    (void)state;
    assert_verb(0, "status 2040H, MS off, NS off, display 07",
                "[network a]\ntype = devicenet\ninterface = fm-missing\n" LINE("b") "address = 7\n",
                "--memory m --network b --duration 0.5");
    scratch_file("bad", "junk");
    assert_verb(0, "the DN311 is down (F8H): the store bad is damaged", LINE("a"),
                "--memory m --store bad --duration 0.5");
}

static void it_may_wait_for_its_interface(void **state)
{
    (void)state;
    const char *plant = "[network line]\ntype = devicenet\ninterface = absent0\n";
    assert_verb(1, "absent0", plant, "--memory m --duration 0.1");
    assert_verb(0, "status 2040H", plant, "--memory m --duration 0.5 --wait-for-interfaces");
}

static void the_example_runs_in_both_modes(void **state)
{
    (void)state;
    const char *logs[] = {scratch_path("async"), scratch_path("sync")};
    pid_t first = process_start(FM_BIN_DIR "/example-dn311 sim >%s", logs[0]);
    pid_t second = process_start(FM_BIN_DIR "/example-dn311 sim sync >%s", logs[1]);
    assert_int_equal(process_end(first, 0), 0);
    assert_int_equal(process_end(second, 0), 0);
    shell("grep -q 'status 1610H, inputs: io1 0.01 io6 0.06 io20 0.14' %s", logs[0]);
    shell("grep -q 'status 1618H, inputs: io1 0.01 io6 0.06 io20 0.14' %s", logs[1]);
    shell("grep -q 'event 0118H (0018 0001) at 97-05-12 15:30' %s", logs[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chapter_5_runs_through_the_file_and_the_list_outlives_a_kill),
        cmocka_unit_test(emptying_the_file_does_not_end_the_server),
        cmocka_unit_test(the_command_line_is_checked),
        cmocka_unit_test(it_ends_by_itself_and_opens_one_network),
        cmocka_unit_test(it_may_wait_for_its_interface),
        cmocka_unit_test(the_example_runs_in_both_modes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
