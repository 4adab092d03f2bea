"""Plants from a file or a dict. A dict becomes plant text, so the library checks both alike."""

import datetime
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from ._host import Session
from ._native import FilePath, from_text
from .errors import ConfigError, Status, check

Plant: TypeAlias = FilePath | Mapping[str, Any]

_SECTION_KINDS = {"networks": "network", "devices": "device", "signals": "signal"}
_NAME = "plant"


def load(session: Session, plant: Plant) -> None:
    master = session.host.master
    if not isinstance(plant, Mapping):
        session.do("fm_master_load", master, from_text(plant))
        return
    lines = list(_lines(plant))
    text = from_text("".join(f"{line}\n" for _, line in lines))
    status, message = session.call("fm_master_load_text", master, _NAME.encode(), text, len(text))
    line_number = re.compile(rf"^{_NAME}:(\d+):", re.MULTILINE)
    check(status, line_number.sub(lambda found: f"{lines[int(found[1]) - 1][0]}:", message))


def _lines(plant: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Gives each line after its place in the dict, such as plant['devices']['valves']."""
    for kind, sections in plant.items():
        place = f"{_NAME}[{kind!r}]"
        if kind == "master":
            yield from _section(place, "master", sections)
        elif kind in _SECTION_KINDS:
            for name, keys in _mapping(place, sections).items():
                here = f"{place}[{name!r}]"
                yield from _section(here, f"{_SECTION_KINDS[kind]} {_word(here, name)}", keys)
        else:
            raise _mistake(place, "a plant has only master, networks, devices and signals")


def _section(place: str, heading: str, keys: object) -> Iterator[tuple[str, str]]:
    yield place, f"[{heading}]"
    for key, value in _mapping(place, keys).items():
        here = f"{place}[{key!r}]"
        for item in value if isinstance(value, list | tuple) else [value]:
            yield here, f"{_word(here, key)} = {_value(here, item)}"


def _mapping(place: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise _mistake(place, f"this must be a dict, not {type(value).__name__}")
    return value


def _word(place: str, word: object) -> str:
    if not isinstance(word, str) or not re.fullmatch(r'[^\s=\[\];#"]+', word):
        raise _mistake(place, 'a name or key is text without spaces or any of = [ ] ; # "')
    return word


def _value(place: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, bytes | bytearray):
        return value.hex()
    if isinstance(value, datetime.timedelta):
        return f"{value // datetime.timedelta(microseconds=1)}us"
    if not isinstance(value, str | os.PathLike):
        raise _mistake(place, f"a value cannot be {type(value).__name__}")
    text = os.fspath(value)
    if re.search(r'["\r\n]', text):
        raise _mistake(place, "a value cannot hold a double quote or a line break")
    return f'"{text}"'


def _mistake(place: str, cause: str) -> ConfigError:
    return ConfigError(f"{place}: {cause}", Status.BAD_CONFIG)
