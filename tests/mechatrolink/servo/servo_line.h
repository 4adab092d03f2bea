/* The servo at station 3 of a line. */
#ifndef FM_TESTS_MECHATROLINK_SERVO_SERVO_LINE_H
#define FM_TESTS_MECHATROLINK_SERVO_SERVO_LINE_H

#include "mechatrolink/line.h"

#define SERVO NETWORK_1MS UNIT "profile = servo\nbytes = 32\n"
#define SERVO_48 NETWORK_1MS UNIT "profile = servo\n"

static inline struct line *axis_enabled(const char *plant)
{
    struct line *line = line_online(plant);
    line_expect(line, fm_servo_on(line->unit, REPLY(line)), FM_OK);
    line_run(line, FM_MS(5));
    line_forget(line);
    return line;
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

static inline fm_status axis_move(struct line *line, fm_servo_command command, int32_t position,
                                  int32_t speed)
{
    fm_servo_motion motion = motion_of(command, position, speed);
    return fm_servo_move(line->unit, &motion);
}

static inline fm_servo_status axis_status(const struct line *line)
{
    fm_servo_status status = {.size = sizeof status};
    assert_ok(fm_servo_get_status(line->unit, &status));
    return status;
}

static inline int32_t axis_monitor(const struct line *line, fm_servo_monitor monitor)
{
    int32_t value = 0;
    assert_ok(fm_servo_get_monitor(line->unit, monitor, &value));
    return value;
}

#endif
