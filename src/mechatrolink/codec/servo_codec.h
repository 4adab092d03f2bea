/*
 * The standard servo profile's commands and sub-commands.
 *
 * The codes, the control and status words, and the layouts of INTERPOLATE, VELCTRL, TRQCTRL and
 * SVPRM_RD/WR are from Yaskawa's manuals. UNCONFIRMED: the argument offsets of the other motion
 * commands and of POS_SET, the mode bits of ZRET and POS_SET, the width of LT_SEL, the bits of
 * SUB_STAT, the layouts of sub-commands other than SVPRM_RD/WR, and the bits of fm_servo_input.
 */
#ifndef FM_MECHATROLINK_CODEC_SERVO_CODEC_H
#define FM_MECHATROLINK_CODEC_SERVO_CODEC_H

#include <fieldmaster/servo.h>

#include "mechatrolink/codec/command.h"

/* The motion commands are in fm_servo_command. */
enum ml_servo_code {
    ML_POS_SET = 0x20,
    ML_BRK_ON = 0x21,
    ML_BRK_OFF = 0x22,
    ML_SENS_ON = 0x23,
    ML_SENS_OFF = 0x24,
    ML_SMON = 0x30,
    ML_SV_ON = 0x31,
    ML_SV_OFF = 0x32,
    ML_SVPRM_RD = 0x40,
    ML_SVPRM_WR = 0x41,
};

enum {
    ML_SERVO_AT_CONTROL = 4, /* SVCMD_CTRL or SVCMD_STAT */
    ML_SERVO_AT_IO = 8,
    ML_SERVO_IO_SIZE = 4,
    ML_SERVO_AT_ARGUMENTS = 12,
    ML_SERVO_AT_MONITORS = 20,
    ML_MONITORS = 3, /* in the main response, and as many in the sub-response */
    ML_LATCHES = 2,

    ML_MOTION_AT_TARGET = 12,       /* also ZRET's MODE, VELCTRL's TFF and TRQCTRL's VLIM */
    ML_MOTION_AT_SPEED = 16,        /* also INTERPOLATE's VFF and TRQCTRL's TQREF */
    ML_MOTION_AT_ACCELERATION = 20, /* also INTERPOLATE's TFF */
    ML_MOTION_AT_DECELERATION = 24,
    ML_MOTION_AT_TORQUE_LIMIT = 28,
    ML_ZRET_WITH_SWITCH = 1,
    ML_ZRET_REVERSE = 1 << 7,

    ML_POS_SET_AT_MODE = 12,
    ML_POS_SET_AT_POSITION = 16,
    ML_POS_SET_REFE = 1 << 7,

    ML_SVPRM_AT_NUMBER = 12,
    ML_SVPRM_AT_SIZE = 14,
    ML_SVPRM_AT_MODE = 15,
    ML_SVPRM_AT_VALUE = 16,
    ML_SVPRM_VALUE_MAX = ML_MAIN_SIZE - ML_SVPRM_AT_VALUE,
    ML_SVPRM_STORED = 0x01,
    ML_SVPRM_DEVICE = 0x10,
};

/* SVCMD_CTRL and SVCMD_STAT. */
enum {
    ML_CMD_PAUSE = 1 << 0,  /* or CMD_PAUSE_CMP */
    ML_CMD_CANCEL = 1 << 1, /* or CMD_CANCEL_CMP */
    ML_STOP_AT_ONCE = 1 << 2,
    ML_LT_REQ1 = 1 << 8, /* or L_CMP1; latch 2 has the next bit */
    ML_LT_SEL_SHIFT = 10,
    ML_LT_SEL_BITS = 2,
    ML_POS_RDY = 1 << 10,
    ML_PON = 1 << 11,
    ML_M_RDY = 1 << 12,
    ML_SERVO_IS_ON = 1 << 13,
    ML_SEL_MON_SHIFT = 16,
};

/* Offsets are within the sub-command. The low 12 bits of SUB_STAT are laid out as CMD_STAT's. */
enum {
    ML_AT_SUB = ML_MAIN_SIZE,
    ML_SUB_SIZE = 16,
    ML_SUB_AT_CONTROL = 1,
    ML_SUB_AT_DATA = 4,
    ML_SUB_SEL_MON_SHIFT = 12,
    ML_SUB_STATUS_BITS = ML_CMDRDY | 0xF << ML_CMD_ALM_SHIFT,
};

/* The selector of monitor word 0, 1 or 2 in a field of three. */
static inline unsigned ml_selector(uint32_t field, unsigned word)
{
    return field >> 4 * word & 0xF;
}

static inline uint32_t ml_selectors(const uint8_t monitors[ML_MONITORS])
{
    return (uint32_t)(monitors[0] | monitors[1] << 4 | monitors[2] << 8);
}

/* SUB_CTRL or SUB_STAT. */
static inline uint32_t ml_sub_control(const uint8_t *sub)
{
    return get_le32(sub) >> 8;
}

static inline void ml_put_sub_header(uint8_t *sub, uint8_t code, uint32_t control)
{
    put_le32(sub, control << 8 | code);
}

/* NULL for a code outside the profile. */
const char *ml_servo_command_name(uint8_t code);

bool ml_is_motion(unsigned code);

/* Whether the response to a servo command has the five monitor words. */
bool ml_has_monitors(uint8_t code);

/* Whether a motion command works with latch 1. */
bool ml_uses_latch(unsigned code);

/* Writes the code and the arguments into a zeroed payload. */
void ml_put_motion(uint8_t *payload, const fm_servo_motion *motion);

struct ml_command ml_set_position(int32_t position, bool homed);

/* It reads if value is NULL. The length is at most ML_SVPRM_VALUE_MAX. */
struct ml_command ml_servo_parameter(fm_mechatrolink_store store, uint16_t number,
                                     const uint8_t *value, size_t length);

/*
 * A sub-command has the arguments of the main command of the same code, so these move them between
 * the two places. They serve commands and responses alike, and leave CMD_STAT or SUB_STAT alone.
 */
bool ml_fits_sub(const struct ml_command *command);
void ml_main_to_sub(const uint8_t *payload, uint8_t *sub);
void ml_sub_to_main(const uint8_t *sub, uint8_t *payload);

/* Where the arguments that a sub-command has room for would end in a main command. */
size_t ml_sub_extent(uint8_t code);

#endif
