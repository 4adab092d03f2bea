/* The servo at station 3 of a simulated network. */
#ifndef FM_TESTS_MECHATROLINK_SERVO_SIM_AXIS_H
#define FM_TESTS_MECHATROLINK_SERVO_SIM_AXIS_H

#include "mechatrolink/helpers.h"

#define SERVO NETWORK_1MS UNIT "profile = servo\nbytes = 32\n"
#define SERVO_48 NETWORK_1MS UNIT "profile = servo\n"

static inline struct virtual_plant *axis_enabled(const char *plant_text)
{
    struct virtual_plant *plant = mechatrolink_running(plant_text);
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    run_for(plant, FM_MS(5));
    forget_records(plant);
    return plant;
}

static inline fm_servo_motion motion_of(fm_servo_command command, int32_t position, int32_t speed)
{
    return (fm_servo_motion){.size = sizeof(fm_servo_motion),
                             .command = command,
                             .position = position,
                             .speed = speed,
                             .acceleration = 1000000,
                             .deceleration = 1000000,
                             .torque_limit = FM_SERVO_UNLIMITED};
}

static inline fm_status axis_move(struct virtual_plant *plant, fm_servo_command command,
                                  int32_t position, int32_t speed)
{
    fm_servo_motion motion = motion_of(command, position, speed);
    return fm_servo_move(plant->device, &motion);
}

static inline fm_servo_status axis_status(const struct virtual_plant *plant)
{
    fm_servo_status status = {.size = sizeof status};
    assert_ok(fm_servo_get_status(plant->device, &status));
    return status;
}

static inline int32_t axis_monitor(const struct virtual_plant *plant, fm_servo_monitor monitor)
{
    int32_t value = 0;
    assert_ok(fm_servo_get_monitor(plant->device, monitor, &value));
    return value;
}

/* Works the switches of a simulated servo: fm_servo_input bits. */
static inline void set_switches(fm_device *servo, uint8_t switches)
{
    uint8_t inputs[28] = {[4] = switches};
    assert_ok(fm_sim_set_inputs(servo, inputs, sizeof inputs));
}

#endif
