"""DeviceNet's electronic data sheets. Device.read_item() takes their parameters' names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ._native import CData, FilePath, ffi, from_struct, from_text, lib, listed, to_text
from .errors import check


@dataclass(frozen=True)
class Parameter:
    """Limits, the default and choices are raw values: in `unit` one is (raw + offset) * scale.

    The scale and the offset are NaN where the device holds them.
    """

    number: int
    name: str
    unit: str
    help: str
    class_id: int
    instance: int
    attribute: int
    read_only: bool
    type: str
    length: int
    minimum: float
    maximum: float
    default: float | str | None
    scale: float
    offset: float
    choices: Mapping[int, str]


@dataclass(frozen=True)
class Assembly:
    is_output: bool
    length: int
    instance: int
    name: str
    help: str


@dataclass(frozen=True)
class Eds:
    vendor: int
    device_type: int
    product_code: int
    major_revision: int
    minor_revision: int
    name: str
    vendor_name: str
    device_type_name: str
    catalog: str
    parameters: tuple[Parameter, ...]
    assemblies: tuple[Assembly, ...]
    warnings: tuple[str, ...]


def load_eds(path: FilePath) -> Eds:
    message, loaded = ffi.new("char[]", lib.FM_EDS_MESSAGE_SIZE), ffi.new("fm_eds **")
    check(lib.fm_eds_load(from_text(path), message, len(message), loaded), to_text(message))
    eds = loaded[0]
    try:
        parameters = listed(lambda index: lib.fm_eds_get_parameter(eds, index))
        assemblies = listed(lambda index: lib.fm_eds_get_assembly(eds, index))
        return from_struct(
            Eds,
            lib.fm_eds_get_identity(eds),
            parameters=tuple(map(_parameter, parameters)),
            assemblies=tuple(from_struct(Assembly, assembly) for assembly in assemblies),
            warnings=tuple(map(to_text, listed(lambda index: lib.fm_eds_warning(eds, index)))),
        )
    finally:
        lib.fm_eds_free(eds)


def _parameter(parameter: CData) -> Parameter:
    value = ffi.new("int64_t *")
    texts = listed(lambda index: lib.fm_eds_get_choice(parameter, index, value))
    default = None if math.isnan(parameter.default_value) else parameter.default_value
    return from_struct(
        Parameter,
        parameter,
        default=to_text(parameter.default_text) if parameter.kind == lib.FM_EDS_TEXT else default,
        choices={value[0]: to_text(text) for text in texts},
    )
