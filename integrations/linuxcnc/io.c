#include "io.h"

#include <fieldmaster/signal.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "axis.h"
#include "spindle.h"

struct signal_pin {
    struct signal_pin *next;
    const fm_signal *signal;
    hal_float_t *number; /* NULL for a bit */
    hal_bit_t *bit;
    hal_bit_t *inverse; /* of an input bit */
};

static void add_signal(struct pin_maker *maker, struct io *io, const fm_signal *signal)
{
    struct signal_pin *pin = pins_allocate(maker, sizeof *pin);
    if (pin == NULL) {
        return;
    }
    *pin = (struct signal_pin){.next = io->signals, .signal = signal};
    io->signals = pin;

    const char *name = fm_signal_name(signal);
    bool is_output = fm_signal_is_output(signal);
    io->writes |= is_output;
    maker->owner = is_output ? "out" : "in";
    fm_signal_info info = {.size = sizeof info};
    (void)fm_signal_get_info(signal, &info);
    if (strcmp(info.type, "bit") != 0) {
        pin_float(maker, name, is_output ? HAL_IN : HAL_OUT, &pin->number);
        return;
    }
    pin_bit(maker, name, is_output ? HAL_IN : HAL_OUT, &pin->bit);
    if (!is_output) {
        char inverse[2 * HAL_NAME_LEN];
        (void)snprintf(inverse, sizeof inverse, "%s-not", name);
        pin_bit(maker, inverse, HAL_OUT, &pin->inverse);
    }
}

static bool is_enabled(const fm_device *device)
{
    static const char *const noes[] = {"no", "false", "off", "0"};
    for (size_t i = 0; i < sizeof noes / sizeof *noes; i++) {
        if (strcasecmp(fm_device_get(device, "enabled"), noes[i]) == 0) {
            return false;
        }
    }
    return true;
}

struct io *io_create(struct pin_maker *maker, fm_device *device)
{
    size_t input_size = fm_device_input_size(device);
    size_t output_size = fm_device_output_size(device);
    struct io *io = pins_allocate(maker, sizeof *io + input_size + output_size);
    if (io == NULL) {
        return NULL;
    }
    io->device = device;
    io->required = is_enabled(device);
    io->inputs = (uint8_t *)(io + 1);
    io->outputs = io->inputs + input_size;
    (void)fm_device_read_outputs(device, io->outputs, output_size); /* its idle_outputs, or zeros */

    maker->owner = fm_device_name(device);
    pin_u32(maker, "state", HAL_OUT, &io->state);
    pin_bit(maker, "valid", HAL_OUT, &io->valid);
    if (device_is_servo(device)) {
        io->axis = axis_create(maker, device);
    } else if (device_is_ac_drive(device)) {
        io->spindle = spindle_create(maker, device);
        io->writes = true;
    }
    const fm_master *master = fm_network_master(fm_device_network(device));
    const fm_signal *signal = NULL;
    for (size_t i = 0; (signal = fm_master_signal(master, i)) != NULL; i++) {
        if (fm_signal_device(signal) == device) {
            add_signal(maker, io, signal);
        }
    }
    return maker->failed ? NULL : io;
}

static void read_signals(const struct io *io)
{
    for (const struct signal_pin *pin = io->signals; pin != NULL; pin = pin->next) {
        double value = 0;
        if (fm_signal_is_output(pin->signal) ||
            fm_signal_get(pin->signal, io->inputs, fm_device_input_size(io->device), &value) !=
                FM_OK) {
            continue;
        }
        if (pin->number != NULL) {
            *pin->number = value;
        } else {
            *pin->bit = value != 0;
            *pin->inverse = value == 0;
        }
    }
}

bool io_read(struct io *io)
{
    size_t size = fm_device_input_size(io->device);
    fm_state state = fm_device_state(io->device);
    bool valid = state == FM_STATE_ONLINE &&
                 (size == 0 || fm_device_read(io->device, io->inputs, size, NULL) == FM_OK);
    *io->state = state;
    *io->valid = valid;
    if (valid) {
        read_signals(io);
    }
    if (io->axis != NULL) {
        valid = axis_read(io->axis, valid);
    }
    if (io->spindle != NULL) {
        valid = spindle_read(io->spindle, valid ? io->inputs : NULL);
    }
    return valid || !io->required;
}

static bool write_signals(struct io *io)
{
    size_t size = fm_device_output_size(io->device);
    for (const struct signal_pin *pin = io->signals; pin != NULL; pin = pin->next) {
        double value = pin->number != NULL ? *pin->number : *pin->bit;
        if (fm_signal_is_output(pin->signal) &&
            fm_signal_put(pin->signal, io->outputs, size, value) != FM_OK) {
            LOG_ERROR("signal %s cannot hold %g", fm_signal_name(pin->signal), value);
            return false;
        }
    }
    return true;
}

bool io_write(struct io *io, bool running)
{
    running &= io->required;
    if ((running && !write_signals(io)) ||
        (io->spindle != NULL && !spindle_write(io->spindle, running, io->outputs)) ||
        (io->axis != NULL && !axis_write(io->axis, running))) {
        return false;
    }
    if (running && io->writes) {
        (void)fm_device_write(io->device, io->outputs, fm_device_output_size(io->device));
    }
    return true;
}
