/* What a simulated station says about itself. The M3EP's values are its manual's table 3-5-4-2. */
#include <string.h>

#include "mechatrolink/sim/simulator.h"

enum {
    M3EP_COMMON_COMMANDS = 0xE07F,
    SHORTEST_CYCLE = 12500,
    M3EP_LONGEST_CYCLE = 800000,
    GENERIC_LONGEST_CYCLE = 6400000,
    GENERIC_LONGEST_PERIOD = 12800000,
    UNKNOWN_VENDOR = 0xFFFF,
};

bool ml_sim_supports_command(const struct ml_sim *station, uint8_t code)
{
    unsigned profile = station->config->profile;
    if (code >= ML_FIRST_PROFILE_CODE) {
        return ml_command_name(profile, code) != NULL || code == station->config->command;
    }
    if (ml_sim_is_m3ep(station)) {
        return (M3EP_COMMON_COMMANDS >> code & 1) != 0;
    }
    bool is_parameter =
        code == ML_PRM_RD || code == ML_PRM_WR || code == ML_PPRM_RD || code == ML_PPRM_WR;
    return ml_command_name(profile, code) != NULL && !(is_parameter && ml_sim_is_servo(station));
}

static uint32_t granularity(const struct ml_sim *station)
{
    return ml_sim_is_m3ep(station) ? 2 : 3;
}

static uint32_t longest_cycle(const struct ml_sim *station)
{
    return ml_sim_is_m3ep(station) ? M3EP_LONGEST_CYCLE : GENERIC_LONGEST_CYCLE;
}

static uint32_t longest_period(const struct ml_sim *station)
{
    return ml_sim_is_m3ep(station) ? M3EP_LONGEST_CYCLE : GENERIC_LONGEST_PERIOD;
}

bool ml_sim_supports_cycle(const struct ml_sim *station, fm_time cycle)
{
    return cycle <= (fm_time)longest_cycle(station) * ML_ID_TIME_UNIT &&
           ml_granularity_allows(granularity(station), cycle);
}

bool ml_sim_supports_period(const struct ml_sim *station, fm_time period)
{
    return period <= (fm_time)longest_period(station) * ML_ID_TIME_UNIT;
}

/* A generic station is whatever the plant file expects. */
static uint32_t expected(struct ml_expected_id id, uint32_t otherwise)
{
    return id.given ? id.value : otherwise;
}

static uint32_t addresses_shared(const struct ml_sim *station)
{
    const fm_device *device = station->sim->device;
    const struct list *devices = &device->network->devices;
    uint32_t count = 0;
    for (size_t i = 0; i < devices->count; i++) {
        count += ((const fm_device *)devices->items[i])->address == device->address;
    }
    return count;
}

static bool find_word(const struct ml_sim *station, uint8_t code, uint32_t *word)
{
    const struct ml_device_config *config = station->config;
    bool is_m3ep = ml_sim_is_m3ep(station);
    const struct {
        uint8_t code;
        uint32_t word;
    } items[] = {
        {ML_ID_VENDOR, is_m3ep ? ML_VENDOR_ALGO : expected(config->vendor, UNKNOWN_VENDOR)},
        {ML_ID_DEVICE_CODE, is_m3ep ? 0 : expected(config->device_code, config->profile)},
        {ML_ID_DEVICE_VERSION, 0x0100},
        {ML_ID_FILE_VERSION, 0x1000},
        {ML_ID_EXTENDED_ADDRESSES, is_m3ep ? 1 : addresses_shared(station)},
        {ML_ID_PROFILE_1, config->profile},
        {ML_ID_PROFILE_VERSION_1, 0x0100},
        {ML_ID_PROFILE_2, ML_PROFILE_NONE},
        {ML_ID_PROFILE_VERSION_2, 0},
        {ML_ID_PROFILE_3, ML_PROFILE_NONE},
        {ML_ID_PROFILE_VERSION_3, 0},
        {ML_ID_MIN_CYCLE, SHORTEST_CYCLE},
        {ML_ID_MAX_CYCLE, longest_cycle(station)},
        {ML_ID_GRANULARITY, granularity(station)},
        {ML_ID_MIN_PERIOD, SHORTEST_CYCLE},
        {ML_ID_MAX_PERIOD, longest_period(station)},
        {ML_ID_SIZES, ml_size_bit(station->bytes)},
        {ML_ID_PRESENT_SIZE, ml_size_bit(station->bytes)},
        {ML_ID_PRESENT_PROFILE, station->connection.profile},
        {ML_ID_MODES, is_m3ep ? 3 : 2},
    };
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        if (items[i].code == code) {
            *word = items[i].word;
            return true;
        }
    }
    return false;
}

/* Returns the item's size, or 0 if there is none. */
static size_t find_item(const struct ml_sim *station, uint8_t code, uint8_t item[ML_ID_ITEM_MAX])
{
    uint32_t word = 0;
    if (code == ML_ID_COMMANDS) {
        for (unsigned command = 0; command <= UINT8_MAX; command++) {
            (void)fm_put_bit(item, ML_ID_ITEM_MAX, command,
                             ml_sim_supports_command(station, (uint8_t)command));
        }
        return ML_ID_ITEM_MAX;
    }
    if (code == ML_ID_NAME && !ml_sim_is_m3ep(station)) {
        text_format((char *)item, ML_ID_ITEM_MAX, "Fieldmaster simulated %s",
                    ml_sim_is_servo(station) ? "servo" : "station");
        return ML_ID_ITEM_MAX;
    }
    if (!find_word(station, code, &word)) {
        return 0;
    }
    put_le32(item, word);
    return ML_ID_WORD_SIZE;
}

unsigned ml_sim_read_id(const struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    uint8_t item[ML_ID_ITEM_MAX] = {0};
    size_t size = find_item(station, exchange->command[ML_ID_AT_CODE], item);
    size_t offset = exchange->command[ML_ID_AT_OFFSET];
    size_t length = get_le16(exchange->command + ML_ID_AT_SIZE);
    if (length == 0 || offset + length > size || ML_AT_VALUE + length > exchange->size) {
        return ML_CMD_BAD_VALUE;
    }
    memcpy(exchange->response + ML_AT_VALUE, item + offset, length);
    return 0;
}
