#include "bare_node.h"

#include <sys/resource.h>
#include <unistd.h>

static bool receive(void *engine, const struct frame *frame, fm_time now)
{
    (void)frame;
    (void)now;
    struct bare_node *bare = engine;
    bare->last_arrival = node_arrival(&bare->node);
    if (bare->frames++ == 0) {
        bare->first_arrival = bare->last_arrival;
    }
    return true;
}

static void count_signal(void *engine, enum port_signal signal, fm_time now)
{
    (void)now;
    ((struct bare_node *)engine)->signals[signal]++;
}

static fm_time run(void *engine, fm_time now)
{
    struct bare_node *bare = engine;
    if (bare->on_run != NULL) {
        bare->on_run(bare);
    }
    if (now >= bare->deadline) {
        bare->deadline = FM_NEVER;
        bare->frames_at_deadline = bare->frames;
    }
    return bare->deadline;
}

static void destroy(void *engine)
{
    (void)engine;
}

static fm_status open_port(struct node *node, struct port_context *context, struct port **port,
                           struct error *error)
{
    struct bare_node *bare = CONTAINER_OF(node, struct bare_node, node);
    context->interface = bare->interface;
    context->waits = true;
    return bare->open(context, port, error);
}

struct bare_node *bare_node_open_waiting(open_fn open, const char *interface)
{
    static const struct node_host host = {.open_port = open_port};
    static const struct engine_ops ops = {
        .receive = receive, .signal = count_signal, .run = run, .destroy = destroy};
    struct bare_node *bare = calloc(1, sizeof *bare);
    struct error error;
    assert_non_null(bare);
    bare->open = open;
    bare->deadline = FM_NEVER;
    text_format(bare->interface, sizeof bare->interface, "%s", interface);
    assert_ok(loop_open(&bare->loop, NULL, NULL));
    assert_ok(scheduler_init(&bare->scheduler, &bare->loop));
    assert_ok(node_init(&bare->node, &bare->scheduler, &host));
    bare->node.stats = &bare->stats;
    if (node_open(&bare->node, &error) != FM_OK) {
        node_open_later(&bare->node, &error);
    }
    node_set_engine(&bare->node, &ops, bare);
    return bare;
}

struct bare_node *bare_node_open(open_fn open, const char *format, ...)
{
    FORMAT_MESSAGE(interface, format);
    struct bare_node *bare = bare_node_open_waiting(open, interface);
    if (bare->node.port == NULL) {
        fail_msg("%s", bare->node.link_error.message);
    }
    BARE_AWAIT(bare, bare->node.link_up);
    return bare;
}

void bare_node_close(struct bare_node *bare)
{
    node_free(&bare->node);
    scheduler_free(&bare->scheduler);
    loop_close(&bare->loop);
    free(bare);
}

void pause_for(fm_time duration)
{
    assert_int_equal(usleep((useconds_t)(duration / FM_US(1))), 0);
}

/* A call that waits is a voluntary switch, and so is reading code from disk. Preemption is not. */
static long sleeps_so_far(void)
{
    struct rusage usage;
    assert_int_equal(getrusage(RUSAGE_THREAD, &usage), 0);
    return usage.ru_nvcsw - usage.ru_majflt;
}

void bare_node_turn(struct bare_node *bare)
{
    long before = sleeps_so_far();
    ev_run(bare->loop.ev, EVRUN_NOWAIT);
    long sleeps = sleeps_so_far() - before;
    bare->sleeps += sleeps > 0 ? sleeps : 0;
    pause_for(FM_MS(1));
}

void bare_node_run_for(struct bare_node *bare, fm_time duration)
{
    fm_time end = clock_monotonic() + duration;
    BARE_AWAIT(bare, clock_monotonic() >= end);
}

void bare_node_set_deadline(struct bare_node *bare, fm_time from_now)
{
    bare->deadline = clock_monotonic() + from_now;
    node_run(&bare->node);
}

/* The kernel takes a moment to turn stamps on, and to deliver, so it gets several tries. */
void assert_stamps_frames(struct bare_node *bare, void (*put)(int fd), int fd)
{
    for (int tries = 0; tries < 20; tries++) {
        bare->frames = 0;
        fm_time before = clock_monotonic();
        put(fd);
        fm_time after = clock_monotonic();
        pause_for(FM_MS(100));
        BARE_AWAIT(bare, bare->frames > 0);
        assert_true(bare->first_arrival >= before - FM_MS(1));
        if (bare->first_arrival <= after + FM_MS(20)) {
            return;
        }
    }
    fail_msg("frames count as new when they are read");
}
