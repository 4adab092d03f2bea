"""What every network offers. Each type's own requests are in its module."""

import json
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from ._host import Handle, Session
from ._native import (
    CData,
    FilePath,
    ffi,
    from_seconds,
    from_text,
    lib,
    listed,
    new_struct,
    to_seconds,
    to_text,
)
from .capture import Capture
from .errors import Error, error_for
from .records import Finding, Item, Mode, State, Statistics
from .requests import Pending, Request, operation, reply_data

T = TypeVar("T")
ItemValue: TypeAlias = str | int | float | bytes


class Node(Handle):
    """What networks and devices have in common."""

    _kind: str

    @property
    def state(self) -> State:
        return State(self._current(f"fm_{self._kind}_state"))

    @property
    def online(self) -> bool:
        return self.state is State.ONLINE

    @property
    def error(self) -> Error | None:
        """What is wrong with it at present."""
        self._session.update()
        status, message = self._session.call(f"{self._kind}_error", self._pointer)
        return None if status == lib.FM_OK else error_for(status, message)

    @property
    def mode(self) -> Mode:
        """RUN only if its owners run too. Setting IDLE idles it alone, and RUN undoes that."""
        return Mode(self._current(f"fm_{self._kind}_mode"))

    @mode.setter
    def mode(self, mode: Mode) -> None:
        self._direct(f"fm_{self._kind}_set_mode", Mode(mode).value)

    def setting(self, key: str) -> str | None:
        """The value of a plant file's key, or its default."""
        found, text = self._session.call(f"fm_{self._kind}_get", self._pointer, from_text(key))
        return text if found else None

    def _describe(self) -> str:
        error = self.error
        return f"{self.name} is {self.state.name.lower()}" + (f" ({error})" if error else "")


class Network(Node):
    """One bus, ring or connection."""

    _kind = "network"

    def __init__(self, session: Session, pointer: CData) -> None:
        super().__init__(session, pointer, session.text("fm_network_name", pointer))
        self._type = self._session.text("fm_network_type", self._pointer)

    @property
    def type(self) -> str:
        return self._type

    @property
    def expected_cycle(self) -> float:
        return to_seconds(self._get("fm_network_expected_cycle"))

    @property
    def statistics(self) -> Statistics:
        self._session.update()
        counts = ("cycles", "overruns", "frames_sent", "frames_received")
        times = ("period", "cycle_last", "cycle_min", "cycle_mean", "cycle_max", "lateness_max")
        figures: dict[str, Any] = {name: self._figure(name) for name in counts}
        figures |= {name: to_seconds(self._figure(name)) for name in times}
        return Statistics(
            **figures,
            drops={
                to_text(name): self._get("fm_network_drops", reason)
                for reason, name in enumerate(listed(lib.fm_drop_name))
            },
            lateness=self._histogram("fm_network_lateness"),
            cycle_times=self._histogram("fm_network_cycle_times"),
        )

    def reset_statistics(self) -> None:
        self._get("fm_network_reset_stats")

    def capture(self, path: FilePath) -> Capture:
        """Starts recording the network's frames in a pcap file."""
        return Capture(self._session, self._pointer, path)

    def close(self) -> None:
        """Stops this network for good, while the others go on."""
        self._get("fm_network_close")

    @operation
    def discover(self, duration: float | None = None) -> Pending[list[Finding]]:
        """Finds the devices, declared or not. It configures nothing and drives no output."""
        findings: list[Finding] = []

        def found(finding: CData) -> None:
            address = finding.address if finding.is_device else None
            plant, text = to_text(finding.plant), to_text(finding.text)
            findings.append(Finding(address, _parse_json(finding.json), plant, text))

        return Request(
            self._session,
            self._pointer,
            "fm_network_discover",
            (self._pointer, lib.fmpy_on_finding),
            duration,
            lambda reply: findings,
            found=found,
            patient=True,
        )

    @operation
    def read_item(self, address: int, item: str, timeout: float | None = None) -> Pending[Item]:
        """As `fieldmaster get`. The device need not be declared."""
        arguments = (address, from_text(item))
        return self._request("fm_item_read", arguments, timeout, _parse_item, patient=True)

    @operation
    def write_item(
        self, address: int, item: str, value: ItemValue, timeout: float | None = None
    ) -> Pending[Item]:
        """As `fieldmaster set`. It takes effect in any mode, and may start a machine."""
        arguments = (address, from_text(item), from_text(_format_value(value)))
        return self._request("fm_item_write", arguments, timeout, _parse_item)

    def simulate_faults(
        self,
        *,
        drop: float = 0,
        duplicate: float = 0,
        delay: float = 0,
        reorder: float = 0,
        max_delay: float = 0,
        seed: int = 0,
    ) -> None:
        """Makes a simulated wire mistreat frames with these probabilities. None given ends it."""
        faults = new_struct(
            "fm_sim_faults",
            seed=seed,
            drop=drop,
            duplicate=duplicate,
            delay=delay,
            reorder=reorder,
            max_delay=from_seconds(max_delay),
        )
        self._do("fm_sim_set_faults", faults)

    def _request(
        self,
        function: str,
        arguments: tuple[object, ...],
        timeout: float | None,
        parse: Callable[[CData], T],
        patient: bool = False,
    ) -> Pending[T]:
        network = self._pointer
        arguments = (network, *arguments)
        return Request(self._session, network, function, arguments, timeout, parse, patient=patient)

    def _figure(self, name: str) -> int:
        return int(self._get("fm_network_stat", getattr(lib, f"FM_STAT_{name.upper()}")))

    def _histogram(self, function: str) -> dict[float, int]:
        below, cycles = ffi.new("fm_time *"), ffi.new("uint64_t *")
        bars = listed(lambda index: self._get(function, index, below, cycles))
        return {to_seconds(below[0]): cycles[0] for _ in bars}


def _parse_json(text: CData) -> dict[str, Any]:
    return dict(json.loads(to_text(text) or "{}"))


def _parse_item(reply: CData) -> Item:
    details = _parse_json(reply.json)
    text = to_text(reply.text).rstrip("\n")
    value = details.get("value")
    if value is None:
        value = details.get("text")
    return Item(value, text, reply_data(reply), details, to_text(reply.message))


def _format_value(value: ItemValue) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(float(value))
    return memoryview(value).hex()
