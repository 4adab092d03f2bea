#include "mechatrolink/codec/servo_codec.h"

#include <string.h>

enum {
    SUB_DATA_SIZE = ML_SUB_SIZE - ML_SUB_AT_DATA
};

const char *ml_servo_command_name(uint8_t code)
{
    static const char *const names[] = {
        [ML_POS_SET] = "POS_SET",
        [ML_BRK_ON] = "BRK_ON",
        [ML_BRK_OFF] = "BRK_OFF",
        [ML_SENS_ON] = "SENS_ON",
        [ML_SENS_OFF] = "SENS_OFF",
        [ML_SMON] = "SMON",
        [ML_SV_ON] = "SV_ON",
        [ML_SV_OFF] = "SV_OFF",
        [FM_SERVO_INTERPOLATE] = "INTERPOLATE",
        [FM_SERVO_POSING] = "POSING",
        [FM_SERVO_FEED] = "FEED",
        [FM_SERVO_EX_FEED] = "EX_FEED",
        [FM_SERVO_EX_POSING] = "EX_POSING",
        [FM_SERVO_ZRET] = "ZRET",
        [FM_SERVO_VELCTRL] = "VELCTRL",
        [FM_SERVO_TRQCTRL] = "TRQCTRL",
        [ML_SVPRM_RD] = "SVPRM_RD",
        [ML_SVPRM_WR] = "SVPRM_WR",
    };
    return code < COUNT_OF(names) ? names[code] : NULL;
}

bool ml_is_motion(unsigned code)
{
    return code >= FM_SERVO_INTERPOLATE && code <= FM_SERVO_TRQCTRL &&
           ml_servo_command_name((uint8_t)code) != NULL;
}

bool ml_has_monitors(uint8_t code)
{
    return code > ML_POS_SET && code < ML_SVPRM_RD && ml_servo_command_name(code) != NULL;
}

bool ml_uses_latch(unsigned code)
{
    return code == FM_SERVO_EX_FEED || code == FM_SERVO_EX_POSING || code == FM_SERVO_ZRET;
}

void ml_put_motion(uint8_t *payload, const fm_servo_motion *motion)
{
    uint32_t target = (uint32_t)motion->position;
    uint32_t speed = (uint32_t)motion->speed;
    uint32_t acceleration = motion->acceleration;
    uint32_t deceleration = motion->deceleration;
    uint32_t torque_limit = motion->torque_limit;

    switch (motion->command) {
    case FM_SERVO_INTERPOLATE:
        acceleration = (uint32_t)motion->torque;
        deceleration = 0;
        break;
    case FM_SERVO_POSING:
    case FM_SERVO_EX_POSING:
        break;
    case FM_SERVO_FEED:
    case FM_SERVO_EX_FEED:
        target = 0;
        break;
    case FM_SERVO_ZRET:
        target = (motion->home_switch ? ML_ZRET_WITH_SWITCH : 0U) |
                 (motion->speed < 0 ? ML_ZRET_REVERSE : 0U);
        speed = motion->speed < 0 ? 0U - speed : speed;
        break;
    case FM_SERVO_VELCTRL:
        target = (uint32_t)motion->torque;
        break;
    case FM_SERVO_TRQCTRL:
        target = speed;
        speed = (uint32_t)motion->torque;
        acceleration = deceleration = torque_limit = 0;
        break;
    }
    payload[ML_AT_CODE] = (uint8_t)motion->command;
    put_le32(payload + ML_MOTION_AT_TARGET, target);
    put_le32(payload + ML_MOTION_AT_SPEED, speed);
    put_le32(payload + ML_MOTION_AT_ACCELERATION, acceleration);
    put_le32(payload + ML_MOTION_AT_DECELERATION, deceleration);
    put_le32(payload + ML_MOTION_AT_TORQUE_LIMIT, torque_limit);
}

static struct ml_field arguments_up_to(size_t end)
{
    return (struct ml_field){ML_SERVO_AT_ARGUMENTS, end - ML_SERVO_AT_ARGUMENTS};
}

struct ml_command ml_set_position(int32_t position, bool homed)
{
    struct ml_command command = ml_plain(ML_POS_SET);
    put_le32(command.bytes + ML_POS_SET_AT_MODE, homed ? ML_POS_SET_REFE : 0);
    put_le32(command.bytes + ML_POS_SET_AT_POSITION, (uint32_t)position);
    ml_set_fields(&command, arguments_up_to(ML_POS_SET_AT_POSITION + 4), command.result);
    return command;
}

struct ml_command ml_servo_parameter(fm_mechatrolink_store store, uint16_t number,
                                     const uint8_t *value, size_t length)
{
    static const uint8_t modes[] = {
        [FM_MECHATROLINK_DEVICE] = ML_SVPRM_DEVICE,
        [FM_MECHATROLINK_DEVICE_STORED] = ML_SVPRM_DEVICE | ML_SVPRM_STORED,
        [FM_MECHATROLINK_COMMON] = 0,
        [FM_MECHATROLINK_COMMON_STORED] = ML_SVPRM_STORED,
    };
    struct ml_command command = ml_plain(value == NULL ? ML_SVPRM_RD : ML_SVPRM_WR);
    put_le16(command.bytes + ML_SVPRM_AT_NUMBER, number);
    command.bytes[ML_SVPRM_AT_SIZE] = (uint8_t)length;
    command.bytes[ML_SVPRM_AT_MODE] = modes[store];
    if (value == NULL) {
        ml_set_fields(&command, arguments_up_to(ML_SVPRM_AT_VALUE),
                      (struct ml_field){ML_SVPRM_AT_VALUE, length});
    } else {
        memcpy(command.bytes + ML_SVPRM_AT_VALUE, value, length);
        ml_set_fields(&command, arguments_up_to(ML_SVPRM_AT_VALUE + length), command.result);
    }
    return command;
}

static size_t main_arguments_at(uint8_t code)
{
    return code == ML_SVPRM_RD || code == ML_SVPRM_WR ? ML_SERVO_AT_ARGUMENTS : ML_AT_DATA;
}

size_t ml_sub_extent(uint8_t code)
{
    return main_arguments_at(code) + SUB_DATA_SIZE;
}

bool ml_fits_sub(const struct ml_command *command)
{
    uint8_t code = command->bytes[ML_AT_CODE];
    bool exists = code == ML_ALM_RD || code == ML_ALM_CLR || code == ML_MEM_RD ||
                  code == ML_MEM_WR || code == ML_SVPRM_RD || code == ML_SVPRM_WR;
    return exists && command->extent <= ml_sub_extent(code);
}

void ml_main_to_sub(const uint8_t *payload, uint8_t *sub)
{
    sub[ML_AT_CODE] = payload[ML_AT_CODE];
    memcpy(sub + ML_SUB_AT_DATA, payload + main_arguments_at(payload[ML_AT_CODE]), SUB_DATA_SIZE);
}

void ml_sub_to_main(const uint8_t *sub, uint8_t *payload)
{
    payload[ML_AT_CODE] = sub[ML_AT_CODE];
    memcpy(payload + main_arguments_at(sub[ML_AT_CODE]), sub + ML_SUB_AT_DATA, SUB_DATA_SIZE);
}
