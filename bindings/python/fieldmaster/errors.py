"""Status codes, and the exceptions that carry them."""

import builtins
import enum

from ._native import lib


class Status(enum.Enum):
    """The outcome of a call or a request, or the cause of a fault: C's fm_status."""

    OK = lib.FM_OK
    INVALID_ARGUMENT = lib.FM_ERR_INVALID_ARGUMENT
    WRONG_STATE = lib.FM_ERR_WRONG_STATE
    NO_MEMORY = lib.FM_ERR_NO_MEMORY
    BAD_CONFIG = lib.FM_ERR_BAD_CONFIG
    BAD_FILE = lib.FM_ERR_BAD_FILE
    NOT_FOUND = lib.FM_ERR_NOT_FOUND
    OUT_OF_RANGE = lib.FM_ERR_OUT_OF_RANGE
    BUSY = lib.FM_ERR_BUSY
    TIMEOUT = lib.FM_ERR_TIMEOUT
    CANCELLED = lib.FM_ERR_CANCELLED
    UNSUPPORTED = lib.FM_ERR_UNSUPPORTED
    SYSTEM = lib.FM_ERR_SYSTEM
    NO_INTERFACE = lib.FM_ERR_NO_INTERFACE
    LINK_DOWN = lib.FM_ERR_LINK_DOWN
    PERMISSION = lib.FM_ERR_PERMISSION
    STALE = lib.FM_ERR_STALE
    NO_RESPONSE = lib.FM_ERR_NO_RESPONSE
    SIZE_MISMATCH = lib.FM_ERR_SIZE_MISMATCH
    IDENTITY_MISMATCH = lib.FM_ERR_IDENTITY_MISMATCH
    DUPLICATE_ADDRESS = lib.FM_ERR_DUPLICATE_ADDRESS
    OWNED = lib.FM_ERR_OWNED
    REFUSED = lib.FM_ERR_REFUSED
    PROTOCOL = lib.FM_ERR_PROTOCOL
    BUS_OFF = lib.FM_ERR_BUS_OFF
    BUS_ERRORS = lib.FM_ERR_BUS_ERRORS
    NO_ACK = lib.FM_ERR_NO_ACK
    AREA_OVERLAP = lib.FM_ERR_AREA_OVERLAP
    AREA_MISMATCH = lib.FM_ERR_AREA_MISMATCH
    VERSION_MISMATCH = lib.FM_ERR_VERSION_MISMATCH
    DEVICE_ALARM = lib.FM_ERR_DEVICE_ALARM
    BAD_CYCLE = lib.FM_ERR_BAD_CYCLE
    WATCHDOG = lib.FM_ERR_WATCHDOG
    OVERFLOW = lib.FM_ERR_OVERFLOW
    EXPIRED = lib.FM_ERR_EXPIRED


class Error(Exception):
    """A failure, with the library's message.

    `status` is its cause. If a device refused, `code` is the error code on the wire and `data` what
    came with it.
    """

    def __init__(
        self, message: str, status: Status = Status.SYSTEM, code: int = 0, data: bytes = b""
    ) -> None:
        super().__init__(message)
        self.message = message
        self.status = status
        self.code = code
        self.data = data


class ConfigError(Error):
    """A plant or another file is wrong. The message has one line for each mistake."""


class ArgumentError(Error, ValueError):
    """A value, a size or an address does not fit."""


class NotFoundError(Error, LookupError):
    """There is no such item."""


class StateError(Error):
    """The call is not possible at this moment."""


class ClosedError(StateError):
    """The master, or whatever else the object came from, has been closed."""


class StaleError(Error):
    """The inputs are not valid."""


class BusyError(Error):
    """Too many requests are open; try again."""


class TimeoutError(Error, builtins.TimeoutError):
    """No answer came in time, or what was waited for did not happen."""


class CancelledError(Error):
    """The request was cancelled: by the script, by going idle or by closing."""


class RefusedError(Error):
    """The device answered with an error."""


_CLASSES: dict[Status, type[Error]] = {
    Status.BAD_CONFIG: ConfigError,
    Status.BAD_FILE: ConfigError,
    Status.INVALID_ARGUMENT: ArgumentError,
    Status.OUT_OF_RANGE: ArgumentError,
    Status.NOT_FOUND: NotFoundError,
    Status.WRONG_STATE: StateError,
    Status.STALE: StaleError,
    Status.BUSY: BusyError,
    Status.TIMEOUT: TimeoutError,
    Status.CANCELLED: CancelledError,
    Status.REFUSED: RefusedError,
}


def error_for(status: int | Status, message: str, code: int = 0, data: bytes = b"") -> Error:
    cause = Status(status)
    return _CLASSES.get(cause, Error)(message, cause, code, data)


def check(status: int, message: str) -> None:
    if status != lib.FM_OK:
        raise error_for(status, message)
