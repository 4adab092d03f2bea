/* Callbacks that never return, and forked children. */
#include <fieldmaster/capture.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "port/fork.h"
#include "support/process.h"
#include "support/real_time.h"
#include "toy.h"

enum {
    PATIENCE_SECONDS = 60
};

static jmp_buf way_out;
static struct {
    unsigned events;
    unsigned states;
    unsigned replies;
    unsigned posts;
    unsigned cycles;
} calls;

static fm_master *start(struct ev_loop *loop)
{
    fm_master *master = NULL;
    memset(&calls, 0, sizeof calls);
    master = start_master(loop, TOY_PLANT);
    assert_ok(fm_master_set_mode(master, FM_MODE_RUN));
    alarm(PATIENCE_SECONDS); /* each of these faults is a hang */
    return master;
}

static void leave_event(const fm_event *event, void *user)
{
    (void)user;
    if (event->kind == FM_EVENT_DEVICE && event->state == FM_STATE_ONLINE) {
        calls.events++;
        longjmp(way_out, 1);
    }
}

static void leave_state(fm_device *device, fm_state state, void *user)
{
    (void)device;
    (void)user;
    calls.states += state == FM_STATE_ONLINE;
    longjmp(way_out, 1);
}

static void leave_reply(const fm_reply *reply, void *user)
{
    (void)reply;
    (void)user;
    calls.replies++;
    longjmp(way_out, 1);
}

static void leave_post(fm_master *master, void *user)
{
    (void)master;
    (void)user;
    calls.posts++;
    longjmp(way_out, 1);
}

static void leave_cycle(fm_network *network, void *user)
{
    (void)network;
    (void)user;
    calls.cycles++;
    longjmp(way_out, 1);
}

static void leave_every_callback(struct ev_loop *loop)
{
    fm_master *master = start(loop);
    struct request_spec spec = {.what = "read", .timeout = FM_MS(1)};
    assert_ok(request_submit(fm_master_network(master, 0), &spec, leave_reply, NULL, NULL));
    assert_ok(fm_master_post(master, leave_post, NULL));
    fm_master_on_event(master, leave_event, NULL);
    fm_master_on_state(master, leave_state, NULL);
    fm_master_on_cycle(master, leave_cycle, NULL);
    (void)setjmp(way_out);
    if (calls.cycles < 5 || calls.states == 0 || calls.replies == 0) {
        if (loop != NULL) {
            ev_run(loop, 0);
        } else {
            (void)fm_master_run(master);
        }
        fail_msg("the loop has ended: %s", fm_master_error(master));
    }
    fm_master_destroy(master);
    assert_int_equal(calls.replies, 1);
    assert_int_equal(calls.posts, 1);
    assert_in_range(calls.events, calls.states, calls.states + 1);
    alarm(0);
}

static void the_master_goes_on_after_longjmp_and_repeats_no_callback(void **state)
{
    (void)state;
    leave_every_callback(NULL);
}

static void so_it_does_on_the_applications_loop(void **state)
{
    (void)state;
    struct ev_loop *loop = ev_loop_new(EVFLAG_AUTO);
    leave_every_callback(loop);
    ev_loop_destroy(loop);
}

static bool cycles_go_on(fm_master *master)
{
    const fm_network *network = fm_master_network(master, 0);
    int64_t wanted = fm_network_stat(network, FM_STAT_CYCLES) + 10;
    while (fm_network_stat(network, FM_STAT_CYCLES) < wanted) {
        if (fm_master_run_for(master, FM_MS(5)) != FM_OK) {
            return false;
        }
    }
    return true;
}

static void a_childs_exit_handler_leaves_the_parent_alone(void **state)
{
    (void)state;
    fm_master *master = start(NULL);
    fm_capture *capture = NULL;
    const char *path = scratch_path("net.pcap");
    assert_ok(fm_capture_open(fm_master_network(master, 0), path, &capture));
    assert_true(cycles_go_on(master));
    assert_ok(fm_capture_flush(capture));
    assert_true(cycles_go_on(master));
    struct stat before;
    struct stat after;
    assert_int_equal(stat(path, &before), 0);

    pid_t child = fork();
    if (child == 0) {
        (void)fm_master_set_mode(master, FM_MODE_IDLE);
        (void)fm_master_set_watchdog(master, FM_SECONDS(3600));
        fm_master_stop(master);
        bool refused = fm_master_run(master) == FM_ERR_WRONG_STATE;
        (void)fm_capture_close(capture);
        fm_master_destroy(master);
        _exit(refused ? 0 : 1);
    }
    assert_int_equal(process_end(child, 0), 0);
    assert_int_equal(stat(path, &after), 0);
    assert_int_equal(after.st_size, before.st_size);
    assert_true(cycles_go_on(master));
    assert_ok(fm_capture_close(capture));
    fm_master_destroy(master);
    alarm(0);
}

/* As daemon() does, the process that started the master leaves it to its child. */
static void a_child_that_runs_the_master_takes_it_over(void **state)
{
    (void)state;
    pid_t parent = fork();
    if (parent == 0) {
        fm_master *master = start(NULL);
        bool worked = cycles_go_on(master);
        int taken[2] = {-1, -1};
        int destroyed[2] = {-1, -1};
        worked &= pipe(taken) == 0 && pipe(destroyed) == 0;
        pid_t child = fork();
        if (child == 0) {
            alarm(PATIENCE_SECONDS);
            worked = cycles_go_on(master) && write(taken[1], "", 1) == 1;
            /* The parent has disarmed its timer meanwhile. */
            worked &= read(destroyed[0], &(char){0}, 1) == 1 && cycles_go_on(master);
            fm_master_stop(master);
            _exit(worked && fm_master_run(master) == FM_OK ? 0 : 1);
        }
        worked &= read(taken[0], &(char){0}, 1) == 1;
        fm_master_destroy(master);
        worked &= write(destroyed[1], "", 1) == 1;
        _exit(worked ? process_end(child, 0) : 1);
    }
    assert_int_equal(process_end(parent, 0), 0);
}

static void a_child_keeps_no_lock_but_all_other_descriptors(void **state)
{
    (void)state;
    const char *path = scratch_file("lock", "");
    int lock = open(path, O_RDONLY);
    int ready[2];
    assert_int_equal(flock(lock, LOCK_EX), 0);
    fork_keep_from_children(lock);
    int reused = dup(lock);
    fork_keep_from_children(reused);
    fork_close(reused);
    assert_int_equal(pipe(ready), 0);
    assert_int_equal(ready[0], reused);

    pid_t child = fork();
    if (child == 0) {
        struct stat status;
        char is_pipe = (char)(fstat(ready[0], &status) == 0 && S_ISFIFO(status.st_mode));
        alarm(PATIENCE_SECONDS);
        _exit(write(ready[1], &is_pipe, 1) == 1 ? pause() : 1);
    }
    char is_pipe = 0;
    assert_int_equal(read(ready[0], &is_pipe, 1), 1);
    assert_true(is_pipe);
    fork_close(lock);
    int successor = open(path, O_RDONLY);
    assert_int_equal(flock(successor, LOCK_EX | LOCK_NB), 0);
    assert_int_equal(process_end(child, SIGKILL), 128 + SIGKILL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_master_goes_on_after_longjmp_and_repeats_no_callback),
        cmocka_unit_test(so_it_does_on_the_applications_loop),
        cmocka_unit_test(a_childs_exit_handler_leaves_the_parent_alone),
        cmocka_unit_test(a_child_that_runs_the_master_takes_it_over),
        cmocka_unit_test(a_child_keeps_no_lock_but_all_other_descriptors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
