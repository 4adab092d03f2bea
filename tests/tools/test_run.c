/* run and sim as two processes on loopback, with signals, readers and disks that misbehave. */
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support.h"

#define SET "--set guard=a1b20000000000000000000000000001 --set level=-1.5"
#define DATA "a1b2fdff000000000000000000000001"
#define DRIVEN "{'event':'outputs','outputs':'" DATA "','live':true}"
#define ECHOED "{'event':'inputs','inputs':'" DATA "','valid':true,'signals':{'seen':-1.5}}"

enum {
    SMALL_PIPE = 4096
};

struct pair {
    const char *plant;
    const char *sim_log;
    const char *run_log;
    const char *errors;
    pid_t sim;
    pid_t run;
};

/* Later arguments may redirect standard output elsewhere. */
static void start_run(struct pair *pair, const char *arguments)
{
    unlink(pair->run_log);
    pair->run = process_start(FIELDMASTER " run %s --interval 10ms " SET " >%s 2>%s %s",
                              pair->plant, pair->run_log, pair->errors, arguments);
}

static struct pair start_pair(const char *device_keys, const char *run_arguments)
{
    struct pair pair = {loopback_plant(device_keys), scratch_path("sim.json"),
                        scratch_path("run.json"), .errors = scratch_path("errors")};
    pair.sim = start_sim(pair.plant, pair.sim_log, "");
    start_run(&pair, run_arguments);
    await_line(pair.sim_log, 0, DRIVEN);
    return pair;
}

/* The device has its outputs a moment before run counts it as online. */
static void await_echo(const struct pair *pair)
{
    eventually("grep -q " DATA " %s", pair->run_log);
}

static void replace_device(struct pair *pair, const char *arguments)
{
    assert_int_equal(process_end(pair->sim, SIGKILL), 128 + SIGKILL);
    pair->sim = start_sim(pair->plant, pair->sim_log, arguments);
}

/* Returns what run wrote to standard error. */
static const char *end_pair(const struct pair *pair, int run_status)
{
    assert_int_equal(process_end(pair->run, SIGTERM), run_status);
    assert_int_equal(process_end(pair->sim, SIGTERM), 0);
    return expect_shell(0, "cat %s", pair->errors);
}

static void each_signal_stops_in_order(void **state)
{
    (void)state;
    const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct pair pair = start_pair("", "--json");
        await_line(pair.run_log, 0, ECHOED);
        size_t lines = json_array_size(lines_of(pair.sim_log));
        kill(pair.run, SIGTSTP);
        assert_int_equal(process_end(pair.run, signals[i]), 0);
        assert_json(
            last_line_of(pair.run_log),
            "{'event':'summary','networks':[{'name':'safety','type':'pnoz','state':'online',"
            "'devices':[{'name':'guard','state':'online','inputs':'" DATA "','error':null,"
            "'outputs':'" DATA "','signals':{'level':-1.5,'seen':-1.5}}]}]}");
        assert_json(lines_of(pair.run_log),
                    "[{'event':'mode','mode':'run'},{'event':'device',"
                    "'network':'safety','device':'guard','state':'online'}]");
        await_line(pair.sim_log, lines, "{'outputs':'00000000000000000000000000000000'}");
        assert_int_equal(process_end(pair.sim, signals[i]), 0);
    }
}

static void text_shows_states_and_values(void **state)
{
    (void)state;
    struct pair pair = start_pair("", "");
    eventually("grep -q 'safety/guard: inputs " DATA "  seen=-1.5 mm$' %s", pair.run_log);
    assert_string_equal(end_pair(&pair, 0), "");
    const char *text = expect_shell(0, "cat %s", pair.run_log);
    assert_contains(text, "safety/guard: online\n");
    assert_contains(text, "\nsafety (pnoz): online, ");
    assert_contains(text, "\n  guard: online, inputs " DATA "\n");
}

static void outputs_reach_a_device_that_returns(void **state)
{
    (void)state;
    struct pair pair = start_pair("", "--json");
    await_echo(&pair);
    replace_device(&pair, "--set seen=20");
    await_line(pair.sim_log, 0, DRIVEN);
    await_line(pair.run_log, 0, "{'valid':true,'signals':{'seen':20}}");
    end_pair(&pair, 0);
}

static void a_manual_device_stays_idle_after_its_return(void **state)
{
    (void)state;
    struct pair pair = start_pair("on_return = Manual", "--json");
    await_line(pair.run_log, 0, ECHOED);
    replace_device(&pair, "--set seen=20");
    await_line(pair.run_log, 0, "{'valid':true,'signals':{'seen':20}}");
    end_pair(&pair, 0);
    assert_json(last_line_of(pair.run_log), "{'networks':[{'devices':[{'held':true}]}]}");
    expect_shell(0, "grep -q 'on_return = manual' %s", pair.run_log);
    expect_shell(1, "grep " DATA " %s", pair.sim_log);
}

static void a_missing_device_fails_the_run(void **state)
{
    (void)state;
    const char *log = scratch_path("alone.json");
    assert_contains(expect(1, "run %s --duration 0.3 --json >%s", loopback_plant(""), log),
                    "guard is not online");
    assert_json(last_line_of(log),
                "{'event':'summary','networks':[{'cycles':0,'devices':[{"
                "'inputs':'00000000000000000000000000000000','valid':false}]}]}");
}

static void a_run_that_ends_too_early_says_so(void **state)
{
    (void)state;
    assert_contains(expect(1, "run " SAMPLE_PLANT " --duration 1ms"), "are not online yet");
}

static void a_disabled_device_is_not_missed(void **state)
{
    (void)state;
    const char *plant =
        scratch_file("disabled.ini", "[network motion]\ntype = mechatrolink\ninterface = sim\n"
                                     "[device io]\nnetwork = motion\naddress = 3\nprofile = io\n"
                                     "bytes = 16\ninputs = 1\noutputs = 1\nenabled = Off\n");
    assert_contains(expect(0, "run %s --duration 0.2", plant), "io: disabled");
    assert_contains(expect(2, "run %s --set io=01", plant), "enabled = no");
}

/* A FIFO that is open at both ends and that nobody reads. */
static int open_stalled_fifo(const char *path)
{
    assert_int_equal(mkfifo(path, S_IRWXU), 0);
    int fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    assert_true(fcntl(fd, F_SETPIPE_SZ, SMALL_PIPE) > 0);
    return fd;
}

static void a_stalled_reader_stalls_neither_the_cycle_nor_the_stop(void **state)
{
    (void)state;
    const char *path = scratch_path("stalled");
    int fifo = open_stalled_fifo(path);
    while (write(fifo, "x", 1) == 1) {
    }
    char arguments[256];
    snprintf(arguments, sizeof arguments, "--json >%s", path);
    struct pair pair = start_pair("", arguments);
    replace_device(&pair, "");
    await_line(pair.sim_log, 0, DRIVEN);
    assert_contains(end_pair(&pair, 1), "nothing is reading it");
    close(fifo);
}

static void a_closed_reader_stops_the_run_in_order(void **state)
{
    (void)state;
    const char *output =
        expect_shell(0, "{ " FIELDMASTER " demo --duration 1h; echo status $? >&2; } | head -n 1");
    assert_contains(output, "cannot write to standard output: Broken pipe");
    assert_contains(output, "status 1");
}

static void a_capture_is_written_as_the_run_goes(void **state)
{
    (void)state;
    const char *folder = scratch_path("new/captures");
    char arguments[256];
    snprintf(arguments, sizeof arguments, "--capture %s", folder);
    struct pair pair = start_pair("", arguments);
    eventually("od -An -v -tx1 %s/safety.pcap | tr -d ' \\n' | grep -q " DATA, folder);
    await_echo(&pair);
    assert_string_equal(end_pair(&pair, 0), "");
    expect(0, "decode %s/safety.pcap", folder);
}

static void a_capture_needs_a_folder(void **state)
{
    (void)state;
    assert_contains(expect(2, "run " SAMPLE_PLANT " --capture /dev/null/below"), "Not a directory");
}

static void a_stalled_or_failed_capture_leaves_the_cycle_alone(void **state)
{
    (void)state;
    const char *folder = scratch_path("slow");
    assert_int_equal(mkdir(folder, S_IRWXU), 0);
    int fifo = open_stalled_fifo(scratch_path("slow/safety.pcap"));
    char arguments[256];
    snprintf(arguments, sizeof arguments, "--capture %s", folder);
    struct pair pair = start_pair("", arguments);
    while (write(fifo, "x", 1) == 1) {
    }
    replace_device(&pair, "");
    await_line(pair.sim_log, 0, DRIVEN);

    close(fifo);
    eventually("grep -q 'safety.pcap: Broken pipe' %s", pair.errors);
    replace_device(&pair, "");
    await_line(pair.sim_log, 0, DRIVEN);
    end_pair(&pair, 1);
}

static void only_the_loop_is_kept_on_the_cpu(void **state)
{
    (void)state;
    cpu_set_t ours;
    assert_int_equal(sched_getaffinity(0, sizeof ours, &ours), 0);
    int cpu = sched_getcpu();
    char arguments[64];
    snprintf(arguments, sizeof arguments, "--cpu %d", cpu);
    struct pair pair = start_pair("", arguments);

    cpu_set_t loop;
    assert_int_equal(sched_getaffinity(pair.run, sizeof loop, &loop), 0);
    assert_true(CPU_COUNT(&loop) == 1 && CPU_ISSET((size_t)cpu, &loop));
    const char *kinds = expect_shell(
        0, "grep -h Cpus_allowed_list /proc/%d/task/*/status | sort -u | wc -l", pair.run);
    assert_string_equal(kinds, CPU_COUNT(&ours) > 1 ? "2\n" : "1\n");
    await_echo(&pair);
    end_pair(&pair, 0);
}

static void a_refused_real_time_option_says_how_to_allow_it(void **state)
{
    (void)state;
    assert_contains(expect(1, "run " SAMPLE_PLANT " --cpu 1023"), "cannot run on CPU 1023");
    const char *output = expect_shell(1, "prlimit --rtprio=0 " WITHOUT_CAPABILITIES " " FIELDMASTER
                                         " run " SAMPLE_PLANT " --priority 40");
    assert_contains(output, "prlimit --pid $$ --rtprio=40");
    assert_null(strstr(output, "connecting"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_signal_stops_in_order),
        cmocka_unit_test(text_shows_states_and_values),
        cmocka_unit_test(outputs_reach_a_device_that_returns),
        cmocka_unit_test(a_manual_device_stays_idle_after_its_return),
        cmocka_unit_test(a_missing_device_fails_the_run),
        cmocka_unit_test(a_run_that_ends_too_early_says_so),
        cmocka_unit_test(a_disabled_device_is_not_missed),
        cmocka_unit_test(a_stalled_reader_stalls_neither_the_cycle_nor_the_stop),
        cmocka_unit_test(a_closed_reader_stops_the_run_in_order),
        cmocka_unit_test(a_capture_is_written_as_the_run_goes),
        cmocka_unit_test(a_capture_needs_a_folder),
        cmocka_unit_test(a_stalled_or_failed_capture_leaves_the_cycle_alone),
        cmocka_unit_test(only_the_loop_is_kept_on_the_cpu),
        cmocka_unit_test(a_refused_real_time_option_says_how_to_allow_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
