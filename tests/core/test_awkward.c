/* The header's promises at awkward moments: destruction, restarts and scarce descriptors. */
#include <dirent.h>
#include <errno.h>
#include <sys/resource.h>
#include <unistd.h>

#include "support/real_time.h"
#include "toy.h"

struct calls {
    fm_master *master;
    unsigned replies;
    unsigned others;
};

static void count_cycle(fm_network *network, void *calls)
{
    (void)network;
    ((struct calls *)calls)->others++;
}

static void count_event(const fm_event *event, void *calls)
{
    count_cycle(event->network, calls);
}

static void count_state(fm_device *device, fm_state state, void *calls)
{
    (void)state;
    count_cycle(device->network, calls);
}

static void meddle(const fm_reply *reply, void *user)
{
    struct calls *calls = user;
    calls->replies++;
    assert_status(reply->status, FM_ERR_CANCELLED);
    assert_status(fm_master_run_for(calls->master, FM_MS(1)), FM_ERR_WRONG_STATE);
    assert_status(fm_master_start(calls->master), FM_ERR_WRONG_STATE);
    assert_contains(fm_master_error(calls->master), "still stopping");
    fm_master_on_cycle(calls->master, count_cycle, calls);
    fm_master_on_event(calls->master, count_event, calls);
    fm_master_on_state(calls->master, count_state, calls);
}

static fm_master *start_on(struct ev_loop *loop)
{
    fm_master *master = start_master(loop, TOY_PLANT);
    await_state(fm_master_find_device(master, "one"), FM_STATE_ONLINE, FM_SECONDS(30));
    return master;
}

static void destroy_with_requests_open(struct ev_loop *loop)
{
    struct calls calls = {.master = start_on(loop)};
    fm_network *network = fm_master_network(calls.master, 0);
    struct request_spec spec = {.what = "ping", .timeout = FM_NEVER};
    fm_request_id id = 0;
    assert_ok(request_submit(network, &spec, meddle, &calls, NULL));
    assert_ok(request_submit(network, &spec, meddle, &calls, &id));
    assert_ok(fm_request_cancel(network, id));
    toy_notifications = 0;
    network_notify(network);
    fm_master_destroy(calls.master);
    assert_int_equal(calls.replies, 2);
    assert_int_equal(calls.others, 0);
    assert_int_equal(toy_notifications, 0);
}

static void only_replies_come_during_destruction(void **state)
{
    (void)state;
    destroy_with_requests_open(NULL);
    struct ev_loop *loop = ev_loop_new(EVFLAG_AUTO);
    destroy_with_requests_open(loop);
    ev_loop_destroy(loop);
}

static void break_when_stopped(const fm_event *event, void *master)
{
    if (event->kind == FM_EVENT_STOPPED) {
        fm_master_break(master);
    }
}

static void a_break_does_not_outlive_its_run(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_master_on_event(plant->master, break_when_stopped, plant->master);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_ok(fm_master_start(plant->master));
    fm_time start = fm_master_now(plant->master);
    assert_ok(fm_master_run_for(plant->master, FM_MS(7)));
    assert_int_equal(fm_master_now(plant->master) - start, FM_MS(7));
    free_plant(plant);
}

static void a_failed_start_takes_back_only_its_own_events(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        load_plant(TOY_PLANT "[network real]\ntype = toy\ninterface = toy0\n");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    network_report(network_named(plant, "net"), FM_OK, "opened");
    assert_status(fm_master_start(plant->master), FM_ERR_BAD_CONFIG);
    fm_network_close(network_named(plant, "real"));
    assert_ok(fm_master_start(plant->master));
    run_for(plant, FM_MS(1));
    assert_int_equal(count_events(plant, FM_OK, "run: outputs are live"), 1);
    assert_int_equal(count_events(plant, FM_OK, "opened"), 0);
    free_plant(plant);
}

static size_t open_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    assert_non_null(folder);
    size_t count = 0;
    while (readdir(folder) != NULL) {
        count++;
    }
    assert_int_equal(closedir(folder), 0);
    return count;
}

static void running_out_of_descriptors_is_an_error(void **state)
{
    (void)state;
    size_t before = open_descriptors();
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    fm_master *master = NULL;
    for (struct rlimit tight = {1, usual.rlim_max}; master == NULL; tight.rlim_cur++) {
        assert_int_equal(setrlimit(RLIMIT_NOFILE, &tight), 0);
        fm_status status = fm_master_create(NULL, &master);
        int number = errno;
        assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
        assert_true(master != NULL || (status == FM_ERR_SYSTEM && number == EMFILE));
    }
    fm_master_destroy(master);
    assert_int_equal(open_descriptors(), before);
}

static void start_too_early(const fm_event *event, void *user)
{
    struct calls *calls = user;
    if (event->kind == FM_EVENT_NETWORK && event->state == FM_STATE_OFFLINE) {
        network_report(event->network, FM_OK, "a last word");
    } else if (event->kind == FM_EVENT_NOTICE) {
        assert_status(fm_master_start(calls->master), FM_ERR_WRONG_STATE);
        calls->others++;
    }
}

static void a_stop_ends_only_with_its_event(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    struct calls calls = {.master = plant->master};
    run_for(plant, FM_MS(3));
    fm_master_on_event(plant->master, start_too_early, &calls);
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_int_equal(calls.others, 1);
    free_plant(plant);
}

static void an_engine_cannot_hide_a_dead_link(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_network *net = network_named(plant, "net");
    run_for(plant, FM_MS(3));
    node_signal(&net->node, PORT_DOWN, &(struct error){FM_ERR_LINK_DOWN, "no carrier"});
    run_for(plant, FM_MS(1));
    device_set_state(device_named(plant, "one"), FM_STATE_CONNECTING);
    network_set_state(net, FM_STATE_CONNECTING);
    assert_device_error(device_named(plant, "one"), FM_STATE_OFFLINE, FM_ERR_LINK_DOWN,
                        "no carrier");
    assert_int_equal(fm_network_state(net), FM_STATE_FAULT);
    free_plant(plant);
}

static void a_new_node_does_not_hear_its_predecessor(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT "enabled = no\n");
    struct spy *spy = add_spy(plant, "net");
    fm_device *one = device_named(plant, "one");
    run_for(plant, FM_MS(1));
    struct frame command = {.id = TOY_COMMAND, .data = (const uint8_t[]){1, 1, 7, 7}, .length = 4};
    assert_int_equal(node_send(&one->sim->node, &command), SEND_OK);
    assert_ok(fm_sim_replace(one));
    run_for(plant, FM_MS(1));
    assert_sim_outputs(one, "00 00");
    assert_int_equal(spy_find(spy, 0, TOY_COMMAND, "01 01 07 07"), 0);
    free_plant(plant);
}

static void a_request_for_idle_wakes_a_quiet_loop(void **state)
{
    (void)state;
    struct ev_loop *loop = ev_loop_new(EVFLAG_AUTO);
    struct calls calls = {0};
    assert_ok(fm_master_create(loop, &calls.master));
    assert_ok(fm_master_start(calls.master));
    assert_ok(fm_master_set_mode(calls.master, FM_MODE_RUN));
    ev_run(loop, EVRUN_ONCE);
    fm_master_on_event(calls.master, count_event, &calls);
    fm_master_request_idle(calls.master);
    ev_run(loop, EVRUN_NOWAIT);
    assert_int_equal(calls.others, 1);
    fm_master_destroy(calls.master);
    ev_loop_destroy(loop);
}

/* What the port of start_probed() has seen. */
static struct {
    unsigned sent;
    unsigned reads_before_sending;
    bool live;
} probe;

static enum send_result probe_send(struct port *port, const struct frame *frame, fm_time now)
{
    (void)port;
    (void)now;
    probe.sent++;
    probe.live = frame->data[1] != 0;
    return SEND_OK;
}

static void probe_ready(struct port *port, unsigned slot, int events)
{
    (void)port;
    (void)slot;
    (void)events;
    probe.reads_before_sending += probe.sent == 0;
}

static void probe_close(struct port *port)
{
    free(port);
}

static fm_network *start_probed(struct ev_loop *loop)
{
    static const char plant_text[] =
        "[network net]\ntype = toy\ninterface = toy0\n" TOY_DEVICE("one", "net", "1");
    static const struct port_ops ops = {
        .send = probe_send, .ready = probe_ready, .close = probe_close};
    fm_master *master = start_master(loop, plant_text);
    memset(&probe, 0, sizeof probe);
    fm_network *network = fm_master_network(master, 0);
    network->node.port->ops = &ops;
    return network;
}

static void a_late_host_reads_before_it_runs_the_engine(void **state)
{
    (void)state;
    int silent[2];
    assert_int_equal(pipe(silent), 0);
    fm_network *network = start_probed(NULL);
    port_watch(network->node.port, 0, silent[0], EV_READ);
    assert_int_equal(usleep(2000), 0);
    assert_ok(fm_master_run_for(network->master, 0));
    assert_true(probe.sent > 0);
    assert_int_equal(probe.reads_before_sending, 1);
    fm_master_destroy(network->master);
    assert_int_equal(close(silent[0]) | close(silent[1]), 0);
}

static void destruction_on_the_applications_loop_offers_an_idle_frame(void **state)
{
    (void)state;
    struct ev_loop *loop = ev_loop_new(EVFLAG_AUTO);
    fm_network *network = start_probed(loop);
    assert_ok(fm_master_set_mode(network->master, FM_MODE_RUN));
    assert_ok(fm_master_run_for(network->master, 0));
    assert_true(probe.live);
    toy_of(network)->next_cycle = 0;
    fm_master_destroy(network->master);
    assert_false(probe.live);
    ev_loop_destroy(loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_replies_come_during_destruction),
        cmocka_unit_test(a_break_does_not_outlive_its_run),
        cmocka_unit_test(a_failed_start_takes_back_only_its_own_events),
        cmocka_unit_test(running_out_of_descriptors_is_an_error),
        cmocka_unit_test(a_stop_ends_only_with_its_event),
        cmocka_unit_test(an_engine_cannot_hide_a_dead_link),
        cmocka_unit_test(a_new_node_does_not_hear_its_predecessor),
        cmocka_unit_test(a_request_for_idle_wakes_a_quiet_loop),
        cmocka_unit_test(a_late_host_reads_before_it_runs_the_engine),
        cmocka_unit_test(destruction_on_the_applications_loop_offers_an_idle_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
