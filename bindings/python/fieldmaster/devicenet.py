"""What only DeviceNet has: explicit messages, surveys and the state of the bus."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass

from ._native import CData, Data, ffi, from_data, from_struct, lib, new_struct, to_text
from .device import Device
from .errors import check
from .network import Network
from .requests import Pending, operation, reply_data


class Connection(enum.Enum):
    POLL = lib.FM_DEVICENET_POLL
    STROBE = lib.FM_DEVICENET_STROBE
    COS = lib.FM_DEVICENET_COS
    CYCLIC = lib.FM_DEVICENET_CYCLIC


@dataclass(frozen=True)
class Sizes:
    inputs: int
    outputs: int


@dataclass(frozen=True)
class Survey:
    """A node's identity, and the sizes of the connections that it offers."""

    address: int
    vendor: int
    device_type: int
    product_code: int
    major_revision: int
    minor_revision: int
    serial: int
    name: str
    ucmm: bool
    owned: bool
    owner: int | None
    sizes: Mapping[Connection, Sizes]


class BusState(enum.Enum):
    ERROR_ACTIVE = lib.FM_DEVICENET_ERROR_ACTIVE
    ERROR_PASSIVE = lib.FM_DEVICENET_ERROR_PASSIVE
    BUS_OFF = lib.FM_DEVICENET_BUS_OFF


@dataclass(frozen=True)
class BusStatus:
    state: BusState
    error_actives: int
    error_passives: int
    bus_offs: int
    overflows: int


@dataclass(frozen=True)
class DeviceStatus:
    idle: bool
    timeout: float
    missed: int
    timeouts: int


class DeviceNet(Network):
    """A scanner. A refusal's `code` is the general error code * 256 + the additional code."""

    @operation
    def request(
        self,
        address: int,
        service: int,
        class_id: int,
        instance: int,
        data: Data = b"",
        timeout: float | None = None,
    ) -> Pending[bytes]:
        """Requests any service, and gives the data of the response."""
        data = from_data(data)
        arguments = (address, service, class_id, instance, data, len(data))
        return self._request("fm_devicenet_request", arguments, timeout, reply_data)

    @operation
    def read_attribute(
        self,
        address: int,
        class_id: int,
        instance: int,
        attribute: int,
        timeout: float | None = None,
    ) -> Pending[bytes]:
        arguments = (address, class_id, instance, attribute)
        return self._request("fm_devicenet_read_attribute", arguments, timeout, reply_data)

    @operation
    def write_attribute(
        self,
        address: int,
        class_id: int,
        instance: int,
        attribute: int,
        value: Data,
        timeout: float | None = None,
    ) -> Pending[bytes]:
        value = from_data(value)
        arguments = (address, class_id, instance, attribute, value, len(value))
        return self._request("fm_devicenet_write_attribute", arguments, timeout, reply_data)

    @operation
    def survey(self, address: int, timeout: float | None = None) -> Pending[Survey]:
        return self._request("fm_devicenet_survey", (address,), timeout, _parse_survey)

    def trigger(self) -> None:
        """Starts one scan, with `scan = triggered`."""
        self._do("fm_devicenet_trigger")

    def restart(self) -> None:
        """Rejoins the bus after a duplicate MAC ID, or after bus-off with `bus_off = stay`."""
        self._do("fm_devicenet_restart")

    @property
    def bus_status(self) -> BusStatus:
        status = self._struct("fm_devicenet_get_bus_status", "fm_devicenet_bus_status")
        return from_struct(BusStatus, status)

    def format_eds(self) -> str:
        """An EDS file that describes this network, with `role = slave`, to its master's tool."""
        text = ffi.new("char[]", lib.FM_DEVICENET_EDS_SIZE)
        self._do("fm_devicenet_format_eds", text, len(text))
        return to_text(text)

    def device_status(self, device: Device) -> DeviceStatus:
        status = device._struct("fm_devicenet_get_device_status", "fm_devicenet_device_status")
        return from_struct(DeviceStatus, status)


def _parse_survey(reply: CData) -> Survey:
    node = new_struct("fm_devicenet_node")
    check(lib.fm_devicenet_parse_survey(ffi.addressof(reply), node), "this is not a survey")
    sizes = {
        connection: from_struct(Sizes, node.sizes[connection.value])
        for connection in Connection
        if node.sizes[connection.value].known
    }
    return from_struct(Survey, node, owner=node.owner if node.owner >= 0 else None, sizes=sizes)
