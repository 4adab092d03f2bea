#include "mechatrolink/helpers.h"

struct virtual_plant *mechatrolink_start(const char *plant_text)
{
    return start_watched_plant(plant_text, "line", "unit");
}

struct virtual_plant *mechatrolink_running(const char *plant_text)
{
    struct virtual_plant *plant = mechatrolink_start(plant_text);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(10));
    forget_records(plant);
    return plant;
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

long find_command(const struct virtual_plant *plant, size_t from, const char *pattern)
{
    for (size_t i = from; i < plant->spy->count; i++) {
        const uint8_t *frame = plant->spy->frames[i].data;
        if (is_data_to(frame, 3) && fits(frame + AT_PAYLOAD, frame[6], pattern)) {
            return (long)i;
        }
    }
    return -1;
}

void assert_command_sent(const struct virtual_plant *plant, const char *pattern)
{
    if (find_command(plant, 0, pattern) >= 0) {
        return;
    }
    char nearest[MESSAGE_SIZE] = "none with that code";
    for (size_t i = 0; i < plant->spy->count; i++) {
        const uint8_t *frame = plant->spy->frames[i].data;
        if (is_data_to(frame, 3) && frame[AT_PAYLOAD] == strtoul(pattern, NULL, 16)) {
            nearest[0] = '\0';
            text_append_hex(nearest, sizeof nearest, frame + AT_PAYLOAD, frame[6]);
        }
    }
    fail_msg("%s was not sent; the last like it: %s", pattern, nearest);
}

size_t count_commands(const struct virtual_plant *plant, uint8_t code)
{
    size_t count = 0;
    for (size_t i = 0; i < plant->spy->count; i++) {
        const uint8_t *frame = plant->spy->frames[i].data;
        count += is_data_to(frame, 3) && frame[AT_PAYLOAD] == code;
    }
    return count;
}

void assert_command_sequence(const struct virtual_plant *plant, const char *hex)
{
    uint8_t codes[64];
    size_t count = 0;
    for (size_t i = 0; i < plant->spy->count && count < sizeof codes; i++) {
        const uint8_t *frame = plant->spy->frames[i].data;
        if (is_data_to(frame, 3) && (count == 0 || codes[count - 1] != frame[AT_PAYLOAD])) {
            codes[count++] = frame[AT_PAYLOAD];
        }
    }
    assert_hex(codes, count, hex);
}

fm_mechatrolink_info info_of(const struct virtual_plant *plant, unsigned station)
{
    fm_mechatrolink_info info = {.size = sizeof info};
    assert_ok(fm_mechatrolink_get_info(plant->network, station, &info));
    return info;
}

bool zero_rwdt(struct packet *packet, void *user)
{
    (void)user;
    if (is_data_from(packet->data, 3)) {
        packet->data[AT_PAYLOAD + 1] = 0;
    }
    return true;
}
