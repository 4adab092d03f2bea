/* The mechanics of a simulated axis: a reference generator, and a motor that trails it. */
#ifndef FM_MECHATROLINK_SIM_MOTOR_H
#define FM_MECHATROLINK_SIM_MOTOR_H

#include "util/base.h"

/* In reference units and seconds. Torque is in percent of the rated torque. */
#define ML_MOTOR_TOP_SPEED 1e7
#define ML_MOTOR_TOP_ACCELERATION 1e9
#define ML_MOTOR_ACCELERATION_PER_TORQUE 1e5

enum ml_motor_mode {
    ML_MOTOR_STOP,
    ML_MOTOR_STEP, /* to the target within one tick */
    ML_MOTOR_TO_TARGET,
    ML_MOTOR_AT_SPEED,
};

struct ml_motor {
    enum ml_motor_mode mode;
    bool paused;
    bool forward_blocked; /* by an overtravel switch */
    bool reverse_blocked;
    double target;
    double speed_limit; /* or the signed speed to hold */
    double acceleration;
    double deceleration;

    double reference;
    double reference_speed;
    double position;
    double speed;
    double torque;
};

/* False if its way was blocked, which stops it at once. */
bool ml_motor_tick(struct ml_motor *motor, double seconds);

/* Stops it where it is, as a dynamic brake would. */
void ml_motor_release(struct ml_motor *motor);

#endif
