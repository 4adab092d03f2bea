"""What only FL-net has: the management tables, common memory and messages."""

import enum
import struct
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import TypeVar

from ._host import Inbox, Session
from ._native import (
    CData,
    Data,
    ffi,
    from_data,
    from_struct,
    from_text,
    lib,
    listed,
    new_struct,
    to_bytes,
    to_text,
)
from .errors import Status, check, error_for
from .network import Network
from .requests import Pending, Stream, no_result, operation, reply_data

T = TypeVar("T")

ALL_NODES: int = lib.FM_FLNET_ALL_NODES
_MESSAGES_KEPT = 1024


class Space(enum.Enum):
    """A node's address spaces for block transfers."""

    BYTES = lib.FM_FLNET_BYTES
    WORDS = lib.FM_FLNET_WORDS


class Phase(enum.Enum):
    LINK_DOWN = lib.FM_FLNET_LINK_DOWN
    SEARCHING = lib.FM_FLNET_SEARCHING
    JOINING = lib.FM_FLNET_JOINING
    IN_RING = lib.FM_FLNET_IN_RING
    KEPT_OUT = lib.FM_FLNET_KEPT_OUT
    LISTEN_ONLY = lib.FM_FLNET_LISTEN_ONLY


class UpperStatus(enum.IntFlag):
    """The low twelve bits are the application's error code."""

    RUNNING = lib.FM_FLNET_UPPER_RUNNING
    ALARM = lib.FM_FLNET_UPPER_ALARM
    WARNING = lib.FM_FLNET_UPPER_WARNING


class LinkStatus(enum.IntFlag):
    OVERLAP = lib.FM_FLNET_LINK_OVERLAP
    CONFIGURED = lib.FM_FLNET_LINK_CONFIGURED
    DATA_VALID = lib.FM_FLNET_LINK_DATA_VALID
    STALLED = lib.FM_FLNET_LINK_STALLED


@dataclass(frozen=True)
class Range:
    """The words that one node sends in one area of common memory."""

    start: int
    words: int


@dataclass(frozen=True)
class Parameters:
    """What a node announces about itself."""

    name: str
    vendor: str
    model: str
    area1: Range
    area2: Range
    upper_status: UpperStatus
    link_status: LinkStatus
    token_watchdog: float
    frame_gap: float
    allowed_cycle: float


@dataclass(frozen=True)
class Member(Parameters):
    """An entry of the member table."""

    joined: bool
    configured: bool
    failed: bool
    mode: int
    ip: IPv4Address


@dataclass(frozen=True)
class Ring:
    phase: Phase
    own_node: int
    members: int
    token_holder: int
    version: int
    frame_gap: float
    allowed_cycle: float
    cycle_last: float
    cycle_min: float
    cycle_max: float


@dataclass(frozen=True)
class Profile:
    version: int
    revision: int
    year: int
    month: int
    day: int
    category: str
    vendor: str
    model: str


@dataclass(frozen=True)
class Message:
    """A transparent or vendor message, or a write, run or stop that has been carried out."""

    source: int
    to_all: bool
    code: int
    address: int
    vendor: str
    subcode: bytes
    data: bytes


class Block:
    """Memory that other nodes can reach with block transfers."""

    def __init__(self, session: Session, memory: CData) -> None:
        self._session = session
        self._memory = memory

    def read(self) -> bytes:
        copy = ffi.new("uint8_t[]", len(self._memory))
        self._session.get("copy", copy, self._memory, len(copy))
        return to_bytes(copy, len(copy))

    def write(self, data: Data, offset: int = 0) -> None:
        data, size = from_data(data), len(self._memory)
        if not 0 <= offset <= size - len(data):
            cause = f"{len(data)} bytes at {offset} do not lie within a block of {size}"
            raise error_for(Status.OUT_OF_RANGE, cause)
        self._session.get("copy", self._memory + offset, data, len(data))


class FLNet(Network):
    """Our node in a ring. Sizes are in bytes, also where addresses are of words."""

    def __init__(self, session: Session, pointer: CData) -> None:
        super().__init__(session, pointer)
        self._messages = Inbox(_MESSAGES_KEPT)
        session.host.in_use.append(self._messages)
        self._do("fm_flnet_on_message", lib.fmpy_on_message, self._messages.pointer)

    @property
    def ring(self) -> Ring:
        return from_struct(Ring, self._struct("fm_flnet_get_ring", "fm_flnet_ring"))

    def member(self, node: int) -> Member:
        return from_struct(Member, self._struct("fm_flnet_get_node", "fm_flnet_node", node))

    @property
    def log(self) -> dict[str, int]:
        """Our own node's counters."""
        log = ffi.new("uint8_t[]", lib.FM_FLNET_LOG_SIZE)
        self._do("fm_flnet_get_log", log, len(log))
        return _counters(to_bytes(log, len(log)))

    @property
    def deviations(self) -> list[str]:
        """How the frames heard differ from what the library would send."""
        text, network = self._session.text, self._pointer
        return list(listed(lambda index: text("fm_flnet_deviation", network, index)))

    def set_upper_status(self, status: int) -> None:
        """Announces UpperStatus.ALARM, UpperStatus.WARNING and an error code, or'ed together."""
        self._do("fm_flnet_set_upper_status", status)

    def common_memory(self, area: int, start: int, words: int, *, stale: bool = False) -> bytes:
        """Any words of area 1 or 2. Raises StaleError if one is not valid, unless `stale`."""
        if not 0 <= words <= lib.FM_FLNET_AREA2_WORDS:
            raise error_for(Status.OUT_OF_RANGE, f"no area has {words} words")
        data = ffi.new("uint8_t[]", 2 * words)
        status, message = self._session.call(
            "fm_flnet_get_memory", self._pointer, area, start, data, len(data)
        )
        if status != lib.FM_ERR_STALE:
            check(status, message)
        elif not stale:
            raise error_for(status, f"{self.name}: words {start}+{words} of area {area} are stale")
        return to_bytes(data, len(data))

    @operation
    def read(
        self, node: int, space: Space, address: int, size: int, timeout: float | None = None
    ) -> Pending[bytes]:
        arguments = (node, Space(space).value, address, size)
        return self._request("fm_flnet_read", arguments, timeout, reply_data)

    @operation
    def write(
        self, node: int, space: Space, address: int, data: Data, timeout: float | None = None
    ) -> Pending[None]:
        data = from_data(data)
        arguments = (node, Space(space).value, address, data, len(data))
        return self._request("fm_flnet_write", arguments, timeout, no_result)

    @operation
    def read_parameters(self, node: int, timeout: float | None = None) -> Pending[Parameters]:
        return self._service(node, lib.FM_FLNET_READ_PARAMETERS, timeout, _parse_parameters)

    @operation
    def write_parameters(
        self,
        node: int,
        *,
        name: str | None = None,
        areas: tuple[Range, Range] | None = None,
        timeout: float | None = None,
    ) -> Pending[None]:
        """Gives a node a new name, new ranges or both. New ranges make it join the ring anew."""
        area1 = area2 = ffi.NULL
        if areas is not None:
            area1, area2 = (ffi.new("fm_flnet_range *", (each.start, each.words)) for each in areas)
        arguments = (node, ffi.NULL if name is None else from_text(name), area1, area2)
        return self._request("fm_flnet_write_parameters", arguments, timeout, no_result)

    @operation
    def read_profile(self, node: int, timeout: float | None = None) -> Pending[Profile]:
        return self._service(node, lib.FM_FLNET_READ_PROFILE, timeout, _parse_profile)

    @operation
    def read_log(self, node: int, timeout: float | None = None) -> Pending[dict[str, int]]:
        return self._service(node, lib.FM_FLNET_READ_LOG, timeout, _parse_log)

    @operation
    def clear_log(self, node: int, timeout: float | None = None) -> Pending[None]:
        return self._service(node, lib.FM_FLNET_CLEAR_LOG, timeout, no_result)

    @operation
    def run(self, node: int, timeout: float | None = None) -> Pending[None]:
        """Starts the node's application."""
        return self._service(node, lib.FM_FLNET_RUN, timeout, no_result)

    @operation
    def stop(self, node: int, timeout: float | None = None) -> Pending[None]:
        """Stops the node's application."""
        return self._service(node, lib.FM_FLNET_STOP, timeout, no_result)

    @operation
    def echo(self, node: int, data: Data, timeout: float | None = None) -> Pending[bytes]:
        return self._service(node, lib.FM_FLNET_ECHO, timeout, reply_data, from_data(data))

    @operation
    def send(
        self, node: int, code: int, data: Data = b"", timeout: float | None = None
    ) -> Pending[None]:
        """Sends a transparent message, to one node or to ALL_NODES."""
        data = from_data(data)
        return self._request("fm_flnet_send", (node, code, data, len(data)), timeout, no_result)

    @operation
    def transact(
        self, node: int, code: int, response_code: int, data: Data, timeout: float | None = None
    ) -> Pending[bytes]:
        """Sends a transparent message, and gives the data of the one that answers it."""
        data = from_data(data)
        arguments = (node, code, response_code, data, len(data))
        return self._request("fm_flnet_transact", arguments, timeout, reply_data)

    @operation
    def send_vendor(
        self, node: int, vendor: str, subcode: Data, data: Data = b"", timeout: float | None = None
    ) -> Pending[bytes]:
        subcode, data = from_data(subcode), from_data(data)
        if len(subcode) != lib.FM_FLNET_SUBCODE_SIZE:
            raise error_for(Status.OUT_OF_RANGE, f"a subcode has 6 bytes, not {len(subcode)}")
        arguments = (node, from_text(vendor), subcode, data, len(data))
        return self._request("fm_flnet_send_vendor", arguments, timeout, reply_data)

    def serve(self, space: Space, address: int, data: Data, *, writable: bool = False) -> Block:
        """Lets other nodes read, and perhaps write, a block that starts as a copy of `data`."""
        data = from_data(data)
        memory = ffi.new("uint8_t[]", len(data))
        ffi.memmove(memory, data, len(data))
        self._session.host.in_use.append(memory)
        self._do("fm_flnet_serve", Space(space).value, address, memory, len(data), writable)
        return Block(self._session, memory)

    def withdraw(self, space: Space, address: int) -> None:
        """Ends serve()."""
        self._do("fm_flnet_serve", Space(space).value, address, ffi.NULL, 0, False)

    def messages(self, timeout: float | None = None) -> Stream[Message]:
        """The messages not yet taken. Raises Error, once, if more came than are kept."""
        return Stream(self._session, self._messages, self._take_message, timeout)

    def _take_message(self) -> Message | None:
        if lost := self._messages.take_lost():
            raise error_for(Status.OVERFLOW, f"{self.name}: {lost} messages were lost")
        record = self._messages.take()
        if record is None:
            return None
        message = record.message
        subcode = to_bytes(message.subcode, lib.FM_FLNET_SUBCODE_SIZE if message.subcode else 0)
        data = to_bytes(message.data, message.length)
        return from_struct(Message, message, subcode=subcode, data=data)

    def _service(
        self,
        node: int,
        service: int,
        timeout: float | None,
        parse: Callable[[CData], T],
        data: bytes = b"",
    ) -> Pending[T]:
        return self._request("fm_flnet_request", (node, service, data, len(data)), timeout, parse)


def _counters(log: bytes) -> dict[str, int]:
    offsets = range(0, len(log) - 3, 4)
    names = ((offset, to_text(lib.fm_flnet_counter_name(offset))) for offset in offsets)
    return {name: struct.unpack_from("<I", log, offset)[0] for offset, name in names if name}


def _parse_log(reply: CData) -> dict[str, int]:
    return _counters(reply_data(reply))


def _parse_parameters(reply: CData) -> Parameters:
    node = new_struct("fm_flnet_node")
    status = lib.fm_flnet_parse_parameters(reply.data, reply.length, node, ffi.NULL)
    check(status, f"the node's {reply.length} bytes are too few for its parameters")
    return from_struct(Parameters, node)


def _parse_profile(reply: CData) -> Profile:
    profile = new_struct("fm_flnet_profile")
    status = lib.fm_flnet_parse_profile(reply.data, reply.length, profile)
    check(status, "the node's profile holds no common parameter")
    return from_struct(Profile, profile)
