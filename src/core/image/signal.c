#include "core/image/signal.h"

#include <math.h>
#include <stdlib.h>

#include "core/image/data.h"
#include "core/master.h"
#include "util/suggest.h"

enum {
    TYPE_BIT = 0,
    BYTE_MAX = 65535,
    BIT_MAX = 8 * BYTE_MAX + 7,
    UNIT_MAX = 24,
};

/* Within these, every raw value scales to a finite double of its own. */
#define SCALE_MAX 1e100
#define OFFSET_STEPS_MAX 1e12

static const char *const directions[] = {"input", "output", NULL};
static const char *const types[] = {"bit", "u8", "i8", "u16", "i16", "u32", "i32", NULL};

#define FIELD(member) .offset = offsetof(fm_signal, member)

static const struct key keys[] = {
    {.name = "device", .kind = KEY_TEXT, FIELD(device_name), .min = 1, .max = NAME_SIZE - 1},
    {.name = "direction",
     .kind = KEY_CHOICE,
     FIELD(direction),
     .choices = directions,
     .fallback = "input"},
    {.name = "byte", .kind = KEY_UNSIGNED, FIELD(byte), .max = BYTE_MAX, .fallback = "0"},
    {.name = "bit", .kind = KEY_UNSIGNED, FIELD(bit), .max = BIT_MAX},
    {.name = "type", .kind = KEY_CHOICE, FIELD(type), .choices = types},
    {.name = "scale", .kind = KEY_REAL, FIELD(scale), .fallback = "1"},
    {.name = "offset", .kind = KEY_REAL, FIELD(offset), .fallback = "0"},
    {.name = "unit", .kind = KEY_TEXT, FIELD(unit), .max = UNIT_MAX, .fallback = ""},
};

static const struct schema schema = {keys, COUNT_OF(keys), sizeof(fm_signal)};

static fm_type integer_type(const fm_signal *signal)
{
    return (fm_type)(signal->type - 1);
}

static size_t bit_number(const fm_signal *signal)
{
    return 8 * (size_t)signal->byte + signal->bit;
}

fm_signal *master_add_signal(fm_master *master, const char *name, struct error *error)
{
    if (check_name("signal", name, fm_master_find_signal(master, name) != NULL, error) != FM_OK) {
        return NULL;
    }
    fm_signal *created = calloc(1, sizeof *created);
    if (created == NULL || !list_append(&master->signals, created)) {
        free(created);
        error_set(error, FM_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    created->master = master;
    text_format(created->name, sizeof created->name, "%s", name);
    settings_add_schema(&created->settings, &schema, created);
    return created;
}

void signal_destroy(fm_signal *signal)
{
    settings_free(&signal->settings);
    free(signal);
}

PRINTF_LIKE(4)
static void complain(struct problems *problems, const fm_signal *signal, const char *key,
                     const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    section_problem(problems, &signal->settings, "signal", signal->name, key, format, arguments);
    va_end(arguments);
}

static void complain_of_device(struct problems *problems, const fm_signal *signal)
{
    if (signal->device_name == NULL) {
        complain(problems, signal, "device", "device is missing");
        return;
    }
    struct suggestion suggestion = {.typed = signal->device_name};
    for (size_t n = 0; n < signal->master->networks.count && problems->count < PROBLEMS_SHOWN;
         n++) {
        const fm_network *network = signal->master->networks.items[n];
        for (size_t d = 0; d < network->devices.count; d++) {
            suggestion_offer(&suggestion, fm_device_name(network->devices.items[d]));
        }
    }
    char hint[MESSAGE_SIZE] = "";
    (void)suggestion_append(&suggestion, hint, sizeof hint);
    complain(problems, signal, "device", "there is no device %s%s", signal->device_name, hint);
}

static void check_form(const fm_signal *signal, struct problems *problems)
{
    const struct settings *settings = &signal->settings;
    if (signal->type != TYPE_BIT && settings_given(settings, "bit")) {
        complain(problems, signal, "bit", "bit does not go with type = %s", types[signal->type]);
    } else if (signal->type == TYPE_BIT && !settings_given(settings, "bit")) {
        complain(problems, signal, "type", "give a bit number, or an integer type such as u16");
    } else if (signal->type == TYPE_BIT && (signal->scale != 1 || signal->offset != 0)) {
        complain(problems, signal, "scale", "a bit has no scale or offset");
    } else if (signal->scale == 0) {
        complain(problems, signal, "scale", "scale must not be 0");
    } else if (fabs(signal->scale) > SCALE_MAX) {
        complain(problems, signal, "scale", "scale must be from %g to %g", -SCALE_MAX, SCALE_MAX);
    } else if (fabs(signal->offset / signal->scale) > OFFSET_STEPS_MAX) {
        complain(problems, signal, "offset", "offset may be at most %g times scale",
                 OFFSET_STEPS_MAX);
    }
}

static void check_position(const fm_signal *signal, struct problems *problems)
{
    const fm_device *device = signal->device;
    size_t size = signal->direction == SIGNAL_OUTPUT ? device->output_size : device->input_size;
    size_t end = signal->type == TYPE_BIT ? bit_number(signal) / 8 + 1
                                          : signal->byte + type_width(integer_type(signal));
    if (end > size) {
        complain(problems, signal, settings_given(&signal->settings, "byte") ? "byte" : "bit",
                 "it reaches byte %zu, but %s has %zu %s bytes", end - 1, device->name, size,
                 directions[signal->direction]);
    }
}

void signal_check(fm_signal *signal, struct problems *problems)
{
    check_form(signal, problems);
    signal->device = signal->device_name != NULL
                         ? fm_master_find_device(signal->master, signal->device_name)
                         : NULL;
    if (signal->device == NULL) {
        complain_of_device(problems, signal);
    } else if (signal->device->enabled && !signal->device->settings.has_mistakes &&
               !signal->device->network->settings.has_mistakes) {
        check_position(signal, problems);
    }
}

const fm_signal *fm_master_signal(const fm_master *master, size_t index)
{
    return list_at(&master->signals, index);
}

const fm_signal *fm_master_find_signal(const fm_master *master, const char *name)
{
    for (size_t i = 0; i < master->signals.count; i++) {
        const fm_signal *signal = master->signals.items[i];
        if (text_equal(signal->name, name)) {
            return signal;
        }
    }
    return NULL;
}

const char *fm_signal_name(const fm_signal *signal)
{
    return signal->name;
}

const char *fm_signal_unit(const fm_signal *signal)
{
    return signal->unit;
}

fm_device *fm_signal_device(const fm_signal *signal)
{
    return signal->device;
}

bool fm_signal_is_output(const fm_signal *signal)
{
    return signal->direction == SIGNAL_OUTPUT;
}

fm_status fm_signal_get(const fm_signal *signal, const void *data, size_t size, double *value)
{
    bool bit = false;
    int64_t raw = 0;
    fm_status status = signal->type == TYPE_BIT
                           ? fm_get_bit(data, size, bit_number(signal), &bit)
                           : fm_get_int(data, size, signal->byte, integer_type(signal), &raw);
    if (status == FM_OK) {
        *value = (double)(signal->type == TYPE_BIT ? bit : raw) * signal->scale + signal->offset;
    }
    return status;
}

fm_status fm_signal_put(const fm_signal *signal, void *data, size_t size, double value)
{
    if (signal->type == TYPE_BIT) {
        return value == 0 || value == 1 ? fm_put_bit(data, size, bit_number(signal), value == 1)
                                        : FM_ERR_OUT_OF_RANGE;
    }
    double raw = (value - signal->offset) / signal->scale;
    if (isnan(raw) || fabs(raw) > 2.0 * UINT32_MAX) {
        return FM_ERR_OUT_OF_RANGE;
    }
    return fm_put_int(data, size, signal->byte, integer_type(signal), llround(raw));
}
