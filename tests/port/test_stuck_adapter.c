/* How seldom a node tries an adapter that holds the loop and then fails, in virtual time. */
#include "support/test.h"

#include <sys/inotify.h>
#include <unistd.h>

#include "core/node.h"
#include "port/stream/stream.h"
#include "support/process.h"

static struct scheduler scheduler;
static struct node node;
static bool plugged;
static char tries[256]; /* the second at which each slow one began */

static fm_status open_port(struct node *opening, struct port_context *context, struct port **port,
                           struct error *error)
{
    (void)opening;
    (void)port;
    if (!plugged) {
        return error_set(error, FM_ERR_NO_INTERFACE, "missing");
    }
    if (context->stuck) {
        return error_set(error, FM_ERR_LINK_DOWN, "down");
    }
    text_append(tries, sizeof tries, "%d ", (int)(scheduler_now(&scheduler) / FM_SECONDS(1)));
    scheduler.virtual_now += FM_SECONDS(1);
    return error_set(error, FM_ERR_SYSTEM, "timed out");
}

static void run_until(int second)
{
    while (scheduler_now(&scheduler) < FM_SECONDS(second)) {
        assert_true(scheduler_step(&scheduler));
    }
}

static void the_rests_double_until_it_is_plugged_in_again(void **state)
{
    (void)state;
    static const struct node_host host = {.open_port = open_port};
    assert_ok(scheduler_init(&scheduler, NULL));
    scheduler.virtual_now = FM_MS(500);
    assert_ok(node_init(&node, &scheduler, &host));
    plugged = true;
    node_open_later(&node, &(struct error){.status = FM_ERR_NO_INTERFACE});
    run_until(1900);
    assert_string_equal(tries, "1 12 33 74 155 316 637 1238 1839 ");
    assert_string_equal(node.link_error.message, "timed out");

    tries[0] = '\0';
    plugged = false;
    run_until(1902);
    plugged = true;
    run_until(1920);
    assert_string_equal(tries, "1902 1913 ");
    node_free(&node);
    scheduler_free(&scheduler);
}

static void a_stuck_serial_adapter_is_looked_for_but_not_opened(void **state)
{
    (void)state;
    const struct port_context context = {.stuck = true};
    const char *path = scratch_file("ttyUSB0", "");
    struct inotify_event event;
    struct port *port = NULL;
    struct error error;
    int opens = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    assert_true(inotify_add_watch(opens, path, IN_OPEN) >= 0);
    assert_status(serial_open(&context, path, NULL, &port, &error), FM_ERR_SYSTEM);
    assert_int_equal(read(opens, &event, sizeof event), -1);
    close(opens);
    assert_int_equal(unlink(path), 0);
    assert_status(serial_open(&context, path, NULL, &port, &error), FM_ERR_NO_INTERFACE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_rests_double_until_it_is_plugged_in_again),
        cmocka_unit_test(a_stuck_serial_adapter_is_looked_for_but_not_opened),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
