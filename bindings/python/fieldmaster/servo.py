"""The standard servo profile of MECHATROLINK-III. Units are the drive's.

Going idle, an alarm or a lost station halts an axis: its motor is switched off, and nothing moves
until on() and a new motion. None of this is a safety function.
"""

import enum
import weakref
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ._native import CData, ffi, from_struct, lib, new_struct
from .device import Device, Group
from .errors import Error, Status, check, error_for
from .network import Network
from .requests import Pending, Request, no_result, operation

UNLIMITED = 0xFFFFFFFF
"""As an acceleration, the greatest rate; as a torque limit, none."""


class Command(enum.Enum):
    INTERPOLATE = lib.FM_SERVO_INTERPOLATE
    POSING = lib.FM_SERVO_POSING
    FEED = lib.FM_SERVO_FEED
    EX_FEED = lib.FM_SERVO_EX_FEED
    EX_POSING = lib.FM_SERVO_EX_POSING
    ZRET = lib.FM_SERVO_ZRET
    VELCTRL = lib.FM_SERVO_VELCTRL
    TRQCTRL = lib.FM_SERVO_TRQCTRL


class Trigger(enum.Enum):
    """A signal on which the drive latches its position."""

    PHASE_C = lib.FM_SERVO_PHASE_C
    EXT1 = lib.FM_SERVO_EXT1
    EXT2 = lib.FM_SERVO_EXT2
    EXT3 = lib.FM_SERVO_EXT3


class Inputs(enum.IntFlag):
    DEC = lib.FM_SERVO_INPUT_DEC
    P_OT = lib.FM_SERVO_INPUT_P_OT
    N_OT = lib.FM_SERVO_INPUT_N_OT
    EXT1 = lib.FM_SERVO_INPUT_EXT1
    EXT2 = lib.FM_SERVO_INPUT_EXT2
    EXT3 = lib.FM_SERVO_INPUT_EXT3
    ESTP = lib.FM_SERVO_INPUT_ESTP
    BRK_ON = lib.FM_SERVO_INPUT_BRK_ON
    P_SOT = lib.FM_SERVO_INPUT_P_SOT
    N_SOT = lib.FM_SERVO_INPUT_N_SOT
    DEN = lib.FM_SERVO_INPUT_DEN
    NEAR = lib.FM_SERVO_INPUT_NEAR
    PSET = lib.FM_SERVO_INPUT_PSET
    ZPOINT = lib.FM_SERVO_INPUT_ZPOINT
    T_LIM = lib.FM_SERVO_INPUT_T_LIM
    V_LIM = lib.FM_SERVO_INPUT_V_LIM
    V_CMP = lib.FM_SERVO_INPUT_V_CMP
    ZSPD = lib.FM_SERVO_INPUT_ZSPD


class Monitor(enum.Enum):
    APOS = lib.FM_SERVO_APOS
    CPOS = lib.FM_SERVO_CPOS
    PERR = lib.FM_SERVO_PERR
    LPOS1 = lib.FM_SERVO_LPOS1
    LPOS2 = lib.FM_SERVO_LPOS2
    FSPD = lib.FM_SERVO_FSPD
    CSPD = lib.FM_SERVO_CSPD
    TRQ = lib.FM_SERVO_TRQ
    ALARM = lib.FM_SERVO_ALARM
    MPOS = lib.FM_SERVO_MPOS
    CMN1 = lib.FM_SERVO_CMN1
    CMN2 = lib.FM_SERVO_CMN2
    OMN1 = lib.FM_SERVO_OMN1
    OMN2 = lib.FM_SERVO_OMN2


class Result(enum.Enum):
    """How the latest motion ended."""

    NONE = lib.FM_SERVO_NO_RESULT
    COMPLETED = lib.FM_SERVO_COMPLETED
    CANCELLED = lib.FM_SERVO_CANCELLED
    HALTED = lib.FM_SERVO_HALTED
    STOPPED_SHORT = lib.FM_SERVO_STOPPED_SHORT


@dataclass(frozen=True)
class ServoStatus:
    """C's fm_servo_status. `halted` is why the axis was last halted, or OK from on() on."""

    cycles: int
    enabled: bool
    moving: bool
    paused: bool
    energised: bool
    ready: bool
    main_power: bool
    position_valid: bool
    latched: tuple[bool, ...]
    inputs: Inputs
    halted: Status
    age: float
    result: Result
    homed: bool
    position: int
    commanded_position: int
    missed_targets: int


class Servo(Device):
    """One axis. A new motion takes the place of any other, which ends with CancelledError."""

    def __init__(self, network: Network, pointer: CData) -> None:
        super().__init__(network, pointer)
        self._motion: weakref.ref[_Motion] | None = None

    def read_status(self, *, stale: bool = False) -> ServoStatus:
        """Raises StaleError if what came from the drive is too old, unless `stale`."""
        struct = new_struct("fm_servo_status")
        status, message = self._session.call("fm_servo_get_status", self._pointer, struct)
        if status != lib.FM_ERR_STALE:
            check(status, message)
        elif not stale:
            raise error_for(status, f"the status of {self.name} is stale: {self._describe()}")
        return from_struct(ServoStatus, struct)

    @property
    def status(self) -> ServoStatus:
        return self.read_status()

    @property
    def position(self) -> int:
        return self.status.position

    @operation
    def on(self, timeout: float | None = None) -> Pending[None]:
        """Energises the motor. It needs run mode."""
        return self._request("fm_servo_on", timeout)

    def off(self) -> None:
        """Halts the axis."""
        self._do("fm_servo_off")

    @operation
    def set_brake(self, applied: bool, timeout: float | None = None) -> Pending[None]:
        return self._request("fm_servo_set_brake", timeout, applied)

    @operation
    def set_sensor(self, on: bool, timeout: float | None = None) -> Pending[None]:
        return self._request("fm_servo_set_sensor", timeout, on)

    @operation
    def set_position(
        self, position: int, *, homed: bool = False, timeout: float | None = None
    ) -> Pending[None]:
        """Calls the present position `position`; during a move, the position where that ends."""
        return self._request("fm_servo_set_position", timeout, position, homed)

    @operation
    def move_to(
        self, position: int, *, speed: int, acceleration: int, torque_limit: int = UNLIMITED
    ) -> Pending[None]:
        """POSING. It ends when the axis is there; cancelling it stops the axis."""
        self.command(
            Command.POSING,
            position=position,
            speed=speed,
            acceleration=acceleration,
            torque_limit=torque_limit,
        )
        return _Motion(self)

    @operation
    def home(
        self,
        *,
        speed: int,
        acceleration: int,
        trigger: Trigger = Trigger.PHASE_C,
        home_switch: bool = False,
    ) -> Pending[None]:
        """ZRET: finds the origin, setting out in the speed's direction."""
        self.command(
            Command.ZRET,
            speed=speed,
            acceleration=acceleration,
            trigger=trigger,
            home_switch=home_switch,
        )
        return _Motion(self)

    @operation
    def follow(self, positions: Iterable[int]) -> Pending[None]:
        """INTERPOLATE: the loop gives the axis one position in each communication cycle."""
        return _Path([self], ([position] for position in positions))

    def command(
        self,
        command: Command,
        *,
        position: int = 0,
        speed: int = 0,
        torque: int = 0,
        acceleration: int = 0,
        deceleration: int | None = None,
        torque_limit: int = UNLIMITED,
        trigger: Trigger = Trigger.PHASE_C,
        home_switch: bool = False,
    ) -> None:
        """Starts any motion, as fm_servo_move() does, and returns at once."""
        motion = new_struct(
            "fm_servo_motion",
            command=Command(command).value,
            position=position,
            speed=speed,
            torque=torque,
            acceleration=acceleration,
            deceleration=acceleration if deceleration is None else deceleration,
            torque_limit=torque_limit,
            signal=Trigger(trigger).value,
            home_switch=home_switch,
        )
        self._cancel_motion()
        self._do("fm_servo_move", motion)

    def stop(self, *, at_once: bool = False) -> None:
        """Ends any motion, and leaves the motor on."""
        self._cancel_motion()
        self._do("fm_servo_cancel", at_once)

    def pause(self, paused: bool = True) -> None:
        self._do("fm_servo_pause", paused)

    def select_monitor(self, word: int, monitor: Monitor) -> None:
        self._do("fm_servo_select_monitor", word, Monitor(monitor).value)

    def monitor(self, monitor: Monitor) -> int:
        value = ffi.new("int32_t *")
        monitor = Monitor(monitor)
        status, message = self._session.call(
            "fm_servo_get_monitor", self._pointer, monitor.value, value
        )
        causes = {lib.FM_ERR_STALE: "is stale", lib.FM_ERR_NOT_FOUND: "has not been selected"}
        if status in causes:
            message = f"monitor {monitor.name} of {self.name} {causes[status]}"
        check(status, message)
        return int(value[0])

    def arm_latch(self, latch: int, trigger: Trigger) -> None:
        self._do("fm_servo_arm_latch", latch, Trigger(trigger).value)

    def disarm_latch(self, latch: int) -> None:
        self._do("fm_servo_disarm_latch", latch)

    def _request(self, function: str, timeout: float | None, *arguments: object) -> Pending[None]:
        network, arguments = self._network._pointer, (self._pointer, *arguments)
        return Request(self._session, network, function, arguments, timeout, no_result)

    def _cancel_motion(self) -> None:
        self._get("cancel_path", ffi.NULL)
        motion = self._motion() if self._motion is not None else None
        if motion is not None:
            motion.cancel()

    def _halt_error(self, status: ServoStatus) -> Error:
        cause = Status.CANCELLED if status.halted is Status.OK else status.halted
        detail = self.error or cause.name.lower().replace("_", " ")
        return error_for(cause, f"{self.name} was halted: {detail}")


class AxisGroup(Group):
    """A group of servos. They share a communication cycle, and when one halts, all do."""

    @property
    def servos(self) -> Sequence[Servo]:
        return tuple(device for device in self.devices if isinstance(device, Servo))

    @operation
    def follow(self, points: Iterable[Sequence[int]]) -> Pending[None]:
        """As Servo.follow(). A point has a position for each of the group's servos."""
        return _Path(self.servos, points)


class _Motion(Pending[None]):
    def __init__(self, servo: Servo) -> None:
        super().__init__(servo._session)
        self._servo = servo
        servo._motion = weakref.ref(self)

    def _poll(self) -> tuple[None] | None:
        status, name = self._servo.read_status(stale=True), self._servo.name
        if status.result is Result.HALTED:
            raise self._servo._halt_error(status)
        if status.result is Result.CANCELLED:
            raise error_for(Status.CANCELLED, f"the motion of {name} was cancelled")
        if status.result is Result.STOPPED_SHORT:
            raise error_for(Status.REFUSED, f"{name} stopped short, at {status.position}")
        return (None,) if status.result is Result.COMPLETED else None

    def _withdraw(self) -> bool:
        if self.done():
            return False
        self._servo._get("fm_servo_cancel", False)
        return True


class _Path(Request[None]):
    def __init__(self, axes: Sequence[Servo], points: Iterable[Sequence[int]]) -> None:
        self._axes = axes
        rows = [tuple(point) for point in points]
        if not rows or any(len(row) != len(axes) for row in rows):
            cause = "a path needs at least one point, each with one position for each axis"
            raise error_for(Status.INVALID_ARGUMENT, cause)
        targets = ffi.new("int32_t[]", [position for row in rows for position in row])
        for axis in axes:
            axis._cancel_motion()
        arguments = ([axis._pointer for axis in axes], len(axes), targets, len(rows))
        super().__init__(axes[0]._session, ffi.NULL, "follow", arguments, None, no_result)

    def _poll(self) -> tuple[None] | None:
        outcome = super()._poll()
        # A network that is down has no cycles, in which the loop would find this out.
        for axis in self._axes if outcome is None else ():
            status = axis.read_status(stale=True)
            if not status.enabled and self._withdraw():
                raise axis._halt_error(status)
        return outcome

    def _withdraw(self) -> bool:
        host, inbox = self._session.host, self._inbox
        if host.closed or inbox is None:
            return False
        return bool(host.locked("cancel_path", ffi.NULL, inbox.pointer)[0])
