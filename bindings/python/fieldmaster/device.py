"""Devices, and the signals and groups within their data."""

from collections.abc import Sequence

from ._host import Handle, Session
from ._native import CData, Data, ffi, from_data, lib, new_struct, to_bytes, to_seconds, to_text
from .errors import StaleError, Status, check, error_for
from .network import ItemValue, Network, Node
from .records import Item, Snapshot
from .requests import Pending, operation, wait_until


class Image(Handle):
    """What has inputs and outputs: a device, or a group of them."""

    _kind: str

    @property
    def input_size(self) -> int:
        return int(self._direct(f"fm_{self._kind}_input_size"))

    @property
    def output_size(self) -> int:
        return int(self._direct(f"fm_{self._kind}_output_size"))

    def snapshot(self) -> Snapshot:
        """The inputs of one instant, whether they are valid or stale."""
        size = self.input_size
        data, age = ffi.new("uint8_t[]", size), ffi.new("fm_time *")
        status = self._current(f"fm_{self._kind}_read", data, size, age)
        if status not in (lib.FM_OK, lib.FM_ERR_STALE):
            raise error_for(status, "the master has not been started")
        return Snapshot(to_bytes(data, size), status == lib.FM_OK, to_seconds(age[0]))

    @property
    def inputs(self) -> bytes:
        """The inputs of one instant. Raises StaleError unless they are valid."""
        snapshot = self.snapshot()
        if not snapshot.valid:
            cause = self._describe()
            raise StaleError(f"the inputs of {self.name} are stale: {cause}", Status.STALE)
        return snapshot.data

    def _write(self, outputs: Data) -> None:
        data = from_data(outputs)
        with self._session.outputs_lock:
            status = self._direct(f"fm_{self._kind}_write", data, len(data))
        if status == lib.FM_ERR_OUT_OF_RANGE:
            cause = f"the outputs of {self.name} take {self.output_size} bytes, not {len(data)}"
            raise error_for(status, cause)
        check(status, "the master has not been started")

    def _describe(self) -> str:
        raise NotImplementedError


class Device(Node, Image):
    """One node, with its inputs and outputs."""

    _kind = "device"

    def __init__(self, network: Network, pointer: CData) -> None:
        session = network._session
        super().__init__(session, pointer, session.text("fm_device_name", pointer))
        self._network = network
        self._written = False
        self._simulated_inputs: bytes | None = None

    @property
    def network(self) -> Network:
        return self._network

    @property
    def address(self) -> int:
        """As its network's requests take it: on MECHATROLINK, with the extended address."""
        return int(self._direct("fm_mechatrolink_station") or self._direct("fm_device_address"))

    @property
    def enabled(self) -> bool:
        return (self.setting("enabled") or "yes").lower() in ("yes", "true", "on", "1")

    @property
    def outputs(self) -> bytes:
        """The outputs last written. They are sent in run mode only."""
        self._session.update()
        size = self.output_size
        data = ffi.new("uint8_t[]", size)
        self._do("fm_device_read_outputs", data, size)
        return to_bytes(data, size)

    @outputs.setter
    def outputs(self, outputs: bytes) -> None:
        self._write(outputs)
        self._written = True

    @property
    def output_timeout(self) -> float | None:
        return to_seconds(self._direct("fm_device_output_timeout")) or None

    @property
    def held(self) -> bool:
        """Whether it was lost and is still kept idle, as its `on_return` key asks."""
        self._session.update()
        return bool(self._get("fm_device_held"))

    @property
    def expired(self) -> bool:
        """Whether it has an `output_timeout`, and its outputs are older than that or unwritten."""
        self._session.update()
        return bool(self._get("fm_device_expired"))

    def resume(self) -> None:
        """Lets outputs reach a held device again."""
        self._do("fm_device_resume")

    @property
    def sim(self) -> "SimulatedDevice":
        """The simulator that plays this device."""
        return SimulatedDevice(self)

    @operation
    def wait_online(self, timeout: float | None = 10) -> Pending[None]:
        return wait_until(self._session, self._is_ready, timeout, self._describe)

    @operation
    def read_item(self, item: str, timeout: float | None = None) -> Pending[Item]:
        """Reads an item, or a parameter of the device's EDS, by its name."""
        return self._network.read_item.start(self.address, item, timeout)

    @operation
    def write_item(
        self, item: str, value: ItemValue, timeout: float | None = None
    ) -> Pending[Item]:
        """Writes an item. It takes effect in any mode, and may start a machine."""
        return self._network.write_item.start(self.address, item, value, timeout)

    def _is_ready(self) -> bool:
        return self.online and (self.input_size == 0 or self.snapshot().valid)

    def _refresh_outputs(self) -> None:
        with self._session.outputs_lock:
            if self._written:
                self.outputs = self.outputs


class SimulatedDevice(Handle):
    """The far side of a simulated device's cable."""

    def __init__(self, device: Device) -> None:
        super().__init__(device._session, device._pointer, device.name)
        self._device = device

    @property
    def inputs(self) -> bytes | None:
        """The inputs that it has been made to report. None leaves it to its own behaviour."""
        return self._device._simulated_inputs

    @inputs.setter
    def inputs(self, inputs: bytes | None) -> None:
        data = None if inputs is None else from_data(inputs)
        self._do("fm_sim_set_inputs", ffi.NULL if data is None else data, len(data or b""))
        self._device._simulated_inputs = data

    @property
    def outputs(self) -> bytes:
        """The outputs that it is driving."""
        return self._read_outputs()[0]

    @property
    def live(self) -> bool:
        """Whether it is obeying a running master."""
        return self._read_outputs()[1]

    def unplug(self) -> None:
        """Pulls its cable. It keeps its power."""
        self._do("fm_sim_set_plugged", False)

    def plug_in(self) -> None:
        self._do("fm_sim_set_plugged", True)

    def replace(self) -> None:
        """Puts a new one, just switched on, in its place."""
        self._do("fm_sim_replace")

    def set_alarms(self, alarm: int = 0, warning: int = 0) -> None:
        """Makes it report these codes; zeros end them."""
        self._do("fm_sim_set_alarms", alarm, warning)

    def _read_outputs(self) -> tuple[bytes, bool]:
        size = self._device.output_size
        data, live = ffi.new("uint8_t[]", size), ffi.new("bool *")
        self._do("fm_sim_get_outputs", data, size, live)
        return to_bytes(data, size), live[0]


class Signal(Handle):
    """A named bit, or a scaled number, within a device's inputs or outputs."""

    def __init__(self, device: Device, pointer: CData) -> None:
        session = device._session
        super().__init__(session, pointer, session.text("fm_signal_name", pointer))
        self._device = device
        info = new_struct("fm_signal_info")
        check(self._direct("fm_signal_get_info", info), f"{self.name} cannot be described")
        self._type = to_text(info.type)
        self._description = to_text(info.description)

    @property
    def device(self) -> Device:
        return self._device

    @property
    def unit(self) -> str:
        return self._session.text("fm_signal_unit", self._pointer)

    @property
    def type(self) -> str:
        """As in a plant file: "bit", "u16", "real" and so on."""
        return self._type

    @property
    def description(self) -> str:
        return self._description

    @property
    def is_output(self) -> bool:
        return bool(self._direct("fm_signal_is_output"))

    @property
    def value(self) -> float:
        """An output as last written, or an input, which raises StaleError unless it is valid.

        Setting it commits all the device's outputs, with the other signals as they were.
        """
        return self.value_in(self._data())

    @value.setter
    def value(self, value: float) -> None:
        self._require_output()
        with self._session.outputs_lock:
            self._device.outputs = self.replaced_in(self._device.outputs, value)

    @property
    def raw(self) -> int:
        """As `value`, but the unscaled integer, which is exact also beyond a float's 53 bits."""
        data, raw = self._data(), ffi.new("int64_t *")
        check(self._direct("fm_signal_get_raw", data, len(data), raw), f"{self.name} is no integer")
        return int(raw[0] % 2**64 if self._type == "u64" else raw[0])

    @raw.setter
    def raw(self, raw: int) -> None:
        self._require_output()
        checked = ffi.new("uint64_t *" if self._type == "u64" else "int64_t *", raw)
        with self._session.outputs_lock:
            data = bytearray(self._device.outputs)
            arguments = (ffi.from_buffer(data), len(data), ffi.cast("int64_t", checked[0]))
            check(self._direct("fm_signal_put_raw", *arguments), f"{self.name} cannot hold {raw}")
            self._device.outputs = bytes(data)

    def value_in(self, data: Data) -> float:
        """Takes the value from a copy of the device's data, such as a Snapshot's."""
        data, value = from_data(data), ffi.new("double *")
        status = self._direct("fm_signal_get", data, len(data), value)
        check(status, f"{self.name} does not lie within {len(data)} bytes")
        return bool(value[0]) if self._type == "bit" else float(value[0])

    def replaced_in(self, data: Data, value: float) -> bytes:
        """Gives a copy of the device's data with this value in it."""
        copy = bytearray(from_data(data))
        status = self._direct("fm_signal_put", ffi.from_buffer(copy), len(copy), value)
        if status != lib.FM_OK:
            self.value_in(copy)
            raise error_for(status, f"{self.name} cannot hold {value} {self.unit}".rstrip())
        return bytes(copy)

    def simulate(self, value: float) -> None:
        """Makes a simulated device report this input. Its other inputs stay as they are."""
        if self.is_output:
            raise error_for(Status.INVALID_ARGUMENT, f"{self.name} is an output")
        sim = self._device.sim
        sim.inputs = self.replaced_in(sim.inputs or self._device.snapshot().data, value)

    def _data(self) -> bytes:
        return self._device.outputs if self.is_output else self._device.inputs

    def _require_output(self) -> None:
        if not self.is_output:
            raise error_for(Status.INVALID_ARGUMENT, f"{self.name} is an input")


class Group(Image):
    """Devices whose outputs leave in one cycle. Its data is theirs, one after the other."""

    _kind = "group"

    def __init__(self, session: Session, pointer: CData, devices: Sequence[Device]) -> None:
        super().__init__(session, pointer, session.text("fm_group_name", pointer))
        self._devices = tuple(devices)

    @property
    def devices(self) -> Sequence[Device]:
        return self._devices

    @property
    def outputs(self) -> bytes:
        with self._session.outputs_lock:
            return b"".join(device.outputs for device in self._devices)

    @outputs.setter
    def outputs(self, outputs: bytes) -> None:
        self._write(outputs)
        for device in self._devices:
            device._written = True

    def _describe(self) -> str:
        stale = [device._describe() for device in self._devices if not device._is_ready()]
        return "; ".join(stale) or "no cycle has been completed"
