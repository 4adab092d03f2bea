/* Making HAL pins, and what else all parts of the component share. */
#ifndef FM_LINUXCNC_PINS_H
#define FM_LINUXCNC_PINS_H

#include <fieldmaster/fieldmaster.h>
#include <hal.h>
#include <rtapi.h>

#define COMPONENT_NAME "fieldmaster"

/* Errors reach the operator's screen. */
#define LOG_ERROR(format, ...)                                                                     \
    rtapi_print_msg(RTAPI_MSG_ERR, COMPONENT_NAME ": " format "\n", __VA_ARGS__)

/* The callback of a request whose outcome matters only if it has failed. */
void log_failure(const fm_reply *reply, void *user);

/* Makes pins named fieldmaster.OWNER.NAME. After a failure, which it reports, it makes no more. */
struct pin_maker {
    int component;
    const char *owner; /* NULL for the component's own pins */
    bool failed;
};

/* Zeroed, in HAL's shared memory, where pins and parameters must be. It is never freed. */
void *pins_allocate(struct pin_maker *maker, size_t size);

void pin_bit(struct pin_maker *maker, const char *name, hal_pin_dir_t direction, hal_bit_t **pin);
void pin_float(struct pin_maker *maker, const char *name, hal_pin_dir_t direction,
               hal_float_t **pin);
void pin_u32(struct pin_maker *maker, const char *name, hal_pin_dir_t direction, hal_u32_t **pin);
void parameter_bit(struct pin_maker *maker, const char *name, hal_bit_t *parameter);
void parameter_float(struct pin_maker *maker, const char *name, hal_float_t *parameter);

/* Whether `level` is true and was false at the last call with this `previous`. */
bool rising_edge(bool level, bool *previous);

#endif
