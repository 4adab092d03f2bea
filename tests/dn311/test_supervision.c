/* A host that hangs or dies, an emulator that stalls or forks, and a file that is taken away. */
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/process.h"
#include "virtual_module.h"

#define LIMITED NETWORK "output_timeout = 200ms\n" SAMPLE_DEVICES
#define HEARTBEAT 0x02FB

static int memory_fd = -1;

/* Unlike put(), this is not a sign of life unless it changes the word. */
static void poke(off_t address, uint16_t word)
{
    const uint8_t bytes[] = {(uint8_t)word, (uint8_t)(word >> 8)};
    assert_int_equal(pwrite(memory_fd, bytes, 2, 2 * address), 2);
}

static uint16_t peek(off_t address)
{
    uint8_t bytes[2];
    assert_int_equal(pread(memory_fd, bytes, 2, 2 * address), 2);
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

static void beat_for(fm_time duration)
{
    for (fm_time time = 0; time < duration; time += FM_MS(50)) {
        pass(FM_MS(50));
        poke(HEARTBEAT, (uint16_t)(peek(HEARTBEAT) + 1));
    }
}

static void open_memory(const char *path)
{
    if (memory_fd >= 0) {
        close(memory_fd);
    }
    memory_fd = open(path, O_RDWR | O_CLOEXEC);
    assert_true(memory_fd >= 0);
}

/* In run mode, with 12 34 at the first slave. */
static void start_driving(const char *plant_text, uint16_t mode)
{
    start_module(plant_text, OPTIONS(.memory_path = scratch_path("memory")));
    open_memory(scratch_path("memory"));
    assert_accepted(SAMPLE_OWN);
    assert_accepted(SAMPLE_SLAVES);
    assert_accepted(0x0013, mode);
    poke(0x017A, 0x3412);
    poke(0x02F4, 0x0100);
    beat_for(FM_SECONDS(4));
    assert_word(ONLINE, 5);
    if (mode == 0x1618) {
        scan(0x02F9);
    }
    assert_sim_outputs(device_named(plant, "io1"), "12 34 00 00");
}

static void assert_next_run_sends_zeros(void)
{
    assert_word(0x017A, 0);
    assert_word(0x02F4, 0);
    assert_accepted(0x0013, 0x1610);
    beat_for(FM_SECONDS(2));
    assert_true(outputs_are_live("io1"));
    assert_sim_outputs(device_named(plant, "io1"), "00 00 00 00");
}

static void a_host_that_hangs_has_halted(void **state)
{
    (void)state;
    start_driving(LIMITED, 0x1610);
    assert_in_range(await_word(STATUS, 0x2000), FM_MS(200), FM_MS(220));
    pass(FM_MS(5));
    assert_false(outputs_are_live("io1"));
    assert_int_equal(count_events(plant, FM_ERR_WATCHDOG, "no sign of life for 200 ms"), 1);
    assert_next_run_sends_zeros();
}

static void outputs_left_in_standby_expire_too(void **state)
{
    (void)state;
    start_driving(LIMITED, 0x1610);
    assert_accepted(0x0013, 0x2000);
    pass(FM_MS(150));
    assert_word(0x017A, 0x3412);
    pass(FM_MS(100));
    assert_next_run_sends_zeros();
}

static void calls_outputs_and_semaphores_are_signs_of_life(void **state)
{
    (void)state;
    start_driving(LIMITED, 0x1618);
    for (uint16_t i = 0; i < 30; i++) {
        if (i < 10) {
            put(0x017A, 0x3412);
        } else {
            poke(i < 20 ? 0x017B : 0x02F9, i < 20 ? i : 1);
        }
        pass(FM_MS(100));
    }
    assert_word(STATUS, 0x1618);
    assert_sim_outputs(device_named(plant, "io1"), "12 34 13 00");
}

static void a_slave_that_is_not_scanned_within_the_limit_gets_idle(void **state)
{
    (void)state;
    start_driving(LIMITED, 0x1618);
    beat_for(FM_MS(150));
    assert_true(outputs_are_live("io1"));
    beat_for(FM_MS(100));
    assert_false(outputs_are_live("io1"));
    scan(0x02F9);
    assert_sim_outputs(device_named(plant, "io1"), "12 34 00 00");
}

static void the_module_runs_on_the_applications_clock_too(void **state)
{
    (void)state;
    start_module(NETWORK "clock = host\ncycle = 10ms\n" SAMPLE_DEVICES, NULL);
    assert_accepted(SAMPLE_OWN);
    assert_accepted(SAMPLE_SLAVES);
    assert_accepted(0x0013, 0x1610);
    put(0x017A, 0x3412);
    for (int period = 0; period < 500; period++) {
        assert_ok(fm_master_exchange(plant->master, FM_MS(50)));
        assert_ok(fm_sim_stall(plant->master, FM_MS(10)));
    }
    assert_word(ONLINE, 5);
    assert_word(0x0000, 0x3412);
}

static void after_a_stall_outputs_wait_for_a_new_sign_of_life(void **state)
{
    (void)state;
    start_driving(LIMITED, 0x1610);
    poke(0x017A, 0x7777);
    assert_ok(fm_sim_stall(plant->master, FM_MS(300)));
    const struct spy *spy = add_spy(plant, "line");
    pass(FM_MS(100));
    assert_true(spy->count > 0);
    assert_int_equal(spy_find(spy, 0, 0x40D, "77 77"), -1);
    assert_word(STATUS, 0x1610);
    beat_for(FM_MS(200));
    assert_true(spy_find(spy, 0, 0x40D, "77 77") >= 0);
}

static void a_scan_from_before_a_stall_is_not_passed_off_as_new(void **state)
{
    (void)state;
    start_driving(NETWORK SAMPLE_DEVICES, 0x1618);
    pass(FM_MS(20));
    set_inputs("io1", "01 00 00 00 00 00");
    const struct spy *spy = add_spy(plant, "line");
    put(0x02F9, 1);
    while (spy_find(spy, 0, 0x3C1, "01 00") < 0) {
        pass(FM_US(20));
    }
    assert_word(0x02FA, 0);
    set_inputs("io1", "02 00 00 00 00 00");
    assert_ok(fm_sim_stall(plant->master, FM_MS(300)));
    await_word(0x02FA, 1);
    assert_word(0x0000, 2);
    assert_word(ONLINE, 5);
}

/* A process that holds the host's lock until it is killed. */
static pid_t start_lock_holder(void)
{
    int ready[2];
    assert_int_equal(pipe(ready), 0);
    pid_t child = fork();
    if (child == 0) {
        struct flock range = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = 4096, .l_len = 1};
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        _exit(fcntl(memory_fd, F_SETLK, &range) == 0 && write(ready[1], "", 1) == 1 ? pause() : 1);
    }
    close(ready[1]);
    assert_int_equal(read(ready[0], &(char){0}, 1), 1);
    close(ready[0]);
    return child;
}

static void kill_child(pid_t child)
{
    kill(child, SIGKILL);
    assert_int_equal(waitpid(child, NULL, 0), child);
}

/* The successor may come later, or before the module has looked. */
static void a_killed_hosts_outputs_are_not_sent_for_its_successor(void **state)
{
    (void)state;
    for (int at_once = 0; at_once <= 1; at_once++) {
        start_driving(NETWORK SAMPLE_DEVICES, 0x1610);
        pid_t holder = start_lock_holder();
        pass(FM_MS(20));
        kill_child(holder);
        if (!at_once) {
            pass(FM_MS(20));
        }
        holder = start_lock_holder();
        pass(FM_MS(20));
        assert_word(STATUS, 0x2000);
        assert_next_run_sends_zeros();
        kill_child(holder);
    }
}

static void the_application_watchdog_clears_the_outputs(void **state)
{
    (void)state;
    start_driving(NETWORK SAMPLE_DEVICES, 0x1610);
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(100)));
    await_word(STATUS, 0x2000);
    assert_ok(fm_master_set_watchdog(plant->master, 0));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    pass(FM_MS(20));
    assert_next_run_sends_zeros();
}

static void its_network_set_idle_alone_is_a_halt(void **state)
{
    (void)state;
    start_driving(NETWORK SAMPLE_DEVICES, 0x1610);
    fm_network *network = network_named(plant, "line");
    fm_network_set_mode(network, FM_MODE_IDLE);
    pass(FM_MS(5));
    assert_word(STATUS, 0x2000);
    assert_false(outputs_are_live("io1"));
    assert_answer(0xA6, 0x0013, 0x1610);
    assert_int_equal(count_events(plant, FM_ERR_WRONG_STATE, "its network is idle"), 1);

    fm_network_set_mode(network, FM_MODE_RUN);
    assert_accepted(0x0013, 0x1610);
    await_word(ONLINE, 5);
    fm_network_set_mode(network, FM_MODE_IDLE);
    fm_network_set_mode(network, FM_MODE_RUN);
    pass(FM_MS(5));
    assert_word(STATUS, 0x2000);
}

static void a_declared_device_set_idle_idles_its_slave_alone(void **state)
{
    (void)state;
    start_driving(NETWORK SAMPLE_DEVICES, 0x1610);
    fm_device_set_mode(device_named(plant, "io1"), FM_MODE_IDLE);
    pass(FM_MS(50));
    assert_word(STATUS, 0x1610);
    assert_false(outputs_are_live("io1"));
    assert_true(outputs_are_live("io6"));
    fm_device_set_mode(device_named(plant, "io1"), FM_MODE_RUN);
    pass(FM_MS(50));
    assert_sim_outputs(device_named(plant, "io1"), "12 34 00 00");
}

static void a_deleted_file_is_made_anew(void **state)
{
    (void)state;
    start_driving(NETWORK SAMPLE_DEVICES, 0x1610);
    assert_int_equal(unlink(scratch_path("memory")), 0);
    pass(FM_MS(20));
    assert_false(outputs_are_live("io1"));
    assert_int_equal(peek(STATUS), 0);
    assert_int_equal(count_events(plant, FM_ERR_BAD_FILE, "deleted, and has been made anew"), 1);
    open_memory(scratch_path("memory"));
    assert_int_equal(peek(STATUS), 0x2000);

    /* What has taken its place is left alone for as long as it is there. */
    shell("echo precious > %s.new && mv %s.new %s", scratch_path("memory"), scratch_path("memory"),
          scratch_path("memory"));
    pass(FM_SECONDS(2));
    assert_word(STATUS, 0);
    assert_int_equal(count_events(plant, FM_ERR_BAD_FILE, "9 bytes, not 4096"), 1);
    shell("grep -qx precious %s && rm %s", scratch_path("memory"), scratch_path("memory"));
    await_word(STATUS, 0x2000);
    run_sample(0x1610, 5);
}

static fm_status try_second_emulator(void)
{
    struct virtual_plant *second = load_plant(NETWORK);
    fm_dn311 *rival = NULL;
    fm_status status = fm_dn311_create(network_named(second, "line"),
                                       OPTIONS(.memory_path = scratch_path("memory")), &rival);
    free_plant(second);
    return status;
}

static void a_forked_child_neither_ends_the_module_nor_keeps_its_file(void **state)
{
    (void)state;
    fm_master *master = NULL;
    fm_network *network = NULL;
    fm_dn311 *real_time = NULL;
    assert_ok(fm_master_create(NULL, &master));
    assert_ok(fm_network_add(master, "line", "devicenet", "sim", &network));
    assert_ok(fm_dn311_create(network, OPTIONS(.memory_path = scratch_path("memory")), &real_time));
    open_memory(scratch_path("memory"));
    assert_ok(fm_master_start(master));
    assert_ok(fm_master_run_for(master, FM_MS(20)));
    assert_int_equal(peek(STATUS), 0x2040);

    pid_t leaving = fork();
    if (leaving == 0) {
        fm_master_destroy(master);
        _exit(0);
    }
    assert_int_equal(waitpid(leaving, NULL, 0), leaving);
    assert_int_equal(peek(STATUS), 0x2040);
    assert_status(try_second_emulator(), FM_ERR_BUSY);

    pid_t staying = start_lock_holder();
    fm_master_destroy(master);
    assert_ok(try_second_emulator());
    kill_child(staying);
}

static void a_child_that_takes_the_master_over_gets_the_lock_after_its_parent(void **state)
{
    (void)state;
    start_module(NETWORK, OPTIONS(.memory_path = scratch_path("memory")));
    int channel[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, channel), 0);
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        bool served = read(channel[1], &(char){0}, 1) == 1 &&
                      fm_master_run_for(plant->master, FM_MS(20)) == FM_OK;
        _exit(served && write(channel[1], "", 1) == 1 ? pause() : 1);
    }
    close(channel[1]);
    stop_module(NULL);
    assert_int_equal(write(channel[0], "", 1), 1);
    assert_int_equal(read(channel[0], &(char){0}, 1), 1);
    assert_status(try_second_emulator(), FM_ERR_BUSY);
    kill_child(child);
    close(channel[0]);
}

/* As fs.protected_regular does for another user's file, which a test may not switch on. */
static bool refuse_o_creat(void)
{
    enum {
        LOW_HALF = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 4 : 0
    };
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2]) + LOW_HALF),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, O_CREAT, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {COUNT_OF(rules), rules};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
}

static void an_existing_file_is_opened_where_creating_is_refused(void **state)
{
    (void)state;
    const char *path = scratch_file("memory", "");
    int status = -1;
    pid_t child = fork();
    if (child == 0) {
        bool refused = refuse_o_creat() && open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600) < 0;
        _exit(refused && try_second_emulator() == FM_OK ? 0 : 1);
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(a_host_that_hangs_has_halted),
        module_test(outputs_left_in_standby_expire_too),
        module_test(calls_outputs_and_semaphores_are_signs_of_life),
        module_test(a_slave_that_is_not_scanned_within_the_limit_gets_idle),
        module_test(the_module_runs_on_the_applications_clock_too),
        module_test(after_a_stall_outputs_wait_for_a_new_sign_of_life),
        module_test(a_scan_from_before_a_stall_is_not_passed_off_as_new),
        module_test(a_killed_hosts_outputs_are_not_sent_for_its_successor),
        module_test(the_application_watchdog_clears_the_outputs),
        module_test(its_network_set_idle_alone_is_a_halt),
        module_test(a_declared_device_set_idle_idles_its_slave_alone),
        module_test(a_deleted_file_is_made_anew),
        module_test(a_forked_child_neither_ends_the_module_nor_keeps_its_file),
        module_test(a_child_that_takes_the_master_over_gets_the_lock_after_its_parent),
        module_test(an_existing_file_is_opened_where_creating_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
