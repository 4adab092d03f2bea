"""Diagnostics of a Pilz PNOZmulti 2. The link carries no safety function."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import TypeVar

from ._native import CData, OpenEnum, ffi, from_struct, lib, listed, new_struct, to_text
from .device import Device
from .errors import Status, check, error_for
from .network import Network
from .requests import Pending, operation, reply_data

T = TypeVar("T")

SLOTS = tuple(map(to_text, listed(lib.fm_pnoz_slot_name)))
"""Where a module can sit: "base", "right1", "left1" and so on."""

_TOO_SHORT = "the controller's answer is too short"


class Leds(enum.IntFlag):
    OFAULT = lib.FM_PNOZ_LED_OFAULT
    IFAULT = lib.FM_PNOZ_LED_IFAULT
    FAULT = lib.FM_PNOZ_LED_FAULT
    DIAG = lib.FM_PNOZ_LED_DIAG
    RUN = lib.FM_PNOZ_LED_RUN
    RUN_ST = lib.FM_PNOZ_LED_RUN_ST


class Light(OpenEnum):
    OFF = lib.FM_PNOZ_LIGHT_OFF
    FLASHING = lib.FM_PNOZ_LIGHT_FLASHING
    ON = lib.FM_PNOZ_LIGHT_ON


@dataclass(frozen=True)
class VirtualIO:
    inputs: bytes
    outputs: bytes
    leds: Leds


@dataclass(frozen=True)
class ModuleIO:
    inputs: int
    outputs: int
    has_leds: bool
    system_leds: tuple[Light, ...]
    io_leds: tuple[Light, ...]


@dataclass(frozen=True)
class ModuleInfo:
    product_number: int
    serial_number: int
    type: int
    version: int
    firmware_versions: tuple[int, ...]
    firmware_checksums: tuple[int, ...]
    operating_hours: int
    type_name: str


@dataclass(frozen=True)
class Date:
    """As the controller gives it, which need not be a day of the calendar."""

    year: int
    month: int
    day: int


@dataclass(frozen=True)
class Project:
    name: str
    checksum: int
    overall_checksum: int
    created: Date
    stamped: Date
    hour: int
    minute: int
    time_zone: int


@dataclass(frozen=True)
class Value:
    """One value of a module's advanced data, such as an axis's speed."""

    id: int
    raw: int
    value: float
    name: str
    unit: str


@dataclass(frozen=True)
class Interface:
    """The process data of the fieldbus or communication module."""

    virtual_inputs: bytes
    virtual_outputs: bytes
    has_leds: bool
    system_leds: tuple[Light, ...]


@dataclass(frozen=True)
class Connection:
    """A device to which the controller connects. Its numbers are those of fm_pnoz_connection."""

    type: int
    state: int
    ip: IPv4Address
    remote_port: int
    local_port: int
    device_type: int
    key_state: int
    key_security_id: bytes
    key_permission: int
    key_order_number: int
    key_serial_number: int


class Pnoz(Network):
    """The connection to one controller. Its requests only read."""

    def leds(self, device: Device) -> Leds:
        """The base unit's LEDs, as they came with the device's latest inputs."""
        leds = ffi.new("uint8_t *")
        status = device._get("fm_pnoz_get_leds", leds)
        check(status, f"no valid LEDs have come from {device.name}")
        return Leds(leds[0])

    @operation
    def read_segment(
        self, table: int, segment: int, timeout: float | None = None
    ) -> Pending[bytes]:
        return self._request("fm_pnoz_read_segment", (table, segment), timeout, reply_data)

    @operation
    def read_virtual_io(self, timeout: float | None = None) -> Pending[VirtualIO]:
        return self._request("fm_pnoz_read_virtual_io", (), timeout, _parse_virtual_io)

    @operation
    def read_module_io(self, slot: str, timeout: float | None = None) -> Pending[ModuleIO]:
        parse = _parser(ModuleIO, "module_io")
        return self._request("fm_pnoz_read_module_io", (_slot(slot),), timeout, parse)

    @operation
    def read_module_info(self, slot: str, timeout: float | None = None) -> Pending[ModuleInfo]:
        parse = _parser(ModuleInfo, "module_info")
        return self._request("fm_pnoz_read_module_info", (_slot(slot),), timeout, parse)

    @operation
    def read_advanced_data(self, slot: str, timeout: float | None = None) -> Pending[list[Value]]:
        return self._request("fm_pnoz_read_advanced_data", (_slot(slot),), timeout, _parse_values)

    @operation
    def read_interface(self, slot: str, timeout: float | None = None) -> Pending[Interface]:
        parse = _parser(Interface, "interface")
        return self._request("fm_pnoz_read_interface", (_slot(slot),), timeout, parse)

    @operation
    def read_safetynet(self, timeout: float | None = None) -> Pending[bytes]:
        """The inputs of a SafetyNET p module."""
        return self._request("fm_pnoz_read_safetynet", (), timeout, _parse_safetynet)

    @operation
    def read_connection(self, timeout: float | None = None) -> Pending[Connection]:
        parse = _parser(Connection, "connection")
        return self._request("fm_pnoz_read_connection", (), timeout, parse)

    @operation
    def read_project(self, timeout: float | None = None) -> Pending[Project]:
        return self._request("fm_pnoz_read_project", (), timeout, _parser(Project, "project"))

    @operation
    def read_diagnostics(
        self, first: int, count: int = 1, timeout: float | None = None
    ) -> Pending[dict[int, int]]:
        """The diagnostic word of each of `count` function IDs."""

        def parse(reply: CData) -> dict[int, int]:
            words = ffi.new("uint16_t[]", count)
            check(lib.fm_pnoz_parse_diagnostics(reply.data, reply.length, words, count), _TOO_SHORT)
            return dict(enumerate(words, first))

        return self._request("fm_pnoz_read_diagnostics", (first, count), timeout, parse)

    @operation
    def read_enables(self, timeout: float | None = None) -> Pending[set[int]]:
        """The IDs of the functions whose output is on."""
        return self._request("fm_pnoz_read_enables", (), timeout, _parse_enables)


def _slot(name: str) -> int:
    if name not in SLOTS:
        raise error_for(Status.INVALID_ARGUMENT, f"{name!r} is none of {', '.join(SLOTS)}")
    return SLOTS.index(name)


def _parse_record(reply: CData, record: str) -> CData:
    struct = new_struct(f"fm_pnoz_{record}")
    check(getattr(lib, f"fm_pnoz_parse_{record}")(reply.data, reply.length, struct), _TOO_SHORT)
    return struct


def _parser(cls: type[T], record: str) -> Callable[[CData], T]:
    return lambda reply: from_struct(cls, _parse_record(reply, record))


def _parse_values(reply: CData) -> list[Value]:
    advanced = _parse_record(reply, "advanced_data")
    return [from_struct(Value, advanced.values[index]) for index in range(advanced.count)]


def _parse_safetynet(reply: CData) -> bytes:
    inputs = ffi.new("uint8_t[]", lib.FM_PNOZ_IO_SIZE)
    check(lib.fm_pnoz_parse_safetynet(reply.data, reply.length, inputs), _TOO_SHORT)
    return bytes(inputs)


def _parse_virtual_io(reply: CData) -> VirtualIO:
    data, size = reply_data(reply), lib.FM_PNOZ_IO_SIZE
    return VirtualIO(data[:size], data[size:-1], Leds(data[-1]))


def _parse_enables(reply: CData) -> set[int]:
    def is_on(function: int) -> bool:
        enabled = ffi.new("bool *")
        check(lib.fm_pnoz_parse_enable(reply.data, reply.length, function, enabled), _TOO_SHORT)
        return bool(enabled[0])

    return set(filter(is_on, range(1, lib.FM_PNOZ_FUNCTIONS + 1)))
