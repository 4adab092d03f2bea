/* A simulated station's parameters and memory. */
#include <string.h>

#include "mechatrolink/sim/simulator.h"

enum {
    LAST_DEVICE_PARAMETER = 0x0FFF,
    LAST_COMMON_PARAMETER = 0x00FF,
    LONGEST_FILTER = 7,
};

struct access {
    fm_mechatrolink_store store;
    uint16_t number;
    size_t length;
    size_t at; /* the value's place in the payload */
    bool writes;
};

static size_t place_of(const struct ml_sim *station, fm_mechatrolink_store store, uint16_t number)
{
    size_t place = 0;
    while (place < station->parameter_count && (station->parameters[place].store != store ||
                                                station->parameters[place].number != number)) {
        place++;
    }
    return place;
}

/* The generic I/O station has the parameters of an M3EP unit too. */
static bool is_io_setting(const struct ml_sim *station, fm_mechatrolink_store store,
                          uint16_t number)
{
    return !ml_sim_is_servo(station) && store == FM_MECHATROLINK_DEVICE &&
           number <= ML_ALGO_INPUT_FILTER;
}

uint32_t ml_sim_parameter(const struct ml_sim *station, fm_mechatrolink_store store,
                          uint16_t number)
{
    size_t place = place_of(station, store, number);
    if (place < station->parameter_count) {
        return station->parameters[place].value;
    }
    return is_io_setting(station, store, number) && number == ML_ALGO_CLEAR_ON_LOSS &&
           !station->config->sim_hold;
}

static bool describe(const uint8_t *command, struct access *access)
{
    uint8_t code = command[ML_AT_CODE];
    if (code == ML_SVPRM_RD || code == ML_SVPRM_WR) {
        unsigned mode = command[ML_SVPRM_AT_MODE];
        unsigned store =
            (mode & ML_SVPRM_DEVICE) != 0 ? FM_MECHATROLINK_DEVICE : FM_MECHATROLINK_COMMON;
        *access = (struct access){(fm_mechatrolink_store)(store + (mode & ML_SVPRM_STORED)),
                                  get_le16(command + ML_SVPRM_AT_NUMBER), command[ML_SVPRM_AT_SIZE],
                                  ML_SVPRM_AT_VALUE, code == ML_SVPRM_WR};
        return (mode & ~(unsigned)(ML_SVPRM_DEVICE | ML_SVPRM_STORED)) == 0;
    }
    *access =
        (struct access){code >= ML_PPRM_RD ? FM_MECHATROLINK_DEVICE_STORED : FM_MECHATROLINK_DEVICE,
                        get_le16(command + ML_PRM_AT_NUMBER), command[ML_PRM_AT_SIZE], ML_AT_VALUE,
                        code == ML_PRM_WR || code == ML_PPRM_WR};
    return true;
}

static bool exists(const struct ml_sim *station, const struct access *access)
{
    if (is_io_setting(station, access->store, access->number)) {
        return access->length == sizeof(uint16_t);
    }
    if (access->store >= FM_MECHATROLINK_COMMON) {
        return access->number <= LAST_COMMON_PARAMETER && access->length == sizeof(uint32_t);
    }
    return !ml_sim_is_m3ep(station) && access->number <= LAST_DEVICE_PARAMETER &&
           access->length >= 1 && access->length <= sizeof(uint32_t);
}

static unsigned write_parameter(struct ml_sim *station, const struct access *access, uint32_t value,
                                bool is_repeat)
{
    size_t place = place_of(station, access->store, access->number);
    uint32_t greatest = access->number == ML_ALGO_CLEAR_ON_LOSS ? 1 : LONGEST_FILTER;
    if ((is_io_setting(station, access->store, access->number) && value > greatest) ||
        place == ML_SIM_PARAMETERS) {
        return ML_CMD_BAD_VALUE;
    }
    station->parameters[place] = (struct ml_sim_parameter){access->store, access->number, value};
    station->parameter_count += place == station->parameter_count;
    station->parameter_writes += !is_repeat;
    return 0;
}

unsigned ml_sim_access_parameter(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    struct access access;
    bool is_valid = describe(exchange->command, &access);
    size_t arguments = access.at - sizeof(uint32_t);
    memcpy(exchange->response + arguments, exchange->command + arguments,
           (access.writes ? ML_MAIN_SIZE : access.at) - arguments);
    if (!is_valid || !exists(station, &access)) {
        return ML_CMD_BAD_VALUE;
    }
    uint8_t value[sizeof(uint32_t)] = {0};
    if (access.writes) {
        memcpy(value, exchange->command + access.at, access.length);
        return write_parameter(station, &access, get_le32(value), exchange->is_repeat);
    }
    put_le32(value, ml_sim_parameter(station, access.store, access.number));
    memcpy(exchange->response + access.at, value, access.length);
    return 0;
}

unsigned ml_sim_access_memory(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    const uint8_t *command = exchange->command;
    bool writes = command[ML_AT_CODE] == ML_MEM_WR;
    unsigned type = command[ML_MEM_AT_MODE] ^ ML_MEM_VOLATILE;
    uint64_t address = get_le32(command + ML_MEM_AT_ADDRESS);
    memcpy(exchange->response + ML_AT_DATA, command + ML_AT_DATA,
           (writes ? ML_MAIN_SIZE : ML_MEM_AT_DATA) - ML_AT_DATA);
    if (type < 1 || type > 3) {
        return ML_CMD_BAD_VALUE;
    }
    size_t length = (size_t)get_le16(command + ML_MEM_AT_COUNT) << (type - 1);
    if (ML_MEM_AT_DATA + length > exchange->size || address + length > ML_SIM_MEMORY_SIZE) {
        return ML_CMD_BAD_VALUE;
    }
    if (writes) {
        memcpy(station->memory + address, command + ML_MEM_AT_DATA, length);
    } else {
        memcpy(exchange->response + ML_MEM_AT_DATA, station->memory + address, length);
    }
    return 0;
}
