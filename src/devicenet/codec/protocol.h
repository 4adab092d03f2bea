/*
 * DeviceNet's numbers. The ODVA specification was not available: they come from vendor manuals and
 * open implementations, and those marked "unconfirmed" from neither.
 */
#ifndef FM_DEVICENET_CODEC_PROTOCOL_H
#define FM_DEVICENET_CODEC_PROTOCOL_H

#include <fieldmaster/devicenet.h>

#include "util/base.h"

enum {
    DN_NODES = FM_DEVICENET_MAX_ADDRESS + 1,
    DN_NO_MASTER = 0xFF,
    DN_FACTORY_MAC = 63, /* at which devices are usually shipped */
    DN_FRAME_MAX = 8,
    DN_IO_MAX = 255,
    DN_PATH_MAX = 11, /* a size byte, 16-bit class and instance segments, an attribute segment */
    DN_BODY_MAX = 1 + DN_PATH_MAX + FM_DEVICENET_MAX_DATA,
    DN_WATCHDOG_FACTOR = 4, /* a connection times out after this many expected packet rates */
    DN_EXPLICIT_EPR_MS = 2500,
    DN_EPR_MAX_MS = 65000,
    DN_ACK_TIMER_MS = 16,
    DN_ACK_RETRIES = 1,
    DN_DUPLICATE_CHECKS = 2,
};

#define DN_DUPLICATE_CHECK_WAIT FM_SECONDS(1)
#define DN_FRAGMENT_ACK_WAIT FM_SECONDS(1)
#define DN_FIRST_WATCHDOG FM_SECONDS(10) /* the least that a new I/O connection waits */

/* Message IDs. Group 1 has the slave's MAC ID in the identifier. */
enum {
    DN_G1_MULTICAST_RESPONSE = 12,
    DN_G1_PRODUCTION = 13, /* change-of-state or cyclic data */
    DN_G1_STROBE_RESPONSE = 14,
    DN_G1_POLL_RESPONSE = 15, /* or the acknowledgement of the master's production */
};

/* So has Group 2, except that a strobe has the master's. */
enum {
    DN_G2_STROBE = 0,
    DN_G2_MULTICAST_POLL = 1,
    DN_G2_PRODUCTION_ACK = 2,
    DN_G2_RESPONSE = 3,
    DN_G2_REQUEST = 4,
    DN_G2_POLL = 5, /* or the master's production */
    DN_G2_UNCONNECTED = 6,
    DN_G2_DUPLICATE_CHECK = 7,
};

/* Group 3 has the sender's. */
enum {
    DN_G3_LAST_FREE = 4,
    DN_G3_UCMM_RESPONSE = 5,
    DN_G3_UCMM_REQUEST = 6,
};

/* Group 4, the offline connection set, has none. */
enum {
    DN_G4_FAULT_RESPONSE = 0x2C,
    DN_G4_FAULT_REQUEST = 0x2D,
    DN_G4_OWNERSHIP_RESPONSE = 0x2E,
    DN_G4_OWNERSHIP_REQUEST = 0x2F,
};

/* How a request gives its class and instance, in bits. The server chooses. */
enum dn_format {
    DN_FORMAT_8_8 = 0, /* also that of every Group 2 only unconnected request (unconfirmed) */
    DN_FORMAT_8_16 = 1,
    DN_FORMAT_16_16 = 2,
    DN_FORMAT_16_8 = 3,
    DN_FORMAT_PATH = 4,
};

/* Where a UCMM connection is to be. */
enum {
    DN_SELECT_GROUP_1 = 0,
    DN_SELECT_GROUP_2 = 1,
    DN_SELECT_GROUP_3 = 3,
    DN_SELECT_PING = 15,
};

enum {
    DN_SERVICE_GET_ALL = 0x01,
    DN_SERVICE_GET_LIST = 0x03,
    DN_SERVICE_RESET = 0x05,
    DN_SERVICE_START = 0x06,
    DN_SERVICE_STOP = 0x07,
    DN_SERVICE_DELETE = 0x09,
    DN_SERVICE_GET = 0x0E,
    DN_SERVICE_SET = 0x10,
    DN_SERVICE_FIND_NEXT = 0x11,
    DN_SERVICE_ERROR = 0x14,
    DN_SERVICE_NOP = 0x17,
    DN_SERVICE_GET_MEMBER = 0x18,
    DN_SERVICE_ABORT = 0x4B, /* to an instrument's supervisor */
    DN_SERVICE_OPEN = 0x4B,  /* to the UCMM */
    DN_SERVICE_CLOSE = 0x4C,
    DN_SERVICE_ALLOCATE = 0x4B, /* to the DeviceNet object */
    DN_SERVICE_RELEASE = 0x4C,
    DN_SERVICE_HEARTBEAT = 0x4D, /* responses that nobody asked for */
    DN_SERVICE_SHUTDOWN = 0x4E,
    DN_RESPONSE_BIT = 0x80,
};

enum {
    DN_CLASS_IDENTITY = 0x01,
    DN_CLASS_DEVICENET = 0x03,
    DN_CLASS_ASSEMBLY = 0x04,
    DN_CLASS_CONNECTION = 0x05,
    DN_CLASS_ACK_HANDLER = 0x2B,
    DN_CLASS_INSTRUMENT_SUPERVISOR = 0x30,
    DN_CLASS_REVISION = 1, /* an attribute of instance 0 */
};

enum {
    DN_IDENTITY_VENDOR = 1,
    DN_IDENTITY_DEVICE_TYPE = 2,
    DN_IDENTITY_PRODUCT_CODE = 3,
    DN_IDENTITY_REVISION = 4,
    DN_IDENTITY_STATUS = 5,
    DN_IDENTITY_SERIAL = 6,
    DN_IDENTITY_NAME = 7,
    DN_STATUS_OWNED = 0x0001,
    DN_STATUS_MINOR_FAULT = 0x0100, /* both are the recoverable kind */
    DN_STATUS_MAJOR_FAULT = 0x0400,
    DN_TYPE_COMMUNICATIONS_ADAPTER = 12, /* unconfirmed */
};

/* Attributes of the DeviceNet object. */
enum {
    DN_NODE_MAC = 1,
    DN_NODE_BIT_RATE = 2, /* 0, 1, 2 for 125, 250, 500 kbit/s */
    DN_NODE_BUS_OFF_RESTART = 3,
    DN_NODE_BUS_OFF_COUNT = 4,
    DN_NODE_ALLOCATION = 5,
};

enum {
    DN_NODE_CLASS_REVISION = 2,
    DN_BIT_RATE_CODE_MAX = 2,
};

/* Bits of an allocation choice. */
enum {
    DN_CHOICE_EXPLICIT = 0x01,
    DN_CHOICE_POLL = 0x02,
    DN_CHOICE_STROBE = 0x04,
    DN_CHOICE_MULTICAST = 0x08,
    DN_CHOICE_COS = 0x10,
    DN_CHOICE_CYCLIC = 0x20,
    DN_CHOICE_NO_ACKS = 0x40,
    DN_CHOICE_PRODUCING = DN_CHOICE_COS | DN_CHOICE_CYCLIC,
    DN_CHOICE_IO = DN_CHOICE_POLL | DN_CHOICE_STROBE | DN_CHOICE_MULTICAST | DN_CHOICE_PRODUCING,
};

/* Instances of the Connection class in the predefined master/slave set. */
enum {
    DN_INSTANCE_EXPLICIT = 1,
    DN_INSTANCE_POLL = 2, /* also takes change-of-state and cyclic outputs (unconfirmed) */
    DN_INSTANCE_STROBE = 3,
    DN_INSTANCE_PRODUCING = 4,
};

enum {
    DN_CONNECTION_STATE = 1,
    DN_CONNECTION_TYPE = 2,
    DN_CONNECTION_TRIGGER = 3,
    DN_CONNECTION_PRODUCED_ID = 4,
    DN_CONNECTION_CONSUMED_ID = 5,
    DN_CONNECTION_CHARACTERISTICS = 6,
    DN_CONNECTION_PRODUCED_SIZE = 7,
    DN_CONNECTION_CONSUMED_SIZE = 8,
    DN_CONNECTION_EPR = 9,
    DN_CONNECTION_WATCHDOG_ACTION = 12,
    DN_CONNECTION_PRODUCED_PATH_LENGTH = 13,
    DN_CONNECTION_PRODUCED_PATH = 14,
    DN_CONNECTION_CONSUMED_PATH_LENGTH = 15,
    DN_CONNECTION_CONSUMED_PATH = 16,
    DN_CONNECTION_INHIBIT = 17,
    DN_ACK_HANDLER_TIMER = 1,
};

enum dn_connection_state {
    DN_STATE_NONE = 0,
    DN_STATE_CONFIGURING = 1,
    DN_STATE_ESTABLISHED = 3,
    DN_STATE_TIMED_OUT = 4,
};

enum {
    DN_WATCHDOG_TIME_OUT = 0,
    DN_WATCHDOG_DELETE = 1,
    DN_WATCHDOG_DEFER = 3,
    DN_TRIGGER_SERVER_CLASS_2 = 0x82,
    DN_TRIGGER_SERVER_CLASS_3 = 0x83,
};

/* General error codes. */
enum {
    DN_SUCCESS = 0x00,
    DN_ERROR_NO_RESOURCE = 0x02,
    DN_ERROR_BAD_PATH = 0x04,
    DN_ERROR_NO_SERVICE = 0x08,
    DN_ERROR_BAD_VALUE = 0x09,
    DN_ERROR_ALREADY = 0x0B,
    DN_ERROR_CONFLICT = 0x0C,
    DN_ERROR_READ_ONLY = 0x0E,
    DN_ERROR_DEVICE_STATE = 0x10,
    DN_ERROR_REPLY_TOO_LARGE = 0x11,
    DN_ERROR_TOO_LITTLE = 0x13,
    DN_ERROR_NO_ATTRIBUTE = 0x14,
    DN_ERROR_TOO_MUCH = 0x15,
    DN_ERROR_NO_OBJECT = 0x16,
    DN_ERROR_BAD_PARAMETER = 0x20,
};

/* Additional codes. Those of an Open request are unconfirmed. */
enum {
    DN_DETAIL_NONE = 0xFF,
    DN_DETAIL_OTHER_MASTER = 0x01,
    DN_DETAIL_CHOICE = 0x02,
    DN_DETAIL_NOT_UNCONNECTED = 0x03,
    DN_DETAIL_OPEN_GROUP = 0x01,
    DN_DETAIL_OPEN_NO_CONNECTION = 0x02,
    DN_DETAIL_OPEN_BAD_MESSAGE_ID = 0x02,
    DN_DETAIL_OPEN_NO_MESSAGE_ID = 0x03,
    DN_DETAIL_OPEN_DUPLICATE = 0x04,
};

enum {
    DN_HEARTBEAT_FAULTS = 0x07, /* device, user and system fault; the positions are unconfirmed */
    DN_HEARTBEAT_DEVICE_FAULT = 0x01,
    DN_DEVICE_OPERATIONAL = 3,
    DN_DEVICE_RECOVERABLE_FAULT = 4, /* unconfirmed */
    DN_SHUTDOWN_BY_OPERATOR = 1,     /* unconfirmed */
};

#endif
