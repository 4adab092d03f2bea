"""The MECHATROLINK-III commands that all profiles share."""

import enum
import struct
from dataclasses import dataclass

from ._native import CData, Data, from_data, from_struct, lib, new_struct
from .errors import Status, error_for
from .network import Network
from .requests import Pending, no_result, operation, reply_data


class Store(enum.Enum):
    """Where a parameter lives: among the product's own, or those that all servos share."""

    DEVICE = lib.FM_MECHATROLINK_DEVICE
    DEVICE_STORED = lib.FM_MECHATROLINK_DEVICE_STORED
    COMMON = lib.FM_MECHATROLINK_COMMON
    COMMON_STORED = lib.FM_MECHATROLINK_COMMON_STORED


@dataclass(frozen=True)
class StationInfo:
    phase: int
    bytes: int
    profile: int
    vendor: int
    device_code: int
    device_version: int
    min_cycle: float
    max_cycle: float
    round_trip: float
    cycles: int
    unanswered: int
    command_alarm: int
    comm_alarm: int
    device_alarm: bool
    device_warning: bool


class Mechatrolink(Network):
    """A station is its address, with any extended address in bits 8 to 15: Device.address."""

    def info(self, station: int) -> StationInfo:
        info = self._struct("fm_mechatrolink_get_info", "fm_mechatrolink_info", station)
        return from_struct(StationInfo, info)

    @operation
    def read_id(
        self, station: int, code: int, length: int = 4, timeout: float | None = None
    ) -> Pending[bytes]:
        arguments = (station, code, length)
        return self._request("fm_mechatrolink_read_id", arguments, timeout, reply_data)

    @operation
    def read_parameter(
        self,
        station: int,
        number: int,
        length: int,
        store: Store = Store.DEVICE,
        timeout: float | None = None,
    ) -> Pending[bytes]:
        arguments = (station, Store(store).value, number, length)
        return self._request("fm_mechatrolink_read_parameter", arguments, timeout, reply_data)

    @operation
    def write_parameter(
        self,
        station: int,
        number: int,
        value: Data,
        store: Store = Store.DEVICE,
        timeout: float | None = None,
    ) -> Pending[None]:
        """Some stations put every write into EEPROM, which wears out."""
        value = from_data(value)
        arguments = (station, Store(store).value, number, value, len(value))
        return self._request("fm_mechatrolink_write_parameter", arguments, timeout, no_result)

    @operation
    def configure(self, station: int, mode: int = 0, timeout: float | None = None) -> Pending[None]:
        """CONFIG. Mode 0 applies the parameters."""
        return self._request("fm_mechatrolink_configure", (station, mode), timeout, no_result)

    @operation
    def read_alarms(
        self, station: int, *, history: bool = False, timeout: float | None = None
    ) -> Pending[list[int]]:
        arguments = (station, int(history), 0)
        return self._request("fm_mechatrolink_read_alarms", arguments, timeout, _parse_alarms)

    @operation
    def read_alarm_detail(
        self, station: int, index: int, *, history: bool = False, timeout: float | None = None
    ) -> Pending[bytes]:
        arguments = (station, 3 if history else 2, index)
        return self._request("fm_mechatrolink_read_alarms", arguments, timeout, reply_data)

    @operation
    def clear_alarms(
        self, station: int, *, history: bool = False, timeout: float | None = None
    ) -> Pending[None]:
        arguments = (station, int(history))
        return self._request("fm_mechatrolink_clear_alarms", arguments, timeout, no_result)

    @operation
    def read_memory(
        self,
        station: int,
        address: int,
        item_size: int,
        count: int = 1,
        *,
        stored: bool = False,
        timeout: float | None = None,
    ) -> Pending[bytes]:
        arguments = (station, _memory(address, item_size, count, stored))
        return self._request("fm_mechatrolink_read_memory", arguments, timeout, reply_data)

    @operation
    def write_memory(
        self,
        station: int,
        address: int,
        item_size: int,
        data: Data,
        *,
        stored: bool = False,
        timeout: float | None = None,
    ) -> Pending[None]:
        data = from_data(data)
        if item_size <= 0:
            raise error_for(Status.OUT_OF_RANGE, "an item has 1, 2 or 4 bytes")
        memory = _memory(address, item_size, len(data) // item_size, stored)
        arguments = (station, memory, data, len(data))
        return self._request("fm_mechatrolink_write_memory", arguments, timeout, no_result)

    @operation
    def command(
        self, station: int, code: int, data: Data = b"", timeout: float | None = None
    ) -> Pending[bytes]:
        """Sends any other command, with `data` from byte 4 on, and gives the whole response."""
        data = from_data(data)
        arguments = (station, code, data, len(data))
        return self._request("fm_mechatrolink_command", arguments, timeout, reply_data)


def _memory(address: int, item_size: int, count: int, stored: bool) -> CData:
    return new_struct(
        "fm_mechatrolink_memory", address=address, item_size=item_size, count=count, stored=stored
    )


def _parse_alarms(reply: CData) -> list[int]:
    return list(struct.unpack_from(f"<{reply.length // 2}H", reply_data(reply)))
