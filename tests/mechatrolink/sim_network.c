#include "mechatrolink/sim_network.h"

struct sim_network *net_start(const char *plant)
{
    struct sim_network *net = calloc(1, sizeof *net);
    assert_non_null(net);
    net->rig = rig_start(plant);
    net->master = net->rig->master;
    net->network = rig_network(net->rig, "line");
    net->unit = fm_master_find_device(net->master, "unit");
    if (net->unit != NULL && net->unit->sim != NULL) {
        net->sim = rig_sim_engine(net->rig, "unit");
    }
    net->spy = rig_spy(net->rig, "line");
    return net;
}

struct sim_network *net_online(const char *plant)
{
    struct sim_network *net = net_start(plant);
    assert_ok(fm_master_set_mode(net->master, FM_MODE_RUN));
    await_state(net->unit, FM_STATE_ONLINE, FM_SECONDS(10));
    net_forget(net);
    return net;
}

void net_free(struct sim_network *net)
{
    rig_free(net->rig);
    free(net);
}

void net_run(struct sim_network *net, fm_time duration)
{
    rig_run(net->rig, duration);
}

void net_forget(struct sim_network *net)
{
    net->spy->count = 0;
    net->rig->event_count = 0;
}

void net_filter(struct sim_network *net, bool (*filter)(struct packet *packet, void *user),
                void *user)
{
    struct wire *wire = rig_wire(net->rig, "line");
    wire->filter = filter;
    wire->filter_user = user;
}

struct recorded_reply *net_fresh_reply(struct sim_network *net)
{
    net->reply = (struct recorded_reply){0};
    return &net->reply;
}

void net_expect(struct sim_network *net, fm_status started, fm_status outcome)
{
    assert_ok(started);
    await_reply(net->master, &net->reply);
    if (net->reply.status != outcome) {
        fail_msg("%s, not %s: %s", fm_status_name(net->reply.status), fm_status_name(outcome),
                 net->reply.message);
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

long find_command(const struct sim_network *net, size_t from, const char *pattern)
{
    for (size_t i = from; i < net->spy->count; i++) {
        const uint8_t *frame = net->spy->frames[i].data;
        if (is_data_to(frame, 3) && fits(frame + AT_PAYLOAD, frame[6], pattern)) {
            return (long)i;
        }
    }
    return -1;
}

void assert_command_sent(const struct sim_network *net, const char *pattern)
{
    if (find_command(net, 0, pattern) >= 0) {
        return;
    }
    char nearest[MESSAGE_SIZE] = "none with that code";
    for (size_t i = 0; i < net->spy->count; i++) {
        const uint8_t *frame = net->spy->frames[i].data;
        if (is_data_to(frame, 3) && frame[AT_PAYLOAD] == strtoul(pattern, NULL, 16)) {
            nearest[0] = '\0';
            text_append_hex(nearest, sizeof nearest, frame + AT_PAYLOAD, frame[6]);
        }
    }
    fail_msg("%s was not sent; the last like it: %s", pattern, nearest);
}

size_t count_commands(const struct sim_network *net, uint8_t code)
{
    size_t count = 0;
    for (size_t i = 0; i < net->spy->count; i++) {
        const uint8_t *frame = net->spy->frames[i].data;
        count += is_data_to(frame, 3) && frame[AT_PAYLOAD] == code;
    }
    return count;
}

void assert_command_sequence(const struct sim_network *net, const char *hex)
{
    uint8_t codes[64];
    size_t count = 0;
    for (size_t i = 0; i < net->spy->count && count < sizeof codes; i++) {
        const uint8_t *frame = net->spy->frames[i].data;
        if (is_data_to(frame, 3) && (count == 0 || codes[count - 1] != frame[AT_PAYLOAD])) {
            codes[count++] = frame[AT_PAYLOAD];
        }
    }
    assert_hex(codes, count, hex);
}

fm_mechatrolink_info net_info(const struct sim_network *net, unsigned station)
{
    fm_mechatrolink_info info = {.size = sizeof info};
    assert_ok(fm_mechatrolink_get_info(net->network, station, &info));
    return info;
}
