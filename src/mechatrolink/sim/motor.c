#include "mechatrolink/sim/motor.h"

#include <math.h>

/* The time constant of the position loop, in seconds. */
#define FOLLOWING_TIME 0.002

static double ramp(const struct ml_motor *motor, double wanted, double seconds)
{
    double speed = motor->reference_speed;
    bool is_slowing = wanted * speed < 0 || fabs(wanted) < fabs(speed);
    double step = (is_slowing ? motor->deceleration : motor->acceleration) * seconds;
    return fmax(speed - step, fmin(speed + step, wanted));
}

static void approach_target(struct ml_motor *motor, double seconds)
{
    /* The speed from which it can still stop, allowing for the tick that passes first. */
    double distance = motor->target - motor->reference;
    double step = motor->deceleration * seconds;
    double stoppable = sqrt(2 * motor->deceleration * fabs(distance) + step * step / 4) - step / 2;
    double speed = ramp(motor, copysign(fmin(motor->speed_limit, stoppable), distance), seconds);

    bool arrives = fabs(distance) <= fmax(fabs(speed) * seconds, 0.5) && fabs(speed) <= 2 * step;
    motor->reference = arrives ? motor->target : motor->reference + speed * seconds;
    motor->reference_speed = arrives ? 0 : speed;
    motor->mode = arrives ? ML_MOTOR_STOP : ML_MOTOR_TO_TARGET;
}

static void move_reference(struct ml_motor *motor, double seconds)
{
    enum ml_motor_mode mode = motor->paused ? ML_MOTOR_STOP : motor->mode;
    if (mode == ML_MOTOR_STEP) {
        motor->reference_speed = (motor->target - motor->reference) / seconds;
        motor->reference = motor->target;
    } else if (mode == ML_MOTOR_TO_TARGET) {
        approach_target(motor, seconds);
    } else {
        motor->reference_speed =
            ramp(motor, mode == ML_MOTOR_STOP ? 0 : motor->speed_limit, seconds);
        motor->reference += motor->reference_speed * seconds;
    }
}

bool ml_motor_tick(struct ml_motor *motor, double seconds)
{
    double before = motor->reference;
    move_reference(motor, seconds);
    bool is_blocked = (motor->forward_blocked && motor->reference > before) ||
                      (motor->reverse_blocked && motor->reference < before);
    if (is_blocked) {
        motor->reference = before;
        motor->reference_speed = 0;
        motor->mode = ML_MOTOR_STOP;
    }
    double travel = (motor->reference - motor->position) * (1 - exp(-seconds / FOLLOWING_TIME));
    double speed = travel / seconds;
    motor->torque = (speed - motor->speed) / seconds / ML_MOTOR_ACCELERATION_PER_TORQUE;
    motor->speed = speed;
    motor->position += travel;
    return !is_blocked;
}

void ml_motor_release(struct ml_motor *motor)
{
    *motor = (struct ml_motor){.reference = motor->position, .position = motor->position};
}
