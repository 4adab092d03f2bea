"""The native library, and conversions between its types and Python's."""

import dataclasses
import enum
import functools
import math
import os
import typing
from collections.abc import Callable, Iterator
from itertools import count, takewhile
from typing import Any, TypeAlias, TypeVar

from ._declarations import ffi as ffi

lib = ffi.dlopen(os.path.join(os.path.dirname(__file__), "_library.abi3.so"))

CData: TypeAlias = Any
Data: TypeAlias = bytes | bytearray | memoryview
FilePath: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")

NEVER = 2**63 - 1


def to_text(pointer: CData) -> str:
    return str(ffi.string(pointer), "utf-8", "replace") if pointer else ""


def to_bytes(pointer: CData, length: int) -> bytes:
    return bytes(ffi.buffer(pointer, length)) if length else b""


def to_seconds(time: int) -> float:
    return math.inf if time == NEVER else time / 1e9


def from_text(text: FilePath) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError("embedded null character")
    return encoded


def from_data(data: Data) -> bytes:
    # Not bytes(data), which would turn the number 5 into five zeros.
    return memoryview(data).tobytes()


def from_seconds(seconds: float) -> int:
    if not seconds >= 0:
        raise ValueError(f"a time must be 0 seconds or more, not {seconds}")
    return NEVER if seconds * 1e9 >= NEVER else round(seconds * 1e9)


def from_timeout(seconds: float | None) -> int:
    """The library takes 0 for its default, so a timeout of 0 becomes the shortest there is."""
    return 0 if seconds is None else max(from_seconds(seconds), 1)


def new_struct(name: str, **fields: object) -> CData:
    return ffi.new(f"{name} *", {"size": ffi.sizeof(name), **fields})


def listed(item_at: Callable[[int], Any]) -> Iterator[Any]:
    """Walks one of the library's lists, which end with NULL."""
    return takewhile(bool, map(item_at, count()))


def from_struct(cls: type[T], struct: CData, **given: object) -> T:
    """Makes a dataclass from the members of the same names. An fm_time becomes seconds."""
    taken = {
        name: _convert(hint, getattr(struct, name))
        for name, hint in _fields(cls).items()
        if name not in given
    }
    return cls(**taken, **given)


_fields: Callable[[type], dict[str, Any]] = functools.cache(typing.get_type_hints)


def _convert(hint: Any, value: CData) -> object:
    if hint is str:
        return to_text(value)
    if hint is float:
        return to_seconds(value) if isinstance(value, int) else value
    if typing.get_origin(hint) is tuple:
        return tuple(_convert(typing.get_args(hint)[0], item) for item in value)
    if dataclasses.is_dataclass(hint):
        return from_struct(hint, value)
    return hint(value)


class OpenEnum(enum.IntEnum):
    """For numbers that come from a device, which may send one that has no name."""

    @classmethod
    def _missing_(cls, value: object) -> Any:
        if not isinstance(value, int):
            return None
        member = int.__new__(cls, value)
        member._name_, member._value_ = f"UNKNOWN_{value}", value
        return member
