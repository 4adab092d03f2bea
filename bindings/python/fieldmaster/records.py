"""Plain values that are the same on every network. Times are in seconds."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._native import lib
from .errors import Status


class Mode(enum.Enum):
    """Whether outputs are live."""

    IDLE = lib.FM_MODE_IDLE
    RUN = lib.FM_MODE_RUN


class State(enum.Enum):
    """The state of a device or a network."""

    OFFLINE = lib.FM_STATE_OFFLINE
    CONNECTING = lib.FM_STATE_CONNECTING
    ONLINE = lib.FM_STATE_ONLINE
    FAULT = lib.FM_STATE_FAULT


class EventKind(enum.Enum):
    DEVICE = lib.FM_EVENT_DEVICE
    NETWORK = lib.FM_EVENT_NETWORK
    MODE = lib.FM_EVENT_MODE
    WARNING = lib.FM_EVENT_WARNING
    NOTICE = lib.FM_EVENT_NOTICE
    STOPPED = lib.FM_EVENT_STOPPED


@dataclass(frozen=True)
class Event:
    """Something that happened. `state` is the new one, in a device or network event."""

    kind: EventKind
    time: float
    network: str | None
    device: str | None
    state: State | None
    status: Status
    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Snapshot:
    """Inputs as last received, or zeros. `age` is infinite if none ever were."""

    data: bytes
    valid: bool
    age: float


@dataclass(frozen=True)
class Item:
    """What `fieldmaster get` shows: `details` is its JSON.

    `value` is the number or the text, or None for an item that has several parts.
    `warning` is "" unless something went wrong without failing the request.
    """

    value: Any
    text: str
    data: bytes
    details: Mapping[str, Any]
    warning: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Finding:
    """A device that a discovery found or, with no address, something about the whole network.

    `details` is the JSON of `fieldmaster scan`, `plant` a section of a plant file, and `text` its
    lines of the table that `scan` prints.
    """

    address: int | None
    details: Mapping[str, Any]
    plant: str
    text: str


@dataclass(frozen=True)
class Statistics:
    """A network's figures. A histogram maps each bar's upper limit to its count of cycles."""

    cycles: int
    period: float
    cycle_last: float
    cycle_min: float
    cycle_mean: float
    cycle_max: float
    lateness_max: float
    overruns: int
    frames_sent: int
    frames_received: int
    drops: Mapping[str, int]
    lateness: Mapping[float, int]
    cycle_times: Mapping[float, int]
