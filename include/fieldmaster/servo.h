/**
 * @file
 * The standard servo profile of MECHATROLINK-III, for devices with `profile = servo`.
 *
 * **What ends motion.** Each of these *halts* an axis: going idle, however briefly; the application
 * watchdog; `output_timeout`; stopping; a communication or device alarm; a lost station; more than
 * `max_missed` cycles without a response; a motion command that the drive refuses; a drive that
 * switches itself off; fm_servo_off(); and the halt of another servo in its group. A halt forgets
 * the motion, cancels every open request of this header but BRK_ON, sends SV_OFF until the drive
 * confirms it, and only then applies the brake if it was released from here. The motor stops as the
 * drive is set to stop on servo-off. Nothing moves again until the application has called
 * fm_servo_on() and given a new motion. None of this is a safety function.
 *
 * **Threads.** The calls on a device belong to the loop thread; the cycle callback is the natural
 * place. Those on a group may be made from any thread. So may fm_device_read(): a servo's inputs
 * are its response from byte 4 on, and its four output bytes are SVCMD_IO.
 *
 * **Errors.** Every call on a device fails with ::FM_ERR_INVALID_ARGUMENT for another kind of
 * device, an unknown enumerator or a wrong `size`, and with ::FM_ERR_WRONG_STATE unless the device
 * is enabled and started. Requests follow mechatrolink.h, and also need the device to be online.
 *
 * **Units** are the drive's, as set by its common parameters 0x41 to 0x48. Positions wrap at 32
 * bits, so the step from `INT32_MAX` to `INT32_MIN` is +1.
 */
#ifndef FIELDMASTER_SERVO_H
#define FIELDMASTER_SERVO_H

#include <fieldmaster/mechatrolink.h>

#ifdef __cplusplus
extern "C" {
#endif

/** @name Power, brake and position sensor */
/** @{ */

/**
 * SV_ON: succeeds when the motor is energised. If the request fails, times out or is cancelled
 * after it has begun, the axis is halted. It needs run mode, and with `on_return = manual` a device
 * that is not held.
 */
FM_API fm_status fm_servo_on(fm_device *device, fm_time timeout, fm_reply_fn callback, void *user,
                             fm_request_id *id);

/** Halts the axis, with the next command that it is sent. fm_servo_get_status() shows when. */
FM_API fm_status fm_servo_off(fm_device *device);

/**
 * BRK_ON if @p applied, or else BRK_OFF, which has the same needs as fm_servo_on().
 *
 * @warning In a halt, a brake that was released from here is applied only after the drive has
 *          confirmed servo-off, and not at all while the drive cannot be reached. A vertical axis
 *          drops meanwhile. Leave such a brake to the drive's own brake output.
 */
FM_API fm_status fm_servo_set_brake(fm_device *device, bool applied, fm_time timeout,
                                    fm_reply_fn callback, void *user, fm_request_id *id);

/** SENS_ON or SENS_OFF. An absolute encoder has no valid position before SENS_ON. */
FM_API fm_status fm_servo_set_sensor(fm_device *device, bool on, fm_time timeout,
                                     fm_reply_fn callback, void *user, fm_request_id *id);

/**
 * POS_SET: calls the present position @p position. Afterwards the axis counts as homed, or with
 * @p homed false as not homed.
 *
 * @warning During a motion the request waits, and so names the place where that motion ends, not
 *          the one where the call was made. This raises a warning. Use a latch to catch a position.
 */
FM_API fm_status fm_servo_set_position(fm_device *device, int32_t position, bool homed,
                                       fm_time timeout, fm_reply_fn callback, void *user,
                                       fm_request_id *id);

/** @} */
/** @name Motion */
/** @{ */

/** As an acceleration, the greatest rate; as a torque limit, none. */
#define FM_SERVO_UNLIMITED UINT32_MAX

/** A motion command. */
typedef enum fm_servo_command {
    FM_SERVO_INTERPOLATE = 0x34, /**< Be at the position in one communication cycle. */
    FM_SERVO_POSING = 0x35,      /**< Move to the position. */
    FM_SERVO_FEED = 0x36,        /**< Move at the speed until cancelled. */
    FM_SERVO_EX_FEED = 0x37,     /**< As FEED, but stop a set distance after the signal. */
    FM_SERVO_EX_POSING = 0x39,   /**< As POSING, but stop a set distance after the signal. */
    FM_SERVO_ZRET = 0x3A,        /**< Find the origin, setting out in the speed's direction. */
    FM_SERVO_VELCTRL = 0x3C,     /**< Control the speed. */
    FM_SERVO_TRQCTRL = 0x3D      /**< Control the torque. */
} fm_servo_command;

/** A signal on which the drive latches its position. */
typedef enum fm_servo_signal {
    FM_SERVO_PHASE_C = 0, /**< The encoder's index pulse. */
    FM_SERVO_EXT1 = 1,    /**< External input 1. */
    FM_SERVO_EXT2 = 2,    /**< External input 2. */
    FM_SERVO_EXT3 = 3     /**< External input 3. */
} fm_servo_signal;

/** A motion. A field that the command does not use is ignored. */
typedef struct fm_servo_motion {
    size_t size;              /**< `sizeof(fm_servo_motion)`. */
    fm_servo_command command; /**< What to do. */
    int32_t position;         /**< The target of INTERPOLATE, POSING and EX_POSING. */
    /**
     * Feed-forward for INTERPOLATE. More than 0 for POSING and EX_POSING, and as the limit for
     * TRQCTRL. Otherwise its sign is the direction; for ZRET it is not 0.
     */
    int32_t speed;
    int32_t torque;         /**< TRQCTRL's reference; feed-forward for INTERPOLATE and VELCTRL. */
    uint32_t acceleration;  /**< More than 0; unused by INTERPOLATE and TRQCTRL. */
    uint32_t deceleration;  /**< Likewise. */
    uint32_t torque_limit;  /**< More than 0; unused by TRQCTRL. */
    fm_servo_signal signal; /**< For EX_FEED, EX_POSING and ZRET, which use latch 1. */
    bool home_switch;       /**< ZRET first looks for the deceleration switch. */
} fm_servo_motion;

/**
 * Starts a motion with the next communication cycle, in place of any other, and of a pause or a
 * cancellation. Each success refreshes the application watchdog; during a longer motion, call
 * fm_master_feed_watchdog(). With `output_timeout`, INTERPOLATE, VELCTRL, TRQCTRL and FEED must be
 * given again within that time.
 *
 * For INTERPOLATE, call it in every cycle. A cycle without a new target repeats the last one, with
 * no feed-forward, so the axis stops dead; the next target is then reached in one cycle, however
 * far it is. `max_step` limits that distance, counted from fm_servo_status::commanded_position.
 *
 * @return ::FM_OK; ::FM_ERR_WRONG_STATE unless fm_servo_on() has succeeded since the latest halt;
 *         ::FM_ERR_OUT_OF_RANGE, also beyond `max_step`; ::FM_ERR_STALE if `max_step` cannot be
 *         checked, as no monitor word carries CPOS; ::FM_ERR_UNSUPPORTED for INTERPOLATE with
 *         `sync = no`; ::FM_ERR_BUSY if it needs latch 1 and that is armed, or if the axis has no
 *         motion and a request of this header, which it would overtake, is still open. A failure
 *         leaves the present motion as it is.
 */
FM_API fm_status fm_servo_move(fm_device *device, const fm_servo_motion *motion);

/**
 * Pauses the motion, decelerating, or lets it go on.
 *
 * @return ::FM_OK; ::FM_ERR_WRONG_STATE without a motion; ::FM_ERR_UNSUPPORTED for INTERPOLATE and
 *         TRQCTRL.
 */
FM_API fm_status fm_servo_pause(fm_device *device, bool paused);

/**
 * Ends any motion and leaves the motor on. The axis decelerates, or with @p at_once stops as fast
 * as it can, as it always does from INTERPOLATE and TRQCTRL.
 */
FM_API fm_status fm_servo_cancel(fm_device *device, bool at_once);

/** @} */
/** @name Status, monitors and latches */
/** @{ */

/** Bits of the SVCMD_IO inputs. Their positions have not been confirmed on a drive. */
typedef enum fm_servo_input {
    FM_SERVO_INPUT_DEC = 1 << 1,     /**< The homing switch. */
    FM_SERVO_INPUT_P_OT = 1 << 2,    /**< Forward overtravel. */
    FM_SERVO_INPUT_N_OT = 1 << 3,    /**< Reverse overtravel. */
    FM_SERVO_INPUT_EXT1 = 1 << 4,    /**< External input 1. */
    FM_SERVO_INPUT_EXT2 = 1 << 5,    /**< External input 2. */
    FM_SERVO_INPUT_EXT3 = 1 << 6,    /**< External input 3. */
    FM_SERVO_INPUT_ESTP = 1 << 7,    /**< Emergency stop. */
    FM_SERVO_INPUT_BRK_ON = 1 << 9,  /**< The brake is applied. */
    FM_SERVO_INPUT_P_SOT = 1 << 10,  /**< Forward soft limit. */
    FM_SERVO_INPUT_N_SOT = 1 << 11,  /**< Reverse soft limit. */
    FM_SERVO_INPUT_DEN = 1 << 12,    /**< The position reference has reached its target. */
    FM_SERVO_INPUT_NEAR = 1 << 13,   /**< Near the target. */
    FM_SERVO_INPUT_PSET = 1 << 14,   /**< In position. */
    FM_SERVO_INPUT_ZPOINT = 1 << 15, /**< At the origin. */
    FM_SERVO_INPUT_T_LIM = 1 << 16,  /**< The torque is being limited. */
    FM_SERVO_INPUT_V_LIM = 1 << 17,  /**< The speed is being limited. */
    FM_SERVO_INPUT_V_CMP = 1 << 18,  /**< The speed has reached its reference. */
    FM_SERVO_INPUT_ZSPD = 1 << 19    /**< At a standstill. */
} fm_servo_input;

/** How a motion has ended. */
typedef enum fm_servo_result {
    FM_SERVO_NO_RESULT = 0,    /**< It is under way, or none has been given. */
    FM_SERVO_COMPLETED = 1,    /**< The axis is in position at its target, or at the origin. */
    FM_SERVO_CANCELLED = 2,    /**< By fm_servo_cancel(). */
    FM_SERVO_HALTED = 3,       /**< By a halt. */
    FM_SERVO_STOPPED_SHORT = 4 /**< The drive ended it elsewhere, as at an overtravel switch. */
} fm_servo_result;

/** The state of an axis. */
typedef struct fm_servo_status {
    size_t size;         /**< `sizeof(fm_servo_status)`. */
    uint64_t cycles;     /**< Communication cycles begun: the clock for INTERPOLATE. */
    bool enabled;        /**< fm_servo_on() has succeeded since the latest halt. */
    bool moving;         /**< A motion has been given, and has not ended or been cancelled. */
    bool paused;         /**< The drive has completed a pause. */
    bool energised;      /**< SV_ON: the drive says that the motor is on. */
    bool ready;          /**< M_RDY: it may be switched on. */
    bool main_power;     /**< PON. */
    bool position_valid; /**< POS_RDY. */
    bool latched[2];     /**< Latch 1 or 2 has caught a position since it was armed. */
    uint32_t inputs;     /**< ::fm_servo_input bits. */
    /**
     * Why the axis was last halted, or ::FM_OK from fm_servo_on() on: ::FM_ERR_CANCELLED by idle
     * mode or the application, ::FM_ERR_EXPIRED, ::FM_ERR_DEVICE_ALARM, ::FM_ERR_REFUSED,
     * ::FM_ERR_NO_RESPONSE, ::FM_ERR_OUT_OF_RANGE, or the cause of a lost connection. The servos of
     * a group share the cause. Halting an axis that was enabled also raises an event.
     */
    fm_status halted;
    /** Of what comes from the drive, its lag included; ::FM_NEVER while nothing has. */
    fm_time age;
    fm_servo_result result; /**< Of the latest motion. */
    /**
     * ZRET has completed, or POS_SET has said so. It ends with the connection, since the drive may
     * have been restarted or replaced; with POS_RDY; and at ZRET, POS_SET, SENS_OFF and CONFIG.
     */
    bool homed;
    int32_t position; /**< APOS, as last reported by a monitor word. */
    /** Where the next INTERPOLATE target starts from: the one sent last, or else CPOS. */
    int32_t commanded_position;
    uint64_t missed_targets; /**< Cycles of INTERPOLATE that had no new target. */
} fm_servo_status;

/**
 * Fills in the state of an axis.
 *
 * @return ::FM_OK, or ::FM_ERR_STALE if what comes from the drive is older than `timeout`.
 */
FM_API fm_status fm_servo_get_status(const fm_device *device, fm_servo_status *status);

/** A value that a drive can report in every cycle. */
typedef enum fm_servo_monitor {
    FM_SERVO_APOS = 0x0,  /**< Actual position. */
    FM_SERVO_CPOS = 0x1,  /**< Commanded position. */
    FM_SERVO_PERR = 0x2,  /**< Position error. */
    FM_SERVO_LPOS1 = 0x3, /**< The position in latch 1. */
    FM_SERVO_LPOS2 = 0x4, /**< The position in latch 2. */
    FM_SERVO_FSPD = 0x5,  /**< Actual speed. */
    FM_SERVO_CSPD = 0x6,  /**< Commanded speed. */
    FM_SERVO_TRQ = 0x7,   /**< Torque reference. */
    FM_SERVO_ALARM = 0x8, /**< The present alarm. */
    FM_SERVO_MPOS = 0x9,  /**< Actual position plus position error. */
    FM_SERVO_CMN1 = 0xC,  /**< As chosen by common parameter 0x89. */
    FM_SERVO_CMN2 = 0xD,  /**< As chosen by common parameter 0x8A. */
    FM_SERVO_OMN1 = 0xE,  /**< Defined by the product. */
    FM_SERVO_OMN2 = 0xF   /**< Likewise. */
} fm_servo_monitor;

/**
 * Chooses what a monitor word carries until the master stops. Words 1 to 3 start as APOS, CPOS and
 * FSPD. Words 4 to 6 need sub-commands, and start as PERR, TRQ and LPOS1.
 *
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE if the device has no such @p word.
 */
FM_API fm_status fm_servo_select_monitor(fm_device *device, unsigned word,
                                         fm_servo_monitor monitor);

/**
 * The latest value of a monitor, from whichever word carries it.
 *
 * @return ::FM_OK; ::FM_ERR_NOT_FOUND if none is to carry it; ::FM_ERR_STALE, leaving @p value
 *         alone, until the drive has echoed the choice or if the value is older than `timeout`.
 */
FM_API fm_status fm_servo_get_monitor(const fm_device *device, fm_servo_monitor monitor,
                                      int32_t *value);

/**
 * Makes @p latch, 1 or 2, catch the position at the next @p signal, forgetting any earlier catch.
 * Arming it again takes four communication cycles. A lost connection disarms it.
 *
 * @return ::FM_OK, ::FM_ERR_OUT_OF_RANGE, or ::FM_ERR_BUSY if a motion is using the latch.
 */
FM_API fm_status fm_servo_arm_latch(fm_device *device, unsigned latch, fm_servo_signal signal);

/** Withdraws fm_servo_arm_latch(). @return ::FM_OK or ::FM_ERR_OUT_OF_RANGE. */
FM_API fm_status fm_servo_disarm_latch(fm_device *device, unsigned latch);

/** @} */
/** @name Axis groups
 * The servos that have the same `group` key halt together: when one that is on, or being switched
 * on, halts, the others do within a cycle. Motions that fm_servo_move() gives them in one callback,
 * or between two calls of fm_master_exchange(), leave in one cycle. These calls do the same from
 * any thread, and neither wait nor leave a message.
 *
 * Each takes an array with one element for every servo of the group, in order of declaration; other
 * members are left out. Set `size` in all of them. They fail with ::FM_ERR_INVALID_ARGUMENT for a
 * wrong `size` or a group without servos, and with ::FM_ERR_OUT_OF_RANGE for a wrong count.
 */
/** @{ */

/**
 * Gives every servo its next INTERPOLATE target, or on failure none. They leave together in the
 * next communication cycle, and refresh the application watchdog.
 *
 * Targets that have not left yet are replaced by the next call, and withdrawn by a halt, or by
 * fm_servo_move() or fm_servo_cancel() on a member. `max_step` is checked against the targets of
 * the call before, and again as they leave. If replacing has made a step too long by then, the
 * group halts with ::FM_ERR_OUT_OF_RANGE.
 *
 * @return As fm_servo_move() for any of the servos. Also ::FM_ERR_UNSUPPORTED for another command,
 *         ::FM_ERR_STALE if fm_servo_get_group_status() would give it, and ::FM_ERR_BUSY if another
 *         thread is in this call for the same group.
 */
FM_API fm_status fm_servo_move_group(fm_group *group, const fm_servo_motion *motions, size_t count);

/**
 * Fills in the state of every servo, as it was at the end of the latest cycle or at a later halt or
 * switching on.
 *
 * @return ::FM_OK, or ::FM_ERR_STALE if fm_servo_get_status() would give it for any of them.
 */
FM_API fm_status fm_servo_get_group_status(const fm_group *group, fm_servo_status *statuses,
                                           size_t count);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
