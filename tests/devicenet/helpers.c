#include "helpers.h"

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

struct script {
    const struct step *step;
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

static void print_frames(const struct virtual_plant *plant)
{
    for (size_t i = 0; i < size_min(plant->spy->count, 100); i++) {
        const struct spied_frame *frame = &plant->spy->frames[i];
        (void)fprintf(stderr, "%10.3f ms  %03X#", (double)frame->time / 1e6, frame->id);
        for (size_t byte = 0; byte < frame->length; byte++) {
            (void)fprintf(stderr, "%02X", frame->data[byte]);
        }
        (void)fputc('\n', stderr);
    }
}

struct virtual_plant *devicenet_start(const char *plant_text)
{
    struct virtual_plant *plant = start_watched_plant(plant_text, "line", "d");
    plant->script = calloc(1, sizeof(struct script));
    assert_non_null(plant->script);
    return plant;
}

void await_online(struct virtual_plant *plant)
{
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(plant->network, i)) != NULL; i++) {
        if (device->enabled) {
            await_state(device, FM_STATE_ONLINE, FM_SECONDS(8));
        }
    }
    plant->spy->count = 0;
}

void await_network(struct virtual_plant *plant)
{
    for (int waited = 0; fm_network_state(plant->network) != FM_STATE_ONLINE; waited++) {
        assert_true(waited < 5000);
        run_ms(plant, 1);
    }
    plant->spy->count = 0;
}

struct virtual_plant *devicenet_running(const char *plant_text)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    await_online(plant);
    set_mode(plant, FM_MODE_RUN);
    return plant;
}

void finish_scan(struct virtual_plant *plant)
{
    int64_t cycles = fm_network_stat(plant->network, FM_STAT_CYCLES);
    while (fm_network_stat(plant->network, FM_STAT_CYCLES) == cycles) {
        run_for(plant, FM_US(50));
    }
    plant->spy->count = 0;
}

void block_port(struct virtual_plant *plant, bool blocked)
{
    tap_of(plant->network->node.port)->queue_limit = blocked ? 0 : 10;
}

fm_devicenet_device_status status_of(const fm_device *device)
{
    fm_devicenet_device_status status = {.size = sizeof status};
    assert_ok(fm_devicenet_get_device_status(device, &status));
    return status;
}

void assert_undisturbed(struct virtual_plant *plant)
{
    const fm_device *bystander = device_named(plant, "bystander");
    uint8_t inputs[2];
    assert_ok(fm_device_read(bystander, inputs, sizeof inputs, NULL));
    assert_int_equal(status_of(bystander).timeouts, 0);
    assert_int_equal(status_of(bystander).missed, 0);
}

void crash_and_restart(struct virtual_plant *plant)
{
    network_shut(plant->network);
    assert_ok(network_open(plant->network));
    plant->spy->count = 0;
}

void send_frames(struct virtual_plant *plant, const char *frames)
{
    while (*frames != '\0') {
        struct pattern frame;
        frames = parse_frame(frames, &frame);
        spy_send(plant->spy, &(struct frame){frame.id, 0, frame.data, frame.length});
    }
}

static struct script *script_of(const struct virtual_plant *plant)
{
    return plant->script;
}

static void follow_script(struct spy *spy, const struct frame *frame)
{
    struct virtual_plant *plant = spy->user;
    struct pattern awaited;
    if (script_of(plant)->step->awaited == NULL) {
        return;
    }
    parse_frame(script_of(plant)->step->awaited, &awaited);
    if (matches(&awaited, frame->id, frame->data, frame->length)) {
        send_frames(plant, script_of(plant)->step->answers);
        script_of(plant)->step++;
    }
}

void play(struct virtual_plant *plant, const struct step *script)
{
    script_of(plant)->step = script;
    plant->spy->on_frame = follow_script;
    for (int waited = 0; script_of(plant)->step->awaited != NULL; waited++) {
        if (waited == 10000) {
            print_frames(plant);
            fail_msg("the script still waits for %s", script_of(plant)->step->awaited);
        }
        run_ms(plant, 1);
    }
    (void)fm_master_run_for(plant->master, FM_MS(2)); /* unless the script has seen it stop */
    plant->spy->on_frame = NULL;
}

size_t count_frames(const struct virtual_plant *plant, const char *frame)
{
    struct pattern pattern;
    size_t count = 0;
    parse_frame(frame, &pattern);
    assert_true(plant->spy->count < SPY_FRAMES);
    for (size_t i = 0; i < plant->spy->count; i++) {
        count += spied_matches(&pattern, &plant->spy->frames[i]);
    }
    return count;
}

fm_time time_of(const struct virtual_plant *plant, const char *frame, size_t occurrence)
{
    struct pattern pattern;
    parse_frame(frame, &pattern);
    for (size_t i = 0; i < plant->spy->count; i++) {
        if (spied_matches(&pattern, &plant->spy->frames[i]) && occurrence-- == 0) {
            return plant->spy->frames[i].time;
        }
    }
    print_frames(plant);
    fail_msg("%s was not seen so often", frame);
    return FM_NEVER;
}

static void check_seen(const struct virtual_plant *plant, const char *frames, bool only)
{
    struct spy *spy = plant->spy;
    size_t at = 0;
    while (*frames != '\0') {
        struct pattern pattern;
        const char *rest = parse_frame(frames, &pattern);
        while (!only && at < spy->count && !spied_matches(&pattern, &spy->frames[at])) {
            at++;
        }
        if (at == spy->count || !spied_matches(&pattern, &spy->frames[at++])) {
            print_frames(plant);
            fail_msg("not seen in its place: %s", frames);
        }
        frames = rest;
    }
    if (only && at != spy->count) {
        print_frames(plant);
        fail_msg("%zu more frames were seen", spy->count - at);
    }
    spy->count = 0;
}

void assert_seen(const struct virtual_plant *plant, const char *frames)
{
    check_seen(plant, frames, false);
}

void assert_seen_only(const struct virtual_plant *plant, const char *frames)
{
    check_seen(plant, frames, true);
}

void assert_answer(struct virtual_plant *plant, const char *frames, const char *answers)
{
    plant->spy->count = 0;
    send_frames(plant, frames);
    run_ms(plant, 50);
    assert_seen(plant, answers);
}

void assert_ignored(struct virtual_plant *plant, const char *frames)
{
    plant->spy->count = 0;
    send_frames(plant, frames);
    run_ms(plant, 50);
    assert_seen_only(plant, "");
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

void lose_frames(struct virtual_plant *plant, const char *frame, unsigned pass, unsigned lose)
{
    struct loss *loss = &script_of(plant)->loss;
    parse_frame(frame, &loss->pattern);
    loss->pass = pass;
    loss->lose = lose;
    filter_frames(plant, filter_loss, loss);
}

struct recorded_reply read_attribute(struct virtual_plant *plant, unsigned mac, unsigned class_id,
                                     unsigned instance, unsigned attribute)
{
    struct recorded_reply reply = {0};
    assert_ok(fm_devicenet_read_attribute(plant->network, mac, class_id, instance, attribute, 0,
                                          record_reply, &reply, NULL));
    await_reply(plant->master, &reply);
    return reply;
}

struct recorded_reply write_attribute(struct virtual_plant *plant, unsigned mac, unsigned class_id,
                                      unsigned instance, unsigned attribute, const char *hex)
{
    struct recorded_reply reply = {0};
    uint8_t value[FM_DEVICENET_MAX_DATA];
    size_t length = from_hex(hex, value, sizeof value);
    assert_ok(fm_devicenet_write_attribute(plant->network, mac, class_id, instance, attribute,
                                           value, length, 0, record_reply, &reply, NULL));
    await_reply(plant->master, &reply);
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
