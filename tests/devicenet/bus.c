#include "bus.h"

#include <stdio.h>

#include "core/master.h"

struct pattern {
    uint32_t id;
    size_t length;
    uint8_t data[DN_FRAME_MAX];
    bool open_ended;
};

struct loss {
    struct pattern pattern;
    unsigned pass;
    unsigned lose;
};

struct whole_bus {
    struct bus bus;
    struct loss loss;
};

/* Returns what follows the frame. */
static const char *parse_frame(const char *text, struct pattern *pattern)
{
    char *rest = NULL;
    char hex[2 * DN_FRAME_MAX + 1];
    pattern->id = (uint32_t)strtoul(text, &rest, 16);
    assert_int_equal(*rest++, '#');
    size_t digits = strcspn(rest, " *");
    assert_true(digits < sizeof hex);
    memcpy(hex, rest, digits);
    hex[digits] = '\0';
    pattern->length = from_hex(hex, pattern->data, sizeof pattern->data);
    pattern->open_ended = rest[digits] == '*';
    return rest + digits + strspn(rest + digits, " *");
}

static bool matches(const struct pattern *pattern, uint32_t id, const uint8_t *data, size_t length)
{
    return id == pattern->id &&
           (pattern->open_ended ? length >= pattern->length : length == pattern->length) &&
           memcmp(data, pattern->data, pattern->length) == 0;
}

static bool spied_matches(const struct pattern *pattern, const struct spied_frame *frame)
{
    return matches(pattern, frame->id, frame->data, frame->length);
}

static void print_frames(const struct bus *bus)
{
    for (size_t i = 0; i < size_min(bus->spy->count, 100); i++) {
        const struct spied_frame *frame = &bus->spy->frames[i];
        (void)fprintf(stderr, "%10.3f ms  %03X#", (double)frame->time / 1e6, frame->id);
        for (size_t byte = 0; byte < frame->length; byte++) {
            (void)fprintf(stderr, "%02X", frame->data[byte]);
        }
        (void)fputc('\n', stderr);
    }
}

struct bus *bus_start(const char *plant)
{
    struct whole_bus *whole = calloc(1, sizeof *whole);
    assert_non_null(whole);
    struct bus *bus = &whole->bus;
    bus->rig = rig_start(plant);
    bus->master = bus->rig->master;
    bus->network = rig_network(bus->rig, "line");
    bus->device = fm_master_find_device(bus->master, "d");
    if (bus->device != NULL && bus->device->sim != NULL) {
        bus->slave = rig_sim_engine(bus->rig, "d");
    }
    bus->spy = rig_spy(bus->rig, "line");
    bus->spy->user = bus;
    return bus;
}

void bus_free(struct bus *bus)
{
    rig_free(bus->rig);
    free(bus);
}

void run_ms(struct bus *bus, int64_t milliseconds)
{
    rig_run(bus->rig, FM_MS(milliseconds));
}

void set_mode(struct bus *bus, fm_mode mode)
{
    assert_ok(fm_master_set_mode(bus->master, mode));
}

void await_online(struct bus *bus)
{
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(bus->network, i)) != NULL; i++) {
        if (device->enabled) {
            await_state(device, FM_STATE_ONLINE, FM_SECONDS(8));
        }
    }
    bus->spy->count = 0;
}

void await_network(struct bus *bus)
{
    for (int waited = 0; fm_network_state(bus->network) != FM_STATE_ONLINE; waited++) {
        assert_true(waited < 5000);
        run_ms(bus, 1);
    }
    bus->spy->count = 0;
}

struct bus *bus_running(const char *plant)
{
    struct bus *bus = bus_start(plant);
    await_online(bus);
    set_mode(bus, FM_MODE_RUN);
    return bus;
}

void finish_scan(struct bus *bus)
{
    int64_t cycles = fm_network_stat(bus->network, FM_STAT_CYCLES);
    while (fm_network_stat(bus->network, FM_STAT_CYCLES) == cycles) {
        rig_run(bus->rig, FM_US(50));
    }
    bus->spy->count = 0;
}

void block_port(struct bus *bus, bool blocked)
{
    tap_of(bus->network->node.port)->queue_limit = blocked ? 0 : 10;
}

void assert_stale(const fm_device *device)
{
    uint8_t inputs[DN_SLAVE_DATA_MAX];
    assert_status(fm_device_read(device, inputs, sizeof inputs, NULL), FM_ERR_STALE);
}

fm_devicenet_device_status status_of(const fm_device *device)
{
    fm_devicenet_device_status status = {.size = sizeof status};
    assert_ok(fm_devicenet_get_device_status(device, &status));
    return status;
}

void assert_undisturbed(struct bus *bus)
{
    const fm_device *bystander = rig_device(bus->rig, "bystander");
    uint8_t inputs[2];
    assert_ok(fm_device_read(bystander, inputs, sizeof inputs, NULL));
    assert_int_equal(status_of(bystander).timeouts, 0);
    assert_int_equal(status_of(bystander).missed, 0);
}

void assert_network_error(const struct bus *bus, fm_state state, fm_status status,
                          const char *words)
{
    const char *message = NULL;
    assert_status(fm_network_error(bus->network, &message), status);
    assert_contains(message, words);
    assert_string_equal(fm_state_name(fm_network_state(bus->network)), fm_state_name(state));
}

void crash_and_restart(struct bus *bus)
{
    network_shut(bus->network);
    assert_ok(network_open(bus->network));
    bus->spy->count = 0;
}

void send_frames(struct bus *bus, const char *frames)
{
    while (*frames != '\0') {
        struct pattern frame;
        frames = parse_frame(frames, &frame);
        spy_send(bus->spy, &(struct frame){frame.id, 0, frame.data, frame.length});
    }
}

static void follow_script(struct spy *spy, const struct frame *frame)
{
    struct bus *bus = spy->user;
    struct pattern awaited;
    if (bus->script->awaited == NULL) {
        return;
    }
    parse_frame(bus->script->awaited, &awaited);
    if (matches(&awaited, frame->id, frame->data, frame->length)) {
        send_frames(bus, bus->script->answers);
        bus->script++;
    }
}

void play(struct bus *bus, const struct step *script)
{
    bus->script = script;
    bus->spy->on_frame = follow_script;
    for (int waited = 0; bus->script->awaited != NULL; waited++) {
        if (waited == 10000) {
            print_frames(bus);
            fail_msg("the script still waits for %s", bus->script->awaited);
        }
        run_ms(bus, 1);
    }
    (void)fm_master_run_for(bus->master, FM_MS(2)); /* unless the script has seen it stop */
    bus->spy->on_frame = NULL;
}

size_t count_frames(const struct bus *bus, const char *frame)
{
    struct pattern pattern;
    size_t count = 0;
    parse_frame(frame, &pattern);
    assert_true(bus->spy->count < SPY_FRAMES);
    for (size_t i = 0; i < bus->spy->count; i++) {
        count += spied_matches(&pattern, &bus->spy->frames[i]);
    }
    return count;
}

fm_time time_of(const struct bus *bus, const char *frame, size_t occurrence)
{
    struct pattern pattern;
    parse_frame(frame, &pattern);
    for (size_t i = 0; i < bus->spy->count; i++) {
        if (spied_matches(&pattern, &bus->spy->frames[i]) && occurrence-- == 0) {
            return bus->spy->frames[i].time;
        }
    }
    print_frames(bus);
    fail_msg("%s was not seen so often", frame);
    return FM_NEVER;
}

static void check_seen(const struct bus *bus, const char *frames, bool only)
{
    struct spy *spy = bus->spy;
    size_t at = 0;
    while (*frames != '\0') {
        struct pattern pattern;
        const char *rest = parse_frame(frames, &pattern);
        while (!only && at < spy->count && !spied_matches(&pattern, &spy->frames[at])) {
            at++;
        }
        if (at == spy->count || !spied_matches(&pattern, &spy->frames[at++])) {
            print_frames(bus);
            fail_msg("not seen in its place: %s", frames);
        }
        frames = rest;
    }
    if (only && at != spy->count) {
        print_frames(bus);
        fail_msg("%zu more frames were seen", spy->count - at);
    }
    spy->count = 0;
}

void assert_seen(const struct bus *bus, const char *frames)
{
    check_seen(bus, frames, false);
}

void assert_seen_only(const struct bus *bus, const char *frames)
{
    check_seen(bus, frames, true);
}

void assert_answer(struct bus *bus, const char *frames, const char *answers)
{
    bus->spy->count = 0;
    send_frames(bus, frames);
    run_ms(bus, 50);
    assert_seen(bus, answers);
}

static bool filter_loss(struct packet *packet, void *user)
{
    struct loss *loss = user;
    if (loss->lose == 0 || !matches(&loss->pattern, packet->id, packet->data, packet->length)) {
        return true;
    }
    if (loss->pass > 0) {
        loss->pass--;
        return true;
    }
    loss->lose--;
    return false;
}

void lose_frames(struct bus *bus, const char *frame, unsigned pass, unsigned lose)
{
    struct loss *loss = &CONTAINER_OF(bus, struct whole_bus, bus)->loss;
    struct wire *wire = rig_wire(bus->rig, "line");
    parse_frame(frame, &loss->pattern);
    loss->pass = pass;
    loss->lose = lose;
    wire->filter = filter_loss;
    wire->filter_user = loss;
}

struct recorded_reply read_attribute(struct bus *bus, unsigned mac, unsigned class_id,
                                     unsigned instance, unsigned attribute)
{
    struct recorded_reply reply = {0};
    assert_ok(fm_devicenet_read_attribute(bus->network, mac, class_id, instance, attribute, 0,
                                          record_reply, &reply, NULL));
    await_reply(bus->master, &reply);
    return reply;
}

struct recorded_reply write_attribute(struct bus *bus, unsigned mac, unsigned class_id,
                                      unsigned instance, unsigned attribute, const char *hex)
{
    struct recorded_reply reply = {0};
    uint8_t value[FM_DEVICENET_MAX_DATA];
    size_t length = from_hex(hex, value, sizeof value);
    assert_ok(fm_devicenet_write_attribute(bus->network, mac, class_id, instance, attribute, value,
                                           length, 0, record_reply, &reply, NULL));
    await_reply(bus->master, &reply);
    return reply;
}

void assert_reply(struct recorded_reply reply, const char *hex)
{
    assert_string_equal(reply.message, "");
    assert_ok(reply.status);
    assert_hex(reply.data, reply.length, hex);
}

void assert_failure(struct recorded_reply reply, fm_status status, uint32_t code, const char *words)
{
    assert_contains(reply.message, words);
    assert_status(reply.status, status);
    assert_int_equal(reply.code, code);
}
