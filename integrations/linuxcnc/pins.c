#include "pins.h"

#include <stdio.h>
#include <string.h>

void *pins_allocate(struct pin_maker *maker, size_t size)
{
    void *memory = maker->failed ? NULL : hal_malloc((long)size);
    if (memory != NULL) {
        return memset(memory, 0, size);
    }
    if (!maker->failed) {
        LOG_ERROR("%s", "HAL's shared memory is full");
    }
    maker->failed = true;
    return NULL;
}

static bool make_name(struct pin_maker *maker, const char *name, char full[HAL_NAME_LEN + 1])
{
    const char *owner = maker->owner != NULL ? maker->owner : "";
    const char *dot = maker->owner != NULL ? "." : "";
    int length = snprintf(full, HAL_NAME_LEN + 1, COMPONENT_NAME ".%s%s%s", owner, dot, name);
    if (!maker->failed && length > HAL_NAME_LEN) {
        LOG_ERROR(COMPONENT_NAME ".%s%s%s is longer than HAL's %d bytes; shorten the name in the "
                                 "plant file",
                  owner, dot, name, HAL_NAME_LEN);
        maker->failed = true;
    }
    return !maker->failed;
}

void pin_bit(struct pin_maker *maker, const char *name, hal_pin_dir_t direction, hal_bit_t **pin)
{
    char full[HAL_NAME_LEN + 1];
    if (make_name(maker, name, full)) {
        maker->failed = hal_pin_bit_new(full, direction, pin, maker->component) != 0;
    }
}

void pin_float(struct pin_maker *maker, const char *name, hal_pin_dir_t direction,
               hal_float_t **pin)
{
    char full[HAL_NAME_LEN + 1];
    if (make_name(maker, name, full)) {
        maker->failed = hal_pin_float_new(full, direction, pin, maker->component) != 0;
    }
}

void pin_u32(struct pin_maker *maker, const char *name, hal_pin_dir_t direction, hal_u32_t **pin)
{
    char full[HAL_NAME_LEN + 1];
    if (make_name(maker, name, full)) {
        maker->failed = hal_pin_u32_new(full, direction, pin, maker->component) != 0;
    }
}

void parameter_bit(struct pin_maker *maker, const char *name, hal_bit_t *parameter)
{
    char full[HAL_NAME_LEN + 1];
    if (make_name(maker, name, full)) {
        maker->failed = hal_param_bit_new(full, HAL_RW, parameter, maker->component) != 0;
    }
}

void parameter_float(struct pin_maker *maker, const char *name, hal_float_t *parameter)
{
    char full[HAL_NAME_LEN + 1];
    if (make_name(maker, name, full)) {
        maker->failed = hal_param_float_new(full, HAL_RW, parameter, maker->component) != 0;
    }
}

bool rising_edge(bool level, bool *previous)
{
    bool rose = level && !*previous;
    *previous = level;
    return rose;
}

void log_failure(const fm_reply *reply, void *user)
{
    (void)user;
    if (reply->status != FM_OK && reply->status != FM_ERR_CANCELLED) {
        LOG_ERROR("%s", reply->message);
    }
}
