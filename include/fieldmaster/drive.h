/**
 * @file
 * The I/O data of DeviceNet's AC drive profile: assemblies 20 and 21 out, 70 and 71 in.
 *
 * These calls only convert bytes, for fm_device_write() and from fm_device_read(). Any thread.
 *
 * Which assemblies a drive uses, and its speed scale, are settings of the drive. All four have the
 * same size, so the scanner's size check cannot tell them apart. Read the scale from attribute
 * ::FM_DRIVE_SPEED_SCALE_ATTRIBUTE of class ::FM_DRIVE_CLASS, instance 1: one signed byte.
 */
#ifndef FIELDMASTER_DRIVE_H
#define FIELDMASTER_DRIVE_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FM_DRIVE_DATA_SIZE 4              /**< The size of each assembly, in bytes. */
#define FM_DRIVE_CLASS 0x2A               /**< The AC/DC Drive object. */
#define FM_DRIVE_SPEED_SCALE_ATTRIBUTE 22 /**< Speeds count in steps of 2^-scale r/min. */

/** A layout of I/O data, by its instance number. */
typedef enum fm_drive_assembly {
    FM_DRIVE_BASIC_OUTPUT = 20,    /**< Run forward, fault reset and speed. */
    FM_DRIVE_EXTENDED_OUTPUT = 21, /**< Adds reverse, and asks for control from the network. */
    FM_DRIVE_BASIC_INPUT = 70,     /**< Faulted, running forward and speed. */
    FM_DRIVE_EXTENDED_INPUT = 71   /**< Adds the state and the other flags. */
} fm_drive_assembly;

/** What the motor is to do. */
typedef enum fm_drive_run {
    FM_DRIVE_STOP = 0,    /**< Stop. */
    FM_DRIVE_FORWARD = 1, /**< Run forward. */
    FM_DRIVE_REVERSE = 2  /**< Run in reverse; assembly 21 only. */
} fm_drive_run;

/**
 * A command. A drive that is ready starts on a change of #run. Reset a fault only together with
 * ::FM_DRIVE_STOP: the DNET64's manual warns that the motor otherwise restarts at once.
 */
typedef struct fm_drive_command {
    size_t size;        /**< `sizeof(fm_drive_command)`. */
    fm_drive_run run;   /**< What the motor is to do. */
    bool fault_reset;   /**< A change from false to true resets a fault. */
    bool net_control;   /**< Assembly 21 only. While false, the drive ignores #run, even a stop. */
    bool net_reference; /**< Assembly 21 only. While false, the drive ignores #speed. */
    double speed;       /**< The reference in r/min. */
} fm_drive_command;

/** The state of a drive's Control Supervisor. A drive may report other numbers. */
typedef enum fm_drive_state {
    FM_DRIVE_STATE_UNKNOWN = 0,    /**< Vendor specific, or not part of the assembly. */
    FM_DRIVE_STATE_STARTUP = 1,    /**< Initialising. */
    FM_DRIVE_STATE_NOT_READY = 2,  /**< Without main power. */
    FM_DRIVE_STATE_READY = 3,      /**< Stopped, and able to run. */
    FM_DRIVE_STATE_ENABLED = 4,    /**< Running. */
    FM_DRIVE_STATE_STOPPING = 5,   /**< Slowing down after a stop. */
    FM_DRIVE_STATE_FAULT_STOP = 6, /**< Slowing down after a fault. */
    FM_DRIVE_STATE_FAULTED = 7     /**< Stopped until the fault is reset. */
} fm_drive_state;

/** What a drive reports. Assembly 70 has only #faulted, #running_forward and #speed. */
typedef struct fm_drive_status {
    size_t size;             /**< `sizeof(fm_drive_status)`. */
    fm_drive_state state;    /**< The state. */
    bool faulted;            /**< A fault is latched. */
    bool warning;            /**< A warning is present. */
    bool running_forward;    /**< Running forward, or slowing down from it. */
    bool running_reverse;    /**< Running in reverse, or slowing down from it. */
    bool ready;              /**< Ready, enabled or stopping. */
    bool control_from_net;   /**< Run and stop come from the network. */
    bool reference_from_net; /**< The speed reference comes from the network. */
    bool at_reference;       /**< The speed has reached the reference. */
    double speed;            /**< The actual speed in r/min. */
} fm_drive_status;

/** "ready", "fault_stop" and so on; "unknown" for any other number. */
FM_API const char *fm_drive_state_name(fm_drive_state state);

/** A speed on the wire in r/min: 4567 at @p scale 3 is 570.875. */
FM_API double fm_drive_speed_to_rpm(int16_t speed, int8_t scale);

/**
 * The speed on the wire that is nearest to @p rpm.
 *
 * @return ::FM_OK or, changing nothing, ::FM_ERR_OUT_OF_RANGE if it does not fit or is no number.
 */
FM_API fm_status fm_drive_speed_from_rpm(double rpm, int8_t scale, int16_t *speed);

/**
 * Writes a command as the first ::FM_DRIVE_DATA_SIZE of @p size bytes of @p outputs.
 *
 * @return ::FM_OK or, changing nothing: ::FM_ERR_INVALID_ARGUMENT for an input assembly, a wrong
 *         `size` in the command or an unknown `run`; ::FM_ERR_UNSUPPORTED if the command has what
 *         the assembly lacks; ::FM_ERR_OUT_OF_RANGE if the speed or the data does not fit.
 */
FM_API fm_status fm_drive_put_command(fm_drive_assembly assembly, int8_t scale,
                                      const fm_drive_command *command, void *outputs, size_t size);

/**
 * Reads a status from the first ::FM_DRIVE_DATA_SIZE of @p size bytes of @p inputs. What the
 * assembly lacks becomes false or 0.
 *
 * @return ::FM_OK or, changing nothing: ::FM_ERR_INVALID_ARGUMENT for an output assembly or a wrong
 *         `size` in the status; ::FM_ERR_OUT_OF_RANGE if there are too few bytes.
 */
FM_API fm_status fm_drive_get_status(fm_drive_assembly assembly, int8_t scale, const void *inputs,
                                     size_t size, fm_drive_status *status);

#ifdef __cplusplus
}
#endif

#endif
