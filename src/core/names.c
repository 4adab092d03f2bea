#include "util/base.h"

#define DIGITS(number) #number
#define VERSION_TEXT(major, minor, patch) DIGITS(major) "." DIGITS(minor) "." DIGITS(patch)

static const char *const status_names[] = {
    [FM_OK] = "ok",
    [FM_ERR_INVALID_ARGUMENT] = "invalid_argument",
    [FM_ERR_WRONG_STATE] = "wrong_state",
    [FM_ERR_NO_MEMORY] = "no_memory",
    [FM_ERR_BAD_CONFIG] = "bad_config",
    [FM_ERR_BAD_FILE] = "bad_file",
    [FM_ERR_NOT_FOUND] = "not_found",
    [FM_ERR_OUT_OF_RANGE] = "out_of_range",
    [FM_ERR_BUSY] = "busy",
    [FM_ERR_TIMEOUT] = "timeout",
    [FM_ERR_CANCELLED] = "cancelled",
    [FM_ERR_UNSUPPORTED] = "unsupported",
    [FM_ERR_SYSTEM] = "system",
    [FM_ERR_NO_INTERFACE] = "no_interface",
    [FM_ERR_LINK_DOWN] = "link_down",
    [FM_ERR_PERMISSION] = "permission",
    [FM_ERR_STALE] = "stale",
    [FM_ERR_NO_RESPONSE] = "no_response",
    [FM_ERR_SIZE_MISMATCH] = "size_mismatch",
    [FM_ERR_IDENTITY_MISMATCH] = "identity_mismatch",
    [FM_ERR_DUPLICATE_ADDRESS] = "duplicate_address",
    [FM_ERR_OWNED] = "owned",
    [FM_ERR_REFUSED] = "refused",
    [FM_ERR_PROTOCOL] = "protocol",
    [FM_ERR_BUS_OFF] = "bus_off",
    [FM_ERR_BUS_ERRORS] = "bus_errors",
    [FM_ERR_NO_ACK] = "no_ack",
    [FM_ERR_AREA_OVERLAP] = "area_overlap",
    [FM_ERR_AREA_MISMATCH] = "area_mismatch",
    [FM_ERR_VERSION_MISMATCH] = "version_mismatch",
    [FM_ERR_DEVICE_ALARM] = "device_alarm",
    [FM_ERR_BAD_CYCLE] = "bad_cycle",
    [FM_ERR_WATCHDOG] = "watchdog",
    [FM_ERR_OVERFLOW] = "overflow",
    [FM_ERR_EXPIRED] = "expired",
};

static const char *const state_names[] = {
    [FM_STATE_OFFLINE] = "offline",
    [FM_STATE_CONNECTING] = "connecting",
    [FM_STATE_ONLINE] = "online",
    [FM_STATE_FAULT] = "fault",
};

const char *fm_version(void)
{
    return VERSION_TEXT(FM_VERSION_MAJOR, FM_VERSION_MINOR, FM_VERSION_PATCH);
}

const char *fm_status_name(fm_status status)
{
    return (size_t)status < COUNT_OF(status_names) ? status_names[status] : "unknown";
}

const char *fm_state_name(fm_state state)
{
    return (size_t)state < COUNT_OF(state_names) ? state_names[state] : "unknown";
}
