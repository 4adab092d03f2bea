/* Claims between real processes. */
#include "support/test.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "port/claim.h"
#include "support/process.h"

static struct loop loop;
static struct port port;
static struct claim claim;
static char holder[HOLDER_TEXT_SIZE];

static int set_up(void **state)
{
    (void)state;
    assert_ok(loop_open(&loop, NULL, NULL));
    port_init(&port, NULL, &(struct port_context){.loop = &loop});
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    claim_release(&claim);
    loop_close(&loop);
    return 0;
}

/* Returns once the child has run the function and stopped. */
static pid_t start_child(bool (*prepare)(void))
{
    int status = 0;
    pid_t child = fork();
    if (child == 0) {
        _exit(prepare() ? raise(SIGSTOP) : 1);
    }
    assert_int_equal(waitpid(child, &status, WUNTRACED), child);
    assert_true(WIFSTOPPED(status));
    return child;
}

static bool do_nothing(void)
{
    return true;
}

static bool take(void)
{
    return prctl(PR_SET_NAME, "press\033line") == 0 && claim_take(&claim, &port, "x", holder) == 0;
}

static bool take_in_another_namespace(void)
{
    claim_release(&claim);
    return unshare(CLONE_NEWNET) == 0 && take();
}

static void the_holder_is_named_though_it_hangs_and_a_kill_frees_the_claim(void **state)
{
    (void)state;
    pid_t child = start_child(take);
    char expected[HOLDER_TEXT_SIZE];
    text_format(expected, sizeof expected, "process %d (press?line)", (int)child);
    assert_int_equal(claim_take(&claim, &port, "x", holder), EADDRINUSE);
    assert_string_equal(holder, expected);
    assert_false(claim_find_holder("y", holder));
    process_end(child, SIGKILL);
    assert_int_equal(claim_take(&claim, &port, "x", holder), 0);
}

static void the_holder_can_be_asked_for_without_end(void **state)
{
    (void)state;
    assert_int_equal(claim_take(&claim, &port, "x", holder), 0);
    for (int i = 0; i < 300; i++) {
        assert_true(claim_find_holder("x", holder));
        assert_string_equal(holder, "this process");
        ev_run(loop.ev, EVRUN_NOWAIT);
    }
}

static void a_forked_child_does_not_keep_it(void **state)
{
    (void)state;
    assert_int_equal(claim_take(&claim, &port, "x", holder), 0);
    pid_t child = start_child(do_nothing);
    claim_release(&claim);
    assert_int_equal(claim_take(&claim, &port, "x", holder), 0);
    process_end(child, SIGKILL);
}

static void each_network_namespace_has_its_own(void **state)
{
    (void)state;
    assert_int_equal(claim_take(&claim, &port, "x", holder), 0);
    process_end(start_child(take_in_another_namespace), SIGKILL);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_holder_is_named_though_it_hangs_and_a_kill_frees_the_claim),
        TEST(the_holder_can_be_asked_for_without_end),
        TEST(a_forked_child_does_not_keep_it),
        TEST(each_network_namespace_has_its_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
