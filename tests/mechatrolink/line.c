#include "mechatrolink/line.h"

struct line *line_start(const char *plant)
{
    struct line *line = calloc(1, sizeof *line);
    assert_non_null(line);
    line->rig = rig_start(plant);
    line->master = line->rig->master;
    line->network = rig_network(line->rig, "line");
    line->unit = fm_master_find_device(line->master, "unit");
    if (line->unit != NULL && line->unit->sim != NULL) {
        line->sim = rig_sim_engine(line->rig, "unit");
    }
    line->spy = rig_spy(line->rig, "line");
    return line;
}

struct line *line_online(const char *plant)
{
    struct line *line = line_start(plant);
    assert_ok(fm_master_set_mode(line->master, FM_MODE_RUN));
    await_state(line->unit, FM_STATE_ONLINE, FM_SECONDS(10));
    line_forget(line);
    return line;
}

void line_free(struct line *line)
{
    rig_free(line->rig);
    free(line);
}

void line_run(struct line *line, fm_time duration)
{
    rig_run(line->rig, duration);
}

void line_forget(struct line *line)
{
    line->spy->count = 0;
    line->rig->event_count = 0;
}

struct recorded_reply *line_fresh_reply(struct line *line)
{
    line->reply = (struct recorded_reply){0};
    return &line->reply;
}

void line_expect(struct line *line, fm_status started, fm_status outcome)
{
    assert_ok(started);
    await_reply(line->master, &line->reply);
    if (line->reply.status != outcome) {
        fail_msg("%s, not %s: %s", fm_status_name(line->reply.status), fm_status_name(outcome),
                 line->reply.message);
    }
}

bool is_data_to(const uint8_t *frame, unsigned address)
{
    return frame[0] == address && frame[AT_TYPE] == 0x20;
}

bool is_data_from(const uint8_t *frame, unsigned address)
{
    return frame[2] == address && frame[AT_TYPE] == 0x20;
}

static bool fits(const uint8_t *payload, size_t length, const char *pattern)
{
    for (size_t i = 0; i < length; i++) {
        pattern += strspn(pattern, " ");
        uint8_t expected = 0;
        if (*pattern == '.') {
            expected = payload[i];
        } else if (*pattern != '\0') {
            from_hex((char[]){pattern[0], pattern[1], '\0'}, &expected, 1);
        }
        if (payload[i] != expected) {
            return false;
        }
        pattern += *pattern != '\0' ? 2 : 0;
    }
    return *pattern == '\0';
}

long find_command(const struct line *line, size_t from, const char *pattern)
{
    for (size_t i = from; i < line->spy->count; i++) {
        const uint8_t *frame = line->spy->frames[i].data;
        if (is_data_to(frame, 3) && fits(frame + AT_PAYLOAD, frame[6], pattern)) {
            return (long)i;
        }
    }
    return -1;
}

void assert_command_sent(const struct line *line, const char *pattern)
{
    if (find_command(line, 0, pattern) >= 0) {
        return;
    }
    char nearest[MESSAGE_SIZE] = "none with that code";
    for (size_t i = 0; i < line->spy->count; i++) {
        const uint8_t *frame = line->spy->frames[i].data;
        if (is_data_to(frame, 3) && frame[AT_PAYLOAD] == strtoul(pattern, NULL, 16)) {
            nearest[0] = '\0';
            text_append_hex(nearest, sizeof nearest, frame + AT_PAYLOAD, frame[6]);
        }
    }
    fail_msg("%s was not sent; the last like it: %s", pattern, nearest);
}

size_t count_commands(const struct line *line, uint8_t code)
{
    size_t count = 0;
    for (size_t i = 0; i < line->spy->count; i++) {
        const uint8_t *frame = line->spy->frames[i].data;
        count += is_data_to(frame, 3) && frame[AT_PAYLOAD] == code;
    }
    return count;
}

void assert_command_sequence(const struct line *line, const char *hex)
{
    uint8_t codes[64];
    size_t count = 0;
    for (size_t i = 0; i < line->spy->count && count < sizeof codes; i++) {
        const uint8_t *frame = line->spy->frames[i].data;
        if (is_data_to(frame, 3) && (count == 0 || codes[count - 1] != frame[AT_PAYLOAD])) {
            codes[count++] = frame[AT_PAYLOAD];
        }
    }
    assert_hex(codes, count, hex);
}

fm_mechatrolink_info line_info(const struct line *line, unsigned station)
{
    fm_mechatrolink_info info = {.size = sizeof info};
    assert_ok(fm_mechatrolink_get_info(line->network, station, &info));
    return info;
}
