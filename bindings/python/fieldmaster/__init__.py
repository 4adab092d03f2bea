"""DeviceNet, FL-net, MECHATROLINK-III and PNOZmulti 2, for test benches and commissioning.

    with fieldmaster.Master("plant.ini") as plant:
        plant.wait_online(timeout=10)
        plant.signals["set_flow"].value = 12.5
        plant.mode = fieldmaster.Mode.RUN

The types that only one network has are in the modules devicenet, flnet, mechatrolink, servo, pnoz,
drive and eds. Times are in seconds.
"""

from . import devicenet, drive, eds, flnet, mechatrolink, pnoz, servo
from ._native import lib, to_text
from .attach import Attachment
from .capture import Capture, Frame, decode
from .device import Device, Group, Signal, SimulatedDevice
from .drive import Drive
from .eds import load_eds
from .errors import (
    ArgumentError,
    BusyError,
    CancelledError,
    ClosedError,
    ConfigError,
    Error,
    NotFoundError,
    RefusedError,
    StaleError,
    StateError,
    Status,
    TimeoutError,
)
from .master import Master, Simulation, Simulators, discover
from .network import Network
from .records import Event, EventKind, Finding, Item, Mode, Snapshot, State, Statistics
from .requests import Pending, Stream
from .servo import AxisGroup, Servo

__version__ = to_text(lib.fm_version())
del lib, to_text

__all__ = [
    "ArgumentError",
    "Attachment",
    "AxisGroup",
    "BusyError",
    "CancelledError",
    "Capture",
    "ClosedError",
    "ConfigError",
    "Device",
    "Drive",
    "Error",
    "Event",
    "EventKind",
    "Finding",
    "Frame",
    "Group",
    "Item",
    "Master",
    "Mode",
    "Network",
    "NotFoundError",
    "Pending",
    "RefusedError",
    "Servo",
    "Signal",
    "SimulatedDevice",
    "Simulation",
    "Simulators",
    "Snapshot",
    "StaleError",
    "State",
    "StateError",
    "Statistics",
    "Status",
    "Stream",
    "TimeoutError",
    "decode",
    "devicenet",
    "discover",
    "drive",
    "eds",
    "flnet",
    "load_eds",
    "mechatrolink",
    "pnoz",
    "servo",
]
