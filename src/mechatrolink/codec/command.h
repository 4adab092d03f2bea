/* The payload's header, the common commands and the I/O profile. Layouts are from vendor manuals.
 */
#ifndef FM_MECHATROLINK_CODEC_COMMAND_H
#define FM_MECHATROLINK_CODEC_COMMAND_H

#include "mechatrolink/codec/frame.h"
#include "util/bytes.h"

enum {
    ML_AT_CODE = 0,
    ML_AT_WATCHDOG = 1,
    ML_AT_CONTROL = 2, /* CMD_CTRL or CMD_STAT */
    ML_AT_DATA = 4,
    ML_MAIN_SIZE = 32, /* common commands end here, however long the payload */
};

enum ml_code {
    ML_NOP = 0x00,
    ML_PRM_RD = 0x01,
    ML_PRM_WR = 0x02,
    ML_ID_RD = 0x03,
    ML_CONFIG = 0x04,
    ML_ALM_RD = 0x05,
    ML_ALM_CLR = 0x06,
    ML_SYNC_SET = 0x0D,
    ML_CONNECT = 0x0E,
    ML_DISCONNECT = 0x0F,
    ML_PPRM_RD = 0x1B, /* the layouts of these four are unconfirmed */
    ML_PPRM_WR = 0x1C,
    ML_MEM_RD = 0x1D,
    ML_MEM_WR = 0x1E,
    ML_FIRST_PROFILE_CODE = 0x20,
    ML_DATA_RWA = 0x20,
    ML_DATA_RWS = 0x21,
};

enum {
    ML_PROFILE_IDENTIFICATION = 0x01, /* unconfirmed */
    ML_PROFILE_SERVO = FM_MECHATROLINK_PROFILE_SERVO,
    ML_PROFILE_INVERTER = 0x20,
    ML_PROFILE_IO = FM_MECHATROLINK_PROFILE_IO,
    ML_PROFILE_NONE = 0xFF,
};

/* CMD_CTRL and CMD_STAT. */
enum {
    ML_D_ALM = 1 << 0,
    ML_D_WAR = 1 << 1,
    ML_CMDRDY = 1 << 2,
    ML_ALM_CLR_BIT = 1 << 3, /* ALM_CLR_CMP in a response */
    ML_CMD_ID_SHIFT = 6,
    ML_CMD_ID_MASK = 3,
    ML_CMD_ALM_SHIFT = 8,
    ML_COMM_ALM_SHIFT = 12,
    ML_CONTROL_BITS = ML_ALM_CLR_BIT | ML_CMD_ID_MASK << ML_CMD_ID_SHIFT,
};

enum ml_command_alarm {
    ML_CMD_CLAMPED = 0x1,
    ML_CMD_UNSUPPORTED = 0x8,
    ML_CMD_BAD_VALUE = 0x9,
    ML_CMD_NOT_NOW = 0xA,
    ML_CMD_BAD_PAIR = 0xB,
    ML_CMD_WRONG_PHASE = 0xC,
};

enum ml_comm_alarm {
    ML_COMM_BAD_FCS_ONCE = 0x1,
    ML_COMM_NO_COMMAND_ONCE = 0x2,
    ML_COMM_NO_SYNC_ONCE = 0x3,
    ML_COMM_BAD_FCS = 0x8,
    ML_COMM_NO_COMMAND = 0x9,
    ML_COMM_NO_SYNC = 0xA,
    ML_COMM_BAD_INTERVAL = 0xB,
    ML_COMM_WATCHDOG = 0xC,
};

enum {
    ML_FIRST_ALARM = 8, /* in both fields, lower codes are warnings */
    ML_COUNT_MASK = 15, /* of each half of WDT and RWDT */
};

/* Arguments. The widths of ALM_RD's and ALM_CLR's are unconfirmed. */
enum {
    ML_CONNECT_AT_VERSION = 4,
    ML_CONNECT_AT_MODE = 5,
    ML_CONNECT_AT_MULTIPLE = 6,
    ML_CONNECT_AT_PROFILE = 7,
    ML_CONNECT_VERSION = 0x30,
    ML_MODE_SYNC = 1 << 1,
    ML_MODE_SUBCOMMANDS = 1 << 7,

    ML_ID_AT_CODE = 4,
    ML_ID_AT_OFFSET = 5,
    ML_ID_AT_SIZE = 6,

    ML_PRM_AT_NUMBER = 4,
    ML_PRM_AT_SIZE = 6,

    ML_AT_MODE = 4, /* CONFIG, ALM_RD, ALM_CLR */
    ML_ALM_AT_INDEX = 6,
    ML_ALARMS_PRESENT = 0,
    ML_ALARMS_HISTORY = 1,

    ML_AT_VALUE = 8, /* an ID, a parameter or alarm codes */
    ML_VALUE_MAX = ML_MAIN_SIZE - ML_AT_VALUE,

    ML_MEM_AT_MODE = 5,
    ML_MEM_AT_COUNT = 6,
    ML_MEM_AT_ADDRESS = 8,
    ML_MEM_AT_DATA = 12,
    ML_MEM_DATA_MAX = ML_MAIN_SIZE - ML_MEM_AT_DATA,
    ML_MEM_VOLATILE = 0x10,
    ML_MEM_STORED = 0x20,
};

enum ml_id {
    ML_ID_VENDOR = 0x01,
    ML_ID_DEVICE_CODE = 0x02,
    ML_ID_DEVICE_VERSION = 0x03,
    ML_ID_FILE_VERSION = 0x04,
    ML_ID_EXTENDED_ADDRESSES = 0x05,
    ML_ID_SERIAL_NUMBER = 0x06,
    ML_ID_PROFILE_1 = 0x10,
    ML_ID_PROFILE_VERSION_1 = 0x11,
    ML_ID_PROFILE_2 = 0x12,
    ML_ID_PROFILE_VERSION_2 = 0x13,
    ML_ID_PROFILE_3 = 0x14,
    ML_ID_PROFILE_VERSION_3 = 0x15,
    ML_ID_MIN_CYCLE = 0x16,
    ML_ID_MAX_CYCLE = 0x17,
    ML_ID_GRANULARITY = 0x18,
    ML_ID_MIN_PERIOD = 0x19, /* a period is a communication cycle */
    ML_ID_MAX_PERIOD = 0x1A,
    ML_ID_SIZES = 0x1B,
    ML_ID_PRESENT_SIZE = 0x1C,
    ML_ID_PRESENT_PROFILE = 0x1D,
    ML_ID_MODES = 0x20,
    ML_ID_COMMANDS = 0x30,
    ML_ID_NAME = 0x80,
};

enum {
    ML_ID_WORD_SIZE = 4,
    ML_ID_ITEM_MAX = 32,
    ML_ID_TIME_UNIT = 10, /* nanoseconds */
};

/* Algo System's I/O units, by their manual. */
enum {
    ML_VENDOR_ALGO = 0x0D,
    ML_ALGO_CLEAR_ON_LOSS =
        0, /* a parameter: 0 holds the outputs. A DIP switch sets its default. */
    ML_ALGO_INPUT_FILTER = 1,
};

/* The place of some data in a command and in its response. */
struct ml_field {
    size_t at;
    size_t length;
};

/* A command, with zeros for WDT and CMD_CTRL, and how its response is to be read. */
struct ml_command {
    uint8_t bytes[ML_PAYLOAD_MAX];
    struct ml_field echo;   /* comes back unchanged once it is complete */
    struct ml_field result; /* what it reads */
    size_t extent;          /* the least payload that holds both */
};

enum ml_verdict {
    ML_PENDING,
    ML_COMPLETE,
    ML_REFUSED,
    ML_MAYBE_REFUSED, /* its code with CMD_ALM, but other arguments: perhaps an earlier command's */
};

struct ml_connection {
    uint8_t profile;
    uint8_t multiple; /* COM_TIM */
    bool sync;
    bool subcommands;
};

/* A command without arguments. */
struct ml_command ml_plain(uint8_t code);
struct ml_command ml_raw(uint8_t code, const uint8_t *data, size_t length);
struct ml_command ml_connect(const struct ml_connection *connection);
struct ml_command ml_read_id(uint8_t code, uint8_t offset, size_t length);
struct ml_command ml_configure(uint8_t mode);
struct ml_command ml_read_alarms(uint16_t mode, uint16_t index);
struct ml_command ml_clear_alarms(uint16_t mode);

/* These read if value is NULL. The length is at most ML_VALUE_MAX or ML_MEM_DATA_MAX. */
struct ml_command ml_parameter(bool stored, uint16_t number, const uint8_t *value, size_t length);
struct ml_command ml_memory(const fm_mechatrolink_memory *memory, const uint8_t *value);

/* Declares the fields of a command whose bytes are filled in. */
void ml_set_fields(struct ml_command *command, struct ml_field echo, struct ml_field result);

/* Applies the command's completion rule to a response of at least its extent. */
enum ml_verdict ml_judge(const struct ml_command *command, const uint8_t *response);

static inline unsigned ml_status(const uint8_t *response)
{
    return get_le16(response + ML_AT_CONTROL);
}

static inline unsigned ml_command_alarm(unsigned status)
{
    return status >> ML_CMD_ALM_SHIFT & 0xF;
}

static inline unsigned ml_comm_alarm(unsigned status)
{
    return status >> ML_COMM_ALM_SHIFT & 0xF;
}

static inline unsigned ml_command_id(unsigned status)
{
    return status >> ML_CMD_ID_SHIFT & ML_CMD_ID_MASK;
}

/* WDT and RWDT both have the master's count below the station's. */
static inline uint8_t ml_watchdog(uint64_t master_count, unsigned station_count)
{
    return (uint8_t)((station_count & ML_COUNT_MASK) << 4 | (master_count & ML_COUNT_MASK));
}

static inline unsigned ml_master_count(uint8_t watchdog)
{
    return watchdog & ML_COUNT_MASK;
}

static inline unsigned ml_station_count(uint8_t watchdog)
{
    return watchdog >> 4;
}

/* Whether it is a common command that changes nothing in the station. */
bool ml_only_reads(uint8_t code);

/* Whether a station whose ID 18 is granularity offers a cycle. Unknown levels offer any. */
bool ml_granularity_allows(uint32_t granularity, fm_time cycle);

/* The bit for a payload size in IDs 1B and 1C. Those for 8 and 16 bytes are unconfirmed. */
uint32_t ml_size_bit(size_t bytes);

/* The manuals' name for a command of a profile, or NULL. */
const char *ml_command_name(unsigned profile, uint8_t code);

#endif
