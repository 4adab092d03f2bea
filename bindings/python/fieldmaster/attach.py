"""Looking into a controller that is running in another process."""

import time
from typing import Any

from ._host import Session
from ._native import CData, Data, FilePath, ffi, from_data, from_text, from_timeout, lib, to_bytes
from .device import Device
from .errors import Status, error_for
from .master import PlantBase

# The calls that a view answers from its copy. Any other would change only that copy, unnoticed.
_READING = frozenset(
    """
    device_error network_error fm_device_address fm_device_expired fm_device_forced fm_device_get
    fm_device_held fm_device_input_size fm_device_mode fm_device_name fm_device_output_size
    fm_device_output_timeout fm_device_read fm_device_read_outputs fm_device_state fm_master_mode
    fm_master_network fm_master_on_event fm_master_signal fm_mechatrolink_station
    fm_network_cycle_times fm_network_device fm_network_drops fm_network_expected_cycle
    fm_network_get fm_network_lateness fm_network_mode fm_network_name fm_network_stat
    fm_network_state fm_network_type
    """.split()
)
_REQUESTS = {
    "fm_item_read": "fm_view_read_item",
    "fm_item_write": "fm_view_write_item",
    "fm_network_discover": "fm_view_discover",
}


class _ViewSession(Session):
    """A view has no thread. It hears from the controller only within the script's calls."""

    longest_wait = 0.005

    def __init__(self) -> None:
        super().__init__(lib.FMPY_VIEW)

    def call(self, name: str, *arguments: object) -> tuple[Any, str]:
        if name in _REQUESTS:
            return super().call(f"{_REQUESTS[name]}_with_id", *arguments)
        name = {"fm_capture_open": "fm_view_capture"}.get(name, name)
        if name not in _READING and not name.startswith(("fm_view_", "fm_signal_")):
            self.host.check_open()
            cause = "this belongs to the controller; an attachment can read, write items and force"
            raise error_for(Status.WRONG_STATE, cause)
        return super().call(name, *arguments)

    def direct(self, name: str, *arguments: object) -> Any:
        return self.get(name, *arguments)

    def update(self) -> None:
        self.do("fm_view_refresh", self.host.master, 0)

    def pump(self) -> None:
        super().pump()
        if not self.host.closed:
            self.do("fm_view_wait", self.host.master, 0)

    def cancel(self, network: CData, request: int) -> bool:
        return True  # the controller completes it, and its reply is dropped

    def now(self) -> float:
        return time.monotonic()


class Attachment(PlantBase):
    """A running controller whose plant file has `attach = read` or `write`.

    Devices, signals, networks, items, events and captures are as on a Master, and each read asks
    the controller. Outputs and modes cannot be set, but outputs can be forced.
    """

    def __init__(self, plant: FilePath) -> None:
        super().__init__(_ViewSession())
        try:
            self._session.do("fm_view_attach", self._master, from_text(plant))
            self._make_handles()
        except BaseException:
            self.close()
            raise

    def force(self, signal: str, value: float, *, lifetime: float | None = None) -> None:
        """Overrides an output signal, beside what is already forced on its device.

        A device's force ends with release() or close(), after the latest `lifetime`, or when the
        script makes no call here for two seconds; so wait with sleep().
        """
        forced = self.signals[signal]
        forced._require_output()
        size = forced.device.output_size
        # The signal's bits are those that come out the same, whatever was there before.
        in_zeros, in_ones = (forced.replaced_in(fill * size, value) for fill in (b"\0", b"\xff"))
        outputs, mask = self._forced(forced.device)
        mask = bytes(old | (~(a ^ b) & 0xFF) for old, a, b in zip(mask, in_zeros, in_ones))
        outputs = forced.replaced_in(outputs, value)
        self.force_outputs(forced.device.name, outputs, mask, lifetime=lifetime)

    def force_outputs(
        self, device: str, outputs: Data, mask: Data | None = None, *, lifetime: float | None = None
    ) -> None:
        """Overrides the bits that are 1 in `mask`, or all, in place of any earlier force."""
        outputs = from_data(outputs)
        mask = b"\xff" * len(outputs) if mask is None else from_data(mask)
        if len(mask) != len(outputs):
            raise error_for(Status.OUT_OF_RANGE, "the mask must have the size of the outputs")
        self.devices[device]._do(
            "fm_view_force", outputs, mask, len(outputs), from_timeout(lifetime)
        )

    def release(self, device: str) -> None:
        """Ends the force on a device."""
        forced = self.devices[device]
        forced._do("fm_view_force", ffi.NULL, ffi.NULL, forced.output_size, 0)

    def _forced(self, device: Device) -> tuple[bytes, bytes]:
        size = device.output_size
        outputs, mask = ffi.new("uint8_t[]", size), ffi.new("uint8_t[]", size)
        device._current("fm_device_forced", outputs, mask, size)
        return to_bytes(outputs, size), to_bytes(mask, size)
