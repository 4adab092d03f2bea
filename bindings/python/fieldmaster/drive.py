"""DeviceNet's AC drive profile."""

from dataclasses import dataclass

from ._host import Strict
from ._native import OpenEnum, ffi, from_struct, lib, new_struct
from .device import Device
from .errors import check


class DriveState(OpenEnum):
    UNKNOWN = lib.FM_DRIVE_STATE_UNKNOWN
    STARTUP = lib.FM_DRIVE_STATE_STARTUP
    NOT_READY = lib.FM_DRIVE_STATE_NOT_READY
    READY = lib.FM_DRIVE_STATE_READY
    ENABLED = lib.FM_DRIVE_STATE_ENABLED
    STOPPING = lib.FM_DRIVE_STATE_STOPPING
    FAULT_STOP = lib.FM_DRIVE_STATE_FAULT_STOP
    FAULTED = lib.FM_DRIVE_STATE_FAULTED


@dataclass(frozen=True)
class DriveStatus:
    """The basic assembly has only `faulted`, `running_forward` and `speed`, which is in r/min."""

    state: DriveState
    faulted: bool
    warning: bool
    running_forward: bool
    running_reverse: bool
    ready: bool
    control_from_net: bool
    reference_from_net: bool
    at_reference: bool
    speed: float


class Drive(Strict):
    """Treats a device's data as assemblies 21 and 71 if `extended`, or else as 20 and 70.

    Speeds on the wire count in steps of 2 ** -speed_scale r/min. Both are settings of the drive;
    its item 0x2A/1/22:i8 is the scale.
    """

    def __init__(self, device: Device, *, extended: bool, speed_scale: int) -> None:
        self._device = device
        self._extended = extended
        self._scale = speed_scale

    @property
    def status(self) -> DriveStatus:
        assembly = lib.FM_DRIVE_EXTENDED_INPUT if self._extended else lib.FM_DRIVE_BASIC_INPUT
        inputs, status = self._device.inputs, new_struct("fm_drive_status")
        check(
            lib.fm_drive_get_status(assembly, self._scale, inputs, len(inputs), status),
            f"{self._device.name} has too few inputs for a drive",
        )
        return from_struct(DriveStatus, status)

    def run(self, speed: float) -> None:
        """Runs at a speed in r/min; in reverse if it is negative, which needs `extended`."""
        direction = lib.FM_DRIVE_REVERSE if speed < 0 else lib.FM_DRIVE_FORWARD
        self._command(f"run at {speed} r/min", run=direction, speed=abs(speed))

    def stop(self, *, reset_fault: bool = False) -> None:
        """A fault is reset when `reset_fault` changes to True."""
        self._command("stop", run=lib.FM_DRIVE_STOP, fault_reset=reset_fault)

    def _command(self, what: str, **fields: object) -> None:
        extended = bool(self._extended)
        assembly = lib.FM_DRIVE_EXTENDED_OUTPUT if extended else lib.FM_DRIVE_BASIC_OUTPUT
        command = new_struct(
            "fm_drive_command", net_control=extended, net_reference=extended, **fields
        )
        with self._device._session.outputs_lock:
            outputs = bytearray(self._device.outputs)
            status = lib.fm_drive_put_command(
                assembly, self._scale, command, ffi.from_buffer(outputs), len(outputs)
            )
            check(status, f"assembly {assembly} cannot tell {self._device.name} to {what}")
            self._device.outputs = bytes(outputs)
