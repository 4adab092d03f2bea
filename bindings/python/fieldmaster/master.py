"""The master, in real or virtual time."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Self, TypeVar

from ._host import Handle, Inbox, Session, Strict
from ._native import CData, from_seconds, lib, listed, to_seconds, to_text
from ._plant import Plant, load
from .device import Device, Group, Signal
from .devicenet import DeviceNet
from .errors import Status, error_for
from .flnet import FLNet
from .mechatrolink import Mechatrolink
from .network import Network
from .pnoz import Pnoz
from .records import Event, EventKind, Finding, Mode, State
from .requests import Pending, Stream, Wait, operation, wait_until
from .servo import AxisGroup, Servo

Named = TypeVar("Named", bound=Handle)

_NETWORK_CLASSES: dict[str, type[Network]] = {
    "devicenet": DeviceNet,
    "flnet": FLNet,
    "mechatrolink": Mechatrolink,
    "pnoz": Pnoz,
}
_EVENTS_KEPT = 4096


class ByName(Mapping[str, Named]):
    """Handles in their order of declaration. Letter case is ignored, as in a plant file."""

    def __init__(self, kind: str, handles: Iterable[Named]) -> None:
        self._kind = kind
        self._handles = {self._key(handle.name): handle for handle in handles}

    @staticmethod
    def _key(name: str) -> bytes:
        return name.encode(errors="replace").lower()  # as the library does: of ASCII letters only

    def __getitem__(self, name: str) -> Named:
        if isinstance(name, str) and self._key(name) in self._handles:
            return self._handles[self._key(name)]
        raise KeyError(f"no {self._kind} is named {name!r}; there are: {', '.join(self) or 'none'}")

    def __iter__(self) -> Iterator[str]:
        return (handle.name for handle in self._handles.values())

    def __len__(self) -> int:
        return len(self._handles)

    def __repr__(self) -> str:
        return repr(dict(self))


class PlantBase(Strict):
    """What a master of our own and one that we are attached to have in common."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._master = session.host.master
        self._events = Inbox(_EVENTS_KEPT)
        session.host.in_use.append(self._events)
        session.get("fm_master_on_event", self._master, lib.fmpy_on_event, self._events.pointer)

    def _make_handles(self) -> None:
        session = self._session
        networks = [self._make_network(each) for each in self._list("fm_master_network")]
        self._by_pointer = {
            pointer: self._make_device(network, pointer)
            for network in networks
            for pointer in self._list("fm_network_device", network._pointer)
        }
        self._names = {each._pointer: each.name for each in (*networks, *self._by_pointer.values())}
        self._networks = ByName("network", networks)
        self._devices = ByName("device", self._by_pointer.values())
        signals = (
            Signal(self._by_pointer[session.direct("fm_signal_device", pointer)], pointer)
            for pointer in self._list("fm_master_signal")
        )
        self._signals = ByName("signal", signals)

    def _make_network(self, pointer: CData) -> Network:
        return Network(self._session, pointer)

    def _make_device(self, network: Network, pointer: CData) -> Device:
        return Device(network, pointer)

    def _list(self, function: str, owner: CData = None) -> Iterator[CData]:
        return listed(lambda index: self._session.direct(function, owner or self._master, index))

    @property
    def networks(self) -> Mapping[str, Network]:
        return self._networks

    @property
    def devices(self) -> Mapping[str, Device]:
        return self._devices

    @property
    def signals(self) -> Mapping[str, Signal]:
        return self._signals

    @property
    def mode(self) -> Mode:
        """Outputs are sent in RUN only. Going idle cancels the requests that could act."""
        self._session.update()
        return Mode(self._session.direct("fm_master_mode", self._master))

    @mode.setter
    def mode(self, mode: Mode) -> None:
        self._session.do("fm_master_set_mode", self._master, Mode(mode).value)

    @property
    def now(self) -> float:
        """The master's clock: that of time.monotonic(), or virtual time."""
        return self._session.now()

    @property
    def closed(self) -> bool:
        return self._session.host.closed

    @operation
    def wait_online(self, timeout: float | None = 10) -> Pending[None]:
        """Waits until every network and enabled device is online, with valid inputs."""
        devices = [device for device in self._devices.values() if device.enabled]

        def missing() -> list[Network | Device]:
            networks = (each for each in self._networks.values() if not each.online)
            return [*networks, *(each for each in devices if not each._is_ready())]

        def explain() -> str:
            return "; ".join(each._describe() for each in missing())

        return wait_until(self._session, lambda: not missing(), timeout, explain)

    @operation
    def sleep(self, seconds: float) -> Pending[None]:
        """Waits on the master's clock, so that one script serves in real and in virtual time."""

        def poll() -> None:
            self._session.host.check_open()
            self._session.pump()

        return Wait(self._session, poll, seconds, lambda: None)

    def events(self, timeout: float | None = None) -> Stream[Event]:
        """The events not yet taken, from the start on. With a timeout of 0 it does not wait."""
        return Stream(self._session, self._events, self._take_event, timeout)

    def _take_event(self) -> Event | None:
        if lost := self._events.take_lost():
            message = f"{lost} events were lost; read the states afresh"
            return Event(EventKind.WARNING, self.now, None, None, None, Status.OVERFLOW, message)
        record = self._events.take()
        if record is None:
            return None
        event = record.event
        kind = EventKind(event.kind)
        return Event(
            kind,
            to_seconds(event.time),
            self._names.get(event.network),
            self._names.get(event.device),
            State(event.state) if kind in (EventKind.DEVICE, EventKind.NETWORK) else None,
            Status(event.status),
            to_text(event.message),
        )

    def close(self) -> None:
        """Ends it in order. Its handles then raise ClosedError. It may be repeated."""
        self._session.host.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Master(PlantBase):
    """Drives a plant, given as a file or a dict, from a native thread. It starts idle.

    With `start=False`, nothing is opened until start(). With `commissioning`, devices are neither
    configured nor driven, and only requests reach them. A `priority` from 1 to 99 runs the thread
    under SCHED_FIFO.
    """

    _clock: int = lib.FMPY_REAL_TIME
    _plays_devices = False

    def __init__(
        self, plant: Plant, *, start: bool = True, commissioning: bool = False, priority: int = 0
    ) -> None:
        super().__init__(Session(self._clock))
        self._priority = priority
        self._watchdog: float | None = None
        self._groups: ByName[Group] = ByName("group", [])
        try:
            load(self._session, plant)
            for network in self._list("fm_master_network"):
                self._prepare(network, commissioning)
            self._session.do("fm_master_check", self._master)
            self._make_handles()
            if start:
                self.start()
        except BaseException:
            self.close()
            raise

    def _prepare(self, network: CData, commissioning: bool) -> None:
        if commissioning:
            self._session.do("fm_network_set_commissioning", network, lib.FM_COMMISSIONING_ACTIVE)

    def _make_network(self, pointer: CData) -> Network:
        kind = self._session.text("fm_network_type", pointer)
        return _NETWORK_CLASSES.get(kind, Network)(self._session, pointer)

    def _make_device(self, network: Network, pointer: CData) -> Device:
        device = Device(network, pointer)
        is_servo = (device.setting("profile") or "").lower() == "servo"
        return Servo(network, pointer) if isinstance(network, Mechatrolink) and is_servo else device

    def start(self) -> None:
        """Opens every network, or none. Devices then come online by themselves."""
        self._session.host.check_open()
        if not self._session.host.virtual:
            if error := lib.fmpy_host_start_thread(self._session.host.pointer, self._priority):
                cause = f"cannot start a thread at priority {self._priority}: {os.strerror(error)}"
                raise error_for(Status.SYSTEM, cause)
        self._session.do("start", self._plays_devices)
        self._groups = ByName("group", map(self._make_group, self._list("fm_master_group")))

    def _make_group(self, pointer: CData) -> Group:
        members = [self._by_pointer[each] for each in self._list("fm_group_device", pointer)]
        has_servos = any(isinstance(member, Servo) for member in members)
        return (AxisGroup if has_servos else Group)(self._session, pointer, members)

    @property
    def groups(self) -> Mapping[str, Group]:
        return self._groups

    @property
    def servos(self) -> Mapping[str, Servo]:
        return _of_class(Servo, "servo", self._devices)

    @property
    def axis_groups(self) -> Mapping[str, AxisGroup]:
        return _of_class(AxisGroup, "group of servos", self._groups)

    @property
    def devicenet(self) -> Mapping[str, DeviceNet]:
        return _of_class(DeviceNet, "DeviceNet network", self._networks)

    @property
    def flnet(self) -> Mapping[str, FLNet]:
        return _of_class(FLNet, "FL-net network", self._networks)

    @property
    def mechatrolink(self) -> Mapping[str, Mechatrolink]:
        return _of_class(Mechatrolink, "MECHATROLINK network", self._networks)

    @property
    def pnoz(self) -> Mapping[str, Pnoz]:
        return _of_class(Pnoz, "PNOZmulti link", self._networks)

    @property
    def watchdog(self) -> float | None:
        """After this long without a write or keep_alive(), the master goes idle and stays so."""
        return self._watchdog

    @watchdog.setter
    def watchdog(self, seconds: float | None) -> None:
        self._session.do("fm_master_set_watchdog", self._master, from_seconds(seconds or 0))
        self._watchdog = seconds or None

    def keep_alive(self) -> None:
        """Writes again all outputs that the script has written, and feeds the watchdog.

        Call it from the loop that does the script's work, so that a hung script goes idle.
        """
        for device in self._devices.values():
            device._refresh_outputs()
        self._session.direct("fm_master_feed_watchdog", self._master)

    def exchange(self, limit: float) -> None:
        """Runs one cycle of each network that has `clock = host`, within `limit` seconds."""
        self._session.do("fm_master_exchange", self._master, from_seconds(limit))


def _of_class(cls: type[Named], kind: str, handles: Mapping[str, Handle]) -> ByName[Named]:
    return ByName(kind, (each for each in handles.values() if isinstance(each, cls)))


class Simulation(Master):
    """A master in virtual time, with every network simulated, whatever its `interface`.

    Time starts at 0, and passes only in advance() and while the script waits for the master.
    """

    _clock = lib.FMPY_VIRTUAL_TIME

    def _prepare(self, network: CData, commissioning: bool) -> None:
        interface = self._session.text("fm_network_get", network, b"interface")
        if not interface.startswith("sim:"):
            self._session.do("fm_network_set", network, b"interface", b"sim")
        super()._prepare(network, commissioning)

    def advance(self, seconds: float) -> None:
        self._session.advance(seconds)

    def stall(self, seconds: float) -> None:
        """Lets time pass for the devices only, as when the host is held up."""
        self._session.do("fm_sim_stall", self._master, from_seconds(seconds))


class Simulators(Master):
    """Plays a plant's devices on its interfaces, for a master elsewhere to drive."""

    _plays_devices = True


def discover(
    type: str, interface: str, duration: float | None = None, **keys: object
) -> list[Finding]:
    """Finds the devices on a network that no master of ours is driving. `keys` are the network's.

    Like `fieldmaster scan`, it only listens where a network allows that.
    """
    plant = {"networks": {type: keys | {"type": type, "interface": interface}}}
    with Master(plant, start=False) as master:
        network = master.networks[type]
        network._do("fm_network_set_commissioning", lib.FM_COMMISSIONING_PASSIVE)
        master.start()
        return network.discover(duration)
