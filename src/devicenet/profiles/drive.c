#include <fieldmaster/drive.h>

#include <math.h>

#include "devicenet/profiles/assembly.h"
#include "util/base.h"
#include "util/bytes.h"
#include "util/sized.h"

const char *fm_drive_state_name(fm_drive_state state)
{
    static const char *const NAMES[] = {
        "unknown", "startup", "not_ready", "ready", "enabled", "stopping", "fault_stop", "faulted",
    };
    return NAMES[(size_t)state < COUNT_OF(NAMES) ? state : FM_DRIVE_STATE_UNKNOWN];
}

double fm_drive_speed_to_rpm(int16_t speed, int8_t scale)
{
    return ldexp(speed, -scale);
}

fm_status fm_drive_speed_from_rpm(double rpm, int8_t scale, int16_t *speed)
{
    double steps = round(ldexp(rpm, scale));
    if (isnan(steps) || steps < INT16_MIN || steps > INT16_MAX) {
        return FM_ERR_OUT_OF_RANGE;
    }
    *speed = (int16_t)steps;
    return FM_OK;
}

static uint8_t command_flags(const fm_drive_command *command)
{
    return (uint8_t)((command->run == FM_DRIVE_FORWARD ? DRIVE_RUN_FORWARD : 0) |
                     (command->run == FM_DRIVE_REVERSE ? DRIVE_RUN_REVERSE : 0) |
                     (command->fault_reset ? DRIVE_FAULT_RESET : 0) |
                     (command->net_control ? DRIVE_NET_CONTROL : 0) |
                     (command->net_reference ? DRIVE_NET_REFERENCE : 0));
}

fm_status fm_drive_put_command(fm_drive_assembly assembly, int8_t scale,
                               const fm_drive_command *command, void *outputs, size_t size)
{
    fm_drive_command whole;
    bool basic = assembly == FM_DRIVE_BASIC_OUTPUT;
    if ((!basic && assembly != FM_DRIVE_EXTENDED_OUTPUT) ||
        !sized_copy_in(&whole, sizeof whole, command) || (unsigned)whole.run > FM_DRIVE_REVERSE) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    uint8_t flags = command_flags(&whole);
    if (basic && (flags & ~DRIVE_BASIC_OUTPUT_FLAGS) != 0) {
        return FM_ERR_UNSUPPORTED;
    }
    int16_t speed = 0;
    if (size < FM_DRIVE_DATA_SIZE || fm_drive_speed_from_rpm(whole.speed, scale, &speed) != FM_OK) {
        return FM_ERR_OUT_OF_RANGE;
    }
    uint8_t *bytes = outputs;
    put_le16(bytes + DRIVE_FLAGS_OFFSET, flags);
    put_le16(bytes + DRIVE_SPEED_OFFSET, (uint16_t)speed);
    return FM_OK;
}

fm_status fm_drive_get_status(fm_drive_assembly assembly, int8_t scale, const void *inputs,
                              size_t size, fm_drive_status *status)
{
    bool basic = assembly == FM_DRIVE_BASIC_INPUT;
    if ((!basic && assembly != FM_DRIVE_EXTENDED_INPUT) || !sized_is_set(status)) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    if (size < FM_DRIVE_DATA_SIZE) {
        return FM_ERR_OUT_OF_RANGE;
    }
    const uint8_t *bytes = inputs;
    unsigned flags = bytes[DRIVE_FLAGS_OFFSET] & (basic ? DRIVE_BASIC_INPUT_FLAGS : UINT8_MAX);
    const fm_drive_status whole = {
        .state = basic ? FM_DRIVE_STATE_UNKNOWN : (fm_drive_state)bytes[DRIVE_STATE_OFFSET],
        .faulted = (flags & DRIVE_FAULTED) != 0,
        .warning = (flags & DRIVE_WARNING) != 0,
        .running_forward = (flags & DRIVE_RUNNING_FORWARD) != 0,
        .running_reverse = (flags & DRIVE_RUNNING_REVERSE) != 0,
        .ready = (flags & DRIVE_READY) != 0,
        .control_from_net = (flags & DRIVE_CONTROL_FROM_NET) != 0,
        .reference_from_net = (flags & DRIVE_REFERENCE_FROM_NET) != 0,
        .at_reference = (flags & DRIVE_AT_REFERENCE) != 0,
        .speed = fm_drive_speed_to_rpm((int16_t)get_le16(bytes + DRIVE_SPEED_OFFSET), scale),
    };
    sized_copy_out(status, &whole, sizeof whole);
    return FM_OK;
}
