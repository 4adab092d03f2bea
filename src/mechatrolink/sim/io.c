/* The points of a simulated I/O station. Other profiles' cyclic commands are served the same way.
 */
#include <string.h>

#include "mechatrolink/sim/simulator.h"

/* In bytes. */
static const struct {
    size_t inputs;
    size_t outputs;
} points[] = {
    [ML_MODEL_GENERIC] = {ML_PAYLOAD_MAX, ML_PAYLOAD_MAX},
    [ML_MODEL_M3EPW00] = {4, 0},
    [ML_MODEL_M3EP0W0] = {0, 4},
    [ML_MODEL_M3EPFF0] = {2, 2},
    [ML_MODEL_M3EPF00] = {2, 0},
    [ML_MODEL_M3EP0F0] = {0, 2},
};

static size_t input_size(const struct ml_sim *station)
{
    return size_min(station->sim->device->input_size, points[station->config->sim_model].inputs);
}

static fm_time filter_time(const struct ml_sim *station)
{
    uint32_t setting = ml_sim_parameter(station, FM_MECHATROLINK_DEVICE, ML_ALGO_INPUT_FILTER);
    return setting == 0 ? 0 : FM_US(250) << setting;
}

/* A point's new level passes once it has lasted for longer than the filter's time. */
static void pass_settled_points(struct ml_sim_filter *filter, fm_time time, fm_time now)
{
    for (unsigned point = 0; point < ML_SIM_POINTS && filter->passed != filter->raw; point++) {
        if (time == 0 || now - filter->changed[point] > time) {
            filter->passed ^= (filter->passed ^ filter->raw) & 1U << point;
        }
    }
}

void ml_sim_sample_inputs(struct ml_sim *station, fm_time now)
{
    struct ml_sim_filter *filter = &station->filter;
    uint8_t levels[sizeof filter->raw] = {0};
    if (ml_sim_is_servo(station)) {
        return;
    }
    memcpy(levels, sim_inputs(station->sim, now), size_min(input_size(station), sizeof levels));
    pass_settled_points(filter, filter_time(station), now);

    uint32_t changed = filter->raw ^ get_le32(levels);
    for (unsigned point = 0; point < ML_SIM_POINTS && changed != 0; point++) {
        if ((changed >> point & 1) != 0) {
            filter->changed[point] = now;
        }
    }
    filter->raw = get_le32(levels);
    pass_settled_points(filter, filter_time(station), now);
}

/* On the wire an idle master is one that sends zeros, or else the idle_outputs. */
static void drive_outputs(struct ml_sim *station, const uint8_t *data)
{
    static const uint8_t zeros[ML_PAYLOAD_MAX] = {0};
    uint8_t outputs[ML_PAYLOAD_MAX] = {0};
    size_t size = size_min(station->sim->output_size, points[station->config->sim_model].outputs);
    memcpy(outputs, data, size);
    const uint8_t *idle = device_idle_outputs(station->sim->device);
    sim_drive_outputs(station->sim, outputs);
    if (memcmp(outputs, idle != NULL ? idle : zeros, size) == 0) {
        sim_release_outputs(station->sim, true);
    }
}

unsigned ml_sim_exchange_data(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    if (station->config->profile == ML_PROFILE_IO && exchange->command[ML_AT_CODE] == ML_DATA_RWS &&
        station->phase != 3) {
        return ML_CMD_WRONG_PHASE;
    }
    if (station->device_alarm == 0) {
        drive_outputs(station, exchange->command + ML_AT_DATA);
    }
    ml_sim_sample_inputs(station, exchange->now);
    uint8_t *inputs = exchange->response + ML_AT_DATA;
    memcpy(inputs, sim_inputs(station->sim, exchange->now), input_size(station));
    put_le32(inputs, station->filter.passed);
    return 0;
}

void ml_sim_release_outputs(struct ml_sim *station)
{
    bool holds = !ml_sim_is_servo(station) &&
                 ml_sim_parameter(station, FM_MECHATROLINK_DEVICE, ML_ALGO_CLEAR_ON_LOSS) == 0;
    sim_release_outputs(station->sim, holds);
}
