/* Views of a master that runs on another thread, through its real socket. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fieldmaster/attach.h>

#include "plant.h"
#include "port/timer.h"
#include "support/process.h"
#include "support/virtual_plant.h"

#define PATIENCE FM_SECONDS(60)

/* What this thread takes its own user and its peers' for, unless -1. */
static _Thread_local long own_user = -1;
static _Thread_local long peer_user = -1;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __real_getsockopt(int fd, int level, int name, void *value, socklen_t *size);
int __wrap_getsockopt(int fd, int level, int name, void *value, socklen_t *size);
uid_t __real_geteuid(void);
uid_t __wrap_geteuid(void);

int __wrap_getsockopt(int fd, int level, int name, void *value, socklen_t *size)
{
    int result = __real_getsockopt(fd, level, name, value, size);
    if (result == 0 && level == SOL_SOCKET && name == SO_PEERCRED && peer_user >= 0) {
        ((struct ucred *)value)->uid = (uid_t)peer_user;
    }
    return result;
}

uid_t __wrap_geteuid(void)
{
    return own_user >= 0 ? (uid_t)own_user : __real_geteuid();
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

struct running {
    const char *path;
    fm_master *master;
    pthread_t thread;
    long own_user;
    long peer_user;
    atomic_int warnings;
};

static void *run(void *argument)
{
    struct running *running = argument;
    own_user = running->own_user;
    peer_user = running->peer_user;
    fm_master_run(running->master);
    return NULL;
}

static void count_warning(const fm_event *event, void *user)
{
    ((struct running *)user)->warnings +=
        strstr(event->message, "no other process can attach") != NULL;
}

static void resume(struct running *running)
{
    assert_int_equal(pthread_create(&running->thread, NULL, run, running), 0);
}

static void stall(const struct running *running)
{
    fm_master_break(running->master);
    pthread_join(running->thread, NULL);
}

static void load(struct running *running, const char *plant)
{
    *running =
        (struct running){.path = scratch_file("plant.ini", plant), .own_user = -1, .peer_user = -1};
    assert_ok(fm_master_create(NULL, &running->master));
    assert_ok(fm_master_load(running->master, running->path));
    fm_master_on_event(running->master, count_warning, running);
}

static void start(struct running *running)
{
    assert_ok(fm_master_start(running->master));
    fm_device *io = fm_master_find_device(running->master, "io");
    await_state(io, FM_STATE_ONLINE, PATIENCE);
    write_outputs(io, "0A 00");
    assert_ok(fm_master_set_mode(running->master, FM_MODE_RUN));
    resume(running);
}

static void end(const struct running *running)
{
    stall(running);
    fm_master_destroy(running->master);
}

static fm_status try_attaching(const char *path, const char *words)
{
    fm_master *view = NULL;
    assert_ok(fm_view_create(&view));
    fm_status status = fm_view_attach(view, path);
    assert_contains(fm_master_error(view), words);
    fm_master_destroy(view);
    return status;
}

static fm_master *attach(const char *path)
{
    fm_master *view = NULL;
    assert_ok(fm_view_create(&view));
    assert_ok(fm_view_attach(view, path));
    return view;
}

#define AWAIT(condition)                                                                           \
    for (fm_time limit = clock_monotonic() + PATIENCE; !(condition); usleep(2000)) {               \
        assert_true(clock_monotonic() < limit);                                                    \
    }

static bool has_inputs(fm_master *view, const char *bytes)
{
    uint8_t inputs[2];
    return fm_view_refresh(view, 0) == FM_OK &&
           fm_device_read(fm_master_find_device(view, "io"), inputs, 2, NULL) == FM_OK &&
           memcmp(inputs, bytes, 2) == 0;
}

static void a_view_mirrors_the_master_and_not_the_file(void **state)
{
    (void)state;
    struct running running;
    load(&running, ATTACH_PLANT("read", "4ms"));
    assert_ok(fm_device_set(fm_master_find_device(running.master, "timed"), "outputs", "1"));
    start(&running);
    scratch_file("plant.ini", "no plant at all");
    assert_int_equal(symlink(running.path, scratch_path("link.ini")), 0);

    fm_master *view = attach(scratch_path("link.ini"));
    fm_device *timed = fm_master_find_device(view, "timed");
    fm_network *network = fm_device_network(timed);
    assert_int_equal(fm_device_output_size(timed), 1);
    assert_int_equal(fm_device_address(timed), 4);
    assert_int_equal(fm_device_output_timeout(timed), FM_MS(100));
    assert_true(fm_device_expired(timed));
    assert_string_equal(fm_network_get(network, "cycle"), "4ms");
    AWAIT(has_inputs(view, "\x0A\x00"));
    double level = 0;
    assert_ok(fm_signal_get(fm_master_find_signal(view, "level"), "\x0A", 2, &level));
    assert_true(level == 5);
    assert_true(fm_network_stat(network, FM_STAT_CYCLES) > 0 &&
                fm_network_stat(network, FM_STAT_PERIOD) > 0);
    assert_int_equal(fm_device_mode(timed), FM_MODE_RUN);
    fm_device_set_mode(fm_master_find_device(running.master, "timed"), FM_MODE_IDLE);
    AWAIT(fm_view_refresh(view, 0) == FM_OK && fm_device_mode(timed) == FM_MODE_IDLE);

    fm_view_info info = {.size = sizeof info};
    assert_ok(fm_view_get_info(view, &info));
    assert_true(info.attach == FM_ATTACH_READ && info.process == getpid());
    assert_status(fm_master_start(view), FM_ERR_WRONG_STATE);
    assert_status(fm_master_run(view), FM_ERR_WRONG_STATE);
    assert_contains(fm_master_error(view), "a view cannot be run");
    assert_status(fm_view_force(timed, "\x01", NULL, 1, 0), FM_ERR_PERMISSION);
    fm_master_destroy(view);
    end(&running);
}

static void inputs_are_stale_while_the_master_is_stalled_or_gone(void **state)
{
    (void)state;
    struct running running;
    load(&running, ATTACH_PLANT("read", "4ms"));
    start(&running);
    fm_master *view = attach(running.path);
    fm_device *io = fm_master_find_device(view, "io");
    uint8_t inputs[2];
    AWAIT(has_inputs(view, "\x0A\x00"));
    stall(&running);
    assert_status(fm_view_refresh(view, FM_MS(20)), FM_ERR_TIMEOUT);
    assert_status(fm_device_read(io, inputs, 2, NULL), FM_ERR_STALE);
    resume(&running);
    AWAIT(has_inputs(view, "\x0A\x00"));

    end(&running);
    assert_status(fm_view_refresh(view, 0), FM_ERR_LINK_DOWN);
    assert_status(fm_device_read(io, inputs, 2, NULL), FM_ERR_STALE);
    fm_master_destroy(view);
    assert_status(try_attaching(running.path, "no master of"), FM_ERR_NOT_FOUND);
}

struct seen {
    fm_master *view;
    unsigned cycles;
    unsigned forces;
};

static void on_cycle(fm_network *network, void *user)
{
    struct seen *seen = user;
    seen->cycles += fm_network_master(network) == seen->view;
    assert_status(fm_view_refresh(seen->view, 0), FM_ERR_WRONG_STATE);
}

static void on_event(const fm_event *event, void *user)
{
    struct seen *seen = user;
    seen->forces += event->device == fm_master_find_device(seen->view, "io") &&
                    strstr(event->message, "are forced") != NULL;
}

static void on_finding(const fm_finding *finding, void *user)
{
    assert_true(!finding->is_device || strstr(finding->plant, "[device ") != NULL);
    ((struct recorded_reply *)user)->length += finding->is_device;
}

static void on_discovered(const fm_reply *reply, void *user)
{
    ((struct recorded_reply *)user)->calls++;
    assert_ok(reply->status);
}

static void cycles_events_items_and_forces_pass_through(void **state)
{
    (void)state;
    struct running running;
    load(&running, PLANT_TO_SCAN("write"));
    start(&running);
    struct seen seen = {.view = attach(running.path)};
    fm_device *io = fm_master_find_device(seen.view, "io");
    fm_network *network = fm_device_network(io);
    fm_master_on_cycle(seen.view, on_cycle, &seen);
    fm_master_on_event(seen.view, on_event, &seen);
    assert_ok(fm_view_follow(io));
    assert_status(fm_view_force(io, "\x01", NULL, 1, 0), FM_ERR_OUT_OF_RANGE);
    assert_ok(fm_view_force(io, "\xFF\x07", "\x00\xFF", 2, 0));
    AWAIT(has_inputs(seen.view, "\x0A\x07") && seen.cycles > 5);
    assert_int_equal(seen.forces, 1);
    assert_true(fm_device_forced(io, NULL, NULL, 0));

    struct recorded_reply reply = {0};
    assert_ok(fm_view_read_item(network, 3, "id:1", PATIENCE, record_reply, &reply));
    assert_int_equal(reply.calls, 0);
    assert_status(fm_view_read_item(network, 3, "id:1", 0, NULL, NULL), FM_ERR_BUSY);
    AWAIT(fm_view_wait(seen.view, PATIENCE) == FM_OK && reply.calls == 1);
    assert_ok(reply.status);
    assert_int_equal(reply.length, 4);

    struct recorded_reply discovery = {0};
    assert_ok(fm_view_discover(network, on_finding, 0, on_discovered, &discovery));
    AWAIT(fm_view_wait(seen.view, PATIENCE) == FM_OK && discovery.calls == 1);
    assert_int_equal(discovery.length, 2);

    reply.calls = 0;
    assert_ok(fm_view_read_item(network, 0x20, "id:1", PATIENCE, record_reply, &reply));
    fm_master_destroy(seen.view);
    assert_true(reply.calls == 1 && reply.status == FM_ERR_CANCELLED);

    fm_master *view = attach(running.path);
    AWAIT(has_inputs(view, "\x0A\x00"));
    fm_master_destroy(view);
    end(&running);
}

static void each_end_checks_the_others_user(void **state)
{
    (void)state;
    struct running running;
    load(&running, ATTACH_PLANT("read", "4ms"));
    running.own_user = 1000;
    running.peer_user = 1001;
    start(&running);
    assert_status(try_attaching(running.path, "only its own user and root"), FM_ERR_PERMISSION);

    stall(&running);
    running.peer_user = 0;
    resume(&running);
    own_user = 0;
    peer_user = 1000;
    assert_ok(try_attaching(running.path, ""));
    own_user = 1001;
    assert_status(try_attaching(running.path, "of user 1000"), FM_ERR_PERMISSION);
    own_user = peer_user = -1;
    end(&running);
}

static void a_second_master_starts_and_takes_the_name_later(void **state)
{
    (void)state;
    struct running first;
    struct running second;
    load(&first, ATTACH_PLANT("read", "4ms"));
    start(&first);
    load(&second, ATTACH_PLANT("write", "4ms"));
    start(&second);
    assert_true(first.warnings == 0 && second.warnings == 1);

    /* A child that lives on must not keep the first one's name. */
    pid_t child = fork();
    if (child == 0) {
        alarm(120);
        pause();
    }
    end(&first);
    AWAIT(try_attaching(second.path, "") == FM_OK);
    assert_int_equal(second.warnings, 1);
    process_end(child, SIGKILL);
    end(&second);
}

static void a_master_is_served_again_after_a_restart_and_a_daemons_fork(void **state)
{
    (void)state;
    struct running running;
    load(&running, ATTACH_PLANT("off", "4ms"));
    assert_status(fm_master_set_attach(running.master, (fm_attach)3, NULL),
                  FM_ERR_INVALID_ARGUMENT);
    const char *name = scratch_path("no such file");
    assert_ok(fm_master_set_attach(running.master, FM_ATTACH_READ, name));
    assert_ok(fm_master_start(running.master));
    fm_master_stop(running.master);
    assert_ok(fm_master_run(running.master));
    assert_status(try_attaching(name, ""), FM_ERR_NOT_FOUND);
    assert_ok(fm_master_start(running.master));

    pid_t child = fork();
    if (child == 0) {
        _exit(fm_master_run_for(running.master, PATIENCE) != FM_OK);
    }
    fm_master_destroy(running.master);
    AWAIT(try_attaching(name, "") == FM_OK);
    assert_status(try_attaching(running.path, ""), FM_ERR_NOT_FOUND);
    assert_int_equal(process_end(child, SIGKILL), 128 + SIGKILL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_view_mirrors_the_master_and_not_the_file),
        cmocka_unit_test(inputs_are_stale_while_the_master_is_stalled_or_gone),
        cmocka_unit_test(cycles_events_items_and_forces_pass_through),
        cmocka_unit_test(each_end_checks_the_others_user),
        cmocka_unit_test(a_second_master_starts_and_takes_the_name_later),
        cmocka_unit_test(a_master_is_served_again_after_a_restart_and_a_daemons_fork),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
