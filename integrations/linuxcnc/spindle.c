#include "spindle.h"

#include <fieldmaster/devicenet.h>
#include <fieldmaster/drive.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    AC_DRIVE_DEVICE_TYPE = 2,
    CONTROL_SUPERVISOR_CLASS = 0x29,
    FAULT_RESET_ATTRIBUTE = 12,
    ATTRIBUTE_NOT_SUPPORTED = 0x14,
    SECONDS_PER_MINUTE = 60,
    DEFAULT_TOLERANCE = 20, /* r/min */
};

struct spindle {
    fm_device *device;
    hal_bit_t *run;
    hal_float_t *speed_command;
    hal_bit_t *fault_reset;
    hal_float_t *speed;
    hal_float_t *speed_rps;
    hal_bit_t *at_speed;
    hal_bit_t *fault;
    hal_bit_t extended;
    hal_float_t tolerance;

    /* A wrong scale is a wrong speed by a power of two, so it is read at every connection. */
    enum {
        SCALE_UNKNOWN,
        SCALE_ASKED,
        SCALE_KNOWN
    } scale_state;
    int8_t scale;
    bool scale_failure_reported;
    bool was_resetting;
};

bool device_is_ac_drive(const fm_device *device)
{
    if (strcmp(fm_network_type(fm_device_network(device)), "devicenet") != 0) {
        return false;
    }
    const char *type = fm_device_get(device, "device_type");
    return type != NULL && strtol(type, NULL, 0) == AC_DRIVE_DEVICE_TYPE &&
           fm_device_input_size(device) >= FM_DRIVE_DATA_SIZE &&
           fm_device_output_size(device) >= FM_DRIVE_DATA_SIZE;
}

struct spindle *spindle_create(struct pin_maker *maker, fm_device *device)
{
    struct spindle *spindle = pins_allocate(maker, sizeof *spindle);
    if (spindle == NULL) {
        return NULL;
    }
    spindle->device = device;
    spindle->tolerance = DEFAULT_TOLERANCE;
    pin_bit(maker, "run", HAL_IN, &spindle->run);
    pin_float(maker, "speed-cmd", HAL_IN, &spindle->speed_command);
    pin_bit(maker, "fault-reset", HAL_IN, &spindle->fault_reset);
    pin_float(maker, "speed-fb", HAL_OUT, &spindle->speed);
    pin_float(maker, "speed-fb-rps", HAL_OUT, &spindle->speed_rps);
    pin_bit(maker, "at-speed", HAL_OUT, &spindle->at_speed);
    pin_bit(maker, "fault", HAL_OUT, &spindle->fault);
    parameter_bit(maker, "extended", &spindle->extended);
    parameter_float(maker, "tolerance", &spindle->tolerance);
    return spindle;
}

static void on_scale(const fm_reply *reply, void *user)
{
    struct spindle *spindle = user;
    /* The attribute is optional. Without it, speeds are in whole r/min. */
    bool absent = reply->status == FM_ERR_REFUSED && reply->code >> 8 == ATTRIBUTE_NOT_SUPPORTED;
    bool known = absent || (reply->status == FM_OK && reply->length == 1);
    spindle->scale = (int8_t)(known && !absent ? reply->data[0] : 0);
    spindle->scale_state = known ? SCALE_KNOWN : SCALE_UNKNOWN;
    if (!known && !spindle->scale_failure_reported && reply->status != FM_ERR_CANCELLED) {
        LOG_ERROR("%s does not tell its speed scale: %s", fm_device_name(spindle->device),
                  reply->status == FM_OK ? "the answer is not one byte" : reply->message);
    }
    spindle->scale_failure_reported = !known;
}

static void follow_scale(struct spindle *spindle, bool connected)
{
    if (!connected && spindle->scale_state == SCALE_KNOWN) {
        spindle->scale_state = SCALE_UNKNOWN;
    }
    if (connected && spindle->scale_state == SCALE_UNKNOWN &&
        fm_devicenet_read_attribute(
            fm_device_network(spindle->device), fm_device_address(spindle->device), FM_DRIVE_CLASS,
            1, FM_DRIVE_SPEED_SCALE_ATTRIBUTE, 0, on_scale, spindle, NULL) == FM_OK) {
        spindle->scale_state = SCALE_ASKED;
    }
}

bool spindle_read(struct spindle *spindle, const uint8_t *inputs)
{
    follow_scale(spindle, inputs != NULL);
    fm_drive_status status = {.size = sizeof status};
    fm_drive_assembly assembly = spindle->extended ? FM_DRIVE_EXTENDED_INPUT : FM_DRIVE_BASIC_INPUT;
    bool known =
        inputs != NULL && spindle->scale_state == SCALE_KNOWN &&
        fm_drive_get_status(assembly, spindle->scale, inputs, FM_DRIVE_DATA_SIZE, &status) == FM_OK;
    if (known) {
        /* Drives differ in whether the speed has a sign. */
        *spindle->speed = status.running_reverse ? -fabs(status.speed) : status.speed;
        *spindle->speed_rps = *spindle->speed / SECONDS_PER_MINUTE;
    }
    /* Not the drive's own flag, which still speaks of the old speed just after a change. */
    double wanted = *spindle->run ? *spindle->speed_command : 0;
    *spindle->at_speed = known && fabs(*spindle->speed - wanted) <= spindle->tolerance;
    *spindle->fault = !known || status.faulted;
    return known;
}

/* Not by the outputs: LinuxCNC stays off while its spindle has a fault, and then none are sent. */
static void reset_by_message(const struct spindle *spindle)
{
    static const uint8_t pulse[] = {0, 1, 0};
    for (size_t i = 0; i < sizeof pulse; i++) {
        (void)fm_devicenet_write_attribute(
            fm_device_network(spindle->device), fm_device_address(spindle->device),
            CONTROL_SUPERVISOR_CLASS, 1, FAULT_RESET_ATTRIBUTE, &pulse[i], 1, 0,
            pulse[i] != 0 ? log_failure : NULL, NULL, NULL);
    }
}

bool spindle_write(struct spindle *spindle, bool running, uint8_t *outputs)
{
    bool run = running && *spindle->run;
    bool reset = rising_edge(*spindle->fault_reset, &spindle->was_resetting);
    /* A reset under a run command would start the motor at once. */
    if (reset && !run && *spindle->fault && spindle->scale_state == SCALE_KNOWN) {
        reset_by_message(spindle);
    }
    if (!running) {
        return true;
    }
    double speed = run ? *spindle->speed_command : 0;
    fm_drive_run direction = speed < 0 ? FM_DRIVE_REVERSE : FM_DRIVE_FORWARD;
    fm_drive_command command = {
        .size = sizeof command,
        .run = run ? direction : FM_DRIVE_STOP,
        .net_control = spindle->extended,
        .net_reference = spindle->extended,
        .speed = fabs(speed),
    };
    fm_drive_assembly assembly =
        spindle->extended ? FM_DRIVE_EXTENDED_OUTPUT : FM_DRIVE_BASIC_OUTPUT;
    fm_status status =
        fm_drive_put_command(assembly, spindle->scale, &command, outputs, FM_DRIVE_DATA_SIZE);
    if (status != FM_OK) {
        LOG_ERROR("%s cannot be told to run at %g r/min: %s", fm_device_name(spindle->device),
                  speed,
                  status == FM_ERR_UNSUPPORTED ? "reverse needs the extended assemblies"
                                               : "that is beyond its speed scale");
    }
    return status == FM_OK;
}
